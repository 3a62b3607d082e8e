"""Taking a graph's flow away, with no filtering.

Changes are made one at a time, and the first graph without flow is kept. So it is one change away from a graph with
flow. The changes end by cutting off an X-like vertex, which nothing can then correct, so there always is such a graph.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from fdgen.finders.auto import AUTO
from fdgen.model.graph import OpenGraph, altered
from fdgen.model.vertices import z_like_mask
from fdgen.model.vertices_graph_editing import with_label, with_weights
from fdgen.testing.recipes import Damage, Link, Relabelling

_PLAIN_X_LIKE = (0, 1)


def without_flow(graph: OpenGraph, damage: Damage, *, z_like: bool) -> OpenGraph:
    """The graph must have a measured vertex. No input of the result is Z-like, nor without `z_like` any vertex."""
    graph = _with_more_inputs(graph, damage.more_inputs)
    for change in damage.at_once:
        graph = _changed(graph, change)
    start = _with_allowed_labels(graph, z_like=z_like)
    candidates = itertools.chain([start], _one_change_after_another(start, damage, z_like=z_like))
    return next(candidate for candidate in candidates if AUTO.find(candidate) is None)


def _one_change_after_another(graph: OpenGraph, damage: Damage, *, z_like: bool) -> Iterator[OpenGraph]:
    for change in damage.one_by_one:
        graph = _with_allowed_labels(_changed(graph, change), z_like=z_like)
        yield graph
    victim = _measured_vertex(graph, damage.victim)
    if z_like_mask(graph)[victim] or victim in graph.pauli:
        graph = with_label(graph, victim, _PLAIN_X_LIKE, is_pauli=False)
        yield graph
    for neighbour in np.flatnonzero(graph.weights_at(victim)).tolist():
        graph = with_weights(graph, [(victim, neighbour, 0)])
        yield graph


def _measured_vertex(graph: OpenGraph, place: int) -> int:
    measured = graph.non_outputs
    return int(measured[place % len(measured)])


def _with_more_inputs(graph: OpenGraph, count: int) -> OpenGraph:
    """The highest vertices are taken. Those are the internal ones, and after them the outputs."""
    new_inputs = graph.non_inputs[::-1][:count].tolist()
    return altered(graph, inputs=[*graph.inputs, *new_inputs])


def _changed(graph: OpenGraph, change: Link | Relabelling) -> OpenGraph:
    """A change that would make a loop, or the label (0, 0), does nothing."""
    if isinstance(change, Relabelling):
        label = (change.x, change.z)
        if label == (0, 0):
            return graph
        return with_label(graph, _measured_vertex(graph, change.place), label, is_pauli=change.is_pauli)
    u = _measured_vertex(graph, change.first)
    v = change.second % graph.n
    if u == v:
        return graph
    weight = (int(graph.adjacency[u, v]) + change.value) % graph.d
    return with_weights(graph, [(u, v, weight)])


def _with_allowed_labels(graph: OpenGraph, *, z_like: bool) -> OpenGraph:
    for vertex in np.flatnonzero(z_like_mask(graph)).tolist():
        if vertex in graph.inputs or not z_like:
            graph = with_label(graph, vertex, _PLAIN_X_LIKE, is_pauli=False)
    return graph
