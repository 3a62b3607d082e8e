"""The frontier finder: O(n²k) for k outputs. docs/algorithms.md explains it.

Read state.py first, since it defines the terms. search.py walks through the layers, basis.py and projections.py
keep the state up to date as it goes, and assembly.py makes C and NC of what it found.
"""

import math
from collections.abc import Callable

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.finders.frontier_frontier_search import search
from fdgen.finders.method import Method, WorstCase
from fdgen.finders.outcomes import Stalled
from fdgen.model.flow import Flow
from fdgen.model.graph import OpenGraph, field_of, held_adjacency, roles_of


def frontier_search(graph: OpenGraph, projections: int | None = None) -> Flow | Stalled:
    """The canonical flow of a planar graph, or the layers that it has before it stalls.

    The number of random projections affects only the time. By default there are enough that, in each layer,
    the probability of trying any vertex in vain is below 1/4.
    """
    field = field_of(graph)
    n = graph.n
    if projections is None:
        projections = _usual_projections(graph)
    measured = n - len(graph.outputs)
    non_inputs = n - len(graph.inputs)
    # C and NC share one block of memory. glibc would give two smaller ones back to the system when they are freed,
    # and getting their pages again can take as long as the search.
    block = np.zeros((non_inputs + measured, measured), field.dtype)
    correction = block[:non_inputs]
    order_matrix = block[non_inputs:]
    layer = np.empty(n, np.int32)
    has_flow = search(
        field.arithmetic,
        held_adjacency(graph),
        graph.labels,
        roles_of(graph),
        projections,
        correction,
        order_matrix,
        layer,
    )
    if has_flow:
        return Flow(correction, order_matrix, layer, graph, maximally_delayed=True)
    return Stalled(layer)


def frontier_test(graph: OpenGraph) -> Callable[[Array], bool]:
    """A function that says whether the planar graph would have flow with another matrix G, which must be read-only.

    It builds neither a graph nor a flow, which is most of the time that a search on a small graph takes.
    """
    field = field_of(graph)
    roles = roles_of(graph)
    projections = _usual_projections(graph)
    no_matrix = np.empty((0, 0), field.dtype)
    layer = np.empty(graph.n, np.int32)

    def has_flow(adjacency: Array) -> bool:
        return search(field.arithmetic, adjacency, graph.labels, roles, projections, no_matrix, no_matrix, layer)

    return has_flow


def _usual_projections(graph: OpenGraph) -> int:
    return math.ceil(math.log(4 * graph.n + 4, graph.d))


def _find(graph: OpenGraph) -> Flow | None:
    outcome = frontier_search(graph)
    return outcome if isinstance(outcome, Flow) else None


FRONTIER = Method(
    name="frontier",
    on_matrix=_find,
    takes_pauli=False,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=True,
    is_counted=True,
    worst_case=WorstCase(with_fixed_outputs=2, with_outputs_in_proportion=3),
)
