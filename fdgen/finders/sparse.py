"""The sparse finder: the frontier finder's walk, on rows that hold only their entries. See docs/sparse-graphs.md.

A *walk* goes through a planar graph from the outputs backwards, a layer at a time, and keeps one linked matrix. Its row
s belongs to the solved corrector s, or to the unsolved Z-like vertex s. The row stands for a combination c of
correctors, and has two columns for each vertex u:

- the *effect column* 2u holds what c leaves on u, for as long as u is unsolved;
- the *weight column* 2u + 1 holds the weight of u in c.

A row *touches* the vertices whose effect columns it holds, and its COUNT is their number. A corrector's row has a
*pivot*: a node that is alone in its effect column. OWN holds the pivot, in its row and in its column. In a weight
column, OWN counts the vertex's unsolved neighbours.

Each layer takes three steps:

1. *Retire* the latest layer: record its corrections, and drop what was kept only for their sake.
2. *Close* its vertices, which removes their effect columns. A row that so loses its pivot is an *orphan*, and gets
   another. Each X-like vertex that is no input then gets a row of its own.
3. Look for the next layer, among the rows that have changed. A Z-like vertex's row solves it by touching nobody.
   A corrector's row solves an X-like vertex by touching it alone.

A walk may also follow a *schedule* of given layers. Each vertex is then solved in just its own layer, and the walk ends
at the first layer for which that cannot be done.

Rows can *fill in*, so a walk gives up when it has spent its allowance. The graph then goes to a dense finder, if it
fits a matrix.

The corrections are not focused, since that would make them dense. Only a graph that is held as a matrix has them
focused afterwards, in a few row operations per vertex. A correction c leaves the *by-product* (c[u], (Gc)[u]) on each
vertex u. On a measured vertex, that is a multiple of the label plus a *free number*, which is a Z part if u is Z-like
and an X part otherwise. Focusing cancels the multiple of the label with u's own correction (the paper's Theorem 3.2).
So a focused correction is known by its free numbers, and those are one packed row, as in the frontier finder.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array, linked
from fdgen.algebra.jit import i64, kernel_costing, routine, step, u64
from fdgen.algebra.linked import BELOW, COLUMN, COUNT, DONE, HEAD, MARK, NEXT, OWN, ROW, VALUE, Allowance, Linked
from fdgen.algebra.rows import add_terms, new_rows, new_terms, push_term, set_entry
from fdgen.algebra.scalars import Arithmetic, negative, plus, reciprocal, times
from fdgen.errors import RunError
from fdgen.finders.causal import CAUSAL
from fdgen.finders.frontier import FlowMatrices, FocusedRows, assemble, frontier_search
from fdgen.finders.method import UNSOLVED, FilledIn, Method, Refuted, Stalled
from fdgen.model.flow import (
    AnyFlow,
    Entries,
    Flow,
    SparseFlow,
    as_sparse_flow,
    fill_allowance,
    fill_in_error,
    sparse_flow,
)
from fdgen.model.graph import INPUT, OUTPUT, Graph, OpenGraph, SparseGraph, field_of, fits_densely
from fdgen.model.vertices import ListedGraph, listed_graph
from fdgen.model.weights import MAX_VERTICES

# The fields of an entry of C.
_CORRECTOR, _CORRECTED, _WEIGHT = range(3)

# The fields of a search's tallies. _FETCHED is never read; it keeps loads from being optimised away.
_CHANGED_ROWS, _ENTRIES, _SCHEDULED, _FETCHED = range(4)

# The fields of a vertex's by-product. _IS_LISTED says whether the vertex is in the list of touched vertices.
_X_PART, _Z_PART, _IS_LISTED = range(3)

# What `layer` holds for an unsolved vertex that has a correction, but that the schedule has wait.
_READY = -2

# A layer is wide if it holds more than one vertex in this many. So there are few such layers to scan all vertices for.
_WIDE_LAYER = 32


class _Plan(NamedTuple):
    """How to walk. Without a schedule both arrays are empty, and each vertex is solved as soon as it can be."""

    wants_corrections: bool
    scheduled_layer: Array  # By vertex.
    schedule: Array  # The measured vertices, sorted by those layers.


_EMPTY = np.zeros(0, np.int32)
_FOR_A_FLOW = _Plan(wants_corrections=True, scheduled_layer=_EMPTY, schedule=_EMPTY)
_FOR_LAYERS = _Plan(wants_corrections=False, scheduled_layer=_EMPTY, schedule=_EMPTY)


class Solved(NamedTuple):
    """A walk that reached every vertex. It has the entries of C, layer after layer, if its plan wanted them."""

    layer: Array
    entries: Array


class _Search(NamedTuple):
    """A walk under way."""

    graph: ListedGraph
    plan: _Plan
    matrix: Linked
    layer: Array
    changed_rows: Array  # The rows to look at for the next layer. Each has its MARK set.
    spare: Array  # Room for a list of at most n numbers. Each user must be done with it before the next begins.
    entries: Array  # Those of C, layer after layer.
    tallies: Array


class _Focusing(NamedTuple):
    arithmetic: Arithmetic
    labels: Array
    roles: Array
    rows: Array  # The focused correction of each vertex.
    terms: Array  # Room for one linear combination of those.
    by_products: Array  # What the correction in hand leaves on each vertex. It is all zero between corrections.


def search_matrix(graph: OpenGraph, allowance: Allowance) -> Flow | Stalled | FilledIn:
    """Search a planar graph that is held as a matrix. Its flow is focused."""
    listed = listed_graph(graph)
    ending = _walk(listed, _FOR_A_FLOW, allowance)
    if not isinstance(ending, Solved):
        return ending
    field = field_of(graph)
    measured = graph.n - len(graph.outputs)
    correction = np.zeros((graph.n - len(graph.inputs), measured), field.dtype)
    order_matrix = np.empty((measured, measured), field.dtype)
    _focus_entries(field.arithmetic, listed, ending.entries, correction, order_matrix)
    return Flow(correction, order_matrix, ending.layer, graph, maximally_delayed=True)


def search_edges(graph: SparseGraph, allowance: Allowance) -> SparseFlow | Stalled | FilledIn:
    """Search a planar graph that is held as its edges. Its flow is not focused."""
    ending = _walk(listed_graph(graph), _FOR_A_FLOW, allowance)
    if not isinstance(ending, Solved):
        return ending
    entries = Entries(
        correctors=ending.entries[:, _CORRECTOR],
        corrected=ending.entries[:, _CORRECTED],
        weights=ending.entries[:, _WEIGHT],
    )
    return sparse_flow(graph, entries, ending.layer, maximally_delayed=True)


def walk_by_layers(graph: Graph, layer: Array) -> Solved | Stalled | FilledIn:
    """Solve each vertex of a planar graph in just the given layer. The layers must be numbered from 1, with no gaps."""
    layer = layer.astype(np.int32)
    by_layer = np.argsort(layer, kind="stable").astype(np.int32)
    measured_by_layer = by_layer[len(graph.outputs) :]
    plan = _Plan(wants_corrections=False, scheduled_layer=layer, schedule=measured_by_layer)
    return _walk(listed_graph(graph), plan, fill_allowance(graph))


def search_or_hand_over(
    graph: SparseGraph, dense_search: Callable[[OpenGraph], Flow | Stalled | Refuted]
) -> SparseFlow | Stalled | Refuted:
    """Search the edges. A graph that fills in, or has Pauli vertices, goes to the dense search if it fits a matrix."""
    if SPARSE.takes(graph):
        outcome = search_edges(graph, fill_allowance(graph))
        if not isinstance(outcome, FilledIn):
            return outcome
    if not fits_densely(graph):
        return _last_resort(graph)
    dense_outcome = dense_search(graph.to_dense())
    if isinstance(dense_outcome, AnyFlow):
        return as_sparse_flow(graph, dense_outcome)
    return dense_outcome


def _last_resort(graph: SparseGraph) -> SparseFlow | Stalled:
    """For a graph that filled in and fits no matrix. A causal flow will do, though it is not maximally delayed."""
    causal_flow = CAUSAL.find(graph)
    if isinstance(causal_flow, SparseFlow):
        return causal_flow
    # Often it is only the corrections that fill in, and a graph without flow needs none.
    ending = _walk(listed_graph(graph), _FOR_LAYERS, fill_allowance(graph))
    if isinstance(ending, Stalled):
        return ending
    if isinstance(ending, FilledIn):
        raise fill_in_error(graph)
    raise RunError(
        f"this graph of {graph.n:,} vertices has flow, but no causal flow, and its corrections fill in as they "
        f"are found; the dense finders, which could hold them, take at most {MAX_VERTICES:,} vertices"
    )


def _find_on_matrix(graph: OpenGraph) -> Flow | None:
    outcome = search_matrix(graph, fill_allowance(graph))
    if isinstance(outcome, FilledIn):
        outcome = frontier_search(graph)
    return outcome if isinstance(outcome, Flow) else None


def _find_on_edges(graph: SparseGraph) -> SparseFlow | None:
    outcome = search_or_hand_over(graph, frontier_search)
    return outcome if isinstance(outcome, SparseFlow) else None


SPARSE = Method(
    name="sparse",
    on_matrix=_find_on_matrix,
    on_edges=_find_on_edges,
    takes_pauli=False,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=False,
    is_counted=False,
    worst_case=None,
)


# The walk


def _walk(graph: ListedGraph, plan: _Plan, allowance: Allowance) -> Solved | Stalled | FilledIn:
    """Run the kernel, and run it again with more room while the allowance has more to give."""
    # Memory is taken only as this is written to. So it gets all its room at once, and is never a reason to start again.
    room = allowance.entries if plan.wants_corrections else 0
    room_for_entries = np.empty((room, 3), np.int32)

    def attempt(allowed: Allowance) -> tuple[int, Solved | Stalled | FilledIn]:
        outcome, layer, entries = _search(graph, plan, allowed, room_for_entries)
        if outcome != DONE:
            return outcome, FilledIn()
        if layer.min(initial=0) < 0:
            return outcome, Stalled(layer)
        return outcome, Solved(layer, entries)

    needed = 2 * len(graph.roles) + len(graph.neighbours.columns)
    _, ending = linked.within(allowance, needed, attempt)
    return ending


@kernel_costing(lambda graph, *_: 30 * (len(graph.neighbours.columns) + graph.labels.size), patience=3)
def _search(graph: ListedGraph, plan: _Plan, allowance: Allowance, entries: Array) -> tuple[int, Array, Array]:
    """The `linked.outcome`, the layers, and the part of `entries` that it filled. Unsolved vertices are negative."""
    n = len(graph.roles)
    odd_columns_uncounted = i64(1)  # Those are the weight columns.
    matrix = linked.new_linked(graph.d, n, 2 * n, allowance, odd_columns_uncounted)
    layer = np.empty(n, np.int32)
    changed_rows = np.empty(n, np.int32)
    spare = np.empty(n, np.int32)
    tallies = np.zeros(4, np.int64)
    state = _Search(graph, plan, matrix, layer, changed_rows, spare, entries, tallies)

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
    return linked.outcome(matrix), layer, entries[: tallies[_ENTRIES]]


@step
def _start(state: _Search, outputs: Array) -> int:
    """List the outputs and count them. Each Z-like vertex that is no input gets its row."""
    starts = state.graph.neighbours.starts
    output_count = 0
    for vertex, role in enumerate(state.graph.roles):
        state.matrix.columns[_weight_column(vertex), OWN] = starts[vertex + 1] - starts[vertex]
        if role >= OUTPUT:
            state.layer[vertex] = 0
            outputs[output_count] = vertex
            output_count += 1
            continue
        state.layer[vertex] = UNSOLVED
        is_z_like = state.graph.labels[vertex, 0] != 0
        if is_z_like and role != INPUT:
            _note_change(state, vertex)
    z_like_vertices = state.changed_rows[: state.tallies[_CHANGED_ROWS]]  # No other row has been noted yet.
    _add_z_like_rows(state, z_like_vertices)
    return output_count


@step
def _add_z_like_rows(state: _Search, vertices: Array) -> None:
    """The row of v holds the effects of λX e_v, with λZ taken off at v. So it touches nobody once it corrects v."""
    matrix = state.matrix
    labels = state.graph.labels
    starts, columns, values = state.graph.neighbours
    for vertex in vertices:
        for place in range(starts[vertex], starts[vertex + 1]):
            linked.announce(matrix, _effect_column(i64(columns[place])))
        label_z = labels[vertex, 1]
        if label_z:
            linked.announce(matrix, _effect_column(i64(vertex)))
    linked.reserve(matrix)
    if linked.outcome(matrix) != DONE:
        return
    for vertex in vertices:
        row = i64(vertex)
        label_x = labels[row, 0]
        label_z = labels[row, 1]
        for place in range(starts[row], starts[row + 1]):
            effect = label_x * values[place] % matrix.d
            linked.insert_announced(matrix, row, _effect_column(i64(columns[place])), effect)
        if label_z:
            linked.insert_announced(matrix, row, _effect_column(row), matrix.d - label_z)


@step
def _advance(state: _Search, solved: Array, depth: int) -> None:
    """Turn the vertices of the latest layer from constraints into correctors."""
    _retire_layer(state, solved, depth)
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
def _effect_column(vertex: int) -> int:
    return 2 * i64(vertex)


@routine
def _weight_column(vertex: int) -> int:
    return 2 * i64(vertex) + 1


# Retiring a layer


@routine
def _retire_layer(state: _Search, solved: Array, depth: int) -> None:
    """Record the corrections of the latest layer, and drop what was kept only for their sake."""
    # The order of the vertices has no bearing on this. So a wide layer goes by number, which is the order of memory.
    vertices = solved
    if _WIDE_LAYER * len(solved) > len(state.layer):
        _list_layer(state.layer, depth, state.spare)
        vertices = state.spare[: len(solved)]
    is_worth_fetching = len(vertices) >= linked.WORTH_FETCHING

    for place, vertex in enumerate(vertices):
        if is_worth_fetching and place % linked.BATCH == 0:
            _fetch(state, vertices[place : place + linked.BATCH])
        if state.plan.wants_corrections and depth > 0:
            _record_correction(state, i64(vertex))
        linked.remove_row(state.matrix, i64(vertex))

    # This must come second, since the corrections above need the weights that it drops.
    for vertex in vertices:
        _release_neighbours(state, i64(vertex))


@routine
def _list_layer(layer: Array, depth: int, vertices: Array) -> None:
    count = 0
    for vertex in range(len(layer)):
        if layer[vertex] == depth:
            vertices[count] = vertex
            count += 1


@routine
def _fetch(state: _Search, solved: Array) -> None:
    """Read what these vertices will need. These loads do not wait for each other, so their cache misses overlap."""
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
    linked.fetch_rows(state.matrix, solved)


@routine
def _record_correction(state: _Search, vertex: int) -> None:
    """Append the entries of C that come from the weights in the row which solves this vertex."""
    matrix = state.matrix
    label_x = state.graph.labels[vertex, 0]
    label_z = state.graph.labels[vertex, 1]
    if label_x:
        # A Z-like vertex's row lacks only the vertex's own weight.
        row = vertex
        scale = i64(1)
        _append_entry(state, vertex, vertex, label_x)
    else:
        # A corrector's row is scaled to leave λZ on the vertex.
        pivot = matrix.columns[_effect_column(vertex), OWN]
        row = i64(matrix.nodes[pivot, ROW])
        effect = matrix.nodes[pivot, VALUE]
        scale = label_z * state.graph.inverses[effect] % matrix.d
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
    entry[_CORRECTOR] = corrector
    entry[_CORRECTED] = vertex
    entry[_WEIGHT] = weight
    state.tallies[_ENTRIES] += 1


@routine
def _release_neighbours(state: _Search, vertex: int) -> None:
    """A corrector whose neighbours are all solved no longer acts on anyone. Dropping it keeps corrections short."""
    matrix = state.matrix
    neighbours = state.graph.neighbours
    for other in neighbours.columns[neighbours.starts[vertex] : neighbours.starts[vertex + 1]]:
        column = _weight_column(i64(other))
        matrix.columns[u64(column), OWN] -= 1
        if matrix.columns[u64(column), OWN] == 0:
            linked.remove_column(matrix, column)


# Closing its vertices, and making them correctors


@routine
def _close(state: _Search, vertex: int) -> int:
    """A solved vertex stops being a constraint. Returns the row that so loses its pivot, or -1."""
    matrix = state.matrix
    pivot = matrix.columns[_effect_column(vertex), OWN]
    orphan = i64(matrix.nodes[pivot, ROW]) if pivot else -1
    _note_change_of_holders(state, _effect_column(vertex))
    linked.remove_column(matrix, _effect_column(vertex))
    return orphan


@routine
def _add_corrector(state: _Search, vertex: int) -> None:
    """Give the vertex its row, and reduce that by the pivots of the others."""
    matrix = state.matrix
    starts, columns, values = state.graph.neighbours
    if state.plan.wants_corrections:
        linked.insert(matrix, vertex, _weight_column(vertex), i64(1))
    places_of_unsolved = state.spare
    unsolved_count = 0
    for place in range(starts[vertex], starts[vertex + 1]):
        other = columns[place]
        if state.layer[u64(other)] < 0:
            linked.insert(matrix, vertex, _effect_column(i64(other)), i64(values[place]))
            places_of_unsolved[unsolved_count] = place
            unsolved_count += 1
    for place in places_of_unsolved[:unsolved_count]:
        pivot = matrix.columns[_effect_column(i64(columns[place])), OWN]
        if pivot:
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
    """The row's node in the effect column that the fewest rows hold, or 0."""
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
            # Among equals, take the vertex that is scheduled latest, since that pivot lasts longest; then the first.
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


@routine
def _note_change_of_holders(state: _Search, column: int) -> None:
    node = state.matrix.columns[u64(column), HEAD]
    while node:
        _note_change(state, i64(state.matrix.nodes[u64(node), ROW]))
        node = state.matrix.nodes[u64(node), BELOW]


@routine
def _note_change(state: _Search, row: int) -> None:
    if not state.matrix.rows[u64(row), MARK]:
        state.matrix.rows[u64(row), MARK] = 1
        state.changed_rows[state.tallies[_CHANGED_ROWS]] = row
        state.tallies[_CHANGED_ROWS] += 1


# Finding the next layer


@step
def _find_ready(state: _Search, ready: Array) -> int:
    """List and count the vertices that the changed rows solve."""
    ready_count = 0
    for row in state.changed_rows[: state.tallies[_CHANGED_ROWS]]:
        state.matrix.rows[row, MARK] = 0
        vertex = _vertex_solved_by(state, i64(row))
        if vertex >= 0 and state.layer[vertex] == UNSOLVED and linked.outcome(state.matrix) == DONE:
            state.layer[vertex] = _READY
            ready[ready_count] = vertex
            ready_count += 1
    state.tallies[_CHANGED_ROWS] = 0
    return ready_count


@routine
def _vertex_solved_by(state: _Search, row: int) -> int:
    """The vertex that this row solves, or -1."""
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


# Focusing


def _focusing_cost(
    arithmetic: Arithmetic, graph: ListedGraph, entries: Array, correction: Array, order_matrix: Array
) -> float:
    entries_read = graph.labels.size + graph.roles.size + entries.size
    return entries_read + correction.size + order_matrix.size


@kernel_costing(_focusing_cost)
def _focus_entries(
    arithmetic: Arithmetic, graph: ListedGraph, entries: Array, correction: Array, order_matrix: Array
) -> None:
    """Fill in C and NC from the entries that a walk found. C must come zeroed."""
    n = len(graph.roles)
    starts, neighbours, edge_weights = graph.neighbours
    rows = new_rows(arithmetic, n, n)
    by_products = np.zeros((n, 3), np.int64)
    state = _Focusing(arithmetic, graph.labels, graph.roles, rows, new_terms(n), by_products)
    touched = np.empty(n, np.int64)
    touched_count = i64(0)
    # The entries come layer after layer. So each correction needs only corrections that are focused already.
    for index in range(len(entries)):
        corrector = i64(entries[index, _CORRECTOR])
        vertex = i64(entries[index, _CORRECTED])
        weight = i64(entries[index, _WEIGHT])

        touched_count = _list_once(by_products, touched, touched_count, corrector)
        by_products[corrector, _X_PART] = weight
        for place in range(starts[corrector], starts[corrector + 1]):
            other = i64(neighbours[place])
            touched_count = _list_once(by_products, touched, touched_count, other)
            effect = times(arithmetic, weight, i64(edge_weights[place]))
            by_products[other, _Z_PART] = plus(arithmetic, by_products[other, _Z_PART], effect)

        ends_correction = index + 1 == len(entries) or entries[index + 1, _CORRECTED] != vertex
        if ends_correction:
            _focus_correction(state, vertex, touched[:touched_count])
            touched_count = i64(0)

    focused = FocusedRows(rows, i64(0))
    assemble(arithmetic.d, graph.labels, graph.roles, focused, FlowMatrices(correction, order_matrix))


@routine
def _list_once(by_products: Array, touched: Array, touched_count: int, vertex: int) -> int:
    """Append the vertex to the touched ones, unless it is among them. Returns how many there then are."""
    if by_products[vertex, _IS_LISTED]:
        return touched_count
    by_products[vertex, _IS_LISTED] = 1
    touched[touched_count] = vertex
    return touched_count + 1


@routine
def _focus_correction(state: _Focusing, vertex: int, touched: Array) -> None:
    """Write the vertex's row from the by-products on the vertices that its correction touches, and clear those."""
    arithmetic = state.arithmetic
    by_products = state.by_products
    term_count = i64(0)
    for other in touched:
        x_part = by_products[other, _X_PART]
        z_part = by_products[other, _Z_PART]
        by_products[other, _X_PART] = 0
        by_products[other, _Z_PART] = 0
        by_products[other, _IS_LISTED] = 0
        if other == vertex:
            continue

        label_x = state.labels[other, 0]
        label_z = state.labels[other, 1]
        if label_x != 0:
            label_multiple = times(arithmetic, x_part, reciprocal(arithmetic, label_x))
            z_part_of_multiple = times(arithmetic, label_multiple, label_z)
            free_number = plus(arithmetic, z_part, negative(arithmetic, z_part_of_multiple))
        elif state.roles[other] < OUTPUT:
            label_multiple = times(arithmetic, z_part, reciprocal(arithmetic, label_z))
            free_number = x_part
        else:
            label_multiple = i64(0)  # An output has no label, and nothing on it needs to be cancelled.
            free_number = x_part
        set_entry(state.rows, vertex, other, free_number)
        term_count = push_term(state.terms, term_count, other, negative(arithmetic, label_multiple))
    add_terms(arithmetic, state.rows, vertex, state.terms, term_count)
