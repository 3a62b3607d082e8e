"""Wires that grow from the inputs, and local moves at their ends.

Every move keeps the flow. Edges are spent at an even pace, so the mean degree does not depend on n.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.fields import element_dtype
from fdgen.algebra.jit import Array, i64, kernel_costing, routine, step
from fdgen.algebra.streams import Stream, below, chance, nonzero
from fdgen.generators.cell import Cell

_MIXING_CHANCE = 0.2
_COPYING_CHANCE = 0.5
_MOST_COPIED = 3
_LOAN = 8  # Edges that must be spare before a move may run ahead of the pace.
_PLACED, _EDGES, _LISTED = range(3)
_MEASURED, _OTHER, _WEIGHT, _NEXT = range(4)


class _Wires(NamedTuple):
    """A vertex's edges change only while it is an output, so only the outputs' need to be found again."""

    stream: Stream
    d: int
    labels: Array
    order: Array  # The vertices in the order of their placing.
    ends: Array  # The output of each wire. The first `overlap` are inputs too, and never move.
    overlap: int
    between: Array  # The weights between the outputs, by wire.
    edges: Array  # All others: two ends and a weight, and the next edge in the list of the output.
    latest: Array  # For each wire, the first edge in the list of its output's measured neighbours, or 0.
    counts: Array  # Indexed by _PLACED, _EDGES and _LISTED.


class Grown(NamedTuple):
    """Each row of `edges` has two ends and a weight."""

    edges: Array
    labels: Array
    outputs: Array


def grow(cell: Cell, stream: Stream, order: Array, budget: int, size: int) -> Grown:
    """Wires on those of `size` vertices that `order` lists, with about `budget` edges."""
    x_like, mixing = (cell.x_like or 0.0, _MIXING_CHANCE) if cell.family == "sparse" else (1.0, 0.0)
    room, start = 2 * max(budget, len(order)) + 64, stream.copy()
    while True:
        ends, labels = order[: cell.n_outputs].copy(), np.zeros((size, 2), np.int64)
        between, edges = np.zeros((len(ends), len(ends)), element_dtype(cell.d)), np.empty((room, 4), np.int32)
        listed = _grow(
            stream, cell.d, labels, order, ends, between, edges, cell.overlap, cell.n_inputs, budget, x_like, mixing
        )
        if listed < room - 1:
            return Grown(edges[1 : listed + 1, :3][edges[1 : listed + 1, _WEIGHT] != 0], labels, ends)
        room, stream[:] = 2 * room, start


@kernel_costing(lambda stream, d, labels, order, ends, *_: len(order) * (40 + len(ends)))
def _grow(
    stream: Stream,
    d: int,
    labels: Array,
    order: Array,
    ends: Array,
    between: Array,
    edges: Array,
    overlap: int,
    n_inputs: int,
    budget: int,
    x_like: float,
    mixing: float,
) -> int:
    """The number of edges that were listed, from row 1 on. If they reach the last row, there was no room."""
    n, k, counts = len(order), len(ends), np.zeros(3, np.int64)
    wires = _Wires(stream, d, labels, order, ends, overlap, between, edges, np.zeros(k, np.int64), counts)
    matrix, weights = np.empty((4, 3), np.int64), np.zeros((len(labels) if mixing else 0, 3), np.int32)
    counts[_PLACED] = k
    # A mixing places three X-like vertices at once, so it is paid back to keep their share.
    x_like_ahead = 0
    while True:
        placed = counts[_PLACED]
        pace = placed - k + (budget - (n - k)) * placed // max(n, 1)
        while counts[_EDGES] < pace and _entangle(wires):
            pass
        if placed == n or counts[_LISTED] == len(edges) - 1:
            for wire in range(k):
                _list_edges_to_outputs(wires, wire)
            return i64(counts[_LISTED])
        may_borrow = counts[_EDGES] <= pace and counts[_EDGES] + n - placed + _LOAN <= budget
        if placed - k + overlap < n_inputs:
            _lengthen(wires, placed - k + overlap)
        elif k == overlap or not chance(stream, x_like):
            _add_gadget(wires, max(pace - counts[_EDGES], below(stream, 3) * may_borrow) + 1, may_borrow)
        elif x_like_ahead:
            x_like_ahead -= 1
        elif may_borrow and min(k - overlap, n - placed) >= 3 and chance(stream, mixing):
            _mix(wires, matrix, weights)
            x_like_ahead = 2
        else:
            _lengthen(wires, overlap + below(stream, k - overlap))


@routine
def _list_edge(wires: _Wires, measured: int, other: int, weight: int, wire: int) -> None:
    """An edge from a measured vertex. `wire` is the one whose output is the other end, or -1."""
    if wires.counts[_LISTED] < len(wires.edges) - 1:
        wires.counts[_LISTED] += 1
        edge = wires.edges[wires.counts[_LISTED]]
        edge[_MEASURED], edge[_OTHER], edge[_WEIGHT] = measured, other, weight
        if wire >= 0:
            edge[_NEXT], wires.latest[wire] = wires.latest[wire], wires.counts[_LISTED]


@routine
def _add_edge(wires: _Wires, measured: int, other: int, weight: int, wire: int) -> None:
    if weight:
        wires.counts[_EDGES] += 1
        _list_edge(wires, measured, other, weight, wire)


@routine
def _list_edges_to_outputs(wires: _Wires, wire: int) -> None:
    for other in range(len(wires.ends)):
        if wires.between[wire, other]:
            _list_edge(wires, wires.ends[wire], wires.ends[other], i64(wires.between[wire, other]), other)
            wires.between[wire, other] = wires.between[other, wire] = 0


@step
def _place(wires: _Wires) -> int:
    wires.counts[_PLACED] += 1
    return i64(wires.order[wires.counts[_PLACED] - 1])


@routine
def _lengthen(wires: _Wires, wire: int) -> None:
    """Measure the wire's output as X-like; a new output behind it corrects it."""
    old, new = wires.ends[wire], _place(wires)
    wires.labels[old, 1] = nonzero(wires.stream, wires.d)
    _list_edges_to_outputs(wires, wire)
    wires.ends[wire], wires.latest[wire] = new, 0
    _add_edge(wires, old, new, nonzero(wires.stream, wires.d), wire)


@routine
def _entangle(wires: _Wires) -> bool:
    """Join two outputs that are not yet adjacent, if there are any."""
    k = len(wires.ends)
    if k < 2:
        return False
    start, gap = below(wires.stream, k), below(wires.stream, k - 1)
    for first in range(start, start + k):
        for offset in range(gap, gap + k - 1):
            u, v = first % k, (first + 1 + offset % (k - 1)) % k
            if wires.between[u, v] == 0:
                wires.between[u, v] = wires.between[v, u] = nonzero(wires.stream, wires.d)
                wires.counts[_EDGES] += 1
                return True
    return False


@routine
def _add_gadget(wires: _Wires, legs: int, may_copy: bool) -> None:
    """A Z-like vertex on a few outputs. It may also copy the measured neighbours of one, for λZ ≠ 0."""
    stream, d, k, edges = wires.stream, wires.d, len(wires.ends), wires.edges
    vertex, a, legs = _place(wires), nonzero(stream, d), min(legs, k)
    first, to_twin = -1, 0  # The twin's list of neighbours from before, and the weight of the edge to it.
    for wire in range(k):
        if below(stream, k - wire) < legs:
            legs, weight = legs - 1, nonzero(stream, d)
            if wire >= wires.overlap:
                first, to_twin = wires.latest[wire], weight
            _add_edge(wires, vertex, wires.ends[wire], weight, wire)
    if first >= 0 and may_copy and chance(stream, _COPYING_CHANCE):
        copied, edge = 0, first
        while edge and copied <= _MOST_COPIED:
            copied, edge = copied + 1, i64(edges[edge, _NEXT])
        q = nonzero(stream, d) if copied <= _MOST_COPIED else 0
        edge = first if q else 0
        while edge:
            _add_edge(wires, vertex, i64(edges[edge, _MEASURED]), (d - q) * i64(edges[edge, _WEIGHT]) % d, i64(-1))
            edge = i64(edges[edge, _NEXT])
        wires.labels[vertex, 1] = a * q * to_twin % d
    wires.labels[vertex, 0] = a


@routine
def _mix(wires: _Wires, matrix: Array, weights: Array) -> None:
    """Multiply the edges from measured vertices to three outputs by a matrix, and lengthen those wires."""
    chosen, movable, edges = matrix[3], len(wires.ends) - wires.overlap, wires.edges
    chosen[0] = chosen[1] = 0
    while chosen[0] == chosen[1] or chosen[0] == chosen[2] or chosen[1] == chosen[2]:
        for index in range(3):
            chosen[index] = wires.overlap + below(wires.stream, movable)
    _draw_mixing_matrix(wires.stream, wires.d, matrix)
    lists = wires.latest[chosen[0]], wires.latest[chosen[1]], wires.latest[chosen[2]]
    for column, edge in enumerate(lists):
        wires.latest[chosen[column]] = 0
        while edge:
            weights[edges[edge, _MEASURED], column], edges[edge, _WEIGHT] = edges[edge, _WEIGHT], 0
            wires.counts[_EDGES], edge = wires.counts[_EDGES] - 1, i64(edges[edge, _NEXT])
    for edge in lists:
        while edge:
            vertex, edge = i64(edges[edge, _MEASURED]), i64(edges[edge, _NEXT])
            a, b, c = i64(weights[vertex, 0]), i64(weights[vertex, 1]), i64(weights[vertex, 2])
            for column in range(3):
                weight, weights[vertex, column] = (
                    a * matrix[0, column] + b * matrix[1, column] + c * matrix[2, column],
                    0,
                )
                _add_edge(wires, vertex, wires.ends[chosen[column]], weight % wires.d, chosen[column])
    for wire in chosen:
        _lengthen(wires, wire)


@routine
def _draw_mixing_matrix(stream: Stream, d: int, m: Array) -> None:
    """Invertible, with two or more entries in each column, so that no output keeps a single neighbour."""
    while True:
        for column in range(3):
            gap = below(stream, i64(4))
            for row in range(3):
                m[row, column] = 0 if row == gap else nonzero(stream, d)
        determinant = 0
        for column in range(3):
            left, right = (column + 1) % 3, (column + 2) % 3
            determinant += m[0, column] * (m[1, left] * m[2, right] - m[1, right] * m[2, left])
        if determinant % d:
            return
