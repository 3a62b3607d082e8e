"""The weight matrix G of a graph, in either storage: `DenseWeights` and `SparseWeights`.

A `Weights` never changes: it takes over the matrix that it is given, and makes that read-only. It also trusts its
arguments, which must leave G symmetric, with a zero diagonal. The matrix that a user gives is checked beforehand, by
the functions at the end.
"""

import copy
from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple, Self, TypeAlias, final

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array, read_only
from fdgen.algebra.compressed import (
    Compressed,
    SparseMatrix,
    as_scipy,
    as_sparse_elements,
    compress,
    from_scipy,
    frozen,
    is_sparse,
    rows_of,
    symmetric,
)
from fdgen.algebra.dense import Matrix, submatrix, wide
from fdgen.algebra.fields import Field, as_elements
from fdgen.errors import InputError, brief

MAX_VERTICES = 16_384
MAX_SPARSE_VERTICES = 10_000_000
_MAX_SPARSE_EDGES = 50_000_000

# The same words as the config key `storage` takes.
Storage: TypeAlias = Literal["matrices", "edges"]


class Edges(NamedTuple):
    """Each edge of a graph once, in ascending order of its two ends."""

    lower_ends: Array
    higher_ends: Array
    weights: Array


class OuterProduct(NamedTuple):
    """The matrix whose entry [u, v] is column[u] times row[v]."""

    column: Array
    row: Array


class Weights:
    """The base class, which says what either storage can do with G."""

    __slots__ = ()

    storage: ClassVar[Storage]

    @property
    @abstractmethod
    def held(self) -> Array | Compressed:
        """G as it is held. Kernels and pickles take this."""

    @property
    @abstractmethod
    def arrays(self) -> tuple[Array, ...]:
        """The arrays that make up `held`. Within one storage, equal weights have equal arrays."""

    @property
    @abstractmethod
    def n(self) -> int:
        """The number of vertices."""

    @property
    @abstractmethod
    def n_edges(self) -> int:
        """The number of edges."""

    @abstractmethod
    def adjacency(self) -> Matrix:
        """G as numpy's array or as scipy's, over the same memory."""

    @abstractmethod
    def wide_adjacency(self) -> Matrix:
        """G as users get it, in int64. The first call makes that copy, which is then kept."""

    @abstractmethod
    def dense(self) -> Array:
        """G as a dense matrix."""

    @abstractmethod
    def compressed(self) -> Compressed:
        """G in compressed rows, where row v lists the neighbours of v."""

    @abstractmethod
    def row(self, vertex: int) -> Array:
        """The vertex's row of G, as a new dense vector."""

    @abstractmethod
    def copy(self) -> Self:
        """The same weights in new memory."""

    @abstractmethod
    def among(self, kept: Array, field: Field) -> Self:
        """The weights between these vertices, which are numbered anew."""

    @abstractmethod
    def with_row(self, vertex: int, row: Array) -> Self:
        """G with another row, and the same column, for this vertex."""

    @abstractmethod
    def with_entries(self, entries: Mapping[tuple[int, int], int]) -> Self:
        """G with other weights on these pairs, each given as (lower end, higher end). A zero removes the edge."""

    @abstractmethod
    def with_products_added(self, products: Sequence[OuterProduct], field: Field) -> Self:
        """G plus these products, whose sum must be symmetric. What falls on the diagonal is dropped."""

    def edges(self) -> Edges:
        matrix = self.compressed()
        rows = rows_of(matrix)
        is_above_diagonal = rows < matrix.columns
        return Edges(
            lower_ends=rows[is_above_diagonal],
            higher_ends=matrix.columns[is_above_diagonal],
            weights=matrix.values[is_above_diagonal],
        )


@final
class DenseWeights(Weights):
    """The weights of an `OpenGraph`: an n x n array of field elements."""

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


@final
class SparseWeights(Weights):
    """The weights of a `SparseGraph`: for each vertex, its neighbours and the weights of the edges to them."""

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


# Refusing a graph that is too large for its storage


def check_size(n: int, advice: str = "") -> None:
    """Refuse more vertices than a dense matrix may have. The advice goes after the limit in the message."""
    if n > MAX_VERTICES:
        raise InputError(f"n must be at most {MAX_VERTICES:,}{advice}, got {brief(n)}")


def check_sparse_size(n: int, edges: int = 0) -> None:
    if n > MAX_SPARSE_VERTICES:
        raise InputError(f"n must be at most {MAX_SPARSE_VERTICES:,}, got {brief(n)}")
    if edges > _MAX_SPARSE_EDGES:
        raise InputError(f"a sparse graph may have at most {_MAX_SPARSE_EDGES:,} edges, got {edges:,}")


def check_pauli_size(n: int) -> None:
    check_size(n, " in a graph with Pauli vertices, whose finders are dense")


def _check_number_of_changes(products: Sequence[OuterProduct]) -> None:
    """Refuse products that are too large before they are worked out."""
    entries = sum(int(np.count_nonzero(column)) * int(np.count_nonzero(row)) for column, row in products)
    pairs = entries // 2
    if pairs > _MAX_SPARSE_EDGES:
        raise InputError(
            f"a sparse graph may have at most {_MAX_SPARSE_EDGES:,} edges, but this rewrite would change {pairs:,}"
        )


# Checking the matrix that a user gives


# The side of the squares in which a matrix is compared with its transpose. Two of them fit the processor's cache.
_TILE = 256


def checked_adjacency(adjacency: ArrayLike | SparseMatrix, field: Field) -> Array:
    """A new dense matrix, from a dense one or from any scipy.sparse matrix or array."""
    check_size(_longest_side(adjacency), " (a SparseGraph may have more)")
    matrix = as_elements(_unpacked(adjacency, field), field, "adjacency")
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
        raise _asymmetry_error(matrix, rows[0], columns[0])
    return frozen(matrix.indptr, matrix.indices, matrix.data)


def _longest_side(adjacency: object) -> int:
    """Found without converting the matrix, so that one which is too large is refused at once."""
    if isinstance(adjacency, Sequence):
        return len(adjacency)
    shape: tuple[int, ...] = getattr(adjacency, "shape", None) or ()
    return max(shape, default=0)


def _unpacked(adjacency: SparseMatrix, field: Field) -> object:
    """A sparse matrix as a dense one, and anything else as it is."""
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
                raise _asymmetry_error(matrix, top + row, left + column)


def _asymmetry_error(matrix: Matrix, u: int, v: int) -> InputError:
    return InputError(f"adjacency must be symmetric, got {matrix[u, v]} at [{u}, {v}] and {matrix[v, u]} at [{v}, {u}]")
