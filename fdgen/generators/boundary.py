"""The graph with no internal vertices from which `dense` and `paper` start.

`order` lists the vertices by role: inputs only, then those that are both, then outputs only, then
the internal ones in the order of their insertion.
"""

from collections.abc import Iterable

import numpy as np

from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import Array, i64, kernel
from fdgen.algebra.streams import Stream, below, nonzero, random_full_rank
from fdgen.generators.cell import Cell
from fdgen.model.graph import OpenGraph, checked_graph, trusted_graph


def empty_arrays(n: int, d: int) -> tuple[Array, Array]:
    """An adjacency matrix and labels to fill in."""
    return np.zeros((n, n), finite_field(d).dtype), np.zeros((n, 2), np.int64)


def draw_boundary(cell: Cell, stream: Stream, order: Array) -> tuple[Array, Array]:
    """The adjacency matrix and the labels, on as many vertices as `order` has."""
    shape = cell.n_inputs - cell.overlap, cell.n_outputs - cell.overlap
    block = random_full_rank(stream, finite_field(cell.d), *shape)
    adjacency, labels = empty_arrays(len(order), cell.d)
    _fill(stream, cell.d, block, order[: cell.n_boundary], bool(cell.bipartite), adjacency, labels)
    return adjacency, labels


@kernel
def _fill(stream: Stream, d: int, block: Array, order: Array, bipartite: bool, adjacency: Array, labels: Array) -> None:
    first_output_only = len(order) - block.shape[1]
    for row, u in enumerate(order):
        if row < len(block):
            labels[u, 1] = nonzero(stream, d)
        for column in range(row + 1, len(order)):
            if row < len(block) and column >= first_output_only:
                weight = i64(block[row, column - first_output_only])
            else:
                weight = 0 if bipartite else below(stream, d)
            adjacency[u, order[column]] = adjacency[order[column], u] = weight


def graph_in_order(cell: Cell, order: Array, adjacency: Array, labels: Array, pauli: Iterable[int] = ()) -> OpenGraph:
    """The graph whose inputs and outputs stand where `order` says."""
    boundary = order[: cell.n_boundary].tolist()
    inputs, outputs = boundary[: cell.n_inputs], boundary[cell.n_inputs - cell.overlap :]
    return checked_graph(trusted_graph(adjacency, sorted(inputs), sorted(outputs), labels, cell.d, None, sorted(pauli)))
