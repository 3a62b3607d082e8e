"""Checking a flow against the definition (the paper's Definitions 2.7 and 4.2).

Nothing here uses M, N or any finder. Everything is read from the by-products that the correction
of each measured vertex leaves on each other one: C for the X part and GC for the Z part.

All that a by-product does to a Pauli vertex is to shift its outcome, by λX z - λZ x. So here that
vertex counts as one with the label (0, 1), on which the by-product is (0, shift).
"""

import math
from typing import Any

import numpy as np

from fdgen.algebra.dag import dag_layers, node_on_cycle
from fdgen.algebra.fields import as_elements
from fdgen.algebra.jit import Array, each, flagged, i64, kernel, read_only, routine, u32
from fdgen.algebra.product import matmul
from fdgen.algebra.streams import Stream, random_matrix
from fdgen.errors import FlowError
from fdgen.model.conditions import (
    CORRECTION,
    FOCUS,
    ORDER,
    ORDER_MATRIX,
    broken,
    check_inputs,
    checked_layer,
    cyclic,
    seen_labels,
)
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, vertex_layers
from fdgen.model.graph import Graph, OpenGraph, any_graph, field_of, pauli_mask
from fdgen.model.matrices import correction_of
from fdgen.model.sparse_checker import check_sparse

# A wrong flow passes `check_flow_randomised` with probability at most 2**-ERROR_BITS.
ERROR_BITS = 64


def check_flow(graph: Graph, flow: AnyFlow | Any, *, focused: bool = False) -> None:
    """Raise FlowError, naming the condition and the vertex, unless this is a flow of the graph.

    `flow` is a Flow, whose layers and NC are checked too, or a bare reduced correction matrix.
    An unfocused flow passes unless `focused` is set. A SparseFlow, or a scipy.sparse n x n matrix, is
    checked in time linear in the neighbourhoods of its correctors.
    """
    if isinstance(flow, SparseFlow):
        check_sparse(any_graph(graph).to_sparse(), flow.correction, flow.layer, focused)
    elif hasattr(flow, "tocsc"):
        check_sparse(any_graph(graph).to_sparse(), flow, None, focused)
    else:
        _check_dense(any_graph(graph).to_dense(), flow, focused)


def _check_dense(graph: OpenGraph, flow: Flow | Any, focused: bool) -> None:
    correction = correction_of(graph, flow)
    x_part, z_part = by_products(graph, correction)
    if isinstance(flow, Flow):
        _check_parts(graph, x_part, z_part, checked_layer(graph, flow.layer), _order_matrix_of(graph, flow), focused)
    else:
        _check_parts(graph, x_part, z_part, induced_layers(graph, x_part, z_part), None, focused)


def check_ordered_correction(graph: OpenGraph, correction: Array, layer: Array) -> None:
    """`check_flow` for a reduced correction matrix that comes with layers, but with no NC."""
    x_part, z_part = by_products(graph, correction_of(graph, correction))
    _check_parts(graph, x_part, z_part, checked_layer(graph, layer), None, False)


def check_flow_randomised(graph: OpenGraph, flow: Flow, stream: Stream) -> None:
    """`check_flow(focused=True)` in O(n²): NC and focusing imply GC, which Freivalds' test confirms."""
    field, measured = field_of(graph), graph.non_outputs
    full = _with_input_rows(graph, correction_of(graph, flow))
    order_matrix = _order_matrix_of(graph, flow)
    labels = seen_labels(graph)[measured]
    z_part = field.multiply(order_matrix, field.invert(labels[:, :1]))
    np.fill_diagonal(z_part, labels[:, 1])
    probes = random_matrix(stream, field, len(measured), math.ceil(ERROR_BITS / math.log2(graph.d)))
    probed = matmul(field, full, probes)
    actual = _as_seen(graph, probed[measured], matmul(field, graph.adjacency, probed)[measured])[1]
    if not np.array_equal(actual, matmul(field, z_part, probes)):
        check_flow(graph, flow, focused=True)  # Slower, but it names the fault.
    x_part = full[measured]
    x_part[pauli_mask(graph)[measured]] = 0
    del full
    _check_parts(graph, x_part, z_part, checked_layer(graph, flow.layer), order_matrix, True)


def by_products(graph: OpenGraph, correction: Array) -> tuple[Array, Array]:
    """C and GC, both with rows and columns for the measured vertices."""
    full, measured = _with_input_rows(graph, correction), graph.non_outputs
    z_part = matmul(field_of(graph), graph.adjacency.take(measured, axis=0), full)
    return _as_seen(graph, full.take(measured, axis=0), z_part)


def _as_seen(graph: OpenGraph, x_part: Array, z_part: Array) -> tuple[Array, Array]:
    if graph.pauli:
        field, rows = field_of(graph), pauli_mask(graph)[graph.non_outputs]
        x, z = graph.labels[list(graph.pauli)].T[:, :, None]
        z_part[rows] = field.add(field.multiply(z_part[rows], x), field.multiply(x_part[rows], field.negate(z)))
        x_part[rows] = 0
    return x_part, z_part


def induced_layers(graph: OpenGraph, x_part: Array, z_part: Array) -> Array:
    """The latest layers that the by-products allow."""
    relation = x_part | z_part
    np.fill_diagonal(relation, 0)
    layers = dag_layers(relation)
    if (layers < 0).any():
        vertex = int(graph.non_outputs[node_on_cycle(relation, layers)])
        raise cyclic(graph, vertex)
    return vertex_layers(graph, layers)


def _with_input_rows(graph: OpenGraph, correction: Array) -> Array:
    full = np.zeros((graph.n, correction.shape[1]), correction.dtype)
    full[graph.non_inputs] = correction
    return full


def _order_matrix_of(graph: OpenGraph, flow: Flow) -> Array:
    matrix, size = (as_elements(flow.order_matrix, field_of(graph), "the order matrix"), graph.n - len(graph.outputs))
    if matrix.shape != (size, size):
        raise FlowError("shape", None, f"NC must be {size} x {size}, got {matrix.shape}")
    return matrix


def _check_parts(
    graph: OpenGraph, x_part: Array, z_part: Array, layer: Array, order_matrix: Array | None, focused: bool
) -> None:
    check_inputs(graph)
    measured = graph.non_outputs
    claimed = read_only(x_part[:0] if order_matrix is None else order_matrix)
    fault, row, column = _first_fault(
        x_part,
        z_part,
        claimed,
        seen_labels(graph).take(measured, axis=0),
        layer[measured].astype(np.int64),
        graph.d,
        focused,
    )
    if fault >= 0:
        left = int(x_part[row, column]), int(z_part[row, column])
        raise broken(graph, fault, int(measured[column]), int(measured[row]), left)


@routine
def _breaks_order_matrix(x: int, z: int, claimed: int, label_x: int, minus_label_z: int, d: int) -> Any:
    """Whether claimed ≠ λX z - λZ x. The sum is exact in float64, whose division vectorises."""
    total = float(label_x) * z + float(minus_label_z) * x + (d - i64(claimed))
    return total != d * np.floor(total * (1.0 / d) + 0.5)


@routine
def _row_faults(x: Array, z: Array, claimed: Array, label: Array, layer: Array, own: int, d: int, stop: int) -> int:
    """One bit for each condition that the first `stop` entries of row `own` break."""
    faults = u32(0)
    unwanted = z if label[0] == 0 else x
    for column in each(stop):
        foreign = column != own
        faults |= flagged(((x[column] | z[column]) != 0) & (layer[column] <= layer[own]) & foreign) << ORDER
        faults |= flagged((unwanted[column] != 0) & foreign) << FOCUS
    for column in each(min(stop, len(claimed))):
        wrong = _breaks_order_matrix(x[column], z[column], claimed[column], label[0], d - label[1], d)
        faults |= flagged(wrong) << ORDER_MATRIX
    return i64(faults)


@kernel
def _first_fault(
    x_part: Array, z_part: Array, order_matrix: Array, labels: Array, layer: Array, d: int, focused: bool
) -> tuple[int, int, int]:
    """The first broken condition with its row and column, or -1. An empty order matrix is not checked."""
    size = len(labels)
    for own in range(size):
        if x_part[own, own] != labels[own, 0] or z_part[own, own] != labels[own, 1]:
            return CORRECTION, own, own
    first = (-1, 0, 0)
    for own in range(size):
        claimed = order_matrix[own] if len(order_matrix) else order_matrix.reshape(-1)
        faults = _row_faults(x_part[own], z_part[own], claimed, labels[own], layer, own, d, size)
        for fault in (ORDER, FOCUS, ORDER_MATRIX):
            if faults >> fault & 1 and (focused or fault != FOCUS) and (first[0] < 0 or fault < first[0]):
                stop = 1
                while not _row_faults(x_part[own], z_part[own], claimed, labels[own], layer, own, d, stop) >> fault & 1:
                    stop += 1
                first = (fault, own, stop - 1)
    return first
