"""Matched negatives: a row is one of two variants of a graph, with flow and without, that share their statistics."""

import itertools
from collections import defaultdict
from functools import lru_cache

import numpy as np

from fdgen.algebra.jit import Array, i64, kernel_costing
from fdgen.algebra.streams import Stream, below, new_stream
from fdgen.errors import InputError
from fdgen.finders.methods import find_auto
from fdgen.generators.cell import Cell
from fdgen.generators.families import FAMILIES
from fdgen.generators.statistics import COARSE, COUNT, as_sets, boundary_ranks, fill_statistics, toggle
from fdgen.generators.swaps import best_swap
from fdgen.model.correctable import has_full_rank
from fdgen.model.graph import OpenGraph, altered, kinds_of

_VARIANTS = 64
# A cell must give this many pairs within so many graphs. A row then all but never uses up its own graphs.
_TRIAL_PAIRS, _TRIAL_GRAPHS, _ROW_GRAPHS = 4, 400, 20_000

Pair = tuple[OpenGraph, OpenGraph]


def matches_coarsely(cell: Cell) -> bool:
    return FAMILIES[cell.family].is_dense and cell.d == 2


def matched_pair(cell: Cell, stream: Stream) -> Pair:
    """The variant with flow, and the one without."""
    check_matchable(cell)
    for _ in range(_ROW_GRAPHS):
        if pair := _pair_from_one_graph(cell, stream):
            return pair
    raise _refusal(cell, _ROW_GRAPHS)


@lru_cache(maxsize=1024)
def check_matchable(cell: Cell) -> None:
    stream = new_stream(f"trial/{cell.key}")
    pairs = filter(None, (_pair_from_one_graph(cell, stream) for _ in range(_TRIAL_GRAPHS)))
    if len(list(itertools.islice(pairs, _TRIAL_PAIRS))) < _TRIAL_PAIRS:
        raise _refusal(cell, _TRIAL_GRAPHS)


def _refusal(cell: Cell, graphs: int) -> InputError:
    advice = "a smaller n, an odd d or the family 'sparse'" if FAMILIES[cell.family].is_dense else "a lower degree"
    return InputError(
        f"the cell {cell} gave too few matched pairs in {graphs:,} graphs; try {advice}, "
        'n from 16 to 64 with 3 to 8 outputs, or negatives = "changed"'
    )


def _pair_from_one_graph(cell: Cell, stream: Stream) -> Pair | None:
    family = FAMILIES[cell.family]
    graph = family.sample(cell, stream).to_dense()
    edits, keys = np.zeros((_VARIANTS, 4, 3), np.int64), np.zeros((_VARIANTS, COUNT), np.int64)
    reweights = family.is_dense and cell.d > 2
    if reweights:  # Other weights change no statistic but the ranks.
        count = _reweight(graph.adjacency, stream, cell.d, edits)
    else:
        count = _swap(graph.adjacency.copy(), stream, kinds_of(graph), edits, keys)
    groups = defaultdict(list)
    for variant, key in zip(edits[:count], keys[:, : len(COARSE) if matches_coarsely(cell) else COUNT], strict=False):
        groups[key.tobytes()].append(variant)
    for variants in groups.values():
        if len(variants) > 1 and (pair := _pair_among(graph, variants, reweights)):
            return pair
    return None


def _pair_among(graph: OpenGraph, variants: list[Array], is_reweighted: bool) -> Pair | None:
    """The first variant of each class, if their ranks agree too."""
    firsts: dict[bool, OpenGraph] = {}
    for edits in variants:
        adjacency, (u, v, weights) = graph.adjacency.copy(), edits.T
        adjacency[u, v] = adjacency[v, u] = weights
        variant = altered(graph, adjacency, graph.labels)
        has_flow = find_auto(variant) is not None
        # A swap that costs M its rank shows in the real singular values of M, so such a variant is passed over.
        if has_flow not in firsts and (has_flow or is_reweighted or has_full_rank(variant)):
            firsts[has_flow] = variant
        if len(firsts) == 2:
            return (
                (firsts[True], firsts[False]) if boundary_ranks(firsts[True]) == boundary_ranks(firsts[False]) else None
            )
    return None


@kernel_costing(lambda adjacency, *_: 10 * _VARIANTS * adjacency.size)
def _swap(adjacency: Array, stream: Stream, kinds: Array, edits: Array, keys: Array) -> int:
    """For each variant, the four entries that a swap sets, and its statistics. Returns how many there are."""
    sets, count = as_sets(adjacency, kinds), 0
    for _ in range(len(edits)):
        a, b, c, e = best_swap(adjacency, stream, kinds)
        if a >= 0:
            changes = (a, b, i64(0)), (c, e, i64(0)), (a, e, i64(adjacency[a, b])), (c, b, i64(adjacency[c, e]))
            for place, (u, v, weight) in enumerate(changes):
                edits[count, place, 0], edits[count, place, 1], edits[count, place, 2] = u, v, weight
            for is_applied in (True, False):
                for u, v, _weight in changes:
                    toggle(sets, u, v)
                    toggle(sets, v, u)
                if is_applied:
                    fill_statistics(sets, kinds, keys[count])
            count += 1
    return count


@kernel_costing(lambda *_: 20 * _VARIANTS)
def _reweight(adjacency: Array, stream: Stream, d: int, edits: Array) -> int:
    """For each variant, one edge with another weight that is not zero."""
    count = 0
    for _ in range(4 * len(edits)):
        u, v = below(stream, len(adjacency)), below(stream, len(adjacency))
        if adjacency[u, v] and count < len(edits):
            weight = i64(adjacency[u, v]) * (2 + below(stream, d - 2)) % d
            for edit in edits[count]:
                edit[0], edit[1], edit[2] = u, v, weight
            count += 1
    return count
