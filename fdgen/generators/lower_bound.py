"""The paper's lower-bound construction: flow finding is as hard as matrix inversion."""

from typing import Any

import numpy as np

from fdgen.algebra.fields import as_elements, finite_field, prime_dimension
from fdgen.errors import InputError
from fdgen.model.arguments import check_size
from fdgen.model.graph import OpenGraph


def lower_bound_graph(matrix: Any, d: int) -> OpenGraph:
    """A graph with an input per row and an output per column, whose C is the matrix's right inverse.

    >>> from fdgen import find_flow
    >>> find_flow(lower_bound_graph([[1, 1], [0, 2]], d=5)).correction.tolist()
    [[1, 2], [0, 3]]
    """
    block = as_elements(matrix, finite_field(prime_dimension(d)), "matrix")
    if block.ndim != 2:
        raise InputError(f"matrix must have two dimensions, got shape {block.shape}")
    height, n = len(block), sum(block.shape)
    check_size(n)
    adjacency = np.zeros((n, n), block.dtype)
    adjacency[:height, height:], adjacency[height:, :height] = block, block.T
    return OpenGraph(adjacency, range(height), range(height, n), dict.fromkeys(range(height), (0, 1)), d)
