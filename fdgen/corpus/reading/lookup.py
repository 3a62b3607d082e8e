"""Finding single rows of a dataset without decoding the others."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import pyarrow.compute as pc

from fdgen.corpus.format.manifest import load_manifest
from fdgen.corpus.format.records import jobs_of
from fdgen.corpus.format.rows import Row
from fdgen.corpus.format.values import Values
from fdgen.corpus.reading.streaming import Selection, read, select
from fdgen.errors import DatasetError, InputError, brief
from fdgen.generators.rows import row_id
from fdgen.model.graph import Graph, any_graph
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder


def first_rows(folder: Folder, per_cell: int) -> Iterator[tuple[Values, str, Callable[[], Graph]]]:
    """The cell and id of each cell's first rows, and a function that reads the graph. All imported rows count."""
    manifest, everything = load_manifest(folder), select(folder.location, None, None, graphs_only=True)
    shards = manifest.shards_by_task()
    for job in jobs_of(folder, manifest):
        selection = replace(everything, shards=shards.get(job.task.number, []))
        if job.cell:
            identities = (row_id(job.cell, job.seed, n) for n in range(job.task.start, min(job.task.stop, per_cell)))
            rows = [(vars(job.cell), identity) for identity in identities]
        else:
            rows = [(row.columns, row.id) for shard in selection.shards for row in selection.rows(shard)]
        yield from ((cell, identity, partial(_graph_in, selection, identity)) for cell, identity in rows)


def _graph_in(selection: Selection, identity: str) -> Graph:
    one_row = replace(selection, expression=pc.field("id") == identity)
    for row in itertools.chain.from_iterable(map(one_row.rows, selection.shards)):
        return any_graph(row.graph)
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
