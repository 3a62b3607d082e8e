"""Building a dense graph by *moves*, each of which inserts a vertex that is measured last and keeps the flow.

docs/generators.md derives them. The new vertex's neighbourhood S follows from a vector q over the *free* outputs, which
are those that are no inputs, a vector t over all outputs, and a number a ≠ 0. With β = t·q, the vertex comes as Z-like
with the label (a, aβ). If β ≠ 0, complementing about it by γ = 1/β adds γ S Sᵀ to G, and turns it X-like.

The pair (q, t) is the Pauli that the vertex's correction leaves on the outputs. Of two vertices, the later must wait
for the earlier if their Paulis do not commute.

An `order` lists the vertices by role: those that are only inputs, those that are both inputs and outputs, those that
are only outputs, and then the internal ones as they are inserted. It is drawn as a random permutation, so that a
vertex's number gives nothing away.

A sampler fills in a `Draft`. It draws the boundary, draws all the moves, which need no graph, and then inserts a vertex
for each. The families `dense` and `uniform` differ in how they draw the moves.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.dense import matmul, submatrix
from fdgen.algebra.fields import element_dtype, finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine, u32, u64
from fdgen.algebra.rows import (
    add_multiple,
    add_terms,
    clear_row,
    copy_row,
    new_rows,
    new_terms,
    pack_row,
    push_term,
    set_entry,
    unpack_row,
)
from fdgen.algebra.scalars import Arithmetic, dot, negative, reciprocal, times
from fdgen.algebra.streams import Stream, below, nonzero, random_full_rank
from fdgen.generators.cell import Cell
from fdgen.model.graph import OpenGraph, trusted_graph

NO_SHEAR = -1
_TILE = 64  # A square of G with this side, and its mirror image, fit in the cache together.


class Draft(NamedTuple):
    """The matrix G and the labels (λX, λZ) of a graph that is still being filled in, as kernels take them."""

    d: int
    adjacency: Array
    labels: Array


class Moves(NamedTuple):
    """Each array has an entry for every move. A row of `vectors` holds q and then t, whose free outputs come last."""

    d: int
    n_free: int  # The number of free outputs, which is the length of q.
    vectors: Array
    a: Array
    beta: Array
    is_x_like: Array
    # The free output about which the graph is complemented by 1 before an X-like move, to make β ≠ 0; or NO_SHEAR.
    shear: Array


def empty_moves(cell: Cell) -> Moves:
    """Room for one move for each internal vertex."""
    count = cell.n_internal
    return Moves(
        d=cell.d,
        n_free=cell.n_free,
        vectors=np.zeros((count, cell.n_free + cell.n_outputs), np.int64),
        a=np.empty(count, np.int64),
        beta=np.zeros(count, np.int64),
        is_x_like=np.zeros(count, bool),
        shear=np.full(count, NO_SHEAR, np.int64),
    )


def insert_internal(cell: Cell, order: Array, draft: Draft, moves: Moves) -> None:
    """Insert one internal vertex for each move. The draft must hold a boundary with flow."""
    boundary = _boundary_in(cell, order)
    insert_by_moves(draft, moves, present=boundary, outputs=outputs_in(cell, order), new=internal_in(cell, order))


# Drafts and orders


def empty_draft(n: int, d: int) -> Draft:
    return Draft(d, adjacency=np.zeros((n, n), element_dtype(d)), labels=np.zeros((n, 2), np.int64))


def entry_count(draft: Draft) -> int:
    """The number of weights and parts of labels, by which the cost of a kernel is judged."""
    return draft.adjacency.size + draft.labels.size


def _boundary_in(cell: Cell, order: Array) -> Array:
    return order[: cell.n_boundary]


def outputs_in(cell: Cell, order: Array) -> Array:
    """The outputs. Those that are inputs too come first."""
    return order[cell.n_only_inputs : cell.n_boundary]


def free_outputs_in(cell: Cell, order: Array) -> Array:
    return order[cell.n_inputs : cell.n_boundary]


def internal_in(cell: Cell, order: Array) -> Array:
    return order[cell.n_boundary :]


def renumbered(draft: Draft, order: Array) -> Draft:
    """A copy in which vertex v has become vertex order[v]."""
    old_numbers = np.argsort(order)
    adjacency = submatrix(draft.adjacency, old_numbers, old_numbers)
    return Draft(draft.d, adjacency=adjacency, labels=draft.labels[old_numbers])


def graph_in_order(cell: Cell, order: Array, draft: Draft, pauli: Iterable[int] = ()) -> OpenGraph:
    """The finished graph, whose inputs and outputs stand where `order` says. It takes over the draft's arrays."""
    return trusted_graph(
        draft.adjacency,
        inputs=sorted(order[: cell.n_inputs].tolist()),
        outputs=sorted(outputs_in(cell, order).tolist()),
        labels=draft.labels,
        d=cell.d,
        pauli=sorted(pauli),
    )


# Drawing the boundary


def draw_boundary(cell: Cell, stream: Stream, order: Array) -> Draft:
    """A draft with flow on the boundary of `order`. The internal vertices have no edges and no labels yet."""
    # The flow comes from this block of G, from I∖O to O∖I, and from the vertices of I∖O being X-like.
    block = random_full_rank(stream, finite_field(cell.d), height=cell.n_only_inputs, width=cell.n_free)
    draft = empty_draft(len(order), cell.d)
    _fill_boundary(stream, draft, block, _boundary_in(cell, order), bool(cell.bipartite))
    return draft


def _boundary_cost(stream: Stream, draft: Draft, block: Array, boundary: Array, is_bipartite: bool) -> float:
    return entry_count(draft) + block.size + boundary.size


@kernel_costing(_boundary_cost)
def _fill_boundary(stream: Stream, draft: Draft, block: Array, boundary: Array, is_bipartite: bool) -> None:
    """Put in the block, and draw the inputs' labels. The other weights are uniform, or zero in a bipartite start."""
    d, adjacency, labels = draft
    first_output_only = len(boundary) - block.shape[1]
    for row, u in enumerate(boundary):
        is_input_only = row < len(block)
        if is_input_only:
            labels[u, 1] = nonzero(stream, d)
        for column in range(row + 1, len(boundary)):
            if is_input_only and column >= first_output_only:
                weight = i64(block[row, column - first_output_only])
            elif is_bipartite:
                weight = 0
            else:
                weight = below(stream, d)
            v = boundary[column]
            adjacency[u, v] = adjacency[v, u] = weight


# The Paulis of moves


@routine
def beta_of(moves: Moves, vector: Array) -> int:
    """The β = t·q of a vector (q, t)."""
    return dot(vector[: moves.n_free], vector[len(vector) - moves.n_free :], moves.d)


@routine
def commute(moves: Moves, first: Array, second: Array) -> bool:
    """Whether the Paulis of two vectors (q, t) commute."""
    n_free = moves.n_free
    first_free_t = len(first) - n_free
    return dot(first[:n_free], second[first_free_t:], moves.d) == dot(second[:n_free], first[first_free_t:], moves.d)


@routine
def carry_past(moves: Moves, move: int, vector: Array) -> None:
    """Rewrite a vector (q, t) so that it names the same Pauli after the move as before it, up to a non-zero factor."""
    if not moves.is_x_like[move]:
        return
    d = moves.d
    n_free = moves.n_free
    first_free_t = len(vector) - n_free
    shear = moves.shear[move]
    if shear != NO_SHEAR:
        vector[shear] = (vector[shear] - vector[first_free_t + shear]) % d
    # The complementation takes (t_move·q) / β times t_move off t. Scaling the whole vector by β saves the division.
    t_of_move = moves.vectors[move, first_free_t:]
    multiple = dot(t_of_move, vector[:n_free], d)
    for index in range(n_free):
        place = first_free_t + index
        vector[index] = moves.beta[move] * vector[index] % d
        vector[place] = (moves.beta[move] * vector[place] - multiple * t_of_move[index]) % d


# Inserting a vertex for each move


def insert_by_moves(draft: Draft, moves: Moves, *, present: Array, outputs: Array, new: Array) -> None:
    """Insert each new vertex by its move. Only the `present` ones have edges yet, and free `outputs` come last."""
    field = finite_field(draft.d)
    # A move reads only the free outputs' columns of G, so only those are complemented as the moves happen.
    # The rest of G gets all complementations at the end, as one product.
    neighbourhoods, scaled_neighbourhoods = _insert_all(field.arithmetic, draft, moves, outputs, new)
    change = matmul(field, neighbourhoods.T, scaled_neighbourhoods)
    _complement_all(draft, change, present)


def _inserting_cost(arithmetic: Arithmetic, draft: Draft, moves: Moves, outputs: Array, internal: Array) -> float:
    return entry_count(draft) + moves.vectors.size + outputs.size + 4 * internal.size


@kernel_costing(_inserting_cost)
def _insert_all(
    arithmetic: Arithmetic, draft: Draft, moves: Moves, outputs: Array, internal: Array
) -> tuple[Array, Array]:
    """Write each new vertex's label, and its S into its row of G alone. Returns S and γS of each complementation."""
    _, adjacency, labels = draft
    vectors = moves.vectors
    n = len(adjacency)
    n_free = moves.n_free
    first_free = len(outputs) - n_free

    # The packed rows hold G's column for each free output, and then S and γS.
    rows = new_rows(arithmetic, n_free + 2, n)
    s_row = i64(n_free)
    scaled_row = i64(n_free + 1)
    for free in range(n_free):
        pack_row(rows, free, adjacency[outputs[first_free + free]])
    terms = new_terms(n_free)

    room = 0
    for move in range(len(internal)):
        room += i64(moves.is_x_like[move]) + i64(moves.shear[move] != NO_SHEAR)
    neighbourhoods = np.empty((room, n), adjacency.dtype)
    scaled_neighbourhoods = np.empty((room, n), adjacency.dtype)
    n_complementations = 0
    for move, vertex in enumerate(internal):
        q = vectors[move, :n_free]
        t = vectors[move, n_free:]
        a = moves.a[move]
        beta = moves.beta[move]
        is_x_like = moves.is_x_like[move]

        if moves.shear[move] != NO_SHEAR:
            # The other outputs are left out of this S, so that no output's column changes.
            copy_row(rows, s_row, moves.shear[move])
            for output in outputs:
                set_entry(rows, s_row, output, i64(0))
            unpack_row(rows, s_row, neighbourhoods[n_complementations])
            unpack_row(rows, s_row, scaled_neighbourhoods[n_complementations])
            n_complementations += 1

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
            unpack_row(rows, s_row, neighbourhoods[n_complementations])
            unpack_row(rows, scaled_row, scaled_neighbourhoods[n_complementations])
            n_complementations += 1
        for free in range(n_free):
            weight = t[first_free + free]
            if is_x_like:
                add_multiple(arithmetic, rows, free, weight, scaled_row)
            set_entry(rows, free, vertex, weight)
    return neighbourhoods, scaled_neighbourhoods


@routine
def _set_to_minus_g_q(arithmetic: Arithmetic, rows: Array, target: int, q: Array, terms: Array) -> None:
    """Set the target row to -G q. The first of the packed rows are the columns of G that q weighs."""
    clear_row(rows, target)
    count = i64(0)
    for free in range(len(q)):
        count = push_term(terms, count, free, negative(arithmetic, q[free]))
    add_terms(arithmetic, rows, target, terms, count)


def _complementing_cost(draft: Draft, change: Array, present: Array) -> float:
    return entry_count(draft) + change.size + present.size


@kernel_costing(_complementing_cost)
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


# Changing the edges at the outputs


def mix_outputs(cell: Cell, order: Array, draft: Draft, stream: Stream, *, wires: int) -> None:
    """Give the free outputs new columns of G: a uniform choice of those that span what the last `wires` of them do."""
    field = finite_field(cell.d)
    free = free_outputs_in(cell, order)
    measured = np.append(order[: cell.n_only_inputs], internal_in(cell, order))
    columns = draft.adjacency[np.ix_(measured, free[len(free) - wires :])]
    mixed = matmul(field, columns, random_full_rank(stream, field, height=wires, width=len(free)))
    draft.adjacency[np.ix_(measured, free)] = mixed
    draft.adjacency[np.ix_(free, measured)] = mixed.T


def on_fewer_wires(cell: Cell, wires: int) -> Cell:
    """The cell in which only the last `wires` free outputs stay free. An order of one is an order of the other."""
    idle = cell.n_free - wires
    return replace(cell, n_inputs=cell.n_inputs + idle, overlap=cell.overlap + idle)
