"""The models to beat, and training and scoring them on one dataset.

A model is fitted to the split "train" once with each seed, and each fit is scored on each *test*. A test is another
split of the dataset, or a whole other dataset. The ladder does the same for several datasets.

The two neural networks need torch, so they are in network.py and stepwise_torch.py. Here they are only wrapped.
"""

import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, TypeAlias, TypeVar

import numpy as np

from fdgen.algebra import Array
from fdgen.corpus.adversary import flow_chances, new_model
from fdgen.corpus.features import all_features
from fdgen.corpus.manifest import load_manifest
from fdgen.corpus.reading import read
from fdgen.corpus.row import Row
from fdgen.errors import InputError, brief
from fdgen.finders.causal import find_causal_flow
from fdgen.learning.batches import Batch, batches
from fdgen.learning.scoring import score
from fdgen.learning.steps import roll_out
from fdgen.learning.stepwise import DEFAULT_UPDATES, load_stepwise, train_stepwise
from fdgen.model.graph import Graph
from fdgen.support.extras import process_kept, require
from fdgen.support.folders import Change, Folder, check_may_replace, locked, stored_checksums
from fdgen.support.machine import one_blas_thread
from fdgen.support.progress import progress_is_shown, showing_progress
from fdgen.support.reading import FilePath, as_path, listed_paths
from fdgen.support.text import Table, valid_text

if TYPE_CHECKING:
    from torch_geometric.data import Data

MODELS = ("majority", "audit", "network", "causal", "stepwise")
_METRICS = ("verdict_accuracy", "verdict_auc", "layer_accuracy", "layers_valid")
_NOT_TESTED = ("train", "validation")
_LARGEST_N = 2048
# A batch is dense, so it gets only as many rows as keep each of its B x N x N arrays within this many entries.
_MOST_ENTRIES = _LARGEST_N**2

# For each metric, its value with each seed.
Marks: TypeAlias = dict[str, list[float]]
# The keys are (test, model).
Scores: TypeAlias = dict[tuple[str, str], Marks]

# All that one model needs to know of one row.
_Example = TypeVar("_Example")


class Predictions(NamedTuple):
    """What a model says of some rows, as `score` takes it."""

    chances: list[float]  # For each row, the chance that it has flow.
    # For each row, its layers if it has flow, or None if the model has none for it. It may predict no layers at all.
    layers: Sequence[Array | None] | None


class Baseline(Protocol[_Example]):
    """A model. Its examples are made only once, however many seeds it is then fitted with."""

    def examples(self, batch: Batch) -> list[_Example]:
        """An example for each row of the batch."""

    def fit(self, examples: Sequence[_Example], seed: int) -> None:
        """Learn from these examples, and forget all that was learned before."""

    def predict(self, examples: Sequence[_Example]) -> Predictions:
        """The predictions of the latest fit."""


@dataclass(frozen=True, kw_only=True)
class Training:
    """How the two networks are trained: the first for some epochs, and the step-wise one for some updates."""

    epochs: int
    updates: int
    load: Path | None = None  # A folder of the step-wise model's weights, which then take the place of training.
    weights: dict[str, bytes] = field(default_factory=dict)  # That model adds its file for each seed, by name.


class TrainAndTests(NamedTuple):
    train: list[Row]
    tests: dict[str, list[Row]]  # By name.

    def can_fit(self, model: str) -> bool:
        """The audit's model cannot be fitted to fewer than two rows of either class."""
        with_flow = sum(row.has_flow for row in self.train)
        without_flow = len(self.train) - with_flow
        return model != "audit" or min(with_flow, without_flow) >= 2


class Evaluation(NamedTuple):
    marks: dict[str, Marks]  # By test.
    training_seconds: list[float]  # The processor's time, for each seed.


def run_baselines(
    path: FilePath,
    *,
    seeds: int = 3,
    epochs: int = 4,
    rows: int = 10_000,
    network: bool = True,
    stepwise: bool = False,
    updates: int = DEFAULT_UPDATES,
    save: FilePath | None = None,
    load: FilePath | None = None,
    also: FilePath | Iterable[FilePath] = (),
    progress: bool | None = False,
) -> Scores:
    """Train the baseline models on the split "train", and score them on every other split but "validation".

    The models are "majority", "audit" and "network", and on request "causal" and "stepwise". The audit's model is
    left out unless at least two of the training rows have flow and two have none.

    Parameters
    ----------
    path : str or path-like
        The dataset's folder, or its URL.
    seeds : int, default 3
        How often each model is trained, with the seeds 0, 1 and so on.
    epochs : int, default 4
        The number of passes that the network makes over the training rows.
    rows : int, default 10000
        The most rows that are taken from one split. They are spread evenly over it.
    network : bool, default True
        Whether to include the network, which needs the `ml` extra.
    stepwise : bool, default False
        Whether to include the step-wise model, which needs the `ml` extra and trains for some minutes with each
        seed. The rule of causal flow is then scored beside it.
    updates : int, default 8000
        The number of batches that the step-wise model is trained on.
    save : str or path-like, optional
        A folder in which to keep the step-wise model's weights, as stepwise-SEED.pt. It implies `stepwise`.
        They replace those that an earlier call saved there, once all seeds are trained.
    load : str or path-like, optional
        A folder with such weights for each seed, which are then used without training. It implies `stepwise`.
    also : path, or iterable of paths, optional
        Other datasets to score on, such as imported circuits. Each counts as one split, named after its folder.
    progress : bool or None, default False
        Whether to show the step-wise model's bars on standard error. None shows them when that is a terminal.

    Returns
    -------
    dict
        For each (split, model), a dict from each metric to a list with its value for each seed. The metrics are
        "verdict_accuracy", "layer_accuracy" and "layers_valid", as for `score`, and "verdict_auc", the area under
        the ROC curve. One that does not apply to a model or a split is left out.

    Raises
    ------
    InputError
        If an argument is not as described, the dataset lacks "train" or a split to test on, or a graph that is
        taken has no vertices or more than 2,048. Also if weights cannot be loaded or saved.
    MissingExtraError
        If a network is included, but the `ml` extra is not installed.
    DatasetError
        If the dataset is unfinished or damaged.

    Examples
    --------
    >>> import fdgen
    >>> block = {"d": 3, "io": [[2, 2]], "count": 20, "no_flow": 0.25}
    >>> config = {"seed": 1, "data": [block | {"n": 8, "split": "train"}, block | {"n": 12, "split": "test"}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> scores = fdgen.run_baselines("corpus", seeds=2, network=False)
    >>> list(scores)
    [('test', 'majority'), ('test', 'audit')]
    >>> scores["test", "majority"]["verdict_accuracy"]
    [0.75, 0.75]
    """
    for name, value in {"seeds": seeds, "epochs": epochs, "rows": rows, "updates": updates}.items():
        if not isinstance(value, int | np.integer) or value < 1:
            raise InputError(f"{name} must be a whole number of at least 1, got {brief(value)}")
    load = _checked_folder(load, "load")
    save = _checked_folder(save, "save")
    if save is not None and save.is_file():
        raise InputError(f"cannot save weights in {save}: it must be a folder, but it is a file")
    models = chosen_models(network=network, stepwise=stepwise or load is not None or save is not None)
    data = train_and_tests(path, also=other_datasets(also), most_rows=rows)
    weights_names = [weights_name(seed) for seed in range(seeds)]
    # A bad file or folder is found now, and not after the other models have been trained.
    if load is not None:
        for name in weights_names:
            load_stepwise(load / name)
    training = Training(epochs=epochs, updates=updates, load=load)
    saving = nullcontext() if save is None else _saving(training.weights, Folder(save), weights_names)

    with showing_progress(progress), process_kept, saving:
        by_model = {name: evaluate(new_baseline(name, training), data, seeds) for name in models if data.can_fit(name)}
    return {(test, model): by_model[model].marks[test] for test in data.tests for model in by_model}


def baseline_table(scores: Scores) -> Table:
    """Each entry is the mean over the seeds, with half their range."""
    lines = []
    for (split, model), marks in scores.items():
        entries = [_mean_and_spread(marks[metric]) if metric in marks else "–" for metric in _METRICS]
        lines.append([split, model, *entries])
    return Table(["split", "model", *_METRICS], lines, text_columns=2)


def _mean_and_spread(values: list[float]) -> str:
    return f"{np.mean(values):.3f} ± {np.ptp(values) / 2:.3f}"


# The rows to train and to test on


def other_datasets(also: FilePath | Iterable[FilePath]) -> list[FilePath]:
    return listed_paths(also, "also must be the path of a dataset, or a list of those")


def train_and_tests(path: FilePath, *, also: list[FilePath], most_rows: int) -> TrainAndTests:
    """The tests are the dataset's own splits, and then each whole dataset in `also`."""
    sizes = load_manifest(Folder(path)).split_rows()
    tested = tested_splits(sizes, path)
    check_names_differ(tested, also)
    train = _spread_rows(path, "train", size=sizes["train"], most=most_rows)
    tests = {split: _spread_rows(path, split, size=sizes[split], most=most_rows) for split in tested}
    for other in also:
        tests[dataset_name(other)] = rows_of_dataset(other, most=most_rows)
    return TrainAndTests(train, tests)


def tested_splits(splits: Iterable[str], owner: object) -> list[str]:
    """Those of a dataset's or a config's splits that models are scored on. It must have "train" and one of those."""
    names = list(splits)
    tested = [split for split in names if split not in _NOT_TESTED]
    if "train" not in names or not tested:
        raise InputError(f"baselines need a split 'train' and one to test on; {owner} has {', '.join(names) or 'none'}")
    return tested


def check_names_differ(splits: list[str], also: list[FilePath]) -> None:
    names = [*splits, *map(dataset_name, also)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"a dataset that is tested on is known by its folder's name, but {name!r} is taken")


def dataset_name(path: FilePath) -> str:
    """The name of its folder, by which a whole dataset is known as a test."""
    return valid_text(Folder(path).name)


def rows_of_dataset(path: FilePath, *, most: int) -> list[Row]:
    """At most so many rows, from all of its splits."""
    size = sum(load_manifest(Folder(path)).split_rows().values())
    return _spread_rows(path, None, size=size, most=most)


def _spread_rows(path: FilePath, split: str | None, *, size: int, most: int) -> list[Row]:
    """At most `most` of a split's `size` rows, evenly spaced. The first rows alone would all be of one cell."""
    evenly_spaced = np.linspace(0, size - 1, min(most, size))
    places = set(evenly_spaced.astype(int).tolist())
    rows = []
    for place, row in enumerate(read(path, split, graphs_only=True)):
        if place not in places:
            continue
        if not 0 < row.graph.n <= _LARGEST_N:
            owner = split or dataset_name(path)
            raise InputError(f"baselines take n from 1 to {_LARGEST_N:,}, but {owner!r} has n = {row.graph.n:,}")
        rows.append(row)
    return rows


# Fitting and scoring one model


def evaluate(model: Baseline[_Example], data: TrainAndTests, seeds: int) -> Evaluation:
    """Fit the model with each of the seeds from 0 up, and score it on each test."""
    train_examples = _examples(model, data.train)
    test_examples = {name: _examples(model, rows) for name, rows in data.tests.items()}
    evaluation = Evaluation(marks={name: {} for name in data.tests}, training_seconds=[])
    for seed in range(seeds):
        start = time.process_time()
        model.fit(train_examples, seed)
        evaluation.training_seconds.append(time.process_time() - start)
        for name, rows in data.tests.items():
            predictions = model.predict(test_examples[name])
            values = score(rows, verdicts=predictions.chances, layers=predictions.layers)
            for metric in _METRICS:
                if metric in values:
                    evaluation.marks[name].setdefault(metric, []).append(values[metric])
    return evaluation


def _examples(model: Baseline[_Example], rows: list[Row]) -> list[_Example]:
    largest_n = max(row.graph.n for row in rows)
    examples = []
    for batch in batches(rows, size=_MOST_ENTRIES // largest_n**2):
        examples += model.examples(batch)
    return examples


# The models


def chosen_models(*, network: bool, stepwise: bool) -> list[str]:
    """Those of the MODELS that are wanted. It raises at once if one needs an extra that is not installed."""
    if network:
        require("torch_geometric", "ml")
    if stepwise:
        require("torch", "ml")
    is_wanted = {"network": network, "causal": stepwise, "stepwise": stepwise}
    return [name for name in MODELS if is_wanted.get(name, True)]


def new_baseline(name: str, training: Training) -> Baseline[Any]:  # Each has its own type of example.
    by_name: dict[str, Baseline[Any]] = {
        "majority": _MajorityBaseline(),
        "audit": _AuditBaseline(),
        "network": _NetworkBaseline(training.epochs),
        "causal": _CausalBaseline(),
        "stepwise": _StepwiseBaseline(training),
    }
    return by_name[name]


class _MajorityExample(NamedTuple):
    has_flow: bool
    layer: Array
    is_output: Array


class _MajorityBaseline:
    """Gives every graph the share of flow in training, and every measured vertex the commonest layer."""

    _share_with_flow: float
    _commonest_layer: int

    def examples(self, batch: Batch) -> list[_MajorityExample]:
        by_row = zip(batch.has_flow.tolist(), batch.layer, batch.is_output, strict=True)
        return [_MajorityExample(has_flow, layer, is_output) for has_flow, layer, is_output in by_row]

    def fit(self, examples: Sequence[_MajorityExample], seed: int) -> None:
        self._share_with_flow = float(np.mean([example.has_flow for example in examples]))
        layer_counts: Counter[int] = Counter()
        for example in examples:
            if example.has_flow:
                is_measured = example.layer > 0  # Outputs and padding are both in layer 0.
                layer_counts.update(example.layer[is_measured].tolist())
        self._commonest_layer = max(layer_counts, key=lambda layer: layer_counts[layer], default=1)

    def predict(self, examples: Sequence[_MajorityExample]) -> Predictions:
        return Predictions(
            chances=[self._share_with_flow] * len(examples),
            layers=[np.where(example.is_output, 0, self._commonest_layer) for example in examples],
        )


class _AuditExample(NamedTuple):
    features: Array
    has_flow: bool


class _AuditBaseline:
    """The audit's gradient boosting, on all of its features. It predicts only the verdict."""

    def examples(self, batch: Batch) -> list[_AuditExample]:
        with one_blas_thread:
            return [_AuditExample(all_features(row.graph), row.has_flow) for row in batch.rows]

    def fit(self, examples: Sequence[_AuditExample], seed: int) -> None:
        features = np.array([example.features for example in examples])
        has_flow = np.array([example.has_flow for example in examples])
        self._model = new_model(seed).fit(features, has_flow)

    def predict(self, examples: Sequence[_AuditExample]) -> Predictions:
        features = np.array([example.features for example in examples])
        return Predictions(chances=flow_chances(self._model, features).tolist(), layers=None)


class _NetworkBaseline:
    """The recurrent graph network of network.py, which sees a whole graph at once."""

    def __init__(self, epochs: int) -> None:
        self._epochs = epochs

    def examples(self, batch: Batch) -> list["Data"]:
        from fdgen.learning.geometric import to_pyg

        return [to_pyg(row, graphs_only=True) for row in batch.rows]

    def fit(self, examples: Sequence["Data"], seed: int) -> None:
        from fdgen.learning.network import trained

        self._network = trained(examples, epochs=self._epochs, seed=seed)

    def predict(self, examples: Sequence["Data"]) -> Predictions:
        from fdgen.learning.network import predictions

        return Predictions(*predictions(self._network, examples))


class _CausalBaseline:
    """The local rule of causal flow, which learns nothing. It takes a graph without causal flow to have no flow."""

    def examples(self, batch: Batch) -> list[Graph]:
        return [row.graph for row in batch.rows]

    def fit(self, examples: Sequence[Graph], seed: int) -> None:
        """There is nothing to fit."""

    def predict(self, examples: Sequence[Graph]) -> Predictions:
        flows = [find_causal_flow(graph) for graph in examples]
        return Predictions(
            chances=[float(flow is not None) for flow in flows],
            layers=[None if flow is None else flow.layer for flow in flows],
        )


class _StepwiseBaseline:
    """The step-wise model of stepwise.py, which is rolled out on each graph."""

    def __init__(self, training: Training) -> None:
        self._training = training

    def examples(self, batch: Batch) -> list[Row]:
        return batch.rows

    def fit(self, examples: Sequence[Row], seed: int) -> None:
        from fdgen.learning.stepwise_torch import weights_bytes

        training = self._training
        if training.load is None:
            self._model = train_stepwise(examples, updates=training.updates, seed=seed, progress=progress_is_shown())
        else:
            self._model = load_stepwise(training.load / weights_name(seed))
        training.weights[weights_name(seed)] = weights_bytes(self._model)

    def predict(self, examples: Sequence[Row]) -> Predictions:
        result = roll_out(examples, self._model, progress=progress_is_shown())
        return Predictions(chances=[float(verdict) for verdict in result.verdicts], layers=result.layers)


# The step-wise model's weights on disk


def weights_name(seed: int) -> str:
    return f"stepwise-{seed}.pt"


def _checked_folder(path: FilePath | None, name: str) -> Path | None:
    if path is None:
        return None
    if not isinstance(path, str | os.PathLike) or "://" in os.fspath(path):
        raise InputError(f"{name} must be the path of a folder on disk, got {brief(path)}")
    return as_path(path)


@contextmanager
def _saving(weights: dict[str, bytes], folder: Folder, names: list[str]) -> Iterator[None]:
    """Once the block has filled in the weights of all seeds, put them into the folder together."""
    with locked(folder):
        checksums = stored_checksums(folder, is_fdgens=all(_is_free_or_weights(folder, name) for name in names))
        check_may_replace(folder, names, checksums)
        yield
        with Change(folder, checksums) as change:
            change.put_own_files(weights)


def _is_free_or_weights(folder: Folder, name: str) -> bool:
    try:
        if folder.has(name):
            load_stepwise(Path(folder.location, name))
    except InputError:
        return False
    return True
