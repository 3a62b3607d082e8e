"""Sparse matrices that do not change: compressed rows, as kernels take them.

They hold the entries that are not zero, row after row, and within a row by ascending column. A *place* is the index of
an entry in that list. What follows makes such a matrix, converts between it and scipy's, and reads it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias, TypeVar, TypeVarTuple

import numba
import numpy as np

from fdgen.algebra import Array, read_only
from fdgen.algebra.fields import Field, as_elements, element_dtype
from fdgen.algebra.jit import i64, kernel, kernel_costing, primitive, routine
from fdgen.algebra.numba_internals import record_class

# Any of scipy.sparse's arrays or matrices. scipy is slow to import, and has no type annotations.
SparseMatrix: TypeAlias = Any

_Others = TypeVarTuple("_Others")
_Result = TypeVar("_Result")

# A dense row is searched for entries this many columns at a time.
_STRETCH = 64

# To be sorted, an entry is packed into one key: its column in the high bits, and its value in the low ones.
_VALUE_BITS = 16
_VALUE_MASK = 2**_VALUE_BITS - 1


class Compressed(NamedTuple):
    """Row r has the places from starts[r] up to starts[r + 1]. The other two arrays are indexed by place."""

    starts: Array
    columns: Array
    values: Array


class _MirroredEntries(NamedTuple):
    """values[i] belongs at [first[i], second[i]] and at [second[i], first[i]]. It may be zero."""

    first: Array
    second: Array
    values: Array


def frozen(starts: Array, columns: Array, values: Array) -> Compressed:
    """Read-only, and in the types that kernels are compiled for."""
    return Compressed(
        starts=read_only(np.asarray(starts, np.int32)),
        columns=read_only(np.asarray(columns, np.int32)),
        values=read_only(values),
    )


# From a dense matrix


def compress(matrix: Array) -> Compressed:
    """The entries of a dense matrix that are not zero."""
    count = np.count_nonzero(matrix)
    starts = np.zeros(len(matrix) + 1, np.int32)
    columns = np.empty(count + 1, np.int32)
    values = np.empty(count + 1, matrix.dtype)
    _compress(read_only(matrix), starts, columns, values)
    return frozen(starts, columns[:count], values[:count])


@kernel
def _compress(matrix: Array, starts: Array, columns: Array, values: Array) -> None:
    """`columns` and `values` need one spare place."""
    count = 0
    for row in range(len(matrix)):
        for left in range(0, matrix.shape[1], _STRETCH):
            stretch = matrix[row, left : left + _STRETCH]
            if _is_all_zero(stretch):
                continue
            for offset in range(len(stretch)):
                # A zero is written too, and then overwritten. That way there is no branch to mispredict.
                value = stretch[offset]
                columns[count] = left + offset
                values[count] = value
                count += 1 if value != 0 else 0
        starts[row + 1] = count


@routine
def _is_all_zero(values: Array) -> bool:
    """The loop has no early exit, so that it is vectorised."""
    bits = 0
    for index in range(len(values)):
        bits |= values[index]
    return bits == 0


# From the entries of a symmetric matrix


def symmetric(size: int, first: Array, second: Array, values: Array) -> Compressed:
    """A square matrix with each value at its place and at the mirrored one. No place may be given twice."""
    entries = _MirroredEntries(
        first=np.array(first, np.int32, order="C"),
        second=np.array(second, np.int32, order="C"),
        values=np.array(values, np.int32, order="C"),
    )
    count = 2 * np.count_nonzero(values)
    matrix = Compressed(
        starts=np.zeros(size + 1, np.int32), columns=np.empty(count, np.int32), values=np.empty(count, values.dtype)
    )
    _fill_symmetric(entries, matrix)
    return frozen(matrix.starts, matrix.columns, matrix.values)


@kernel_costing(lambda entries, matrix: 10 * len(entries.values))
def _fill_symmetric(entries: _MirroredEntries, matrix: Compressed) -> None:
    """Fill in a matrix whose `starts` are zeroed."""
    starts, columns, values = matrix
    height = len(starts) - 1
    _find_starts(entries, starts)

    next_place = np.empty(height, np.int32)
    for row in range(height):
        next_place[row] = starts[row]
    keys = np.empty(len(columns), np.int64)
    _deal_to_rows(entries, keys, next_place)

    for row in range(height):
        _sort(keys[starts[row] : starts[row + 1]])
    for place in range(len(keys)):
        columns[place] = keys[place] >> _VALUE_BITS
        values[place] = keys[place] & _VALUE_MASK


@routine
def _find_starts(entries: _MirroredEntries, starts: Array) -> None:
    """Count each row's entries in the place after its own. The running sums of those counts are the starts."""
    for index in range(len(entries.values)):
        if entries.values[index] != 0:
            starts[entries.first[index] + 1] += 1
            starts[entries.second[index] + 1] += 1
    for row in range(1, len(starts)):
        starts[row] += starts[row - 1]


@routine
def _deal_to_rows(entries: _MirroredEntries, keys: Array, next_place: Array) -> None:
    """Write each entry's key to the next free place of its row, and the same for its mirror image."""
    for index in range(len(entries.values)):
        value = entries.values[index]
        if value == 0:
            continue
        first = entries.first[index]
        second = entries.second[index]
        keys[next_place[first]] = (i64(second) << _VALUE_BITS) | value
        next_place[first] += 1
        keys[next_place[second]] = (i64(first) << _VALUE_BITS) | value
        next_place[second] += 1


@routine
def _sort(keys: Array) -> None:
    """Shell's method: quick on a few keys, good enough on many, and far quicker to compile than numba's own."""
    gap = len(keys)
    while gap > 1:
        gap = (gap + 1) // 3
        for place in range(gap, len(keys)):
            key = keys[place]
            hole = place
            while hole >= gap and keys[hole - gap] > key:
                keys[hole] = keys[hole - gap]
                hole -= gap
            keys[hole] = key


# To and from scipy


def is_sparse(matrix: object) -> bool:
    """Whether it is one of scipy's sparse matrices, found without importing scipy."""
    return hasattr(matrix, "tocoo")


def as_scipy(matrix: Compressed, width: int) -> SparseMatrix:
    from scipy import sparse

    height = len(matrix.starts) - 1
    return sparse.csr_array((matrix.values, matrix.columns, matrix.starts), shape=(height, width))


def from_scipy(matrix: SparseMatrix, d: int) -> Compressed:
    """A matrix of integers, reduced mod d and compressed."""
    rows = reduced_mod(matrix, d)
    return frozen(rows.indptr, rows.indices, rows.data)


def reduced_mod(matrix: SparseMatrix, d: int) -> SparseMatrix:
    """A matrix of integers as a new csr_array of field elements, with sorted rows and no zero stored."""
    from scipy import sparse

    rows = sparse.csr_array(matrix, copy=True)
    rows.sum_duplicates()
    remainders = rows.data.astype(np.int64) % d
    rows.data = remainders.astype(element_dtype(d))
    rows.eliminate_zeros()
    return rows


def as_sparse_elements(matrix: SparseMatrix, field: Field, name: str) -> SparseMatrix:
    """`as_elements` for a user's scipy matrix of two dimensions. The result is as from `reduced_mod`."""
    is_compressed = matrix.format in ("csr", "csc")
    entries = matrix.copy() if is_compressed else matrix.tocoo(copy=True)
    # Entries that are stored more than once add up, as they do for scipy, where True + True is True.
    # Integers are left to `reduced_mod`, which gets them widened, since their own type may not hold the sum.
    holds_integers = entries.dtype.kind in "iu"
    if not holds_integers:
        entries.sum_duplicates()
    entries.data = as_elements(entries.data, field, name).astype(np.int64)
    return reduced_mod(entries, field.d)


# Reading entries


def rows_of(matrix: Compressed) -> Array:
    """The row of each place."""
    row_lengths = np.diff(matrix.starts)
    rows = np.arange(len(row_lengths), dtype=np.int32)
    return np.repeat(rows, row_lengths)


def dense_or_compressed(
    dense: Callable[[Array, *_Others], _Result], compressed: Callable[[Compressed, *_Others], _Result]
) -> Callable[[Array | Compressed, *_Others], _Result]:
    """One routine from two. It runs the one that suits the matrix which is its first argument."""

    def interpreted(matrix: Array | Compressed, *others: *_Others) -> _Result:
        if isinstance(matrix, Compressed):
            return compressed(matrix, *others)
        return dense(matrix, *others)

    def is_compressed(matrix_type: numba.types.Type) -> bool:
        return record_class(matrix_type) is Compressed

    return primitive(interpreted, where=is_compressed, instead=compressed)(dense)


def _dense_value_at(matrix: Array, row: int, column: int) -> int:
    return i64(matrix[row, column])


def _compressed_value_at(matrix: Compressed, row: int, column: int) -> int:
    """By bisection of the row's places."""
    low = i64(matrix.starts[row])
    high = i64(matrix.starts[row + 1])
    while low < high:
        middle = (low + high) // 2
        if matrix.columns[middle] == column:
            return i64(matrix.values[middle])
        if matrix.columns[middle] < column:
            low = middle + 1
        else:
            high = middle
    return 0


value_at = dense_or_compressed(_dense_value_at, _compressed_value_at)
