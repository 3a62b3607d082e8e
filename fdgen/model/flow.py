"""What a search for flow answers: a `Flow` or a `SparseFlow`, under the base class `AnyFlow`, or else `NoFlow`.

The correction matrix C has two shapes. The *reduced* one has rows for the non-inputs and columns for the non-outputs,
and a `Flow` holds it. The *full* one is n x n, and a `SparseFlow` holds it. Finders fill in either with the field's
*narrow* dtype, and users read it *wide*, in int64.

After the classes come the ways in which the package reads a flow, makes one, and takes in what a user gives for one.
Last is the limit at which a sparse search gives up without an answer.
"""

import itertools
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, overload

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.compressed import SparseMatrix, as_sparse_elements, is_sparse
from fdgen.algebra.dense import Matrix, dag_layers, submatrix, wide
from fdgen.algebra.fields import as_elements
from fdgen.algebra.linked import Allowance
from fdgen.errors import FlowError, InputError, RunError
from fdgen.model.graph import (
    OUTPUT,
    Graph,
    OpenGraph,
    SparseGraph,
    check_is_graph,
    field_of,
    fits_densely,
    notebook_picture,
    roles_of,
)
from fdgen.model.weights import MAX_VERTICES

Obstruction: TypeAlias = Literal["rank", "cycle", "input"]


class Entries(NamedTuple):
    """The non-zero entries of C, by vertex number: each corrector acts with a weight to correct a vertex."""

    correctors: Array
    corrected: Array
    weights: Array


class AnyFlow:
    """An F_d-flow: a correction for each measured vertex, and an order of measurement (the paper's Definition 2.7).

    Every flow is a `Flow`, which holds dense matrices, or a `SparseFlow`, which holds only the entries of C.
    Use this class in annotations and in `isinstance` for either.

    Two flows are equal when they are of one kind and have the same matrices and layers.

    Attributes
    ----------
    correction : numpy.ndarray or scipy.sparse.csc_array
        The correction matrix C in int64, laid out as `Flow` or `SparseFlow` says. `entries` reads it alike in both.
    layer : numpy.ndarray
        For each vertex, 0 if it is an output, 1 if it is among those measured last, and so on.
    layers : list of list of int
        The measured vertices by layer, first measured first.
    depth : int
        The number of layers of measured vertices.
    graph : Graph or None
        The graph that the flow belongs to, where it is known.
    maximally_delayed : bool
        True where it is known that no flow puts any vertex in a lower layer.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "XY"}, d=2)
    >>> for graph in (path, path.to_sparse()):
    ...     flow = fdgen.find_flow(graph)
    ...     print(isinstance(flow, fdgen.AnyFlow), flow.layers, flow.depth)
    True [[0], [1]] 2
    True [[0], [1]] 2
    """

    correction: Matrix
    layer: Array
    graph: Graph | None
    maximally_delayed: bool

    @property
    def depth(self) -> int:
        """The number of layers of measured vertices, which is the largest entry of `layer`."""
        return int(np.max(self.layer, initial=0))

    @property
    def layers(self) -> list[list[int]]:
        """The measured vertices by layer, first measured first."""
        layer = np.asarray(self.layer)
        in_order = np.argsort(-layer, kind="stable")
        highest_first = np.arange(self.depth, 0, -1)
        # `searchsorted` wants ascending values, so both sides are negated.
        ends = np.searchsorted(-layer[in_order], -highest_first, side="right").tolist()
        return [in_order[start:end].tolist() for start, end in itertools.pairwise([0, *ends])]

    def entries(self, graph: Graph | None = None) -> Entries:
        """The non-zero entries of C by vertex number, ascending by corrected vertex and then by corrector.

        Parameters
        ----------
        graph : Graph, optional
            The graph that the flow belongs to. A `Flow` that does not know its graph needs it.

        Returns
        -------
        correctors, corrected, weights : numpy.ndarray
            A named tuple of three arrays, each with an entry for every non-zero of C.

        Raises
        ------
        InputError
            If a `Flow` has no graph, or its C does not fit the graph.

        Examples
        --------
        >>> import fdgen
        >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
        >>> [part.tolist() for part in fdgen.find_flow(wire).entries()]
        [[1], [0], [3]]
        """
        if graph is not None:
            check_is_graph(graph)
        entries = self._entries(self.graph if graph is None else graph)
        return entries._replace(weights=wide(entries.weights))

    @abstractmethod
    def _entries(self, graph: Graph | None) -> Entries:
        raise InputError("AnyFlow is only the base of Flow and SparseFlow; make one of those")

    @abstractmethod
    def _columns(self, graph: Graph, vertices: list[int]) -> Iterator[tuple[Array, Array]]: ...

    def _repr_png_(self) -> bytes | None:
        return notebook_picture(self)


@dataclass(frozen=True, eq=False, repr=False)
class Flow(AnyFlow):
    """An F_d-flow in the algebraic form of the paper's Theorem 4.5. It is the flow of an `OpenGraph`.

    It has the attributes of `AnyFlow` too. Making one checks nothing; `check_flow` does that.

    Parameters
    ----------
    correction : numpy.ndarray
        The reduced correction matrix C: non-inputs by non-outputs, both ascending.
    order_matrix : numpy.ndarray
        NC: non-outputs by non-outputs, where an entry [v, u] ≠ 0 puts u before v.
    layer : numpy.ndarray
        For each vertex, 0 if it is an output, 1 if it is among those measured last, and so on.
    graph : OpenGraph, optional
        The graph that the flow belongs to.
    maximally_delayed : bool, default False
        Whether it is known that no flow puts any vertex in a lower layer.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> flow = fdgen.find_flow(wire)
    >>> flow
    Flow(n=2, measured=1, depth=1)
    >>> flow.correction.tolist(), flow.order_matrix.tolist(), flow.layer.tolist()
    ([[3]], [[0]], [1, 0])
    """

    correction: Array
    order_matrix: Array
    layer: Array
    graph: OpenGraph | None = None
    maximally_delayed: bool = field(default=False, kw_only=True)

    def _entries(self, graph: Graph | None) -> Entries:
        if graph is None:
            raise InputError("this flow does not know its graph, which numbers the rows and columns of C; pass it")
        correction = np.asarray(held_correction(self))
        non_inputs = graph.non_inputs
        non_outputs = graph.non_outputs
        shape = (len(non_inputs), len(non_outputs))
        if correction.shape != shape:
            raise InputError(f"C must be non-inputs x non-outputs, {shape}, got {correction.shape}")
        columns, rows = correction.T.nonzero()
        return Entries(correctors=non_inputs[rows], corrected=non_outputs[columns], weights=correction[rows, columns])

    def _columns(self, graph: Graph, vertices: list[int]) -> Iterator[tuple[Array, Array]]:
        correction = held_correction(self)
        non_inputs = graph.non_inputs
        for place in np.searchsorted(graph.non_outputs, vertices).tolist():
            column = correction[:, place].copy()  # Its entries lie far apart, so they are fetched only once.
            (rows,) = column.nonzero()
            yield non_inputs[rows], column[rows]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Flow):
            return NotImplemented
        return (
            np.array_equal(held_correction(self), held_correction(other))
            and np.array_equal(held_order_matrix(self), held_order_matrix(other))
            and np.array_equal(self.layer, other.layer)
        )

    def __repr__(self) -> str:
        return f"Flow(n={len(self.layer)}, measured={len(held_order_matrix(self))}, depth={self.depth})"


@dataclass(frozen=True, eq=False, repr=False)
class SparseFlow(AnyFlow):
    """An F_d-flow that holds only the entries of C (the paper's Definition 2.7). It is the flow of a `SparseGraph`.

    It has the attributes of `AnyFlow` too. It need not be focused, since a focused flow is dense; `focus`
    makes the `Flow` that is. Making one checks nothing; `check_flow` does that.

    Parameters
    ----------
    correction : scipy.sparse.csc_array
        The n x n correction matrix C, whose column v corrects the vertex v.
    layer : numpy.ndarray
        For each vertex, 0 if it is an output, 1 if it is among those measured last, and so on.
    graph : SparseGraph, optional
        The graph that the flow belongs to.
    maximally_delayed : bool, default False
        Whether it is known that no flow puts any vertex in a lower layer.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.SparseGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=5)
    >>> flow = fdgen.find_flow(wire)
    >>> flow
    SparseFlow(n=2, entries=1, depth=1)
    >>> flow.correction.toarray().tolist()
    [[0, 0], [3, 0]]
    """

    correction: SparseMatrix
    layer: Array
    graph: SparseGraph | None = None
    maximally_delayed: bool = field(default=False, kw_only=True)

    def _entries(self, graph: Graph | None) -> Entries:
        entries = held_correction(self).tocsc().sorted_indices().tocoo()
        return Entries(correctors=entries.row, corrected=entries.col, weights=entries.data)

    def _columns(self, graph: Graph, vertices: list[int]) -> Iterator[tuple[Array, Array]]:
        correction = held_correction(self).sorted_indices()
        starts = correction.indptr.tolist()
        for vertex in vertices:
            places = slice(starts[vertex], starts[vertex + 1])
            yield correction.indices[places], correction.data[places]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, SparseFlow):
            return NotImplemented
        return np.array_equal(self.layer, other.layer) and (held_correction(self) != held_correction(other)).nnz == 0

    def __repr__(self) -> str:
        return f"SparseFlow(n={len(self.layer)}, entries={held_correction(self).nnz}, depth={self.depth})"


@dataclass(frozen=True, eq=False)
class NoFlow:
    """Why a graph has no flow: which condition of the paper's Theorem 4.5 fails, and where the search stalled.

    `why_no_flow` returns one.

    Attributes
    ----------
    layer : numpy.ndarray
        The layers that were found before the search stalled, with -1 on the stalled vertices.
    stuck : list of int
        The stalled vertices. None of them can be measured last among them, so no order of measurement exists.
    obstruction : {"rank", "cycle", "input"}
        M has no right inverse; or no right inverse gives an acyclic order; or an input is Z-like.
    reason : str
        The same in a sentence.
    pauli_reading_has_flow : bool
        True if the graph was imported without `pauli=True`, and would have flow with it.

    Examples
    --------
    >>> import fdgen
    >>> cut = fdgen.OpenGraph([[0, 0], [0, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> answer = fdgen.why_no_flow(cut)
    >>> answer.obstruction, answer.stuck
    ('rank', [0])
    """

    layer: Array
    obstruction: Obstruction
    reason: str
    pauli_reading_has_flow: bool = field(default=False, kw_only=True, repr=False)

    @property
    def stuck(self) -> list[int]:
        """The stalled vertices. None of them can be measured last among them."""
        return list(np.flatnonzero(self.layer < 0).tolist())


# Narrow matrices for the package, and wide ones for users


def _widen_on_first_use(kind: type[AnyFlow], name: str) -> None:
    """Make a field widen its matrix when it is read."""

    def read(flow: AnyFlow) -> Matrix:
        # The copy takes the place of the original, so that a check sees what a user writes into it.
        vars(flow)[name] = wide(vars(flow)[name])
        return vars(flow)[name]

    def write(flow: AnyFlow, matrix: Matrix) -> None:
        vars(flow)[name] = matrix

    setattr(kind, name, property(read, write))


# Within a dataclass, a property would be taken for the field's default. So these are set afterwards.
_widen_on_first_use(Flow, "correction")
_widen_on_first_use(Flow, "order_matrix")
_widen_on_first_use(SparseFlow, "correction")


@overload
def held_correction(flow: Flow) -> Array: ...
@overload
def held_correction(flow: SparseFlow) -> SparseMatrix: ...
@overload
def held_correction(flow: AnyFlow) -> Matrix: ...
def held_correction(flow: AnyFlow) -> Matrix:
    """C as the flow holds it, which is narrow unless a user has read it. The package never widens it."""
    return vars(flow)["correction"]


def held_order_matrix(flow: Flow) -> Array:
    """NC as the flow holds it."""
    matrix: Array = vars(flow)["order_matrix"]
    return matrix


def held_entries(graph: Graph, flow: AnyFlow) -> Entries:
    """`flow.entries`, with the weights as the flow holds them."""
    return flow._entries(graph)


def correction_columns(graph: Graph, flow: AnyFlow, vertices: list[int]) -> Iterator[tuple[Array, Array]]:
    """For each of these measured vertices, its correctors, ascending, and their weights. The flow is a finder's."""
    return flow._columns(graph, vertices)


# Making a flow from parts that are known to be valid


def flow_if_acyclic(
    graph: OpenGraph, correction: Array, order_matrix: Array, *, maximally_delayed: bool = False
) -> Flow | None:
    """The flow with this focused C and NC, or None when NC has a cycle."""
    measured_layers = dag_layers(order_matrix)
    if np.count_nonzero(measured_layers < 0):
        return None
    # With |I| = |O| there is only one focused flow (Corollary 4.6), which is therefore maximally delayed.
    is_unique = len(graph.inputs) == len(graph.outputs)
    layer = vertex_layers(graph, measured_layers)
    return Flow(correction, order_matrix, layer, graph, maximally_delayed=maximally_delayed or is_unique)


def vertex_layers(graph: Graph, measured_layers: Array) -> Array:
    """Layers of the measured vertices, spread over all vertices."""
    layer = np.zeros(graph.n, np.int32)
    layer[roles_of(graph) < OUTPUT] = measured_layers
    return layer


def as_sparse_flow(graph: SparseGraph, flow: AnyFlow) -> SparseFlow:
    """The same corrections and layers, from a flow that a finder gave for the same graph held as a matrix."""
    return sparse_flow(graph, held_entries(graph, flow), flow.layer, maximally_delayed=flow.maximally_delayed)


def sparse_flow(graph: SparseGraph, entries: Entries, layer: Array, *, maximally_delayed: bool) -> SparseFlow:
    """The flow whose C has these entries, each given once."""
    return SparseFlow(sparse_correction(graph, entries), layer, graph, maximally_delayed=maximally_delayed)


def sparse_correction(graph: Graph, entries: Entries) -> SparseMatrix:
    """The n x n matrix C with these entries, each given once."""
    from scipy import sparse

    weights = entries.weights.astype(field_of(graph).dtype)
    return sparse.csc_array((weights, (entries.correctors, entries.corrected)), shape=(graph.n, graph.n))


# Reading what a user gives for a flow


# A flow of either kind, a reduced matrix, or a scipy matrix that is reduced or n x n.
FlowLike: TypeAlias = AnyFlow | ArrayLike | SparseMatrix

_C_IN_MESSAGES = "the correction matrix"


def check_is_flow(flow: object) -> None:
    if not isinstance(flow, Flow | SparseFlow):
        raise InputError(f"flow must be an fdgen.Flow or SparseFlow, got {type(flow).__name__}")


def has_sparse_correction(flow: FlowLike) -> bool:
    return isinstance(flow, SparseFlow) or is_sparse(flow)


def layer_of(flow: FlowLike) -> Array | None:
    """The layers that come with a flow. A bare matrix has none."""
    return flow.layer if isinstance(flow, AnyFlow) else None


def order_matrix_of(flow: FlowLike) -> Array | None:
    """The NC that comes with a flow, unchecked. A sparse flow and a bare matrix have none."""
    return np.asarray(held_order_matrix(flow)) if isinstance(flow, Flow) else None


def correction_of(graph: Graph, flow: FlowLike, *, copy: bool = True) -> Array:
    """The reduced correction matrix, dense, in the field's dtype and checked for shape. See `as_elements` on `copy`."""
    if has_sparse_correction(flow):
        reduced = submatrix(sparse_correction_of(graph, flow), graph.non_inputs, graph.non_outputs)
        return np.ascontiguousarray(reduced.toarray())
    given = _given_matrix(flow)
    if given is None:
        raise InputError("flow must be a Flow or a correction matrix, got None")
    matrix = as_elements(given, field_of(graph), _C_IN_MESSAGES, copy=copy)
    shape = _reduced_shape(graph)
    if matrix.size == 0 and 0 in shape:  # An empty list cannot say how many rows or columns it has.
        return matrix.reshape(shape)
    if matrix.shape != shape:
        raise FlowError("shape", None, f"C must be non-inputs x non-outputs, {shape}, got {matrix.shape}")
    return matrix


def sparse_correction_of(graph: Graph, flow: FlowLike) -> SparseMatrix:
    """The n x n correction matrix as a new csc_array, in the field's dtype and checked for shape and zeroes."""
    if not has_sparse_correction(flow):
        reduced = correction_of(graph, flow)
        rows, columns = reduced.nonzero()
        return _from_reduced_entries(graph, rows, columns, reduced[rows, columns])
    given: SparseMatrix = _given_matrix(flow)
    full_shape = (graph.n, graph.n)
    if not is_sparse(given) or given.shape not in (full_shape, _reduced_shape(graph)):
        shapes = f"{graph.n} x {graph.n}, or non-inputs x non-outputs, {_reduced_shape(graph)}"
        raise FlowError("shape", None, f"a sparse C must be a scipy.sparse array of {shapes}")
    # `as_sparse_elements` gives compressed rows, so transposing twice gives compressed columns.
    matrix = as_sparse_elements(given.T, field_of(graph), _C_IN_MESSAGES).T
    if given.shape != full_shape:
        entries = matrix.tocoo()
        return _from_reduced_entries(graph, entries.row, entries.col, entries.data)
    is_corrector = np.zeros(graph.n, bool)
    is_corrector[matrix.indices] = True
    _check_zeroes(graph, is_corrector=is_corrector, is_corrected=np.diff(matrix.indptr) > 0)
    return matrix


def from_full_correction(graph: Graph, full: ArrayLike | SparseMatrix) -> Matrix:
    """An n x n matrix as a `FlowLike`: a dense one is reduced, and a scipy one counts as it is."""
    matrix: SparseMatrix = full if is_sparse(full) else as_elements(full, field_of(graph), _C_IN_MESSAGES)
    if matrix.shape != (graph.n, graph.n):
        raise FlowError("shape", None, f"a full C must be {graph.n} x {graph.n}, got {matrix.shape}")
    if is_sparse(matrix):
        return matrix
    _check_zeroes(graph, is_corrector=matrix.any(axis=1), is_corrected=matrix.any(axis=0))
    return submatrix(matrix, graph.non_inputs, graph.non_outputs)


def _given_matrix(flow: FlowLike) -> object:
    return held_correction(flow) if isinstance(flow, AnyFlow) else flow


def _reduced_shape(graph: Graph) -> tuple[int, int]:
    return graph.n - len(graph.inputs), graph.n - len(graph.outputs)


def _from_reduced_entries(graph: Graph, rows: Array, columns: Array, weights: Array) -> SparseMatrix:
    entries = Entries(correctors=graph.non_inputs[rows], corrected=graph.non_outputs[columns], weights=weights)
    return sparse_correction(graph, entries)


def _check_zeroes(graph: Graph, *, is_corrector: Array, is_corrected: Array) -> None:
    for vertex in graph.inputs:
        if is_corrector[vertex]:
            raise FlowError("zeroes", vertex, f"input vertex {graph.names[vertex]!r} is used as a corrector")
    for vertex in graph.outputs:
        if is_corrected[vertex]:
            raise FlowError("zeroes", vertex, f"output vertex {graph.names[vertex]!r} has a correction")


# Fill-in: when the rows of a sparse elimination gain so many entries that they are no longer sparse


_MOST_FILLED_ENTRIES = 2**26  # With their lists, about 3 GB.


def fill_allowance(graph: Graph) -> Allowance:
    """How far a sparse elimination may go before the graph counts as dense."""
    # It depends on the graph alone, so that a stored row does too.
    size = graph.n + 2 * graph.n_edges
    wanted_entries = 2**22 + 8 * size
    most_entries = max(_MOST_FILLED_ENTRIES, 2 * size)  # The graph itself must always fit.
    entries = min(wanted_entries, most_entries)
    if fits_densely(graph):
        # About the work of the dense finder, which then takes over. The two finders give different corrections,
        # so the point of handing over is part of the stored rows.
        return Allowance(entries, work=2**20 + 2 * graph.n**2, charges_whole_rows=True)
    # Nothing can take over, so this is far more than circuits need.
    return Allowance(entries, work=2**29 + 512 * size, charges_whole_rows=False)


def fill_in_error(graph: Graph) -> RunError:
    return RunError(
        f"this graph of {graph.n:,} vertices and {graph.n_edges:,} edges fills in as it is solved, so it is "
        f"effectively dense, and the dense finders take at most {MAX_VERTICES:,} vertices"
    )
