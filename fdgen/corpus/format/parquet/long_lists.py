"""Reading the one list of a chunk, a page at a time and straight into an array of its own type.

Only the pages that fdgen and pyarrow write for a matrix are understood here. Anything else, and anything damaged,
is left to pyarrow, which reads it or says what is wrong with it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from fdgen.algebra import Array, read_only
from fdgen.corpus.format.parquet.numbers import (
    Definition,
    Encoding,
    PageDetails,
    PageDetails2,
    PageHeader,
    PageKind,
    Repetition,
)
from fdgen.corpus.format.parquet.pages import COMPRESSION
from fdgen.corpus.format.parquet.runs import MOST_BITS, decode_runs
from fdgen.corpus.format.parquet.thrift import Reader, Struct


class _Page(NamedTuple):
    header: Struct
    stored: Array  # The bytes after the header.


class _Data(NamedTuple):
    """A data page of either version. Each part is a series of runs, and the codes come after their number of bits."""

    entry_count: int
    repetitions: Array
    definitions: Array
    codes: Array


def long_list(content: bytes, chunk: pq.ColumnChunkMetaData, dtype: np.dtype) -> Array | None:
    """The entries, or None for a chunk that is not understood. Its column must be a list that may hold nulls."""
    try:
        return _entries(content, chunk, dtype)
    except (ValueError, OSError, RecursionError, pa.ArrowException):
        return None


def _entries(content: bytes, chunk: pq.ColumnChunkMetaData, dtype: np.dtype) -> Array:
    _expect(chunk.has_dictionary_page and chunk.physical_type == "INT32" and chunk.compression.lower() == COMPRESSION)
    start = chunk.dictionary_page_offset
    pages = _pages(memoryview(content)[start : start + chunk.total_compressed_size])
    dictionary = None
    entries = np.empty(chunk.num_values, dtype)
    done = 0
    for page in pages:
        if dictionary is None:
            dictionary = _dictionary(page, dtype)
            continue
        is_version_2 = page.header.integer(PageHeader.KIND) == PageKind.DATA_2
        data = _data_of_version_2(page) if is_version_2 else _data_of_version_1(page)
        _expect(0 < data.entry_count <= len(entries) - done)
        _decode(data, dictionary, entries[done : done + data.entry_count], starts_the_list=done == 0)
        done += data.entry_count
    _expect(done == len(entries))
    return entries


def _expect(holds: object) -> None:
    if not holds:
        raise ValueError("the chunk is not understood")


def _pages(chunk: memoryview) -> Iterator[_Page]:
    while len(chunk) > 0:
        reader = Reader(chunk)
        header = reader.struct()
        stop = reader.position + header.integer(PageHeader.COMPRESSED_BYTES)
        _expect(reader.position < stop <= len(chunk))
        yield _Page(header, np.frombuffer(chunk[reader.position : stop], np.uint8))
        chunk = chunk[stop:]


def _decompressed(page: _Page, *, start: int = 0) -> Array:
    """The page's bytes from `start` on. Those before that are not compressed."""
    size = page.header.integer(PageHeader.UNCOMPRESSED_BYTES) - start
    _expect(0 < size < 2**31)
    body = pa.decompress(page.stored[start:], size, COMPRESSION)
    return read_only(np.frombuffer(body, np.uint8))


def _dictionary(page: _Page, dtype: np.dtype) -> Array:
    _expect(page.header.integer(PageHeader.KIND) == PageKind.DICTIONARY)
    details = page.header.struct(PageHeader.DICTIONARY)
    _expect(details.integer(PageDetails.ENCODING) == Encoding.PLAIN)
    numbers = _decompressed(page).view("<i4")
    _expect(len(numbers) == details.integer(PageDetails.COUNT))
    _expect(numbers.min() >= 0 and numbers.max() < _no_element(dtype))
    return numbers.astype(dtype)


def _no_element(dtype: np.dtype) -> int:
    """The largest number of the type is an element of no field that is stored in it."""
    return int(np.iinfo(dtype).max)


def _data_of_version_1(page: _Page) -> _Data:
    _expect(page.header.integer(PageHeader.KIND) == PageKind.DATA)
    details = page.header.struct(PageHeader.DATA)
    _expect(details.integer(PageDetails.ENCODING) == Encoding.DICTIONARY_RUNS)
    _expect(details.integer(PageDetails.DEFINITION_ENCODING) == Encoding.RUNS)
    _expect(details.integer(PageDetails.REPETITION_ENCODING) == Encoding.RUNS)
    repetitions, rest = _levels_and_rest(_decompressed(page))
    definitions, codes = _levels_and_rest(rest)
    return _Data(details.integer(PageDetails.COUNT), repetitions, definitions, codes)


def _levels_and_rest(body: Array) -> tuple[Array, Array]:
    """Levels come after their length, which has four bytes."""
    stop = 4 + int.from_bytes(body[:4].tobytes(), "little")
    _expect(stop <= len(body))
    return body[4:stop], body[stop:]


def _data_of_version_2(page: _Page) -> _Data:
    details = page.header.struct(PageHeader.DATA_2)
    _expect(details.integer(PageDetails2.ENCODING) == Encoding.DICTIONARY_RUNS)
    definitions_start = details.integer(PageDetails2.REPETITION_BYTES)
    codes_start = definitions_start + details.integer(PageDetails2.DEFINITION_BYTES)
    _expect(0 < definitions_start < codes_start < len(page.stored))
    is_compressed = details.flag(PageDetails2.IS_COMPRESSED, default=True)
    return _Data(
        entry_count=details.integer(PageDetails2.COUNT),
        repetitions=page.stored[:definitions_start],
        definitions=page.stored[definitions_start:codes_start],
        codes=_decompressed(page, start=codes_start) if is_compressed else page.stored[codes_start:],
    )


def _decode(data: _Data, dictionary: Array, entries: Array, *, starts_the_list: bool) -> None:
    """The levels are first decoded into `entries` too, since they are as many and only need a look."""
    each_level = np.arange(2**Definition.BITS, dtype=entries.dtype)
    _expect(decode_runs(data.repetitions, Repetition.BITS, each_level, entries))
    _expect(entries[0] == (Repetition.NEW_ROW if starts_the_list else Repetition.SAME_ROW))
    _expect(entries[1:].min(initial=Repetition.SAME_ROW) == Repetition.SAME_ROW)
    _expect(decode_runs(data.definitions, Definition.BITS, each_level, entries))
    _expect(entries.min() == Definition.ENTRY)

    _expect(len(data.codes) > 0 and data.codes[0] <= MOST_BITS)
    bits = int(data.codes[0])
    no_element = _no_element(entries.dtype)
    meanings = np.pad(dictionary, (0, 2**bits), constant_values=no_element)
    _expect(decode_runs(data.codes[1:], bits, meanings, entries))
    _expect(entries.max() < no_element)
