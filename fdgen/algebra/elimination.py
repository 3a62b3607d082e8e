"""Gauss-Jordan elimination, and what follows from it."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.fields import Field
from fdgen.algebra.jit import Array, allocator, each, i64, kernel, read_only, routine, u64
from fdgen.algebra.product import blas_product
from fdgen.algebra.rows import add_multiple, add_terms, new_terms, push_term, scale_row, swap_rows
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal
from fdgen.algebra.storage import entry, new_rows, pack_row, set_entry, unpack_row

# Pivots from which blocks and BLAS are faster, by lane width. On bits they never are.
BLOCKED_FROM = {1: np.inf, 8: 4096, 16: 512, 32: 448}
PANEL_COLUMNS = 128
_BATCH = 32


class Echelon(NamedTuple):
    """A reduced row echelon form. Row i has its leading 1 in column pivots[i]."""

    matrix: Array
    pivots: Array


def row_reduce(field: Field, matrix: Array, pivot_columns: int | None = None) -> Echelon:
    """Eliminate, taking pivots only from the first `pivot_columns` columns (by default, all)."""
    reduced = np.array(matrix, field.dtype, order="C")
    limit = reduced.shape[1] if pivot_columns is None else pivot_columns
    if _is_blocked(field, min(len(reduced), limit)):
        return _reduce_blocked(field, reduced, limit)
    return Echelon(reduced, _reduce_packed(field.arithmetic, reduced, limit)[0])


def _is_blocked(field: Field, pivots: int) -> bool:
    return field.may_use_blas and pivots >= BLOCKED_FROM[field.lane_bits]


@allocator
def eliminate(arithmetic: Arithmetic, rows: Array, height: int, columns: Array, pivots: Array, origins: Array) -> int:
    """Reduce the first `height` packed rows in place, on these ascending columns, and return their rank.

    `origins` follows the swaps. Pivots come in batches, so that each other row is reduced mod d once a batch.
    """
    terms, cleared = new_terms(_BATCH), np.zeros(height, np.int64)  # Of how many pivots each row is clear.
    rank = first = i64(0)
    for column in columns:
        source = rank
        while source < height:
            if cleared[source] < rank:  # Tested here too, since the call costs far more than the scan.
                _clear_pivots(arithmetic, rows, source, pivots, cleared, rank, terms)
            if entry(rows, source, column):
                break
            source += 1
        if source < height:
            swap_rows(rows, rank, source)
            origins[rank], origins[source] = origins[source], origins[rank]
            scale_row(arithmetic, rows, rank, reciprocal(arithmetic, entry(rows, rank, column)))
            pivots[rank] = column
            for row in range(first, rank):
                add_multiple(arithmetic, rows, row, negative(arithmetic, entry(rows, row, column)), rank)
            rank += 1
        if rank - first == _BATCH or (column == columns[-1] and rank > first):
            for row in range(height):
                if first <= row < rank:
                    cleared[row] = rank
                _clear_pivots(arithmetic, rows, row, pivots, cleared, rank, terms)
            first = rank
    return rank


@routine
def _clear_pivots(
    arithmetic: Arithmetic, rows: Array, row: int, pivots: Array, cleared: Array, rank: int, terms: Array
) -> None:
    if cleared[row] < rank:
        count = i64(0)
        for other in range(cleared[row], rank):
            count = push_term(terms, count, other, negative(arithmetic, entry(rows, row, pivots[u64(other)])))
        add_terms(arithmetic, rows, row, terms, count)
        cleared[row] = rank


@kernel
def _reduce_packed(arithmetic: Arithmetic, matrix: Array, limit: int) -> tuple[Array, Array]:
    """Reduce in place. Returns the pivot columns, and the rows that they were found in."""
    height, width = matrix.shape
    rows = new_rows(arithmetic, height, width)
    pivots, origins = np.empty(height, np.int64), np.empty(height, np.int64)
    for row in range(height):
        pack_row(rows, row, matrix[row])
        origins[row] = row
    rank = eliminate(arithmetic, rows, height, np.arange(limit), pivots, origins)
    for row in range(height):
        unpack_row(rows, row, matrix[row])
    return pivots[:rank], origins[:rank]


def _reduce_blocked(field: Field, matrix: Array, limit: int) -> Echelon:
    """Find the pivots of a narrow panel on packed rows, then clear their columns with one product."""
    free = np.arange(len(matrix))
    pivots, pivot_rows = [], []
    for start in range(0, limit, PANEL_COLUMNS):
        panel = np.ascontiguousarray(matrix[free, start : min(limit, start + PANEL_COLUMNS)])
        found, origins = _reduce_packed(field.arithmetic, panel, panel.shape[1])
        columns, rows = start + found, free[origins]
        block = np.hstack([matrix[np.ix_(rows, columns)], np.eye(len(rows), dtype=field.dtype)])
        _reduce_packed(field.arithmetic, block, len(rows))
        leading = blas_product(field, block[:, len(rows) :], matrix[rows])
        blas_product(field, field.negate(matrix[:, columns]), leading, addend=matrix)
        matrix[rows] = leading
        free = np.delete(free, origins)
        pivots.append(columns)
        pivot_rows.append(rows)
    return Echelon(matrix[np.concatenate([*pivot_rows, free])], np.concatenate(pivots))


def rank(field: Field, matrix: Array) -> int:
    return len(row_reduce(field, matrix).pivots)


def solve(field: Field, matrix: Array, targets: Array) -> tuple[Array, Array]:
    """Solve matrix @ x = t for each column t. Returns the solutions, and which columns have one."""
    width = matrix.shape[1]
    reduced, pivots = row_reduce(field, np.hstack([matrix, targets]), width)
    solutions = np.zeros((width, targets.shape[1]), field.dtype)
    solutions[pivots] = reduced[: len(pivots), width:]
    return solutions, np.asarray(reduced[len(pivots) :, width:].max(axis=0, initial=0) == 0)


def right_inverse(field: Field, matrix: Array) -> Array | None:
    """A matrix X with matrix @ X = 1, or None. For a square matrix, this is the inverse."""
    basis = right_inverse_and_kernel(field, matrix)
    return basis if basis is None or len(basis) == len(matrix) else np.ascontiguousarray(basis[:, : len(matrix)])


def null_space(field: Field, matrix: Array) -> Array:
    """A basis of the kernel, as columns."""
    return _kernel_of(field, row_reduce(field, matrix), matrix.shape[1])


def right_inverse_and_kernel(field: Field, matrix: Array) -> Array | None:
    """[X | K] with matrix @ X = 1 and K a basis of the kernel, from one elimination; or None."""
    height, width = matrix.shape
    if not _is_blocked(field, min(height, width)):
        basis = np.zeros((width, width), field.dtype)
        return basis if _invert_packed(field.arithmetic, read_only(np.ascontiguousarray(matrix)), basis) else None
    echelon = row_reduce(field, np.hstack([matrix, np.eye(height, dtype=field.dtype)]), width)
    if len(echelon.pivots) < height:
        return None
    inverse = np.zeros((width, height), field.dtype)
    inverse[echelon.pivots] = echelon.matrix[:, width:]
    return np.hstack([inverse, _kernel_of(field, echelon, width)])


@kernel
def _invert_packed(arithmetic: Arithmetic, matrix: Array, basis: Array) -> bool:
    """Fill in the zeroed [X | K]."""
    height, width = matrix.shape
    rows, line = new_rows(arithmetic, height, width + height), np.empty(width + height, basis.dtype)
    pivots, origins = np.empty(height, np.int64), np.zeros(height, np.int64)
    for row in range(height):
        pack_row(rows, row, matrix[row])
        set_entry(rows, row, width + row, i64(1))
    if eliminate(arithmetic, rows, height, np.arange(width), pivots, origins) < height:
        return False
    free = height
    for column in range(width):
        rank = column + height - free
        if rank < height and pivots[rank] == column:
            unpack_row(rows, rank, line)
            for place in each(height):
                basis[column, place] = line[width:][place]
        else:
            for row in range(rank):
                basis[pivots[row], free] = negative(arithmetic, entry(rows, row, column))
            basis[column, free], free = 1, free + 1
    return True


def _kernel_of(field: Field, echelon: Echelon, width: int) -> Array:
    free = np.delete(np.arange(width), echelon.pivots)
    basis = np.zeros((width, len(free)), field.dtype)
    basis[free, np.arange(len(free))] = 1
    basis[echelon.pivots] = field.negate(echelon.matrix[: len(echelon.pivots), free])
    return basis
