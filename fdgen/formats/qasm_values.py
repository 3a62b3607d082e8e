"""Classical types, and values that the file may or may not fix."""

import enum
import math
from dataclasses import dataclass
from typing import NamedTuple

from fdgen.errors import InputError
from fdgen.formats.parsing import Angle, OpenAngle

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
    """A value that the file does not fix. It does no harm until a gate or the flow of the program needs it.

    `source` completes the sentence "this depends on ...".
    """

    source: str


@dataclass(frozen=True)
class Open(Unknown):
    """A value that depends on inputs and on nothing else unknown. It may be a gate's angle."""

    angle: OpenAngle


@dataclass(frozen=True)
class Overflowed(Unknown):
    """An integer that left its type's range. Compilers may wrap it at once, or may work in a wider type.

    They all agree with `exact` in its lowest `good_bits`, so a `uint[n]` that narrow can still take it.
    """

    exact: int
    good_bits: int


Number = int | float | complex


class Scalar(NamedTuple):
    """Booleans, bits and angles are held as unsigned integers, and durations in seconds."""

    type: Type
    value: Number | Unknown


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


def radians_of_pattern(pattern: int, angle_type: Type) -> float:
    return math.tau * (pattern / (1 << angle_type.bits))


def real_or_open(scalar: Scalar) -> Angle | None:
    """A float or an integer as a term of a sum that may hold inputs. None for any other value."""
    if isinstance(scalar.value, Open):
        return scalar.value.angle
    if isinstance(scalar.value, int | float) and scalar.type.kind is not Kind.ANGLE and abs(scalar.value) < 2**64:
        return float(scalar.value)
    return None
