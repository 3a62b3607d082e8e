"""The memory that writing or checking a task takes, and so how many workers fit."""

from typing import Literal, TypeAlias

import psutil

from fdgen.algebra.fields_fields_arguments import checked_count
from fdgen.corpus.manifest_format_records import Job
from fdgen.corpus.shards import ROW_GROUP_BYTES
from fdgen.errors import InputError
from fdgen.support.processes import check_may_start_processes, default_workers, most_workers
from fdgen.support.resources import available_memory, room_in_a_process
from fdgen.support.text import counted, human_bytes

Work: TypeAlias = Literal["writing", "verifying"]

# These were measured. The first is a process with its libraries and kernels loaded.
_PROCESS_BYTES = 270_000_000
_BYTES_FOR_A_ROW_GROUP = 7 * ROW_GROUP_BYTES
# What a large row takes for each of its decoded bytes, in the family that takes most. Lists of edges take more than
# matrices, since pyarrow encodes them.
_BYTES_PER_BYTE_OF_MATRICES: dict[Work, float] = {"writing": 2.5, "verifying": 4.5}
_BYTES_PER_BYTE_OF_EDGES = 7
_MOST_WORKERS = 1024


def checked_workers(workers: object) -> int | None:
    """The argument `workers`, checked. None leaves the choice to fdgen."""
    if workers is None:
        return None
    count = checked_count(workers, "workers", least=1, most=_MOST_WORKERS)
    if count > 1:
        check_may_start_processes("use workers=1")
    return min(count, most_workers())


def workers_that_fit(jobs: list[Job], asked: int | None, work: Work = "writing") -> int:
    """The number of workers to start, which is never more than there are jobs. Raises if memory is too short for them.

    If no number is asked for, there is a worker per core, or as many as memory allows.
    """
    wanted = default_workers() if asked is None else asked
    workers = max(min(wanted, len(jobs)), 1)
    # The peak counts this process too, so the memory that it holds already counts as free.
    held = psutil.Process().memory_info().rss
    free = available_memory() + held
    under_ulimit = room_in_a_process() + held
    if asked is None:
        # A ulimit binds each process apart. But a batch queue that sets one means it for the whole job.
        while workers > 1 and peak_memory(jobs, workers, work) > min(free, under_ulimit):
            workers -= 1
    needed = peak_memory(jobs, workers, work)
    if needed > free:
        raise InputError(
            f"this run needs about {human_bytes(needed)} of memory with "
            f"{counted(workers, 'worker')}, but {human_bytes(free)} is free; lower n, --workers or --shard-mb"
        )
    needed_by_one = peak_memory(jobs, 1, work)
    if needed_by_one > under_ulimit:
        raise InputError(
            f"this run needs about {human_bytes(needed_by_one)} of memory in one process, "
            f"but ulimit leaves it {human_bytes(under_ulimit)}; raise that limit, or lower n or --shard-mb"
        )
    return workers


def peak_memory(jobs: list[Job], workers: int, work: Work = "writing") -> int:
    """The most bytes that all processes take together."""
    per_worker = max((_worker_memory(job, work) for job in jobs), default=_PROCESS_BYTES)
    if workers == 1:
        return per_worker  # The calling process then does the work itself.
    parent = _PROCESS_BYTES // 2  # It only hands out the jobs.
    return parent + workers * per_worker


def _worker_memory(job: Job, work: Work) -> int:
    # One row group is encoded at a time, and a large row makes a group by itself.
    per_byte = _BYTES_PER_BYTE_OF_EDGES if job.layout.has_edges else _BYTES_PER_BYTE_OF_MATRICES[work]
    encoding = max(int(per_byte * job.row_bytes), _BYTES_FOR_A_ROW_GROUP)
    # Meanwhile each split has an unencoded row group that is filling up.
    waiting = len(job.splits) * ROW_GROUP_BYTES
    # Shards stay in memory until the task ends, and count as half their decoded size. For imported graphs `row_bytes`
    # is that of the largest, which says little about the others, so only that row is counted.
    rows = 1 if job.cell is None else job.task.rows
    encoded = job.row_bytes * rows // 2
    return _PROCESS_BYTES + encoding + waiting + encoded
