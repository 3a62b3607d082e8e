"""From focused corrections, one to a row, to the matrices C and NC."""

import numpy as np

from fdgen.algebra.jit import Array, i64, routine, step, u64
from fdgen.algebra.scalars import scale_into
from fdgen.algebra.storage import entry
from fdgen.model.graph import INPUT, OUTPUT

_STRIP = 64  # Vertices that are transposed together, so that each cache line is read once.


@step
def assemble(
    d: int, rows: Array, first: int, labels: Array, roles: Array, correction: Array, order_matrix: Array
) -> None:
    """The correction of vertex v is row `first` + v, with one free number per vertex as the frontier keeps it."""
    n = len(roles)
    sources, strip = (np.empty(n, np.int64), np.empty((min(n, _STRIP), len(order_matrix) | 64), correction.dtype))
    size = 0
    for vertex in range(n):
        sources[size] = first + vertex
        size += roles[vertex] < OUTPUT
    corrector = measured = 0
    for vertex, role in enumerate(roles):
        if vertex % _STRIP == 0:
            _transpose(rows, sources[:size], vertex, min(_STRIP, n - vertex), strip)
        x, z, numbers = labels[vertex, 0], labels[vertex, 1], strip[vertex % _STRIP]
        if not role & OUTPUT:
            scale_into(order_matrix[measured], numbers, x if x else d - z, d)
        if x:
            correction[corrector, measured] = x
        elif not role & INPUT:
            scale_into(correction[corrector], numbers, i64(1), d)
        corrector += not role & INPUT
        measured += not role & OUTPUT


@routine
def _transpose(rows: Array, sources: Array, start: int, height: int, strip: Array) -> None:
    for left in range(0, len(sources), _STRIP):
        for offset in range(height):
            for column in range(left, min(len(sources), left + _STRIP)):
                strip[offset, u64(column)] = entry(rows, sources[u64(column)], start + offset)
