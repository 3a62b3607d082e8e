"""The classical types and values of OpenQASM 3, and how a cast or an assignment converts between them.

A `Scalar` is a type with a value, which the file may or may not fix. One that it does not fix is `Unknown`. That does
no harm until a gate or the flow of the program needs the value, and only then is the program refused.
"""

import enum
import math
import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from fdgen.errors import InputError
from fdgen.formats.parsing import Angle, OpenAngle, parameter

# The widest `int[n]`, `uint[n]` or `angle[n]`. An `int` or `uint` without a width has this one.
MAX_WIDTH = 4096


class Kind(enum.StrEnum):
    BOOL = "bool"  # A single `bit` too, which the language makes interchangeable with it.
    INT = "int"
    UINT = "uint"
    FLOAT = "float"
    COMPLEX = "complex"
    ANGLE = "angle"
    BITS = "bit"
    DURATION = "duration"


_BITS_WITHOUT_WIDTH = {Kind.BOOL: 1, Kind.ANGLE: 64}


class Type(NamedTuple):
    """`width` is None where the file gives none."""

    kind: Kind
    width: int | None = None

    def __str__(self) -> str:
        return self.kind.value if self.width is None else f"{self.kind.value}[{self.width}]"

    @property
    def bits(self) -> int:
        """For a type whose values are patterns of bits."""
        if self.width is not None:
            return self.width
        return _BITS_WITHOUT_WIDTH.get(self.kind, MAX_WIDTH)

    def holds(self, integer: int) -> bool:
        if self.kind is Kind.INT:
            return (~integer if integer < 0 else integer).bit_length() < self.bits
        return integer >= 0 and integer.bit_length() <= self.bits


BOOL = Type(Kind.BOOL)
INT = Type(Kind.INT)
UINT = Type(Kind.UINT)
FLOAT = Type(Kind.FLOAT)
COMPLEX = Type(Kind.COMPLEX)
DURATION = Type(Kind.DURATION)
WHOLE_KINDS = (Kind.BOOL, Kind.INT, Kind.UINT, Kind.BITS)


@dataclass(frozen=True)
class Unknown:
    """A value that the file does not fix."""

    source: str  # It completes the sentence "this depends on ...".


@dataclass(frozen=True)
class Open(Unknown):
    """A value that depends on inputs and on nothing else unknown. It may be a gate's angle."""

    angle: OpenAngle


@dataclass(frozen=True)
class Overflowed(Unknown):
    """An integer that left its type's range. Compilers may wrap it at once, or may work in a wider type."""

    exact: int
    good_bits: int  # All agree with `exact` in this many low bits, so a `uint[n]` that narrow can still take it.


Number = int | float | complex


class Scalar(NamedTuple):
    """Booleans, bits and angles are held as unsigned integers, and durations in seconds."""

    type: Type
    value: Number | Unknown


# Using a value


def known(scalar: Scalar, use: str) -> Number:
    """The value, or else a refusal. `use` names what needs it, such as "an index"."""
    if isinstance(scalar.value, Unknown):
        raise InputError(f"{use} depends on {scalar.value.source}")
    return scalar.value


def whole(scalar: Scalar, use: str) -> int:
    """For an index, a size or a count."""
    value = known(scalar, use)
    if isinstance(value, int) and scalar.type.kind in WHOLE_KINDS:
        return value
    if isinstance(value, float) and scalar.type.kind is Kind.FLOAT and value.is_integer():
        return int(value)
    shown = repr(value) if scalar.type.kind is Kind.FLOAT else f"a value of type {scalar.type}"
    raise InputError(f"{use} must be a whole number, got {shown}")


def gate_angle(scalar: Scalar) -> Angle:
    """A gate's argument in radians."""
    if scalar.type.kind in (Kind.COMPLEX, Kind.DURATION):
        raise InputError(f"a gate's argument must be a real number or an angle, got a value of type {scalar.type}")
    if isinstance(scalar.value, Open):
        return scalar.value.angle
    radians = known(cast(scalar, FLOAT), "a gate").real
    if scalar.type.kind is Kind.FLOAT and scalar.type.width in _STRUCT_CODES:
        # The specification measures a narrow float against the 2π of its own width.
        return radians / rounded(math.tau, scalar.type).real * math.tau
    return radians


# Converting a value to another type


_STRUCT_CODES = {16: "e", 32: "f"}
_ANY_NUMBER = (Kind.BOOL, Kind.INT, Kind.UINT, Kind.FLOAT, Kind.BITS)
# What each kind can be made from. This allows a little more than the specification, where only one meaning is possible.
_SOURCES = {
    Kind.BOOL: (*_ANY_NUMBER, Kind.ANGLE),
    Kind.INT: _ANY_NUMBER,
    Kind.UINT: _ANY_NUMBER,
    Kind.FLOAT: (*_ANY_NUMBER, Kind.ANGLE),
    Kind.COMPLEX: (*_ANY_NUMBER, Kind.COMPLEX),
    Kind.ANGLE: (Kind.INT, Kind.UINT, Kind.FLOAT, Kind.ANGLE, Kind.BITS),
    Kind.BITS: (*WHOLE_KINDS, Kind.ANGLE),
    Kind.DURATION: (Kind.DURATION,),
}


def cast(scalar: Scalar, target: Type) -> Scalar:
    source, value = scalar
    if source == target and not isinstance(value, Overflowed):
        return scalar
    if source.kind not in _SOURCES[target.kind] or not _widths_agree(source, target):
        raise InputError(f"a value of type {source} cannot become one of type {target}")
    if isinstance(value, Unknown):
        return Scalar(target, _cast_unknown(value, source, target))
    return Scalar(target, _cast_known(value, source, target))


def rounded(number: Number, target: Type) -> float | complex:
    """The nearest `float[n]`, or the nearest `complex[float[n]]`."""
    if target.kind is Kind.COMPLEX:
        part = Type(Kind.FLOAT, target.width)
        return complex(rounded(number.real, part).real, rounded(number.imag, part).real)
    try:
        result = float(number.real)
        if code := _STRUCT_CODES.get(target.width or 64):
            (result,) = struct.unpack(code, struct.pack(code, result))
    except OverflowError:
        result = math.inf
    if not math.isfinite(result):
        raise InputError(f"a number is too large for the type {target}")
    return result


def fitted(exact: int, target: Type, good_bits: int | None = None) -> int | Overflowed:
    """The result of arithmetic, if every compiler would get it. `good_bits` is that of an overflowed operand."""
    if target.holds(exact) and (good_bits is None or good_bits >= target.bits):
        return exact
    good_bits = min(good_bits or target.bits, target.bits)
    if exact < 0 and target.kind is not Kind.INT:
        source = "an unsigned integer that went below 0 (declare it `int`)"
    else:
        source = f"an integer that overflowed {good_bits:,} bits, where compilers differ"
    if exact.bit_length() > 2 * max(target.bits, 64):
        # Keep it from growing. It must stay out of range, since it was.
        exact = exact % (1 << target.bits) + (1 << target.bits + 1)
    return Overflowed(source, exact, good_bits)


def _widths_agree(source: Type, target: Type) -> bool:
    """Bits are copied as they are, so none may be lost, and an angle's may not shift."""
    kinds = (source.kind, target.kind)
    if kinds in ((Kind.BITS, Kind.BITS), (Kind.BITS, Kind.ANGLE), (Kind.ANGLE, Kind.BITS)):
        return source.width == target.width
    if kinds in ((Kind.BITS, Kind.INT), (Kind.BITS, Kind.UINT)):
        return source.bits <= target.bits
    return True


def _cast_unknown(value: Unknown, source: Type, target: Type) -> Number | Unknown:
    if isinstance(value, Overflowed):
        if target.kind not in (Kind.INT, Kind.UINT, Kind.BITS):
            return Unknown(value.source)
        if target.kind is not Kind.INT and target.width is not None and target.width <= value.good_bits:
            return value.exact % (1 << target.width)
        return fitted(value.exact, target, value.good_bits)
    keeps_its_value = target.kind is Kind.FLOAT and target.width not in _STRUCT_CODES
    if isinstance(value, Open) and not keeps_its_value:
        return Open(value.source, parameter("cast", source, target, value.angle))
    return value


def _cast_known(value: Number, source: Type, target: Type) -> Number | Unknown:
    if target.kind is Kind.BOOL:
        return int(value != 0)
    if target.kind is Kind.ANGLE:
        return _angle_pattern(value, source, target)
    if target.kind in (Kind.FLOAT, Kind.COMPLEX):
        if source.kind is Kind.ANGLE:
            value = math.tau * (int(value.real) / (1 << source.bits))
        return rounded(value, target)
    if isinstance(value, int):
        return _integer_as(value, source, target)
    truncated = int(value.real)
    return truncated if target.holds(truncated) else Unknown(f"a float that does not fit the type {target}")


def _integer_as(value: int, source: Type, target: Type) -> int | Unknown:
    if target.holds(value):
        return value
    has_same_bits = source.width == target.width and target.width is not None
    if target.kind is Kind.BITS and not has_same_bits:
        raise InputError(f"{value.bit_length()} bits or a sign do not fit the type {target}")
    if target.kind is Kind.INT:
        return value - (1 << target.bits) if has_same_bits else fitted(value, target)
    return fitted(value, target) if target.width is None else value % (1 << target.width)


def _angle_pattern(value: Number, source: Type, target: Type) -> int | Unknown:
    full_turn = 1 << target.bits
    if source.kind is Kind.BITS:
        return int(value.real)
    if source.kind is not Kind.ANGLE:
        float_type = source if source.kind is Kind.FLOAT else FLOAT
        turns = rounded(value, FLOAT).real / rounded(math.tau, float_type).real
        return round(Fraction(turns) * full_turn) % full_turn
    exact = Fraction(int(value.real) * full_turn, 1 << source.bits)
    if round(exact) != math.floor(exact):
        return Unknown(f"an angle that was narrowed to {target}, which a compiler may round or truncate")
    return math.floor(exact)
