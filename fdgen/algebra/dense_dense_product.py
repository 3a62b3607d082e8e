"""Exact matrix products: packed rows for small sizes, floating-point BLAS for large ones."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array, read_only
from fdgen.algebra.fields import Field
from fdgen.algebra.jit import i64, kernel
from fdgen.algebra.rows import add_terms, new_terms, push_term
from fdgen.algebra.rows_dense_storage import new_rows, pack_row, unpack_row
from fdgen.algebra.scalars import Arithmetic

# Multiply-adds from which BLAS is used, by d. Up to d = 7 a byte lane adds many products before it must
# reduce, and beats one BLAS thread at any size; BLAS takes over where its other threads matter.
_BLAS_FROM = {2: np.inf, 3: 2**38, 5: 2**38, 7: 2**34}
_BLAS_OTHERWISE_FROM = 2**12
_STRIP_ROWS = 1024  # Bounds the floating-point copies of the left factor and the result.
_CACHED_ROWS = 128  # Rows of the right factor that the packed product keeps in cache.


class _Precision(NamedTuple):
    """A floating-point type, and how large a sum of integers may grow in it. Such a sum is exact, in any order."""

    dtype: type[np.float32] | type[np.float64]
    largest_sum: int


_SINGLE = _Precision(np.float32, largest_sum=2**24)
# float64 is exact up to 2**53. That leaves room for `_accumulate`, which adds to the sum in float64.
_DOUBLE = _Precision(np.float64, largest_sum=2**52)


def matmul(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """addend + left @ right, for matrices of the field's dtype. The addend is left as it is."""
    if addend is not None:
        addend = addend.copy()
    multiply_adds = left.size * right.shape[1]
    is_large = multiply_adds >= _BLAS_FROM.get(field.d, _BLAS_OTHERWISE_FROM)
    if is_large and field.may_use_blas:
        return blas_product(field, left, right, addend)
    return packed_product(field, left, right, addend)


def packed_product(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """addend + left @ right, by row operations. An addend is overwritten with the result."""
    result = np.zeros((len(left), right.shape[1]), field.dtype) if addend is None else addend
    if right.size == 0:
        return result
    left = read_only(np.ascontiguousarray(left, field.dtype))
    right = read_only(np.ascontiguousarray(right, field.dtype))
    has_addend = addend is not None
    _multiply_packed(field.arithmetic, left, right, result, has_addend)
    return result


@kernel
def _multiply_packed(arithmetic: Arithmetic, left: Array, right: Array, result: Array, has_addend: bool) -> None:
    """Each row of the result is a combination of the rows of the right factor.

    Row operations work within one matrix, so the packed rows are those of the right factor, then those of the result.
    """
    height, inner = left.shape
    rows = new_rows(arithmetic, inner + height, right.shape[1])
    for row in range(inner):
        pack_row(rows, row, right[row])
    if has_addend:
        for row in range(height):
            pack_row(rows, inner + row, result[row])

    terms = new_terms(min(inner, _CACHED_ROWS))
    for start in range(0, inner, _CACHED_ROWS):
        stop = min(inner, start + _CACHED_ROWS)
        for row in range(height):
            count = i64(0)
            for source in range(start, stop):
                count = push_term(terms, count, source, i64(left[row, source]))
            add_terms(arithmetic, rows, inner + row, terms, count)

    for row in range(height):
        unpack_row(rows, inner + row, result[row])


def blas_product(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """addend + left @ right over a prime field, in floating point. An addend is overwritten with the result.

    Single precision is used if whole sums are exact in it. A sum too long even for double precision is split.
    """
    result = np.zeros((len(left), right.shape[1]), field.dtype) if addend is None else addend
    inner = len(right)
    largest_term = (field.d - 1) ** 2
    largest_sum = max(inner, 1) * largest_term
    precision = _SINGLE if largest_sum < _SINGLE.largest_sum else _DOUBLE
    terms_at_once = precision.largest_sum // largest_term
    for start in range(0, inner, terms_at_once):
        terms = slice(start, start + terms_at_once)
        right_part = right[terms].astype(precision.dtype)
        for top in range(0, len(left), _STRIP_ROWS):
            strip = slice(top, top + _STRIP_ROWS)
            left_part = left[strip, terms].astype(precision.dtype)
            _accumulate(result[strip], np.matmul(left_part, right_part), field.d)
    return result


@kernel
def _accumulate(result: Array, sums: Array, d: int) -> None:
    """result = (result + sums) mod d, for sums in floating point."""
    inverse = 1.0 / d
    for row in range(len(result)):
        for column in range(result.shape[1]):
            total = np.float64(sums[row, column]) + result[row, column]
            # The quotient is rounded to the nearest. It is then the true one or one more, in spite of
            # the error in `inverse`, so the rest needs at most one d added.
            quotient = np.floor(total * inverse + 0.5)
            rest = total - d * quotient
            result[row, column] = np.int32(rest + d if rest < 0 else rest)
