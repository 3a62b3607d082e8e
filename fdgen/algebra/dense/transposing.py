"""Unpacking columns of packed rows as the rows of an ordinary matrix, which is called a strip."""

from fdgen.algebra.arrays import Array
from fdgen.algebra.compiling.jit import primitive, u64
from fdgen.algebra.dense import interpreted
from fdgen.algebra.dense.storage import WORD_BITS, entry, holds_bits

# This many columns are unpacked together, so that each cache line is read once. Over F_2 they are one word.
STRIP_HEIGHT = WORD_BITS
_BYTE_BITS = 8


def _unpack_bit_columns(rows: Array, sources: Array, first_column: int, height: int, strip: Array) -> None:
    """Every eighth row of the strip first gets whole bytes. Their bits are then dealt out, in loops that vectorise."""
    count = len(sources)
    for place in range(count):
        word = rows[u64(sources[place]), u64(first_column // WORD_BITS)]
        for top in range(0, height, _BYTE_BITS):
            strip[u64(top), place] = word >> u64(top)

    for top in range(0, height, _BYTE_BITS):
        whole_bytes = strip[top]
        for bit in range(1, min(_BYTE_BITS, height - top)):
            bits = strip[top + bit]
            mask = strip.dtype.type(1 << bit)
            for place in range(count):
                bits[place] = (whole_bytes[place] & mask) != 0
        for place in range(count):
            whole_bytes[place] &= 1


@primitive(interpreted.unpack_columns, where=holds_bits, instead=_unpack_bit_columns)
def unpack_columns(rows: Array, sources: Array, first_column: int, height: int, strip: Array) -> None:
    """Give the strip a row for each of `height` columns, which holds that column's entry of each source row.

    The first column must be a multiple of STRIP_HEIGHT, and the height no more than that.
    """
    for block_start in range(0, len(sources), STRIP_HEIGHT):
        block_stop = min(len(sources), block_start + STRIP_HEIGHT)
        for offset in range(height):
            for place in range(block_start, block_stop):
                strip[offset, u64(place)] = entry(rows, sources[u64(place)], first_column + offset)
