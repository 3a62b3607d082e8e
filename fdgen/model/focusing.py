"""Focusing a flow, focused vectors, and the order that a correction matrix induces."""

import contextlib
from typing import Any

import numpy as np

from fdgen.algebra.dag import transitive_closure
from fdgen.algebra.elimination import null_space, right_inverse
from fdgen.algebra.fields import as_elements
from fdgen.algebra.jit import Array
from fdgen.algebra.product import matmul
from fdgen.algebra.streams import new_stream
from fdgen.errors import FlowError, InputError
from fdgen.model.checker import by_products, check_flow, check_flow_randomised
from fdgen.model.flow import AnyFlow, Flow, flow_if_acyclic
from fdgen.model.graph import Graph, OpenGraph, any_graph, field_of
from fdgen.model.matrices import correction_of, demand_matrices, flow_demand_matrix, order_demand_matrix


def focus(graph: Graph, flow: AnyFlow | Any) -> Flow:
    """The focused flow made from any flow or reduced correction matrix (Theorem 3.2). It is always dense."""
    graph = any_graph(graph).to_dense()
    correction = correction_of(graph, flow)
    check_flow(graph, correction)
    return focus_valid(graph, correction)


def as_focused(graph: OpenGraph, flow: Flow | Any) -> Flow:
    """Like `focus`, but in O(n²) for a Flow that is focused already."""
    if isinstance(flow, Flow):
        with contextlib.suppress(FlowError):
            check_flow_randomised(graph, flow, new_stream("as_focused"))
            return flow
    return focus(graph, flow)


def focus_valid(graph: OpenGraph, correction: Array) -> Flow:
    """MC is unitriangular in measurement order, so the paper's steps add up to C (MC)⁻¹."""
    field, (demand, order) = field_of(graph), demand_matrices(graph)
    steps = right_inverse(field, matmul(field, demand, correction))
    assert steps is not None
    focused = matmul(field, correction, steps)
    flow = flow_if_acyclic(graph, focused, matmul(field, order, focused))
    assert flow is not None
    return flow


def completed(graph: OpenGraph, correction: Array) -> Flow:
    """The Flow of a correction matrix known to be valid and focused."""
    flow = flow_if_acyclic(graph, correction, matmul(field_of(graph), order_demand_matrix(graph), correction))
    assert flow is not None
    return flow


def focused_vectors(graph: OpenGraph) -> Array:
    """A basis of the focused vectors, ker M (Theorem 4.8): one vector to a row, over the non-inputs."""
    demand = flow_demand_matrix(graph)
    return np.ascontiguousarray(null_space(field_of(graph), demand).T)


def focused_over(graph: OpenGraph, vector: Any) -> list[int]:
    """The largest set of measured vertices over which a vector on the non-inputs is focused."""
    demand, field = flow_demand_matrix(graph), field_of(graph)
    column = as_elements(vector, field, "vector")
    if column.shape != (demand.shape[1],):
        raise InputError(f"vector must have one entry per non-input, {demand.shape[1]}, got shape {column.shape}")
    return [int(vertex) for vertex in graph.non_outputs[matmul(field, demand, column[:, None])[:, 0] == 0]]


def induced_relation(graph: OpenGraph, flow: Flow | Any) -> Array:
    """Booleans over the non-outputs, laid out like NC: [v, u] says that correcting u touches, or shifts, v."""
    x_part, z_part = by_products(graph, correction_of(graph, flow))
    relation: Array = (x_part | z_part) != 0
    np.fill_diagonal(relation, False)
    return relation


def induced_order(graph: OpenGraph, flow: Flow | Any) -> Array:
    """The transitive closure of the induced relation: [v, u] says that u must be measured before v."""
    return transitive_closure(induced_relation(graph, flow))
