"""The weights of a `SparseGraph`: for each vertex, its neighbours and the weights of the edges to them."""

import copy
from collections.abc import Mapping, Sequence
from typing import final

import numpy as np

from fdgen.algebra.arrays import Array, read_only
from fdgen.algebra.compressed import Compressed, SparseMatrix, as_scipy, from_scipy, rows_of, symmetric
from fdgen.algebra.fields import Field
from fdgen.algebra.matrices import submatrix, wide
from fdgen.errors import InputError
from fdgen.model.weights import OuterProduct, Weights
from fdgen.model.weights_graph_limits import MAX_SPARSE_EDGES, check_sparse_size


@final
class SparseWeights(Weights):
    """It takes over the matrix, and makes it read-only."""

    __slots__ = ("_matrix", "_wide_values")

    storage = "edges"

    def __init__(self, matrix: Compressed) -> None:
        self._matrix = matrix
        self._wide_values: Array | None = None
        for array in matrix:
            array.setflags(write=False)

    @property
    def held(self) -> Compressed:
        return self._matrix

    @property
    def arrays(self) -> tuple[Array, ...]:
        return self._matrix

    @property
    def n(self) -> int:
        return len(self._matrix.starts) - 1

    @property
    def n_edges(self) -> int:
        return len(self._matrix.columns) // 2

    def adjacency(self) -> SparseMatrix:
        return as_scipy(self._matrix, self.n)

    def wide_adjacency(self) -> SparseMatrix:
        if self._wide_values is None:
            self._wide_values = read_only(wide(self._matrix.values))
        return as_scipy(self._matrix._replace(values=self._wide_values), self.n)

    def dense(self) -> Array:
        dense = np.zeros((self.n, self.n), self._matrix.values.dtype)
        dense[rows_of(self._matrix), self._matrix.columns] = self._matrix.values
        return dense

    def compressed(self) -> Compressed:
        return self._matrix

    def row(self, vertex: int) -> Array:
        matrix = self._matrix
        places = slice(matrix.starts[vertex], matrix.starts[vertex + 1])
        row = np.zeros(self.n, matrix.values.dtype)
        row[matrix.columns[places]] = matrix.values[places]
        return row

    def copy(self) -> "SparseWeights":
        return SparseWeights(copy.deepcopy(self._matrix))

    def among(self, kept: Array, field: Field) -> "SparseWeights":
        return SparseWeights(from_scipy(submatrix(self.adjacency(), kept, kept), field.d))

    def with_row(self, vertex: int, row: Array) -> "SparseWeights":
        changed = np.flatnonzero(row != self.row(vertex)).tolist()
        return self.with_entries({(min(vertex, other), max(vertex, other)): row[other] for other in changed})

    def with_entries(self, entries: Mapping[tuple[int, int], int]) -> "SparseWeights":
        old = self.edges()
        new_pairs = np.array(list(entries), np.int64).reshape(-1, 2)
        new_lower_ends, new_higher_ends = new_pairs.T
        new_weights = np.array(list(entries.values()), old.weights.dtype)
        # One number for each pair of vertices, so that numpy can look pairs up.
        old_keys = old.lower_ends.astype(np.int64) * self.n + old.higher_ends
        new_keys = new_lower_ends * self.n + new_higher_ends
        is_kept = ~np.isin(old_keys, new_keys)
        lower_ends = np.concatenate([old.lower_ends[is_kept], new_lower_ends.astype(np.int32)])
        higher_ends = np.concatenate([old.higher_ends[is_kept], new_higher_ends.astype(np.int32)])
        weights = np.concatenate([old.weights[is_kept], new_weights])
        return SparseWeights(symmetric(self.n, lower_ends, higher_ends, weights))

    def with_products_added(self, products: Sequence[OuterProduct], field: Field) -> "SparseWeights":
        from scipy import sparse

        _check_number_of_changes(products)
        columns = sparse.csr_array(np.array([product.column for product in products], np.int64)).T.tocsr()
        rows = sparse.csr_array(np.array([product.row for product in products], np.int64))
        total = self.adjacency() + columns @ rows
        without_diagonal = total - sparse.diags_array(total.diagonal(), dtype=np.int64)
        changed = SparseWeights(from_scipy(without_diagonal, field.d))
        check_sparse_size(changed.n, changed.n_edges)
        return changed


def _check_number_of_changes(products: Sequence[OuterProduct]) -> None:
    """Refuse products that are too large before they are worked out."""
    entries = sum(int(np.count_nonzero(column)) * int(np.count_nonzero(row)) for column, row in products)
    pairs = entries // 2
    if pairs > MAX_SPARSE_EDGES:
        raise InputError(
            f"a sparse graph may have at most {MAX_SPARSE_EDGES:,} edges, but this rewrite would change {pairs:,}"
        )
