"""A shard is one Parquet file of a dataset. pyarrow writes and reads every byte of it, a row group at a time.

Its price is about 20 bytes of memory for each entry of the list that it is encoding or decoding. So row groups are
kept small, by the sizes at the end of this file, and a huge row has one to itself.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from fdgen.algebra import Array
from fdgen.corpus.columns import ANGLE_COLUMNS, Layout, Values
from fdgen.generators.cell import Cell
from fdgen.model.graph import Graph

# These sizes decide where shards and row groups end, so changing them changes the files.
ROW_GROUP_BYTES = 4_000_000
_ROW_OVERHEAD = 1500  # What a row costs besides its lists, so that a task of tiny graphs stays short.
_MATRICES_PER_ROW = 3  # They are G, C and NC.
_BYTES_PER_VERTEX = 24
_BYTES_PER_EDGE = 18
_BYTES_PER_ANGLE = 8

# What pyarrow, numpy and OpenGraph raise on a file or row that does not have the format's shape.
MALFORMED = (pa.ArrowException, OSError, ValueError, TypeError, KeyError, AttributeError)

# A dictionary of values would not shorten these.
_NEARLY_UNIQUE = ("id", "fingerprint")
# Where edges are stored, these hold numbers as large as n, and each is written as its difference from the one before.
_VERTEX_NUMBERS = ("edge_u", "edge_v", "corrector", "corrected", "layer")


# Writing


class ShardEncoder:
    """Collects the rows of one shard. Only the current row group is kept unencoded."""

    def __init__(self, layout: Layout, shared: Values) -> None:
        self.rows = 0
        self.rows_with_flow = 0
        self._shared = shared  # The columns that are the same in every row, which the rows may then leave out.
        self._schema = layout.schema
        self._sink = pa.BufferOutputStream()
        self._writer = _parquet_writer(self._sink, layout)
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
        self._writer.close()
        return bytes(self._sink.getvalue())

    def _write_row_group(self) -> None:
        columns = [self._waiting_column(field) for field in self._schema]
        self._writer.write_table(pa.table(columns, schema=self._schema), row_group_size=len(self._waiting))
        self._waiting.clear()
        self._waiting_bytes = 0

    def _waiting_column(self, field: pa.Field) -> pa.Array:
        name = field.name
        if name in self._shared:
            return pa.repeat(pa.scalar(self._shared[name], field.type), len(self._waiting))
        column = [values[name] for values in self._waiting]
        if is_list_of_numbers(field.type):
            return _number_lists(column, field.type)
        return pa.array(column, field.type)


def is_list_of_numbers(kind: pa.DataType) -> bool:
    return bool(
        pa.types.is_list(kind) and (pa.types.is_integer(kind.value_type) or pa.types.is_floating(kind.value_type))
    )


def _number_lists(lists: Sequence[Array | list[int] | None], list_type: pa.ListType) -> pa.ListArray:
    """Arrow holds a column as the entries of all lists end to end, and the offsets at which each list starts."""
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


def shard_of(tables: Iterable[pa.Table], layout: Layout) -> bytes:
    """A shard with these stored row groups, in a layout that may be wider than theirs."""
    sink = pa.BufferOutputStream()
    with _parquet_writer(sink, layout) as writer:
        for table in tables:
            writer.write_table(_in_layout(table, layout), row_group_size=len(table))
    return bytes(sink.getvalue())


def _in_layout(table: pa.Table, layout: Layout) -> pa.Table:
    # Rows that were stored without these columns have no Pauli vertices, names or angles, and maximally delayed layers.
    implied = {
        "pauli": [[]] * len(table),
        "has_planar_flow": table["has_flow"],
        "pauli_share": [None] * len(table),
        "maximally_delayed": [True] * len(table),
        **dict.fromkeys(("source", "names", "name_is_integer", *ANGLE_COLUMNS, "angle_kind"), pa.nulls(len(table))),
        "input_order": table["inputs"],
        "output_order": table["outputs"],
    }
    stored = dict(zip(table.column_names, table.columns, strict=True))
    columns = implied | stored
    return pa.table({name: columns[name] for name in layout.schema.names}).cast(layout.schema)


def _parquet_writer(sink: pa.NativeFile, layout: Layout) -> pq.ParquetWriter:
    as_dictionaries = []  # A dictionary's codes pack an element of F_d into ⌈log2 d⌉ bits.
    as_differences = []
    for column in layout.columns:
        path = f"{column.name}.list.element" if column.is_list else column.name
        if layout.has_edges and column.name in _VERTEX_NUMBERS:
            as_differences.append(path)
        elif column.name not in _NEARLY_UNIQUE:
            as_dictionaries.append(path)
    return pq.ParquetWriter(
        sink,
        layout.schema,
        compression="zstd",
        use_dictionary=as_dictionaries,
        column_encoding=dict.fromkeys(as_differences, "DELTA_BINARY_PACKED") if as_differences else None,
        write_statistics=layout.scalars,  # Statistics on the lists would only cost time.
        # Against pyarrow's defaults, these two save about a tenth of the memory and, on large rows, of the time.
        data_page_size=2**16,
        write_batch_size=2**14,
    )


# Reading


def row_groups(
    content: bytes, columns: list[str] | None = None, expression: pc.Expression | None = None
) -> Iterator[pa.Table]:
    """Each row group of a shard, with only these columns and the rows that the expression keeps; None means all."""
    file = open_parquet(content)
    scalars = [field.name for field in file.schema_arrow if not pa.types.is_list(field.type)]
    for group in range(file.num_row_groups):
        if expression is None:
            yield _read_group(file, group, columns)
            continue
        # The lists are decoded only if one of the group's rows is kept.
        kept = file.read_row_group(group, scalars, use_threads=False).filter(expression)
        if kept.num_rows == 0:
            continue
        table = _read_group(file, group, columns)
        yield table if kept.num_rows == table.num_rows else table.filter(expression)


def open_parquet(content: bytes) -> pq.ParquetFile:
    """A Parquet file over these bytes, which the caller must read with `use_threads=False`."""
    # Were one of Arrow's threads the last to hold Python's bytes as the interpreter shuts down, it would abort.
    return pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)


def _read_group(file: pq.ParquetFile, group: int, columns: list[str] | None) -> pa.Table:
    if file.metadata.row_group(group).num_rows > 1:
        return file.read_row_group(group, columns, use_threads=False)
    # A row that has a group to itself may be huge, so what decoding takes is given back after each column.
    arrays = {}
    for name in file.schema_arrow.names if columns is None else columns:
        arrays[name] = file.read_row_group(group, [name], use_threads=False)[name]
        if arrays[name].nbytes > ROW_GROUP_BYTES:
            pa.default_memory_pool().release_unused()
    return pa.table(arrays)


# The sizes of rows


def cell_bytes(cell: Cell) -> int:
    """About how much memory one decoded row of this cell takes."""
    of_angles = _BYTES_PER_ANGLE * cell.n * cell.d if cell.angles else 0
    if cell.storage == "matrices":
        return _bytes_as_matrices(n=cell.n, d=cell.d) + of_angles
    return _bytes_as_edges(n=cell.n, n_edges=round(_expected_degree(cell) * cell.n / 2)) + of_angles


def graph_bytes(graph: Graph, angles: Array | None = None) -> int:
    """About how much memory the decoded row of this graph takes, if it is stored as it is held."""
    of_angles = 0 if angles is None else _BYTES_PER_ANGLE * angles.size
    if graph.storage == "matrices":
        return _bytes_as_matrices(n=graph.n, d=graph.d) + of_angles
    return _bytes_as_edges(n=graph.n, n_edges=graph.n_edges) + of_angles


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
