"""Swapping inputs and outputs (the paper's Definition 6.2 and Theorem 6.3)."""

import numpy as np

from fdgen.errors import InputError
from fdgen.model.flow import Flow
from fdgen.model.focusing import as_focused, completed
from fdgen.model.graph import (
    OpenGraph,
    check_planar,
    check_square,
    checked_graph,
    field_of,
    trusted_graph,
    z_like_inputs,
)
from fdgen.model.matrices import internal_places, x_like_scales


def reverse(graph: OpenGraph) -> OpenGraph:
    """The graph with inputs and outputs swapped. Former outputs that are now measured get (0, 1)."""
    check_square(graph, "reversal")
    check_planar(graph, "reversal")
    for vertex in z_like_inputs(graph):
        raise InputError(f"reversal needs X-like inputs, but input {graph.names[vertex]!r} is Z-like")
    labels = graph.labels.copy()
    labels[list(graph.outputs)] = 0, 1
    labels[list(graph.inputs)] = 0
    return checked_graph(trusted_graph(graph.adjacency, graph.outputs, graph.inputs, labels, graph.d, graph.names))


def reverse_flow(graph: OpenGraph, flow: Flow) -> Flow:
    """Carry a flow across `reverse`: up to the labels, the new C is the transpose of C and -NC."""
    reversed_graph, field, flow = reverse(graph), field_of(graph), as_focused(graph, flow)
    internal, among_measured, among_correctors = internal_places(graph)
    is_z_like = graph.labels[internal, 0] != 0
    z_measured, z_correctors = among_measured[is_z_like], among_correctors[is_z_like]
    rows = field.multiply(flow.correction, reversed_graph.labels[graph.non_inputs, 1:])
    rows[z_correctors] = field.negate(flow.order_matrix[z_measured])
    correction = np.ascontiguousarray(field.multiply(rows, x_like_scales(graph)).T)
    correction[z_measured, z_correctors] = graph.labels[internal[is_z_like], 0]
    return completed(reversed_graph, correction)
