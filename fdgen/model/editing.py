"""Copies of a graph in which a few vertices or edges differ. The arguments are trusted."""

import itertools
from collections.abc import Iterable, Sequence

import numpy as np

from fdgen.algebra import Array
from fdgen.model.graph import (
    Graph,
    Name,
    OpenGraph,
    SameGraph,
    altered,
    field_of,
    has_names,
    held_adjacency,
    weights_of,
)
from fdgen.model.weights import DenseWeights


def with_weights(graph: SameGraph, edges: Iterable[tuple[int, int, int]], labels: Array | None = None) -> SameGraph:
    """The graph with these weights, each given as (u, v, weight). Where a pair comes twice, the last counts."""
    entries = {(min(u, v), max(u, v)): weight for u, v, weight in edges}
    return altered(graph, weights=weights_of(graph).with_entries(entries), labels=labels)


def with_label(graph: SameGraph, vertex: int, label: tuple[int, int], *, is_pauli: bool) -> SameGraph:
    """The graph with another label on one measured vertex."""
    labels = graph.labels.copy()
    labels[vertex] = label
    pauli = set(graph.pauli) - {vertex}
    if is_pauli:
        pauli.add(vertex)
    return altered(graph, labels=labels, pauli=sorted(pauli))


def induced(graph: SameGraph, kept: Array) -> SameGraph:
    """The graph on some of the vertices, which are numbered anew and keep their names if they have any."""
    new_numbers = {vertex: number for number, vertex in enumerate(kept.tolist())}

    def renumbered(vertices: Iterable[int]) -> list[int]:
        return [new_numbers[vertex] for vertex in vertices if vertex in new_numbers]

    names: Sequence[Name] = range(len(kept))
    if has_names(graph):
        names = tuple(graph.names[vertex] for vertex in kept)
    return altered(
        graph,
        weights=weights_of(graph).among(kept, field_of(graph)),
        inputs=renumbered(graph.inputs),
        outputs=renumbered(graph.outputs),
        labels=graph.labels[kept],
        names=names,
        pauli=sorted(renumbered(graph.pauli)),
    )


def with_vertex(
    graph: OpenGraph, vertex: int, neighbours: Array, label: tuple[int, int], name: Name | None = None
) -> OpenGraph:
    """The graph with a new internal vertex at this number. `neighbours` holds its weight to each old vertex."""

    def renumbered(vertices: Iterable[int]) -> list[int]:
        return [old if old < vertex else old + 1 for old in vertices]

    with_row = np.insert(held_adjacency(graph), vertex, neighbours, axis=0)
    new_column = np.insert(neighbours, vertex, 0)
    return altered(
        graph,
        weights=DenseWeights(np.insert(with_row, vertex, new_column, axis=1)),
        inputs=renumbered(graph.inputs),
        outputs=renumbered(graph.outputs),
        labels=np.insert(graph.labels, vertex, label, axis=0),
        names=_names_with(graph, vertex, name),
        pauli=renumbered(graph.pauli),
    )


def _names_with(graph: Graph, vertex: int, name: Name | None) -> Sequence[Name]:
    if not has_names(graph):
        return range(graph.n + 1)
    if name is None:
        taken = set(map(str, graph.names))
        name = next(number for number in itertools.count(graph.n) if str(number) not in taken)
    return (*graph.names[:vertex], name, *graph.names[vertex:])
