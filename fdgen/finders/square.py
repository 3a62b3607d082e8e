"""The paper's finder for equally many inputs and outputs: invert M, then test NC. O(n³)."""

from fdgen.algebra.elimination import right_inverse
from fdgen.algebra.product import matmul
from fdgen.model.flow import Flow, flow_if_acyclic
from fdgen.model.graph import OpenGraph, check_square, field_of
from fdgen.model.matrices import demand_matrices


def find_square(graph: OpenGraph) -> Flow | None:
    if len(graph.inputs) > len(graph.outputs):
        return None
    check_square(graph, "method 'square'", "; use 'general' or 'auto'")
    field, (demand, order) = field_of(graph), demand_matrices(graph)
    correction = right_inverse(field, demand)
    if correction is None:
        return None
    return flow_if_acyclic(graph, correction, matmul(field, order, correction))
