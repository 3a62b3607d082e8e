"""Checking a sparse flow against the definition, with nothing of any finder, in the memory of the graph and the flow.

The by-products together are the matrix GC, which may be far larger than both G and C: in a graph with many phase
gadgets, each correction touches every gadget beside its correctors. So they are listed for one correction at a time.

Nor are all of them needed, since one on a vertex that is measured later is always allowed. Each vertex has a *rank*,
and a listing goes only to the vertices of at least some rank.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed, SparseMatrix, frozen
from fdgen.algebra.dense import submatrix
from fdgen.algebra.jit import allocator, i64, kernel_costing, routine, step, u64
from fdgen.errors import InputError
from fdgen.model.conditions import (
    CORRECTION,
    FOCUS,
    NO_FAULT,
    ORDER,
    Fault,
    check_inputs,
    checked_layer,
    cycle_error,
    fault_error,
    seen_labels,
)
from fdgen.model.graph import OUTPUT, Graph, roles_of, weights_of
from fdgen.model.vertices import pauli_mask
from fdgen.model.weights import MAX_VERTICES

_MOST_RELATED_PAIRS = MAX_VERTICES**2
_MEASURED = 1  # The rank of every measured vertex, where no order is known yet.
_NO_LIMIT = 2**62

# The fields of a by-product: the vertex that it lands on, and its two parts.
_ON, _X_PART, _Z_PART = range(3)


class _Corrections(NamedTuple):
    """A graph with its corrections."""

    d: int
    correctors: Compressed  # Row v is the correction of v.
    neighbours: Compressed  # Each row is sorted by falling rank, so that a listing can stop early.
    rank: Array  # How much a by-product on each vertex matters. It is 0 on outputs.
    labels: Array
    is_pauli: Array


class _Workspace(NamedTuple):
    """Where `_list_by_products` works. Between two calls, the sums are all zero."""

    x_sums: Array
    z_sums: Array
    is_listed: Array
    by_products: Array  # A row for each that is not zero. On a Pauli vertex that is (0, shift).


def check_sparse(graph: Graph, correction: SparseMatrix, given_layer: ArrayLike | None, *, focused: bool) -> None:
    """For a matrix from `sparse_correction_of`. Without layers, the order that it induces must have no cycle."""
    if given_layer is None:
        layer = _some_layers(graph, correction)
    else:
        layer = checked_layer(graph, given_layer).astype(np.int64)
    check_inputs(graph)
    # Focusing forbids by-products on later vertices too, so then every measured vertex matters alike.
    rank = np.sign(layer) if focused else layer
    corrections = _corrections_of(graph, correction, rank)
    labels = np.array(seen_labels(graph), np.int64)
    fault = Fault(*map(int, _first_fault(corrections, layer, labels, bool(focused))))
    if fault.condition != NO_FAULT:
        raise fault_error(graph, fault)


def _cost_of_listing(corrections: _Corrections, *others: object) -> float:
    """About how many steps it takes to list all by-products."""
    degrees = np.diff(corrections.neighbours.starts)
    return float(3 * len(degrees) + degrees[corrections.correctors.columns].sum())


@kernel_costing(_cost_of_listing)
def _first_fault(corrections: _Corrections, layer: Array, labels: Array, focused: bool) -> Fault:
    workspace = _new_workspace(len(layer))
    first = Fault(i64(NO_FAULT), i64(0), i64(0), i64(0), i64(0))
    for vertex in range(len(layer)):
        if layer[vertex] == 0:
            continue
        own_x = i64(0)
        own_z = i64(0)
        count = _list_by_products(corrections, workspace, vertex, corrections.rank[vertex])
        for by_product in workspace.by_products[:count]:
            other = i64(by_product[_ON])
            x_part = i64(by_product[_X_PART])
            z_part = i64(by_product[_Z_PART])
            if other == vertex:
                own_x = x_part
                own_z = z_part
            elif layer[other] >= layer[vertex]:
                first = _lesser(first, Fault(i64(ORDER), vertex, other, x_part, z_part))
            elif focused and (x_part if labels[other, 0] else z_part):
                first = _lesser(first, Fault(i64(FOCUS), vertex, other, x_part, z_part))
        if own_x != labels[vertex, 0] or own_z != labels[vertex, 1]:
            return Fault(i64(CORRECTION), vertex, vertex, own_x, own_z)
    return first


@routine
def _lesser(first: Fault, second: Fault) -> Fault:
    """The same choice as the dense checker makes: by condition, then by touched vertex, then the first found."""
    if first.condition != second.condition:
        return first if first.condition < second.condition else second
    return first if first.touched <= second.touched else second


# The order that a matrix induces: a vertex comes before all that its correction touches


def sparse_relation(graph: Graph, correction: SparseMatrix) -> SparseMatrix:
    """Booleans over the non-outputs: [v, u] says that the correction of u touches v."""
    from scipy import sparse

    corrections = _on_measured_vertices(graph, correction)
    touches = _count_touches(corrections, _MOST_RELATED_PAIRS)
    if touches.sum() > _MOST_RELATED_PAIRS:
        raise InputError(f"an induced relation may have at most {_MOST_RELATED_PAIRS:,} pairs, and this one has more")
    starts = np.concatenate([[0], np.cumsum(touches)]).astype(np.int32)
    touchers = np.empty(starts[-1], np.int32)
    _list_touchers(corrections, starts.copy(), touchers)
    relation = sparse.csr_array((np.ones(len(touchers), bool), touchers, starts), shape=(graph.n, graph.n))
    return submatrix(relation, graph.non_outputs, graph.non_outputs)


def _some_layers(graph: Graph, correction: SparseMatrix) -> Array:
    """Layers that the by-products allow, with one vertex in each. Raises FlowError if there are none."""
    corrections = _on_measured_vertices(graph, correction)
    layer, vertex_on_cycle = _peel(corrections, _count_touches(corrections, _NO_LIMIT))
    if vertex_on_cycle >= 0:
        raise cycle_error(graph, int(vertex_on_cycle))
    return layer


def _on_measured_vertices(graph: Graph, correction: SparseMatrix) -> _Corrections:
    return _corrections_of(graph, correction, rank=np.where(roles_of(graph) < OUTPUT, _MEASURED, 0))


@kernel_costing(_cost_of_listing)
def _count_touches(corrections: _Corrections, most: int) -> Array:
    """For each vertex, how many other vertices' corrections touch it. It stops once the total is above `most`."""
    n = len(corrections.rank)
    workspace = _new_workspace(n)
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


@kernel_costing(_cost_of_listing)
def _list_touchers(corrections: _Corrections, next_place: Array, touchers: Array) -> None:
    n = len(corrections.rank)
    workspace = _new_workspace(n)
    for vertex in range(n):
        for other in _touched_by(corrections, workspace, vertex):
            if other != vertex:
                touchers[next_place[other]] = vertex
                next_place[other] += 1


@kernel_costing(_cost_of_listing)
def _peel(corrections: _Corrections, touches: Array) -> tuple[Array, int]:
    """The layers, and a vertex on a cycle or else -1. It uses up `touches`."""
    # Kahn's algorithm: measure next a vertex that no vertex still to be measured touches.
    n = len(corrections.rank)
    workspace = _new_workspace(n)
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
def _vertex_on_cycle(corrections: _Corrections, workspace: _Workspace, touches: Array, toucher: Array) -> int:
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


@step
def _touched_by(corrections: _Corrections, workspace: _Workspace, vertex: int) -> Array:
    """The vertex itself is among them, if its correction is right."""
    count = _list_by_products(corrections, workspace, vertex, i64(_MEASURED))
    return workspace.by_products[:count, _ON]


# Sorting each vertex's neighbours by rank


def _corrections_of(graph: Graph, correction: SparseMatrix, rank: Array) -> _Corrections:
    """From an n x n matrix in compressed columns, as `sparse_correction_of` gives it, and ranks from 0 to n."""
    neighbours = weights_of(graph).compressed()
    columns = np.empty_like(neighbours.columns)
    values = np.empty_like(neighbours.values)
    rank = rank.astype(np.int64)
    _sort_neighbours(neighbours, rank, columns, values)
    return _Corrections(
        d=graph.d,
        correctors=frozen(correction.indptr, correction.indices, correction.data),
        neighbours=frozen(neighbours.starts, columns, values),
        rank=rank,
        labels=graph.labels,
        is_pauli=pauli_mask(graph),
    )


def _cost_of_sorting(neighbours: Compressed, *others: Array) -> float:
    return len(neighbours.columns) + len(neighbours.starts)


@kernel_costing(_cost_of_sorting)
def _sort_neighbours(neighbours: Compressed, rank: Array, columns: Array, values: Array) -> None:
    """Each vertex, by falling rank, joins the rows of its neighbours. That works since G is symmetric."""
    order = _by_falling_rank(rank)
    next_place = np.empty(len(order), np.int32)
    for vertex in range(len(order)):
        next_place[vertex] = neighbours.starts[vertex]
    for vertex in order:
        for place in range(neighbours.starts[vertex], neighbours.starts[vertex + 1]):
            row = u64(neighbours.columns[place])
            columns[u64(next_place[row])] = vertex
            values[u64(next_place[row])] = neighbours.values[place]
            next_place[row] += 1


@step
def _by_falling_rank(rank: Array) -> Array:
    """All n vertices, for ranks from 0 to n. Those of equal rank ascend, so their rows are read in order of memory."""
    n = len(rank)
    next_place = np.zeros(n + 1, np.int32)
    for vertex in range(n):
        next_place[rank[vertex]] += 1
    placed = 0
    for one_rank in range(n, -1, -1):
        count = i64(next_place[one_rank])
        next_place[one_rank] = placed
        placed += count
    order = np.empty(n, np.int32)
    for vertex in range(n):
        order[next_place[rank[vertex]]] = vertex
        next_place[rank[vertex]] += 1
    return order


# Listing the by-products of one correction


@allocator
def _new_workspace(n: int) -> _Workspace:
    return _Workspace(np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.bool_), np.empty((n, 3), np.int32))


@routine
def _list_by_products(corrections: _Corrections, workspace: _Workspace, vertex: int, least_rank: int) -> int:
    """List and count what the vertex's correction leaves on the vertices of at least this rank, itself included."""
    correctors = corrections.correctors
    neighbours = corrections.neighbours
    count = i64(0)
    for entry in range(correctors.starts[vertex], correctors.starts[vertex + 1]):
        corrector = i64(correctors.columns[entry])
        weight = i64(correctors.values[entry])
        if corrections.rank[u64(corrector)] >= least_rank:
            workspace.x_sums[u64(corrector)] = weight
            count = _listed(workspace, count, corrector)
        for place in range(neighbours.starts[corrector], neighbours.starts[corrector + 1]):
            other = i64(neighbours.columns[u64(place)])
            if corrections.rank[u64(other)] < least_rank:
                break
            workspace.z_sums[u64(other)] += weight * i64(neighbours.values[u64(place)])
            count = _listed(workspace, count, other)
    return _collect(corrections, workspace, count)


@routine
def _listed(workspace: _Workspace, count: int, vertex: int) -> int:
    """Put the vertex on the list unless it is there, and return the list's new length."""
    if workspace.is_listed[u64(vertex)]:
        return count
    workspace.is_listed[u64(vertex)] = True
    workspace.by_products[u64(count), _ON] = vertex
    return count + 1


@routine
def _collect(corrections: _Corrections, workspace: _Workspace, listed: int) -> int:
    """Move the sums into the list, drop those that cancelled, and return how many are left."""
    d = corrections.d
    kept = 0
    for place in range(listed):
        vertex = u64(workspace.by_products[place, _ON])
        x_part = workspace.x_sums[vertex]
        z_part = i64(u64(workspace.z_sums[vertex]) % u64(d))
        workspace.x_sums[vertex] = 0
        workspace.z_sums[vertex] = 0
        workspace.is_listed[vertex] = False
        if corrections.is_pauli[vertex]:
            z_part = (corrections.labels[vertex, 0] * z_part - corrections.labels[vertex, 1] * x_part) % d
            x_part = 0
        if x_part or z_part:
            workspace.by_products[kept, _ON] = vertex
            workspace.by_products[kept, _X_PART] = x_part
            workspace.by_products[kept, _Z_PART] = z_part
            kept += 1
    return kept
