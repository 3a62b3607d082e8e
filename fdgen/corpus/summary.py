"""What a dataset holds, from its manifest alone. `fdgen info` prints it, and the card shows the same tables."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

from fdgen.config import Portion
from fdgen.corpus.columns import IMPORTED
from fdgen.corpus.manifest import Manifest, load_manifest, saved_records, stored_config
from fdgen.generators.cell import Cell
from fdgen.support.folders import Folder
from fdgen.support.reading import FilePath
from fdgen.support.text import Table, counted, human_bytes, printable

_MOST_CELLS_SHOWN = 60
_CELL_HEADER = ["family", "knobs", "d", "n", "|I|", "|O|", "rows"]
# The parameters of a cell that have a column of their own. All others share the column of knobs.
_MAIN_KEYS = ("family", "d", "n", "n_inputs", "n_outputs")


@dataclass(frozen=True)
class DatasetInfo:
    """What a dataset holds. Its `str` is the text that `fdgen info` prints.

    `describe_dataset`, `generate_dataset` and `write_dataset` return one.

    Attributes
    ----------
    path : str
        The dataset's folder or URL.
    name : str
        The name that its config gives it, which may be empty.
    format_version : int
        The version of the dataset format.
    features : tuple of str
        The optional groups of columns that it has, among "pauli", "imported", "edges", "fallback" and
        "angles".
    complete : bool
        Whether it is finished.
    rows : int
        The number of rows that it has when it is finished.
    rows_with_flow : int
        The number of rows with flow in the shards that the manifest lists.
    bytes : int
        The total size of those shards.
    splits : dict of str to int
        The number of rows that those shards hold for each split.
    cells : list of dict
        The config's block for each cell, with its `count`. A cell is a set of rows with the same parameters.
    written : int
        The number of rows made by the call that returned this.
    left_out : tuple of str
        For each bad file that the call skipped, the reason why it was refused.
    _text : str
        Private. Use `str` to get it.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": [6, 8], "io": [[1, 1]], "count": 2}]}
    >>> info = fdgen.generate_dataset(config, "corpus")
    >>> info.rows, info.written, info.splits
    (4, 4, {'train': 4})
    >>> [cell["n"] for cell in info.cells]
    [6, 8]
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
    # The keys of a block, and so the types of its values, depend on its family.
    cells: list[dict[str, Any]] = field(repr=False)
    written: int = field(compare=False)
    _text: str = field(repr=False, compare=False)
    left_out: tuple[str, ...] = field(default=(), repr=False, compare=False)

    def __str__(self) -> str:
        return self._text


def describe_dataset(path: FilePath) -> DatasetInfo:
    """Say what a dataset holds, whether it is finished or not, without reading a shard.

    Parameters
    ----------
    path : str or path-like
        The dataset's folder, or its URL.

    Returns
    -------
    DatasetInfo
        Its sizes, splits and cells. Printing it gives the text of `fdgen info`.

    Raises
    ------
    InputError
        If there is no dataset at `path`, or its format is newer than this fdgen.
    DatasetError
        If its manifest is damaged.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 8, "io": [[1, 1]], "count": 4, "no_flow": 0.5}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> info = fdgen.describe_dataset("corpus")
    >>> info.complete, info.rows, info.rows_with_flow
    (True, 4, 2)
    """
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
        cells=[portion.as_block() for portion in held_portions(manifest)],
        written=written,
        _text=_description(folder, manifest),
    )


def held_portions(manifest: Manifest) -> list[Portion]:
    """Each cell that has rows in the dataset, with their number."""
    if not manifest.merged:
        return stored_config(manifest).portions
    shards_by_task = manifest.shards_by_task()
    portions = []
    for origin, tasks in manifest.tasks():
        rows: Counter[int] = Counter()
        for task in tasks:
            rows[task.block] += sum(shard.rows for shard in shards_by_task.get(task.number, []))
        for block, portion in enumerate(stored_config(origin).portions):
            if rows[block] > 0:
                portions.append(replace(portion, count=rows[block]))
    return portions


# As text


def _description(folder: Folder, manifest: Manifest) -> str:
    paragraphs = [_heading(folder, manifest)]
    if manifest.complete:
        paragraphs.append(split_table(manifest).plain())
    else:
        written = counted(_rows_written(folder, manifest), "row")
        paragraphs.append(
            f"This dataset is unfinished: {written} written. Run `{manifest.command}` again to complete it."
        )
    paragraphs.append(cell_table(manifest, _MOST_CELLS_SHOWN).plain())
    return "\n\n".join(paragraphs)


def _heading(folder: Folder, manifest: Manifest) -> str:
    config = stored_config(manifest)
    details = f"format {manifest.format_version}"
    if manifest.features:
        details += " with " + " and ".join(manifest.features)
    if manifest.merged:
        details += f", merged from {counted(len(manifest.merged), 'dataset')}"
    elif manifest.is_generated:
        details += f", generator {manifest.generator_version}, seed {config.seed}"
    name = printable(config.card["name"] or folder)
    return f"{name}: {counted(manifest.planned_rows, 'row')} ({details})"


def _rows_written(folder: Folder, manifest: Manifest) -> int:
    """How many rows an unfinished dataset has so far. Its manifest lists some shards, and its tasks' records others."""
    # A shard may be listed in both places, and must count once.
    rows_by_path = {shard.path: shard.rows for shard in manifest.shards}
    for record in saved_records(folder):
        rows_by_path.update({shard.path: shard.rows for shard in record.shards})
    present = set(folder.list("data"))
    return sum(rows for path, rows in rows_by_path.items() if path in present)


def split_table(manifest: Manifest) -> Table:
    lines = []
    for split, count in manifest.split_rows().items():
        shards = [shard for shard in manifest.shards if shard.split == split]
        with_flow = sum(shard.rows_with_flow for shard in shards)
        size = sum(shard.bytes for shard in shards)
        lines.append([split, f"{count:,}", f"{with_flow:,}", f"{len(shards):,}", human_bytes(size)])
    return Table(["split", "rows", "with flow", "shards", "size"], lines)


def cell_table(manifest: Manifest, most: int) -> Table:
    """A table with a line for each of the first `most` cells. Imported graphs share one line."""
    portions = held_portions(manifest)
    lines = []
    imports = [origin.imported for origin in manifest.origins if origin.imported]
    imported_rows = manifest.planned_rows - sum(portion.count for portion in portions)
    if imports and imported_rows:
        dimensions = ", ".join(str(d) for d in sorted({d for each in imports for d in each.d})[:most])
        sizes = f"{min(each.least_n for each in imports)} to {max(each.largest_n for each in imports)}"
        if any(origin.filters for origin in manifest.origins):  # A filter may have left fewer.
            dimensions = f"among {dimensions}"
            sizes = f"within {sizes}"
        lines.append([IMPORTED, "", dimensions, sizes, "any", "any", f"{imported_rows:,}"])
    for portion in portions[:most]:
        lines.append(_cell_line(portion.cell, portion.count))
    if len(portions) > most:
        blanks = [""] * (len(_CELL_HEADER) - 1)
        lines.append([f"and {len(portions) - most:,} more", *blanks])
    return Table(_CELL_HEADER, lines, text_columns=2)


def _cell_line(cell: Cell, count: int) -> list[str]:
    knobs = {key: f"{key}={value}" for key, value in cell.parameters.items() if key not in _MAIN_KEYS}
    if cell.x_like_limit is not None:
        knobs["x_like"] = f"x_like<{cell.x_like_limit}" if cell.x_like_limit > 0 else "x_like=0.0"
    if cell.angles:
        knobs["angles"] = f"angles={cell.angles}"
    sizes = [str(size) for size in (cell.d, cell.n, cell.n_inputs, cell.n_outputs)]
    return [cell.family, " ".join(knobs.values()), *sizes, f"{count:,}"]
