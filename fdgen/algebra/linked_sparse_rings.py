"""Columns filed by their number of entries, so that a sparsest one is quick to find.

There is a ring, a circular list linked both ways, for each count. The array has a member for each column,
and after those a head for each ring. A column that is in no ring is linked to itself, as is the head of an empty ring.
The latest column to be filed comes first in its ring, which keeps an elimination's work in one place.
"""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, routine, step

# The first ring is for the count 1. The last is for this count and all higher ones.
_RING_COUNT = 64

# The fields of a member: its neighbours in its ring.
_AFTER, _BEFORE = range(2)


@step
def new_rings(width: int) -> Array:
    """Empty rings for this many columns."""
    rings = np.empty((width + _RING_COUNT, 2), np.int32)
    for member in range(len(rings)):
        rings[member, _AFTER] = member
        rings[member, _BEFORE] = member
    return rings


@routine
def file_column(rings: Array, column: int, count: int) -> None:
    """Move a column to the front of the ring for its count; or, for a count of 0, out of all."""
    _unlink(rings, column)
    if count == 0:
        return
    first_head = len(rings) - _RING_COUNT
    head = first_head + min(count, _RING_COUNT) - 1
    old_front = rings[head, _AFTER]
    rings[column, _AFTER] = old_front
    rings[column, _BEFORE] = head
    rings[old_front, _BEFORE] = column
    rings[head, _AFTER] = column


@routine
def take_sparsest(rings: Array) -> int:
    """Take out the front column of the first ring that has one, and return it; or -1."""
    first_head = len(rings) - _RING_COUNT
    for head in range(first_head, len(rings)):
        column = i64(rings[head, _AFTER])
        if column != head:
            _unlink(rings, column)
            return column
    return -1


@routine
def _unlink(rings: Array, column: int) -> None:
    after = rings[column, _AFTER]
    before = rings[column, _BEFORE]
    rings[before, _AFTER] = after
    rings[after, _BEFORE] = before
    rings[column, _AFTER] = column
    rings[column, _BEFORE] = column
