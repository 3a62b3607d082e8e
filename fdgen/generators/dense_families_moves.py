"""The random choices of the direct sampler. They need no graph, only each other.

A move inserts one vertex. It consists of a vector q over the free outputs, a vector t over all outputs, and a
number a ≠ 0. The free outputs are those that are no inputs, and they come last among the outputs. β is t·q, the
sum over the free outputs. The vertex comes as Z-like with the label (a, aβ), and can turn X-like only if β ≠ 0.

Vertices come in groups that may share a layer. That puts linear conditions on the (q, t) of each
later member of a group, so those are drawn from a space that shrinks as the group grows.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, kernel_costing, routine, step
from fdgen.algebra.scalars import dot
from fdgen.algebra.streams import Stream, below, chance, nonzero
from fdgen.generators.cell import Cell, knob_value

# Where some vector of the space has β ≠ 0, at least a quarter do. So after this many misses, there is likely none.
_TRIES_FOR_X_LIKE = 48


class Moves(NamedTuple):
    """Each array has an entry for every move. A row of `vectors` holds q and then t."""

    vectors: Array
    a: Array
    beta: Array
    is_x_like: Array


class _MovePlan(NamedTuple):
    d: int
    n_free: int  # The number of free outputs, which is the length of q.
    x_like: float  # The chance that a vertex should turn X-like.
    group_size: int


class _Space(NamedTuple):
    """The vectors (q, t) that the next member of a group may have.

    They are the combinations of the first `rank` rows of `basis`. The rank is passed beside this record.
    """

    d: int
    n_free: int
    basis: Array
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
def _clear(vector: Array) -> None:
    for index in range(len(vector)):
        vector[index] = 0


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
    """Keep the (q', t') that do not order a later vertex against the one with this (q, t). Returns the new rank.

    A Z-like vertex demands t·q' = t'·q. An X-like one demands t'·q = 0, and its complementation
    projects every q' along q onto t·q' = 0 before the earlier conditions see it. So the space is cut
    down by both of these, and then gains the direction (q, 0), which the projection removes.
    """
    d, n_free, basis, condition = space
    first_free_t = len(vector) - n_free
    q = vector[:n_free]
    free_t = vector[first_free_t:]

    _clear(condition)
    for index in range(n_free):
        condition[index] = (d - free_t[index]) % d  # The term -t·q'.
    if is_x_like:
        # The two terms must vanish separately. For a Z-like vertex, only their sum must.
        rank = _impose_condition(space, rank)
        _clear(condition)
    for index in range(n_free):
        condition[first_free_t + index] = q[index]  # The term t'·q.
    rank = _impose_condition(space, rank)

    if is_x_like:
        _clear(basis[rank])
        for index in range(n_free):
            basis[rank, index] = q[index]
        rank += 1
    return rank


@routine
def _impose_condition(space: _Space, rank: int) -> int:
    """Cut the space down to the vectors that are orthogonal to its `condition`. Returns the new rank.

    The first row that breaks the condition is the pivot. It mends each later row that does, and is then dropped.
    """
    d, _, basis, condition = space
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
