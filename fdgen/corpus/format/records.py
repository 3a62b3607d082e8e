"""A task, and the record that proves its shards whole.

The record goes to `_work` first, and then each shard appears. A task is done when its record is
there and every shard matches it, so a stop at any moment, or a second run at once, does no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import BaseModel, ValidationError

from fdgen.corpus.format.columns import Feature, FieldType, Layout
from fdgen.corpus.format.encoding import cell_bytes
from fdgen.corpus.format.manifest import Manifest, Shard, Task, shard_fault, stored_config
from fdgen.generators.cell import Cell
from fdgen.support.folders import WORK, Folder

_LONG_BYTES = 2_000_000


class Record(BaseModel):
    rows: str  # Says which rows the shards hold, so that a record of another plan is never believed.
    field_type: FieldType
    features: tuple[Feature, ...] = ()
    shards: list[Shard]

    @property
    def layout(self) -> Layout:
        return Layout(self.field_type, self.features)


@dataclass(frozen=True)
class Job:
    """A task, with all that a worker needs to know of its dataset. Imported rows have no cell."""

    folder: Folder
    seed: int
    cell: Cell | None
    splits: dict[str, float]
    row_bytes: int
    task: Task
    layout: Layout
    narrow: Record | None = None  # Whole shards that need only the new layout.

    @property
    def rows(self) -> str:
        return f"{self.task.start} to {self.task.stop} of {self.cell or 'the imported graphs'}, seed {self.seed}"

    def record(self, shards: list[Shard]) -> Record:
        return Record(rows=self.rows, field_type=self.layout.field, features=self.layout.features, shards=shards)


def jobs_of(folder: Folder, manifest: Manifest) -> Iterator[Job]:
    config, layout, imported = stored_config(manifest), manifest.layout, manifest.imported
    for task in manifest.tasks():
        if imported:
            yield Job(folder, config.seed, None, imported.splits, imported.largest_row_bytes, task, layout)
        else:
            cell, splits = config.portions[task.block].cell, config.portions[task.block].splits
            yield Job(folder, config.seed, cell, splits, cell_bytes(cell), task, layout)


def is_long(jobs: list[Job]) -> bool:
    """Whether interpreting these would take a good part of the time that compiling does."""
    return sum(job.task.rows * job.row_bytes * (8 if job.layout.has_edges else 1) for job in jobs) > _LONG_BYTES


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
