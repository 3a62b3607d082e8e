"""Rewriting a shard in a wider layout, so that a dataset can gain columns without solving its rows again."""

import pyarrow as pa

from fdgen.corpus.columns import Layout
from fdgen.corpus.format.parquet.row_groups import row_groups
from fdgen.corpus.format.parquet.writer import ShardWriter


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
