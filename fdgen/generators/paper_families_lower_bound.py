"""The paper's lower-bound construction: flow finding is as hard as matrix inversion."""

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra.fields import finite_field
from fdgen.algebra.fields_fields_arguments import as_elements, prime_dimension
from fdgen.errors import InputError
from fdgen.model.graph import OpenGraph
from fdgen.model.weights_graph_limits import check_size


def lower_bound_graph(matrix: ArrayLike, d: int) -> OpenGraph:
    """The graph whose flow-demand matrix M is the given matrix, from the paper's appendix on the lower bound.

    It has flow exactly when the matrix has a right inverse, and its correction matrix C is then such an inverse.

    Parameters
    ----------
    matrix : array_like
        A matrix of whole numbers, which are reduced mod d.
    d : int
        The dimension of the qudits, a prime below 65,536.

    Returns
    -------
    OpenGraph
        A bipartite graph with an input for each row, and after those an output for each column.
        The matrix gives the weights between them, and every input has the label (0, 1).

    Raises
    ------
    InputError
        If an argument is not as described, or the graph would have more than 16,384 vertices.

    Examples
    --------
    >>> import fdgen
    >>> graph = fdgen.lower_bound_graph([[1, 1], [0, 2]], d=5)
    >>> fdgen.find_flow(graph).correction.tolist()
    [[1, 2], [0, 3]]
    """
    block = as_elements(matrix, finite_field(prime_dimension(d)), "matrix")
    if block.ndim != 2:
        raise InputError(f"matrix must have two dimensions, got shape {block.shape}")
    height, width = block.shape
    n = height + width
    check_size(n)
    adjacency = np.zeros((n, n), block.dtype)
    adjacency[:height, height:] = block
    adjacency[height:, :height] = block.T
    inputs = range(height)
    return OpenGraph(adjacency, inputs=inputs, outputs=range(height, n), labels=dict.fromkeys(inputs, (0, 1)), d=d)
