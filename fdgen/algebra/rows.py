"""Row operations on packed rows. Every finder, and the dense sampler, is built from these.

Rows are named by their number within one matrix. A mask is a row whose entries are 0 or all ones.
"""

import numpy as np

from fdgen.algebra import interpreted, simd
from fdgen.algebra.arrays import Array
from fdgen.algebra.interpreted import TERM_FACTOR, TERM_ROW
from fdgen.algebra.jit import allocator, i64, primitive, u64
from fdgen.algebra.rows_dense_storage import WORD_BITS, chunk_count, chunk_elements, holds_bits, tally
from fdgen.algebra.scalars import PrimeArithmetic, Tables, uses_tables

# A combination reads this many rows side by side; more would defeat the prefetcher.
_MOST_STREAMS = 32
_FEW_CHUNKS = 2


def _add_multiple_by_table(tables: Tables, rows: Array, target: int, factor: int, source: int) -> None:
    if factor:
        for column in range(rows.shape[1]):
            product = tables.products[factor, rows[source, column]]
            rows[target, column] = tables.sums[rows[target, column], product]


@primitive(interpreted.add_multiple, where=uses_tables, instead=_add_multiple_by_table)
def add_multiple(modulus: PrimeArithmetic, rows: Array, target: int, factor: int, source: int) -> None:
    """target += factor * source.

    A factor is zero at random, so a branch on it is often mispredicted. Adding a few bits in vain costs less.
    """
    is_bits = 8 * rows.itemsize == WORD_BITS
    is_short = chunk_count(rows) <= _FEW_CHUNKS
    is_needed = factor != 0
    tally(modulus, rows, i64(is_needed))
    if is_needed | (is_bits & is_short):
        for index in range(chunk_count(rows)):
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


@allocator
def new_terms(capacity: int) -> Array:
    """Room for the (row, factor) pairs of a linear combination, and for one that `push_term` does not keep."""
    return np.empty((capacity + 1, 2), np.int64)


@primitive(interpreted.push_term)
def push_term(terms: Array, count: int, row: int, factor: int) -> int:
    """Append a term unless its factor is zero, and return the new count.

    Zeros come at random, so a branch on them would often be mispredicted. The term is therefore always written,
    and only the count depends on the factor, which compiles without a branch.
    """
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
    tally(modulus, rows, count)
    terms_at_once = min(modulus.headroom, _MOST_STREAMS)
    start = 0
    while start < count:
        stop = min(count, start + terms_at_once)
        for index in range(chunk_count(rows)):
            total = simd.load(rows, target, index)
            for term in range(start, stop):
                source_chunk = simd.load(rows, terms[u64(term), TERM_ROW], index)
                total = simd.multiply_add(total, terms[u64(term), TERM_FACTOR], source_chunk)
            reduced = simd.reduce(total, modulus.d, modulus.reciprocal)
            simd.store(rows, target, index, reduced)
        start = stop


@primitive(interpreted.clear_row)
def clear_row(rows: Array, row: int) -> None:
    for lane in range(rows.shape[1]):
        rows[u64(row), lane] = 0


@primitive(interpreted.copy_row)
def copy_row(rows: Array, target: int, source: int) -> None:
    for index in range(chunk_count(rows)):
        source_chunk = simd.load(rows, source, index)
        simd.store(rows, target, index, source_chunk)


@primitive(interpreted.swap_rows)
def swap_rows(rows: Array, first: int, second: int) -> None:
    for index in range(chunk_count(rows)):
        first_chunk = simd.load(rows, first, index)
        second_chunk = simd.load(rows, second, index)
        simd.store(rows, first, index, second_chunk)
        simd.store(rows, second, index, first_chunk)


@primitive(interpreted.copy_masked)
def copy_masked(rows: Array, target: int, source: int, mask: int) -> None:
    """target = the source within the mask, and zero elsewhere."""
    for index in range(chunk_count(rows)):
        source_chunk = simd.load(rows, source, index)
        mask_chunk = simd.load(rows, mask, index)
        simd.store(rows, target, index, simd.masked(source_chunk, mask_chunk))


@primitive(interpreted.keep_where_zero)
def keep_where_zero(rows: Array, target: int, source: int) -> None:
    """Clear the target wherever the source is not zero."""
    for index in range(chunk_count(rows)):
        where_zero = simd.zero_mask(simd.load(rows, source, index))
        target_chunk = simd.load(rows, target, index)
        simd.store(rows, target, index, simd.masked(target_chunk, where_zero))


def _first_bit(rows: Array, row: int, mask: int) -> int:
    for word_index in range(rows.shape[1]):
        bits = rows[u64(row), word_index] & rows[u64(mask), word_index]
        if bits:
            return int(WORD_BITS * word_index + simd.lowest_bit(bits))
    return -1


@primitive(interpreted.first_nonzero, where=holds_bits, instead=_first_bit)
def first_nonzero(rows: Array, row: int, mask: int) -> int:
    """The first column within the mask at which the row is not zero, or -1."""
    for index in range(chunk_count(rows)):
        row_chunk = simd.load(rows, row, index)
        mask_chunk = simd.load(rows, mask, index)
        occupied = simd.occupied_lanes(simd.masked(row_chunk, mask_chunk))
        if occupied:
            return int(index * chunk_elements(rows) + simd.lowest_bit(occupied))
    return -1
