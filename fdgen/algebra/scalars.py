"""Arithmetic on single field elements, as compiled code sees a field."""

from typing import Any, NamedTuple

import numpy as np

from fdgen.algebra import plain
from fdgen.algebra.jit import Array, each, i64, primitive, routine, u32


class Modulus(NamedTuple):
    """A prime field. The dtype of `inverses` is the lane type of its rows."""

    d: int
    inverses: Array
    reciprocal: int
    headroom: int  # How many products may be added to an element before its lane overflows.


class Counting(NamedTuple):
    """A Modulus that adds up the multiply-adds of its row operations. Being a type, it is compiled apart."""

    d: int
    inverses: Array
    reciprocal: int
    headroom: int
    tally: Array


class Tables(NamedTuple):
    """A prime-power field, with one byte to an element."""

    d: int
    inverses: Array
    negatives: Array
    sums: Array
    products: Array


Arithmetic = Any  # Modulus, Counting or Tables; numba compiles each routine for the one that it is given.


def counts(arithmetic_type: Any) -> bool:
    return arithmetic_type.instance_class is Counting


def uses_tables(arithmetic_type: Any) -> bool:
    return arithmetic_type.instance_class is Tables


@primitive(plain.times, uses_tables, lambda arithmetic, a, b: i64(arithmetic.products[a, b]))
def times(arithmetic: Arithmetic, a: int, b: int) -> int:
    return i64(u32(a * b) % u32(arithmetic.d))


@primitive(plain.plus, uses_tables, lambda arithmetic, a, b: i64(arithmetic.sums[a, b]))
def plus(arithmetic: Arithmetic, a: int, b: int) -> int:
    total = i64(a) + i64(b)
    return total - arithmetic.d if total >= arithmetic.d else total


@primitive(plain.negative, uses_tables, lambda arithmetic, a: i64(arithmetic.negatives[a]))
def negative(arithmetic: Arithmetic, a: int) -> int:
    return i64(arithmetic.d - a) if a else 0


@routine
def reciprocal(arithmetic: Arithmetic, a: int) -> int:
    return i64(arithmetic.inverses[a])


@routine
def dot(left: Array, right: Array, d: int) -> int:
    """Of two int64 vectors, mod a prime."""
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
    scaled, modulus = u32((i64(factor) << 16) // d), u32(d)
    for column in each(len(target)):
        value = u32(source[column])
        rest = u32(value * u32(factor) - u32(u32(value * scaled) >> u32(16)) * modulus)
        target[column] = np.minimum(rest, u32(rest - modulus))
