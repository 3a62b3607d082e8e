"""The reduced row echelon form, and what follows from it: ranks, solutions, right inverses and kernels."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array, read_only
from fdgen.algebra.dense_dense_gauss_jordan import Pivots, reduce_rows
from fdgen.algebra.dense_dense_product import blas_product
from fdgen.algebra.fields import Field
from fdgen.algebra.jit import each, i64, kernel, step
from fdgen.algebra.rows_dense_storage import entry, new_rows, pack_row, set_entry, unpack_row
from fdgen.algebra.scalars import Arithmetic, negative

# The number of pivots from which blocks and BLAS are faster, by the bits of a lane. Over F_2 they never are.
BLOCKED_FROM = {1: np.inf, 8: 4096, 16: 512, 32: 448}
PANEL_COLUMNS = 128


class Echelon(NamedTuple):
    """A reduced row echelon form. Row i has its leading 1 in column pivots[i]."""

    matrix: Array
    pivots: Array


class Solutions(NamedTuple):
    """For each column of the targets: a column of `vectors`, which is a solution if the target `is_solvable`."""

    vectors: Array
    is_solvable: Array


def row_reduce(field: Field, matrix: Array, pivot_columns: int | None = None) -> Echelon:
    """Eliminate, taking pivots only from the first `pivot_columns` columns (by default, all)."""
    reduced = np.array(matrix, field.dtype, order="C")
    if pivot_columns is None:
        pivot_columns = reduced.shape[1]
    if _blocks_are_faster(field, most_pivots=min(len(reduced), pivot_columns)):
        return _reduce_blocked(field, reduced, pivot_columns)
    pivots, _ = _reduce_packed(field.arithmetic, reduced, pivot_columns)
    return Echelon(reduced, pivots)


def _blocks_are_faster(field: Field, most_pivots: int) -> bool:
    return field.may_use_blas and most_pivots >= BLOCKED_FROM[field.lane_bits]


@kernel
def _reduce_packed(arithmetic: Arithmetic, matrix: Array, pivot_columns: int) -> tuple[Array, Array]:
    """Reduce in place. Returns the columns of the pivots, and the rows that they were found in."""
    height, width = matrix.shape
    rows = new_rows(arithmetic, height, width)
    pivots = Pivots(columns=np.empty(height, np.int64), origins=np.empty(height, np.int64))
    for row in range(height):
        pack_row(rows, row, matrix[row])
        pivots.origins[row] = row
    rank = reduce_rows(arithmetic, rows, height, np.arange(pivot_columns), pivots)
    for row in range(height):
        unpack_row(rows, row, matrix[row])
    return pivots.columns[:rank], pivots.origins[:rank]


def _reduce_blocked(field: Field, matrix: Array, pivot_columns: int) -> Echelon:
    """Find the pivots of a narrow panel on packed rows, then clear their columns with one product.

    The rows stay in their places until the end, when those with pivots are put first.
    """
    rows_without_pivot = np.arange(len(matrix))
    rows_by_panel = []
    columns_by_panel = []
    for start in range(0, pivot_columns, PANEL_COLUMNS):
        stop = min(pivot_columns, start + PANEL_COLUMNS)
        panel = np.ascontiguousarray(matrix[rows_without_pivot, start:stop])
        columns_in_panel, rows_in_panel = _reduce_packed(field.arithmetic, panel, stop - start)
        rows = rows_without_pivot[rows_in_panel]
        columns = start + columns_in_panel
        _pivot_on_block(field, matrix, rows, columns)
        rows_without_pivot = np.delete(rows_without_pivot, rows_in_panel)
        rows_by_panel.append(rows)
        columns_by_panel.append(columns)
    row_order = np.concatenate([*rows_by_panel, rows_without_pivot])
    return Echelon(matrix[row_order], np.concatenate(columns_by_panel))


def _pivot_on_block(field: Field, matrix: Array, rows: Array, columns: Array) -> None:
    """Turn the invertible block on these rows and columns into the identity, and clear the rest of its columns."""
    size = len(rows)
    block = matrix[np.ix_(rows, columns)]
    augmented = _with_identity(field, block)
    _reduce_packed(field.arithmetic, augmented, size)
    block_inverse = augmented[:, size:]

    pivot_rows = blas_product(field, block_inverse, matrix[rows])
    factors = field.negate(matrix[:, columns])
    blas_product(field, factors, pivot_rows, addend=matrix)
    matrix[rows] = pivot_rows  # The product has cleared these rows too.


def _with_identity(field: Field, matrix: Array) -> Array:
    """[matrix | 1]."""
    return np.hstack([matrix, np.eye(len(matrix), dtype=field.dtype)])


def rank(field: Field, matrix: Array) -> int:
    return len(row_reduce(field, matrix).pivots)


def solve(field: Field, matrix: Array, targets: Array) -> Solutions:
    """Solve matrix @ x = t for each column t of the targets, with the free unknowns at zero."""
    width = matrix.shape[1]
    echelon = row_reduce(field, np.hstack([matrix, targets]), pivot_columns=width)
    pivot_count = len(echelon.pivots)
    reduced_targets = echelon.matrix[:, width:]

    vectors = np.zeros((width, targets.shape[1]), field.dtype)
    vectors[echelon.pivots] = reduced_targets[:pivot_count]
    # Below the pivots the matrix has become zero, so a target that is not zero there cannot be met.
    largest_left_over = reduced_targets[pivot_count:].max(axis=0, initial=0)
    return Solutions(vectors, is_solvable=largest_left_over == 0)


def null_space(field: Field, matrix: Array) -> Array:
    """A basis of the kernel, as columns."""
    return _kernel_of(field, row_reduce(field, matrix), width=matrix.shape[1])


def _kernel_of(field: Field, echelon: Echelon, width: int) -> Array:
    """For the first `width` columns. Each free column gives a vector, which is 1 there and 0 at the other free ones."""
    free_columns = np.delete(np.arange(width), echelon.pivots)
    pivot_rows = echelon.matrix[: len(echelon.pivots)]
    basis = np.zeros((width, len(free_columns)), field.dtype)
    basis[free_columns, np.arange(len(free_columns))] = 1
    basis[echelon.pivots] = field.negate(pivot_rows[:, free_columns])
    return basis


def right_inverse(field: Field, matrix: Array) -> Array | None:
    """A matrix X with matrix @ X = 1, or None. For a square matrix, this is the inverse."""
    basis = right_inverse_and_kernel(field, matrix)
    if basis is None:
        return None
    height, width = matrix.shape
    if height == width:
        return basis
    return np.ascontiguousarray(basis[:, :height])


def right_inverse_and_kernel(field: Field, matrix: Array) -> Array | None:
    """[X | K] with matrix @ X = 1 and K a basis of the kernel, from one elimination of [matrix | 1]; or None."""
    height, width = matrix.shape
    if _blocks_are_faster(field, most_pivots=min(height, width)):
        return _invert_blocked(field, matrix)
    basis = np.zeros((width, width), field.dtype)
    has_inverse = _invert_packed(field.arithmetic, read_only(np.ascontiguousarray(matrix)), basis)
    return basis if has_inverse else None


def _invert_blocked(field: Field, matrix: Array) -> Array | None:
    height, width = matrix.shape
    echelon = row_reduce(field, _with_identity(field, matrix), pivot_columns=width)
    if len(echelon.pivots) < height:
        return None
    inverse = np.zeros((width, height), field.dtype)
    inverse[echelon.pivots] = echelon.matrix[:, width:]
    return np.hstack([inverse, _kernel_of(field, echelon, width)])


@kernel
def _invert_packed(arithmetic: Arithmetic, matrix: Array, basis: Array) -> bool:
    """Write [X | K] to the zeroed `basis`. Returns whether the matrix has a right inverse."""
    height, width = matrix.shape
    rows = new_rows(arithmetic, height, width + height)
    for row in range(height):
        pack_row(rows, row, matrix[row])
        set_entry(rows, row, width + row, i64(1))
    pivots = Pivots(columns=np.empty(height, np.int64), origins=np.zeros(height, np.int64))
    rank = reduce_rows(arithmetic, rows, height, np.arange(width), pivots)
    if rank < height:
        return False
    _read_inverse(rows, pivots.columns, basis)
    _read_kernel(arithmetic, rows, pivots.columns, basis)
    return True


@step
def _read_inverse(rows: Array, pivots: Array, basis: Array) -> None:
    """What has become of the identity in each row of [matrix | 1] is the row of X that the pivot's column names."""
    height = len(pivots)
    width = len(basis)
    unpacked = np.empty(width + height, basis.dtype)
    right_half = unpacked[width:]
    for row in range(height):
        unpack_row(rows, row, unpacked)
        pivot_column = pivots[row]
        for column in each(height):
            basis[pivot_column, column] = right_half[column]


@step
def _read_kernel(arithmetic: Arithmetic, rows: Array, pivots: Array, basis: Array) -> None:
    """Write the vectors of `_kernel_of` to the columns that follow X."""
    height = len(pivots)
    pivots_passed = 0
    vector = height
    for column in range(len(basis)):
        if pivots_passed < height and pivots[pivots_passed] == column:
            pivots_passed += 1
            continue
        basis[column, vector] = 1
        for row in range(pivots_passed):  # The later rows are zero this far left.
            basis[pivots[row], vector] = negative(arithmetic, entry(rows, row, column))
        vector += 1
