"""Shrinking a graph on which a finder is wrong to a small one on which it still is."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.model.graph import OpenGraph
from fdgen.model.graph.base import altered, roles_of
from fdgen.model.graph.dense_weights import DenseWeights
from fdgen.model.graph.editing import induced
from fdgen.model.graph.roles import INTERNAL
from fdgen.rewrites.local import local_complement


def shrink(graph: OpenGraph, still_fails: Callable[[OpenGraph], bool], *, seconds: float) -> OpenGraph:
    """Take the first smaller graph that still fails, again and again, until none does or the time is up."""
    deadline = time.monotonic() + seconds
    while True:
        smaller = _first_that_fails(_smaller_graphs(graph), still_fails, deadline)
        if smaller is None:
            return graph
        graph = smaller


def _first_that_fails(
    candidates: Iterator[OpenGraph], still_fails: Callable[[OpenGraph], bool], deadline: float
) -> OpenGraph | None:
    for candidate in candidates:
        if time.monotonic() > deadline:
            return None
        if still_fails(candidate):
            return candidate
    return None


def _smaller_graphs(graph: OpenGraph) -> Iterator[OpenGraph]:
    """Graphs with fewer vertices or edges, in the order in which they are tried."""
    is_internal = roles_of(graph) == INTERNAL
    has_x_part = graph.labels[:, 0] != 0  # A planar vertex is Z-like if its label has an X part, and X-like if not.
    # Removing Z-like vertices keeps the flow (the paper's Theorem 6.5), so a fault that needs a flow survives it.
    for vertices in _parts(np.flatnonzero(is_internal & has_x_part)):
        yield _without_vertices(graph, vertices)
    for vertices in _parts(np.arange(graph.n)):
        yield _without_vertices(graph, vertices)
    # Complementing about an X-like vertex makes it Z-like, and then it can be removed in the same way.
    for vertex in np.flatnonzero(is_internal & ~has_x_part).tolist():
        yield _without_vertices(local_complement(graph, vertex, gamma=1), [vertex])
    # Removing an input together with an output keeps |O| - |I| as it is.
    for input_vertex in graph.inputs:
        for output_vertex in graph.outputs:
            yield _without_vertices(graph, [input_vertex, output_vertex])
    for edges in _parts(np.argwhere(np.triu(graph.adjacency))):
        yield _without_edges(graph, edges)


def _without_vertices(graph: OpenGraph, vertices: Array | list[int]) -> OpenGraph:
    return induced(graph, kept=np.delete(np.arange(graph.n), vertices))


def _without_edges(graph: OpenGraph, edges: Array) -> OpenGraph:
    """Each row of `edges` holds the two ends of one edge."""
    lower_ends, higher_ends = edges.T
    adjacency = graph.adjacency.copy()
    adjacency[lower_ends, higher_ends] = 0
    adjacency[higher_ends, lower_ends] = 0
    return altered(graph, weights=DenseWeights(adjacency))


def _parts(items: Array) -> Iterator[Array]:
    """The whole, its halves, its quarters, and so on down to single items."""
    size = len(items)
    while size > 0:
        for start in range(0, len(items), size):
            yield items[start : start + size]
        size //= 2
