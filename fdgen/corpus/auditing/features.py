"""What an adversary sees of a graph without solving it."""

import itertools
from typing import Any

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.generators.statistics import COARSE, NAMES, RANKS, boundary_ranks, statistics
from fdgen.model.graph import INPUT, OUTPUT, PAULI, Z_LIKE, OpenGraph, kinds_of

_QUANTILES = np.linspace(0, 1, 7)
_BUCKETS = 24
_SIDES = {"inputs": INPUT, "outputs": OUTPUT, "Z-like": Z_LIKE}
_WALKS = range(3, 9)
_PAIRS = list(itertools.combinations_with_replacement(_SIDES, 2))
_SIMPLE = 50

MATCHED = [*(f"degree and label count {index}" for index in range(_SIMPLE)), *RANKS, *NAMES]
UNMATCHED = [
    *(
        f"{name} {q:.0%}"
        for name in ("eigenvalue", "Laplacian eigenvalue", "singular value of M", "return chance")
        for q in _QUANTILES
    ),
    *(
        "energy",
        "second eigenvalue",
        "Fiedler value",
        "smallest singular values of M",
        "real nullity of M",
        "weights that are 1",
    ),
    *(f"closed walks of {length}" for length in _WALKS),
    *(f"walks of {length} from {first} to {second}" for length in _WALKS for first, second in _PAIRS),
    *(
        f"{name} {q:.0%}"
        for name in ("neighbours' degrees", "vertices within two steps", "4-cycles at a vertex")
        for q in _QUANTILES
    ),
    *(
        f"{name} after {rounds} rounds"
        for rounds in (1, 2, 3)
        for name in ("colours", *(f"colour bucket {b}" for b in range(_BUCKETS)))
    ),
]
FEATURES = MATCHED + UNMATCHED


def matched_columns(coarse: bool) -> Array:
    """Which FEATURES two matched variants share, when only the coarse statistics are matched or all."""
    return np.arange(len(FEATURES)) < (_SIMPLE + len(RANKS) + len(COARSE) if coarse else len(MATCHED))


def all_features(graph: OpenGraph) -> Array:
    """By FEATURES."""
    if graph.n < 2:
        return np.zeros(len(FEATURES), np.float32)
    linked, kinds = (graph.adjacency != 0).astype(float), kinds_of(graph)
    shared: Any = simple_features(graph), boundary_ranks(graph), statistics(graph)
    others = [*_spectral(graph, linked, kinds), *_walks(linked, kinds), *_local(linked), *_colours(linked, kinds)]
    return np.concatenate([np.round(part, 5) for part in (*shared, *others)], dtype=np.float32)


def _spread(values: Array) -> Array:
    return np.sort(values)[np.rint(_QUANTILES * (len(values) - 1)).astype(int)] if len(values) else 0 * _QUANTILES


def _spectral(graph: OpenGraph, linked: Array, kinds: Array) -> list[Any]:
    degrees = linked.sum(axis=1)
    plain, laplacian = np.linalg.eigvalsh(linked), np.linalg.eigvalsh(np.diag(degrees) - linked)
    block = linked[kinds & (OUTPUT | Z_LIKE) == 0][:, kinds & (INPUT | Z_LIKE) == 0]
    singular = np.linalg.svd(block, compute_uv=False) if block.size else np.zeros(0)
    returns = np.linalg.matrix_power(linked / np.maximum(degrees, 1), 6).diagonal()
    single = np.abs(plain).sum(), plain[-2], laplacian[1], singular[-3:].sum(), (singular < 1e-7).sum()
    return [*map(_spread, (plain, laplacian, singular, returns)), [*single, (graph.adjacency == 1).sum()]]


def _walks(linked: Array, kinds: Array) -> list[Any]:
    members = np.array([kinds & bit != 0 for bit in _SIDES.values()], float)
    power, closed, between = linked @ linked, [], []
    for _ in _WALKS:
        power = power @ linked
        closed.append(power.trace())
        between.append((members @ power @ members.T)[np.triu_indices(len(_SIDES))])
    return [np.log1p(closed), np.log1p(between).ravel()]


def _local(linked: Array) -> list[Any]:
    common = linked @ linked
    np.fill_diagonal(common, 0)
    return list(
        map(
            _spread,
            (linked @ linked.sum(axis=1), (common + linked > 0).sum(axis=1), (common * (common - 1)).sum(axis=1)),
        )
    )


def _colours(linked: Array, kinds: Array) -> list[Any]:
    colours, found = kinds.astype(np.int64), []
    for _ in range(3):
        mixed = (colours + 17) ** 3 % 1_000_003
        colours = (31 * mixed + (linked @ mixed).astype(np.int64)) % 1_000_003
        found.append([len(set(colours.tolist())), *np.bincount(colours % _BUCKETS, minlength=_BUCKETS)])
    return found


def simple_features(graph: OpenGraph) -> Array:
    """Degrees, label counts, edge and triangle counts, and edge counts between kinds of vertex."""
    linked = (graph.adjacency != 0).astype(np.float32)
    members = ((kinds_of(graph) & (PAULI - 1))[:, None] == np.arange(Z_LIKE + 1)).astype(np.float32)
    degrees = linked.sum(axis=1)
    spread = np.sort(degrees)[np.linspace(0, graph.n - 1, 9).astype(int)] if graph.n else np.zeros(9)
    by_kind = degrees[:, None] * members
    x, z = (graph.labels != 0).T
    parts = [
        [graph.n, graph.d, degrees.sum() / 2, np.square(degrees).sum(), (linked @ linked * linked).sum() / 6],
        spread,
        [(degrees == degree).sum() for degree in range(4)],
        [(x & z).sum(), (x & ~z).sum()],
        members.sum(axis=0),
        by_kind.max(axis=0, initial=0),
        (by_kind + graph.n * (1 - members)).min(axis=0, initial=graph.n),
        (members.T @ linked @ members)[np.triu_indices(Z_LIKE + 1)],
    ]
    return np.concatenate([np.asarray(part, np.float32) for part in parts])
