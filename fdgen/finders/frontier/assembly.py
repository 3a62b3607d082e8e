"""From the frontier's corrections, one to a row, to the matrices C and NC."""

import numpy as np

from fdgen.algebra.jit import Array, i64, routine, step, u32, u64
from fdgen.algebra.storage import entry
from fdgen.finders.frontier.state import Frontier
from fdgen.model.graph import INPUT, OUTPUT

_STRIP = 64  # Vertices that are transposed together, so that each cache line is read once.


@step
def assemble(frontier: Frontier, correction: Array, order_matrix: Array) -> None:
    n, d = len(frontier.roles), frontier.arithmetic.d
    sources, strip = (np.empty(n, np.int64), np.empty((min(n, _STRIP), len(order_matrix) | 64), correction.dtype))
    size = 0
    for vertex in range(n):
        sources[size] = frontier.solutions + vertex
        size += frontier.roles[vertex] < OUTPUT
    corrector = measured = 0
    for vertex, role in enumerate(frontier.roles):
        if vertex % _STRIP == 0:
            _transpose(frontier.rows, sources[:size], vertex, min(_STRIP, n - vertex), strip)
        x, z, numbers = frontier.labels[vertex, 0], frontier.labels[vertex, 1], strip[vertex % _STRIP]
        if not role & OUTPUT:
            _scale_into(order_matrix[measured], numbers, x if x else d - z, d)
        if x:
            correction[corrector, measured] = x
        elif not role & INPUT:
            _scale_into(correction[corrector], numbers, i64(1), d)
        corrector += not role & INPUT
        measured += not role & OUTPUT


@routine
def _transpose(rows: Array, sources: Array, start: int, height: int, strip: Array) -> None:
    for left in range(0, len(sources), _STRIP):
        for offset in range(height):
            for column in range(left, min(len(sources), left + _STRIP)):
                strip[offset, u64(column)] = entry(rows, sources[u64(column)], start + offset)


@routine
def _scale_into(target: Array, source: Array, factor: int, d: int) -> None:
    """target = factor * source mod d, by Shoup's method, which needs only 32-bit lanes."""
    if factor == 1:
        for column in range(len(target)):
            target[column] = source[column]
        return
    scaled, modulus = u32((factor << 16) // d), u32(d)
    for column in range(len(target)):
        value = u32(source[column])
        rest = u32(value * u32(factor) - u32(u32(value * scaled) >> u32(16)) * modulus)
        target[column] = min(rest, u32(rest - modulus))
