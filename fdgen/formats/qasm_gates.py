"""One call of a gate: its broadcast over registers, its definition, and its modifiers."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from openqasm3 import ast

from fdgen.errors import InputError, brief
from fdgen.formats.circuit import MAX_WIRES, check_gates
from fdgen.formats.gates import IDENTITIES, LibraryGate
from fdgen.formats.gates_gates_modifiers import as_rotations, gate_count, power, with_controls
from fdgen.formats.gates_gates_rotations import Gate
from fdgen.formats.parsing import Angle, OpenAngle
from fdgen.formats.qasm_expressions import Evaluator
from fdgen.formats.qasm_gates_running_gate_names import Definition, GateNames
from fdgen.formats.qasm_values import FLOAT, WHOLE_KINDS, Open, Scalar, known
from fdgen.formats.qasm_values_classical_casts import cast, gate_angle
from fdgen.formats.qasm_variables import Qubits, Variable
from fdgen.formats.qasm_variables_running_scopes import Access, Body
from fdgen.formats.qasm_variables_running_state import State
from fdgen.support.text import counted


class Controls(NamedTuple):
    how_many: int
    are_negated: bool


class Power(NamedTuple):
    exponent: Angle


class Call(NamedTuple):
    """A call with its arguments evaluated. The first `controls` of its qubits belong to the modifiers."""

    name: str
    gate: Definition | LibraryGate
    angles: tuple[Angle, ...]
    modifiers: list[Controls | Power]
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

    def _evaluated(self, node: ast.QuantumGate | ast.QuantumPhase) -> Call:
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
        if not node.modifiers:
            return Call(name, gate, angles, [], 0)
        modifiers = [self._modifier(modifier) for modifier in node.modifiers]
        controls = sum(modifier.how_many for modifier in modifiers if isinstance(modifier, Controls))
        return Call(name, gate, angles, modifiers, controls)

    def _modifier(self, node: ast.QuantumGateModifier) -> Controls | Power:
        word = node.modifier.name
        if word in ("ctrl", "negctrl"):
            count = self._evaluator.whole(node.argument, "the number of controls") if node.argument else 1
            if not 1 <= count <= MAX_WIRES:
                raise InputError(f"a gate cannot have {brief(count)} controls")
            return Controls(count, are_negated=word == "negctrl")
        if node.argument is None:
            return Power(-1.0)
        exponent = self._evaluator.scalar(node.argument)
        # A real exponent only changes angles, so it may be an input. A whole one counts repetitions.
        if isinstance(exponent.value, Open) and exponent.type.kind not in WHOLE_KINDS:
            return Power(exponent.value.angle)
        number = known(cast(exponent, FLOAT), "the exponent of `pow`").real
        if abs(number) > 2**53:
            raise InputError("the exponent of `pow` may be at most 2⁵³")
        return Power(number)

    def _apply(self, call: Call, applications: list[tuple[int, ...]]) -> None:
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

    def _expand(self, call: Call, definition: Definition, qubits: Sequence[int]) -> None:
        self._state.budget.spend_steps()
        caller = self._running
        self._running = definition
        with self._state.call(call.name, Body.GATE) as scope:
            for formal, angle in zip(definition.node.arguments, call.angles, strict=True):
                scope.declare(formal.name, Variable(_as_scalar(angle)), Access.READ_ONLY)
            for formal, qubit in zip(definition.node.qubits, qubits, strict=True):
                scope.declare(formal.name, Qubits((qubit,), is_register=False))
            self._run_body(definition.node.body)
        self._running = caller

    def _modify(self, call: Call, qubits: Sequence[int], first_step: int) -> None:
        """Replace the steps from `first_step` on. The modifier nearest the gate acts first."""
        plain = self._state.steps[first_step:]
        if not plain:
            return
        rotations = as_rotations(plain)
        first_used = call.controls  # The qubits from here on are those of the gate so far.
        for modifier in reversed(call.modifiers):
            self._state.budget.spend_steps(len(rotations))
            if isinstance(modifier, Power):
                rotations = power(rotations, qubits[first_used:], modifier.exponent)
                continue
            controls = qubits[first_used - modifier.how_many : first_used]
            first_used -= modifier.how_many
            check_gates(len(rotations) << len(controls))
            rotations = with_controls(rotations, controls, negated=controls if modifier.are_negated else ())
        self._state.budget.spend_gates(max(gate_count(rotations) - gate_count(plain), 0))
        self._state.steps[first_step:] = rotations


def _as_scalar(angle: Angle) -> Scalar:
    if isinstance(angle, OpenAngle):
        return Scalar(FLOAT, Open("an `input`, which the file does not fix", angle))
    return Scalar(FLOAT, angle)


def _check_signature(call: Call, operands: int) -> None:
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
