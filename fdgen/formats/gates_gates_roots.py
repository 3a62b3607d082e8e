"""Fractional powers of compound gates, found through their matrices."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.errors import InputError
from fdgen.formats.gates_gates_rotations import Axis, Rotation, X, Z, inverted, principal
from fdgen.formats.parsing import Angle, OpenAngle

MOST_QUBITS_OF_A_ROOT = 3
_NOISE = 1e-12


def fractional_power(rotations: list[Rotation], qubits: Sequence[int], exponent: Angle) -> list[Rotation]:
    """The principal power. Each eigenvector is turned into |1...1>, is given its phase, and is turned back."""
    from scipy.linalg import schur

    if len(qubits) > MOST_QUBITS_OF_A_ROOT:
        raise InputError(f"a fractional `pow` is read only for gates on up to {MOST_QUBITS_OF_A_ROOT} qubits")
    triangular, eigenvectors = schur(_matrix(rotations, qubits), "complex")
    result = []
    for eigenvalue, vector in zip(triangular.diagonal(), eigenvectors.T, strict=True):
        angle = principal(cmath.phase(eigenvalue))
        if abs(angle) > _NOISE:
            gathering = _gathering(vector, qubits)
            result += [*gathering, Rotation(angle * exponent, tuple(qubits)), *inverted(gathering)]
    return result


def _fixed(angle: Angle) -> float:
    if isinstance(angle, OpenAngle):
        raise InputError("a fractional `pow` of a compound gate needs angles that the file fixes, not an `input`")
    return angle


def _projector_opposite(axis: Axis) -> Array:
    state = np.array([math.sin(axis.polar / 2), -cmath.exp(1j * _fixed(axis.azimuth)) * math.cos(axis.polar / 2)])
    return np.outer(state, state.conj())


def _matrix(rotations: list[Rotation], qubits: Sequence[int]) -> Array:
    matrix: Array = np.eye(2 ** len(qubits), dtype=complex)
    for angle, acted_on, axis in rotations:
        factors = {qubit: _projector_opposite(axis if qubit == acted_on[-1] else Z) for qubit in acted_on}
        projector: Array = np.ones((1, 1))
        for qubit in qubits:
            projector = np.kron(projector, factors.get(qubit, np.eye(2)))
        matrix = matrix + (cmath.exp(1j * _fixed(angle)) - 1) * projector @ matrix
    return matrix


def _gathering(vector: Array, qubits: Sequence[int]) -> list[Rotation]:
    """Reflections that take a unit vector to |1...1>, up to a phase. The last qubit is settled first."""
    steps: list[Rotation] = []
    for place in reversed(range(len(qubits))):
        # A branch is one value of the qubits before this one. Those after it are 1 already.
        for branch in range(2**place):
            amplitudes = (_matrix(steps, qubits) @ vector).reshape(2**place, 2, -1)
            zero, one = amplitudes[branch, :, -1]
            if abs(zero) > 1e-9:
                polar = math.pi / 2 + math.atan2(abs(one), abs(zero))
                halfway = Axis(polar, cmath.phase(one) - cmath.phase(zero))
                are_zero = [qubits[index] for index in range(place) if not branch >> (place - 1 - index) & 1]
                flips = [Rotation(math.pi, (qubit,), X) for qubit in are_zero]
                steps += [*flips, Rotation(math.pi, tuple(qubits[: place + 1]), halfway), *flips]
    return steps
