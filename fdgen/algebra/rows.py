"""Packed rows, in which compiled code keeps a dense matrix, and the row operations on them.

The dense finders and the dense sampler are built from these. An operation works within one matrix, and names rows by
their numbers. Each is compiled from what is here, and has a twin for the interpreter in `interpreted.py`.

- A *chunk* is 64 bytes, which compiled code handles as one vector, and a *lane* is one integer of a chunk.
- *Packed rows* are a 2-D array whose rows are whole chunks, padded with zeros. Its dtype is the field's type of lane:
  a uint64 holds 64 elements of F_2, and the others hold one element each.
- A *mask* is a row that stands for a set of columns. It is `ON` in those, and `OFF` in the rest.
- A *term* is a row's number and a factor. A list of terms is a linear combination.
- A *strip* is an ordinary matrix whose rows are a few columns of packed rows.
"""

from typing import NamedTuple

import numba
import numpy as np

from fdgen.algebra import Array, interpreted, simd
from fdgen.algebra.interpreted import TERM_FACTOR, TERM_ROW
from fdgen.algebra.jit import allocating_primitive, allocator, i64, primitive, routine, specialised_routine, step, u64
from fdgen.algebra.scalars import Arithmetic, Counting, PrimeArithmetic, Tables, counts, uses_tables
from fdgen.algebra.simd import CHUNK_BYTES

# The entries of a mask. They are typed, or numba would compile a routine again for each that is passed to it.
OFF = i64(0)
ON = i64(-1)  # Every bit of the lane is set.

_BYTE_BITS = 8
_WORD_BITS = 64
# Over F_2, the high bits of a column's number name its word, and the low six its bit in that word.
_WORD_SHIFT = 6
_BIT_MASK = _WORD_BITS - 1

_FEW_CHUNKS = 2  # A row of bits with at most this many chunks is added even if its factor is zero.
_MANY_CHUNKS = 16  # A row with at least this many is padded to an odd number of them.
_MOST_STREAMS = 32  # A combination reads this many rows side by side; more would defeat the prefetcher.

# This many columns are unpacked together, so that each cache line is read once. Over F_2 they are one word.
STRIP_HEIGHT = _WORD_BITS


class Strip(NamedTuple):
    """Entry [i, j] of `entries` comes from the packed row `sources[j]`."""

    sources: Array
    entries: Array
    words: Array  # Room for one word of each source.


def _holds_bits(rows_type: numba.types.Array) -> bool:
    """Whether this is numba's type for packed rows over F_2."""
    return bool(rows_type.dtype.bitwidth == _WORD_BITS)


# Making packed rows


@allocating_primitive(interpreted.new_rows)
def new_rows(arithmetic: Arithmetic, height: int, width: int) -> Array:
    """Zeroed packed rows, aligned so that no chunk straddles two cache lines."""
    of_lane_type = arithmetic.inverses
    lane_bytes = of_lane_type.itemsize
    lanes_in_chunk = CHUNK_BYTES // lane_bytes

    elements_in_chunk = _chunk_elements(of_lane_type)
    chunks_in_row = (width + elements_in_chunk - 1) // elements_in_chunk
    if chunks_in_row >= _MANY_CHUNKS and chunks_in_row % 2 == 0:
        chunks_in_row += 1  # With an even stride, a column of chunks crowds into a few cache sets.
    lanes_in_row = chunks_in_row * lanes_in_chunk

    stored_height = height + 1  # The spare row is for `_note_width`.
    size = stored_height * lanes_in_row
    buffer = np.zeros(size + lanes_in_chunk, of_lane_type.dtype)
    bytes_to_boundary = -i64(buffer.ctypes.data) % CHUNK_BYTES
    start = bytes_to_boundary // lane_bytes
    rows = buffer[start : start + size].reshape(stored_height, lanes_in_row)
    _note_width(arithmetic, rows, width)
    return rows


def _bits_in_chunk(rows: Array) -> int:
    return 8 * CHUNK_BYTES


@specialised_routine(where=_holds_bits, instead=_bits_in_chunk)
def _chunk_elements(rows: Array) -> int:
    """How many elements a chunk holds. Only the dtype of the array matters."""
    return CHUNK_BYTES // rows.itemsize


@routine
def _chunk_count(rows: Array) -> int:
    """How many chunks a row has."""
    return i64(rows.shape[1] * rows.itemsize // CHUNK_BYTES)


# Reading and writing entries


def _bit(rows: Array, row: int, column: int) -> int:
    word = rows[u64(row), u64(column >> _WORD_SHIFT)]
    return i64(word >> u64(column & _BIT_MASK)) & 1


@primitive(interpreted.entry, where=_holds_bits, instead=_bit)
def entry(rows: Array, row: int, column: int) -> int:
    return i64(rows[u64(row), u64(column)])


def _set_bit(rows: Array, row: int, column: int, value: int) -> None:
    word_index = column >> _WORD_SHIFT
    bit = u64(column & _BIT_MASK)
    other_bits = rows[row, word_index] & ~(u64(1) << bit)
    rows[row, word_index] = other_bits | (u64(value & 1) << bit)


@primitive(interpreted.set_entry, where=_holds_bits, instead=_set_bit)
def set_entry(rows: Array, row: int, column: int, value: int) -> None:
    """Store an element, or `ON` or `OFF` in a mask."""
    rows[row, column] = value


def _pack_bits(rows: Array, row: int, values: Array) -> None:
    for start in range(0, len(values), _WORD_BITS):
        word = u64(0)
        for bit in range(min(_WORD_BITS, len(values) - start)):
            word |= u64(values[u64(start + bit)]) << u64(bit)
        rows[row, start >> _WORD_SHIFT] = word


@primitive(interpreted.pack_row, where=_holds_bits, instead=_pack_bits)
def pack_row(rows: Array, row: int, values: Array) -> None:
    """Write the values to the start of a row."""
    for column in range(len(values)):
        rows[u64(row), column] = values[column]


def _unpack_bits(rows: Array, row: int, values: Array) -> None:
    for start in range(0, len(values), _WORD_BITS):
        word = rows[row, start >> _WORD_SHIFT]
        for bit in range(min(_WORD_BITS, len(values) - start)):
            values[u64(start + bit)] = (word >> u64(bit)) & u64(1)


@primitive(interpreted.unpack_row, where=_holds_bits, instead=_unpack_bits)
def unpack_row(rows: Array, row: int, values: Array) -> None:
    """Fill `values` from the start of a row."""
    for column in range(len(values)):
        values[column] = rows[u64(row), column]


# Operations on whole rows


def _add_multiple_by_table(tables: Tables, rows: Array, target: int, factor: int, source: int) -> None:
    if factor:
        for column in range(rows.shape[1]):
            product = tables.products[factor, rows[source, column]]
            rows[target, column] = tables.sums[rows[target, column], product]


@primitive(interpreted.add_multiple, where=uses_tables, instead=_add_multiple_by_table)
def add_multiple(modulus: PrimeArithmetic, rows: Array, target: int, factor: int, source: int) -> None:
    """target += factor * source."""
    is_bits = 8 * rows.itemsize == _WORD_BITS
    is_short = _chunk_count(rows) <= _FEW_CHUNKS
    is_needed = factor != 0
    _tally(modulus, rows, i64(is_needed))
    # A factor is zero at random, so a branch on it is often mispredicted. Adding a few bits in vain costs less.
    if is_needed | (is_bits & is_short):
        for index in range(_chunk_count(rows)):
            target_chunk = simd.load(rows, target, index)
            source_chunk = simd.kept_if(simd.load(rows, source, index), is_needed)
            total = simd.multiply_add(target_chunk, factor, source_chunk)
            reduced = simd.reduce(total, modulus.d, modulus.reciprocal)
            simd.store(rows, target, index, reduced)


def _scale_by_table(tables: Tables, rows: Array, row: int, factor: int) -> None:
    for column in range(rows.shape[1]):
        rows[row, column] = tables.products[factor, rows[row, column]]


@primitive(interpreted.scale_row, where=uses_tables, instead=_scale_by_table)
def scale_row(modulus: PrimeArithmetic, rows: Array, row: int, factor: int) -> None:
    """row *= factor, for a non-zero factor. That is row += (factor - 1) * row."""
    add_multiple(modulus, rows, row, factor - 1, row)


@primitive(interpreted.clear_row)
def clear_row(rows: Array, row: int) -> None:
    for lane in range(rows.shape[1]):
        rows[u64(row), lane] = 0


@primitive(interpreted.copy_row)
def copy_row(rows: Array, target: int, source: int) -> None:
    for index in range(_chunk_count(rows)):
        source_chunk = simd.load(rows, source, index)
        simd.store(rows, target, index, source_chunk)


@primitive(interpreted.swap_rows)
def swap_rows(rows: Array, first: int, second: int) -> None:
    for index in range(_chunk_count(rows)):
        first_chunk = simd.load(rows, first, index)
        second_chunk = simd.load(rows, second, index)
        simd.store(rows, first, index, second_chunk)
        simd.store(rows, second, index, first_chunk)


# Linear combinations


@allocator
def new_terms(capacity: int) -> Array:
    """Room for this many terms, and for one that `push_term` does not keep."""
    return np.empty((capacity + 1, 2), np.int64)


@primitive(interpreted.push_term)
def push_term(terms: Array, count: int, row: int, factor: int) -> int:
    """Append a term unless its factor is zero, and return the new count."""
    # The term is always written and only the count depends on the factor, so there is no branch to mispredict.
    terms[u64(count), TERM_ROW] = row
    terms[u64(count), TERM_FACTOR] = factor
    added = 1 if factor != 0 else 0
    return count + added


def _add_terms_by_table(tables: Tables, rows: Array, target: int, terms: Array, count: int) -> None:
    for term in range(count):
        add_multiple(tables, rows, target, terms[term, TERM_FACTOR], terms[term, TERM_ROW])


@primitive(interpreted.add_terms, where=uses_tables, instead=_add_terms_by_table)
def add_terms(modulus: PrimeArithmetic, rows: Array, target: int, terms: Array, count: int) -> None:
    """target += the sum of the first `count` terms, reducing only as often as the lanes require."""
    _tally(modulus, rows, count)
    terms_at_once = min(modulus.headroom, _MOST_STREAMS)
    start = 0
    while start < count:
        stop = min(count, start + terms_at_once)
        for index in range(_chunk_count(rows)):
            total = simd.load(rows, target, index)
            for term in range(start, stop):
                source_chunk = simd.load(rows, terms[u64(term), TERM_ROW], index)
                total = simd.multiply_add(total, terms[u64(term), TERM_FACTOR], source_chunk)
            reduced = simd.reduce(total, modulus.d, modulus.reciprocal)
            simd.store(rows, target, index, reduced)
        start = stop


# Operations with masks


@primitive(interpreted.copy_masked)
def copy_masked(rows: Array, target: int, source: int, mask: int) -> None:
    """target = the source within the mask, and zero elsewhere."""
    for index in range(_chunk_count(rows)):
        source_chunk = simd.load(rows, source, index)
        mask_chunk = simd.load(rows, mask, index)
        simd.store(rows, target, index, simd.masked(source_chunk, mask_chunk))


@primitive(interpreted.keep_where_zero)
def keep_where_zero(rows: Array, target: int, source: int) -> None:
    """Clear the target wherever the source is not zero."""
    for index in range(_chunk_count(rows)):
        where_zero = simd.zero_mask(simd.load(rows, source, index))
        target_chunk = simd.load(rows, target, index)
        simd.store(rows, target, index, simd.masked(target_chunk, where_zero))


def _first_bit(rows: Array, row: int, mask: int) -> int:
    for word_index in range(rows.shape[1]):
        bits = rows[u64(row), word_index] & rows[u64(mask), word_index]
        if bits:
            return int(_WORD_BITS * word_index + simd.lowest_bit(bits))
    return -1


@primitive(interpreted.first_nonzero, where=_holds_bits, instead=_first_bit)
def first_nonzero(rows: Array, row: int, mask: int) -> int:
    """The first column within the mask at which the row is not zero, or -1."""
    for index in range(_chunk_count(rows)):
        row_chunk = simd.load(rows, row, index)
        mask_chunk = simd.load(rows, mask, index)
        occupied = simd.occupied_lanes(simd.masked(row_chunk, mask_chunk))
        if occupied:
            return int(index * _chunk_elements(rows) + simd.lowest_bit(occupied))
    return -1


# Transposing, a strip at a time


@step
def new_strip(sources: Array, width_of_sources: int, like: Array) -> Strip:
    """Its entries have the dtype of `like`."""
    # A strip is written by columns. Were its width a multiple of 128, a column would crowd into a few cache sets.
    padded_width = len(sources) | 64
    entries = np.empty((min(width_of_sources, STRIP_HEIGHT), padded_width), like.dtype)
    return Strip(sources, entries, np.empty(len(sources), np.uint64))


def _unpack_bit_columns(rows: Array, first_column: int, height: int, strip: Strip) -> None:
    """Every eighth row of the strip first gets whole bytes. Their bits are then dealt out, in loops that vectorise."""
    sources, entries, words = strip
    count = len(sources)
    for place in range(count):
        words[place] = rows[u64(sources[place]), u64(first_column // _WORD_BITS)]
    for top in range(0, height, _BYTE_BITS):
        whole_bytes = entries[top]
        for place in range(count):
            whole_bytes[place] = words[place] >> u64(top)
        for bit in range(1, min(_BYTE_BITS, height - top)):
            bits = entries[top + bit]
            mask = entries.dtype.type(1 << bit)
            for place in range(count):
                bits[place] = (whole_bytes[place] & mask) != 0
        for place in range(count):
            whole_bytes[place] &= 1


@primitive(interpreted.unpack_columns, where=_holds_bits, instead=_unpack_bit_columns)
def unpack_columns(rows: Array, first_column: int, height: int, strip: Strip) -> None:
    """Fill the strip with at most STRIP_HEIGHT columns of its sources. The first must be a multiple of that."""
    sources, entries, _ = strip
    for block_start in range(0, len(sources), STRIP_HEIGHT):
        block_stop = min(len(sources), block_start + STRIP_HEIGHT)
        for offset in range(height):
            for place in range(block_start, block_stop):
                entries[offset, u64(place)] = entry(rows, sources[u64(place)], first_column + offset)


# Counting the operations


def _keep_width_in_spare_row(counting: Counting, rows: Array, width: int) -> None:
    if width:
        rows[len(rows) - 1, 0] = width


@specialised_routine(where=counts, instead=_keep_width_in_spare_row)
def _note_width(arithmetic: Arithmetic, rows: Array, width: int) -> None:
    """If the arithmetic counts, keep the true width of the rows, so that `_tally` counts no padding."""


def _add_to_tally(counting: Counting, rows: Array, operations: int) -> None:
    if rows.shape[1]:
        width = i64(rows[len(rows) - 1, 0])
        counting.tally[0] += operations * width


@primitive(interpreted.tally, where=counts, instead=_add_to_tally)
def _tally(arithmetic: Arithmetic, rows: Array, operations: int) -> None:
    """If the arithmetic counts, count the multiply-adds of this many row operations."""
