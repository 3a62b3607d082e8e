"""What a dataset is on disk: manifest.json, which lists the rows that it is meant to hold and the shards that it has.

The rows of a cell are numbered, and cut into *tasks*. A task is the work that one process does at a time. Task t writes
a *shard*, data/SPLIT/part-t.parquet, for each split that gets any of its rows. A *segment* describes a run of tasks, so
a manifest never lists rows.

A *job* is a task as a worker gets it. The worker saves a *record* of the task's shards in `_work` first, and then each
shard appears. A task is done when its record is there and every shard matches it, so a stop at any moment, or a second
run at once, does no harm.
"""

import hashlib
import itertools
import json
import platform
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError, model_validator

from fdgen.config import SPLIT_NAME, Config, config_from
from fdgen.corpus.columns import Feature, FieldType, Layout
from fdgen.corpus.shards import cell_bytes
from fdgen.errors import DatasetError, InputError, brief
from fdgen.generators.cell import GENERATOR_VERSION, Cell
from fdgen.support.folders import Folder
from fdgen.support.locations import WORK
from fdgen.version import VERSION

_NEWEST_FORMAT = 5
MANIFEST = "manifest.json"
MAX_TASKS = 2_000_000
SHARD_PATH = rf"data/{SPLIT_NAME}/part-[0-9]{{5,18}}\.parquet"
# How every manifest that fdgen writes begins.
_OPENING = b'{\n "format_version"'

_Count = Annotated[int, Field(ge=0, le=2**62)]
_SplitName = Annotated[str, Field(pattern=f"^{SPLIT_NAME}$")]


class Shard(BaseModel):
    """One Parquet file, which holds the rows that one task gave to one split."""

    # The pattern also keeps a path inside the dataset.
    path: Annotated[str, Field(pattern=f"^{SHARD_PATH}$")]
    rows: _Count
    rows_with_flow: _Count
    bytes: _Count
    sha256: str

    @property
    def split(self) -> str:
        return self.path.split("/")[1]

    @property
    def task(self) -> int:
        """The number of the task that wrote it."""
        file_name = self.path.split("/")[2]
        return int(file_name.removeprefix("part-").removesuffix(".parquet"))


class Task(NamedTuple):
    """The rows from `start` up to `stop` of one block's cell. Tasks are numbered from 0 through the whole dataset."""

    number: int
    block: int
    start: int
    stop: int
    split: str | None = None  # As in its segment.

    @property
    def rows(self) -> int:
        return self.stop - self.start


class Segment(BaseModel):
    """The rows from `start` up to `stop` of the cell in block number `block` of the stored config."""

    block: _Count
    start: _Count
    stop: _Count
    rows_per_task: Annotated[int, Field(ge=1)]
    split: _SplitName | None = None  # For imported rows that kept their split: the one that all of these are in.

    @property
    def starts(self) -> range:
        """The first row of each of its tasks."""
        return range(self.start, self.stop, self.rows_per_task)


class Imported(BaseModel):
    """What stands for the cells in a dataset of users' graphs. Its segments all name block 0."""

    splits: dict[_SplitName, float] = Field(min_length=1)
    d: list[int]
    least_n: _Count
    largest_n: _Count
    largest_row_bytes: _Count


class Origin(BaseModel):
    """How a generated or an imported dataset was made. These fields are those of its manifest."""

    content: str  # Its `content_hash`.
    filters: list[str] = []  # In words, those that its rows have passed on their way into a merged dataset.
    imported: Imported | None = None
    generator_version: int
    packages: dict[str, str]
    config: dict[str, Any]
    segments: list[Segment]

    def has_block_of_every_segment(self) -> bool:
        blocks = self.config.get("data")
        if not isinstance(blocks, list):
            return False
        n_blocks = len(blocks)
        if self.imported is not None:
            n_blocks += 1  # The imported graphs count as a block, though the config has none for them.
        return all(segment.block < n_blocks for segment in self.segments)


class AuditFigures(BaseModel):
    """What the last audit found. It holds only for the shards that have this `content_hash`."""

    content: str
    fdgen: str
    aucs: dict[str, tuple[float, float]]  # For each family and cell, the highest AUC and the margin of its interval.
    leaky: list[str]
    untested: dict[str, str]


class Manifest(BaseModel):
    """The content of manifest.json. The fields are written in this order, and those at their default are left out."""

    format_version: int
    features: list[Feature] = []
    imported: Imported | None = None
    merged: list[Origin] = []  # A merged dataset has their tasks, each with some of its rows, and none of its own.
    generator_version: int
    complete: bool
    field_type: FieldType
    packages: dict[str, str]  # The versions of what wrote the dataset.
    config: dict[str, Any]  # The keys of a TOML config, with one block to a cell. `stored_config` checks them.
    segments: list[Segment]
    shards: list[Shard]
    # For each split, the rows that repeat a graph. It is set once no graph was found to be in two splits.
    duplicates: dict[str, _Count] | None = None
    audit: AuditFigures | None = None
    # The checksums of the card and of its Croissant twin, by which fdgen tells whether they were edited.
    descriptions: dict[str, str] | None = None

    @model_validator(mode="after")
    def _check_segments(self) -> "Manifest":
        origins = self.origins
        if any(origin.imported for origin in origins) != ("imported" in self.features):
            raise ValueError("its features disagree with what it says of imported graphs")
        if not isinstance(self.config.get("data"), list) or not all(map(Origin.has_block_of_every_segment, origins)):
            raise ValueError("a segment names a block that the config lacks")
        if sum(count_tasks(origin.segments) for origin in origins) > MAX_TASKS:
            raise ValueError("it plans too many tasks")
        return self

    @property
    def origins(self) -> list[Origin]:
        """Those of a merged dataset. Any other is its own origin."""
        if self.merged:
            return self.merged
        own = Origin(
            content=self.content_hash(),
            imported=self.imported,
            generator_version=self.generator_version,
            packages=self.packages,
            config=self.config,
            segments=self.segments,
        )
        return [own]

    @property
    def is_generated(self) -> bool:
        """Whether its config alone makes it."""
        return not self.imported and not self.merged

    @property
    def command(self) -> str:
        """The command that writes a dataset of this kind."""
        if self.merged:
            return "fdgen merge"
        return "fdgen import" if self.imported else "fdgen generate"

    @property
    def repair(self) -> str:
        """The advice that ends a message about damage."""
        if self.is_generated:
            return "`fdgen generate` rebuilds damaged shards"
        return f"`{self.command} --overwrite` writes it again"

    @property
    def layout(self) -> Layout:
        return Layout(self.field_type, tuple(self.features))

    @property
    def needed_format(self) -> int:
        """The oldest format that can say all of this."""
        keeps_splits = any(segment.split for segment in self.segments)
        # Only the family `uniform` has the first of these keys, and it is always spelled out.
        has_newer_knobs = any({"connected", "layers", "stall"} & set(block) for block in self.config["data"])
        if self.merged or keeps_splits or has_newer_knobs:
            return max(self.layout.format_version, 4)
        return self.layout.format_version

    @property
    def planned_rows(self) -> int:
        if self.merged:
            return sum(shard.rows for shard in self.shards)
        return sum(segment.stop - segment.start for segment in self.segments)

    def tasks(self) -> Iterator[tuple[Origin, list[Task]]]:
        """Each origin with its tasks."""
        numbers = itertools.count()
        for origin in self.origins:
            tasks = []
            for segment in origin.segments:
                for start in segment.starts:
                    stop = min(start + segment.rows_per_task, segment.stop)
                    tasks.append(Task(next(numbers), block=segment.block, start=start, stop=stop, split=segment.split))
            yield origin, tasks

    def shards_by_task(self) -> dict[int, list[Shard]]:
        grouped: dict[int, list[Shard]] = {}
        for shard in self.shards:
            grouped.setdefault(shard.task, []).append(shard)
        return grouped

    def split_rows(self) -> dict[str, int]:
        """The number of rows in each split that has any, with the usual three first."""
        rows = dict.fromkeys(("train", "validation", "test"), 0)
        for shard in self.shards:
            rows[shard.split] = rows.get(shard.split, 0) + shard.rows
        return {split: count for split, count in rows.items() if count}

    def content_hash(self) -> str:
        """A short hash that changes whenever a shard does."""
        checksums = "".join(shard.sha256 for shard in self.shards)
        return hashlib.sha256(checksums.encode()).hexdigest()[:16]


# Making and reading a manifest


def new_manifest(
    layout: Layout,
    config: Config,
    *,
    segments: list[Segment],
    imported: Imported | None = None,
    merged: Sequence[Origin] = (),
) -> Manifest:
    """The manifest of an unfinished dataset."""
    packages = {"fdgen": VERSION, "python": platform.python_version()}
    for name in ("numba", "numpy", "pyarrow"):
        packages[name] = version(name)
    manifest = Manifest(
        format_version=layout.format_version,
        features=list(layout.features),
        imported=imported,
        merged=list(merged),
        generator_version=GENERATOR_VERSION,
        complete=False,
        field_type=layout.field,
        packages=packages,
        config=config.resolved_data(),
        segments=segments,
        shards=[],
    )
    return manifest.model_copy(update={"format_version": manifest.needed_format})


def manifest_bytes(manifest: Manifest) -> bytes:
    return manifest.model_dump_json(indent=1, exclude_defaults=True).encode() + b"\n"


def load_manifest(folder: Folder, *, allow_unfinished: bool = False) -> Manifest:
    """The manifest of a folder that must be a dataset."""
    manifest = find_manifest(folder)
    if manifest is None:
        folder.check_bucket()  # A missing bucket is the more useful cause to name.
        raise InputError(f"{folder} is not an fdgen dataset: it has no {MANIFEST} of one")
    if not manifest.complete and not allow_unfinished:
        raise DatasetError(f"{folder} is unfinished; run its `{manifest.command}` command again to complete it")
    return manifest


def find_manifest(folder: Folder) -> Manifest | None:
    """The folder's manifest. None when it has none, or one that is not fdgen's."""
    content = folder.read(MANIFEST)
    if content is None or not (b'"format_version"' in content or _OPENING.startswith(content)):
        return None
    try:
        return _parse_manifest(folder, content)
    except InputError:
        raise  # It is a ValueError too, but a newer format is no damage.
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))
        cause = f"{place}: {first['msg']}, got {brief(first['input'])}"
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        cause = str(error)
    raise DatasetError(f"{folder}: {MANIFEST} is damaged: {cause}; --overwrite writes the dataset again")


def _parse_manifest(folder: Folder, content: bytes) -> Manifest:
    values = json.loads(content)
    # The version is looked at first, since a newer format may have fields that would pass for damage.
    if values["format_version"] > _NEWEST_FORMAT:
        raise InputError(
            f"{folder} has dataset format {brief(values['format_version'])}, but this fdgen reads up to "
            f"{_NEWEST_FORMAT}; upgrade fdgen"
        )
    return Manifest.model_validate(values)


def begins_like_a_manifest(folder: Folder) -> bool:
    """Whether the folder's manifest.json is fdgen's, as far as it goes. It may be cut off anywhere."""
    content = folder.read(MANIFEST)
    return content is not None and _OPENING.startswith(content.replace(b"\r", b"")[: len(_OPENING)])


def stored_config(holder: Manifest | Origin) -> Config:
    # A dataset of fdgen 0.1.0 leaves `negatives` out where it is "changed".
    blocks = [{"negatives": "changed"} | each if isinstance(each, dict) else each for each in holder.config["data"]]
    try:
        return config_from(holder.config | {"data": blocks}, is_stored=True)
    except InputError as error:
        raise DatasetError(f"the config in manifest.json is damaged: {error}") from None


def split_names(manifest: Manifest) -> list[str]:
    """The splits that were asked for, each once. A small dataset may have no row in one of them."""
    if manifest.merged:
        return list(manifest.split_rows())
    if manifest.imported:
        return list(manifest.imported.splits)
    names = [split for portion in stored_config(manifest).portions for split in portion.splits]
    return list(dict.fromkeys(names))


def count_tasks(segments: list[Segment]) -> int:
    return sum(len(segment.starts) for segment in segments)


# Shards


def shard_path(split: str, task: int) -> str:
    return f"data/{split}/part-{task:05d}.parquet"


def shard_fault(shard: Shard, content: bytes | None) -> str | None:
    """What is wrong with the content of the shard's file, in words that follow its path; or None if it is whole."""
    if content is None:
        return "is missing"
    if len(content) < shard.bytes:
        return f"is cut off or altered: it has {len(content):,} of {shard.bytes:,} bytes"
    if hashlib.sha256(content).hexdigest() != shard.sha256:
        return "is altered: its checksum differs"
    return None


def is_whole(folder: Folder, shard: Shard) -> bool:
    """Whether the shard's file is there, with the right checksum."""
    return shard_fault(shard, folder.read(shard.path)) is None


# Jobs and their records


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
    def rows_in_words(self) -> str:
        """Which rows these are. Records hold this text, so resuming an unfinished dataset depends on its wording."""
        origin = "the imported graphs" if self.cell is None else self.cell
        with_angles = f", {self.cell.angles} angles" if self.cell is not None and self.cell.angles else ""
        return f"{self.task.start} to {self.task.stop} of {origin}, seed {self.seed}{with_angles}"

    def record(self, shards: list[Shard]) -> Record:
        """The record which says that these shards hold the job's rows, in its layout."""
        return Record(
            rows=self.rows_in_words, field_type=self.layout.field, features=self.layout.features, shards=shards
        )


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


def count_rows(jobs: list[Job]) -> int:
    return sum(job.task.rows for job in jobs)


def is_long(jobs: list[Job]) -> bool:
    """Whether interpreting the kernels for these jobs would take a good part of the time that compiling them does."""
    work = 0
    for job in jobs:
        per_byte = _WORK_PER_BYTE_OF_EDGES if job.layout.has_edges else 1
        work += per_byte * job.task.rows * job.row_bytes
    return work > _LONG_WORK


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
