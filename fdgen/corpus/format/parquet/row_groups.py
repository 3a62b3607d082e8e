"""Decoding a shard one row group at a time."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fdgen.corpus.columns import MATRICES
from fdgen.corpus.format.parquet.long_lists import long_list
from fdgen.corpus.format.parquet.numbers import Definition
from fdgen.model.weights import MAX_VERTICES
from fdgen.support import compiling
from fdgen.support.parquet import open_parquet

# What pyarrow, numpy and OpenGraph raise on a file or row that does not have the format's shape.
MALFORMED = (pa.ArrowException, OSError, ValueError, TypeError, KeyError, AttributeError)

# From this many entries on, the memory and the time that pyarrow takes for a list are worth a kernel's compiling.
_LONG_LIST = 2**22
_MATRIX_TYPES = (pa.list_(pa.uint8()), pa.list_(pa.uint16()))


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
            yield _read_group(content, file, group, columns)
            continue
        kept = file.read_row_group(group, scalars, use_threads=False).filter(expression)
        if kept.num_rows == 0:
            continue
        table = _read_group(content, file, group, columns)
        if kept.num_rows == table.num_rows:
            yield table
        else:
            yield table.filter(expression)


def _read_group(content: bytes, file: pq.ParquetFile, group: int, columns: list[str] | None) -> pa.Table:
    if file.metadata.row_group(group).num_rows > 1:
        return file.read_row_group(group, columns, use_threads=False)
    # A row that has a group to itself may be huge, so it is read a column at a time.
    arrays = {}
    for name in file.schema_arrow.names if columns is None else columns:
        arrays[name] = _long_matrix(content, file, group, name) or _column_by_pyarrow(file, group, name)
    return pa.table(arrays)


def _column_by_pyarrow(file: pq.ParquetFile, group: int, name: str) -> pa.ChunkedArray:
    column = file.read_row_group(group, [name], use_threads=False)[name]
    if column.nbytes > _LONG_LIST:
        pa.default_memory_pool().release_unused()  # Decoding has taken over ten bytes for each entry.
    return column


def _long_matrix(content: bytes, file: pq.ParquetFile, group: int, name: str) -> pa.ListArray | None:
    """The column of a group with one row, if it holds a matrix that is best read without pyarrow."""
    if name not in MATRICES or compiling.mode() == "never":
        return None
    list_type = file.schema_arrow.field(name).type
    paths = [column.path for column in file.schema]
    path = f"{name}.list.element"
    if list_type not in _MATRIX_TYPES or path not in paths:
        return None
    place = paths.index(path)
    chunk = file.metadata.row_group(group).column(place)
    is_nullable = file.schema.column(place).max_definition_level == Definition.ENTRY
    if not is_nullable or not _LONG_LIST <= chunk.num_values <= MAX_VERTICES**2:
        return None
    entries = long_list(content, chunk, np.dtype(str(list_type.value_type)))
    if entries is None:
        return None
    return pa.ListArray.from_arrays([0, len(entries)], entries, list_type)
