"""From focused corrections, one to a packed row, to the matrices C and NC.

A correction is a row here and a column there, so this is a transposition. It is done in strips of a few vertices.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compiling.jit import i64, routine, step, u64
from fdgen.algebra.dense.storage import entry
from fdgen.algebra.scalars import scale_into
from fdgen.model.graph.roles import INPUT, OUTPUT

_STRIP = 64  # This many vertices are transposed together, so that each cache line is read once.


class FocusedRows(NamedTuple):
    """The focused correction c of each measured vertex v, as the packed row `start` + v.

    The row holds one free number for each other vertex u: (Gc)[u] if u is Z-like, and otherwise c[u].
    At v itself it holds zero.
    """

    rows: Array
    start: int


class FlowMatrices(NamedTuple):
    """C and NC. C has a row for each non-input, and NC one for each non-output."""

    correction: Array
    order_matrix: Array


@step
def assemble(d: int, labels: Array, roles: Array, focused: FocusedRows, matrices: FlowMatrices) -> None:
    """Fill in both matrices. C must come zeroed."""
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

    # The strip is written by columns. Were its width a multiple of 128, a column would crowd into a few cache sets.
    padded_width = measured_count | 64
    strip = np.empty((min(n, _STRIP), padded_width), correction.dtype)

    among_non_inputs = 0
    among_measured = 0
    for vertex, role in enumerate(roles):
        if vertex % _STRIP == 0:
            _transpose(focused.rows, source_rows, vertex, min(_STRIP, n - vertex), strip)
        free_numbers = strip[vertex % _STRIP]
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


@routine
def _transpose(rows: Array, source_rows: Array, first_vertex: int, height: int, strip: Array) -> None:
    """Give the strip a row for each of `height` vertices, which holds that vertex's entry of every source row."""
    for block_start in range(0, len(source_rows), _STRIP):
        block_stop = min(len(source_rows), block_start + _STRIP)
        for offset in range(height):
            for column in range(block_start, block_stop):
                strip[offset, u64(column)] = entry(rows, source_rows[u64(column)], first_vertex + offset)
