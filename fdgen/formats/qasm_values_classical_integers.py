"""Arithmetic on integers and bits, each of which is either known or has overflowed."""

import operator
from collections.abc import Callable

from fdgen.errors import InputError
from fdgen.formats.qasm_values import BOOL, INT, MAX_WIDTH, Kind, Overflowed, Scalar, Type, Unknown
from fdgen.formats.qasm_values_classical_casts import fitted

# The low bits of these results depend only on the low bits of their operands.
_KEEPING_LOW_BITS: dict[str, Callable[[int, int], int]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
}
_BITWISE = ("&", "|", "^")
# A machine's `int` has at least this many bits, so it outranks any narrower type.
_RANK_WITHOUT_WIDTH = 32.5


def arithmetic_type(symbol: str, left: Type, right: Type) -> Type:
    """The type of the result, by C99's usual arithmetic conversions."""
    if symbol in _BITWISE and left.kind is right.kind and left.kind in (Kind.BOOL, Kind.BITS):
        if left != right:
            raise InputError(f"the operator `{symbol}` needs registers of one size, got {left} and {right}")
        return left
    if symbol in ("<<", ">>"):
        return INT if left == BOOL else left
    first = _as_integer(left)
    second = _as_integer(right)
    if symbol == "**":
        return first
    if first.kind is second.kind:
        return max(first, second, key=_rank)
    signed, unsigned = (first, second) if first.kind is Kind.INT else (second, first)
    return unsigned if int(_rank(unsigned)) >= int(_rank(signed)) else signed


def integer_binary(symbol: str, left: Scalar, right: Scalar, result_type: Type) -> int | Unknown:
    first = _exact(left)
    second = _exact(right)
    overflows = [value for value in (left.value, right.value) if isinstance(value, Overflowed)]
    if symbol in _KEEPING_LOW_BITS:
        good_bits = min(overflow.good_bits for overflow in overflows) if overflows else None
        return fitted(_KEEPING_LOW_BITS[symbol](first, second), result_type, good_bits)
    if overflows:
        return Unknown(overflows[0].source)
    if symbol == "**":
        return _power(first, second, result_type)
    if second == 0:
        raise InputError(f"cannot compute `{symbol}` here: division by zero")
    if result_type.kind is Kind.UINT and min(first, second) < 0:
        return Unknown("a division of a negative integer and an unsigned one")
    # Python rounds a quotient down, and C99 toward 0.
    size = abs(first) // abs(second)
    quotient = size if (first < 0) == (second < 0) else -size
    return fitted(quotient if symbol == "/" else first - quotient * second, result_type)


def shifted(symbol: str, left: Scalar, right: Scalar, result_type: Type) -> int | Unknown:
    if isinstance(right.value, Overflowed):
        return Unknown(right.value.source)
    value = _exact(left)
    distance = _exact(right)
    if distance < 0:
        raise InputError(f"the right side of `{symbol}` must not be negative")
    distance = min(distance, result_type.bits + 1)
    if isinstance(left.value, Overflowed):
        if symbol == ">>":
            return Unknown(left.value.source)
        return fitted(value << distance, result_type, left.value.good_bits)
    if symbol == ">>":
        if value < 0:
            return Unknown("a right shift of a negative integer, where compilers differ")
        return value >> distance
    drops_bits = result_type.kind is not Kind.INT and result_type.width is not None
    return (value << distance) % (1 << result_type.bits) if drops_bits else fitted(value << distance, result_type)


def _power(base: int, exponent: int, result_type: Type) -> int | Unknown:
    least_bits = (abs(base).bit_length() - 1) * exponent
    if least_bits > MAX_WIDTH:
        return Unknown(f"a power of more than {MAX_WIDTH:,} bits")
    if abs(base) <= 1 and exponent > 2:
        exponent = 2 + exponent % 2
    return fitted(base**exponent, result_type)


def _exact(scalar: Scalar) -> int:
    value = scalar.value
    if isinstance(value, Overflowed):
        return value.exact
    assert isinstance(value, int), "the caller has dealt with floats and with unknown values"
    return value


def _as_integer(given: Type) -> Type:
    if given.kind is Kind.BITS:
        return Type(Kind.UINT, given.width)
    return INT if given == BOOL else given


def _rank(integer_type: Type) -> float:
    return _RANK_WITHOUT_WIDTH if integer_type.width is None else integer_type.width
