"""The frontier finder's walk from the outputs backwards, a layer at a time."""

import numpy as np

from fdgen.algebra.jit import Array, i64, kernel_costing, routine, step
from fdgen.algebra.rows import add_terms, copy_masked, copy_row, first_nonzero, push_term, scale_row
from fdgen.algebra.scalars import Arithmetic, negative
from fdgen.algebra.storage import entry, set_entry
from fdgen.finders.frontier.assembly import assemble
from fdgen.finders.frontier.basis import add_corrector, clear_idle_pivots, close_z_like, slot_of
from fdgen.finders.frontier.projections import draw_projections, mark_z_like_candidates
from fdgen.finders.frontier.state import ADJACENCY, CANDIDATES, IMAGE, OFF, ON, ONE, OPEN, RANK, Frontier, new_frontier
from fdgen.model.graph import INPUT, OUTPUT

# Any state will do, since the projections never change the answer.
_SEED = np.array([0x243F6A8885A308D3, 0x13198A2E03707344, 0x452821E638D01377, 1], np.uint64)


@kernel_costing(None, patience=4)
def search(
    arithmetic: Arithmetic,
    adjacency: Array,
    labels: Array,
    roles: Array,
    projections: int,
    correction: Array,
    order_matrix: Array,
    layer: Array,
) -> bool:
    """Fill in the layers and, when there is a flow, NC and the zeroed C."""
    frontier = new_frontier(arithmetic, adjacency, labels, roles, projections, layer)
    draw_projections(frontier, _SEED.copy())
    if _walk(frontier, np.empty(len(roles), np.int64)) < len(order_matrix):
        return False
    assemble(arithmetic.d, frontier.rows, frontier.solutions, labels, roles, correction, order_matrix)
    return True


@step
def _walk(frontier: Frontier, solved: Array) -> int:
    """Solve layers until none is left, and return how many vertices they hold."""
    for vertex, role in enumerate(frontier.roles):
        if role == OUTPUT:
            add_corrector(frontier, vertex, i64(-1))
    total, depth = 0, i64(1)
    while True:
        count = _solve_layer(frontier, depth, solved)
        if count == 0:
            return total
        for vertex in solved[:count]:
            if frontier.labels[vertex, 0]:
                close_z_like(frontier, vertex)
            elif not frontier.roles[vertex] & INPUT:
                add_corrector(frontier, vertex, slot_of(frontier, vertex))
        total, depth = total + count, depth + 1


@step
def _solve_layer(frontier: Frontier, depth: int, solved: Array) -> int:
    """Solve every vertex that can be measured last. Lists them in ascending order, and counts them."""
    rows, count = frontier.rows, 0
    mark_z_like_candidates(frontier)
    for slot in range(frontier.counts[RANK]):
        if _corrects_pivot(rows, frontier.labels, frontier.layer, frontier.basis + slot, frontier.pivots[slot]):
            set_entry(rows, CANDIDATES, frontier.pivots[slot], ON)
            copy_row(rows, frontier.solutions + frontier.pivots[slot], frontier.basis + slot)
    while True:
        vertex = first_nonzero(rows, CANDIDATES, CANDIDATES)
        if vertex < 0:
            return count
        set_entry(rows, CANDIDATES, vertex, OFF)
        x, z = frontier.labels[vertex, 0], frontier.labels[vertex, 1]
        if x == 0 or _solve_z_like(frontier, vertex):
            solution = frontier.solutions + vertex
            set_entry(rows, solution, vertex, OFF)
            scale_row(frontier.arithmetic, rows, solution, x if x else z)
            clear_idle_pivots(frontier, solution)
            frontier.layer[vertex], solved[count] = depth, vertex
            count += 1


@routine
def _corrects_pivot(rows: Array, labels: Array, layer: Array, row: int, pivot: int) -> bool:
    """Whether a basis vector corrects its pivot: an unsolved X-like vertex, and the only open one it touches."""
    if labels[pivot, 0] or layer[pivot] > 0:
        return False
    set_entry(rows, row, pivot, OFF)
    alone = first_nonzero(rows, row, OPEN) < 0
    set_entry(rows, row, pivot, ONE)
    return alone


@routine
def _solve_z_like(frontier: Frontier, vertex: int) -> bool:
    """Focus e_v and reduce it by the basis. It is a correction if nothing is left on the open vertices."""
    arithmetic, rows, terms = frontier.arithmetic, frontier.rows, frontier.terms
    solution, count = frontier.solutions + vertex, i64(0)
    copy_masked(rows, solution, ADJACENCY + vertex, IMAGE)
    for slot in range(frontier.counts[RANK]):
        basis, focus = frontier.basis + slot, frontier.focus + slot
        count = push_term(terms, count, focus, negative(arithmetic, entry(rows, basis, vertex)))
        count = push_term(terms, count, basis, negative(arithmetic, entry(rows, solution, frontier.pivots[slot])))
    add_terms(arithmetic, rows, solution, terms, count)
    return first_nonzero(rows, solution, OPEN) < 0
