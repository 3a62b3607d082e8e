"""Matched negatives: a row is one of two variants of a graph, with flow and without, that share their statistics."""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from fdgen.algebra.arrays import Array
from fdgen.algebra.streams import Stream, new_stream
from fdgen.errors import InputError
from fdgen.finders.auto import AUTO
from fdgen.finders.frontier import FRONTIER, frontier_test
from fdgen.generators.cell import Cell
from fdgen.generators.families.catalogue import FAMILIES
from fdgen.generators.negatives.statistics import boundary_ranks
from fdgen.generators.negatives.variants import reweighted_variants, swapped_variants, with_matrix
from fdgen.model.checking.correctable import has_full_rank
from fdgen.model.graph import OpenGraph

# A cell is refused unless a trial finds this many pairs within so many graphs.
_TRIAL_PAIRS = 4
_TRIAL_GRAPHS = 400
# A row may draw this many graphs. In a cell that has passed the trial, it all but never uses them up.
_ROW_GRAPHS = 20_000

# Whether a graph has flow when it is given this matrix G in place of its own.
_FlowTest: TypeAlias = Callable[[Array], bool]


class Pair(NamedTuple):
    with_flow: OpenGraph
    without_flow: OpenGraph


def matches_coarsely(cell: Cell) -> bool:
    """Whether pairs share only the COARSE statistics and the ranks. Dense qubit graphs hardly ever share more."""
    return FAMILIES[cell.family].is_dense and cell.d == 2


def matched_pair(cell: Cell, stream: Stream) -> Pair:
    check_matchable(cell)
    for _ in range(_ROW_GRAPHS):
        pair = pair_from_one_graph(cell, stream)
        if pair is not None:
            return pair
    raise _refusal(cell, _ROW_GRAPHS)


@lru_cache(maxsize=1024)
def check_matchable(cell: Cell) -> None:
    """Refuse a cell in which pairs are too rare. The trial has its own stream, so no seed changes its verdict."""
    stream = new_stream(f"trial/{cell.key}")
    pairs = 0
    for _ in range(_TRIAL_GRAPHS):
        if pair_from_one_graph(cell, stream) is not None:
            pairs += 1
        if pairs == _TRIAL_PAIRS:
            return
    raise _refusal(cell, _TRIAL_GRAPHS)


def _refusal(cell: Cell, graphs: int) -> InputError:
    advice = "a smaller n, an odd d or the family 'sparse'" if FAMILIES[cell.family].is_dense else "a lower degree"
    return InputError(
        f"the cell {cell} gave too few matched pairs in {graphs:,} graphs; try {advice}, "
        'n from 16 to 64 with 3 to 8 outputs, or negatives = "changed"'
    )


def pair_from_one_graph(cell: Cell, stream: Stream) -> Pair | None:
    """Draw a graph and its variants, and look among those for a pair."""
    family = FAMILIES[cell.family]
    graph = family.sample(cell, stream).to_dense()
    is_reweighted = family.is_dense and cell.d > 2
    if is_reweighted:  # Other weights change no statistic but the ranks, so these variants are all one group.
        groups = [reweighted_variants(graph, stream)]
    else:
        groups = swapped_variants(graph, stream, coarse=matches_coarsely(cell))
    has_flow = _flow_test(graph)
    for variants in groups:
        pair = _first_of_each_class(graph, variants, has_flow, is_reweighted=is_reweighted)
        if pair is not None and boundary_ranks(pair.with_flow) == boundary_ranks(pair.without_flow):
            return pair
    return None


def _flow_test(graph: OpenGraph) -> _FlowTest:
    if FRONTIER.takes(graph):
        return frontier_test(graph)
    return lambda adjacency: AUTO.find(with_matrix(graph, adjacency)) is not None


def _first_of_each_class(
    graph: OpenGraph, variants: list[Array], has_flow: _FlowTest, *, is_reweighted: bool
) -> Pair | None:
    """The first variant with flow and the first without, if there are both.

    A swap that costs M its rank shows in the real singular values of M, so such a variant is passed over.
    """
    with_flow = None
    without_flow = None
    for adjacency in variants:
        if has_flow(adjacency):
            if with_flow is None:
                with_flow = adjacency
        elif without_flow is None and (is_reweighted or has_full_rank(with_matrix(graph, adjacency))):
            without_flow = adjacency
        if with_flow is not None and without_flow is not None:
            return Pair(with_flow=with_matrix(graph, with_flow), without_flow=with_matrix(graph, without_flow))
    return None
