"""Greedy synthesis: a skeleton for a folded form, from the outputs to the inputs.

The *rows* are the Paulis of the rotations and of the tableau, without their phases, and a row's *weight* is the number
of its wires. A rotation of weight 1 is a single gate, and is taken off as soon as no later one that is left blocks it
by not commuting. Otherwise the lightest rotation that is not blocked is a *target*. A gate is undone that takes one
wire off it, and among all such gates it is the one that leaves the other rows lightest. Each row counts by its *worth*,
which is less the longer it will wait. Last, each row of the tableau is brought to its *home*, the wire that it started
on. So the wires need no swaps.

All scores are integers, so a seed gives the same skeleton on every machine.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.dense import matmul
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import allocator, i64, kernel_costing, routine, step
from fdgen.algebra.streams import Stream, below
from fdgen.computations.folding import Form, reduced
from fdgen.computations.skeleton import PART_WIDTH, ROTATION, Axis, bracket, set_part

FULL_WORTH = 1024  # That of a rotation that is not blocked.
_TABLEAU_WORTH = 30  # That of a row of the tableau, while rotations are left.
_PERCENT_FOR_A_LAYER = 70  # Of its worth, a rotation keeps this much for each layer of rotations that it waits for.
_SLACK = 4  # A wire of a row counts in inverse proportion to this plus the row's weight.
_BEYOND_PRICE = 2**40
_NOWHERE = -1

# These bound the work for one gate. More targets or wires gave no fewer gates.
_MOST_ROTATIONS_IN_VIEW = 512
_MOST_TARGETS = 8
_MOST_WIRES_OF_A_TARGET = 8


class _Scratch(NamedTuple):
    """For scoring the gates of one target. The matrices have a row for each of its wires that is tried."""

    rows: Array  # Those that have a worth.
    row_worth: Array
    wires: Array
    # Each of those rows in a basis of axes in which the target is Z; and its worth on that wire.
    x: Array
    z: Array
    worth: Array
    gains: Array  # By a gate's slope.
    slopes: Array  # Those that have a gain.


class Synthesis(NamedTuple):
    """The rows are the rotations, last first, and then the tableau's. `x` and `z` are indexed by wire and row."""

    x: Array
    z: Array
    weight: Array
    worth: Array
    home: Array
    first_of_tableau: int
    parts: Array  # The skeleton so far.
    counts: Array  # How many parts that has, and how many of them are gates.
    inverses: Array
    stream: Stream
    scratch: _Scratch


class Manner(NamedTuple):
    tableau_worth: int
    noise: int  # A score is raised by a random number below this.
    most_gates: int  # The search gives up when it needs more.


def greedy_skeleton(form: Form, stream: Stream) -> Array:
    """A long form is taken a *view* at a time. Rows out of view then follow what the gates so far do to X and Z."""
    field = finite_field(form.d)
    rotations = form.paulis[::-1, 1:]
    numbers = np.arange(len(rotations))[::-1]
    tableau = form.tableau[:, 1:]
    undone = np.eye(2 * form.wires, dtype=field.dtype)
    capacity = (_MOST_ROTATIONS_IN_VIEW + len(tableau)) * (form.wires + 1)
    pieces = []
    for first in range(0, max(len(rotations), 1), _MOST_ROTATIONS_IN_VIEW):
        view = slice(first, first + _MOST_ROTATIONS_IN_VIEW)
        in_view = matmul(field, rotations[view].astype(field.dtype), undone) if first > 0 else rotations[view]
        out_of_view = undone if view.stop < len(rotations) else undone[:0]
        state = new_synthesis(
            form.wires, len(in_view) + len(out_of_view), form.inputs, capacity, field.inverses, stream
        )
        state.x[:], state.z[:] = np.split(np.concatenate([in_view, out_of_view, tableau]).T, 2)
        _synthesise(state, numbers[view].copy(), Manner(_TABLEAU_WORTH, noise=1, most_gates=capacity))
        pieces.append(state.parts[: state.counts[0]].copy())
        _, undone, tableau = np.split(np.vstack([state.x, state.z]).T, np.cumsum([len(in_view), len(out_of_view)]))
        undone = np.ascontiguousarray(undone, field.dtype)
    return np.concatenate(pieces)


@allocator
def new_synthesis(wires: int, rotations: int, inputs: int, capacity: int, inverses: Array, stream: Stream) -> Synthesis:
    """Its tableau is that of the identity, and its rotations are yet to be filled in."""
    rows = rotations + wires + inputs
    x = np.zeros((wires, rows), np.int64)
    z = np.zeros((wires, rows), np.int64)
    home = np.zeros(rows, np.int64)
    for row in range(rows):
        home[row] = _NOWHERE
    for wire in range(wires):
        z[wire, rotations + wire] = 1
        if wire < inputs:
            x[wire, rotations + wires + wire] = 1
            home[rotations + wire] = home[rotations + wires + wire] = wire
    tried = (min(wires, _MOST_WIRES_OF_A_TARGET), rows)
    scratch = _Scratch(
        np.empty(rows, np.int64),
        np.empty(rows, np.int64),
        np.zeros(wires, np.int64),
        np.empty(tried, np.int64),
        np.empty(tried, np.int64),
        np.empty(tried, np.int64),
        np.zeros(len(inverses), np.int64),
        np.zeros(rows + 2, np.int64),
    )
    weight = np.zeros(rows, np.int64)
    worth = np.zeros(rows, np.int64)
    parts = np.empty((capacity, PART_WIDTH), np.int64)
    return Synthesis(x, z, weight, worth, home, rotations, parts, np.zeros(2, np.int64), inverses, stream, scratch)


@kernel_costing(lambda state, *_: 10 * state.x.size * len(state.worth))
def _synthesise(state: Synthesis, numbers: Array, manner: Manner) -> bool:
    return synthesise(state, numbers, manner)


@allocator
def synthesise(state: Synthesis, numbers: Array, manner: Manner) -> bool:
    """Take off the rotations with these numbers, and the tableau unless rows are out of view. False if it gave up."""
    n_wires, n_rows = state.x.shape
    for row in range(n_rows):
        for wire in range(n_wires):
            state.weight[row] += _is_on(state, row, wire)
        state.worth[row] = 0 if row < state.first_of_tableau else manner.tableau_worth
    if not _take_off_rotations(state, numbers, manner):
        return False
    return len(numbers) < state.first_of_tableau or _take_off_tableau(state, manner)


@routine
def _is_on(state: Synthesis, row: int, wire: int) -> bool:
    return bool(state.x[wire, row] | state.z[wire, row] != 0)


@routine
def _axis_on(state: Synthesis, row: int, wire: int) -> Axis:
    return state.x[wire, row], state.z[wire, row]


@routine
def _nth_wire(state: Synthesis, row: int, count: int) -> int:
    """Of those that the row is on, from 0."""
    wire = -1
    while count >= 0:
        wire += 1
        count -= _is_on(state, row, wire)
    return wire


# The rotations


@step
def _take_off_rotations(state: Synthesis, numbers: Array, manner: Manner) -> bool:
    queue = _new_queue(state, len(numbers))
    _set_worths(state.worth, queue)
    targets = np.zeros(len(numbers), np.int64)
    while True:
        n_taken = 0
        for row in range(len(numbers)):
            if queue.waiting[row] == 0 and state.weight[row] == 1:
                _take_off_rotation(state, row, numbers[row])
                _unblock(queue, row)
                n_taken += 1
        if n_taken > 0:
            _set_worths(state.worth, queue)
        n_targets = _list_lightest(targets, state.weight, queue.waiting)
        if n_targets == 0:
            return True
        if state.counts[1] + state.weight[targets[0]] - 1 > manner.most_gates:
            return False
        n_targets = _keep_some(targets, n_targets, i64(_MOST_TARGETS), state.stream)
        _lighten(state, targets[:n_targets], i64(_NOWHERE), manner.noise)


class _Queue(NamedTuple):
    """The rotations in view. No gate changes which of them commute."""

    blocks: Array  # Above the diagonal, 1 where two do not.
    waiting: Array  # How many of those that are left block each one, or -1 once it is off.
    layer: Array  # The longest chain of blocking rotations that it had at first.
    worth_by_layer: Array


@step
def _new_queue(state: Synthesis, count: int) -> _Queue:
    blocks = np.zeros((count, count), np.int64)
    waiting = np.zeros(count, np.int64)
    layer = np.zeros(count, np.int64)
    worth_by_layer = np.zeros(count + 1, np.int64)
    worth_by_layer[0] = FULL_WORTH
    for later in range(count):
        worth_by_layer[later + 1] = worth_by_layer[later] * _PERCENT_FOR_A_LAYER // 100
        for wire in range(len(state.x)):
            x, z = _axis_on(state, later, wire)
            if x != 0 or z != 0:
                for earlier in range(later + 1, count):
                    blocks[later, earlier] += x * state.z[wire, earlier] - z * state.x[wire, earlier]
        for earlier in range(later + 1, count):
            blocks[later, earlier] = reduced(blocks[later, earlier], len(state.inverses)) != 0
            waiting[earlier] += blocks[later, earlier]
            layer[earlier] = max(layer[earlier], (layer[later] + 1) * blocks[later, earlier])
    return _Queue(blocks, waiting, layer, worth_by_layer)


@routine
def _unblock(queue: _Queue, place: int) -> None:
    queue.waiting[place] = -1
    for earlier in range(place + 1, len(queue.waiting)):
        queue.waiting[earlier] -= queue.blocks[place, earlier]


@routine
def _list_lightest(rows: Array, weight: Array, waiting: Array) -> int:
    """Of the rotations that are not blocked. Returns how many there are."""
    count = 0
    for row in range(len(waiting)):
        if waiting[row] == 0 and (count == 0 or weight[row] <= weight[rows[0]]):
            count = count + 1 if count > 0 and weight[row] == weight[rows[0]] else 1
            rows[count - 1] = row
    return count


@routine
def _take_off_rotation(state: Synthesis, row: int, number: int) -> None:
    wire = _nth_wire(state, row, i64(0))
    set_part(state.parts[state.counts[0]], wire, i64(ROTATION), _axis_on(state, row, wire), (number, i64(0)))
    state.counts[0] += 1
    state.x[wire, row] = state.z[wire, row] = state.worth[row] = 0


@routine
def _set_worths(worth: Array, queue: _Queue) -> None:
    _, waiting, layer, worth_by_layer = queue
    nearest = len(layer)
    for place in range(len(layer)):
        if waiting[place] == 0:
            nearest = min(nearest, layer[place])
    for place in range(len(layer)):
        if waiting[place] >= 0:
            worth[place] = FULL_WORTH if waiting[place] == 0 else worth_by_layer[layer[place] - nearest]


@routine
def _keep_some(values: Array, count: int, most: int, stream: Stream) -> int:
    """Of the first `count`, bring at most `most` random ones to the front, and return their number."""
    if count <= most:
        return count
    for place in range(most):
        other = place + below(stream, count - place)
        values[place], values[other] = values[other], values[place]
    return most


# The tableau


@step
def _take_off_tableau(state: Synthesis, manner: Manner) -> bool:
    first = state.first_of_tableau
    n_wires, n_rows = state.x.shape
    n_inputs = n_rows - first - n_wires
    for row in range(first, n_rows):
        state.worth[row] = FULL_WORTH
    is_free = np.ones(n_wires, np.bool_)
    target = np.zeros(1, np.int64)
    # A wire without an input takes any stabiliser. That then cancels whatever the other rows have on its wire.
    for _ in range(n_inputs, n_wires):
        target[0], wire = _nearest_stabiliser(state, first + n_inputs, is_free[n_inputs:])
        _bring_home(state, target, wire, manner.noise)
        is_free[wire] = False
        for row in range(first, n_rows):
            state.weight[row] -= _is_on(state, row, wire)
            state.x[wire, row] = state.z[wire, row] = 0
        state.worth[target[0]] = 0
    for _ in range(n_inputs):
        nearer, farther = _nearest_pair(state, first, manner.noise)
        for row in (nearer, farther):
            if state.counts[1] + _distance(state, row, state.home[row]) > manner.most_gates:
                return False
            target[0] = row
            _bring_home(state, target, state.home[row], manner.noise)
            state.worth[row] = _BEYOND_PRICE  # No gate for its partner may then move it again.
        state.worth[nearer] = state.worth[farther] = 0
    return True


@routine
def _distance(state: Synthesis, row: int, wire: int) -> int:
    """How many gates it takes to bring the row to this wire alone."""
    return i64(state.weight[row] - 1 if _is_on(state, row, wire) else state.weight[row] + 1)


@routine
def _nearest_stabiliser(state: Synthesis, first: int, is_free: Array) -> tuple[int, int]:
    """A row from `first` on, and a wire. `is_free` is for the last wires, which have no inputs."""
    n_inputs = len(state.x) - len(is_free)
    least = len(state.x) + 2
    nearest = (first, n_inputs)
    for row in range(first, first + len(is_free)):
        for wire in range(n_inputs, len(state.x)):
            if state.worth[row] > 0 and is_free[wire - n_inputs] and _distance(state, row, wire) < least:
                least = _distance(state, row, wire)
                nearest = (row, wire)
    return nearest


@routine
def _nearest_pair(state: Synthesis, first: int, noise: int) -> tuple[int, int]:
    """The images of Z and of X of one input that is not yet home. The nearer of the two comes first."""
    n_wires, n_rows = state.x.shape
    least = _BEYOND_PRICE
    nearest = (first, first)
    for wire in range(n_rows - first - n_wires):
        of_z = first + wire
        of_x = of_z + n_wires
        if state.worth[of_z] == 0:
            continue
        z_distance = _distance(state, of_z, wire)
        x_distance = _distance(state, of_x, wire)
        score = FULL_WORTH * (z_distance + x_distance) + below(state.stream, 2 * noise)
        if score < least:
            least = score
            nearest = (of_z, of_x) if z_distance < x_distance + below(state.stream, i64(2)) else (of_x, of_z)
    return nearest


@routine
def _bring_home(state: Synthesis, target: Array, home: int, noise: int) -> None:
    row = target[0]
    d = len(state.inverses)
    if not _is_on(state, row, home):  # Any gate that spreads it there will do.
        wire = _nth_wire(state, row, below(state.stream, state.weight[row]))
        axis_at_home = divmod(1 + below(state.stream, d * d - 1), d)
        _undo_gate(state, home, wire, axis_at_home, _crossing(state, row, wire, below(state.stream, d)))
    while state.weight[row] > 1:
        _lighten(state, target, home, noise)


# Choosing a gate


@routine
def _crossing(state: Synthesis, row: int, wire: int, slope: int) -> Axis:
    """One of the d axes B with <B, p> = -1, where p is the row's own axis on the wire."""
    d = len(state.inverses)
    x, z = _axis_on(state, row, wire)
    if z != 0:
        return reduced(slope * x - state.inverses[z], d), reduced(slope * z, d)
    return reduced(slope * x, d), i64(state.inverses[x])


@routine
def _lighten(state: Synthesis, targets: Array, spared: int, noise: int) -> None:
    """Undo the best gate that takes a target off a wire, other than the spared one."""
    scratch = state.scratch
    least = _BEYOND_PRICE * FULL_WORTH
    best = (spared, spared, spared, spared)
    n_rows = 0
    for row in range(len(state.worth)):
        if state.worth[row] > 0:
            scratch.rows[n_rows] = row
            scratch.row_worth[n_rows] = state.worth[row] * (_SLACK + 2) // (_SLACK + state.weight[row])
            n_rows += 1
    for place in range(len(targets)):
        n_wires = _view_from(state, targets[place], n_rows)
        for cleared in range(n_wires):
            for other in range(n_wires):
                if cleared != other and scratch.wires[cleared] != spared:
                    change, slope = _best_slope(scratch, cleared, other, n_rows, state.inverses)
                    score = change + below(state.stream, noise)
                    if score < least:
                        least = score
                        best = (targets[place], scratch.wires[cleared], scratch.wires[other], slope)
    target, cleared_wire, other_wire, slope = best
    cleared_axis = _axis_on(state, target, cleared_wire)
    _undo_gate(state, cleared_wire, other_wire, cleared_axis, _crossing(state, target, other_wire, slope))


@routine
def _view_from(state: Synthesis, target: int, n_rows: int) -> int:
    """Fill in the scratch for some of the target's wires, and return their number."""
    d = len(state.inverses)
    scratch = state.scratch
    n_wires = 0
    for wire in range(len(state.x)):
        if _is_on(state, target, wire):
            scratch.wires[n_wires] = wire
            n_wires += 1
    n_wires = _keep_some(scratch.wires, n_wires, len(scratch.x), state.stream)
    for place in range(n_wires):
        wire = scratch.wires[place]
        own_axis = _axis_on(state, target, wire)
        crossing = _crossing(state, target, wire, i64(0))
        for column in range(n_rows):
            row = scratch.rows[column]
            axis = _axis_on(state, row, wire)
            scratch.x[place, column] = bracket(axis, own_axis, d)
            scratch.z[place, column] = bracket(axis, crossing, d)
            scratch.worth[place, column] = scratch.row_worth[column] * (-1 if state.home[row] == wire else 1)
    return n_wires


@routine
def _best_slope(scratch: _Scratch, a: int, b: int, n_rows: int, inverses: Array) -> tuple[int, int]:
    """The least change of the weights that a gate on two wires gives, and its slope s, in a time that is free of d."""
    # The gate takes (x_a, z_a) to (x_a, z_a - z_b - s·x_b), and (x_b, z_b) to (x_b + x_a, z_b - s·x_a). So for each
    # row, at most one slope is better than the others.
    d = len(inverses)
    if d == 2:
        return _better_slope_of_qubits(scratch, a, b, n_rows)
    change = 0
    n_slopes = 2  # 0 and 1 are always tried, since a slope may be worth avoiding.
    scratch.slopes[1] = 1
    for row in range(n_rows):
        x_a, z_a, x_b, z_b = scratch.x[a, row], scratch.z[a, row], scratch.x[b, row], scratch.z[b, row]
        if x_a == 0:
            worth = scratch.worth[a, row]
            change += worth * (i64(x_b != 0 or z_a != z_b) - i64(z_a != 0))
            if x_b == 0:
                continue
            slope = reduced((z_a - z_b) * inverses[x_b], d)
        else:
            worth = scratch.worth[b, row]
            change += worth * i64(x_b == 0 and z_b == 0)
            if x_a + x_b != d:
                continue
            slope = reduced(z_b * inverses[x_a], d)
        if slope > 1 and scratch.gains[slope] == 0:
            scratch.slopes[n_slopes] = slope
            n_slopes += 1
        scratch.gains[slope] += worth
    best = 0
    for place in range(n_slopes):
        if scratch.gains[scratch.slopes[place]] > scratch.gains[best]:
            best = scratch.slopes[place]
    change -= scratch.gains[best]
    for place in range(n_slopes):
        scratch.gains[scratch.slopes[place]] = 0
    return change, best


@routine
def _better_slope_of_qubits(scratch: _Scratch, a: int, b: int, n_rows: int) -> tuple[int, int]:
    """The same without a branch, so that it is vectorised."""
    with_zero = with_one = 0
    for row in range(n_rows):
        x_a, z_a, x_b, z_b = scratch.x[a, row], scratch.z[a, row], scratch.x[b, row], scratch.z[b, row]
        worth_a, worth_b = scratch.worth[a, row], scratch.worth[b, row]
        before = worth_a * (x_a | z_a) + worth_b * (x_b | z_b)
        with_zero += worth_a * (x_a | z_a ^ z_b) + worth_b * (x_a ^ x_b | z_b) - before
        with_one += worth_a * (x_a | z_a ^ z_b ^ x_b) + worth_b * (x_a ^ x_b | z_b ^ x_a) - before
    return min(with_zero, with_one), i64(with_one < with_zero)


@routine
def _undo_gate(state: Synthesis, a: int, b: int, axis_a: Axis, axis_b: Axis) -> None:
    d = len(state.inverses)
    x_a, z_a, x_b, z_b = state.x[a], state.z[a], state.x[b], state.z[b]
    for row in range(len(x_a)):
        before = i64(x_a[row] | z_a[row] != 0) + i64(x_b[row] | z_b[row] != 0)
        on_a = bracket(axis_b, (x_b[row], z_b[row]), d)
        on_b = bracket(axis_a, (x_a[row], z_a[row]), d)
        x_a[row] = reduced(x_a[row] + on_a * axis_a[0], d)
        z_a[row] = reduced(z_a[row] + on_a * axis_a[1], d)
        x_b[row] = reduced(x_b[row] + on_b * axis_b[0], d)
        z_b[row] = reduced(z_b[row] + on_b * axis_b[1], d)
        state.weight[row] += i64(x_a[row] | z_a[row] != 0) + i64(x_b[row] | z_b[row] != 0) - before
    set_part(state.parts[state.counts[0]], a, b, axis_a, axis_b)
    state.counts[0] += 1
    state.counts[1] += 1
