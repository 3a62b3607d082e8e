"""The matrix of a pattern or a circuit, from its form. The time is linear in n, and the memory goes by the wires.

A state of k wires is a column of d^k amplitudes, in whose index the first wire is the most significant digit.
"""

import numpy as np

from fdgen.algebra import Array
from fdgen.computations.circuit import Circuit
from fdgen.computations.folding import Form, circuit_form, pattern_form
from fdgen.computations.pattern import Pattern, check_is_pattern
from fdgen.computations.rotation_form import x_part, z_part
from fdgen.errors import InputError
from fdgen.support.machine import check_memory

_MOST_ENTRIES = 2**32
_BYTES_PER_ENTRY = 16
_COPIES = 6  # Of the matrix while it is being rotated, with the phases and the indices for that.


def to_matrix(pattern: Pattern | Circuit) -> Array:
    """The map from the inputs of a pattern or a circuit to its outputs, up to a global phase.

    It takes about n·d·d^(|I| + |O|) steps, so any n will do where the wires are few.

    Parameters
    ----------
    pattern : Pattern or Circuit
        Any pattern or circuit.

    Returns
    -------
    numpy.ndarray
        A complex isometry with d^|O| rows and d^|I| columns. The wires follow the order of the graph's `inputs` and
        `outputs`, and the first is the most significant digit of an index.

    Raises
    ------
    InputError
        If `pattern` is neither of those, or the matrix would not fit in memory.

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
    if isinstance(pattern, Circuit):
        _check_fits(pattern.d, n_inputs=pattern.inputs, n_outputs=pattern.wires)
        form = circuit_form(pattern)
    else:
        check_is_pattern(pattern)
        _check_fits(pattern.graph.d, n_inputs=len(pattern.graph.inputs), n_outputs=len(pattern.graph.outputs))
        form = pattern_form(pattern)
    wires = _Wires(form.d, form.wires)
    matrix = _first_column(form, wires)
    only_the_pauli = np.array([0, 1])
    for x_image in form.tableau[form.wires :][::-1]:
        by_level = [matrix]
        while len(by_level) < form.d:
            by_level.append(wires.sum_of_powers(x_image, only_the_pauli, by_level[-1]))
        matrix = np.hstack(by_level)
    return _rotated(matrix, form, wires)


def output_state(form: Form, inputs: Array) -> Array:
    """What becomes of a product state, which is given as a row of d amplitudes for each input."""
    wires = _Wires(form.d, form.wires)
    state = _first_column(form, wires)
    for x_image, amplitudes in zip(form.tableau[form.wires :], inputs, strict=True):
        state = wires.sum_of_powers(x_image, amplitudes, state)
    return _rotated(state, form, wires)[:, 0]


def _check_fits(d: int, *, n_inputs: int, n_outputs: int) -> None:
    subject = f"a matrix of {d}^{n_outputs} rows and {d}^{n_inputs} columns"
    entries = d ** min(n_inputs + n_outputs, 64)
    if entries > _MOST_ENTRIES:
        raise InputError(f"{subject} is too large; it may have at most {_MOST_ENTRIES:,} entries")
    check_memory(_COPIES * _BYTES_PER_ENTRY * entries, subject)


class _Wires:
    """Applies Paulis to the columns of a matrix."""

    def __init__(self, d: int, count: int) -> None:
        self.d = d
        self.size = d**count
        self._roots = np.exp(1j * np.pi * np.arange(2 * d) / d)
        # An index is worked out from its two halves, so that only those are ever split into digits.
        self._place_values = d ** np.arange(count)[::-1]
        self._halves = (slice(count // 2), slice(count // 2, count))
        lengths = (count // 2, count - count // 2)
        self._digits = [np.arange(d**length)[:, None] // d ** np.arange(length)[::-1] % d for length in lengths]

    def sum_of_powers(self, pauli: Array, weights: Array, matrix: Array) -> Array:
        """The sum of weights[m] times the Pauli's m-th power, times the matrix, by Horner's rule."""
        # Each row of the product is one row of the matrix, times a phase.
        sources = np.zeros(1, np.int64)
        phases = self._roots[pauli[:1]]
        for half, digits in zip(self._halves, self._digits, strict=True):
            source_digits = (digits - x_part(pauli)[half]) % self.d
            sources = np.add.outer(sources, source_digits @ self._place_values[half]).reshape(-1)
            phases = np.outer(phases, self._roots[2 * (source_digits @ z_part(pauli)[half] % self.d)]).reshape(-1, 1)
        total: Array = weights[-1] * matrix
        for weight in weights[-2::-1]:
            total = total[sources]
            total *= phases
            total += weight * matrix
        return total


def _first_column(form: Form, wires: _Wires) -> Array:
    """That of the Clifford map. It is the one state that all the images of Z leave as it is."""
    # All but a null set of states have a part along that one.
    real, imaginary = np.random.default_rng(0).normal(size=(2, wires.size, 1))
    column: Array = real + 1j * imaginary
    for z_image in form.tableau[: form.wires]:
        column = wires.sum_of_powers(z_image, np.ones(form.d), column)
        column /= np.linalg.norm(column)
    # The amplitudes of such a state are 0 or have one size. The first that is not 0 is made positive.
    first = column[np.argmax(abs(column) > abs(column).max() / 2), 0]
    column *= abs(first) / first / np.linalg.norm(column)
    return column


def _rotated(matrix: Array, form: Form, wires: _Wires) -> Array:
    is_turned = form.angles.any(axis=1)
    # A function of a Pauli is a sum of its powers, whose weights are the Fourier transform of the function's values.
    weights = np.fft.fft(np.exp(1j * form.angles[is_turned]), norm="forward")
    for pauli, weights_of_powers in zip(form.paulis[is_turned], weights, strict=True):
        matrix = wires.sum_of_powers(pauli, weights_of_powers, matrix)
    return matrix
