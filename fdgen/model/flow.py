"""A flow, and the proof that there is none."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fdgen.algebra.dag import dag_layers
from fdgen.algebra.jit import Array
from fdgen.errors import InputError
from fdgen.model.display import Pictured
from fdgen.model.graph import OUTPUT, Graph, OpenGraph, SparseGraph, field_of, roles_of


class _Layered(Pictured):
    layer: Array

    @property
    def depth(self) -> int:
        """The largest layer."""
        return int(np.max(self.layer, initial=0))

    @property
    def layers(self) -> list[list[int]]:
        """The measured vertices by layer, first measured first."""
        order = np.argsort(-np.asarray(self.layer), kind="stable")
        stops = np.searchsorted(-np.asarray(self.layer)[order], -np.arange(self.depth, 0, -1), "right").tolist()
        return [order[start:stop].tolist() for start, stop in itertools.pairwise([0, *stops])]


@dataclass(frozen=True, eq=False, repr=False)
class Flow(_Layered):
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

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Flow):
            return NotImplemented
        parts = "correction", "order_matrix", "layer"
        return all(np.array_equal(getattr(self, part), getattr(other, part)) for part in parts)

    def __repr__(self) -> str:
        return f"Flow(n={len(self.layer)}, measured={len(self.order_matrix)}, depth={self.depth})"


@dataclass(frozen=True, eq=False, repr=False)
class SparseFlow(_Layered):
    """The flow of a SparseGraph. It need not be focused, since a focused flow is dense.

    `correction` is a scipy.sparse n x n array whose column v corrects v. `layer` is as in Flow.
    """

    correction: Any
    layer: Array
    graph: SparseGraph | None = None

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseFlow):
            return NotImplemented
        return np.array_equal(self.layer, other.layer) and (self.correction != other.correction).nnz == 0

    def __repr__(self) -> str:
        return f"SparseFlow(n={len(self.layer)}, entries={self.correction.nnz}, depth={self.depth})"


AnyFlow = Flow | SparseFlow


def sparse_flow(graph: SparseGraph, correctors: Array, corrected: Array, weights: Array, layer: Array) -> SparseFlow:
    from scipy import sparse

    entries = weights.astype(field_of(graph).dtype), (correctors, corrected)
    return SparseFlow(sparse.csc_array(entries, shape=(graph.n, graph.n)), layer, graph)


def correction_entries(graph: Graph, flow: AnyFlow) -> tuple[Array, Array, Array]:
    """The corrector, the corrected vertex and the weight of each entry, ascending by corrected vertex."""
    if isinstance(flow, SparseFlow):
        entries = flow.correction.tocsc().sorted_indices().tocoo()
        return entries.row, entries.col, entries.data
    columns, rows = flow.correction.T.nonzero()
    return graph.non_inputs[rows], graph.non_outputs[columns], flow.correction[rows, columns]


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
        return list(np.flatnonzero(self.layer < 0).tolist())


def vertex_layers(graph: Graph, measured_layers: Array) -> Array:
    """Layers of the measured vertices, spread over all vertices."""
    layer = np.zeros(graph.n, np.int32)
    layer[roles_of(graph) < OUTPUT] = measured_layers
    return layer


def flow_if_acyclic(graph: OpenGraph, correction: Array, order_matrix: Array) -> Flow | None:
    """The flow with this focused C and NC, or None when NC has a cycle."""
    layers = dag_layers(order_matrix)
    is_acyclic = np.count_nonzero(layers < 0) == 0
    return Flow(correction, order_matrix, vertex_layers(graph, layers), graph) if is_acyclic else None


def checked_flow(flow: object) -> Flow:
    if not isinstance(flow, Flow):
        raise InputError(f"flow must be an fdgen.Flow, got {type(flow).__name__}")
    return flow
