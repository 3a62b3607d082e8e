"""Which vertices can be measured last, by one elimination straight from the definition of flow."""

import numpy as np

from fdgen.algebra.elimination import rank, solve
from fdgen.algebra.jit import Array
from fdgen.errors import FlowError
from fdgen.model.graph import INPUT, OUTPUT, OpenGraph, field_of, roles_of, submatrix


def last_corrections(graph: OpenGraph, unsolved: Array) -> tuple[Array, Array, Array]:
    """Try to correct each of the `unsolved` vertices (a mask) using only vertices outside that set.

    Returns the vertices that can be corrected, the correctors, and the weights (correctors x vertices).
    A Z-like vertex also takes part in its own correction, with weight λX.
    """
    field, is_input = field_of(graph), roles_of(graph) & INPUT != 0
    pending = unsolved.nonzero()[0]
    x, z = graph.labels[pending].T
    rows, z_like = graph.adjacency.take(pending, axis=0), x.nonzero()[0]
    correctors = (~unsolved & ~is_input & (rows.max(axis=0, initial=0) > 0)).nonzero()[0]
    demands = np.zeros((len(pending), len(pending)), field.dtype)
    demands[z_like] = field.multiply(rows[z_like].take(pending, axis=1), graph.d - x[z_like, None])
    np.fill_diagonal(demands, z)
    weights, solvable = solve(field, rows.take(correctors, axis=1), demands.T if len(z_like) else demands)
    solvable &= ~is_input[pending] | (x == 0)
    return pending[solvable], correctors, weights[:, solvable]


def check_stalled(graph: OpenGraph, layer: Array) -> None:
    """Raise FlowError unless the vertices in layer -1 prove that the graph has no flow.

    Any flow would measure one of them last, so it is enough that none of them can be.
    """
    stalled = layer < 0
    if not stalled.any() or (roles_of(graph)[stalled] & OUTPUT).any():
        raise FlowError("stalled set", None, "it must be a non-empty set of measured vertices")
    for vertex in last_corrections(graph, stalled)[0].tolist():
        raise FlowError("stalled set", vertex, f"vertex {graph.names[vertex]!r} can be measured last within it")


def order_has_flow(graph: OpenGraph, layer: Array) -> bool:
    """Whether some flow measures the vertices in these layers, from the highest down to 1."""
    if not np.array_equal(np.sign(layer), roles_of(graph) < OUTPUT):
        return False
    return all(
        np.isin(np.flatnonzero(layer == level), last_corrections(graph, layer >= level)[0]).all()
        for level in np.unique(layer[layer > 0])
    )


def x_like_block(graph: OpenGraph) -> tuple[Array, Array]:
    """The rows and columns of G on which the rank of M depends: X-like vertices, and their focused correctors."""
    roles, x_like = roles_of(graph), graph.labels[:, 0] == 0
    return (x_like & (roles < OUTPUT)).nonzero()[0], (x_like & (roles & INPUT == 0)).nonzero()[0]


def has_full_rank(graph: OpenGraph) -> bool:
    """Whether M has a right inverse, in a graph whose inputs are X-like."""
    rows, columns = x_like_block(graph)
    return rank(field_of(graph), submatrix(graph.adjacency, rows, columns)) == len(rows)
