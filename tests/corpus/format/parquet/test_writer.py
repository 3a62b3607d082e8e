"""pyarrow's reader is the judge of what the writer's own pages hold."""

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from fdgen.corpus.columns import Layout
from fdgen.corpus.format.parquet import thrift
from fdgen.corpus.format.parquet.splicing import footer_of
from fdgen.corpus.format.parquet.writer import parquet_writer
from fdgen.support.parquet import open_parquet
from tests.corpus.format.parquet.lists import awkward_tables, random_lists, shard_of, table_with
from tests.helpers import ROOT


@pytest.mark.parametrize("d", [2, 3, 5, 17, 251, 257, 4099])
def test_pyarrow_reads_back_every_kind_of_list(d):
    tables = awkward_tables(d)
    file = open_parquet(shard_of(tables, d))
    assert [file.read_row_group(group, use_threads=False) for group in range(file.num_row_groups)] == tables


def test_the_largest_elements_are_read_back():
    table = table_with(random_lists(65_521, [1_100_000]), 65_521)
    assert open_parquet(shard_of([table], 65_521)).read(use_threads=False) == table


def test_a_slice_of_a_table_and_a_null_entry_are_written_as_they_are():
    whole = table_with(random_lists(3, [100, 200, 300]), 3)
    tables = [whole.slice(1), table_with([[1] * 100 + [None]], 3), pa.concat_tables([whole, whole])]
    assert open_parquet(shard_of(tables, 3)).read(use_threads=False) == pa.concat_tables(tables)


def test_the_footer_accounts_for_every_byte_and_keeps_the_statistics():
    content = shard_of(awkward_tables(3), 3)
    metadata = open_parquet(content).metadata
    position = len(b"PAR1")
    for group in map(metadata.row_group, range(metadata.num_row_groups)):
        chunks = list(map(group.column, range(group.num_columns)))
        for chunk in chunks:
            assert position == (chunk.dictionary_page_offset or chunk.data_page_offset)
            position += chunk.total_compressed_size
        assert group.total_byte_size == sum(chunk.total_uncompressed_size for chunk in chunks)
        (n,) = (chunk for chunk in chunks if chunk.path_in_schema == "n")
        assert n.statistics.max == group.num_rows - 1
    assert position + metadata.serialized_size + 8 == len(content)


@pytest.mark.parametrize("d", [2, 3, 251])
@pytest.mark.parametrize("zeros", [0, 500_000])
def test_a_shard_is_no_larger_than_pyarrows(d, zeros):
    (entries,) = random_lists(d, [200_000])
    table = table_with([entries + [0] * zeros], d)
    sink = pa.BufferOutputStream()
    with parquet_writer(sink, Layout.needed(d)) as writer:
        writer.write_table(table)
    assert len(shard_of([table], d)) <= 1.02 * len(sink.getvalue())


def test_a_footer_of_pyarrows_is_written_back_byte_for_byte():
    paths = [*ROOT.glob("datasets/sample/data/*/*.parquet"), *ROOT.glob("tests/stored/**/*.parquet")]
    assert len(paths) > 3
    for path in paths:
        content = path.read_bytes()
        size = pq.read_metadata(path).serialized_size
        assert thrift.encoded(footer_of(content)) == content[-8 - size : -8]


def test_a_struct_is_encoded_as_thrifts_specification_says():
    struct = thrift.Struct({1: (thrift.I32, -3), 2: (thrift.TRUE, None), 40: (thrift.I64, 300)})
    content = bytes([0x15, 0x05, 0x11, 0x06, 0x50, 0xD8, 0x04, 0x00])
    assert thrift.encoded(struct) == content
    assert thrift.Reader(content).struct().fields == struct.fields
    for length in range(len(content)):
        with pytest.raises(ValueError, match="cut short"):
            thrift.Reader(content[:length]).struct()
