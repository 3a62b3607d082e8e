"""Controls, inverses and powers of any run of gates."""

import math
from collections.abc import Iterable, Sequence

from fdgen.formats.circuit import check_gates
from fdgen.formats.gates import LIBRARY
from fdgen.formats.gates_gates_roots import fractional_power
from fdgen.formats.gates_gates_rotations import (
    Gate,
    Rotation,
    Step,
    X,
    Z,
    controlled,
    inverted,
    named_gate_count,
    principal,
)
from fdgen.formats.parsing import Angle, OpenAngle, parameter


def as_rotations(steps: Iterable[Step]) -> list[Rotation]:
    """The same unitary, with its global phase."""
    rotations = []
    for step in steps:
        if isinstance(step, Gate):
            rotations += LIBRARY[step.name].rotations(*step.angles, *step.qubits)
        else:
            rotations.append(step)
    return rotations


def gate_count(steps: Iterable[Step]) -> int:
    return sum(map(named_gate_count, steps))


def with_controls(rotations: list[Rotation], controls: Sequence[int], negated: Sequence[int] = ()) -> list[Rotation]:
    """The rotations act where every control is 1, except that those also in `negated` must be 0."""
    flips = [Rotation(math.pi, (control,), X) for control in negated]
    return [*flips, *controlled(rotations, *controls), *flips]


def power(rotations: list[Rotation], qubits: Sequence[int], exponent: Angle) -> list[Rotation]:
    """The principal power of the rotations, which act on `qubits`."""
    if len(rotations) <= 1:
        return [rotation._replace(angle=_angle_of_power(rotation.angle, exponent)) for rotation in rotations]
    if isinstance(exponent, OpenAngle) or not exponent.is_integer():
        if _is_open_turn(rotations):
            return [part._replace(angle=parameter("pow", rotations, exponent, part)) for part in rotations]
        return fractional_power(rotations, qubits, exponent)
    repeats = abs(int(exponent))
    check_gates(len(rotations) * repeats)
    return (rotations if exponent > 0 else inverted(rotations)) * repeats


def _is_open_turn(rotations: list[Rotation]) -> bool:
    """Whether this is a gate such as rx(θ) for a parameter θ. Any power of it is such a gate again."""
    turn, *others = rotations
    has_only_a_phase = [(other.qubits, other.axis) for other in others] == [(turn.qubits[:-1], Z)]
    return isinstance(turn.angle, OpenAngle) and has_only_a_phase


def _angle_of_power(angle: Angle, exponent: Angle) -> Angle:
    if not isinstance(angle, OpenAngle):
        return principal(angle) * exponent
    if not isinstance(exponent, OpenAngle) and exponent.is_integer():
        return angle * exponent
    # Which root is the principal one depends on the parameter's value.
    return parameter("pow", angle, exponent)
