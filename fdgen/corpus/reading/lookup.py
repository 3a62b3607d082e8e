"""Finding single rows of a dataset without decoding the others."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import pyarrow.compute as pc

from fdgen.corpus.format.manifest import load_manifest, stored_config
from fdgen.corpus.format.rows import Row
from fdgen.corpus.reading.streaming import Selection, read, select
from fdgen.errors import DatasetError, InputError, brief
from fdgen.generators.cell import Cell
from fdgen.generators.rows import row_id
from fdgen.model.graph import OpenGraph
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder


def first_rows(folder: Folder, per_cell: int) -> Iterator[tuple[Cell, str, Callable[[], OpenGraph]]]:
    """The cell and id of each cell's first rows, and a function that reads the graph."""
    manifest, everything = load_manifest(folder), select(folder.location, None, None, graphs_only=True)
    config, shards = stored_config(manifest), manifest.shards_by_task()
    for task in manifest.tasks():
        cell, selection = config.portions[task.block].cell, replace(everything, shards=shards.get(task.number, []))
        for number in range(task.start, min(task.stop, per_cell)):
            identity = row_id(cell, config.seed, number)
            yield cell, identity, partial(_graph_in, selection, identity)


def _graph_in(selection: Selection, identity: str) -> OpenGraph:
    one_row = replace(selection, expression=pc.field("id") == identity)
    for row in itertools.chain.from_iterable(map(one_row.rows, selection.shards)):
        return row.graph
    raise DatasetError(f"{selection.folder} lacks the row {identity}; run `fdgen verify`")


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
