"""Shrinking a graph on which a finder is wrong to a small one on which it still is. `check_finder` uses this too.

The candidates come from the boldest change to the least: fewer vertices, shorter wires, fewer edges, and plainer
numbers. One is taken only if its `_Size` is less, so the search ends.
"""

import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.model.editing import induced, with_label, with_weights
from fdgen.model.graph import INPUT, INTERNAL, OUTPUT, OpenGraph, altered, held_adjacency, roles_of
from fdgen.model.vertices import z_like_mask
from fdgen.model.weights import DenseWeights
from fdgen.rewrites.local import local_complement

_PLACE_OF_ROLE = {INPUT: 0, INTERNAL: 1, INPUT | OUTPUT: 2, OUTPUT: 3}


class _Size(NamedTuple):
    """How hard a graph is to read. An earlier field outweighs all later ones."""

    vertices: int
    edges: int
    pauli_vertices: int
    z_like_vertices: int
    inputs: int
    numbers: int  # The sum of all weights and parts of labels.
    misplaced: int  # How many vertices and lists are out of the order of `_in_reading_order`.


def _size_of(graph: OpenGraph) -> _Size:
    misplaced_vertices = np.count_nonzero(_reading_order(graph) != np.arange(graph.n))
    unsorted_lists = sum(list(side) != sorted(side) for side in (graph.inputs, graph.outputs))
    return _Size(
        vertices=graph.n,
        edges=graph.n_edges,
        pauli_vertices=len(graph.pauli),
        z_like_vertices=int(z_like_mask(graph).sum()),
        inputs=len(graph.inputs),
        numbers=int(held_adjacency(graph).sum(dtype=np.int64) + graph.labels.sum()),
        misplaced=int(misplaced_vertices) + unsorted_lists,
    )


def shrink(graph: OpenGraph, still_fails: Callable[[OpenGraph], bool], *, seconds: float) -> OpenGraph:
    """Take the first smaller graph that still fails, again and again, until none does or the time is up."""
    deadline = time.monotonic() + seconds
    while True:
        smaller = _first_smaller_that_fails(graph, still_fails, deadline)
        if smaller is None:
            return graph
        graph = smaller


def _first_smaller_that_fails(
    graph: OpenGraph, still_fails: Callable[[OpenGraph], bool], deadline: float
) -> OpenGraph | None:
    size = _size_of(graph)
    for candidates in (_with_fewer_vertices, _with_shorter_wires, _with_fewer_edges, _plainer_graphs):
        for candidate in candidates(graph):
            if time.monotonic() > deadline:
                return None
            if _size_of(candidate) < size and still_fails(candidate):
                return candidate
    return None


def _with_fewer_vertices(graph: OpenGraph) -> Iterator[OpenGraph]:
    is_internal = roles_of(graph) == INTERNAL
    is_z_like = z_like_mask(graph)
    # Removing Z-like vertices keeps the flow (the paper's Theorem 6.5), so a fault that needs a flow survives it.
    for vertices in _parts(np.flatnonzero(is_internal & is_z_like)):
        yield _without_vertices(graph, vertices)
    for vertices in _parts(np.arange(graph.n)):
        yield _without_vertices(graph, vertices)
    # Complementing about an X-like vertex makes it Z-like, and then it can be removed in the same way.
    for vertex in np.flatnonzero(is_internal & ~is_z_like).tolist():
        complemented = local_complement(graph, vertex, _gamma_towards_z(graph, vertex))
        yield _without_vertices(complemented, [vertex])
    # Removing an input together with an output keeps |O| - |I| as it is.
    for input_vertex in graph.inputs:
        for output_vertex in graph.outputs:
            yield _without_vertices(graph, [input_vertex, output_vertex])


def _gamma_towards_z(graph: OpenGraph, vertex: int) -> int:
    """Complementing by γ takes the label (x, z) to (x - γz, z). A Pauli vertex with z = 0 stays X-like for every γ."""
    x, z = graph.labels[vertex].tolist()
    if vertex in graph.pauli and z != 0:
        return int(x * pow(z, -1, graph.d))
    return 1


def _with_shorter_wires(graph: OpenGraph) -> Iterator[OpenGraph]:
    """An output or an input is removed, and a neighbour takes over its role."""
    for output in graph.outputs:
        for heir in _neighbours(graph, output, besides=graph.outputs):
            unlabelled = with_label(graph, heir, (0, 0), is_pauli=False)
            yield _without_vertices(altered(unlabelled, outputs=[*graph.outputs, heir]), [output])
    is_z_like = z_like_mask(graph)
    for input_vertex in graph.inputs:
        for heir in _neighbours(graph, input_vertex, besides=graph.inputs):
            if not is_z_like[heir]:
                yield _without_vertices(altered(graph, inputs=[*graph.inputs, heir]), [input_vertex])


def _neighbours(graph: OpenGraph, vertex: int, *, besides: tuple[int, ...]) -> list[int]:
    return [other for other in np.flatnonzero(held_adjacency(graph)[vertex]).tolist() if other not in besides]


def _with_fewer_edges(graph: OpenGraph) -> Iterator[OpenGraph]:
    for edges in _parts(np.argwhere(np.triu(held_adjacency(graph)))):
        lower_ends, higher_ends = edges.T
        adjacency = held_adjacency(graph).copy()
        adjacency[lower_ends, higher_ends] = 0
        adjacency[higher_ends, lower_ends] = 0
        yield altered(graph, weights=DenseWeights(adjacency))


def _plainer_graphs(graph: OpenGraph) -> Iterator[OpenGraph]:
    """Graphs with the same edges, but with plainer labels, weights or numbering, or with an input fewer."""
    for vertex in graph.non_outputs.tolist():
        yield with_label(graph, vertex, (0, 1), is_pauli=False)
        is_pauli = vertex in graph.pauli
        if is_pauli or vertex not in graph.inputs:  # A planar input must stay X-like.
            yield with_label(graph, vertex, (1, 0), is_pauli=is_pauli)
        x, z = graph.labels[vertex].tolist()
        yield with_label(graph, vertex, (min(x, 1), min(z, 1)), is_pauli=is_pauli)
    for dropped in graph.inputs:
        yield altered(graph, inputs=[vertex for vertex in graph.inputs if vertex != dropped])
    for u, v in np.argwhere(np.triu(held_adjacency(graph)) > 1).tolist():
        yield with_weights(graph, [(u, v, 1)])
    yield _in_reading_order(graph)


def _in_reading_order(graph: OpenGraph) -> OpenGraph:
    """The graph with its inputs first and its outputs last."""
    renumbered = induced(graph, kept=_reading_order(graph))
    return altered(renumbered, inputs=sorted(renumbered.inputs), outputs=sorted(renumbered.outputs))


def _reading_order(graph: OpenGraph) -> Array:
    places = [_PLACE_OF_ROLE[role] for role in roles_of(graph).tolist()]
    return np.argsort(places, kind="stable")


def _without_vertices(graph: OpenGraph, vertices: Array | list[int]) -> OpenGraph:
    return induced(graph, kept=np.delete(np.arange(graph.n), vertices))


def _parts(items: Array) -> Iterator[Array]:
    """The whole, its halves, its quarters, and so on down to single items."""
    size = len(items)
    while size > 0:
        for start in range(0, len(items), size):
            yield items[start : start + size]
        size //= 2
