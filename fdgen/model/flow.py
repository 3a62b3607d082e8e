"""`AnyFlow` and its two kinds."""

import itertools
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar, overload

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix
from fdgen.algebra.matrices import Matrix, wide
from fdgen.errors import InputError
from fdgen.model.display import Pictured
from fdgen.model.graph import Graph, OpenGraph, SparseGraph
from fdgen.model.graph_graph_requirements import check_is_graph

_SameFlow = TypeVar("_SameFlow", bound="AnyFlow")


class Entries(NamedTuple):
    """The non-zero entries of C, by vertex number: each corrector acts with a weight to correct a vertex."""

    correctors: Array
    corrected: Array
    weights: Array


class AnyFlow(Pictured):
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
    def _columns(self, graph: Graph, vertices: list[int]) -> Iterator[tuple[Array, Array]]: ...

    @abstractmethod
    def _entries(self, graph: Graph | None) -> Entries:
        raise InputError("AnyFlow is only the base of Flow and SparseFlow; make one of those")


def _widening_field(name: str) -> property:
    """Finders fill in this field with a narrow matrix. Reading it replaces that with its copy in int64.

    The copy takes the place of the original, so that a check sees what a user writes into it.
    """

    def read(flow: AnyFlow) -> Matrix:
        vars(flow)[name] = wide(vars(flow)[name])
        return vars(flow)[name]

    def write(flow: AnyFlow, matrix: Matrix) -> None:
        vars(flow)[name] = matrix

    return property(read, write)


def _wide_on_first_use(*names: str) -> Callable[[type[_SameFlow]], type[_SameFlow]]:
    """Within a dataclass, such a property would be taken for the field's default. So it is set afterwards."""

    def with_widening_fields(kind: type[_SameFlow]) -> type[_SameFlow]:
        for name in names:
            setattr(kind, name, _widening_field(name))
        return kind

    return with_widening_fields


@_wide_on_first_use("correction", "order_matrix")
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


@_wide_on_first_use("correction")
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
    """The same for NC."""
    matrix: Array = vars(flow)["order_matrix"]
    return matrix


def held_entries(graph: Graph, flow: AnyFlow) -> Entries:
    """The same for `entries`."""
    return flow._entries(graph)


def correction_columns(graph: Graph, flow: AnyFlow, vertices: list[int]) -> Iterator[tuple[Array, Array]]:
    """For each of these measured vertices, its correctors, ascending, and their weights. The flow is a finder's."""
    return flow._columns(graph, vertices)


def check_is_flow(flow: object) -> None:
    if not isinstance(flow, Flow | SparseFlow):
        raise InputError(f"flow must be an fdgen.Flow or SparseFlow, got {type(flow).__name__}")
