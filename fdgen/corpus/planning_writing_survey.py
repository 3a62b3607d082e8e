"""Finding out what a dataset's folder already holds, and what is left to do."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

from fdgen.corpus.manifest import Manifest
from fdgen.corpus.manifest_format_records import Job, Record, Stored, is_whole, jobs_of, load_record, record_path
from fdgen.corpus.planning import Part
from fdgen.support.folders import Folder
from fdgen.support.resources import usable_cores


@dataclass(frozen=True)
class Work:
    """The whole shards of each task that is done, and the jobs that are left."""

    done: list[Stored]
    jobs: list[Job]


class Evidence:
    """What a folder says of its shards. A task may be vouched for by a record in `_work`, or by the manifest."""

    def __init__(self, folder: Folder, manifest: Manifest) -> None:
        self._folder = folder
        self._layout = manifest.layout
        self._listed_shards = manifest.shards_by_task()
        self._work_files = set(folder.work_files())

    def whole_shards(self, job: Job) -> Stored | None:
        """The shards of the job's rows, if all are there and whole."""
        for record in (self._saved_record(job), self._record_from_manifest(job)):
            if record is None or record.rows != job.rows:
                continue
            if all(is_whole(self._folder, shard) for shard in record.shards):
                return Stored(self._folder, record)
        return None

    def _saved_record(self, job: Job) -> Record | None:
        path = record_path(job.task.number)
        if path not in self._work_files:
            return None
        return load_record(self._folder, path)

    def _record_from_manifest(self, job: Job) -> Record | None:
        shards = self._listed_shards.get(job.task.number, [])
        if sum(shard.rows for shard in shards) != job.task.rows:
            return None
        job_as_stored = replace(job, layout=self._layout)
        return job_as_stored.record(shards)


def survey(site: Folder, planned: Manifest, evidence: list[Evidence], part: Part | None) -> Work:
    """Sort the planned tasks, or those of one part, into those that are done and those that are to write to `site`."""
    jobs = [job for job in jobs_of(site, planned) if part is None or part.has_task(job.task.number)]
    if not evidence:
        return Work(done=[], jobs=jobs)

    def first_found(job: Job) -> Stored | None:
        return next(filter(None, (source.whole_shards(job) for source in evidence)), None)

    with ThreadPoolExecutor(usable_cores()) as pool:
        found = list(pool.map(first_found, jobs))
    done = []
    left = []
    for job, stored in zip(jobs, found, strict=True):
        if stored is None:
            left.append(job)
        elif stored.record.layout != planned.layout:
            left.append(replace(job, to_widen=stored))
        else:
            done.append(stored)
    return Work(done=done, jobs=left)
