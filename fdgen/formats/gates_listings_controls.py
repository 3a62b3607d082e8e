"""Gates under any number of controls, as listings write them."""

from collections.abc import Sequence
from typing import NamedTuple

from fdgen.errors import InputError
from fdgen.formats.circuit import check_gates
from fdgen.formats.gates_gates_modifiers import as_rotations, gate_count, with_controls
from fdgen.formats.gates_gates_rotations import Gate, Step

# Those that have a name of their own, which spares the way through rotations.
_CONTROLLED = {("x", 1): "cx", ("x", 2): "ccx", ("z", 1): "cz", ("z", 2): "ccz"}


class Control(NamedTuple):
    qubit: int
    is_negated: bool = False


def controlled_steps(gates: Sequence[Step], targets: Sequence[int], controls: Sequence[Control]) -> Sequence[Step]:
    """The gates, which act on `targets`, under these controls."""
    qubits = [control.qubit for control in controls]
    if len({*qubits, *targets}) < len(qubits) + len(targets):
        raise InputError("a gate names one qubit twice")
    if not controls:
        return gates
    negated = [control.qubit for control in controls if control.is_negated]
    first = gates[0]
    is_one_plain_gate = len(gates) == 1 and not negated
    if is_one_plain_gate and isinstance(first, Gate) and (first.name, len(controls)) in _CONTROLLED:
        return [Gate(_CONTROLLED[first.name, len(controls)], (), (*qubits, *first.qubits))]
    steps = with_controls(as_rotations(gates), qubits, negated)
    check_gates(gate_count(steps))
    return steps
