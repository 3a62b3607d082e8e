"""Finite fields: every prime below 65,536, and every prime power up to 256."""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.algebra.scalars import Counting, Modulus, Tables
from fdgen.errors import InputError, brief

PRIME_LIMIT = 65_536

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
    """A finite field whose elements are the integers 0 to d - 1, stored as `dtype`."""

    d: int
    dtype: np.dtype[Any]
    arithmetic: Modulus | Counting | Tables

    @property
    def is_prime(self) -> bool:
        return not isinstance(self.arithmetic, Tables)

    @property
    def may_use_blas(self) -> bool:
        return isinstance(self.arithmetic, Modulus)

    @property
    def lane_bits(self) -> int:
        """The bits that one element takes in a packed row."""
        return 1 if self.d == 2 else 8 * self.arithmetic.inverses.itemsize

    @cached_property
    def inverses(self) -> Array:
        """In one type for every d, for kernels that pack no rows."""
        return self.arithmetic.inverses.astype(np.int32)

    def invert(self, values: Any) -> Array:
        """Elementwise inverses; zero stays zero."""
        return np.asarray(self.arithmetic.inverses[values], self.dtype)

    def multiply(self, left: Any, right: Any) -> Array:
        """Elementwise products, with broadcasting."""
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.products[left, right])
        wide = np.uint16 if self.d < 256 else np.uint32
        return self._reduced(np.multiply(left, right, dtype=wide, casting="unsafe"))

    def add(self, left: Any, right: Any) -> Array:
        """Elementwise sums, with broadcasting."""
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.sums[left, right])
        wide = np.uint16 if self.d < 256 else np.uint32
        return self._reduced(np.add(left, right, dtype=wide, casting="unsafe"))

    def negate(self, values: Any) -> Array:
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.negatives[values])
        return self.multiply(values, self.d - 1)

    def _reduced(self, values: Array) -> Array:
        # NumPy vectorises division by a scalar, but not the remainder.
        return np.asarray(values - values // self.d * self.d, self.dtype)


def element_dtype(d: int) -> np.dtype[Any]:
    return np.dtype(np.uint8 if d <= 256 else np.uint16)


def whole_number(value: Any, name: str) -> int:
    """An integer argument as an int. 3.0 counts as 3; True does not count as 1."""
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating) and float(value).is_integer() and abs(float(value)) <= 2**53:
        return int(value)
    raise InputError(f"{name} must be a whole number, got {brief(value)}")


def checked_count(value: Any, name: str, least: int = 0, most: int = 2**62) -> int:
    number = whole_number(value, name)
    if not least <= number <= most:
        bound = f"at least {least:,}" if number < least else f"at most {most:,}"
        raise InputError(f"{name} must be {bound}, got {brief(number)}")
    return number


def _is_supported_prime(d: int) -> bool:
    return 2 <= d < PRIME_LIMIT and all(d % factor for factor in range(2, math.isqrt(d) + 1))


def prime_dimension(value: Any) -> int:
    """The argument d of a graph, checked."""
    d = whole_number(value, "d")
    if not _is_supported_prime(d):
        raise InputError(f"d must be a prime below 65,536 (flow needs a prime dimension), got {brief(d)}")
    return d


@lru_cache(maxsize=256)
def finite_field(d: int) -> Field:
    """The field with d elements."""
    if d in _CONWAY:
        return Field(d, element_dtype(d), _tables(d))
    if not _is_supported_prime(d):
        raise InputError(f"d must be a prime below 65,536 or a prime power up to 256, got {brief(d)}")
    return Field(d, element_dtype(d), _modulus(d))


def counting_field(d: int, tally: Array) -> Field:
    """In the widest lanes, so that one compilation serves every prime."""
    return Field(d, element_dtype(d), Counting(*_modulus(d, least_bits=32), tally))


def _modulus(d: int, least_bits: int = 1) -> Modulus:
    if d == 2 and least_bits == 1:
        return Modulus(2, np.array([0, 1], np.uint64), 0, PRIME_LIMIT)
    # The narrowest lane that holds an element plus one product.
    bits = next(bits for bits in (8, 16, 32) if d * (d - 1) < 2**bits and bits >= least_bits)
    inverses = [0, 1]
    for value in range(2, d):
        inverses.append(-(d // value) * inverses[d % value] % d)
    return Modulus(d, np.array(inverses, f"uint{bits}"), 2**bits // d, (2**bits - d) // (d - 1) ** 2)


def _tables(d: int) -> Tables:
    """An element's digits in base p are its coefficients as a polynomial in x, which generates the units."""
    polynomial = np.array(_CONWAY[d])
    p = round(d ** (1 / len(polynomial)))
    places = p ** np.arange(len(polynomial))
    digits = np.arange(d)[:, None] // places % p
    powers = np.ones(d - 1, np.int64)
    for exponent in range(1, d - 1):
        previous = digits[powers[exponent - 1]]
        powers[exponent] = (np.append(0, previous[:-1]) - previous[-1] * polynomial) % p @ places
    logarithms = np.argsort(powers)
    products = np.pad(powers[(logarithms[:, None] + logarithms) % (d - 1)], (1, 0))
    inverses = np.append(0, powers[-logarithms % (d - 1)])
    sums = (digits[:, None] + digits) % p @ places
    return Tables(d, *(table.astype(np.uint8) for table in (inverses, -digits % p @ places, sums, products)))


def as_elements(values: Any, field: Field, name: str) -> Array:
    """A user's array as a new C-ordered array of field elements. Over a prime, integers are reduced."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"{name} must be a rectangular array, got rows of different lengths") from None
    array = _as_integers(array, name)
    if array.size and (array.min() < 0 or array.max() >= field.d):
        if not field.is_prime:
            raise InputError(
                f"{name} must hold elements 0 to {field.d - 1}, got values from {array.min()} to {array.max()}"
            )
        array = array % np.array(field.d, array.dtype if array.dtype.itemsize == 8 else np.int64)
    return array.astype(field.dtype, order="C")


def _as_integers(array: Array, name: str) -> Array:
    if array.dtype.kind in "biu":
        return array
    if array.dtype.kind == "O":
        entries = [whole_number(value, f"each entry of {name}") for value in array.flat]
        return np.array(entries, object).reshape(array.shape)
    if array.dtype.kind != "f":
        raise InputError(f"{name} must hold whole numbers, got values of type {array.dtype}")
    exact = (array == np.floor(array)) & (np.abs(array) <= np.float64(2**53))
    if not exact.all():
        raise InputError(f"{name} must hold whole numbers, got {array[~exact].flat[0]}")
    return array.astype(np.int64)
