"""What a run will need, from a small sample; and refusing one that cannot fit."""

import shutil
import time
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from fdgen.algebra.fields import finite_field
from fdgen.algebra.product import matmul
from fdgen.corpus.format.encoding import cell_bytes
from fdgen.corpus.format.manifest import Task
from fdgen.corpus.format.memory import peak_memory
from fdgen.corpus.format.records import Job, is_long
from fdgen.corpus.writing.tasks import encode_rows, generated_rows
from fdgen.errors import InputError
from fdgen.generators.cell import Cell
from fdgen.generators.families import FAMILIES
from fdgen.support.compiling import insisting
from fdgen.support.folders import Folder
from fdgen.support.resources import usable_cores
from fdgen.support.text import human_bytes

_LARGEST_SAMPLE = 1024  # Larger graphs are scaled up from this n.
_LARGEST_SPARSE_SAMPLE = 65_536
_SAMPLE_SECONDS = 3.0  # Shared among the cells.
_START_UP_SECONDS = 0.8  # With the kernels compiled already.


@dataclass(frozen=True)
class Estimate:
    rows: int
    bytes: float
    seconds: float
    memory: int
    workers: int


def estimate(jobs: list[Job], workers: int) -> Estimate:
    rows, tasks = Counter[int](), Counter[int]()
    for job in jobs:
        rows[job.task.block] += job.task.rows
        tasks[job.task.block] += 1
    size = seconds = 0.0
    for block, job in {job.task.block: job for job in jobs}.items():
        row_bytes, file_bytes, row_seconds = _sample(job, rows[block], _SAMPLE_SECONDS / max(len(rows), 6))
        size += rows[block] * row_bytes + min(tasks[block] * len(job.splits), rows[block]) * file_bytes
        seconds += rows[block] * row_seconds
    start_up = _START_UP_SECONDS * (1 if workers == 1 else 2)
    return Estimate(
        rows.total(), size, start_up + seconds / min(workers, usable_cores()), peak_memory(jobs, workers), workers
    )


def _sample(job: Job, count: int, seconds: float) -> tuple[float, float, float]:
    """Bytes per row, bytes per file, and seconds per row."""
    assert job.cell
    cell, small = job.cell, _shrunk(job.cell)
    trial = replace(job, cell=small, splits={"train": 1.0}, row_bytes=cell_bytes(small))

    def measure(rows: int) -> tuple[int, float]:
        start = time.perf_counter()
        content = encode_rows(trial, generated_rows(replace(trial, task=Task(0, 0, 0, rows))))[0].content
        return len(content), time.perf_counter() - start

    with threadpool_limits(1), insisting(is_long([replace(job, task=Task(0, 0, 0, count))])):
        # The first negative and positive load their kernels.
        measure(20 if cell.no_flow and cell.n <= 256 else 1)
        first_bytes = measure(1)[0]
        rows = 2
        while (measured := measure(rows))[1] < seconds / 4 and rows < count:
            rows *= 4
        growth = (cell.n / small.n) ** (0.5 if _is_linear(cell) else 1) if cell.n > small.n else 1.0
        row_seconds = measured[1] / rows * growth**2
        if growth > 1 and cell.family == "dense":
            row_seconds += _product_seconds(cell.d) * (cell.x_like or 0) * (growth**3 - growth**2)
    row_bytes = max(measured[0] - first_bytes, 0) / (rows - 1)
    return row_bytes * growth**2, max(first_bytes - row_bytes, 0), row_seconds


def _is_linear(cell: Cell) -> bool:
    return cell.storage == "edges" and FAMILIES[cell.family].is_linear and not cell.pauli


def _shrunk(cell: Cell) -> Cell:
    if _is_linear(cell):
        return replace(cell, n=min(cell.n, max(_LARGEST_SPARSE_SAMPLE, 2 * cell.n_boundary)))
    if cell.n <= _LARGEST_SAMPLE:
        return cell
    sides = {key: getattr(cell, key) for key in ("n_inputs", "n_outputs", "overlap")}
    if cell.n_boundary > _LARGEST_SAMPLE // 4:
        sides = {key: size * _LARGEST_SAMPLE // cell.n for key, size in sides.items()}
    return replace(cell, n=max(_LARGEST_SAMPLE, sides["n_inputs"] + sides["n_outputs"] - sides["overlap"]), **sides)


def _product_seconds(d: int) -> float:
    field = finite_field(d)
    matrix, start = np.ones((_LARGEST_SAMPLE, _LARGEST_SAMPLE), field.dtype), time.perf_counter()
    matmul(field, matrix, matrix)
    return time.perf_counter() - start


def check_disk(folder: Folder, jobs: list[Job]) -> None:
    """A sample is taken only when the rows would not fit uncompressed."""
    if folder.local is None:
        return
    free = shutil.disk_usage(next(path for path in (folder.local, *folder.local.parents) if path.exists())).free
    if sum(job.task.rows * job.row_bytes for job in jobs) > free:
        needed = estimate(jobs, 1).bytes
        if needed > free:
            raise InputError(
                f"this run needs about {human_bytes(needed)} on disk, but {human_bytes(free)} is free at {folder}"
            )
