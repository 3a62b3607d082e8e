"""Keeping the frontier's basis reduced as vertices close. Each step takes O(k) row operations."""

from fdgen.algebra.jit import i64, routine, step
from fdgen.algebra.rows import add_multiple, add_terms, copy_masked, copy_row, first_nonzero, push_term, scale_row
from fdgen.algebra.scalars import negative, reciprocal
from fdgen.algebra.storage import entry, set_entry
from fdgen.finders.frontier.projections import annihilate_corrector, annihilate_vertex
from fdgen.finders.frontier.state import (
    ADJACENCY,
    IDLE_COUNT,
    IMAGE,
    OFF,
    ONE,
    OPEN,
    RANK,
    VECTOR,
    VECTOR_FOCUS,
    WAITING,
    WAITING_COUNT,
    Frontier,
)


@step
def slot_of(frontier: Frontier, vertex: int) -> int:
    """The basis vector whose pivot is this vertex, or -1."""
    for slot in range(frontier.counts[RANK]):
        if frontier.pivots[slot] == vertex:
            return slot
    return -1


@routine
def add_corrector(frontier: Frontier, vertex: int, slot: int) -> None:
    """Let an output (slot -1), or the solved X-like pivot of `slot`, correct others from now on."""
    arithmetic, rows = frontier.arithmetic, frontier.rows
    set_entry(rows, OPEN, vertex, OFF)
    set_entry(rows, IMAGE, vertex, OFF)
    copy_masked(rows, VECTOR, ADJACENCY + vertex, IMAGE)
    if slot >= 0:
        add_multiple(arithmetic, rows, VECTOR, arithmetic.d - 1, frontier.focus + slot)
        copy_row(rows, VECTOR_FOCUS, frontier.basis + slot)
        set_entry(rows, VECTOR_FOCUS, vertex, OFF)
        _drop(frontier, slot)
    set_entry(rows, VECTOR, vertex, ONE)
    count, rank = i64(0), frontier.counts[RANK]
    for other in range(rank):
        weight = entry(rows, VECTOR, frontier.pivots[other])
        count = push_term(frontier.terms, count, frontier.basis + other, negative(arithmetic, weight))
        add_multiple(arithmetic, rows, frontier.focus + other, weight, VECTOR_FOCUS)
    add_terms(arithmetic, rows, VECTOR, frontier.terms, count)
    pivot = first_nonzero(rows, VECTOR, OPEN)
    if pivot < 0:
        _keep_idle(frontier, VECTOR, vertex)
        return
    annihilate_corrector(frontier, vertex, pivot, reciprocal(arithmetic, entry(rows, VECTOR, pivot)))
    copy_row(rows, frontier.basis + rank, VECTOR)
    copy_row(rows, frontier.focus + rank, VECTOR_FOCUS)
    frontier.counts[RANK] += 1
    _set_pivot(frontier, rank, pivot)


@routine
def close_z_like(frontier: Frontier, vertex: int) -> None:
    """A solved Z-like vertex adds nothing to the span; it only stops being a constraint."""
    set_entry(frontier.rows, OPEN, vertex, OFF)
    set_entry(frontier.rows, WAITING, vertex, OFF)
    frontier.counts[WAITING_COUNT] -= 1
    slot = slot_of(frontier, vertex)
    if slot >= 0:
        pivot = first_nonzero(frontier.rows, frontier.basis + slot, OPEN)
        if pivot < 0:
            _keep_idle(frontier, frontier.basis + slot, vertex)
            _drop(frontier, slot)
            return
        _set_pivot(frontier, slot, pivot)
    annihilate_vertex(frontier, vertex)


@routine
def clear_idle_pivots(frontier: Frontier, row: int) -> None:
    """Subtract idle vectors until the row is zero at their pivots. This makes a correction canonical."""
    count = i64(0)
    for index in range(frontier.counts[IDLE_COUNT]):
        weight = negative(frontier.arithmetic, entry(frontier.rows, row, frontier.idle_pivots[index]))
        count = push_term(frontier.terms, count, frontier.idle + index, weight)
    add_terms(frontier.arithmetic, frontier.rows, row, frontier.terms, count)


@step
def _keep_idle(frontier: Frontier, row: int, pivot: int) -> None:
    clear_idle_pivots(frontier, row)
    index = frontier.counts[IDLE_COUNT]
    copy_row(frontier.rows, frontier.idle + index, row)
    frontier.idle_pivots[index] = pivot
    frontier.counts[IDLE_COUNT] += 1


@step
def _drop(frontier: Frontier, slot: int) -> None:
    frontier.counts[RANK] -= 1
    last = frontier.counts[RANK]
    copy_row(frontier.rows, frontier.basis + slot, frontier.basis + last)
    copy_row(frontier.rows, frontier.focus + slot, frontier.focus + last)
    frontier.pivots[slot] = frontier.pivots[last]


@routine
def _set_pivot(frontier: Frontier, slot: int, pivot: int) -> None:
    """Clear the pivot's column from the other basis vectors. The focus rows take the inverse steps."""
    arithmetic, rows, basis, focus = frontier.arithmetic, frontier.rows, frontier.basis, frontier.focus
    lead = entry(rows, basis + slot, pivot)
    scale_row(arithmetic, rows, basis + slot, reciprocal(arithmetic, lead))
    scale_row(arithmetic, rows, focus + slot, lead)
    count = i64(0)
    for other in range(frontier.counts[RANK]):
        if other != slot:
            weight = entry(rows, basis + other, pivot)
            add_multiple(arithmetic, rows, basis + other, negative(arithmetic, weight), basis + slot)
            count = push_term(frontier.terms, count, focus + other, weight)
    add_terms(arithmetic, rows, focus + slot, frontier.terms, count)
    frontier.pivots[slot] = pivot
