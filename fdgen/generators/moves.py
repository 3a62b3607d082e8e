"""The random choices of the direct sampler. They need no graph, only each other.

Vertices come in groups that may share a layer. That puts linear conditions on the (q, t) of each
later member of a group, so those are drawn from a space that shrinks as the group grows.
"""

from typing import Any

import numpy as np

from fdgen.algebra.jit import Array, i64, kernel_costing, routine, step
from fdgen.algebra.scalars import dot
from fdgen.algebra.streams import Stream, below, chance, nonzero

# Where some vector of the space has β ≠ 0, at least a quarter do.
_TRIES_FOR_X_LIKE = 48


@kernel_costing(lambda stream, d, count, free, outputs, x_like, width: count * (2 * outputs) ** (1 + (width > 1)))
def draw_moves(
    stream: Stream, d: int, count: int, free: int, n_outputs: int, x_like: Any, layer_width: Any
) -> tuple[Array, Array]:
    """For each new vertex, the vector (q, t), and the numbers a, β, and 1 if it turns X-like."""
    size = free + n_outputs
    vectors, scalars = np.empty((count, size), np.int64), np.empty((count, 3), np.int64)
    space = np.empty((size + 1 if layer_width > 1 else 0, size), np.int64)
    condition = np.empty(size, np.int64)
    rank, exhausted = i64(size), False
    for move in range(count):
        vector, leads = vectors[move], move % layer_width == 0
        if leads:
            rank, exhausted = size, free == 0
            _set_identity(space)
        turns, tries = chance(stream, x_like) and not exhausted, 0
        while True:
            _draw_vector(stream, d, space, -1 if leads else rank, vector)
            beta, tries = dot(vector[:free], vector[size - free :], d), tries + 1
            if beta or not turns:
                break
            if tries >= _TRIES_FOR_X_LIKE and not leads:
                turns, exhausted = False, True
        scalars[move, 0], scalars[move, 1], scalars[move, 2] = nonzero(stream, d), beta, turns
        if (move + 1) % layer_width:
            rank = _narrow(space, rank, vector, free, turns, condition, d)
    return vectors, scalars


@step
def _set_identity(space: Array) -> None:
    for row in range(len(space)):
        for column in range(space.shape[1]):
            space[row, column] = row == column


@routine
def _draw_vector(stream: Stream, d: int, space: Array, rank: int, vector: Array) -> None:
    """A uniform vector of the space. Rank -1 stands for the whole space."""
    for index in range(len(vector)):
        vector[index] = below(stream, d) if rank < 0 else 0
    for row in range(rank):
        factor = below(stream, d)
        for index in range(len(vector)):
            vector[index] += factor * space[row, index]
    for index in range(len(vector) if rank > 0 else 0):
        vector[index] %= d


@routine
def _narrow(space: Array, rank: int, vector: Array, free: int, turns: bool, condition: Array, d: int) -> int:
    """Keep the (q', t') that do not order a later vertex against this one, and return the new rank.

    A Z-like vertex demands t·q' = t'·q. An X-like one demands t'·q = 0, and its complementation
    projects every q' along q onto t·q' = 0 before the earlier conditions see it.
    """
    size = len(vector)
    for part in range(2 if turns else 1):
        for index in range(size):
            condition[index] = 0
        for index in range(free):
            if part == 0:
                condition[index] = (d - vector[size - free + index]) % d
            if part == 1 or not turns:
                condition[size - free + index] = vector[index]
        rank = _impose(space, rank, condition, d)
    if turns:
        for index in range(size):
            space[rank, index] = vector[index] if index < free else 0
    return rank + i64(turns)


@routine
def _impose(space: Array, rank: int, condition: Array, d: int) -> int:
    """Cut the space down to the vectors orthogonal to the condition."""
    pivot, lead = -1, 0
    for row in range(rank):
        value = dot(space[row], condition, d)
        if value and pivot < 0:
            pivot, lead = row, value
        elif value:
            for index in range(len(condition)):
                space[row, index] = (lead * space[row, index] + (d - value) * space[pivot, index]) % d
    if pivot < 0:
        return rank
    for index in range(len(condition)):
        space[pivot, index] = space[rank - 1, index]
    return rank - 1
