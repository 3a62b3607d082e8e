"""Other libraries' finders, each called as its own documentation does; and the yardstick for odd d."""

from collections.abc import Callable
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np

from fdgen.algebra.fields import finite_field
from fdgen.algebra.streams import new_stream, random_full_rank, random_matrix
from fdgen.bench.contestants.adapters import Adapter
from fdgen.bench.contestants.answers import Claim
from fdgen.interop.answers import correction_from_sets
from fdgen.interop.libraries.graphix import to_graphix
from fdgen.interop.libraries.networkx import bare_networkx
from fdgen.interop.libraries.pyzx import to_pyzx
from fdgen.interop.named import planes_of
from fdgen.model.arguments import MAX_VERTICES
from fdgen.model.graph import Graph, OpenGraph, any_graph, held_matrix, trusted_graph, z_like_mask
from fdgen.model.readings import planar_reading
from fdgen.support.extras import require


class _QubitPeer(Adapter):
    """The `question` is "flow", which is Pauli flow where there are Pauli vertices; or "pauli"; or "causal"."""

    module: str

    def __init__(self, question: str = "flow") -> None:
        self._library, self._asked = require(self.module, "peers"), question
        self.version = version(self.module.partition(".")[0])

    def set_up(self, graph: Graph) -> None:
        if graph.d != 2:
            raise NotImplementedError("it needs d = 2")
        self._question = "pauli" if graph.pauli and self._asked == "flow" else self._asked

    def _as_asked(self, graph: Graph) -> Graph:
        numbered = trusted_graph(held_matrix(graph), graph.inputs, graph.outputs, graph.labels, 2, None, graph.pauli)
        return any_graph(planar_reading(numbered) if self._question == "causal" else numbered)

    def claim(self, graph: Graph, returned: Any) -> Claim:
        correction = None if returned is None else correction_from_sets(graph, self._correctors(returned))
        return Claim(returned is not None, correction, is_causal=self._question == "causal")

    def _correctors(self, returned: Any) -> Any:
        raise NotImplementedError


class Graphix(_QubitPeer):
    module = "graphix"

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        self._method = {"flow": "to_gflow_or_none", "pauli": "to_pauliflow_or_none"}.get(
            self._question, "to_causalflow_or_none"
        )
        # graphix compiles its own kernels, some only for more outputs than inputs.
        for outputs in ([1], [1, 2]):
            n = len(outputs) + 1
            self.call(self.prepare(OpenGraph(1 - np.eye(n), [0], outputs, {0: "XY"}, 2)))

    def prepare(self, graph: Graph) -> Any:
        return to_graphix(self._as_asked(graph))

    def call(self, prepared: Any) -> Any:
        return getattr(prepared, self._method)()

    def _correctors(self, returned: Any) -> Any:
        return returned.correction_function


class Swiflow(_QubitPeer):
    module = "swiflow.common"

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        if graph.n == 0:
            raise NotImplementedError("it refuses the empty graph")
        if self._question == "causal" and z_like_mask(graph).any():
            raise NotImplementedError("it takes every vertex to be in the XY plane")
        module = {"flow": "gflow", "pauli": "pflow", "causal": "flow"}[self._question]
        self._find = require(f"swiflow.{module}", "peers").find

    def prepare(self, graph: Graph) -> Any:
        arguments = bare_networkx(graph, range(graph.n)), set(graph.inputs), set(graph.outputs)
        if self._question == "causal":
            return arguments
        kind = self._library.PPlane if self._question == "pauli" else self._library.Plane
        return *arguments, {vertex: getattr(kind, plane) for vertex, plane in planes_of(graph, "swiflow").items()}

    def call(self, prepared: Any) -> Any:
        return self._find(*prepared)

    def _correctors(self, returned: Any) -> Any:
        return {vertex: [other] for vertex, other in returned.f.items()} if self._question == "causal" else returned.f


class Pyzx(_QubitPeer):
    module = "pyzx.gflow"

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        if z_like_mask(graph).any():
            raise NotImplementedError("it needs every vertex in the XY plane")

    def prepare(self, graph: Graph) -> Any:
        return to_pyzx(graph)

    def call(self, prepared: Any) -> Any:
        return (self._library.pauli_flow if self._question == "pauli" else self._library.gflow)(prepared)

    def _correctors(self, returned: Any) -> Any:
        return returned[1]


class FlintInverse(Adapter):
    """No finder: FLINT inverts a random matrix with as many rows as M. In general, flow is as hard as that."""

    def __init__(self) -> None:
        self._flint = require("flint", "peers")
        self.version = version("python-flint")

    def set_up(self, graph: Graph) -> None:
        size, field, stream = len(graph.non_outputs), finite_field(graph.d), new_stream("yardstick")
        if not 0 < size <= MAX_VERTICES:
            raise NotImplementedError("M is empty, or too large to hold")
        self._matrix = self._flint.nmod_mat(random_full_rank(stream, field, size, size).tolist(), graph.d)
        self._probes = self._flint.nmod_mat(random_matrix(stream, field, size, 32).tolist(), graph.d)

    def prepare(self, graph: Graph) -> Any:
        return self._flint.nmod_mat(self._matrix)

    def call(self, prepared: Any) -> Any:
        return prepared.inv()

    def claim(self, graph: Graph, returned: Any) -> Claim:
        is_inverse = returned * (self._matrix * self._probes) == self._probes
        return Claim(None, malformed=None if is_inverse else "the result is not the inverse")


PEERS: dict[str, Callable[[], Adapter]] = {
    "graphix": Graphix,
    "swiflow": Swiflow,
    "pyzx": Pyzx,
    "graphix-pauli": partial(Graphix, "pauli"),
    "swiflow-pauli": partial(Swiflow, "pauli"),
    "pyzx-pauli": partial(Pyzx, "pauli"),
    "graphix-causal": partial(Graphix, "causal"),
    "swiflow-causal": partial(Swiflow, "causal"),
    "flint-inverse": FlintInverse,
}
