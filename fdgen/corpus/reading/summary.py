"""What a dataset holds, from its manifest alone."""

from dataclasses import dataclass, field
from typing import Any

from fdgen.corpus.format.manifest import Manifest, load_manifest, stored_config
from fdgen.corpus.format.records import load_record
from fdgen.corpus.format.values import IMPORTED
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.tables import Table
from fdgen.support.text import counted, human_bytes, printable

_MOST_CELLS_SHOWN = 60
_MAIN_KEYS = ("family", "d", "n", "n_inputs", "n_outputs")


@dataclass(frozen=True)
class DatasetInfo:
    """What `fdgen info` prints, which is also its `str`.

    `splits` gives the rows of each. `cells` has the config's block for each cell, with its `count`.
    `written` is the number of rows made by the call that returned this.
    """

    path: str
    name: str
    format_version: int
    features: tuple[str, ...]
    complete: bool
    rows: int
    rows_with_flow: int
    bytes: int
    splits: dict[str, int]
    cells: list[dict[str, Any]] = field(repr=False)
    written: int = field(compare=False)
    _text: str = field(repr=False, compare=False)

    def __str__(self) -> str:
        return self._text


def describe_dataset(path: FilePath) -> DatasetInfo:
    """What a dataset holds, finished or not, without reading a shard."""
    folder = Folder(path)
    return dataset_info(folder, load_manifest(folder, allow_unfinished=True))


def dataset_info(folder: Folder, manifest: Manifest, written: int = 0) -> DatasetInfo:
    return DatasetInfo(
        path=str(folder),
        name=manifest.config.get("name", ""),
        format_version=manifest.format_version,
        features=tuple(manifest.features),
        complete=manifest.complete,
        rows=manifest.planned_rows,
        rows_with_flow=sum(shard.rows_with_flow for shard in manifest.shards),
        bytes=sum(shard.bytes for shard in manifest.shards),
        splits=manifest.split_rows(),
        cells=manifest.config["data"],
        written=written,
        _text=_describe(folder, manifest),
    )


def split_table(manifest: Manifest) -> Table:
    rows = []
    for split, count in manifest.split_rows().items():
        shards = [shard for shard in manifest.shards if shard.split == split]
        with_flow, size = sum(shard.rows_with_flow for shard in shards), sum(shard.bytes for shard in shards)
        rows.append([split, f"{count:,}", f"{with_flow:,}", f"{len(shards):,}", human_bytes(size)])
    return Table(["split", "rows", "with flow", "shards", "size"], rows)


def cell_table(manifest: Manifest, most: int) -> Table:
    portions, rows = stored_config(manifest).portions, []
    if own := manifest.imported:
        sizes = [", ".join(map(str, own.d[:most])), f"{own.least_n} to {own.largest_n}", "any", "any"]
        rows.append([IMPORTED, "", *sizes, f"{manifest.planned_rows:,}"])
    for portion in portions[:most]:
        family, *sizes = (str(portion.cell.parameters[key]) for key in _MAIN_KEYS)
        others = [f"{key}={value}" for key, value in portion.cell.parameters.items() if key not in _MAIN_KEYS]
        rows.append([family, " ".join(others), *sizes, f"{portion.count:,}"])
    if len(portions) > most:
        rows.append([f"and {len(portions) - most:,} more", *[""] * 6])
    return Table(["family", "knobs", "d", "n", "|I|", "|O|", "rows"], rows, 2)


def _describe(folder: Folder, manifest: Manifest) -> str:
    config = stored_config(manifest)
    versions = " with ".join([f"format {manifest.format_version}", *filter(None, [" and ".join(manifest.features)])])
    versions += "" if manifest.imported else f", generator {manifest.generator_version}, seed {config.seed}"
    heading = f"{printable(config.card['name'] or folder)}: {counted(manifest.planned_rows, 'row')} ({versions})"
    state = split_table(manifest).plain() if manifest.complete else _progress(folder, manifest)
    return "\n\n".join([heading, state, cell_table(manifest, _MOST_CELLS_SHOWN).plain()])


def _progress(folder: Folder, manifest: Manifest) -> str:
    records = (load_record(folder, path) for path in folder.work_files() if path.endswith(".json"))
    shards = manifest.shards + [shard for record in records if record for shard in record.shards]
    present = set(folder.list("data"))
    written = sum({shard.path: shard.rows for shard in shards if shard.path in present}.values())
    return (
        f"This dataset is unfinished: {counted(written, 'row')} written. Run `{manifest.command}` again to complete it."
    )
