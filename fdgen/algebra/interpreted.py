"""The row operations as the interpreter runs them: in numpy, on rows of one int64 to an element.

`rows.py` says what each does, and has the compiled versions. Both must give the same bits, and count alike.
"""

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.scalars import Arithmetic, Counting, Tables

# The fields of a term of a linear combination.
TERM_ROW, TERM_FACTOR = range(2)


def new_rows(arithmetic: Arithmetic, height: int, width: int) -> Array:
    return np.zeros((height, width), np.int64)


def tally(arithmetic: Arithmetic, rows: Array, operations: int) -> None:
    if isinstance(arithmetic, Counting):
        arithmetic.tally[0] += operations * rows.shape[1]


def entry(rows: Array, row: int, column: int) -> int:
    value: int = rows.item(row, column)
    return value


def set_entry(rows: Array, row: int, column: int, value: int) -> None:
    rows[row, column] = value


def pack_row(rows: Array, row: int, values: Array) -> None:
    rows[row, : len(values)] = values


def unpack_row(rows: Array, row: int, values: Array) -> None:
    values[:] = rows[row, : len(values)]


def add_multiple(arithmetic: Arithmetic, rows: Array, target: int, factor: int, source: int) -> None:
    if not factor:
        return
    tally(arithmetic, rows, operations=1)
    if isinstance(arithmetic, Tables):
        multiple = arithmetic.products[factor, rows[source]]
        rows[target] = arithmetic.sums[rows[target], multiple]
    else:
        rows[target] = (rows[target] + factor * rows[source]) % arithmetic.d


def scale_row(arithmetic: Arithmetic, rows: Array, row: int, factor: int) -> None:
    if factor != 1:  # The compiled version does nothing for a factor of 1.
        tally(arithmetic, rows, operations=1)
    if isinstance(arithmetic, Tables):
        rows[row] = arithmetic.products[factor, rows[row]]
    else:
        rows[row] = factor * rows[row] % arithmetic.d


def push_term(terms: Array, count: int, row: int, factor: int) -> int:
    if not factor:
        return count
    terms[count, TERM_ROW] = row
    terms[count, TERM_FACTOR] = factor
    return count + 1


def add_terms(arithmetic: Arithmetic, rows: Array, target: int, terms: Array, count: int) -> None:
    if count == 0:
        return
    sources = terms[:count, TERM_ROW]
    factors = terms[:count, TERM_FACTOR]
    if isinstance(arithmetic, Tables):
        for source, factor in zip(sources, factors, strict=True):
            add_multiple(arithmetic, rows, target, factor, source)
    else:
        tally(arithmetic, rows, operations=count)
        rows[target] = (rows[target] + factors @ rows[sources]) % arithmetic.d


def clear_row(rows: Array, row: int) -> None:
    rows[row] = 0


def copy_row(rows: Array, target: int, source: int) -> None:
    rows[target] = rows[source]


def swap_rows(rows: Array, first: int, second: int) -> None:
    rows[[first, second]] = rows[[second, first]]


def copy_masked(rows: Array, target: int, source: int, mask: int) -> None:
    rows[target] = rows[source] & rows[mask]


def keep_where_zero(rows: Array, target: int, source: int) -> None:
    rows[target][rows[source] != 0] = 0


def first_nonzero(rows: Array, row: int, mask: int) -> int:
    (columns,) = (rows[row] & rows[mask]).nonzero()
    return int(columns[0]) if len(columns) else -1


def unpack_columns(rows: Array, first_column: int, height: int, strip: tuple[Array, Array, Array]) -> None:
    sources, entries, _ = strip
    entries[:height, : len(sources)] = rows[sources, first_column : first_column + height].T
