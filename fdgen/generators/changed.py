"""Changed negatives: a graph with flow, changed just enough to lose it.

A graph can lack flow for two causes. Either M has no right inverse ("rank"), or every order has a cycle ("cycle").
Small random changes are tried, the least visible first, until one costs the graph its flow for the cause aimed at.
"""

from collections.abc import Iterator

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import value_at
from fdgen.algebra.dense import matmul, null_space, submatrix
from fdgen.algebra.streams import Stream, one_below, random_matrix
from fdgen.finders.auto import AUTO
from fdgen.generators.matched import NO_SWAP, Swap, draw_swap
from fdgen.model.conditions import has_full_rank, x_like_block
from fdgen.model.editing import with_weights
from fdgen.model.graph import (
    INTERNAL,
    OUTPUT,
    Graph,
    OpenGraph,
    altered,
    field_of,
    held_adjacency,
    roles_of,
    weights_of,
)
from fdgen.model.vertices import kinds_of
from fdgen.model.weights import DenseWeights

_TRIES_FOR_CAUSE = 6  # After this many changes, a negative with the other cause is good enough.
_SWAPS = 32
_TRIES_PER_OTHER_CHANGE = 16
_EDGES_THAT_HIDE_ONE = 60  # A vertex's degree may change by one for each so many edges of the graph.


def make_negative(graph: Graph, stream: Stream, *, is_dense: bool) -> Graph:
    """A graph without flow. Each cause is aimed at half of the time; the other is accepted after a while."""
    wants_low_rank = one_below(stream, 2) == 0
    # In a dense graph a blind change seldom lowers the rank, least of all for large d or |O| - |I|.
    if wants_low_rank and is_dense and not graph.pauli:
        dependent = _with_dependent_row(graph.to_dense(), stream)
        if dependent is not None:
            return dependent

    with_other_cause = None
    for tries, changed in enumerate(_small_changes(graph, stream)):
        if with_other_cause is not None and tries >= _TRIES_FOR_CAUSE:
            break
        if AUTO.find(changed) is not None:
            continue
        has_low_rank = not has_full_rank(changed)
        if has_low_rank == wants_low_rank:
            return changed
        if with_other_cause is None:
            with_other_cause = changed
    if with_other_cause is not None:
        return with_other_cause
    return _with_isolated_vertex(graph, stream)


def _small_changes(graph: Graph, stream: Stream) -> Iterator[Graph]:
    """Copies of the graph with one change each, the least visible first."""
    kinds = kinds_of(graph)
    for _ in range(_SWAPS):
        swap = draw_swap(weights_of(graph).held, stream, kinds)
        if swap == NO_SWAP:
            break
        yield _with_swap(graph, swap)
    for try_change in (_with_other_values, _with_moved_edge, _with_any_entry):
        for _ in range(_TRIES_PER_OTHER_CHANGE):
            changed = try_change(graph, stream)
            if changed is not None:
                yield changed


def _with_swap(graph: Graph, swap: Swap) -> Graph:
    a, b, c, e = swap
    added = [(a, e, _weight(graph, a, b)), (c, b, _weight(graph, c, e))]
    removed = [(a, b, 0), (c, e, 0)]
    return with_weights(graph, added + removed)


def _with_other_values(graph: Graph, stream: Stream) -> Graph | None:
    """Change a weight or two labels, and leave the edges where they are."""
    can_reweight = graph.d > 2 and graph.n_edges > 0
    if can_reweight and one_below(stream, 2) == 1:
        return _with_reweighted_edge(graph, stream)
    return _with_traded_labels(graph, stream)


def _with_reweighted_edge(graph: Graph, stream: Stream) -> Graph:
    """Give an edge another weight that is not zero."""
    u, v = _any_edge(graph, stream)
    factor = 2 + one_below(stream, graph.d - 2)
    return with_weights(graph, [(u, v, _weight(graph, u, v) * factor % graph.d)])


def _with_traded_labels(graph: Graph, stream: Stream) -> Graph | None:
    """Let two internal vertices trade labels, if those that are drawn are of one kind."""
    internal = np.flatnonzero(roles_of(graph) == INTERNAL)
    if len(internal) < 2:
        return None
    u = _one_of(internal, stream)
    v = _one_of(internal, stream)
    kinds = kinds_of(graph)
    if kinds[u] != kinds[v]:
        return None
    labels = graph.labels.copy()
    labels[u] = graph.labels[v]
    labels[v] = graph.labels[u]
    return altered(graph, labels=labels)


def _with_moved_edge(graph: Graph, stream: Stream) -> Graph | None:
    """Move one end of an edge to another vertex of the same kind, if there is one that it can go to."""
    if graph.n_edges == 0:
        return None
    fixed_end, old_end = _any_edge(graph, stream)
    kinds = kinds_of(graph)
    of_same_kind = np.flatnonzero(kinds == kinds[old_end])
    candidates = np.setdiff1d(of_same_kind, [fixed_end, *_neighbours(graph, fixed_end)])
    if len(candidates) == 0:
        return None
    new_end = _one_of(candidates, stream)
    weight = _weight(graph, fixed_end, old_end)
    return with_weights(graph, [(fixed_end, old_end, 0), (fixed_end, new_end, weight)])


def _with_any_entry(graph: Graph, stream: Stream) -> Graph | None:
    """Change any one weight at a measured vertex. That may add an edge or remove one."""
    u = _one_of(graph.non_outputs, stream)
    v = one_below(stream, graph.n)
    increase = 1 + one_below(stream, graph.d - 1)
    if u == v:
        return None
    return with_weights(graph, [(u, v, (_weight(graph, u, v) + increase) % graph.d)])


def _with_dependent_row(graph: OpenGraph, stream: Stream) -> OpenGraph | None:
    """Reweight one X-like vertex's edges to the outputs so that its row of M depends on the others."""
    field = field_of(graph)
    x_like, correctors = x_like_block(graph)
    is_output = roles_of(graph)[correctors] == OUTPUT
    outputs = correctors[is_output]

    # A relation is a combination of the X-like vertices' rows that vanishes on the measured correctors.
    relations = null_space(field, submatrix(held_adjacency(graph), correctors[~is_output], x_like))
    relation = matmul(field, relations, random_matrix(stream, field, height=relations.shape[1], width=1))
    support = np.flatnonzero(relation)
    if len(support) == 0:
        return None

    # On the outputs it leaves a residue. Any one vertex that takes part in it can cancel that with new weights.
    to_outputs = submatrix(held_adjacency(graph), x_like, outputs)
    residue = matmul(field, relation.T, to_outputs)
    factors = field.negate(field.invert(relation[support]))
    old_weights = to_outputs[support]
    new_weights = field.add(old_weights, field.multiply(residue, factors))

    # One is taken whose degree changes least, unless even that change would stand out.
    degree_changes = np.abs(np.count_nonzero(new_weights, axis=1) - np.count_nonzero(old_weights, axis=1))
    least_change = degree_changes.min()
    if least_change > graph.n_edges // _EDGES_THAT_HIDE_ONE:
        return None
    choice = _one_of(np.flatnonzero(degree_changes == least_change), stream)
    vertex = x_like[support[choice]]
    adjacency = held_adjacency(graph).copy()
    adjacency[vertex, outputs] = new_weights[choice]
    adjacency[outputs, vertex] = new_weights[choice]
    return altered(graph, weights=DenseWeights(adjacency))


def _with_isolated_vertex(graph: Graph, stream: Stream) -> Graph:
    """The last resort, which always works: nothing can correct an isolated X-like vertex."""
    vertex = _one_of(graph.non_outputs, stream)
    nonzero_part = 1 + one_below(stream, graph.d - 1)
    labels = graph.labels.copy()
    # A Pauli label names the operator that is measured, and a planar one the operator that its plane leaves out.
    labels[vertex] = (nonzero_part, 0) if vertex in graph.pauli else (0, nonzero_part)
    removed = [(vertex, other, 0) for other in _neighbours(graph, vertex)]
    return with_weights(graph, removed, labels)


def _one_of(options: Array, stream: Stream) -> int:
    return int(options[one_below(stream, len(options))])


def _weight(graph: Graph, u: int, v: int) -> int:
    return int(value_at(weights_of(graph).held, u, v))


def _neighbours(graph: Graph, vertex: int) -> Array:
    matrix = weights_of(graph).compressed()
    return matrix.columns[matrix.starts[vertex] : matrix.starts[vertex + 1]]


def _any_edge(graph: Graph, stream: Stream) -> tuple[int, int]:
    """The ends of a uniform edge, in a uniform order."""
    matrix = weights_of(graph).compressed()
    place = one_below(stream, len(matrix.columns))
    row = int(np.searchsorted(matrix.starts, place, side="right")) - 1
    return row, int(matrix.columns[place])
