"""A long list is read as pyarrow reads it, or else it is left to pyarrow."""

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fdgen
from fdgen.corpus.format.parquet import row_groups
from fdgen.corpus.format.parquet.long_lists import long_list
from fdgen.corpus.format.parquet.runs import decode_runs
from fdgen.support.parquet import open_parquet
from tests.corpus.format.parquet.lists import LENGTHS, random_lists, shard_of, table_with


def read_long(content, dtype=np.uint8):
    group = open_parquet(content).metadata.row_group(0)
    (chunk,) = (chunk for chunk in map(group.column, range(group.num_columns)) if "adjacency" in chunk.path_in_schema)
    entries = long_list(content, chunk, np.dtype(dtype))
    return None if entries is None else entries.tolist()


def by_pyarrow(lists, d, **options):
    sink = pa.BufferOutputStream()
    pq.write_table(table_with(lists, d), sink, **{"compression": "zstd", **options})
    return bytes(sink.getvalue())


@pytest.mark.parametrize("d", [2, 3, 251, 257, 4099])
def test_the_pages_of_fdgen_and_of_pyarrow_are_read(d):
    dtype = np.uint8 if d < 256 else np.uint16
    for length in LENGTHS:
        (entries,) = random_lists(d, [length])
        entries = [0] * 700 + entries + [d - 1] * 70_000 + entries[:50]
        assert read_long(shard_of([table_with([entries], d)], d), dtype) == entries
        for version in ("1.0", "2.0"):
            assert read_long(by_pyarrow([entries], d, data_page_version=version, data_page_size=100), dtype) == entries


def test_a_list_of_one_value_is_read():
    assert read_long(by_pyarrow([[2] * 100], 3)) == [2] * 100


@pytest.mark.parametrize(
    ("lists", "options"),
    [
        ([[1, None, 2]], {}),
        ([None], {}),
        ([[]], {}),
        ([[1, 2], [1]], {}),
        ([[1, 255]], {}),
        ([[1, 2]], {"compression": "snappy"}),
        ([[1, 2]], {"use_dictionary": False}),
    ],
)
def test_other_chunks_are_left_to_pyarrow(lists, options):
    assert read_long(by_pyarrow(lists, 3, **options)) is None


@pytest.mark.parametrize("version", ["1.0", "2.0"])
def test_a_changed_byte_gives_nothing_or_what_pyarrow_reads(version):
    content = by_pyarrow(random_lists(3, [200]), 3, data_page_version=version)
    file = open_parquet(content)
    chunk = file.metadata.row_group(0).column(file.schema_arrow.names.index("adjacency"))
    start = chunk.dictionary_page_offset
    answers = []
    for place in range(start, start + chunk.total_compressed_size):
        for flipped in (1, 2, 16, 128, 255):
            damaged = bytearray(content)
            damaged[place] ^= flipped
            entries = read_long(bytes(damaged))
            answers.append(entries is not None)
            if entries is not None:
                try:
                    expected = open_parquet(bytes(damaged)).read(["adjacency"], use_threads=False)
                except OSError:
                    continue  # The damage is in a part of the header that only pyarrow looks at.
                assert entries == expected["adjacency"][0].as_py()
    assert 0 < sum(answers) < len(answers)


def test_the_example_in_parquets_specification_and_its_beginnings():
    runs = np.array([0x03, 0x88, 0xC6, 0xFA, 0x08, 0x05], np.uint8)  # The numbers 0 to 7, and then four times 5.
    runs.setflags(write=False)
    decoded = np.zeros(12, np.uint8)
    meanings = 10 + np.arange(8, dtype=np.uint8)
    assert decode_runs(runs, 3, meanings, decoded)
    assert decoded.tolist() == [*range(10, 18), 15, 15, 15, 15]
    assert not any(decode_runs(runs[:length], 3, meanings, decoded) for length in range(len(runs)))


@pytest.mark.parametrize("d", [3, 257])
def test_rows_that_are_read_without_pyarrow_are_the_same_and_can_be_changed(d, monkeypatch):
    graphs = [fdgen.generate(n=80, d=d, inputs=2, outputs=3, no_flow=no_flow) for no_flow in (0, 1)]
    fdgen.write_dataset(graphs[:1], "with")
    fdgen.write_dataset(graphs[1:], "without")
    lists_read = []

    def spy(*arguments):
        lists_read.append(long_list(*arguments))
        return lists_read[-1]

    monkeypatch.setattr(row_groups, "_LONG_LIST", 1000)
    monkeypatch.setattr(row_groups, "long_list", spy)
    (row,) = fdgen.read("with")
    (negative,) = fdgen.read("without")
    assert [entries is not None for entries in lists_read] == [True] * 4
    assert (row.graph, negative.graph, negative.flow) == (*graphs, None)
    fdgen.check_flow(row.graph, row.flow, focused=True)
    assert row.flow.correction.flags.writeable
    assert fdgen.verify_dataset("with").ok
