"""A circuit's *skeleton*: its two-qudit gates and its rotations, without its one-qudit Clifford gates or any phase.

Those are left out of the search for a short circuit, since they cost nothing and can be worked out afterwards. A Pauli
on one wire is then only an *axis* (x, z), and <u, v> = u_x·v_z - u_z·v_x tells how two of them commute.

A skeleton has a row for each of its *parts*, from the outputs to the inputs. Every axis is as the outputs see it,
through all later one-qudit gates. A rotation is (a, -1, A, its number, 0), where A is its axis on the wire a. A gate is
(a, b, A, B). It is the gate "sum" between one-qudit Cliffords, and undoing it takes a Pauli (p_a, p_b) on its wires to

    (p_a + <B, p_b>·A,  p_b + <A, p_a>·B).

A wire's *frame* has the two axes that its X and its Z have at some point of a circuit.
"""

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.dense import solve
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import allocator, i64, kernel_costing, routine
from fdgen.computations.circuit import (
    CLOCK,
    FOURIER,
    PHASES,
    SHEAR,
    SHIFT,
    SUM,
    Circuit,
    nearest_quadratic,
    table_of,
    tabulated,
)
from fdgen.computations.folding import Folded, Form, identity, images, inverse, put_before, reduced
from fdgen.computations.rotation_form import power, x_part, z_part

Axis = tuple[int, int]

ROTATION = -1  # It stands in place of a second wire.
NUMBER = 4  # The column of a rotation's number.
PART_WIDTH = 6
_MOST_GATES_OF_A_PART = 4


def gate_count(skeleton: Array) -> int:
    return int(np.count_nonzero(skeleton[:, 1] != ROTATION))


# Axes and frames


@routine
def bracket(left: Axis, right: Axis, d: int) -> int:
    return reduced(left[0] * right[1] - left[1] * right[0], d)


@routine
def axis_of(part: Array, end: int) -> Axis:
    """On its first wire for the end 0, and on its second for 1."""
    return part[2 + 2 * end], part[3 + 2 * end]


@routine
def set_part(part: Array, first: int, second: int, first_axis: Axis, second_axis: Axis) -> None:
    part[0] = first
    part[1] = second
    part[2], part[3] = first_axis
    part[4], part[5] = second_axis


@allocator
def new_frames(wires: int) -> Array:
    """Row 0 of a frame is the axis of X, and row 1 that of Z."""
    frames = np.zeros((wires, 2, 2), np.int64)
    for wire in range(wires):
        frames[wire, 0, 0] = 1
        frames[wire, 1, 1] = 1
    return frames


@routine
def through(frame: Array, axis: Axis, d: int) -> Axis:
    """The axis that X^x Z^z has in this frame."""
    x, z = axis
    return reduced(x * frame[0, 0] + z * frame[1, 0], d), reduced(x * frame[0, 1] + z * frame[1, 1], d)


@routine
def back_through(frame: Array, axis: Axis, d: int) -> Axis:
    """The (x, z) for which X^x Z^z has this axis in the frame."""
    return bracket(axis, (frame[1, 0], frame[1, 1]), d), bracket((frame[0, 0], frame[0, 1]), axis, d)


@routine
def _pass_gate(frame: Array, name: int, power: int, inverses: Array) -> None:
    """Move the frame from just after a Fourier gate or a shear to just before it."""
    d = len(inverses)
    if name == SHEAR:
        frame[0, 0], frame[0, 1] = through(frame, (1, power), d)
    else:
        of_z = through(frame, (d - inverses[power], 0), d)
        frame[0, 0], frame[0, 1] = through(frame, (0, power), d)
        frame[1, 0], frame[1, 1] = of_z


# From a circuit to its skeleton


def skeleton_of(circuit: Circuit, folded: Folded) -> Array:
    """`folded` is from the circuit's own form. The skeleton has only the rotations that were kept."""
    numbers = np.full(len(folded.moved_angles), -1)
    numbers[folded.kept] = np.arange(len(folded.kept))
    return _skeleton_of(
        table_of(circuit), numbers, folded.moved_angles, circuit.wires, finite_field(circuit.d).inverses
    )


@kernel_costing(lambda table, *_: 5 * len(table))
def _skeleton_of(table: Array, numbers: Array, angles: Array, wires: int, inverses: Array) -> Array:
    d = len(inverses)
    frames = new_frames(wires)
    skeleton = np.empty((len(table), PART_WIDTH), np.int64)
    length = 0
    rotation = len(numbers)
    for place in range(len(table) - 1, -1, -1):
        name, wire, target, power = table[place]
        frame = frames[wire]
        if name == SUM:
            set_part(skeleton[length], wire, target, through(frame, (0, 1), d), through(frames[target], (power, 0), d))
            length += 1
        elif name in (FOURIER, SHEAR):
            _pass_gate(frame, name, power, inverses)
        elif name == PHASES:
            rotation -= 1
            if numbers[rotation] < 0:
                _pass_gate(frame, SHEAR, nearest_quadratic(angles[rotation]).square, inverses)
            else:
                set_part(skeleton[length], wire, ROTATION, through(frame, (0, 1), d), (numbers[rotation], 0))
                length += 1
    return skeleton[:length]


# From a skeleton to a circuit


def fleshed_out(skeleton: Array, form: Form) -> Circuit:
    """The circuit with this skeleton and the form's map, whose rotations the skeleton numbers."""
    d = form.d
    body = _gates_of(skeleton, form.wires, finite_field(d).inverses)[::-1].copy()
    tableau = identity(form.wires)
    own_paulis = put_before(tableau, body, d)
    numbers = skeleton[skeleton[:, 1] == ROTATION, NUMBER][::-1]
    angles = _angles_about(own_paulis, form.paulis[numbers], form.angles[numbers])

    # What the form's Clifford map has beyond the body's acts on single wires.
    first_cliffords = _local_cliffords(images(form.tableau, inverse(tableau, d), d), d)
    put_before(tableau, first_cliffords, d)
    first_paulis = _pauli_gates(images(form.tableau, inverse(tableau, d), d), d)
    table = np.concatenate([first_paulis, first_cliffords, body])
    return tabulated(table, angles, wires=form.wires, inputs=form.inputs)


@kernel_costing(lambda skeleton, *_: 30 * len(skeleton))
def _gates_of(skeleton: Array, wires: int, inverses: Array) -> Array:
    """Last gate first. A wire is turned only when a part needs another axis."""
    d = len(inverses)
    frames = new_frames(wires)
    table = np.empty((_MOST_GATES_OF_A_PART * len(skeleton), 4), np.int64)
    length = i64(0)
    for place in range(len(skeleton)):
        part = skeleton[place]
        if part[1] == ROTATION:
            length = _turn_z_to(table, length, frames, part[0], axis_of(part, 0), inverses)
            length = _add_gate(table, length, PHASES, part[0], part[0], 1)
            continue
        # Either end may be the control. It is the one that is nearer to the axis Z.
        first_x, first_z = back_through(frames[part[0]], axis_of(part, 0), d)
        second_x, second_z = back_through(frames[part[1]], axis_of(part, 1), d)
        end = 1 if (second_x == 0 and first_x != 0) or (first_z == 0 and second_z != 0) else 0
        control = part[end]
        target = part[1 - end]
        length = _turn_z_to(table, length, frames, control, axis_of(part, end), inverses)
        length = _turn_x_to(table, length, frames, target, axis_of(part, 1 - end), inverses)
        _, z = back_through(frames[control], axis_of(part, end), d)
        x, _ = back_through(frames[target], axis_of(part, 1 - end), d)
        length = _add_gate(table, length, SUM, control, target, x * z % d)
    return table[:length]


@routine
def _add_gate(table: Array, length: int, name: int, first: int, last: int, power: int) -> int:
    table[length, 0] = name
    table[length, 1] = first
    table[length, 2] = last
    table[length, 3] = power
    return length + 1


@routine
def _turn_x_to(table: Array, length: int, frames: Array, wire: int, axis: Axis, inverses: Array) -> int:
    """Add at most one gate, before which the wire's X lies along the axis. Return the table's new length."""
    x, z = back_through(frames[wire], axis, len(inverses))
    if z == 0:
        return length
    name = FOURIER if x == 0 else SHEAR
    power = 1 if x == 0 else z * inverses[x] % len(inverses)
    _pass_gate(frames[wire], name, power, inverses)
    return _add_gate(table, length, name, wire, wire, power)


@routine
def _turn_z_to(table: Array, length: int, frames: Array, wire: int, axis: Axis, inverses: Array) -> int:
    """The same for Z, with at most two gates."""
    x, _ = back_through(frames[wire], axis, len(inverses))
    if x == 0:
        return length
    length = _turn_x_to(table, length, frames, wire, axis, inverses)
    _pass_gate(frames[wire], FOURIER, 1, inverses)
    return _add_gate(table, length, FOURIER, wire, wire, 1)


def _angles_about(own_paulis: Array, paulis: Array, angles: Array) -> Array:
    """The same rotations, about Paulis of which the given ones are powers, up to a phase."""
    d = angles.shape[1]
    if len(paulis) == 0:
        return angles
    rows = np.arange(len(paulis))
    leading = 1 + np.argmax(own_paulis[:, 1:] != 0, axis=1)
    exponents = paulis[rows, leading] * finite_field(d).inverses[own_paulis[rows, leading]] % d
    shifts = (paulis[:, 0] - power(own_paulis, exponents, d)[:, 0]) // 2
    by_own_level: Array = angles[rows[:, None], (shifts[:, None] + exponents[:, None] * np.arange(d)) % d]
    return by_own_level - by_own_level[:, :1]


def _local_cliffords(tableau: Array, d: int) -> Array:
    """Gates that give X and Z on each wire the axes that the tableau does, which mixes only wires without inputs."""
    wires = tableau.shape[1] // 2
    inputs = len(tableau) - wires
    gates = []
    for wire in range(wires):
        axes = tableau[:, [1 + wire, 1 + wires + wire]]
        row = wire if wire < inputs else inputs + int(np.argmax(axes[inputs:wires].any(axis=1)))
        z_axis = axes[row].tolist()
        x_axis = axes[wires + wire].tolist() if wire < inputs else None
        gates += [(name, wire, wire, power) for name, power in _gates_with_axes(x_axis, z_axis, d) if power != 0]
    return np.array(gates, np.int64).reshape(-1, 4)


def _gates_with_axes(x_axis: list[int] | None, z_axis: list[int], d: int) -> list[tuple[int, int]]:
    """Names and powers, of gates that take X and Z to these axes. Without an axis for X, any will do."""
    x, z = z_axis
    if x != 0:
        gates = [(FOURIER, -pow(x, -1, d) % d), (SHEAR, z * pow(x, -1, d) % d)]
    else:  # Two Fourier gates scale the level.
        gates = [(FOURIER, -pow(z, -1, d) % d), (FOURIER, 1)] if z != 1 else []
    if x_axis is None:
        return gates
    # Those take X to an axis that differs from the wanted one by a multiple of Z's.
    multiple = x_axis[0] * pow(x, -1, d) if x != 0 else x_axis[1] * pow(z, -1, d)
    return [(SHEAR, multiple % d), *gates]


def _pauli_gates(tableau: Array, d: int) -> Array:
    """The shifts and clocks that give the rows their phases. X^s Z^c gives X^x Z^z the phase ω^(cx - sz)."""
    field = finite_field(d)
    wires = tableau.shape[1] // 2
    coefficients = np.hstack([-z_part(tableau) % d, x_part(tableau)]).astype(field.dtype)
    powers = solve(field, coefficients, (tableau[:, :1] // 2).astype(field.dtype)).vectors[:, 0]
    on = np.tile(np.arange(wires), 2)
    table: Array = np.column_stack([np.repeat([SHIFT, CLOCK], wires), on, on, powers])[powers != 0]
    return table
