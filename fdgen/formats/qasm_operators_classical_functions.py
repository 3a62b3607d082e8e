"""The built-in functions."""

import cmath
import math
from collections.abc import Callable, Sequence

from fdgen.errors import InputError
from fdgen.formats.qasm_operators import binary, unknown_result
from fdgen.formats.qasm_values import COMPLEX, FLOAT, UINT, Kind, Scalar, Type, Unknown, whole
from fdgen.formats.qasm_values_classical_casts import cast, rounded
from fdgen.support.text import counted

_ON_FLOATS: dict[str, Callable[[float], float]] = {
    "sin": math.sin,
    "cos": math.cos,
    "tan": math.tan,
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "floor": math.floor,
    "ceiling": math.ceil,
    # Names that OpenQASM 2 and Qiskit use.
    "ln": math.log,
    "asin": math.asin,
    "acos": math.acos,
    "atan": math.atan,
}
_ON_COMPLEX: dict[str, Callable[[complex], complex]] = {"exp": cmath.exp, "sqrt": cmath.sqrt}
_OPERATORS = {"mod": "%", "pow": "**"}
_ROTATIONS = ("rotl", "rotr")
_PARTS = ("real", "imag")

BUILT_IN = frozenset([*_ON_FLOATS, *_OPERATORS, *_ROTATIONS, *_PARTS, "popcount"])


def call_built_in(name: str, arguments: Sequence[Scalar]) -> Scalar:
    wanted = 2 if name in _OPERATORS or name in _ROTATIONS else 1
    if len(arguments) != wanted:
        raise InputError(f"`{name}` takes {counted(wanted, 'argument')}, got {len(arguments)}")
    if name in _OPERATORS:
        return binary(_OPERATORS[name], *arguments)
    if name in _ROTATIONS:
        return _rotated(name, *arguments)
    (argument,) = arguments
    if name == "popcount":
        return _population(argument)
    if name in _PARTS:
        return _part(name, argument)
    return _elementary(name, argument)


def _elementary(name: str, argument: Scalar) -> Scalar:
    is_complex = argument.type.kind is Kind.COMPLEX and name in _ON_COMPLEX
    result_type = COMPLEX if is_complex else FLOAT
    value = cast(argument, result_type).value
    if isinstance(value, Unknown):
        return unknown_result(result_type, name, argument)
    try:
        result = _ON_COMPLEX[name](value) if is_complex else _ON_FLOATS[name](value.real)
    except (ValueError, OverflowError) as error:
        raise InputError(f"cannot compute `{name}` here: {error}") from None
    return Scalar(result_type, rounded(result, result_type))


def _part(name: str, argument: Scalar) -> Scalar:
    number = argument if argument.type.kind is Kind.COMPLEX else cast(argument, COMPLEX)
    result_type = Type(Kind.FLOAT, number.type.width)
    if isinstance(number.value, Unknown):
        return unknown_result(result_type, name, number)
    return Scalar(result_type, number.value.real if name == "real" else number.value.imag)


def _population(argument: Scalar) -> Scalar:
    if argument.type.kind not in (Kind.BITS, Kind.UINT, Kind.ANGLE, Kind.BOOL):
        raise InputError(f"`popcount` needs bits, an unsigned integer or an angle, got the type {argument.type}")
    if not isinstance(argument.value, int):
        return unknown_result(UINT, "popcount", argument)
    return Scalar(UINT, argument.value.bit_count())


def _rotated(name: str, pattern: Scalar, distance: Scalar) -> Scalar:
    width = pattern.type.width
    if not width or pattern.type.kind not in (Kind.BITS, Kind.UINT, Kind.ANGLE):
        raise InputError(f"`{name}` needs a bit[n], a uint[n] or an angle[n], got the type {pattern.type}")
    if not isinstance(pattern.value, int) or isinstance(distance.value, Unknown):
        return unknown_result(pattern.type, name, pattern, distance)
    places = whole(distance, f"the distance of `{name}`")
    leftward = (places if name == "rotl" else -places) % width
    doubled = pattern.value << width | pattern.value
    return Scalar(pattern.type, (doubled >> width - leftward) % (1 << width))
