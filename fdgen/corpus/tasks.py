"""Doing tasks. A worker draws each row's graph, solves it, proves the answer, and writes the rows as shards.

The memory that this takes decides how many workers fit, which is the last section.
"""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import Literal, NamedTuple, TypeAlias

import psutil

from fdgen.algebra.fields import checked_count, finite_field
from fdgen.corpus.columns import Layout, Values, cell_values, derived_values, drawn_angle_values
from fdgen.corpus.manifest import Job, Record, Shard, count_rows, is_long, is_whole, save_record, shard_path
from fdgen.corpus.shards import ROW_GROUP_BYTES, ShardEncoder, row_groups, shard_of
from fdgen.corpus.splits import split_of
from fdgen.errors import FlowError, InputError, RunError
from fdgen.finders.find import PAULI_ADVICE, flow_or_reason
from fdgen.generators.cell import Cell
from fdgen.generators.rows import is_negative, row_graph, row_id
from fdgen.model.checking import prove
from fdgen.model.flow import NoFlow
from fdgen.model.graph import Graph
from fdgen.support.folders import Folder
from fdgen.support.machine import available_memory, room_in_a_process
from fdgen.support.processes import check_may_start_processes, default_workers, most_workers, run_jobs
from fdgen.support.progress import progress_bar
from fdgen.support.text import counted, human_bytes


class NeedsFallbackColumnError(RunError):
    """A row's flow is not maximally delayed, and the layout has no column to say so. The caller plans again with it."""


class SizedRow(NamedTuple):
    """A row's values, and about how much memory they take."""

    values: Values
    decoded_bytes: int


class Encoded(NamedTuple):
    """A shard that is yet to be written: its entry in the manifest, and the content of its file."""

    shard: Shard
    content: bytes


def run_tasks(run: Callable[[Job], Record], jobs: list[Job], workers: int, scheduler: str | None = None) -> list[Shard]:
    """Have the workers call `run` on every job. The shards come in the order in which their tasks finish."""
    shards = []
    with (
        progress_bar(count_rows(jobs), "rows") as progress,
        closing(run_jobs(run, _one_of_each_width_first(jobs), workers, scheduler, is_long=is_long(jobs))) as records,
    ):
        for record in records:
            shards += record.shards
            progress.update(sum(shard.rows for shard in record.shards))
    return shards


def _one_of_each_width_first(jobs: list[Job]) -> list[Job]:
    """Each lane width has its own kernels. Starting with one job of each lets workers compile them side by side."""
    first_by_width: dict[int, Job] = {}
    others = []
    for job in jobs:
        width = None if job.cell is None else finite_field(job.cell.d).lane_bits
        if width is None or width in first_by_width:
            others.append(job)
        else:
            first_by_width[width] = job
    return [*first_by_width.values(), *others]


def run_task(job: Job) -> Record:
    """Write the shards of one task of a generated dataset."""
    if job.to_widen is None:
        files = encode_rows(job, generated_rows(job))
    else:
        files = [_widened_shard(job.to_widen.folder, shard, job.layout) for shard in job.to_widen.record.shards]
    return store(job, files)


# Making rows


def generated_rows(job: Job) -> Iterator[SizedRow]:
    assert job.cell is not None
    for number in range(job.task.start, job.task.stop):
        yield SizedRow(make_row(job.cell, job.seed, number, job.layout), job.row_bytes)


def make_row(cell: Cell, seed: int, number: int, layout: Layout) -> Values:
    """The values of the cell's row with this number, but for those that all rows of the cell share."""
    return labelled_row(row_graph(cell, seed, number), cell, layout, seed=seed, number=number)


def labelled_row(graph: Graph, cell: Cell, layout: Layout, *, seed: int, number: int) -> Values:
    """`make_row`, for a caller that has drawn the row's graph already."""
    identity = row_id(cell, seed, number)
    values = solved_values(graph, identity, layout)
    if layout.has_angles:
        values |= drawn_angle_values(graph, cell, identity)
    if cell.family == "random":  # This family alone does not know whether its graphs have flow.
        return values
    should_have_flow = not is_negative(cell, seed, number)
    if values["has_flow"] != should_have_flow:
        raise RunError(
            f"a fault in fdgen: the generator and the finder disagree on row {number} of {cell}, seed {seed}"
        )
    return values


def solved_values(graph: Graph, identity: str, layout: Layout) -> Values:
    """Solve the graph and prove the answer. Returns the row's id and the columns that follow from its graph."""
    answer = flow_or_reason(graph)
    fell_back = not isinstance(answer, NoFlow) and not answer.maximally_delayed
    if fell_back and not layout.has_fallback:
        raise NeedsFallbackColumnError(f"the row {identity} needs the column maximally_delayed")
    try:
        prove(graph, answer, identity)
    except FlowError as error:
        raise RunError(f"a fault in fdgen: the row {identity} failed its check: {error}") from None
    if isinstance(answer, NoFlow) and answer.pauli_reading_has_flow:
        logging.getLogger("fdgen").warning("row %s has no flow as it was read, but %s", identity, PAULI_ADVICE)
    return {"id": identity} | derived_values(graph, answer, layout)


# Writing shards


def encode_rows(job: Job, rows: Iterable[SizedRow]) -> list[Encoded]:
    """A shard for each split that gets any of the rows."""
    shared = {} if job.cell is None else cell_values(job.cell)
    encoders: dict[str, ShardEncoder] = {}
    for row in rows:
        split = split_of(row.values["fingerprint"], job.splits)
        if split not in encoders:
            encoders[split] = ShardEncoder(job.layout, shared)
        encoders[split].add(row.values, row.decoded_bytes)
        del row  # Two large rows at once would double the peak memory.
    files = []
    for split in sorted(encoders):
        encoder = encoders[split]
        path = shard_path(split, job.task.number)
        files.append(encoded(path, encoder.finish(), rows=encoder.rows, rows_with_flow=encoder.rows_with_flow))
    return files


def _widened_shard(folder: Folder, shard: Shard, layout: Layout) -> Encoded:
    """A stored shard in a layout with more columns or wider entries. Its rows are not made again."""
    content = shard_of(row_groups(folder.read(shard.path) or b""), layout)
    return encoded(shard.path, content, rows=shard.rows, rows_with_flow=shard.rows_with_flow)


def encoded(path: str, content: bytes, *, rows: int, rows_with_flow: int) -> Encoded:
    checksum = hashlib.sha256(content).hexdigest()
    shard = Shard(path=path, rows=rows, rows_with_flow=rows_with_flow, bytes=len(content), sha256=checksum)
    return Encoded(shard, content)


def store(job: Job, files: list[Encoded]) -> Record:
    """Write the task's record, and then those of its shards that are not there already."""
    record = job.record([file.shard for file in files])
    save_record(job, record)
    for file in files:
        if not is_whole(job.folder, file.shard):
            job.folder.write(file.shard.path, file.content)
    return record


# How many workers fit in memory


Work: TypeAlias = Literal["writing", "verifying"]

# These were measured. The first is a process with its libraries and kernels loaded.
_PROCESS_BYTES = 270_000_000
_BYTES_FOR_A_ROW_GROUP = 35 * ROW_GROUP_BYTES
# What a large row takes for each of its decoded bytes. Most of that is pyarrow's, and goes by the number of entries.
# So entries of one byte take most, even in a dataset whose other rows need two.
_BYTES_PER_BYTE_OF_MATRICES = 4.5
_BYTES_PER_BYTE_TO_WRITE_NARROW_MATRICES = 8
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
    """The number of workers to start, which is never more than there are jobs. Raises if memory is too short."""
    wanted = default_workers() if asked is None else asked
    workers = max(min(wanted, len(jobs)), 1)
    # The peak counts this process too, so the memory that it holds already counts as free.
    held = psutil.Process().memory_info().rss
    free = available_memory() + held
    under_ulimit = room_in_a_process() + held
    if asked is None:  # There is then a worker per core, or as many as memory allows.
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
    encoding = _BYTES_FOR_A_ROW_GROUP + int(_bytes_per_byte(job, work) * job.row_bytes)
    # Meanwhile each split has an unencoded row group that is filling up.
    waiting = len(job.splits) * ROW_GROUP_BYTES
    # Shards stay in memory until the task ends, and count as half their decoded size. For imported graphs `row_bytes`
    # is that of the largest, which says little about the others, so only that row is counted.
    rows = 1 if job.cell is None else job.task.rows
    finished_shards = job.row_bytes * rows // 2
    return _PROCESS_BYTES + encoding + waiting + finished_shards


def _bytes_per_byte(job: Job, work: Work) -> float:
    if job.layout.has_edges:
        return _BYTES_PER_BYTE_OF_EDGES
    may_be_narrow = job.cell is None or job.cell.d < 256
    if work == "writing" and may_be_narrow:
        return _BYTES_PER_BYTE_TO_WRITE_NARROW_MATRICES
    return _BYTES_PER_BYTE_OF_MATRICES
