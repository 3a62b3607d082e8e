"""Rows to the bytes of a Parquet shard."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fdgen.corpus.format.columns import CELL_COLUMNS, COLUMNS, SCALARS, arrow_schema
from fdgen.corpus.format.rows import Values
from fdgen.generators.cell import Cell
from fdgen.support.parquet import open_parquet

# A reader decodes a row group at a time, and needs several times this much memory for it.
ROW_GROUP_BYTES = 4_000_000
# What a row costs besides its matrices, so that a task of tiny graphs stays short.
_ROW_OVERHEAD = 1500
_NEARLY_UNIQUE = ("id", "fingerprint")


def decoded_bytes(cell: Cell) -> int:
    """About how much memory one row takes."""
    return 3 * cell.n**2 * (1 if cell.d < 256 else 2) + _ROW_OVERHEAD


def parquet_writer(sink: Any, schema: pa.Schema) -> pq.ParquetWriter:
    """Dictionary codes pack an entry into ⌈log2 d⌉ bits. Statistics on the lists would only cost time."""
    leaves = [f"{column.name}.list.element" if column.is_list else column.name for column in COLUMNS]
    coded = [leaf for leaf in leaves if leaf not in _NEARLY_UNIQUE]
    return pq.ParquetWriter(sink, schema, compression="zstd", use_dictionary=coded, write_statistics=SCALARS)


class ShardEncoder:
    """Collects rows of one cell. Only the current row group is kept unencoded."""

    def __init__(self, cell: Cell, field: str) -> None:
        self.rows = self.rows_with_flow = 0
        self._cell, self._schema = cell, arrow_schema(field)
        self._sink = pa.BufferOutputStream()
        self._writer = parquet_writer(self._sink, self._schema)
        self._waiting: list[Values] = []

    def add(self, values: Values) -> None:
        self.rows += 1
        self.rows_with_flow += values["has_flow"]
        self._waiting.append(values)
        if len(self._waiting) * decoded_bytes(self._cell) >= ROW_GROUP_BYTES:
            self._flush()

    def finish(self) -> bytes:
        if self._waiting:
            self._flush()
        self._writer.close()
        return bytes(self._sink.getvalue())

    def _flush(self) -> None:
        self._writer.write_table(pa.table([self._array(field) for field in self._schema], schema=self._schema))
        self._waiting.clear()

    def _array(self, field: pa.Field) -> pa.Array:
        if field.name in CELL_COLUMNS:
            return pa.repeat(pa.scalar(getattr(self._cell, field.name), field.type), len(self._waiting))
        entries = [values[field.name] for values in self._waiting]
        if not pa.types.is_list(field.type):
            return pa.array(entries, field.type)
        dtype = np.dtype(str(field.type.value_type))
        present = [entry for entry in entries if entry is not None] or [[]]
        flat = (
            np.concatenate(present, dtype=dtype, casting="unsafe")
            if len(present) > 1
            else np.asarray(present[0], dtype)
        )
        offsets = np.cumsum([0, *(0 if entry is None else len(entry) for entry in entries)], dtype=np.int32)
        return pa.ListArray.from_arrays(offsets, flat, field.type, mask=pa.array([entry is None for entry in entries]))


def widened(content: bytes, field: str) -> bytes:
    """The same shard with another element type."""
    source, sink, schema = open_parquet(content), pa.BufferOutputStream(), arrow_schema(field)
    with parquet_writer(sink, schema) as writer:
        for group in range(source.num_row_groups):
            writer.write_table(source.read_row_group(group, use_threads=False).cast(schema))
    return bytes(sink.getvalue())
