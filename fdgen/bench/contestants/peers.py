"""Other libraries' finders, each called as its own documentation does; and the yardstick for odd d."""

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
from fdgen.model.graph import OpenGraph, trusted_graph
from fdgen.support.extras import require


class _QubitPeer(Adapter):
    module: str

    def __init__(self) -> None:
        self._library = require(self.module, "peers")
        self.version = version(self.module.partition(".")[0])

    def set_up(self, graph: OpenGraph) -> None:
        if graph.d != 2:
            raise NotImplementedError("it needs d = 2")


class Graphix(_QubitPeer):
    module = "graphix"

    def prepare(self, graph: OpenGraph) -> Any:
        return to_graphix(trusted_graph(graph.adjacency, graph.inputs, graph.outputs, graph.labels, 2))

    def set_up(self, graph: OpenGraph) -> None:
        super().set_up(graph)
        # graphix compiles its own kernels, some only for more outputs than inputs.
        for outputs in ([1], [1, 2]):
            n = len(outputs) + 1
            self.call(self.prepare(OpenGraph(1 - np.eye(n), [0], outputs, {0: "XY"}, 2)))

    def call(self, prepared: Any) -> Any:
        return prepared.to_gflow_or_none()

    def claim(self, graph: OpenGraph, returned: Any) -> Claim:
        return (
            Claim(False) if returned is None else Claim(True, correction_from_sets(graph, returned.correction_function))
        )


class Swiflow(_QubitPeer):
    module = "swiflow.gflow"

    def set_up(self, graph: OpenGraph) -> None:
        super().set_up(graph)
        if graph.n == 0:
            raise NotImplementedError("it refuses the empty graph")

    def prepare(self, graph: OpenGraph) -> Any:
        plane_type = require("swiflow.common", "peers").Plane
        planes = {vertex: getattr(plane_type, plane) for vertex, plane in planes_of(graph, "swiflow").items()}
        return bare_networkx(graph, range(graph.n)), set(graph.inputs), set(graph.outputs), planes

    def call(self, prepared: Any) -> Any:
        return self._library.find(*prepared)

    def claim(self, graph: OpenGraph, returned: Any) -> Claim:
        return Claim(False) if returned is None else Claim(True, correction_from_sets(graph, returned.f))


class Pyzx(_QubitPeer):
    module = "pyzx.gflow"

    def set_up(self, graph: OpenGraph) -> None:
        super().set_up(graph)
        if graph.labels[:, 0].any():
            raise NotImplementedError("it needs every vertex in the XY plane")

    def prepare(self, graph: OpenGraph) -> Any:
        return to_pyzx(graph)

    def call(self, prepared: Any) -> Any:
        return self._library.gflow(prepared)

    def claim(self, graph: OpenGraph, returned: Any) -> Claim:
        return Claim(False) if returned is None else Claim(True, correction_from_sets(graph, returned[1]))


class FlintInverse(Adapter):
    """No finder: FLINT inverts a random matrix with as many rows as M. In general, flow is as hard as that."""

    def __init__(self) -> None:
        self._flint = require("flint", "peers")
        self.version = version("python-flint")

    def set_up(self, graph: OpenGraph) -> None:
        size, field, stream = len(graph.non_outputs), finite_field(graph.d), new_stream("yardstick")
        if size == 0:
            raise NotImplementedError("M is empty")
        self._matrix = self._flint.nmod_mat(random_full_rank(stream, field, size, size).tolist(), graph.d)
        self._probes = self._flint.nmod_mat(random_matrix(stream, field, size, 32).tolist(), graph.d)

    def prepare(self, graph: OpenGraph) -> Any:
        return self._flint.nmod_mat(self._matrix)

    def call(self, prepared: Any) -> Any:
        return prepared.inv()

    def claim(self, graph: OpenGraph, returned: Any) -> Claim:
        is_inverse = returned * (self._matrix * self._probes) == self._probes
        return Claim(None, malformed=None if is_inverse else "the result is not the inverse")


PEERS: dict[str, type[Adapter]] = {"graphix": Graphix, "swiflow": Swiflow, "pyzx": Pyzx, "flint-inverse": FlintInverse}
