"""Writing a dataset, from its config to its card."""

import logging
from dataclasses import replace

from fdgen.config.loading import Config, ConfigSource, as_config
from fdgen.corpus.format.manifest import Manifest, find_manifest
from fdgen.corpus.format.memory import workers_that_fit
from fdgen.corpus.format.records import Job
from fdgen.corpus.reading.summary import DatasetInfo, dataset_info
from fdgen.corpus.writing import publishing
from fdgen.corpus.writing.estimate import Estimate, check_disk, estimate
from fdgen.corpus.writing.planning import Options, check_target, checked_options, plan
from fdgen.corpus.writing.survey import survey
from fdgen.corpus.writing.tasks import run_task, run_tasks
from fdgen.errors import InputError
from fdgen.generators.matching import check_matchable
from fdgen.support.cluster import cluster_client
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.locking import locked
from fdgen.support.processes import showing_progress
from fdgen.support.resources import usable_cores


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
    progress: bool | None = False,
) -> DatasetInfo:
    """Write the dataset of a config, which is a path or a dict with the TOML's keys. A second call resumes it.

    `out` is a folder or a URL, by default datasets/NAME. `workers=None` takes one per core, as memory
    allows. The other arguments are the flags of `fdgen generate`, and `progress` shows a bar.
    """
    options = checked_options(
        workers, shard_mb, part, scheduler=scheduler, overwrite=overwrite, update_card=update_card
    )
    loaded = as_config(config)
    folder = Folder(loaded.default_folder("datasets") if out is None else out)
    with showing_progress(progress):
        return dataset_info(folder, *write_config(loaded, folder, options))


def write_config(config: Config, folder: Folder, options: Options) -> tuple[Manifest, int]:
    """Make what the dataset still lacks. Returns its manifest, and how many rows this run wrote."""
    existing = check_target(config, folder, options)
    kept = None if options.overwrite else existing
    manifest = plan(config, kept, options.shard_bytes)
    work = survey(folder, kept, manifest, options.part)
    is_finished = kept and kept.complete and kept.config == manifest.config and not work.jobs
    if kept and is_finished and (options.part or publishing.is_tidy(folder)):
        return kept, 0
    workers = _checked_workers(folder, work.jobs, options)
    with locked(folder, options.part):
        if find_manifest(folder) == existing:
            if existing and not kept:
                publishing.remove(folder, existing)
            publishing.begin(folder, kept, manifest)
            shards = work.done | run_tasks(run_task, work.jobs, workers, options.scheduler)
            written = sum(job.task.rows for job in work.jobs)
            return manifest if options.part else publishing.complete(folder, manifest, shards), written
    return write_config(config, folder, options)  # Another run wrote the manifest before we had the lock.


def dry_run(config: Config, folder: Folder, options: Options) -> Estimate:
    existing = check_target(config, folder, options)
    kept = None if options.overwrite else existing
    jobs = survey(folder, kept, plan(config, kept, options.shard_bytes), options.part).jobs
    try:
        workers = _checked_workers(folder, jobs, replace(options, scheduler=None))
    except InputError as refusal:
        logging.getLogger("fdgen").warning("it would be refused here: %s", refusal)
        workers = options.workers or usable_cores()
    return estimate(jobs, workers)


def _checked_workers(folder: Folder, jobs: list[Job], options: Options) -> int:
    for cell in {job.cell: None for job in jobs}:
        if cell and cell.negatives:
            check_matchable(cell)
    check_disk(folder, jobs)
    if options.scheduler is None:
        return workers_that_fit(jobs, options.workers)
    with cluster_client(options.scheduler):
        return 1
