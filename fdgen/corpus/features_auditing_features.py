"""What an adversary sees of a graph without solving it.

A matched negative is one of two variants of a graph, one with flow and one without, which are chosen to agree in
some statistics. Those are the matched features, and they come first. The others are in `unmatched_features`.
"""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.corpus.features import UNMATCHED, unmatched_features
from fdgen.generators.statistics import statistics
from fdgen.generators.statistics_statistics_names import COARSE, NAMES
from fdgen.generators.statistics_statistics_ranks import RANKS, boundary_ranks
from fdgen.model.graph import Graph, OpenGraph, held_adjacency
from fdgen.model.vertices import PAULI, Z_LIKE, kinds_of

_SIMPLE_COUNT = 50  # The number of values that `simple_features` returns.
_SIMPLE = [f"degree and label count {index}" for index in range(_SIMPLE_COUNT)]
MATCHED = [*_SIMPLE, *RANKS, *NAMES]
FEATURES = MATCHED + UNMATCHED

_DECIMALS = 5
_DEGREE_QUANTILES = 9
_LOW_DEGREES = range(4)
# Without its Pauli bit, a vertex's kind is one of the four roles, or else Z_LIKE, which comes next.
_KIND_COUNT = Z_LIKE + 1


def matched_columns(*, coarse: bool) -> Array:
    """For each of FEATURES, whether two matched variants agree in it.

    With `coarse`, they are matched only in the COARSE statistics, which are the first of NAMES.
    """
    count = len(_SIMPLE) + len(RANKS) + len(COARSE) if coarse else len(MATCHED)
    return np.arange(len(FEATURES)) < count


def all_features(graph: Graph) -> Array:
    """The value of each of FEATURES, in that order. This takes O(n³) time."""
    if graph.n < 2:
        return np.zeros(len(FEATURES), np.float32)
    dense = graph.to_dense()
    groups = [simple_features(dense), np.array(boundary_ranks(dense)), statistics(dense), *unmatched_features(dense)]
    rounded = [np.round(group, _DECIMALS) for group in groups]
    return np.concatenate(rounded, dtype=np.float32)


def simple_features(graph: OpenGraph) -> Array:
    """Degrees, label counts, edge and triangle counts, and edge counts between kinds of vertex."""
    linked = (held_adjacency(graph) != 0).astype(np.float32)
    degrees = linked.sum(axis=1)
    edges = degrees.sum() / 2
    triangles = ((linked @ linked) * linked).sum() / 6
    groups = [
        np.array([graph.n, graph.d, edges, np.square(degrees).sum(), triangles]),
        _degree_quantiles(degrees),
        np.array([np.count_nonzero(degrees == degree) for degree in _LOW_DEGREES]),
        _label_counts(graph),
        *_counts_by_kind(graph, linked, degrees),
    ]
    return np.concatenate(groups, dtype=np.float32)


def _degree_quantiles(degrees: Array) -> Array:
    if len(degrees) == 0:
        return np.zeros(_DEGREE_QUANTILES)
    places = np.linspace(0, len(degrees) - 1, _DEGREE_QUANTILES).astype(int)
    quantiles: Array = np.sort(degrees)[places]
    return quantiles


def _label_counts(graph: OpenGraph) -> Array:
    """How many labels have both an X and a Z part, and how many have only an X part."""
    has_x_part, has_z_part = (graph.labels != 0).T
    return np.array([np.count_nonzero(has_x_part & has_z_part), np.count_nonzero(has_x_part & ~has_z_part)])


def _counts_by_kind(graph: OpenGraph, linked: Array, degrees: Array) -> list[Array]:
    """For each kind of vertex: how many there are, their highest and lowest degree, and their edges to each kind."""
    kinds = kinds_of(graph) & (PAULI - 1)
    # The entry [v, k] is 1 where the vertex v is of kind k, and 0 elsewhere.
    members = (kinds[:, None] == np.arange(_KIND_COUNT)).astype(np.float32)
    member_degrees = degrees[:, None] * members
    highest_degrees = member_degrees.max(axis=0, initial=0)
    # A vertex of another kind counts as having degree n, which is above every real degree.
    lowest_degrees = (member_degrees + graph.n * (1 - members)).min(axis=0, initial=graph.n)
    edges_between = members.T @ linked @ members
    return [members.sum(axis=0), highest_degrees, lowest_degrees, edges_between[np.triu_indices(_KIND_COUNT)]]
