"""Building the dense matrices M and N in one pass over G (the paper's Algorithm 1)."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.algebra.scalars import scale_into
from fdgen.model.graph import OpenGraph, field_of
from fdgen.model.graph_graph_roles import INPUT, INTERNAL, OUTPUT
from fdgen.model.vertices_graph_for_kernels import DenseFields, DenseGraph, dense_fields


class Demands(NamedTuple):
    """M and N. Both have a row for each non-output and a column for each non-input."""

    flow_demand: Array
    order_demand: Array


def demand_matrices(graph: OpenGraph) -> Demands:
    shape = (graph.n - len(graph.outputs), graph.n - len(graph.inputs))
    dtype = field_of(graph).dtype
    flow_demand = np.zeros(shape, dtype)
    order_demand = np.zeros(shape, dtype)
    _fill_demands(dense_fields(graph), flow_demand, order_demand)
    return Demands(flow_demand, order_demand)


@kernel_costing(lambda fields, flow_demand, _: DenseGraph(*fields).adjacency.size + 2 * flow_demand.size)
def _fill_demands(fields: DenseFields, flow_demand: Array, order_demand: Array) -> None:
    graph = DenseGraph(*fields)
    n = len(graph.roles)
    inputs = np.empty(n, np.int64)
    input_count = 0
    for vertex in range(n):
        if graph.roles[vertex] & INPUT:
            inputs[input_count] = vertex
            input_count += 1
    row = 0
    column = 0
    for vertex in range(n):
        if graph.roles[vertex] < OUTPUT:
            _write_edges(graph, vertex, inputs[:input_count], flow_demand[row], order_demand[row])
            if graph.roles[vertex] == INTERNAL:
                _write_own_entries(graph, vertex, column, flow_demand[row], order_demand[row])
            row += 1
        if not graph.roles[vertex] & INPUT:
            column += 1


@routine
def _write_edges(graph: DenseGraph, vertex: int, inputs: Array, flow_row: Array, order_row: Array) -> None:
    """Put the multiple of A[v] into the one of the vertex's two rows that has any."""
    label_x = graph.labels[vertex, 0]
    label_z = graph.labels[vertex, 1]
    if graph.is_pauli[vertex]:
        target = flow_row
        factor = label_x
    elif label_x != 0:
        target = order_row
        factor = label_x
    else:
        target = flow_row
        factor = i64(graph.inverses[label_z])
    # A[v] is G[v] without the inputs, so it is copied in the pieces between them.
    start = 0
    for skipped in range(len(inputs) + 1):
        stop = inputs[skipped] if skipped < len(inputs) else len(graph.roles)
        scale_into(target[start - skipped : stop - skipped], graph.adjacency[vertex, start:stop], factor, graph.d)
        start = stop + 1


@routine
def _write_own_entries(graph: DenseGraph, vertex: int, column: int, flow_row: Array, order_row: Array) -> None:
    """Put in the multiples of e_v, for a vertex that has a column."""
    label_x = graph.labels[vertex, 0]
    minus_label_z = (graph.d - graph.labels[vertex, 1]) % graph.d
    if graph.is_pauli[vertex]:
        flow_row[column] = minus_label_z
        return
    order_row[column] = minus_label_z
    if label_x != 0:
        flow_row[column] = graph.inverses[label_x]
