"""The frontier finder's walk from the outputs backwards, a layer at a time. state.py defines the terms."""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.algebra.rows import add_terms, copy_masked, copy_row, first_nonzero, push_term, scale_row
from fdgen.algebra.rows_dense_storage import entry, set_entry
from fdgen.algebra.rows_finders_masks import OFF, ON
from fdgen.algebra.scalars import Arithmetic, negative
from fdgen.finders.frontier_frontier_assembly import FlowMatrices, FocusedRows, assemble
from fdgen.finders.frontier_frontier_basis import NO_SLOT, add_corrector, clear_idle_pivots, close_z_like, slot_of
from fdgen.finders.frontier_frontier_projections import draw_projections, mark_z_like_candidates
from fdgen.finders.frontier_frontier_state import (
    ADJACENCY,
    CANDIDATES,
    IMAGE,
    ONE,
    OPEN,
    RANK,
    ZERO,
    Frontier,
    Problem,
    new_frontier,
)
from fdgen.finders.outcomes import UNSOLVED
from fdgen.model.graph_graph_roles import INPUT, OUTPUT

# The state of the random stream. Any will do, since the projections never change the answer.
_SEED = np.array([0x243F6A8885A308D3, 0x13198A2E03707344, 0x452821E638D01377, 1], np.uint64)


@kernel_costing(None, patience=4)
def search(
    arithmetic: Arithmetic,
    adjacency: Array,
    labels: Array,
    roles: Array,
    projection_count: int,
    correction: Array,
    order_matrix: Array,
    layer: Array,
) -> bool:
    """Fill in the layers, and return whether there is a flow. If so, fill in C and NC. C must come zeroed.

    A caller that wants only the verdict passes empty matrices.
    The arguments come one by one. Passing a record from Python would add a tenth to the time for a small graph.
    """
    problem = Problem(adjacency, labels, roles, projection_count)
    frontier = new_frontier(arithmetic, problem, layer)
    draw_projections(frontier, _SEED.copy())
    _walk(frontier)
    for depth in layer:
        if depth == UNSOLVED:
            return False
    if len(order_matrix) > 0:
        solutions = FocusedRows(frontier.rows, frontier.solution_start)
        assemble(arithmetic.d, labels, roles, solutions, FlowMatrices(correction, order_matrix))
    return True


@step
def _walk(frontier: Frontier) -> None:
    """Solve layers until none is left."""
    for vertex, role in enumerate(frontier.roles):
        if role == OUTPUT:
            add_corrector(frontier, vertex, NO_SLOT)

    solved = np.empty(len(frontier.roles), np.int64)  # It starts with the vertices of the latest layer.
    depth = i64(1)
    while True:
        solved_count = _solve_layer(frontier, depth, solved)
        if solved_count == 0:
            return
        for vertex in solved[:solved_count]:
            is_z_like = frontier.labels[vertex, 0] != 0
            if is_z_like:
                close_z_like(frontier, vertex)
            elif not frontier.roles[vertex] & INPUT:
                add_corrector(frontier, vertex, slot_of(frontier, vertex))
        depth += 1


@step
def _solve_layer(frontier: Frontier, depth: int, solved: Array) -> int:
    """Solve every vertex that can be measured last. List them in ascending order, and return how many they are."""
    rows = frontier.rows
    # A Z-like candidate has still to be confirmed. An X-like one is marked only once its correction is found.
    mark_z_like_candidates(frontier)
    for slot in range(frontier.counts[RANK]):
        pivot = frontier.pivots[slot]
        basis_row = frontier.basis_start + slot
        is_unsolved_x_like = frontier.labels[pivot, 0] == 0 and frontier.layer[pivot] == UNSOLVED
        if is_unsolved_x_like and _touches_pivot_alone(rows, basis_row, pivot):
            set_entry(rows, CANDIDATES, pivot, ON)
            copy_row(rows, frontier.solution_start + pivot, basis_row)

    solved_count = 0
    while True:
        vertex = first_nonzero(rows, CANDIDATES, CANDIDATES)
        if vertex < 0:
            return solved_count
        set_entry(rows, CANDIDATES, vertex, OFF)
        label_x = frontier.labels[vertex, 0]
        label_z = frontier.labels[vertex, 1]
        solution_row = frontier.solution_start + vertex
        if label_x == 0:
            scale = label_z  # The row leaves (0, 1) on the vertex.
        else:
            _reduce_z_like(frontier, vertex)
            if first_nonzero(rows, solution_row, OPEN) >= 0:
                continue  # Its echoes were zero only by chance.
            scale = label_x  # The row leaves (1, λZ/λX) on the vertex.
        # What a correction leaves on its own vertex is the label, so the row does not store it.
        set_entry(rows, solution_row, vertex, ZERO)
        scale_row(frontier.arithmetic, rows, solution_row, scale)
        clear_idle_pivots(frontier, solution_row)
        frontier.layer[vertex] = depth
        solved[solved_count] = vertex
        solved_count += 1


@routine
def _touches_pivot_alone(rows: Array, basis_row: int, pivot: int) -> bool:
    """Whether a basis vector touches no open vertex but its pivot. That entry is hidden while the row is searched."""
    set_entry(rows, basis_row, pivot, ZERO)
    is_alone = first_nonzero(rows, basis_row, OPEN) < 0
    set_entry(rows, basis_row, pivot, ONE)
    return is_alone


@routine
def _reduce_z_like(frontier: Frontier, vertex: int) -> None:
    """Write to the solution row of v what is left of e_v when it is focused, and reduced by the basis.

    That corrects v, up to a factor, if it touches no open vertex.
    """
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    terms = frontier.terms
    solution_row = frontier.solution_start + vertex
    copy_masked(rows, solution_row, ADJACENCY + vertex, IMAGE)
    # Focusing changes nothing at the pivots, which are open. So one combination can both focus and reduce.
    term_count = i64(0)
    for slot in range(frontier.counts[RANK]):
        basis_row = frontier.basis_start + slot
        focus_weight = entry(rows, basis_row, vertex)
        term_count = push_term(terms, term_count, frontier.focus_start + slot, negative(arithmetic, focus_weight))
        basis_weight = entry(rows, solution_row, frontier.pivots[slot])
        term_count = push_term(terms, term_count, basis_row, negative(arithmetic, basis_weight))
    add_terms(arithmetic, rows, solution_row, terms, term_count)
