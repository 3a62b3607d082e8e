"""What the readers of all formats share: refusals that name their place, comments, and angles.

A file gives an angle rounded by printing, or leaves it *open*, as a parameter. A circuit gives its angles in radians.
pyzx counts in half turns, which are multiples of π, and calls the result a *phase*. A measurement is a Pauli one when
its phase is a whole number of quarter turns.
"""

import contextlib
import hashlib
import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache

from fdgen.errors import InputError, MissingExtraError

# The comments of OpenQASM and DITQASM, as parts of regular expressions. A `/*` that is never closed is no comment, so a
# reader meets it and can refuse it.
COMMENT = r"//[^\n]*+|/\*(?:[^*]++|\*(?!/))*+\*/"
SPACE_AND_COMMENTS = rf"(?:\s++|{COMMENT})*+"
UNCLOSED_COMMENT = "the comment that `/*` opens here is never closed"

# In radians. This absorbs an angle that was printed with eight decimals or more.
PRINTING_TOLERANCE = 1e-8
# Printing keeps the digits of a small angle, so only the noise of floating point counts as 0.
NOISE_TOLERANCE = 1e-14
# Past this, a float no longer says where on the circle an angle lies.
LARGEST_ANGLE = 2.0**40

_SMALL_ANGLE = 1e-5
_LARGEST_DENOMINATOR = 2**20
_MOST_TERMS = 64


# Places in a file


class LineError(InputError):
    """A file is refused because of what stands on one of its lines."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(line, cause)
        self.line = line
        self.cause = cause

    def __str__(self) -> str:
        return f"line {self.line}: {self.cause}"


def with_line(error: InputError, line: int) -> InputError:
    """The error with this line, unless it has one already. In a long loop this is quicker than `at_line`."""
    if isinstance(error, LineError | MissingExtraError):
        return error
    return LineError(line, str(error))


@contextlib.contextmanager
def at_line(line: int) -> Iterator[None]:
    """Give this line to a refusal that has none."""
    try:
        yield
    except InputError as error:
        raise with_line(error, line) from None


@contextlib.contextmanager
def at_place(place: str) -> Iterator[None]:
    """Put a place, such as a file's name or `vertices[3]`, before the message of a refusal."""
    try:
        yield
    except MissingExtraError:
        raise
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


class LineCounter:
    """The line of each position in a text. It is quick when the positions are asked for in order."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._position = 0
        self._line = 1

    def line_at(self, position: int) -> int:
        if position >= self._position:
            self._line += self._text.count("\n", self._position, position)
        else:
            self._line -= self._text.count("\n", position, self._position)
        self._position = position
        return self._line


def skip(pattern: re.Pattern[str], text: str, position: int) -> int:
    """The position after whatever the pattern matches at this one."""
    match = pattern.match(text, position)
    return match.end() if match else position


# Angles


@dataclass(frozen=True)
class OpenAngle:
    """A constant plus a multiple of each parameter. No value is made up for those, and θ − θ is exactly 0."""

    constant: float
    terms: tuple[tuple[str, float], ...]

    def __add__(self, other: "Angle") -> "Angle":
        if not isinstance(other, OpenAngle):
            return OpenAngle(self.constant + other, self.terms)
        factors = dict(self.terms)
        for name, factor in other.terms:
            factors[name] = factors.get(name, 0.0) + factor
        return _combination(self.constant + other.constant, factors)

    def __mul__(self, scale: float) -> "Angle":
        factors = {name: factor * scale for name, factor in self.terms}
        return _combination(self.constant * scale, factors)

    def __truediv__(self, divisor: float) -> "Angle":
        return self * (1 / divisor)

    def __neg__(self) -> "Angle":
        return self * -1

    def __sub__(self, other: "Angle") -> "Angle":
        return self + -other

    def __rsub__(self, other: float) -> "Angle":
        return -self + other

    __radd__ = __add__
    __rmul__ = __mul__


Angle = float | OpenAngle


def parameter(*description: object) -> OpenAngle:
    """An angle of which nothing is known. Equal descriptions give the same one."""
    digest = hashlib.blake2b(repr(description).encode(), digest_size=12).hexdigest()
    return OpenAngle(0.0, ((f"p{digest}", 1.0),))


def open_angle_error(subject: str, line: int | None) -> InputError:
    cause = f"{subject} is left open, but a pattern needs a number for it"
    return InputError(cause) if line is None else LineError(line, cause)


def _combination(constant: float, factors: Mapping[str, float]) -> Angle:
    """The constant plus these multiples of parameters. One that is too long or too large becomes a parameter itself."""
    terms = tuple(sorted((name, factor) for name, factor in factors.items() if factor != 0))
    if not terms:
        return constant
    numbers = [constant, *factors.values()]
    if len(terms) > _MOST_TERMS or any(abs(number) > LARGEST_ANGLE for number in numbers):
        return parameter(constant, terms)
    return OpenAngle(constant, terms)


@lru_cache(maxsize=4096)
def half_turns(radians: float) -> Fraction:
    """The angle as a multiple of π, with the error of its printing taken out."""
    exact = Fraction(radians / math.pi)
    if abs(radians) < _SMALL_ANGLE:
        is_pi_over_a_power_of_two = abs(exact.numerator) == 1
        is_noise = abs(radians) < NOISE_TOLERANCE and not is_pi_over_a_power_of_two
        return Fraction(0) if is_noise else exact
    simple = exact.limit_denominator(_LARGEST_DENOMINATOR)
    return simple if abs(float(simple) * math.pi - radians) <= PRINTING_TOLERANCE else exact


def quarter_turns(phases: Sequence[Fraction]) -> int | None:
    """The sum of these phases as a whole number of quarter turns, or None if it is not one."""
    total = sum(phases, Fraction(0))
    if total.denominator <= 2:
        return int(2 * total)
    remainder = _distance_from_quarter_turn(total)
    if remainder * math.pi > PRINTING_TOLERANCE:
        return None
    # Phases that cancel leave the errors of their printing, which are forgiven. A phase that is itself as small as
    # such an error was meant, and is not.
    distances = [_distance_from_quarter_turn(phase) for phase in phases]
    smallest_meant = min(distance for distance in distances if distance != 0)
    is_error_of_printing = 100 * remainder < smallest_meant
    return round(2 * total) if is_error_of_printing else None


def _distance_from_quarter_turn(phase: Fraction) -> Fraction:
    return abs(phase - Fraction(round(2 * phase), 2))
