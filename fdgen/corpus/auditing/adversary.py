"""How well gradient boosting predicts `has_flow` from features that solve nothing."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.corpus.auditing.features import FEATURES

_FOLDS = 4
_LEAST_PER_CLASS = 40
_USUAL_AUC = 0.55


class Auc(NamedTuple):
    """With its standard error under chance."""

    value: float
    error: float

    @property
    def low(self) -> float:
        return self.value - 1.96 * self.error

    def __str__(self) -> str:
        return f"{self.value:.3f} ± {1.96 * self.error:.3f}"


@dataclass(frozen=True)
class Score:
    """On the features that matching makes equal, on the others, and on both. `leaks` has the best single features."""

    matched: Auc
    unmatched: Auc
    both: Auc
    leaks: dict[str, float]

    @property
    def worst(self) -> Auc:
        return max(self.matched, self.unmatched, self.both)

    @property
    def is_leaky(self) -> bool:
        return self.worst.low > _USUAL_AUC


def new_model(seed: int = 0) -> Any:
    from sklearn.ensemble import HistGradientBoostingClassifier

    return HistGradientBoostingClassifier(
        max_iter=60, max_leaf_nodes=15, max_bins=63, max_features=0.5, random_state=seed
    )


def baseline_auc(features: Array, has_flow: Array, fingerprints: Array) -> Auc | None:
    """Cross-validated. Isomorphic graphs share a fold, or the model could learn them by heart. None with too few."""
    from sklearn.metrics import roc_auc_score

    folds, scores, varying = fingerprints % _FOLDS, [], features[:, np.ptp(features, axis=0) > 0]
    counts = np.array([np.bincount(has_flow[folds == fold], minlength=2) for fold in range(_FOLDS)])
    if counts.min() < _LEAST_PER_CLASS // _FOLDS:
        return None
    for fold in range(_FOLDS if varying.size else 0):
        held_out = folds == fold
        model = new_model().fit(varying[~held_out], has_flow[~held_out])
        scores.append(roc_auc_score(has_flow[held_out], model.predict_proba(varying[held_out])[:, 1]))
    return Auc(float(np.mean(scores or [0.5])), float(np.sqrt((1 / counts.sum(axis=0)).sum() / 12)))


def score_features(features: Array, has_flow: Array, fingerprints: Array, is_matched: Array) -> Score | None:
    from scipy.stats import rankdata

    matched, unmatched, both = (
        baseline_auc(features[:, kept], has_flow, fingerprints) for kept in (is_matched, ~is_matched, slice(None))
    )
    if not (matched and unmatched and both):
        return None
    positives, negatives = has_flow.sum(), (~has_flow).sum()
    alone = 0.5 + np.abs((rankdata(features, axis=0)[has_flow].mean(axis=0) - (positives + 1) / 2) / negatives - 0.5)
    return Score(
        matched, unmatched, both, {FEATURES[column]: float(alone[column]) for column in np.argsort(-alone)[:3]}
    )
