"""The gates of an OpenQASM program.

`GateNames` knows which gate a name stands for: one that the file defines, or else one of the library. `GateCalls` runs
any call, with its broadcast over registers, its gate's definition and its modifiers. `FlatCalls` is a shortcut past it
for the calls that fill an exported circuit.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import PurePosixPath
from typing import NamedTuple

from openqasm3 import ast

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import MAX_WIRES, check_gates
from fdgen.formats.gates import (
    IDENTITIES,
    LIBRARY,
    STANDARD,
    Gate,
    LibraryGate,
    as_rotations,
    gate_count,
    power,
    with_controls,
)
from fdgen.formats.parsing import Angle, OpenAngle
from fdgen.formats.qasm_expressions import Evaluator
from fdgen.formats.qasm_state import Access, Body, Qubits, State, Variable
from fdgen.formats.qasm_syntax import Statement, parts_of_flat_call, plain_expression, plain_operand
from fdgen.formats.qasm_values import FLOAT, WHOLE_KINDS, Open, Scalar, cast, gate_angle, known
from fdgen.support.text import counted

_KNOWN_INCLUDES = ("qelib1.inc", "stdgates.inc", "hqslib1.inc", "hqslib1_dev.inc")
_AN_INPUT = "an `input`, which the file does not fix"


# Which gate a name stands for


class Definition(NamedTuple):
    """A gate that the file defines."""

    node: ast.QuantumGateDefinition
    number: int  # A body sees only the gates with a lower one than its own, so no gate can reach itself.
    least_gates: int  # The fewest that a call of it expands to.

    @property
    def angles(self) -> int:
        return len(self.node.arguments)

    @property
    def qubits(self) -> int:
        return len(self.node.qubits)


class GateNames:
    def __init__(self) -> None:
        self._definitions: dict[str, Definition] = {}
        self._opaque: set[str] = set()
        self._unknown_include: str | None = None

    def __contains__(self, name: str) -> bool:
        """Whether the file itself declares this gate."""
        return name in self._definitions or name in self._opaque

    def define(self, node: ast.QuantumGateDefinition) -> None:
        name = node.name.name
        self._check_is_new(name)
        formals = [formal.name for formal in (*node.arguments, *node.qubits)]
        if len(set(formals)) < len(formals):
            raise InputError(f"the gate {brief(name)} has two arguments of one name")
        # Definitions that each call the last twice are refused here, long before they could be expanded.
        least_gates = sum(map(self._least_gates, node.body))
        check_gates(least_gates)
        self._definitions[name] = Definition(node, len(self._definitions), least_gates)

    def declare_opaque(self, name: str) -> None:
        self._check_is_new(name)
        self._opaque.add(name)

    def include(self, path: str) -> None:
        """No file is opened. One that is not known is taken for a library only if it is named like one."""
        name = PurePosixPath(path.replace("\\", "/")).name
        if not name.endswith(".inc"):
            raise InputError(f"the file {brief(path)} is included, but includes are never opened; paste in its text")
        if name not in _KNOWN_INCLUDES:
            self._unknown_include = path

    def meaning(self, name: str, within: Definition | None) -> Definition | LibraryGate:
        """`within` is the gate in whose body the name stands."""
        definition = self._definitions.get(name)
        if definition and (within is None or definition.number < within.number):
            return definition
        # Qiskit declares its `delay` as opaque.
        if name in self._opaque and name != "delay":
            raise InputError(f"the gate {brief(name)} is opaque, so what it does is unknown")
        if self._unknown_include and name not in STANDARD:
            raise InputError(
                f"the gate {brief(name)} is not defined in this file, and {brief(self._unknown_include)} is not opened"
            )
        if name not in LIBRARY:
            raise InputError(f"the gate {brief(name)} is not defined in this file")
        return LIBRARY[name]

    def _check_is_new(self, name: str) -> None:
        if name in self:
            raise InputError(f"the gate {brief(name)} is defined twice")

    def _least_gates(self, statement: ast.Statement) -> int:
        if not isinstance(statement, ast.QuantumGate):
            return 0
        definition = self._definitions.get(statement.name.name)
        return max(definition.least_gates, 1) if definition else 1


# Running a call


class _Controls(NamedTuple):
    how_many: int
    are_negated: bool


class _Power(NamedTuple):
    exponent: Angle


class _Call(NamedTuple):
    """A call with its arguments evaluated. The first `controls` of its qubits belong to the modifiers."""

    name: str
    gate: Definition | LibraryGate
    angles: tuple[Angle, ...]
    modifiers: list[_Controls | _Power]
    controls: int


class GateCalls:
    """`run_body` runs the statements of a gate that the file defines."""

    def __init__(self, state: State, evaluator: Evaluator, run_body: Callable[[Sequence[ast.Statement]], object]):
        self.names = GateNames()
        self._state = state
        self._evaluator = evaluator
        self._run_body = run_body
        self._running: Definition | None = None

    def run(self, node: ast.QuantumGate | ast.QuantumPhase) -> None:
        call = self._evaluated(node)
        operands = [self._evaluator.qubits(operand) for operand in node.qubits]
        if call.name == "gphase" and isinstance(call.gate, LibraryGate):
            # A global phase is the same whichever qubits it is said to act on.
            del operands[call.controls :]
        _check_signature(call, len(operands))
        steps_before = len(self._state.steps)
        applications = _broadcast(operands)
        if call.modifiers:
            for qubits in applications:
                first_step = len(self._state.steps)
                self._apply(call, [qubits[call.controls :]])
                self._modify(call, qubits, first_step)
        else:
            self._apply(call, applications)
        if len(self._state.steps) > steps_before and not self._state.gate_depth:
            is_flip = call.name == "x" and not call.modifiers and isinstance(call.gate, LibraryGate)
            touch = self._state.read_out.flip if is_flip else self._state.read_out.gate
            for operand in operands:
                touch(operand.wires)

    def _evaluated(self, node: ast.QuantumGate | ast.QuantumPhase) -> _Call:
        if isinstance(node, ast.QuantumPhase):
            name = "gphase"
            arguments = [node.argument]
        else:
            name = node.name.name
            arguments = node.arguments
        if name in self._evaluator.subroutine_names:
            raise InputError(f"{brief(name)} is a subroutine, so all its arguments belong in parentheses")
        gate = self.names.meaning(name, within=self._running)
        angles = tuple([gate_angle(self._evaluator.scalar(argument)) for argument in arguments])
        for angle in angles:
            self._note_if_open(angle)
        if not node.modifiers:
            return _Call(name, gate, angles, [], 0)
        modifiers = [self._modifier(modifier) for modifier in node.modifiers]
        controls = sum(modifier.how_many for modifier in modifiers if isinstance(modifier, _Controls))
        return _Call(name, gate, angles, modifiers, controls)

    def _note_if_open(self, angle: Angle) -> None:
        if isinstance(angle, OpenAngle):
            for name, _ in angle.terms:
                self._state.open_lines.setdefault(name, self._state.line)

    def _modifier(self, node: ast.QuantumGateModifier) -> _Controls | _Power:
        word = node.modifier.name
        if word in ("ctrl", "negctrl"):
            count = self._evaluator.whole(node.argument, "the number of controls") if node.argument else 1
            if not 1 <= count <= MAX_WIRES:
                raise InputError(f"a gate cannot have {brief(count)} controls")
            return _Controls(count, are_negated=word == "negctrl")
        if node.argument is None:
            return _Power(-1.0)
        exponent = self._evaluator.scalar(node.argument)
        # A real exponent only changes angles, so it may be an input. A whole one counts repetitions.
        if isinstance(exponent.value, Open) and exponent.type.kind not in WHOLE_KINDS:
            self._note_if_open(exponent.value.angle)
            return _Power(exponent.value.angle)
        number = known(cast(exponent, FLOAT), "the exponent of `pow`").real
        if abs(number) > 2**53:
            raise InputError("the exponent of `pow` may be at most 2⁵³")
        return _Power(number)

    def _apply(self, call: _Call, applications: list[tuple[int, ...]]) -> None:
        if isinstance(call.gate, Definition):
            check_gates(len(applications) * call.gate.least_gates)
            for qubits in applications:
                self._expand(call, call.gate, qubits)
        elif call.name in IDENTITIES:
            self._state.budget.spend_steps(len(applications))
        else:
            self._state.budget.spend_gates(len(applications))
            name = call.name
            angles = call.angles
            self._state.steps += [Gate(name, angles, qubits) for qubits in applications]

    def _expand(self, call: _Call, definition: Definition, qubits: Sequence[int]) -> None:
        self._state.budget.spend_steps()
        caller = self._running
        self._running = definition
        with self._state.call(call.name, Body.GATE) as scope:
            for formal, angle in zip(definition.node.arguments, call.angles, strict=True):
                value = Open(_AN_INPUT, angle) if isinstance(angle, OpenAngle) else angle
                scope.declare(formal.name, Variable(Scalar(FLOAT, value)), Access.READ_ONLY)
            for formal, qubit in zip(definition.node.qubits, qubits, strict=True):
                scope.declare(formal.name, Qubits((qubit,), is_register=False))
            self._run_body(definition.node.body)
        self._running = caller

    def _modify(self, call: _Call, qubits: Sequence[int], first_step: int) -> None:
        """Replace the steps from `first_step` on. The modifier nearest the gate acts first."""
        plain = self._state.steps[first_step:]
        if not plain:
            return
        rotations = as_rotations(plain)
        first_used = call.controls  # The qubits from here on are those of the gate so far.
        for modifier in reversed(call.modifiers):
            self._state.budget.spend_steps(len(rotations))
            if isinstance(modifier, _Power):
                rotations = power(rotations, qubits[first_used:], modifier.exponent)
                continue
            controls = qubits[first_used - modifier.how_many : first_used]
            first_used -= modifier.how_many
            check_gates(len(rotations) << len(controls))
            rotations = with_controls(rotations, controls, negated=controls if modifier.are_negated else ())
        self._state.budget.spend_gates(max(gate_count(rotations) - gate_count(plain), 0))
        self._state.steps[first_step:] = rotations


def _check_signature(call: _Call, operands: int) -> None:
    wanted_qubits = call.gate.qubits + call.controls
    if len(call.angles) != call.gate.angles or operands != wanted_qubits:
        needs = f"{counted(call.gate.angles, 'angle')} and {counted(wanted_qubits, 'qubit')}"
        raise InputError(f"the gate {brief(call.name)} takes {needs} here, got {len(call.angles)} and {operands}")


def _broadcast(operands: list[Qubits]) -> list[tuple[int, ...]]:
    """The qubits of each application. A gate on registers is applied once for each place in them."""
    sizes = {len(operand.wires) for operand in operands if operand.is_register}
    if len(sizes) > 1:
        raise InputError(f"the registers of one gate must have one size, got {sorted(sizes)}")
    if sizes:
        size = sizes.pop()
        columns = [operand.wires if operand.is_register else [operand.wires[0]] * size for operand in operands]
        applications = list(zip(*columns, strict=True))
    else:
        applications = [tuple([operand.wires[0] for operand in operands])]
    if len(operands) > 1 and any(len(set(qubits)) < len(qubits) for qubits in applications):
        raise InputError("a gate names one qubit twice")
    return applications


# The shortcut for flat calls


# These declare nothing, so they leave the meaning of every flat call as it was.
_DECLARE_NOTHING = (
    ast.QuantumGate,
    ast.QuantumPhase,
    ast.QuantumBarrier,
    ast.QuantumMeasurementStatement,
    ast.DelayInstruction,
)
# A decimal that is too short to overflow. Python reads it just as the evaluator would.
_IS_DECIMAL = re.compile(r" *-?[0-9]{1,20}\.[0-9]*(?:[eE][+-]?[0-9]{1,2})?").fullmatch
_REMEMBERED = 2**16


class _DeclinedError(Exception):
    pass


class FlatCalls:
    """Runs flat calls of library gates, as `qasm_syntax` defines them, from their text."""

    # Without this shortcut a flat file takes three to five times as long to load, which is far more than in Qiskit.
    # A long circuit repeats a few names, angles and qubits, so each is worked out once and remembered by its text.
    # The shortcut refuses nothing. It declines whatever is unusual or wrong, and the interpreter then runs that.

    def __init__(self, state: State, evaluator: Evaluator, names: GateNames) -> None:
        self._state = state
        self._evaluator = evaluator
        self._names = names
        remembering = lru_cache(maxsize=_REMEMBERED)
        self._gate = remembering(self._work_out_gate)
        self._meaning = remembering(self._work_out_meaning)
        self._angle = remembering(self._work_out_angle)
        self._wire = remembering(self._work_out_wire)

    def run(self, text: str) -> bool:
        """Run the call, or else return False."""
        state = self._state
        try:
            gate = self._gate(text)
            if gate.name == "x":
                state.read_out.flip(gate.qubits)
            else:
                state.read_out.gate(gate.qubits)
            state.budget.spend_gates(1)
        except (InputError, RecursionError, _DeclinedError):
            return False
        state.steps.append(gate)
        return True

    def take_note_of(self, statement: Statement) -> None:
        """Call this for each other statement at the top level, since it may give a name a new meaning."""
        if not isinstance(statement, _DECLARE_NOTHING):
            # The qubits need not be forgotten, since their names can never be declared again.
            self._gate.cache_clear()
            self._meaning.cache_clear()
            self._angle.cache_clear()

    def _work_out_gate(self, text: str) -> Gate:
        name, arguments, operands = parts_of_flat_call(text)
        meaning = self._meaning(name)
        if meaning is None or len(arguments) != meaning.angles or len(operands) != meaning.qubits:
            raise _DeclinedError
        angles = tuple(map(self._angle, arguments))
        qubits = tuple(map(self._wire, operands))
        if len(set(qubits)) < len(qubits):
            raise _DeclinedError
        return Gate(name, angles, qubits)

    def _work_out_meaning(self, name: str) -> LibraryGate | None:
        """None unless the name stands for a gate of the library that does something."""
        if name not in LIBRARY or name in IDENTITIES or name in self._evaluator.subroutine_names:
            return None
        meaning = self._names.meaning(name, within=None)
        return meaning if isinstance(meaning, LibraryGate) else None

    def _work_out_angle(self, argument: str) -> Angle:
        if _IS_DECIMAL(argument):
            return float(argument)
        node = plain_expression(argument, self._state.dialect)
        is_pi_a_variable = self._state.scope.find("pi") is not None
        if node is None or is_pi_a_variable:
            raise _DeclinedError
        return gate_angle(self._evaluator.scalar(node))

    def _work_out_wire(self, operand: str) -> int:
        node = plain_operand(operand, self._state.dialect)
        if node is None:
            raise _DeclinedError
        (wire,) = self._evaluator.qubits(node).wires
        return wire
