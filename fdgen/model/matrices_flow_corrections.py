"""The two shapes of a correction matrix: reduced, and n x n."""

from typing import overload

from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix
from fdgen.algebra.matrices import Matrix, wide
from fdgen.model.flow_flow_given import FlowLike, from_full_correction
from fdgen.model.graph import Graph, OpenGraph
from fdgen.model.matrices_flow_forms import form_of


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
    return wide(form_of(graph).full_correction(flow))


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
    form = form_of(graph)
    return wide(form.reduced_correction(from_full_correction(graph, full)))
