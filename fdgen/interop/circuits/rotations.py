"""Controlled rotations: the form in which a gate can be inverted, controlled and raised to a power."""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fdgen.algebra.jit import Array

Axis = tuple[float, float]  # The polar and the azimuthal angle on the Bloch sphere.
X: Axis = (math.pi / 2, 0.0)
Y: Axis = (math.pi / 2, math.pi / 2)
Z: Axis = (0.0, 0.0)
H: Axis = (math.pi / 4, 0.0)
_TOLERANCE = 1e-9


class Gate(NamedTuple):
    """A gate under its name in OpenQASM's libraries. Angles are in radians."""

    name: str
    angles: Sequence[float]
    qubits: Sequence[int]


class Rotation(NamedTuple):
    """The phase `angle`, where all `qubits` but the last are 1 and the last is opposite the axis.

    With no qubits it is a global phase, which matters once it is controlled.
    """

    angle: float
    qubits: tuple[int, ...] = ()
    axis: Axis = Z


def controlled(rotations: list[Rotation], *controls: int) -> list[Rotation]:
    return [Rotation(angle, (*controls, *qubits), axis) for angle, qubits, axis in rotations]


def inverted(rotations: list[Rotation]) -> list[Rotation]:
    return [Rotation(-angle, qubits, axis) for angle, qubits, axis in reversed(rotations)]


def principal(angle: float) -> float:
    """The same phase, above -π and up to π."""
    rest = math.remainder(angle, math.tau)
    return math.pi if rest < _TOLERANCE - math.pi else rest


def lowered(rotation: Rotation) -> Iterator[Gate]:
    """Named gates that do the same, up to a global phase."""
    angle, qubits, axis = rotation
    if not qubits:
        return
    if axis in (X, Z) and len(qubits) <= 3 and abs(principal(angle) - math.pi) < _TOLERANCE:
        yield Gate("c" * (len(qubits) - 1) + ("x" if axis == X else "z"), (), qubits)
    elif axis == Z:
        yield from _phase_on_ones(angle, qubits)
    elif axis == X and len(qubits) == 1:
        yield Gate("rx", (angle,), qubits)
    else:
        yield from (Gate("rz", (-axis[1],), qubits[-1:]), Gate("ry", (-axis[0],), qubits[-1:]))
        yield from lowered(Rotation(angle, qubits))
        yield from (Gate("ry", (axis[0],), qubits[-1:]), Gate("rz", (axis[1],), qubits[-1:]))


def _phase_on_ones(angle: float, qubits: Sequence[int]) -> Iterator[Gate]:
    """A product of bits is a signed sum of their parities, which a Gray code visits with one CX each."""
    share = math.ldexp(angle, 1 - len(qubits))
    for count, target in enumerate(qubits):
        for step in range(2**count):
            yield Gate("p", (-share if step % 2 else share,), (target,))
            if count:
                changed = min(((step + 1) & -(step + 1)).bit_length(), count) - 1
                yield Gate("cx", (), (qubits[changed], target))


def fractional_power(rotations: list[Rotation], qubits: Sequence[int], exponent: float) -> list[Rotation]:
    """The principal power, through the matrix: each eigenvector is turned into |1...1>, and given its phase."""
    from scipy.linalg import schur

    eigenvalues, eigenvectors = schur(_matrix(rotations, qubits), "complex")
    result = []
    for eigenvalue, vector in zip(eigenvalues.diagonal(), eigenvectors.T, strict=True):
        if abs(angle := principal(cmath.phase(eigenvalue))) > _TOLERANCE:
            gathering = _gathering(vector, qubits)
            result += [*gathering, Rotation(angle * exponent, tuple(qubits)), *inverted(gathering)]
    return result


def _opposite(axis: Axis) -> Array:
    return np.array([math.sin(axis[0] / 2), -cmath.exp(1j * axis[1]) * math.cos(axis[0] / 2)])


def _matrix(rotations: list[Rotation], qubits: Sequence[int]) -> Array:
    matrix: Array = np.eye(2 ** len(qubits), dtype=complex)
    for angle, acted_on, axis in rotations:
        states = {qubit: _opposite(axis if qubit == acted_on[-1] else Z) for qubit in acted_on}
        projector: Array = np.ones((1, 1))
        for qubit in qubits:
            projector = np.kron(
                projector, np.outer(states[qubit], states[qubit].conj()) if qubit in states else np.eye(2)
            )
        matrix = matrix + (cmath.exp(1j * angle) - 1) * projector @ matrix
    return matrix


def _gathering(vector: Array, qubits: Sequence[int]) -> list[Rotation]:
    """Reflections that take a unit vector to |1...1>, up to a phase. The last qubit is settled first."""
    steps: list[Rotation] = []
    for place in reversed(range(len(qubits))):
        for branch in range(2**place):
            zero, one = (_matrix(steps, qubits) @ vector).reshape(2**place, 2, -1)[branch, :, -1]
            if abs(zero) > _TOLERANCE:
                halfway = (math.pi / 2 + math.atan2(abs(one), abs(zero)), cmath.phase(one) - cmath.phase(zero))
                flips = [Rotation(math.pi, (qubits[q],), X) for q in range(place) if not branch >> (place - 1 - q) & 1]
                steps += [*flips, Rotation(math.pi, tuple(qubits[: place + 1]), halfway), *flips]
    return steps
