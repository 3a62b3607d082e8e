"""Pauli vertices that keep the flow. docs/pauli-flow.md says why these moves do."""

import numpy as np

from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import Array, i64, kernel, kernel_costing, routine
from fdgen.algebra.rows import add_multiple
from fdgen.algebra.scalars import Arithmetic
from fdgen.algebra.storage import entry, new_rows, pack_row, set_entry, unpack_row
from fdgen.algebra.streams import Stream, below, chosen, integers, nonzero, permutation
from fdgen.generators.cell import Cell
from fdgen.generators.wires import Grown


def count_pauli(cell: Cell, stream: Stream) -> int:
    return int(np.count_nonzero(chosen(stream, cell.pauli or 0, cell.n_internal)))


@kernel_costing(
    lambda arithmetic, stream, inputs, first, adjacency, labels: 2 * (len(labels) - first + 1) * len(labels)
)
def insert_pauli(
    arithmetic: Arithmetic, stream: Stream, inputs: int, first: int, adjacency: Array, labels: Array
) -> None:
    """Make the vertices from `first` on, which have no edges yet, Pauli. The inputs are the lowest vertices.

    Each comes as Z with any neighbourhood. Then the graph is complemented about it, and about a neighbour.
    """
    n, d = len(adjacency), arithmetic.d
    rows = new_rows(arithmetic, n, n)
    for vertex in range(first):
        pack_row(rows, vertex, adjacency[vertex])
    for vertex in range(first, n):
        labels[vertex, 1], partner, partners = nonzero(stream, d), -1, 0
        for other in range(vertex):
            weight = below(stream, d)
            set_entry(rows, vertex, other, weight)
            set_entry(rows, other, vertex, weight)
            if weight and other >= inputs:
                partners += 1
                partner = other if below(stream, partners) == 0 else partner
        _complement(arithmetic, rows, labels, vertex, below(stream, d))
        if partner >= 0:
            _complement(arithmetic, rows, labels, partner, below(stream, d))
    for vertex in range(n):
        unpack_row(rows, vertex, adjacency[vertex])


@routine
def _complement(arithmetic: Arithmetic, rows: Array, labels: Array, vertex: int, gamma: int) -> None:
    d = arithmetic.d
    for other in range(len(labels) if gamma else 0):
        add_multiple(arithmetic, rows, other, gamma * entry(rows, vertex, other) % d, vertex)
        labels[other, 1] = (labels[other, 1] - entry(rows, other, other) * labels[other, 0]) % d
        set_entry(rows, other, other, i64(0))
    labels[vertex, 0] = (labels[vertex, 0] - gamma * labels[vertex, 1]) % d


def with_pauli_on_wires(
    cell: Cell, stream: Stream, grown: Grown, order: Array, marked: int, added: int
) -> tuple[Array, list[int]]:
    """Make some internal vertices Pauli, and put the last `added` of `order` on edges. Changes the labels.

    Returns the edges and the Pauli vertices.
    """
    labels, new = grown.labels, order[cell.n - added :]
    internal = np.setdiff1d(order[cell.n_inputs : cell.n - added], grown.outputs)
    old = internal[permutation(stream, len(internal))[:marked]]
    x, z = labels[old].T
    labels[old, 0], labels[old, 1] = np.where(x, 0, z), np.where(x, x, integers(stream, cell.d, marked))
    edges = np.vstack([grown.edges, np.zeros((2 * added, 3), np.int32)])
    inverses = finite_field(cell.d).inverses
    count = _put_on_edges(stream, cell.d, inverses, cell.family == "sparse", new, edges, len(grown.edges), labels)
    return edges[:count], [*old.tolist(), *new.tolist()]


@kernel
def _put_on_edges(
    stream: Stream, d: int, inverses: Array, may_stay_z: bool, new: Array, edges: Array, count: int, labels: Array
) -> int:
    """Each comes as Z on both ends of an edge. Complementing about it can then cancel that edge."""
    for vertex in new:
        labels[vertex, 1] = nonzero(stream, d)
        if count:
            old, a, b = edges[below(stream, count)], nonzero(stream, d), nonzero(stream, d)
            u, v, gamma = old[0], old[1], (d - i64(old[2])) * inverses[a * b % d] % d
            if may_stay_z and below(stream, i64(2)):
                old, count, gamma = edges[count], count + 1, 0
            old[0], old[1], old[2] = u, vertex, a
            edges[count, 0], edges[count, 1], edges[count, 2] = v, vertex, b
            count += 1
            labels[vertex, 0] = -gamma * labels[vertex, 1] % d
            labels[u, 1] = (labels[u, 1] - gamma * a * a % d * labels[u, 0]) % d
            labels[v, 1] = (labels[v, 1] - gamma * b * b % d * labels[v, 0]) % d
    return count
