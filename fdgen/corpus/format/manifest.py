"""manifest.json: what a dataset is meant to hold, and the shards that it does hold.

The rows of a cell are cut into tasks. Task t writes data/SPLIT/part-t.parquet for each split that
gets rows from it. A segment describes a run of tasks, so a plan never lists rows.
"""

import hashlib
import json
import platform
from collections.abc import Iterator
from importlib.metadata import version
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, Field, ValidationError, model_validator

from fdgen.config.grid import SPLIT_NAME
from fdgen.config.loading import Config, config_from
from fdgen.corpus.format.columns import Feature, FieldType, Layout
from fdgen.errors import DatasetError, InputError, brief
from fdgen.generators.cell import GENERATOR_VERSION
from fdgen.support.folders import Folder
from fdgen.version import VERSION

FORMAT = 2  # The newest. A dataset with no features is written as format 1.
MANIFEST = "manifest.json"
MAX_TASKS = 2_000_000

Count = Annotated[int, Field(ge=0, le=2**62)]


class Shard(BaseModel):
    # The pattern also keeps a path inside the dataset.
    path: Annotated[str, Field(pattern=rf"^data/{SPLIT_NAME}/part-[0-9]{{5,18}}\.parquet$")]
    rows: Count
    rows_with_flow: Count
    bytes: Count
    sha256: str

    @property
    def split(self) -> str:
        return self.path.split("/")[1]

    @property
    def task(self) -> int:
        return int(self.path.rpartition("-")[2].removesuffix(".parquet"))


def shard_path(split: str, task: int) -> str:
    return f"data/{split}/part-{task:05d}.parquet"


class Task(NamedTuple):
    number: int
    block: int
    start: int
    stop: int

    @property
    def rows(self) -> int:
        return self.stop - self.start


class Segment(BaseModel):
    """The rows from `start` up to `stop` of the cell in block number `block` of the stored config."""

    block: Count
    start: Count
    stop: Count
    rows_per_task: Annotated[int, Field(ge=1)]

    @property
    def starts(self) -> range:
        return range(self.start, self.stop, self.rows_per_task)


class Imported(BaseModel):
    """What stands for the cells in a dataset of users' graphs. Its segments all name block 0."""

    splits: dict[Annotated[str, Field(pattern=f"^{SPLIT_NAME}$")], float] = Field(min_length=1)
    d: list[int]
    least_n: Count
    largest_n: Count
    largest_row_bytes: Count


class Manifest(BaseModel):
    format_version: int
    features: list[Feature] = []
    imported: Imported | None = None
    generator_version: int
    complete: bool
    field_type: FieldType
    packages: dict[str, str]
    config: dict[str, Any]
    segments: list[Segment]
    shards: list[Shard]

    @model_validator(mode="after")
    def _check_segments(self) -> "Manifest":
        blocks = self.config.get("data")
        if (self.imported is not None) != ("imported" in self.features):
            raise ValueError("its features disagree with what it says of imported graphs")
        if not isinstance(blocks, list) or any(s.block >= len(blocks) + bool(self.imported) for s in self.segments):
            raise ValueError("a segment names a block that the config lacks")
        if sum(len(segment.starts) for segment in self.segments) > MAX_TASKS:
            raise ValueError("it plans too many tasks")
        return self

    @property
    def command(self) -> str:
        return "fdgen import" if self.imported else "fdgen generate"

    @property
    def repair(self) -> str:
        return (
            "`fdgen import --overwrite` writes it again"
            if self.imported
            else "`fdgen generate` rebuilds damaged shards"
        )

    @property
    def layout(self) -> Layout:
        return Layout(self.field_type, tuple(self.features))

    @property
    def planned_rows(self) -> int:
        return sum(segment.stop - segment.start for segment in self.segments)

    def tasks(self) -> Iterator[Task]:
        ranges = ((s.block, start, min(start + s.rows_per_task, s.stop)) for s in self.segments for start in s.starts)
        return (Task(number, *rows) for number, rows in enumerate(ranges))

    def shards_by_task(self) -> dict[int, list[Shard]]:
        grouped: dict[int, list[Shard]] = {}
        for shard in self.shards:
            grouped.setdefault(shard.task, []).append(shard)
        return grouped

    def split_rows(self) -> dict[str, int]:
        """Rows by split, with the usual three first."""
        rows = dict.fromkeys(("train", "validation", "test"), 0)
        for shard in self.shards:
            rows[shard.split] = rows.get(shard.split, 0) + shard.rows
        return {split: count for split, count in rows.items() if count}

    def content_hash(self) -> str:
        return hashlib.sha256("".join(shard.sha256 for shard in self.shards).encode()).hexdigest()[:16]


def new_manifest(layout: Layout, config: Config, **parts: Any) -> Manifest:
    """An unfinished one."""
    packages = {"fdgen": VERSION, "python": platform.python_version()}
    return Manifest(
        format_version=FORMAT if layout.features else 1,
        features=list(layout.features),
        generator_version=GENERATOR_VERSION,
        complete=False,
        field_type=layout.field,
        packages=packages | {name: version(name) for name in ("numba", "numpy", "pyarrow")},
        config=config.resolved_data(),
        **parts,
    )


def split_names(manifest: Manifest) -> list[str]:
    """A small dataset may have no row in one of them."""
    shares = [manifest.imported.splits] if manifest.imported else [p.splits for p in stored_config(manifest).portions]
    return list({name: None for splits in shares for name in splits})


def stored_config(manifest: Manifest) -> Config:
    try:
        return config_from(manifest.config)
    except InputError as error:
        raise DatasetError(f"the config in manifest.json is damaged: {error}") from None


def save_manifest(folder: Folder, manifest: Manifest) -> None:
    folder.write(MANIFEST, manifest.model_dump_json(indent=1, exclude_defaults=True).encode() + b"\n")


def find_manifest(folder: Folder) -> Manifest | None:
    """None when the folder has no manifest, or one that is not fdgen's."""
    content = folder.read(MANIFEST)
    if content is None or b'"format_version"' not in content:
        return None
    try:
        values = json.loads(content)
        if values["format_version"] > FORMAT:
            raise InputError(
                f"{folder} has dataset format {brief(values['format_version'])}, but this fdgen reads up to "
                f"{FORMAT}; upgrade fdgen"
            )
        return Manifest.model_validate(values)
    except InputError:
        raise
    except ValidationError as error:
        fault = error.errors()[0]
        cause = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}, got {brief(fault['input'])}"
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        cause = str(error)
    raise DatasetError(f"{folder}: {MANIFEST} is damaged: {cause}")


def load_manifest(folder: Folder, allow_unfinished: bool = False) -> Manifest:
    manifest = find_manifest(folder)
    if manifest is None:
        folder.check_bucket()
        raise InputError(f"{folder} is not an fdgen dataset: it has no {MANIFEST} of one")
    if not manifest.complete and not allow_unfinished:
        raise DatasetError(f"{folder} is unfinished; run its `{manifest.command}` command again to complete it")
    return manifest


def shard_fault(shard: Shard, content: bytes | None) -> str | None:
    if content is None:
        return "is missing"
    if len(content) < shard.bytes:
        return f"is cut off or altered: it has {len(content):,} of {shard.bytes:,} bytes"
    return None if hashlib.sha256(content).hexdigest() == shard.sha256 else "is altered: its checksum differs"
