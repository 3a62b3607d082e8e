"""Finding single rows of a dataset without decoding the others."""

import itertools
from collections.abc import Iterator

from fdgen.corpus.manifest import Shard, load_manifest
from fdgen.corpus.planning import stored_config
from fdgen.corpus.reading import read, select
from fdgen.corpus.rows import Row
from fdgen.decoding import FilePath
from fdgen.errors import DatasetError, InputError, brief
from fdgen.files import Folder
from fdgen.generators.cell import Cell
from fdgen.generators.rows import row_id
from fdgen.model.graph import OpenGraph


def first_rows(folder: Folder, per_cell: int) -> Iterator[tuple[Cell, str, list[Shard]]]:
    """The cell and id of each cell's first rows, and the shards of which one holds it."""
    manifest = load_manifest(folder)
    config, shards = stored_config(manifest), manifest.shards_by_task()
    for task in manifest.tasks():
        cell = config.portions[task.block].cell
        for number in range(task.start, min(task.stop, per_cell)):
            yield cell, row_id(cell, config.seed, number), shards.get(task.number, [])


def graph_in(folder: Folder, shards: list[Shard], identity: str) -> OpenGraph:
    selection = select(folder.location, None, {"id": identity}, graphs_only=True)
    for row in itertools.chain.from_iterable(map(selection.rows, shards)):
        return row.graph
    raise DatasetError(f"{folder} lacks the row {identity}; run `fdgen verify`")


def row_at(path: FilePath, split: str | None, place: str) -> Row:
    """The row with this id, or at this position from 0 in the order of `read`."""
    if not (place.isascii() and place.isdigit() and len(place) < 20):
        for row in read(path, split, {"id": place}):
            return row
        raise InputError(f"{Folder(path)} has no row with the id {brief(place)}")
    selection, index = select(path, split, None, graphs_only=False), int(place)
    for shard in selection.shards:
        if index < shard.rows:
            return next(itertools.islice(selection.rows(shard), index, None))
        index -= shard.rows
    raise InputError(f"--row must be below the number of rows, {int(place) - index:,}, got {place}")
