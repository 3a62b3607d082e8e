"""The direct sampler: Z-like insertion and local complementation, with no rejection.

docs/generators.md derives it. Each new vertex is measured last, so its neighbourhood S follows
from a vector q over the outputs that are no inputs and a vector t over all outputs.
"""

from dataclasses import replace

import numpy as np

from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import Array, i64, kernel, routine, u32, u64
from fdgen.algebra.product import matmul
from fdgen.algebra.rows import add_multiple, add_terms, clear_row, new_terms, push_term
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal, times
from fdgen.algebra.storage import new_rows, pack_row, set_entry, unpack_row
from fdgen.algebra.streams import Stream, permutation
from fdgen.generators.boundary import draw_boundary, empty_arrays, graph_in_order
from fdgen.generators.cell import Cell
from fdgen.generators.moves import draw_moves
from fdgen.generators.pauli import count_pauli, insert_pauli
from fdgen.model.graph import OpenGraph, submatrix

_TILE = 64  # Keeps a tile and its mirror image in cache.


def sample_dense(cell: Cell, stream: Stream) -> OpenGraph:
    order = permutation(stream, cell.n)
    return (
        dense_with_pauli(cell, stream, order, count_pauli(cell, stream))
        if cell.pauli
        else dense_in_order(cell, stream, order)
    )


def dense_with_pauli(cell: Cell, stream: Stream, order: Array, count: int) -> OpenGraph:
    """The last `count` vertices of `order` are Pauli."""
    first, origin = cell.n - count, np.argsort(order)
    planar = dense_in_order(replace(cell, n=first), stream, np.arange(first))
    adjacency, labels = empty_arrays(cell.n, cell.d)
    adjacency[:first, :first], labels[:first] = planar.adjacency, planar.labels
    insert_pauli(finite_field(cell.d).arithmetic, stream, cell.n_inputs, first, adjacency, labels)
    return graph_in_order(cell, order, submatrix(adjacency, origin, origin), labels[origin], order[first:].tolist())


def dense_in_order(cell: Cell, stream: Stream, order: Array) -> OpenGraph:
    field = finite_field(cell.d)
    adjacency, labels = draw_boundary(cell, stream, order)
    free = cell.n_outputs - cell.overlap
    moves = draw_moves(stream, cell.d, cell.n_internal, free, cell.n_outputs, cell.x_like, cell.layer_width)
    outputs, internal = order[cell.n_boundary - cell.n_outputs : cell.n_boundary], order[cell.n_boundary :]
    left, right = _insert_all(field.arithmetic, *moves, outputs, internal, adjacency, labels)
    _complement_all(adjacency, labels, matmul(field, left.T, right), order[: cell.n_boundary], cell.d)
    return graph_in_order(cell, order, adjacency, labels)


@kernel
def _insert_all(
    arithmetic: Arithmetic,
    vectors: Array,
    scalars: Array,
    outputs: Array,
    internal: Array,
    adjacency: Array,
    labels: Array,
) -> tuple[Array, Array]:
    """Write each S into its vertex's row. Returns S and γS for the vertices that turn X-like.

    Of the complementations, only the part on the output columns of G is applied as they happen.
    """
    n, free = len(adjacency), vectors.shape[1] - len(outputs)
    rows, terms = new_rows(arithmetic, free + 2, n), new_terms(free)
    neighbours, scaled = i64(free), i64(free + 1)
    for slot in range(free):
        pack_row(rows, slot, adjacency[outputs[len(outputs) - free + slot]])
    left = np.empty((len(internal), n), adjacency.dtype)
    right, turned = np.empty((len(internal), n), adjacency.dtype), 0
    for move, vertex in enumerate(internal):
        q, t = vectors[move, :free], vectors[move, free:]
        a, beta, turns = scalars[move, 0], scalars[move, 1], scalars[move, 2]
        _neighbourhood(arithmetic, rows, terms, q, t, outputs)
        unpack_row(rows, neighbours, adjacency[vertex])
        labels[vertex, 0], labels[vertex, 1] = 0 if turns else a, times(arithmetic, a, beta)
        if turns:
            clear_row(rows, scaled)
            add_multiple(arithmetic, rows, scaled, reciprocal(arithmetic, beta), neighbours)
            unpack_row(rows, neighbours, left[turned])
            unpack_row(rows, scaled, right[turned])
            turned += 1
        for slot in range(free):
            weight = t[len(outputs) - free + slot]
            add_multiple(arithmetic, rows, slot, weight * turns, scaled)
            set_entry(rows, slot, vertex, weight)
    return left[:turned], right[:turned]


@routine
def _neighbourhood(arithmetic: Arithmetic, rows: Array, terms: Array, q: Array, t: Array, outputs: Array) -> None:
    """Put S in the row after the output columns: -G q on the measured vertices, and t on the outputs."""
    target, count = len(q), i64(0)
    clear_row(rows, target)
    for slot in range(len(q)):
        count = push_term(terms, count, slot, negative(arithmetic, q[slot]))
    add_terms(arithmetic, rows, target, terms, count)
    for index, output in enumerate(outputs):
        set_entry(rows, target, output, t[index])


@kernel
def _complement_all(adjacency: Array, labels: Array, change: Array, boundary: Array, d: int) -> None:
    """Mirror each S, and add Σ γ S Sᵀ. Its diagonal goes into the labels."""
    n, modulus = len(adjacency), u32(d)
    for u in boundary:
        for v in boundary:
            if u < v:
                adjacency[u, v] = 0
    for top in range(0, n, _TILE):
        for left in range(top, n, _TILE):
            for u in range(top, min(n, top + _TILE)):
                for v in range(max(left, u + 1), min(n, left + _TILE)):
                    row, column = u64(u), u64(v)
                    total = u32(u32(adjacency[row, column]) + adjacency[column, row] + change[row, column])
                    total = min(total, u32(total - modulus))
                    adjacency[row, column] = adjacency[column, row] = total
    for v in range(n):
        labels[v, 1] = (labels[v, 1] - labels[v, 0] * i64(change[v, v])) % d
