"""One task's work, from its rows to its shards; and running many tasks."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from fdgen.algebra.fields import finite_field
from fdgen.corpus.columns import Layout
from fdgen.corpus.columns_format_values import Values, cell_values, split_of
from fdgen.corpus.manifest import Shard, shard_path
from fdgen.corpus.manifest_format_records import Job, Record, is_long, is_whole, save_record
from fdgen.corpus.shards import ShardEncoder
from fdgen.corpus.shards_format_widening import widened
from fdgen.corpus.tasks_writing_labelling import make_row
from fdgen.support.folders import Folder
from fdgen.support.processes import progress_bar, run_jobs


class SizedRow(NamedTuple):
    """A row's values, and about how much memory they take."""

    values: Values
    decoded_bytes: int


class Encoded(NamedTuple):
    """A shard that is yet to be written: its entry in the manifest, and the content of its file."""

    shard: Shard
    content: bytes


def run_task(job: Job) -> Record:
    """Write the shards of one task of a generated dataset."""
    if job.to_widen is None:
        files = encode_rows(job, generated_rows(job))
    else:
        files = [_widened_shard(job.to_widen.folder, shard, job.layout) for shard in job.to_widen.record.shards]
    return store(job, files)


def generated_rows(job: Job) -> Iterator[SizedRow]:
    assert job.cell is not None
    for number in range(job.task.start, job.task.stop):
        yield SizedRow(make_row(job.cell, job.seed, number, job.layout), job.row_bytes)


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
    content = widened(folder.read(shard.path) or b"", layout)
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


def run_tasks(
    run: Callable[[Job], Record], jobs: list[Job], workers: int, scheduler: str | None = None
) -> dict[int, list[Shard]]:
    """Call `run` on every job, and return the shards by task."""
    shards_by_task = {}
    with (
        progress_bar(sum(job.task.rows for job in jobs), "rows") as progress,
        closing(run_jobs(run, _one_of_each_width_first(jobs), workers, scheduler, is_long=is_long(jobs))) as records,
    ):
        for record in records:
            task = record.shards[0].task
            shards_by_task[task] = record.shards
            progress.update(sum(shard.rows for shard in record.shards))
    return shards_by_task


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
