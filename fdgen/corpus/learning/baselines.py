"""Baselines to beat: the majority class, the audit's model, and a small network."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from fdgen.algebra.jit import Array
from fdgen.corpus.auditing.adversary import new_model
from fdgen.corpus.auditing.features import all_features
from fdgen.corpus.format.manifest import load_manifest
from fdgen.corpus.format.rows import Row
from fdgen.corpus.learning.geometric import pyg_dataset
from fdgen.corpus.learning.scoring import score
from fdgen.corpus.reading.streaming import read
from fdgen.errors import InputError, brief
from fdgen.support.decoding import FilePath
from fdgen.support.extras import require
from fdgen.support.folders import Folder
from fdgen.support.tables import Table

_LARGEST = 2048
_METRICS = ("verdict_accuracy", "verdict_auc", "layer_accuracy", "layers_valid")
Item = TypeVar("Item")
Scores = dict[tuple[str, str], dict[str, list[float]]]


@dataclass
class Split:
    """Rows from all over a split, in the form that each model wants."""

    path: FilePath
    name: str
    places: set[int]

    def _chosen(self, items: Iterable[Item]) -> Iterable[Item]:
        return (item for place, item in enumerate(items) if place in self.places)

    @cached_property
    def rows(self) -> list[Row]:
        rows = []
        for row in self._chosen(read(self.path, self.name, graphs_only=True)):
            if not 0 < row.graph.n <= _LARGEST:
                raise InputError(f"baselines take n from 1 to {_LARGEST:,}, but {self.name!r} has n = {row.graph.n:,}")
            rows.append(row)
        return rows

    @cached_property
    def has_flow(self) -> Array:
        return np.array([row.has_flow for row in self.rows])

    @cached_property
    def features(self) -> Array:
        with threadpool_limits(1, "blas"):
            return np.array([all_features(row.graph.to_dense()) for row in self.rows])

    @cached_property
    def graphs(self) -> list[Any]:
        return list(self._chosen(pyg_dataset(self.path, self.name, graphs_only=True)))


Predictor = Callable[[Split], tuple[Any, Any]]


def _majority(train: Split) -> Predictor:
    layers = Counter(layer for row in train.rows if row.has_flow for layer in row.layer.tolist() if layer > 0)
    usual = max(layers, key=layers.__getitem__, default=1)
    return lambda test: (
        np.full(len(test.rows), train.has_flow.mean()),
        [usual * ~np.isin(np.arange(row.graph.n), row.graph.outputs) for row in test.rows],
    )


def _boosting(train: Split, seed: int) -> Predictor:
    model = new_model(seed).fit(train.features, train.has_flow)
    return lambda test: (model.predict_proba(test.features)[:, 1], None)


def _network(train: Split, seed: int, epochs: int) -> Predictor:
    from fdgen.corpus.learning.network import predictions, trained

    network = trained(train.graphs, epochs, seed)
    return lambda test: predictions(network, test.graphs)


def _marks(test: Split, chances: Any, layers: Any) -> dict[str, float]:
    from sklearn.metrics import roc_auc_score

    marks = score(test.rows, verdicts=chances, layers=layers)
    if np.ptp(test.has_flow.astype(int)):
        marks["verdict_auc"] = float(roc_auc_score(test.has_flow, chances))
    return {metric: marks[metric] for metric in _METRICS if metric in marks}


def _splits(path: FilePath, most: int) -> tuple[Split, list[Split]]:
    sizes = {name: size for name, size in load_manifest(Folder(path)).split_rows().items() if size}
    tested = [name for name in sizes if name not in ("train", "validation")]
    if "train" not in sizes or not tested:
        raise InputError(f"baselines need a split 'train' and one to test on; {path} has {', '.join(sizes) or 'none'}")
    train, *tests = (
        Split(path, name, set(np.linspace(0, sizes[name] - 1, min(most, sizes[name])).astype(int).tolist()))
        for name in ("train", *tested)
    )
    return train, tests


def run_baselines(
    path: FilePath, *, seeds: int = 3, epochs: int = 4, rows: int = 10_000, network: bool = True
) -> Scores:
    """Train on at most `rows` rows of "train", and score every other split but "validation".

    The result maps (split, model) to each score, with one value per seed. The network needs the `ml` extra.
    """
    for name, value in {"seeds": seeds, "epochs": epochs, "rows": rows}.items():
        if not isinstance(value, int | np.integer) or value < 1:
            raise InputError(f"{name} must be a whole number of at least 1, got {brief(value)}")
    if network:
        require("torch_geometric", "ml")
    train, tests = _splits(path, rows)
    models: dict[str, Callable[[int], Predictor]] = {"majority": lambda _: _majority(train)}
    if np.bincount(train.has_flow, minlength=2).min() > 1:
        models["audit"] = lambda seed: _boosting(train, seed)
    if network:
        models["network"] = lambda seed: _network(train, seed, epochs)
    scores: Scores = {(test.name, model): defaultdict(list) for test in tests for model in models}
    for model, fit in models.items():
        for predict in map(fit, range(seeds)):
            for test in tests:
                for metric, mark in _marks(test, *predict(test)).items():
                    scores[test.name, model][metric].append(mark)
    return {key: dict(marks) for key, marks in scores.items()}


def baseline_table(scores: Scores) -> Table:
    """Each entry is the mean over the seeds, with half their range."""
    rows = [
        [*key, *(f"{np.mean(marks[m]):.3f} ± {np.ptp(marks[m]) / 2:.3f}" if m in marks else "–" for m in _METRICS)]
        for key, marks in scores.items()
    ]
    return Table(["split", "model", *_METRICS], rows, 2)
