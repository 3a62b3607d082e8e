"""Training one baseline model on some rows, and scoring it on others."""

import time
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fdgen.corpus.manifest import load_manifest
from fdgen.corpus.reading import read
from fdgen.corpus.row import Row
from fdgen.errors import InputError
from fdgen.learning.baselines_models_base import Baseline, Example, Predictions
from fdgen.learning.batches import batches
from fdgen.learning.scoring import score
from fdgen.support.folders import Folder
from fdgen.support.reading import FilePath, listed_paths
from fdgen.support.text import valid_text

METRICS = ("verdict_accuracy", "verdict_auc", "layer_accuracy", "layers_valid")
_NOT_TESTED = ("train", "validation")
_LARGEST_N = 2048
# A batch is dense, so it gets only as many rows as keep each of its B x N x N arrays within this many entries.
_MOST_ENTRIES = _LARGEST_N**2

# For each metric, its value with each seed.
Marks: TypeAlias = dict[str, list[float]]


@dataclass(frozen=True)
class Exam:
    """The rows to train on, and those of each test, by its name."""

    train: list[Row]
    tests: dict[str, list[Row]]

    def suits(self, model: str) -> bool:
        """The audit's model cannot be fitted to fewer than two rows of either class."""
        return model != "audit" or _rarer_class_count(self.train) >= 2


class Evaluation(NamedTuple):
    marks: dict[str, Marks]  # By test.
    training_seconds: list[float]  # The processor's time, for each seed.


def tested_splits(splits: Iterable[str], owner: object) -> list[str]:
    """Those of a dataset's or a config's splits that models are scored on. It must have "train" and one of those."""
    names = list(splits)
    tested = [split for split in names if split not in _NOT_TESTED]
    if "train" not in names or not tested:
        raise InputError(f"baselines need a split 'train' and one to test on; {owner} has {', '.join(names) or 'none'}")
    return tested


def other_datasets(also: FilePath | Iterable[FilePath]) -> list[FilePath]:
    return listed_paths(also, "also must be the path of a dataset, or a list of those")


def dataset_name(path: FilePath) -> str:
    """The name of its folder, by which a whole dataset is known as a test."""
    return valid_text(Folder(path).name)


def check_names_differ(splits: list[str], also: list[FilePath]) -> None:
    names = [*splits, *map(dataset_name, also)]
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"a dataset that is tested on is known by its folder's name, but {name!r} is taken")


def exam_of(path: FilePath, *, also: list[FilePath], most_rows: int) -> Exam:
    """The tests are the dataset's own splits, and then each whole dataset in `also`."""
    sizes = load_manifest(Folder(path)).split_rows()
    tested = tested_splits(sizes, path)
    check_names_differ(tested, also)
    train = _spread_rows(path, "train", size=sizes["train"], most=most_rows)
    tests = {split: _spread_rows(path, split, size=sizes[split], most=most_rows) for split in tested}
    for other in also:
        tests[dataset_name(other)] = rows_of_dataset(other, most=most_rows)
    return Exam(train, tests)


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


def _rarer_class_count(rows: list[Row]) -> int:
    with_flow = sum(row.has_flow for row in rows)
    return min(with_flow, len(rows) - with_flow)


def evaluate(model: Baseline[Example], exam: Exam, seeds: int) -> Evaluation:
    """Fit the model with each of the seeds from 0 up, and score it on each test."""
    train_examples = _examples(model, exam.train)
    test_examples = {name: _examples(model, rows) for name, rows in exam.tests.items()}
    evaluation = Evaluation(marks={name: {} for name in exam.tests}, training_seconds=[])
    for seed in range(seeds):
        start = time.process_time()
        model.fit(train_examples, seed)
        evaluation.training_seconds.append(time.process_time() - start)
        for name, rows in exam.tests.items():
            predictions = model.predict(test_examples[name])
            for metric, value in _metrics(rows, predictions).items():
                evaluation.marks[name].setdefault(metric, []).append(value)
    return evaluation


def _examples(model: Baseline[Example], rows: list[Row]) -> list[Example]:
    largest_n = max(row.graph.n for row in rows)
    examples = []
    for batch in batches(rows, size=_MOST_ENTRIES // largest_n**2):
        examples += model.examples(batch)
    return examples


def _metrics(rows: list[Row], predictions: Predictions) -> dict[str, float]:
    values = score(rows, verdicts=predictions.chances, layers=predictions.layers)
    return {metric: values[metric] for metric in METRICS if metric in values}
