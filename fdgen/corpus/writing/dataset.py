"""Writing a dataset, from its config to its card."""

import logging
from contextlib import closing
from dataclasses import replace

from fdgen.algebra.fields import finite_field
from fdgen.config.loading import Config
from fdgen.corpus.format.manifest import Manifest, Shard, find_manifest
from fdgen.corpus.format.memory import workers_that_fit
from fdgen.corpus.format.records import Job
from fdgen.corpus.writing import publishing
from fdgen.corpus.writing.estimate import Estimate, check_disk, estimate
from fdgen.corpus.writing.planning import Options, check_target, plan
from fdgen.corpus.writing.survey import survey
from fdgen.corpus.writing.tasks import run_task
from fdgen.errors import InputError
from fdgen.support.cluster import cluster_client
from fdgen.support.folders import Folder
from fdgen.support.locking import locked
from fdgen.support.processes import progress_bar, run_jobs
from fdgen.support.resources import usable_cores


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
            shards = work.done | _run_tasks(work.jobs, workers, options.scheduler)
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
    check_disk(folder, jobs)
    if options.scheduler is None:
        return workers_that_fit(jobs, options.workers)
    with cluster_client(options.scheduler):
        return 1


def _run_tasks(jobs: list[Job], workers: int, scheduler: str | None) -> dict[int, list[Shard]]:
    # Each lane width has its own kernels. Starting with one job of each lets workers compile them side by side.
    firsts = {finite_field(job.portion.cell.d).lane_bits: job.task.number for job in reversed(jobs)}
    ordered, done = sorted(jobs, key=lambda job: job.task.number not in firsts.values()), {}
    with (
        progress_bar(sum(job.task.rows for job in jobs), "rows") as progress,
        closing(run_jobs(run_task, ordered, workers, scheduler)) as records,
    ):
        for record in records:
            done[record.shards[0].task] = record.shards
            progress.update(sum(shard.rows for shard in record.shards))
    return done
