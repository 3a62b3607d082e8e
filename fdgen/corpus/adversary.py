"""The adversary: how well gradient boosting predicts `has_flow` from features that solve nothing.

Its measure is the AUC, the area under the ROC curve. That is the chance that it ranks a random graph with flow
above a random graph without, so 0.5 means that the features tell nothing.

scikit-learn and scipy are slow to import, so each function imports what it needs of them.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.corpus.features_auditing_features import FEATURES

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
    """How well the adversary did on one cell or family.

    Attributes
    ----------
    matched : Auc
        Its AUC on the features that matched negatives make equal in both classes.
    unmatched : Auc
        Its AUC on the other features.
    both : Auc
        Its AUC on all features.
    leaks : dict of str to float
        The three features that tell most on their own, each with its AUC, best first.
    """

    matched: Auc
    unmatched: Auc
    both: Auc
    leaks: dict[str, float]

    @property
    def worst(self) -> Auc:
        """The highest of the three AUCs, which is the worst one for the dataset."""
        return max(self.matched, self.unmatched, self.both)

    @property
    def is_leaky(self) -> bool:
        """Whether the whole 95% interval of the highest AUC is above 0.55."""
        return self.worst.low > _LEAKY_ABOVE_AUC


def new_model(seed: int = 0) -> "HistGradientBoostingClassifier":
    from sklearn.ensemble import HistGradientBoostingClassifier

    return HistGradientBoostingClassifier(
        max_iter=60, max_leaf_nodes=15, max_bins=63, max_features=0.5, random_state=seed
    )


def flow_chances(model: "HistGradientBoostingClassifier", features: Array) -> Array:
    """For each row of features, the chance of flow that a fitted model gives it."""
    by_class: Array = model.predict_proba(features)
    return by_class[:, 1]


def score_features(features: Array, has_flow: Array, fingerprints: Array, *, is_matched: Array) -> Score | None:
    """The adversary's Score, or None if there are too few graphs.

    `features` has a row for each graph, and `is_matched` says which of its columns are matched.
    """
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
    error = float(np.sqrt((1 / without_flow + 1 / with_flow) / 12))

    varying = features[:, np.ptp(features, axis=0) > 0]
    if varying.size == 0:
        return Auc(_CHANCE_AUC, error)
    aucs = []
    for fold in range(_FOLDS):
        held_out = folds == fold
        model = new_model().fit(varying[~held_out], has_flow[~held_out])
        aucs.append(roc_auc_score(has_flow[held_out], flow_chances(model, varying[held_out])))
    return Auc(float(np.mean(aucs)), error)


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
