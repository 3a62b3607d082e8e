"""Expanding one call of a gate: its definition, its broadcast over registers, and its modifiers."""

import math
from collections import ChainMap
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from fdgen.errors import InputError, brief
from fdgen.interop.circuits.bounds import MAX_GATES, Budget
from fdgen.interop.circuits.expressions import Qubits, Scope, Value
from fdgen.interop.circuits.library import KNOWN, rotations_of
from fdgen.interop.circuits.rotations import Gate, Rotation, X, controlled, fractional_power, inverted, principal
from fdgen.interop.circuits.syntax import Statement, plain_name
from fdgen.support.text import counted

Step = Gate | Rotation
CALLS = ("QuantumGate", "QuantumPhase")
IDLING = ("QuantumBarrier", "DelayInstruction")
_IDENTITIES = ("id", "i", "u0", "delay")
_MOST_QUBITS_OF_A_ROOT = 3


class Definition(NamedTuple):
    """`gates` holds what each call in the body meant when it was defined, so no gate can reach itself."""

    parameters: list[str]
    qubits: list[str]
    body: list[Statement]
    gates: dict[str, "Definition"]
    size: int  # In built-in gates.
    calls: int  # Of defined gates, this one included.


class Call(NamedTuple):
    name: str
    definition: Definition | None
    angles: list[float]
    modifiers: list[tuple[str, float]]
    controls: int
    operands: list[Qubits]


class Expander:
    def __init__(self, constants: dict[str, Value], opaque: set[str], budget: Budget) -> None:
        self._constants, self._opaque, self._budget = constants, opaque, budget
        self._defined: dict[str, Definition] = {}

    def define(self, node: Any, body: list[Statement]) -> None:
        calls = [statement for statement in body if statement.kind not in IDLING]
        for statement in calls:
            if statement.kind not in CALLS:
                raise InputError(f"the body of a gate may hold only gates, unlike line {statement.line}")
        names = [_name_of(statement.node) for statement in calls]
        gates = {name: self._defined[name] for name in names if name in self._defined}
        size = sum(gates[name].size if name in gates else 1 for name in names)
        inner_calls = sum(gates[name].calls for name in names if name in gates and gates[name].size)
        self._budget.spend(size)
        parameters, qubits = ([part.name for part in parts] for parts in (node.arguments, node.qubits))
        self._defined[plain_name(node.name.name)] = Definition(parameters, qubits, calls, gates, size, inner_calls + 1)

    def call(self, node: Any, scope: Scope) -> Call | None:
        """A call at the top level, checked and paid for. None if it does nothing."""
        call = self._checked(node, scope, self._defined)
        width, defined = _width(call.operands), call.definition
        self._budget.spend(width * (defined.size if defined else 1), width * defined.calls if defined else 0)
        return call if (defined.size if defined else call.name not in _IDENTITIES) else None

    def _checked(self, node: Any, scope: Scope, gates: dict[str, Definition]) -> Call:
        name = _name_of(node)
        angles = [scope.known(angle) for angle in ([node.argument] if name == "gphase" else node.arguments)]
        modifiers = [(modifier.modifier.name, _argument(modifier, scope)) for modifier in node.modifiers]
        controls = int(sum(amount for kind, amount in modifiers if kind.endswith("ctrl")))
        operands = [scope.qubits(qubit) for qubit in node.qubits]
        if name == "gphase":
            del operands[controls:]
        self._check_signature(name, gates.get(name), len(angles), len(operands), controls)
        return Call(name, gates.get(name), angles, modifiers, controls, operands)

    def expand(self, call: Call) -> list[Step]:
        steps: list[Step] = []
        for qubits in _broadcast(call.operands) if call.definition is None or call.definition.size else ():
            plain = self._plain(call, qubits[call.controls :])
            steps += self._modified(plain, call.modifiers, qubits, call.controls) if call.modifiers else plain
        return steps

    def _check_signature(self, name: str, found: Definition | None, angles: int, qubits: int, controls: int) -> None:
        if found is None and name not in KNOWN:
            cause = "is opaque, so what it does is unknown" if name in self._opaque else "is not defined in this file"
            raise InputError(f"the gate {brief(name)} {cause}")
        wanted = (len(found.parameters), len(found.qubits)) if found else KNOWN[name][:2]
        if (angles, qubits - controls) != wanted:
            needs = f"{counted(wanted[0], 'angle')} and {counted(wanted[1] + controls, 'qubit')}"
            raise InputError(f"the gate {brief(name)} takes {needs} here, got {angles} and {qubits}")

    def _plain(self, call: Call, qubits: Sequence[int]) -> list[Step]:
        definition = call.definition
        if definition is None:
            return [] if call.name in _IDENTITIES else [Gate(call.name, call.angles, qubits)]
        own: dict[str, Value] = dict(zip(definition.parameters, call.angles, strict=True))
        own |= {formal: Qubits((qubit,), False) for formal, qubit in zip(definition.qubits, qubits, strict=True)}
        names, steps = ChainMap(own, self._constants), []
        for node, _, literals in definition.body:
            steps += self.expand(self._checked(node, Scope(names, literals, _no_physical_qubit), definition.gates))
        return steps

    def _modified(
        self, steps: list[Step], modifiers: list[tuple[str, float]], qubits: Sequence[int], first: int
    ) -> list[Step]:
        """The modifier nearest the gate acts first. The qubits from `first` on are those of the gate so far."""
        rotations = [rotation for step in steps for rotation in rotations_of(step)]
        for kind, amount in reversed(modifiers):
            if kind.endswith("ctrl"):
                first -= int(amount)
                controls = qubits[first : first + int(amount)]
                flips = [Rotation(math.pi, (control,), X) for control in controls if kind == "negctrl"]
                rotations = [*flips, *controlled(rotations, *controls), *flips]
            else:
                rotations = self._power(rotations, qubits[first:], amount)
        self._budget.spend(sum(2 ** (len(rotation.qubits) + 1) for rotation in rotations if len(rotation.qubits) > 3))
        return list(rotations)

    def _power(self, rotations: list[Rotation], qubits: Sequence[int], exponent: float) -> list[Rotation]:
        if len(rotations) <= 1:
            return [rotation._replace(angle=principal(rotation.angle) * exponent) for rotation in rotations]
        if exponent.is_integer():
            self._budget.spend(len(rotations) * max(abs(int(exponent)) - 1, 0))
            return (rotations if exponent > 0 else inverted(rotations)) * abs(int(exponent))
        if len(qubits) > _MOST_QUBITS_OF_A_ROOT:
            raise InputError(f"a fractional `pow` is read only for gates on up to {_MOST_QUBITS_OF_A_ROOT} qubits")
        powered = fractional_power(rotations, qubits, exponent)
        self._budget.spend(len(powered))
        return powered


def _name_of(node: Any) -> str:
    return "gphase" if type(node).__name__ == "QuantumPhase" else plain_name(node.name.name)


def _argument(modifier: Any, scope: Scope) -> float:
    """An exponent, or a number of controls."""
    if not modifier.modifier.name.endswith("ctrl"):
        return -1.0 if modifier.argument is None else scope.known(modifier.argument)
    count = 1 if modifier.argument is None else scope.whole(modifier.argument)
    if not 1 <= count <= MAX_GATES:
        raise InputError(f"a gate cannot have {brief(count)} controls")
    return count


def _no_physical_qubit(name: str) -> int:
    raise InputError(f"the body of a gate may use only its own qubits, got {brief(name)}")


def _width(operands: list[Qubits]) -> int:
    sizes = {len(operand.wires) for operand in operands if operand.is_register}
    if len(sizes) > 1:
        raise InputError(f"the registers of one gate must have one size, got {sorted(sizes)}")
    return max(sizes, default=1)


def _broadcast(operands: list[Qubits]) -> Iterator[list[int]]:
    for index in range(_width(operands)):
        qubits = [operand.wires[index if operand.is_register else 0] for operand in operands]
        if len(set(qubits)) < len(qubits):
            raise InputError("a gate names one qubit twice")
        yield qubits
