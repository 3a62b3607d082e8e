"""The one flow that `auto` returns, and that datasets store, where a graph has several.

With |I| < |O|, a focused vector may be added to any correction. Sort the non-inputs by layer and
then by number. Each non-zero focused vector has a last vertex that it touches, and |O| - |I|
vertices are last for some vector. The canonical flow is the only focused flow in which no other
vertex's correction touches any of them. Its layers are the maximally delayed ones.
Pauli vertices sort before all others, since touching one orders nothing.
"""

import numpy as np

from fdgen.algebra.elimination import null_space, row_reduce
from fdgen.algebra.jit import Array
from fdgen.algebra.product import matmul
from fdgen.model.flow import Flow
from fdgen.model.graph import OpenGraph, field_of, pauli_mask
from fdgen.model.matrices import flow_demand_matrix, internal_places, order_demand_matrix


def canonical(graph: OpenGraph, flow: Flow) -> Flow:
    """The canonical flow, from any focused flow with maximally delayed layers."""
    field = field_of(graph)
    vectors = null_space(field, flow_demand_matrix(graph))
    images = matmul(field, order_demand_matrix(graph), vectors)
    latest_first = np.argsort(np.where(pauli_mask(graph), -1, flow.layer)[graph.non_inputs], kind="stable")[::-1]
    system = np.vstack([_touches(graph, vectors, images)[latest_first], vectors, images]).T
    reduced, pivots = row_reduce(field, system, len(vectors))
    excess = _touches(graph, flow.correction, flow.order_matrix)[latest_first[pivots]]
    change = matmul(field, reduced[:, len(vectors) :].T, field.negate(excess))
    correction = field.add(flow.correction, change[: len(vectors)])
    return Flow(correction, field.add(flow.order_matrix, change[len(vectors) :]), flow.layer, graph)


def _touches(graph: OpenGraph, vectors: Array, images: Array) -> Array:
    """How each column acts on each non-input: its image under N on planar vertices, and elsewhere its entry."""
    internal, among_measured, among_correctors = internal_places(graph)
    touches, is_planar = vectors.copy(), ~pauli_mask(graph)[internal]
    touches[among_correctors[is_planar]] = images[among_measured[is_planar]]
    return touches
