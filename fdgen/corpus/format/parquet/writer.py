"""Writing tables as the row groups of one shard."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from fdgen.corpus.columns import MATRICES, Column, Layout
from fdgen.corpus.format.parquet.pages import COMPRESSION, EncodedChunk, encoded_chunk
from fdgen.corpus.format.parquet.splicing import spliced

# A dictionary of values would not shorten these.
_NEARLY_UNIQUE = ("id", "fingerprint")
# Where edges are stored, these hold numbers as large as n, and each is written as its difference from the one before.
_VERTEX_NUMBERS = ("edge_u", "edge_v", "corrector", "corrected", "layer")


class ShardWriter:
    """pyarrow is given nulls in place of the matrices. Their own chunks replace those when the shard is finished."""

    def __init__(self, layout: Layout) -> None:
        self._sink = pa.BufferOutputStream()
        self._writer = parquet_writer(self._sink, layout)
        self._chunks_by_group: list[dict[int, EncodedChunk]] = []

    def write_row_group(self, table: pa.Table) -> None:
        chunks = {}
        for place, field in enumerate(table.schema):
            if field.name not in MATRICES or table[place].num_chunks != 1:
                continue
            chunk = encoded_chunk(table[place].chunk(0))
            if chunk is not None:
                chunks[place] = chunk
                table = table.set_column(place, field, pa.nulls(len(table), field.type))
        self._writer.write_table(table, row_group_size=len(table))
        self._chunks_by_group.append(chunks)

    def finish(self) -> bytes:
        """The content of the shard. Nothing may be written after this."""
        self._writer.close()
        content = bytes(self._sink.getvalue())
        if not any(self._chunks_by_group):
            return content
        return spliced(content, self._chunks_by_group)


def parquet_writer(sink: pa.NativeFile | Path, layout: Layout) -> pq.ParquetWriter:
    """pyarrow's writer, with the settings that every shard has."""
    as_dictionaries = []  # A dictionary's codes pack an element of F_d into ⌈log2 d⌉ bits.
    as_differences = []
    for column in layout.columns:
        if layout.has_edges and column.name in _VERTEX_NUMBERS:
            as_differences.append(_parquet_path(column))
        elif column.name not in _NEARLY_UNIQUE:
            as_dictionaries.append(_parquet_path(column))
    return pq.ParquetWriter(
        sink,
        layout.schema,
        compression=COMPRESSION,
        use_dictionary=as_dictionaries,
        column_encoding=dict.fromkeys(as_differences, "DELTA_BINARY_PACKED") if as_differences else None,
        write_statistics=layout.scalars,  # Statistics on the lists would only cost time.
        write_page_index=False,
    )


def _parquet_path(column: Column) -> str:
    """The name by which Parquet's settings know a column. Those of a list apply to its entries."""
    if column.is_list:
        return f"{column.name}.list.element"
    return column.name
