"""The memory that writing or checking a task takes, and so how many workers fit."""

from typing import Any

import psutil

from fdgen.algebra.fields import checked_count
from fdgen.corpus.format.encoding import ROW_GROUP_BYTES
from fdgen.corpus.format.records import Job
from fdgen.errors import InputError
from fdgen.support.resources import available_memory, usable_cores
from fdgen.support.text import counted, human_bytes

# Measured: a process with its libraries and kernels loaded, and what encoding adds per decoded byte.
_PROCESS_BYTES = 270_000_000
_BYTES_PER_DECODED = 7


def _worker_memory(job: Job) -> int:
    row = job.row_bytes
    waiting = len(job.splits) * ROW_GROUP_BYTES + row * (job.task.rows if job.cell else 1) // 2
    return _PROCESS_BYTES + _BYTES_PER_DECODED * max(row, ROW_GROUP_BYTES) + waiting


def peak_memory(jobs: list[Job], workers: int) -> int:
    """Of all processes together."""
    one = max(map(_worker_memory, jobs), default=_PROCESS_BYTES)
    return one if workers == 1 else _PROCESS_BYTES // 2 + workers * one


def checked_workers(workers: Any) -> int | None:
    return None if workers is None else checked_count(workers, "workers", 1, 1024)


def workers_that_fit(jobs: list[Job], asked: int | None) -> int:
    """By default a worker per core, or as many as memory allows."""
    workers = max(min(asked or usable_cores(), len(jobs)), 1)
    free = available_memory() + psutil.Process().memory_info().rss
    while not asked and workers > 1 and peak_memory(jobs, workers) > free:
        workers -= 1
    if peak_memory(jobs, workers) > free:
        raise InputError(
            f"this run needs about {human_bytes(peak_memory(jobs, workers))} of memory with "
            f"{counted(workers, 'worker')}, but {human_bytes(free)} is free; lower n, --workers or --shard-mb"
        )
    return workers
