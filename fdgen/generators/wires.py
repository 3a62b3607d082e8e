"""Growing the wires: which move comes when.

Edges are spent at an even pace, so the mean degree does not depend on n.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields import element_dtype
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.algebra.streams import Stream, below, chance
from fdgen.generators.cell import Cell, knob_value
from fdgen.generators.wires_wires_grown import EDGE_FIELDS, WEIGHT, Grown
from fdgen.generators.wires_wires_mixing import MIXED_WIRES, mix, new_mixer
from fdgen.generators.wires_wires_moves import add_gadget, entangle, lengthen
from fdgen.generators.wires_wires_state import (
    COUNT_FIELDS,
    EDGES,
    LISTED,
    LISTED_EDGE_FIELDS,
    PLACED,
    Wires,
    is_full,
    list_edges_to_outputs,
)

_LOAN = 8  # This many edges must be spare before a move may run ahead of the pace.


class MoveChances(NamedTuple):
    """How often each move is made."""

    x_like: float  # That the next vertex lengthens a wire, and so is no phase gadget.
    mixing: float  # That three wires are then mixed, where that is possible, in place of lengthening one.


CIRCUIT_MOVES = MoveChances(x_like=1.0, mixing=0.0)


class _GrowthPlan(NamedTuple):
    n_inputs: int
    budget: int  # The number of edges to aim at.
    chances: MoveChances


def edge_budget(cell: Cell, n: int) -> int:
    """The number of edges that gives n vertices the cell's mean degree."""
    return round(knob_value(cell.degree) * n / 2)


def grow(cell: Cell, stream: Stream, chances: MoveChances, *, n: int, order: Array, budget: int) -> Grown:
    """Wires with about `budget` edges, on those of the n vertices that `order` lists. It lists the inputs first."""
    plan = _GrowthPlan(n_inputs=cell.n_inputs, budget=budget, chances=chances)
    stream_at_start = stream.copy()
    room = 2 * max(budget, len(order)) + 64
    while True:
        wires = _new_wires(cell, stream, n=n, order=order, room=room)
        _grow(wires, plan)
        if not is_full(wires):
            break
        # The same draws are made again with a larger table, so the graph does not depend on the room.
        stream[:] = stream_at_start
        room *= 2
    listed = wires.edges[1 : wires.counts[LISTED] + 1, :EDGE_FIELDS]
    is_present = listed[:, WEIGHT] != 0
    return Grown(edges=listed[is_present], labels=wires.labels, inputs=order[: cell.n_inputs], outputs=wires.ends)


def _new_wires(cell: Cell, stream: Stream, *, n: int, order: Array, room: int) -> Wires:
    """One wire for each output, of a single vertex. The table of edges has `room` rows."""
    n_wires = cell.n_outputs
    counts = np.zeros(COUNT_FIELDS, np.int64)
    counts[PLACED] = n_wires
    return Wires(
        stream=stream,
        d=cell.d,
        overlap=cell.overlap,
        order=order,
        labels=np.zeros((n, 2), np.int64),
        ends=order[:n_wires].copy(),
        between=np.zeros((n_wires, n_wires), element_dtype(cell.d)),
        edges=np.empty((room, LISTED_EDGE_FIELDS), np.int32),
        chains=np.zeros(n_wires, np.int64),
        counts=counts,
    )


def _growing_cost(wires: Wires, plan: _GrowthPlan) -> float:
    return len(wires.order) * (40 + len(wires.ends))


@kernel_costing(_growing_cost)
def _grow(wires: Wires, plan: _GrowthPlan) -> None:
    """Make moves until every vertex is placed or the table is full. In the end, every edge is listed."""
    stream = wires.stream
    counts = wires.counts
    n_wires = len(wires.ends)
    n_growing = n_wires - wires.overlap
    mixer = new_mixer(len(wires.labels) if plan.chances.mixing > 0 else 0)
    # A mixing places three X-like vertices at once. To keep their share, the next two X-like turns are skipped.
    turns_to_skip = 0
    while True:
        pace = _pace(wires, plan.budget)
        _entangle_up_to(wires, pace)
        unplaced = len(wires.order) - counts[PLACED]
        if unplaced == 0 or is_full(wires):
            break

        spare_edges = plan.budget - counts[EDGES] - unplaced
        may_borrow = counts[EDGES] <= pace and spare_edges >= _LOAN
        may_mix = may_borrow and n_growing >= MIXED_WIRES and unplaced >= MIXED_WIRES
        # The first moves lengthen each wire that starts at an input, so that the input is no longer an output.
        next_input_wire = wires.overlap + counts[PLACED] - n_wires
        if next_input_wire < plan.n_inputs:
            lengthen(wires, next_input_wire)
        elif n_growing == 0 or not chance(stream, plan.chances.x_like):
            add_gadget(wires, _draw_legs(wires, pace, may_borrow), may_borrow)
        elif turns_to_skip > 0:
            turns_to_skip -= 1
        elif may_mix and chance(stream, plan.chances.mixing):
            mix(wires, mixer)
            turns_to_skip = MIXED_WIRES - 1
        else:
            lengthen(wires, wires.overlap + below(stream, n_growing))
    for wire in range(n_wires):
        list_edges_to_outputs(wires, wire)


@routine
def _pace(wires: Wires, budget: int) -> int:
    """The number of edges that the graph should have by now.

    Each vertex after the wires' first ones needs an edge. The rest of the budget is spread evenly over all vertices.
    """
    n = len(wires.order)
    n_wires = len(wires.ends)
    placed = wires.counts[PLACED]
    rest_of_budget = budget - (n - n_wires)
    return i64(placed - n_wires + rest_of_budget * placed // max(n, 1))


@routine
def _entangle_up_to(wires: Wires, pace: int) -> None:
    """Join outputs until the graph has that many edges, or all outputs are adjacent."""
    has_joined = True
    while has_joined and wires.counts[EDGES] < pace:
        has_joined = entangle(wires)


@routine
def _draw_legs(wires: Wires, pace: int, may_borrow: bool) -> int:
    """A gadget gets one leg, and as many more as the graph is behind the pace or as it borrows, whichever is more."""
    behind = pace - wires.counts[EDGES]
    wanted = below(wires.stream, i64(3))  # The rows depend on this being drawn even when nothing may be borrowed.
    borrowed = wanted if may_borrow else 0
    return i64(1 + max(behind, borrowed))
