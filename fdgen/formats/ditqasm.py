"""DITQASM, in which MQT Qudits writes circuits on qudits. Here they must all have one prime dimension d.

The statements are read in order, and each gate is cut at once into the operations of `qudit_graph`. The gates have the
names and the arguments that MQT Qudits writes, and `GATES`, at the end, lists them.
"""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

from fdgen.algebra.fields import prime_dimension
from fdgen.errors import InputError, brief
from fdgen.formats.circuit import ReadOut, check_gates, check_statements, check_wires
from fdgen.formats.parsing import (
    COMMENT,
    LARGEST_ANGLE,
    SPACE_AND_COMMENTS,
    UNCLOSED_COMMENT,
    LineCounter,
    LineError,
    with_line,
)
from fdgen.formats.qudit_graph import (
    ControlledZ,
    Fourier,
    Operation,
    Phases,
    QuditCircuit,
    Shear,
    Superposition,
    Synthesis,
    undone,
)
from fdgen.support.text import counted

_STATEMENT = re.compile(
    rf"""{SPACE_AND_COMMENTS}(?P<text>(?:[^;/"]++|{COMMENT}|"[^"\n]*+"|"|/(?!\*))*+)(?P<closer>;|/\*|\Z)"""
)
_COMMENT = re.compile(COMMENT)
_FIRST_WORD = re.compile(r"\w*+")

_INDEX = r"\[\s*+[0-9]{1,9}+\s*+\]"
_OPERAND = rf"[^\W\d]\w*+\s*+(?:{_INDEX})?+"
_OPERANDS = rf"{_OPERAND}(?:\s*+,\s*+{_OPERAND})*+"
_NUMBERS = r"\[\s*+[0-9]{1,9}+\s*+(?:,\s*+[0-9]{1,9}+\s*+)*+\]"
# Each statement that is no gate, by its keyword.
_SYNTAX_OF = {
    "DITQASM": re.compile(r"DITQASM\s++2(?:\.0)?+"),
    "include": re.compile(r'include\s*+"[^"\n]*?\.inc"'),
    "qreg": re.compile(rf"qreg\s++(?P<name>\w++)\s*+(?P<size>{_INDEX})\s*+(?P<dimensions>{_NUMBERS})?+"),
    "creg": re.compile(rf"creg\s++\w++\s*+{_INDEX}"),
    "barrier": re.compile(rf"barrier(?:\s++(?P<operands>{_OPERANDS}))?+"),
    "measure": re.compile(rf"measure\s++(?P<operands>{_OPERAND})(?:\s*+->\s*+{_OPERAND})?+"),
    "reset": re.compile(rf"reset\s++(?P<operands>{_OPERAND})"),
}
_GATE = re.compile(
    rf"""\w++\s*+(?:\((?P<arguments>.*)\))?\s*+(?P<operands>{_OPERANDS})
    (?:\s*+ctl\s++(?P<controls>(?:{_OPERAND}[\s,]*+)++)(?P<levels>{_NUMBERS}))?+""",
    re.VERBOSE | re.DOTALL,
)
_ONE_OPERAND = re.compile(r"(\w++)\s*+(?:\[\s*+([0-9]++)\s*+\])?+")
# The pieces of a gate that do not count toward the limit on gates. `csum` has this many.
_FREE_PIECES = 3

_WITHOUT_A_MATRIX = ("cuone", "cutwo", "cumulti", "rdu")


def read_ditqasm(text: str) -> QuditCircuit:
    check_statements(text.count(";"))
    program = _Program()
    for line, statement in _statements(text):
        try:
            program.run(statement, line)
        except InputError as error:
            raise with_line(error, line) from None
    if not program.qudits:
        raise InputError("the circuit has no qudits")
    return QuditCircuit(program.d, program.qudits, program.operations)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each after its line, without its comments and its semicolon."""
    lines = LineCounter(text)
    for match in _STATEMENT.finditer(text):
        if match["closer"] == "/*":
            raise LineError(lines.line_at(match.start("closer")), UNCLOSED_COMMENT)
        line = lines.line_at(match.start("text"))
        statement = _COMMENT.sub(" ", match["text"]).strip()
        # Without its semicolon, `h q` may be the start of `h q[0]` in a file that was cut short.
        if statement and not match["closer"] and not statement.endswith("]"):
            raise LineError(line, f"the last statement has no `;`: {brief(statement)}")
        if statement:
            yield line, statement


class _Program:
    """What the statements so far have declared and done."""

    def __init__(self) -> None:
        self.d = 0
        self.qudits = 0
        self.operations: list[Operation] = []
        self._size = 0
        self._registers: dict[str, range] = {}
        self._read_out = ReadOut()

    def run(self, statement: str, line: int) -> None:
        first_word = _FIRST_WORD.match(statement)
        keyword = first_word[0] if first_word else ""
        if keyword == "if":
            raise self._read_out.refusal_of_condition()
        if keyword in _WITHOUT_A_MATRIX:
            raise InputError(f"the gate {keyword!r} is not read, since the file does not hold its matrix")
        if keyword and keyword not in _SYNTAX_OF and keyword not in GATES:
            raise InputError(f"the gate {brief(keyword)} is not read; a qudit circuit may use {', '.join(GATES)}")
        parts = _SYNTAX_OF.get(keyword, _GATE).fullmatch(statement)
        if parts is None:
            hint = "; is a `;` missing?" if "\n" in statement else ""
            raise InputError(f"this is not valid DITQASM: {brief(statement)}{hint}")
        if keyword == "qreg":
            self._declare(parts["name"], _bracketed_numbers(parts["size"])[0], parts["dimensions"])
        elif keyword == "barrier":
            self._operands(parts["operands"] or "")
        elif keyword == "measure":
            self._read_out.measure(self._operands(parts["operands"])[0], line)
        elif keyword == "reset":
            self._read_out.reset(self._operands(parts["operands"])[0])
        elif keyword not in _SYNTAX_OF:
            self._apply(keyword, parts)

    def _declare(self, name: str, size: int, dimensions: str | None) -> None:
        if name in self._registers:
            raise InputError(f"{brief(name)} is declared twice")
        check_wires(self.qudits + size)
        given = _bracketed_numbers(dimensions) if dimensions else [2] * size
        if len(given) != size:
            raise InputError(f"a register of {counted(size, 'qudit')} needs as many dimensions, got {len(given)}")
        found = {*given, self.d} if self.qudits else set(given)
        if len(found) > 1:
            raise InputError(f"all qudits must share one prime dimension d, got {brief(sorted(found))}")
        if given:
            self.d = prime_dimension(given[0])
        self._registers[name] = range(self.qudits, self.qudits + size)
        self.qudits += size

    def _operands(self, text: str) -> list[range]:
        operands = []
        for operand in _ONE_OPERAND.finditer(text):
            name, index = operand.groups()
            qudits = self._registers.get(name, range(0))
            if index is not None:
                qudits = qudits[int(index) : int(index) + 1]
            if not qudits:
                raise InputError(f"{brief(operand[0].strip())} is no qudit of a declared register")
            operands.append(qudits)
        return operands

    def _apply(self, name: str, parts: re.Match[str]) -> None:
        arguments = _parse_arguments(parts["arguments"] or "")
        operands = self._operands(parts["operands"])
        controls = self._controls(parts)
        _check_call(name, arguments=len(arguments), qudits=len(operands), has_controls=bool(controls))
        if len(set(map(len, operands))) > 1 or len(set(operands)) < len(operands):
            raise InputError(f"the gate {name!r} takes {counted(len(operands), 'qudit')}, each named once")
        synthesis = Synthesis(self.d, controls)
        for qudits in zip(*operands, strict=True):
            if not controls.keys().isdisjoint(qudits):
                raise InputError(
                    "`ctl` names the gate's own target, so the control is unknown; MQT Qudits 0.5 writes this wrongly"
                )
            self._read_out.gate([*controls, *qudits])
            self._add(GATES[name].operations(synthesis, _Arguments(arguments, self.d), *qudits))

    def _controls(self, parts: re.Match[str]) -> dict[int, int]:
        """The level of each qudit that `ctl` names."""
        if not parts["controls"]:
            return {}
        operands = self._operands(parts["controls"])
        levels = _bracketed_numbers(parts["levels"])
        controls = {operand[0]: level for operand, level in zip(operands, levels, strict=False)}
        is_one_for_one = len(controls) == len(levels) == sum(map(len, operands))
        if not is_one_for_one or max(levels) >= self.d:
            raise InputError(f"`ctl` needs single qudits, each named once, and for each a level below {self.d}")
        return controls

    def _add(self, operations: Iterable[Operation]) -> None:
        """A gate counts once. Each piece after its first few counts too, and a `Phases` once for each angle."""
        self._size += 1
        for place, operation in enumerate(operations):
            self.operations.append(operation)
            if place >= _FREE_PIECES:
                self._size += len(operation.angles) if isinstance(operation, Phases) else 1
            check_gates(self._size)


def _bracketed_numbers(text: str) -> list[int]:
    return [int(number) for number in text.strip("[]").split(",")]


def _check_call(name: str, *, arguments: int, qudits: int, has_controls: bool) -> None:
    gate = GATES[name]
    if gate.arguments is not None and arguments not in gate.arguments:
        raise InputError(f"the gate {name!r} takes {counted(gate.arguments[-1], 'argument')}, got {arguments}")
    if qudits != gate.qudits:
        raise InputError(f"the gate {name!r} takes {counted(gate.qudits, 'qudit')}, each named once")
    if has_controls and gate.qudits > 1:
        raise InputError(f"only a gate on one qudit may have `ctl`, unlike {name!r}")


# A gate's arguments


# A number, or the letter that names a kind of Gell-Mann matrix.
_Argument = float | str

_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
_ONLY_ARITHMETIC = frozenset("0123456789.,+-*/()[] \t\n_abcdefghijklmnopqrstuvwxyzE")


@lru_cache(maxsize=4096)
def _parse_arguments(text: str) -> tuple[_Argument, ...]:
    """The text between a gate's parentheses. MQT Qudits evaluates it as Python, but here it may only be arithmetic."""
    try:
        if not _ONLY_ARITHMETIC.issuperset(text):
            raise ValueError
        listed = ast.parse(f"[{text.strip().removeprefix('[').removesuffix(']')}]", mode="eval").body
        if not isinstance(listed, ast.List):
            raise ValueError
        return tuple(map(_argument, listed.elts))
    except (SyntaxError, ValueError, ArithmeticError, RecursionError, MemoryError):
        raise InputError(f"these arguments are not numbers, or arithmetic on numbers and pi: {brief(text)}") from None


def _argument(node: ast.expr) -> _Argument:
    if isinstance(node, ast.Name) and len(node.id) == 1:
        return node.id
    number = _value_of(node)
    if not abs(number) <= LARGEST_ANGLE:
        raise ValueError
    return number


def _value_of(node: ast.expr) -> float:
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value)
        case ast.Name(id="pi") | ast.Attribute(value=ast.Name(id="np" | "numpy" | "math"), attr="pi"):
            return math.pi
        case ast.UnaryOp(op=ast.USub()):
            return -_value_of(node.operand)
        case ast.UnaryOp(op=ast.UAdd()):
            return _value_of(node.operand)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](_value_of(node.left), _value_of(node.right))
    raise ValueError


class _Arguments:
    """A gate's arguments, taken one after the other and checked for what each must be."""

    def __init__(self, given: Sequence[_Argument], d: int) -> None:
        self._waiting = list(reversed(given))
        self._d = d

    def __len__(self) -> int:
        return len(self._waiting)

    def angle(self) -> float:
        argument = self._waiting.pop()
        if isinstance(argument, str):
            raise InputError(f"a number must stand in the place of {brief(argument)}")
        return argument

    def level(self) -> int:
        number = self.angle()
        if not number.is_integer() or not 0 <= number < self._d:
            raise InputError(f"a level must be a whole number from 0 to {self._d - 1}, got {number:g}")
        return int(number)

    def two_levels(self) -> tuple[int, int]:
        """The lower one first, whichever way the file has them."""
        low, high = sorted((self.level(), self.level()))
        if low == high:
            raise InputError(f"a gate on two levels needs two different ones, got {low} twice")
        return low, high

    def letter(self) -> _Argument:
        return self._waiting.pop()


# The gates


class _QuditGate(NamedTuple):
    arguments: tuple[int, ...] | None  # The numbers of them that it takes. None leaves the check to the gate.
    qudits: int
    operations: Callable[..., Iterable[Operation]]


def _shear(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterable[Operation]:
    if not make.controls:
        return [Shear(qudit)]
    if make.d == 2:
        return make.on_levels(qudit, {1: math.pi / 2})
    return make.on_levels(qudit, {x: math.tau * (x * (x + 1) // 2 % make.d) / make.d for x in range(make.d)})


def _rz(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterable[Operation]:
    low, high = arguments.two_levels()
    angle = arguments.angle()
    return make.on_levels(qudit, {low: -angle / 2, high: angle / 2})


def _virtual_rz(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterable[Operation]:
    level = arguments.level()
    return make.on_levels(qudit, {level: -arguments.angle()})


def _rxy(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterable[Operation]:
    low, high = arguments.two_levels()
    angle = arguments.angle()
    return make.rotation(qudit, Superposition(low, high, azimuth=arguments.angle()), angle)


def _two_level_hadamard(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterator[Operation]:
    low, high = arguments.two_levels()
    if make.d == 2 and not make.controls:
        yield Fourier(qudit, 1)
        return
    yield from make.rotation(qudit, Superposition(low, high, azimuth=math.pi / 2), math.pi / 2)
    yield from make.rotation(qudit, Superposition(low, high), -math.pi)


def _two_level_x(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterable[Operation]:
    return make.exchange(qudit, *arguments.two_levels())


def _two_level_y(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterable[Operation]:
    return make.on_superposition(qudit, Superposition(*arguments.two_levels(), azimuth=-math.pi / 2), math.pi)


def _gell_mann(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterable[Operation]:
    if make.d != 2:
        raise InputError("a Gell-Mann matrix is not unitary unless d = 2")
    low, high = arguments.two_levels()
    kind = arguments.letter()
    if kind == "s":
        return make.shift(qudit)
    if kind == "a":
        return make.on_superposition(qudit, Superposition(low, high, azimuth=-math.pi / 2), math.pi)
    if kind == "d":
        return make.clock(qudit)
    raise InputError(f"the kind of a Gell-Mann matrix must be s, a or d, got {brief(kind)}")


def _permutation(make: Synthesis, arguments: _Arguments, qudit: int) -> Iterable[Operation]:
    images = [arguments.level() for _ in range(len(arguments))]
    if len(set(images)) != make.d or len(images) != make.d:
        raise InputError(f"a permutation must list each of the {make.d} levels once")
    return make.permutation(qudit, images)


def _controlled_sum(make: Synthesis, arguments: _Arguments, control: int, target: int) -> Iterable[Operation]:
    return [Fourier(target, 1), ControlledZ(control, target), Fourier(target, -1)]


def _controlled_exchange(make: Synthesis, arguments: _Arguments, control: int, target: int) -> Iterable[Operation]:
    """A half turn of two levels of the target, where the control is at one level."""
    arguments = arguments or _Arguments([0.0, 1.0, 1.0, 0.0], make.d)
    low, high = arguments.two_levels()
    controlled = Synthesis(make.d, {control: arguments.level()})
    return controlled.rotation(target, Superposition(low, high, azimuth=arguments.angle()), math.pi)


def _light_shift(make: Synthesis, arguments: _Arguments, first: int, second: int) -> Iterable[Operation]:
    """A phase where the two qudits are equal."""
    return [Phases({second: -1, first: 1}, {0: -arguments.angle()})]


def _molmer_sorensen(make: Synthesis, arguments: _Arguments, first: int, second: int) -> Iterator[Operation]:
    """exp(-iθ(A + B)²/4), where A and B exchange the levels 0 and 1 of one qudit each, and are 0 on its others."""
    # With Q the projector on those two levels and P that on their sum, A is 2P - Q and A² is Q. So the exponent is a
    # sum of products of projectors, all of which commute.
    angle = arguments.angle()
    both_levels = (0, 1)
    gather_first, gather_second = (make.gathering(qudit, Superposition(0, 1)) for qudit in (first, second))
    for qudit in (first, second):
        yield from make.diagonal([qudit], {(level,): -angle / 4 for level in both_levels})
    yield from make.diagonal([first, second], {(x, y): -angle / 2 for x in both_levels for y in both_levels})
    yield from gather_first
    yield from make.diagonal([first, second], {(0, level): angle for level in both_levels})
    yield from gather_second
    yield from make.diagonal([first, second], {(0, 0): -2 * angle})
    yield from undone(gather_first)
    yield from make.diagonal([first, second], {(level, 0): angle for level in both_levels})
    yield from undone(gather_second)


GATES = {
    "h": _QuditGate((0,), 1, lambda make, _, qudit: make.fourier(qudit)),
    "x": _QuditGate((0,), 1, lambda make, _, qudit: make.shift(qudit)),
    "z": _QuditGate((0,), 1, lambda make, _, qudit: make.clock(qudit)),
    "s": _QuditGate((0,), 1, _shear),
    "rz": _QuditGate((3,), 1, _rz),
    "virtrz": _QuditGate((2,), 1, _virtual_rz),
    "rxy": _QuditGate((4,), 1, _rxy),
    "rh": _QuditGate((2,), 1, _two_level_hadamard),
    "noisex": _QuditGate((2,), 1, _two_level_x),
    "noisey": _QuditGate((2,), 1, _two_level_y),
    "gell": _QuditGate((3,), 1, _gell_mann),
    "pm": _QuditGate(None, 1, _permutation),
    "cz": _QuditGate((0,), 2, lambda make, _, control, target: [ControlledZ(control, target)]),
    "csum": _QuditGate((0,), 2, _controlled_sum),
    "cx": _QuditGate((0, 4), 2, _controlled_exchange),
    "ls": _QuditGate((1,), 2, _light_shift),
    "ms": _QuditGate((1,), 2, _molmer_sorensen),
}
