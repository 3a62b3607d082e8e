"""Writing a dataset, from its config to its card."""

import logging
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple, TypedDict, Unpack, overload

from fdgen.config import Config, ConfigSource, as_config
from fdgen.corpus import publishing
from fdgen.corpus.adversary import check_honest
from fdgen.corpus.estimate import Estimate, check_disk, estimate
from fdgen.corpus.manifest import (
    MANIFEST,
    Job,
    Manifest,
    Shard,
    find_manifest,
    is_long,
    manifest_bytes,
    stored_config,
    workers_that_fit,
)
from fdgen.corpus.planning import (
    Evidence,
    Options,
    Work,
    check_target,
    checked_options,
    obstacle_to_extending,
    plan,
    survey,
)
from fdgen.corpus.publishing import check_config_fits
from fdgen.corpus.splits import ADVICE_FOR_CONFIGS, check_apart, check_first_rows_apart, repeats_in
from fdgen.corpus.summary import DatasetInfo, dataset_info
from fdgen.corpus.tasks import NeedsFallbackColumnError, run_task, run_tasks
from fdgen.errors import RESUME_ADVICE, InputError, RunError
from fdgen.generators.cell import GENERATOR_VERSION
from fdgen.support.compiling import insisting
from fdgen.support.folders import Folder, locked
from fdgen.support.processes import check_workers_share, cluster_client, default_workers, showing_progress
from fdgen.support.reading import FilePath


class Written(NamedTuple):
    """The dataset's manifest after a run, and how many rows that run wrote."""

    manifest: Manifest
    rows: int


@dataclass(frozen=True, kw_only=True)
class _Run:
    """What a run has found out and planned, before it changes anything."""

    existing: Manifest | None  # The manifest that the folder has.
    site: Folder  # Where the tasks write: a draft, unless the folder holds nothing that must stay whole meanwhile.
    begun: Manifest | None  # The manifest that the site has.
    planned: Manifest
    work: Work
    manifests_seen: tuple[bytes | None, bytes | None]  # The files of `existing` and of `begun`.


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
        return _estimate_for(loaded, folder, options)
    with showing_progress(progress):
        written = write_config(loaded, folder, options)
    return dataset_info(folder, written.manifest, written.rows)


def write_config(config: Config, folder: Folder, options: Options) -> Written:
    """Make what the dataset still lacks."""
    try:
        return _write_missing(config, folder, options, with_fallback=False)
    except NeedsFallbackColumnError:
        # What was written by then is kept, and only gains the column.
        return _write_missing(config, folder, options, with_fallback=True)


def _estimate_for(config: Config, folder: Folder, options: Options) -> Estimate:
    """What `write_config` would need on this machine. It writes nothing."""
    jobs = _prepare(config, folder, options, with_fallback=False).work.jobs
    _check_rows_are_honest(config, jobs)
    try:
        workers = _workers_if_feasible(folder, jobs, replace(options, scheduler=None))
    except InputError as refusal:
        logging.getLogger("fdgen").warning("it would be refused here: %s", refusal)
        workers = default_workers() if options.workers is None else options.workers
    return estimate(jobs, workers)


def _write_missing(config: Config, folder: Folder, options: Options, *, with_fallback: bool) -> Written:
    run = _prepare(config, folder, options, with_fallback=with_fallback)
    is_repair = not options.overwrite and _has_same_config(run.existing, run.planned)
    if run.existing is not None and is_repair and _has_nothing_to_do(run, folder, options):
        return Written(run.existing, rows=0)
    new_shards = publishing.shard_paths(run.work.jobs)
    publishing.check_may_publish(folder, run.existing, new_shards, overwrite=options.overwrite, is_repair=is_repair)
    workers = _workers_if_feasible(folder, run.work.jobs, options)
    _check_rows_are_honest(config, run.work.jobs)
    with locked(folder, options.part):
        if (folder.read(MANIFEST), run.site.read(MANIFEST)) == run.manifests_seen:
            return _carry_out(run, folder, options, workers)
    # Another run wrote a manifest before this one had the lock, so the plan is out of date.
    return _write_missing(config, folder, options, with_fallback=with_fallback)


def _has_same_config(existing: Manifest | None, planned: Manifest) -> bool:
    return existing is not None and stored_config(existing).resolved_data() == planned.config


def _prepare(config: Config, folder: Folder, options: Options, *, with_fallback: bool) -> _Run:
    seen_in_folder = folder.read(MANIFEST)
    existing = check_target(config, folder, options)
    is_new = existing is None and seen_in_folder is None
    if is_new or _only_resumes(config, existing, options):
        kept = None
        site = folder
        seen_in_site = seen_in_folder
        begun = existing
    else:
        kept = None if options.overwrite else existing
        site = _draft_for(config, folder, kept, options)
        seen_in_site = site.read(MANIFEST)
        begun = find_manifest(site)
    planned = plan(config, begun or kept, options.shard_bytes, with_fallback=with_fallback)
    check_config_fits(planned)
    evidence = [Evidence(place, manifest) for place, manifest in ((site, begun), (folder, kept)) if manifest]
    work = survey(site, planned, evidence, options.part)
    return _Run(
        existing=existing,
        site=site,
        begun=begun,
        planned=planned,
        work=work,
        manifests_seen=(seen_in_folder, seen_in_site),
    )


def _only_resumes(config: Config, existing: Manifest | None, options: Options) -> bool:
    """Whether the folder holds just the beginning of the dataset that this run wants."""
    if existing is None or existing.complete or existing.shards:
        return False
    if obstacle_to_extending(existing, config, update_card=True) is not None:
        return False
    if not options.overwrite:
        return True
    # Overwriting is also the way to get tasks of another size.
    afresh = plan(config, kept=None, shard_bytes=options.shard_bytes, with_fallback=False)
    return existing.segments == afresh.segments


def _draft_for(config: Config, folder: Folder, kept: Manifest | None, options: Options) -> Folder:
    """A draft serves only runs that want the same rows: on top of the same dataset, or afresh in the same tasks."""
    blocks = [portion.as_block() for portion in config.portions]
    foundation = options.shard_bytes if kept is None else (kept.config["data"], kept.segments)
    return folder.draft(GENERATOR_VERSION, config.seed, config.has_edges, blocks, foundation)


def _has_nothing_to_do(run: _Run, folder: Folder, options: Options) -> bool:
    if run.existing is None or not run.existing.complete or run.work.jobs:
        return False
    # A part neither writes the card nor clears `_work`, so it need not look at them.
    if options.part is not None:
        return True
    return publishing.is_tidy(folder) and not _shards_found_in(run.site, run.work)


def _check_rows_are_honest(config: Config, jobs: list[Job]) -> None:
    cells_to_make = {job.cell for job in jobs}
    with insisting(is_long(jobs)):
        for portion in config.portions:
            if portion.cell in cells_to_make:
                check_honest(portion.cell, portion.count)
        check_first_rows_apart(config)


def _workers_if_feasible(folder: Folder, jobs: list[Job], options: Options) -> int:
    """The number of local workers for these jobs. It raises an InputError if it is plain that they cannot be done."""
    check_disk(folder, jobs)
    if options.scheduler is None:
        return workers_that_fit(jobs, options.workers)
    with cluster_client(options.scheduler) as client, folder.probe() as probe:
        check_workers_share(client, folder, probe)
    return 1


def _carry_out(run: _Run, folder: Folder, options: Options, workers: int) -> Written:
    """The caller holds the folder's lock."""
    if run.planned != run.begun:
        run.site.write(MANIFEST, manifest_bytes(run.planned))
    if run.site is folder:
        publishing.clear_the_way(folder, run.work.jobs)
    new_shards = run_tasks(run_task, run.work.jobs, workers, options.scheduler)
    made = [shard for shards in new_shards.values() for shard in shards]
    _check_arrival(run, made)
    rows = sum(job.task.rows for job in run.work.jobs)
    if options.part is not None:
        return Written(run.planned, rows)
    placed = [(stored.folder, shard) for stored in run.work.done for shard in stored.record.shards]
    repeats = repeats_in([(run.site, shard) for shard in made] + placed, options.scheduler)
    check_apart(repeats, ADVICE_FOR_CONFIGS)
    is_drafted = run.site is not folder
    drafted = made + _shards_found_in(run.site, run.work) if is_drafted else []
    manifest = publishing.publish(
        folder,
        run.planned,
        made + [shard for _, shard in placed],
        duplicates=repeats.duplicates,
        existing=run.existing if is_drafted else run.planned,
        arrivals={shard.path for shard in drafted},
        bring=lambda change, path: change.move(f"{run.site.subfolder}/{path}", path),
    )
    return Written(manifest, rows)


def _shards_found_in(folder: Folder, work: Work) -> list[Shard]:
    return [shard for stored in work.done if stored.folder is folder for shard in stored.record.shards]


def _check_arrival(run: _Run, shards: list[Shard]) -> None:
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
