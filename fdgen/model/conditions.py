"""The conditions of flow, straight from the definition: those that a flow must meet, and those that rule one out.

The correction of each measured vertex leaves a *by-product* (x, z) on each vertex: C gives the X parts, and GC the
Z parts. All that a by-product does to a Pauli vertex is to *shift* its outcome, by λX z - λZ x. So that vertex is
*seen* as one with the label (0, 1), on which the by-product is (0, shift).

The first part has the conditions on by-products, and the words in which both checkers report a fault.

The second finds, by one elimination, which vertices can be measured last. A vertex v can be, among a set U, if some
correction leaves v's label on v and nothing on the rest of U. So the columns of G that belong to the possible
correctors must span the *demand* λZ e_v - λX G[U, v]. A set in which none can be last proves that there is no flow.

The third finds whether M has a right inverse, without which there is no flow either.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, from_scipy
from fdgen.algebra.dense import rank, solve, submatrix
from fdgen.algebra.linked import Span, span_of
from fdgen.errors import FlowError
from fdgen.model.flow import fill_allowance, fill_in_error
from fdgen.model.graph import (
    INPUT,
    OUTPUT,
    Graph,
    OpenGraph,
    SparseGraph,
    field_of,
    fits_densely,
    held_adjacency,
    roles_of,
)
from fdgen.model.matrices import demand_matrices
from fdgen.model.vertices import first_z_like_input, pauli_mask

# The conditions, as kernels name them. Where a flow breaks several, the lowest is reported.
CORRECTION = 0  # A vertex's correction leaves that vertex's label on it.
ORDER = 1  # It leaves nothing on another vertex, unless that is measured later.
FOCUS = 2  # It leaves no Z part on an X-like vertex, and no X part on a Z-like one.
ORDER_MATRIX = 3  # The flow's NC is N times C.
NO_FAULT = 99  # Above every condition.


class Fault(NamedTuple):
    """The correction of one vertex leaves this by-product on another, and so breaks a condition."""

    condition: int
    corrected: int
    touched: int
    x_part: int
    z_part: int


def seen_labels(graph: Graph) -> Array:
    """What each vertex's own correction must leave on it, with (0, 1) for a shift by 1 on a Pauli vertex."""
    if not graph.pauli:
        return graph.labels
    return np.where(pauli_mask(graph)[:, None], (0, 1), graph.labels)


def check_inputs(graph: Graph) -> None:
    vertex = first_z_like_input(graph)
    if vertex is not None:
        raise FlowError("correction", vertex, f"input vertex {graph.names[vertex]!r} is Z-like")


def checked_layer(graph: Graph, given: ArrayLike) -> Array:
    """Layers from 0 to n, in the given order. Larger ones are renumbered, so that any kernel can hold them."""
    layer = np.asarray(given)
    is_whole = layer.dtype.kind in "iu" or graph.n == 0  # An empty list becomes an array of floats.
    if layer.shape != (graph.n,) or not is_whole:
        raise FlowError("shape", None, f"layer must be {graph.n} integers, got {layer.dtype} of shape {layer.shape}")
    is_measured = roles_of(graph) < OUTPUT
    is_misplaced = np.sign(layer) != is_measured
    if np.count_nonzero(is_misplaced):
        vertex = int(is_misplaced.argmax())
        detail = f"vertex {graph.names[vertex]!r} is in layer {layer[vertex]}"
        raise FlowError("layer", vertex, f"{detail}, but outputs need 0 and all others at least 1")
    if layer.max(initial=0) > graph.n:
        _, layers_below = np.unique(layer, return_inverse=True)
        lowest_layer = 0 if graph.outputs else 1  # Only outputs may be in layer 0.
        return lowest_layer + layers_below
    return layer


def cycle_error(graph: Graph, vertex: int) -> FlowError:
    return FlowError("order", vertex, f"vertex {graph.names[vertex]!r} would have to be measured before itself")


def fault_error(graph: Graph, fault: Fault) -> FlowError:
    corrected = f"vertex {graph.names[fault.corrected]!r}"
    touched = f"vertex {graph.names[fault.touched]!r}"
    if fault.condition == ORDER_MATRIX:
        detail = f"NC is not N times C in the row of {touched} and the column of {corrected}"
        return FlowError("order matrix", fault.corrected, detail)

    label = tuple(graph.labels[fault.touched].tolist())
    if fault.touched in graph.pauli:
        effect = f"the correction of {corrected} leaves a shift by {fault.z_part}"
        requirement = "it must be 1"
    else:
        effect = f"the correction of {corrected} leaves {(fault.x_part, fault.z_part)}"
        requirement = f"its label is {label}"
    if fault.condition == CORRECTION:
        return FlowError("correction", fault.corrected, f"{effect} on itself, but {requirement}")
    if fault.condition == ORDER:
        return FlowError("order", fault.corrected, f"{effect} on {touched}, which is not measured later")
    return FlowError("focusing", fault.corrected, f"{effect} on {touched}, whose label is {label}")


# Which vertices can be measured last


class LastCorrections(NamedTuple):
    """The vertices that can be measured last. A Z-like one also takes part in its own correction, with weight λX."""

    vertices: Array
    correctors: Array
    weights: Array  # A row for each corrector, and a column for each of the vertices.


def check_stalled(graph: Graph, layer: Array) -> None:
    """Raise FlowError unless the vertices in layer -1 prove that the graph has no flow."""
    is_stalled = layer < 0
    holds_an_output = (roles_of(graph)[is_stalled] & OUTPUT).any()
    if holds_an_output or not is_stalled.any():
        raise FlowError("stalled set", None, "it must be a non-empty set of measured vertices")
    # Any flow would measure one of them last, so it is enough that none of them can be.
    last = last_vertices(graph, is_stalled)
    if len(last) > 0:
        vertex = int(last[0])
        raise FlowError("stalled set", vertex, f"vertex {graph.names[vertex]!r} can be measured last within it")


def last_vertices(graph: Graph, is_unsolved: Array) -> Array:
    """The vertices of `last_corrections`, found by sparse elimination where that can be done."""
    if isinstance(graph, SparseGraph) and not graph.pauli:
        vertices = _last_vertices_from_edges(graph, is_unsolved)
        if vertices is not None:
            return vertices
    return last_corrections(graph.to_dense(), is_unsolved).vertices


def last_corrections(graph: OpenGraph, is_unsolved: Array) -> LastCorrections:
    """Try to correct each unsolved vertex using only solved vertices and Pauli ones."""
    field = field_of(graph)
    is_input = (roles_of(graph) & INPUT) != 0
    unsolved = is_unsolved.nonzero()[0]
    label_x, label_z = seen_labels(graph)[unsolved].T
    effects = _effects_on(graph, unsolved)

    may_correct = (~is_unsolved | pauli_mask(graph)) & ~is_input
    has_an_effect = effects.max(axis=0, initial=0) > 0
    correctors = (may_correct & has_an_effect).nonzero()[0]

    z_like = label_x.nonzero()[0]
    demands = np.zeros((len(unsolved), len(unsolved)), field.dtype)
    demands[:, z_like] = field.multiply(effects.take(unsolved[z_like], axis=1), graph.d - label_x[z_like])
    np.fill_diagonal(demands, label_z)

    weights, is_solvable = solve(field, effects.take(correctors, axis=1), demands)
    is_z_like_input = is_input[unsolved] & (label_x != 0)
    can_be_last = is_solvable & ~is_z_like_input
    return LastCorrections(unsolved[can_be_last], correctors, weights[:, can_be_last])


def _effects_on(graph: OpenGraph, vertices: Array) -> Array:
    """For each of the vertices a row: the Z part, or on a Pauli vertex the shift, that each corrector leaves on it."""
    effects = held_adjacency(graph).take(vertices, axis=0)
    if graph.pauli:
        field = field_of(graph)
        places = pauli_mask(graph)[vertices].nonzero()[0]
        pauli = vertices[places]
        effects[places] = field.multiply(effects[places], graph.labels[pauli, :1])
        effects[places, pauli] = field.negate(graph.labels[pauli, 1])
    return effects


def _last_vertices_from_edges(graph: SparseGraph, is_unsolved: Array) -> Array | None:
    """For a planar graph. Here each effect and each demand is a row. None when the rows fill in."""
    from scipy import sparse

    is_input = (roles_of(graph) & INPUT) != 0
    label_x, label_z = graph.labels.T
    onto_unsolved = sparse.diags_array(is_unsolved, dtype=np.int64)

    correctors = (~is_unsolved & ~is_input).nonzero()[0]
    effects = (held_adjacency(graph)[correctors] @ onto_unsolved).tocsr()
    effects = effects[np.diff(effects.indptr) > 0]

    # A demand on a vertex that no corrector reaches cannot be met, so it is not even tried.
    is_reached = np.zeros(graph.n, bool)
    is_reached[effects.indices] = True
    has_unreached_neighbour = held_adjacency(graph).astype(bool) @ (is_unsolved & ~is_reached)
    may_meet_z_demand = (label_z == 0) | is_reached
    may_meet_x_demand = (label_x == 0) | (~has_unreached_neighbour & ~is_input)
    tried = (is_unsolved & may_meet_z_demand & may_meet_x_demand).nonzero()[0]

    on_neighbours = sparse.diags_array(label_x[tried], dtype=np.int64) @ held_adjacency(graph)[tried] @ onto_unsolved
    on_themselves = sparse.csr_array((label_z[tried], (np.arange(len(tried)), tried)), shape=(len(tried), graph.n))
    rows = sparse.vstack([effects, on_neighbours - on_themselves])
    span = _sparse_span(graph, rows, generators=effects.shape[0])
    return None if span is None else tried[span.holds]


def _sparse_span(graph: SparseGraph, rows: SparseMatrix, *, generators: int) -> Span | None:
    """The span of the first few rows. None when they fill in, and the graph is small enough for dense work."""
    span = span_of(field_of(graph), from_scipy(rows, graph.d), rows.shape[1], generators, fill_allowance(graph))
    if span is None and not fits_densely(graph):
        raise fill_in_error(graph)
    return span


# Whether M has a right inverse


class Block(NamedTuple):
    """Some rows and columns of G, by vertex."""

    rows: Array
    columns: Array


def has_full_rank(graph: Graph) -> bool:
    """Whether M has a right inverse, in a graph with no Z-like input."""
    field = field_of(graph)
    if graph.pauli:
        flow_demand = demand_matrices(graph.to_dense()).flow_demand
        return rank(field, flow_demand) == len(flow_demand)
    rows, columns = x_like_block(graph)
    if isinstance(graph, SparseGraph):
        span = _sparse_span(graph, submatrix(held_adjacency(graph), rows, columns), generators=len(rows))
        if span is not None:
            return span.rank == len(rows)
    return rank(field, submatrix(held_adjacency(graph.to_dense()), rows, columns)) == len(rows)


def x_like_block(graph: Graph) -> Block:
    """The part of G on which the rank of M depends: X-like vertices, and their focused correctors."""
    roles = roles_of(graph)
    has_no_x_part = graph.labels[:, 0] == 0
    is_measured = roles < OUTPUT
    is_non_input = (roles & INPUT) == 0
    return Block(rows=(has_no_x_part & is_measured).nonzero()[0], columns=(has_no_x_part & is_non_input).nonzero()[0])
