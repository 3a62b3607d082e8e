"""Shards that have only a column of numbers and one of matrices."""

import numpy as np
import pyarrow as pa

from fdgen.corpus.columns import Layout
from fdgen.corpus.format.parquet.writer import ShardWriter

# Around the ends of a group of eight numbers, of the run that a varint of one byte can count, and of a packed block.
LENGTHS = [1, 7, 8, 9, 63, 64, 504, 505, 2**17 - 1, 2**17, 2**17 + 1]


def random_lists(d, lengths, seed=0):
    rng = np.random.default_rng(seed)
    return [None if length is None else rng.integers(0, d, length).tolist() for length in lengths]


def table_with(lists, d):
    """A table in a dataset's schema, in which all but `n` and two of the matrices are null."""
    schema = Layout.needed(d).schema
    given = {"n": list(range(len(lists))), "adjacency": lists, "order_matrix": lists[::-1]}
    return pa.table({name: given.get(name, [None] * len(lists)) for name in schema.names}, schema=schema)


def shard_of(tables, d):
    writer = ShardWriter(Layout.needed(d))
    for table in tables:
        writer.write_row_group(table)
    return writer.finish()


def awkward_tables(d):
    """Row groups with every kind of list. The last two have too few entries, and are left to pyarrow."""
    enough = 16 * d
    groups = [[length + enough * (length < enough)] for length in LENGTHS]
    groups += [[None, enough, 0, None, 1, *LENGTHS[:8], None], [2], [None, 0]]
    tables = [table_with(random_lists(d, lengths, seed), d) for seed, lengths in enumerate(groups)]
    return [table_with([[0] * 600, [0] * 9], d), *tables]
