"""The layers of any graph, with or without flow, and with or without Pauli vertices. O(n³).

A vertex v can be measured last among a set U when Mc = e_v and Nc = 0 have a solution on the rows of U.
A *dependency* is a linear combination of those rows of M and N that is zero. There is a solution exactly when
no dependency involves v's row of M. So the search keeps a basis of the dependencies, and narrows it as U shrinks.
"""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.dense import null_space
from fdgen.algebra.jit import i64, kernel, routine
from fdgen.algebra.rows import add_multiple, copy_row, keep_where_zero
from fdgen.algebra.rows_dense_storage import entry, new_rows, pack_row, set_entry
from fdgen.algebra.rows_finders_masks import OFF, ON
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal, times
from fdgen.finders.outcomes import UNSOLVED
from fdgen.model.flow_flow_building import vertex_layers
from fdgen.model.graph import OpenGraph, field_of
from fdgen.model.matrices_flow_demands import demand_matrices


def stalled_layers(graph: OpenGraph) -> Array:
    """The maximally delayed layers, with -1 on the stalled set: the vertices that can never be solved."""
    measured_layers = _peel(field_of(graph).arithmetic, _dependencies(graph))
    return vertex_layers(graph, measured_layers)


def _dependencies(graph: OpenGraph) -> Array:
    """A basis of the dependencies, one to a row. There is a column for each row of M, and then for each row of N."""
    m_above_n = np.vstack(demand_matrices(graph))
    as_columns = null_space(field_of(graph), m_above_n.T)
    return np.ascontiguousarray(as_columns.T)


@kernel
def _peel(arithmetic: Arithmetic, dependencies: Array) -> Array:
    """The layers of the measured vertices, from a basis of the dependencies among all the rows of M and N."""
    dependency_count = len(dependencies)
    size = dependencies.shape[1] // 2
    # The packed rows are the dependencies, and then two masks of vertices.
    rows = new_rows(arithmetic, dependency_count + 2, 2 * size)
    unsolved = dependency_count
    solvable = dependency_count + 1
    for row in range(dependency_count):
        pack_row(rows, row, dependencies[row])
    layer = np.empty(size, np.int32)
    for vertex in range(size):
        layer[vertex] = UNSOLVED
        set_entry(rows, unsolved, vertex, ON)

    for depth in range(1, size + 1):
        copy_row(rows, solvable, unsolved)
        for row in range(dependency_count):
            keep_where_zero(rows, solvable, row)
        solved_count = 0
        for vertex in range(size):
            if entry(rows, solvable, vertex):
                layer[vertex] = depth
                solved_count += 1
                set_entry(rows, unsolved, vertex, OFF)
                # No dependency involves the vertex's row of M, so only its row of N has to be taken out.
                dependency_count = _leave_out(arithmetic, rows, dependency_count, size + vertex)
        if solved_count == 0:
            break
    return layer


@routine
def _leave_out(arithmetic: Arithmetic, rows: Array, dependency_count: int, column: int) -> int:
    """Narrow the basis to the dependencies that are zero in this column, and return how many rows it then has."""
    pivot_row = i64(0)
    while pivot_row < dependency_count and entry(rows, pivot_row, column) == 0:
        pivot_row += 1
    if pivot_row == dependency_count:
        return dependency_count

    scale = negative(arithmetic, reciprocal(arithmetic, entry(rows, pivot_row, column)))
    for row in range(pivot_row + 1, dependency_count):
        factor = times(arithmetic, entry(rows, row, column), scale)
        add_multiple(arithmetic, rows, row, factor, pivot_row)
    # Only the pivot row is still not zero in the column. The last row takes its place.
    last_row = dependency_count - 1
    copy_row(rows, pivot_row, last_row)
    return dependency_count - 1
