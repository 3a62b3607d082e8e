"""A hash of a graph that renumbering its vertices does not change.

Splits are assigned from it, so changing anything here moves the rows of every dataset.
"""

import hashlib

import numpy as np

from fdgen.algebra.jit import Array, each, kernel, routine, summed, u64
from fdgen.model.graph import OpenGraph, checked_graph, roles_of

# Keeps the cost at O(n²) on long paths, where refinement would take n rounds.
_MOST_ROUNDS = 32


def fingerprint(graph: OpenGraph) -> str:
    """Sixteen hex digits from colour refinement over roles, labels and weights.

    Isomorphic graphs always agree. Others agree only when refinement cannot tell them apart.
    """
    return f"{_refine(checked_graph(graph).adjacency, graph.labels, roles_of(graph), graph.d):016x}"


def graph_digest(graph: OpenGraph) -> bytes:
    """A hash of the graph as it is numbered."""
    sides = repr((graph.d, graph.inputs, graph.outputs)).encode()
    return hashlib.sha256(sides + graph.adjacency.tobytes() + graph.labels.tobytes()).digest()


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


@routine
def _recolour(adjacency: Array, colours: Array, refined: Array) -> None:
    for vertex in range(len(colours)):
        total = u64(0)
        for other in each(len(colours)):
            # Not linear in the weight, so that weights 1 and 2 into one colour differ from a 3.
            spread = u64(adjacency[vertex, other]) * u64(0x9E3779B1)
            total += summed((spread ^ (spread >> u64(15))) * colours[other])
        refined[vertex] = _mix(_mix(total) ^ colours[vertex])


@kernel
def _refine(adjacency: Array, labels: Array, roles: Array, d: int) -> int:
    n = len(roles)
    colours, refined, table = np.empty(n, np.uint64), np.empty(n, np.uint64), np.empty(2 * n + 1, np.uint64)
    for vertex in range(n):
        colours[vertex] = _mix(u64(labels[vertex, 0] << 18 | labels[vertex, 1] << 2 | roles[vertex]))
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
