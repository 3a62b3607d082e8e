"""Unpacking columns of packed rows as the rows of an ordinary matrix, which is called a strip."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import primitive, step, u64
from fdgen.algebra.rows_dense_storage import WORD_BITS, entry, holds_bits

# This many columns are unpacked together, so that each cache line is read once. Over F_2 they are one word.
STRIP_HEIGHT = WORD_BITS
_BYTE_BITS = 8


class Strip(NamedTuple):
    """Entry [i, j] of `entries` comes from the packed row `sources[j]`."""

    sources: Array
    entries: Array
    words: Array  # Room for one word of each source.


@step
def new_strip(sources: Array, width_of_sources: int, like: Array) -> Strip:
    """Its entries have the dtype of `like`."""
    # A strip is written by columns. Were its width a multiple of 128, a column would crowd into a few cache sets.
    padded_width = len(sources) | 64
    entries = np.empty((min(width_of_sources, STRIP_HEIGHT), padded_width), like.dtype)
    return Strip(sources, entries, np.empty(len(sources), np.uint64))


def _unpack_columns_interpreted(rows: Array, first_column: int, height: int, strip: Strip) -> None:
    strip.entries[:height, : len(strip.sources)] = rows[strip.sources, first_column : first_column + height].T


def _unpack_bit_columns(rows: Array, first_column: int, height: int, strip: Strip) -> None:
    """Every eighth row of the strip first gets whole bytes. Their bits are then dealt out, in loops that vectorise."""
    sources, entries, words = strip
    count = len(sources)
    for place in range(count):
        words[place] = rows[u64(sources[place]), u64(first_column // WORD_BITS)]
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


@primitive(_unpack_columns_interpreted, where=holds_bits, instead=_unpack_bit_columns)
def unpack_columns(rows: Array, first_column: int, height: int, strip: Strip) -> None:
    """Give the strip a row for each of `height` columns, which holds that column's entry of each source row.

    The first column must be a multiple of STRIP_HEIGHT, and the height no more than that.
    """
    sources, entries, _ = strip
    for block_start in range(0, len(sources), STRIP_HEIGHT):
        block_stop = min(len(sources), block_start + STRIP_HEIGHT)
        for offset in range(height):
            for place in range(block_start, block_stop):
                entries[offset, u64(place)] = entry(rows, sources[u64(place)], first_column + offset)
