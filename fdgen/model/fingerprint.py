"""A hash of a graph that renumbering its vertices does not change.

Splits are assigned from it, so changing anything here moves the rows of every dataset.
"""

import hashlib
from typing import Any

import numpy as np

from fdgen.algebra.compressed import Compressed, dense_or_compressed
from fdgen.algebra.jit import Array, each, i64, kernel_costing, routine, step, summed, u64
from fdgen.model.graph import Graph, any_graph, edge_arrays, held_matrix, pauli_mask, roles_of

# Keeps the cost at O(n²) on long paths, where refinement would take n rounds.
_MOST_ROUNDS = 32


def fingerprint(graph: Graph) -> str:
    """Sixteen hex digits from colour refinement over roles, labels and weights.

    Isomorphic graphs always agree, dense or sparse. Others agree only when refinement cannot tell them apart.
    """
    edges = held_matrix(any_graph(graph))
    return f"{_refine(edges, graph.labels, roles_of(graph), pauli_mask(graph), graph.d):016x}"


def graph_digest(graph: Graph) -> bytes:
    """A hash of the graph as it is numbered and held."""
    state = hashlib.sha256(repr((graph.d, graph.inputs, graph.outputs, *filter(None, [graph.pauli]))).encode())
    for part in (*edge_arrays(graph), graph.labels):
        state.update(np.ascontiguousarray(part).data)
    return state.digest()


@routine
def _mix(word: int) -> int:
    """The output function of SplitMix64."""
    word = word + u64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))


@routine
def _count_distinct(colours: Array, table: Array) -> int:
    table[:] = 0
    count = 0
    for colour in colours:
        slot = colour % u64(len(table))
        while table[slot] and table[slot] != colour:
            slot = (slot + u64(1)) % u64(len(table))
        count += table[slot] == 0
        table[slot] = colour
    return count


@step
def _weighted(weight: Any, colour: Any) -> int:
    """Not linear in the weight, so that weights 1 and 2 into one colour differ from a 3."""
    spread = u64(weight) * u64(0x9E3779B1)
    return summed((spread ^ (spread >> u64(15))) * colour)


def _recolour_sparse(edges: Compressed, colours: Array, refined: Array) -> None:
    for vertex in range(len(colours)):
        total = u64(0)
        for place in range(edges.starts[vertex], edges.starts[vertex + 1]):
            total += _weighted(edges.values[u64(place)], colours[u64(edges.columns[u64(place)])])
        refined[vertex] = _mix(_mix(total) ^ colours[vertex])


def _recolour_dense(edges: Array, colours: Array, refined: Array) -> None:
    for vertex in range(len(colours)):
        total = u64(0)
        for other in each(len(colours)):
            total += _weighted(edges[vertex, other], colours[other])
        refined[vertex] = _mix(_mix(total) ^ colours[vertex])


_recolour = dense_or_compressed(_recolour_dense, _recolour_sparse)


def _steps(edges: Any, labels: Array, *_: Any) -> float:
    return float(10 * labels.size + (10 * len(edges.columns) if isinstance(edges, Compressed) else edges.size / 10))


@kernel_costing(_steps)
def _refine(adjacency: Any, labels: Array, roles: Array, is_pauli: Array, d: int) -> int:
    n = len(roles)
    colours, refined, table = np.empty(n, np.uint64), np.empty(n, np.uint64), np.empty(2 * n + 1, np.uint64)
    for vertex in range(n):
        colours[vertex] = _mix(
            u64(i64(is_pauli[vertex]) << 40 | labels[vertex, 0] << 18 | labels[vertex, 1] << 2 | roles[vertex])
        )
    classes = 0
    for _ in range(_MOST_ROUNDS):
        _recolour(adjacency, colours, refined)
        colours, refined = refined, colours
        previous, classes = classes, _count_distinct(colours, table)
        if classes == previous:
            break
    total = u64(d)
    for colour in colours:
        total += u64(colour)
    return _mix(total)
