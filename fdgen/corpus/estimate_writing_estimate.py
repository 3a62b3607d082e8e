"""What a run will need, from a small sample of each cell; and refusing one that cannot fit on disk."""

import shutil
from dataclasses import dataclass
from pathlib import Path

from fdgen.corpus.estimate import sample_costs
from fdgen.corpus.manifest_format_memory import peak_memory
from fdgen.corpus.manifest_format_records import Job
from fdgen.errors import InputError
from fdgen.support.folders import Folder
from fdgen.support.resources import usable_cores
from fdgen.support.text import human_bytes

# The time for sampling is shared among the cells, but no one cell needs much of it.
_SAMPLE_SECONDS = 3.0
_MOST_SECONDS_PER_CELL = 0.5
_START_UP_SECONDS = 0.8  # For one process, with the kernels compiled already.


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """What `generate_dataset` would need on this machine. Size and time are judged from a small sample of each cell.

    Attributes
    ----------
    rows : int
        The number of rows that the dataset still lacks.
    bytes : float
        Their size on disk.
    seconds : float
        The time from start to end.
    memory : int
        The peak memory of all processes together, in bytes.
    workers : int
        The number of processes that the time and the memory assume.

    Examples
    --------
    >>> import fdgen
    >>> config = {"data": [{"d": 3, "n": [8, 16], "io": [[2, 2]], "count": 5}]}
    >>> fdgen.generate_dataset(config, "corpus", dry_run=True).rows
    10
    """

    rows: int
    bytes: float
    seconds: float
    memory: int
    workers: int


def estimate(jobs: list[Job], workers: int) -> Estimate:
    """What these jobs of a generated dataset will need."""
    jobs_by_block: dict[int, list[Job]] = {}
    for job in jobs:
        jobs_by_block.setdefault(job.task.block, []).append(job)
    size = 0.0
    work_seconds = 0.0
    for cell_jobs in jobs_by_block.values():
        job = cell_jobs[0]  # Any of them has the cell and its splits.
        rows = _rows_of(cell_jobs)
        shards = min(len(cell_jobs) * len(job.splits), rows)  # A shard is never empty.
        sample_seconds = min(_SAMPLE_SECONDS / len(jobs_by_block), _MOST_SECONDS_PER_CELL)
        costs = sample_costs(job, rows=rows, seconds=sample_seconds)
        size += rows * costs.bytes_per_row + shards * costs.bytes_per_shard
        work_seconds += rows * costs.seconds_per_row
    start_up_seconds = _START_UP_SECONDS
    if workers != 1:
        start_up_seconds *= 2  # The workers start, side by side, once this process has.
    return Estimate(
        rows=_rows_of(jobs),
        bytes=size,
        seconds=start_up_seconds + work_seconds / min(workers, usable_cores()),
        memory=peak_memory(jobs, workers),
        workers=workers,
    )


def _rows_of(jobs: list[Job]) -> int:
    return sum(job.task.rows for job in jobs)


def check_disk(folder: Folder, jobs: list[Job]) -> None:
    """Refuse jobs whose shards would not fit. A sample is taken only when the rows would not fit uncompressed."""
    if folder.local is None:
        return
    free = _free_bytes(folder.local)
    uncompressed = sum(job.task.rows * job.row_bytes for job in jobs)
    if uncompressed <= free:
        return
    needed = estimate(jobs, workers=1).bytes
    if needed > free:
        raise InputError(
            f"this run needs about {human_bytes(needed)} on disk, but {human_bytes(free)} is free at {folder}"
        )


def _free_bytes(folder: Path) -> int:
    """The free space on the disk of a folder, which need not exist yet."""
    nearest_existing = next(path for path in (folder, *folder.parents) if path.exists())
    return shutil.disk_usage(nearest_existing).free
