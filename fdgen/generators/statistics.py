"""Counting the statistics. `found` is the vector of all of them, in which `names.py` gives each its place.

The loops over all pairs of vertices multiply by a bool, or add one, where an `if` would be plainer.
The edges are random, so a branch on them would often be mispredicted.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import allocator, i64, kernel, routine, u64
from fdgen.generators import statistics_statistics_names
from fdgen.generators.statistics_statistics_vertex_sets import (
    SetGraph,
    add_all,
    clear,
    contains,
    count_common,
    hash_common,
    set_graph,
    size_of,
)
from fdgen.model.graph import OpenGraph, held_adjacency
from fdgen.model.vertices import kinds_of

# The key of a kind of neighbourhood has its counts as digits in this base, which is a prime.
_KEY_BASE = 4099


class _Lines(NamedTuple):
    """The rows or the columns of a block of G. The line of one of the `vertices` holds its neighbours `within`."""

    kind: int  # ROWS_OF_G, ROWS_OF_M or COLUMNS_OF_M.
    vertices: Array
    within: Array


def statistics(graph: OpenGraph) -> Array:
    """The graph's statistics, in the order of NAMES."""
    found = np.zeros(len(statistics_statistics_names.NAMES), np.int64)
    _fill(held_adjacency(graph), kinds_of(graph), found)
    return found


@kernel
def _fill(adjacency: Array, kinds: Array, found: Array) -> None:
    fill_statistics(set_graph(adjacency, kinds), found)


@allocator
def fill_statistics(graph: SetGraph, found: Array) -> None:
    """Count every statistic into `found`, which must hold zeros."""
    n = len(graph.kinds)
    # Routines cannot allocate, so their room is made here.
    degrees = np.empty(n, np.int64)
    keys = np.empty(n, np.uint64)
    two_sets = np.empty((2, len(graph.everyone)), np.uint64)

    _count_short_cycles(graph, found)
    _count_lines(graph, _Lines(i64(statistics_statistics_names.ROWS_OF_G), graph.everyone, graph.everyone), keys, found)
    _count_lines(
        graph, _Lines(i64(statistics_statistics_names.ROWS_OF_M), graph.rows_of_m, graph.columns_of_m), keys, found
    )
    _count_lines(
        graph, _Lines(i64(statistics_statistics_names.COLUMNS_OF_M), graph.columns_of_m, graph.rows_of_m), keys, found
    )
    _measure_distances(graph, i64(statistics_statistics_names.INPUTS), two_sets, found)
    _measure_distances(graph, i64(statistics_statistics_names.OUTPUTS), two_sets, found)
    _count_degrees(graph, degrees, found)
    _count_edges_between_groups(graph, found)
    _count_kinds_of_neighbourhood(graph, keys, found)


@routine
def _count_short_cycles(graph: SetGraph, found: Array) -> None:
    """A common neighbour of two adjacent vertices makes a triangle. Two common neighbours of any two make a 4-cycle."""
    triangles = i64(0)
    four_cycles = i64(0)
    most_common = i64(0)
    for vertex in range(len(graph.kinds)):
        neighbours = graph.neighbours[vertex]
        for other in range(vertex):
            common = count_common(neighbours, graph.neighbours[other])
            triangles += common * contains(neighbours, other)
            four_cycles += common * (common - 1)
            most_common = max(most_common, common)
    found[statistics_statistics_names.TRIANGLES] = triangles
    found[statistics_statistics_names.FOUR_CYCLES] = four_cycles
    found[statistics_statistics_names.MOST_COMMON_NEIGHBOURS] = most_common


@routine
def _count_lines(graph: SetGraph, lines: _Lines, keys: Array, found: Array) -> None:
    """Count the lines that are empty, that have a single entry, and that are twins of an earlier one."""
    line = 0
    for vertex in range(len(graph.kinds)):
        if not contains(lines.vertices, vertex):
            continue
        neighbours = graph.neighbours[vertex]
        entries = count_common(neighbours, lines.within)
        if entries == 0:
            found[statistics_statistics_names.EMPTY_LINES[lines.kind]] += 1
        if entries == 1:
            found[statistics_statistics_names.SINGLE_LINES[lines.kind]] += 1
        keys[line] = hash_common(neighbours, lines.within)
        if _earlier_copies(keys, line) > 0:
            found[statistics_statistics_names.TWIN_LINES[lines.kind]] += 1
        line += 1


@routine
def _earlier_copies(keys: Array, place: int) -> int:
    """How many of the keys before this place equal the one at it."""
    count = 0
    for earlier in range(place):
        count += keys[earlier] == keys[place]
    return count


@routine
def _measure_distances(graph: SetGraph, side: int, two_sets: Array, found: Array) -> None:
    """A breadth-first search from the group INPUTS or OUTPUTS."""
    n = len(graph.kinds)
    other_side = graph.groups[
        statistics_statistics_names.OUTPUTS
        if side == statistics_statistics_names.INPUTS
        else statistics_statistics_names.INPUTS
    ]
    nearer = two_sets[0]  # The vertices at less than `distance` from the side.
    reached = two_sets[1]  # Those at no more than `distance`.
    clear(nearer)
    clear(reached)
    add_all(reached, graph.groups[side])
    distance = 0
    while size_of(reached) > size_of(nearer):
        at_this_distance = size_of(reached) - size_of(nearer)
        of_other_side = count_common(reached, other_side) - count_common(nearer, other_side)
        found[statistics_statistics_names.FARTHEST[side]] = distance
        found[statistics_statistics_names.DISTANCES[side]] += distance * at_this_distance
        found[statistics_statistics_names.DISTANCES_OF_OTHER_SIDE[side]] += distance * of_other_side

        distance += 1
        add_all(nearer, reached)
        for vertex in range(n):
            if contains(nearer, vertex):
                add_all(reached, graph.neighbours[vertex])
    found[statistics_statistics_names.UNREACHED[side]] = n - size_of(reached)


@routine
def _count_degrees(graph: SetGraph, degrees: Array, found: Array) -> None:
    n = len(graph.kinds)
    for vertex in range(n):
        degrees[vertex] = size_of(graph.neighbours[vertex])
    for vertex in range(n):
        neighbours = graph.neighbours[vertex]
        neighbours_degrees = i64(0)
        for other in range(n):
            neighbours_degrees += degrees[other] * contains(neighbours, other)
        for group in range(statistics_statistics_names.GROUP_COUNT):
            if contains(graph.groups[group], vertex):
                found[statistics_statistics_names.SQUARED_DEGREES[group]] += degrees[vertex] ** 2
                found[statistics_statistics_names.NEIGHBOURS_DEGREES[group]] += neighbours_degrees
                if degrees[vertex] == 1:
                    found[statistics_statistics_names.LEAVES[group]] += 1


@routine
def _count_edges_between_groups(graph: SetGraph, found: Array) -> None:
    for group in range(statistics_statistics_names.GROUP_COUNT):
        for vertex in range(len(graph.kinds)):
            if not contains(graph.groups[group], vertex):
                continue
            for other_group in range(statistics_statistics_names.GROUP_COUNT):
                edges = count_common(graph.neighbours[vertex], graph.groups[other_group])
                found[statistics_statistics_names.EDGES[group, other_group]] += edges
                found[statistics_statistics_names.SQUARED_EDGES[group, other_group]] += edges**2
                if edges == 0:
                    found[statistics_statistics_names.WITHOUT_EDGE[group, other_group]] += 1


@routine
def _count_kinds_of_neighbourhood(graph: SetGraph, keys: Array, found: Array) -> None:
    for vertex in range(len(graph.kinds)):
        key = u64(graph.kinds[vertex])
        for group in range(statistics_statistics_names.GROUP_COUNT):
            edges = count_common(graph.neighbours[vertex], graph.groups[group])
            key = key * u64(_KEY_BASE) + u64(edges)
        keys[vertex] = key
        earlier_copies = _earlier_copies(keys, vertex)
        if earlier_copies == 0:
            found[statistics_statistics_names.KINDS_OF_NEIGHBOURHOOD] += 1
        found[statistics_statistics_names.COMMONEST_NEIGHBOURHOOD] = max(
            found[statistics_statistics_names.COMMONEST_NEIGHBOURHOOD], earlier_copies + 1
        )
