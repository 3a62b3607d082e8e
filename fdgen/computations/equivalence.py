"""Whether a circuit has the map of a pattern.

The circuit is followed by the inverse of the pattern's rotations, and all that is folded. If no rotation is left, the
tableaus decide exactly. A fault in the middle keeps the rotations before it from meeting their inverses. So those
inverses are carried round to the front, which changes no verdict, and all is folded again. If several rotations are
still left, a tool may have written some in another way. Then only states can tell. Their size goes by the wires that
those rotations need in the best basis, which is at most one for each.
"""

import numpy as np

from fdgen.algebra import Array
from fdgen.computations.circuit import Circuit
from fdgen.computations.extraction import check_wire_count
from fdgen.computations.folding import Form, circuit_form, fold, identity, images, inverse, pattern_form
from fdgen.computations.matrix import output_state
from fdgen.computations.pattern import Pattern
from fdgen.computations.rotation_form import x_part, z_part
from fdgen.errors import NotProvedError, WrongCircuitError
from fdgen.support.text import counted

# In radians. Angles count as equal within this, which allows for a file that prints them with eight decimals.
_TOLERANCE = 1e-7
# Two states are equal if they are at most this far apart.
_SAME_STATE = 1e-6
_MOST_WIRES_SPLIT_OFF = 64
_MOST_AMPLITUDES = 2**22
# Times a rotation's cost for each, which is d. That takes about a minute.
_MOST_AMPLITUDES_ROTATED = 2**33


def check_equal(pattern: Pattern, circuit: Circuit) -> None:
    """Inputs of the circuit beyond the pattern's start at the level 0, as its other wires do."""
    graph = pattern.graph
    n_inputs = len(graph.inputs)
    if (circuit.d, circuit.wires) != (graph.d, len(graph.outputs)) or circuit.inputs < n_inputs:
        raise _wrong(
            f"it has d = {circuit.d}, {counted(circuit.inputs, 'input')} and {counted(circuit.wires, 'wire')}, but the "
            f"pattern has d = {graph.d}, {counted(n_inputs, 'input')} and {counted(len(graph.outputs), 'output')}"
        )
    check_wire_count(circuit.wires)
    wanted = fold(pattern_form(pattern)).form
    given = fold(circuit_form(circuit, inputs=circuit.wires)).form
    both = Form(
        given.tableau,
        paulis=np.concatenate([given.paulis, wanted.paulis[::-1]]),
        angles=np.concatenate([given.angles, -wanted.angles[::-1]]),
    )
    rest, kept, _ = fold(both, _TOLERANCE)
    is_unitary = n_inputs == circuit.wires
    if is_unitary and len(kept) > 1:
        n_given = int(np.count_nonzero(kept < len(given.paulis)))
        rest = fold(_carried_round(rest, n_given, wanted.tableau), _TOLERANCE).form

    if len(rest.paulis) == 0:
        if not _is_same_clifford(rest.tableau, wanted.tableau, graph.d):
            raise _wrong("it differs from the pattern by a Clifford gate")
    elif not is_unitary:
        _compare_states(rest._replace(tableau=rest.tableau[: len(wanted.tableau)]), wanted.tableau)
    elif len(rest.paulis) == 1:
        raise _wrong("it differs from the pattern by one rotation that is not Clifford")
    else:
        _compare_states(*_on_fewer_wires(rest, wanted.tableau))


def _wrong(cause: str) -> WrongCircuitError:
    return WrongCircuitError(f"the circuit is wrong: {cause}")


def _carried_round(form: Form, n_first: int, wanted: Array) -> Form:
    """Its later rotations come first. The result has the wanted tableau's map exactly if the form has."""
    before_the_inputs = images(form.paulis[n_first:], inverse(wanted, form.d), form.d)
    paulis = np.concatenate([images(before_the_inputs, form.tableau, form.d), form.paulis[:n_first]])
    return Form(form.tableau, paulis, np.roll(form.angles, -n_first, axis=0))


def _is_same_clifford(unitary: Array, wanted: Array, d: int) -> bool:
    wires = len(unitary) // 2
    difference = images(wanted, inverse(unitary, d), d)
    expected = identity(wires)[: len(wanted)]
    # Z does nothing to a wire that starts at the level 0.
    for rows in (difference, expected):
        z_part(rows)[:, len(wanted) - wires :] = 0
    return np.array_equal(difference, expected)


def _on_fewer_wires(form: Form, wanted: Array) -> tuple[Form, Array]:
    """The same question on the wires that the rotations need. On all others, the two Clifford maps must agree."""
    d = form.d
    basis, others = _split_off(form.paulis, d)
    if len(others) == 0:
        return form, wanted
    undone = inverse(form.tableau, d)

    def as_wanted(paulis: Array) -> Array:
        """What the rotations would have to make of these Paulis."""
        return images(images(paulis, undone, d), wanted, d)

    if not np.array_equal(as_wanted(others), others):
        raise _wrong("it differs from the pattern by a Clifford gate, on wires that no other difference reaches")
    z_rows, x_rows = np.split(basis, 2)

    def in_basis(paulis: Array) -> Array:
        small = np.column_stack([paulis[:, 0] * 0, _commutators(z_rows, paulis, d).T, _commutators(paulis, x_rows, d)])
        small = np.ascontiguousarray(small)
        small[:, 0] = (paulis[:, 0] - images(small, basis, d)[:, 0]) % (2 * d)
        return small

    return Form(identity(len(z_rows)), in_basis(form.paulis), form.angles), in_basis(as_wanted(basis))


def _split_off(paulis: Array, d: int) -> tuple[Array, Array]:
    """A tableau on few wires whose rows span the Paulis, and rows that span all that commutes with it."""
    wires = paulis.shape[1] // 2
    rows = np.concatenate([paulis, identity(wires)])
    z_rows: list[Array] = []
    x_rows: list[Array] = []
    while (is_left := rows[: len(paulis), 1:].any(axis=1)).any():
        if len(z_rows) == min(wires - 1, _MOST_WIRES_SPLIT_OFF):
            return identity(wires), rows[:0]
        z_row = rows[np.argmax(is_left)]
        with_z = _commutators(z_row[None], rows, d)[0]
        partner = np.argmax(with_z != 0)
        x_row = rows[partner] * pow(int(with_z[partner]), -1, d) % d
        rows = (rows - np.outer(with_z, x_row) - np.outer(_commutators(rows, x_row[None], d), z_row)) % d
        z_rows.append(z_row)
        x_rows.append(x_row)
    basis = np.array([*z_rows, *x_rows])
    others = rows[len(paulis) :]
    for part in (basis, others):
        part[:, 0] = np.vecdot(x_part(part), z_part(part)) % 2 * (d == 2)  # Each Y has a factor i.
    return basis, others


def _commutators(left: Array, right: Array, d: int) -> Array:
    """Entry [i, j] is the t with PQ = ω^t QP, for the i-th on the left and the j-th on the right."""
    result: Array = (z_part(left) @ x_part(right).T - x_part(left) @ z_part(right).T) % d
    return result


def _compare_states(form: Form, wanted: Array) -> None:
    """If the two maps differ, they do on all but a null set of product states."""
    d = form.d
    n_rotations = len(form.paulis)
    cause = f"{n_rotations:,} of its and the pattern's rotations do not cancel"
    amplitudes = d ** min(form.wires, 64)
    if amplitudes > _MOST_AMPLITUDES or amplitudes * d * (n_rotations + 4 * form.wires) > _MOST_AMPLITUDES_ROTATED:
        raise NotProvedError(
            f"the circuit is not proved: {cause}, and states of {counted(form.wires, 'wire')} are too large to try"
        )
    real, imaginary = np.random.default_rng(0).normal(size=(2, form.inputs, d))
    inputs = (real + 1j * imaginary) / np.linalg.norm(np.hypot(real, imaginary), axis=1, keepdims=True)
    state = output_state(form, inputs)
    expected = output_state(Form(wanted, form.paulis[:0], form.angles[:0]), inputs)
    distance = np.linalg.norm(state - np.exp(1j * np.angle(np.vdot(expected, state))) * expected)
    if distance > _SAME_STATE + n_rotations * _TOLERANCE:
        raise _wrong(f"on a random input, its output is {distance:.2g} away from the pattern's")
    if distance > _SAME_STATE:
        raise NotProvedError(f"the circuit is not proved: {cause}, and it is off by {distance:.2g}, as rounding can be")
