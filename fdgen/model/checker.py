"""Checking a flow against the definition (the paper's Definitions 2.7 and 4.2).

Nothing here uses M, N or any finder. Everything is read from the by-products that the correction
of each measured vertex leaves on each other one: C for the X part and GC for the Z part.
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
from fdgen.model.flow import Flow, vertex_layers
from fdgen.model.graph import OUTPUT, OpenGraph, field_of, roles_of, z_like_inputs
from fdgen.model.matrices import correction_of

# A wrong flow passes `check_flow_randomised` with probability at most 2**-ERROR_BITS.
ERROR_BITS = 64

_CORRECTION, _ORDER, _FOCUS, _ORDER_MATRIX = range(4)


def check_flow(graph: OpenGraph, flow: Flow | Any, *, focused: bool = False) -> None:
    """Raise FlowError, naming the condition and the vertex, unless this is a flow of the graph.

    `flow` is a Flow, whose layers and NC are checked too, or a bare reduced correction matrix.
    An unfocused flow passes unless `focused` is set.
    """
    correction = correction_of(graph, flow)
    x_part, z_part = by_products(graph, correction)
    if isinstance(flow, Flow):
        _check_parts(graph, x_part, z_part, _checked_layer(graph, flow.layer), _order_matrix_of(graph, flow), focused)
    else:
        _check_parts(graph, x_part, z_part, induced_layers(graph, x_part, z_part), None, focused)


def check_ordered_correction(graph: OpenGraph, correction: Array, layer: Array) -> None:
    """`check_flow` for a reduced correction matrix that comes with layers, but with no NC."""
    x_part, z_part = by_products(graph, correction_of(graph, correction))
    _check_parts(graph, x_part, z_part, _checked_layer(graph, layer), None, False)


def check_flow_randomised(graph: OpenGraph, flow: Flow, stream: Stream) -> None:
    """`check_flow(focused=True)` in O(n²): NC and focusing imply GC, which Freivalds' test confirms."""
    field, measured = field_of(graph), graph.non_outputs
    full = _with_input_rows(graph, correction_of(graph, flow))
    order_matrix = _order_matrix_of(graph, flow)
    z_part = field.multiply(order_matrix, field.invert(graph.labels[measured, :1]))
    np.fill_diagonal(z_part, graph.labels[measured, 1])
    probes = random_matrix(stream, field, len(measured), math.ceil(ERROR_BITS / math.log2(graph.d)))
    actual = matmul(field, graph.adjacency, matmul(field, full, probes))[measured]
    if not np.array_equal(actual, matmul(field, z_part, probes)):
        check_flow(graph, flow, focused=True)  # Slower, but it names the fault.
    _check_parts(graph, full[measured], z_part, _checked_layer(graph, flow.layer), order_matrix, True)


def by_products(graph: OpenGraph, correction: Array) -> tuple[Array, Array]:
    """C and GC, both with rows and columns for the measured vertices."""
    full, measured = _with_input_rows(graph, correction), graph.non_outputs
    return full.take(measured, axis=0), matmul(field_of(graph), graph.adjacency.take(measured, axis=0), full)


def induced_layers(graph: OpenGraph, x_part: Array, z_part: Array) -> Array:
    """The latest layers that the by-products allow."""
    relation = x_part | z_part
    np.fill_diagonal(relation, 0)
    layers = dag_layers(relation)
    if (layers < 0).any():
        vertex = int(graph.non_outputs[node_on_cycle(relation, layers)])
        raise FlowError("order", vertex, f"vertex {graph.names[vertex]!r} would have to be measured before itself")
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


def _checked_layer(graph: OpenGraph, given: Any) -> Array:
    layer = np.asarray(given)
    if layer.shape != (graph.n,) or (graph.n and layer.dtype.kind not in "iu"):
        raise FlowError("shape", None, f"layer must be {graph.n} integers, got {layer.dtype} of shape {layer.shape}")
    misplaced = np.sign(layer) != (roles_of(graph) < OUTPUT)
    if misplaced.any():
        vertex = int(misplaced.argmax())
        detail = f"vertex {graph.names[vertex]!r} is in layer {layer[vertex]}"
        raise FlowError("layer", vertex, f"{detail}, but outputs need 0 and all others at least 1")
    return layer


def _check_parts(
    graph: OpenGraph, x_part: Array, z_part: Array, layer: Array, order_matrix: Array | None, focused: bool
) -> None:
    for vertex in z_like_inputs(graph):
        raise FlowError("correction", vertex, f"input vertex {graph.names[vertex]!r} is Z-like")
    measured = graph.non_outputs
    claimed = read_only(x_part[:0] if order_matrix is None else order_matrix)
    fault, row, column = _first_fault(
        x_part, z_part, claimed, graph.labels.take(measured, axis=0), layer[measured].astype(np.int64), graph.d, focused
    )
    if fault < 0:
        return
    vertex, other = int(measured[column]), int(measured[row])
    source, target = (f"vertex {graph.names[v]!r}" for v in (vertex, other))
    left = f"the correction of {source} leaves ({x_part[row, column]}, {z_part[row, column]}) on"
    condition, detail = {
        _CORRECTION: ("correction", f"{left} itself, but its label is {tuple(graph.labels[vertex].tolist())}"),
        _ORDER: ("order", f"{left} {target}, which is not measured later"),
        _FOCUS: ("focusing", f"{left} {target}, whose label is {tuple(graph.labels[other].tolist())}"),
        _ORDER_MATRIX: ("order matrix", f"NC is not N times C in the row of {target} and the column of {source}"),
    }[fault]
    raise FlowError(condition, vertex, detail)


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
        faults |= flagged(((x[column] | z[column]) != 0) & (layer[column] <= layer[own]) & foreign) << _ORDER
        faults |= flagged((unwanted[column] != 0) & foreign) << _FOCUS
    for column in each(min(stop, len(claimed))):
        wrong = _breaks_order_matrix(x[column], z[column], claimed[column], label[0], d - label[1], d)
        faults |= flagged(wrong) << _ORDER_MATRIX
    return i64(faults)


@kernel
def _first_fault(
    x_part: Array, z_part: Array, order_matrix: Array, labels: Array, layer: Array, d: int, focused: bool
) -> tuple[int, int, int]:
    """The first broken condition with its row and column, or -1. An empty order matrix is not checked."""
    size = len(labels)
    for own in range(size):
        if x_part[own, own] != labels[own, 0] or z_part[own, own] != labels[own, 1]:
            return _CORRECTION, own, own
    first = (-1, 0, 0)
    for own in range(size):
        claimed = order_matrix[own] if len(order_matrix) else order_matrix.reshape(-1)
        faults = _row_faults(x_part[own], z_part[own], claimed, labels[own], layer, own, d, size)
        for fault in (_ORDER, _FOCUS, _ORDER_MATRIX):
            if faults >> fault & 1 and (focused or fault != _FOCUS) and (first[0] < 0 or fault < first[0]):
                stop = 1
                while not _row_faults(x_part[own], z_part[own], claimed, labels[own], layer, own, d, stop) >> fault & 1:
                    stop += 1
                first = (fault, own, stop - 1)
    return first
