"""The paper's Algorithm 2, for any number of inputs and outputs. O(n³).

Every right inverse of M is C0 + F P, where C0 is any one of them and the columns of F are a basis of ker M.
So the task is to choose a P for which N C0 + N F P has no cycle.

P is found a layer at a time, from the linear system [N F | N C0 | 1]. That starts with one equation for each measured
vertex. A vertex v can be solved when some x makes N F x + N C0 e_v zero in the equations of all the unsolved vertices.
That x is v's column of P.

The first block is kept in echelon form while the equations of solved vertices are taken out, so that no layer needs
a fresh elimination. The third block records which of the original equations each row is made of.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.dense import Pivots, matmul, reduce_rows, right_inverse_and_kernel, wide
from fdgen.algebra.fields import Field, as_elements, finite_field, whole_number
from fdgen.algebra.jit import i64, kernel, routine, step
from fdgen.algebra.rows import (
    OFF,
    ON,
    add_multiple,
    copy_row,
    entry,
    keep_where_zero,
    new_rows,
    pack_row,
    scale_row,
    set_entry,
)
from fdgen.algebra.scalars import Arithmetic, negative, plus, reciprocal, times
from fdgen.errors import InputError
from fdgen.finders.method import Method, WorstCase
from fdgen.model.flow import Flow, vertex_layers
from fdgen.model.graph import OpenGraph, field_of
from fdgen.model.matrices import demand_matrices


class _Solution(NamedTuple):
    """C, NC, and the layer of each of their columns."""

    correction: Array
    order_matrix: Array
    layers: Array


class _System(NamedTuple):
    """The first `size` packed rows are the working system. The next `size` keep the original equations."""

    arithmetic: Arithmetic
    rows: Array
    size: int  # The number of measured vertices.
    # The width of the first block. A vertex v has the column `unknowns` + v in the second block,
    # and `unknowns` + `size` + v in the third.
    unknowns: int
    order: Array  # The working rows from top to bottom. Reordering them here moves no data.
    lead: Array  # For each working row, the column of its leading 1, or `unknowns` if its first block is zero.
    # The rows of two masks, which mark vertices by their columns in the second block.
    unsolved: int
    solvable: int


def solve_inverse_dag(M: ArrayLike, N: ArrayLike, d: int) -> Array | None:  # noqa: N803
    """Find a matrix C for which MC is the identity and NC has no cycle (the paper's problem Inverse+DAG).

    This is the paper's Algorithm 2, which takes cubic time (Theorem 5.1). For the flow-demand and order-demand
    matrices of a graph, such a C is a focused flow (Theorem 4.5). But the matrices need not come from a graph.

    Parameters
    ----------
    M : array_like
        A matrix of whole numbers. They are reduced mod `d` if that is a prime, and must otherwise be 0 to d - 1.
    N : array_like
        Another such matrix, of the same shape.
    d : int
        The size of the field: a prime below 65,536, or a prime power up to 256. The elements of a prime power's
        field are numbered as in the `galois` package.

    Returns
    -------
    numpy.ndarray or None
        C, which has the shape of M's transpose. None if there is no such matrix.

    Raises
    ------
    InputError
        If `d` is not such a size, an entry is not such a number, or `M` and `N` are not matrices of one shape.

    Examples
    --------
    In the field of four elements, 2 and 3 are each other's inverses.

    >>> import fdgen
    >>> fdgen.solve_inverse_dag([[2, 0], [0, 3]], [[0, 1], [0, 0]], d=4).tolist()
    [[3, 0], [0, 2]]

    Here C could only be the identity, and NC would then be a cycle.

    >>> print(fdgen.solve_inverse_dag([[1, 0], [0, 1]], [[0, 1], [1, 0]], d=5))
    None
    """
    field = finite_field(whole_number(d, "d"))
    flow_demand = as_elements(M, field, "M")
    order_demand = as_elements(N, field, "N")
    if flow_demand.ndim != 2 or flow_demand.shape != order_demand.shape:
        raise InputError(f"M and N must be matrices of one shape, got {flow_demand.shape} and {order_demand.shape}")
    solution = _solve(field, flow_demand, order_demand)
    if solution is None:
        return None
    return wide(solution.correction)


def _find(graph: OpenGraph) -> Flow | None:
    demands = demand_matrices(graph)
    solution = _solve(field_of(graph), demands.flow_demand, demands.order_demand)
    if solution is None:
        return None
    layer = vertex_layers(graph, solution.layers)
    return Flow(solution.correction, solution.order_matrix, layer, graph, maximally_delayed=True)


GENERAL = Method(
    name="general",
    on_matrix=_find,
    takes_pauli=True,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=False,
    is_counted=True,
    worst_case=WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
)


def _solve(field: Field, flow_demand: Array, order_demand: Array) -> _Solution | None:
    size = len(flow_demand)
    basis = right_inverse_and_kernel(field, flow_demand)  # [C0 | F]
    if basis is None:
        return None
    images = matmul(field, order_demand, basis)  # [N C0 | N F]
    inverse_image = images[:, :size]
    kernel_image = images[:, size:]

    choice, layers = _solve_layers(field.arithmetic, np.concatenate((kernel_image, inverse_image), axis=1))
    solved_count = np.count_nonzero(layers)
    if solved_count < size:
        return None
    if len(choice) == 0:
        return _Solution(basis, images, layers)  # F has no columns, so there is nothing to add to C0.

    inverse = basis[:, :size]
    kernel = basis[:, size:]
    correction = matmul(field, kernel, choice, addend=inverse)
    order_matrix = matmul(field, kernel_image, choice, addend=inverse_image)
    return _Solution(correction, order_matrix, layers)


# Finding P, a layer at a time


@kernel
def _solve_layers(arithmetic: Arithmetic, blocks: Array) -> tuple[Array, Array]:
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
    """Write the vertex's x to its column of `choice`, which must be zero. The free unknowns stay at 0."""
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


# Taking out the equation of a solved vertex


@routine
def _remove_equation(system: _System, vertex: int) -> None:
    """Bring the system to an echelon form that it could have had without this vertex's equation."""
    arithmetic = system.arithmetic
    rows = system.rows
    order = system.order
    share_column = system.unknowns + system.size + vertex  # It says how much of the equation each row holds.
    position = system.size - 1
    while entry(rows, order[position], share_column) == 0:
        position -= 1
    lowest = order[position]

    # The lowest row that holds the equation clears it from the rows above, whose leading entries so stay as they are.
    minus_share = negative(arithmetic, entry(rows, lowest, share_column))
    scale = reciprocal(arithmetic, minus_share)
    for row in order[:position]:
        factor = times(arithmetic, entry(rows, row, share_column), scale)
        add_multiple(arithmetic, rows, row, factor, lowest)

    # Only that row still holds it, so the original equation is subtracted there.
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
