"""From focused corrections, one to a packed row, to the matrices C and NC.

A correction is a row here and a column there, so this is a transposition. It is done in strips of a few vertices.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, step
from fdgen.algebra.rows_dense_transposing import STRIP_HEIGHT, new_strip, unpack_columns
from fdgen.algebra.scalars import scale_into
from fdgen.model.graph_graph_roles import INPUT, OUTPUT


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
