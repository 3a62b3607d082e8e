"""The order of measurement that a correction matrix induces."""

from typing import overload

from fdgen.algebra.arrays import Array
from fdgen.algebra.dag import transitive_closure
from fdgen.algebra.matrices import Matrix
from fdgen.model.check_dense_checking_dense_by_products import by_products
from fdgen.model.check_sparse_checking_sparse_order import sparse_relation
from fdgen.model.flow_flow_given import FlowLike, correction_of, sparse_correction_of
from fdgen.model.graph import Graph, OpenGraph
from fdgen.model.graph_graph_requirements import check_is_graph


@overload
def induced_relation(graph: OpenGraph, flow: FlowLike) -> Array: ...
@overload
def induced_relation(graph: Graph, flow: FlowLike) -> Matrix: ...
def induced_relation(graph: Graph, flow: FlowLike) -> Matrix:
    """Which corrections touch which vertices: the induced relation of the paper's Appendix C.

    Parameters
    ----------
    graph : Graph
        Any graph.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow, or a correction matrix as for `check_flow`. It need not be right.

    Returns
    -------
    numpy.ndarray or scipy.sparse array
        Booleans over the non-outputs, laid out like NC. Entry [v, u] says that correcting u touches another
        vertex v, or shifts its outcome if v is a Pauli vertex. It is sparse for a SparseGraph.

    Raises
    ------
    InputError
        If `graph` is no graph, or the matrix does not hold whole numbers.
    FlowError
        If the matrix does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> path = fdgen.OpenGraph([[0, 1, 0], [1, 0, 1], [0, 1, 0]], [0], [2], {0: "XY", 1: "XY"}, d=2)
    >>> fdgen.induced_relation(path, fdgen.find_flow(path)).tolist()
    [[False, False], [True, False]]
    """
    check_is_graph(graph)
    if isinstance(graph, OpenGraph):
        return by_products(graph, correction_of(graph, flow)).relation() != 0
    return sparse_relation(graph, sparse_correction_of(graph, flow))


def induced_order(graph: Graph, flow: FlowLike) -> Array:
    """The transitive closure of `induced_relation`: for a flow, the least order that the paper's Definition 2.7 allows.

    Parameters
    ----------
    graph : Graph
        A graph that fits a dense matrix.
    flow : AnyFlow, array_like or scipy.sparse matrix
        A flow, or a correction matrix as for `check_flow`. It need not be right.

    Returns
    -------
    numpy.ndarray
        Booleans over the non-outputs, where [v, u] puts u before v. It is always dense.

    Raises
    ------
    InputError
        If `graph` is no graph or has more than 16,384 vertices, or the matrix does not hold whole numbers.
    FlowError
        If the matrix does not fit the graph.

    Examples
    --------
    >>> import fdgen
    >>> edges = [[0, 1, 0, 0], [1, 0, 1, 0], [0, 1, 0, 1], [0, 0, 1, 0]]
    >>> path = fdgen.OpenGraph(edges, inputs=[0], outputs=[3], labels={0: "XY", 1: "XY", 2: "XY"}, d=2)
    >>> fdgen.induced_order(path, fdgen.find_flow(path)).astype(int).tolist()
    [[0, 0, 0], [1, 0, 0], [1, 1, 0]]
    """
    check_is_graph(graph)
    return transitive_closure(induced_relation(graph.to_dense(), flow))
