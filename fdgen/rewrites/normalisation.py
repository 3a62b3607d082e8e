"""Label normalisation. A multiple of a label names the same measurement space."""

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.model.flow import Flow, checked_flow
from fdgen.model.graph import OpenGraph, altered, checked_graph, field_of, pauli_mask
from fdgen.model.matrices import correction_of


def normalise(graph: OpenGraph) -> OpenGraph:
    """Scale every label to the form (0, 1) or (1, z)."""
    labels = checked_graph(graph).labels * _scales(graph)[:, None] % graph.d
    return altered(graph, graph.adjacency, labels)


def normalise_flow(graph: OpenGraph, flow: Flow) -> Flow:
    """Carry a flow across `normalise`. A focused flow stays focused."""
    correction = correction_of(graph, checked_flow(flow))
    field, scales = field_of(graph), _scales(graph)[graph.non_outputs]
    # A Pauli vertex's shift grows with its label, so its correction must shrink.
    factors = np.where(pauli_mask(graph)[graph.non_outputs], field.invert(scales), scales)
    order_matrix = field.multiply(field.multiply(flow.order_matrix, factors), scales[:, None])
    return Flow(field.multiply(correction, factors), order_matrix, flow.layer, normalise(graph))


def _scales(graph: OpenGraph) -> Array:
    x, z = graph.labels.T
    return field_of(graph).invert(np.where(x == 0, z, x))
