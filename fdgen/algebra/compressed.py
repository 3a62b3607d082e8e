"""Sparse matrices that do not change: compressed rows, as kernels take them."""

from typing import Any, NamedTuple

import numpy as np

from fdgen.algebra.fields import element_dtype
from fdgen.algebra.jit import Array, i64, kernel, kernel_costing, primitive, read_only, routine


class Compressed(NamedTuple):
    """Row r has the places from starts[r] to starts[r + 1], with its columns ascending and no zero value."""

    starts: Array
    columns: Array
    values: Array


def frozen(starts: Array, columns: Array, values: Array) -> Compressed:
    """In the types that kernels are compiled for."""
    return Compressed(
        read_only(np.asarray(starts, np.int32)), read_only(np.asarray(columns, np.int32)), read_only(values)
    )


def compress(matrix: Array) -> Compressed:
    size = np.count_nonzero(matrix)
    parts = np.zeros(len(matrix) + 1, np.int32), np.empty(size + 1, np.int32), np.empty(size + 1, matrix.dtype)
    _compress(read_only(matrix), *parts)
    return frozen(parts[0], parts[1][:size], parts[2][:size])


@kernel
def _compress(matrix: Array, starts: Array, columns: Array, values: Array) -> None:
    size = 0
    for row in range(len(matrix)):
        for left in range(0, matrix.shape[1], 64):
            part, occupied = matrix[row, left : left + 64], 0
            for column in range(len(part)):
                occupied |= part[column]
            for column in range(len(part) if occupied else 0):
                columns[size], values[size] = left + column, part[column]
                size += part[column] != 0
        starts[row + 1] = size


def symmetric(size: int, first: Array, second: Array, values: Array) -> Compressed:
    """With each value at its place and at the mirrored one. No place may be given twice."""
    starts, filled = np.zeros(size + 2, np.int32), 2 * np.count_nonzero(values)
    parts = starts, np.empty(filled, np.int32), np.empty(filled, values.dtype)
    given = [np.array(array, np.int32, order="C") for array in (first, second, values)]
    _scatter(given[0], given[1], given[2], *parts)
    return frozen(starts[:-1], *parts[1:])


@kernel_costing(lambda first, *_: 10 * len(first))
def _scatter(first: Array, second: Array, given: Array, starts: Array, columns: Array, values: Array) -> None:
    for index in range(len(given)):
        starts[first[index] + 2] += given[index] != 0
        starts[second[index] + 2] += given[index] != 0
    for row in range(2, len(starts)):
        starts[row] += starts[row - 1]
    keys = np.empty(len(columns), np.int64)
    for index in range(len(given)):
        for row, column in ((first[index], second[index]), (second[index], first[index])):
            if given[index]:
                keys[starts[row + 1]] = np.int64(column) << 16 | given[index]
                starts[row + 1] += 1
    for row in range(len(starts) - 2):
        _sort(keys[starts[row] : starts[row + 1]])
    for place in range(len(keys)):
        columns[place], values[place] = keys[place] >> 16, keys[place] & 0xFFFF


@routine
def _sort(keys: Array) -> None:
    """Shell's method: quick on a few keys, good enough on many, and far quicker to compile than numba's own."""
    gap = len(keys)
    while gap > 1:
        gap = (gap + 1) // 3
        for place in range(gap, len(keys)):
            key, hole = keys[place], place
            while hole >= gap and keys[hole - gap] > key:
                keys[hole] = keys[hole - gap]
                hole -= gap
            keys[hole] = key


def rows_of(matrix: Compressed) -> Array:
    """The row of each place."""
    return np.repeat(np.arange(len(matrix.starts) - 1, dtype=np.int32), np.diff(matrix.starts))


def as_scipy(matrix: Compressed, width: int) -> Any:
    from scipy import sparse

    return sparse.csr_array(matrix[::-1], shape=(len(matrix.starts) - 1, width))


def from_scipy(matrix: Any, d: int) -> Compressed:
    """Of a matrix of integers, reduced mod d."""
    rows = matrix.tocsr(copy=True)
    rows.sum_duplicates()
    rows.data = (rows.data.astype(np.int64) % d).astype(element_dtype(d))
    rows.eliminate_zeros()
    return frozen(rows.indptr, rows.indices, rows.data)


def dense_or_compressed(dense: Any, compressed: Any) -> Any:
    """A routine that is one or the other, as its first argument is."""

    def either(matrix: Any, *others: Any) -> Any:
        return (compressed if isinstance(matrix, Compressed) else dense)(matrix, *others)

    return primitive(either, lambda kind: hasattr(kind, "fields"), compressed)(dense)


def _searched(matrix: Compressed, row: int, column: int) -> int:
    low, high = i64(matrix.starts[row]), i64(matrix.starts[row + 1])
    while low < high:
        middle = (low + high) // 2
        if matrix.columns[middle] == column:
            return i64(matrix.values[middle])
        low, high = (middle + 1, high) if matrix.columns[middle] < column else (low, middle)
    return 0


value_at = dense_or_compressed(lambda matrix, row, column: i64(matrix[row, column]), _searched)
