"""Shortening a skeleton, by synthesising small pieces of it again.

A *window* is a few gates and rotations on a few wires, which can be brought next to each other. A *sweep* cuts a
skeleton into random windows. It gives each to the greedy synthesis, with noise on its scores, and takes the result
unless that has more gates. A result with as many gates gains nothing by itself, but it offers the next sweep other
windows.

Every other sweep is over the inverse circuit, since the synthesis sees other chances from the other end.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.algebra.streams import Stream, below
from fdgen.computations.folding import reduced
from fdgen.computations.greedy import FULL_WORTH, Manner, Synthesis, new_synthesis, synthesise
from fdgen.computations.skeleton import (
    NUMBER,
    ROTATION,
    Axis,
    axis_of,
    back_through,
    bracket,
    new_frames,
    set_part,
    through,
)

# A window's limits are drawn from these ranges.
_LEAST_WIRES, _MOST_WIRES = 3, 10
_LEAST_GATES, _MOST_GATES = 5, 25
_MOST_PARTS = 4 * _MOST_GATES
_MOST_MISSES = 30  # A window ends after this many parts in a row that it cannot take.
_MOST_NOISE = FULL_WORTH // 3

_OUTSIDE = -1
_EVERY_AXIS = -1


def swept_both_ways(skeleton: Array, *, wires: int, d: int, stream: Stream) -> Array:
    """A skeleton of the same form, with no more gates."""
    return _swept_both_ways(skeleton, wires, finite_field(d).inverses, stream)


@kernel_costing(lambda skeleton, *_: 2000 * len(skeleton))
def _swept_both_ways(skeleton: Array, wires: int, inverses: Array, stream: Stream) -> Array:
    d = len(inverses)
    for is_inverse in range(2):
        frames = new_frames(wires)
        swept = _sweep(skeleton, frames, inverses, stream)
        # The frames are one-qudit gates that the sweep left at its far end. At the outputs, those must be kept.
        if not is_inverse:
            frames = new_frames(wires)
        skeleton = np.empty(swept.shape, np.int64)
        for place in range(len(swept)):
            _set_to_inverse(skeleton[len(swept) - 1 - place], swept[place], frames, d)
    return skeleton


@routine
def _set_to_inverse(result: Array, part: Array, frames: Array, d: int) -> None:
    """A rotation keeps its number, since its angles play no part here."""
    x, z = axis_of(part, i64(1))
    second_axis = (x, z) if part[1] == ROTATION else back_through(frames[part[1]], (-x, -z), d)
    set_part(result, part[0], part[1], back_through(frames[part[0]], axis_of(part, i64(0)), d), second_axis)


@routine
def _copy_through(result: Array, part: Array, frames: Array, d: int) -> None:
    second_axis = axis_of(part, i64(1))
    if part[1] != ROTATION:
        second_axis = through(frames[part[1]], second_axis, d)
    set_part(result, part[0], part[1], through(frames[part[0]], axis_of(part, i64(0)), d), second_axis)


# A sweep


class _Sweep(NamedTuple):
    given: Array
    is_used: Array  # For each of the given parts.
    frames: Array  # They take the axes of the given parts to those of the new skeleton.
    new: Array
    counts: Array  # How many of the given parts are used, with none missing; and how many the new skeleton has.


class _Window(NamedTuple):
    parts: Array
    wires: Array  # Its wires, in the order in which it met them.
    place_of_wire: Array  # For every wire, its place among those.
    n_gates: int


@step
def _sweep(skeleton: Array, frames: Array, inverses: Array, stream: Stream) -> Array:
    d = len(inverses)
    new = np.empty(skeleton.shape, np.int64)
    sweep = _Sweep(skeleton, np.zeros(len(skeleton), np.bool_), frames, new, np.zeros(2, np.int64))
    while sweep.counts[0] < len(skeleton):
        window = _next_window(sweep, d, stream)
        state, numbers = _form_of(window, inverses, stream)
        manner = Manner(FULL_WORTH, 1 + below(stream, i64(_MOST_NOISE)), window.n_gates)
        if window.n_gates > 1 and synthesise(state, numbers, manner):
            _add_synthesised(sweep, window, state)
        else:
            for part in window.parts:
                set_part(new[sweep.counts[1]], part[0], part[1], axis_of(part, i64(0)), axis_of(part, i64(1)))
                sweep.counts[1] += 1
    return new[: sweep.counts[1]]


@step
def _next_window(sweep: _Sweep, d: int, stream: Stream) -> _Window:
    """It starts at the first part that is left. Of those that it cannot take, some pass it, and the others are held."""
    n_all_wires = len(sweep.frames)
    most_wires = _LEAST_WIRES + below(stream, i64(_MOST_WIRES - _LEAST_WIRES + 1))
    most_gates = _LEAST_GATES + below(stream, i64(_MOST_GATES - _LEAST_GATES + 1))
    parts = np.empty((_MOST_PARTS, sweep.given.shape[1]), np.int64)
    wires = np.zeros(_MOST_WIRES, np.int64)
    place_of_wire = np.full(n_all_wires, _OUTSIDE, np.int64)
    # On each wire, the axis that the window's parts have, and the axis that the held ones have.
    of_window = np.zeros((n_all_wires, 2), np.int64)
    of_held = np.zeros((n_all_wires, 2), np.int64)
    n_parts = n_wires = n_gates = misses = 0
    for place in range(sweep.counts[0], len(sweep.given)):
        if misses == _MOST_MISSES or n_gates == most_gates or n_parts == _MOST_PARTS:
            break
        if sweep.is_used[place]:
            continue
        part = sweep.given[place]
        n_ends = 1 if part[1] == ROTATION else 2
        n_new_wires = i64(place_of_wire[part[0]] == _OUTSIDE) + i64(n_ends == 2 and place_of_wire[part[1]] == _OUTSIDE)
        fits = (n_new_wires < n_ends or n_parts == 0) and n_wires + n_new_wires <= most_wires
        misses += 1
        if not _commutes(part, of_held, d) or not (fits or _commutes(part, of_window, d)):
            _note_axes(of_held, part, d)
            continue
        sweep.is_used[place] = True
        if not fits:
            _copy_through(sweep.new[sweep.counts[1]], part, sweep.frames, d)
            sweep.counts[1] += 1
            continue
        for wire in part[:n_ends]:
            if place_of_wire[wire] == _OUTSIDE:
                place_of_wire[wire] = n_wires
                wires[n_wires] = wire
                n_wires += 1
        _note_axes(of_window, part, d)
        _copy_through(parts[n_parts], part, sweep.frames, d)
        n_parts += 1
        n_gates += n_ends - 1
        misses = 0
    while sweep.counts[0] < len(sweep.given) and sweep.is_used[sweep.counts[0]]:
        sweep.counts[0] += 1
    return _Window(parts[:n_parts], wires[:n_wires], place_of_wire, n_gates)


@routine
def _is_along(noted: Array, axis: Axis, d: int) -> bool:
    return bool(noted[0] != _EVERY_AXIS and bracket((noted[0], noted[1]), axis, d) == 0)


@routine
def _commutes(part: Array, noted: Array, d: int) -> bool:
    """Parts commute if their axes are parallel on every wire that they share."""
    if not _is_along(noted[part[0]], axis_of(part, i64(0)), d):
        return False
    return bool(part[1] == ROTATION or _is_along(noted[part[1]], axis_of(part, i64(1)), d))


@routine
def _note_axes(noted: Array, part: Array, d: int) -> None:
    for end in range(1 if part[1] == ROTATION else 2):
        on_wire = noted[part[end]]
        if _is_along(on_wire, axis_of(part, end), d):
            on_wire[0], on_wire[1] = axis_of(part, end)
        else:
            on_wire[0] = _EVERY_AXIS


# A window as a form, and back


@step
def _form_of(window: _Window, inverses: Array, stream: Stream) -> tuple[Synthesis, Array]:
    """The rows for the synthesis, and the numbers of their rotations."""
    d = len(inverses)
    n_wires = len(window.wires)
    numbers = np.zeros(len(window.parts) - window.n_gates, np.int64)
    state = new_synthesis(n_wires, len(numbers), n_wires, len(window.parts), inverses, stream)
    n_rotations = 0
    for part in window.parts:
        a = window.place_of_wire[part[0]]
        for coordinates in (state.x, state.z):
            for wire in range(n_wires):
                # One coordinate of each of the tableau's rows, by the wire whose Z or X it is the image of.
                of_z = coordinates[wire, len(numbers) :]
                of_x = of_z[n_wires:]
                of_first_axis = reduced(part[2] * of_x[a] + part[3] * of_z[a], d)
                if part[1] == ROTATION:
                    coordinates[wire, n_rotations] = of_first_axis
                    continue
                b = window.place_of_wire[part[1]]
                of_second_axis = reduced(part[4] * of_x[b] + part[5] * of_z[b], d)
                of_x[a] = reduced(of_x[a] + part[3] * of_second_axis, d)
                of_z[a] = reduced(of_z[a] - part[2] * of_second_axis, d)
                of_x[b] = reduced(of_x[b] + part[5] * of_first_axis, d)
                of_z[b] = reduced(of_z[b] - part[4] * of_first_axis, d)
        if part[1] == ROTATION:
            numbers[n_rotations] = part[NUMBER]
            n_rotations += 1
    return state, numbers


@step
def _add_synthesised(sweep: _Sweep, window: _Window, state: Synthesis) -> None:
    """What is left of the tableau is a one-qudit gate on each wire, which goes into that wire's frame."""
    for part in state.parts[: state.counts[0]]:
        second = part[1] if part[1] == ROTATION else window.wires[part[1]]
        set_part(
            sweep.new[sweep.counts[1]], window.wires[part[0]], second, axis_of(part, i64(0)), axis_of(part, i64(1))
        )
        sweep.counts[1] += 1
    n_wires, n_rows = state.x.shape
    left_over = np.empty((2, 2), np.int64)
    for place in range(n_wires):
        for side in range(2):
            row = n_rows - (side + 1) * n_wires + place
            left_over[side, 0] = state.x[place, row]
            left_over[side, 1] = state.z[place, row]
        for axis in sweep.frames[window.wires[place]]:
            axis[0], axis[1] = through(left_over, (axis[0], axis[1]), len(state.inverses))
