"""Doing tasks. A worker draws each row's graph, solves it, proves the answer, and writes the rows as shards."""

import hashlib
import logging
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from fdgen.algebra.fields import finite_field
from fdgen.corpus.columns import Layout, Values, cell_values, derived_values
from fdgen.corpus.manifest import Job, Record, Shard, count_rows, is_long, is_whole, save_record, shard_path
from fdgen.corpus.shards import ShardEncoder, row_groups, shard_of
from fdgen.corpus.splits import split_of
from fdgen.errors import FlowError, RunError
from fdgen.finders.find import PAULI_ADVICE, flow_or_reason
from fdgen.generators.cell import Cell
from fdgen.generators.rows import is_negative, row_graph, row_id
from fdgen.model.checking import prove
from fdgen.model.flow import NoFlow
from fdgen.model.graph import Graph
from fdgen.support.folders import Folder
from fdgen.support.processes import progress_bar, run_jobs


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
    values = solved_values(graph, row_id(cell, seed, number), layout)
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
