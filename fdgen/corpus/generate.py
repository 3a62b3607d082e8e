"""Generating a dataset, from its config to its card.

A config asks for a number of rows of each *cell*, which is one choice of a family and its parameters. `fdgen generate`,
in cli/datasets.py, hands the config to `generate_dataset`, and that takes these steps.

1. planning.py cuts the rows into *tasks*, and finds out which of those the folder still lacks.
2. This file refuses a run that would fail after the long work, as for lack of room, and one whose rows would let a
   model cheat (adversary.py, splits.py). Then it locks the folder. A dry run ends before that, in estimate.py.
3. tasks.py shares the tasks out among the workers. For each row, it has generators/rows.py draw the graph, and then it
   solves the graph and proves the answer.
4. columns.py turns the graph and its answer into the values of a row.
5. shards.py encodes the rows of a task as one Parquet file, called a *shard*, for each split.
6. publishing.py puts the shards in their place, with the card and the finished manifest.

The steps hand each other the records of manifest.py. A row follows from the seed, its cell and its number alone, so
resuming, repairing and extending are all the same work as a first run: making the tasks that are missing.
"""

import logging
from dataclasses import replace
from typing import Literal, TypedDict, Unpack, overload

from fdgen.config import Config, ConfigSource, as_config
from fdgen.corpus.adversary import check_honest
from fdgen.corpus.estimate import Estimate, check_disk, estimate
from fdgen.corpus.manifest import (
    MANIFEST,
    Job,
    Manifest,
    Shard,
    count_rows,
    find_manifest,
    is_long,
    manifest_bytes,
    stored_config,
)
from fdgen.corpus.planning import Options, Run, checked_options, plan_run
from fdgen.corpus.publishing import check_config_fits, check_may_publish, clear_the_way, is_tidy, publish
from fdgen.corpus.splits import ADVICE_FOR_CONFIGS, check_apart, check_first_rows_apart, repeats_in
from fdgen.corpus.summary import DatasetInfo, dataset_info
from fdgen.corpus.tasks import NeedsFallbackColumnError, run_task, run_tasks, workers_that_fit
from fdgen.errors import RESUME_ADVICE, InputError, RunError
from fdgen.support.compiling import insisting
from fdgen.support.folders import Folder, locked
from fdgen.support.processes import check_workers_share, cluster_client, default_workers
from fdgen.support.progress import showing_progress
from fdgen.support.reading import FilePath


class _OtherKeys(TypedDict, total=False):
    """The keywords of `generate_dataset` that do not decide the type of its result."""

    overwrite: bool
    update_card: bool
    shard_mb: float
    part: tuple[int, int] | None
    scheduler: str | None
    encoding: str | None
    progress: bool | None


@overload
def generate_dataset(
    config: ConfigSource,
    out: FilePath | None = None,
    workers: int | None = 1,
    *,
    dry_run: Literal[False] = False,
    **keys: Unpack[_OtherKeys],
) -> DatasetInfo: ...
@overload
def generate_dataset(
    config: ConfigSource,
    out: FilePath | None = None,
    workers: int | None = 1,
    *,
    dry_run: Literal[True],
    **keys: Unpack[_OtherKeys],
) -> Estimate: ...
@overload
def generate_dataset(
    config: ConfigSource,
    out: FilePath | None = None,
    workers: int | None = 1,
    *,
    dry_run: bool,
    **keys: Unpack[_OtherKeys],
) -> DatasetInfo | Estimate: ...
def generate_dataset(
    config: ConfigSource,
    out: FilePath | None = None,
    workers: int | None = 1,
    *,
    overwrite: bool = False,
    update_card: bool = False,
    shard_mb: float = 32,
    part: tuple[int, int] | None = None,
    scheduler: str | None = None,
    dry_run: bool = False,
    encoding: str | None = None,
    progress: bool | None = False,
) -> DatasetInfo | Estimate:
    """Generate the graphs of a config, solve and check each, and store them as a dataset, as `fdgen generate` does.

    A second call writes only what is missing. So it resumes a dataset that was interrupted, repairs one with damaged
    shards, and extends one whose config has gained rows or cells. A finished dataset stays as it is until the call has
    made all that it lacks.

    Parameters
    ----------
    config : str, os.PathLike or dict
        The path of a TOML config, or a dict with the same keys. docs/config.md lists them.
    out : str or os.PathLike, optional
        A folder, or a URL such as s3://bucket/name. By default it is datasets/NAME, where NAME is the config's `name`,
        or else that of its file.
    workers : int or None, default 1
        The number of processes. None takes one per core, as memory allows. The rows do not depend on it.
    overwrite : bool, default False
        Whether to start again. The dataset that the folder holds is replaced once the new one is complete, and other
        files stay.
    update_card : bool, default False
        Whether to accept a name, a licence or another text of the card that differs from the stored one.
    shard_mb : float, default 32
        About how many megabytes of decoded rows make a task. A task writes one shard for each split.
    part : (int, int), optional
        (I, N) does only every Nth task, starting from the Ith, where I is from 1 to N. The N parts may run side by
        side. A last call without `part` completes the dataset.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the tasks.
    dry_run : bool, default False
        Whether to write nothing, and only estimate what the call would need.
    encoding : str, optional
        The encoding of the config's file, such as "cp1251". Unicode needs none.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows it when that is a terminal.

    Returns
    -------
    DatasetInfo or Estimate
        What the dataset holds. Its `written` is the number of rows that this call wrote. A dry run gives an `Estimate`.

    Raises
    ------
    InputError
        If the config or an argument is not acceptable; if a matched cell cannot hide its verdicts, or a graph would be
        in two splits; if the folder holds other files, or a dataset that this config does not extend; if its card was
        edited, other than by adding to its end; if another run is writing there; if the cluster lacks fdgen or the
        folder; or if the run would not fit in memory or on disk.
    RunError
        If the work cannot be finished, as when a worker dies or the disk fills up. Finished tasks are kept.
    DatasetError
        If the folder's manifest is damaged, and `overwrite` is false.

    Examples
    --------
    >>> import fdgen
    >>> block = {"d": 3, "n": 8, "io": [[2, 2]], "count": 4}
    >>> info = fdgen.generate_dataset({"seed": 1, "data": [block]}, "corpus")
    >>> info.rows, info.written, info.splits
    (4, 4, {'train': 4})

    A larger count adds rows, and leaves the others as they are.

    >>> info = fdgen.generate_dataset({"seed": 1, "data": [block | {"count": 6}]}, "corpus")
    >>> info.rows, info.written
    (6, 2)
    """
    options = checked_options(
        workers=workers, shard_mb=shard_mb, part=part, scheduler=scheduler, overwrite=overwrite, update_card=update_card
    )
    loaded = as_config(config, encoding)
    folder = Folder(loaded.default_folder("datasets") if out is None else out)
    if dry_run:
        return _dry_run(loaded, folder, options)
    with showing_progress(progress):
        try:
            return _write_missing(loaded, folder, options, with_fallback=False)
        except NeedsFallbackColumnError:
            # That a row needs this column shows only when it is solved. What was written is kept, and gains it.
            return _write_missing(loaded, folder, options, with_fallback=True)


def _write_missing(config: Config, folder: Folder, options: Options, *, with_fallback: bool) -> DatasetInfo:
    run = plan_run(config, folder, options, with_fallback=with_fallback)
    check_config_fits(run.planned)
    is_repair = _is_repair(run, options)
    if run.existing is not None and is_repair and _has_nothing_to_do(run, options):
        return dataset_info(folder, run.existing)

    check_may_publish(folder, run.existing, run.jobs, overwrite=options.overwrite, is_repair=is_repair)
    workers = _workers_if_feasible(folder, run.jobs, options)
    _check_rows_are_honest(config, run.jobs)

    with locked(folder, options.part):
        if run.is_up_to_date():
            made = _make_shards(run, workers, options.scheduler)
            # A part leaves the dataset unfinished, for a last run to publish.
            manifest = _finish(run, made, options.scheduler) if options.part is None else run.planned
            return dataset_info(folder, manifest, written=count_rows(run.jobs))
    # Another run wrote a manifest before this one had the lock.
    return _write_missing(config, folder, options, with_fallback=with_fallback)


def _dry_run(config: Config, folder: Folder, options: Options) -> Estimate:
    run = plan_run(config, folder, options, with_fallback=False)
    check_config_fits(run.planned)
    _check_rows_are_honest(config, run.jobs)
    try:
        workers = _workers_if_feasible(folder, run.jobs, replace(options, scheduler=None))
    except InputError as refusal:
        logging.getLogger("fdgen").warning("it would be refused here: %s", refusal)
        workers = default_workers() if options.workers is None else options.workers
    return estimate(run.jobs, workers)


# Before the long work


def _is_repair(run: Run, options: Options) -> bool:
    """Whether the run asks for just the dataset that the folder is meant to hold already."""
    if run.existing is None or options.overwrite:
        return False
    return stored_config(run.existing).resolved_data() == run.planned.config


def _has_nothing_to_do(run: Run, options: Options) -> bool:
    if run.existing is None or not run.existing.complete or run.jobs:
        return False
    # A part neither writes the card nor clears `_work`, so it need not look at them.
    if options.part is not None:
        return True
    return is_tidy(run.folder) and not run.done_at_site


def _workers_if_feasible(folder: Folder, jobs: list[Job], options: Options) -> int:
    """The number of local workers. Raises if the disk, the memory or the cluster plainly cannot serve these jobs."""
    check_disk(folder, jobs)
    if options.scheduler is None:
        return workers_that_fit(jobs, options.workers)
    with cluster_client(options.scheduler) as client, folder.probe() as probe:
        check_workers_share(client, folder, probe)
    return 1


def _check_rows_are_honest(config: Config, jobs: list[Job]) -> None:
    """Refuse a matched cell whose verdicts show, and splits whose first rows share a graph."""
    cells_to_make = {job.cell for job in jobs}
    with insisting(is_long(jobs)):
        for portion in config.portions:
            if portion.cell in cells_to_make:
                check_honest(portion.cell, portion.count)
        check_first_rows_apart(config)


# Under the folder's lock


def _make_shards(run: Run, workers: int, scheduler: str | None) -> list[Shard]:
    if run.planned != run.begun:
        run.site.write(MANIFEST, manifest_bytes(run.planned))
    if not run.is_drafted:
        clear_the_way(run.folder, run.jobs)
    made = run_tasks(run_task, run.jobs, workers, scheduler)
    _check_arrival(run, made)
    return made


def _check_arrival(run: Run, shards: list[Shard]) -> None:
    """A worker that joined late may have a disk of its own, and a store has no lock to keep another config out."""
    present = find_manifest(run.site)
    if present is None or (present.config, present.segments) != (run.planned.config, run.planned.segments):
        raise RunError(f"another run has changed {run.site} meanwhile; let it end, and then run this again")
    arrived = set(run.site.list("data"))
    for shard in shards:
        if shard.path not in arrived:
            raise RunError(
                f"a worker wrote {shard.path}, but it is not in {run.site}; "
                f"all workers must share that folder; {RESUME_ADVICE}"
            )


def _finish(run: Run, made: list[Shard], scheduler: str | None) -> Manifest:
    """Publish the new shards with those that were there, unless two splits share a graph."""
    placed = [(run.site, shard) for shard in made]
    placed += [(stored.folder, shard) for stored in run.done for shard in stored.record.shards]
    repeats = repeats_in(placed, scheduler)
    check_apart(repeats, ADVICE_FOR_CONFIGS)
    drafted = made + run.done_at_site if run.is_drafted else []
    return publish(
        run.folder,
        run.planned,
        [shard for _, shard in placed],
        duplicates=repeats.duplicates,
        existing=run.existing if run.is_drafted else run.planned,
        arrivals={shard.path for shard in drafted},
        bring=lambda change, path: change.move(f"{run.site.subfolder}/{path}", path),
    )
