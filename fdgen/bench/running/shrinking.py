"""Shrinking a graph on which a finder is wrong to a small one on which it still is."""

import time
from collections.abc import Callable, Iterator

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.model.editing import induced
from fdgen.model.graph import OpenGraph, altered, roles_of
from fdgen.rewrites.local import local_complement


def shrink(graph: OpenGraph, still_fails: Callable[[OpenGraph], bool], seconds: float) -> OpenGraph:
    """Greedy: take the first smaller graph that still fails, until none does or the time is up."""
    deadline = time.monotonic() + seconds
    while True:
        for smaller in _smaller_graphs(graph):
            if time.monotonic() > deadline:
                return graph
            if still_fails(smaller):
                graph = smaller
                break
        else:
            return graph


def _smaller_graphs(graph: OpenGraph) -> Iterator[OpenGraph]:
    everyone, is_internal = np.arange(graph.n), roles_of(graph) == 0
    # Removing Z-like vertices keeps the flow, so a fault that needs a flow survives it.
    for group in (everyone[is_internal & (graph.labels[:, 0] != 0)], everyone):
        yield from (induced(graph, np.delete(everyone, part)) for part in _parts(group))
    for vertex in everyone[is_internal & (graph.labels[:, 0] == 0)]:
        yield induced(local_complement(graph, vertex, 1), np.delete(everyone, vertex))
    for source in graph.inputs:
        yield from (induced(graph, np.delete(everyone, [source, sink])) for sink in graph.outputs)
    for edges in _parts(np.argwhere(np.triu(graph.adjacency))):
        adjacency, (u, v) = graph.adjacency.copy(), edges.T
        adjacency[u, v] = adjacency[v, u] = 0
        yield altered(graph, adjacency, graph.labels)


def _parts(items: Array) -> Iterator[Array]:
    """The whole, its halves, its quarters, and so on down to single items."""
    size = len(items)
    while size:
        yield from (items[start : start + size] for start in range(0, len(items), size))
        size //= 2
