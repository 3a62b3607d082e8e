"""The by-products of a sparse correction matrix, one correction at a time.

Together they are the matrix GC, which may be far larger than both G and C: in a graph with many phase
gadgets, each correction touches every gadget beside its correctors. So they are never all held at once.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import Compressed, SparseMatrix, frozen
from fdgen.algebra.jit import allocator, i64, kernel_costing, routine, step, u64
from fdgen.model.graph import Graph, weights_of
from fdgen.model.vertices import pauli_mask

# The fields of a by-product: the vertex that it lands on, and its two parts.
ON, X_PART, Z_PART = range(3)


class Corrections(NamedTuple):
    """A graph with its corrections. Row v of `correctors` is the correction of v.

    A vertex's `rank` says how much a by-product on it matters, and is 0 on outputs. Each row of
    `neighbours` is sorted by falling rank, so that those that do not matter need not be visited.
    """

    d: int
    correctors: Compressed
    neighbours: Compressed
    rank: Array
    labels: Array
    is_pauli: Array


class Workspace(NamedTuple):
    """Between two calls of `list_by_products`, the sums are all zero."""

    x_sums: Array
    z_sums: Array
    is_listed: Array
    by_products: Array


def corrections_of(graph: Graph, correction: SparseMatrix, rank: Array) -> Corrections:
    """From an n x n matrix in compressed columns, as `sparse_correction_of` gives it, and ranks from 0 to n."""
    neighbours = weights_of(graph).compressed()
    columns = np.empty_like(neighbours.columns)
    values = np.empty_like(neighbours.values)
    rank = rank.astype(np.int64)
    _sort_neighbours(neighbours, rank, columns, values)
    return Corrections(
        d=graph.d,
        correctors=frozen(correction.indptr, correction.indices, correction.data),
        neighbours=frozen(neighbours.starts, columns, values),
        rank=rank,
        labels=graph.labels,
        is_pauli=pauli_mask(graph),
    )


def _sorting_cost(neighbours: Compressed, *others: Array) -> float:
    return len(neighbours.columns) + len(neighbours.starts)


@kernel_costing(_sorting_cost)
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


def cost_of_listing(corrections: Corrections, *others: object) -> float:
    """For `kernel_costing`: about how many steps it takes to list all by-products."""
    degrees = np.diff(corrections.neighbours.starts)
    return float(3 * len(degrees) + degrees[corrections.correctors.columns].sum())


@allocator
def new_workspace(n: int) -> Workspace:
    return Workspace(np.zeros(n, np.int64), np.zeros(n, np.int64), np.zeros(n, np.bool_), np.empty((n, 3), np.int32))


@routine
def list_by_products(corrections: Corrections, workspace: Workspace, vertex: int, least_rank: int) -> int:
    """List and count what the vertex's correction leaves on the vertices of at least this rank, itself included.

    The workspace gets a row for each by-product that is not zero. On a Pauli vertex that is (0, shift).
    """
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
def _listed(workspace: Workspace, count: int, vertex: int) -> int:
    """Put the vertex on the list unless it is there, and return the list's new length."""
    if workspace.is_listed[u64(vertex)]:
        return count
    workspace.is_listed[u64(vertex)] = True
    workspace.by_products[u64(count), ON] = vertex
    return count + 1


@routine
def _collect(corrections: Corrections, workspace: Workspace, listed: int) -> int:
    """Move the sums into the list, drop those that cancelled, and return how many are left."""
    d = corrections.d
    kept = 0
    for place in range(listed):
        vertex = u64(workspace.by_products[place, ON])
        x_part = workspace.x_sums[vertex]
        z_part = i64(u64(workspace.z_sums[vertex]) % u64(d))
        workspace.x_sums[vertex] = 0
        workspace.z_sums[vertex] = 0
        workspace.is_listed[vertex] = False
        if corrections.is_pauli[vertex]:
            z_part = (corrections.labels[vertex, 0] * z_part - corrections.labels[vertex, 1] * x_part) % d
            x_part = 0
        if x_part or z_part:
            workspace.by_products[kept, ON] = vertex
            workspace.by_products[kept, X_PART] = x_part
            workspace.by_products[kept, Z_PART] = z_part
            kept += 1
    return kept
