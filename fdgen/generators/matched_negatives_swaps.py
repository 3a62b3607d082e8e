"""Edge swaps that keep every degree, and the number of edges between any two kinds of vertex.

The kinds are those of `kinds_of`. The matrix G may be dense or compressed, and the draws are the same for both.
"""

from typing import NamedTuple

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import Compressed, dense_or_compressed, value_at
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.algebra.streams import Stream, below

_CANDIDATES = 96
_NO_VERTEX = -1


class Swap(NamedTuple):
    """The edges a–b and c–e become a–e and c–b, with the weights that a and c had. a and c are of one kind."""

    a: int
    b: int
    c: int
    e: int


NO_SWAP = Swap(_NO_VERTEX, _NO_VERTEX, _NO_VERTEX, _NO_VERTEX)


def _cost(adjacency: Array | Compressed, stream: Stream, kinds: Array) -> float:
    steps_per_candidate = 10 if isinstance(adjacency, Compressed) else len(kinds)
    return _CANDIDATES * steps_per_candidate


@kernel_costing(_cost)
def draw_swap(adjacency: Array | Compressed, stream: Stream, kinds: Array) -> Swap:
    """`best_swap`, for callers in Python."""
    return best_swap(adjacency, stream, kinds)


@routine
def best_swap(adjacency: Array | Compressed, stream: Stream, kinds: Array) -> Swap:
    """Of several random swaps, the one that changes the number of triangles least; or NO_SWAP if none was found."""
    n = len(kinds)
    best = NO_SWAP
    least_change = n * n
    for _ in range(_CANDIDATES):
        a = below(stream, n)
        c = below(stream, n)
        if kinds[a] != kinds[c]:
            continue
        b = _own_neighbour(adjacency, stream, a, c)
        e = _own_neighbour(adjacency, stream, c, a)
        if b == _NO_VERTEX or e == _NO_VERTEX:
            continue
        swap = Swap(a, b, c, e)
        change = abs(_triangle_change(adjacency, swap))
        if change < least_change:
            best = swap
            least_change = change
        if change == 0:
            break
    return best


@routine
def _triangle_change(adjacency: Array | Compressed, swap: Swap) -> int:
    a, b, c, e = swap
    gained = _common_neighbours(adjacency, a, e) + _common_neighbours(adjacency, c, b)
    lost = _common_neighbours(adjacency, a, b) + _common_neighbours(adjacency, c, e)
    # Paths through the two old edges were counted as gains, but those edges go, so they close no triangle.
    if value_at(adjacency, a, c) != 0:
        gained -= 2
    if value_at(adjacency, b, e) != 0:
        gained -= 2
    return i64(gained - lost)


def _dense_own_neighbour(adjacency: Array, stream: Stream, vertex: int, rival: int) -> int:
    """A uniform neighbour of the vertex that is neither the rival nor adjacent to it, or _NO_VERTEX.

    Both loops add up bools. The edges are random, so a branch on them would often be mispredicted.
    """
    count = i64(0)
    for other in range(len(adjacency)):
        count += (adjacency[vertex, other] != 0) & (adjacency[rival, other] == 0)
    if adjacency[vertex, rival] != 0:
        count -= 1  # The rival itself was counted.
    if count == 0:
        return _NO_VERTEX
    to_skip = below(stream, count)
    other = -1
    while to_skip >= 0:
        other += 1
        to_skip -= (adjacency[vertex, other] != 0) & (adjacency[rival, other] == 0) & (other != rival)
    return other


def _sparse_own_neighbour(adjacency: Compressed, stream: Stream, vertex: int, rival: int) -> int:
    neighbours = adjacency.columns[adjacency.starts[vertex] : adjacency.starts[vertex + 1]]
    count = i64(0)
    for other in neighbours:
        if _is_apart_from(adjacency, rival, i64(other)):
            count += 1
    if count == 0:
        return _NO_VERTEX
    to_skip = below(stream, count)
    for other in neighbours:
        if _is_apart_from(adjacency, rival, i64(other)):
            if to_skip == 0:
                return i64(other)
            to_skip -= 1
    return _NO_VERTEX


@routine
def _is_apart_from(adjacency: Compressed, u: int, v: int) -> bool:
    """Whether the two vertices are neither the same nor adjacent."""
    return bool(u != v and value_at(adjacency, u, v) == 0)


def _dense_common_neighbours(adjacency: Array, u: int, v: int) -> int:
    count = 0
    for other in range(len(adjacency)):
        count += (adjacency[u, other] != 0) & (adjacency[v, other] != 0)  # With no branch, the loop is vectorised.
    return count


def _sparse_common_neighbours(adjacency: Compressed, u: int, v: int) -> int:
    count = 0
    for other in adjacency.columns[adjacency.starts[u] : adjacency.starts[u + 1]]:
        if value_at(adjacency, v, i64(other)) != 0:
            count += 1
    return count


_own_neighbour = dense_or_compressed(_dense_own_neighbour, _sparse_own_neighbour)
_common_neighbours = dense_or_compressed(_dense_common_neighbours, _sparse_common_neighbours)
