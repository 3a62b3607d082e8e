"""`fdgen generate`: make what a dataset still lacks, and complete the manifest."""

import logging
from contextlib import closing
from dataclasses import replace

from fdgen.algebra.fields import finite_field
from fdgen.config.loading import Config
from fdgen.corpus.format.manifest import Manifest, find_manifest, save_manifest, shard_path
from fdgen.corpus.writing.card import CARD, card_text
from fdgen.corpus.writing.croissant import CROISSANT, croissant_text
from fdgen.corpus.writing.estimate import Estimate, check_disk, estimate, workers_that_fit
from fdgen.corpus.writing.planning import stored_config
from fdgen.corpus.writing.survey import Options, Work, survey
from fdgen.corpus.writing.tasks import Job, Record, jobs_of, record_path, run_task, save_record
from fdgen.errors import InputError
from fdgen.support.cluster import cluster_client
from fdgen.support.folders import WORK, Folder
from fdgen.support.locking import locked
from fdgen.support.processes import progress_bar, run_jobs
from fdgen.support.resources import usable_cores


def dry_run(config: Config, folder: Folder, options: Options) -> Estimate:
    jobs = survey(config, folder, options).jobs
    try:
        workers = _checked_workers(folder, jobs, replace(options, scheduler=None))
    except InputError as refusal:
        logging.getLogger("fdgen").warning("it would be refused here: %s", refusal)
        workers = options.workers or usable_cores()
    return estimate(jobs, workers)


def generate_dataset(config: Config, folder: Folder, options: Options) -> tuple[Manifest, int]:
    """The manifest, and how many rows this run wrote."""
    work = survey(config, folder, options)
    if work.existing and _is_finished(folder, work, options):
        return work.existing, 0
    workers = _checked_workers(folder, work.jobs, options)
    with locked(folder.local and folder.local / WORK, options.part):
        if find_manifest(folder) != work.existing:  # Another run wrote it before we had the lock.
            work = survey(config, folder, options)
        if options.overwrite and work.existing:
            _remove(folder, work.existing)
        _begin(folder, work)
        _run(work, workers, options.scheduler)
        manifest = work.manifest if options.part else _complete(folder, work)
    return manifest, sum(job.task.rows for job in work.jobs)


def _checked_workers(folder: Folder, jobs: list[Job], options: Options) -> int:
    check_disk(folder, jobs)
    if options.scheduler is None:
        return workers_that_fit(jobs, options.workers)
    with cluster_client(options.scheduler):
        return 1


def _is_finished(folder: Folder, work: Work, options: Options) -> bool:
    existing = work.existing
    if existing is None or not existing.complete or work.jobs or existing.config != work.manifest.config:
        return False
    is_tidy = not any(folder.work_files()) and all(folder.read(name) for name in (CARD, CROISSANT))
    return bool(options.part) or is_tidy


def _remove(folder: Folder, existing: Manifest) -> None:
    """Delete only files that the old plan names. Its manifest stays, as unfinished, until they are gone."""
    save_manifest(folder, existing.model_copy(update={"complete": False}))
    portions, present = stored_config(existing).portions, set(folder.list())
    for task in existing.tasks():
        own = [record_path(task.number), *(shard_path(split, task.number) for split in portions[task.block].splits)]
        for path in present.intersection(own):
            folder.delete(path)
    for path in present.intersection([CARD, CROISSANT]):
        folder.delete(path)


def _begin(folder: Folder, work: Work) -> None:
    """Mark the dataset unfinished. Shards of a narrower type leave the manifest, so records must vouch for them."""
    if work.existing and work.existing.field_type != work.manifest.field_type:
        listed = work.existing.shards_by_task()
        for job in jobs_of(folder, work.existing) if work.manifest.shards else ():
            if job.task.number in listed and not folder.read(record_path(job.task.number)):
                record = Record(rows=job.rows, field_type=job.field_type, shards=listed[job.task.number])
                save_record(job, record)
        work.manifest.shards = []
    if work.manifest != work.existing:
        save_manifest(folder, work.manifest)


def _run(work: Work, workers: int, scheduler: str | None) -> None:
    # Each lane width has its own kernels. Starting with one job of each lets workers compile them side by side.
    firsts = {finite_field(job.portion.cell.d).lane_bits: job.task.number for job in reversed(work.jobs)}
    jobs = sorted(work.jobs, key=lambda job: job.task.number not in firsts.values())
    with (
        progress_bar(sum(job.task.rows for job in jobs), "rows") as progress,
        closing(run_jobs(run_task, jobs, workers, scheduler)) as records,
    ):
        for record in records:
            work.done[record.shards[0].task] = record.shards
            progress.update(sum(shard.rows for shard in record.shards))


def _complete(folder: Folder, work: Work) -> Manifest:
    shards = [shard for task in sorted(work.done) for shard in work.done[task]]
    manifest = work.manifest.model_copy(update={"shards": shards, "complete": True})
    folder.write(CARD, card_text(manifest).encode())
    folder.write(CROISSANT, croissant_text(manifest).encode())
    save_manifest(folder, manifest)
    folder.tidy()
    return manifest
