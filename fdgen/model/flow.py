"""A flow, and the proof that there is none."""

from dataclasses import dataclass

import numpy as np

from fdgen.algebra.dag import dag_layers
from fdgen.algebra.jit import Array
from fdgen.errors import InputError
from fdgen.model.display import Pictured
from fdgen.model.graph import OpenGraph


@dataclass(frozen=True, eq=False, repr=False)
class Flow(Pictured):
    """An F_d-flow in the algebraic form of the paper's Theorem 4.5.

    `correction` is the reduced correction matrix C: non-inputs by non-outputs, both ascending.
    `order_matrix` is NC: non-outputs by non-outputs, where entry [v, u] ≠ 0 puts u before v.
    `layer` is 0 on outputs, 1 for the vertices measured last, and so on.
    `graph` is the graph that the flow belongs to, where it is known.
    """

    correction: Array
    order_matrix: Array
    layer: Array
    graph: OpenGraph | None = None

    @property
    def depth(self) -> int:
        """The largest layer."""
        return int(np.max(self.layer, initial=0))

    @property
    def layers(self) -> list[list[int]]:
        """The measured vertices by layer, first measured first."""
        return [np.flatnonzero(self.layer == layer).tolist() for layer in range(self.depth, 0, -1)]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Flow):
            return NotImplemented
        parts = "correction", "order_matrix", "layer"
        return all(np.array_equal(getattr(self, part), getattr(other, part)) for part in parts)

    def __repr__(self) -> str:
        return f"Flow(n={len(self.layer)}, measured={len(self.order_matrix)}, depth={self.depth})"


@dataclass(frozen=True, eq=False)
class NoFlow:
    """Why a graph has no flow.

    `layer` holds the layers found before the search stalled, and -1 on the stalled vertices.
    `obstruction` is "rank" (M has no right inverse), "cycle" (no right inverse gives an acyclic
    order) or "input" (an input is Z-like). `reason` says the same in a sentence.
    """

    layer: Array
    obstruction: str
    reason: str

    @property
    def stuck(self) -> list[int]:
        """The stalled vertices. None of them can be measured last among them."""
        return [int(vertex) for vertex in np.flatnonzero(self.layer < 0)]


def vertex_layers(graph: OpenGraph, measured_layers: Array) -> Array:
    """Layers of the measured vertices, spread over all vertices."""
    layer = np.zeros(graph.n, np.int32)
    layer[graph.non_outputs] = measured_layers
    return layer


def flow_if_acyclic(graph: OpenGraph, correction: Array, order_matrix: Array) -> Flow | None:
    """The flow with this focused C and NC, or None when NC has a cycle."""
    layers = dag_layers(order_matrix)
    return None if (layers < 0).any() else Flow(correction, order_matrix, vertex_layers(graph, layers), graph)


def checked_flow(flow: object) -> Flow:
    if not isinstance(flow, Flow):
        raise InputError(f"flow must be an fdgen.Flow, got {type(flow).__name__}")
    return flow
