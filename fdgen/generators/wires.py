"""The `sparse` and `circuit` families: wires that grow from the inputs, and local moves at their ends.

Every move keeps the flow. Edges are spent at an even pace, so the mean degree does not depend on n.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.jit import Array, i64, kernel, routine, step
from fdgen.algebra.streams import Stream, below, chance, nonzero, permutation
from fdgen.generators.boundary import empty_arrays
from fdgen.generators.cell import Cell
from fdgen.model.graph import OpenGraph, trusted_graph

_MIXING_CHANCE = 0.2
_COPYING_CHANCE = 0.5
_MOST_COPIED = 3
_LOAN = 8  # Edges that must be spare before a move may run ahead of the pace.
_PLACED, _EDGES = range(2)


class _Wires(NamedTuple):
    stream: Stream
    d: int
    adjacency: Array
    labels: Array
    order: Array  # The vertices in the order of their placing. A placed vertex with no label is an output.
    ends: Array  # The output of each wire. The first `overlap` are inputs too, and never move.
    overlap: int
    counts: Array  # Indexed by _PLACED and _EDGES.


def sample_sparse(cell: Cell, stream: Stream) -> OpenGraph:
    return _sample(cell, stream, cell.x_like or 0.0, _MIXING_CHANCE)


def sample_circuit(cell: Cell, stream: Stream) -> OpenGraph:
    return _sample(cell, stream, 1.0, 0.0)


def _sample(cell: Cell, stream: Stream, x_like: float, mixing: float) -> OpenGraph:
    order, (adjacency, labels) = permutation(stream, cell.n), empty_arrays(cell.n, cell.d)
    ends, budget = order[: cell.n_outputs].copy(), round((cell.degree or 0) * cell.n / 2)
    _grow(stream, cell.d, adjacency, labels, order, ends, cell.overlap, cell.n_inputs, budget, x_like, mixing)
    return trusted_graph(adjacency, sorted(order[: cell.n_inputs].tolist()), sorted(ends.tolist()), labels, cell.d)


@kernel
def _grow(
    stream: Stream,
    d: int,
    adjacency: Array,
    labels: Array,
    order: Array,
    ends: Array,
    overlap: int,
    n_inputs: int,
    budget: int,
    x_like: float,
    mixing: float,
) -> None:
    n, k, counts = len(order), len(ends), np.zeros(2, np.int64)
    wires, matrix = (_Wires(stream, d, adjacency, labels, order, ends, overlap, counts), np.empty((4, 3), np.int64))
    counts[_PLACED] = k
    # A mixing places three X-like vertices at once, so it is paid back to keep their share.
    x_like_ahead = 0
    while True:
        placed = counts[_PLACED]
        pace = placed - k + (budget - (n - k)) * placed // max(n, 1)
        while counts[_EDGES] < pace and _entangle(wires):
            pass
        if placed == n:
            return
        may_borrow = counts[_EDGES] <= pace and counts[_EDGES] + n - placed + _LOAN <= budget
        if placed - k + overlap < n_inputs:
            _lengthen(wires, placed - k + overlap)
        elif k == overlap or not chance(stream, x_like):
            _add_gadget(wires, max(pace - counts[_EDGES], below(stream, 3) * may_borrow) + 1, may_borrow)
        elif x_like_ahead:
            x_like_ahead -= 1
        elif may_borrow and min(k - overlap, n - placed) >= 3 and chance(stream, mixing):
            _mix(wires, matrix)
            x_like_ahead = 2
        else:
            _lengthen(wires, overlap + below(stream, k - overlap))


@routine
def _set_edge(wires: _Wires, u: int, v: int, weight: int) -> None:
    wires.counts[_EDGES] += i64(weight != 0) - i64(wires.adjacency[u, v] != 0)
    wires.adjacency[u, v] = wires.adjacency[v, u] = weight


@step
def _place(wires: _Wires) -> int:
    wires.counts[_PLACED] += 1
    return i64(wires.order[wires.counts[_PLACED] - 1])


@step
def _is_measured(wires: _Wires, vertex: int) -> bool:
    return bool(wires.labels[vertex, 0] | wires.labels[vertex, 1])


@routine
def _lengthen(wires: _Wires, wire: int) -> None:
    """Measure the wire's output as X-like; a new output behind it corrects it."""
    old, new = wires.ends[wire], _place(wires)
    wires.labels[old, 1] = nonzero(wires.stream, wires.d)
    _set_edge(wires, old, new, nonzero(wires.stream, wires.d))
    wires.ends[wire] = new


@routine
def _entangle(wires: _Wires) -> bool:
    """Join two outputs that are not yet adjacent, if there are any."""
    k = len(wires.ends)
    if k < 2:
        return False
    start, gap = below(wires.stream, k), below(wires.stream, k - 1)
    for first in range(start, start + k):
        for offset in range(gap, gap + k - 1):
            u, v = wires.ends[first % k], wires.ends[(first + 1 + offset % (k - 1)) % k]
            if wires.adjacency[u, v] == 0:
                _set_edge(wires, u, v, nonzero(wires.stream, wires.d))
                return True
    return False


@routine
def _add_gadget(wires: _Wires, legs: int, may_copy: bool) -> None:
    """A Z-like vertex on a few outputs. It may also copy the measured neighbours of one, for λZ ≠ 0."""
    stream, d, k = wires.stream, wires.d, len(wires.ends)
    vertex, a, legs = _place(wires), nonzero(stream, d), min(legs, k)
    twin = -1
    for wire in range(k):
        if below(stream, k - wire) < legs:
            legs -= 1
            _set_edge(wires, vertex, wires.ends[wire], nonzero(stream, d))
            twin = wires.ends[wire] if wire >= wires.overlap else twin
    if twin >= 0 and may_copy and chance(stream, _COPYING_CHANCE):
        copied = 0
        for other in range(len(wires.order)):
            copied += wires.adjacency[twin, other] != 0 and _is_measured(wires, other)
        q = nonzero(stream, d) if copied <= _MOST_COPIED else 0
        for other in range(len(wires.order)):
            if wires.adjacency[twin, other] and _is_measured(wires, other):
                _set_edge(wires, vertex, other, (d - q) * i64(wires.adjacency[twin, other]) % d)
        wires.labels[vertex, 1] = a * q * i64(wires.adjacency[vertex, twin]) % d
    wires.labels[vertex, 0] = a


@routine
def _mix(wires: _Wires, matrix: Array) -> None:
    """Multiply the edges from measured vertices to three outputs by a matrix, and lengthen those wires."""
    chosen, movable = matrix[3], len(wires.ends) - wires.overlap
    chosen[0] = chosen[1] = 0
    while chosen[0] == chosen[1] or chosen[0] == chosen[2] or chosen[1] == chosen[2]:
        for index in range(3):
            chosen[index] = wires.overlap + below(wires.stream, movable)
    _draw_mixing_matrix(wires.stream, wires.d, matrix)
    ends = wires.ends[chosen[0]], wires.ends[chosen[1]], wires.ends[chosen[2]]
    for vertex in range(len(wires.order)):
        row = wires.adjacency[vertex]
        a, b, c = i64(row[ends[0]]), i64(row[ends[1]]), i64(row[ends[2]])
        if a | b | c and _is_measured(wires, vertex):
            for column in range(3):
                weight = a * matrix[0, column] + b * matrix[1, column] + c * matrix[2, column]
                _set_edge(wires, vertex, ends[column], weight % wires.d)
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
