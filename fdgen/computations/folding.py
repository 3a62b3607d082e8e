"""Patterns and circuits in one form, a Clifford map followed by rotations; and *folding*, which leaves fewer of those.

Two rotations whose Paulis are powers of each other merge, if every rotation between them commutes with them. A rotation
whose angles are a quadratic function of the level is Clifford. It moves into the Clifford map, and changes the Paulis
of the rotations that it passes.

Paulis are held as in rotation_form.py. A *tableau* has the images of Z on all k wires, and then those of X on the
inputs. A wire without an input starts at the level 0, so the image of its Z stabilises the state.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import kernel_costing, routine
from fdgen.computations.circuit import (
    CLOCK,
    FOURIER,
    PHASES,
    ROUNDING,
    SHEAR,
    SHIFT,
    SUM,
    Circuit,
    Gate,
    angles_of,
    circuit_of,
    nearest_quadratic,
    table_of,
)
from fdgen.computations.pattern import Pattern
from fdgen.computations.rotation_form import rotation_form, x_part, z_part
from fdgen.support.machine import check_memory

_COPIES = 4  # Of the Paulis, while they are folded.


class Form(NamedTuple):
    """The Clifford map acts first, and then each rotation in turn."""

    tableau: Array
    paulis: Array
    angles: Array

    @property
    def d(self) -> int:
        return int(self.angles.shape[1])

    @property
    def wires(self) -> int:
        return int(self.tableau.shape[1]) // 2

    @property
    def inputs(self) -> int:
        return len(self.tableau) - self.wires


class Folded(NamedTuple):
    form: Form
    kept: Array  # For each of its rotations, the place that it had before.
    moved_angles: Array  # With these angles, the form that was folded has the same map. All but the kept are Clifford.


# The form of a circuit, and of a pattern


def circuit_form(circuit: Circuit, inputs: int | None = None) -> Form:
    """It has a rotation for each gate "phases". `inputs` replaces the circuit's own number of those."""
    angles = angles_of(circuit)
    _check_fits(len(angles), circuit.wires)
    tableau = identity(circuit.wires)
    paulis = put_before(tableau, table_of(circuit), circuit.d)
    return Form(tableau[: circuit.wires + (circuit.inputs if inputs is None else inputs)], paulis, angles)


def pattern_form(pattern: Pattern) -> Form:
    graph = pattern.graph
    d = graph.d
    _check_fits(graph.n, len(graph.outputs))
    of_graph = rotation_form(graph, pattern.eigenvalues)
    tableau = np.concatenate([of_graph.z_images, of_graph.stabilisers, of_graph.x_images])
    angles = pattern.angles[of_graph.vertices]
    if not pattern.input_gates and not pattern.output_gates:
        return Form(tableau, of_graph.rotations, angles)

    first = _end_gates(pattern.input_gates, graph.inputs, d)
    last = circuit_form(_end_gates(pattern.output_gates, graph.outputs, d))
    paulis = np.concatenate([put_before(tableau, table_of(first), d), of_graph.rotations])
    return Form(
        tableau=images(tableau, last.tableau, d),
        paulis=np.concatenate([images(paulis, last.tableau, d), last.paulis]),
        angles=np.concatenate([angles_of(first), angles, last.angles]),
    )


def _end_gates(rows_by_vertex: dict[int, Array], ends: tuple[int, ...], d: int) -> Circuit:
    gates = [gate for wire, end in enumerate(ends) for gate in gates_of_rows(rows_by_vertex.get(end, ()), wire)]
    return circuit_of(gates, d=d, wires=len(ends), inputs=len(ends))


def gates_of_rows(rows: Array | tuple[()], wire: int) -> list[Gate]:
    """The gate on the end of a pattern's wire."""
    gates = []
    for row in rows:
        gates += [Gate("fourier", (wire,)), Gate("phases", (wire,), angles=tuple(row.tolist()))]
    return gates[1:]


def _check_fits(rotations: int, wires: int) -> None:
    entries = (rotations + 2 * wires) * (1 + 2 * wires)
    check_memory(_COPIES * 8 * entries, f"a Pauli on {wires:,} wires for each of {rotations:,} rotations")


# Tableaus


def identity(wires: int) -> Array:
    tableau = np.zeros((2 * wires, 1 + 2 * wires), np.int64)
    np.fill_diagonal(z_part(tableau)[:wires], 1)
    np.fill_diagonal(x_part(tableau)[wires:], 1)
    return tableau


def inverse(tableau: Array, d: int) -> Array:
    """For a tableau with an input on every wire. A Pauli's commutators with the images tell what it is the image of."""
    z_images, x_images = np.split(tableau, 2)
    of_z = np.hstack([-x_part(z_images).T, x_part(x_images).T])
    of_x = np.hstack([z_part(z_images).T, -z_part(x_images).T])
    result = np.zeros_like(tableau)
    result[:, 1:] = np.vstack([of_z, of_x]) % d
    result[:, 0] = -images(result, tableau, d)[:, 0] % (2 * d)
    return result


def put_before(tableau: Array, table: Array, d: int) -> Array:
    """Let these gates come before the tableau's map. Return the Pauli that each gate "phases" has at the outputs."""
    paulis = np.zeros((np.count_nonzero(table[:, 0] == PHASES), tableau.shape[1]), np.int64)
    _put_before(tableau, table, paulis, finite_field(d).inverses)
    return paulis


@kernel_costing(lambda tableau, table, *_: len(table) * tableau.shape[1])
def _put_before(tableau: Array, table: Array, paulis: Array, inverses: Array) -> None:
    d = len(inverses)
    n_wires = tableau.shape[1] // 2
    old_z = np.empty(tableau.shape[1], np.int64)
    paulis_left = len(paulis)
    for place in range(len(table) - 1, -1, -1):
        name, wire, target, power = table[place]
        z_image = tableau[wire]
        x_image = tableau[n_wires + wire]
        if name == FOURIER:  # X becomes Z^p, and Z becomes X^(-1/p).
            _set_to_power(old_z, z_image, 1, d)
            _set_to_power(z_image, x_image, d - inverses[power], d)
            _set_to_power(x_image, old_z, power, d)
        elif name == SHIFT:
            z_image[0] = (z_image[0] - 2 * power) % (2 * d)
        elif name == CLOCK:
            x_image[0] = (x_image[0] + 2 * power) % (2 * d)
        elif name == SHEAR:
            square = power if d == 2 else power * (d + 1)
            _multiply(x_image, z_image, power, d)
            x_image[0] = (x_image[0] + square) % (2 * d)
        elif name == SUM:
            _multiply(x_image, tableau[n_wires + target], power, d)
            _multiply(tableau[target], z_image, d - power, d)
        else:
            paulis_left -= 1
            _set_to_power(paulis[paulis_left], z_image, 1, d)


@kernel_costing(lambda paulis, *_: np.count_nonzero(paulis) * paulis.shape[1])
def images(paulis: Array, tableau: Array, d: int) -> Array:
    """What the Clifford map makes of each Pauli."""
    result = np.empty((len(paulis), tableau.shape[1]), np.int64)
    for row in range(len(paulis)):
        _set_to_image(result[row], paulis[row], tableau, d)
    return result


@routine
def _set_to_image(image: Array, pauli: Array, tableau: Array, d: int) -> None:
    n_wires = len(pauli) // 2
    for place in range(len(image)):
        image[place] = 0
    image[0] = pauli[0]
    for wire in range(n_wires):
        _multiply(image, tableau[n_wires + wire], pauli[1 + wire], d)
        _multiply(image, tableau[wire], pauli[1 + n_wires + wire], d)


@routine
def _set_to_power(result: Array, pauli: Array, exponent: int, d: int) -> None:
    for place in range(len(result)):
        result[place] = 0
    _multiply(result, pauli, exponent, d)


@routine
def _multiply(pauli: Array, factor: Array, exponent: int, d: int) -> None:
    """Multiply the Pauli from the right by a power of the factor, as `product` and `power` would."""
    if exponent == 0:
        return
    n_wires = len(pauli) // 2
    crossings = 0
    own_crossings = 0
    own_x = pauli[1 : 1 + n_wires]
    own_z = pauli[1 + n_wires :]
    factor_x = factor[1 : 1 + n_wires]
    factor_z = factor[1 + n_wires :]
    for wire in range(n_wires):
        crossings += own_z[wire] * factor_x[wire]
        own_crossings += factor_z[wire] * factor_x[wire]
        own_x[wire] = reduced(own_x[wire] + exponent * factor_x[wire], d)
        own_z[wire] = reduced(own_z[wire] + exponent * factor_z[wire], d)
    swaps = 2 * (crossings % d) * exponent + own_crossings % (2 * d) * exponent * (exponent - 1)
    pauli[0] = (pauli[0] + exponent * factor[0] + swaps) % (2 * d)


@routine
def reduced(value: int, d: int) -> int:
    """Modulo d. Qubits need no division, and so their loops are vectorised."""
    return value & 1 if d == 2 else value % d


# Folding


def fold(form: Form, tolerance: float = ROUNDING) -> Folded:
    """The same map. Angles within the tolerance of a Clifford gate's count as that gate."""
    paulis = form.paulis.copy()
    angles = form.angles.copy()
    clifford = identity(form.wires)
    kept = _fold(paulis, angles, clifford, finite_field(form.d).inverses, tolerance)[::-1]
    return Folded(Form(images(form.tableau, clifford, form.d), paulis[kept], angles[kept]), kept, angles)


@kernel_costing(lambda paulis, *_: paulis.size * paulis.shape[1])
def _fold(paulis: Array, angles: Array, clifford: Array, inverses: Array, tolerance: float) -> Array:
    """One pass from the last rotation to the first, which gathers the Clifford ones. Returns the others, last first."""
    d = len(inverses)
    kept = np.empty(len(paulis), np.int64)
    n_kept = 0
    given = np.empty(paulis.shape[1], np.int64)
    for row in range(len(paulis) - 1, -1, -1):
        pauli = paulis[row]
        _set_to_power(given, pauli, 1, d)
        _set_to_image(pauli, given, clifford, d)
        support = np.flatnonzero(pauli[1:]) + 1
        if len(support) == 0:  # Such a rotation is only a phase.
            continue
        for place in range(n_kept - 1, -1, -1):
            later = kept[place]
            if _commutator(pauli, paulis[later], support, d) != 0:
                break
            exponent = paulis[later, support[0]] * inverses[pauli[support[0]]] % d
            if exponent != 0 and _is_multiple(paulis[later], pauli, exponent, d):
                _set_to_power(given, pauli, exponent, d)
                shift = (paulis[later, 0] - given[0]) // 2
                _move_angles(angles[later], angles[row], shift, exponent)
                n_kept -= 1
                for after in range(place, n_kept):
                    kept[after] = kept[after + 1]
                break
        square, linear, distance = nearest_quadratic(angles[row])
        if distance > tolerance:
            kept[n_kept] = row
            n_kept += 1
        elif square != 0 or linear != 0:
            _conjugate(clifford, pauli, support, square, linear, d)
    return kept[:n_kept]


@routine
def _commutator(pauli: Array, other: Array, support: Array, d: int) -> int:
    """The t with PQ = ω^t QP. `support` has the places of P's entries that are not 0."""
    n_wires = len(pauli) // 2
    total = 0
    for index in range(len(support)):
        place = support[index]
        if place > n_wires:
            total += pauli[place] * other[place - n_wires]
        else:
            total -= pauli[place] * other[place + n_wires]
    return total % d


@routine
def _is_multiple(other: Array, pauli: Array, exponent: int, d: int) -> bool:
    for place in range(1, len(pauli)):  # Compiled code takes no generator.
        if other[place] != exponent * pauli[place] % d:
            return False
    return True


@routine
def _move_angles(source: Array, target: Array, shift: int, exponent: int) -> None:
    """The source's Pauli is ω^shift times the target's to the exponent."""
    d = len(source)
    for level in range(d):
        own_level = (shift + exponent * level) % d
        target[level] = (target[level] + source[own_level]) % (2 * np.pi)
        source[own_level] = 0


@routine
def _conjugate(tableau: Array, pauli: Array, support: Array, square: int, linear: int, d: int) -> None:
    """Let a Clifford rotation follow the tableau's map. A row that shifts its levels by t gains its angles' change."""
    for row in range(len(tableau)):
        shift = _commutator(pauli, tableau[row], support, d)
        _multiply(tableau[row], pauli, square * shift % d, d)
        tableau[row, 0] = (tableau[row, 0] + (square * shift + linear) * shift) % (2 * d)
