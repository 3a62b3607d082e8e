"""Matched negatives: a row is one of two variants of a graph, with flow and without, that share their statistics.

A large graph has too few such pairs, and they take too long to find. So the pair is sought in a small *core*, and the
chosen variant is then grown in a way that does not depend on which one it is.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from fdgen.algebra.arrays import Array
from fdgen.algebra.streams import Stream, new_stream
from fdgen.errors import InputError
from fdgen.finders.auto import AUTO
from fdgen.finders.frontier import FRONTIER, frontier_test
from fdgen.generators.cell import Cell
from fdgen.generators.families import FAMILIES
from fdgen.generators.matched_negatives_variants import reweighted_variants, swapped_variants, with_matrix
from fdgen.generators.statistics_statistics_finer import finer_statistics
from fdgen.generators.statistics_statistics_ranks import boundary_ranks
from fdgen.model.conditions import has_full_rank
from fdgen.model.graph import Graph, OpenGraph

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


def matches_coarsely(cell: Cell) -> bool:
    return FAMILIES[cell.family].is_dense and cell.d == 2


def is_reweighted(cell: Cell) -> bool:
    """Whether its variants have another weight, and not a swap. That changes no statistic but the ranks."""
    return FAMILIES[cell.family].is_dense and cell.d > 2


def has_telling_labels(cell: Cell) -> bool:
    """Whether the usual statistics would leave the verdict in the labels next to Pauli vertices of low degree."""
    is_sparse_with_pauli = cell.family == "sparse" and cell.pauli is not None
    return cell.negatives == "matched" and is_sparse_with_pauli and cell.x_like != 1


def leaks_through_labels(cell: Cell, generator_version: int) -> bool:
    """For stored rows. The first version of the generator had no finer statistics."""
    return generator_version == 1 and has_telling_labels(cell)


def matched_graph(cell: Cell, stream: Stream, *, without_flow: bool) -> Graph:
    matching = matching_of(cell)
    if matching.cell == cell:
        pair = matched_pair(matching, stream)
        return pair.without_flow if without_flow else pair.with_flow
    grow = FAMILIES[cell.family].grow
    assert grow is not None
    for _ in range(_ROW_CORES):
        pair = matched_pair(matching, stream)
        if cell.n_inputs == cell.n_outputs:
            return grow(cell, pair.without_flow if without_flow else pair.with_flow, stream)
        # Spare outputs may give the negative a flow. Then the positive is dropped too, or it would stand out.
        stream_at_start = stream.copy()
        negative = grow(cell, pair.without_flow, stream)
        if AUTO.find(negative) is None:
            return negative if without_flow else grow(cell, pair.with_flow, stream_at_start)
    raise refusal(cell, "gives too few matched pairs")


def matched_pair(matching: Matching, stream: Stream) -> Pair:
    for _ in range(_ROW_GRAPHS):
        pair = pair_from_one_graph(matching, stream)
        if pair is not None:
            return pair
    raise refusal(matching.cell, "gives too few matched pairs")


@lru_cache(maxsize=1024)
def matching_of(cell: Cell) -> Matching:
    """How the cell's rows are matched. It raises an InputError if pairs are too rare in every way."""
    for matching in _ways_to_match(cell):
        if _passes_trial(matching):
            return matching
    raise refusal(cell, "gives too few matched pairs")


def refusal(cell: Cell, fault: str) -> InputError:
    return InputError(
        f"the cell {cell} {fault}; try 16 or more internal vertices, 4 or more outputs that are no inputs, a lower "
        "degree or share of Pauli vertices, or the family 'dense' with an odd d. "
        'With negatives = "changed" any cell can be made, but simple statistics may then tell the verdict'
    )


def _ways_to_match(cell: Cell) -> Iterator[Matching]:
    if has_telling_labels(cell):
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
    wires = min(cell.n_outputs - cell.overlap, _CORE_WIRES)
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


def pair_from_one_graph(matching: Matching, stream: Stream) -> Pair | None:
    """Draw a graph and its variants, and look among those for a pair."""
    cell = matching.cell
    graph = FAMILIES[cell.family].sample(cell, stream).to_dense()
    if is_reweighted(cell):
        groups = [reweighted_variants(graph, stream)]
    else:
        groups = swapped_variants(graph, stream, coarse=matching.statistics == "coarse")
    has_flow = _flow_test(graph)
    for variants in groups:
        if matching.statistics == "fine":
            pair = _first_fine_pair(graph, variants, has_flow)
        else:
            pair = _first_of_each_class(graph, variants, has_flow, may_lose_rank=is_reweighted(cell))
        if pair is not None and boundary_ranks(pair.with_flow) == boundary_ranks(pair.without_flow):
            return pair
    return None


def _flow_test(graph: OpenGraph) -> _FlowTest:
    if FRONTIER.takes(graph):
        return frontier_test(graph)
    return lambda adjacency: AUTO.find(with_matrix(graph, adjacency)) is not None


def _first_fine_pair(graph: OpenGraph, variants: list[Array], has_flow: _FlowTest) -> Pair | None:
    if _first_of_each_class(graph, variants, has_flow, may_lose_rank=False) is None:
        return None  # Most groups end here, which is far cheaper than their finer statistics.
    subgroups = defaultdict(list)
    for adjacency in variants:
        subgroups[finer_statistics(with_matrix(graph, adjacency))].append(adjacency)
    pairs = (_first_of_each_class(graph, group, has_flow, may_lose_rank=False) for group in subgroups.values())
    return next(filter(None, pairs), None)


def _first_of_each_class(
    graph: OpenGraph, variants: list[Array], has_flow: _FlowTest, *, may_lose_rank: bool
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
        elif without_flow is None and (may_lose_rank or has_full_rank(with_matrix(graph, adjacency))):
            without_flow = adjacency
        if with_flow is not None and without_flow is not None:
            return Pair(with_flow=with_matrix(graph, with_flow), without_flow=with_matrix(graph, without_flow))
    return None
