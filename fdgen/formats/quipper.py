"""Quipper's ASCII format.

A file is parsed into *blocks*, which are its main circuit and its subroutines. The main one is then run, with each
subroutine in the place of its calls. The gates, which stand last, have the matrices of Quipper's own simulator.

Quipper may start and end wires anywhere. Here every wire runs through the whole circuit: an ancilla is a qubit that
starts in |0>. Once it has ended in a known state, the next wire with its number continues it.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from math import pi, tau
from typing import NamedTuple

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import (
    ONLY_UNITARY,
    ReadOut,
    check_depth,
    check_gates,
    check_statements,
    check_wires,
    room_for_calls,
)
from fdgen.formats.gates import Circuit, Control, Gate, Step, as_rotations, controlled_steps, gate_count, inverted
from fdgen.formats.parsing import LineError, at_line, with_line
from fdgen.support.text import counted

_STRING = r'"(?:[^"\\]++|\\.)*+"'
_NUMBER = r"[+-]?+[0-9]++(?:\.[0-9]*+)?+(?:[eE][+-]?+[0-9]++)?+"
_WIRES = r"[0-9,\s]*+"
_ENDING = r"""(?:\s*+with\s++controls=\[(?P<controls>[^\]]*+)\])?+
    (?P<no_control>\s*+with\s++nocontrol)?+"""

_GATE = re.compile(
    rf"""(?:QGate\[(?P<gate>{_STRING})\]|QRot\[(?P<rotation>{_STRING}),\s*+(?P<time>{_NUMBER})\])
    (?P<inverse>\*)?+\((?P<wires>{_WIRES})\){_ENDING}""",
    re.VERBOSE,
)
_GLOBAL_PHASE = re.compile(
    rf"G[Pp]hase\(\)\s++with\s++t=(?P<time>{_NUMBER}){_ENDING}(?:\s*+with\s++anchors=\[{_WIRES}\])?+", re.VERBOSE
)
_CALL = re.compile(
    rf"""Subroutine(?:\(x(?P<repeats>[0-9]{{1,30}}+)\))?+\[(?P<name>{_STRING}),\s*+shape\s*+(?P<shape>{_STRING})\]
    (?P<inverse>\*)?+\s*+\((?P<inputs>{_WIRES})\)\s*+(?:->\s*+)?+\((?P<outputs>{_WIRES})\){_ENDING}""",
    re.VERBOSE,
)
_WIRE_EVENT = re.compile(
    r"(?P<kind>QInit[01]|QTerm[01]|QMeas|QDiscard|CDiscard)\((?P<wire>[0-9]{1,9}+)\)(?:\s*+with\s++nocontrol)?+"
)
_COMMENT = re.compile(rf"Comment\[{_STRING}\]\*?+\((?:\s*+[0-9]++:{_STRING},?+)*+\)")
_CLASSICAL = re.compile(r"CNot|CGate|CSwap|CInit|CTerm|DTerm|QPrep|QUnprep")
_TYPED_WIRE = re.compile(r"(?P<wire>[0-9]{1,9}+):(?P<type>[QC])bit")
_CONTROL = re.compile(r"(?P<sign>[+-])(?P<wire>[0-9]{1,9}+)(?P<classical>c?+)")

_UNDONE_BY = {"QInit0": "QTerm0", "QInit1": "QTerm1", "QTerm0": "QInit0", "QTerm1": "QInit1"}
# Handing this many wires to a subroutine counts as one line toward the limit on gates.
_WIRES_PER_LINE = 16


class _GateLine(NamedTuple):
    line: int
    name: str
    time: float | None  # The parameter of a rotation, and None for any other gate.
    wires: list[int]
    is_inverse: bool
    controls: list[Control]
    ignores_controls: bool  # If so, it gets none from a call around it.


class _SubroutineName(NamedTuple):
    name: str
    shape: str


class _CallLine(NamedTuple):
    line: int
    subroutine: _SubroutineName
    repeats: int
    inputs: list[int]
    outputs: list[int]
    is_inverse: bool
    controls: list[Control]
    ignores_controls: bool


class _WireLine(NamedTuple):
    """The start or the end of a wire, or its measurement."""

    line: int
    kind: str
    wire: int


_Line = _GateLine | _CallLine | _WireLine


@dataclass
class _Block:
    first_line: int
    inputs: list[int]
    lines: list[_Line] = field(default_factory=list)
    outputs: list[int] = field(default_factory=list)
    last_line: int = 0


def read_quipper(text: str) -> Circuit:
    main, subroutines = _parse_blocks(text)
    with at_line(main.first_line):
        check_wires(len(main.inputs))
    runner = _Runner(subroutines, input_count=len(main.inputs))
    with room_for_calls:
        _Sizes(subroutines).of(main)
        final_qubits = runner.run(main, range(len(main.inputs)), controls=[], is_inverse=False)
    if runner.qubit_count == 0:
        raise InputError("the circuit has no qubits")
    # A subroutine may hand its wires back in another order. Qubits whose wires were ended keep their places.
    outputs = list(range(runner.qubit_count))
    for place, qubit in zip(sorted(final_qubits), final_qubits, strict=True):
        outputs[place] = qubit
    return Circuit(runner.steps, inputs=range(runner.qubit_count), outputs=outputs)


# Parsing


def _parse_blocks(text: str) -> tuple[_Block, dict[_SubroutineName, _Block]]:
    check_statements(text.count("\n"))
    stripped = (content.strip() for content in text.split("\n"))
    lines = ((line, content) for line, content in enumerate(stripped, 1) if content)
    main = _parse_block(lines, after_line=1)
    subroutines: dict[_SubroutineName, _Block] = {}
    for line, content in lines:
        name = _value_of("Subroutine", (line, content))
        shape = _value_of("Shape", next(lines, (line, "")))
        _value_of("Controllable", next(lines, (line, "")))
        key = _SubroutineName(name, shape)
        if key in subroutines:
            raise LineError(line, f"the subroutine {brief(name)} is defined twice")
        subroutines[key] = _parse_block(lines, after_line=line)
    return main, subroutines


def _parse_block(lines: Iterator[tuple[int, str]], after_line: int) -> _Block:
    first_line, header = next(lines, (after_line, ""))
    inputs = _parse_typed_wires(_value_of("Inputs", (first_line, header)), first_line, may_be_bits=False)
    block = _Block(first_line, inputs)
    for line, content in lines:
        if content.startswith("Outputs:"):
            block.outputs = _parse_typed_wires(_value_of("Outputs", (line, content)), line, may_be_bits=True)
            block.last_line = line
            return block
        try:
            if not _COMMENT.fullmatch(content):
                block.lines.append(_parse_line(content, line))
        except InputError as error:
            raise with_line(error, line) from None
    raise LineError(block.first_line, "these `Inputs:` have no `Outputs:`, so the file is cut short")


def _value_of(key: str, numbered_line: tuple[int, str]) -> str:
    line, content = numbered_line
    given_key, _, value = content.partition(":")
    if given_key != key:
        raise LineError(line, f"a line that starts with `{key}:` must stand here, got {brief(content)}")
    return value.strip().strip('"')


def _parse_typed_wires(text: str, line: int, may_be_bits: bool) -> list[int]:
    if text == "none":
        return []
    wires = []
    for word in text.removesuffix(",").split(","):
        typed = _TYPED_WIRE.fullmatch(word.strip())
        if typed is None:
            raise LineError(line, f"a wire must have the form 0:Qbit, got {brief(word.strip())}")
        if typed["type"] == "C" and not may_be_bits:
            raise LineError(line, f"wire {typed['wire']} is a classical input; {ONLY_UNITARY}")
        wires.append(int(typed["wire"]))
    if len(set(wires)) < len(wires):
        raise LineError(line, "a wire is listed twice")
    return wires


def _parse_line(content: str, line: int) -> _Line:
    if gate := _GATE.fullmatch(content):
        return _GateLine(
            line=line,
            name=(gate["gate"] or gate["rotation"]).strip('"'),
            time=_parse_time(gate["time"]) if gate["time"] else None,
            wires=_parse_wires(gate["wires"]),
            is_inverse=bool(gate["inverse"]),
            controls=_parse_controls(gate["controls"]),
            ignores_controls=bool(gate["no_control"]),
        )
    if event := _WIRE_EVENT.fullmatch(content):
        return _WireLine(line, event["kind"], int(event["wire"]))
    if call := _CALL.fullmatch(content):
        return _CallLine(
            line=line,
            subroutine=_SubroutineName(call["name"].strip('"'), call["shape"].strip('"')),
            repeats=int(call["repeats"] or 1),
            inputs=_parse_wires(call["inputs"]),
            outputs=_parse_wires(call["outputs"]),
            is_inverse=bool(call["inverse"]),
            controls=_parse_controls(call["controls"]),
            ignores_controls=bool(call["no_control"]),
        )
    if phase := _GLOBAL_PHASE.fullmatch(content):
        return _GateLine(
            line=line,
            name="GPhase",
            time=_parse_time(phase["time"]),
            wires=[],
            is_inverse=False,
            controls=_parse_controls(phase["controls"]),
            ignores_controls=bool(phase["no_control"]),
        )
    if classical := _CLASSICAL.match(content):
        raise InputError(f"`{classical.group()}` works on classical bits; {ONLY_UNITARY}")
    raise InputError(f"this is no line of Quipper's that is read: {brief(content)}")


def _parse_time(text: str) -> float:
    if not abs(float(text)) < math.ldexp(1, 1000):
        raise InputError("a number is too large")
    return float(text)


def _parse_wires(text: str) -> list[int]:
    words = [word.strip() for word in text.split(",")] if text.strip() else []
    if not all(word.isdigit() and len(word) <= 9 for word in words):
        raise InputError(f"these are not wires with commas between them: {brief(text)}")
    return [int(word) for word in words]


def _parse_controls(text: str | None) -> list[Control]:
    if not text:
        return []
    controls = []
    for word in text.split(","):
        control = _CONTROL.fullmatch(word.strip())
        if control is None:
            raise InputError(f"a control must have the form +0 or -0, got {brief(word.strip())}")
        if control["classical"]:
            raise InputError(f"a gate is controlled by the measured wire {control['wire']}; {ONLY_UNITARY}")
        controls.append(Control(int(control["wire"]), is_negated=control["sign"] == "-"))
    return controls


# Running


class _Sizes:
    """Counts the lines that a block expands to, so that one past the limit is refused before any is run."""

    def __init__(self, subroutines: dict[_SubroutineName, _Block]) -> None:
        self._subroutines = subroutines
        self._sizes: dict[_SubroutineName, int] = {}

    def of(self, block: _Block, depth: int = 0) -> int:
        size = 0
        for line in block.lines:
            try:
                size += self._of_call(line, depth + 1) if isinstance(line, _CallLine) else 1
                check_gates(size)
            except InputError as error:
                raise with_line(error, line.line) from None
        return size

    def _of_call(self, call: _CallLine, depth: int) -> int:
        if call.subroutine not in self._subroutines:
            raise InputError(f"the subroutine {brief(call.subroutine.name)} is not defined in this file")
        if call.subroutine not in self._sizes:
            check_depth(depth)  # This also ends a subroutine that calls itself.
            self._sizes[call.subroutine] = self.of(self._subroutines[call.subroutine], depth)
        handing_over = 1 + len(call.inputs) // _WIRES_PER_LINE
        return call.repeats * max(self._sizes[call.subroutine], handing_over)


@dataclass
class _Frame:
    """One run of a block. `qubits` has the qubit of each wire that is alive, under the block's own numbers."""

    qubits: dict[int, int]
    controls: list[Control]
    is_inverse: bool

    def qubit(self, wire: int) -> int:
        if wire not in self.qubits:
            raise InputError(f"wire {wire} does not exist here")
        return self.qubits[wire]


class _Runner:
    """Collects the steps of blocks, and gives each of their wires a qubit."""

    def __init__(self, subroutines: dict[_SubroutineName, _Block], input_count: int) -> None:
        self.steps: list[Step] = []
        self.qubit_count = input_count
        self._subroutines = subroutines
        self._read_out = ReadOut()
        self._gate_count = 0
        self._depth = 0
        self._spare: dict[int, int] = {}  # The qubits whose wires have ended, and the value that each was left in.
        self._last_qubit_of: dict[int, int] = {}

    def run(self, block: _Block, given: Sequence[int], *, controls: list[Control], is_inverse: bool) -> list[int]:
        """The qubits of the block's outputs, given those of its inputs. An inverse runs from its end."""
        start, end = (block.outputs, block.inputs) if is_inverse else (block.inputs, block.outputs)
        if len(given) != len(start):
            raise InputError(f"the subroutine takes {counted(len(start), 'wire')}, got {len(given)}")
        frame = _Frame(dict(zip(start, given, strict=True)), controls, is_inverse)
        for line in reversed(block.lines) if is_inverse else block.lines:
            try:
                self._run_line(line, frame)
            except InputError as error:
                raise with_line(error, line.line) from None
        with at_line(block.first_line if is_inverse else block.last_line):
            if frame.qubits.keys() != set(end):
                raise InputError(f"these are not the wires that exist here, which are {brief(sorted(frame.qubits))}")
        return [frame.qubits[wire] for wire in end]

    def _run_line(self, line: _Line, frame: _Frame) -> None:
        if isinstance(line, _WireLine):
            self._run_wire_line(line, frame)
            return
        controls = [Control(frame.qubit(wire), is_negated) for wire, is_negated in line.controls]
        controls = controls if line.ignores_controls else frame.controls + controls
        is_inverse = line.is_inverse != frame.is_inverse
        if isinstance(line, _GateLine):
            targets = [frame.qubit(wire) for wire in line.wires]
            gates = _library_gates(line.name, line.time, targets)
            steps = controlled_steps(_inverse(gates) if is_inverse else gates, targets, controls)
            self._add(steps, [*targets, *(control.qubit for control in controls)])
        else:
            self._call(line, frame, controls, is_inverse)

    def _add(self, steps: Sequence[Step], qubits: Sequence[int]) -> None:
        self._read_out.gate(qubits)
        self._gate_count += gate_count(steps)
        check_gates(self._gate_count)
        self.steps += steps

    def _call(self, call: _CallLine, frame: _Frame, controls: list[Control], is_inverse: bool) -> None:
        taken, returned = (call.outputs, call.inputs) if frame.is_inverse else (call.inputs, call.outputs)
        given = [frame.qubit(wire) for wire in taken]
        if len({*given, *(control.qubit for control in controls)}) < len(given) + len(controls):
            raise InputError("a call names one wire twice")
        qubits = given
        self._depth += 1
        check_depth(self._depth)
        for _ in range(call.repeats):
            qubits = self.run(self._subroutines[call.subroutine], qubits, controls=controls, is_inverse=is_inverse)
        self._depth -= 1
        if controls and qubits != given:
            raise InputError("a controlled subroutine must hand back the wires that it was given, in their order")
        for wire in taken:
            del frame.qubits[wire]
        if len(set(returned)) != len(qubits) or len(returned) != len(qubits) or frame.qubits.keys() & returned:
            raise InputError(f"the subroutine gives back {counted(len(qubits), 'wire')}, and each needs a free number")
        frame.qubits.update(zip(returned, qubits, strict=True))

    def _run_wire_line(self, line: _WireLine, frame: _Frame) -> None:
        if line.kind not in _UNDONE_BY and (frame.is_inverse or frame.controls):
            raise InputError(f"`{line.kind}` cannot be inverted or controlled")
        kind = _UNDONE_BY[line.kind] if frame.is_inverse else line.kind
        if kind.startswith("QInit"):
            self._start_wire(line.wire, int(kind[-1]), frame)
            return
        qubit = frame.qubit(line.wire)
        if kind.startswith("QTerm"):
            self._read_out.gate([qubit])
            self._spare[qubit] = int(kind[-1])
            self._last_qubit_of[line.wire] = qubit
        else:
            self._read_out.measure([qubit], line.line)
        if kind != "QMeas":
            del frame.qubits[line.wire]

    def _start_wire(self, wire: int, value: int, frame: _Frame) -> None:
        if wire in frame.qubits:
            raise InputError(f"wire {wire} exists already, so this is a mid-circuit reset; {ONLY_UNITARY}")
        qubit = self._last_qubit_of.get(wire)
        if qubit is None or qubit not in self._spare:
            qubit = self.qubit_count
            self.qubit_count += 1
            check_wires(self.qubit_count)
        if self._spare.pop(qubit, 0) != value:
            self._add([Gate("x", (), (qubit,))], [qubit])
        frame.qubits[wire] = qubit


# The gates


_SAME_AS = {"not": "x", "X": "x", "Y": "y", "Z": "z", "H": "h", "S": "s", "T": "t", "V": "sxdg"}
_INVERSES = {"x": "x", "y": "y", "z": "z", "h": "h", "s": "sdg", "t": "tdg", "sxdg": "sx", "swap": "swap"}


def _global_phase(angle: float) -> Gate:
    return Gate("gphase", (angle,), ())


def _on(wire: int, name: str, *angles: float) -> Gate:
    return Gate(name, angles, (wire,))


def _fraction_of_turn(parts: float, wire: int) -> list[Gate]:
    if abs(parts) < 1e-300:
        raise InputError("cannot compute this rotation: division by zero")
    return [_on(wire, "p", tau / parts)]


_ON_ONE_WIRE: dict[str, Callable[[int], list[Gate]]] = {
    "E": lambda wire: [_on(wire, "sdg"), _on(wire, "h"), _global_phase(3 * pi / 4)],
    "iX": lambda wire: [_on(wire, "x"), _global_phase(pi / 2)],
    "omega": lambda wire: [_global_phase(pi / 4)],
    "YY": lambda wire: [_on(wire, "rx", -pi / 2)],
}
_ON_TWO_WIRES: dict[str, Callable[[int, int], list[Gate]]] = {
    "swap": lambda first, second: [Gate("swap", (), (first, second))],
    "W": lambda first, second: [
        Gate("cx", (), (first, second)),
        Gate("ch", (), (second, first)),
        Gate("cx", (), (first, second)),
    ],
}
_ROTATIONS: dict[str, Callable[[float, int], list[Gate]]] = {
    "exp(-i%Z)": lambda time, wire: [_on(wire, "rz", 2 * time)],
    "R(2pi/%)": _fraction_of_turn,
    "T(%)": lambda time, wire: [_on(wire, "p", -time)],
    "G(%)": lambda time, wire: [_global_phase(-time)],
    "Rz(%)": lambda time, wire: [_on(wire, "rz", time)],
    # pyzx writes these two as well.
    "exp(-i%X)": lambda time, wire: [_on(wire, "rx", 2 * time)],
    "exp(-i%Y)": lambda time, wire: [_on(wire, "ry", 2 * time)],
}


def _library_gates(name: str, time: float | None, wires: list[int]) -> list[Gate]:
    if time is None:
        if name in _SAME_AS and len(wires) == 1:
            return [_on(wires[0], _SAME_AS[name])]
        if name in _ON_ONE_WIRE and len(wires) == 1:
            return _ON_ONE_WIRE[name](*wires)
        if name in _ON_TWO_WIRES and len(wires) == 2:
            return _ON_TWO_WIRES[name](*wires)
        if name == "multinot" and wires:
            return [_on(wire, "x") for wire in wires]
    elif name in _ROTATIONS and len(wires) == 1:
        return _ROTATIONS[name](time, *wires)
    elif name == "GPhase" and not wires:
        return [_global_phase(pi * time)]
    raise InputError(f"the gate {brief(name)} is not known on {counted(len(wires), 'wire')}")


def _inverse(gates: list[Gate]) -> list[Step]:
    steps: list[Step] = []
    for gate in reversed(gates):
        if gate.name in _INVERSES:
            steps.append(gate._replace(name=_INVERSES[gate.name]))
        elif gate.angles:
            steps.append(gate._replace(angles=(-gate.angles[0],)))
        else:
            steps += inverted(as_rotations([gate]))
    return steps
