"""Finite fields, their arithmetic on numpy's arrays, and checks of the numbers that a user gives.

There is a field for every prime d below 65,536, and for every prime power up to 256. Its elements are the integers 0 to
d - 1. For a prime, they are the remainders mod d. For a power of a prime p, an element is a polynomial in x over F_p,
modulo the field's Conway polynomial. Its coefficients are its digits in base p, as in the library `galois`.
"""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import TypeAlias

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.scalars import Arithmetic, Counting, Modulus, Tables
from fdgen.errors import InputError, brief

Elements: TypeAlias = Array | np.integer | int

_PRIME_LIMIT = 65_536
_LANE_BITS = (8, 16, 32)
_LARGEST_EXACT_FLOAT = 2**53  # Above this, a float may be the rounding of another whole number.

# Conway polynomials by field order: the coefficients of x^0, x^1, ..., without the leading 1.
_CONWAY = {
    4: (1, 1),
    8: (1, 1, 0),
    16: (1, 1, 0, 0),
    32: (1, 0, 1, 0, 0),
    64: (1, 1, 0, 1, 1, 0),
    128: (1, 1, 0, 0, 0, 0, 0),
    256: (1, 0, 1, 1, 1, 0, 0, 0),
    9: (2, 2),
    27: (1, 2, 0),
    81: (2, 0, 0, 2),
    243: (1, 2, 0, 0, 0),
    25: (2, 4),
    125: (3, 3, 0),
    49: (3, 6),
    121: (2, 7),
    169: (2, 12),
}


@dataclass(frozen=True, eq=False)
class Field:
    """A finite field. Its operations go element by element, and leave it to `as_elements` to check their operands."""

    d: int
    dtype: np.dtype[np.unsignedinteger]
    arithmetic: Arithmetic  # The field as kernels take it.

    @property
    def is_prime(self) -> bool:
        return not isinstance(self.arithmetic, Tables)

    @property
    def may_use_blas(self) -> bool:
        """Not for a prime power, whose products are not those of integers, nor where operations must be counted."""
        return isinstance(self.arithmetic, Modulus)

    @property
    def lane_bits(self) -> int:
        """The bits that one element takes in a packed row: 1, 8, 16 or 32."""
        if self.d == 2:
            return 1
        return 8 * self.arithmetic.inverses.itemsize

    @cached_property
    def inverses(self) -> Array:
        """Entry x is 1 / x, or 0 for 0. It is int32 for every d, so a kernel that packs no rows is compiled once."""
        return self.arithmetic.inverses.astype(np.int32)

    def invert(self, values: Elements) -> Array:
        """Zero stays zero."""
        return np.asarray(self.arithmetic.inverses[values], self.dtype)

    def multiply(self, left: Elements, right: Elements) -> Array:
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.products[left, right])
        products = np.multiply(left, right, dtype=self._wide_dtype, casting="unsafe")
        return self._reduced(products)

    def add(self, left: Elements, right: Elements) -> Array:
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.sums[left, right])
        sums = np.add(left, right, dtype=self._wide_dtype, casting="unsafe")
        return self._reduced(sums)

    def negate(self, values: Elements) -> Array:
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.negatives[values])
        return self.multiply(values, self.d - 1)

    @property
    def _wide_dtype(self) -> type[np.unsignedinteger]:
        """A type that holds the product of two elements."""
        return np.uint16 if self.d < 256 else np.uint32

    def _reduced(self, values: Array) -> Array:
        # NumPy vectorises division by a scalar, but not the remainder.
        return np.asarray(values - values // self.d * self.d, self.dtype)


@lru_cache(maxsize=256)
def finite_field(d: int) -> Field:
    """The field with d elements. Callers share it, so its arrays must not be changed."""
    if d in _CONWAY:
        return Field(d, element_dtype(d), _tables_of(d))
    if _is_supported_prime(d):
        return Field(d, element_dtype(d), _modulus_of(d))
    raise InputError(f"d must be a prime below 65,536 or a prime power up to 256, got {brief(d)}")


def counting_field(d: int, tally: Array) -> Field:
    """The prime field with d elements, whose row operations add their multiply-adds to tally[0]."""
    modulus = _modulus_in_lanes(d, lane_bits=max(_LANE_BITS))  # The widest, so that one compilation serves every prime.
    return Field(d, element_dtype(d), Counting(*modulus, tally=tally))


def element_dtype(d: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest type that holds the integers 0 to d - 1."""
    return np.dtype(np.uint8 if d <= 256 else np.uint16)


# Prime fields


def _is_supported_prime(d: int) -> bool:
    if not 2 <= d < _PRIME_LIMIT:
        return False
    return all(d % factor != 0 for factor in range(2, math.isqrt(d) + 1))


def _modulus_of(d: int) -> Modulus:
    """In the narrowest lane that holds an element plus one product."""
    if d == 2:
        # Bits are packed into words and added by xor. They need no reducing and never overflow,
        # so any large headroom will do.
        return Modulus(d=2, inverses=np.array([0, 1], np.uint64), reciprocal=0, headroom=_PRIME_LIMIT)
    largest_sum = (d - 1) + (d - 1) ** 2
    lane_bits = min(bits for bits in _LANE_BITS if largest_sum < 2**bits)
    return _modulus_in_lanes(d, lane_bits)


def _modulus_in_lanes(d: int, lane_bits: int) -> Modulus:
    room_above_an_element = 2**lane_bits - d
    largest_product = (d - 1) ** 2
    return Modulus(
        d=d,
        inverses=np.array(_inverses(d), f"uint{lane_bits}"),
        reciprocal=2**lane_bits // d,
        headroom=room_above_an_element // largest_product,
    )


def _inverses(d: int) -> list[int]:
    """The inverse of each element, with 0 for 0."""
    inverses = [0, 1]
    for value in range(2, d):
        # From d = quotient * value + rest follows 1 / value = -quotient / rest mod d. The rest is below the value.
        quotient, rest = divmod(d, value)
        inverses.append(-quotient * inverses[rest] % d)
    return inverses


# Prime-power fields


def _tables_of(d: int) -> Tables:
    degree = len(_CONWAY[d])
    prime = round(d ** (1 / degree))

    # Sums and negatives go coefficient by coefficient.
    place_values = prime ** np.arange(degree)
    coefficients = np.arange(d)[:, None] // place_values % prime  # A row for each element, from x^0 up.
    negatives = _elements_with(-coefficients, prime)
    sums = _elements_with(coefficients[:, None] + coefficients[None, :], prime)

    # Products and inverses go by exponents. Every element is a power of x but zero, whose entries stay zero.
    powers = _powers_of_x(d, prime)
    logarithms = np.argsort(powers)  # Those of the elements 1 to d - 1.
    inverses = np.zeros(d, np.uint8)
    inverses[1:] = powers[-logarithms % (d - 1)]
    products = np.zeros((d, d), np.uint8)
    products[1:, 1:] = powers[np.add.outer(logarithms, logarithms) % (d - 1)]

    return Tables(
        d=d, inverses=inverses, negatives=negatives.astype(np.uint8), sums=sums.astype(np.uint8), products=products
    )


def _powers_of_x(d: int, prime: int) -> Array:
    """The elements x^0 to x^(d - 2)."""
    lower_terms = np.array(_CONWAY[d])
    coefficients = np.zeros((d - 1, len(lower_terms)), np.int64)
    coefficients[0, 0] = 1
    for exponent in range(1, d - 1):
        # Multiplying by x moves each coefficient up. The highest reaches x^degree, which equals -lower_terms.
        previous = coefficients[exponent - 1]
        moved_up = np.append(0, previous[:-1])
        coefficients[exponent] = (moved_up - previous[-1] * lower_terms) % prime
    return _elements_with(coefficients, prime)


def _elements_with(coefficients: Array, prime: int) -> Array:
    """The elements whose coefficients, mod the prime, lie along the last axis."""
    place_values = prime ** np.arange(coefficients.shape[-1])
    return np.asarray((coefficients % prime) @ place_values)


# Checking the numbers that a user gives


def whole_number(value: object, name: str) -> int:
    """An integer argument as an int. 3.0 counts as 3; True does not count as 1."""
    if type(value) is int:  # The general test below is ten times as slow.
        return value
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating):
        number = float(value)
        if number.is_integer() and abs(number) <= _LARGEST_EXACT_FLOAT:
            return int(value)
    raise InputError(f"{name} must be a whole number, got {brief(value)}")


def checked_count(value: object, name: str, least: int = 0, most: int = 2**62) -> int:
    """A `whole_number` from `least` to `most`."""
    number = whole_number(value, name)
    if number < least:
        raise InputError(f"{name} must be at least {least:,}, got {brief(number)}")
    if number > most:
        raise InputError(f"{name} must be at most {most:,}, got {brief(number)}")
    return number


def prime_dimension(value: object) -> int:
    """The argument d of a graph, checked."""
    d = whole_number(value, "d")
    if not _is_supported_prime(d):
        raise InputError(f"d must be a prime below 65,536 (flow needs a prime dimension), got {brief(d)}")
    return d


def as_elements(values: object, field: Field, name: str, *, copy: bool = True) -> Array:
    """A user's array as a C-ordered array of field elements. Over a prime, integers are reduced."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array, got rows of different lengths") from None
    array = _as_integers(array, name)
    if _is_out_of_range(array, field.d):
        if not field.is_prime:
            raise InputError(
                f"{name} must hold elements 0 to {field.d - 1}, got values from {array.min()} to {array.max()}"
            )
        array = _remainders(array, field.d)
    # Without `copy` this may be the user's own array, which the caller must then neither change nor keep.
    return array.astype(field.dtype, order="C", copy=copy)


def _as_integers(array: Array, name: str) -> Array:
    """The same numbers as booleans, numpy's integers or Python's. The last may be of any size."""
    if array.dtype.kind in "biu":  # Booleans, and signed and unsigned integers.
        return array
    if array.dtype.kind == "O":
        entries = [whole_number(value, f"each entry of {name}") for value in array.flat]
        return np.array(entries, object).reshape(array.shape)
    if array.dtype.kind != "f":
        raise InputError(f"{name} must hold whole numbers, got values of type {array.dtype}")
    is_whole = array == np.floor(array)
    is_exact = np.abs(array) <= np.float64(_LARGEST_EXACT_FLOAT)
    is_refused = ~(is_whole & is_exact)
    if is_refused.any():
        raise InputError(f"{name} must hold whole numbers, got {array[is_refused].flat[0]}")
    return array.astype(np.int64)


def _is_out_of_range(integers: Array, d: int) -> bool:
    if integers.size == 0:
        return False
    is_unsigned = integers.dtype.kind == "u"
    if not is_unsigned and integers.min() < 0:
        return True
    return bool(integers.max() >= d)


def _remainders(integers: Array, d: int) -> Array:
    # A narrow type may not hold d, so it is widened. A wide one is kept: with an int64, a uint64 would become a float.
    is_wide = integers.dtype.itemsize == 8
    modulus = np.array(d, integers.dtype if is_wide else np.int64)
    return np.asarray(integers % modulus)  # With no dimensions, the remainder would be a bare number.
