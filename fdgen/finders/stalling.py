"""The layers of any graph, flow or no flow, Pauli vertices or none. O(n³).

A vertex v can be measured last among U when Mc = e_v and Nc = 0 have a solution on the rows of U. That
is so exactly when no dependency among those rows of M and N involves v's row of M.
"""

import numpy as np

from fdgen.algebra.elimination import null_space
from fdgen.algebra.jit import Array, i64, kernel, routine
from fdgen.algebra.rows import add_multiple, copy_row, keep_where_zero
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal, times
from fdgen.algebra.storage import entry, new_rows, pack_row, set_entry
from fdgen.model.flow import vertex_layers
from fdgen.model.graph import OpenGraph, field_of
from fdgen.model.matrices import demand_matrices


def stalled_layers(graph: OpenGraph) -> Array:
    """The maximally delayed layers, with -1 on the stalled set."""
    field = field_of(graph)
    dependencies = null_space(field, np.vstack(demand_matrices(graph)).T)
    return vertex_layers(graph, _peel(field.arithmetic, np.ascontiguousarray(dependencies.T)))


@kernel
def _peel(arithmetic: Arithmetic, dependencies: Array) -> Array:
    count, size = len(dependencies), dependencies.shape[1] // 2
    rows, layer = new_rows(arithmetic, count + 2, 2 * size), np.empty(size, np.int32)
    unsolved, free = count, count + 1
    for row in range(count):
        pack_row(rows, row, dependencies[row])
    for vertex in range(size):
        layer[vertex] = -1
        set_entry(rows, unsolved, vertex, i64(-1))
    for depth in range(1, size + 1):
        copy_row(rows, free, unsolved)
        for row in range(count):
            keep_where_zero(rows, free, row)
        found = 0
        for vertex in range(size):
            if entry(rows, free, vertex):
                layer[vertex], found = depth, found + 1
                set_entry(rows, unsolved, vertex, i64(0))
                count = _without(arithmetic, rows, count, size + vertex)
        if found == 0:
            break
    return layer


@routine
def _without(arithmetic: Arithmetic, rows: Array, count: int, column: int) -> int:
    """Keep the dependencies that leave this row of N out, and return how many span them."""
    for pivot in range(count):
        if entry(rows, pivot, column):
            scale = negative(arithmetic, reciprocal(arithmetic, entry(rows, pivot, column)))
            for row in range(pivot + 1, count):
                add_multiple(arithmetic, rows, row, times(arithmetic, entry(rows, row, column), scale), pivot)
            copy_row(rows, pivot, count - 1)
            return count - 1
    return count
