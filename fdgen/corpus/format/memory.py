"""The memory that writing or checking a task takes, and so how many workers fit."""

import psutil

from fdgen.algebra.fields import checked_count
from fdgen.corpus.format.encoding import ROW_GROUP_BYTES
from fdgen.corpus.format.records import Job
from fdgen.errors import InputError
from fdgen.support.resources import available_memory, usable_cores
from fdgen.support.text import counted, human_bytes

# Both were measured. The first is a process with its libraries and kernels loaded, and the second is what encoding
# adds for each decoded byte.
_PROCESS_BYTES = 270_000_000
_BYTES_PER_DECODED = 7
_MOST_WORKERS = 1024


def checked_workers(workers: object) -> int | None:
    """The argument `workers`, checked. None leaves the choice to fdgen."""
    if workers is None:
        return None
    return checked_count(workers, "workers", least=1, most=_MOST_WORKERS)


def workers_that_fit(jobs: list[Job], asked: int | None) -> int:
    """The number of workers to start, which is never more than there are jobs. Raises if memory is too short for them.

    If no number is asked for, there is a worker per core, or as many as memory allows.
    """
    wanted = usable_cores() if asked is None else asked
    workers = max(min(wanted, len(jobs)), 1)
    # The peak counts this process too, so the memory that it holds already counts as free.
    free = available_memory() + psutil.Process().memory_info().rss
    if asked is None:
        while workers > 1 and peak_memory(jobs, workers) > free:
            workers -= 1
    needed = peak_memory(jobs, workers)
    if needed > free:
        raise InputError(
            f"this run needs about {human_bytes(needed)} of memory with "
            f"{counted(workers, 'worker')}, but {human_bytes(free)} is free; lower n, --workers or --shard-mb"
        )
    return workers


def peak_memory(jobs: list[Job], workers: int) -> int:
    """The most bytes that all processes take together."""
    per_worker = max(map(_worker_memory, jobs), default=_PROCESS_BYTES)
    if workers == 1:
        return per_worker  # The calling process then does the work itself.
    parent = _PROCESS_BYTES // 2  # It only hands out the jobs.
    return parent + workers * per_worker


def _worker_memory(job: Job) -> int:
    # One row group is encoded at a time, and a large row makes a group by itself.
    encoding = _BYTES_PER_DECODED * max(job.row_bytes, ROW_GROUP_BYTES)
    # Meanwhile each split has an unencoded row group that is filling up.
    waiting = len(job.splits) * ROW_GROUP_BYTES
    # Shards stay in memory until the task ends, and count as half their decoded size. For imported graphs `row_bytes`
    # is that of the largest, which says little about the others, so only that row is counted.
    rows = 1 if job.cell is None else job.task.rows
    encoded = job.row_bytes * rows // 2
    return _PROCESS_BYTES + encoding + waiting + encoded
