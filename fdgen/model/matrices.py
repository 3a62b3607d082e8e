"""The paper's matrices: the reduced adjacency A, the demands M and N, and the correction C in its two shapes.

They are held as their graph is: in numpy's arrays for an `OpenGraph`, and in scipy's for a `SparseGraph`. The public
functions come first, and give them in int64. Behind them, the base class `Matrices` hides that difference from the
package, and also carries a flow across a rewrite. The kernel that builds the dense M and N comes last.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, reduced_mod
from fdgen.algebra.dense import Matrix, matmul, submatrix, wide
from fdgen.algebra.fields import as_elements
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.algebra.scalars import scale_into
from fdgen.model.flow import (
    AnyFlow,
    Entries,
    Flow,
    FlowLike,
    SparseFlow,
    check_is_flow,
    correction_of,
    from_full_correction,
    held_correction,
    held_order_matrix,
    sparse_correction,
    sparse_correction_of,
)
from fdgen.model.graph import (
    INPUT,
    INTERNAL,
    OUTPUT,
    Graph,
    OpenGraph,
    SparseGraph,
    check_is_graph,
    field_of,
    held_adjacency,
    weights_of,
)
from fdgen.model.vertices import DenseFields, DenseGraph, dense_fields, pauli_mask


@overload
def reduced_adjacency(graph: OpenGraph) -> Array: ...
@overload
def reduced_adjacency(graph: Graph) -> Matrix: ...
def reduced_adjacency(graph: Graph) -> Matrix:
    """The reduced adjacency matrix A (the paper's Definition 4.1).

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array
        G with rows for the non-outputs and columns for the non-inputs, both ascending.
        It is sparse for a SparseGraph.

    Raises
    ------
    InputError
        If `graph` is no graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> fdgen.reduced_adjacency(path).tolist()
    [[2, 0], [0, 1]]
    """
    check_is_graph(graph)
    return wide(submatrix(held_adjacency(graph), graph.non_outputs, graph.non_inputs))


@overload
def flow_demand_matrix(graph: OpenGraph) -> Array: ...
@overload
def flow_demand_matrix(graph: Graph) -> Matrix: ...
def flow_demand_matrix(graph: Graph) -> Matrix:
    """The flow-demand matrix M (the paper's Definition 4.3). A focused flow has MC = 1.

    Row v is A[v] / λZ(v) for an X-like v, and e_v / λX(v) for a Z-like one.
    For a Pauli vertex it is λX(v) A[v] - λZ(v) e_v.

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array
        Rows for the non-outputs and columns for the non-inputs, both ascending. It is sparse for a SparseGraph.

    Raises
    ------
    InputError
        If `graph` is no graph.

    Examples
    --------
    Both vertices are X-like, and 1/3 is 2 mod 5.

    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> fdgen.flow_demand_matrix(path).tolist()
    [[2, 0], [0, 2]]
    """
    return wide(matrices_of(graph).flow_demand_matrix())


@overload
def order_demand_matrix(graph: OpenGraph) -> Array: ...
@overload
def order_demand_matrix(graph: Graph) -> Matrix: ...
def order_demand_matrix(graph: Graph) -> Matrix:
    """The order-demand matrix N (the paper's Definition 4.4). A focused flow has an NC with no cycle.

    Row v is λX(v) A[v] - λZ(v) e_v. For a Pauli vertex it is zero.

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csr_array
        Rows for the non-outputs and columns for the non-inputs, both ascending. It is sparse for a SparseGraph.

    Raises
    ------
    InputError
        If `graph` is no graph.

    Examples
    --------
    The input has no column for its e_v, and -3 is 2 mod 5.

    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 2, 0], [2, 0, 1], [0, 1, 0]], [0], [2], {0: (0, 1), 1: (0, 3)}, d=5)
    >>> fdgen.order_demand_matrix(path).tolist()
    [[0, 0], [2, 0]]
    """
    return wide(matrices_of(graph).order_demand_matrix())


@overload
def full_correction(graph: OpenGraph, flow: FlowLike) -> Array: ...
@overload
def full_correction(graph: Graph, flow: FlowLike) -> Matrix: ...
def full_correction(graph: Graph, flow: FlowLike) -> Matrix:
    """The correction matrix with a row and a column for every vertex, as in the paper's Definition 2.7.

    Parameters
    ----------
    graph : Graph
        The graph that the flow belongs to.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow, or a reduced correction matrix. A scipy matrix may also be n x n.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csc_array
        An n x n matrix, with zero rows for the inputs and zero columns for the outputs.
        It is sparse for a SparseGraph.

    Raises
    ------
    InputError
        If `graph` is no graph, or the matrix does not hold whole numbers.
    FlowError
        If the matrix does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.full_correction(wire, [[3]]).tolist()
    [[0, 0], [3, 0]]
    """
    return wide(matrices_of(graph).full_correction(flow))


@overload
def reduced_correction(graph: OpenGraph, full: ArrayLike | SparseMatrix) -> Array: ...
@overload
def reduced_correction(graph: Graph, full: ArrayLike | SparseMatrix) -> Matrix: ...
def reduced_correction(graph: Graph, full: ArrayLike | SparseMatrix) -> Matrix:
    """The correction matrix without its input rows and output columns, as in the paper's Definition 4.2.

    Parameters
    ----------
    graph : Graph
        The graph that the matrix belongs to.
    full : array_like or scipy.sparse matrix
        An n x n correction matrix.

    Returns
    -------
    numpy.ndarray or scipy.sparse.csc_array
        Rows for the non-inputs and columns for the non-outputs, both ascending. It is sparse for a SparseGraph.

    Raises
    ------
    InputError
        If `graph` is no graph, or the matrix does not hold whole numbers.
    FlowError
        If the matrix is not n x n, or an input's row or an output's column is not zero.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> fdgen.reduced_correction(wire, [[0, 0], [3, 0]]).tolist()
    [[3]]
    """
    matrices = matrices_of(graph)
    return wide(matrices.reduced_correction(from_full_correction(graph, full)))


# The matrices of a graph, in either storage


class RowMix(NamedTuple):
    """A gate on the vertex turns its row of C into a multiple of that row plus a multiple of its row of GC."""

    vertex: int
    of_x_part: int
    of_z_part: int


class Scales(NamedTuple):
    """For each vertex, the factor on its label, and the factor on its correction."""

    of_labels: Array
    of_corrections: Array


class Matrices(ABC):
    """The matrices of one graph, in the field's narrow dtype. The methods take flows of either kind."""

    @abstractmethod
    def flow_demand_matrix(self) -> Matrix:
        """M."""

    @abstractmethod
    def order_demand_matrix(self) -> Matrix:
        """N."""

    @abstractmethod
    def full_correction(self, flow: FlowLike) -> Matrix:
        """C with a row and a column for every vertex."""

    @abstractmethod
    def reduced_correction(self, flow: FlowLike) -> Matrix:
        """C with rows for the non-inputs and columns for the non-outputs."""

    @abstractmethod
    def given_correction(self, entries: Entries) -> Matrix:
        """C with these entries, each given once, as `check_flow` takes it: reduced if dense, and n x n if sparse."""

    @abstractmethod
    def converted(self, flow: AnyFlow) -> AnyFlow:
        """The same corrections and layers, in the kind of flow that goes with the graph."""

    @abstractmethod
    def mixed(self, flow: AnyFlow, mixes: Sequence[RowMix], *, rewritten: Graph) -> AnyFlow:
        """The flow of the rewritten graph, in which some rows of C have changed, and NC and the layers have not."""

    @abstractmethod
    def rescaled(self, flow: AnyFlow, scales: Scales, *, rewritten: Graph) -> AnyFlow:
        """The flow of the rewritten graph, whose labels are multiples of this graph's."""


def matrices_of(graph: Graph) -> Matrices:
    """The kind that goes with the graph's storage. It refuses an argument that is no graph."""
    check_is_graph(graph)
    if isinstance(graph, OpenGraph):
        return DenseMatrices(graph)
    return SparseMatrices(graph.to_sparse())


class DenseMatrices(Matrices):
    """For an `OpenGraph`: numpy's arrays, and `Flow`."""

    def __init__(self, graph: OpenGraph) -> None:
        self._graph = graph
        self._field = field_of(graph)

    def flow_demand_matrix(self) -> Array:
        return demand_matrices(self._graph).flow_demand

    def order_demand_matrix(self) -> Array:
        return demand_matrices(self._graph).order_demand

    def full_correction(self, flow: FlowLike) -> Array:
        graph = self._graph
        reduced = correction_of(graph, flow)
        full = np.zeros((graph.n, graph.n), reduced.dtype)
        full[np.ix_(graph.non_inputs, graph.non_outputs)] = reduced
        return full

    def reduced_correction(self, flow: FlowLike) -> Array:
        return correction_of(self._graph, flow)

    def given_correction(self, entries: Entries) -> Array:
        full = np.zeros((self._graph.n, self._graph.n), self._field.dtype)
        full[entries.correctors, entries.corrected] = entries.weights
        return from_full_correction(self._graph, full)

    def converted(self, flow: AnyFlow) -> Flow:
        check_is_flow(flow)
        if isinstance(flow, Flow):
            return flow
        correction = correction_of(self._graph, flow)
        order_matrix = matmul(self._field, self.order_demand_matrix(), correction)
        return Flow(correction, order_matrix, flow.layer, self._graph, maximally_delayed=flow.maximally_delayed)

    def mixed(self, flow: AnyFlow, mixes: Sequence[RowMix], *, rewritten: Graph) -> Flow:
        field = self._field
        flow = self.converted(flow)
        before = self.full_correction(flow)
        after = before.copy()
        for mix in mixes:
            x_part = before[mix.vertex]
            z_part = matmul(field, weights_of(self._graph).row(mix.vertex)[None, :], before)[0]
            after[mix.vertex] = field.add(field.multiply(x_part, mix.of_x_part), field.multiply(z_part, mix.of_z_part))
        correction = from_full_correction(rewritten, after)
        return replace(flow, correction=correction, order_matrix=held_order_matrix(flow), graph=rewritten.to_dense())

    def rescaled(self, flow: AnyFlow, scales: Scales, *, rewritten: Graph) -> Flow:
        field = self._field
        flow = self.converted(flow)
        measured = self._graph.non_outputs
        column_scales = scales.of_corrections[measured]
        correction = field.multiply(correction_of(self._graph, flow), column_scales)
        # A row of N grows with its vertex's label.
        order_matrix = as_elements(held_order_matrix(flow), field, "the order matrix", copy=False)
        order_matrix = field.multiply(order_matrix, column_scales)
        order_matrix = field.multiply(order_matrix, scales.of_labels[measured, None])
        return replace(flow, correction=correction, order_matrix=order_matrix, graph=rewritten.to_dense())


class SparseMatrices(Matrices):
    """For a `SparseGraph`: scipy's arrays, and `SparseFlow`."""

    def __init__(self, graph: SparseGraph) -> None:
        self._graph = graph
        self._field = field_of(graph)

    def flow_demand_matrix(self) -> SparseMatrix:
        label_x, label_z = self._graph.labels.T
        is_pauli = pauli_mask(self._graph)
        x_like_scales = np.where(label_x == 0, self._field.invert(label_z), 0)
        z_like_scales = self._field.invert(label_x)
        rows = self._combined_rows(
            of_adjacency=np.where(is_pauli, label_x, x_like_scales),
            of_identity=np.where(is_pauli, -label_z, z_like_scales),
        )
        return submatrix(rows, self._graph.non_outputs, self._graph.non_inputs)

    def order_demand_matrix(self) -> SparseMatrix:
        label_x, label_z = self._graph.labels.T
        is_pauli = pauli_mask(self._graph)
        rows = self._combined_rows(
            of_adjacency=np.where(is_pauli, 0, label_x),
            of_identity=np.where(is_pauli, 0, -label_z),
        )
        return submatrix(rows, self._graph.non_outputs, self._graph.non_inputs)

    def full_correction(self, flow: FlowLike) -> SparseMatrix:
        return sparse_correction_of(self._graph, flow)

    def reduced_correction(self, flow: FlowLike) -> SparseMatrix:
        return submatrix(self.full_correction(flow), self._graph.non_inputs, self._graph.non_outputs)

    def given_correction(self, entries: Entries) -> SparseMatrix:
        return sparse_correction(self._graph, entries)

    def converted(self, flow: AnyFlow) -> SparseFlow:
        check_is_flow(flow)
        correction = self.full_correction(flow)
        return SparseFlow(correction, flow.layer, self._graph, maximally_delayed=flow.maximally_delayed)

    def mixed(self, flow: AnyFlow, mixes: Sequence[RowMix], *, rewritten: Graph) -> SparseFlow:
        flow = self.converted(flow)
        of_x_parts = np.ones(self._graph.n, np.int64)
        of_z_parts = np.zeros(self._graph.n, np.int64)
        for mix in mixes:
            of_x_parts[mix.vertex] = mix.of_x_part
            of_z_parts[mix.vertex] = mix.of_z_part
        gates = self._combined_rows(of_adjacency=of_z_parts, of_identity=of_x_parts).astype(np.int64)
        correction = reduced_mod(gates @ held_correction(flow), self._graph.d).tocsc()
        return replace(flow, correction=correction, graph=rewritten.to_sparse())

    def rescaled(self, flow: AnyFlow, scales: Scales, *, rewritten: Graph) -> SparseFlow:
        flow = self.converted(flow)
        correction = held_correction(flow).copy()
        entries_by_column = np.diff(correction.indptr)
        correction.data = self._field.multiply(correction.data, np.repeat(scales.of_corrections, entries_by_column))
        return replace(flow, correction=correction, graph=rewritten.to_sparse())

    def _combined_rows(self, *, of_adjacency: Array, of_identity: Array) -> SparseMatrix:
        """The n x n matrix whose row v is a multiple of G[v] plus a multiple of e_v."""
        from scipy import sparse

        scaled_edges = sparse.diags_array(of_adjacency, dtype=np.int64) @ held_adjacency(self._graph)
        return reduced_mod(scaled_edges + sparse.diags_array(of_identity, dtype=np.int64), self._graph.d)


# Building the dense M and N in one pass over G (the paper's Algorithm 1)


class Demands(NamedTuple):
    """M and N. Both have a row for each non-output and a column for each non-input."""

    flow_demand: Array
    order_demand: Array


def demand_matrices(graph: OpenGraph) -> Demands:
    shape = (graph.n - len(graph.outputs), graph.n - len(graph.inputs))
    dtype = field_of(graph).dtype
    flow_demand = np.zeros(shape, dtype)
    order_demand = np.zeros(shape, dtype)
    _fill_demands(dense_fields(graph), flow_demand, order_demand)
    return Demands(flow_demand, order_demand)


@kernel_costing(lambda fields, flow_demand, _: DenseGraph(*fields).adjacency.size + 2 * flow_demand.size)
def _fill_demands(fields: DenseFields, flow_demand: Array, order_demand: Array) -> None:
    graph = DenseGraph(*fields)
    n = len(graph.roles)
    inputs = np.empty(n, np.int64)
    input_count = 0
    for vertex in range(n):
        if graph.roles[vertex] & INPUT:
            inputs[input_count] = vertex
            input_count += 1
    row = 0
    column = 0
    for vertex in range(n):
        if graph.roles[vertex] < OUTPUT:
            _write_edges(graph, vertex, inputs[:input_count], flow_demand[row], order_demand[row])
            if graph.roles[vertex] == INTERNAL:
                _write_own_entries(graph, vertex, column, flow_demand[row], order_demand[row])
            row += 1
        if not graph.roles[vertex] & INPUT:
            column += 1


@routine
def _write_edges(graph: DenseGraph, vertex: int, inputs: Array, flow_row: Array, order_row: Array) -> None:
    """Put the multiple of A[v] into the one of the vertex's two rows that has any."""
    label_x = graph.labels[vertex, 0]
    label_z = graph.labels[vertex, 1]
    if graph.is_pauli[vertex]:
        target = flow_row
        factor = label_x
    elif label_x != 0:
        target = order_row
        factor = label_x
    else:
        target = flow_row
        factor = i64(graph.inverses[label_z])
    # A[v] is G[v] without the inputs, so it is copied in the pieces between them.
    start = 0
    for skipped in range(len(inputs) + 1):
        stop = inputs[skipped] if skipped < len(inputs) else len(graph.roles)
        scale_into(target[start - skipped : stop - skipped], graph.adjacency[vertex, start:stop], factor, graph.d)
        start = stop + 1


@routine
def _write_own_entries(graph: DenseGraph, vertex: int, column: int, flow_row: Array, order_row: Array) -> None:
    """Put in the multiples of e_v, for a vertex that has a column."""
    label_x = graph.labels[vertex, 0]
    minus_label_z = (graph.d - graph.labels[vertex, 1]) % graph.d
    if graph.is_pauli[vertex]:
        flow_row[column] = minus_label_z
        return
    order_row[column] = minus_label_z
    if label_x != 0:
        flow_row[column] = graph.inverses[label_x]
