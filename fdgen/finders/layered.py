"""The finder of Booth et al.: a fresh elimination for each layer, then focusing. O(n⁴).

Each unsolved vertex u gives one equation. Its row has what each corrector leaves on u, and after
those n columns, what each vertex's correction must leave there.
"""

import numpy as np

from fdgen.algebra.elimination import eliminate
from fdgen.algebra.jit import Array, each, i64, kernel_costing, routine, step, u32
from fdgen.algebra.rows import copy_masked, copy_row, keep_where_zero
from fdgen.algebra.scalars import Arithmetic
from fdgen.algebra.storage import entry, new_rows, pack_row, set_entry
from fdgen.model.flow import Flow
from fdgen.model.focusing import focus_valid
from fdgen.model.graph import INPUT, OUTPUT, OpenGraph, field_of, pauli_mask, roles_of, submatrix

_OFF, _ON = i64(0), i64(-1)


def find_layered(graph: OpenGraph) -> Flow | None:
    field = field_of(graph)
    correction = np.zeros((graph.n, graph.n), field.dtype)
    if not _solve(field.arithmetic, graph.adjacency, graph.labels, roles_of(graph), pauli_mask(graph), correction):
        return None
    return focus_valid(graph, submatrix(correction, graph.non_inputs, graph.non_outputs))


@kernel_costing(lambda arithmetic, adjacency, *_: 3 * adjacency.size, patience=2)
def _solve(
    arithmetic: Arithmetic, adjacency: Array, labels: Array, roles: Array, is_pauli: Array, correction: Array
) -> bool:
    """Rows below n are a layer's system, and the next n all equations. Then come two masks."""
    n = len(roles)
    rows, unsolved, in_use, spare = new_rows(arithmetic, 2 * n + 2, 2 * n), np.empty(n, np.int64), 2 * n, 2 * n + 1
    correctors, pivots, origins = np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n, np.int64)
    left = _set_up(arithmetic.d, adjacency, labels, roles, is_pauli, rows, unsolved)
    while left:
        copy_row(rows, spare, in_use)
        for row in range(left):
            copy_masked(rows, row, n + unsolved[row], in_use)
            keep_where_zero(rows, spare, row)
        count = 0
        for vertex in range(n):
            correctors[count] = vertex
            count += entry(rows, in_use, vertex) != entry(rows, spare, vertex)
        rank = eliminate(arithmetic, rows, left, correctors[:count], pivots, origins)
        copy_row(rows, spare, in_use)
        for row in range(rank, left):
            keep_where_zero(rows, spare, row)
        before, left = left, i64(0)
        for vertex in unsolved[:before]:
            if entry(rows, spare, n + vertex):
                _take_solution(rows, pivots[:rank], vertex, correction)
                if not is_pauli[vertex]:
                    correction[vertex, vertex] = labels[vertex, 0]
                set_entry(rows, in_use, n + vertex, _OFF)
                set_entry(rows, in_use, vertex, _OFF if roles[vertex] & INPUT else _ON)
            else:
                unsolved[left], left = vertex, left + 1
        if left == before:
            return False
    return True


@step
def _set_up(
    d: int, adjacency: Array, labels: Array, roles: Array, is_pauli: Array, rows: Array, unsolved: Array
) -> int:
    """Write the equations and the mask of the columns in use. Lists the measured vertices, and counts them."""
    n, count = len(roles), i64(0)
    line, minus_x = np.empty(2 * n, np.int64), np.zeros(n, np.int64)
    for vertex in range(n):
        minus_x[vertex] = 0 if is_pauli[vertex] else -labels[vertex, 0] % d
    for vertex, role in enumerate(roles):
        x, z = labels[vertex, 0], labels[vertex, 1]
        set_entry(rows, 2 * n, vertex, _ON if role == OUTPUT or (is_pauli[vertex] and not role) else _OFF)
        if role < OUTPUT:
            for other in each(n):
                line[other] = x * adjacency[vertex][other] % d if is_pauli[vertex] else adjacency[vertex][other]
                line[n:][other] = u32(line[other] * minus_x[other]) % u32(d)
            line[vertex], line[n + vertex] = (-z % d, 1) if is_pauli[vertex] else (0, z)
            pack_row(rows, n + vertex, line)
            set_entry(rows, 2 * n, n + vertex, _OFF if role and minus_x[vertex] else _ON)
            unsolved[count], count = vertex, count + 1
    return count


@routine
def _take_solution(rows: Array, pivots: Array, vertex: int, correction: Array) -> None:
    for row, corrector in enumerate(pivots):
        correction[corrector, vertex] = entry(rows, row, len(correction) + vertex)
