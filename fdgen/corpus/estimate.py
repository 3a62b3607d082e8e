"""What a run will need, for a dry run and for refusing one that cannot fit on disk.

Size and time are measured by making a few rows of each cell. A cell of large graphs is sampled with fewer vertices, and
its costs are scaled up.
"""

import math
import shutil
import time
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fdgen.algebra.dense import matmul
from fdgen.algebra.fields import finite_field
from fdgen.corpus.manifest import Job, Task, count_rows, is_long
from fdgen.corpus.shards import cell_bytes
from fdgen.corpus.tasks import encode_rows, generated_rows, peak_memory
from fdgen.errors import InputError
from fdgen.generators.cell import Cell
from fdgen.generators.families import FAMILIES
from fdgen.model.weights import MAX_VERTICES
from fdgen.support.compiling import insisting
from fdgen.support.folders import Folder
from fdgen.support.machine import one_thread, usable_cores
from fdgen.support.text import human_bytes

# The time for sampling is shared among the cells, but no one cell needs much of it.
_SAMPLE_SECONDS = 3.0
_MOST_SECONDS_PER_CELL = 0.5
_START_UP_SECONDS = 0.8  # For one process, with the kernels compiled already.

# The n that a larger cell is shrunk to, in general and where the cost of a row is linear in n.
_LARGEST_SAMPLE = 1024
_LARGEST_LINEAR_SAMPLE = 65_536
# Each run of this many rows holds the cell's share of negatives. It is quick to make only up to the n below.
_ROWS_OF_BOTH_KINDS = 20
_LARGEST_QUICK_N = 256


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
        rows = count_rows(cell_jobs)
        shards = min(len(cell_jobs) * len(job.splits), rows)  # A shard is never empty.
        sample_seconds = min(_SAMPLE_SECONDS / len(jobs_by_block), _MOST_SECONDS_PER_CELL)
        costs = _sample_costs(job, rows=rows, seconds=sample_seconds)
        size += rows * costs.bytes_per_row + shards * costs.bytes_per_shard
        work_seconds += rows * costs.seconds_per_row
    start_up_seconds = _START_UP_SECONDS
    if workers != 1:
        start_up_seconds *= 2  # The workers start, side by side, once this process has.
    return Estimate(
        rows=count_rows(jobs),
        bytes=size,
        seconds=start_up_seconds + work_seconds / min(workers, usable_cores()),
        memory=peak_memory(jobs, workers),
        workers=workers,
    )


def check_disk(folder: Folder, jobs: list[Job]) -> None:
    """Refuse jobs whose shards would not fit. A sample is taken only when the rows would not fit uncompressed."""
    if folder.local is None:
        return
    nearest_existing = next(path for path in (folder.local, *folder.local.parents) if path.exists())
    free = shutil.disk_usage(nearest_existing).free
    uncompressed = sum(job.task.rows * job.row_bytes for job in jobs)
    if uncompressed <= free:
        return
    needed = estimate(jobs, workers=1).bytes
    if needed > free:
        raise InputError(
            f"this run needs about {human_bytes(needed)} on disk, but {human_bytes(free)} is free at {folder}"
        )


# Sampling a cell


@dataclass(frozen=True, kw_only=True)
class _Costs:
    bytes_per_row: float
    bytes_per_shard: float  # What a file takes besides its rows.
    seconds_per_row: float


class _Trial(NamedTuple):
    """The size of a shard with some rows, and the time that it took to make."""

    rows: int
    bytes: int
    seconds: float


def _sample_costs(job: Job, *, rows: int, seconds: float) -> _Costs:
    """The costs of the job's cell, of which a run will make this many rows. Sampling takes about these seconds."""
    assert job.cell is not None
    cell = job.cell
    small = _shrunk(cell)
    small_job = _job_for_sampling(job, small)
    # The kernels must run as they will in the real run, compiled or not, and with the one thread of a worker.
    will_compile = is_long([_with_first_rows(job, rows)])
    with one_thread(), insisting(will_compile):
        # The first row with flow and the first without are slow, since they load their kernels.
        warms_both_kinds = cell.no_flow and cell.n <= _LARGEST_QUICK_N
        _trial(small_job, rows=_ROWS_OF_BOTH_KINDS if warms_both_kinds else 1)
        one_row = _trial(small_job, rows=1)
        many_rows = _long_enough_trial(small_job, rows=rows, seconds=seconds)
        cubic_seconds = _cubic_seconds(cell=cell, small=small)
    # The two shards differ only by their rows, which tells those apart from what any file takes.
    bytes_per_small_row = max(many_rows.bytes - one_row.bytes, 0) / (many_rows.rows - 1)
    ratio = cell.n / small.n if cell.n > small.n else 1.0
    growth = ratio if _is_linear(cell) else ratio**2
    if cell.angles:  # Those grow as n, and at a large d they are most of a row.
        growth = cell_bytes(cell) / cell_bytes(small)
    return _Costs(
        bytes_per_row=bytes_per_small_row * growth,
        bytes_per_shard=max(one_row.bytes - bytes_per_small_row, 0),
        seconds_per_row=many_rows.seconds / many_rows.rows * growth + cubic_seconds,
    )


def _shrunk(cell: Cell) -> Cell:
    """The cell itself if it is quick to sample, and otherwise one like it with fewer vertices."""
    if _is_linear(cell):
        largest_n = max(_LARGEST_LINEAR_SAMPLE, 2 * cell.n_boundary)
        return replace(cell, n=min(cell.n, largest_n))
    if cell.n <= _LARGEST_SAMPLE:
        return cell
    small = cell
    if cell.n_boundary > _LARGEST_SAMPLE // 4:  # So large a boundary would crowd the sample, and shrinks with it.
        overlap, only_inputs, free = (
            _shrunk_count(count, cell) for count in (cell.overlap, cell.n_only_inputs, cell.n_free)
        )
        small = replace(cell, n_inputs=overlap + only_inputs, n_outputs=overlap + free, overlap=overlap)
    small = replace(small, n=max(_LARGEST_SAMPLE, small.n_boundary + min(cell.n_internal, 1)))
    if cell.layers is not None:
        small = replace(small, layers=min(_shrunk_count(cell.layers, cell), small.n_internal))
    return small


def _shrunk_count(count: int, cell: Cell) -> int:
    """It is rounded up, since some knobs need at least one of what is counted."""
    return math.ceil(count * _LARGEST_SAMPLE / cell.n)


def _is_linear(cell: Cell) -> bool:
    """Whether the size of a row, and the time to make it, grow as n. Otherwise they are taken to grow as n squared."""
    return cell.storage == "edges" and FAMILIES[cell.family].is_linear and not cell.pauli


def _job_for_sampling(job: Job, small: Cell) -> Job:
    """A job that puts all rows of the small cell into one shard."""
    layout = job.layout
    if small.n > MAX_VERTICES and not layout.has_fallback:
        # The finder may fall back on a causal flow for so large a graph, and its row then needs the column.
        layout = replace(layout, features=(*layout.features, "fallback"))
    return replace(job, cell=small, splits={"train": 1.0}, row_bytes=cell_bytes(small), layout=layout)


def _with_first_rows(job: Job, rows: int) -> Job:
    return replace(job, task=Task(number=0, block=0, start=0, stop=rows))


def _trial(job: Job, *, rows: int) -> _Trial:
    start = time.perf_counter()
    (file,) = encode_rows(job, generated_rows(_with_first_rows(job, rows)))
    return _Trial(rows=rows, bytes=len(file.content), seconds=time.perf_counter() - start)


def _long_enough_trial(job: Job, *, rows: int, seconds: float) -> _Trial:
    """Try four times as many rows each time, until there are this many, or the next try would outlast these seconds."""
    trial = _trial(job, rows=2)
    while trial.rows < rows and 4 * trial.seconds < seconds:
        trial = _trial(job, rows=4 * trial.rows)
    return trial


def _cubic_seconds(*, cell: Cell, small: Cell) -> float:
    """The time that a row of the cell takes beyond what is scaled up from the small one as n squared."""
    # The complementations of a row cost this many products of n x n matrices, and those grow as n cubed.
    products = {"dense": cell.x_like, "uniform": 1 / cell.d}.get(cell.family)
    if not products or cell.n <= small.n:
        return 0.0
    ratio = cell.n / small.n
    return _product_seconds(cell.d) * products * (ratio**3 - ratio**2)


def _product_seconds(d: int) -> float:
    field = finite_field(d)
    matrix = np.ones((_LARGEST_SAMPLE, _LARGEST_SAMPLE), field.dtype)
    start = time.perf_counter()
    matmul(field, matrix, matrix)
    return time.perf_counter() - start
