"""The paper's finder for equally many inputs and outputs: invert M, then test NC. O(n³)."""

from fdgen.algebra.dense import matmul, right_inverse
from fdgen.finders.method import Method, WorstCase
from fdgen.model.flow import Flow, flow_if_acyclic
from fdgen.model.graph import OpenGraph, field_of
from fdgen.model.matrices import demand_matrices


def _find(graph: OpenGraph) -> Flow | None:
    if len(graph.inputs) > len(graph.outputs):
        return None  # M has more rows than columns, so it has no right inverse.
    field = field_of(graph)
    demands = demand_matrices(graph)
    correction = right_inverse(field, demands.flow_demand)
    if correction is None:
        return None
    order_matrix = matmul(field, demands.order_demand, correction)
    return flow_if_acyclic(graph, correction, order_matrix)


SQUARE = Method(
    name="square",
    on_matrix=_find,
    takes_pauli=True,
    takes_more_outputs=False,
    instead=("general", "auto"),
    is_focused=True,
    is_delayed=True,
    is_canonical=True,  # The graphs that it takes have only one focused flow.
    is_counted=True,
    worst_case=WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
)
