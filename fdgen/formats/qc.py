"""The `.qc` format of Feynman, T-par and QCViewer, and `.tfc`, its forerunner for reversible circuits.

A header of lines that start with a dot names the qubits. Gates stand between BEGIN and END, with their controls before
their target. A BEGIN that has a name opens a subcircuit, which later lines may call. The file is first parsed into such
*bodies*, whose sizes are checked, and only then are subcircuits put in the place of their calls.
"""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import ReadOut, check_depth, check_gates, check_statements, check_wires, room_for_calls
from fdgen.formats.gates import Circuit, Control, Gate, Step, controlled_steps, gate_count
from fdgen.formats.parsing import LineError, with_line
from fdgen.support.text import counted

_BEGIN = re.compile(r"BEGIN(?:\s++(?P<name>\w++))?+\s*+(?:\((?P<formals>[^()]*+)\))?+", re.IGNORECASE)
_GATE_LINE = re.compile(
    r"""(?:ctrl\s++(?P<control>\w++)\s*+\|\s*+)?+
    (?P<name>\w++[*+]?+)(?:\((?P<angle>[^()]*+)\))?+(?:\^(?P<repeats>[0-9]{1,18}+))?+(?P<operands>\s.*+)?+""",
    re.VERBOSE,
)
_MULTIPLE_OF_PI = re.compile(r"(?P<sign>[+-]?+)(?P<factor>[0-9]{1,18}+)?+pi(?:/2\^(?P<halvings>[0-9]{1,3}+))?+")
_DECIMAL = re.compile(r"[+-]?+[0-9]++(?:\.[0-9]*+)?+(?:[eE][+-]?+[0-9]{1,2}+)?+")
_NUMBERED = re.compile(r"(?P<letter>[tf])(?P<operands>[0-9]{1,6})")

_LISTS_OF_QUBITS = (".i", ".o")
# Constant inputs and the labels of outputs. Every qubit is an input and an output of the graph, whatever they say.
_NOTES = (".c", ".ol", ".ov")


class _Meaning(NamedTuple):
    """What a name means. `controls` is None if it takes any number of them."""

    gate: str
    controls: int | None
    targets: int = 1


_GATES = {
    **dict.fromkeys(["x", "not", "tof"], _Meaning("x", controls=None)),
    **dict.fromkeys(["z", "zd"], _Meaning("z", controls=None)),
    "cnot": _Meaning("x", controls=1),
    "cz": _Meaning("z", controls=1),
    "ccz": _Meaning("z", controls=2),
    "h": _Meaning("h", controls=0),
    "y": _Meaning("y", controls=0),
    **dict.fromkeys(["s", "p"], _Meaning("s", controls=0)),
    **dict.fromkeys(["s*", "p*"], _Meaning("sdg", controls=0)),
    "t": _Meaning("t", controls=0),
    "t*": _Meaning("tdg", controls=0),
    "v": _Meaning("sx", controls=None),
    "v+": _Meaning("sxdg", controls=None),
    "swap": _Meaning("swap", controls=0, targets=2),
}
# Feynman's Rz is a phase gate. Its others are known only up to a global phase, so they take no control.
_ROTATIONS = {"rz": _Meaning("p", controls=None), "rx": _Meaning("rx", controls=0), "ry": _Meaning("ry", controls=0)}
_NOT_UNITARY = ("measure", "reset")


class _Entry(NamedTuple):
    """A line of a body. Qubits are numbers in the header's list, and a subcircuit's own come after those."""

    line: int
    name: str
    qubits: list[int]
    steps: Sequence[Step]
    repeats: int
    callee: "_Body | None" = None


@dataclass
class _Body:
    """The main circuit, or a subcircuit. `size` counts the gates that it expands to, and `depth` its nested calls."""

    line: int
    formals: list[str]
    entries: list[_Entry] = field(default_factory=list)
    size: int = 0
    depth: int = 1


def read_qc(text: str) -> Circuit:
    check_statements(text.count("\n") + text.count(";"))
    parser = _Parser()
    line = 1
    for line, statement in _statements(text):
        try:
            parser.read(statement, line)
        except InputError as error:
            raise with_line(error, line) from None
    main = parser.finish(line)
    wires = range(len(parser.qubits))
    expander = _Expander(len(wires))
    with room_for_calls:
        expander.run(main, arguments=())
    return Circuit(expander.steps, inputs=wires, outputs=wires)


# Parsing


def _statements(text: str) -> Iterator[tuple[int, str]]:
    for line, content in enumerate(text.split("\n"), 1):
        for piece in content.partition("#")[0].split(";"):
            if statement := piece.strip():
                yield line, statement


class _Parser:
    def __init__(self) -> None:
        self.qubits: dict[str, int] = {}
        self._subcircuits: dict[str, _Body] = {}
        self._open: _Body | None = None
        self._open_name = ""
        self._visible: dict[str, int] = {}

    def read(self, statement: str, line: int) -> None:
        if self._open is None and statement.startswith("."):
            self._read_header(*_words(statement))
        elif self._open is None:
            self._begin(statement, line)
        elif statement.upper().split() in (["END"], ["END", self._open_name.upper()]):
            self._subcircuits[self._open_name] = self._open
            self._open = None
        else:
            entry = self._entry(statement, line)
            self._open.entries.append(entry)
            size = entry.callee.size if entry.callee else gate_count(entry.steps)
            self._open.size += max(size, 1) * entry.repeats
            check_gates(self._open.size)
            if entry.callee:
                self._open.depth = max(self._open.depth, entry.callee.depth + 1)
                check_depth(self._open.depth)

    def finish(self, last_line: int) -> _Body:
        if self._open:
            raise LineError(self._open.line, "this BEGIN has no END")
        if "main" not in self._subcircuits:
            raise LineError(last_line, "the file ends without a BEGIN for its circuit")
        return self._subcircuits["main"]

    def _read_header(self, key: str, *words: str) -> None:
        if key == ".v":
            if self.qubits or len(set(words)) < len(words) or not words:
                raise InputError("one `.v` line must name all the qubits, each once")
            check_wires(len(words))
            self.qubits = {name: number for number, name in enumerate(words)}
        elif key in _LISTS_OF_QUBITS:
            for name in words:
                _number_of(name, self.qubits)
        elif key not in _NOTES:
            raise InputError(f"the header line {brief(key)} is not known")

    def _begin(self, statement: str, line: int) -> None:
        begin = _BEGIN.fullmatch(statement)
        if begin is None:
            raise InputError(f"a header line or BEGIN must stand here, got {brief(statement)}")
        if not self.qubits:
            raise InputError("a `.v` line must name the qubits before BEGIN")
        name = begin["name"] or "main"
        formals = _words(begin["formals"] or "")
        if name in self._subcircuits:
            raise InputError(f"the circuit {brief(name)} is defined twice")
        if len(set(formals)) < len(formals) or (formals and name == "main"):
            raise InputError("only a subcircuit has arguments, and each has a name of its own")
        self._open = _Body(line, formals)
        self._open_name = name
        self._visible = self.qubits | {formal: len(self.qubits) + place for place, formal in enumerate(formals)}

    def _entry(self, statement: str, line: int) -> _Entry:
        parts = _GATE_LINE.fullmatch(statement)
        if parts is None:
            raise InputError(f"this is not a gate: {brief(statement)}")
        name = parts["name"]
        repeats = int(parts["repeats"] or 1)
        operands = [self._operand(word) for word in _words(parts["operands"] or "")]
        qubits = [operand.qubit for operand in operands]
        callee = self._subcircuits.get(name)
        if callee or name in _NOT_UNITARY:
            wanted = len(callee.formals) if callee else 1
            is_plain = not (parts["control"] or parts["angle"] or any(operand.is_negated for operand in operands))
            if not is_plain or len(set(qubits)) != wanted or len(qubits) != wanted:
                raise InputError(
                    f"{brief(name)} takes {counted(wanted, 'qubit')}, each named once, and no control or angle"
                )
            return _Entry(line, name, qubits, [], repeats, callee)
        extra_controls = [self._operand(parts["control"])] if parts["control"] else []
        steps = _steps_of(name, parts["angle"], operands, extra_controls)
        return _Entry(line, name, qubits + [control.qubit for control in extra_controls], steps, repeats)

    def _operand(self, word: str) -> Control:
        """A prime after a control's name makes it act on 0."""
        is_negated = word.endswith("'") and word not in self._visible
        return Control(_number_of(word[:-1] if is_negated else word, self._visible), is_negated)


def _words(text: str) -> list[str]:
    return text.replace(",", " ").split()


def _number_of(name: str, qubits: dict[str, int]) -> int:
    if name not in qubits:
        raise InputError(f"the qubit {brief(name)} is not in the `.v` line")
    return qubits[name]


def _steps_of(name: str, angle: str | None, operands: list[Control], extra_controls: list[Control]) -> Sequence[Step]:
    meaning = _meaning_of(name, has_angle=angle is not None)
    controls = operands[: -meaning.targets]
    targets = operands[-meaning.targets :]
    if len(targets) < meaning.targets or meaning.controls not in (None, len(controls)):
        if meaning.controls is None:
            wanted = "at least " + counted(meaning.targets, "qubit")
        else:
            wanted = counted(meaning.controls + meaning.targets, "qubit")
        raise InputError(f"the gate {brief(name)} takes {wanted}, got {len(operands)}")
    if any(target.is_negated for target in targets):
        raise InputError("only a control can be negated")
    if extra_controls and meaning.gate in ("rx", "ry"):
        raise InputError(f"the gate {brief(name)} is defined only up to a phase, so it cannot have a control")
    target_qubits = tuple(target.qubit for target in targets)
    gate = Gate(meaning.gate, () if angle is None else (_radians(angle),), target_qubits)
    return controlled_steps([gate], target_qubits, extra_controls + controls)


def _meaning_of(name: str, has_angle: bool) -> _Meaning:
    if meaning := (_ROTATIONS if has_angle else _GATES).get(name.lower()):
        return meaning
    numbered = _NUMBERED.fullmatch(name.lower())
    if numbered is None or has_angle:
        raise InputError(f"the gate {brief(name)}{' with an angle' if has_angle else ''} is not known")
    # A Toffoli or a Fredkin gate. The number counts all of its qubits.
    gate, targets = ("x", 1) if numbered["letter"] == "t" else ("swap", 2)
    return _Meaning(gate, controls=int(numbered["operands"]) - targets, targets=targets)


def _radians(text: str) -> float:
    compact = text.replace(" ", "")
    if multiple := _MULTIPLE_OF_PI.fullmatch(compact):
        factor = int(multiple["sign"] + (multiple["factor"] or "1"))
        return math.ldexp(factor * math.pi, -int(multiple["halvings"] or 0))
    if _DECIMAL.fullmatch(compact) and math.isfinite(float(compact)):
        return float(compact)
    raise InputError(f"an angle must be a decimal or have the form 3pi/2^4, got {brief(text)}")


# Putting subcircuits in the place of their calls


class _Expander:
    def __init__(self, wire_count: int) -> None:
        self.steps: list[Step] = []
        self._wire_count = wire_count
        self._read_out = ReadOut()

    def run(self, body: _Body, arguments: Sequence[int]) -> None:
        for entry in body.entries:
            try:
                for _ in range(entry.repeats):
                    self._run_entry(entry, arguments)
            except InputError as error:
                raise with_line(error, entry.line) from None

    def _run_entry(self, entry: _Entry, arguments: Sequence[int]) -> None:
        wires = self._wires(entry.qubits, arguments)
        if len(set(wires)) < len(wires):
            raise InputError("a gate names one qubit twice")
        if entry.callee:
            self.run(entry.callee, wires)
        elif entry.name == "measure":
            self._read_out.measure(wires, entry.line)
        elif entry.name == "reset":
            self._read_out.reset(wires)
        else:
            self._read_out.gate(wires)
            for step in entry.steps:
                self.steps.append(step._replace(qubits=self._wires(step.qubits, arguments)) if arguments else step)

    def _wires(self, qubits: Sequence[int], arguments: Sequence[int]) -> tuple[int, ...]:
        count = self._wire_count
        return tuple([qubit if qubit < count else arguments[qubit - count] for qubit in qubits])
