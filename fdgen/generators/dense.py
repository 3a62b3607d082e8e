"""The `dense` family, by the direct sampler: Z-like insertion and local complementation, with no rejection.

docs/generators.md derives it. Each new vertex is measured last, so its neighbourhood S follows from a vector q
over the free outputs, which are those that are no inputs, and a vector t over all outputs. `moves.py` draws these.
Complementing about the new vertex by γ = 1/β adds γ S Sᵀ to G, and turns the vertex X-like.
"""

from dataclasses import replace

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.dense_dense_product import matmul
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine, u32, u64
from fdgen.algebra.rows import add_multiple, add_terms, clear_row, new_terms, push_term
from fdgen.algebra.rows_dense_storage import new_rows, pack_row, set_entry, unpack_row
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal, times
from fdgen.algebra.streams import Stream, permutation
from fdgen.generators.cell import Cell
from fdgen.generators.dense_families_boundary import draw_boundary
from fdgen.generators.dense_families_draft import (
    Draft,
    boundary_in,
    empty_draft,
    entry_count,
    graph_in_order,
    internal_in,
    outputs_in,
    renumbered,
)
from fdgen.generators.dense_families_moves import Moves, draw_moves
from fdgen.generators.dense_families_pauli import draw_pauli_count, insert_pauli
from fdgen.model.graph import OpenGraph, held_adjacency

_TILE = 64  # A square of G with this side, and its mirror image, fit in the cache together.


def sample_dense(cell: Cell, stream: Stream) -> OpenGraph:
    order = permutation(stream, cell.n)
    if cell.pauli:
        return dense_with_pauli(cell, stream, order, draw_pauli_count(cell, stream))
    return dense_in_order(cell, stream, order)


def dense_with_pauli(cell: Cell, stream: Stream, order: Array, n_pauli: int) -> OpenGraph:
    """A graph with Pauli flow, in which the last `n_pauli` vertices of `order` are Pauli."""
    n_planar = cell.n - n_pauli
    planar = dense_in_order(replace(cell, n=n_planar), stream, np.arange(n_planar))
    draft = empty_draft(cell.n, cell.d)
    draft.adjacency[:n_planar, :n_planar] = held_adjacency(planar)
    draft.labels[:n_planar] = planar.labels
    insert_pauli(finite_field(cell.d).arithmetic, stream, draft, cell.n_inputs, n_planar)
    return graph_in_order(cell, order, renumbered(draft, order), pauli=order[n_planar:].tolist())


def dense_in_order(cell: Cell, stream: Stream, order: Array) -> OpenGraph:
    """A planar graph with flow, whose vertices have the roles and the order of insertion that `order` gives."""
    draft = draw_boundary(cell, stream, order)
    moves = draw_moves(cell, stream)
    return graph_after_moves(cell, order, draft, moves)


def graph_after_moves(cell: Cell, order: Array, draft: Draft, moves: Moves) -> OpenGraph:
    """Insert one internal vertex for each move. The draft, which is used up, must hold a boundary with flow."""
    boundary = boundary_in(cell, order)
    insert_by_moves(draft, moves, present=boundary, outputs=outputs_in(cell, order), new=internal_in(cell, order))
    return graph_in_order(cell, order, draft)


def insert_by_moves(draft: Draft, moves: Moves, *, present: Array, outputs: Array, new: Array) -> None:
    """Insert each new vertex by its move. Only the `present` ones have edges yet, and free `outputs` come last."""
    field = finite_field(draft.d)
    neighbourhoods, scaled_neighbourhoods = _insert_all(field.arithmetic, draft, moves, outputs, new)
    change = matmul(field, neighbourhoods.T, scaled_neighbourhoods)
    _complement_all(draft, change, present)


def _cost_of_inserting(arithmetic: Arithmetic, draft: Draft, moves: Moves, outputs: Array, internal: Array) -> float:
    return entry_count(draft) + sum(array.size for array in (*moves, outputs, internal))


@kernel_costing(_cost_of_inserting)
def _insert_all(
    arithmetic: Arithmetic, draft: Draft, moves: Moves, outputs: Array, internal: Array
) -> tuple[Array, Array]:
    """Write each internal vertex's label, and its S into its row of G but not into its column.

    A move reads only the free outputs' columns of G, so only those are complemented as the moves happen. For the
    rest of G, two matrices are returned. They have the rows S and γS for each vertex that turns X-like.
    """
    _, adjacency, labels = draft
    vectors = moves.vectors
    n = len(adjacency)
    n_free = vectors.shape[1] - len(outputs)
    first_free = len(outputs) - n_free

    # The packed rows hold G's column for each free output, and then S and γS.
    rows = new_rows(arithmetic, n_free + 2, n)
    s_row = i64(n_free)
    scaled_row = i64(n_free + 1)
    for free in range(n_free):
        pack_row(rows, free, adjacency[outputs[first_free + free]])
    terms = new_terms(n_free)

    neighbourhoods = np.empty((len(internal), n), adjacency.dtype)
    scaled_neighbourhoods = np.empty((len(internal), n), adjacency.dtype)
    n_x_like = 0
    for move, vertex in enumerate(internal):
        q = vectors[move, :n_free]
        t = vectors[move, n_free:]
        a = moves.a[move]
        beta = moves.beta[move]
        is_x_like = moves.is_x_like[move]

        # S is -G q on the measured vertices, and t on the outputs.
        _set_to_minus_g_q(arithmetic, rows, s_row, q, terms)
        for index, output in enumerate(outputs):
            set_entry(rows, s_row, output, t[index])
        unpack_row(rows, s_row, adjacency[vertex])
        labels[vertex, 0] = 0 if is_x_like else a
        labels[vertex, 1] = times(arithmetic, a, beta)

        if is_x_like:
            clear_row(rows, scaled_row)
            add_multiple(arithmetic, rows, scaled_row, reciprocal(arithmetic, beta), s_row)
            unpack_row(rows, s_row, neighbourhoods[n_x_like])
            unpack_row(rows, scaled_row, scaled_neighbourhoods[n_x_like])
            n_x_like += 1
        for free in range(n_free):
            weight = t[first_free + free]
            if is_x_like:
                add_multiple(arithmetic, rows, free, weight, scaled_row)
            set_entry(rows, free, vertex, weight)
    return neighbourhoods[:n_x_like], scaled_neighbourhoods[:n_x_like]


@routine
def _set_to_minus_g_q(arithmetic: Arithmetic, rows: Array, target: int, q: Array, terms: Array) -> None:
    """Set the target row to -G q. The first of the packed rows are the columns of G that q weighs."""
    clear_row(rows, target)
    count = i64(0)
    for free in range(len(q)):
        count = push_term(terms, count, free, negative(arithmetic, q[free]))
    add_terms(arithmetic, rows, target, terms, count)


def _cost_of_complementing(draft: Draft, change: Array, present: Array) -> float:
    return entry_count(draft) + change.size + present.size


@kernel_costing(_cost_of_complementing)
def _complement_all(draft: Draft, change: Array, present: Array) -> None:
    """Make G symmetric, and add `change`, which is the sum of all γ S Sᵀ. Its diagonal goes into the labels."""
    d, adjacency, labels = draft
    n = len(adjacency)
    # An edge at a new vertex is stored on one side of the diagonal only. Let that hold for every edge,
    # so that each weight is the sum of the two sides.
    for u in present:
        for v in present:
            if u < v:
                adjacency[u, v] = 0
    modulus = u32(d)
    for top in range(0, n, _TILE):
        for left in range(top, n, _TILE):
            for u in range(top, min(n, top + _TILE)):
                for v in range(max(left, u + 1), min(n, left + _TILE)):
                    row = u64(u)
                    column = u64(v)
                    total = u32(u32(adjacency[row, column]) + adjacency[column, row] + change[row, column])
                    # This reduces mod d with no division or branch. Below d, the difference wraps round and is huge.
                    total = min(total, u32(total - modulus))
                    adjacency[row, column] = adjacency[column, row] = total
    for v in range(n):
        labels[v, 1] = (labels[v, 1] - labels[v, 0] * i64(change[v, v])) % d
