"""Readers that share no code with pyarrow get the same lists from the writer's own pages."""

from pathlib import Path

import duckdb
import polars
import pyarrow as pa
import pytest

from tests.corpus.format.parquet.lists import awkward_tables, shard_of


@pytest.mark.parametrize("d", [2, 3, 251, 257, 4099])
def test_polars_and_duckdb_read_every_kind_of_list(d):
    tables = awkward_tables(d)
    Path("shard.parquet").write_bytes(shard_of(tables, d))
    columns = ["n", "adjacency", "correction", "order_matrix"]
    expected = [tuple(row.values()) for row in pa.concat_tables(tables).select(columns).to_pylist()]
    assert polars.read_parquet("shard.parquet", columns=columns).rows() == expected
    assert duckdb.sql(f"SELECT {', '.join(columns)} FROM 'shard.parquet'").fetchall() == expected
