"""Simple statistics of a graph, and how well they alone predict whether it has flow."""

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.model.graph import Z_LIKE, OpenGraph, kinds_of

_FOLDS = 4
_LEAST_PER_CLASS = 40


def simple_features(graph: OpenGraph) -> Array:
    """Degrees, label counts, edge and triangle counts, and edge counts between kinds of vertex."""
    linked = (graph.adjacency != 0).astype(np.float32)
    members = (kinds_of(graph)[:, None] == np.arange(Z_LIKE + 1)).astype(np.float32)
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


def baseline_auc(features: Array, has_flow: Array, fingerprints: Array) -> tuple[float, float] | None:
    """The cross-validated AUC of gradient boosting, and its standard error under chance.

    Isomorphic graphs share a fold, or the model could learn them by heart. None with too few graphs.
    """
    from sklearn.ensemble import HistGradientBoostingClassifier
    from sklearn.metrics import roc_auc_score

    folds, scores = fingerprints % _FOLDS, []
    counts = np.array([np.bincount(has_flow[folds == fold], minlength=2) for fold in range(_FOLDS)])
    if counts.min() < _LEAST_PER_CLASS // _FOLDS:
        return None
    for fold in range(_FOLDS):
        held_out = folds == fold
        model = HistGradientBoostingClassifier(random_state=0).fit(features[~held_out], has_flow[~held_out])
        scores.append(roc_auc_score(has_flow[held_out], model.predict_proba(features[held_out])[:, 1]))
    return float(np.mean(scores)), float(np.sqrt((1 / counts.sum(axis=0)).sum() / 12))
