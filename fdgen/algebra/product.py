"""Exact matrix products: packed rows for small sizes, floating-point BLAS for large ones."""

import numpy as np

from fdgen.algebra.fields import Field
from fdgen.algebra.jit import Array, i64, kernel, read_only
from fdgen.algebra.rows import add_terms, new_terms, push_term
from fdgen.algebra.scalars import Arithmetic
from fdgen.algebra.storage import new_rows, pack_row, unpack_row

# Multiply-adds from which BLAS is used, by d. Up to d = 7 a byte lane adds many products before it must
# reduce, and beats one BLAS thread at any size; BLAS takes over where its other threads matter.
_BLAS_FROM = {2: np.inf, 3: 2**38, 5: 2**38, 7: 2**34}
_BLAS_OTHERWISE_FROM = 2**12
_STRIP_ROWS = 1024  # Bounds the floating-point copies of the left factor and the result.
_CACHED_ROWS = 128  # Rows of the right factor that the packed product keeps in cache.


def matmul(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """addend + left @ right, for matrices of the field's dtype."""
    is_large = left.size * right.shape[1] >= _BLAS_FROM.get(field.d, _BLAS_OTHERWISE_FROM)
    multiply = blas_product if is_large and field.may_use_blas else packed_product
    return multiply(field, left, right, None if addend is None else addend.copy())


def packed_product(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """An addend is overwritten with the result."""
    result = np.zeros((len(left), right.shape[1]), field.dtype) if addend is None else addend
    if right.size:
        left, right = np.ascontiguousarray(left, field.dtype), np.ascontiguousarray(right, field.dtype)
        _multiply_packed(field.arithmetic, read_only(left), read_only(right), result, addend is not None)
    return result


@kernel
def _multiply_packed(arithmetic: Arithmetic, left: Array, right: Array, result: Array, adds: bool) -> None:
    height, inner = left.shape
    rows, terms = new_rows(arithmetic, inner + height, right.shape[1]), new_terms(min(inner, _CACHED_ROWS))
    for row in range(inner):
        pack_row(rows, row, right[row])
    for row in range(height if adds else 0):
        pack_row(rows, inner + row, result[row])
    for start in range(0, inner, _CACHED_ROWS):
        for row in range(height):
            count = i64(0)
            for source in range(start, min(inner, start + _CACHED_ROWS)):
                count = push_term(terms, count, source, i64(left[row, source]))
            add_terms(arithmetic, rows, inner + row, terms, count)
    for row in range(height):
        unpack_row(rows, inner + row, result[row])


def blas_product(field: Field, left: Array, right: Array, addend: Array | None = None) -> Array:
    """addend + left @ right over a prime field. An addend is overwritten with the result.

    A floating-point sum of integers is exact below 2**24 in float32 and 2**53 in float64, in any
    order. Longer sums are split.
    """
    result = np.zeros((len(left), right.shape[1]), field.dtype) if addend is None else addend
    largest_term = (field.d - 1) ** 2
    real, limit = (np.float32, 2**24) if max(len(right), 1) * largest_term < 2**24 else (np.float64, 2**52)
    span = limit // largest_term
    for start in range(0, len(right), span):
        factor = right[start : start + span].astype(real)
        for top in range(0, len(left), _STRIP_ROWS):
            strip = left[top : top + _STRIP_ROWS, start : start + span].astype(real)
            _accumulate(result[top : top + _STRIP_ROWS], np.matmul(strip, factor), field.d)
    return result


@kernel
def _accumulate(result: Array, sums: Array, d: int) -> None:
    inverse = 1.0 / d
    for row in range(len(result)):
        for column in range(result.shape[1]):
            total = np.float64(sums[row, column]) + result[row, column]
            # The rounded quotient is off by at most one, and only toward the nearer multiple.
            rest = total - d * np.floor(total * inverse + 0.5)
            result[row, column] = np.int32(rest + d if rest < 0 else rest)
