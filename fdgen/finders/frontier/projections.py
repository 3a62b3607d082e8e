"""Random projections that point out the Z-like vertices worth trying.

A Z-like vertex can be solved when its row of G lies in the span of the basis on the open vertices.
Then every y that annihilates the basis has (Gy)[v] = 0. Otherwise each y does so with probability 1/d.
"""

from fdgen.algebra.jit import Array, i64, routine, step
from fdgen.algebra.rows import add_multiple, add_terms, copy_row, keep_where_zero, push_term
from fdgen.algebra.scalars import negative, times
from fdgen.algebra.storage import entry, set_entry
from fdgen.algebra.streams import below
from fdgen.finders.frontier.state import ADJACENCY, CANDIDATES, DIRECTION, OPEN, RANK, WAITING, WAITING_COUNT, Frontier

_CACHED_ROWS = 32  # Rows of G that stay in cache while every projection reads them.


@routine
def draw_projections(frontier: Frontier, stream: Array) -> None:
    arithmetic, rows, n = frontier.arithmetic, frontier.rows, len(frontier.roles)
    if frontier.counts[WAITING_COUNT] == 0:
        return
    for start in range(0, n, _CACHED_ROWS):
        for projection in range(frontier.projections):
            count = i64(0)
            for vertex in range(start, min(n, start + _CACHED_ROWS)):
                if entry(rows, OPEN, vertex):
                    value = below(stream, arithmetic.d)
                    set_entry(frontier.probes, vertex, projection, value)
                    count = push_term(frontier.terms, count, ADJACENCY + vertex, value)
            add_terms(arithmetic, rows, frontier.echoes + projection, frontier.terms, count)


@step
def mark_z_like_candidates(frontier: Frontier) -> None:
    copy_row(frontier.rows, CANDIDATES, WAITING)
    if frontier.counts[WAITING_COUNT]:
        for projection in range(frontier.projections):
            keep_where_zero(frontier.rows, CANDIDATES, frontier.echoes + projection)


@step
def annihilate_corrector(frontier: Frontier, corrector: int, pivot: int, scale: int) -> None:
    """Make each y annihilate the corrector's row of G, which after reduction is 1/scale at `pivot`."""
    if frontier.counts[WAITING_COUNT]:
        for projection in range(frontier.projections):
            amount = times(frontier.arithmetic, entry(frontier.rows, frontier.echoes + projection, corrector), scale)
            set_entry(frontier.probes, len(frontier.roles), projection, amount)
        _subtract_direction(frontier, pivot)


@step
def annihilate_vertex(frontier: Frontier, vertex: int) -> None:
    """Make each y zero at a vertex that is being closed, and is no pivot."""
    if frontier.counts[WAITING_COUNT]:
        copy_row(frontier.probes, len(frontier.roles), vertex)
        _subtract_direction(frontier, vertex)


@routine
def _subtract_direction(frontier: Frontier, vertex: int) -> None:
    """From each y take a multiple of the annihilator that is 1 at `vertex` and otherwise lies on the pivots.

    The multiples stand in the spare last row of `probes`.
    """
    arithmetic, rows, probes, amounts = (frontier.arithmetic, frontier.rows, frontier.probes, len(frontier.roles))
    count = i64(0)
    for slot in range(frontier.counts[RANK]):
        pivot, weight = frontier.pivots[slot], entry(rows, frontier.basis + slot, vertex)
        add_multiple(arithmetic, probes, pivot, weight, amounts)
        count = push_term(frontier.terms, count, ADJACENCY + pivot, negative(arithmetic, weight))
    add_multiple(arithmetic, probes, vertex, arithmetic.d - 1, amounts)
    copy_row(rows, DIRECTION, ADJACENCY + vertex)
    add_terms(arithmetic, rows, DIRECTION, frontier.terms, count)
    for projection in range(frontier.projections):
        amount = negative(arithmetic, entry(probes, amounts, projection))
        add_multiple(arithmetic, rows, frontier.echoes + projection, amount, DIRECTION)
