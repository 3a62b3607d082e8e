"""The paper's matrices A, M and N."""

from typing import overload

from fdgen.algebra.arrays import Array
from fdgen.algebra.matrices import Matrix, submatrix, wide
from fdgen.model.graph import Graph, OpenGraph, held_adjacency
from fdgen.model.graph_graph_requirements import check_is_graph
from fdgen.model.matrices_flow_forms import form_of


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
    return wide(form_of(graph).flow_demand_matrix())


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
    return wide(form_of(graph).order_demand_matrix())
