"""A short audit of a matched cell before any of its rows is made. It refuses one whose verdicts are plain to see.

The trial has its own stream, so no seed changes its outcome.
"""

import contextlib
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.streams import new_stream
from fdgen.corpus.features_auditing_features import all_features
from fdgen.errors import InputError
from fdgen.generators.cell import Cell
from fdgen.generators.matched import Pair, is_reweighted, matched_pair, matching_of, refusal
from fdgen.model.fingerprint import fingerprint
from fdgen.model.graph import OpenGraph, altered, field_of, held_adjacency
from fdgen.model.vertices import kinds_of
from fdgen.model.weights_graph_dense_weights import DenseWeights
from fdgen.support.processes import one_blas_thread

_PAIRS = 64
# So few pairs leave the AUC uncertain by about 0.1. Only a full audit can hold a cell to 0.55.
_MOST_AUC = 0.7
_STAND_IN_N = 64

# By this share, a table of shapes may be right more often than wrong. That is an accuracy of 0.55.
_MOST_LEAD = 0.1
_MOST_PAIRS_FOR_SHAPES = 4096
# Larger graphs that repeat their shapes are so regular that their statistics fail them.
_LARGEST_N_FOR_SHAPES = 32


@lru_cache(maxsize=1024)
def check_honest(cell: Cell, rows: int) -> None:
    """Raise an InputError if the cell is matched, but cannot give this many rows that hide their verdicts."""
    if cell.negatives != "matched":
        return
    matching = matching_of(cell)
    if is_reweighted(cell):
        return  # The two graphs of such a pair differ only in weights.
    has_room_when_smaller = 2 * cell.n_boundary <= _STAND_IN_N
    if matching.cell.n > _STAND_IN_N and has_room_when_smaller:
        # Pairs are slow to find in large graphs, and a larger graph hides its swap better than a smaller one.
        with contextlib.suppress(InputError):
            check_honest(replace(cell, n=_STAND_IN_N), rows)
            return
    stream = new_stream(f"audit/{matching.cell.key}")
    pairs = (matched_pair(matching, stream) for _ in itertools.count())
    first_pairs = list(itertools.islice(pairs, _PAIRS))
    if matching.cell.n <= _LARGEST_N_FOR_SHAPES and _shapes_tell(itertools.chain(first_pairs, pairs), rows):
        raise refusal(cell, "has so few shapes that its rows repeat them, and a shape tells the verdict")
    auc = _auc_of_statistics(first_pairs)
    if auc > _MOST_AUC:
        raise refusal(cell, f"is so regular that simple statistics tell the verdict, with an AUC of {auc:.2f}")


def _shapes_tell(pairs: Iterator[Pair], rows: int) -> bool:
    """Whether a model that looks up a graph's shape among so many rows would beat chance."""
    shapes: list[tuple[str, str]] = []
    while len(shapes) < _MOST_PAIRS_FOR_SHAPES:
        for pair in itertools.islice(pairs, max(len(shapes), _PAIRS)):
            shapes.append((_shape(pair.with_flow), _shape(pair.without_flow)))
        lead = _lead_of_table(shapes)
        if lead > _MOST_LEAD:
            return True
        # A table's lead grows at most in proportion to its size. One more pair stands for those not yet seen.
        growth = rows / (2 * len(shapes))
        if growth <= 1 or (lead + 1 / len(shapes)) * growth <= _MOST_LEAD:
            break
    return False


def _shape(graph: OpenGraph) -> str:
    """The fingerprint of the graph without its weights, and with only the kind of each vertex for a label."""
    linked = (held_adjacency(graph) != 0).astype(field_of(graph).dtype)
    kinds = np.column_stack([np.zeros(graph.n, np.int64), kinds_of(graph)])
    return fingerprint(altered(graph, weights=DenseWeights(linked), labels=kinds))


def _lead_of_table(shapes: list[tuple[str, str]]) -> float:
    """The share of graphs that a vote among the other pairs gets right, less the share that it gets wrong."""
    votes = Counter(with_flow for with_flow, _ in shapes)
    votes.subtract(without_flow for _, without_flow in shapes)
    lead = 0
    for with_flow, without_flow in shapes:
        if with_flow != without_flow:
            lead += np.sign(votes[with_flow] - 1) - np.sign(votes[without_flow] + 1)
    return lead / (2 * len(shapes))


def _auc_of_statistics(pairs: list[Pair]) -> float:
    """That of ridge regression on the audit's features. Each pair is scored by a fit to all the others."""
    with one_blas_thread:
        with_flow, without_flow = _standardised_features(pairs)
        differences = with_flow - without_flow
        scores = np.empty((_PAIRS, 2))
        for held_out in range(_PAIRS):
            others = np.delete(differences, held_out, axis=0)
            products = others @ others.T
            penalty = (products.diagonal().mean() + 1) * np.eye(_PAIRS - 1)
            direction = others.T @ np.linalg.solve(products + penalty, np.ones(_PAIRS - 1))
            scores[held_out] = with_flow[held_out] @ direction, without_flow[held_out] @ direction
    margins = scores[:, 0, None] - scores[None, :, 1]
    return float((np.sign(margins).mean() + 1) / 2)


def _standardised_features(pairs: list[Pair]) -> Array:
    """Indexed by the member of a pair, the pair, and the feature."""
    features = np.array([[all_features(graph) for graph in pair] for pair in pairs], float).swapaxes(0, 1)
    spread = features.std(axis=(0, 1))
    standardised: Array = (features - features.mean(axis=(0, 1))) / np.where(spread > 0, spread, 1)
    return standardised
