"""What the frontier finder keeps.

A vertex is open until it is solved; inputs stay open, since they correct nobody. A vector c of
correctors that is focused on the closed vertices has one free number per vertex, and that is what
a row stores: c[u] on outputs and closed X-like vertices, and (Gc)[u] everywhere else.

All rows live in one matrix of packed rows. Scratch rows and masks come first, then G, then the
groups whose first rows `Frontier` names.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.jit import Array, i64, routine, step
from fdgen.algebra.rows import new_terms
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal, times
from fdgen.algebra.storage import new_rows, pack_row, set_entry
from fdgen.model.graph import INPUT, OUTPUT

# Typed constants, or numba would compile each row operation again for each of them.
(
    OPEN,  # Mask of the open vertices.
    IMAGE,  # Mask of the places where a row stores Gc.
    WAITING,  # Mask of the unsolved Z-like vertices that are not inputs.
    CANDIDATES,  # Mask of the vertices to try for this layer.
    VECTOR,
    VECTOR_FOCUS,
    DIRECTION,
    ADJACENCY,  # The first row of G, whose diagonal holds -λZ/λX on Z-like vertices.
) = map(i64, range(8))
OFF, ON, ONE = map(i64, (0, -1, 1))

RANK, IDLE_COUNT, WAITING_COUNT = range(3)


class Frontier(NamedTuple):
    arithmetic: Arithmetic
    rows: Array
    labels: Array
    roles: Array
    layer: Array
    counts: Array  # Indexed by RANK, IDLE_COUNT and WAITING_COUNT.
    terms: Array
    # A basis of the focused vectors on closed vertices and outputs, reduced on the open vertices.
    basis: int
    pivots: Array
    # The sum of basis[j][v] * focus[j] is what must be taken from e_v to focus it, for any open v.
    focus: int
    # Focused vectors that touch no open vertex, each the only one with an entry at its pivot.
    idle: int
    idle_pivots: Array
    # Row v of `probes` holds entry v of random vectors y that annihilate the basis on the open
    # vertices. The rows from `echoes` on hold each Gy.
    probes: Array
    echoes: int
    projections: int
    solutions: int  # The correction of each vertex.


@step
def new_frontier(
    arithmetic: Arithmetic, adjacency: Array, labels: Array, roles: Array, projections: int, layer: Array
) -> Frontier:
    n, width = len(roles), 0
    for role in roles:
        width += role == OUTPUT
    basis = ADJACENCY + n
    focus, idle, echoes = basis + width, basis + 2 * width, basis + 3 * width
    solutions = echoes + projections
    frontier = Frontier(
        arithmetic,
        new_rows(arithmetic, solutions + n, n),
        labels,
        roles,
        layer,
        np.zeros(3, np.int64),
        new_terms(max(2 * width + 1, 64)),
        basis,
        np.empty(width, np.int64),
        focus,
        idle,
        np.empty(width, np.int64),
        new_rows(arithmetic, n + 1, projections),
        echoes,
        projections,
        solutions,
    )
    _load_graph(frontier, adjacency)
    return frontier


@routine
def _load_graph(frontier: Frontier, adjacency: Array) -> None:
    arithmetic, rows = frontier.arithmetic, frontier.rows
    for vertex, role in enumerate(frontier.roles):
        pack_row(rows, ADJACENCY + vertex, adjacency[vertex])
        frontier.layer[vertex] = 0 if role & OUTPUT else -1
        if role & OUTPUT:
            continue
        set_entry(rows, OPEN, vertex, ON)
        set_entry(rows, IMAGE, vertex, ON)
        x, z = frontier.labels[vertex, 0], frontier.labels[vertex, 1]
        if x and not role & INPUT:
            slope = times(arithmetic, i64(z), reciprocal(arithmetic, x))
            set_entry(rows, ADJACENCY + vertex, vertex, negative(arithmetic, slope))
            set_entry(rows, WAITING, vertex, ON)
            frontier.counts[WAITING_COUNT] += 1
