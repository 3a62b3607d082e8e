"""Packed rows: the layout in which compiled code keeps a matrix.

A chunk is 64 bytes, which compiled code handles as one vector, and a lane is one integer of a chunk.
A matrix of packed rows is a 2-D array whose rows are whole chunks, padded with zeros. Its dtype is
the field's lane type: uint64 holds 64 elements of F_2, and the others hold one element each.
"""

import numba
import numpy as np

from fdgen.algebra import interpreted
from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import allocating_primitive, i64, primitive, routine, specialised_routine, u64
from fdgen.algebra.scalars import Arithmetic, Counting, counts
from fdgen.algebra.simd import CHUNK_BYTES

WORD_BITS = 64

# Over F_2, the high bits of a column's number name its word, and the low six its bit in that word.
_WORD_SHIFT = 6
_BIT_MASK = WORD_BITS - 1

# A row of at least this many chunks is padded to an odd number of them.
_MANY_CHUNKS = 16


def holds_bits(rows_type: numba.types.Array) -> bool:
    """Whether this is numba's type for packed rows over F_2."""
    return bool(rows_type.dtype.bitwidth == WORD_BITS)


def _bits_in_chunk(rows: Array) -> int:
    return 8 * CHUNK_BYTES


@specialised_routine(where=holds_bits, instead=_bits_in_chunk)
def chunk_elements(rows: Array) -> int:
    """How many elements a chunk holds. Only the dtype of the array matters."""
    return CHUNK_BYTES // rows.itemsize


@routine
def chunk_count(rows: Array) -> int:
    """How many chunks a row has."""
    return i64(rows.shape[1] * rows.itemsize // CHUNK_BYTES)


@allocating_primitive(interpreted.new_rows)
def new_rows(arithmetic: Arithmetic, height: int, width: int) -> Array:
    """Zeroed packed rows, aligned so that no chunk straddles two cache lines."""
    of_lane_type = arithmetic.inverses
    lane_bytes = of_lane_type.itemsize
    lanes_in_chunk = CHUNK_BYTES // lane_bytes

    elements_in_chunk = chunk_elements(of_lane_type)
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


def _keep_width_in_spare_row(counting: Counting, rows: Array, width: int) -> None:
    if width:
        rows[len(rows) - 1, 0] = width


@specialised_routine(where=counts, instead=_keep_width_in_spare_row)
def _note_width(arithmetic: Arithmetic, rows: Array, width: int) -> None:
    """If the arithmetic counts, keep the true width of the rows, so that `tally` counts no padding."""


def _add_to_tally(counting: Counting, rows: Array, operations: int) -> None:
    if rows.shape[1]:
        width = i64(rows[len(rows) - 1, 0])
        counting.tally[0] += operations * width


@primitive(interpreted.tally, where=counts, instead=_add_to_tally)
def tally(arithmetic: Arithmetic, rows: Array, operations: int) -> None:
    """If the arithmetic counts, count the multiply-adds of this many row operations."""


def _bit(rows: Array, row: int, column: int) -> int:
    word = rows[u64(row), u64(column >> _WORD_SHIFT)]
    return i64(word >> u64(column & _BIT_MASK)) & 1


@primitive(interpreted.entry, where=holds_bits, instead=_bit)
def entry(rows: Array, row: int, column: int) -> int:
    return i64(rows[u64(row), u64(column)])


def _set_bit(rows: Array, row: int, column: int, value: int) -> None:
    word_index = column >> _WORD_SHIFT
    bit = u64(column & _BIT_MASK)
    other_bits = rows[row, word_index] & ~(u64(1) << bit)
    rows[row, word_index] = other_bits | (u64(value & 1) << bit)


@primitive(interpreted.set_entry, where=holds_bits, instead=_set_bit)
def set_entry(rows: Array, row: int, column: int, value: int) -> None:
    """Store an element, or -1 to set this place of a mask."""
    rows[row, column] = value


def _pack_bits(rows: Array, row: int, values: Array) -> None:
    for start in range(0, len(values), WORD_BITS):
        word = u64(0)
        for bit in range(min(WORD_BITS, len(values) - start)):
            word |= u64(values[u64(start + bit)]) << u64(bit)
        rows[row, start >> _WORD_SHIFT] = word


@primitive(interpreted.pack_row, where=holds_bits, instead=_pack_bits)
def pack_row(rows: Array, row: int, values: Array) -> None:
    """Write the values to the start of a row."""
    for column in range(len(values)):
        rows[u64(row), column] = values[column]


def _unpack_bits(rows: Array, row: int, values: Array) -> None:
    for start in range(0, len(values), WORD_BITS):
        word = rows[row, start >> _WORD_SHIFT]
        for bit in range(min(WORD_BITS, len(values) - start)):
            values[u64(start + bit)] = (word >> u64(bit)) & u64(1)


@primitive(interpreted.unpack_row, where=holds_bits, instead=_unpack_bits)
def unpack_row(rows: Array, row: int, values: Array) -> None:
    """Fill `values` from the start of a row."""
    for column in range(len(values)):
        values[column] = rows[u64(row), column]
