"""The adversary: how well a model predicts `has_flow` from the features of features.py, which solve nothing.

Its measure is the AUC, the area under the ROC curve. That is the chance that it ranks a random graph with flow
above a random graph without, so 0.5 means that the features tell nothing.

It is put to two uses. An audit scores a sample of a dataset's rows, by gradient boosting. And before any row of a
matched cell is made, a short trial refuses the cell if its verdicts are plain to see. The trial has its own stream, so
no seed changes its outcome.

scikit-learn and scipy are slow to import, so each function imports what it needs of them.
"""

import contextlib
import itertools
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.streams import new_stream
from fdgen.corpus.columns import IMPORTED
from fdgen.corpus.features import FEATURES, all_features, matched_columns
from fdgen.corpus.row import Row
from fdgen.errors import InputError
from fdgen.generators.cell import Cell
from fdgen.generators.matched import Pair, is_reweighted, matched_pair, matches_coarsely, matching_of, refusal
from fdgen.model.fingerprint import fingerprint
from fdgen.model.graph import OpenGraph, altered, field_of, held_adjacency
from fdgen.model.vertices import kinds_of
from fdgen.model.weights import DenseWeights
from fdgen.support.machine import one_blas_thread

if TYPE_CHECKING:
    from sklearn.ensemble import HistGradientBoostingClassifier

_FOLDS = 4
_LEAST_OF_A_CLASS_IN_A_FOLD = 10
_CHANCE_AUC = 0.5
_LEAKY_ABOVE_AUC = 0.55
_ERRORS_IN_MARGIN = 1.96  # A 95% interval reaches this many standard errors to either side.
_BEST_FEATURES_SHOWN = 3


class Auc(NamedTuple):
    """An AUC, with the standard error that it would have if the features told nothing."""

    value: float
    error: float

    @property
    def margin(self) -> float:
        """Half the width of the 95% interval."""
        return _ERRORS_IN_MARGIN * self.error

    @property
    def low(self) -> float:
        """The lower end of the 95% interval."""
        return self.value - self.margin

    def __str__(self) -> str:
        return f"{self.value:.3f} ± {self.margin:.3f}"


@dataclass(frozen=True)
class Score:
    """How well the adversary did on one cell or family."""

    matched: Auc  # On the features that matched negatives make equal in both classes.
    unmatched: Auc  # On the other features.
    both: Auc  # On all features.
    leaks: dict[str, float]  # The features that tell most on their own, each with its AUC, best first.

    @property
    def worst(self) -> Auc:
        """The highest of the three AUCs, which is the worst one for the dataset."""
        return max(self.matched, self.unmatched, self.both)

    @property
    def is_leaky(self) -> bool:
        """Whether the whole 95% interval of the highest AUC is above 0.55."""
        return self.worst.low > _LEAKY_ABOVE_AUC


# Sampling a dataset, in one pass and in bounded memory


LARGEST_SAMPLED_N = 2048
_MOST_ROWS_SCORED = 8_000  # This is the limit for one cell, and also for one family.

_MOST_ROWS_IN_ALL = 400_000  # The cells share these equally.
_LEAST_SHARE = 100  # A cell's share is never smaller than this, however many cells there are.

# The features take O(n³) time, so a cell of large graphs gets only as many rows as keep the sum of n³ within this.
_MOST_WORK = 2**35
_LEAST_ROWS_OF_LARGE_GRAPHS = 200  # The limit on work never takes a cell below this.


class _SampledRow(NamedTuple):
    features: Array
    has_flow: bool
    fingerprint: int


@dataclass
class _Sample:
    """A uniform sample of at most `capacity` of a cell's rows, kept by reservoir sampling."""

    family: str
    is_coarse: bool  # Whether matching makes only the coarse statistics equal in this cell.
    capacity: int
    seen: int = 0
    rows: list[_SampledRow] = field(default_factory=list)
    generator: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))

    def offer(self, row: Row, fingerprint: int) -> None:
        self.seen += 1
        if self.seen <= self.capacity:
            self.rows.append(_sampled(row, fingerprint))
            return
        place = int(self.generator.integers(self.seen))
        if place < self.capacity:
            self.rows[place] = _sampled(row, fingerprint)


def _sampled(row: Row, fingerprint: int) -> _SampledRow:
    return _SampledRow(all_features(row.graph), row.has_flow, fingerprint)


class Sampler:
    """Keeps a sample of each cell that may have both classes. Imported rows, whose cell is None, count as one cell."""

    def __init__(self, cell_count: int) -> None:
        equal_share = max(_MOST_ROWS_IN_ALL // cell_count, _LEAST_SHARE)
        self._most_per_cell = min(equal_share, _MOST_ROWS_SCORED)
        self._samples: dict[str, _Sample] = {}
        # The names of the cells with a graph that is too large to sample, in the order in which they were met.
        self.oversized_cells: list[str] = []

    def offer(self, cell: Cell | None, row: Row, fingerprint: int) -> None:
        # In a cell of one class, the cell's own parameters would give the label away.
        if not _may_have_both_classes(cell):
            return
        name = cell_name(cell)
        if row.graph.n > LARGEST_SAMPLED_N:
            if name not in self.oversized_cells:
                self.oversized_cells.append(name)
            return
        if name not in self._samples:
            is_coarse = cell is not None and matches_coarsely(cell)
            self._samples[name] = _Sample(row.columns["family"], is_coarse=is_coarse, capacity=self._capacity(cell))
        self._samples[name].offer(row, fingerprint)

    def _capacity(self, cell: Cell | None) -> int:
        if cell is None or cell.n == 0:
            return self._most_per_cell
        affordable = max(_MOST_WORK // cell.n**3, _LEAST_ROWS_OF_LARGE_GRAPHS)
        return min(affordable, self._most_per_cell)

    def cell_scores(self) -> dict[str, Score | None]:
        """The adversary's Score on each sampled cell, or None where it has too few rows."""
        return {name: _score([sample]) for name, sample in self._samples.items()}

    def family_scores(self, cell_scores: dict[str, Score | None]) -> dict[str, Score | None]:
        """Its Score on all cells of each family together. A family of one cell takes that cell's Score."""
        cells_of_family: dict[str, list[str]] = {}
        for name, sample in self._samples.items():
            cells_of_family.setdefault(sample.family, []).append(name)
        scores = {}
        for family, names in cells_of_family.items():
            if len(names) == 1:
                scores[family] = cell_scores[names[0]]
            else:
                scores[family] = _score([self._samples[name] for name in names])
        return scores


def _may_have_both_classes(cell: Cell | None) -> bool:
    # Nothing decides in advance whether an imported or a random graph has flow.
    if cell is None or cell.family == "random":
        return True
    return 0 < cell.no_flow < 1


def cell_name(cell: Cell | None) -> str:
    if cell is None:
        return IMPORTED
    return str(cell).removeprefix("family=")


# Scoring a sample


def _score(samples: list[_Sample]) -> Score | None:
    """The adversary's Score on these samples together, or None if they have too few graphs."""
    rows = [row for sample in samples for row in sample.rows]
    stride = math.ceil(len(rows) / _MOST_ROWS_SCORED)
    rows = rows[::stride]
    features = np.array([row.features for row in rows])
    has_flow = np.array([row.has_flow for row in rows])
    fingerprints = np.array([row.fingerprint for row in rows], np.uint64)
    is_matched = matched_columns(coarse=any(sample.is_coarse for sample in samples))

    matched = baseline_auc(features[:, is_matched], has_flow, fingerprints)
    unmatched = baseline_auc(features[:, ~is_matched], has_flow, fingerprints)
    both = baseline_auc(features, has_flow, fingerprints)
    if matched is None or unmatched is None or both is None:
        return None
    return Score(matched=matched, unmatched=unmatched, both=both, leaks=_best_single_features(features, has_flow))


def baseline_auc(features: Array, has_flow: Array, fingerprints: Array) -> Auc | None:
    """The model's cross-validated AUC, or None if some fold has too few graphs of either class."""
    from sklearn.metrics import roc_auc_score

    # Isomorphic graphs must share a fold, or the model could learn them by heart.
    folds = fingerprints % _FOLDS
    class_counts = np.array([np.bincount(has_flow[folds == fold], minlength=2) for fold in range(_FOLDS)])
    if class_counts.min() < _LEAST_OF_A_CLASS_IN_A_FOLD:
        return None
    without_flow, with_flow = class_counts.sum(axis=0)
    variance_for_a_fixed_model = (1 / without_flow + 1 / with_flow) / 12
    # Each fold is trained on the others, so a chance likeness of two rows counts twice, once for each of them.
    error = math.sqrt(2 * variance_for_a_fixed_model)

    varying = features[:, np.ptp(features, axis=0) > 0]
    if varying.size == 0:
        return Auc(_CHANCE_AUC, error)
    aucs = []
    for fold in range(_FOLDS):
        held_out = folds == fold
        model = new_model().fit(varying[~held_out], has_flow[~held_out])
        aucs.append(roc_auc_score(has_flow[held_out], flow_chances(model, varying[held_out])))
    return Auc(float(np.mean(aucs)), error)


def new_model(seed: int = 0) -> "HistGradientBoostingClassifier":
    from sklearn.ensemble import HistGradientBoostingClassifier

    return HistGradientBoostingClassifier(
        max_iter=60, max_leaf_nodes=15, max_bins=63, max_features=0.5, random_state=seed
    )


def flow_chances(model: "HistGradientBoostingClassifier", features: Array) -> Array:
    """For each row of features, the chance of flow that a fitted model gives it."""
    by_class: Array = model.predict_proba(features)
    return by_class[:, 1]


def _best_single_features(features: Array, has_flow: Array) -> dict[str, float]:
    """The features that rank the graphs best with no model at all, each with its AUC."""
    from scipy.stats import rankdata

    with_flow = has_flow.sum()
    without_flow = (~has_flow).sum()
    # An AUC is the Mann-Whitney statistic, so it follows from the mean rank of the graphs with flow.
    mean_ranks = rankdata(features, axis=0)[has_flow].mean(axis=0)
    aucs = (mean_ranks - (with_flow + 1) / 2) / without_flow
    # A feature that ranks the graphs backwards tells just as much.
    aucs = _CHANCE_AUC + np.abs(aucs - _CHANCE_AUC)
    best_columns = np.argsort(-aucs)[:_BEST_FEATURES_SHOWN]
    return {FEATURES[column]: float(aucs[column]) for column in best_columns}


# The trial of a matched cell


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
    """The AUC of ridge regression on the audit's features. Each pair is scored by a fit to all the others."""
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
