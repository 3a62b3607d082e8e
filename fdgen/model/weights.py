"""The weight matrix G of a graph: what either storage can do with it.

A `Weights` never changes. It trusts its arguments: each method must leave G symmetric, with a zero diagonal.
"""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar, Literal, NamedTuple, Self, TypeAlias

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import Compressed, rows_of
from fdgen.algebra.fields import Field
from fdgen.algebra.matrices import Matrix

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
    """The base of `DenseWeights` and `SparseWeights`."""

    __slots__ = ()

    storage: ClassVar[Storage]

    @property
    @abstractmethod
    def held(self) -> Array | Compressed:
        """G as it is held. Kernels and pickles take it in this form."""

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
