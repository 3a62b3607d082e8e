"""Gauss-Jordan elimination of packed rows, for compiled code.

Pivots come in batches. A new pivot is cleared at once only from the other pivot rows of its batch. Any other row
catches up when it is searched for a pivot, or when the batch ends. So it takes many pivots in one combination,
and is reduced mod d about once a batch.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, routine, step, u64
from fdgen.algebra.rows import add_multiple, add_terms, new_terms, push_term, scale_row, swap_rows
from fdgen.algebra.rows_dense_storage import entry
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal

_BATCH = 32


class Pivots(NamedTuple):
    """What an elimination records. Each array has a place for every row."""

    columns: Array  # For each row up to the rank, the column of its leading 1. The other places are left alone.
    origins: Array  # Swapped as the rows are. Given 0, 1, 2, ..., it ends up saying where each row came from.


class _Elimination(NamedTuple):
    """An elimination under way. The first `height` packed rows take part."""

    arithmetic: Arithmetic
    rows: Array
    height: int
    pivot_columns: Array
    cleared: Array  # For each row, how many of the pivots it has caught up with.
    terms: Array  # Room for one batch.


@step
def reduce_rows(arithmetic: Arithmetic, rows: Array, height: int, columns: Array, pivots: Pivots) -> int:
    """Reduce the first `height` packed rows in place, with pivots from these ascending columns. Returns the rank."""
    cleared = np.zeros(height, np.int64)
    state = _Elimination(arithmetic, rows, height, pivots.columns, cleared, new_terms(_BATCH))
    return _sweep(state, columns, pivots.origins)


@routine
def _sweep(state: _Elimination, columns: Array, origins: Array) -> int:
    """Take a pivot from each column that has one, and return the rank."""
    rank = i64(0)
    batch_start = i64(0)
    for column in columns:
        source = _find_pivot_row(state, column, rank)
        if source < 0:
            continue
        swap_rows(state.rows, rank, source)
        origins[rank], origins[source] = origins[source], origins[rank]
        _make_pivot(state, rank, column, batch_start)
        rank += 1
        if rank - batch_start == _BATCH:
            _end_batch(state, batch_start, rank)
            batch_start = rank
    if rank > batch_start:
        _end_batch(state, batch_start, rank)
    return rank


@step
def _find_pivot_row(state: _Elimination, column: int, rank: int) -> int:
    """The first row without a pivot that, once it has caught up, is not zero in this column; or -1."""
    for row in range(rank, state.height):
        # This is tested out here, since the call costs far more than the scan. An unsigned index saves a test too.
        if state.cleared[u64(row)] < rank:
            _catch_up(state, row, rank)
        if entry(state.rows, row, column):
            return row
    return -1


@step
def _make_pivot(state: _Elimination, row: int, column: int, batch_start: int) -> None:
    """Scale the row to have a 1 in this column, and clear the column in the earlier pivot rows of the batch."""
    arithmetic = state.arithmetic
    rows = state.rows
    leading = entry(rows, row, column)
    scale_row(arithmetic, rows, row, reciprocal(arithmetic, leading))
    state.pivot_columns[row] = column
    for earlier in range(batch_start, row):
        factor = negative(arithmetic, entry(rows, earlier, column))
        add_multiple(arithmetic, rows, earlier, factor, row)


@step
def _end_batch(state: _Elimination, batch_start: int, rank: int) -> None:
    """Have every row catch up. The batch's own pivot rows are clear of each other already."""
    for row in range(state.height):
        if batch_start <= row < rank:
            state.cleared[row] = rank
        elif state.cleared[row] < rank:
            _catch_up(state, row, rank)


@routine
def _catch_up(state: _Elimination, row: int, rank: int) -> None:
    """Clear the row of the pivots that it has missed.

    These are all of one batch, whose rows are clear of each other. So every factor can be read before any is used.
    """
    count = i64(0)
    for pivot_row in range(state.cleared[row], rank):
        column = state.pivot_columns[u64(pivot_row)]
        factor = negative(state.arithmetic, entry(state.rows, row, column))
        count = push_term(state.terms, count, pivot_row, factor)
    add_terms(state.arithmetic, state.rows, row, state.terms, count)
    state.cleared[row] = rank
