"""The paper's Algorithm 2, for any number of inputs and outputs. O(n³).

Every right inverse of M is C0 + F P, with F a basis of ker M. The algorithm finds P a layer at a
time from the system [N F | N C0 | 1]. It keeps that system in echelon form while the equations of
solved vertices are taken out, and the third block records which equations each row is made of.
"""

from typing import Any, NamedTuple

import numpy as np

from fdgen.algebra.elimination import eliminate, right_inverse_and_kernel
from fdgen.algebra.fields import Field, as_elements, finite_field, whole_number
from fdgen.algebra.jit import Array, i64, kernel, routine, step
from fdgen.algebra.product import matmul
from fdgen.algebra.rows import add_multiple, copy_row, keep_where_zero, scale_row
from fdgen.algebra.scalars import Arithmetic, negative, plus, reciprocal, times
from fdgen.algebra.storage import entry, new_rows, pack_row, set_entry
from fdgen.errors import InputError
from fdgen.model.flow import Flow, vertex_layers
from fdgen.model.graph import OpenGraph, field_of
from fdgen.model.matrices import demand_matrices


def find_general(graph: OpenGraph) -> Flow | None:
    found = _inverse_dag(field_of(graph), *demand_matrices(graph))
    if found is None:
        return None
    correction, order_matrix, layers = found
    return Flow(correction, order_matrix, vertex_layers(graph, layers), graph)


def solve_inverse_dag(M: Any, N: Any, d: int) -> Array | None:  # noqa: N803
    """A matrix C for which MC is the identity and NC is acyclic, or None: the paper's Inverse+DAG.

    M and N are any two matrices of one shape. `d` is a prime below 65,536 or a prime power up to
    256, whose elements are numbered as in the `galois` package.

    >>> solve_inverse_dag([[2, 0], [0, 3]], [[0, 1], [0, 0]], d=4).tolist()
    [[3, 0], [0, 2]]
    """
    field = finite_field(whole_number(d, "d"))
    demand, order = as_elements(M, field, "M"), as_elements(N, field, "N")
    if demand.ndim != 2 or demand.shape != order.shape:
        raise InputError(f"M and N must be matrices of one shape, got {demand.shape} and {order.shape}")
    found = _inverse_dag(field, demand, order)
    return None if found is None else found[0]


def _inverse_dag(field: Field, demand: Array, order: Array) -> tuple[Array, Array, Array] | None:
    """C, NC and the layers of NC."""
    size = len(demand)
    basis = right_inverse_and_kernel(field, demand)
    if basis is None:
        return None
    changed = matmul(field, order, basis)
    choice, layers = _solve_layers(field.arithmetic, np.concatenate((changed[:, size:], changed[:, :size]), 1))
    if np.count_nonzero(layers) < size:
        return None
    if len(choice) == 0:
        return basis, changed, layers
    correction = matmul(field, basis[:, size:], choice, basis[:, :size])
    return correction, matmul(field, changed[:, size:], choice, changed[:, :size]), layers


class _System(NamedTuple):
    """Rows 0 to size - 1 are the working system, the next `size` its first state, and the last two are masks."""

    arithmetic: Arithmetic
    rows: Array
    size: int
    unknowns: int  # The width of the first block.
    order: Array  # The working rows from top to bottom; swapping them here moves no data.
    lead: Array  # For each working row, the column of its leading 1, or `unknowns` when it has none.


@kernel
def _solve_layers(arithmetic: Arithmetic, blocks: Array) -> tuple[Array, Array]:
    """P and the layers, given the first two blocks. A vertex that cannot be solved stays in layer 0."""
    size, unknowns = len(blocks), blocks.shape[1] - len(blocks)
    rows = new_rows(arithmetic, 2 * size + 2, unknowns + 2 * size)
    system = _System(arithmetic, rows, size, unknowns, np.empty(size, np.int64), np.empty(size, np.int64))
    choice, layers = np.zeros((unknowns, size), blocks.dtype), np.zeros(size, np.int32)
    unsolved, solvable = 2 * size, 2 * size + 1
    _set_up(system, blocks, unsolved)
    for depth in range(1, size + 1):
        copy_row(rows, solvable, unsolved)
        for row in range(size):
            if system.lead[row] == unknowns:
                keep_where_zero(rows, solvable, row)
        found = 0
        for vertex in range(size):
            if entry(rows, solvable, unknowns + vertex):
                _back_substitute(system, vertex, choice)
                layers[vertex] = depth
                found += 1
        if found == 0:
            break
        for vertex in range(size):
            if layers[vertex] == depth:
                set_entry(rows, unsolved, unknowns + vertex, i64(0))
                _remove_equation(system, vertex)
    return choice, layers


@step
def _set_up(system: _System, blocks: Array, unsolved: int) -> None:
    arithmetic, rows, size, unknowns, order, lead = system
    for row in range(size):
        pack_row(rows, row, blocks[row])
        set_entry(rows, row, unknowns + size + row, i64(1))
        copy_row(rows, size + row, row)
        set_entry(rows, unsolved, unknowns + row, i64(-1))
        lead[row] = unknowns
    eliminate(arithmetic, rows, size, np.arange(unknowns), lead, order)
    for row in range(size):
        order[row] = row


@routine
def _back_substitute(system: _System, vertex: int, choice: Array) -> None:
    """Solve (first block) x + (the vertex's column of the second block) = 0, with free unknowns at 0."""
    arithmetic, rows, size, unknowns, order, lead = system
    for position in range(min(size, unknowns) - 1, -1, -1):
        row = order[position]
        if lead[row] < unknowns:
            total = entry(rows, row, unknowns + vertex)
            for column in range(lead[row] + 1, unknowns):
                term = times(arithmetic, entry(rows, row, column), i64(choice[column, vertex]))
                total = plus(arithmetic, total, term)
            choice[lead[row], vertex] = negative(arithmetic, total)


@routine
def _remove_equation(system: _System, vertex: int) -> None:
    """Bring the system to a form that it could have had without this vertex's equation."""
    arithmetic, rows, size, unknowns, order, _ = system
    column, position = unknowns + size + vertex, size - 1
    while entry(rows, order[position], column) == 0:
        position -= 1
    last = order[position]
    share = negative(arithmetic, entry(rows, last, column))
    unit = reciprocal(arithmetic, share)
    for row in order[:position]:
        add_multiple(arithmetic, rows, row, times(arithmetic, entry(rows, row, column), unit), last)
    add_multiple(arithmetic, rows, last, share, size + vertex)
    _restore_echelon(system, position)


@routine
def _restore_echelon(system: _System, position: int) -> None:
    """Reduce the one changed row by the others, and move it to its place."""
    arithmetic, rows, size, unknowns, order, lead = system
    last = order[position]
    for row in order:
        if row != last and lead[row] < unknowns:
            add_multiple(arithmetic, rows, last, negative(arithmetic, entry(rows, last, lead[row])), row)
    lead[last] = 0
    while lead[last] < unknowns and entry(rows, last, lead[last]) == 0:
        lead[last] += 1
    if lead[last] < unknowns:
        scale_row(arithmetic, rows, last, reciprocal(arithmetic, entry(rows, last, lead[last])))
    while position > 0 and lead[order[position - 1]] > lead[last]:
        order[position] = order[position - 1]
        position -= 1
    while position < size - 1 and lead[order[position + 1]] < lead[last]:
        order[position] = order[position + 1]
        position += 1
    order[position] = last
