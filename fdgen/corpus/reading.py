"""Streaming the rows of a dataset."""

import contextlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from fdgen.corpus.columns import FLOW_COLUMNS, Layout
from fdgen.corpus.format.parquet.row_groups import MALFORMED, row_groups
from fdgen.corpus.manifest import Manifest, Shard, load_manifest, shard_fault, split_names
from fdgen.corpus.manifest_format_records import jobs_of
from fdgen.corpus.reading_reading_filters import RowFilter, checked_expression
from fdgen.corpus.row import Row, row_from, table_values
from fdgen.errors import DatasetError, InputError, brief, suggest
from fdgen.generators.cell import Cell
from fdgen.support.folders import Folder
from fdgen.support.reading import FilePath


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
        """Those of all shards, for a selection without a filter. Each is checked as if its rows were read."""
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

    return Selection(
        folder=folder,
        manifest=manifest,
        layout=layout,
        shards=shards,
        columns=selected_columns(layout, graphs_only=graphs_only),
        expression=expression,
        predicate=predicate,
    )


def selected_columns(layout: Layout, *, graphs_only: bool) -> list[str]:
    left_out = FLOW_COLUMNS if graphs_only else ()
    return [name for name in layout.schema.names if name not in left_out]
