"""The yardstick for odd d, where no other library finds flow."""

from importlib.metadata import version
from typing import TYPE_CHECKING

from fdgen.algebra.fields import finite_field
from fdgen.algebra.streams import new_stream, random_full_rank, random_matrix
from fdgen.bench.adapters import Adapter
from fdgen.bench.adapters_contestants_answers import Claim
from fdgen.model.graph import Graph
from fdgen.model.weights_graph_limits import MAX_VERTICES
from fdgen.support.extras import require

if TYPE_CHECKING:
    from flint import nmod_mat

# An inverse is checked on this many random vectors, which costs far less than a product of two whole matrices.
_PROBES = 32


class FlintInverse(Adapter["nmod_mat", "nmod_mat"]):
    """FLINT inverts a random matrix with as many rows as M. That finds no flow, but in general flow is as hard."""

    def __init__(self) -> None:
        self._flint = require("flint", "peers")
        self.version = version("python-flint")

    def set_up(self, graph: Graph) -> None:
        size = len(graph.non_outputs)
        if not 0 < size <= MAX_VERTICES:
            raise NotImplementedError("M is empty, or too large to hold")
        field = finite_field(graph.d)
        stream = new_stream("yardstick")
        self._matrix = self._flint.nmod_mat(random_full_rank(stream, field, size, size).tolist(), graph.d)
        self._probes = self._flint.nmod_mat(random_matrix(stream, field, size, _PROBES).tolist(), graph.d)

    def prepare(self, graph: Graph) -> "nmod_mat":
        return self._flint.nmod_mat(self._matrix)

    def call(self, prepared: "nmod_mat") -> "nmod_mat":
        return prepared.inv()

    def claim(self, graph: Graph, returned: "nmod_mat") -> Claim:
        is_inverse = returned * (self._matrix * self._probes) == self._probes
        return Claim(has_flow=None, malformed=None if is_inverse else "the result is not the inverse")
