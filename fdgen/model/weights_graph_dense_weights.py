"""The weights of an `OpenGraph`: an n x n array of field elements."""

from collections.abc import Mapping, Sequence
from typing import final

import numpy as np

from fdgen.algebra.arrays import Array, read_only
from fdgen.algebra.compressed import Compressed, compress
from fdgen.algebra.fields import Field
from fdgen.algebra.matrices import submatrix, wide
from fdgen.model.weights import OuterProduct, Weights


@final
class DenseWeights(Weights):
    """It takes over the matrix, and makes it read-only."""

    __slots__ = ("_matrix", "_wide")

    storage = "matrices"

    def __init__(self, matrix: Array) -> None:
        self._matrix = np.ascontiguousarray(matrix)
        self._matrix.setflags(write=False)
        self._wide: Array | None = None

    @property
    def held(self) -> Array:
        return self._matrix

    @property
    def arrays(self) -> tuple[Array, ...]:
        return (self._matrix,)

    @property
    def n(self) -> int:
        return len(self._matrix)

    @property
    def n_edges(self) -> int:
        return int(np.count_nonzero(self._matrix)) // 2

    def adjacency(self) -> Array:
        return self._matrix

    def wide_adjacency(self) -> Array:
        if self._wide is None:
            self._wide = read_only(wide(self._matrix))
        return self._wide

    def dense(self) -> Array:
        return self._matrix

    def compressed(self) -> Compressed:
        return compress(self._matrix)

    def row(self, vertex: int) -> Array:
        return np.array(self._matrix[vertex])

    def copy(self) -> "DenseWeights":
        return DenseWeights(self._matrix.copy())

    def among(self, kept: Array, field: Field) -> "DenseWeights":
        return DenseWeights(submatrix(self._matrix, kept, kept))

    def with_row(self, vertex: int, row: Array) -> "DenseWeights":
        matrix = self._matrix.copy()
        matrix[vertex, :] = row
        matrix[:, vertex] = row
        return DenseWeights(matrix)

    def with_entries(self, entries: Mapping[tuple[int, int], int]) -> "DenseWeights":
        matrix = self._matrix.copy()
        for (lower, higher), weight in entries.items():
            matrix[lower, higher] = weight
            matrix[higher, lower] = weight
        return DenseWeights(matrix)

    def with_products_added(self, products: Sequence[OuterProduct], field: Field) -> "DenseWeights":
        matrix = self._matrix
        for product in products:
            matrix = field.add(matrix, field.multiply(product.column[:, None], product.row))
        np.fill_diagonal(matrix, 0)
        return DenseWeights(matrix)
