"""One task's work: its rows, its shards, and the record that proves them whole.

The record goes to `_work` first, and then each shard appears. A task is done when its record is
there and every shard matches it, so a stop at any moment, or a second run at once, does no harm.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from fdgen.config.grid import Portion
from fdgen.corpus.format.encoding import ShardEncoder, widened
from fdgen.corpus.format.manifest import Manifest, Shard, Task, shard_fault, shard_path
from fdgen.corpus.writing.labelling import make_row, split_of
from fdgen.corpus.writing.planning import stored_config
from fdgen.support.folders import WORK, Folder


class Record(BaseModel):
    rows: str  # Says which rows the shards hold, so that a record of another plan is never believed.
    field_type: str
    shards: list[Shard]


@dataclass(frozen=True)
class Job:
    folder: Folder
    seed: int
    portion: Portion
    task: Task
    field_type: str
    narrow: Record | None = None  # Whole shards that need only a wider element type.

    @property
    def rows(self) -> str:
        return f"{self.task.start} to {self.task.stop} of {self.portion.cell}, seed {self.seed}"


class Encoded(NamedTuple):
    path: str
    rows: int
    rows_with_flow: int
    content: bytes


def jobs_of(folder: Folder, manifest: Manifest) -> Iterator[Job]:
    config = stored_config(manifest)
    return (Job(folder, config.seed, config.portions[t.block], t, manifest.field_type) for t in manifest.tasks())


def record_path(task: int) -> str:
    return f"{WORK}/task-{task:05d}.json"


def save_record(job: Job, record: Record) -> None:
    job.folder.write(record_path(job.task.number), record.model_dump_json().encode())


def load_record(folder: Folder, path: str) -> Record | None:
    try:
        return Record.model_validate_json(folder.read(path) or b"")
    except ValidationError:
        return None


def is_whole(folder: Folder, shard: Shard) -> bool:
    return shard_fault(shard, folder.read(shard.path)) is None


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
