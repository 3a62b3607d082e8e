"""Streaming the rows of a dataset."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fdgen.corpus.format.columns import FLOW_COLUMNS, Layout
from fdgen.corpus.format.encoding import ROW_GROUP_BYTES
from fdgen.corpus.format.manifest import Shard, load_manifest, shard_fault, split_names
from fdgen.corpus.format.rows import Row, row_from, table_values
from fdgen.errors import DatasetError, InputError, brief, suggest
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.parquet import open_parquet

RowFilter: TypeAlias = Mapping[str, Any] | Callable[[Row], bool] | pc.Expression | None


def read(
    path: FilePath, split: str | None = None, filter: RowFilter = None, graphs_only: bool = False
) -> Iterator[Row]:
    """The rows of a dataset in a folder or at a URL, with one shard in memory at a time.

    `filter` is {column: value or list of values}, a pyarrow expression on the columns that are not
    lists, or a function of a Row. `graphs_only` skips C and NC, which are two thirds of the data.
    An unfinished dataset, or a shard whose checksum is wrong, raises DatasetError.
    """
    selection = select(path, split, filter, graphs_only)
    return (row for shard in selection.shards for row in selection.rows(shard))


@dataclass(frozen=True)
class Selection:
    """Checked arguments of `read`, from which any shard can be read alone."""

    folder: Folder
    layout: Layout
    repair: str
    shards: list[Shard]
    columns: list[str]
    expression: pc.Expression | None
    predicate: Callable[[Row], bool] | None

    def rows(self, shard: Shard) -> Iterator[Row]:
        content = self.folder.read(shard.path)
        if fault := shard_fault(shard, content):
            raise DatasetError(f"{self.folder}: {shard.path} {fault}; {self.repair}")
        return filter(self.predicate, self._decode(shard, content))

    def _decode(self, shard: Shard, content: bytes | None) -> Iterator[Row]:
        try:
            for table in row_groups(content or b"", self.columns, self.expression):
                yield from (row_from(values, shard.split, self.layout) for values in table_values(table))
        except MALFORMED as error:
            raise DatasetError(f"{self.folder}: {shard.path} is damaged: {error}") from None


# What pyarrow, numpy and OpenGraph raise on a file or row that does not have the format's shape.
MALFORMED = (pa.ArrowException, OSError, ValueError, TypeError, KeyError, AttributeError)


def row_groups(content: bytes, columns: list[str] | None = None, expression: Any = None) -> Iterator[pa.Table]:
    """A group's matrices are decoded only if the expression keeps one of its rows."""
    file = open_parquet(content)
    scalars = [field.name for field in file.schema_arrow if not pa.types.is_list(field.type)]
    for group in range(file.num_row_groups):
        if expression is None:
            yield _read_group(file, group, columns)
        elif (kept := file.read_row_group(group, scalars, use_threads=False).filter(expression)).num_rows:
            table = _read_group(file, group, columns)
            yield table if kept.num_rows == table.num_rows else table.filter(expression)


def _read_group(file: pq.ParquetFile, group: int, columns: list[str] | None) -> pa.Table:
    """Decoding takes over ten bytes an entry, so a huge row is read a column at a time."""
    if file.metadata.row_group(group).num_rows > 1:
        return file.read_row_group(group, columns, use_threads=False)
    arrays = {}
    for name in columns or file.schema_arrow.names:
        arrays[name] = file.read_row_group(group, [name], use_threads=False)[name]
        if arrays[name].nbytes > ROW_GROUP_BYTES:
            pa.default_memory_pool().release_unused()
    return pa.table(arrays)


def select(path: FilePath, split: str | None, row_filter: RowFilter, graphs_only: bool) -> Selection:
    folder = Folder(path)
    manifest = load_manifest(folder)
    layout, splits = manifest.layout, split_names(manifest)
    if split is not None and split not in splits:
        raise InputError(f"{folder} has no split {brief(split)}; {suggest(split, splits)}")
    shards = [shard for shard in manifest.shards if split in (None, shard.split)]
    columns = [name for name in layout.schema.names if not (graphs_only and name in FLOW_COLUMNS)]
    if callable(row_filter):
        return Selection(folder, layout, manifest.repair, shards, columns, None, row_filter)
    return Selection(folder, layout, manifest.repair, shards, columns, _expression(row_filter, layout), None)


def _expression(row_filter: Any, layout: Layout) -> pc.Expression | None:
    if row_filter is None:
        return None
    if not isinstance(row_filter, Mapping | pc.Expression):
        raise InputError(f"filter must be a dict, a pyarrow expression or a function, got {brief(row_filter)}")
    try:
        expression = _all_of(row_filter, layout) if isinstance(row_filter, Mapping) else row_filter
        layout.schema.empty_table().select(layout.scalars).filter(expression)
    except (pa.ArrowException, TypeError, OverflowError) as error:
        raise InputError(f"filter does not fit the columns: {str(error).splitlines()[0]}") from None
    return expression


def _all_of(wanted: Mapping[str, Any], layout: Layout) -> pc.Expression:
    expression, schema = pc.scalar(True), layout.schema
    for name, given in wanted.items():
        if name not in layout.scalars:
            raise InputError(f"cannot filter on {brief(name)}; {suggest(name, layout.scalars)}")
        values = list(given) if isinstance(given, list | tuple | set | range) else [given]
        expression &= pc.field(name).isin(pa.array(values, schema.field(name).type))
    return expression
