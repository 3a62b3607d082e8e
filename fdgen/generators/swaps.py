"""Edge swaps that keep every degree, and the number of edges between any two kinds of vertex."""

from fdgen.algebra.jit import Array, i64, kernel, routine
from fdgen.algebra.streams import Stream, below

_CANDIDATES = 96


@kernel
def swap_edges(stream: Stream, adjacency: Array, kinds: Array) -> bool:
    """Turn edges a b and c e into a e and c b, for a and c of one kind. False if none was found.

    Of several candidates, the one that changes the number of triangles least is taken.
    """
    n = len(kinds)
    best, least = (-1, -1, -1, -1), n * n
    for _ in range(_CANDIDATES):
        a, c = below(stream, n), below(stream, n)
        if kinds[a] != kinds[c]:
            continue
        b, e = _own_neighbour(stream, adjacency, a, c), _own_neighbour(stream, adjacency, c, a)
        if b < 0 or e < 0:
            continue
        change = abs(_triangle_change(adjacency, a, b, c, e))
        if change < least:
            best, least = (a, b, c, e), change
        if change == 0:
            break
    a, b, c, e = best
    if a < 0:
        return False
    adjacency[a, e] = adjacency[e, a] = adjacency[a, b]
    adjacency[c, b] = adjacency[b, c] = adjacency[c, e]
    adjacency[a, b] = adjacency[b, a] = adjacency[c, e] = adjacency[e, c] = 0
    return True


@routine
def _own_neighbour(stream: Stream, adjacency: Array, vertex: int, rival: int) -> int:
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


@routine
def _triangle_change(adjacency: Array, a: int, b: int, c: int, e: int) -> int:
    # The paths through the swapped edges themselves close no triangle.
    change = -2 * (i64(adjacency[a, c] != 0) + i64(adjacency[b, e] != 0))
    for other in range(len(adjacency)):
        left = i64(adjacency[a, other] != 0) - i64(adjacency[c, other] != 0)
        change += left * (i64(adjacency[e, other] != 0) - i64(adjacency[b, other] != 0))
    return change
