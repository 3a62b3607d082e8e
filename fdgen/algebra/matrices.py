"""Operations on a matrix over a field that may be held either as numpy's array or as scipy's."""

from typing import TypeAlias, TypeVar, cast

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix
from fdgen.algebra.dense_dense_product import matmul
from fdgen.algebra.fields import Field

Matrix: TypeAlias = Array | SparseMatrix
SameMatrix = TypeVar("SameMatrix", Array, SparseMatrix)
_Held = TypeVar("_Held", bound=Matrix)


def submatrix(matrix: SameMatrix, rows: Array, columns: Array) -> SameMatrix:
    """A copy of these rows and columns, held as the matrix is."""
    if isinstance(matrix, np.ndarray):
        return matrix.take(rows, axis=0).take(columns, axis=1)  # Several times faster than `np.ix_`.
    return matrix[rows][:, columns]


def times_vector(field: Field, matrix: Matrix, vector: Array) -> Array:
    """The product of a matrix and a dense vector, over a prime field."""
    if isinstance(matrix, np.ndarray):
        return matmul(field, matrix, vector[:, None])[:, 0]
    product: Array = matrix @ vector.astype(np.int64) % field.d
    return product


def wide(matrix: _Held) -> _Held:
    """Field elements as users get them, in int64. The narrow types that fdgen holds would wrap around in a product."""
    dtype = getattr(matrix, "dtype", None)  # A flow that a user made may hold anything.
    is_narrow = isinstance(dtype, np.dtype) and dtype.kind in "iu" and dtype.itemsize < 8
    return cast(_Held, matrix.astype(np.int64)) if is_narrow else matrix
