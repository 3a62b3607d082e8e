"""The order that a sparse correction matrix induces: a vertex comes before all that its correction touches."""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix
from fdgen.algebra.jit import i64, kernel_costing, step
from fdgen.algebra.matrices import submatrix
from fdgen.errors import InputError
from fdgen.model.check_sparse import (
    ON,
    Corrections,
    Workspace,
    corrections_of,
    cost_of_listing,
    list_by_products,
    new_workspace,
)
from fdgen.model.conditions_checking_conditions import cycle_error
from fdgen.model.graph import Graph, roles_of
from fdgen.model.graph_graph_roles import OUTPUT
from fdgen.model.weights_graph_limits import MAX_VERTICES

MOST_RELATED_PAIRS = MAX_VERTICES**2
_MEASURED = 1  # The rank of every measured vertex.
_NO_LIMIT = 2**62


def some_layers(graph: Graph, correction: SparseMatrix) -> Array:
    """Layers that the by-products allow, with one vertex in each. Raises FlowError if there are none."""
    corrections = _on_measured_vertices(graph, correction)
    layer, vertex_on_cycle = _peel(corrections, _count_touches(corrections, _NO_LIMIT))
    if vertex_on_cycle >= 0:
        raise cycle_error(graph, int(vertex_on_cycle))
    return layer


def sparse_relation(graph: Graph, correction: SparseMatrix) -> SparseMatrix:
    """Booleans over the non-outputs: [v, u] says that the correction of u touches v."""
    from scipy import sparse

    corrections = _on_measured_vertices(graph, correction)
    touches = _count_touches(corrections, MOST_RELATED_PAIRS)
    if touches.sum() > MOST_RELATED_PAIRS:
        raise InputError(f"an induced relation may have at most {MOST_RELATED_PAIRS:,} pairs, and this one has more")
    starts = np.concatenate([[0], np.cumsum(touches)]).astype(np.int32)
    touchers = np.empty(starts[-1], np.int32)
    _list_touchers(corrections, starts.copy(), touchers)
    relation = sparse.csr_array((np.ones(len(touchers), bool), touchers, starts), shape=(graph.n, graph.n))
    return submatrix(relation, graph.non_outputs, graph.non_outputs)


def _on_measured_vertices(graph: Graph, correction: SparseMatrix) -> Corrections:
    return corrections_of(graph, correction, rank=np.where(roles_of(graph) < OUTPUT, _MEASURED, 0))


@step
def _touched_by(corrections: Corrections, workspace: Workspace, vertex: int) -> Array:
    """The vertex itself is among them, if its correction is right."""
    count = list_by_products(corrections, workspace, vertex, i64(_MEASURED))
    return workspace.by_products[:count, ON]


@kernel_costing(cost_of_listing)
def _count_touches(corrections: Corrections, most: int) -> Array:
    """For each vertex, how many other vertices' corrections touch it. It stops once the total is above `most`."""
    n = len(corrections.rank)
    workspace = new_workspace(n)
    touches = np.zeros(n, np.int64)
    total = 0
    for vertex in range(n):
        for other in _touched_by(corrections, workspace, vertex):
            if other != vertex:
                touches[other] += 1
                total += 1
        if total > most:
            break
    return touches


@kernel_costing(cost_of_listing)
def _list_touchers(corrections: Corrections, next_place: Array, touchers: Array) -> None:
    n = len(corrections.rank)
    workspace = new_workspace(n)
    for vertex in range(n):
        for other in _touched_by(corrections, workspace, vertex):
            if other != vertex:
                touchers[next_place[other]] = vertex
                next_place[other] += 1


@kernel_costing(cost_of_listing)
def _peel(corrections: Corrections, touches: Array) -> tuple[Array, int]:
    """Kahn's algorithm: measure next a vertex that no vertex still to be measured touches.

    Returns the layers, and a vertex on a cycle or else -1. It uses up `touches`.
    """
    n = len(corrections.rank)
    workspace = new_workspace(n)
    layer = np.zeros(n, np.int64)
    queue = np.empty(n, np.int64)
    queued = 0
    for vertex in range(n):
        if corrections.rank[vertex] == _MEASURED and touches[vertex] == 0:
            queue[queued] = vertex
            queued += 1
    measured = 0
    while measured < queued:
        vertex = queue[measured]
        layer[vertex] = n - measured
        measured += 1
        for other in _touched_by(corrections, workspace, vertex):
            if other != vertex:
                touches[other] -= 1
                if touches[other] == 0:
                    queue[queued] = other
                    queued += 1
    return layer, _vertex_on_cycle(corrections, workspace, touches, queue)


@step
def _vertex_on_cycle(corrections: Corrections, workspace: Workspace, touches: Array, toucher: Array) -> int:
    """Each vertex that is left is touched by another one. After n steps back along those, the walk is on a cycle."""
    n = len(touches)
    walker = i64(-1)
    for vertex in range(n):
        if touches[vertex]:
            walker = vertex
            for other in _touched_by(corrections, workspace, vertex):
                if other != vertex:
                    toucher[other] = vertex
    if walker >= 0:
        for _ in range(n):
            walker = toucher[walker]
    return walker
