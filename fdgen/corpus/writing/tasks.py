"""One task's work: from its rows to its shards."""

import hashlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from typing import NamedTuple

from fdgen.algebra.fields import finite_field
from fdgen.corpus.format.encoding import ShardEncoder, widened
from fdgen.corpus.format.manifest import Shard, shard_path
from fdgen.corpus.format.records import Job, Record, is_long, is_whole, save_record
from fdgen.corpus.format.values import Values, cell_values, split_of
from fdgen.corpus.writing.labelling import make_row
from fdgen.support.processes import progress_bar, run_jobs


class Encoded(NamedTuple):
    shard: Shard
    content: bytes


def _encoded(path: str, rows: int, with_flow: int, content: bytes) -> Encoded:
    checksum = hashlib.sha256(content).hexdigest()
    return Encoded(Shard(path=path, rows=rows, rows_with_flow=with_flow, bytes=len(content), sha256=checksum), content)


def encode_rows(job: Job, rows: Iterable[tuple[Values, int]]) -> list[Encoded]:
    """A shard for each split that gets any of the rows, which come with their decoded sizes."""
    shared, encoders = cell_values(job.cell) if job.cell else {}, dict[str, ShardEncoder]()
    for values, size in rows:
        split = split_of(values["fingerprint"], job.splits)
        if split not in encoders:
            encoders[split] = ShardEncoder(job.layout, shared)
        encoders[split].add(values, size)
        del values  # Two large rows at once would double the peak memory.
    return [
        _encoded(shard_path(split, job.task.number), encoder.rows, encoder.rows_with_flow, encoder.finish())
        for split, encoder in sorted(encoders.items())
    ]


def generated_rows(job: Job) -> Iterator[tuple[Values, int]]:
    assert job.cell
    for number in range(job.task.start, job.task.stop):
        yield make_row(job.cell, job.seed, number, job.layout), job.row_bytes


def run_task(job: Job) -> Record:
    if job.narrow:
        contents = ((old, widened(job.folder.read(old.path) or b"", job.layout)) for old in job.narrow.shards)
        return store(job, [_encoded(old.path, old.rows, old.rows_with_flow, content) for old, content in contents])
    return store(job, encode_rows(job, generated_rows(job)))


def store(job: Job, files: list[Encoded]) -> Record:
    record = job.record([file.shard for file in files])
    save_record(job, record)
    for shard, content in files:
        if not is_whole(job.folder, shard):
            job.folder.write(shard.path, content)
    return record


def run_tasks(
    run: Callable[[Job], Record], jobs: list[Job], workers: int, scheduler: str | None = None
) -> dict[int, list[Shard]]:
    # Each lane width has its own kernels. Starting with one job of each lets workers compile them side by side.
    firsts = {finite_field(job.cell.d).lane_bits: job.task.number for job in reversed(jobs) if job.cell}
    ordered, done = sorted(jobs, key=lambda job: job.task.number not in firsts.values()), {}
    with (
        progress_bar(sum(job.task.rows for job in jobs), "rows") as progress,
        closing(run_jobs(run, ordered, workers, scheduler, is_long(jobs))) as records,
    ):
        for record in records:
            done[record.shards[0].task] = record.shards
            progress.update(sum(shard.rows for shard in record.shards))
    return done
