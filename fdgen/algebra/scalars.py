"""Arithmetic on single field elements, as compiled code sees a field.

Kernels take a field as one of three records, and numba compiles each routine for the one that it is given. An operation
has up to three versions. The decorated one is compiled for a prime field, the one "by table" is compiled for a prime
power, and the interpreted one serves both.

A *lane* is the unsigned integer in which a packed row holds an element. It has room for the element plus at least one
product. F_2 is the exception, since 64 of its elements share a word.
"""

from typing import NamedTuple, TypeAlias

import numba
import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.jit import each, i64, primitive, routine, u32
from fdgen.algebra.numba_internals import record_class


class Modulus(NamedTuple):
    """A prime field."""

    d: int
    inverses: Array  # Entry x is 1 / x, and entry 0 is 0. Its dtype tells kernels the type of a lane.
    reciprocal: int  # 2**lane_bits // d, with which a lane is reduced mod d without dividing. It is 0 for F_2.
    headroom: int  # How many products may be added to an element before its lane overflows.


class Counting(NamedTuple):
    """A `Modulus` that counts multiply-adds. As a type of its own it is compiled apart, so a `Modulus` pays nothing."""

    d: int
    inverses: Array
    reciprocal: int
    headroom: int
    tally: Array  # One integer, to which each row operation adds the width of its rows.


class Tables(NamedTuple):
    """A prime-power field. Every table has one byte to an element."""

    d: int
    inverses: Array  # Entry x is 1 / x, and entry 0 is 0.
    negatives: Array  # Entry x is -x.
    sums: Array  # Entry [x, y] is x + y.
    products: Array  # Entry [x, y] is x * y.


PrimeArithmetic: TypeAlias = Modulus | Counting
Arithmetic: TypeAlias = Modulus | Counting | Tables


def counts(arithmetic_type: numba.types.Type) -> bool:
    """Whether this is numba's type for a `Counting`."""
    return record_class(arithmetic_type) is Counting


def uses_tables(arithmetic_type: numba.types.Type) -> bool:
    """Whether this is numba's type for `Tables`."""
    return record_class(arithmetic_type) is Tables


# Single elements, in any field


def _times_by_table(tables: Tables, left: int, right: int) -> int:
    return i64(tables.products[left, right])


def _times_interpreted(arithmetic: Arithmetic, left: int, right: int) -> int:
    if isinstance(arithmetic, Tables):
        return _times_by_table(arithmetic, left, right)
    return left * right % arithmetic.d


@primitive(_times_interpreted, where=uses_tables, instead=_times_by_table)
def times(modulus: PrimeArithmetic, left: int, right: int) -> int:
    """The product of two elements. It fits in 32 bits, in which division is quicker."""
    return i64(u32(left * right) % u32(modulus.d))


def _plus_by_table(tables: Tables, left: int, right: int) -> int:
    return i64(tables.sums[left, right])


def _plus_interpreted(arithmetic: Arithmetic, left: int, right: int) -> int:
    if isinstance(arithmetic, Tables):
        return _plus_by_table(arithmetic, left, right)
    return (left + right) % arithmetic.d


@primitive(_plus_interpreted, where=uses_tables, instead=_plus_by_table)
def plus(modulus: PrimeArithmetic, left: int, right: int) -> int:
    total = i64(left) + i64(right)
    return total - modulus.d if total >= modulus.d else total


def _negative_by_table(tables: Tables, value: int) -> int:
    return i64(tables.negatives[value])


def _negative_interpreted(arithmetic: Arithmetic, value: int) -> int:
    if isinstance(arithmetic, Tables):
        return int(arithmetic.negatives[value])
    return -int(value) % arithmetic.d


@primitive(_negative_interpreted, where=uses_tables, instead=_negative_by_table)
def negative(modulus: PrimeArithmetic, value: int) -> int:
    return i64(modulus.d - value) if value else 0


@routine
def reciprocal(arithmetic: Arithmetic, value: int) -> int:
    return i64(arithmetic.inverses[value])


# Vectors, mod a prime


@routine
def dot(left: Array, right: Array, d: int) -> int:
    """The dot product of two int64 vectors."""
    total = 0
    for index in range(len(left)):
        total += left[index] * right[index]
    return total % d


@routine
def scale_into(target: Array, source: Array, factor: int, d: int) -> None:
    """target = factor * source mod d, by Shoup's method, which needs only 32-bit lanes."""
    if factor == 1:
        for column in each(len(target)):
            target[column] = source[column]
        return
    ratio = u32((i64(factor) << 16) // d)  # factor / d, with 16 bits after the point.
    modulus = u32(d)
    for column in each(len(target)):
        value = u32(source[column])
        quotient = u32(u32(value * ratio) >> u32(16))
        rest = u32(value * u32(factor) - quotient * modulus)
        # The quotient is at most one too small, and then d must be taken off once more. If it was right,
        # the difference wraps around. Either way, the smaller of the two is the remainder.
        target[column] = np.minimum(rest, u32(rest - modulus))
