"""The frontier finder: O(n²k) for k outputs. docs/algorithms.md explains it."""

import math

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.finders.frontier.search import search
from fdgen.model.flow import Flow
from fdgen.model.graph import OpenGraph, check_planar, field_of, roles_of


def frontier_search(graph: OpenGraph, projections: int | None = None) -> Flow | Array:
    """The canonical flow; or, without one, the layers with -1 on the stalled set.

    The number of random projections affects only the time. By default, a layer has a false
    candidate with probability below 1/4.
    """
    field, n = field_of(graph), graph.n
    if projections is None:
        projections = math.ceil(math.log(4 * n + 4, graph.d))
    measured = n - len(graph.outputs)
    correction = np.zeros((n - len(graph.inputs), measured), field.dtype)
    order_matrix, layer = np.empty((measured, measured), field.dtype), np.empty(n, np.int32)
    given = graph.adjacency, graph.labels, roles_of(graph)
    if search(field.arithmetic, *given, projections, correction, order_matrix, layer):
        return Flow(correction, order_matrix, layer, graph)
    return layer


def find_frontier(graph: OpenGraph) -> Flow | None:
    check_planar(graph, "method 'frontier'", "; use 'auto'")
    found = frontier_search(graph)
    return found if isinstance(found, Flow) else None
