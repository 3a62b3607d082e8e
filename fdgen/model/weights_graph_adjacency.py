"""Checking the adjacency matrix that a user gives, and converting it for either storage."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import Compressed, SparseMatrix, as_sparse_elements, compress, frozen, is_sparse
from fdgen.algebra.fields import Field
from fdgen.algebra.fields_fields_arguments import as_elements
from fdgen.algebra.matrices import Matrix
from fdgen.errors import InputError
from fdgen.model.weights_graph_limits import check_size, check_sparse_size

# The side of the squares in which a matrix is compared with its transpose. Two of them fit the processor's cache.
_TILE = 256


def checked_adjacency(adjacency: ArrayLike | SparseMatrix, field: Field) -> Array:
    """A new dense matrix, from a dense one or from any scipy.sparse matrix or array."""
    check_size(_longest_side(adjacency), " (a SparseGraph may have more)")
    matrix = as_elements(_densely(adjacency, field), field, "adjacency")
    if matrix.shape == (0,):  # An empty list is the matrix of the graph with no vertices.
        return matrix.reshape(0, 0)
    _check_square(matrix.shape)
    _check_diagonal(matrix.diagonal())
    _check_dense_symmetry(matrix)
    return matrix


def checked_compressed(adjacency: ArrayLike | SparseMatrix, field: Field) -> Compressed:
    """Compressed rows, from what `checked_adjacency` takes. The package's own `Compressed` is trusted."""
    if isinstance(adjacency, Compressed):
        return adjacency
    if is_sparse(adjacency):
        return _checked_sparse(adjacency, field)
    return compress(checked_adjacency(adjacency, field))


def _checked_sparse(adjacency: SparseMatrix, field: Field) -> Compressed:
    _check_square(adjacency.shape)
    check_sparse_size(adjacency.shape[0], adjacency.nnz // 2)
    matrix = as_sparse_elements(adjacency, field, "adjacency")
    _check_diagonal(matrix.diagonal())
    rows, columns = (matrix != matrix.T).nonzero()
    if len(rows) > 0:
        raise _asymmetry(matrix, rows[0], columns[0])
    return frozen(matrix.indptr, matrix.indices, matrix.data)


def _longest_side(adjacency: object) -> int:
    """Found without converting the matrix, so that one which is too large is refused at once."""
    if isinstance(adjacency, Sequence):
        return len(adjacency)
    shape: tuple[int, ...] = getattr(adjacency, "shape", None) or ()
    return max(shape, default=0)


def _densely(adjacency: SparseMatrix, field: Field) -> object:
    if is_sparse(adjacency):
        _check_square(adjacency.shape)
        return as_sparse_elements(adjacency, field, "adjacency").toarray()
    if hasattr(adjacency, "toarray"):
        return adjacency.toarray()
    return adjacency


def _check_square(shape: tuple[int, ...]) -> None:
    if len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"adjacency must be a square matrix, got shape {shape}")


def _check_diagonal(diagonal: Array) -> None:
    if diagonal.any():
        vertex = np.flatnonzero(diagonal)[0]
        raise InputError(f"adjacency must have a zero diagonal, got a self-loop at vertex {vertex}")


def _check_dense_symmetry(matrix: Array) -> None:
    """Compare by tiles, since a whole transpose would miss the cache at every entry."""
    for top in range(0, len(matrix), _TILE):
        rows = slice(top, top + _TILE)
        for left in range(top, len(matrix), _TILE):
            columns = slice(left, left + _TILE)
            differs = matrix[rows, columns] != matrix[columns, rows].T
            if differs.any():
                row, column = np.argwhere(differs)[0]
                raise _asymmetry(matrix, top + row, left + column)


def _asymmetry(matrix: Matrix, u: int, v: int) -> InputError:
    return InputError(f"adjacency must be symmetric, got {matrix[u, v]} at [{u}, {v}] and {matrix[v, u]} at [{v}, {u}]")
