"""Hard negatives: a graph with flow, changed just enough to lose it."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from fdgen.algebra.compressed import value_at
from fdgen.algebra.elimination import null_space
from fdgen.algebra.jit import Array
from fdgen.algebra.product import matmul
from fdgen.algebra.streams import Stream, one_below, random_matrix
from fdgen.finders.methods import find_auto
from fdgen.generators.swaps import draw_swap
from fdgen.model.correctable import has_full_rank, x_like_block
from fdgen.model.editing import with_weights
from fdgen.model.graph import (
    OUTPUT,
    Graph,
    OpenGraph,
    altered,
    field_of,
    held_matrix,
    kinds_of,
    neighbours_of,
    roles_of,
    submatrix,
)

_TRIES_FOR_CAUSE = 6
_SWAPS = 32
_OTHER_CHANGES = 16
_EDGES_THAT_HIDE_ONE = 60


def make_negative(graph: Graph, stream: Stream, is_dense: bool) -> Graph:
    """A graph without flow. Each cause is aimed at half of the time; the other is accepted after a while."""
    wants_rank = one_below(stream, 2) == 0
    if wants_rank and is_dense and not graph.pauli and (dependent := _with_dependent_row(graph.to_dense(), stream)):
        return dependent
    other_cause = None
    for tries, changed in enumerate(_small_changes(graph, stream)):
        if other_cause and tries >= _TRIES_FOR_CAUSE:
            break
        if find_auto(changed) is None:
            if has_full_rank(changed) != wants_rank:
                return changed
            other_cause = other_cause or changed
    return other_cause or _with_isolated_vertex(graph, stream)


def _small_changes(graph: Graph, stream: Stream) -> Iterator[Graph]:
    """Changed copies of the graph, the least visible first."""
    kinds = kinds_of(graph)
    for _ in range(_SWAPS):
        a, b, c, e = draw_swap(held_matrix(graph), stream, kinds)
        if a < 0:
            break
        yield with_weights(graph, [(a, e, _weight(graph, a, b)), (c, b, _weight(graph, c, e)), (a, b, 0), (c, e, 0)])
    for change in (_with_other_values, _with_moved_edge, _with_any_entry):
        yield from filter(None, (change(graph, stream) for _ in range(_OTHER_CHANGES)))


def _one_of(options: Array, stream: Stream) -> Any:
    return options[one_below(stream, len(options))]


def _weight(graph: Graph, u: int, v: int) -> int:
    return int(value_at(held_matrix(graph), u, v))


def _neighbours(graph: Graph, vertex: int) -> Array:
    starts, columns, _ = neighbours_of(graph)
    return columns[starts[vertex] : starts[vertex + 1]]


def _any_edge(graph: Graph, stream: Stream) -> tuple[int, int]:
    starts, columns, _ = neighbours_of(graph)
    place = one_below(stream, len(columns))
    return int(np.searchsorted(starts, place, "right")) - 1, int(columns[place])


def _with_other_values(graph: Graph, stream: Stream) -> Graph | None:
    """Give an edge another non-zero weight, or let two internal vertices of one kind trade labels."""
    if graph.d > 2 and graph.n_edges and one_below(stream, 2):
        u, v = _any_edge(graph, stream)
        return with_weights(graph, [(u, v, _weight(graph, u, v) * (2 + one_below(stream, graph.d - 2)) % graph.d)])
    internal, kinds = np.flatnonzero(roles_of(graph) == 0), kinds_of(graph)
    if len(internal) < 2:
        return None
    u, v, labels = _one_of(internal, stream), _one_of(internal, stream), graph.labels.copy()
    labels[[u, v]] = labels[[v, u]]
    return altered(graph, None, labels) if kinds[u] == kinds[v] else None


def _with_moved_edge(graph: Graph, stream: Stream) -> Graph | None:
    """Move one end of an edge to another vertex of the same kind."""
    if graph.n_edges == 0:
        return None
    (u, v), kinds = _any_edge(graph, stream), kinds_of(graph)
    free = np.setdiff1d(np.flatnonzero(kinds == kinds[v]), [u, *_neighbours(graph, u)])
    return with_weights(graph, [(u, v, 0), (u, _one_of(free, stream), _weight(graph, u, v))]) if len(free) else None


def _with_any_entry(graph: Graph, stream: Stream) -> Graph | None:
    u, v = _one_of(graph.non_outputs, stream), one_below(stream, graph.n)
    weight = (_weight(graph, u, v) + 1 + one_below(stream, graph.d - 1)) % graph.d
    return with_weights(graph, [(u, v, weight)]) if u != v else None


def _with_dependent_row(graph: OpenGraph, stream: Stream) -> OpenGraph | None:
    """Reweight one X-like vertex's edges to the outputs so that its row of M depends on the others.

    In a dense graph a blind change seldom does so, least of all for large d or |O| - |I|. Of the
    vertices that would do, one is taken whose degree changes least.
    """
    field, (rows, columns) = field_of(graph), x_like_block(graph)
    is_output = roles_of(graph)[columns] == OUTPUT
    outputs = columns[is_output]
    relations = null_space(field, submatrix(graph.adjacency, columns[~is_output], rows))
    relation = matmul(field, relations, random_matrix(stream, field, relations.shape[1], 1))
    support, before = np.flatnonzero(relation), submatrix(graph.adjacency, rows, outputs)
    residue = matmul(field, relation.T, before)
    after = field.add(before[support], field.multiply(residue, field.negate(field.invert(relation[support]))))
    moves = np.abs(np.count_nonzero(after, axis=1) - np.count_nonzero(before[support], axis=1))
    if len(support) == 0 or moves.min() > graph.n_edges // _EDGES_THAT_HIDE_ONE:
        return None
    place, adjacency = _one_of(np.flatnonzero(moves == moves.min()), stream), graph.adjacency.copy()
    adjacency[rows[support[place]], outputs] = adjacency[outputs, rows[support[place]]] = after[place]
    return altered(graph, adjacency, graph.labels)


def _with_isolated_vertex(graph: Graph, stream: Stream) -> Graph:
    """The last resort, which always works: nothing can correct an isolated X-like vertex."""
    vertex, labels, part = _one_of(graph.non_outputs, stream), graph.labels.copy(), 1 + one_below(stream, graph.d - 1)
    labels[vertex] = (part, 0) if vertex in graph.pauli else (0, part)
    return with_weights(graph, [(vertex, other, 0) for other in _neighbours(graph, vertex)], labels)
