"""Other libraries' finders, each called as its own documentation does. They all take qubits only."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping
from importlib.metadata import version
from typing import TYPE_CHECKING, ClassVar, Literal, Protocol, TypeAlias

import numpy as np

from fdgen.bench.adapters import Adapter, Prepared, Returned
from fdgen.bench.adapters_contestants_answers import Claim
from fdgen.formats.names import planes_of
from fdgen.interop.answers import correction_from_sets
from fdgen.interop.graphix import to_graphix
from fdgen.interop.networkx import bare_networkx
from fdgen.interop.pyzx import to_pyzx
from fdgen.model.graph import Graph, OpenGraph, altered
from fdgen.model.vertices import has_z_like_vertex
from fdgen.model.vertices_graph_readings import planar_reading
from fdgen.support.extras import require

if TYPE_CHECKING:
    import graphix
    from pyzx.graph.base import BaseGraph
    from swiflow.common import FlowResult, GFlowResult

# The kind of flow that a library is asked for. "flow" becomes "pauli" on a graph with Pauli vertices.
Question: TypeAlias = Literal["flow", "pauli", "causal"]
# For each measured vertex, the vertices that correct it.
_Correctors: TypeAlias = Mapping[int, Iterable[int]]


class _QubitPeer(Adapter[Prepared, Returned | None]):
    """A library whose finders return None for a graph without flow."""

    module: ClassVar[str]

    def __init__(self, question: Question = "flow") -> None:
        self._library = require(self.module, "peers")
        self._usual_question = question
        self.is_causal = question == "causal"
        package, _, _ = self.module.partition(".")
        self.version = version(package)

    def set_up(self, graph: Graph) -> None:
        if graph.d != 2:
            raise NotImplementedError("it needs d = 2")
        self._question: Question = self._usual_question
        if self._question == "flow" and graph.pauli:
            self._question = "pauli"

    def claim(self, graph: Graph, returned: Returned | None) -> Claim:
        if returned is None:
            return Claim(has_flow=False, is_causal=self.is_causal)
        correction = correction_from_sets(graph, self._correctors(returned))
        return Claim(has_flow=True, correction=correction, is_causal=self.is_causal)

    @abstractmethod
    def _correctors(self, flow: Returned) -> _Correctors:
        """The correction function in a flow that the library found."""


class _GraphixFlow(Protocol):
    """What each of graphix's kinds of flow has."""

    correction_function: _Correctors


class Graphix(_QubitPeer["graphix.OpenGraph", _GraphixFlow]):
    module = "graphix"
    _METHODS: ClassVar[dict[Question, str]] = {
        "flow": "to_gflow_or_none",
        "pauli": "to_pauliflow_or_none",
        "causal": "to_causalflow_or_none",
    }

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        self._method = self._METHODS[self._question]
        # graphix compiles its own kernels, some only for more outputs than inputs. This keeps that off the clock.
        self._warm_up(outputs=[1])
        self._warm_up(outputs=[1, 2])

    def _warm_up(self, outputs: list[int]) -> None:
        """Call the finder on the complete graph of the input 0 and these outputs."""
        adjacency = 1 - np.eye(len(outputs) + 1)
        graph = OpenGraph(adjacency, inputs=[0], outputs=outputs, labels={0: "XY"}, d=2)
        self.call(self.prepare(graph))

    def prepare(self, graph: Graph) -> "graphix.OpenGraph":
        numbered = altered(graph, names=range(graph.n))
        if self._question == "causal":
            return to_graphix(planar_reading(numbered))
        return to_graphix(numbered)

    def call(self, prepared: "graphix.OpenGraph") -> _GraphixFlow | None:
        flow: _GraphixFlow | None = getattr(prepared, self._method)()
        return flow

    def _correctors(self, flow: _GraphixFlow) -> _Correctors:
        return flow.correction_function


class Swiflow(_QubitPeer[tuple[object, ...], "FlowResult | GFlowResult"]):
    """swiflow has no class of open graphs, so what is prepared is the tuple of its finder's arguments."""

    module = "swiflow.common"
    _FINDER_MODULES: ClassVar[dict[Question, str]] = {
        "flow": "swiflow.gflow",
        "pauli": "swiflow.pflow",
        "causal": "swiflow.flow",
    }

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        if graph.n == 0:
            raise NotImplementedError("it refuses the empty graph")
        if self._question == "causal" and has_z_like_vertex(graph):
            raise NotImplementedError("it takes every vertex to be in the XY plane")
        self._find = require(self._FINDER_MODULES[self._question], "peers").find

    def prepare(self, graph: Graph) -> tuple[object, ...]:
        network = bare_networkx(graph, range(graph.n))
        inputs = set(graph.inputs)
        outputs = set(graph.outputs)
        if self._question == "causal":
            return network, inputs, outputs
        plane_class = self._library.PPlane if self._question == "pauli" else self._library.Plane
        planes = {vertex: getattr(plane_class, name) for vertex, name in planes_of(graph, "swiflow").items()}
        return network, inputs, outputs, planes

    def call(self, prepared: tuple[object, ...]) -> "FlowResult | GFlowResult | None":
        return self._find(*prepared)

    def _correctors(self, flow: "FlowResult | GFlowResult") -> _Correctors:
        if self._question == "causal":
            return {vertex: [corrector] for vertex, corrector in flow.f.items()}
        correctors: _Correctors = flow.f
        return correctors


# The layer of each vertex, and the correction function.
_PyzxFlow: TypeAlias = tuple[Mapping[int, int], _Correctors]


class Pyzx(_QubitPeer["BaseGraph", _PyzxFlow]):
    module = "pyzx.gflow"

    def set_up(self, graph: Graph) -> None:
        super().set_up(graph)
        if has_z_like_vertex(graph):
            raise NotImplementedError("it needs every vertex in the XY plane")
        self._find = self._library.pauli_flow if self._question == "pauli" else self._library.gflow

    def prepare(self, graph: Graph) -> "BaseGraph":
        return to_pyzx(graph)

    def call(self, prepared: "BaseGraph") -> _PyzxFlow | None:
        flow: _PyzxFlow | None = self._find(prepared)
        return flow

    def _correctors(self, flow: _PyzxFlow) -> _Correctors:
        _, correctors = flow
        return correctors
