"""Focusing a sparse flow into the dense matrices C and NC, in a few row operations per vertex."""

import numpy as np

from fdgen.algebra.compressed import Compressed
from fdgen.algebra.jit import Array, i64, kernel, routine
from fdgen.algebra.rows import add_terms, new_terms, push_term
from fdgen.algebra.scalars import Arithmetic, negative, plus, reciprocal, times
from fdgen.algebra.storage import new_rows, set_entry
from fdgen.finders.frontier.assembly import assemble
from fdgen.model.graph import OUTPUT

_X, _Z, _SEEN = range(3)


@kernel
def focus_entries(
    arithmetic: Arithmetic,
    neighbours: Compressed,
    labels: Array,
    roles: Array,
    entries: Array,
    correction: Array,
    order_matrix: Array,
) -> None:
    """`entries` come in the order of solving, so each correction meets only ones that are focused already."""
    n, (starts, columns, values) = len(roles), neighbours
    rows, terms = new_rows(arithmetic, n, n), new_terms(n)
    left, touched, count = np.zeros((n, 3), np.int64), np.empty(n, np.int64), i64(0)
    for index in range(len(entries)):
        corrector, vertex, weight = i64(entries[index, 0]), i64(entries[index, 1]), i64(entries[index, 2])
        count = _touch(left, touched, count, corrector)
        left[corrector, _X] = weight
        for place in range(starts[corrector], starts[corrector + 1]):
            other = i64(columns[place])
            count = _touch(left, touched, count, other)
            left[other, _Z] = plus(arithmetic, left[other, _Z], times(arithmetic, weight, i64(values[place])))
        if index + 1 == len(entries) or entries[index + 1, 1] != vertex:
            _focus(arithmetic, rows, terms, labels, roles, left, touched[:count], vertex)
            count = i64(0)
    assemble(arithmetic.d, rows, i64(0), labels, roles, correction, order_matrix)


@routine
def _touch(left: Array, touched: Array, count: int, vertex: int) -> int:
    if left[vertex, _SEEN]:
        return count
    left[vertex, _SEEN], touched[count] = 1, vertex
    return count + 1


@routine
def _focus(
    arithmetic: Arithmetic,
    rows: Array,
    terms: Array,
    labels: Array,
    roles: Array,
    left: Array,
    touched: Array,
    vertex: int,
) -> None:
    """Store the free part of each by-product, and take the rest away with the touched vertex's own correction."""
    count = i64(0)
    for other in touched:
        free, rest, (x, z) = left[other, _X], i64(0), (labels[other, 0], labels[other, 1])
        if x:
            rest = times(arithmetic, left[other, _X], reciprocal(arithmetic, x))
            free = plus(arithmetic, left[other, _Z], negative(arithmetic, times(arithmetic, rest, z)))
        elif roles[other] < OUTPUT:
            rest = times(arithmetic, left[other, _Z], reciprocal(arithmetic, z))
        if other != vertex:
            set_entry(rows, vertex, other, free)
            count = push_term(terms, count, other, negative(arithmetic, rest))
        left[other, _X] = left[other, _Z] = left[other, _SEEN] = 0
    add_terms(arithmetic, rows, vertex, terms, count)
