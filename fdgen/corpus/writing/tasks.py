"""One task's work: from its rows to its shards."""

import hashlib
from typing import NamedTuple

from fdgen.config.grid import Portion
from fdgen.corpus.format.encoding import ShardEncoder, widened
from fdgen.corpus.format.manifest import Shard, Task, shard_path
from fdgen.corpus.format.records import Job, Record, is_whole, save_record
from fdgen.corpus.format.rows import split_of
from fdgen.corpus.writing.labelling import make_row


class Encoded(NamedTuple):
    path: str
    rows: int
    rows_with_flow: int
    content: bytes


def encode_rows(portion: Portion, seed: int, task: Task, field_type: str) -> list[Encoded]:
    encoders: dict[str, ShardEncoder] = {}
    for number in range(task.start, task.stop):
        values = make_row(portion.cell, seed, number)
        split = split_of(values["fingerprint"], portion.splits)
        if split not in encoders:
            encoders[split] = ShardEncoder(portion.cell, field_type)
        encoders[split].add(values)
        del values  # Two large rows at once would double the peak memory.
    return [
        Encoded(shard_path(split, task.number), encoder.rows, encoder.rows_with_flow, encoder.finish())
        for split, encoder in sorted(encoders.items())
    ]


def run_task(job: Job) -> Record:
    if job.narrow:
        files = [
            Encoded(old.path, old.rows, old.rows_with_flow, widened(job.folder.read(old.path) or b"", job.field_type))
            for old in job.narrow.shards
        ]
    else:
        files = encode_rows(job.portion, job.seed, job.task, job.field_type)
    shards = [
        Shard(path=path, rows=rows, rows_with_flow=with_flow, bytes=len(data), sha256=hashlib.sha256(data).hexdigest())
        for path, rows, with_flow, data in files
    ]
    record = Record(rows=job.rows, field_type=job.field_type, shards=shards)
    save_record(job, record)
    for shard, file in zip(shards, files, strict=True):
        if not is_whole(job.folder, shard):
            job.folder.write(shard.path, file.content)
    return record
