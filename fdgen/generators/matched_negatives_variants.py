"""The variants of a graph, among which a matched pair is sought. Each is one edge swap or one weight away from it.

A variant is drawn as its edits: an array with a row for each weight that it sets. It is handed on as its matrix G.
"""

from collections import defaultdict

import numpy as np

from fdgen.algebra.arrays import Array, read_only
from fdgen.algebra.jit import each, i64, kernel_costing, routine
from fdgen.algebra.streams import Stream, below
from fdgen.generators.matched_negatives_swaps import NO_SWAP, Swap, best_swap
from fdgen.generators.statistics import fill_statistics
from fdgen.generators.statistics_statistics_names import COARSE, NAMES
from fdgen.generators.statistics_statistics_vertex_sets import (
    SetGraph,
    contains,
    count_common,
    set_graph,
    size_of,
    toggle_edge,
)
from fdgen.model.graph import OpenGraph, altered, held_adjacency
from fdgen.model.vertices import kinds_of
from fdgen.model.weights_graph_dense_weights import DenseWeights

_VARIANTS = 64
_DRAWS_PER_REWEIGHTING = 4  # Not every pair of vertices that is drawn is an edge.

# The fields of an edit.
_FIRST_END, _SECOND_END, _WEIGHT = range(3)
_EDIT_FIELDS = 3

_EDITS_PER_SWAP = 4  # Two edges go, and two come.


def _matrices_of(graph: OpenGraph, variants: Array) -> Array:
    """The matrix G of each variant. They are read-only, as that of a graph is."""
    matrices = np.repeat(held_adjacency(graph)[None], len(variants), axis=0)
    variant = np.arange(len(variants))[:, None]
    first_ends = variants[:, :, _FIRST_END]
    second_ends = variants[:, :, _SECOND_END]
    matrices[variant, first_ends, second_ends] = variants[:, :, _WEIGHT]
    matrices[variant, second_ends, first_ends] = variants[:, :, _WEIGHT]
    return read_only(matrices)


def with_matrix(graph: OpenGraph, adjacency: Array) -> OpenGraph:
    """The matrix is copied, so that the graph does not keep those of the other variants in memory."""
    return altered(graph, weights=DenseWeights(adjacency.copy()))


def reweighted_variants(graph: OpenGraph, stream: Stream) -> list[Array]:
    """Variants in which one edge has another weight that is not zero. All have the same `statistics`."""
    edits = np.zeros((_VARIANTS, 1, _EDIT_FIELDS), np.int64)
    count = _draw_reweightings(held_adjacency(graph), stream, graph.d, edits)
    return list(_matrices_of(graph, edits[:count]))


def swapped_variants(graph: OpenGraph, stream: Stream, *, coarse: bool) -> list[list[Array]]:
    """Variants with one edge swap, in groups of two or more that share their statistics: the COARSE ones, or all."""
    edits = np.zeros((_VARIANTS, _EDITS_PER_SWAP, _EDIT_FIELDS), np.int64)
    statistics = np.zeros((_VARIANTS, len(NAMES)), np.int64)
    count = _draw_swaps(held_adjacency(graph), stream, kinds_of(graph), edits, statistics)
    compared = statistics[:count, : len(COARSE)] if coarse else statistics[:count]
    groups = defaultdict(list)
    for adjacency, shared in zip(_matrices_of(graph, edits[:count]), compared, strict=True):
        groups[shared.tobytes()].append(adjacency)
    return [group for group in groups.values() if len(group) > 1]


@kernel_costing(lambda *_: 20 * _VARIANTS)
def _draw_reweightings(adjacency: Array, stream: Stream, d: int, edits: Array) -> int:
    """Fill in the edits of each variant. Returns how many variants there are."""
    count = 0
    # The rows depend on all of these pairs being drawn, even after the last variant is found.
    for _ in range(_DRAWS_PER_REWEIGHTING * len(edits)):
        u = below(stream, len(adjacency))
        v = below(stream, len(adjacency))
        if adjacency[u, v] and count < len(edits):
            factor = 2 + below(stream, d - 2)
            _set_edit(edits[count, 0], u, v, i64(adjacency[u, v]) * factor % d)
            count += 1
    return count


@kernel_costing(lambda adjacency, *_: 10 * _VARIANTS * adjacency.size)
def _draw_swaps(adjacency: Array, stream: Stream, kinds: Array, edits: Array, statistics: Array) -> int:
    """Fill in the edits and the statistics of each different variant. Returns how many there are."""
    graph = set_graph(adjacency, kinds)
    own_statistics = np.zeros(statistics.shape[1], np.int64)
    fill_statistics(graph, own_statistics)
    count = 0
    for _ in range(len(edits)):
        swap = best_swap(adjacency, stream, kinds)
        if swap == NO_SWAP or _is_among(edits[:count], swap):
            continue
        _set_edits_of_swap(edits[count], adjacency, swap)
        if _keeps_the_shape(graph, swap):
            for place in each(len(own_statistics)):
                statistics[count, place] = own_statistics[place]
        else:
            _toggle_edges(graph, edits[count])
            fill_statistics(graph, statistics[count])
            _toggle_edges(graph, edits[count])  # This undoes the swap.
        count += 1
    return count


@routine
def _keeps_the_shape(graph: SetGraph, swap: Swap) -> bool:
    """Whether, but for the weights and labels, the swap only renumbers two vertices. Many do in a sparse graph."""
    a, b, c, e = swap
    return _are_twins_but_for_one_edge(graph, a, c) or _are_twins_but_for_one_edge(graph, b, e)


@routine
def _are_twins_but_for_one_edge(graph: SetGraph, u: int, v: int) -> bool:
    """Whether they are of one kind, and each has one neighbour alone that the other lacks, besides the other itself."""
    shared = count_common(graph.neighbours[u], graph.neighbours[v]) + contains(graph.neighbours[u], v)
    is_one_more = size_of(graph.neighbours[u]) == size_of(graph.neighbours[v]) == shared + 1
    return bool(is_one_more and graph.kinds[u] == graph.kinds[v])


@routine
def _is_among(variants: Array, swap: Swap) -> bool:
    """Whether one of the variants has made this swap already. Its first two edits are the edges that went."""
    a, b, c, e = swap
    for index in range(len(variants)):
        first_edge = (variants[index, 0, _FIRST_END], variants[index, 0, _SECOND_END])
        second_edge = (variants[index, 1, _FIRST_END], variants[index, 1, _SECOND_END])
        if (first_edge == (a, b) and second_edge == (c, e)) or (first_edge == (c, e) and second_edge == (a, b)):
            return True
    return False


@routine
def _set_edits_of_swap(edits: Array, adjacency: Array, swap: Swap) -> None:
    a, b, c, e = swap
    _set_edit(edits[0], a, b, i64(0))
    _set_edit(edits[1], c, e, i64(0))
    _set_edit(edits[2], a, e, i64(adjacency[a, b]))
    _set_edit(edits[3], c, b, i64(adjacency[c, e]))


@routine
def _set_edit(edit: Array, first_end: int, second_end: int, weight: int) -> None:
    edit[_FIRST_END] = first_end
    edit[_SECOND_END] = second_end
    edit[_WEIGHT] = weight


@routine
def _toggle_edges(graph: SetGraph, edits: Array) -> None:
    for index in range(len(edits)):
        toggle_edge(graph, edits[index, _FIRST_END], edits[index, _SECOND_END])
