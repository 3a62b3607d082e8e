"""The `dense` family, by the direct sampler: Z-like insertion and local complementation, with no rejection.

docs/generators.md derives it. Each new vertex is measured last, so its neighbourhood S follows from a *move*: a vector
q over the free outputs, which are those that are no inputs, a vector t over all outputs, and a number a ≠ 0.
With β = t·q, the vertex comes as Z-like with the label (a, aβ). If β ≠ 0, complementing about it by γ = 1/β adds
γ S Sᵀ to G, and turns it X-like.

Vertices come in groups that may share a layer. That puts linear conditions on the (q, t) of each later member of a
group, so those are drawn from a space that shrinks as the group grows.

An `order` lists the vertices by role: those that are only inputs, those that are both inputs and outputs, those that
are only outputs, and then the internal ones as they are inserted. It is drawn as a random permutation, so that a
vertex's number gives nothing away.

The sampler then fills in a `Draft`. It draws the boundary, draws all the moves, which need no graph, inserts a vertex
for each move, and at last inserts the Pauli vertices.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.dense import matmul, submatrix
from fdgen.algebra.fields import element_dtype, finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine, step, u32, u64
from fdgen.algebra.rows import (
    add_multiple,
    add_terms,
    clear_row,
    entry,
    new_rows,
    new_terms,
    pack_row,
    push_term,
    set_entry,
    unpack_row,
)
from fdgen.algebra.scalars import Arithmetic, dot, negative, reciprocal, times
from fdgen.algebra.streams import Stream, below, chance, chosen, nonzero, permutation, random_full_rank
from fdgen.generators.cell import Cell, knob_value
from fdgen.model.graph import OpenGraph, held_adjacency, trusted_graph

# Where some vector of the space has β ≠ 0, at least a quarter do. So after this many misses, there is likely none.
_TRIES_FOR_X_LIKE = 48
_TILE = 64  # A square of G with this side, and its mirror image, fit in the cache together.


class Draft(NamedTuple):
    """The matrix G and the labels (λX, λZ) of a graph that is still being filled in, as kernels take them."""

    d: int
    adjacency: Array
    labels: Array


class Moves(NamedTuple):
    """Each array has an entry for every move. A row of `vectors` holds q and then t."""

    vectors: Array
    a: Array
    beta: Array
    is_x_like: Array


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
    boundary = _boundary_in(cell, order)
    insert_by_moves(draft, moves, present=boundary, outputs=_outputs_in(cell, order), new=internal_in(cell, order))
    return graph_in_order(cell, order, draft)


# Drafts and orders


def empty_draft(n: int, d: int) -> Draft:
    return Draft(d, adjacency=np.zeros((n, n), element_dtype(d)), labels=np.zeros((n, 2), np.int64))


def entry_count(draft: Draft) -> int:
    """The number of weights and parts of labels, by which the cost of a kernel is judged."""
    return draft.adjacency.size + draft.labels.size


def _boundary_in(cell: Cell, order: Array) -> Array:
    return order[: cell.n_boundary]


def _outputs_in(cell: Cell, order: Array) -> Array:
    """The outputs. Those that are inputs too come first."""
    return order[cell.n_inputs - cell.overlap : cell.n_boundary]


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
        outputs=sorted(_outputs_in(cell, order).tolist()),
        labels=draft.labels,
        d=cell.d,
        pauli=sorted(pauli),
    )


# Drawing the boundary


def draw_boundary(cell: Cell, stream: Stream, order: Array) -> Draft:
    """A draft with flow on the boundary of `order`. The internal vertices have no edges and no labels yet."""
    inputs_only = cell.n_inputs - cell.overlap
    outputs_only = cell.n_outputs - cell.overlap
    # The flow comes from this block of G, from I∖O to O∖I, and from the vertices of I∖O being X-like.
    block = random_full_rank(stream, finite_field(cell.d), height=inputs_only, width=outputs_only)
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


# Drawing the moves


class _MovePlan(NamedTuple):
    d: int
    n_free: int  # The number of free outputs, which is the length of q.
    x_like: float  # The chance that a vertex should turn X-like.
    group_size: int


class _Space(NamedTuple):
    """The vectors (q, t) that the next member of a group may have."""

    d: int
    n_free: int
    basis: Array  # Its first `rank` rows span the space. The rank is passed beside this record.
    condition: Array  # Room for one linear condition: a vector to which (q, t) must be orthogonal.


def draw_moves(cell: Cell, stream: Stream) -> Moves:
    """One move for each internal vertex of the cell."""
    count = cell.n_internal
    n_free = cell.n_outputs - cell.overlap
    plan = _MovePlan(d=cell.d, n_free=n_free, x_like=knob_value(cell.x_like), group_size=knob_value(cell.layer_width))
    moves = Moves(
        vectors=np.empty((count, n_free + cell.n_outputs), np.int64),
        a=np.empty(count, np.int64),
        beta=np.empty(count, np.int64),
        is_x_like=np.empty(count, bool),
    )
    _draw_moves(stream, plan, moves)
    return moves


def _moves_cost(stream: Stream, plan: _MovePlan, moves: Moves) -> float:
    n_outputs: int = moves.vectors.shape[1] - plan.n_free
    steps_per_move = 2 * n_outputs if plan.group_size == 1 else (2 * n_outputs) ** 2
    return len(moves.vectors) * steps_per_move


@kernel_costing(_moves_cost)
def _draw_moves(stream: Stream, plan: _MovePlan, moves: Moves) -> None:
    vectors = moves.vectors
    size = vectors.shape[1]
    # A group of one has no later members, and so needs no basis.
    basis = np.empty((size + 1 if plan.group_size > 1 else 0, size), np.int64)
    space = _Space(plan.d, plan.n_free, basis, np.empty(size, np.int64))
    rank = i64(size)
    group_takes_x_like = True
    for move in range(len(vectors)):
        vector = vectors[move]
        leads_group = move % plan.group_size == 0
        if leads_group:
            _set_identity(basis)
            rank = size
            group_takes_x_like = plan.n_free > 0
        should_be_x_like = chance(stream, plan.x_like)
        is_x_like = should_be_x_like and group_takes_x_like

        beta = _draw_vector(stream, space, rank, leads_group, vector)
        tries = 1
        while is_x_like and beta == 0:
            if tries >= _TRIES_FOR_X_LIKE and not leads_group:
                is_x_like = False
                group_takes_x_like = False
            beta = _draw_vector(stream, space, rank, leads_group, vector)
            tries += 1
        moves.a[move] = nonzero(stream, plan.d)
        moves.beta[move] = beta
        moves.is_x_like[move] = is_x_like

        ends_group = (move + 1) % plan.group_size == 0
        if not ends_group:
            rank = _narrow(space, rank, vector, is_x_like)


@step
def _set_identity(basis: Array) -> None:
    for row in range(len(basis)):
        for column in range(basis.shape[1]):
            basis[row, column] = 1 if row == column else 0


@routine
def _draw_vector(stream: Stream, space: _Space, rank: int, leads_group: bool, vector: Array) -> int:
    """Set `vector` to a uniform (q, t) of the space, and return its β. The first of a group may have any vector."""
    size = len(vector)
    if leads_group:
        for index in range(size):
            vector[index] = below(stream, space.d)
    else:
        _clear(vector)
        for row in range(rank):
            factor = below(stream, space.d)
            for index in range(size):
                vector[index] += factor * space.basis[row, index]
        for index in range(size):
            vector[index] %= space.d
    q = vector[: space.n_free]
    free_t = vector[size - space.n_free :]
    return dot(q, free_t, space.d)


@routine
def _narrow(space: _Space, rank: int, vector: Array, is_x_like: bool) -> int:
    """Keep the (q', t') that do not order a later vertex against the one with this (q, t). Returns the new rank."""
    d, n_free, basis, condition = space
    first_free_t = len(vector) - n_free
    q = vector[:n_free]
    free_t = vector[first_free_t:]

    # A Z-like vertex demands t·q' = t'·q.
    _clear(condition)
    for index in range(n_free):
        condition[index] = (d - free_t[index]) % d  # The term -t·q'.
    if is_x_like:
        # An X-like one demands t'·q = 0. And its complementation projects every q' along q onto t·q' = 0,
        # before the earlier conditions see it. So the two terms must vanish separately.
        rank = _impose_condition(space, rank)
        _clear(condition)
    for index in range(n_free):
        condition[first_free_t + index] = q[index]  # The term t'·q.
    rank = _impose_condition(space, rank)

    if is_x_like:
        # The projection removes the direction (q, 0), so any multiple of that may be added.
        _clear(basis[rank])
        for index in range(n_free):
            basis[rank, index] = q[index]
        rank += 1
    return rank


@routine
def _impose_condition(space: _Space, rank: int) -> int:
    """Cut the space down to the vectors that are orthogonal to its `condition`. Returns the new rank."""
    d, _, basis, condition = space
    # The first row that breaks the condition is the pivot. It mends each later row that does, and is then dropped.
    pivot = -1
    pivot_value = 0
    for row in range(rank):
        value = dot(basis[row], condition, d)
        if value == 0:
            continue
        if pivot < 0:
            pivot = row
            pivot_value = value
        else:
            for index in range(len(condition)):
                basis[row, index] = (pivot_value * basis[row, index] + (d - value) * basis[pivot, index]) % d
    if pivot < 0:
        return rank
    for index in range(len(condition)):
        basis[pivot, index] = basis[rank - 1, index]
    return rank - 1


@routine
def _clear(vector: Array) -> None:
    for index in range(len(vector)):
        vector[index] = 0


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
    return entry_count(draft) + sum(array.size for array in (*moves, outputs, internal))


@kernel_costing(_inserting_cost)
def _insert_all(
    arithmetic: Arithmetic, draft: Draft, moves: Moves, outputs: Array, internal: Array
) -> tuple[Array, Array]:
    """Write each internal vertex's label, and its S into its row of G alone. Returns S and γS of each X-like one."""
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


# Inserting Pauli vertices


def draw_pauli_count(cell: Cell, stream: Stream) -> int:
    """Each internal vertex is Pauli with the chance `cell.pauli`, independently of the others."""
    is_pauli = chosen(stream, knob_value(cell.pauli), cell.n_internal)
    return int(np.count_nonzero(is_pauli))


def _pauli_cost(arithmetic: Arithmetic, stream: Stream, draft: Draft, n_inputs: int, n_planar: int) -> float:
    n = len(draft.labels)
    return 2 * (n - n_planar + 1) * n


@kernel_costing(_pauli_cost)
def insert_pauli(arithmetic: Arithmetic, stream: Stream, draft: Draft, n_inputs: int, n_planar: int) -> None:
    """Insert the vertices from `n_planar` on, which have no edges yet, as Pauli. The inputs are the lowest ones."""
    d, adjacency, labels = draft
    n = len(adjacency)
    rows = new_rows(arithmetic, n, n)
    for vertex in range(n_planar):
        pack_row(rows, vertex, adjacency[vertex])
    # Each comes as Z with any neighbourhood. The graph is then complemented about it, and about its partner.
    # docs/pauli-flow.md says why that keeps the flow.
    for vertex in range(n_planar, n):
        labels[vertex, 1] = nonzero(stream, d)
        partner = -1  # A uniform one of its neighbours that are no inputs, if it has any.
        candidates = 0
        for other in range(vertex):
            weight = below(stream, d)
            set_entry(rows, vertex, other, weight)
            set_entry(rows, other, vertex, weight)
            if weight and other >= n_inputs:
                # The k-th candidate takes over with the chance 1/k, which leaves each equally likely in the end.
                candidates += 1
                if below(stream, candidates) == 0:
                    partner = other
        _complement(arithmetic, rows, labels, vertex, below(stream, d))
        if partner >= 0:
            _complement(arithmetic, rows, labels, partner, below(stream, d))
    for vertex in range(n):
        unpack_row(rows, vertex, adjacency[vertex])


@routine
def _complement(arithmetic: Arithmetic, rows: Array, labels: Array, vertex: int, gamma: int) -> None:
    """Complement locally about the vertex by γ. What falls on the diagonal of G goes into the labels."""
    if gamma == 0:
        return
    d = arithmetic.d
    for other in range(len(labels)):
        factor = gamma * entry(rows, vertex, other) % d
        add_multiple(arithmetic, rows, other, factor, vertex)
        on_diagonal = entry(rows, other, other)
        labels[other, 1] = (labels[other, 1] - on_diagonal * labels[other, 0]) % d
        set_entry(rows, other, other, i64(0))
    labels[vertex, 0] = (labels[vertex, 0] - gamma * labels[vertex, 1]) % d
