"""The sparse finder's walk from the outputs backwards, a layer at a time.

Row s belongs to the solved corrector s, or to the unsolved Z-like vertex s. It stands for a combination
c of correctors, and has two columns for each vertex u:

- the effect column 2u holds what c leaves on u, for as long as u is unsolved;
- the weight column 2u + 1 holds the weight of u in c.

A corrector's row has a pivot: a node that is alone in its effect column. OWN holds the pivot, in its row
and in its column. In a weight column, OWN counts the vertex's unsolved neighbours. A row's COUNT is the
number of unsolved vertices that it touches.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compiling.jit import i64, kernel_costing, routine, step, u64
from fdgen.algebra.sparse import linked
from fdgen.algebra.sparse.linked import BELOW, COLUMN, COUNT, DONE, HEAD, MARK, NEXT, OWN, ROW, VALUE, Allowance, Linked
from fdgen.finders.outcomes import UNSOLVED
from fdgen.model.graph.for_kernels import ListedGraph
from fdgen.model.graph.roles import INPUT, OUTPUT

# The fields of an entry of C.
CORRECTOR, CORRECTED, WEIGHT = range(3)

# The fields of a search's tallies. _FETCHED is never read; it keeps loads from being optimised away.
_CHANGED_ROWS, _ENTRIES, _SCHEDULED, _FETCHED = range(4)

# What `layer` holds for an unsolved vertex that has a correction, but that the schedule has wait.
_READY = -2


class Plan(NamedTuple):
    """How to search. Without a schedule both arrays are empty, and each vertex is solved as soon as it can be.

    `schedule` lists the measured vertices by their `scheduled_layer`. Each is then solved in just that layer,
    and the search ends at the first layer for which that cannot be done.
    """

    wants_corrections: bool
    scheduled_layer: Array
    schedule: Array


class _Search(NamedTuple):
    graph: ListedGraph
    plan: Plan
    matrix: Linked
    layer: Array
    changed_rows: Array  # The rows to look at for the next layer. Each has its MARK set.
    entries: Array  # Those of C, in the order of solving.
    tallies: Array


def _cost(graph: ListedGraph, plan: Plan, allowance: Allowance, entries: Array) -> float:
    return 30 * (len(graph.neighbours.columns) + graph.labels.size)


@kernel_costing(_cost, patience=3)
def search(graph: ListedGraph, plan: Plan, allowance: Allowance, entries: Array) -> tuple[int, Array, Array]:
    """The `linked.outcome`, the layers, and the part of `entries` that it filled. Unsolved vertices are negative."""
    n = len(graph.roles)
    odd_columns_uncounted = i64(1)  # Those are the weight columns.
    matrix = linked.new_linked(graph.d, n, 2 * n, allowance, odd_columns_uncounted)
    layer = np.empty(n, np.int32)
    changed_rows = np.empty(n, np.int32)
    tallies = np.zeros(4, np.int64)
    state = _Search(graph, plan, matrix, layer, changed_rows, entries, tallies)

    solved = np.empty(n, np.int32)  # It starts with the vertices of the latest layer.
    orphans = np.empty(n, np.int32)  # Room for listing the rows that lose their pivots in one layer.
    solved_count = _start(state, solved)
    depth = i64(0)
    while (solved_count or depth == 0) and linked.outcome(matrix) == DONE:
        _advance(state, solved[:solved_count], orphans)
        depth += 1
        solved_count = _find_ready(state, solved)
        if len(plan.schedule):
            solved_count = _take_scheduled(state, solved)
        for vertex in solved[:solved_count]:
            layer[vertex] = depth
    return linked.outcome(matrix), layer, entries[: tallies[_ENTRIES]]


@routine
def _effect_column(vertex: int) -> int:
    return 2 * i64(vertex)


@routine
def _weight_column(vertex: int) -> int:
    return 2 * i64(vertex) + 1


@step
def _start(state: _Search, outputs: Array) -> int:
    """List the outputs and count them. Each Z-like vertex v that is no input gets its row.

    That row holds the effects of λX e_v, with λZ taken off at v. So it touches nobody once it corrects v.
    """
    matrix = state.matrix
    neighbours = state.graph.neighbours
    output_count = 0
    for vertex, role in enumerate(state.graph.roles):
        first = neighbours.starts[vertex]
        stop = neighbours.starts[vertex + 1]
        matrix.columns[_weight_column(vertex), OWN] = stop - first
        if role >= OUTPUT:
            state.layer[vertex] = 0
            outputs[output_count] = vertex
            output_count += 1
            continue
        state.layer[vertex] = UNSOLVED
        label_x = state.graph.labels[vertex, 0]
        label_z = state.graph.labels[vertex, 1]
        if label_x and role != INPUT:
            for place in range(first, stop):
                effect = label_x * neighbours.values[place] % matrix.d
                linked.insert(matrix, vertex, _effect_column(i64(neighbours.columns[place])), effect)
            if label_z:
                linked.insert(matrix, vertex, _effect_column(vertex), matrix.d - label_z)
            _note_change(state, vertex)
    return output_count


@step
def _advance(state: _Search, solved: Array, orphans: Array) -> None:
    """Turn the vertices of the latest layer from constraints into correctors."""
    _fetch(state, solved)
    orphan_count = 0
    for vertex in solved:
        orphan = _close(state, i64(vertex))
        if orphan >= 0:
            orphans[orphan_count] = orphan
            orphan_count += 1
    for row in orphans[:orphan_count]:
        _choose_pivot(state, i64(row))
    linked.tidy(state.matrix)
    for vertex in solved:
        may_correct = state.graph.labels[vertex, 0] == 0 and not state.graph.roles[vertex] & INPUT
        if may_correct and linked.outcome(state.matrix) == DONE:
            _add_corrector(state, i64(vertex))


@routine
def _fetch(state: _Search, solved: Array) -> None:
    """Read all that a layer will need. These loads do not wait for each other, so their cache misses overlap."""
    starts, columns, values = state.graph.neighbours
    total = i64(0)
    for vertex in solved:
        total += i64(starts[u64(vertex)]) + state.graph.roles[u64(vertex)] + state.matrix.rows[u64(vertex), HEAD]
    if len(columns):
        for vertex in solved:
            place = u64(min(starts[u64(vertex)], len(columns) - 1))
            total += i64(columns[place]) + values[place]
    for vertex in solved:
        for other in columns[starts[u64(vertex)] : starts[u64(vertex) + u64(1)]]:
            total += i64(state.layer[u64(other)]) + state.graph.labels[u64(other), 0] + starts[u64(other)]
            total += state.matrix.columns[_weight_column(i64(other)), OWN]
    state.tallies[_FETCHED] = total


@routine
def _note_change(state: _Search, row: int) -> None:
    if not state.matrix.rows[u64(row), MARK]:
        state.matrix.rows[u64(row), MARK] = 1
        state.changed_rows[state.tallies[_CHANGED_ROWS]] = row
        state.tallies[_CHANGED_ROWS] += 1


@routine
def _note_change_of_holders(state: _Search, column: int) -> None:
    node = state.matrix.columns[u64(column), HEAD]
    while node:
        _note_change(state, i64(state.matrix.nodes[u64(node), ROW]))
        node = state.matrix.nodes[u64(node), BELOW]


@routine
def _close(state: _Search, vertex: int) -> int:
    """A solved vertex stops being a constraint. Returns the row that so loses its pivot, or -1."""
    matrix = state.matrix
    neighbours = state.graph.neighbours
    pivot = matrix.columns[_effect_column(vertex), OWN]
    orphan = i64(matrix.nodes[pivot, ROW]) if pivot else -1
    linked.remove_row(matrix, vertex)
    _note_change_of_holders(state, _effect_column(vertex))
    linked.remove_column(matrix, _effect_column(vertex))
    for other in neighbours.columns[neighbours.starts[vertex] : neighbours.starts[vertex + 1]]:
        column = _weight_column(i64(other))
        matrix.columns[u64(column), OWN] -= 1
        if matrix.columns[u64(column), OWN] == 0:
            # It no longer acts on anyone. Dropping it keeps corrections short.
            linked.remove_column(matrix, column)
    return orphan


@routine
def _add_corrector(state: _Search, vertex: int) -> None:
    """Give the vertex its row, and reduce that by the pivots of the others."""
    matrix = state.matrix
    starts, columns, values = state.graph.neighbours
    if state.plan.wants_corrections:
        linked.insert(matrix, vertex, _weight_column(vertex), i64(1))
    for place in range(starts[vertex], starts[vertex + 1]):
        other = columns[place]
        if state.layer[u64(other)] < 0:
            linked.insert(matrix, vertex, _effect_column(i64(other)), i64(values[place]))
    for place in range(starts[vertex], starts[vertex + 1]):
        other = columns[place]
        pivot = matrix.columns[_effect_column(i64(other)), OWN]
        if pivot and state.layer[u64(other)] < 0:
            pivot_inverse = state.graph.inverses[matrix.nodes[pivot, VALUE]]
            factor = (matrix.d - i64(values[place])) * pivot_inverse % matrix.d
            linked.add_row(matrix, vertex, factor, i64(matrix.nodes[pivot, ROW]))
    _choose_pivot(state, vertex)


@routine
def _choose_pivot(state: _Search, row: int) -> None:
    """Give the row a pivot, and clear the pivot's column. A row that touches nobody is dropped."""
    matrix = state.matrix
    pivot = _best_pivot(state, row)
    if pivot == 0 or linked.outcome(matrix) != DONE:
        linked.remove_row(matrix, row)
        return
    column = i64(matrix.nodes[pivot, COLUMN])
    matrix.columns[column, OWN] = pivot
    matrix.rows[row, OWN] = pivot
    _note_change_of_holders(state, column)
    linked.clear_column(matrix, state.graph.inverses, pivot)


@routine
def _best_pivot(state: _Search, row: int) -> int:
    """The row's node in the effect column that the fewest rows hold, or 0.

    Among equals it is the one whose vertex is scheduled latest, since that pivot lasts longest, and then the first.
    """
    matrix = state.matrix
    scheduled_layer = state.plan.scheduled_layer
    best = i64(0)
    fewest_holders = len(matrix.rows) + 1
    latest = i64(0)
    node = matrix.rows[row, HEAD]
    while node:
        column = matrix.nodes[u64(node), COLUMN]
        is_effect_column = column % 2 == 0
        if is_effect_column:
            holders = i64(matrix.columns[u64(column), COUNT])
            scheduled = i64(scheduled_layer[column // 2]) if len(scheduled_layer) else 0
            if holders < fewest_holders or (holders == fewest_holders and scheduled > latest):
                best = i64(node)
                fewest_holders = holders
                latest = scheduled
            if holders == 1 and len(scheduled_layer) == 0:
                break  # Nothing can be better.
        node = matrix.nodes[u64(node), NEXT]
    if len(scheduled_layer):
        linked.charge(matrix, i64(matrix.rows[row, COUNT]))
    return best


@step
def _find_ready(state: _Search, ready: Array) -> int:
    """List and count the vertices that the changed rows solve, and record their corrections."""
    ready_count = 0
    for row in state.changed_rows[: state.tallies[_CHANGED_ROWS]]:
        state.matrix.rows[row, MARK] = 0
        vertex = _vertex_solved_by(state, i64(row))
        if vertex >= 0 and state.layer[vertex] == UNSOLVED and linked.outcome(state.matrix) == DONE:
            if state.plan.wants_corrections:
                _record_correction(state, i64(row), vertex)
            state.layer[vertex] = _READY
            ready[ready_count] = vertex
            ready_count += 1
    state.tallies[_CHANGED_ROWS] = 0
    return ready_count


@routine
def _vertex_solved_by(state: _Search, row: int) -> int:
    """A Z-like vertex's row solves it by touching nobody. A corrector's solves an X-like one by touching it alone."""
    matrix = state.matrix
    touched = matrix.rows[u64(row), COUNT]
    is_corrector = state.layer[u64(row)] >= 0
    if not is_corrector:
        return row if touched == 0 else -1
    if touched != 1:
        return -1
    vertex = i64(matrix.nodes[matrix.rows[u64(row), OWN], COLUMN]) // 2
    return vertex if state.graph.labels[vertex, 0] == 0 else -1


@routine
def _take_scheduled(state: _Search, solved: Array) -> int:
    """List and count the vertices of the schedule's next layer. There are none unless all of them are ready."""
    scheduled_layer = state.plan.scheduled_layer
    waiting = state.plan.schedule[state.tallies[_SCHEDULED] :]
    count = 0
    for vertex in waiting:
        if scheduled_layer[vertex] != scheduled_layer[waiting[0]]:
            break
        if state.layer[vertex] != _READY:
            return 0
        solved[count] = vertex
        count += 1
    state.tallies[_SCHEDULED] += count
    return count


@routine
def _record_correction(state: _Search, row: int, vertex: int) -> None:
    """Append the entries of C that come from the weights in the row which solves this vertex.

    A Z-like vertex's row lacks only the vertex's own weight. A corrector's row is scaled to leave λZ on the vertex.
    """
    matrix = state.matrix
    labels = state.graph.labels
    if row == vertex:
        scale = i64(1)
        _append_entry(state, vertex, vertex, labels[vertex, 0])
    else:
        effect = matrix.nodes[matrix.rows[row, OWN], VALUE]
        scale = labels[vertex, 1] * state.graph.inverses[effect] % matrix.d
    node = matrix.rows[row, HEAD]
    while node:
        column = i64(matrix.nodes[u64(node), COLUMN])
        is_weight_column = column % 2 != 0
        if is_weight_column:
            corrector = column // 2
            weight = scale * matrix.nodes[u64(node), VALUE] % matrix.d
            _append_entry(state, corrector, vertex, weight)
        node = matrix.nodes[u64(node), NEXT]


@routine
def _append_entry(state: _Search, corrector: int, vertex: int, weight: int) -> None:
    if state.tallies[_ENTRIES] == len(state.entries):
        linked.give_up(state.matrix, i64(linked.TOO_MUCH_OUTPUT))
        return
    entry = state.entries[state.tallies[_ENTRIES]]
    entry[CORRECTOR] = corrector
    entry[CORRECTED] = vertex
    entry[WEIGHT] = weight
    state.tallies[_ENTRIES] += 1
