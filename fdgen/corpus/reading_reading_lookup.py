"""Finding single rows of a dataset without decoding the others."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import pyarrow.compute as pc

from fdgen.algebra.fields_fields_arguments import checked_count
from fdgen.corpus.columns_format_values import Values
from fdgen.corpus.manifest_format_records import jobs_of
from fdgen.corpus.reading import Selection, read, select
from fdgen.corpus.row import Row
from fdgen.errors import DatasetError, InputError, brief
from fdgen.generators.cell import Cell
from fdgen.generators.rows import row_id
from fdgen.model.graph import Graph
from fdgen.support.folders import Folder
from fdgen.support.reading import FilePath

# An id has more characters than this, so even one that happens to have only digits is not taken for a position.
_MOST_DIGITS_OF_POSITION = 19


class ListedRow(NamedTuple):
    """A stored row whose graph is read only on demand."""

    cell: Values  # The parameters of its cell. An imported row has no cell, and gives its own columns.
    id: str
    load_graph: Callable[[], Graph]


def first_rows(folder: Folder, per_cell: int) -> Iterator[ListedRow]:
    """The first `per_cell` rows of each cell; or every row, if the dataset holds imported graphs."""
    whole_dataset = select(folder.location, graphs_only=True)
    manifest = whole_dataset.manifest
    shards_by_task = manifest.shards_by_task()
    listed: Counter[Cell] = Counter()
    for job in jobs_of(folder, manifest):
        of_task = replace(whole_dataset, shards=shards_by_task.get(job.task.number, []))
        if job.cell is None:
            for row in of_task.all_rows():
                yield _listed_row(of_task, row.columns, row.id)
        elif manifest.merged:  # It may lack some of the cell's rows.
            for row in itertools.islice(of_task.all_rows(), per_cell - listed[job.cell]):
                listed[job.cell] += 1
                yield _listed_row(of_task, vars(job.cell), row.id)
        else:
            # The id of a generated row follows from its number, so no shard is read here.
            for number in range(job.task.start, min(job.task.stop, per_cell)):
                yield _listed_row(of_task, vars(job.cell), row_id(job.cell, job.seed, number))


def _listed_row(selection: Selection, cell: Values, identity: str) -> ListedRow:
    return ListedRow(cell, identity, load_graph=partial(_graph_with_id, selection, identity))


def _graph_with_id(selection: Selection, identity: str) -> Graph:
    narrowed = replace(selection, expression=pc.field("id") == identity)
    row = next(narrowed.all_rows(), None)
    if row is None:
        raise DatasetError(f"{selection.folder} lacks the row {identity}; run `fdgen verify`")
    return row.graph


def row_at(path: FilePath, split: str | None, place: int | str) -> Row:
    """The row whose id is `place`; or, if that is a number, the row at that position from 0 in the order of `read`."""
    if not isinstance(place, str):
        return _row_at_position(path, split, checked_count(place, "row"))
    is_position = place.isascii() and place.isdigit() and len(place) <= _MOST_DIGITS_OF_POSITION
    if is_position:
        return _row_at_position(path, split, int(place))
    row = next(read(path, split, filter={"id": place}), None)
    if row is None:
        raise InputError(f"{Folder(path)} has no row with the id {brief(place)}")
    return row


def _row_at_position(path: FilePath, split: str | None, position: int) -> Row:
    selection = select(path, split, graphs_only=False)
    rows_before = 0
    for shard in selection.shards:
        if position < rows_before + shard.rows:
            from_position = itertools.islice(selection.rows(shard), position - rows_before, None)
            return next(from_position)
        rows_before += shard.rows
    raise InputError(f"a row's position must be below the number of rows, {rows_before:,}, got {position}")
