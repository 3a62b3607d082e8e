"""The method `auto`: the quickest finder for each graph. Whichever that is, a matrix gets the canonical flow.

The *canonical flow* is the one that datasets store, where a graph has several. With |I| < |O|, a focused vector (one in
ker M) may be added to any correction. Sort the non-inputs by layer and then by number. Pauli vertices sort before all
others, since touching one orders nothing. Each non-zero focused vector has a *last vertex* among those that it touches,
and |O| - |I| vertices are last for some vector. The canonical flow is the only focused flow in which no other vertex's
correction touches any of the last vertices. Its layers are the maximally delayed ones.

A graph without flow has layers too, up to where it stalls. The finders that invert M do not give those, so for a graph
with Pauli vertices they are found here, in O(n³). A vertex v can be measured last among a set U when Mc = e_v and
Nc = 0 have a solution on the rows of U. A *dependency* is a linear combination of those rows of M and N that is zero.
There is a solution exactly when no dependency involves v's row of M. So the search keeps a basis of the dependencies,
and narrows it as U shrinks.

Last comes the test of a proposed order of measurement, which also picks its way by the graph.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.dense import matmul, null_space, row_reduce
from fdgen.algebra.jit import i64, kernel, routine
from fdgen.algebra.linked import Allowance
from fdgen.algebra.rows import OFF, ON, add_multiple, copy_row, entry, keep_where_zero, new_rows, pack_row, set_entry
from fdgen.algebra.scalars import Arithmetic, negative, reciprocal, times
from fdgen.finders.frontier import FRONTIER, frontier_search
from fdgen.finders.general import GENERAL
from fdgen.finders.method import UNSOLVED, FilledIn, Method, Refuted, Stalled
from fdgen.finders.sparse import SPARSE, Solved, search_matrix, search_or_hand_over, walk_by_layers
from fdgen.finders.square import SQUARE
from fdgen.model.conditions import last_corrections
from fdgen.model.flow import AnyFlow, Flow, SparseFlow, fill_in_error, held_correction, held_order_matrix, vertex_layers
from fdgen.model.graph import OUTPUT, Graph, OpenGraph, SparseGraph, field_of, fits_densely, held_adjacency, roles_of
from fdgen.model.matrices import demand_matrices
from fdgen.model.vertices import internal_places, pauli_mask

# Inverting M was measured to beat the frontier finder only for odd d, and when inputs and outputs are most of the
# graph. These are the least n, and for each finder that inverts the least share of n that is measured inputs.
_INVERT_FROM_N = 512
_INVERT_FROM_SHARE = {SQUARE.name: 0.3, GENERAL.name: 0.42}

# On a matrix, the sparse finder was measured to win from these sizes on, and up to this mean degree.
_SPARSE_FROM_N = 2048
_SPARSE_FROM_N_FOR_QUBITS = 8192
_SPARSE_FROM_OUTPUTS = 16
_SPARSE_UP_TO_DEGREE = 8
_ROWS_IN_A_SAMPLE = 64
# It is given up after this much work for each entry of the matrix.
_SPARSE_WORK_PER_ENTRY = 1 / 8

# Up to this n, testing an order with an elimination for each layer is quicker than compiling the sparse finder.
_ELIMINATED_UP_TO = 256


class _ReducedKernel(NamedTuple):
    """A basis of ker M in which each vector touches its own last vertex by 1, and no other vector's."""

    last_vertices: Array  # By their places among the non-inputs.
    vectors_above_images: Array  # A column for each vector, which holds the vector and then its image under N.


def flow_or_stalled(graph: Graph) -> AnyFlow | Stalled:
    """The flow that `auto` finds, or else the layers that the graph has before it stalls."""
    outcome: AnyFlow | Stalled | Refuted
    if isinstance(graph, OpenGraph):
        outcome = _search_matrix(graph)
    else:
        outcome = search_or_hand_over(graph.to_sparse(), _search_matrix)
    if isinstance(outcome, Refuted):
        return Stalled(_stalled_layers(graph.to_dense()))
    return outcome


def _find_on_matrix(graph: OpenGraph) -> Flow | None:
    outcome = _search_matrix(graph)
    return outcome if isinstance(outcome, Flow) else None


def _find_on_edges(graph: SparseGraph) -> SparseFlow | None:
    outcome = search_or_hand_over(graph, _search_matrix)
    return outcome if isinstance(outcome, SparseFlow) else None


AUTO = Method(
    name="auto",
    on_matrix=_find_on_matrix,
    on_edges=_find_on_edges,
    takes_pauli=True,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=True,
    is_counted=False,
    worst_case=FRONTIER.worst_case,
    pauli_worst_case=GENERAL.worst_case,
)


# Choosing a finder


def _search_matrix(graph: OpenGraph) -> Flow | Stalled | Refuted:
    if not FRONTIER.takes(graph):
        return _search_by_inversion(graph)
    if _prefers_sparse(graph):
        allowance = Allowance(entries=graph.n**2, work=int(graph.n**2 * _SPARSE_WORK_PER_ENTRY))
        outcome = search_matrix(graph, allowance)
        if not isinstance(outcome, FilledIn):
            return outcome
    if _prefers_inversion(graph):
        return _search_by_inversion(graph)
    return frontier_search(graph)


def _prefers_sparse(graph: OpenGraph) -> bool:
    least_n = _SPARSE_FROM_N_FOR_QUBITS if graph.d == 2 else _SPARSE_FROM_N
    if graph.n < least_n or len(graph.outputs) < _SPARSE_FROM_OUTPUTS:
        return False
    if len(graph.inputs) != len(graph.outputs):
        return False  # Its flow is sure to be the canonical one only where there is no other.
    # A sample of rows is enough to estimate the mean degree, and counting all would cost as much as a search.
    sampled_rows = held_adjacency(graph)[:: max(graph.n // _ROWS_IN_A_SAMPLE, 1)]
    mean_degree = np.count_nonzero(sampled_rows) / len(sampled_rows)
    return bool(mean_degree <= _SPARSE_UP_TO_DEGREE)


def _prefers_inversion(graph: OpenGraph) -> bool:
    if graph.n < _INVERT_FROM_N or graph.d == 2:
        return False
    measured_inputs = set(graph.inputs) - set(graph.outputs)
    least_share = _INVERT_FROM_SHARE[_inverting_method(graph).name]
    return len(measured_inputs) >= least_share * graph.n


def _inverting_method(graph: OpenGraph) -> Method:
    return SQUARE if SQUARE.takes(graph) else GENERAL


def _search_by_inversion(graph: OpenGraph) -> Flow | Refuted:
    method = _inverting_method(graph)
    flow = method.find(graph)
    if flow is None:
        return Refuted()
    if method.is_canonical:
        return flow
    return _canonical(graph, flow)


# The canonical flow


def _canonical(graph: OpenGraph, flow: Flow) -> Flow:
    """The canonical flow, from any focused flow with maximally delayed layers."""
    field = field_of(graph)
    kernel = _reduced_kernel(graph, flow.layer)
    # From each correction subtract each basis vector, as often as the correction touches that vector's last vertex.
    excess = _touches(graph, vectors=held_correction(flow), images=held_order_matrix(flow))[kernel.last_vertices]
    change = matmul(field, kernel.vectors_above_images, field.negate(excess))
    non_input_count = len(held_correction(flow))
    correction = field.add(held_correction(flow), change[:non_input_count])
    order_matrix = field.add(held_order_matrix(flow), change[non_input_count:])
    return Flow(correction, order_matrix, flow.layer, graph, maximally_delayed=True)


def _reduced_kernel(graph: OpenGraph, layer: Array) -> _ReducedKernel:
    field = field_of(graph)
    demands = demand_matrices(graph)
    vectors = null_space(field, demands.flow_demand)
    images = matmul(field, demands.order_demand, vectors)
    non_input_count = len(vectors)

    sort_keys = np.where(pauli_mask(graph), -1, layer)
    last_to_first = np.argsort(sort_keys[graph.non_inputs], kind="stable")[::-1]

    # Each vector becomes a row that starts with its touches, from the last vertex to the first. So the pivots of an
    # elimination are the last vertices. The vector and its image come after the touches, and are carried along.
    touches = _touches(graph, vectors=vectors, images=images)[last_to_first]
    system = np.vstack([touches, vectors, images]).T
    echelon = row_reduce(field, system, pivot_columns=non_input_count)
    return _ReducedKernel(
        last_vertices=last_to_first[echelon.pivots],
        vectors_above_images=echelon.matrix[:, non_input_count:].T,
    )


def _touches(graph: OpenGraph, *, vectors: Array, images: Array) -> Array:
    """How much each column of `vectors` touches each non-input, given the columns' images under N."""
    # On a measured planar vertex that is the entry of the image. On any other it is the entry of the vector itself.
    internal = internal_places(graph)
    is_planar = ~pauli_mask(graph)[internal.vertices]
    touches = vectors.copy()
    touches[internal.among_correctors[is_planar]] = images[internal.among_measured[is_planar]]
    return touches


# The layers of a graph without flow


def _stalled_layers(graph: OpenGraph) -> Array:
    """The maximally delayed layers, with -1 on the stalled set: the vertices that can never be solved."""
    if FRONTIER.takes(graph):
        return frontier_search(graph).layer
    field = field_of(graph)
    m_above_n = np.vstack(demand_matrices(graph))
    dependencies = null_space(field, m_above_n.T).T
    measured_layers = _peel(field.arithmetic, np.ascontiguousarray(dependencies))
    return vertex_layers(graph, measured_layers)


@kernel
def _peel(arithmetic: Arithmetic, dependencies: Array) -> Array:
    """The layers of the measured vertices, from a basis of the dependencies among all the rows of M and N."""
    dependency_count = len(dependencies)
    size = dependencies.shape[1] // 2  # There is a column for each row of M, and then one for each row of N.
    # The packed rows are the dependencies, and then two masks of vertices.
    rows = new_rows(arithmetic, dependency_count + 2, 2 * size)
    unsolved = dependency_count
    solvable = dependency_count + 1
    for row in range(dependency_count):
        pack_row(rows, row, dependencies[row])
    layer = np.empty(size, np.int32)
    for vertex in range(size):
        layer[vertex] = UNSOLVED
        set_entry(rows, unsolved, vertex, ON)

    for depth in range(1, size + 1):
        copy_row(rows, solvable, unsolved)
        for row in range(dependency_count):
            keep_where_zero(rows, solvable, row)
        solved_count = 0
        for vertex in range(size):
            if entry(rows, solvable, vertex):
                layer[vertex] = depth
                solved_count += 1
                set_entry(rows, unsolved, vertex, OFF)
                # No dependency involves the vertex's row of M, so only its row of N has to be taken out.
                dependency_count = _leave_out(arithmetic, rows, dependency_count, size + vertex)
        if solved_count == 0:
            break
    return layer


@routine
def _leave_out(arithmetic: Arithmetic, rows: Array, dependency_count: int, column: int) -> int:
    """Narrow the basis to the dependencies that are zero in this column, and return how many rows it then has."""
    pivot_row = i64(0)
    while pivot_row < dependency_count and entry(rows, pivot_row, column) == 0:
        pivot_row += 1
    if pivot_row == dependency_count:
        return dependency_count

    scale = negative(arithmetic, reciprocal(arithmetic, entry(rows, pivot_row, column)))
    for row in range(pivot_row + 1, dependency_count):
        factor = times(arithmetic, entry(rows, row, column), scale)
        add_multiple(arithmetic, rows, row, factor, pivot_row)
    # Only the pivot row is still not zero in the column. The last row takes its place.
    last_row = dependency_count - 1
    copy_row(rows, pivot_row, last_row)
    return dependency_count - 1


# Testing a proposed order


def order_has_flow(graph: Graph, layer: Array) -> bool:
    """Whether some flow measures the vertices in these layers, from the highest down. Outputs must be in layer 0."""
    is_measured = roles_of(graph) < OUTPUT
    if not np.array_equal(np.sign(layer), is_measured):
        return False
    levels = np.unique(layer[layer > 0])
    if graph.n > _ELIMINATED_UP_TO and SPARSE.takes(graph):
        without_gaps = np.searchsorted(levels, layer, side="right")
        ending = walk_by_layers(graph, without_gaps)
        if not isinstance(ending, FilledIn):
            return isinstance(ending, Solved)
    if not fits_densely(graph):
        raise fill_in_error(graph)
    dense = graph.to_dense()
    return all(_can_be_last(dense, layer == level, among=layer >= level) for level in levels)


def _can_be_last(graph: OpenGraph, is_asked: Array, *, among: Array) -> bool:
    correctable = last_corrections(graph, among).vertices
    return bool(np.isin(np.flatnonzero(is_asked), correctable).all())
