"""The finder of Booth et al.: a fresh elimination for each layer, then focusing. O(n⁴).

Each unsolved vertex u gives one equation, which is a row of 2n columns:

- the *corrector column* s holds what the vertex s leaves on u when it has weight 1;
- the *demand column* n + v holds what the correctors of the vertex v must leave on u together.

A planar vertex v has the weight λX(v) in its own correction. That is known, so it is counted in v's demands, and
v is a corrector only once it is solved. A Pauli vertex is a corrector from the start, and an input never is.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.dense import Pivots, reduce_rows, submatrix
from fdgen.algebra.jit import each, i64, kernel_costing, routine, step, u32
from fdgen.algebra.rows import OFF, ON, copy_masked, copy_row, entry, keep_where_zero, new_rows, pack_row, set_entry
from fdgen.algebra.scalars import Arithmetic
from fdgen.finders.method import Method, WorstCase
from fdgen.model.flow import Flow
from fdgen.model.focusing import focus_valid
from fdgen.model.graph import INPUT, INTERNAL, OUTPUT, OpenGraph, field_of
from fdgen.model.vertices import DenseFields, DenseGraph, dense_fields


class _Equations(NamedTuple):
    """Packed rows, and the places among them. The rows below n are the copy that a layer's elimination works on."""

    n: int
    rows: Array
    start: int  # The equation of the vertex u is the row `start` + u.
    in_use: int  # The mask of the correctors' columns, and of the demand columns that are still to be met.
    scratch: int  # A mask that is worked out afresh wherever it is needed.


def _find(graph: OpenGraph) -> Flow | None:
    field = field_of(graph)
    full_correction = np.zeros((graph.n, graph.n), field.dtype)
    has_flow = _solve(field.arithmetic, dense_fields(graph), full_correction)
    if not has_flow:
        return None
    correction = submatrix(full_correction, graph.non_inputs, graph.non_outputs)
    return focus_valid(graph, correction, maximally_delayed=True)


LAYERED = Method(
    name="layered",
    on_matrix=_find,
    takes_pauli=True,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=False,
    is_counted=True,
    worst_case=WorstCase(with_fixed_outputs=4, with_outputs_in_proportion=4),
)


@kernel_costing(lambda arithmetic, fields, correction: 3 * correction.size, patience=2)
def _solve(arithmetic: Arithmetic, fields: DenseFields, correction: Array) -> bool:
    """Return whether there is a flow. If so, the zeroed n x n matrix `correction` is filled with an unfocused one."""
    graph = DenseGraph(*fields)
    n = len(graph.roles)
    rows = new_rows(arithmetic, 2 * n + 2, 2 * n)
    equations = _Equations(n=n, rows=rows, start=n, in_use=2 * n, scratch=2 * n + 1)
    unsolved = np.empty(n, np.int64)
    unsolved_count = _set_up(graph, equations, unsolved)

    correctors = np.empty(n, np.int64)
    pivots = Pivots(columns=np.empty(n, np.int64), origins=np.zeros(n, np.int64))  # Nothing here reads the origins.
    while unsolved_count > 0:
        corrector_count = _copy_system(equations, unsolved[:unsolved_count], correctors)
        rank = reduce_rows(arithmetic, rows, unsolved_count, correctors[:corrector_count], pivots)
        left_count = _take_solutions(graph, equations, pivots.columns[:rank], unsolved[:unsolved_count], correction)
        if left_count == unsolved_count:
            return False
        unsolved_count = left_count
    return True


@step
def _set_up(graph: DenseGraph, equations: _Equations, unsolved: Array) -> int:
    """Write the equations and the mask of the columns in use. List the measured vertices, and return how many."""
    n = equations.n
    rows = equations.rows
    minus_own_weights = np.zeros(n, np.int64)
    for vertex in range(n):
        if not graph.is_pauli[vertex]:
            minus_own_weights[vertex] = -graph.labels[vertex, 0] % graph.d

    equation = np.empty(2 * n, np.int64)
    measured_count = i64(0)
    for vertex, role in enumerate(graph.roles):
        is_corrector = role == OUTPUT or (role == INTERNAL and graph.is_pauli[vertex])
        if is_corrector:
            set_entry(rows, equations.in_use, vertex, ON)
        if role & OUTPUT:
            continue
        _write_equation(graph, vertex, minus_own_weights, equation)
        pack_row(rows, equations.start + vertex, equation)
        # A Z-like input would need a weight in its own correction, which no input has. So it is never solved.
        is_z_like_input = role == INPUT and minus_own_weights[vertex] != 0
        if not is_z_like_input:
            set_entry(rows, equations.in_use, n + vertex, ON)
        unsolved[measured_count] = vertex
        measured_count += 1
    return measured_count


@routine
def _write_equation(graph: DenseGraph, vertex: int, minus_own_weights: Array, equation: Array) -> None:
    """The equation of a planar vertex u is about the Z part (Gc)[u]. A Pauli one's is about λX (Gc)[u] - λZ c[u]."""
    n = len(graph.roles)
    d = graph.d
    is_pauli = graph.is_pauli[vertex]
    label_x = graph.labels[vertex, 0]
    label_z = graph.labels[vertex, 1]
    edge_weights = graph.adjacency[vertex]
    effects = equation[:n]
    demands = equation[n:]
    for other in each(n):
        effect = i64(edge_weights[other])
        if is_pauli:
            effect = label_x * effect % d
        effects[other] = effect
        # The correctors of another vertex must cancel what that vertex's own weight leaves here.
        demands[other] = u32(effect * minus_own_weights[other]) % u32(d)
    if is_pauli:
        effects[vertex] = -label_z % d
        demands[vertex] = 1
    else:
        demands[vertex] = label_z


@step
def _copy_system(equations: _Equations, unsolved: Array, correctors: Array) -> int:
    """Copy the unsolved vertices' equations to the first rows. List and count the correctors that act on them."""
    rows = equations.rows
    empty_columns = equations.scratch
    copy_row(rows, empty_columns, equations.in_use)
    for row, vertex in enumerate(unsolved):
        copy_masked(rows, row, equations.start + vertex, equations.in_use)
        keep_where_zero(rows, empty_columns, row)

    corrector_count = 0
    for vertex in range(equations.n):
        is_in_use_and_not_empty = entry(rows, equations.in_use, vertex) != entry(rows, empty_columns, vertex)
        # The vertex is written in either case, since a branch here would often be mispredicted.
        correctors[corrector_count] = vertex
        corrector_count += i64(is_in_use_and_not_empty)
    return corrector_count


@step
def _take_solutions(graph: DenseGraph, equations: _Equations, pivots: Array, unsolved: Array, correction: Array) -> int:
    """Read a layer's corrections from the reduced system, and make its vertices correctors. Count those left."""
    n = equations.n
    rows = equations.rows
    # A row without a pivot has no corrector left in it. So a demand can be met only if it is zero in all such rows.
    solvable = equations.scratch
    copy_row(rows, solvable, equations.in_use)
    for row in range(len(pivots), len(unsolved)):
        keep_where_zero(rows, solvable, row)

    left_count = i64(0)
    for vertex in unsolved:
        demand_column = n + vertex
        if not entry(rows, solvable, demand_column):
            unsolved[left_count] = vertex  # Those that are left move to the front of their list.
            left_count += 1
            continue
        _read_correction(rows, pivots, demand_column, correction[:, vertex])
        if not graph.is_pauli[vertex]:
            correction[vertex, vertex] = graph.labels[vertex, 0]
        set_entry(rows, equations.in_use, demand_column, OFF)
        if not graph.roles[vertex] & INPUT:
            set_entry(rows, equations.in_use, vertex, ON)
    return left_count


@routine
def _read_correction(rows: Array, pivots: Array, demand_column: int, weights: Array) -> None:
    """In the reduced system, a demand column holds the weight of each row's pivot."""
    for row, corrector in enumerate(pivots):
        weights[corrector] = entry(rows, row, demand_column)
