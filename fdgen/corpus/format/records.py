"""A task, and the record that proves its shards whole.

The record goes to `_work` first, and then each shard appears. A task is done when its record is
there and every shard matches it, so a stop at any moment, or a second run at once, does no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import BaseModel, ValidationError

from fdgen.config.grid import Portion
from fdgen.corpus.format.manifest import Manifest, Shard, Task, shard_fault, stored_config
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
