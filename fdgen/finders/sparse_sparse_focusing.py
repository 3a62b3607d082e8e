"""Focusing a sparse flow into the dense matrices C and NC, in a few row operations per vertex.

A correction c leaves the by-product (c[u], (Gc)[u]) on each vertex u. On a measured vertex, that is a multiple of
the label plus a *free number*, which is a Z part if u is Z-like and an X part otherwise. Focusing cancels the
multiple of the label with u's own correction (the paper's Theorem 3.2). So a focused correction is known by its free
numbers, and those are kept as one packed row, as the frontier finder keeps them.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.algebra.rows import add_terms, new_terms, push_term
from fdgen.algebra.rows_dense_storage import new_rows, set_entry
from fdgen.algebra.scalars import Arithmetic, negative, plus, reciprocal, times
from fdgen.finders.frontier_frontier_assembly import FlowMatrices, FocusedRows, assemble
from fdgen.finders.sparse_sparse_state import CORRECTED, CORRECTOR, WEIGHT
from fdgen.model.graph_graph_roles import OUTPUT
from fdgen.model.vertices_graph_for_kernels import ListedGraph

# The fields of a vertex's by-product. _IS_LISTED says whether the vertex is in the list of touched vertices.
_X_PART, _Z_PART, _IS_LISTED = range(3)


class _Focusing(NamedTuple):
    arithmetic: Arithmetic
    labels: Array
    roles: Array
    rows: Array  # The focused correction of each vertex.
    terms: Array  # Room for one linear combination of those.
    by_products: Array  # What the correction in hand leaves on each vertex. It is all zero between corrections.


def _focusing_cost(
    arithmetic: Arithmetic, graph: ListedGraph, entries: Array, correction: Array, order_matrix: Array
) -> float:
    entries_read = graph.labels.size + graph.roles.size + entries.size
    return entries_read + correction.size + order_matrix.size


@kernel_costing(_focusing_cost)
def focus_entries(
    arithmetic: Arithmetic, graph: ListedGraph, entries: Array, correction: Array, order_matrix: Array
) -> None:
    """Fill in C and NC from the entries that the sparse search found. C must come zeroed.

    The entries come layer after layer. So each correction needs only corrections that are focused already.
    """
    n = len(graph.roles)
    starts, neighbours, edge_weights = graph.neighbours
    rows = new_rows(arithmetic, n, n)
    by_products = np.zeros((n, 3), np.int64)
    state = _Focusing(arithmetic, graph.labels, graph.roles, rows, new_terms(n), by_products)
    touched = np.empty(n, np.int64)
    touched_count = i64(0)
    for index in range(len(entries)):
        corrector = i64(entries[index, CORRECTOR])
        vertex = i64(entries[index, CORRECTED])
        weight = i64(entries[index, WEIGHT])

        touched_count = _list_once(by_products, touched, touched_count, corrector)
        by_products[corrector, _X_PART] = weight
        for place in range(starts[corrector], starts[corrector + 1]):
            other = i64(neighbours[place])
            touched_count = _list_once(by_products, touched, touched_count, other)
            effect = times(arithmetic, weight, i64(edge_weights[place]))
            by_products[other, _Z_PART] = plus(arithmetic, by_products[other, _Z_PART], effect)

        ends_correction = index + 1 == len(entries) or entries[index + 1, CORRECTED] != vertex
        if ends_correction:
            _focus_correction(state, vertex, touched[:touched_count])
            touched_count = i64(0)

    focused = FocusedRows(rows, i64(0))
    assemble(arithmetic.d, graph.labels, graph.roles, focused, FlowMatrices(correction, order_matrix))


@routine
def _list_once(by_products: Array, touched: Array, touched_count: int, vertex: int) -> int:
    """Append the vertex to the touched ones, unless it is among them. Returns how many there then are."""
    if by_products[vertex, _IS_LISTED]:
        return touched_count
    by_products[vertex, _IS_LISTED] = 1
    touched[touched_count] = vertex
    return touched_count + 1


@routine
def _focus_correction(state: _Focusing, vertex: int, touched: Array) -> None:
    """Write the vertex's row from the by-products on the vertices that its correction touches, and clear those."""
    arithmetic = state.arithmetic
    by_products = state.by_products
    term_count = i64(0)
    for other in touched:
        x_part = by_products[other, _X_PART]
        z_part = by_products[other, _Z_PART]
        by_products[other, _X_PART] = 0
        by_products[other, _Z_PART] = 0
        by_products[other, _IS_LISTED] = 0
        if other == vertex:
            continue

        label_x = state.labels[other, 0]
        label_z = state.labels[other, 1]
        if label_x != 0:
            label_multiple = times(arithmetic, x_part, reciprocal(arithmetic, label_x))
            z_part_of_multiple = times(arithmetic, label_multiple, label_z)
            free_number = plus(arithmetic, z_part, negative(arithmetic, z_part_of_multiple))
        elif state.roles[other] < OUTPUT:
            label_multiple = times(arithmetic, z_part, reciprocal(arithmetic, label_z))
            free_number = x_part
        else:
            label_multiple = i64(0)  # An output has no label, and nothing on it needs to be cancelled.
            free_number = x_part
        set_entry(state.rows, vertex, other, free_number)
        term_count = push_term(state.terms, term_count, other, negative(arithmetic, label_multiple))
    add_terms(arithmetic, state.rows, vertex, state.terms, term_count)
