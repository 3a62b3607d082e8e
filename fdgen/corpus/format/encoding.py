"""Rows to the bytes of a Parquet shard."""

from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.values import Values
from fdgen.generators.cell import Cell
from fdgen.model.graph import Graph, SparseGraph
from fdgen.support.parquet import open_parquet

# A reader decodes a row group at a time, and needs several times this much memory for it.
ROW_GROUP_BYTES = 4_000_000
# What a row costs besides its matrices, so that a task of tiny graphs stays short.
_ROW_OVERHEAD = 1500
_NEARLY_UNIQUE = ("id", "fingerprint")
_VERTEX_NUMBERS = ("edge_u", "edge_v", "corrector", "corrected", "layer")


def cell_bytes(cell: Cell) -> int:
    """About how much memory one row takes."""
    if cell.storage == "matrices":
        return _matrix_bytes(cell.d, cell.n)
    degree = cell.n if cell.degree is None else min(cell.degree / (1 - (cell.clifford or 0)) ** 2, cell.n)
    return _edge_bytes(cell.n, round(degree * cell.n / 2))


def graph_bytes(graph: Graph) -> int:
    return _edge_bytes(graph.n, graph.n_edges) if isinstance(graph, SparseGraph) else _matrix_bytes(graph.d, graph.n)


def _matrix_bytes(d: int, n: int) -> int:
    return 3 * n**2 * (1 if d < 256 else 2) + _ROW_OVERHEAD


def _edge_bytes(n: int, edges: int) -> int:
    return 24 * n + 18 * edges + _ROW_OVERHEAD


def parquet_writer(sink: Any, layout: Layout) -> pq.ParquetWriter:
    """Dictionary codes pack an entry into ⌈log2 d⌉ bits. Statistics on the lists would only cost time."""
    leaves = {
        column.name: f"{column.name}.list.element" if column.is_list else column.name for column in layout.columns
    }
    packed = {leaves[name]: "DELTA_BINARY_PACKED" for name in _VERTEX_NUMBERS if layout.has_edges}
    coded = [leaf for leaf in leaves.values() if leaf not in (*_NEARLY_UNIQUE, *packed)]
    options = {"use_dictionary": coded, "column_encoding": packed or None, "write_statistics": layout.scalars}
    return pq.ParquetWriter(sink, layout.schema, compression="zstd", **options)


class ShardEncoder:
    """Collects rows, which all have the `shared` values. Only the current row group is kept unencoded."""

    def __init__(self, layout: Layout, shared: Values) -> None:
        self.rows = self.rows_with_flow = self._waiting_bytes = 0
        self._shared, self._schema = shared, layout.schema
        self._sink = pa.BufferOutputStream()
        self._writer = parquet_writer(self._sink, layout)
        self._waiting: list[Values] = []

    def add(self, values: Values, size: int) -> None:
        self.rows += 1
        self.rows_with_flow += values["has_flow"]
        self._waiting.append(values)
        self._waiting_bytes += size
        if self._waiting_bytes >= ROW_GROUP_BYTES:
            self._flush()

    def finish(self) -> bytes:
        if self._waiting:
            self._flush()
        self._writer.close()
        return bytes(self._sink.getvalue())

    def _flush(self) -> None:
        self._writer.write_table(pa.table([self._array(field) for field in self._schema], schema=self._schema))
        self._waiting.clear()
        self._waiting_bytes = 0

    def _array(self, field: pa.Field) -> pa.Array:
        if field.name in self._shared:
            return pa.repeat(pa.scalar(self._shared[field.name], field.type), len(self._waiting))
        entries = [values[field.name] for values in self._waiting]
        if not pa.types.is_list(field.type) or not pa.types.is_integer(field.type.value_type):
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


def widened(content: bytes, layout: Layout) -> bytes:
    """The same shard with a wider element type, or with the columns for Pauli vertices."""
    source, sink = open_parquet(content), pa.BufferOutputStream()
    with parquet_writer(sink, layout) as writer:
        for group in range(source.num_row_groups):
            table = source.read_row_group(group, use_threads=False)
            added = {
                "pauli": [[]] * len(table),
                "has_planar_flow": table["has_flow"],
                "pauli_share": [None] * len(table),
            }
            writer.write_table(_in_layout(added | dict(zip(table.column_names, table.columns, strict=True)), layout))
    return bytes(sink.getvalue())


def _in_layout(columns: dict[str, Any], layout: Layout) -> pa.Table:
    return pa.table({name: columns[name] for name in layout.schema.names}).cast(layout.schema)
