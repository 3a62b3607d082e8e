"""Packed rows: the layout in which compiled code keeps a matrix.

A matrix of packed rows is a 2-D array whose rows are whole chunks, padded with zeros. Its dtype is
the field's lane type: uint64 holds 64 elements of F_2, and the others hold one element each.
"""

import functools
from typing import Any

import numpy as np

from fdgen.algebra import plain
from fdgen.algebra.jit import Array, allocator, i64, primitive, routine, u64
from fdgen.algebra.scalars import Arithmetic, counts
from fdgen.algebra.simd import CHUNK_BYTES


def holds_bits(rows_type: Any) -> bool:
    return bool(rows_type.dtype.bitwidth == 64)


def _lanes(rows: Array) -> int:
    return CHUNK_BYTES // rows.itemsize


chunk_elements = primitive(_lanes, holds_bits, lambda rows: 8 * CHUNK_BYTES)(_lanes)


@routine
def chunk_count(rows: Array) -> int:
    return i64(rows.shape[1] * rows.itemsize // CHUNK_BYTES)


@functools.partial(allocator, plain=plain.new_rows)
def new_rows(arithmetic: Arithmetic, height: int, width: int) -> Array:
    """Zeroed packed rows, aligned so that no chunk straddles two cache lines."""
    lane = arithmetic.inverses
    chunks = -(-width // chunk_elements(lane))
    if chunks >= 16:
        chunks |= 1  # With an even stride, a column of chunks crowds into a few cache sets.
    lanes = CHUNK_BYTES // lane.itemsize
    height += 1  # For `_note_width`.
    size = height * chunks * lanes
    buffer = np.zeros(size + lanes, lane.dtype)
    start = -i64(buffer.ctypes.data) % CHUNK_BYTES // lane.itemsize
    rows = buffer[start : start + size].reshape(height, chunks * lanes)
    _note_width(arithmetic, rows, width)
    return rows


def _keep_width(arithmetic: Arithmetic, rows: Array, width: int) -> None:
    if width:
        rows[len(rows) - 1, 0] = width


def _count(arithmetic: Arithmetic, rows: Array, operations: int) -> None:
    if rows.shape[1]:
        arithmetic.tally[0] += operations * i64(rows[len(rows) - 1, 0])


def _nothing(arithmetic: Arithmetic, rows: Array, number: int) -> None:
    pass


# These do nothing unless the arithmetic counts. Then the spare last row holds the width, so that no padding is counted.
_note_width = primitive(lambda *_: None, counts, _keep_width)(_nothing)
tally = primitive(lambda *_: None, counts, _count)(_nothing)


def _bit(rows: Array, row: int, column: int) -> int:
    return i64(rows[u64(row), u64(column >> 6)] >> u64(column & 63)) & 1


@primitive(plain.entry, holds_bits, _bit)
def entry(rows: Array, row: int, column: int) -> int:
    return i64(rows[u64(row), u64(column)])


def _set_bit(rows: Array, row: int, column: int, value: int) -> None:
    word, shift = column >> 6, u64(column & 63)
    rows[row, word] = rows[row, word] & ~(u64(1) << shift) | u64(value & 1) << shift


@primitive(plain.set_entry, holds_bits, _set_bit)
def set_entry(rows: Array, row: int, column: int, value: int) -> None:
    """Store an element, or -1 to set this place of a mask."""
    rows[row, column] = value


def _pack_bits(rows: Array, row: int, values: Array) -> None:
    for start in range(0, len(values), 64):
        word = u64(0)
        for bit in range(min(64, len(values) - start)):
            word |= u64(values[u64(start + bit)]) << u64(bit)
        rows[row, start >> 6] = word


@primitive(plain.pack_row, holds_bits, _pack_bits)
def pack_row(rows: Array, row: int, values: Array) -> None:
    for column in range(len(values)):
        rows[u64(row), column] = values[column]


def _unpack_bits(rows: Array, row: int, values: Array) -> None:
    for start in range(0, len(values), 64):
        word = rows[row, start >> 6]
        for bit in range(min(64, len(values) - start)):
            values[u64(start + bit)] = word >> u64(bit) & u64(1)


@primitive(plain.unpack_row, holds_bits, _unpack_bits)
def unpack_row(rows: Array, row: int, values: Array) -> None:
    for column in range(len(values)):
        values[column] = rows[u64(row), column]
