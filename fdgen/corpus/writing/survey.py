"""Finding out what a dataset's folder already holds, and what is left to do."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from fdgen.corpus.format.manifest import Manifest, Shard
from fdgen.corpus.format.records import Job, Record, is_whole, jobs_of, load_record, record_path
from fdgen.support.folders import Folder
from fdgen.support.resources import usable_cores


@dataclass(frozen=True)
class Work:
    """The whole shards by task, and the jobs that are left."""

    done: dict[int, list[Shard]]
    jobs: list[Job]


def survey(folder: Folder, kept: Manifest | None, manifest: Manifest, part: tuple[int, int] | None) -> Work:
    """`kept` is the manifest that the folder has, unless it is to be overwritten."""
    index, parts = part or (1, 1)
    jobs = [job for job in jobs_of(folder, manifest) if job.task.number % parts == index - 1]
    if kept is None:
        return Work({}, jobs)
    work = Work({}, [])
    for job, record in zip(jobs, _whole_records(folder, kept, jobs), strict=True):
        if record and record.layout == manifest.layout:
            work.done[job.task.number] = record.shards
        else:
            work.jobs.append(replace(job, narrow=record))
    return work


def _whole_records(folder: Folder, existing: Manifest, jobs: list[Job]) -> list[Record | None]:
    """For each job, the record of its shards if all of them are whole."""
    listed, recorded = existing.shards_by_task(), set(folder.work_files())

    def whole_record(job: Job) -> Record | None:
        path, shards = record_path(job.task.number), listed.get(job.task.number)
        records = [load_record(folder, path)] if path in recorded else []
        if shards and sum(shard.rows for shard in shards) == job.task.rows:
            records.append(replace(job, layout=existing.layout).record(shards))
        believed = (record for record in records if record and record.rows == job.rows)
        return next((record for record in believed if all(is_whole(folder, shard) for shard in record.shards)), None)

    with ThreadPoolExecutor(usable_cores()) as pool:
        return list(pool.map(whole_record, jobs))
