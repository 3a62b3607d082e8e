"""Graphs with a few vertices or edges more or fewer."""

import itertools
from collections.abc import Iterable
from typing import cast

import numpy as np

from fdgen.algebra.compressed import symmetric
from fdgen.algebra.jit import Array
from fdgen.model.arguments import Name
from fdgen.model.graph import AnyGraph, Graph, OpenGraph, altered, edges_of, submatrix, trusted_graph


def induced(graph: OpenGraph, kept: Array) -> OpenGraph:
    """The graph on some of the vertices, which are numbered anew and keep their names if they have any."""
    numbers = {vertex: number for number, vertex in enumerate(kept.tolist())}
    inputs, outputs, pauli = ([numbers[v] for v in part if v in numbers] for part in _vertex_lists(graph))
    names = None if isinstance(graph.names, range) else tuple(graph.names[v] for v in kept)
    adjacency = submatrix(graph.adjacency, kept, kept)
    return cast(OpenGraph, trusted_graph(adjacency, inputs, outputs, graph.labels[kept], graph.d, names, sorted(pauli)))


def with_vertex(
    graph: OpenGraph, vertex: int, neighbours: Array, label: tuple[int, int], name: Name | None = None
) -> OpenGraph:
    """The graph with a new internal vertex at this number. Later vertices move up by one."""
    adjacency = np.insert(graph.adjacency, vertex, neighbours, axis=0)
    adjacency = np.insert(adjacency, vertex, np.insert(neighbours, vertex, 0), axis=1)
    inputs, outputs, pauli = ([v + (v >= vertex) for v in part] for part in _vertex_lists(graph))
    names = None
    if not isinstance(graph.names, range):
        taken = set(map(str, graph.names))
        name = next(v for v in itertools.count(graph.n) if str(v) not in taken) if name is None else name
        names = (*graph.names[:vertex], name, *graph.names[vertex:])
    labels = np.insert(graph.labels, vertex, label, axis=0)
    return cast(OpenGraph, trusted_graph(adjacency, inputs, outputs, labels, graph.d, names, pauli))


def _vertex_lists(graph: Graph) -> tuple[tuple[int, ...], ...]:
    return graph.inputs, graph.outputs, graph.pauli


def with_weights(graph: AnyGraph, edges: Iterable[tuple[int, int, int]], labels: Array | None = None) -> AnyGraph:
    """The graph with these weights on these pairs of vertices. Where a pair comes twice, the last counts."""
    weights, labels = (
        {(min(u, v), max(u, v)): weight for u, v, weight in edges},
        graph.labels if labels is None else labels,
    )
    if isinstance(graph, OpenGraph):
        adjacency = graph.adjacency.copy()
        for (u, v), weight in weights.items():
            adjacency[u, v] = adjacency[v, u] = weight
        return cast(AnyGraph, altered(graph, adjacency, labels))
    old, new = (
        edges_of(graph),
        np.array([(*pair, weight) for pair, weight in weights.items()], np.int64).reshape(-1, 3).T,
    )
    is_kept = ~np.isin(old[0].astype(np.int64) * graph.n + old[1], new[0] * graph.n + new[1])
    parts = (
        np.concatenate([before[is_kept], added.astype(before.dtype)]) for before, added in zip(old, new, strict=True)
    )
    return altered(graph, symmetric(graph.n, *parts), labels)
