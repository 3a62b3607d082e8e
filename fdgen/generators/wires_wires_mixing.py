"""The move that mixes three wires. It keeps the flow, but destroys causal flow."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, routine, step
from fdgen.algebra.streams import Stream, below, nonzero
from fdgen.generators.wires_wires_grown import FIRST_END, WEIGHT
from fdgen.generators.wires_wires_moves import lengthen
from fdgen.generators.wires_wires_state import EDGES, NEXT, NO_EDGE, Wires, add_edge

MIXED_WIRES = 3


class Mixer(NamedTuple):
    """The room that a mixing works in."""

    chosen: Array  # The three wires.
    matrix: Array
    weights: Array  # For each vertex, its old weights to the three outputs. Between two mixings, all are 0.


@step
def new_mixer(n: int) -> Mixer:
    chosen = np.empty(MIXED_WIRES, np.int64)
    matrix = np.empty((MIXED_WIRES, MIXED_WIRES), np.int64)
    weights = np.zeros((n, MIXED_WIRES), np.int32)
    return Mixer(chosen, matrix, weights)


@routine
def mix(wires: Wires, mixer: Mixer) -> None:
    """Multiply the edges from measured vertices to three outputs by a matrix, and lengthen those wires."""
    chosen = mixer.chosen
    _choose_wires(wires, chosen)
    _draw_matrix(wires.stream, wires.d, mixer.matrix)
    old_chains = wires.chains[chosen[0]], wires.chains[chosen[1]], wires.chains[chosen[2]]
    for column in range(MIXED_WIRES):
        _take_edges_away(wires, mixer, column)
    for chain in old_chains:
        edge = chain
        while edge != NO_EDGE:
            _add_mixed_edges(wires, mixer, i64(wires.edges[edge, FIRST_END]))
            edge = i64(wires.edges[edge, NEXT])
    for wire in chosen:
        lengthen(wires, wire)


@step
def _choose_wires(wires: Wires, chosen: Array) -> None:
    """Choose three different wires among those that can grow."""
    n_growing = len(wires.ends) - wires.overlap
    are_different = False
    while not are_different:
        for index in range(MIXED_WIRES):
            chosen[index] = wires.overlap + below(wires.stream, n_growing)
        are_different = chosen[0] != chosen[1] and chosen[0] != chosen[2] and chosen[1] != chosen[2]


@routine
def _draw_matrix(stream: Stream, d: int, matrix: Array) -> None:
    """Draw an invertible matrix with two or more entries in each column, so that no output keeps a single neighbour."""
    while True:
        for column in range(MIXED_WIRES):
            row_of_zero = below(stream, i64(MIXED_WIRES + 1))  # With the last value, the column has no zero.
            for row in range(MIXED_WIRES):
                matrix[row, column] = 0 if row == row_of_zero else nonzero(stream, d)
        if _determinant(matrix) % d != 0:
            return


@routine
def _determinant(matrix: Array) -> int:
    """That of a 3 x 3 matrix, over the integers."""
    total = 0
    for column in range(3):
        left = (column + 1) % 3
        right = (column + 2) % 3
        cofactor = matrix[1, left] * matrix[2, right] - matrix[1, right] * matrix[2, left]
        total += matrix[0, column] * cofactor
    return total


@step
def _take_edges_away(wires: Wires, mixer: Mixer, column: int) -> None:
    """Move the weights in one chosen wire's chain to that column of `mixer.weights`. The chain's links stay intact."""
    wire = mixer.chosen[column]
    edge = wires.chains[wire]
    wires.chains[wire] = NO_EDGE
    while edge != NO_EDGE:
        vertex = wires.edges[edge, FIRST_END]
        mixer.weights[vertex, column] = wires.edges[edge, WEIGHT]
        wires.edges[edge, WEIGHT] = 0
        wires.counts[EDGES] -= 1
        edge = i64(wires.edges[edge, NEXT])


@step
def _add_mixed_edges(wires: Wires, mixer: Mixer, vertex: int) -> None:
    """Join the vertex to the three outputs, by its old weights times the matrix.

    The old weights are then cleared. So a vertex that was in several of the chains gets its edges only once.
    """
    chosen, matrix, weights = mixer
    for column in range(MIXED_WIRES):
        weight = i64(0)
        for row in range(MIXED_WIRES):
            weight += i64(weights[vertex, row]) * matrix[row, column]
        wire = chosen[column]
        add_edge(wires, vertex, wires.ends[wire], weight % wires.d, wire)
    for column in range(MIXED_WIRES):
        weights[vertex, column] = 0
