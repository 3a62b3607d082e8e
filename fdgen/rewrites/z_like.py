"""Removal and insertion of Z-like vertices (the paper's Theorems 6.5 and 6.6)."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fdgen.algebra.fields import as_elements
from fdgen.algebra.jit import Array
from fdgen.algebra.product import matmul
from fdgen.errors import InputError
from fdgen.model.arguments import check_size, checked_label, checked_vertex
from fdgen.model.editing import induced, with_vertex
from fdgen.model.flow import Flow, flow_if_acyclic
from fdgen.model.focusing import as_focused
from fdgen.model.graph import OpenGraph, check_planar, check_square, checked_graph, field_of, roles_of, z_like_mask
from fdgen.model.matrices import x_like_scales


@dataclass(frozen=True)
class Insertion:
    """Every label with which the new vertex keeps the flow; and the graph and flow for one of them."""

    labels: list[tuple[int, int]]
    graph: OpenGraph
    flow: Flow


def remove_z_like(graph: OpenGraph, v: int) -> OpenGraph:
    """The graph without the internal Z-like vertex v, or the Pauli one with λX = 0. Later vertices move down by one."""
    v = checked_vertex(v, checked_graph(graph).n, "v")
    if roles_of(graph)[v]:
        raise InputError(f"cannot remove vertex {graph.names[v]!r}: it is an input or an output")
    if not z_like_mask(graph)[v]:
        raise InputError(f"cannot remove vertex {graph.names[v]!r}: it is X-like; complement about it first")
    return induced(graph, np.delete(np.arange(graph.n), v))


def remove_z_like_flow(graph: OpenGraph, flow: Flow, v: int) -> Flow:
    """Carry a flow across `remove_z_like`. In a focused flow, v corrects nobody but itself."""
    smaller, flow = remove_z_like(graph, v), as_focused(graph, flow)
    rows, columns = graph.non_inputs != v, graph.non_outputs != v
    carried = flow_if_acyclic(smaller, flow.correction[rows][:, columns], flow.order_matrix[columns][:, columns])
    assert carried is not None
    return carried


def insert_z_like(graph: OpenGraph, flow: Flow, neighbours: Any, label: Any = None) -> Insertion | None:
    """Add a Z-like vertex, number n, with these edge weights; or None if no label keeps the flow.

    Takes O(n²) from a focused flow, and needs |I| = |O|. The labels that work are the multiples of
    one pair (1, z). `label` picks which of them the new graph gets; by default it is that pair.
    """
    weights = _checked_neighbours(graph, neighbours)
    return insert_into_focused(graph, as_focused(graph, flow), weights, label)


def insert_into_focused(
    graph: OpenGraph, flow: Flow, weights: Array, label: Any = None, multiple: int = 1
) -> Insertion | None:
    field = field_of(graph)
    on_measured, on_correctors = weights[graph.non_outputs][:, None], weights[graph.non_inputs][None, :]
    # The new vertex's correction must undo what it leaves on each X-like neighbour.
    demand = field.negate(field.multiply(on_measured, x_like_scales(graph)[:, None]))
    correctors = matmul(field, flow.correction, demand)
    direct = field.multiply(on_measured, graph.labels[graph.non_outputs, :1])
    after = field.add(matmul(field, flow.order_matrix, demand), direct)
    before = matmul(field, on_correctors, flow.correction)
    slope = int(matmul(field, on_correctors, correctors)[0, 0])

    labels = [(a, a * slope % graph.d) for a in range(1, graph.d)]
    chosen = labels[multiple - 1] if label is None else checked_label(label, graph.d, "label")
    a = chosen[0] or 1
    larger = with_vertex(graph, graph.n, weights, labels[a - 1])
    correction = _bordered(flow.correction, field.multiply(correctors, a), 0, a)
    order_matrix = _bordered(flow.order_matrix, field.multiply(after, a), field.multiply(before, a), 0)
    carried = flow_if_acyclic(larger, correction, order_matrix)
    if carried and chosen != labels[a - 1]:
        raise InputError(f"label must be a non-zero multiple of {labels[0]} to keep the flow, got {chosen}")
    return Insertion(labels, larger, carried) if carried else None


def _checked_neighbours(graph: OpenGraph, neighbours: Any) -> Array:
    check_square(graph, "insertion")
    check_planar(graph, "insertion")
    check_size(graph.n + 1)
    weights = as_elements(neighbours, field_of(graph), "neighbours")
    if weights.shape != (graph.n,):
        raise InputError(f"neighbours must hold one weight per vertex, {graph.n}, got shape {weights.shape}")
    return weights


def _bordered(matrix: Array, column: Array, row: Array | int, corner: int) -> Array:
    larger = np.empty((matrix.shape[0] + 1, matrix.shape[1] + 1), matrix.dtype)
    larger[:-1, :-1], larger[:-1, -1:], larger[-1:, :-1], larger[-1, -1] = matrix, column, row, corner
    return larger
