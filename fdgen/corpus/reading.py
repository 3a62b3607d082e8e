"""Reading the rows of a dataset in their stored order, and finding single rows without decoding the others.

`select` checks the arguments of `read` against the manifest, and gives a `Selection`. Every reader of stored rows goes
through one, which tests each shard's checksum and names the shard in any error about damage.
"""

import contextlib
import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from fdgen.algebra.fields import checked_count
from fdgen.corpus.columns import FLOW_COLUMNS, Layout, Values
from fdgen.corpus.manifest import Manifest, Shard, jobs_of, load_manifest, shard_fault, split_names
from fdgen.corpus.row import Row, row_from, table_values
from fdgen.corpus.shards import MALFORMED, row_groups
from fdgen.errors import DatasetError, InputError, brief, suggest
from fdgen.generators.cell import Cell
from fdgen.generators.rows import row_id
from fdgen.support.folders import Folder
from fdgen.support.reading import FilePath

RowFilter: TypeAlias = Mapping[str, object] | Callable[[Row], bool] | pc.Expression | None

# An id has more characters than this, so even one that happens to have only digits is not taken for a position.
_MOST_DIGITS_OF_POSITION = 19


def read(
    path: FilePath, split: str | None = None, filter: RowFilter = None, graphs_only: bool = False
) -> Iterator[Row]:
    """Read the rows of a dataset, with one shard in memory at a time.

    Parameters
    ----------
    path : str or path-like
        The dataset's folder, or its URL.
    split : str, optional
        The only split to read. By default all are read.
    filter : mapping, pyarrow.compute.Expression or callable, optional
        Which rows to keep: {column: value or list of values}, an expression, or a function that takes a `Row`
        and returns a bool. A mapping or an expression may name only the columns that are not lists.
    graphs_only : bool, default False
        Whether to skip C and NC, which are two thirds of the data. Each row's `flow` is then None.

    Yields
    ------
    Row
        The rows, in the order in which they are stored.

    Raises
    ------
    InputError
        If there is no dataset at `path`, it has no such split, or the filter does not fit its columns.
    DatasetError
        If the dataset is unfinished or its manifest is damaged. A shard that is missing, damaged or has the wrong
        checksum raises this only when the reading reaches it.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": [6, 8], "io": [[1, 1]], "count": 2}]}
    >>> info = fdgen.generate_dataset(config, "corpus")
    >>> for row in fdgen.read("corpus", "train", filter={"n": 8}):
    ...     print(row.graph.n, row.has_flow)
    8 True
    8 True
    """
    return select(path, split, filter, graphs_only=graphs_only).all_rows()


@dataclass(frozen=True)
class Selection:
    """The checked arguments of `read`, from which any shard can be read alone."""

    folder: Folder
    manifest: Manifest
    layout: Layout
    shards: list[Shard]
    columns: list[str]
    expression: pc.Expression | None  # A filter on the columns, which runs before any Row is made.
    predicate: Callable[[Row], bool] | None  # A filter on finished Rows.

    def cells_by_task(self) -> dict[int, Cell | None]:
        """Imported rows have no cell."""
        return {job.task.number: job.cell for job in jobs_of(self.folder, self.manifest)}

    def all_rows(self) -> Iterator[Row]:
        for shard in self.shards:
            yield from self.rows(shard)

    def rows(self, shard: Shard) -> Iterator[Row]:
        rows = (row for table in self._row_groups(shard) for row in self.rows_in(table, shard))
        # The user's function runs outside `_naming_damage`, so that its own errors are not taken for damage.
        return rows if self.predicate is None else filter(self.predicate, rows)

    def tables(self, shard: Shard, content: bytes | None = None) -> Iterator[pa.Table]:
        """The selected rows of a shard, a row group at a time. `content` is what `fetch` gave, if it was called."""
        for table in self._row_groups(shard, content):
            if self.predicate is None:
                yield table
            else:
                yield table.filter(pa.array([bool(self.predicate(row)) for row in self.rows_in(table, shard)]))

    def checked_tables(self) -> Iterator[pa.Table]:
        """The tables of all shards, for a selection without a filter. Each is checked as if its rows were read."""
        for shard in self.shards:
            rows = 0
            for table in self.tables(shard):
                rows += sum(1 for _ in self.rows_in(table, shard))
                yield table
            if rows != shard.rows:
                raise DatasetError(f"{self.folder}: {shard.path} has {rows:,} rows, not the manifest's {shard.rows:,}")

    def rows_in(self, table: pa.Table, shard: Shard) -> Iterator[Row]:
        """All rows of a table that came from this shard."""
        split = shard.split
        with self._naming_damage(shard):
            for values in table_values(table):
                yield row_from(values, split, self.layout)

    def fetch(self, shard: Shard) -> bytes:
        """The content of a shard, once its checksum has been tested."""
        content = self.folder.read(shard.path)
        fault = shard_fault(shard, content)
        if fault is not None:
            raise DatasetError(f"{self.folder}: {shard.path} {fault}; {self.manifest.repair}")
        assert content is not None  # A missing shard is a fault.
        return content

    def _row_groups(self, shard: Shard, content: bytes | None = None) -> Iterator[pa.Table]:
        content = content or self.fetch(shard)
        with self._naming_damage(shard):
            yield from row_groups(content, self.columns, self.expression)

    @contextlib.contextmanager
    def _naming_damage(self, shard: Shard) -> Iterator[None]:
        try:
            yield
        except (DatasetError, *MALFORMED) as error:
            raise DatasetError(f"{self.folder}: {shard.path} is damaged: {error}") from None


def select(path: FilePath, split: str | None = None, row_filter: RowFilter = None, *, graphs_only: bool) -> Selection:
    """Check the arguments of `read` against the manifest. No shard is read."""
    folder = Folder(path)
    manifest = load_manifest(folder)
    layout = manifest.layout

    splits = split_names(manifest)
    shards = manifest.shards
    if split is not None:
        if split not in splits:
            raise InputError(f"{folder} has no split {brief(split)}; {suggest(split, splits)}")
        shards = [shard for shard in shards if shard.split == split]

    expression = None
    predicate = None
    if callable(row_filter):
        predicate = row_filter
    elif row_filter is not None:
        expression = checked_expression(row_filter, layout)

    left_out = FLOW_COLUMNS if graphs_only else ()
    return Selection(
        folder=folder,
        manifest=manifest,
        layout=layout,
        shards=shards,
        columns=[name for name in layout.schema.names if name not in left_out],
        expression=expression,
        predicate=predicate,
    )


# Filters


def checked_expression(row_filter: object, layout: Layout) -> pc.Expression:
    """The expression for a filter that is a mapping or an expression. Anything else is refused."""
    if not isinstance(row_filter, Mapping | pc.Expression):
        raise InputError(f"filter must be a dict, a pyarrow expression or a function, got {brief(row_filter)}")
    try:
        expression = _all_of(row_filter, layout) if isinstance(row_filter, Mapping) else row_filter
        # A trial on an empty table finds a wrong column or type before any shard is read.
        no_rows = layout.schema.empty_table().select(layout.scalars)
        no_rows.filter(expression)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        cause = str(error).splitlines()[0]
        raise InputError(f"filter does not fit the columns: {cause}") from None
    return expression


def _all_of(wanted: Mapping[str, object], layout: Layout) -> pc.Expression:
    """The condition that each named column has the value given for it, or one of the values given."""
    expression = pc.scalar(True)
    for name, given in wanted.items():
        if name not in layout.scalars:
            raise InputError(f"cannot filter on {brief(name)}; {suggest(name, layout.scalars)}")
        values = list(given) if isinstance(given, list | tuple | set | range) else [given]
        allowed = pa.array(values, layout.schema.field(name).type)
        if allowed.to_pylist() != values:  # Arrow rounds a fraction down, and the filter would keep other rows.
            raise TypeError(f"{name} holds {allowed.type}, got {brief(given)}")
        expression &= pc.field(name).isin(allowed)
    return expression


def filter_in_words(row_filter: RowFilter) -> str:
    """A checked filter, as a card gives it."""
    if row_filter is None:
        return "none"
    if isinstance(row_filter, Mapping):
        return ", ".join(f"{name} = {given}" for name, given in row_filter.items())
    if isinstance(row_filter, pc.Expression):
        return str(row_filter)
    return f"the Python function {getattr(row_filter, '__name__', type(row_filter).__name__)}"


# Single rows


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


class ListedRow(NamedTuple):
    """A stored row that is read only on demand."""

    cell: Values  # The parameters of its cell. An imported row has no cell, and gives its own columns.
    id: str
    load: Callable[[], Row]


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
    return ListedRow(cell, identity, load=partial(_row_with_id, selection, identity))


def _row_with_id(selection: Selection, identity: str) -> Row:
    narrowed = replace(selection, expression=pc.field("id") == identity)
    row = next(narrowed.all_rows(), None)
    if row is None:
        raise DatasetError(f"{selection.folder} lacks the row {identity}; run `fdgen verify`")
    return row
