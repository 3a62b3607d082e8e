"""Which vertices can be measured last, by one elimination straight from the definition of flow."""

from typing import Any

import numpy as np

from fdgen.algebra.compressed import from_scipy
from fdgen.algebra.elimination import rank, solve
from fdgen.algebra.jit import Array
from fdgen.algebra.sparse_elimination import Span, span_of
from fdgen.errors import FlowError
from fdgen.model.conditions import seen_labels
from fdgen.model.fill_in import check_fits_densely, fill_allowance
from fdgen.model.graph import INPUT, OUTPUT, Graph, OpenGraph, SparseGraph, field_of, pauli_mask, roles_of, submatrix
from fdgen.model.matrices import flow_demand_matrix


def last_corrections(graph: OpenGraph, unsolved: Array) -> tuple[Array, Array, Array]:
    """Try to correct each of the `unsolved` vertices (a mask) using only vertices outside that set, and Pauli ones.

    Returns the vertices that can be corrected, the correctors, and the weights (correctors x vertices).
    A Z-like vertex also takes part in its own correction, with weight λX.
    """
    field, is_input, is_pauli = field_of(graph), roles_of(graph) & INPUT != 0, pauli_mask(graph)
    pending = unsolved.nonzero()[0]
    x, z = seen_labels(graph)[pending].T
    rows, z_like = graph.adjacency.take(pending, axis=0), x.nonzero()[0]
    if graph.pauli:  # The row of a Pauli vertex gives its shift, and it may be a corrector while unsolved.
        places = is_pauli[pending].nonzero()[0]
        rows[places] = field.multiply(rows[places], graph.labels[pending[places], :1])
        rows[places, pending[places]] = field.negate(graph.labels[pending[places], 1])
    correctors = ((~unsolved | is_pauli) & ~is_input & (rows.max(axis=0, initial=0) > 0)).nonzero()[0]
    demands = np.zeros((len(pending), len(pending)), field.dtype)
    demands[:, z_like] = field.multiply(rows.take(pending[z_like], axis=1), graph.d - x[z_like])
    np.fill_diagonal(demands, z)
    weights, solvable = solve(field, rows.take(correctors, axis=1), demands)
    solvable &= ~is_input[pending] | (x == 0)
    return pending[solvable], correctors, weights[:, solvable]


def _sparse_last(graph: SparseGraph, unsolved: Array) -> Array:
    """The vertices of `last_corrections`, for a planar graph."""
    from scipy import sparse

    is_input, (x, z) = roles_of(graph) & INPUT != 0, graph.labels.T
    onto_unsolved = sparse.diags_array(unsolved, dtype=np.int64)
    columns = (graph.adjacency[(~unsolved & ~is_input).nonzero()[0]] @ onto_unsolved).tocsr()
    columns = columns[np.diff(columns.indptr) > 0]
    is_reached = np.zeros(graph.n, bool)
    is_reached[columns.indices] = True
    # A demand on a vertex that no corrector reaches cannot be met.
    strays = graph.adjacency.astype(bool) @ (unsolved & ~is_reached)
    tried = (unsolved & (is_reached | (z == 0)) & ((x == 0) | (~strays & ~is_input))).nonzero()[0]
    own = sparse.csr_array((z[tried], (np.arange(len(tried)), tried)), shape=(len(tried), graph.n))
    demands = sparse.diags_array(x[tried], dtype=np.int64) @ graph.adjacency[tried] @ onto_unsolved - own
    span = _sparse_span(graph, sparse.vstack([columns, demands]), columns.shape[0])
    return last_corrections(graph.to_dense(), unsolved)[0] if span is None else tried[span.holds]


def _sparse_span(graph: SparseGraph, rows: Any, generators: int) -> Span | None:
    """None when the rows fill in, and the graph is small enough for dense work."""
    span = span_of(field_of(graph), from_scipy(rows, graph.d), rows.shape[1], generators, fill_allowance(graph))
    if span is None:
        check_fits_densely(graph)
    return span


def check_stalled(graph: Graph, layer: Array) -> None:
    """Raise FlowError unless the vertices in layer -1 prove that the graph has no flow.

    Any flow would measure one of them last, so it is enough that none of them can be.
    """
    stalled = layer < 0
    if not stalled.any() or (roles_of(graph)[stalled] & OUTPUT).any():
        raise FlowError("stalled set", None, "it must be a non-empty set of measured vertices")
    is_sparse = isinstance(graph, SparseGraph) and not graph.pauli
    last = _sparse_last(graph.to_sparse(), stalled) if is_sparse else last_corrections(graph.to_dense(), stalled)[0]
    for vertex in last[:1].tolist():
        raise FlowError("stalled set", vertex, f"vertex {graph.names[vertex]!r} can be measured last within it")


def order_has_flow(graph: OpenGraph, layer: Array) -> bool:
    """Whether some flow measures the vertices in these layers, from the highest down to 1."""
    if not np.array_equal(np.sign(layer), roles_of(graph) < OUTPUT):
        return False
    return all(
        np.isin(np.flatnonzero(layer == level), last_corrections(graph, layer >= level)[0]).all()
        for level in np.unique(layer[layer > 0])
    )


def x_like_block(graph: Graph) -> tuple[Array, Array]:
    """The rows and columns of G on which the rank of M depends: X-like vertices, and their focused correctors."""
    roles, x_like = roles_of(graph), graph.labels[:, 0] == 0
    return (x_like & (roles < OUTPUT)).nonzero()[0], (x_like & (roles & INPUT == 0)).nonzero()[0]


def has_full_rank(graph: Graph) -> bool:
    """Whether M has a right inverse, in a graph with no Z-like input."""
    if graph.pauli:
        return rank(field_of(graph), flow_demand_matrix(graph.to_dense())) == graph.n - len(graph.outputs)
    rows, columns = x_like_block(graph)
    if isinstance(graph, SparseGraph) and (span := _sparse_span(graph, graph.adjacency[rows][:, columns], len(rows))):
        return span.rank == len(rows)
    return rank(field_of(graph), submatrix(graph.to_dense().adjacency, rows, columns)) == len(rows)
