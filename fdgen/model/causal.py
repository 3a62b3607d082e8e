"""Causal flow: every measured vertex is X-like and is corrected by one neighbour alone."""

from typing import overload

import numpy as np

from fdgen.algebra.compressed import Compressed
from fdgen.algebra.jit import Array, i64, kernel_costing
from fdgen.model.flow import AnyFlow, Flow, sparse_flow
from fdgen.model.graph import (
    INPUT,
    OUTPUT,
    Graph,
    OpenGraph,
    SparseGraph,
    any_graph,
    field_of,
    neighbours_of,
    roles_of,
    z_like_mask,
)


def has_causal_flow(graph: Graph) -> bool:
    """Whether the graph has causal flow. A Pauli vertex with λX ≠ 0 counts as X-like."""
    return _search(any_graph(graph)) is not None


@overload
def find_causal_flow(graph: OpenGraph) -> Flow | None: ...
@overload
def find_causal_flow(graph: Graph) -> AnyFlow | None: ...
def find_causal_flow(graph: Graph) -> AnyFlow | None:
    """A flow with one corrector for each vertex and maximally delayed layers, or None. It is seldom focused.

    The search is linear in the edges. A SparseGraph gets a SparseFlow.

    >>> find_causal_flow(OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=5)).correction.tolist()
    [[3]]
    """
    found = _search(any_graph(graph))
    if found is None:
        return None
    layer, corrector, weight = found
    if isinstance(graph, SparseGraph):
        measured = graph.non_outputs
        return sparse_flow(graph, corrector[measured], measured, weight[measured], layer)
    size, dtype = graph.n - len(graph.outputs), field_of(graph).dtype
    correction, order_matrix = np.zeros((graph.n - len(graph.inputs), size), dtype), np.zeros((size, size), dtype)
    _fill(graph.d, graph.labels, roles_of(graph), corrector, weight, correction, order_matrix)
    return Flow(correction, order_matrix, layer, graph.to_dense())


def _search(graph: Graph) -> tuple[Array, Array, Array] | None:
    """The layer of each vertex, its corrector, and the corrector's weight."""
    if np.count_nonzero(z_like_mask(graph) if graph.pauli else graph.labels[:, 0]):
        return None
    found = np.zeros(graph.n, np.int32), np.empty(graph.n, np.int32), np.empty(graph.n, np.int32)
    given = graph.d, field_of(graph).inverses, neighbours_of(graph), graph.labels, roles_of(graph)
    return found if _solve(*given, *found) else None


@kernel_costing(lambda d, inverses, neighbours, labels, *_: len(neighbours.columns) + labels.size)
def _solve(
    d: int,
    inverses: Array,
    neighbours: Compressed,
    labels: Array,
    roles: Array,
    layer: Array,
    corrector: Array,
    weight: Array,
) -> bool:
    n, starts = len(roles), neighbours.starts
    # `left` counts a vertex's unsolved neighbours. It is 2n higher while the vertex may not correct.
    left, solved, ready = np.empty(n, np.int32), np.empty(n, np.int32), np.empty(n + 1, np.int32)
    count = first = depth = 0
    for vertex in range(n):
        left[vertex], solved[count] = starts[vertex + 1] - starts[vertex] + 2 * n, vertex
        count += roles[vertex] >= OUTPUT
    while first < count:
        waiting, depth = 0, depth + 1
        for vertex in solved[first:count]:
            for other in neighbours.columns[starts[vertex] : starts[vertex + 1]]:
                left[other], ready[waiting] = left[other] - 1, other
                waiting += left[other] == 1
            left[vertex], ready[waiting] = left[vertex] - (0 if roles[vertex] & INPUT else 2 * n), vertex
            waiting += left[vertex] == 1 and not roles[vertex] & INPUT
        first = count
        for source in ready[:waiting]:
            for place in range(starts[source], starts[source + 1]):
                vertex = neighbours.columns[place]
                if layer[vertex] == 0 and roles[vertex] < OUTPUT:
                    demand = i64(inverses[labels[vertex, 0]]) if labels[vertex, 0] else labels[vertex, 1]
                    layer[vertex], corrector[vertex], solved[count], count = depth, source, vertex, count + 1
                    weight[vertex] = demand * inverses[neighbours.values[place]] % d
    return count == n


@kernel_costing(lambda d, labels, *_: labels.size)
def _fill(
    d: int, labels: Array, roles: Array, corrector: Array, weight: Array, correction: Array, order: Array
) -> None:
    """Only a planar corrector has a row of N, which is -λZ at its own place."""
    row, column, rows, columns = np.empty(len(roles), np.int64), np.empty(len(roles), np.int64), 0, 0
    for vertex, role in enumerate(roles):
        row[vertex], column[vertex] = rows, columns
        rows, columns = rows + i64(role & INPUT == 0), columns + i64(role < OUTPUT)
    for vertex, role in enumerate(roles):
        if role < OUTPUT:
            source = corrector[vertex]
            correction[row[source], column[vertex]] = weight[vertex]
            if roles[source] < OUTPUT and labels[source, 0] == 0:
                order[column[source], column[vertex]] = (d - labels[source, 1]) * weight[vertex] % d
