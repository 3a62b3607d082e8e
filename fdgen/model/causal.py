"""Causal flow: every measured vertex is X-like and is corrected by one neighbour alone."""

import numpy as np

from fdgen.algebra.jit import Array, kernel, routine
from fdgen.model.graph import INPUT, OUTPUT, OpenGraph, checked_graph, roles_of


def has_causal_flow(graph: OpenGraph) -> bool:
    """Whether the graph has causal flow. Takes O(n²)."""
    return _solves_all(checked_graph(graph).adjacency, graph.labels, roles_of(graph))


@kernel
def _solves_all(adjacency: Array, labels: Array, roles: Array) -> bool:
    n = len(roles)
    unsolved, open_neighbours = np.zeros(n, np.bool_), np.zeros(n, np.int32)
    left = 0
    for vertex in range(n):
        if labels[vertex, 0]:
            return False
        if not roles[vertex] & OUTPUT:
            unsolved[vertex] = True
            left += 1
            for other in range(n):
                open_neighbours[other] += adjacency[vertex, other] != 0
    while left:
        vertex = _correctable(adjacency, roles, unsolved, open_neighbours)
        if vertex < 0:
            return False
        unsolved[vertex] = False
        left -= 1
        for other in range(n):
            open_neighbours[other] -= adjacency[vertex, other] != 0
    return True


@routine
def _correctable(adjacency: Array, roles: Array, unsolved: Array, open_neighbours: Array) -> int:
    """A vertex that is the only unsolved neighbour of some solved non-input, or -1."""
    for corrector in range(len(roles)):
        if open_neighbours[corrector] == 1 and not unsolved[corrector] and not roles[corrector] & INPUT:
            for vertex in range(len(roles)):
                if unsolved[vertex] and adjacency[corrector, vertex]:
                    return vertex
    return -1
