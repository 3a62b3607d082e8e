"""Streaming the rows of a dataset."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow.compute as pc

from fdgen.corpus.format.columns import FLOW_COLUMNS, Layout
from fdgen.corpus.format.manifest import Shard, load_manifest, shard_fault, split_names
from fdgen.corpus.format.parquet.row_groups import MALFORMED, row_groups
from fdgen.corpus.format.rows import Row, row_from, table_values
from fdgen.corpus.reading.filters import RowFilter, checked_expression
from fdgen.errors import DatasetError, InputError, brief, suggest
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder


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
    """The checked arguments of `read`, from which any shard can be read alone.

    The dataset of `pyg_dataset` holds one, so users' pickles name this class and its fields.
    """

    folder: Folder
    layout: Layout
    repair: str  # The advice that goes with a damaged shard.
    shards: list[Shard]
    columns: list[str]
    expression: pc.Expression | None  # A filter on the columns, which runs before any Row is made.
    predicate: Callable[[Row], bool] | None  # A filter on finished Rows.

    def all_rows(self) -> Iterator[Row]:
        for shard in self.shards:
            yield from self.rows(shard)

    def rows(self, shard: Shard) -> Iterator[Row]:
        """The selected rows of one shard. It is fetched and its checksum is tested at once, but decoded lazily."""
        content = self.folder.read(shard.path)
        fault = shard_fault(shard, content)
        if fault is not None:
            raise DatasetError(f"{self.folder}: {shard.path} {fault}; {self.repair}")
        assert content is not None  # A missing shard is a fault.
        rows = self._decode(shard, content)
        if self.predicate is None:
            return rows
        # The user's function runs outside `_decode`, so that its own errors are not taken for damage.
        return filter(self.predicate, rows)

    def _decode(self, shard: Shard, content: bytes) -> Iterator[Row]:
        split = shard.split
        try:
            for table in row_groups(content, self.columns, self.expression):
                for values in table_values(table):
                    yield row_from(values, split, self.layout)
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
        layout=layout,
        repair=manifest.repair,
        shards=shards,
        columns=selected_columns(layout, graphs_only=graphs_only),
        expression=expression,
        predicate=predicate,
    )


def selected_columns(layout: Layout, *, graphs_only: bool) -> list[str]:
    left_out = FLOW_COLUMNS if graphs_only else ()
    return [name for name in layout.schema.names if name not in left_out]
