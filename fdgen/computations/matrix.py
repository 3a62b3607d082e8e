"""The matrix of a pattern, from its rotation form. The time is linear in n, and the memory goes by the wires alone.

A state of k wires is a column of d^k amplitudes, in whose index the first wire is the most significant digit.
"""

import numpy as np

from fdgen.algebra import Array
from fdgen.computations.pattern import Pattern, check_is_pattern
from fdgen.computations.rotation_form import RotationForm, rotation_form, x_part, z_part
from fdgen.errors import InputError
from fdgen.support.machine import available_memory, room_in_a_process
from fdgen.support.text import human_bytes

_MOST_ENTRIES = 2**32
_ALWAYS_FITS = 2**24  # Bytes. Asking the system would take longer than such a matrix does.
_BYTES_PER_ENTRY = 16
_COPIES = 4  # Of the matrix, while it is being rotated.


def to_matrix(pattern: Pattern) -> Array:
    """The map from a pattern's inputs to its outputs, up to a global phase.

    It takes about n·d·d^(|I| + |O|) steps, so any n will do where the wires are few.

    Parameters
    ----------
    pattern : Pattern
        Any pattern.

    Returns
    -------
    numpy.ndarray
        A complex isometry with d^|O| rows and d^|I| columns. The wires follow the order of the graph's `inputs` and
        `outputs`, and the first is the most significant digit of an index.

    Raises
    ------
    InputError
        If `pattern` is no pattern, or the matrix would not fit in memory.

    Examples
    --------
    Measuring the first of two vertices applies a phase gate and then the Hadamard gate.

    >>> import fdgen
    >>> import numpy as np
    >>> wire = fdgen.OpenGraph([[0, 1], [1, 0]], inputs=[0], outputs=[1], labels={0: "XY"}, d=2)
    >>> matrix = fdgen.to_matrix(fdgen.Pattern(wire, [np.pi / 2, 0]))
    >>> np.allclose(matrix, np.array([[1, 1j], [1, -1j]]) / np.sqrt(2))
    True
    """
    check_is_pattern(pattern)
    graph = pattern.graph
    _check_fits(graph.d, n_inputs=len(graph.inputs), n_outputs=len(graph.outputs))
    form = rotation_form(graph, pattern.eigenvalues)
    wires = _Wires(graph.d, len(graph.outputs))

    matrix = _clifford_matrix(form, wires)
    angles = pattern.angles[form.vertices]
    is_turned = angles.any(axis=1)
    # A function of a Pauli is a sum of its powers, whose weights are the Fourier transform of the function's values.
    weights = np.fft.fft(np.exp(1j * angles[is_turned]), norm="forward")
    for pauli, weights_of_powers in zip(form.rotations[is_turned], weights, strict=True):
        matrix = wires.sum_of_powers(pauli, weights_of_powers, matrix)
    return _with_gates(matrix, pattern)


def check_memory(needed: float, subject: str) -> None:
    if needed > _ALWAYS_FITS and needed > (free := min(available_memory(), room_in_a_process())):
        raise InputError(f"{subject} needs about {human_bytes(needed)} of memory, but {human_bytes(free)} is free")


def _check_fits(d: int, *, n_inputs: int, n_outputs: int) -> None:
    subject = f"a matrix of {d}^{n_outputs} rows and {d}^{n_inputs} columns"
    entries = d ** min(n_inputs + n_outputs, 64)
    if entries > _MOST_ENTRIES:
        raise InputError(f"{subject} is too large; it may have at most {_MOST_ENTRIES:,} entries")
    for_digits = 3 * 8 * n_outputs * d**n_outputs
    check_memory(_COPIES * _BYTES_PER_ENTRY * entries + for_digits, subject)


class _Wires:
    """Applies Paulis to the columns of a matrix."""

    def __init__(self, d: int, count: int) -> None:
        self.d = d
        self.size = d**count
        self._place_values = d ** np.arange(count)[::-1]
        self._digits = np.arange(self.size)[:, None] // self._place_values % d
        self._roots = np.exp(1j * np.pi * np.arange(2 * d) / d)

    def sum_of_powers(self, pauli: Array, weights: Array, matrix: Array) -> Array:
        """The sum of weights[m] times the Pauli's m-th power, times the matrix, by Horner's rule."""
        # Each row of the product is one row of the matrix, times a phase.
        source_digits = (self._digits - x_part(pauli)) % self.d
        sources = source_digits @ self._place_values
        phases = self._roots[(pauli[0] + 2 * (source_digits @ z_part(pauli))) % (2 * self.d), None]
        total: Array = weights[-1] * matrix
        for weight in weights[-2::-1]:
            total = total[sources]
            total *= phases
            total += weight * matrix
        return total


def _clifford_matrix(form: RotationForm, wires: _Wires) -> Array:
    """V. Its first column is the one state that the images of Z and the stabilisers all leave as it is."""
    d = wires.d
    # All but a null set of states have a part along that one.
    real, imaginary = np.random.default_rng(0).normal(size=(2, wires.size, 1))
    column = real + 1j * imaginary
    for pauli in (*form.z_images, *form.stabilisers):
        column = wires.sum_of_powers(pauli, np.ones(d), column)
        column /= np.linalg.norm(column)
    # The amplitudes of such a state are 0 or have one size. The first that is not 0 is made positive.
    first = column[np.argmax(abs(column) > abs(column).max() / 2), 0]
    matrix: Array = column * abs(first) / first / np.linalg.norm(column)

    only_the_pauli = np.array([0, 1])
    for pauli in form.x_images[::-1]:
        by_level = [matrix]
        while len(by_level) < d:
            by_level.append(wires.sum_of_powers(pauli, only_the_pauli, by_level[-1]))
        matrix = np.hstack(by_level)
    return matrix


def _with_gates(matrix: Array, pattern: Pattern) -> Array:
    graph = pattern.graph
    for wire, vertex in enumerate(graph.outputs):
        if vertex in pattern.output_gates:
            matrix = after_gate(matrix, pattern.output_gates[vertex], wire)
    # Diagonal gates and the Fourier transform are symmetric, so transposing a gate only reverses its rows.
    for wire, vertex in enumerate(graph.inputs):
        if vertex in pattern.input_gates:
            matrix = after_gate(matrix.T, pattern.input_gates[vertex][::-1], wire).T
    return np.ascontiguousarray(matrix)


def after_gate(matrix: Array, rows: Array, wire: int = 0) -> Array:
    """The gate with these rows of angles, on one wire, times the matrix."""
    d = rows.shape[1]
    by_level = matrix.reshape(d**wire, d, -1)
    for place, phases in enumerate(np.exp(1j * rows)):
        if place > 0:
            by_level = np.fft.ifft(by_level, axis=1, norm="ortho")
        by_level = by_level * phases[:, None]
    return by_level.reshape(matrix.shape)
