"""Edge swaps that keep every degree, and the number of edges between any two kinds of vertex."""

from typing import Any

from fdgen.algebra.compressed import Compressed, dense_or_compressed, value_at
from fdgen.algebra.jit import Array, i64, kernel_costing, routine
from fdgen.algebra.streams import Stream, below

_CANDIDATES = 96


Swap = tuple[int, int, int, int]


@kernel_costing(
    lambda adjacency, stream, kinds: _CANDIDATES * (10 if isinstance(adjacency, Compressed) else len(kinds))
)
def draw_swap(adjacency: Any, stream: Stream, kinds: Array) -> Swap:
    return best_swap(adjacency, stream, kinds)


@routine
def best_swap(adjacency: Any, stream: Stream, kinds: Array) -> Swap:
    """Edges a b and c e that can become a e and c b, for a and c of one kind; or -1s.

    Of several candidates, the one that changes the number of triangles least is taken.
    """
    n = len(kinds)
    best, least = (-1, -1, -1, -1), n * n
    for _ in range(_CANDIDATES):
        a, c = below(stream, n), below(stream, n)
        if kinds[a] != kinds[c]:
            continue
        b, e = own_neighbour(adjacency, stream, a, c), own_neighbour(adjacency, stream, c, a)
        if b < 0 or e < 0:
            continue
        change = abs(_triangle_change(adjacency, a, b, c, e))
        if change < least:
            best, least = (a, b, c, e), change
        if change == 0:
            break
    return best


def _dense_own_neighbour(adjacency: Array, stream: Stream, vertex: int, rival: int) -> int:
    """A uniform neighbour of the vertex that is neither the rival nor adjacent to it, or -1."""
    count = -i64(adjacency[vertex, rival] != 0)
    for other in range(len(adjacency)):
        count += (adjacency[vertex, other] != 0) & (adjacency[rival, other] == 0)
    if count == 0:
        return -1
    count, other = below(stream, count), -1
    while count >= 0:
        other += 1
        count -= (adjacency[vertex, other] != 0) & (adjacency[rival, other] == 0) & (other != rival)
    return other


def _sparse_own_neighbour(adjacency: Compressed, stream: Stream, vertex: int, rival: int) -> int:
    neighbours, count = adjacency.columns[adjacency.starts[vertex] : adjacency.starts[vertex + 1]], 0
    for other in neighbours:
        count += other != rival and value_at(adjacency, rival, i64(other)) == 0
    count = below(stream, count) if count else 0
    for other in neighbours:
        count -= other != rival and value_at(adjacency, rival, i64(other)) == 0
        if count < 0:
            return i64(other)
    return -1


def _dense_common(adjacency: Array, u: int, v: int) -> int:
    count = 0
    for other in range(len(adjacency)):
        count += (adjacency[u, other] != 0) & (adjacency[v, other] != 0)
    return count


def _sparse_common(adjacency: Compressed, u: int, v: int) -> int:
    count = 0
    for other in adjacency.columns[adjacency.starts[u] : adjacency.starts[u + 1]]:
        count += value_at(adjacency, v, i64(other)) != 0
    return count


own_neighbour = dense_or_compressed(_dense_own_neighbour, _sparse_own_neighbour)
_common_neighbours = dense_or_compressed(_dense_common, _sparse_common)


@routine
def _triangle_change(adjacency: Any, a: int, b: int, c: int, e: int) -> int:
    gained = _common_neighbours(adjacency, a, e) + _common_neighbours(adjacency, c, b)
    lost = _common_neighbours(adjacency, a, b) + _common_neighbours(adjacency, c, e)
    # The paths through the swapped edges themselves close no triangle.
    return i64(gained - lost - 2 * (i64(value_at(adjacency, a, c) != 0) + i64(value_at(adjacency, b, e) != 0)))
