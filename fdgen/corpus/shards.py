"""Rows to the bytes of a Parquet shard, and the memory that rows take until then."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from fdgen.algebra import Array
from fdgen.corpus.columns import Layout, Values
from fdgen.corpus.format.parquet.row_groups import row_groups
from fdgen.corpus.format.parquet.writer import ShardWriter
from fdgen.generators.cell import Cell
from fdgen.model.graph import Graph

# A reader decodes a row group at a time, and needs several times this much memory for it.
ROW_GROUP_BYTES = 4_000_000

# The sizes of rows decide where shards and row groups end, so changing these numbers changes the files.
_ROW_OVERHEAD = 1500  # What a row costs besides its lists, so that a task of tiny graphs stays short.
_MATRICES_PER_ROW = 3  # They are G, C and NC.
_BYTES_PER_VERTEX = 24
_BYTES_PER_EDGE = 18


def cell_bytes(cell: Cell) -> int:
    """About how much memory one decoded row of this cell takes."""
    if cell.storage == "matrices":
        return _bytes_as_matrices(n=cell.n, d=cell.d)
    return _bytes_as_edges(n=cell.n, n_edges=round(_expected_degree(cell) * cell.n / 2))


def graph_bytes(graph: Graph) -> int:
    """About how much memory the decoded row of this graph takes, if it is stored as it is held."""
    if graph.storage == "matrices":
        return _bytes_as_matrices(n=graph.n, d=graph.d)
    return _bytes_as_edges(n=graph.n, n_edges=graph.n_edges)


def _expected_degree(cell: Cell) -> float:
    if cell.degree is None:
        return cell.n  # Nothing keeps the graphs of this family sparse.
    # Rewriting Clifford vertices away makes the rest of the graph denser.
    share_kept = 1 if cell.clifford is None else 1 - cell.clifford
    return min(cell.degree / share_kept**2, cell.n)


def _bytes_as_matrices(*, n: int, d: int) -> int:
    bytes_per_entry = 1 if d < 256 else 2
    return _MATRICES_PER_ROW * n**2 * bytes_per_entry + _ROW_OVERHEAD


def _bytes_as_edges(*, n: int, n_edges: int) -> int:
    return _BYTES_PER_VERTEX * n + _BYTES_PER_EDGE * n_edges + _ROW_OVERHEAD


class ShardEncoder:
    """Collects the rows of one shard. Only the current row group is kept unencoded.

    `shared` has the columns that are the same in every row, which the rows themselves may then leave out.
    """

    def __init__(self, layout: Layout, shared: Values) -> None:
        self.rows = 0
        self.rows_with_flow = 0
        self._shared = shared
        self._schema = layout.schema
        self._writer = ShardWriter(layout)
        self._waiting: list[Values] = []
        self._waiting_bytes = 0

    def add(self, values: Values, decoded_bytes: int) -> None:
        self.rows += 1
        if values["has_flow"]:
            self.rows_with_flow += 1
        self._waiting.append(values)
        self._waiting_bytes += decoded_bytes
        if self._waiting_bytes >= ROW_GROUP_BYTES:
            self._write_row_group()

    def finish(self) -> bytes:
        """The content of the shard. No row may be added after this."""
        if self._waiting:
            self._write_row_group()
        return self._writer.finish()

    def _write_row_group(self) -> None:
        columns = [self._waiting_column(field) for field in self._schema]
        self._writer.write_row_group(pa.table(columns, schema=self._schema))
        self._waiting.clear()
        self._waiting_bytes = 0

    def _waiting_column(self, field: pa.Field) -> pa.Array:
        name = field.name
        if name in self._shared:
            return pa.repeat(pa.scalar(self._shared[name], field.type), len(self._waiting))
        column = [values[name] for values in self._waiting]
        if pa.types.is_list(field.type) and pa.types.is_integer(field.type.value_type):
            return _integer_lists(column, field.type)
        return pa.array(column, field.type)


def _integer_lists(lists: Sequence[Array | list[int] | None], list_type: pa.ListType) -> pa.ListArray:
    """A column in Arrow's own form: the entries of all lists end to end, and the offsets at which each list starts."""
    present = [entries for entries in lists if entries is not None]
    all_entries = _end_to_end(present, dtype=str(list_type.value_type))
    lengths = [0 if entries is None else len(entries) for entries in lists]
    offsets = np.cumsum([0, *lengths], dtype=np.int32)
    is_null = pa.array([entries is None for entries in lists])
    return pa.ListArray.from_arrays(offsets, all_entries, list_type, mask=is_null)


def _end_to_end(lists: Sequence[Array | list[int]], dtype: str) -> Array:
    if len(lists) == 0:
        return np.empty(0, dtype)
    if len(lists) == 1:
        return np.asarray(lists[0], dtype)  # A huge row is alone in its row group, and this spares it a copy.
    return np.concatenate(lists, dtype=dtype, casting="unsafe")


# ==== was corpus/format/widening.py ====
# Rewriting a shard in a wider layout, so that a dataset can gain columns without solving its rows again.


def widened(content: bytes, layout: Layout) -> bytes:
    """The same shard with a wider element type, or with the columns for Pauli vertices or for fallback flows."""
    writer = ShardWriter(layout)
    for table in row_groups(content):
        writer.write_row_group(in_layout(table, layout))
    return writer.finish()


def in_layout(table: pa.Table, layout: Layout) -> pa.Table:
    # Rows that were stored without these columns have no Pauli vertices, no names, and maximally delayed layers.
    implied = {
        "pauli": [[]] * len(table),
        "has_planar_flow": table["has_flow"],
        "pauli_share": [None] * len(table),
        "maximally_delayed": [True] * len(table),
        **dict.fromkeys(("source", "names", "name_is_integer"), pa.nulls(len(table))),
        "input_order": table["inputs"],
        "output_order": table["outputs"],
    }
    stored = dict(zip(table.column_names, table.columns, strict=True))
    columns = implied | stored
    return pa.table({name: columns[name] for name in layout.schema.names}).cast(layout.schema)
