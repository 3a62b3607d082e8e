"""Gaussian elimination of a sparse matrix, always in a column that the fewest rows hold."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import linked
from fdgen.algebra.compressed import Compressed
from fdgen.algebra.fields import Field
from fdgen.algebra.jit import Array, i64, kernel_costing, routine
from fdgen.algebra.linked import BELOW, COLUMN, COUNT, DONE, HEAD, NEXT, ROW, Allowance, Linked

_BUCKETS = 64
_AFTER, _BEFORE = range(2)


class Span(NamedTuple):
    rank: int
    holds: Array  # For each of the later rows, whether it lies in the span.


def span_of(field: Field, matrix: Compressed, width: int, generators: int, allowance: Allowance) -> Span | None:
    """Of the first `generators` rows. None when fill-in exceeds the allowance."""

    def attempt(allowed: Allowance) -> tuple[int, Span]:
        status, rank, counts = _eliminate(field.d, field.inverses, matrix, width, generators, allowed)
        return status, Span(rank, counts[generators:, COUNT] == 0)

    return linked.within(allowance, len(matrix.columns) * 5 // 4, attempt)


@kernel_costing(lambda d, inverses, matrix, *_: 30 * len(matrix.columns))
def _eliminate(
    d: int, inverses: Array, given: Compressed, width: int, generators: int, allowance: Allowance
) -> tuple[int, int, Array]:
    matrix = linked.new_linked(d, len(given.starts) - 1, width, allowance, i64(0))
    for row in range(len(given.starts) - 1):
        for place in range(given.starts[row], given.starts[row + 1]):
            linked.insert(matrix, row, i64(given.columns[place]), i64(given.values[place]))
    # Rings of columns by their count. The latest to change comes first, which keeps the work in one place.
    rings, touched, rank = np.empty((width + _BUCKETS, 2), np.int32), np.empty(width, np.int32), 0
    for member in range(len(rings)):
        rings[member, _AFTER] = rings[member, _BEFORE] = member
    for column in range(width):
        _file(rings, column, i64(matrix.columns[column, COUNT]))
    while linked.outcome(matrix) == DONE:
        column = _take_sparsest(rings)
        if column < 0:
            break
        pivot = _in_shortest_row(matrix, column, generators)
        if pivot:
            linked.clear_column(matrix, inverses, pivot)
            row, count, rank = i64(matrix.nodes[pivot, ROW]), 0, rank + 1
            node = matrix.rows[row, HEAD]
            while node:
                touched[count], count, node = matrix.nodes[node, COLUMN], count + 1, matrix.nodes[node, NEXT]
            linked.remove_row(matrix, row)
            for other in touched[:count]:
                _file(rings, i64(other), i64(matrix.columns[other, COUNT]))
    return linked.outcome(matrix), rank, matrix.rows


@routine
def _file(rings: Array, column: int, count: int) -> None:
    """Move a column to the front of the ring for its count; or, for a count of 0, out of all."""
    after, before = rings[column, _AFTER], rings[column, _BEFORE]
    rings[before, _AFTER], rings[after, _BEFORE] = after, before
    rings[column, _AFTER] = rings[column, _BEFORE] = column
    if count:
        head = len(rings) - _BUCKETS + min(count, _BUCKETS) - 1
        rings[column, _AFTER], rings[column, _BEFORE] = rings[head, _AFTER], head
        rings[rings[head, _AFTER], _BEFORE] = column
        rings[head, _AFTER] = column


@routine
def _take_sparsest(rings: Array) -> int:
    for head in range(len(rings) - _BUCKETS, len(rings)):
        column = i64(rings[head, _AFTER])
        if column != head:
            _file(rings, column, i64(0))
            return column
    return -1


@routine
def _in_shortest_row(matrix: Linked, column: int, generators: int) -> int:
    """The column's node in the shortest of the generators, or 0."""
    best, least, node = i64(0), len(matrix.columns) + 1, matrix.columns[column, HEAD]
    while node:
        row = matrix.nodes[node, ROW]
        if row < generators and matrix.rows[row, COUNT] < least:
            best, least = i64(node), i64(matrix.rows[row, COUNT])
        node = matrix.nodes[node, BELOW]
    return best
