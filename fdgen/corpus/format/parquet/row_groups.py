"""Decoding a shard one row group at a time. A row group is the part of a Parquet file that can be decoded alone."""

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fdgen.corpus.format.encoding import ROW_GROUP_BYTES
from fdgen.support.parquet import open_parquet

# What pyarrow, numpy and OpenGraph raise on a file or row that does not have the format's shape.
MALFORMED = (pa.ArrowException, OSError, ValueError, TypeError, KeyError, AttributeError)


def row_groups(
    content: bytes, columns: list[str] | None = None, expression: pc.Expression | None = None
) -> Iterator[pa.Table]:
    """Each row group of a shard, with only these columns, and only the rows that the expression keeps.

    None stands for all columns, or all rows. A group's matrices are decoded only if one of its rows is kept.
    """
    file = open_parquet(content)
    scalars = [field.name for field in file.schema_arrow if not pa.types.is_list(field.type)]
    for group in range(file.num_row_groups):
        if expression is None:
            yield _read_group(file, group, columns)
            continue
        kept = file.read_row_group(group, scalars, use_threads=False).filter(expression)
        if kept.num_rows == 0:
            continue
        table = _read_group(file, group, columns)
        if kept.num_rows == table.num_rows:
            yield table
        else:
            yield table.filter(expression)


def _read_group(file: pq.ParquetFile, group: int, columns: list[str] | None) -> pa.Table:
    if file.metadata.row_group(group).num_rows > 1:
        return file.read_row_group(group, columns, use_threads=False)
    # A row that has a group to itself may be huge. Decoding takes over ten bytes of working memory
    # for each entry, so such a row is read a column at a time, and that memory is given back in between.
    if columns is None:
        columns = file.schema_arrow.names
    arrays = {}
    for name in columns:
        arrays[name] = file.read_row_group(group, [name], use_threads=False)[name]
        if arrays[name].nbytes > ROW_GROUP_BYTES:
            pa.default_memory_pool().release_unused()
    return pa.table(arrays)
