"""Integer statistics of a graph that give flow away, unless both classes share them.

Changing them changes the rows of every matched dataset.
"""

import numpy as np

from fdgen.algebra.elimination import rank
from fdgen.algebra.jit import Array, allocator, i64, kernel, routine, u64
from fdgen.model.graph import INPUT, OUTPUT, PAULI, Z_LIKE, OpenGraph, field_of, kinds_of, submatrix

_GROUPS = {"inputs": INPUT, "outputs": OUTPUT, "Z-like": Z_LIKE, "Pauli": PAULI, "X-like": 0}
_BITS = np.array(list(_GROUPS.values()))
_GROUP_COUNT = len(_GROUPS)
# Dense graphs hardly ever share more than the first of these.
COARSE = ["triangles", *(f"{name} of {group}" for group in _GROUPS for name in ("leaves", "squared degrees"))]
NAMES = [
    *COARSE,
    "4-cycles",
    "most common neighbours",
    *(
        f"{name} {lines}"
        for lines in ("rows of G", "rows of M", "columns of M")
        for name in ("empty", "single", "twin")
    ),
    *(
        f"{name} from the {side}"
        for side in ("inputs", "outputs")
        for name in ("unreached", "farthest", "distances", "other side")
    ),
    *(f"neighbours' degrees of {group}" for group in _GROUPS),
    *(
        f"{name} from {group} to {other}"
        for group in _GROUPS
        for other in _GROUPS
        for name in ("edges", "no edge", "squared edges")
    ),
    "kinds of neighbourhood",
    "commonest neighbourhood",
]
RANKS = [f"rank across the {side}{part}" for side in ("inputs", "outputs") for part in ("", " to X-like vertices")]
COUNT, _COARSE_COUNT = len(NAMES), len(COARSE)


def statistics(graph: OpenGraph) -> Array:
    """By NAMES."""
    found = np.zeros(COUNT, np.int64)
    _fill(graph.adjacency, kinds_of(graph), found)
    return found


def boundary_ranks(graph: OpenGraph) -> list[int]:
    """By RANKS."""
    kinds = kinds_of(graph)
    sides = [(kinds & side != 0, keep) for side in (INPUT, OUTPUT) for keep in (True, kinds & Z_LIKE == 0)]
    blocks = (submatrix(graph.adjacency, side.nonzero()[0], (~side & keep).nonzero()[0]) for side, keep in sides)
    return [rank(field_of(graph), block) for block in blocks]


@kernel
def _fill(adjacency: Array, kinds: Array, found: Array) -> None:
    fill_statistics(as_sets(adjacency, kinds), kinds, found)


@allocator
def as_sets(adjacency: Array, kinds: Array) -> Array:
    """Vertex sets as bits: each neighbourhood, each group, everyone, M's rows, its columns, and two spare."""
    n = len(kinds)
    sets = np.zeros((n + _GROUP_COUNT + 5, n // 64 + 1), np.uint64)
    for vertex, kind in enumerate(kinds):
        for other in range(n):
            if adjacency[vertex, other]:
                toggle(sets, vertex, other)
        for group in range(_GROUP_COUNT):
            if _belongs(kind, group):
                toggle(sets, n + group, vertex)
        for place, excluded in enumerate((0, OUTPUT | Z_LIKE, INPUT | Z_LIKE)):
            if not kind & excluded:
                toggle(sets, n + _GROUP_COUNT + place, vertex)
    return sets


@routine
def toggle(sets: Array, row: int, vertex: int) -> None:
    sets[row, vertex // 64] ^= u64(1) << u64(vertex % 64)


@routine
def _has(sets: Array, row: int, vertex: int) -> bool:
    return bool(sets[row, vertex // 64] >> u64(vertex % 64) & u64(1))


@routine
def _belongs(kind: int, group: int) -> bool:
    return bool(kind & _BITS[group] if _BITS[group] else kind == 0)


@routine
def _shared(sets: Array, first: int, second: int) -> int:
    total = i64(0)
    for word in range(sets.shape[1]):
        bits = sets[first, word] & sets[second, word]
        bits -= bits >> u64(1) & u64(0x5555555555555555)
        bits = (bits & u64(0x3333333333333333)) + (bits >> u64(2) & u64(0x3333333333333333))
        total += i64(((bits + (bits >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)) * u64(0x0101010101010101) >> u64(56))
    return total


@allocator
def fill_statistics(sets: Array, kinds: Array, found: Array) -> None:
    """Add to the zeroed `found`, in the order of NAMES."""
    n, keys, degrees = len(kinds), np.empty(len(kinds), np.uint64), np.empty(len(kinds), np.int64)
    everyone, place = n + _GROUP_COUNT, _COARSE_COUNT + 2
    for vertex in range(n):
        degrees[vertex] = _shared(sets, vertex, vertex)
        for other in range(vertex):
            common = _shared(sets, vertex, other)
            found[0] += common * _has(sets, vertex, other)
            found[_COARSE_COUNT] += common * (common - 1)
            found[_COARSE_COUNT + 1] = max(found[_COARSE_COUNT + 1], common)
    for lines, within in ((everyone, everyone), (everyone + 1, everyone + 2), (everyone + 2, everyone + 1)):
        _count_twins(sets, lines, within, keys, found[place:])
        place += 3
    for side in range(2):
        _measure_distances(sets, n, side, found[place:])
        place += 4
    _count_neighbours(sets, kinds, degrees, keys, found, place)


@routine
def _count_twins(sets: Array, lines: int, within: int, keys: Array, found: Array) -> None:
    count = 0
    for vertex in range(len(keys)):
        if _has(sets, lines, vertex):
            size, keys[count] = _shared(sets, vertex, within), 0
            for word in range(sets.shape[1]):
                keys[count] = keys[count] * u64(0x9E3779B97F4A7C15) + (sets[vertex, word] & sets[within, word])
            found[0], found[1] = found[0] + (size == 0), found[1] + (size == 1)
            found[2] += _repeats(keys, count) > 0
            count += 1


@routine
def _repeats(keys: Array, place: int) -> int:
    count = 0
    for earlier in range(place):
        count += keys[earlier] == keys[place]
    return count


@routine
def _measure_distances(sets: Array, n: int, side: int, found: Array) -> None:
    reached, wider, distance = len(sets) - 2, len(sets) - 1, 0
    for word in range(sets.shape[1]):
        sets[reached, word], sets[wider, word] = 0, sets[n + side, word]
    while _shared(sets, wider, wider) > _shared(sets, reached, reached):
        found[1] = distance
        found[2] += distance * (_shared(sets, wider, wider) - _shared(sets, reached, reached))
        found[3] += distance * (_shared(sets, wider, n + 1 - side) - _shared(sets, reached, n + 1 - side))
        for word in range(sets.shape[1]):
            sets[reached, word] = sets[wider, word]
        for vertex in range(n):
            for word in range(sets.shape[1] * _has(sets, reached, vertex)):
                sets[wider, word] |= sets[vertex, word]
        distance += 1
    found[0] = n - _shared(sets, reached, reached)


@routine
def _count_neighbours(sets: Array, kinds: Array, degrees: Array, keys: Array, found: Array, place: int) -> None:
    n = len(kinds)
    for vertex, kind in enumerate(kinds):
        around, keys[vertex] = i64(0), kind
        for other in range(n):
            around += degrees[other] * _has(sets, vertex, other)
        for group in range(_GROUP_COUNT):
            keys[vertex] = keys[vertex] * u64(4099) + u64(_shared(sets, vertex, n + group))
            if _belongs(kind, group):
                found[1 + 2 * group] += degrees[vertex] == 1
                found[2 + 2 * group] += degrees[vertex] ** 2
                found[place + group] += around
                for other in range(_GROUP_COUNT):
                    edges, at = (
                        _shared(sets, vertex, n + other),
                        place + _GROUP_COUNT + 3 * (_GROUP_COUNT * group + other),
                    )
                    found[at], found[at + 1], found[at + 2] = (
                        found[at] + edges,
                        found[at + 1] + (edges == 0),
                        found[at + 2] + edges**2,
                    )
        found[COUNT - 2] += _repeats(keys, vertex) == 0
        found[COUNT - 1] = max(found[COUNT - 1], _repeats(keys, vertex) + 1)
