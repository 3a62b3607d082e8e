"""A finite field, and its arithmetic on numpy's arrays."""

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


@dataclass(frozen=True, eq=False)
class Field:
    """A finite field whose elements are the integers 0 to d - 1. `finite_field` makes one.

    For a prime d, the elements are the remainders mod d. For a power of a prime p, an element's digits in base p
    are the coefficients of a polynomial, as in the library `galois`. The methods do not check that they are given
    elements: `as_elements` does that for a user's values.

    Parameters
    ----------
    d : int
        The number of elements.
    dtype : numpy.dtype
        The type in which arrays hold the elements: uint8 up to d = 256, and uint16 above.
    arithmetic : Modulus, Counting or Tables
        The field in the form that kernels take.

    Examples
    --------
    >>> import fdgen
    >>> from fdgen.algebra.fields import finite_field
    >>> field = finite_field(5)
    >>> field.d, field.dtype
    (5, dtype('uint8'))
    >>> int(field.multiply(2, 4))
    3
    """

    d: int
    dtype: np.dtype[np.unsignedinteger]
    arithmetic: Arithmetic

    @property
    def is_prime(self) -> bool:
        """Whether d is a prime.

        Returns
        -------
        bool
            False for a higher power of a prime.

        Examples
        --------
        >>> import fdgen
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(3).is_prime, finite_field(9).is_prime
        (True, False)
        """
        return not isinstance(self.arithmetic, Tables)

    @property
    def may_use_blas(self) -> bool:
        """Whether matrices may be multiplied in floating point, by BLAS, and then reduced mod d.

        Returns
        -------
        bool
            False for a prime power, whose products are not those of integers. False too for a field that counts
            its operations, since BLAS would not count them.

        Examples
        --------
        >>> import fdgen
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(3).may_use_blas, finite_field(9).may_use_blas
        (True, False)
        """
        return isinstance(self.arithmetic, Modulus)

    @property
    def lane_bits(self) -> int:
        """The bits that one element takes in a packed row, which is how kernels hold the row of a dense matrix.

        Returns
        -------
        int
            1, 8, 16 or 32.

        Examples
        --------
        >>> import fdgen
        >>> from fdgen.algebra.fields import finite_field
        >>> [finite_field(d).lane_bits for d in (2, 13, 17, 257)]
        [1, 8, 16, 32]
        """
        if self.d == 2:
            return 1
        return 8 * self.arithmetic.inverses.itemsize

    @cached_property
    def inverses(self) -> Array:
        """The inverse of each element.

        Returns
        -------
        numpy.ndarray
            Entry x is 1 / x, and entry 0 is 0. The type is int32 for every d, so that a kernel which packs no rows
            is compiled only once.

        Examples
        --------
        >>> import fdgen
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).inverses.tolist()
        [0, 1, 3, 2, 4]
        """
        return self.arithmetic.inverses.astype(np.int32)

    def invert(self, values: Elements) -> Array:
        """The inverse of each value. Zero stays zero.

        Parameters
        ----------
        values : numpy.ndarray or int
            Elements of the field.

        Returns
        -------
        numpy.ndarray
            The inverses, in the field's dtype.

        Examples
        --------
        >>> import fdgen
        >>> import numpy as np
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).invert(np.array([0, 2, 4])).tolist()
        [0, 3, 4]
        """
        return np.asarray(self.arithmetic.inverses[values], self.dtype)

    def multiply(self, left: Elements, right: Elements) -> Array:
        """Multiply element by element.

        Parameters
        ----------
        left : numpy.ndarray or int
            Elements of the field.
        right : numpy.ndarray or int
            Elements of the field, in a shape that broadcasts with that of `left`.

        Returns
        -------
        numpy.ndarray
            The products, in the field's dtype.

        Examples
        --------
        >>> import fdgen
        >>> import numpy as np
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).multiply(np.array([1, 2, 3]), 2).tolist()
        [2, 4, 1]
        >>> finite_field(4).multiply(np.array([1, 2, 3]), 2).tolist()
        [2, 3, 1]
        """
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.products[left, right])
        products = np.multiply(left, right, dtype=self._wide_dtype, casting="unsafe")
        return self._reduced(products)

    def add(self, left: Elements, right: Elements) -> Array:
        """Add element by element.

        Parameters
        ----------
        left : numpy.ndarray or int
            Elements of the field.
        right : numpy.ndarray or int
            Elements of the field, in a shape that broadcasts with that of `left`.

        Returns
        -------
        numpy.ndarray
            The sums, in the field's dtype.

        Examples
        --------
        >>> import fdgen
        >>> import numpy as np
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).add(np.array([1, 2, 3]), 3).tolist()
        [4, 0, 1]
        >>> finite_field(4).add(np.array([1, 2, 3]), 3).tolist()
        [2, 1, 0]
        """
        if isinstance(self.arithmetic, Tables):
            return np.asarray(self.arithmetic.sums[left, right])
        sums = np.add(left, right, dtype=self._wide_dtype, casting="unsafe")
        return self._reduced(sums)

    def negate(self, values: Elements) -> Array:
        """The negative of each value.

        Parameters
        ----------
        values : numpy.ndarray or int
            Elements of the field.

        Returns
        -------
        numpy.ndarray
            The negatives, in the field's dtype.

        Examples
        --------
        >>> import fdgen
        >>> import numpy as np
        >>> from fdgen.algebra.fields import finite_field
        >>> finite_field(5).negate(np.array([0, 1, 2])).tolist()
        [0, 4, 3]
        """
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


def element_dtype(d: int) -> np.dtype[np.unsignedinteger]:
    """The narrowest type that holds the integers 0 to d - 1."""
    return np.dtype(np.uint8 if d <= 256 else np.uint16)


@lru_cache(maxsize=256)
def finite_field(d: int) -> Field:
    """The field with d elements.

    Parameters
    ----------
    d : int
        A prime below 65,536, or a prime power up to 256.

    Returns
    -------
    Field
        The field. Callers share it, so its arrays must not be changed.

    Raises
    ------
    InputError
        If d is neither.

    Examples
    --------
    >>> import fdgen
    >>> from fdgen.algebra.fields import finite_field
    >>> finite_field(9).d
    9
    >>> finite_field(6)
    Traceback (most recent call last):
        ...
    fdgen.errors.InputError: d must be a prime below 65,536 or a prime power up to 256, got 6
    """
    if _is_supported_prime_power(d):
        return Field(d, element_dtype(d), _tables_of(d))
    if _is_supported_prime(d):
        return Field(d, element_dtype(d), _modulus_of(d))
    raise InputError(f"d must be a prime below 65,536 or a prime power up to 256, got {brief(d)}")


def counting_field(d: int, tally: Array) -> Field:
    """The prime field with d elements, whose row operations add their multiply-adds to tally[0]."""
    return Field(d, element_dtype(d), _counting_modulus(d, tally))


# ==== was algebra/fields/arguments.py ====
# Checking the numbers that a user gives: counts, dimensions and arrays of field elements.

# Above this, a float may be the rounding of another whole number.
_LARGEST_EXACT_FLOAT = 2**53


def whole_number(value: object, name: str) -> int:
    """An integer argument as an int. 3.0 counts as 3; True does not count as 1."""
    if type(value) is int:  # The general test below is ten times as slow.
        return value
    if isinstance(value, numbers.Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, float | np.floating) and _is_exactly_whole(float(value)):
        return int(value)
    raise InputError(f"{name} must be a whole number, got {brief(value)}")


def _is_exactly_whole(value: float) -> bool:
    return value.is_integer() and abs(value) <= _LARGEST_EXACT_FLOAT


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
    """A user's array as a C-ordered array of field elements. Over a prime, integers are reduced.

    Without `copy` the result may be the given array, so the caller must neither change it nor keep it.
    """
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
    return array.astype(field.dtype, order="C", copy=copy)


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


# ==== was algebra/fields/primes.py ====
# What compiled code needs to know of a prime field.

_PRIME_LIMIT = 65_536
_LANE_BITS = (8, 16, 32)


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


def _counting_modulus(d: int, tally: Array) -> Counting:
    """In the widest lanes, so that one compilation serves every prime."""
    modulus = _modulus_in_lanes(d, lane_bits=max(_LANE_BITS))
    return Counting(*modulus, tally=tally)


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
    """The inverse of each element, with 0 for 0.

    From d = quotient * value + rest follows 1 / value = -quotient / rest mod d, and the rest is smaller than the value.
    """
    inverses = [0, 1]
    for value in range(2, d):
        quotient, rest = divmod(d, value)
        inverses.append(-quotient * inverses[rest] % d)
    return inverses


# ==== was algebra/fields/prime_powers.py ====
# The tables of a field whose order is a power of a prime p, with an exponent of two or more.
#
# An element is a polynomial in x over F_p, modulo the field's Conway polynomial. Its coefficients are the digits
# of its number in base p. Every element but zero is a power of x.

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


def _is_supported_prime_power(d: int) -> bool:
    return d in _CONWAY


def _tables_of(d: int) -> Tables:
    degree = len(_CONWAY[d])
    prime = round(d ** (1 / degree))

    # Sums and negatives go coefficient by coefficient.
    coefficients = _coefficients_of(np.arange(d), prime, degree)
    negatives = _elements_with(-coefficients, prime)
    sums = _elements_with(coefficients[:, None] + coefficients[None, :], prime)

    # Products and inverses go by the exponents of x. Zero has no exponent, so its entries stay zero.
    powers = _powers_of_x(d, prime)
    logarithms = np.argsort(powers)  # Those of the elements 1 to d - 1.
    inverses = np.zeros(d, np.uint8)
    inverses[1:] = powers[-logarithms % (d - 1)]
    products = np.zeros((d, d), np.uint8)
    products[1:, 1:] = powers[np.add.outer(logarithms, logarithms) % (d - 1)]

    return Tables(
        d=d, inverses=inverses, negatives=negatives.astype(np.uint8), sums=sums.astype(np.uint8), products=products
    )


def _coefficients_of(elements: Array, prime: int, degree: int) -> Array:
    """A row for each element, with its coefficients of x^0, x^1, ..."""
    place_values = prime ** np.arange(degree)
    return np.asarray(elements[:, None] // place_values % prime)


def _elements_with(coefficients: Array, prime: int) -> Array:
    """The elements whose coefficients, mod the prime, lie along the last axis."""
    place_values = prime ** np.arange(coefficients.shape[-1])
    return np.asarray((coefficients % prime) @ place_values)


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
