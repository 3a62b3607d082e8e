"""Random projections that point out the Z-like vertices that are worth trying. state.py defines the other terms.

A waiting vertex v can be solved when, on the open vertices, its row of G lies in the span of the basis.
A *probe* is a random vector y on the open vertices that *annihilates* the basis: its dot product with each basis
vector is zero. Its *echo* is Gy. If v can be solved, then every echo is zero at v. Otherwise each echo is zero
there with probability 1/d.

Each projection has one probe and its echo. The probes are the columns of `probes`, which has a row for each vertex.
One spare row after those holds an amount for each probe, for `_subtract_direction`. The echoes are rows of the
frontier's own matrix. Once no vertex is waiting, neither is kept up to date.
"""

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, routine, step
from fdgen.algebra.rows import add_multiple, add_terms, copy_row, keep_where_zero, push_term
from fdgen.algebra.rows_dense_storage import entry, set_entry
from fdgen.algebra.scalars import negative, reciprocal, times
from fdgen.algebra.streams import below
from fdgen.finders.frontier_frontier_state import (
    ADJACENCY,
    CACHED_ROWS,
    CANDIDATES,
    DIRECTION_ECHO,
    NEW_VECTOR,
    OPEN,
    RANK,
    WAITING,
    WAITING_COUNT,
    Frontier,
)


@routine
def draw_projections(frontier: Frontier, stream: Array) -> None:
    """Draw the probes and add up their echoes. The basis is still empty, so any vector annihilates it."""
    if frontier.counts[WAITING_COUNT] == 0:
        return
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    n = len(frontier.roles)
    # Every projection reads a few rows of G while they are in the cache, before any reads the next few.
    for start in range(0, n, CACHED_ROWS):
        stop = min(n, start + CACHED_ROWS)
        for projection in range(frontier.projection_count):
            term_count = i64(0)
            for vertex in range(start, stop):
                if entry(rows, OPEN, vertex):
                    value = below(stream, arithmetic.d)
                    set_entry(frontier.probes, vertex, projection, value)
                    term_count = push_term(frontier.terms, term_count, ADJACENCY + vertex, value)
            add_terms(arithmetic, rows, frontier.echo_start + projection, frontier.terms, term_count)


@step
def mark_z_like_candidates(frontier: Frontier) -> None:
    """Set CANDIDATES to the waiting vertices at which every echo is zero."""
    copy_row(frontier.rows, CANDIDATES, WAITING)
    if frontier.counts[WAITING_COUNT] > 0:
        for projection in range(frontier.projection_count):
            keep_where_zero(frontier.rows, CANDIDATES, frontier.echo_start + projection)


@step
def annihilate_new_vector(frontier: Frontier, corrector: int, pivot: int) -> None:
    """Make each probe annihilate NEW_VECTOR too, before that joins the basis with this pivot.

    On the open vertices, NEW_VECTOR is the corrector's row of G, less some basis vectors. So its dot product with
    a probe is the entry of that probe's echo at the corrector.
    """
    if frontier.counts[WAITING_COUNT] == 0:
        return
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    amounts_row = len(frontier.roles)
    # NEW_VECTOR is zero at the other pivots, so its dot product with the pivot's direction is its entry at the pivot.
    scale = reciprocal(arithmetic, entry(rows, NEW_VECTOR, pivot))
    for projection in range(frontier.projection_count):
        dot_product = entry(rows, frontier.echo_start + projection, corrector)
        set_entry(frontier.probes, amounts_row, projection, times(arithmetic, dot_product, scale))
    _subtract_direction(frontier, pivot)


@step
def annihilate_vertex(frontier: Frontier, vertex: int) -> None:
    """Make each probe zero at a vertex that is being closed, and that is no pivot."""
    if frontier.counts[WAITING_COUNT] == 0:
        return
    amounts_row = len(frontier.roles)
    copy_row(frontier.probes, amounts_row, vertex)
    _subtract_direction(frontier, vertex)


@routine
def _subtract_direction(frontier: Frontier, vertex: int) -> None:
    """From each probe subtract its amount of the vertex's direction, and change its echo to match.

    The *direction* of a vertex that is no pivot is the vector that annihilates the basis, is 1 at that vertex,
    and otherwise lies on the pivots. At each pivot it is minus the entry of that pivot's vector at the vertex.
    """
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    probes = frontier.probes
    amounts_row = len(frontier.roles)

    term_count = i64(0)
    for slot in range(frontier.counts[RANK]):
        pivot = frontier.pivots[slot]
        weight = entry(rows, frontier.basis_start + slot, vertex)
        add_multiple(arithmetic, probes, pivot, weight, amounts_row)
        term_count = push_term(frontier.terms, term_count, ADJACENCY + pivot, negative(arithmetic, weight))
    minus_one = arithmetic.d - 1
    add_multiple(arithmetic, probes, vertex, minus_one, amounts_row)

    copy_row(rows, DIRECTION_ECHO, ADJACENCY + vertex)
    add_terms(arithmetic, rows, DIRECTION_ECHO, frontier.terms, term_count)
    for projection in range(frontier.projection_count):
        amount = entry(probes, amounts_row, projection)
        add_multiple(arithmetic, rows, frontier.echo_start + projection, negative(arithmetic, amount), DIRECTION_ECHO)
