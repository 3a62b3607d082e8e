"""Hard negatives: a graph with flow, changed just enough to lose it."""

from collections.abc import Iterator

import numpy as np

from fdgen.algebra.elimination import null_space
from fdgen.algebra.product import matmul
from fdgen.algebra.streams import Stream, one_below, random_matrix
from fdgen.finders.frontier import find_frontier
from fdgen.generators.swaps import swap_edges
from fdgen.model.correctable import has_full_rank, x_like_block
from fdgen.model.graph import OUTPUT, OpenGraph, altered, field_of, kinds_of, roles_of, submatrix

_TRIES_FOR_CAUSE = 6
_SWAPS = 48
_SINGLE_CHANGES = 32


def make_negative(graph: OpenGraph, stream: Stream, is_dense: bool) -> OpenGraph:
    """A graph without flow. Each cause is aimed at half of the time; the other is accepted after a while."""
    wants_rank = one_below(stream, 2) == 0
    if wants_rank and is_dense and (dependent := _with_dependent_row(graph, stream)):
        return dependent
    other_cause = None
    for tries, changed in enumerate(_small_changes(graph, stream)):
        if other_cause and tries >= _TRIES_FOR_CAUSE:
            break
        if find_frontier(changed) is None:
            if has_full_rank(changed) != wants_rank:
                return changed
            other_cause = other_cause or changed
    return other_cause or _with_isolated_vertex(graph, stream)


def _small_changes(graph: OpenGraph, stream: Stream) -> Iterator[OpenGraph]:
    """Changed copies of the graph, the least visible first."""
    kinds = kinds_of(graph)
    for _ in range(_SWAPS):
        adjacency = graph.adjacency.copy()
        if not swap_edges(stream, adjacency, kinds):
            break
        yield altered(graph, adjacency, graph.labels)
    measured = graph.non_outputs
    for _ in range(_SINGLE_CHANGES):
        adjacency, labels = graph.adjacency.copy(), graph.labels.copy()
        u, v = measured[one_below(stream, len(measured))], one_below(stream, graph.n)
        shift = 1 + one_below(stream, graph.d - 1)
        if u != v:
            adjacency[u, v] = adjacency[v, u] = (int(adjacency[u, v]) + shift) % graph.d
        elif labels[u, 0]:
            labels[u, 1] = (labels[u, 1] + shift) % graph.d
        yield altered(graph, adjacency, labels)


def _with_dependent_row(graph: OpenGraph, stream: Stream) -> OpenGraph | None:
    """Reweight one X-like vertex's edges to the outputs so that its row of M depends on the others.

    In a dense graph a blind change seldom does so, least of all for large d or |O| - |I|.
    """
    field, (rows, columns) = field_of(graph), x_like_block(graph)
    is_output = roles_of(graph)[columns] == OUTPUT
    outputs = columns[is_output]
    relations = null_space(field, submatrix(graph.adjacency, columns[~is_output], rows))
    relation = matmul(field, relations, random_matrix(stream, field, relations.shape[1], 1))
    support = np.flatnonzero(relation)
    if len(support) == 0:
        return None
    place = support[one_below(stream, len(support))]
    residue = matmul(field, submatrix(graph.adjacency, outputs, rows), relation)[:, 0]
    change = field.multiply(residue, field.negate(field.invert(relation[place])))
    adjacency, vertex = graph.adjacency.copy(), rows[place]
    adjacency[vertex, outputs] = adjacency[outputs, vertex] = field.add(adjacency[vertex, outputs], change)
    return altered(graph, adjacency, graph.labels)


def _with_isolated_vertex(graph: OpenGraph, stream: Stream) -> OpenGraph:
    """The last resort, which always works: nothing can correct an isolated X-like vertex."""
    vertex = graph.non_outputs[one_below(stream, len(graph.non_outputs))]
    adjacency, labels = graph.adjacency.copy(), graph.labels.copy()
    adjacency[vertex] = adjacency[:, vertex] = 0
    labels[vertex] = 0, 1 + one_below(stream, graph.d - 1)
    return altered(graph, adjacency, labels)
