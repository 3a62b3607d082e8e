"""The paper's matrices A, M and N, and the two shapes of a correction matrix."""

from typing import Any

import numpy as np

from fdgen.algebra.fields import as_elements
from fdgen.algebra.jit import Array, i64, kernel
from fdgen.algebra.scalars import scale_into
from fdgen.errors import FlowError, InputError
from fdgen.model.flow import Flow, SparseFlow
from fdgen.model.graph import INPUT, OUTPUT, OpenGraph, checked_graph, field_of, pauli_mask, roles_of, submatrix


def reduced_adjacency(graph: OpenGraph) -> Array:
    """A: the adjacency matrix with rows for non-outputs and columns for non-inputs (Definition 4.1)."""
    return submatrix(checked_graph(graph).adjacency, graph.non_outputs, graph.non_inputs)


def internal_places(graph: OpenGraph) -> tuple[Array, Array, Array]:
    """The internal vertices, and where they stand among the non-outputs and among the non-inputs."""
    internal = np.flatnonzero(roles_of(graph) == 0)
    return internal, np.searchsorted(graph.non_outputs, internal), np.searchsorted(graph.non_inputs, internal)


def x_like_scales(graph: OpenGraph) -> Array:
    """For each non-output, 1 / λZ if it is X-like, and 0 if not."""
    x, z = graph.labels[graph.non_outputs].T
    return field_of(graph).invert(np.where(x == 0, z, 0))


def flow_demand_matrix(graph: OpenGraph) -> Array:
    """M: row v is A[v] / λZ(v) for an X-like v, and e_v / λX(v) for a Z-like one (Definition 4.3).

    For a Pauli vertex it is λX(v) A[v] - λZ(v) e_v.
    """
    return demand_matrices(checked_graph(graph))[0]


def order_demand_matrix(graph: OpenGraph) -> Array:
    """N: row v is λX(v) A[v] - λZ(v) e_v (Definition 4.4), and zero for a Pauli vertex."""
    return demand_matrices(checked_graph(graph))[1]


def demand_matrices(graph: OpenGraph) -> tuple[Array, Array]:
    field, shape = field_of(graph), (graph.n - len(graph.outputs), graph.n - len(graph.inputs))
    demand, order = np.zeros(shape, field.dtype), np.zeros(shape, field.dtype)
    _fill_demands(
        graph.d, field.inverses, graph.adjacency, graph.labels, roles_of(graph), pauli_mask(graph), demand, order
    )
    return demand, order


@kernel
def _fill_demands(
    d: int, inverses: Array, adjacency: Array, labels: Array, roles: Array, is_pauli: Array, demand: Array, order: Array
) -> None:
    inputs, count = np.empty(len(roles) + 1, np.int64), 0
    for vertex, role in enumerate(roles):
        inputs[count] = vertex
        count += role & INPUT != 0
    inputs[count] = len(roles)
    row = column = 0
    for vertex, role in enumerate(roles):
        if role < OUTPUT:
            x, z = labels[vertex, 0], labels[vertex, 1]
            commutator = demand[row] if is_pauli[vertex] else order[row]
            target, factor, start = (commutator, x, 0) if x or is_pauli[vertex] else (demand[row], i64(inverses[z]), 0)
            for skipped in range(count + 1):  # A is G's row in the pieces between the inputs.
                stop = inputs[skipped]
                scale_into(target[start - skipped : stop - skipped], adjacency[vertex, start:stop], factor, d)
                start = stop + 1
            if not role:
                commutator[column] = (d - z) % d
            if not role and x and not is_pauli[vertex]:
                demand[row, column] = inverses[x]
            row += 1
        column += role & INPUT == 0


def correction_of(graph: OpenGraph, flow: Flow | Any) -> Array:
    """The reduced correction matrix of a Flow, or a user's matrix, in the field's dtype and checked for shape."""
    if isinstance(flow, SparseFlow):
        return reduced_correction(graph, flow.correction.toarray())
    given = flow.correction if isinstance(flow, Flow) else flow
    if given is None:
        raise InputError("flow must be a Flow or a correction matrix, got None")
    matrix = as_elements(given, field_of(checked_graph(graph)), "the correction matrix")
    shape = graph.n - len(graph.inputs), graph.n - len(graph.outputs)
    if matrix.size == 0 and 0 in shape:
        return matrix.reshape(shape)
    if matrix.shape != shape:
        raise FlowError("shape", None, f"C must be non-inputs x non-outputs, {shape}, got {matrix.shape}")
    return matrix


def full_correction(graph: OpenGraph, flow: Flow | Any) -> Array:
    """The n x n correction matrix of a Flow or of a reduced matrix: zero rows for inputs, columns for outputs."""
    reduced = correction_of(graph, flow)
    full = np.zeros((graph.n, graph.n), reduced.dtype)
    full[np.ix_(graph.non_inputs, graph.non_outputs)] = reduced
    return full


def reduced_correction(graph: OpenGraph, full: Any) -> Array:
    """An n x n correction matrix without its input rows and output columns, which must be zero."""
    matrix = as_elements(full, field_of(checked_graph(graph)), "the correction matrix")
    if matrix.shape != (graph.n, graph.n):
        raise FlowError("shape", None, f"a full C must be {graph.n} x {graph.n}, got {matrix.shape}")
    for vertex in graph.inputs:
        if matrix[vertex].any():
            raise FlowError("zeroes", vertex, f"input vertex {graph.names[vertex]!r} is used as a corrector")
    for vertex in graph.outputs:
        if matrix[:, vertex].any():
            raise FlowError("zeroes", vertex, f"output vertex {graph.names[vertex]!r} has a correction")
    return submatrix(matrix, graph.non_inputs, graph.non_outputs)
