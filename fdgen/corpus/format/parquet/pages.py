"""Encoding a column of lists of field elements as a chunk of two pages.

The first page is a dictionary, in which each number stands for itself. The second holds the entries as codes of that
dictionary, which is how Parquet packs an element of F_d into ⌈log2 d⌉ bits.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from fdgen.corpus.format.parquet.numbers import Definition, Encoding, PageDetails, PageHeader, PageKind, Repetition
from fdgen.corpus.format.parquet.runs import packed_run, repeated_run
from fdgen.corpus.format.parquet.thrift import I32, STRUCT, Struct, encoded

COMPRESSION = "zstd"
# With fewer entries for each number in the dictionary, pyarrow's dictionary of only those that occur is smaller.
_LEAST_ENTRIES_PER_NUMBER = 16


class Page(NamedTuple):
    content: bytes  # With its header.
    uncompressed_bytes: int


class EncodedChunk(NamedTuple):
    dictionary: Page
    data: Page
    level_count: int


def encoded_chunk(lists: pa.ListArray) -> EncodedChunk | None:
    """None if the column is better left to pyarrow."""
    start = lists.offsets[0].as_py()
    stop = lists.offsets[-1].as_py()
    flat = lists.values[start:stop]
    lengths = lists.value_lengths().to_pylist()  # A null list has None.
    has_plain_entries = flat.null_count == 0 and len(flat) == sum(filter(None, lengths))
    if not has_plain_entries:
        return None
    entries = flat.to_numpy()
    largest = int(entries.max(initial=0))
    if len(entries) < _LEAST_ENTRIES_PER_NUMBER * (largest + 1):
        return None
    bits = max(largest.bit_length(), 1)
    level_count = sum(length or 1 for length in lengths)
    data = b"".join([_levels(lengths), bytes([bits]), packed_run(entries, bits)])
    return EncodedChunk(_dictionary_page(largest + 1), _data_page(data, level_count), level_count)


def _levels(lengths: list[int | None]) -> bytes:
    """What tells a reader where each list starts, and which are null."""
    repetitions = bytearray()
    definitions = bytearray()
    for length in lengths:
        repetitions += repeated_run(Repetition.NEW_ROW, 1)
        if length is None:
            definitions += repeated_run(Definition.NULL_LIST, 1)
        elif length == 0:
            definitions += repeated_run(Definition.EMPTY_LIST, 1)
        else:
            repetitions += repeated_run(Repetition.SAME_ROW, length - 1)
            definitions += repeated_run(Definition.ENTRY, length)
    return _after_its_length(repetitions) + _after_its_length(definitions)


def _after_its_length(runs: bytearray) -> bytes:
    return len(runs).to_bytes(4, "little") + runs


def _dictionary_page(size: int) -> Page:
    details = Struct({PageDetails.COUNT: (I32, size), PageDetails.ENCODING: (I32, Encoding.PLAIN)})
    header = Struct({PageHeader.KIND: (I32, PageKind.DICTIONARY), PageHeader.DICTIONARY: (STRUCT, details)})
    return _page(header, np.arange(size, dtype="<i4").tobytes())


def _data_page(body: bytes, level_count: int) -> Page:
    details = Struct(
        {
            PageDetails.COUNT: (I32, level_count),
            PageDetails.ENCODING: (I32, Encoding.DICTIONARY_RUNS),
            PageDetails.DEFINITION_ENCODING: (I32, Encoding.RUNS),
            PageDetails.REPETITION_ENCODING: (I32, Encoding.RUNS),
        }
    )
    return _page(Struct({PageHeader.KIND: (I32, PageKind.DATA), PageHeader.DATA: (STRUCT, details)}), body)


def _page(header: Struct, body: bytes) -> Page:
    """The header is given its sizes here."""
    compressed = pa.compress(body, COMPRESSION, asbytes=True)
    header.fields[PageHeader.UNCOMPRESSED_BYTES] = (I32, len(body))
    header.fields[PageHeader.COMPRESSED_BYTES] = (I32, len(compressed))
    start = encoded(header)
    return Page(start + compressed, uncompressed_bytes=len(start) + len(body))
