"""The numbers and qubits that OpenQASM's expressions stand for.

Every number is a float, so none can grow without bound. NaN is a value that only a run would give.
"""

import math
import operator
import zlib
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from fdgen.errors import InputError, brief
from fdgen.interop.circuits.syntax import MARK, plain_name

_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau, "euler": math.e, "ℇ": math.e}
_FUNCTIONS: dict[str, Callable[..., float]] = {
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "exp", "log", "sqrt")},
    "arcsin": math.asin,
    "arccos": math.acos,
    "arctan": math.atan,
    "ln": math.log,
    "pow": math.pow,
    "floor": math.floor,
    "ceiling": math.ceil,
    "mod": operator.mod,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "%": operator.mod,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
    "**": math.pow,
    "&&": lambda a, b: bool(a and b),
    "||": lambda a, b: bool(a or b),
    "<<": lambda a, b: a * 2.0**b,
    ">>": lambda a, b: a // 2.0**b,
    "&": lambda a, b: int(a) & int(b),
    "|": lambda a, b: int(a) | int(b),
    "^": lambda a, b: int(a) ^ int(b),
    "unary -": operator.neg,
    "unary !": operator.not_,
    "unary ~": lambda a: ~int(a),
}


class Qubits(NamedTuple):
    wires: Sequence[int]
    is_register: bool


class Parameter(NamedTuple):
    """An `input`. It stands for an angle with nothing special about it."""

    name: str

    @property
    def angle(self) -> float:
        return 0.1 + 1.3 * zlib.crc32(self.name.encode()) / 2**32


Value = float | Qubits | Parameter


class Scope(NamedTuple):
    """`physical` gives the wire of a qubit such as $3. Without `has_inputs`, an input has no value."""

    names: Mapping[str, Value]
    literals: list[str] | None
    physical: Callable[[str], int]
    has_inputs: bool = True

    def value(self, node: Any) -> Value:
        kind = type(node).__name__
        if kind == "Identifier":
            return self._named(node.name)
        if kind == "IndexedIdentifier":
            value = self._named(node.name.name)
            for index in node.indices:
                value = self._indexed(value, index)
            return value
        if kind == "IndexExpression":
            return self._indexed(self.value(node.collection), node.index)
        if kind == "Concatenation":
            wires = [*self.qubits(node.lhs).wires, *self.qubits(node.rhs).wires]
            if len(set(wires)) < len(wires):
                raise InputError("a register is joined with itself")
            return Qubits(wires, True)
        return self._computed(kind, node)

    def number(self, node: Any) -> float:
        value = self.value(node)
        if isinstance(value, Qubits):
            raise InputError("a qubit stands where a number must")
        if isinstance(value, Parameter):
            return value.angle if self.has_inputs else math.nan
        return value

    def known(self, node: Any) -> float:
        number = self.number(node)
        if math.isnan(number):
            raise InputError("a gate depends on a condition: a value that only a measurement or a run would give")
        return number

    def whole(self, node: Any) -> int:
        """For an index, a size or a count. OpenQASM divides integers without a remainder."""
        number = self.known(node)
        if not number.is_integer() and getattr(getattr(node, "op", None), "name", "") != "/":
            raise InputError("an index, a size or a count must be a whole number that the file fixes")
        return int(number)

    def qubits(self, node: Any) -> Qubits:
        value = self.value(node)
        if not isinstance(value, Qubits):
            raise InputError("a number or a classical bit stands where a qubit must")
        return value

    def members(self, node: Any, size: int | None = None) -> Sequence[int]:
        """The integers of a set or a range. Given the size of a register, a range may count from its end."""
        if type(node).__name__ == "DiscreteSet":
            return [self.whole(member) for member in node.values]
        if type(node).__name__ != "RangeDefinition" or (size is None and None in (node.start, node.end)):
            raise InputError("a loop must run over a set, or over a range with both of its ends")
        step = 1 if node.step is None else self.whole(node.step)
        if step == 0:
            raise InputError("a range's step must not be 0")
        ends = zip((node.start, node.end), (0, -1) if step > 0 else (-1, 0), strict=True)
        first, last = (default if end is None else self.whole(end) for end, default in ends)
        if size is not None:
            first, last = (range(size)[end] for end in (first, last))
        return range(first, last + (1 if step > 0 else -1), step)

    def _named(self, name: str) -> Value:
        if name[0] == MARK and self.literals:
            name = self.literals[int(name[1:])]
            if name[0] in "0123456789.":
                return _applied("+", float(name.replace("_", "")), 0)
        if name[0] == "$":
            return Qubits((self.physical(name),), False)
        value = self.names.get(name, _CONSTANTS.get(name))
        if value is None:
            raise InputError(f"{brief(plain_name(name))} is not declared")
        return value

    def _indexed(self, value: Value, index: Any) -> Value:
        if isinstance(value, float):
            return math.nan
        places = index if isinstance(index, list) else [index]
        if isinstance(value, Parameter):
            return Parameter(f"{value.name}{[self.whole(place) for place in places]}")
        if len(places) != 1:
            raise InputError("a register of qubits takes one index")
        try:
            if type(places[0]).__name__ in ("DiscreteSet", "RangeDefinition"):
                return Qubits([value.wires[place] for place in self.members(places[0], len(value.wires))], True)
            return Qubits((value.wires[self.whole(places[0])],), False)
        except IndexError:
            raise InputError(f"an index lies outside its register, whose size is {len(value.wires):,}") from None

    def _computed(self, kind: str, node: Any) -> float:
        if kind in ("IntegerLiteral", "FloatLiteral", "BooleanLiteral"):
            return _applied("+", node.value, 0)
        if kind == "BinaryExpression":
            return _applied(node.op.name, self.number(node.lhs), self.number(node.rhs))
        if kind == "UnaryExpression":
            return _applied(f"unary {node.op.name}", self.number(node.expression))
        if kind == "Cast":
            return typed(self.number(node.argument), node.type)
        if kind != "FunctionCall":
            return math.nan
        name = plain_name(node.name.name)
        if name not in _FUNCTIONS:
            raise InputError(f"{brief(name)} is no built-in function, and calls of subroutines are not read")
        return _applied(name, *map(self.number, node.arguments))


def typed(number: float, declared: Any) -> float:
    """The number as a variable of this type holds it."""
    is_integer = type(declared).__name__ in ("IntType", "UintType")
    return float(int(number)) if is_integer and not math.isnan(number) else number


def _applied(name: str, *arguments: float) -> float:
    try:
        result = math.nan if any(map(math.isnan, arguments)) else float(_FUNCTIONS[name](*arguments))
    except (ArithmeticError, ValueError, TypeError) as error:
        raise InputError(f"cannot compute {name!r} here: {error}") from None
    if math.isinf(result):
        raise InputError("a number is too large")
    return result
