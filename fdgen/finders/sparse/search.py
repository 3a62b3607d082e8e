"""The sparse finder's walk from the outputs backwards, a layer at a time.

Row s belongs to the solved corrector s, or to the unsolved Z-like vertex s. It holds a combination c
of correctors in its odd columns 2u + 1, and in the even ones 2u what c leaves on the unsolved vertices.
A corrector's row has a pivot, a node that is alone in its column.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import linked
from fdgen.algebra.compressed import Compressed
from fdgen.algebra.jit import Array, i64, kernel_costing, routine, step, u64
from fdgen.algebra.linked import BELOW, COLUMN, COUNT, DONE, HEAD, MARK, NEXT, OWN, ROW, VALUE, Allowance, Linked
from fdgen.model.graph import INPUT, OUTPUT

_CHANGED, _ENTRIES, _FETCHED = range(3)


class _Search(NamedTuple):
    """A column's OWN is its pivot if it is even, and else the number of the vertex's unsolved neighbours."""

    matrix: Linked
    inverses: Array
    neighbours: Compressed
    labels: Array
    layer: Array
    changed: Array  # The rows to look at for the next layer. Each has its MARK set.
    entries: Array  # Of C: the corrector, the corrected vertex and the weight, in the order of solving.
    counts: Array  # Indexed by _CHANGED and _ENTRIES. _FETCHED only keeps loads from being optimised away.


@kernel_costing(lambda d, inverses, neighbours, labels, *_: 30 * (len(neighbours.columns) + labels.size), patience=3)
def search(
    d: int, inverses: Array, neighbours: Compressed, labels: Array, roles: Array, allowance: Allowance
) -> tuple[int, Array, Array]:
    """The `linked.outcome`, the layers and the entries of C."""
    n = len(roles)
    matrix, layer = linked.new_linked(d, n, 2 * n, allowance, i64(1)), np.empty(n, np.int32)
    entries = np.empty((allowance.entries, 3), np.int32)
    state = _Search(matrix, inverses, neighbours, labels, layer, np.empty(n, np.int32), entries, np.zeros(3, np.int64))
    solved, orphans = np.empty(n, np.int32), np.empty(n, np.int32)
    count, depth = _start(state, roles, solved), i64(0)
    while (count or depth == 0) and linked.outcome(matrix) == DONE:
        lost = 0
        _fetch(state, roles, solved[:count])
        for vertex in solved[:count]:
            orphans[lost] = _close(state, i64(vertex))
            lost += orphans[lost] >= 0
        for row in orphans[:lost]:
            _choose_pivot(state, i64(row))
        for vertex in solved[:count]:
            if labels[vertex, 0] == 0 and not roles[vertex] & INPUT and linked.outcome(matrix) == DONE:
                _add_corrector(state, i64(vertex))
        depth += 1
        count = _solve_layer(state, depth, solved)
    return linked.outcome(matrix), layer, entries[: state.counts[_ENTRIES]]


@step
def _start(state: _Search, roles: Array, outputs: Array) -> int:
    """Give each Z-like vertex the row of λX e_v, less its label. Lists the outputs, and counts them."""
    matrix, (starts, columns, values), count = state.matrix, state.neighbours, 0
    for vertex, role in enumerate(roles):
        x, z = state.labels[vertex, 0], state.labels[vertex, 1]
        state.layer[vertex], outputs[count] = 0 if role >= OUTPUT else -1, vertex
        matrix.columns[2 * vertex + 1, OWN] = starts[vertex + 1] - starts[vertex]
        count += role >= OUTPUT
        if x and not role:
            for place in range(starts[vertex], starts[vertex + 1]):
                linked.insert(matrix, vertex, 2 * i64(columns[place]), x * values[place] % matrix.d)
            if z:
                linked.insert(matrix, vertex, 2 * vertex, matrix.d - z)
            _note(state, vertex)
    return count


@routine
def _fetch(state: _Search, roles: Array, solved: Array) -> None:
    """Read all that a layer will need. These loads do not wait for each other, so their cache misses overlap."""
    (starts, columns, values), matrix, total = state.neighbours, state.matrix, i64(0)
    for vertex in solved:
        total += i64(starts[u64(vertex)]) + roles[u64(vertex)] + matrix.rows[u64(vertex), HEAD]
    for vertex in solved:
        place = u64(min(starts[u64(vertex)], len(columns) - 1) if len(columns) else 0)
        total += i64(columns[place]) + values[place] if len(columns) else 0
    for vertex in solved:
        for other in columns[starts[u64(vertex)] : starts[u64(vertex) + u64(1)]]:
            total += i64(state.layer[u64(other)]) + state.labels[u64(other), 0] + starts[u64(other)]
            total += matrix.columns[2 * i64(other) + 1, OWN]
    state.counts[_FETCHED] = total


@routine
def _note(state: _Search, row: int) -> None:
    if not state.matrix.rows[u64(row), MARK]:
        state.matrix.rows[u64(row), MARK], state.changed[state.counts[_CHANGED]] = 1, row
        state.counts[_CHANGED] += 1


@routine
def _note_holders(state: _Search, column: int) -> None:
    node = state.matrix.columns[u64(column), HEAD]
    while node:
        _note(state, i64(state.matrix.nodes[u64(node), ROW]))
        node = state.matrix.nodes[u64(node), BELOW]


@routine
def _close(state: _Search, vertex: int) -> int:
    """A solved vertex stops being a constraint. Returns the row that so loses its pivot, or -1."""
    matrix, (starts, columns, _) = state.matrix, state.neighbours
    pivot = matrix.columns[2 * vertex, OWN]
    orphan = i64(matrix.nodes[pivot, ROW]) if pivot else -1
    linked.remove_row(matrix, vertex)
    _note_holders(state, 2 * vertex)
    linked.remove_column(matrix, 2 * vertex)
    for other in columns[starts[vertex] : starts[vertex + 1]]:
        column = 2 * i64(other) + 1
        matrix.columns[u64(column), OWN] -= 1
        if matrix.columns[u64(column), OWN] == 0:  # It no longer acts on anyone, so corrections stay short.
            linked.remove_column(matrix, column)
    return orphan


@routine
def _add_corrector(state: _Search, vertex: int) -> None:
    matrix, (starts, columns, values) = state.matrix, state.neighbours
    linked.insert(matrix, vertex, 2 * vertex + 1, i64(1))
    for place in range(starts[vertex], starts[vertex + 1]):
        if state.layer[u64(columns[place])] < 0:
            linked.insert(matrix, vertex, 2 * i64(columns[place]), i64(values[place]))
    for place in range(starts[vertex], starts[vertex + 1]):
        pivot = matrix.columns[2 * i64(columns[place]), OWN]
        if pivot and state.layer[u64(columns[place])] < 0:
            factor = (matrix.d - i64(values[place])) * state.inverses[matrix.nodes[pivot, VALUE]] % matrix.d
            linked.add_row(matrix, vertex, factor, i64(matrix.nodes[pivot, ROW]))
    _choose_pivot(state, vertex)


@routine
def _choose_pivot(state: _Search, row: int) -> None:
    """In the column that the fewest rows hold. A row that touches nobody is dropped."""
    matrix, nodes = state.matrix, state.matrix.nodes
    pivot, least, node = i64(0), len(matrix.rows) + 1, matrix.rows[row, HEAD]
    while node:
        column = nodes[u64(node), COLUMN]
        if column % 2 == 0 and matrix.columns[u64(column), COUNT] < least:
            pivot, least = i64(node), i64(matrix.columns[u64(column), COUNT])
        node = nodes[u64(node), NEXT]
    if pivot == 0 or linked.outcome(matrix) != DONE:
        linked.remove_row(matrix, row)
        return
    matrix.columns[nodes[pivot, COLUMN], OWN] = matrix.rows[row, OWN] = pivot
    _note_holders(state, i64(nodes[pivot, COLUMN]))
    linked.clear_column(matrix, state.inverses, pivot)


@step
def _solve_layer(state: _Search, depth: int, solved: Array) -> int:
    """A Z-like vertex is solved when its row touches nobody, and an X-like one when a row touches it alone."""
    matrix, labels, count = state.matrix, state.labels, 0
    for row in state.changed[: state.counts[_CHANGED]]:
        matrix.rows[row, MARK], touched, vertex, factor = 0, matrix.rows[row, COUNT], i64(row), i64(1)
        if state.layer[row] >= 0 and touched == 1:
            pivot = matrix.nodes[matrix.rows[row, OWN]]
            vertex = i64(pivot[COLUMN]) // 2
            factor = labels[vertex, 1] * state.inverses[pivot[VALUE]] % matrix.d if labels[vertex, 0] == 0 else 0
        if factor and (touched == 0 or vertex != row) and state.layer[vertex] < 0 and linked.outcome(matrix) == DONE:
            _record(state, i64(row), vertex, factor)
            solved[count], count = vertex, count + 1
    state.counts[_CHANGED] = 0
    for vertex in solved[:count]:
        state.layer[vertex] = depth
    return count


@routine
def _record(state: _Search, row: int, vertex: int, factor: int) -> None:
    nodes, node = state.matrix.nodes, state.matrix.rows[row, HEAD]
    if row == vertex:
        _append(state, vertex, vertex, state.labels[vertex, 0])
    while node:
        if nodes[u64(node), COLUMN] % 2:
            _append(
                state, i64(nodes[u64(node), COLUMN]) // 2, vertex, factor * nodes[u64(node), VALUE] % state.matrix.d
            )
        node = nodes[u64(node), NEXT]


@routine
def _append(state: _Search, corrector: int, vertex: int, weight: int) -> None:
    if state.counts[_ENTRIES] == len(state.entries):
        linked.run_out_of_room(state.matrix)
        return
    entry = state.entries[state.counts[_ENTRIES]]
    entry[0], entry[1], entry[2] = corrector, vertex, weight
    state.counts[_ENTRIES] += 1
