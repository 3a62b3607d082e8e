"""Finding out what a dataset's folder already holds, and what is left to do."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from fdgen.config.loading import Config
from fdgen.corpus.format.manifest import Manifest, Shard, find_manifest
from fdgen.corpus.writing.planning import difference, plan
from fdgen.corpus.writing.tasks import Job, Record, is_whole, jobs_of, load_record, record_path
from fdgen.errors import InputError
from fdgen.support.folders import Folder
from fdgen.support.resources import usable_cores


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


def survey(config: Config, folder: Folder, options: Options) -> Work:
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
