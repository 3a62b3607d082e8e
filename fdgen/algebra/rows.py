"""Row operations on packed rows. Every finder, and the dense sampler, is built from these.

Rows are named by their number within one matrix. A mask is a row whose entries are 0 or all ones.
"""

import numpy as np

from fdgen.algebra import plain, simd
from fdgen.algebra.jit import Array, allocator, i64, primitive, u64
from fdgen.algebra.scalars import Arithmetic, uses_tables
from fdgen.algebra.storage import chunk_count, chunk_elements, holds_bits, tally

# A combination reads this many rows side by side; more would defeat the prefetcher.
_MOST_STREAMS = 32


def _add_multiple_by_table(tables: Arithmetic, rows: Array, target: int, factor: int, source: int) -> None:
    if factor:
        for column in range(rows.shape[1]):
            rows[target, column] = tables.sums[rows[target, column], tables.products[factor, rows[source, column]]]


@primitive(plain.add_multiple, uses_tables, _add_multiple_by_table)
def add_multiple(modulus: Arithmetic, rows: Array, target: int, factor: int, source: int) -> None:
    """target += factor * source."""
    if factor:
        tally(modulus, rows, i64(1))
        for index in range(chunk_count(rows)):
            total = simd.multiply_add(simd.load(rows, target, index), factor, simd.load(rows, source, index))
            simd.store(rows, target, index, simd.reduce(total, modulus.d, modulus.reciprocal))


def _scale_by_table(tables: Arithmetic, rows: Array, row: int, factor: int) -> None:
    for column in range(rows.shape[1]):
        rows[row, column] = tables.products[factor, rows[row, column]]


@primitive(plain.scale_row, uses_tables, _scale_by_table)
def scale_row(modulus: Arithmetic, rows: Array, row: int, factor: int) -> None:
    """row *= factor, for a non-zero factor."""
    add_multiple(modulus, rows, row, factor - 1, row)


@allocator
def new_terms(capacity: int) -> Array:
    """Room for the (row, factor) pairs of a linear combination."""
    return np.empty((capacity + 1, 2), np.int64)


@primitive(plain.push_term)
def push_term(terms: Array, count: int, row: int, factor: int) -> int:
    """Append a term unless its factor is zero, and return the new count. Branch-free: zeros are random."""
    terms[u64(count), 0] = row
    terms[u64(count), 1] = factor
    return count + (factor != 0)


def _add_terms_by_table(tables: Arithmetic, rows: Array, target: int, terms: Array, count: int) -> None:
    for term in range(count):
        add_multiple(tables, rows, target, terms[term, 1], terms[term, 0])


@primitive(plain.add_terms, uses_tables, _add_terms_by_table)
def add_terms(modulus: Arithmetic, rows: Array, target: int, terms: Array, count: int) -> None:
    """target += the sum of the first `count` terms, reducing only as often as the lanes require."""
    tally(modulus, rows, count)
    start = 0
    while start < count:
        stop = min(count, start + min(modulus.headroom, _MOST_STREAMS))
        for index in range(chunk_count(rows)):
            total = simd.load(rows, target, index)
            for term in range(start, stop):
                source = simd.load(rows, terms[u64(term), 0], index)
                total = simd.multiply_add(total, terms[u64(term), 1], source)
            simd.store(rows, target, index, simd.reduce(total, modulus.d, modulus.reciprocal))
        start = stop


@primitive(plain.clear_row)
def clear_row(rows: Array, row: int) -> None:
    for lane in range(rows.shape[1]):
        rows[u64(row), lane] = 0


@primitive(plain.copy_row)
def copy_row(rows: Array, target: int, source: int) -> None:
    for index in range(chunk_count(rows)):
        simd.store(rows, target, index, simd.load(rows, source, index))


@primitive(plain.swap_rows)
def swap_rows(rows: Array, first: int, second: int) -> None:
    for index in range(chunk_count(rows)):
        held = simd.load(rows, first, index)
        simd.store(rows, first, index, simd.load(rows, second, index))
        simd.store(rows, second, index, held)


@primitive(plain.copy_masked)
def copy_masked(rows: Array, target: int, source: int, mask: int) -> None:
    for index in range(chunk_count(rows)):
        simd.store(rows, target, index, simd.masked(simd.load(rows, source, index), simd.load(rows, mask, index)))


@primitive(plain.keep_where_zero)
def keep_where_zero(rows: Array, target: int, source: int) -> None:
    """Clear the target wherever the source is not zero."""
    for index in range(chunk_count(rows)):
        zeros = simd.zero_mask(simd.load(rows, source, index))
        simd.store(rows, target, index, simd.masked(simd.load(rows, target, index), zeros))


def _first_bit(rows: Array, row: int, mask: int) -> int:
    for word in range(rows.shape[1]):
        bits = rows[u64(row), word] & rows[u64(mask), word]
        if bits:
            return int(64 * word + simd.lowest_bit(bits))
    return -1


@primitive(plain.first_nonzero, holds_bits, _first_bit)
def first_nonzero(rows: Array, row: int, mask: int) -> int:
    """The first column within the mask at which the row is not zero, or -1."""
    for index in range(chunk_count(rows)):
        occupied = simd.occupied_lanes(simd.masked(simd.load(rows, row, index), simd.load(rows, mask, index)))
        if occupied:
            return int(index * chunk_elements(rows) + simd.lowest_bit(occupied))
    return -1
