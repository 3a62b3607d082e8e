"""Keeping the frontier's basis reduced as vertices close. Each change takes O(k) row operations, for k outputs.

state.py defines the terms. Whatever changes the basis also changes the focus rows, so that the sum over the slots j
of basis[j][v] * focus[j] stays what must be subtracted from e_v to focus it.
"""

from fdgen.algebra.jit import i64, routine, step
from fdgen.algebra.rows import add_multiple, add_terms, copy_masked, copy_row, first_nonzero, push_term, scale_row
from fdgen.algebra.rows_dense_storage import entry, set_entry
from fdgen.algebra.rows_finders_masks import OFF
from fdgen.algebra.scalars import negative, reciprocal
from fdgen.finders.frontier_frontier_projections import annihilate_new_vector, annihilate_vertex
from fdgen.finders.frontier_frontier_state import (
    ADJACENCY,
    IDLE_COUNT,
    IMAGE,
    NEW_FOCUS,
    NEW_VECTOR,
    ONE,
    OPEN,
    RANK,
    WAITING,
    WAITING_COUNT,
    ZERO,
    Frontier,
)

NO_SLOT = i64(-1)


@step
def slot_of(frontier: Frontier, vertex: int) -> int:
    """The slot of the basis vector whose pivot is this vertex, or NO_SLOT."""
    for slot in range(frontier.counts[RANK]):
        if frontier.pivots[slot] == vertex:
            return slot
    return NO_SLOT


@routine
def add_corrector(frontier: Frontier, vertex: int, slot: int) -> None:
    """Let a vertex v correct others: focus e_v, reduce it by the basis, and keep what is left of it.

    The vertex is either an output, with NO_SLOT, or a solved X-like vertex, with the slot whose pivot it is.
    The outputs all come before any vertex is closed. So they need no focusing, and NEW_FOCUS is still zero for them.
    """
    rows = frontier.rows
    set_entry(rows, OPEN, vertex, OFF)
    set_entry(rows, IMAGE, vertex, OFF)
    copy_masked(rows, NEW_VECTOR, ADJACENCY + vertex, IMAGE)
    if slot != NO_SLOT:
        # Only this slot's vector touches its pivot, so the sum that focuses e_v is this slot's focus row alone.
        minus_one = frontier.arithmetic.d - 1
        add_multiple(frontier.arithmetic, rows, NEW_VECTOR, minus_one, frontier.focus_start + slot)
        # The slot's vector corrects v. It leaves the basis, and serves to cancel what later correctors leave on v.
        copy_row(rows, NEW_FOCUS, frontier.basis_start + slot)
        set_entry(rows, NEW_FOCUS, vertex, ZERO)  # This place stores c[v] once v is closed.
        _drop_slot(frontier, slot)
    set_entry(rows, NEW_VECTOR, vertex, ONE)
    _reduce_new_vector(frontier)

    pivot = first_nonzero(rows, NEW_VECTOR, OPEN)
    if pivot < 0:
        _keep_as_idle(frontier, NEW_VECTOR, vertex)
        return
    annihilate_new_vector(frontier, vertex, pivot)
    new_slot = frontier.counts[RANK]
    frontier.counts[RANK] += 1
    copy_row(rows, frontier.basis_start + new_slot, NEW_VECTOR)
    copy_row(rows, frontier.focus_start + new_slot, NEW_FOCUS)
    _set_pivot(frontier, new_slot, pivot)


@step
def _reduce_new_vector(frontier: Frontier) -> None:
    """Subtract basis vectors until NEW_VECTOR is zero at their pivots. Their focus rows gain as much of NEW_FOCUS."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    term_count = i64(0)
    for slot in range(frontier.counts[RANK]):
        weight = entry(rows, NEW_VECTOR, frontier.pivots[slot])
        term_count = push_term(frontier.terms, term_count, frontier.basis_start + slot, negative(arithmetic, weight))
        add_multiple(arithmetic, rows, frontier.focus_start + slot, weight, NEW_FOCUS)
    add_terms(arithmetic, rows, NEW_VECTOR, frontier.terms, term_count)


@routine
def close_z_like(frontier: Frontier, vertex: int) -> None:
    """A solved Z-like vertex adds nothing to the span of the basis. It only stops being a constraint."""
    rows = frontier.rows
    set_entry(rows, OPEN, vertex, OFF)
    set_entry(rows, WAITING, vertex, OFF)
    frontier.counts[WAITING_COUNT] -= 1
    slot = slot_of(frontier, vertex)
    if slot != NO_SLOT:
        # A pivot must be open, so this slot's vector needs another one.
        basis_row = frontier.basis_start + slot
        pivot = first_nonzero(rows, basis_row, OPEN)
        if pivot < 0:
            # The vector touched this vertex alone. So the probes, which annihilate it, are zero there already.
            _keep_as_idle(frontier, basis_row, vertex)
            _drop_slot(frontier, slot)
            return
        _set_pivot(frontier, slot, pivot)
    annihilate_vertex(frontier, vertex)


@routine
def clear_idle_pivots(frontier: Frontier, row: int) -> None:
    """Subtract idle vectors until the row is zero at their pivots. This makes a correction canonical."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    term_count = i64(0)
    for index in range(frontier.counts[IDLE_COUNT]):
        weight = entry(rows, row, frontier.idle_pivots[index])
        term_count = push_term(frontier.terms, term_count, frontier.idle_start + index, negative(arithmetic, weight))
    add_terms(arithmetic, rows, row, frontier.terms, term_count)


@step
def _keep_as_idle(frontier: Frontier, row: int, pivot: int) -> None:
    """Add a row to the idle vectors. It must touch no open vertex, and be 1 at this pivot."""
    clear_idle_pivots(frontier, row)
    index = frontier.counts[IDLE_COUNT]
    copy_row(frontier.rows, frontier.idle_start + index, row)
    frontier.idle_pivots[index] = pivot
    frontier.counts[IDLE_COUNT] += 1


@step
def _drop_slot(frontier: Frontier, slot: int) -> None:
    """Take a vector and its focus row out of the basis. Those of the last slot move into their place."""
    frontier.counts[RANK] -= 1
    last = frontier.counts[RANK]
    copy_row(frontier.rows, frontier.basis_start + slot, frontier.basis_start + last)
    copy_row(frontier.rows, frontier.focus_start + slot, frontier.focus_start + last)
    frontier.pivots[slot] = frontier.pivots[last]


@routine
def _set_pivot(frontier: Frontier, slot: int, pivot: int) -> None:
    """Make a slot's vector 1 at the pivot, and the other basis vectors 0. The focus rows take the inverse steps."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    basis_row = frontier.basis_start + slot
    focus_row = frontier.focus_start + slot

    leading = entry(rows, basis_row, pivot)
    scale_row(arithmetic, rows, basis_row, reciprocal(arithmetic, leading))
    scale_row(arithmetic, rows, focus_row, leading)

    term_count = i64(0)
    for other in range(frontier.counts[RANK]):
        if other != slot:
            other_row = frontier.basis_start + other
            weight = entry(rows, other_row, pivot)
            add_multiple(arithmetic, rows, other_row, negative(arithmetic, weight), basis_row)
            term_count = push_term(frontier.terms, term_count, frontier.focus_start + other, weight)
    add_terms(arithmetic, rows, focus_row, frontier.terms, term_count)
    frontier.pivots[slot] = pivot
