"""The `random` family: independent edges and labels, with or without flow."""

from fdgen.algebra.jit import Array, kernel
from fdgen.algebra.streams import Stream, below, chance, nonzero, permutation
from fdgen.generators.boundary import empty_arrays, graph_in_order
from fdgen.generators.cell import Cell
from fdgen.model.graph import OpenGraph


def sample_random(cell: Cell, stream: Stream) -> OpenGraph:
    order, (adjacency, labels) = permutation(stream, cell.n), empty_arrays(cell.n, cell.d)
    inputs_only, internal = order[: cell.n_inputs - cell.overlap], order[cell.n_boundary :]
    _fill(stream, cell.d, cell.density or 0.0, cell.x_like or 0.0, inputs_only, internal, adjacency, labels)
    return graph_in_order(cell, order, adjacency, labels)


@kernel
def _fill(
    stream: Stream,
    d: int,
    density: float,
    x_like: float,
    inputs_only: Array,
    internal: Array,
    adjacency: Array,
    labels: Array,
) -> None:
    for u in range(len(adjacency)):
        for v in range(u):
            if chance(stream, density):
                adjacency[u, v] = adjacency[v, u] = nonzero(stream, d)
    for vertex in inputs_only:
        labels[vertex, 1] = nonzero(stream, d)
    for vertex in internal:
        if chance(stream, x_like):
            labels[vertex, 1] = nonzero(stream, d)
        else:
            labels[vertex, 0], labels[vertex, 1] = nonzero(stream, d), below(stream, d)
