"""Matched negatives: a row is one of two variants of a graph, with flow and without, that share their statistics.

A *variant* is one edge swap or one weight away from a graph of the family. A swap keeps every degree, and the number of
edges between any two of the kinds of vertex that `kinds_of` gives. Variants are drawn as their *edits*, which have a
row for each weight that is set, and are handed on as their matrices G.

A large graph has too few such pairs, and they take too long to find. So the pair is sought in a small *core*, and the
chosen variant is then grown in a way that does not depend on which one it is. Where pairs are sought, and which
statistics they share, is a cell's `Matching`. A trial chooses it.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from fdgen.algebra import Array, read_only
from fdgen.algebra.compressed import Compressed, dense_or_compressed, value_at
from fdgen.algebra.jit import each, i64, kernel_costing, routine
from fdgen.algebra.streams import Stream, below, new_stream
from fdgen.errors import InputError
from fdgen.finders.auto import AUTO
from fdgen.finders.frontier import FRONTIER, frontier_test
from fdgen.generators.cell import Cell, is_connected_if_asked
from fdgen.generators.families import FAMILIES
from fdgen.generators.statistics import (
    COARSE,
    NAMES,
    SetGraph,
    boundary_ranks,
    contains,
    count_common,
    fill_statistics,
    finer_statistics,
    set_graph,
    size_of,
    toggle_edge,
)
from fdgen.model.conditions import has_full_rank
from fdgen.model.graph import Graph, OpenGraph, altered, held_adjacency
from fdgen.model.vertices import kinds_of
from fdgen.model.weights import DenseWeights

# Which cells are grown from a core, and the sizes of that core.
_LARGEST_UNGROWN = 256
_CORE_VERTICES = 48
_LARGEST_NEVER_GROWN = 2 * _CORE_VERTICES
_CORE_WIRES = 6
_FEW_WIRES = 2
# Pairs are rare in a sparse graph of high degree, so a core's is at most this.
_CORE_DEGREE = 4.0

# A cell is refused unless a trial finds this many pairs within so many graphs.
_TRIAL_PAIRS = 4
_TRIAL_GRAPHS = 400
_TRIAL_GRAPHS_IF_FINE = 1600
# A row may draw this many graphs. In a cell that has passed the trial, it all but never uses them up.
_ROW_GRAPHS = 20_000
# And it may grow this many cores.
_ROW_CORES = 200
_TOO_FEW_PAIRS = "gives too few matched pairs"

# Whether a graph has flow when it is given this matrix G in place of its own.
_FlowTest: TypeAlias = Callable[[Array], bool]


class Pair(NamedTuple):
    with_flow: OpenGraph
    without_flow: OpenGraph


class Matching(NamedTuple):
    """Where pairs are sought, and which statistics they share besides the ranks."""

    cell: Cell
    # Dense qubit graphs hardly ever share more than the COARSE ones. "fine" adds the `finer_statistics` to all.
    statistics: Literal["coarse", "all", "fine"]


class Swap(NamedTuple):
    """The edges a–b and c–e become a–e and c–b, with the weights that a and c had. a and c are of one kind."""

    a: int
    b: int
    c: int
    e: int


_NO_VERTEX = -1
NO_SWAP = Swap(_NO_VERTEX, _NO_VERTEX, _NO_VERTEX, _NO_VERTEX)


def matched_graph(cell: Cell, stream: Stream, *, without_flow: bool) -> Graph:
    matching = matching_of(cell)
    if matching.cell == cell:
        pair = matched_pair(matching, stream)
        return pair.without_flow if without_flow else pair.with_flow
    grow = FAMILIES[cell.family].grow
    assert grow is not None
    for _ in range(_ROW_CORES):
        pair = matched_pair(matching, stream)
        if cell.n_inputs == cell.n_outputs and not cell.connected:
            return grow(cell, pair.without_flow if without_flow else pair.with_flow, stream)
        # Spare outputs may give the negative a flow, and either graph may fall apart. Then the other is dropped too,
        # or it would stand out.
        stream_at_start = stream.copy()
        negative = grow(cell, pair.without_flow, stream)
        if AUTO.find(negative) is not None or not is_connected_if_asked(negative, cell):
            continue
        positive = grow(cell, pair.with_flow, stream_at_start)
        if is_connected_if_asked(positive, cell):
            return negative if without_flow else positive
    raise refusal(cell, _TOO_FEW_PAIRS)


def matched_pair(matching: Matching, stream: Stream) -> Pair:
    for _ in range(_ROW_GRAPHS):
        pair = pair_from_one_graph(matching, stream)
        if pair is not None:
            return pair
    raise refusal(matching.cell, _TOO_FEW_PAIRS)


def refusal(cell: Cell, fault: str) -> InputError:
    return InputError(
        f"the cell {cell} {fault}; try 16 or more internal vertices, 4 or more outputs that are no inputs, a lower "
        "degree or share of Pauli vertices, or the family 'dense' with an odd d. "
        'With negatives = "changed" any cell can be made, but simple statistics may then tell the verdict'
    )


# How a cell is matched


@lru_cache(maxsize=1024)
def matching_of(cell: Cell) -> Matching:
    """How the cell's rows are matched. It raises an InputError if pairs are too rare in every way."""
    for matching in _ways_to_match(cell):
        if _passes_trial(matching):
            return matching
    raise refusal(cell, _TOO_FEW_PAIRS)


def _ways_to_match(cell: Cell) -> Iterator[Matching]:
    if _has_telling_labels(cell) or _is_uniform_on_few_qubits(cell):
        if cell.n <= _LARGEST_NEVER_GROWN:
            yield Matching(cell, "fine")
    elif cell.n <= _LARGEST_UNGROWN:
        yield Matching(cell, "coarse" if matches_coarsely(cell) else "all")

    if cell.n <= _LARGEST_NEVER_GROWN or cell.n_internal < _CORE_WIRES or FAMILIES[cell.family].grow is None:
        return
    core = _core_of(cell)
    if is_reweighted(core):
        yield Matching(core, "all")
        return
    # On few wires even `dense` has few edges, and there the coarse statistics are not enough.
    if not matches_coarsely(core) or core.n_outputs <= _FEW_WIRES:
        yield Matching(core, "fine")
    if matches_coarsely(core):
        yield Matching(core, "coarse")


def _core_of(cell: Cell) -> Cell:
    wires = min(cell.n_free, _CORE_WIRES)
    n = min(_CORE_VERTICES, wires + cell.n_internal)
    degree = None if cell.degree is None else min(cell.degree, _CORE_DEGREE)
    return replace(cell, n=n, n_inputs=wires, n_outputs=wires, overlap=0, degree=degree)


def _passes_trial(matching: Matching) -> bool:
    """The trial has its own stream, so no seed changes its verdict."""
    stream = new_stream(f"trial/{matching.cell.key}")
    pairs = 0
    for _ in range(_TRIAL_GRAPHS_IF_FINE if matching.statistics == "fine" else _TRIAL_GRAPHS):
        if pair_from_one_graph(matching, stream) is not None:
            pairs += 1
        if pairs == _TRIAL_PAIRS:
            return True
    return False


def matches_coarsely(cell: Cell) -> bool:
    return FAMILIES[cell.family].is_dense and cell.d == 2 and not _is_uniform_on_few_qubits(cell)


def _is_uniform_on_few_qubits(cell: Cell) -> bool:
    """Such graphs have so many twin vertices that the coarse statistics would leave the verdict in those."""
    return cell.family == "uniform" and cell.d == 2 and cell.n_free <= _FEW_WIRES


def is_reweighted(cell: Cell) -> bool:
    """Whether its variants have another weight, and not a swap. That changes no statistic but the ranks."""
    return FAMILIES[cell.family].is_dense and cell.d > 2


def _has_telling_labels(cell: Cell) -> bool:
    """Whether the usual statistics would leave the verdict in the labels next to Pauli vertices of low degree."""
    is_sparse_with_pauli = cell.family == "sparse" and cell.pauli is not None
    return cell.negatives == "matched" and is_sparse_with_pauli and cell.x_like != 1


def leaks_through_labels(cell: Cell, generator_version: int) -> bool:
    """For stored rows. The first version of the generator had no finer statistics."""
    return generator_version == 1 and _has_telling_labels(cell)


# Finding a pair among the variants of a graph


def pair_from_one_graph(matching: Matching, stream: Stream) -> Pair | None:
    """Draw a graph and its variants, and look among those for a pair."""
    cell = matching.cell
    graph = FAMILIES[cell.family].sample(cell, stream).to_dense()
    if is_reweighted(cell):
        groups = [_reweighted_variants(graph, stream)]
    else:
        groups = swapped_variants(graph, stream, coarse=matching.statistics == "coarse")
    has_flow = _flow_test(graph)
    for variants in groups:
        if matching.statistics == "fine":
            pair = _first_fine_pair(graph, variants, has_flow)
        else:
            pair = _first_of_each_class(graph, variants, has_flow, may_lose_rank=is_reweighted(cell))
        if pair is None or boundary_ranks(pair.with_flow) != boundary_ranks(pair.without_flow):
            continue
        if all(is_connected_if_asked(variant, cell) for variant in pair):
            return pair
    return None


def _flow_test(graph: OpenGraph) -> _FlowTest:
    if FRONTIER.takes(graph):
        return frontier_test(graph)
    return lambda adjacency: AUTO.find(with_matrix(graph, adjacency)) is not None


def _first_of_each_class(
    graph: OpenGraph, variants: list[Array], has_flow: _FlowTest, *, may_lose_rank: bool
) -> Pair | None:
    """The first variant with flow and the first without, if there are both."""
    with_flow = None
    without_flow = None
    for adjacency in variants:
        if has_flow(adjacency):
            if with_flow is None:
                with_flow = adjacency
        # A swap that costs M its rank shows in the real singular values of M, so such a variant is passed over.
        elif without_flow is None and (may_lose_rank or has_full_rank(with_matrix(graph, adjacency))):
            without_flow = adjacency
        if with_flow is not None and without_flow is not None:
            return Pair(with_flow=with_matrix(graph, with_flow), without_flow=with_matrix(graph, without_flow))
    return None


def _first_fine_pair(graph: OpenGraph, variants: list[Array], has_flow: _FlowTest) -> Pair | None:
    if _first_of_each_class(graph, variants, has_flow, may_lose_rank=False) is None:
        return None  # Most groups end here, which is far cheaper than their finer statistics.
    subgroups = defaultdict(list)
    for adjacency in variants:
        subgroups[finer_statistics(with_matrix(graph, adjacency))].append(adjacency)
    pairs = (_first_of_each_class(graph, group, has_flow, may_lose_rank=False) for group in subgroups.values())
    return next(filter(None, pairs), None)


def with_matrix(graph: OpenGraph, adjacency: Array) -> OpenGraph:
    """The matrix is copied, so that the graph does not keep those of the other variants in memory."""
    return altered(graph, weights=DenseWeights(adjacency.copy()))


# Drawing the variants


_VARIANTS = 64
_DRAWS_PER_REWEIGHTING = 4  # Not every pair of vertices that is drawn is an edge.

# The fields of an edit.
_FIRST_END, _SECOND_END, _WEIGHT = range(3)
_EDIT_FIELDS = 3

_EDITS_PER_SWAP = 4  # Two edges go, and two come.


def _reweighted_variants(graph: OpenGraph, stream: Stream) -> list[Array]:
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


def _matrices_of(graph: OpenGraph, variants: Array) -> Array:
    """The matrix G of each variant. They are read-only, as that of a graph is."""
    matrices = np.repeat(held_adjacency(graph)[None], len(variants), axis=0)
    variant = np.arange(len(variants))[:, None]
    first_ends = variants[:, :, _FIRST_END]
    second_ends = variants[:, :, _SECOND_END]
    matrices[variant, first_ends, second_ends] = variants[:, :, _WEIGHT]
    matrices[variant, second_ends, first_ends] = variants[:, :, _WEIGHT]
    return read_only(matrices)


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
        swap = _best_swap(adjacency, stream, kinds)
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
def _toggle_edges(graph: SetGraph, edits: Array) -> None:
    for index in range(len(edits)):
        toggle_edge(graph, edits[index, _FIRST_END], edits[index, _SECOND_END])


# Drawing one swap


_SWAP_CANDIDATES = 96


def _swap_cost(adjacency: Array | Compressed, stream: Stream, kinds: Array) -> float:
    steps_per_candidate = 10 if isinstance(adjacency, Compressed) else len(kinds)
    return _SWAP_CANDIDATES * steps_per_candidate


@kernel_costing(_swap_cost)
def draw_swap(adjacency: Array | Compressed, stream: Stream, kinds: Array) -> Swap:
    """`_best_swap`, for callers in Python. The draws are the same whether G is dense or compressed."""
    return _best_swap(adjacency, stream, kinds)


@routine
def _best_swap(adjacency: Array | Compressed, stream: Stream, kinds: Array) -> Swap:
    """Of several random swaps, the one that changes the number of triangles least; or NO_SWAP if none was found."""
    n = len(kinds)
    best = NO_SWAP
    least_change = n * n
    for _ in range(_SWAP_CANDIDATES):
        a = below(stream, n)
        c = below(stream, n)
        if kinds[a] != kinds[c]:
            continue
        b = _own_neighbour(adjacency, stream, a, c)
        e = _own_neighbour(adjacency, stream, c, a)
        if b == _NO_VERTEX or e == _NO_VERTEX:
            continue
        swap = Swap(a, b, c, e)
        change = abs(_triangle_change(adjacency, swap))
        if change < least_change:
            best = swap
            least_change = change
        if change == 0:
            break
    return best


@routine
def _triangle_change(adjacency: Array | Compressed, swap: Swap) -> int:
    a, b, c, e = swap
    gained = _common_neighbours(adjacency, a, e) + _common_neighbours(adjacency, c, b)
    lost = _common_neighbours(adjacency, a, b) + _common_neighbours(adjacency, c, e)
    # Paths through the two old edges were counted as gains, but those edges go, so they close no triangle.
    if value_at(adjacency, a, c) != 0:
        gained -= 2
    if value_at(adjacency, b, e) != 0:
        gained -= 2
    return i64(gained - lost)


def _dense_own_neighbour(adjacency: Array, stream: Stream, vertex: int, rival: int) -> int:
    """A uniform neighbour of the vertex that is neither the rival nor adjacent to it, or _NO_VERTEX."""
    # Both loops add up bools. The edges are random, so a branch on them would often be mispredicted.
    count = i64(0)
    for other in range(len(adjacency)):
        count += (adjacency[vertex, other] != 0) & (adjacency[rival, other] == 0)
    if adjacency[vertex, rival] != 0:
        count -= 1  # The rival itself was counted.
    if count == 0:
        return _NO_VERTEX
    to_skip = below(stream, count)
    other = -1
    while to_skip >= 0:
        other += 1
        to_skip -= (adjacency[vertex, other] != 0) & (adjacency[rival, other] == 0) & (other != rival)
    return other


def _sparse_own_neighbour(adjacency: Compressed, stream: Stream, vertex: int, rival: int) -> int:
    neighbours = adjacency.columns[adjacency.starts[vertex] : adjacency.starts[vertex + 1]]
    count = i64(0)
    for other in neighbours:
        if _is_apart_from(adjacency, rival, i64(other)):
            count += 1
    if count == 0:
        return _NO_VERTEX
    to_skip = below(stream, count)
    for other in neighbours:
        if _is_apart_from(adjacency, rival, i64(other)):
            if to_skip == 0:
                return i64(other)
            to_skip -= 1
    return _NO_VERTEX


@routine
def _is_apart_from(adjacency: Compressed, u: int, v: int) -> bool:
    """Whether the two vertices are neither the same nor adjacent."""
    return bool(u != v and value_at(adjacency, u, v) == 0)


def _dense_common_neighbours(adjacency: Array, u: int, v: int) -> int:
    count = 0
    for other in range(len(adjacency)):
        count += (adjacency[u, other] != 0) & (adjacency[v, other] != 0)  # With no branch, the loop is vectorised.
    return count


def _sparse_common_neighbours(adjacency: Compressed, u: int, v: int) -> int:
    count = 0
    for other in adjacency.columns[adjacency.starts[u] : adjacency.starts[u + 1]]:
        if value_at(adjacency, v, i64(other)) != 0:
            count += 1
    return count


_own_neighbour = dense_or_compressed(_dense_own_neighbour, _sparse_own_neighbour)
_common_neighbours = dense_or_compressed(_dense_common_neighbours, _sparse_common_neighbours)
