"""The frontier finder: O(n²k) for a planar graph with k outputs. docs/algorithms.md says why it works.

It walks from the outputs backwards, a layer at a time, and keeps a reduced basis of all that the solved vertices can do
to the others. That basis has at most k vectors, so keeping it reduced takes O(k) row operations for each vertex.

A measured vertex is *open* until it is solved, and is then *closed*. A solved input stays open, since it corrects
nobody. The *correctors* are the closed vertices, and the outputs that are not inputs. A vertex is *waiting* while it is
Z-like, unsolved and no input.

A *vector* c gives each corrector a weight. It is focused on the closed vertices when (Gc)[u] = 0 for each X-like one
and c[u] = 0 for each Z-like one. That leaves one *free number* for each vertex u, and a row stores just those: c[u] on
the outputs and the closed X-like vertices, and (Gc)[u] everywhere else. A vector *touches* the vertices at which its
row is not zero.

The finder keeps three groups of rows that depend on each other:

- The *basis*. Each of its vectors is focused, and has a numbered *slot* and a *pivot*. The pivot is an open vertex at
  which that vector is 1 and the others are 0.
- The *idle* vectors. They are focused and touch no open vertex, so they may be added to any later correction. Each has
  a pivot too, at which the other idle vectors are 0. With the basis, they span all the focused vectors.
- The *focus rows*, one for each slot. To focus e_v, for any open vertex v, subtract from it the sum over the slots j of
  basis[j][v] * focus[j]. Whatever changes the basis also changes them, so that this stays true. A focus row is zero on
  the open vertices.

An X-like vertex can be solved when a basis vector touches it and no other open vertex. A waiting vertex can be solved
when, on the open vertices, its row of G lies in the span of the basis. Testing every one of those in every layer would
cost too much, so random *projections* point out the ones that are worth trying. Each has a probe and its echo:

- A *probe* is a random vector y on the open vertices that *annihilates* the basis: its dot product with each basis
  vector is zero.
- Its *echo* is Gy. Every echo is zero at a waiting vertex that can be solved. At one that cannot, each is zero with
  probability 1/d.
- Probes change only by multiples of a *direction*. That of a vertex which is no pivot is the vector that annihilates
  the basis, is 1 at that vertex, and otherwise lies on the pivots.

Each candidate is then confirmed exactly, so chance affects only the time. Once no vertex is waiting, the projections
are no longer kept up to date. When every vertex is solved, the corrections are transposed into C and NC.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.algebra.rows import (
    OFF,
    ON,
    STRIP_HEIGHT,
    add_multiple,
    add_terms,
    copy_masked,
    copy_row,
    entry,
    first_nonzero,
    keep_where_zero,
    new_rows,
    new_strip,
    new_terms,
    pack_row,
    push_term,
    scale_row,
    set_entry,
    unpack_columns,
)
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal, scale_into, times
from fdgen.algebra.streams import below
from fdgen.finders.method import UNSOLVED, Method, Stalled, WorstCase
from fdgen.model.flow import Flow
from fdgen.model.graph import INPUT, OUTPUT, OpenGraph, field_of, held_adjacency, roles_of

# Row operations work within one matrix, so one holds nearly all the rows. These come first, and then the groups that
# `_Frontier` names. The numbers are typed, or numba would compile each row operation again for each.
_OPEN = i64(0)  # The mask of the open vertices.
_IMAGE = i64(1)  # The mask of the places where a row stores Gc, and not c.
_WAITING = i64(2)  # The mask of the waiting vertices.
_CANDIDATES = i64(3)  # The mask of the vertices to try for this layer.
_NEW_VECTOR = i64(4)  # The vector of the corrector that is being added.
_NEW_FOCUS = i64(5)  # The focus row that comes with that vector.
_DIRECTION_ECHO = i64(6)  # A scratch row for `_subtract_direction`.
_ADJACENCY = i64(7)  # The first row of G. Here its diagonal holds -λZ/λX on the Z-like vertices that are not inputs.

# Two elements of the field and the lack of a slot, typed for the same reason.
_ZERO = i64(0)
_ONE = i64(1)
_NO_SLOT = i64(-1)

# The fields of a frontier's counts: how many basis vectors, idle vectors and waiting vertices there are.
_RANK, _IDLE_COUNT, _WAITING_COUNT = range(3)

# The projections are drawn by adding up this many rows of G at a time, which stay in the cache meanwhile.
_CACHED_ROWS = 32

# The state of the random stream. Any will do, since the projections never change the answer.
_SEED = np.array([0x243F6A8885A308D3, 0x13198A2E03707344, 0x452821E638D01377, 1], np.uint64)


class _Problem(NamedTuple):
    """A planar graph, and the number of random projections with which to search it."""

    adjacency: Array
    labels: Array
    roles: Array
    projection_count: int


class _Frontier(NamedTuple):
    """A search under way. A field whose name ends in `_start` is the number of a group's first row in `rows`."""

    arithmetic: Arithmetic
    rows: Array
    labels: Array
    roles: Array
    layer: Array
    counts: Array  # Indexed by _RANK, _IDLE_COUNT and _WAITING_COUNT.
    terms: Array  # Room for one linear combination of rows.
    # The basis and the focus rows, by slot.
    basis_start: int
    focus_start: int
    pivots: Array
    # The idle vectors.
    idle_start: int
    idle_pivots: Array
    # The projections. The probes are the columns of `probes`, which has a row for each vertex. One spare row after
    # those holds an amount for each probe, for `_subtract_direction`.
    projection_count: int
    probes: Array
    echo_start: int
    # The correction of each solved vertex, by vertex.
    solution_start: int


class FocusedRows(NamedTuple):
    """The focused correction c of each measured vertex v, as the packed row `start` + v."""

    rows: Array  # Zero at v itself. At any other vertex u, the free number: (Gc)[u] if u is Z-like, and otherwise c[u].
    start: int


class FlowMatrices(NamedTuple):
    """C and NC. C has a row for each non-input, and NC one for each non-output."""

    correction: Array
    order_matrix: Array


def frontier_search(graph: OpenGraph, projections: int | None = None) -> Flow | Stalled:
    """The canonical flow of a planar graph, or the layers that it has before it stalls."""
    field = field_of(graph)
    n = graph.n
    if projections is None:
        projections = _usual_projections(graph)
    measured = n - len(graph.outputs)
    non_inputs = n - len(graph.inputs)
    # C and NC share one block of memory. glibc would give two smaller ones back to the system when they are freed,
    # and getting their pages again can take as long as the search.
    block = np.zeros((non_inputs + measured, measured), field.dtype)
    correction = block[:non_inputs]
    order_matrix = block[non_inputs:]
    layer = np.empty(n, np.int32)
    has_flow = _search(
        field.arithmetic,
        held_adjacency(graph),
        graph.labels,
        roles_of(graph),
        projections,
        correction,
        order_matrix,
        layer,
    )
    if has_flow:
        return Flow(correction, order_matrix, layer, graph, maximally_delayed=True)
    return Stalled(layer)


def frontier_test(graph: OpenGraph) -> Callable[[Array], bool]:
    """A function that says whether the planar graph would have flow with another matrix G, which must be read-only."""
    # It builds neither a graph nor a flow, which is most of the time that a search on a small graph takes.
    field = field_of(graph)
    roles = roles_of(graph)
    projections = _usual_projections(graph)
    no_matrix = np.empty((0, 0), field.dtype)
    layer = np.empty(graph.n, np.int32)

    def has_flow(adjacency: Array) -> bool:
        return _search(field.arithmetic, adjacency, graph.labels, roles, projections, no_matrix, no_matrix, layer)

    return has_flow


def _usual_projections(graph: OpenGraph) -> int:
    """Enough that, in each layer, the probability of trying any vertex in vain is below 1/4."""
    return math.ceil(math.log(4 * graph.n + 4, graph.d))


def _find(graph: OpenGraph) -> Flow | None:
    outcome = frontier_search(graph)
    return outcome if isinstance(outcome, Flow) else None


FRONTIER = Method(
    name="frontier",
    on_matrix=_find,
    takes_pauli=False,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=True,
    is_counted=True,
    worst_case=WorstCase(with_fixed_outputs=2, with_outputs_in_proportion=3),
)


# The search


@kernel_costing(None, patience=4)
def _search(
    arithmetic: Arithmetic,
    adjacency: Array,
    labels: Array,
    roles: Array,
    projection_count: int,
    correction: Array,
    order_matrix: Array,
    layer: Array,
) -> bool:
    """Fill in the layers, and return whether there is a flow. If so, fill in C and NC. C must come zeroed."""
    # The arguments come one by one. Passing a record from Python would add a tenth to the time for a small graph.
    problem = _Problem(adjacency, labels, roles, projection_count)
    frontier = _new_frontier(arithmetic, problem, layer)
    _draw_projections(frontier, _SEED.copy())
    _walk(frontier)
    for depth in layer:
        if depth == UNSOLVED:
            return False
    if len(order_matrix) > 0:  # A caller that wants only the verdict passes empty matrices.
        solutions = FocusedRows(frontier.rows, frontier.solution_start)
        assemble(arithmetic.d, labels, roles, solutions, FlowMatrices(correction, order_matrix))
    return True


@step
def _new_frontier(arithmetic: Arithmetic, problem: _Problem, layer: Array) -> _Frontier:
    """The state before any corrector is added. The search will write its layers to `layer`."""
    n = len(problem.roles)
    # There are never more basis vectors, or idle ones, than there are outputs that are not inputs.
    most_vectors = 0
    for role in problem.roles:
        if role == OUTPUT:
            most_vectors += 1
    # The longest combination has a basis vector and a focus row for each slot, or else is one of rows of G.
    most_terms = max(2 * most_vectors, _CACHED_ROWS)

    basis_start = _ADJACENCY + n
    focus_start = basis_start + most_vectors
    idle_start = focus_start + most_vectors
    echo_start = idle_start + most_vectors
    solution_start = echo_start + problem.projection_count
    frontier = _Frontier(
        arithmetic=arithmetic,
        rows=new_rows(arithmetic, solution_start + n, n),
        labels=problem.labels,
        roles=problem.roles,
        layer=layer,
        counts=np.zeros(3, np.int64),
        terms=new_terms(most_terms),
        basis_start=basis_start,
        focus_start=focus_start,
        pivots=np.empty(most_vectors, np.int64),
        idle_start=idle_start,
        idle_pivots=np.empty(most_vectors, np.int64),
        projection_count=problem.projection_count,
        probes=new_rows(arithmetic, n + 1, problem.projection_count),
        echo_start=echo_start,
        solution_start=solution_start,
    )
    _load_graph(frontier, problem.adjacency)
    return frontier


@routine
def _load_graph(frontier: _Frontier, adjacency: Array) -> None:
    """Pack G, put the outputs in layer 0, and open every measured vertex."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    for vertex, role in enumerate(frontier.roles):
        pack_row(rows, _ADJACENCY + vertex, adjacency[vertex])
        if role & OUTPUT:
            frontier.layer[vertex] = 0
            continue
        frontier.layer[vertex] = UNSOLVED
        set_entry(rows, _OPEN, vertex, ON)
        set_entry(rows, _IMAGE, vertex, ON)
        label_x = frontier.labels[vertex, 0]
        label_z = frontier.labels[vertex, 1]
        if label_x != 0 and not role & INPUT:
            # A correction with weight 1 on the vertex itself must have (Gc)[v] = λZ/λX. With that taken off the
            # diagonal, it is right for v exactly when its row is zero at v, as at any other open vertex.
            slope = times(arithmetic, i64(label_z), reciprocal(arithmetic, label_x))
            set_entry(rows, _ADJACENCY + vertex, vertex, negative(arithmetic, slope))
            set_entry(rows, _WAITING, vertex, ON)
            frontier.counts[_WAITING_COUNT] += 1


@step
def _walk(frontier: _Frontier) -> None:
    """Make the outputs correctors. Then solve a layer and close it, until none is left."""
    for vertex, role in enumerate(frontier.roles):
        if role == OUTPUT:
            _add_corrector(frontier, vertex, _NO_SLOT)

    solved = np.empty(len(frontier.roles), np.int64)  # It starts with the vertices of the latest layer.
    depth = i64(1)
    while True:
        solved_count = _solve_layer(frontier, depth, solved)
        if solved_count == 0:
            return
        for vertex in solved[:solved_count]:
            is_z_like = frontier.labels[vertex, 0] != 0
            if is_z_like:
                _close_z_like(frontier, vertex)
            elif not frontier.roles[vertex] & INPUT:
                _add_corrector(frontier, vertex, _slot_of(frontier, vertex))
        depth += 1


# Solving a layer


@step
def _solve_layer(frontier: _Frontier, depth: int, solved: Array) -> int:
    """Solve every vertex that can be measured last. List them in ascending order, and return how many they are."""
    rows = frontier.rows
    # A Z-like candidate has still to be confirmed. An X-like one is marked only once its correction is found.
    _mark_z_like_candidates(frontier)
    for slot in range(frontier.counts[_RANK]):
        pivot = frontier.pivots[slot]
        basis_row = frontier.basis_start + slot
        is_unsolved_x_like = frontier.labels[pivot, 0] == 0 and frontier.layer[pivot] == UNSOLVED
        if is_unsolved_x_like and _touches_pivot_alone(rows, basis_row, pivot):
            set_entry(rows, _CANDIDATES, pivot, ON)
            copy_row(rows, frontier.solution_start + pivot, basis_row)

    solved_count = 0
    while True:
        vertex = first_nonzero(rows, _CANDIDATES, _CANDIDATES)
        if vertex < 0:
            return solved_count
        set_entry(rows, _CANDIDATES, vertex, OFF)
        label_x = frontier.labels[vertex, 0]
        label_z = frontier.labels[vertex, 1]
        solution_row = frontier.solution_start + vertex
        if label_x == 0:
            scale = label_z  # The row leaves (0, 1) on the vertex.
        else:
            _reduce_z_like(frontier, vertex)  # That corrects the vertex, up to a factor, if it touches no open one.
            if first_nonzero(rows, solution_row, _OPEN) >= 0:
                continue  # Its echoes were zero only by chance.
            scale = label_x  # The row leaves (1, λZ/λX) on the vertex.
        # What a correction leaves on its own vertex is the label, so the row does not store it.
        set_entry(rows, solution_row, vertex, _ZERO)
        scale_row(frontier.arithmetic, rows, solution_row, scale)
        _clear_idle_pivots(frontier, solution_row)
        frontier.layer[vertex] = depth
        solved[solved_count] = vertex
        solved_count += 1


@routine
def _touches_pivot_alone(rows: Array, basis_row: int, pivot: int) -> bool:
    """Whether a basis vector touches no open vertex but its pivot. That entry is hidden while the row is searched."""
    set_entry(rows, basis_row, pivot, _ZERO)
    is_alone = first_nonzero(rows, basis_row, _OPEN) < 0
    set_entry(rows, basis_row, pivot, _ONE)
    return is_alone


@routine
def _reduce_z_like(frontier: _Frontier, vertex: int) -> None:
    """Write to the solution row of v what is left of e_v when it is focused, and reduced by the basis."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    terms = frontier.terms
    solution_row = frontier.solution_start + vertex
    copy_masked(rows, solution_row, _ADJACENCY + vertex, _IMAGE)
    # Focusing changes nothing at the pivots, which are open. So one combination can both focus and reduce.
    term_count = i64(0)
    for slot in range(frontier.counts[_RANK]):
        basis_row = frontier.basis_start + slot
        focus_weight = entry(rows, basis_row, vertex)
        term_count = push_term(terms, term_count, frontier.focus_start + slot, negative(arithmetic, focus_weight))
        basis_weight = entry(rows, solution_row, frontier.pivots[slot])
        term_count = push_term(terms, term_count, basis_row, negative(arithmetic, basis_weight))
    add_terms(arithmetic, rows, solution_row, terms, term_count)


@routine
def _clear_idle_pivots(frontier: _Frontier, row: int) -> None:
    """Subtract idle vectors until the row is zero at their pivots. This makes a correction canonical."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    term_count = i64(0)
    for index in range(frontier.counts[_IDLE_COUNT]):
        weight = entry(rows, row, frontier.idle_pivots[index])
        term_count = push_term(frontier.terms, term_count, frontier.idle_start + index, negative(arithmetic, weight))
    add_terms(arithmetic, rows, row, frontier.terms, term_count)


# Closing a vertex, and keeping the basis reduced


@routine
def _add_corrector(frontier: _Frontier, vertex: int, slot: int) -> None:
    """Let a vertex v correct others: focus e_v, reduce it by the basis, and keep what is left of it."""
    rows = frontier.rows
    set_entry(rows, _OPEN, vertex, OFF)
    set_entry(rows, _IMAGE, vertex, OFF)
    copy_masked(rows, _NEW_VECTOR, _ADJACENCY + vertex, _IMAGE)
    # A solved X-like vertex comes with the slot whose pivot it is, and an output with none. The outputs all come before
    # any vertex is closed. So they need no focusing, and _NEW_FOCUS is still zero for them.
    if slot != _NO_SLOT:
        # Only this slot's vector touches its pivot, so the sum that focuses e_v is this slot's focus row alone.
        minus_one = frontier.arithmetic.d - 1
        add_multiple(frontier.arithmetic, rows, _NEW_VECTOR, minus_one, frontier.focus_start + slot)
        # The slot's vector corrects v. It leaves the basis, and serves to cancel what later correctors leave on v.
        copy_row(rows, _NEW_FOCUS, frontier.basis_start + slot)
        set_entry(rows, _NEW_FOCUS, vertex, _ZERO)  # This place stores c[v] once v is closed.
        _drop_slot(frontier, slot)
    set_entry(rows, _NEW_VECTOR, vertex, _ONE)
    _reduce_new_vector(frontier)

    pivot = first_nonzero(rows, _NEW_VECTOR, _OPEN)
    if pivot < 0:
        _keep_as_idle(frontier, _NEW_VECTOR, vertex)
        return
    _annihilate_new_vector(frontier, vertex, pivot)
    new_slot = frontier.counts[_RANK]
    frontier.counts[_RANK] += 1
    copy_row(rows, frontier.basis_start + new_slot, _NEW_VECTOR)
    copy_row(rows, frontier.focus_start + new_slot, _NEW_FOCUS)
    _set_pivot(frontier, new_slot, pivot)


@step
def _reduce_new_vector(frontier: _Frontier) -> None:
    """Subtract basis vectors until _NEW_VECTOR is zero at their pivots. Their focus rows gain as much of _NEW_FOCUS."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    term_count = i64(0)
    for slot in range(frontier.counts[_RANK]):
        weight = entry(rows, _NEW_VECTOR, frontier.pivots[slot])
        term_count = push_term(frontier.terms, term_count, frontier.basis_start + slot, negative(arithmetic, weight))
        add_multiple(arithmetic, rows, frontier.focus_start + slot, weight, _NEW_FOCUS)
    add_terms(arithmetic, rows, _NEW_VECTOR, frontier.terms, term_count)


@routine
def _close_z_like(frontier: _Frontier, vertex: int) -> None:
    """A solved Z-like vertex adds nothing to the span of the basis. It only stops being a constraint."""
    rows = frontier.rows
    set_entry(rows, _OPEN, vertex, OFF)
    set_entry(rows, _WAITING, vertex, OFF)
    frontier.counts[_WAITING_COUNT] -= 1
    slot = _slot_of(frontier, vertex)
    if slot != _NO_SLOT:
        # A pivot must be open, so this slot's vector needs another one.
        basis_row = frontier.basis_start + slot
        pivot = first_nonzero(rows, basis_row, _OPEN)
        if pivot < 0:
            # The vector touched this vertex alone. So the probes, which annihilate it, are zero there already.
            _keep_as_idle(frontier, basis_row, vertex)
            _drop_slot(frontier, slot)
            return
        _set_pivot(frontier, slot, pivot)
    _annihilate_vertex(frontier, vertex)


@step
def _slot_of(frontier: _Frontier, vertex: int) -> int:
    """The slot of the basis vector whose pivot is this vertex, or _NO_SLOT."""
    for slot in range(frontier.counts[_RANK]):
        if frontier.pivots[slot] == vertex:
            return slot
    return _NO_SLOT


@routine
def _set_pivot(frontier: _Frontier, slot: int, pivot: int) -> None:
    """Make a slot's vector 1 at the pivot, and the other basis vectors 0. The focus rows take the inverse steps."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    basis_row = frontier.basis_start + slot
    focus_row = frontier.focus_start + slot

    leading = entry(rows, basis_row, pivot)
    scale_row(arithmetic, rows, basis_row, reciprocal(arithmetic, leading))
    scale_row(arithmetic, rows, focus_row, leading)

    term_count = i64(0)
    for other in range(frontier.counts[_RANK]):
        if other != slot:
            other_row = frontier.basis_start + other
            weight = entry(rows, other_row, pivot)
            add_multiple(arithmetic, rows, other_row, negative(arithmetic, weight), basis_row)
            term_count = push_term(frontier.terms, term_count, frontier.focus_start + other, weight)
    add_terms(arithmetic, rows, focus_row, frontier.terms, term_count)
    frontier.pivots[slot] = pivot


@step
def _drop_slot(frontier: _Frontier, slot: int) -> None:
    """Take a vector and its focus row out of the basis. Those of the last slot move into their place."""
    frontier.counts[_RANK] -= 1
    last = frontier.counts[_RANK]
    copy_row(frontier.rows, frontier.basis_start + slot, frontier.basis_start + last)
    copy_row(frontier.rows, frontier.focus_start + slot, frontier.focus_start + last)
    frontier.pivots[slot] = frontier.pivots[last]


@step
def _keep_as_idle(frontier: _Frontier, row: int, pivot: int) -> None:
    """Add a row to the idle vectors. It must touch no open vertex, and be 1 at this pivot."""
    _clear_idle_pivots(frontier, row)
    index = frontier.counts[_IDLE_COUNT]
    copy_row(frontier.rows, frontier.idle_start + index, row)
    frontier.idle_pivots[index] = pivot
    frontier.counts[_IDLE_COUNT] += 1


# The projections


@routine
def _draw_projections(frontier: _Frontier, stream: Array) -> None:
    """Draw the probes and add up their echoes. The basis is still empty, so any vector annihilates it."""
    if frontier.counts[_WAITING_COUNT] == 0:
        return
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    n = len(frontier.roles)
    # Every projection reads a few rows of G while they are in the cache, before any reads the next few.
    for start in range(0, n, _CACHED_ROWS):
        stop = min(n, start + _CACHED_ROWS)
        for projection in range(frontier.projection_count):
            term_count = i64(0)
            for vertex in range(start, stop):
                if entry(rows, _OPEN, vertex):
                    value = below(stream, arithmetic.d)
                    set_entry(frontier.probes, vertex, projection, value)
                    term_count = push_term(frontier.terms, term_count, _ADJACENCY + vertex, value)
            add_terms(arithmetic, rows, frontier.echo_start + projection, frontier.terms, term_count)


@step
def _mark_z_like_candidates(frontier: _Frontier) -> None:
    """Set _CANDIDATES to the waiting vertices at which every echo is zero."""
    copy_row(frontier.rows, _CANDIDATES, _WAITING)
    if frontier.counts[_WAITING_COUNT] > 0:
        for projection in range(frontier.projection_count):
            keep_where_zero(frontier.rows, _CANDIDATES, frontier.echo_start + projection)


@step
def _annihilate_new_vector(frontier: _Frontier, corrector: int, pivot: int) -> None:
    """Make each probe annihilate _NEW_VECTOR too, before that joins the basis with this pivot."""
    if frontier.counts[_WAITING_COUNT] == 0:
        return
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    amounts_row = len(frontier.roles)
    # _NEW_VECTOR is zero at the other pivots, so its dot product with the pivot's direction is its entry at the pivot.
    scale = reciprocal(arithmetic, entry(rows, _NEW_VECTOR, pivot))
    for projection in range(frontier.projection_count):
        # On the open vertices, _NEW_VECTOR is the corrector's row of G, less some basis vectors. So its dot product
        # with a probe is the entry of that probe's echo at the corrector.
        dot_product = entry(rows, frontier.echo_start + projection, corrector)
        set_entry(frontier.probes, amounts_row, projection, times(arithmetic, dot_product, scale))
    _subtract_direction(frontier, pivot)


@step
def _annihilate_vertex(frontier: _Frontier, vertex: int) -> None:
    """Make each probe zero at a vertex that is being closed, and that is no pivot."""
    if frontier.counts[_WAITING_COUNT] == 0:
        return
    amounts_row = len(frontier.roles)
    copy_row(frontier.probes, amounts_row, vertex)
    _subtract_direction(frontier, vertex)


@routine
def _subtract_direction(frontier: _Frontier, vertex: int) -> None:
    """From each probe subtract its amount of the vertex's direction, and change its echo to match."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    probes = frontier.probes
    amounts_row = len(frontier.roles)

    # At each pivot, the direction is minus the entry of that pivot's vector at the vertex.
    term_count = i64(0)
    for slot in range(frontier.counts[_RANK]):
        pivot = frontier.pivots[slot]
        weight = entry(rows, frontier.basis_start + slot, vertex)
        add_multiple(arithmetic, probes, pivot, weight, amounts_row)
        term_count = push_term(frontier.terms, term_count, _ADJACENCY + pivot, negative(arithmetic, weight))
    minus_one = arithmetic.d - 1
    add_multiple(arithmetic, probes, vertex, minus_one, amounts_row)

    copy_row(rows, _DIRECTION_ECHO, _ADJACENCY + vertex)
    add_terms(arithmetic, rows, _DIRECTION_ECHO, frontier.terms, term_count)
    for projection in range(frontier.projection_count):
        amount = entry(probes, amounts_row, projection)
        add_multiple(arithmetic, rows, frontier.echo_start + projection, negative(arithmetic, amount), _DIRECTION_ECHO)


# From the corrections to C and NC


@step
def assemble(d: int, labels: Array, roles: Array, focused: FocusedRows, matrices: FlowMatrices) -> None:
    """Fill in C, which must come zeroed, and NC. The corrections become columns, a strip of vertices at a time."""
    correction = matrices.correction
    order_matrix = matrices.order_matrix
    n = len(roles)
    measured_count = len(order_matrix)

    source_rows = np.empty(measured_count, np.int64)  # The packed row that each column of the matrices comes from.
    column = 0
    for vertex in range(n):
        if roles[vertex] < OUTPUT:
            source_rows[column] = focused.start + vertex
            column += 1
    strip = new_strip(source_rows, n, correction)

    among_non_inputs = 0
    among_measured = 0
    for vertex, role in enumerate(roles):
        if vertex % STRIP_HEIGHT == 0:
            unpack_columns(focused.rows, vertex, min(STRIP_HEIGHT, n - vertex), strip)
        free_numbers = strip.entries[vertex % STRIP_HEIGHT]
        label_x = labels[vertex, 0]
        label_z = labels[vertex, 1]
        if not role & INPUT:
            if label_x == 0:
                scale_into(correction[among_non_inputs], free_numbers, i64(1), d)
            else:
                # In a focused flow, a Z-like vertex takes part in its own correction alone.
                correction[among_non_inputs, among_measured] = label_x
            among_non_inputs += 1
        if not role & OUTPUT:
            # NC holds λX (Gc)[u] - λZ c[u]. In a focused flow, only the term with the free number is left.
            factor = d - label_z if label_x == 0 else label_x
            scale_into(order_matrix[among_measured], free_numbers, factor, d)
            among_measured += 1
