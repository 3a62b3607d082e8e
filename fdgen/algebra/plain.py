"""The row operations as the interpreter runs them: in numpy, on rows of one int64 to an element.

`storage.py`, `scalars.py` and `rows.py` say what each does, and hold the compiled forms.
"""

from typing import Any

import numpy as np

from fdgen.algebra.jit import Array


def _has_tables(arithmetic: Any) -> bool:
    return hasattr(arithmetic, "sums")


def _tally(arithmetic: Any, rows: Array, operations: int) -> None:
    if hasattr(arithmetic, "tally"):
        arithmetic.tally[0] += operations * rows.shape[1]


def times(arithmetic: Any, a: Any, b: Any) -> Any:
    return arithmetic.products[a, b].astype(np.int64) if _has_tables(arithmetic) else a * b % arithmetic.d


def plus(arithmetic: Any, a: Any, b: Any) -> Any:
    return arithmetic.sums[a, b].astype(np.int64) if _has_tables(arithmetic) else (a + b) % arithmetic.d


def negative(arithmetic: Any, a: int) -> int:
    return int(arithmetic.negatives[a] if _has_tables(arithmetic) else -int(a) % arithmetic.d)


def new_rows(arithmetic: Any, height: int, width: int) -> Array:
    return np.zeros((height, width), np.int64)


def entry(rows: Array, row: int, column: int) -> int:
    return rows.item(row, column)  # type: ignore[no-any-return]


def set_entry(rows: Array, row: int, column: int, value: int) -> None:
    rows[row, column] = value


def pack_row(rows: Array, row: int, values: Array) -> None:
    rows[row, : len(values)] = values


def unpack_row(rows: Array, row: int, values: Array) -> None:
    values[:] = rows[row, : len(values)]


def add_multiple(arithmetic: Any, rows: Array, target: int, factor: int, source: int) -> None:
    if factor:
        _tally(arithmetic, rows, 1)
        rows[target] = plus(arithmetic, rows[target], times(arithmetic, factor, rows[source]))


def scale_row(arithmetic: Any, rows: Array, row: int, factor: int) -> None:
    _tally(arithmetic, rows, factor != 1)
    rows[row] = times(arithmetic, factor, rows[row])


def push_term(terms: Array, count: int, row: int, factor: int) -> int:
    if not factor:
        return count
    terms[count, 0], terms[count, 1] = row, factor
    return count + 1


def add_terms(arithmetic: Any, rows: Array, target: int, terms: Array, count: int) -> None:
    if _has_tables(arithmetic):
        for source, factor in terms[:count]:
            add_multiple(arithmetic, rows, target, factor, source)
    elif count:
        _tally(arithmetic, rows, count)
        rows[target] = (rows[target] + terms[:count, 1] @ rows[terms[:count, 0]]) % arithmetic.d


def clear_row(rows: Array, row: int) -> None:
    rows[row] = 0


def copy_row(rows: Array, target: int, source: int) -> None:
    rows[target] = rows[source]


def swap_rows(rows: Array, first: int, second: int) -> None:
    rows[[first, second]] = rows[[second, first]]


def copy_masked(rows: Array, target: int, source: int, mask: int) -> None:
    rows[target] = rows[source] & rows[mask]


def keep_where_zero(rows: Array, target: int, source: int) -> None:
    rows[target] *= rows[source] == 0


def first_nonzero(rows: Array, row: int, mask: int) -> int:
    places = (rows[row] & rows[mask]).nonzero()[0]
    return int(places[0]) if len(places) else -1
