"""The statements of a DITQASM file."""

import re
from collections.abc import Iterable, Iterator

from fdgen.algebra.fields_fields_arguments import prime_dimension
from fdgen.errors import InputError, brief
from fdgen.formats.circuit import check_gates, check_statements, check_wires
from fdgen.formats.circuit_circuits_read_out import ReadOut
from fdgen.formats.ditqasm_qudits_arguments import parse_arguments
from fdgen.formats.ditqasm_qudits_gates import GATES, Arguments, check_call, check_is_known
from fdgen.formats.parsing_interop_comments import COMMENT, SPACE_AND_COMMENTS, UNCLOSED_COMMENT
from fdgen.formats.parsing_interop_places import LineCounter, LineError, with_line
from fdgen.formats.qudit_graph import Synthesis
from fdgen.formats.qudit_graph_qudits_operations import Operation, Phases, QuditCircuit
from fdgen.support.text import counted

_STATEMENT = re.compile(
    rf"""{SPACE_AND_COMMENTS}(?P<text>(?:[^;/"]++|{COMMENT}|"[^"\n]*+"|"|/(?!\*))*+)(?P<closer>;|/\*|\Z)"""
)
_COMMENT = re.compile(COMMENT)
_KEYWORD = re.compile(r"\w*+")

_INDEX = r"\[\s*+[0-9]{1,9}+\s*+\]"
_OPERAND = rf"[^\W\d]\w*+\s*+(?:{_INDEX})?+"
_OPERANDS = rf"{_OPERAND}(?:\s*+,\s*+{_OPERAND})*+"
_NUMBERS = r"\[\s*+[0-9]{1,9}+\s*+(?:,\s*+[0-9]{1,9}+\s*+)*+\]"
_FORMS = {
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


def _numbers(text: str) -> list[int]:
    return [int(number) for number in text.strip("[]").split(",")]


class _Program:
    def __init__(self) -> None:
        self.d = 0
        self.qudits = 0
        self.operations: list[Operation] = []
        self._size = 0
        self._registers: dict[str, range] = {}
        self._read_out = ReadOut()

    def run(self, statement: str, line: int) -> None:
        first_word = _KEYWORD.match(statement)
        keyword = first_word[0] if first_word else ""
        if keyword == "if":
            raise self._read_out.refusal_of_condition()
        if keyword and keyword not in _FORMS:
            check_is_known(keyword)
        parts = _FORMS.get(keyword, _GATE).fullmatch(statement)
        if parts is None:
            hint = "; is a `;` missing?" if "\n" in statement else ""
            raise InputError(f"this is not valid DITQASM: {brief(statement)}{hint}")
        if keyword == "qreg":
            self._declare(parts["name"], _numbers(parts["size"])[0], parts["dimensions"])
        elif keyword == "barrier":
            self._operands(parts["operands"] or "")
        elif keyword == "measure":
            self._read_out.measure(self._operands(parts["operands"])[0], line)
        elif keyword == "reset":
            self._read_out.reset(self._operands(parts["operands"])[0])
        elif keyword not in _FORMS:
            self._apply(keyword, parts)

    def _declare(self, name: str, size: int, dimensions: str | None) -> None:
        if name in self._registers:
            raise InputError(f"{brief(name)} is declared twice")
        check_wires(self.qudits + size)
        given = _numbers(dimensions) if dimensions else [2] * size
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

    def _controls(self, parts: re.Match[str]) -> dict[int, int]:
        if not parts["controls"]:
            return {}
        operands = self._operands(parts["controls"])
        levels = _numbers(parts["levels"])
        controls = {operand[0]: level for operand, level in zip(operands, levels, strict=False)}
        is_one_for_one = len(controls) == len(levels) == sum(map(len, operands))
        if not is_one_for_one or max(levels) >= self.d:
            raise InputError(f"`ctl` needs single qudits, each named once, and for each a level below {self.d}")
        return controls

    def _apply(self, name: str, parts: re.Match[str]) -> None:
        arguments = parse_arguments(parts["arguments"] or "")
        operands = self._operands(parts["operands"])
        controls = self._controls(parts)
        check_call(name, arguments=len(arguments), qudits=len(operands), has_controls=bool(controls))
        if len(set(map(len, operands))) > 1 or len(set(operands)) < len(operands):
            raise InputError(f"the gate {name!r} takes {counted(len(operands), 'qudit')}, each named once")
        synthesis = Synthesis(self.d, controls)
        for qudits in zip(*operands, strict=True):
            if not controls.keys().isdisjoint(qudits):
                raise InputError(
                    "`ctl` names the gate's own target, so the control is unknown; MQT Qudits 0.5 writes this wrongly"
                )
            self._read_out.gate([*controls, *qudits])
            self._add(GATES[name].operations(synthesis, Arguments(arguments, self.d), *qudits))

    def _add(self, operations: Iterable[Operation]) -> None:
        """A gate counts once. Each piece after its first few counts too, and a `Phases` once for each angle."""
        self._size += 1
        for place, operation in enumerate(operations):
            self.operations.append(operation)
            if place >= _FREE_PIECES:
                self._size += len(operation.angles) if isinstance(operation, Phases) else 1
            check_gates(self._size)
