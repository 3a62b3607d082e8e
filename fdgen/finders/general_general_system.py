"""The linear system [N F | N C0 | 1] from which Algorithm 2 finds P, a layer at a time.

The system starts with one equation for each measured vertex. A vertex v can be solved when some x makes
N F x + N C0 e_v zero in the equations of all the unsolved vertices. That x is v's column of P.

The first block is kept in echelon form while the equations of solved vertices are taken out, so that no layer needs
a fresh elimination. The third block records which of the original equations each row is made of.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.dense_dense_gauss_jordan import Pivots, reduce_rows
from fdgen.algebra.jit import i64, kernel, routine, step
from fdgen.algebra.rows import add_multiple, copy_row, keep_where_zero, scale_row
from fdgen.algebra.rows_dense_storage import entry, new_rows, pack_row, set_entry
from fdgen.algebra.rows_finders_masks import OFF, ON
from fdgen.algebra.scalars import Arithmetic, negative, plus, reciprocal, times


class _System(NamedTuple):
    """The first `size` packed rows are the working system. The next `size` keep the original equations.

    A vertex v has the column `unknowns` + v in the second block, and `unknowns` + `size` + v in the third.
    """

    arithmetic: Arithmetic
    rows: Array
    size: int  # The number of measured vertices.
    unknowns: int  # The width of the first block.
    order: Array  # The working rows from top to bottom. Reordering them here moves no data.
    lead: Array  # For each working row, the column of its leading 1, or `unknowns` if its first block is zero.
    # The rows of two masks, which mark vertices by their columns in the second block.
    unsolved: int
    solvable: int


@kernel
def solve_layers(arithmetic: Arithmetic, blocks: Array) -> tuple[Array, Array]:
    """P and the layers, given the first two blocks. A vertex that cannot be solved stays in layer 0."""
    size = len(blocks)
    unknowns = blocks.shape[1] - size
    rows = new_rows(arithmetic, 2 * size + 2, unknowns + 2 * size)
    system = _System(
        arithmetic=arithmetic,
        rows=rows,
        size=size,
        unknowns=unknowns,
        order=np.empty(size, np.int64),
        lead=np.empty(size, np.int64),
        unsolved=2 * size,
        solvable=2 * size + 1,
    )
    _set_up(system, blocks)

    choice = np.zeros((unknowns, size), blocks.dtype)
    layers = np.zeros(size, np.int32)
    for depth in range(1, size + 1):
        _mark_solvable(system)
        solved_count = 0
        for vertex in range(size):
            if entry(rows, system.solvable, unknowns + vertex):
                _back_substitute(system, vertex, choice)
                layers[vertex] = depth
                solved_count += 1
        if solved_count == 0:
            break
        # The equations go only after the whole layer is solved, since its vertices must not touch each other.
        for vertex in range(size):
            if layers[vertex] == depth:
                set_entry(rows, system.unsolved, unknowns + vertex, OFF)
                _remove_equation(system, vertex)
    return choice, layers


@step
def _set_up(system: _System, blocks: Array) -> None:
    """Write the equations, keep a copy of them, and bring the working rows to echelon form."""
    rows = system.rows
    size = system.size
    unknowns = system.unknowns
    for vertex in range(size):
        pack_row(rows, vertex, blocks[vertex])
        set_entry(rows, vertex, unknowns + size + vertex, i64(1))
        copy_row(rows, size + vertex, vertex)
        set_entry(rows, system.unsolved, unknowns + vertex, ON)
        system.lead[vertex] = unknowns
    # This sets `lead` for the rows that get a pivot. It moves the rows themselves, and uses `order` only as scratch.
    reduce_rows(system.arithmetic, rows, size, np.arange(unknowns), Pivots(columns=system.lead, origins=system.order))
    for row in range(size):
        system.order[row] = row


@routine
def _mark_solvable(system: _System) -> None:
    """Mark the unsolved vertices whose column is zero in every row that has no unknown left in it."""
    copy_row(system.rows, system.solvable, system.unsolved)
    for row in range(system.size):
        if system.lead[row] == system.unknowns:
            keep_where_zero(system.rows, system.solvable, row)


@routine
def _back_substitute(system: _System, vertex: int, choice: Array) -> None:
    """Solve (first block) x + (the vertex's column of the second block) = 0, with the free unknowns at 0.

    The solution goes to the vertex's column of `choice`, which must be zero.
    """
    arithmetic = system.arithmetic
    rows = system.rows
    unknowns = system.unknowns
    most_pivots = min(system.size, unknowns)
    for position in range(most_pivots - 1, -1, -1):
        row = system.order[position]
        lead = system.lead[row]
        if lead == unknowns:
            continue
        total = entry(rows, row, unknowns + vertex)
        for column in range(lead + 1, unknowns):
            term = times(arithmetic, entry(rows, row, column), i64(choice[column, vertex]))
            total = plus(arithmetic, total, term)
        choice[lead, vertex] = negative(arithmetic, total)


@routine
def _remove_equation(system: _System, vertex: int) -> None:
    """Bring the system to a form that it could have had without this vertex's equation.

    The lowest row that holds the equation clears it from the rows above, whose leading entries so stay as they are.
    The original equation is then subtracted from that one row.
    """
    arithmetic = system.arithmetic
    rows = system.rows
    order = system.order
    share_column = system.unknowns + system.size + vertex  # It says how much of the equation each row holds.
    position = system.size - 1
    while entry(rows, order[position], share_column) == 0:
        position -= 1
    lowest = order[position]

    minus_share = negative(arithmetic, entry(rows, lowest, share_column))
    scale = reciprocal(arithmetic, minus_share)
    for row in order[:position]:
        factor = times(arithmetic, entry(rows, row, share_column), scale)
        add_multiple(arithmetic, rows, row, factor, lowest)

    original = system.size + vertex
    add_multiple(arithmetic, rows, lowest, minus_share, original)
    _reduce_by_others(system, lowest)
    _move_into_place(system, position)


@routine
def _reduce_by_others(system: _System, changed: int) -> None:
    """Clear the one changed row at the leading entries of the others, and give it a leading 1 if anything is left."""
    arithmetic = system.arithmetic
    rows = system.rows
    unknowns = system.unknowns
    for row in system.order:
        if row != changed and system.lead[row] < unknowns:
            factor = negative(arithmetic, entry(rows, changed, system.lead[row]))
            add_multiple(arithmetic, rows, changed, factor, row)

    lead = i64(0)
    while lead < unknowns and entry(rows, changed, lead) == 0:
        lead += 1
    system.lead[changed] = lead
    if lead < unknowns:
        scale_row(arithmetic, rows, changed, reciprocal(arithmetic, entry(rows, changed, lead)))


@routine
def _move_into_place(system: _System, position: int) -> None:
    """Move the row at this position up or down, until the rows are sorted by their leading columns again."""
    order = system.order
    lead = system.lead
    moved = order[position]
    while position > 0 and lead[order[position - 1]] > lead[moved]:
        order[position] = order[position - 1]
        position -= 1
    while position < system.size - 1 and lead[order[position + 1]] < lead[moved]:
        order[position] = order[position + 1]
        position += 1
    order[position] = moved
