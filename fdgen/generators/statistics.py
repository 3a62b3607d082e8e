"""Integer statistics of a graph that give flow away, unless graphs with and without flow share them.

Changing any of them changes the rows of matched datasets.

- `statistics` counts those that NAMES lists. None depends on the weights.
- `boundary_ranks` gives the RANKS of the blocks of G that join a side of the boundary to the rest.
- `finer_statistics` are shared by the pairs of a core, and by those of sparse graphs with Pauli and Z-like vertices.

The NAMES are counted into a vector `found`, on a graph whose neighbourhoods are sets of bits. Loops over all pairs of
vertices multiply by a bool, or add one, since a branch on random edges would often be mispredicted.
"""

from collections.abc import Hashable, Iterable
from itertools import product
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.dense import rank, row_reduce, submatrix
from fdgen.algebra.jit import allocator, i64, kernel, routine, u64
from fdgen.model.graph import INPUT, INTERNAL, OUTPUT, OpenGraph, field_of, held_adjacency
from fdgen.model.vertices import PAULI, Z_LIKE, kinds_of

# The groups of vertices. "Z-like" holds the internal vertices that are Z-like, and "X-like" the planar internal ones
# that are not. A vertex may be in two groups: an input may be an output, and a Pauli vertex an input or Z-like.
_GROUPS = ("inputs", "outputs", "Z-like", "Pauli", "X-like")
_INPUTS, _OUTPUTS, _Z_LIKE_VERTICES, _PAULI_VERTICES, _X_LIKE_VERTICES = range(len(_GROUPS))
_GROUP_COUNT = len(_GROUPS)

# The sides of the boundary. They are the first two groups, and are numbered as those.
_SIDES = ("inputs", "outputs")

# A line is a row or a column of a matrix, taken as the set of places at which it is not zero.
# M stands here for its block without the rows and the columns of the Z-like vertices.
_LINES = ("rows of G", "rows of M", "columns of M")
_ROWS_OF_G, _ROWS_OF_M, _COLUMNS_OF_M = range(len(_LINES))

# The first of the NAMES. The variants of a dense graph hardly ever share more than these.
COARSE = ["triangles", *(f"{name} of {group}" for group, name in product(_GROUPS, ("leaves", "squared degrees")))]

NAMES = [
    *COARSE,
    "4-cycles",
    "most common neighbours",
    *(f"{name} {lines}" for lines, name in product(_LINES, ("empty", "single", "twin"))),
    *(
        f"{name} from the {side}"
        for side, name in product(_SIDES, ("unreached", "farthest", "distances", "other side"))
    ),
    *(f"neighbours' degrees of {group}" for group in _GROUPS),
    *(
        f"{name} from {group} to {other}"
        for group, other, name in product(_GROUPS, _GROUPS, ("edges", "no edge", "squared edges"))
    ),
    "kinds of neighbourhood",
    "commonest neighbourhood",
]

# A block "to X-like vertices" leaves out the columns of the internal vertices that are Z-like.
RANKS = [
    "rank across the inputs",
    "rank across the inputs to X-like vertices",
    "rank across the outputs",
    "rank across the outputs to X-like vertices",
]


def statistics(graph: OpenGraph) -> Array:
    """The graph's statistics, in the order of NAMES."""
    found = np.zeros(len(NAMES), np.int64)
    _count_all(held_adjacency(graph), kinds_of(graph), found)
    return found


def boundary_ranks(graph: OpenGraph) -> list[int]:
    """The graph's ranks, in the order of RANKS."""
    kinds = kinds_of(graph)
    is_z_like = (kinds & Z_LIKE) != 0
    ranks = []
    for side in (INPUT, OUTPUT):
        is_on_side = (kinds & side) != 0
        (rows,) = is_on_side.nonzero()
        (x_like,) = (~is_on_side & ~is_z_like).nonzero()
        (z_like,) = (~is_on_side & is_z_like).nonzero()
        # With the X-like columns first, one elimination gives both ranks.
        block = submatrix(held_adjacency(graph), rows, np.concatenate([x_like, z_like]))
        pivots = row_reduce(field_of(graph), block).pivots
        ranks += [len(pivots), int(np.count_nonzero(pivots < len(x_like)))]
    return ranks


def finer_statistics(graph: OpenGraph) -> Hashable:
    linked = held_adjacency(graph) != 0
    return _neighbourhoods(graph, linked), _unweighted_rank(graph, linked)


def _neighbourhoods(graph: OpenGraph, linked: Array) -> Hashable:
    """For each vertex, its colour and how many neighbours it has of each colour, in a canonical order."""
    # A colour says a vertex's kind, and which parts of its label are zero.
    has_x_part, has_z_part = (graph.labels != 0).T
    colours = 4 * kinds_of(graph) + 2 * has_x_part + has_z_part
    has_colour = colours[:, None] == np.unique(colours)
    counts = linked.astype(np.int64) @ has_colour
    return tuple(sorted(map(bytes, np.column_stack([colours, counts]))))


def _unweighted_rank(graph: OpenGraph, linked: Array) -> int:
    """The rank of M's block without the Z-like vertices, if each weight were 1. Its singular values show that."""
    kinds = kinds_of(graph)
    is_row = (kinds & (OUTPUT | Z_LIKE)) == 0
    is_column = (kinds & (INPUT | Z_LIKE)) == 0
    field = field_of(graph)
    return rank(field, np.ascontiguousarray(linked[is_row][:, is_column], field.dtype))


# The place of each statistic among the NAMES


def _places(prefix: str, endings: Iterable[str]) -> Array:
    return np.array([NAMES.index(f"{prefix} {ending}") for ending in endings])


def _places_by_two_groups(name: str) -> Array:
    return np.array([_places(f"{name} from {group} to", _GROUPS) for group in _GROUPS])


# Matching needs no more than equality, so each triangle stays counted three times, and each 4-cycle four times.
_TRIANGLES = NAMES.index("triangles")
_FOUR_CYCLES = NAMES.index("4-cycles")
_MOST_COMMON_NEIGHBOURS = NAMES.index("most common neighbours")  # The most neighbours that two vertices share.

# Indexed by the kind of line: how many lines have no entry, have one entry, and equal an earlier line.
_EMPTY_LINES = _places("empty", _LINES)
_SINGLE_LINES = _places("single", _LINES)
_TWIN_LINES = _places("twin", _LINES)

# Indexed by the side from which distances are measured.
_UNREACHED = _places("unreached from the", _SIDES)  # How many vertices have no path to that side.
_FARTHEST = _places("farthest from the", _SIDES)  # The largest distance of a vertex that has such a path.
_DISTANCES = _places("distances from the", _SIDES)  # The sum of those distances.
_DISTANCES_OF_OTHER_SIDE = _places("other side from the", _SIDES)  # The same sum over the other side alone.

# Indexed by a group. Each is a sum over the vertices of that group.
_LEAVES = _places("leaves of", _GROUPS)  # A vertex counts if it has one neighbour.
_SQUARED_DEGREES = _places("squared degrees of", _GROUPS)
_NEIGHBOURS_DEGREES = _places("neighbours' degrees of", _GROUPS)  # A vertex adds the degrees of all its neighbours.

# Indexed by two groups. A vertex of the first that has k neighbours in the second adds k to the _EDGES,
# and k² to the _SQUARED_EDGES. It counts among those _WITHOUT_EDGE if k is 0.
_EDGES = _places_by_two_groups("edges")
_WITHOUT_EDGE = _places_by_two_groups("no edge")
_SQUARED_EDGES = _places_by_two_groups("squared edges")

# Two vertices have the same kind of neighbourhood if they are in the same groups, and have equally many
# neighbours in each group. These are the number of such kinds, and the most vertices that one kind has.
_KINDS_OF_NEIGHBOURHOOD = NAMES.index("kinds of neighbourhood")
_COMMONEST_NEIGHBOURHOOD = NAMES.index("commonest neighbourhood")


# Counting


# The key of a kind of neighbourhood has its counts as digits in this base, which is a prime.
_KEY_BASE = 4099


class SetGraph(NamedTuple):
    """A graph without its weights. A set is an array of 64-bit words: vertex v is bit v % 64 of word v // 64."""

    kinds: Array  # As `kinds_of` gives them.
    neighbours: Array  # A set for each vertex.
    groups: Array  # A set for each of the _GROUPS.
    everyone: Array
    rows_of_m: Array  # The set of the non-outputs, without the group of Z-like vertices.
    columns_of_m: Array  # The set of the non-inputs, without that group.


class _Lines(NamedTuple):
    """The rows or the columns of a block of G. The line of one of the `vertices` holds its neighbours `within`."""

    kind: int  # _ROWS_OF_G, _ROWS_OF_M or _COLUMNS_OF_M.
    vertices: Array
    within: Array


@kernel
def _count_all(adjacency: Array, kinds: Array, found: Array) -> None:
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
    _count_lines(graph, _Lines(i64(_ROWS_OF_G), graph.everyone, graph.everyone), keys, found)
    _count_lines(graph, _Lines(i64(_ROWS_OF_M), graph.rows_of_m, graph.columns_of_m), keys, found)
    _count_lines(graph, _Lines(i64(_COLUMNS_OF_M), graph.columns_of_m, graph.rows_of_m), keys, found)
    _measure_distances(graph, i64(_INPUTS), two_sets, found)
    _measure_distances(graph, i64(_OUTPUTS), two_sets, found)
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
    found[_TRIANGLES] = triangles
    found[_FOUR_CYCLES] = four_cycles
    found[_MOST_COMMON_NEIGHBOURS] = most_common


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
            found[_EMPTY_LINES[lines.kind]] += 1
        if entries == 1:
            found[_SINGLE_LINES[lines.kind]] += 1
        keys[line] = _hash_common(neighbours, lines.within)
        if _earlier_copies(keys, line) > 0:
            found[_TWIN_LINES[lines.kind]] += 1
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
    """A breadth-first search from the group _INPUTS or _OUTPUTS."""
    n = len(graph.kinds)
    other_side = graph.groups[_OUTPUTS if side == _INPUTS else _INPUTS]
    nearer = two_sets[0]  # The vertices at less than `distance` from the side.
    reached = two_sets[1]  # Those at no more than `distance`.
    _clear(nearer)
    _clear(reached)
    _add_all(reached, graph.groups[side])
    distance = 0
    while size_of(reached) > size_of(nearer):
        at_this_distance = size_of(reached) - size_of(nearer)
        of_other_side = count_common(reached, other_side) - count_common(nearer, other_side)
        found[_FARTHEST[side]] = distance
        found[_DISTANCES[side]] += distance * at_this_distance
        found[_DISTANCES_OF_OTHER_SIDE[side]] += distance * of_other_side

        distance += 1
        _add_all(nearer, reached)
        for vertex in range(n):
            if contains(nearer, vertex):
                _add_all(reached, graph.neighbours[vertex])
    found[_UNREACHED[side]] = n - size_of(reached)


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
        for group in range(_GROUP_COUNT):
            if contains(graph.groups[group], vertex):
                found[_SQUARED_DEGREES[group]] += degrees[vertex] ** 2
                found[_NEIGHBOURS_DEGREES[group]] += neighbours_degrees
                if degrees[vertex] == 1:
                    found[_LEAVES[group]] += 1


@routine
def _count_edges_between_groups(graph: SetGraph, found: Array) -> None:
    for group in range(_GROUP_COUNT):
        for vertex in range(len(graph.kinds)):
            if not contains(graph.groups[group], vertex):
                continue
            for other_group in range(_GROUP_COUNT):
                edges = count_common(graph.neighbours[vertex], graph.groups[other_group])
                found[_EDGES[group, other_group]] += edges
                found[_SQUARED_EDGES[group, other_group]] += edges**2
                if edges == 0:
                    found[_WITHOUT_EDGE[group, other_group]] += 1


@routine
def _count_kinds_of_neighbourhood(graph: SetGraph, keys: Array, found: Array) -> None:
    for vertex in range(len(graph.kinds)):
        key = u64(graph.kinds[vertex])
        for group in range(_GROUP_COUNT):
            edges = count_common(graph.neighbours[vertex], graph.groups[group])
            key = key * u64(_KEY_BASE) + u64(edges)
        keys[vertex] = key
        earlier_copies = _earlier_copies(keys, vertex)
        if earlier_copies == 0:
            found[_KINDS_OF_NEIGHBOURHOOD] += 1
        found[_COMMONEST_NEIGHBOURHOOD] = max(found[_COMMONEST_NEIGHBOURHOOD], earlier_copies + 1)


# Sets of vertices as bits


@allocator
def set_graph(adjacency: Array, kinds: Array) -> SetGraph:
    n = len(kinds)
    words = n // 64 + 1
    neighbours = np.zeros((n, words), np.uint64)
    groups = np.zeros((_GROUP_COUNT, words), np.uint64)
    everyone = np.zeros(words, np.uint64)
    rows_of_m = np.zeros(words, np.uint64)
    columns_of_m = np.zeros(words, np.uint64)
    graph = SetGraph(kinds, neighbours, groups, everyone, rows_of_m, columns_of_m)
    for vertex in range(n):
        _enter_vertex(graph, adjacency, vertex)
    return graph


@routine
def _enter_vertex(graph: SetGraph, adjacency: Array, vertex: int) -> None:
    """Fill the vertex's set of neighbours, and put the vertex into the sets that its kind belongs to."""
    neighbours = graph.neighbours[vertex]
    for other in range(len(adjacency)):
        if adjacency[vertex, other]:
            _toggle(neighbours, other)

    kind = graph.kinds[vertex]
    if kind & INPUT:
        _toggle(graph.groups[_INPUTS], vertex)
    if kind & OUTPUT:
        _toggle(graph.groups[_OUTPUTS], vertex)
    if kind & Z_LIKE:
        _toggle(graph.groups[_Z_LIKE_VERTICES], vertex)
    if kind & PAULI:
        _toggle(graph.groups[_PAULI_VERTICES], vertex)
    if kind == INTERNAL:
        _toggle(graph.groups[_X_LIKE_VERTICES], vertex)

    _toggle(graph.everyone, vertex)
    if not kind & (OUTPUT | Z_LIKE):
        _toggle(graph.rows_of_m, vertex)
    if not kind & (INPUT | Z_LIKE):
        _toggle(graph.columns_of_m, vertex)


@routine
def toggle_edge(graph: SetGraph, u: int, v: int) -> None:
    """Add the edge if it is missing, and remove it if it is there."""
    _toggle(graph.neighbours[u], v)
    _toggle(graph.neighbours[v], u)


@routine
def _toggle(vertices: Array, vertex: int) -> None:
    vertices[vertex // 64] ^= u64(1) << u64(vertex % 64)


@routine
def contains(vertices: Array, vertex: int) -> bool:
    return bool((vertices[vertex // 64] >> u64(vertex % 64)) & u64(1))


@routine
def _clear(vertices: Array) -> None:
    for word in range(len(vertices)):
        vertices[word] = 0


@routine
def _add_all(vertices: Array, added: Array) -> None:
    for word in range(len(vertices)):
        vertices[word] |= added[word]


@routine
def size_of(vertices: Array) -> int:
    return count_common(vertices, vertices)


@routine
def count_common(first: Array, second: Array) -> int:
    """The number of vertices that are in both sets."""
    total = i64(0)
    for word in range(len(first)):
        total += _count_bits(first[word] & second[word])
    return total


@routine
def _hash_common(first: Array, second: Array) -> int:
    """A word that stands for the vertices in both sets. Two different sets all but never get the same one."""
    key = u64(0)
    for word in range(len(first)):
        key = key * u64(0x9E3779B97F4A7C15) + (first[word] & second[word])
    return key


@routine
def _count_bits(bits: int) -> int:
    """The bits are added up within fields of 2, then 4, then 8 bits. The product adds all bytes into the top one."""
    twos = bits - ((bits >> u64(1)) & u64(0x5555555555555555))
    fours = (twos & u64(0x3333333333333333)) + ((twos >> u64(2)) & u64(0x3333333333333333))
    eights = (fours + (fours >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)
    return i64((eights * u64(0x0101010101010101)) >> u64(56))
