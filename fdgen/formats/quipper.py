"""A circuit in Quipper's ASCII format, with its subroutines put in the place of their calls.

Quipper may start and end wires anywhere. Here every wire runs through the whole circuit: an ancilla is
a qubit that starts in |0>. Once it has ended in a known state, the next wire with its number continues it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import check_depth, check_gates, check_wires, room_for_calls
from fdgen.formats.circuit_circuits_read_out import ONLY_UNITARY, ReadOut
from fdgen.formats.gates_gates_modifiers import gate_count
from fdgen.formats.gates_gates_rotations import Circuit, Gate, Step
from fdgen.formats.gates_listings_controls import Control, controlled_steps
from fdgen.formats.parsing_interop_places import at_line, with_line
from fdgen.formats.quipper_listings_quipper_gates import quipper_gate
from fdgen.formats.quipper_listings_quipper_lines import (
    Block,
    CallLine,
    GateLine,
    Line,
    SubroutineName,
    WireLine,
    parse_quipper,
)
from fdgen.support.text import counted

_UNDONE_BY = {"QInit0": "QTerm0", "QInit1": "QTerm1", "QTerm0": "QInit0", "QTerm1": "QInit1"}
# Handing this many wires to a subroutine counts as one line toward the limit on gates.
_WIRES_PER_LINE = 16


@dataclass
class Frame:
    """One run of a block. `qubits` has the qubit of each wire that is alive, under the block's own numbers."""

    qubits: dict[int, int]
    controls: list[Control]
    is_inverse: bool

    def qubit(self, wire: int) -> int:
        if wire not in self.qubits:
            raise InputError(f"wire {wire} does not exist here")
        return self.qubits[wire]


def read_quipper(text: str) -> Circuit:
    main, subroutines = parse_quipper(text)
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


class _Sizes:
    """Counts the lines that a block expands to, so that one past the limit is refused before any is run."""

    def __init__(self, subroutines: dict[SubroutineName, Block]) -> None:
        self._subroutines = subroutines
        self._sizes: dict[SubroutineName, int] = {}

    def of(self, block: Block, depth: int = 0) -> int:
        size = 0
        for line in block.lines:
            try:
                size += self._of_call(line, depth + 1) if isinstance(line, CallLine) else 1
                check_gates(size)
            except InputError as error:
                raise with_line(error, line.line) from None
        return size

    def _of_call(self, call: CallLine, depth: int) -> int:
        if call.subroutine not in self._subroutines:
            raise InputError(f"the subroutine {brief(call.subroutine.name)} is not defined in this file")
        if call.subroutine not in self._sizes:
            check_depth(depth)  # This also ends a subroutine that calls itself.
            self._sizes[call.subroutine] = self.of(self._subroutines[call.subroutine], depth)
        handing_over = 1 + len(call.inputs) // _WIRES_PER_LINE
        return call.repeats * max(self._sizes[call.subroutine], handing_over)


class _Runner:
    def __init__(self, subroutines: dict[SubroutineName, Block], input_count: int) -> None:
        self.steps: list[Step] = []
        self.qubit_count = input_count
        self._subroutines = subroutines
        self._read_out = ReadOut()
        self._gate_count = 0
        self._depth = 0
        self._spare: dict[int, int] = {}  # The qubits whose wires have ended, and the value that each was left in.
        self._last_qubit_of: dict[int, int] = {}

    def run(self, block: Block, given: Sequence[int], *, controls: list[Control], is_inverse: bool) -> list[int]:
        """The qubits of the block's outputs, given those of its inputs. An inverse runs from its end."""
        start, end = (block.outputs, block.inputs) if is_inverse else (block.inputs, block.outputs)
        if len(given) != len(start):
            raise InputError(f"the subroutine takes {counted(len(start), 'wire')}, got {len(given)}")
        frame = Frame(dict(zip(start, given, strict=True)), controls, is_inverse)
        for line in reversed(block.lines) if is_inverse else block.lines:
            try:
                self._run_line(line, frame)
            except InputError as error:
                raise with_line(error, line.line) from None
        with at_line(block.first_line if is_inverse else block.last_line):
            if frame.qubits.keys() != set(end):
                raise InputError(f"these are not the wires that exist here, which are {brief(sorted(frame.qubits))}")
        return [frame.qubits[wire] for wire in end]

    def _run_line(self, line: Line, frame: Frame) -> None:
        if isinstance(line, WireLine):
            self._run_wire_line(line, frame)
            return
        controls = [Control(frame.qubit(wire), is_negated) for wire, is_negated in line.controls]
        controls = controls if line.ignores_controls else frame.controls + controls
        is_inverse = line.is_inverse != frame.is_inverse
        if isinstance(line, GateLine):
            targets = [frame.qubit(wire) for wire in line.wires]
            gates = quipper_gate(line.name, line.time, targets, is_inverse)
            self._add(controlled_steps(gates, targets, controls), [*targets, *(control.qubit for control in controls)])
        else:
            self._call(line, frame, controls, is_inverse)

    def _add(self, steps: Sequence[Step], qubits: Sequence[int]) -> None:
        self._read_out.gate(qubits)
        self._gate_count += gate_count(steps)
        check_gates(self._gate_count)
        self.steps += steps

    def _call(self, call: CallLine, frame: Frame, controls: list[Control], is_inverse: bool) -> None:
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

    def _run_wire_line(self, line: WireLine, frame: Frame) -> None:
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

    def _start_wire(self, wire: int, value: int, frame: Frame) -> None:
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
