"""The ladder: every baseline model on each of several corpora, called *rungs*, in one table and one plot.

A rung's work is cut into *jobs*, which processes can do side by side: its audit, and each of its models. The results
are stored after every job, so a run that was cut short goes on with the jobs that are missing. That is allowed only
with the same rows, settings, software and machine. Where the folder already holds results, the new ones gather in a
draft, and replace those only when they are complete.

ladder_report.py has the results, and the report that is made of them.
"""

import contextlib
import hashlib
import json
import logging
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fdgen.algebra.fields import checked_count
from fdgen.config import Config, ConfigSource, as_config
from fdgen.corpus.adversary import Score, cell_name
from fdgen.corpus.audit import audit_dataset
from fdgen.corpus.generate import generate_dataset
from fdgen.corpus.planning import manifest_in, obstacle_to_extending
from fdgen.corpus.row import Row
from fdgen.corpus.tasks import checked_workers
from fdgen.errors import InputError
from fdgen.learning.baselines import (
    Training,
    check_names_differ,
    chosen_models,
    dataset_name,
    evaluate,
    new_baseline,
    other_datasets,
    rows_of_dataset,
    tested_splits,
    train_and_tests,
    weights_name,
)
from fdgen.learning.ladder_report import (
    REPORT_FILES,
    RESULTS_FILE,
    AuditVerdict,
    LadderResults,
    ModelScores,
    Rung,
    Settings,
    Test,
    find_results,
    ladder_frame,
    ladder_table,
    report_files,
    results_bytes,
)
from fdgen.learning.stepwise import DEFAULT_UPDATES
from fdgen.model.fingerprint import graph_digest
from fdgen.support.extras import process_kept, require
from fdgen.support.folders import Change, Checksums, Folder, check_may_replace, finish_change, locked, stored_checksums
from fdgen.support.machine import describe_machine, one_thread, package_digest, this_machine
from fdgen.support.processes import default_workers, run_jobs
from fdgen.support.progress import progress_bar, showing_progress
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import changes, file_name

if TYPE_CHECKING:
    import pandas as pd

_ADVICE = "Choose another folder, or pass --overwrite"
_WEIGHTS = "weights"
_LEARNING_LIBRARIES = ("torch", "torch-geometric", "scikit-learn")


@dataclass(frozen=True, kw_only=True)
class _Job:
    """To train and score one model with every seed; or, without a model, to audit the rung."""

    config: Config
    dataset: Path
    also: list[FilePath]
    settings: Settings
    model: str | None


class _Done(NamedTuple):
    job: _Job
    outcome: ModelScores | dict[str, Test]
    weights: dict[str, bytes]  # The files of the step-wise model, by name.


class _OtherDataset(NamedTuple):
    """A dataset of `also`. It is a test of each rung that has all of its d."""

    location: str
    dimensions: set[int]
    digest: str  # Of its rows.

    def suits(self, rung: Config) -> bool:
        return self.dimensions <= {portion.cell.d for portion in rung.portions}


def run_ladder(
    configs: ConfigSource | Iterable[ConfigSource],
    out: FilePath = "reports/ladder",
    *,
    also: FilePath | Iterable[FilePath] = (),
    datasets: FilePath = "datasets",
    seeds: int = 3,
    epochs: int = 4,
    updates: int = DEFAULT_UPDATES,
    rows: int = 10_000,
    workers: int | None = 1,
    overwrite: bool = False,
    encoding: str | None = None,
    progress: bool | None = False,
) -> "pd.DataFrame":
    """Generate and audit each rung, train every baseline model on it, and write one table and one plot.

    A rung is a config with a split "train" and at least one to test on. The same call resumes a run that was cut
    short, and a call with more rungs adds them. docs/ladder.md explains the report.

    Parameters
    ----------
    configs : path, dict, or iterable of those
        The rungs, lowest first. Each is known by its `name`, or else by that of its file.
    out : str or path-like, default "reports/ladder"
        The folder for the results, the report and the step-wise model's weights.
    also : path, or iterable of paths, optional
        Other datasets to test on, such as imported circuits. Each is used for the rungs that have all of its d.
    datasets : str or path-like, default "datasets"
        The folder in which each rung's dataset gets a folder of its own.
    seeds, epochs, updates, rows : int
        As for `run_baselines`.
    workers : int or None, default 1
        The number of processes, each of which trains on one thread. None takes one per core.
    overwrite : bool, default False
        Whether to measure everything again. The results that `out` holds are replaced once the new ones are
        complete. A rung's dataset is replaced too, if it is of another config.
    encoding : str, optional
        The encoding of the configs' files, such as "cp1251". Unicode needs none.
    progress : bool or None, default False
        Whether to show bars on standard error. None shows them when that is a terminal.

    Returns
    -------
    pandas.DataFrame
        A row for each rung, test, model and metric, with the `mean` over the seeds and its interval from `low` to
        `high`. Its `attrs["table"]` has the report's table as text.

    Raises
    ------
    InputError
        If an argument or a config is not acceptable, or `out` holds other files, results of other settings, software or
        machine, or a report that was edited.
    MissingExtraError
        If the `ml` extra is not installed.
    RunError
        If the work cannot be finished. Finished models are kept.

    Examples
    --------
    >>> import fdgen
    >>> block = {"family": "circuit", "d": 2, "io": [4, 4], "count": 20, "no_flow": 0.5}
    >>> rung = {"name": "wires", "data": [block | {"n": 24}, block | {"n": 96, "split": "test_4x"}]}
    >>> table = fdgen.run_ladder([rung], seeds=1, epochs=1, updates=10)
    >>> table.query("model == 'majority'")[["rung", "n", "metric", "mean"]].values.tolist()
    [['wires', 96, 'verdict_accuracy', 0.5], ['wires', 96, 'layers_valid', 0.0]]
    """
    settings = Settings(
        seeds=checked_count(seeds, "seeds", least=1),
        epochs=checked_count(epochs, "epochs", least=1),
        updates=checked_count(updates, "updates", least=1),
        rows=checked_count(rows, "rows", least=1),
    )
    workers = checked_workers(workers)
    also = other_datasets(also)
    rungs = _checked_rungs(configs, also, encoding)
    models = chosen_models(network=True, stepwise=True)
    others = [_other_dataset(path, settings, rungs) for path in also]
    folder = Folder(out)
    if folder.local is None:
        raise InputError(f"the ladder's report needs a folder on disk, got {folder}")

    with showing_progress(progress), process_kept, locked(folder):
        new = _new_results(settings)
        earlier = _earlier_results(folder, new, overwrite=overwrite)
        checksums = stored_checksums(folder, is_fdgens=earlier is not None)
        results = new if overwrite or earlier is None else earlier
        work_folder = folder
        if folder.has(RESULTS_FILE):  # Those results stay as they are until the new ones are complete.
            digests = [(config.title, _rows_digest(config, others)) for config in rungs]
            work_folder = folder.draft(overwrite, folder.read(RESULTS_FILE), new, digests)
            finish_change(work_folder)
            results = find_results(work_folder) or results
        jobs = []
        for config in rungs:
            rung = _enter_rung(results, config, others, folder)
            for model in _missing_work(rung, models):
                dataset = config.default_folder(as_path(datasets)).absolute()
                suited: list[FilePath] = [other.location for other in others if other.suits(config)]
                jobs.append(_Job(config=config, dataset=dataset, also=suited, settings=settings, model=model))
        _check_may_publish(folder, jobs, checksums)
        _generate_datasets(jobs, workers=workers, overwrite=overwrite, progress=progress)
        _do_jobs(jobs, results, work_folder, default_workers() if workers is None else workers)
        _publish(folder, results, work_folder=work_folder, earlier=earlier)
    frame = ladder_frame(results)
    frame.attrs["table"] = ladder_table(results).plain()
    return frame


# Finding the work that is left


def _checked_rungs(
    configs: ConfigSource | Iterable[ConfigSource], also: list[FilePath], encoding: str | None
) -> list[Config]:
    if isinstance(configs, str | Mapping) or not isinstance(configs, Iterable):
        rungs = [as_config(configs, encoding)]
    else:
        rungs = [as_config(source, encoding) for source in configs]
    if not rungs:
        raise InputError("the ladder needs at least one config")
    folder_names = [file_name(config.title).lower() for config in rungs]
    for config, folder_name in zip(rungs, folder_names, strict=True):
        if folder_names.count(folder_name) > 1:
            raise InputError(f"each rung needs a name of its own, but two are called {config.title!r}")
        splits = dict.fromkeys(split for portion in config.portions for split in portion.splits)
        check_names_differ(tested_splits(splits, config.path), also)
    return rungs


def _other_dataset(path: FilePath, settings: Settings, rungs: list[Config]) -> _OtherDataset:
    rows = rows_of_dataset(path, most=settings.rows)
    digest = hashlib.sha256(b"".join(graph_digest(row.graph) for row in rows)).hexdigest()
    other = _OtherDataset(os.fspath(path), dimensions={row.graph.d for row in rows}, digest=digest)
    if not any(map(other.suits, rungs)):
        logging.getLogger("fdgen").warning("no rung has every d of %s, so nothing is tested on it", dataset_name(path))
    return other


def _new_results(settings: Settings) -> LadderResults:
    """Results with no rung yet, which say what this run's scores depend on."""
    code = {"fdgen's source": package_digest()} | {library: version(library) for library in _LEARNING_LIBRARIES}
    return LadderResults(machine=describe_machine(this_machine()), code=code, settings=settings, rungs={})


def _earlier_results(folder: Folder, new: LadderResults, *, overwrite: bool) -> LadderResults | None:
    """Those that the folder holds, if any can be read. It raises unless this run may write there."""
    if not folder.has(RESULTS_FILE) and folder.holds_other_files():
        raise InputError(f"{folder} holds files that are not a ladder's report; choose an empty or new folder")
    try:
        earlier = find_results(folder)
    except InputError:
        if overwrite:
            return None
        raise
    if earlier is None or overwrite:
        return earlier
    if earlier.settings != new.settings:
        differences = "; ".join(changes(earlier.settings.model_dump(), new.settings.model_dump()))
        raise InputError(f"{folder} holds results of other settings: {differences}. {_ADVICE}")
    if earlier.machine != new.machine:
        raise InputError(f"{folder} holds results from another machine or version: {earlier.machine}. {_ADVICE}")
    if earlier.code != new.code:
        differences = "; ".join(changes(earlier.code, new.code))
        raise InputError(f"{folder} holds results from other software: {differences}. {_ADVICE}")
    return earlier


def _rows_digest(config: Config, others: list[_OtherDataset]) -> str:
    """A hash of all that decides the rung's rows, and those of the other datasets that it is tested on."""
    other_rows = {dataset_name(other.location): other.digest for other in others if other.suits(config)}
    rows = [config.seed, config.has_edges, [portion.as_block() for portion in config.portions], other_rows]
    return hashlib.sha256(json.dumps(rows, sort_keys=True).encode()).hexdigest()


def _enter_rung(results: LadderResults, config: Config, others: list[_OtherDataset], folder: Folder) -> Rung:
    """The rung's entry in the results, which is made if there is none yet."""
    digest = _rows_digest(config, others)
    rung = results.rungs.setdefault(config.title, Rung(description=config.card["description"], rows_digest=digest))
    if rung.rows_digest != digest:
        raise InputError(f"{folder} holds results of {config.title!r} on other rows, or with other tests. {_ADVICE}")
    rung.description = config.card["description"]  # It shapes no rows, so it may have changed.
    return rung


def _missing_work(rung: Rung, models: list[str]) -> list[str | None]:
    """The models that it has no scores of yet, after None if it has not been audited."""
    missing: list[str | None] = [] if rung.tests else [None]
    return missing + [model for model in models if model not in rung.models]


# Doing the jobs, and publishing their results


def _check_may_publish(folder: Folder, jobs: list[_Job], checksums: Checksums) -> None:
    """Refuse before the long work what `_publish` would refuse after it."""
    folder.check_writable([RESULTS_FILE])
    paths = list(REPORT_FILES) if jobs else []
    for job in jobs:
        if job.model == "stepwise":
            paths += [_weights_path(job, weights_name(seed)) for seed in range(job.settings.seeds)]
    check_may_replace(folder, paths, checksums)


def _generate_datasets(jobs: list[_Job], *, workers: int | None, overwrite: bool, progress: bool | None) -> None:
    config_of_dataset = {job.dataset: job.config for job in jobs}
    for dataset, config in config_of_dataset.items():
        # A dataset of the same config has the same rows, so it is never made again.
        stored = manifest_in(Folder(dataset), overwrite=overwrite)
        can_be_kept = stored is not None and obstacle_to_extending(stored, config, update_card=False) is None
        generate_dataset(config, dataset, workers, overwrite=overwrite and not can_be_kept, progress=progress)


def _do_jobs(jobs: list[_Job], results: LadderResults, work_folder: Folder, workers: int) -> None:
    """Add each job's outcome to the results, and store those with its weights as soon as it is done."""
    work_folder.write(RESULTS_FILE, results_bytes(results))
    # The longest come first, so that no worker is left alone with one at the end.
    longest_first = sorted(jobs, key=lambda job: job.model != "stepwise")
    outcomes = run_jobs(_run_job, longest_first, min(workers, len(jobs)), is_long=True)
    with progress_bar(len(jobs), "models and audits") as bar, closing(outcomes):
        for job, outcome, weights in outcomes:
            rung = results.rungs[job.config.title]
            if isinstance(outcome, ModelScores):
                assert job.model is not None
                rung.models[job.model] = outcome
            else:
                rung.tests = outcome
            with Change(work_folder, stored_checksums(work_folder, is_fdgens=False)) as change:
                change.put_own_files({_weights_path(job, name): content for name, content in weights.items()})
                change.put(RESULTS_FILE, results_bytes(results))
            bar.update()


def _publish(folder: Folder, results: LadderResults, *, work_folder: Folder, earlier: LadderResults | None) -> None:
    """Replace the earlier results, their weights and their report in one change."""
    files: dict[str, bytes | None] = dict(report_files(results))
    with Change(folder, stored_checksums(folder, is_fdgens=earlier is not None)) as change:
        if work_folder is not folder:
            files |= {path: work_folder.read(path) for path in work_folder.list(_WEIGHTS)}
            if earlier is None:
                change.set_aside(RESULTS_FILE)
            change.put(RESULTS_FILE, results_bytes(results))
        change.put_own_files(files)
    folder.tidy()


def _weights_path(job: _Job, name: str) -> str:
    return f"{_WEIGHTS}/{file_name(job.config.title)}/{name}"


# One job


def _run_job(job: _Job) -> _Done:
    settings = job.settings
    data = train_and_tests(job.dataset, also=job.also, most_rows=settings.rows)
    if job.model is None:
        return _Done(job, _audited_tests(job, data.tests), weights={})
    if not data.can_fit(job.model):
        return _Done(job, ModelScores(marks={}, training_seconds=[]), weights={})
    training = Training(epochs=settings.epochs, updates=settings.updates)
    model = new_baseline(job.model, training)
    with _on_one_thread():
        evaluation = evaluate(model, data, settings.seeds)
    scores = ModelScores(marks=evaluation.marks, training_seconds=evaluation.training_seconds)
    return _Done(job, scores, training.weights)


@contextlib.contextmanager
def _on_one_thread() -> Iterator[None]:
    """Sums are rounded in another order on more threads, so the scores would depend on the number of workers."""
    torch = require("torch", "ml")
    threads_before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with one_thread():
            yield
    finally:
        torch.set_num_threads(threads_before)


def _audited_tests(job: _Job, rows_by_test: dict[str, list[Row]]) -> dict[str, Test]:
    own_audit = audit_dataset(job.dataset)
    other_audits = {dataset_name(other): audit_dataset(other) for other in job.also}
    tests = {}
    for name, rows in rows_by_test.items():
        if name in other_audits:
            scores = list(other_audits[name].cells.values())
            tests[name] = _judged_test(rows, scores, is_split=False, is_seen_in_training=False)
            continue
        cells = [portion.cell for portion in job.config.portions if name in portion.splits]
        scores = [own_audit.cells.get(cell_name(cell)) for cell in cells]
        overlaps_train = any(set(splits) == {name, "train"} for splits in own_audit.overlaps)
        tests[name] = _judged_test(rows, scores, is_split=True, is_seen_in_training=overlaps_train)
    return tests


def _judged_test(
    rows: list[Row], cell_scores: list[Score | None], *, is_split: bool, is_seen_in_training: bool
) -> Test:
    """A cell's score is None if the audit could not test it."""
    scores = [score for score in cell_scores if score is not None]
    verdict: AuditVerdict
    if is_seen_in_training or any(score.is_leaky for score in scores):
        verdict = "leaks"
    elif not scores or len(scores) < len(cell_scores):
        verdict = "untested"
    else:
        verdict = "passes"
    return Test(
        is_split=is_split,
        largest_n=max(row.graph.n for row in rows),
        rows=len(rows),
        rows_with_flow=sum(row.has_flow for row in rows),
        audit_auc=max((score.worst.value for score in scores), default=None),
        audit=verdict,
    )
