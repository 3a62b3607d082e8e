"""A task as a worker gets it, and the record that proves its shards whole.

The record goes to `_work` first, and then each shard appears. A task is done when its record is
there and every shard matches it, so a stop at any moment, or a second run at once, does no harm.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from pydantic import BaseModel, ValidationError

from fdgen.corpus.columns import Feature, FieldType, Layout
from fdgen.corpus.manifest import Manifest, Shard, Task, shard_fault, stored_config
from fdgen.corpus.shards import cell_bytes
from fdgen.generators.cell import Cell
from fdgen.support.folders import Folder
from fdgen.support.locations import WORK

# Work is counted in decoded bytes of matrices, and a byte of a row that is stored as edges counts as several.
_LONG_WORK = 2_000_000
_WORK_PER_BYTE_OF_EDGES = 8


class Record(BaseModel):
    """The shards that one task wrote, or was about to write, and their layout."""

    rows: str  # Says which rows the shards hold, so that a record of another plan is never believed.
    field_type: FieldType
    features: tuple[Feature, ...] = ()
    shards: list[Shard]

    @property
    def layout(self) -> Layout:
        return Layout(self.field_type, self.features)


class Stored(NamedTuple):
    """A task's whole shards, and the folder that they lie in."""

    folder: Folder
    record: Record


@dataclass(frozen=True, kw_only=True)
class Job:
    """A task, with all that a worker needs to know of its dataset."""

    folder: Folder
    seed: int
    cell: Cell | None  # Imported rows have no cell.
    splits: dict[str, float]  # The share of each split, by name.
    row_bytes: int  # About how large one decoded row is. For imported rows, it is the size of the largest.
    task: Task
    layout: Layout
    to_widen: Stored | None = None  # The task's shards, if they are whole and need only be put into `layout`.

    @property
    def rows(self) -> str:
        """Which rows these are, in words. Records hold this text, so an unfinished dataset depends on its form."""
        origin = "the imported graphs" if self.cell is None else self.cell
        return f"{self.task.start} to {self.task.stop} of {origin}, seed {self.seed}"

    def record(self, shards: list[Shard]) -> Record:
        """The record which says that these shards hold the job's rows, in its layout."""
        return Record(rows=self.rows, field_type=self.layout.field, features=self.layout.features, shards=shards)


def jobs_of(folder: Folder, manifest: Manifest) -> Iterator[Job]:
    """A job for each task of the manifest, in order."""
    layout = manifest.layout
    for origin, tasks in manifest.tasks():
        config = stored_config(origin)
        for task in tasks:
            if origin.imported is None:
                portion = config.portions[task.block]
                cell = portion.cell
                splits = portion.splits
                row_bytes = cell_bytes(portion.cell)
            else:
                cell = None
                splits = origin.imported.splits if task.split is None else {task.split: 1.0}
                row_bytes = origin.imported.largest_row_bytes
            yield Job(
                folder=folder, seed=config.seed, cell=cell, splits=splits, row_bytes=row_bytes, task=task, layout=layout
            )


def is_long(jobs: list[Job]) -> bool:
    """Whether interpreting the kernels for these jobs would take a good part of the time that compiling them does."""
    return sum(map(_work_of, jobs)) > _LONG_WORK


def _work_of(job: Job) -> int:
    decoded_bytes = job.task.rows * job.row_bytes
    if job.layout.has_edges:
        return _WORK_PER_BYTE_OF_EDGES * decoded_bytes
    return decoded_bytes


def record_path(task: int) -> str:
    return f"{WORK}/task-{task:05d}.json"


def save_record(job: Job, record: Record) -> None:
    job.folder.write(record_path(job.task.number), record.model_dump_json().encode())


def load_record(folder: Folder, path: str) -> Record | None:
    """None if the record is missing or damaged."""
    content = folder.read(path)
    if content is None:
        return None
    try:
        return Record.model_validate_json(content)
    except ValidationError:
        return None


def saved_records(folder: Folder) -> list[Record]:
    """The records in `_work` that can be read."""
    records = [load_record(folder, path) for path in folder.work_files() if path.startswith(f"{WORK}/task-")]
    return [record for record in records if record is not None]


def is_whole(folder: Folder, shard: Shard) -> bool:
    """Whether the shard's file is there, with the right checksum."""
    return shard_fault(shard, folder.read(shard.path)) is None
