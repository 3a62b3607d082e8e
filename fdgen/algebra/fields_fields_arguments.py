"""Checking the numbers that a user gives: counts, dimensions and arrays of field elements."""

import numbers

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields import Field
from fdgen.algebra.fields_fields_primes import is_supported_prime
from fdgen.errors import InputError, brief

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
    if not is_supported_prime(d):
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
