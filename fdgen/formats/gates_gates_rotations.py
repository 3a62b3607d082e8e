"""Controlled rotations: the form in which a gate can be inverted, controlled and raised to a power."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from fdgen.formats.parsing import PRINTING_TOLERANCE, Angle, OpenAngle


class Axis(NamedTuple):
    """A direction on the Bloch sphere."""

    polar: float
    azimuth: Angle


X = Axis(math.pi / 2, 0.0)
Y = Axis(math.pi / 2, math.pi / 2)
Z = Axis(0.0, 0.0)
H = Axis(math.pi / 4, 0.0)


class Gate(NamedTuple):
    """A gate under its name in OpenQASM's libraries. Angles are in radians."""

    name: str
    angles: tuple[Angle, ...]
    qubits: tuple[int, ...]


class Rotation(NamedTuple):
    """The phase `angle`, where all `qubits` but the last are 1 and the last is opposite the axis.

    With no qubits it is a global phase, which matters once it is controlled.
    """

    angle: Angle
    qubits: tuple[int, ...] = ()
    axis: Axis = Z


Step = Gate | Rotation


class Circuit(NamedTuple):
    """What every reader of qubit circuits gives.

    The steps name qubits from 0 on. `inputs` and `outputs` each list all of them, in the order that
    the circuit's two ends have.
    """

    steps: list[Step]
    inputs: Sequence[int]
    outputs: Sequence[int]


def controlled(rotations: list[Rotation], *controls: int) -> list[Rotation]:
    return [Rotation(angle, (*controls, *qubits), axis) for angle, qubits, axis in rotations]


def inverted(rotations: list[Rotation]) -> list[Rotation]:
    return [Rotation(-angle, qubits, axis) for angle, qubits, axis in reversed(rotations)]


def principal(angle: float) -> float:
    """The same phase, above -π and up to π."""
    rest = math.remainder(angle, math.tau)
    return math.pi if rest < PRINTING_TOLERANCE - math.pi else rest


def named_gate_count(step: Step) -> int:
    """About how many gates a step counts for. A rotation with many controls is cut into exponentially many."""
    if isinstance(step, Gate) or len(step.qubits) <= 3:
        return 1
    return 1 << (len(step.qubits) + 1)


def named_gates(rotation: Rotation) -> Iterator[Gate]:
    """Named gates that do the same, up to a global phase."""
    angle, qubits, axis = rotation
    if not qubits:
        return
    if axis in (X, Z) and len(qubits) <= 3 and _is_half_turn(angle):
        name = "c" * (len(qubits) - 1) + ("x" if axis == X else "z")
        yield Gate(name, (), qubits)
    elif axis == Z:
        yield from _phase_on_ones(angle, qubits)
    elif axis == X and len(qubits) == 1:
        yield Gate("rx", (angle,), qubits)
    else:
        target = qubits[-1:]
        yield Gate("rz", (-axis.azimuth,), target)
        yield Gate("ry", (-axis.polar,), target)
        yield from named_gates(Rotation(angle, qubits, Z))
        yield Gate("ry", (axis.polar,), target)
        yield Gate("rz", (axis.azimuth,), target)


def _is_half_turn(angle: Angle) -> bool:
    return not isinstance(angle, OpenAngle) and math.pi - principal(angle) < PRINTING_TOLERANCE


def _phase_on_ones(angle: Angle, qubits: Sequence[int]) -> Iterator[Gate]:
    """A product of bits is a signed sum of their parities, which a Gray code visits with one CX each."""
    share = angle / 2 ** (len(qubits) - 1)
    for earlier, target in enumerate(qubits):
        for step in range(1, 2**earlier + 1):
            yield Gate("p", (share if step % 2 else -share,), (target,))
            if earlier:
                lowest_set_bit = (step & -step).bit_length() - 1
                yield Gate("cx", (), (qubits[min(lowest_set_bit, earlier - 1)], target))
