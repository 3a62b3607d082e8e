"""The sparse finder's walk from the outputs backwards, a layer at a time. `state.py` explains its matrix."""

import numpy as np

from fdgen.algebra import linked
from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, kernel_costing, routine, step, u64
from fdgen.algebra.linked import BELOW, COLUMN, COUNT, DONE, HEAD, MARK, NEXT, OWN, ROW, VALUE, Allowance
from fdgen.finders.outcomes import UNSOLVED
from fdgen.finders.sparse_sparse_retiring import retire_layer
from fdgen.finders.sparse_sparse_state import (
    CHANGED_ROWS,
    ENTRIES,
    SCHEDULED,
    Plan,
    Search,
    effect_column,
    weight_column,
)
from fdgen.model.graph_graph_roles import INPUT, OUTPUT
from fdgen.model.vertices_graph_for_kernels import ListedGraph

# What `layer` holds for an unsolved vertex that has a correction, but that the schedule has wait.
_READY = -2


def _search_cost(graph: ListedGraph, plan: Plan, allowance: Allowance, entries: Array) -> float:
    return 30 * (len(graph.neighbours.columns) + graph.labels.size)


@kernel_costing(_search_cost, patience=3)
def search(graph: ListedGraph, plan: Plan, allowance: Allowance, entries: Array) -> tuple[int, Array, Array]:
    """The `linked.outcome`, the layers, and the part of `entries` that it filled. Unsolved vertices are negative."""
    n = len(graph.roles)
    odd_columns_uncounted = i64(1)  # Those are the weight columns.
    matrix = linked.new_linked(graph.d, n, 2 * n, allowance, odd_columns_uncounted)
    layer = np.empty(n, np.int32)
    changed_rows = np.empty(n, np.int32)
    spare = np.empty(n, np.int32)
    tallies = np.zeros(4, np.int64)
    state = Search(graph, plan, matrix, layer, changed_rows, spare, entries, tallies)

    solved = np.empty(n, np.int32)  # It starts with the vertices of the latest layer.
    solved_count = _start(state, solved)
    depth = i64(0)
    while (solved_count or depth == 0) and linked.outcome(matrix) == DONE:
        _advance(state, solved[:solved_count], depth)
        depth += 1
        solved_count = _find_ready(state, solved)
        if len(plan.schedule):
            solved_count = _take_scheduled(state, solved)
        for vertex in solved[:solved_count]:
            layer[vertex] = depth
    return linked.outcome(matrix), layer, entries[: tallies[ENTRIES]]


@step
def _start(state: Search, outputs: Array) -> int:
    """List the outputs and count them. Each Z-like vertex that is no input gets its row."""
    starts = state.graph.neighbours.starts
    output_count = 0
    for vertex, role in enumerate(state.graph.roles):
        state.matrix.columns[weight_column(vertex), OWN] = starts[vertex + 1] - starts[vertex]
        if role >= OUTPUT:
            state.layer[vertex] = 0
            outputs[output_count] = vertex
            output_count += 1
            continue
        state.layer[vertex] = UNSOLVED
        is_z_like = state.graph.labels[vertex, 0] != 0
        if is_z_like and role != INPUT:
            _note_change(state, vertex)
    z_like_vertices = state.changed_rows[: state.tallies[CHANGED_ROWS]]  # No other row has been noted yet.
    _add_z_like_rows(state, z_like_vertices)
    return output_count


@step
def _add_z_like_rows(state: Search, vertices: Array) -> None:
    """The row of v holds the effects of λX e_v, with λZ taken off at v. So it touches nobody once it corrects v."""
    matrix = state.matrix
    labels = state.graph.labels
    starts, columns, values = state.graph.neighbours
    for vertex in vertices:
        for place in range(starts[vertex], starts[vertex + 1]):
            linked.announce(matrix, effect_column(i64(columns[place])))
        label_z = labels[vertex, 1]
        if label_z:
            linked.announce(matrix, effect_column(i64(vertex)))
    linked.reserve(matrix)
    if linked.outcome(matrix) != DONE:
        return
    for vertex in vertices:
        row = i64(vertex)
        label_x = labels[row, 0]
        label_z = labels[row, 1]
        for place in range(starts[row], starts[row + 1]):
            effect = label_x * values[place] % matrix.d
            linked.insert_announced(matrix, row, effect_column(i64(columns[place])), effect)
        if label_z:
            linked.insert_announced(matrix, row, effect_column(row), matrix.d - label_z)


@step
def _advance(state: Search, solved: Array, depth: int) -> None:
    """Turn the vertices of the latest layer from constraints into correctors."""
    retire_layer(state, solved, depth)
    orphans = state.spare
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
def _note_change(state: Search, row: int) -> None:
    if not state.matrix.rows[u64(row), MARK]:
        state.matrix.rows[u64(row), MARK] = 1
        state.changed_rows[state.tallies[CHANGED_ROWS]] = row
        state.tallies[CHANGED_ROWS] += 1


@routine
def _note_change_of_holders(state: Search, column: int) -> None:
    node = state.matrix.columns[u64(column), HEAD]
    while node:
        _note_change(state, i64(state.matrix.nodes[u64(node), ROW]))
        node = state.matrix.nodes[u64(node), BELOW]


@routine
def _close(state: Search, vertex: int) -> int:
    """A solved vertex stops being a constraint. Returns the row that so loses its pivot, or -1."""
    matrix = state.matrix
    pivot = matrix.columns[effect_column(vertex), OWN]
    orphan = i64(matrix.nodes[pivot, ROW]) if pivot else -1
    _note_change_of_holders(state, effect_column(vertex))
    linked.remove_column(matrix, effect_column(vertex))
    return orphan


@routine
def _add_corrector(state: Search, vertex: int) -> None:
    """Give the vertex its row, and reduce that by the pivots of the others."""
    matrix = state.matrix
    starts, columns, values = state.graph.neighbours
    if state.plan.wants_corrections:
        linked.insert(matrix, vertex, weight_column(vertex), i64(1))
    places_of_unsolved = state.spare
    unsolved_count = 0
    for place in range(starts[vertex], starts[vertex + 1]):
        other = columns[place]
        if state.layer[u64(other)] < 0:
            linked.insert(matrix, vertex, effect_column(i64(other)), i64(values[place]))
            places_of_unsolved[unsolved_count] = place
            unsolved_count += 1
    for place in places_of_unsolved[:unsolved_count]:
        pivot = matrix.columns[effect_column(i64(columns[place])), OWN]
        if pivot:
            pivot_inverse = state.graph.inverses[matrix.nodes[pivot, VALUE]]
            factor = (matrix.d - i64(values[place])) * pivot_inverse % matrix.d
            linked.add_row(matrix, vertex, factor, i64(matrix.nodes[pivot, ROW]))
    _choose_pivot(state, vertex)


@routine
def _choose_pivot(state: Search, row: int) -> None:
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
def _best_pivot(state: Search, row: int) -> int:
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
def _find_ready(state: Search, ready: Array) -> int:
    """List and count the vertices that the changed rows solve."""
    ready_count = 0
    for row in state.changed_rows[: state.tallies[CHANGED_ROWS]]:
        state.matrix.rows[row, MARK] = 0
        vertex = _vertex_solved_by(state, i64(row))
        if vertex >= 0 and state.layer[vertex] == UNSOLVED and linked.outcome(state.matrix) == DONE:
            state.layer[vertex] = _READY
            ready[ready_count] = vertex
            ready_count += 1
    state.tallies[CHANGED_ROWS] = 0
    return ready_count


@routine
def _vertex_solved_by(state: Search, row: int) -> int:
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
def _take_scheduled(state: Search, solved: Array) -> int:
    """List and count the vertices of the schedule's next layer. There are none unless all of them are ready."""
    scheduled_layer = state.plan.scheduled_layer
    waiting = state.plan.schedule[state.tallies[SCHEDULED] :]
    count = 0
    for vertex in waiting:
        if scheduled_layer[vertex] != scheduled_layer[waiting[0]]:
            break
        if state.layer[vertex] != _READY:
            return 0
        solved[count] = vertex
        count += 1
    state.tallies[SCHEDULED] += count
    return count
