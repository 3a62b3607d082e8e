"""The operators and built-in functions of OpenQASM 3.

The types of the operands pick the rules. Integers follow C99, as the specification says. Where the specification leaves
a result to the compiler, the result here is unknown.
"""

import cmath
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from fdgen.errors import InputError
from fdgen.formats.parsing import PRINTING_TOLERANCE, Angle, OpenAngle, parameter
from fdgen.formats.qasm_values import (
    BOOL,
    COMPLEX,
    DURATION,
    FLOAT,
    INT,
    MAX_WIDTH,
    UINT,
    WHOLE_KINDS,
    Kind,
    Open,
    Overflowed,
    Scalar,
    Type,
    Unknown,
    cast,
    fitted,
    rounded,
    whole,
)
from fdgen.support.text import counted

# The symbol decides which operands are allowed, which no one type can say: complex numbers have `==` but no `<`.
_COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "**": operator.pow,
}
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
_SHIFTS = ("<<", ">>")

# A machine's `int` has at least this many bits, so it outranks any narrower type.
_RANK_WITHOUT_WIDTH = 32.5


def binary(symbol: str, left: Scalar, right: Scalar) -> Scalar:
    """Any binary operator but `&&` and `||`, which do not always evaluate their right side."""
    if left.type == right.type == INT and type(left.value) is type(right.value) is int:
        # Nearly all that loops compute is this, so it goes first.
        if symbol in _COMPARISONS:
            return Scalar(BOOL, int(_COMPARISONS[symbol](left.value, right.value)))
        if symbol not in ("**", *_SHIFTS):
            return Scalar(INT, _with_integers(symbol, left, right, INT))
    return _binary_of_any_types(symbol, left, right)


def unary(symbol: str, operand: Scalar) -> Scalar:
    kind = operand.type.kind
    value = operand.value
    if symbol == "!" or (symbol == "~" and kind is Kind.BOOL):
        return _compared("==", cast(operand, BOOL), Scalar(BOOL, 0))
    if symbol == "-" and kind in (Kind.FLOAT, Kind.COMPLEX, Kind.DURATION):
        return binary("*", operand, Scalar(INT, -1))
    if kind not in (*WHOLE_KINDS, Kind.ANGLE):
        raise InputError(f"the operator `{symbol}` does not apply to the type {operand.type}")
    if symbol == "-":
        return binary("-", Scalar(operand.type, 0), operand)
    if isinstance(value, Overflowed):
        return Scalar(operand.type, fitted(~value.exact, operand.type, value.good_bits))
    if not isinstance(value, int):
        return unknown_result(operand.type, symbol, operand)
    if kind is Kind.INT or (kind is Kind.UINT and operand.type.width is None):
        return Scalar(operand.type, fitted(~value, operand.type))
    _require_width(symbol, operand.type)
    return Scalar(operand.type, ~value % (1 << operand.type.bits))


def unknown_result(result_type: Type, operation: str, *operands: Scalar) -> Scalar:
    """The result of an operation on something unknown. If only inputs are unknown, it is a new parameter."""
    unknowns = [operand.value for operand in operands if isinstance(operand.value, Unknown)]
    for unknown in unknowns:
        if not isinstance(unknown, Open):
            return Scalar(result_type, Unknown(unknown.source))
    # Python refuses to print a very long integer in decimal.
    description = [(each.type, hex(each.value) if isinstance(each.value, int) else each.value) for each in operands]
    return Scalar(result_type, Open(unknowns[0].source, parameter(operation, description)))


def _binary_of_any_types(symbol: str, left: Scalar, right: Scalar) -> Scalar:
    kinds = (left.type.kind, right.type.kind)
    if symbol in _COMPARISONS:
        return _compared(symbol, left, right)
    if Kind.DURATION in kinds:
        return _with_duration(symbol, left, right)
    if Kind.ANGLE in kinds:
        return _with_angle(symbol, left, right)
    if Kind.FLOAT in kinds or Kind.COMPLEX in kinds:
        return _with_floats(symbol, left, right)
    if symbol == "**" and isinstance(right.value, int) and right.value < 0:
        return _with_floats(symbol, cast(left, FLOAT), right)
    result_type = _arithmetic_type(symbol, left.type, right.type)
    if _is_unknown_beyond_overflow(left) or _is_unknown_beyond_overflow(right):
        return unknown_result(result_type, symbol, left, right)
    compute = _shifted if symbol in _SHIFTS else _with_integers
    return Scalar(result_type, compute(symbol, left, right, result_type))


def _is_unknown_beyond_overflow(scalar: Scalar) -> bool:
    return isinstance(scalar.value, Unknown) and not isinstance(scalar.value, Overflowed)


def _compared(symbol: str, left: Scalar, right: Scalar) -> Scalar:
    kinds = {left.type.kind, right.type.kind}
    is_ordering = symbol not in ("==", "!=")
    if (Kind.DURATION in kinds and len(kinds) > 1) or (Kind.COMPLEX in kinds and is_ordering):
        raise _refusal(symbol, left, right)
    if Kind.ANGLE in kinds:
        left, right = _as_angles(symbol, left, right)
    elif Kind.FLOAT in kinds or Kind.COMPLEX in kinds:
        common = _float_type(left.type, right.type)
        left = cast(left, common)
        right = cast(right, common)
    first = left.value
    second = right.value
    if isinstance(first, Unknown) or isinstance(second, Unknown):
        return unknown_result(BOOL, symbol, left, right)
    has_negative_integer = kinds.issubset(WHOLE_KINDS) and min(first.real, second.real) < 0
    if has_negative_integer and _arithmetic_type("-", left.type, right.type).kind is Kind.UINT:
        return Scalar(BOOL, Unknown("a comparison of a negative integer with an unsigned one"))
    return Scalar(BOOL, int(_COMPARISONS[symbol](first, second)))


def _refusal(symbol: str, left: Scalar, right: Scalar) -> InputError:
    return InputError(f"the operator `{symbol}` does not apply to the types {left.type} and {right.type}")


# Integers and bits, each of which is either known or has overflowed


def _arithmetic_type(symbol: str, left: Type, right: Type) -> Type:
    """The type of the result, by C99's usual arithmetic conversions."""
    if symbol in _BITWISE and left.kind is right.kind and left.kind in (Kind.BOOL, Kind.BITS):
        if left != right:
            raise InputError(f"the operator `{symbol}` needs registers of one size, got {left} and {right}")
        return left
    if symbol in _SHIFTS:
        return INT if left == BOOL else left
    first = _as_integer_type(left)
    second = _as_integer_type(right)
    if symbol == "**":
        return first
    if first.kind is second.kind:
        return max(first, second, key=_rank)
    signed, unsigned = (first, second) if first.kind is Kind.INT else (second, first)
    return unsigned if int(_rank(unsigned)) >= int(_rank(signed)) else signed


def _as_integer_type(given: Type) -> Type:
    if given.kind is Kind.BITS:
        return Type(Kind.UINT, given.width)
    return INT if given == BOOL else given


def _rank(integer_type: Type) -> float:
    return _RANK_WITHOUT_WIDTH if integer_type.width is None else integer_type.width


def _with_integers(symbol: str, left: Scalar, right: Scalar, result_type: Type) -> int | Unknown:
    first = _exact(left)
    second = _exact(right)
    overflows = [value for value in (left.value, right.value) if isinstance(value, Overflowed)]
    if symbol in _KEEPING_LOW_BITS:
        good_bits = min(overflow.good_bits for overflow in overflows) if overflows else None
        return fitted(_KEEPING_LOW_BITS[symbol](first, second), result_type, good_bits)
    if overflows:
        return Unknown(overflows[0].source)
    if symbol == "**":
        return _integer_power(first, second, result_type)
    if second == 0:
        raise InputError(f"cannot compute `{symbol}` here: division by zero")
    if result_type.kind is Kind.UINT and min(first, second) < 0:
        return Unknown("a division of a negative integer and an unsigned one")
    # Python rounds a quotient down, and C99 toward 0.
    size = abs(first) // abs(second)
    quotient = size if (first < 0) == (second < 0) else -size
    return fitted(quotient if symbol == "/" else first - quotient * second, result_type)


def _integer_power(base: int, exponent: int, result_type: Type) -> int | Unknown:
    least_bits = (abs(base).bit_length() - 1) * exponent
    if least_bits > MAX_WIDTH:
        return Unknown(f"a power of more than {MAX_WIDTH:,} bits")
    if abs(base) <= 1 and exponent > 2:
        exponent = 2 + exponent % 2
    return fitted(base**exponent, result_type)


def _shifted(symbol: str, left: Scalar, right: Scalar, result_type: Type) -> int | Unknown:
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


def _exact(scalar: Scalar) -> int:
    value = scalar.value
    if isinstance(value, Overflowed):
        return value.exact
    assert isinstance(value, int), "the caller has dealt with floats and with unknown values"
    return value


# Floats, complex numbers and durations


def _with_floats(symbol: str, left: Scalar, right: Scalar) -> Scalar:
    result_type = _float_type(left.type, right.type)
    if symbol not in _ARITHMETIC and (symbol != "%" or result_type.kind is Kind.COMPLEX):
        raise _refusal(symbol, left, right)
    first = cast(left, result_type).value
    second = cast(right, result_type).value
    if isinstance(first, Unknown) or isinstance(second, Unknown):
        return _linear(symbol, left, right, result_type) or unknown_result(result_type, symbol, left, right)
    if symbol == "%":
        return _float_remainder(first.real, second.real, result_type)
    try:
        result = _ARITHMETIC[symbol](first, second)
    except ZeroDivisionError:
        raise InputError(f"cannot compute `{symbol}` here: division by zero") from None
    except OverflowError:
        raise InputError(f"a number is too large for the type {result_type}") from None
    if isinstance(result, complex) and result_type.kind is Kind.FLOAT:
        raise InputError(f"cannot compute `{symbol}` here: the result is not real")
    return Scalar(result_type, rounded(result, result_type))


def _float_type(left: Type, right: Type) -> Type:
    floating = [each for each in (left, right) if each.kind in (Kind.FLOAT, Kind.COMPLEX)]
    kind = Kind.COMPLEX if any(each.kind is Kind.COMPLEX for each in floating) else Kind.FLOAT
    widest = max(floating, key=lambda each: each.width or 64)
    return Type(kind, widest.width)


def _float_remainder(dividend: float, divisor: float, result_type: Type) -> Scalar:
    """With the sign of the dividend, as for integers."""
    if divisor == 0:
        raise InputError("cannot compute a remainder here: division by zero")
    size = abs(dividend) % abs(divisor)
    return Scalar(result_type, -size if dividend < 0 else size)


def _linear(symbol: str, left: Scalar, right: Scalar, result_type: Type) -> Scalar | None:
    """A sum or a multiple of inputs, which is followed exactly. None for any other operation."""
    first = _real_or_open(left)
    second = _real_or_open(right)
    if first is None or second is None or result_type.kind is not Kind.FLOAT:
        return None
    both_are_open = isinstance(first, OpenAngle) and isinstance(second, OpenAngle)
    is_multiple = (symbol == "*" and not both_are_open) or (symbol == "/" and isinstance(second, float))
    if symbol not in ("+", "-") and not is_multiple:
        return None
    if symbol == "/" and second == 0:
        raise InputError("cannot compute `/` here: division by zero")
    result: Angle = _ARITHMETIC[symbol](first, second)
    if not isinstance(result, OpenAngle):
        return Scalar(result_type, rounded(result, result_type))
    source = next(side.value.source for side in (left, right) if isinstance(side.value, Open))
    return Scalar(result_type, Open(source, result))


def _real_or_open(scalar: Scalar) -> Angle | None:
    """A float or an integer as a term of a sum that may hold inputs. None for any other value."""
    if isinstance(scalar.value, Open):
        return scalar.value.angle
    if isinstance(scalar.value, int | float) and scalar.type.kind is not Kind.ANGLE and abs(scalar.value) < 2**64:
        return float(scalar.value)
    return None


def _with_duration(symbol: str, left: Scalar, right: Scalar) -> Scalar:
    are_durations = (left.type == DURATION, right.type == DURATION)
    allowed = {(True, True): ("+", "-", "/"), (True, False): ("*", "/"), (False, True): ("*",)}
    if symbol not in allowed[are_durations]:
        raise _refusal(symbol, left, right)
    first, second = (
        Scalar(FLOAT, side.value) if side.type == DURATION else cast(side, FLOAT) for side in (left, right)
    )
    is_ratio = symbol == "/" and all(are_durations)
    return Scalar(FLOAT if is_ratio else DURATION, _with_floats(symbol, first, second).value)


# Angles


def _with_angle(symbol: str, left: Scalar, right: Scalar) -> Scalar:
    """An angle is an unsigned integer that counts fractions of a full turn, and wraps around."""
    angle, other = (left, right) if left.type.kind is Kind.ANGLE else (right, left)
    other_is_whole = other.type.kind in WHOLE_KINDS
    if symbol in _SHIFTS and angle is left and other_is_whole:
        _require_width(symbol, angle.type)
        return _on_patterns(symbol, left, right, angle.type)
    scales_the_angle = symbol == "*" or (symbol == "/" and angle is left)
    if scales_the_angle and other_is_whole:
        return _on_patterns(symbol, left, right, angle.type)
    if scales_the_angle and other.type.kind is Kind.FLOAT:
        return _with_floats(symbol, cast(left, FLOAT), cast(right, FLOAT))
    if symbol in ("+", "-", *_BITWISE) or (symbol == "/" and other.type.kind is Kind.ANGLE):
        left, right = _as_angles(symbol, left, right)
        if symbol in _BITWISE:
            _require_width(symbol, left.type)
        return _on_patterns(symbol, left, right, Type(Kind.UINT, left.type.bits) if symbol == "/" else left.type)
    raise _refusal(symbol, left, right)


def _as_angles(symbol: str, left: Scalar, right: Scalar) -> tuple[Scalar, Scalar]:
    """Both sides in the wider angle type. A number that would have to be rounded to it is refused."""
    widest = max((side.type for side in (left, right) if side.type.kind is Kind.ANGLE), key=lambda each: each.bits)
    is_any_unknown = isinstance(left.value, Unknown) or isinstance(right.value, Unknown)
    for side in (left, right):
        if side.type.kind in (Kind.COMPLEX, Kind.DURATION, Kind.BOOL):
            raise _refusal(symbol, left, right)
        if side.type.kind is not Kind.ANGLE and not is_any_unknown and not _is_exactly(side, widest):
            raise InputError(f"the operator `{symbol}` joins an {widest} and a number that is not one; cast either")
    return cast(left, widest), cast(right, widest)


def _is_exactly(number: Scalar, angle_type: Type) -> bool:
    if number.type.kind is Kind.BITS:
        return True
    fine_type = Type(Kind.ANGLE, max(64, angle_type.bits))
    fine = cast(number, fine_type)
    coarse = cast(cast(number, angle_type), fine_type)
    errors = (cast(binary("-", *pair), FLOAT).value for pair in ((fine, coarse), (coarse, fine)))
    return any(isinstance(error, float) and error <= PRINTING_TOLERANCE for error in errors)


def _on_patterns(symbol: str, left: Scalar, right: Scalar, result_type: Type) -> Scalar:
    """Arithmetic on both sides' bits as unsigned integers, which wraps around."""
    if not isinstance(left.value, int) or not isinstance(right.value, int):
        return unknown_result(result_type, symbol, left, right)
    if symbol in ("/", *_SHIFTS) and right.value < 0:
        raise InputError(f"the right side of `{symbol}` must not be negative here")
    pattern_type = Type(Kind.UINT, result_type.bits)
    first, second = (Scalar(pattern_type, side.value) for side in (left, right))
    compute = _shifted if symbol in _SHIFTS else _with_integers
    wrapped = cast(Scalar(pattern_type, compute(symbol, first, second, pattern_type)), pattern_type)
    return Scalar(result_type, wrapped.value)


def _require_width(symbol: str, operand_type: Type) -> None:
    if operand_type.width is None:
        raise InputError(f"the operator `{symbol}` needs an angle with a width, such as angle[32]")


# The built-in functions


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
        return _popcount(argument)
    if name in _PARTS:
        return _complex_part(name, argument)
    return _elementary(name, argument)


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


def _popcount(argument: Scalar) -> Scalar:
    if argument.type.kind not in (Kind.BITS, Kind.UINT, Kind.ANGLE, Kind.BOOL):
        raise InputError(f"`popcount` needs bits, an unsigned integer or an angle, got the type {argument.type}")
    if not isinstance(argument.value, int):
        return unknown_result(UINT, "popcount", argument)
    return Scalar(UINT, argument.value.bit_count())


def _complex_part(name: str, argument: Scalar) -> Scalar:
    number = argument if argument.type.kind is Kind.COMPLEX else cast(argument, COMPLEX)
    result_type = Type(Kind.FLOAT, number.type.width)
    if isinstance(number.value, Unknown):
        return unknown_result(result_type, name, number)
    return Scalar(result_type, number.value.real if name == "real" else number.value.imag)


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
