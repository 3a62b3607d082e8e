"""`fdgen generate`: find what a dataset still lacks, make it, and complete the manifest."""

import logging
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import dataclass, replace

from fdgen.algebra.fields import finite_field
from fdgen.config.loading import Config
from fdgen.corpus.card import CARD, card_text
from fdgen.corpus.croissant import CROISSANT, croissant_text
from fdgen.corpus.estimate import Estimate, check_disk, estimate, workers_that_fit
from fdgen.corpus.manifest import Manifest, Shard, find_manifest, save_manifest, shard_path
from fdgen.corpus.planning import difference, plan, stored_config
from fdgen.corpus.tasks import Job, Record, is_whole, jobs_of, load_record, record_path, run_task, save_record
from fdgen.errors import InputError
from fdgen.files import WORK, Folder
from fdgen.locking import locked
from fdgen.processes import cluster_client, progress_bar, run_jobs, usable_cores


@dataclass(frozen=True)
class Options:
    workers: int | None = None
    scheduler: str | None = None
    part: tuple[int, int] | None = None  # Part I of N, from 1.
    shard_bytes: int = 32_000_000
    overwrite: bool = False
    update_card: bool = False


@dataclass(frozen=True)
class Work:
    """The planned manifest, the whole shards by task, and the jobs that are left."""

    existing: Manifest | None
    manifest: Manifest
    done: dict[int, list[Shard]]
    jobs: list[Job]


def dry_run(config: Config, folder: Folder, options: Options) -> Estimate:
    jobs = _survey(config, folder, options).jobs
    try:
        workers = _checked_workers(folder, jobs, replace(options, scheduler=None))
    except InputError as refusal:
        logging.getLogger("fdgen").warning("it would be refused here: %s", refusal)
        workers = options.workers or usable_cores()
    return estimate(jobs, workers)


def generate_dataset(config: Config, folder: Folder, options: Options) -> tuple[Manifest, int]:
    """The manifest, and how many rows this run wrote."""
    work = _survey(config, folder, options)
    if work.existing and _is_finished(folder, work, options):
        return work.existing, 0
    workers = _checked_workers(folder, work.jobs, options)
    with locked(folder.local and folder.local / WORK, options.part):
        if find_manifest(folder) != work.existing:  # Another run wrote it before we had the lock.
            work = _survey(config, folder, options)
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


def check_target(config: Config, folder: Folder, options: Options) -> Manifest | None:
    """The folder's manifest, if it has one. Raises unless this config may write there."""
    # In this order, since a part that starts beside us writes the manifest before anything else.
    is_occupied, existing = folder.holds_other_files(), find_manifest(folder)
    if existing is None and is_occupied:
        raise InputError(f"{folder} holds files that are not an fdgen dataset; choose an empty or new folder")
    if existing and not options.overwrite and (cause := difference(config, existing, options.update_card)):
        raise InputError(
            f"{folder} holds a dataset of another config: {cause}. Choose another folder, or pass --overwrite"
        )
    return existing


def _survey(config: Config, folder: Folder, options: Options) -> Work:
    existing = check_target(config, folder, options)
    kept = None if options.overwrite else existing
    manifest = plan(config, kept, options.shard_bytes)
    index, parts = options.part or (1, 1)
    jobs = [job for job in jobs_of(folder, manifest) if job.task.number % parts == index - 1]
    if kept is None:
        return Work(existing, manifest, {}, jobs)
    done, left = {}, []
    for job, record in zip(jobs, _whole_records(folder, kept, jobs), strict=True):
        if record and record.field_type == manifest.field_type:
            done[job.task.number] = record.shards
        else:
            left.append(replace(job, narrow=record))
    return Work(existing, manifest, done, left)


def _whole_records(folder: Folder, existing: Manifest, jobs: list[Job]) -> list[Record | None]:
    """For each job, the record of its shards if all of them are whole."""
    listed, recorded = existing.shards_by_task(), set(folder.work_files())

    def whole_record(job: Job) -> Record | None:
        path, shards = record_path(job.task.number), listed.get(job.task.number)
        records = [load_record(folder, path)] if path in recorded else []
        if shards and sum(shard.rows for shard in shards) == job.task.rows:
            records.append(Record(rows=job.rows, field_type=existing.field_type, shards=shards))
        believed = (record for record in records if record and record.rows == job.rows)
        return next((record for record in believed if all(is_whole(folder, shard) for shard in record.shards)), None)

    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(whole_record, jobs))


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
