"""What the frontier finder keeps, and the terms in which its other files speak of that.

A measured vertex is *open* until it is solved, and is then *closed*. A solved input stays open, since it corrects
nobody. The *correctors* are the closed vertices, and the outputs that are not inputs.

A *vector* c gives each corrector a weight. It is focused on the closed vertices when (Gc)[u] = 0 for each X-like one
and c[u] = 0 for each Z-like one. That leaves one free number for each vertex u, and a row stores just those:
c[u] on the outputs and the closed X-like vertices, and (Gc)[u] everywhere else. A vector *touches* the vertices at
which its row is not zero.

The finder keeps three groups of rows that depend on each other:

- The *basis*. Each of its vectors is focused, and has a numbered *slot* and a *pivot*. The pivot is an open vertex
  at which that vector is 1 and the others are 0.
- The *idle* vectors. They are focused and touch no open vertex, so they may be added to any later correction.
  Each has a pivot too, at which the other idle vectors are 0. With the basis, they span all the focused vectors.
- The *focus rows*, one for each slot. To focus e_v, for any open vertex v, subtract from it the sum over the
  slots j of basis[j][v] * focus[j]. A focus row is zero on the open vertices.

Row operations work within one matrix of packed rows, so all of these live in one. The masks and scratch rows come
first, then G, and then the groups whose first rows `Frontier` names.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import i64, routine, step
from fdgen.algebra.rows import new_terms
from fdgen.algebra.rows_dense_storage import new_rows, pack_row, set_entry
from fdgen.algebra.rows_finders_masks import ON
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal, times
from fdgen.finders.outcomes import UNSOLVED
from fdgen.model.graph_graph_roles import INPUT, OUTPUT

# The rows that have fixed places. The numbers are typed, or numba would compile each row operation again for each.
OPEN = i64(0)  # The mask of the open vertices.
IMAGE = i64(1)  # The mask of the places where a row stores Gc, and not c.
WAITING = i64(2)  # The mask of the waiting vertices: those that are Z-like, unsolved and not inputs.
CANDIDATES = i64(3)  # The mask of the vertices to try for this layer.
NEW_VECTOR = i64(4)  # The vector of the corrector that is being added.
NEW_FOCUS = i64(5)  # The focus row that comes with that vector.
DIRECTION_ECHO = i64(6)  # A scratch row for projections.py.
ADJACENCY = i64(7)  # The first row of G. Here its diagonal holds -λZ/λX on the Z-like vertices that are not inputs.

# Two elements of the field, typed for the same reason.
ZERO = i64(0)
ONE = i64(1)

# The fields of a frontier's counts: how many basis vectors, idle vectors and waiting vertices there are.
RANK, IDLE_COUNT, WAITING_COUNT = range(3)

# The projections are drawn by adding up this many rows of G at a time, which stay in the cache meanwhile.
CACHED_ROWS = 32


class Problem(NamedTuple):
    """A planar graph, and the number of random projections with which to search it."""

    adjacency: Array
    labels: Array
    roles: Array
    projection_count: int


class Frontier(NamedTuple):
    """A search under way. A field whose name ends in `_start` is the number of a group's first row in `rows`."""

    arithmetic: Arithmetic
    rows: Array
    labels: Array
    roles: Array
    layer: Array
    counts: Array  # Indexed by RANK, IDLE_COUNT and WAITING_COUNT.
    terms: Array  # Room for one linear combination of rows.
    # The basis and the focus rows, by slot.
    basis_start: int
    focus_start: int
    pivots: Array
    # The idle vectors.
    idle_start: int
    idle_pivots: Array
    # The random projections, which projections.py explains.
    projection_count: int
    probes: Array
    echo_start: int
    # The correction of each solved vertex, by vertex.
    solution_start: int


@step
def new_frontier(arithmetic: Arithmetic, problem: Problem, layer: Array) -> Frontier:
    """The state before any corrector is added. The search will write its layers to `layer`."""
    n = len(problem.roles)
    # There are never more basis vectors, or idle ones, than there are outputs that are not inputs.
    most_vectors = 0
    for role in problem.roles:
        if role == OUTPUT:
            most_vectors += 1
    # The longest combination has a basis vector and a focus row for each slot, or else is one of rows of G.
    most_terms = max(2 * most_vectors, CACHED_ROWS)

    basis_start = ADJACENCY + n
    focus_start = basis_start + most_vectors
    idle_start = focus_start + most_vectors
    echo_start = idle_start + most_vectors
    solution_start = echo_start + problem.projection_count
    frontier = Frontier(
        arithmetic=arithmetic,
        rows=new_rows(arithmetic, solution_start + n, n),
        labels=problem.labels,
        roles=problem.roles,
        layer=layer,
        counts=np.zeros(3, np.int64),
        terms=new_terms(most_terms),
        basis_start=basis_start,
        focus_start=focus_start,
        pivots=np.empty(most_vectors, np.int64),
        idle_start=idle_start,
        idle_pivots=np.empty(most_vectors, np.int64),
        projection_count=problem.projection_count,
        probes=new_rows(arithmetic, n + 1, problem.projection_count),
        echo_start=echo_start,
        solution_start=solution_start,
    )
    _load_graph(frontier, problem.adjacency)
    return frontier


@routine
def _load_graph(frontier: Frontier, adjacency: Array) -> None:
    """Pack G, put the outputs in layer 0, and open every measured vertex."""
    arithmetic = frontier.arithmetic
    rows = frontier.rows
    for vertex, role in enumerate(frontier.roles):
        pack_row(rows, ADJACENCY + vertex, adjacency[vertex])
        if role & OUTPUT:
            frontier.layer[vertex] = 0
            continue
        frontier.layer[vertex] = UNSOLVED
        set_entry(rows, OPEN, vertex, ON)
        set_entry(rows, IMAGE, vertex, ON)
        label_x = frontier.labels[vertex, 0]
        label_z = frontier.labels[vertex, 1]
        if label_x != 0 and not role & INPUT:
            # A correction with weight 1 on the vertex itself must have (Gc)[v] = λZ/λX. With that taken off the
            # diagonal, it is right for v exactly when its row is zero at v, as at any other open vertex.
            slope = times(arithmetic, i64(label_z), reciprocal(arithmetic, label_x))
            set_entry(rows, ADJACENCY + vertex, vertex, negative(arithmetic, slope))
            set_entry(rows, WAITING, vertex, ON)
            frontier.counts[WAITING_COUNT] += 1
