"""Training and scoring the models to beat on one dataset."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import TypeAlias

import numpy as np

from fdgen.errors import InputError, brief
from fdgen.learning.baselines_models_catalogue import Training, chosen_models, new_baseline
from fdgen.learning.baselines_stepwise_baseline import weights_name
from fdgen.learning.evaluation import METRICS, Marks, evaluate, exam_of, other_datasets
from fdgen.learning.stepwise_stepwise_entry import DEFAULT_UPDATES, load_stepwise
from fdgen.support.extras import process_kept
from fdgen.support.folders import Change, Folder, check_may_replace, stored_checksums
from fdgen.support.locking import locked
from fdgen.support.processes import showing_progress
from fdgen.support.reading import FilePath, as_path
from fdgen.support.tables import Table

# The keys are (split, model).
Scores: TypeAlias = dict[tuple[str, str], Marks]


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
    training = Training(epochs=epochs, updates=updates, load=_folder(load, "load"))
    save = _folder(save, "save")
    if save is not None and save.is_file():
        raise InputError(f"cannot save weights in {save}: it must be a folder, but it is a file")
    models = chosen_models(network=network, stepwise=stepwise or load is not None or save is not None)
    exam = exam_of(path, also=other_datasets(also), most_rows=rows)
    names = [weights_name(seed) for seed in range(seeds)]
    # A bad file or folder is found now, and not after the other models have been trained.
    if training.load is not None:
        for name in names:
            load_stepwise(training.load / name)
    saving = nullcontext() if save is None else _saving(training.weights, Folder(save), names)

    with showing_progress(progress), process_kept, saving:
        by_model = {name: evaluate(new_baseline(name, training), exam, seeds) for name in models if exam.suits(name)}
    scores: Scores = {}
    for test in exam.tests:
        for model, evaluation in by_model.items():
            scores[test, model] = evaluation.marks[test]
    return scores


def _folder(path: FilePath | None, name: str) -> Path | None:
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


def baseline_table(scores: Scores) -> Table:
    """Each entry is the mean over the seeds, with half their range."""
    lines = []
    for (split, model), marks in scores.items():
        entries = [_mean_and_spread(marks.get(metric)) for metric in METRICS]
        lines.append([split, model, *entries])
    return Table(["split", "model", *METRICS], lines, text_columns=2)


def _mean_and_spread(values: list[float] | None) -> str:
    if values is None:
        return "–"
    return f"{np.mean(values):.3f} ± {np.ptp(values) / 2:.3f}"
