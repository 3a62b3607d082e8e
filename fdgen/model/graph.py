"""The labelled open F_d-graph, held as a matrix or as its edges."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn, TypeVar

import numpy as np

from fdgen.algebra.compressed import Compressed, as_scipy, compress, rows_of
from fdgen.algebra.fields import Field, finite_field, prime_dimension
from fdgen.algebra.jit import Array
from fdgen.errors import InputError
from fdgen.model import arguments
from fdgen.model.arguments import Name
from fdgen.model.display import Pictured

# The bits of a vertex's role.
INPUT = 1
OUTPUT = 2
# The kinds of vertex that are not roles.
Z_LIKE = 4
PAULI = 8


AnyGraph = TypeVar("AnyGraph", bound="Graph")
_STATE = ("_matrix", "inputs", "outputs", "labels", "d", "names", "pauli", "_pauli_reading")


class Graph(Pictured):
    """What `OpenGraph` and `SparseGraph` share: everything but how the edges are held."""

    __slots__ = ("_field", "_roles", *_STATE)

    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    labels: Array
    d: int
    names: Sequence[Name]
    pauli: tuple[int, ...]
    _matrix: Any
    _field: Field
    _roles: Array
    _pauli_reading: Mapping[int, tuple[int, int]] | None  # Measurements that were read as planar, but are Pauli.

    def __init__(
        self,
        adjacency: Any,
        inputs: Iterable[int],
        outputs: Iterable[int],
        labels: Any,
        d: int,
        *,
        names: Iterable[Name] | None = None,
        pauli: Iterable[int] | None = None,
    ) -> None:
        field = finite_field(prime_dimension(d))
        matrix, n = self._checked_matrix(adjacency, field)
        self._settle(matrix, n, inputs, outputs, labels, field, names, pauli)

    @staticmethod
    def _checked_matrix(adjacency: Any, field: Field) -> tuple[Any, int]:
        raise NotImplementedError

    def _settle(
        self, matrix: Any, n: int, inputs: Any, outputs: Any, labels: Any, field: Field, names: Any, pauli: Any
    ) -> None:
        outputs = arguments.checked_vertices(outputs, n, "outputs")
        array = arguments.checked_labels(labels, n, field)
        array[list(outputs)] = 0
        inputs, names = arguments.checked_vertices(inputs, n, "inputs"), arguments.checked_names(names, n)
        measured_as_pauli = set(arguments.checked_vertices(() if pauli is None else pauli, n, "pauli"))
        for vertex in measured_as_pauli.intersection(outputs):
            raise InputError(f"pauli must list measured vertices, but {names[vertex]!r} is an output")
        if isinstance(labels, Mapping):
            measured_as_pauli |= {int(v) for v, label in labels.items() if arguments.names_an_axis(label)} - {*outputs}
        if measured_as_pauli:
            arguments.check_pauli_size(n)
        self.__setstate__((matrix, inputs, outputs, array, field.d, names, tuple(sorted(measured_as_pauli))))
        for vertex in np.flatnonzero(~array.any(axis=1) & (self._roles < OUTPUT))[:1]:
            raise InputError(
                f"labels must give every non-output a label other than (0, 0) mod {field.d}, "
                f"but that of vertex {self.names[vertex]!r} is missing or (0, 0)"
            )

    def __getstate__(self) -> tuple[Any, ...]:
        state = tuple(getattr(self, name) for name in _STATE)
        return state if self.pauli or self._pauli_reading else state[:6]

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        matrix, inputs, outputs, labels, d, *_ = state
        roles = np.zeros(len(labels), np.uint8)
        for vertex in inputs:
            roles[vertex] = INPUT
        for vertex in outputs:
            roles[vertex] |= OUTPUT
        for array in (labels, roles, *(matrix if isinstance(matrix, tuple) else [matrix])):
            array.setflags(write=False)
        for name, value in zip(
            Graph.__slots__, (finite_field(d), roles, *state, *((), None)[len(state) - 6 :]), strict=True
        ):
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a graph is immutable; make a new one to change {name}")

    __delattr__ = __setattr__

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self._roles)

    @property
    def n_edges(self) -> int:
        raise NotImplementedError

    @property
    def non_inputs(self) -> Array:
        """The vertices that number the rows of C, ascending."""
        is_kept: Array = self._roles & INPUT == 0
        return is_kept.nonzero()[0]

    @property
    def non_outputs(self) -> Array:
        """The measured vertices, ascending. They number the columns of C, and both sides of NC."""
        return (self._roles < OUTPUT).nonzero()[0]

    def to_dense(self) -> "OpenGraph":
        """The same graph as an OpenGraph."""
        if isinstance(self, OpenGraph):
            return self
        arguments.check_size(self.n, " for this, since it needs a dense matrix")
        adjacency = np.zeros((self.n, self.n), self._field.dtype)
        adjacency[rows_of(self._matrix), self._matrix.columns] = self._matrix.values
        return _from_state(OpenGraph, adjacency, *self.__getstate__()[1:])

    def to_sparse(self) -> "SparseGraph":
        """The same graph as a SparseGraph."""
        if isinstance(self, SparseGraph):
            return self
        arguments.check_sparse_size(self.n, self.n_edges)
        return _from_state(SparseGraph, compress(self._matrix), *self.__getstate__()[1:])

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Graph) or isinstance(self, OpenGraph) != isinstance(other, OpenGraph):
            return NotImplemented
        mine, theirs = ([graph._roles, graph.labels, *edge_arrays(graph)] for graph in (self, other))
        return (self.d, self.pauli) == (other.d, other.pauli) and all(map(np.array_equal, mine, theirs))

    def __hash__(self) -> int:
        return hash((self.d, self.pauli, *(part.tobytes() for part in (self._roles, self.labels, *edge_arrays(self)))))

    def __repr__(self) -> str:
        sizes = f"inputs={len(self.inputs)}, outputs={len(self.outputs)}, edges={self.n_edges}"
        return (
            f"{type(self).__name__}(n={self.n}, d={self.d}, {sizes}{f', pauli={len(self.pauli)}' * bool(self.pauli)})"
        )


class OpenGraph(Graph):
    """An immutable labelled open F_d-graph on the vertices 0 to n - 1 (the paper's Definition 2.3).

    `adjacency` is a symmetric matrix with a zero diagonal. `labels` gives each non-output its
    measurement label (x, z) ≠ (0, 0), as an n x 2 array or as {vertex: (x, z)}; labels of outputs
    are ignored. Weights and labels are reduced mod the prime `d`. `pauli` lists the vertices that are
    measured in the eigenbasis of X^x Z^z itself. `names` are used in files, pictures and messages.
    Equality ignores them, and the order in which inputs and outputs are listed.

    >>> OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    OpenGraph(n=2, d=3, inputs=1, outputs=1, edges=1)
    """

    __slots__ = ()

    @staticmethod
    def _checked_matrix(adjacency: Any, field: Field) -> tuple[Any, int]:
        return (matrix := arguments.checked_adjacency(adjacency, field)), len(matrix)

    @property
    def adjacency(self) -> Array:
        matrix: Array = self._matrix
        return matrix

    @property
    def n_edges(self) -> int:
        return int(np.count_nonzero(self._matrix)) // 2


class SparseGraph(Graph):
    """An OpenGraph that holds only its edges, and may have ten million vertices.

    `adjacency` is any scipy.sparse matrix or array. The other arguments are those of OpenGraph.

    >>> OpenGraph([[0, 2], [2, 0]], [0], [1], {0: (0, 1)}, d=3).to_sparse().adjacency.nnz
    2
    """

    __slots__ = ()

    @staticmethod
    def _checked_matrix(adjacency: Any, field: Field) -> tuple[Any, int]:
        return (matrix := arguments.checked_compressed(adjacency, field)), len(matrix.starts) - 1

    @property
    def adjacency(self) -> Any:
        """A scipy.sparse.csr_array over the graph's own, read-only, memory."""
        return as_scipy(self._matrix, self.n)

    @property
    def n_edges(self) -> int:
        return len(self._matrix.columns) // 2


def _from_state(kind: type[AnyGraph], *state: Any) -> AnyGraph:
    graph = kind.__new__(kind)
    graph.__setstate__(state)
    return graph


def trusted_graph(
    adjacency: Array | Compressed,
    inputs: Iterable[int],
    outputs: Iterable[int],
    labels: Array,
    d: int,
    names: Sequence[Name] | None = None,
    pauli: Iterable[int] = (),
) -> Any:
    """A graph that takes over arrays known to be valid: adjacency of the field's dtype, int64 labels."""
    rest = tuple(inputs), tuple(outputs), labels, d, range(len(labels)) if names is None else names, tuple(pauli)
    if isinstance(adjacency, Compressed):
        return _from_state(SparseGraph, adjacency, *rest)
    return _from_state(OpenGraph, np.ascontiguousarray(adjacency), *rest)


def altered(graph: AnyGraph, adjacency: Any, labels: Array, pauli: Iterable[int] | None = None) -> AnyGraph:
    """The same vertices with other valid weights and labels. An adjacency of None stays as it is."""
    matrix, pauli = graph._matrix if adjacency is None else adjacency, graph.pauli if pauli is None else pauli
    changed: AnyGraph = trusted_graph(matrix, graph.inputs, graph.outputs, labels, graph.d, graph.names, pauli)
    return changed


def held_matrix(graph: Graph) -> Any:
    """The adjacency as kernels take it: dense, or compressed."""
    return graph._matrix


def edge_arrays(graph: Graph) -> tuple[Array, ...]:
    """The arrays that hold the edges."""
    return graph._matrix if isinstance(graph, SparseGraph) else (graph._matrix,)


def neighbours_of(graph: Graph) -> Compressed:
    return graph._matrix if isinstance(graph, SparseGraph) else compress(graph._matrix)


def edges_of(graph: Graph) -> tuple[Array, Array, Array]:
    """The lower ends, the higher ends and the weights of the edges, in ascending order."""
    matrix = neighbours_of(graph)
    is_upper = (rows := rows_of(matrix)) < matrix.columns
    return rows[is_upper], matrix.columns[is_upper], matrix.values[is_upper]


def submatrix(matrix: Array, rows: Array, columns: Array) -> Array:
    """matrix[rows][:, columns], several times faster than `np.ix_`."""
    return matrix.take(rows, axis=0).take(columns, axis=1)


def field_of(graph: Graph) -> Field:
    return graph._field


def roles_of(graph: Graph) -> Array:
    """For each vertex, the bits INPUT and OUTPUT."""
    return graph._roles


def pauli_mask(graph: Graph) -> Array:
    mask = np.zeros(graph.n, bool)
    if graph.pauli:
        mask[list(graph.pauli)] = True
    return mask


def z_like_mask(graph: Graph) -> Array:
    """The vertices that take part in their own correction: planar with λX ≠ 0, or Pauli with λX = 0."""
    mask: Array = (graph.labels[:, 0] != 0) ^ pauli_mask(graph)
    return mask


def kinds_of(graph: Graph) -> Array:
    """For each vertex, its role; or Z_LIKE, for an internal vertex that is. A Pauli vertex has PAULI too."""
    kinds = np.where((graph._roles == 0) & z_like_mask(graph), Z_LIKE, graph._roles)
    return (kinds | PAULI * pauli_mask(graph) if graph.pauli else kinds).astype(np.uint8)


def z_like_inputs(graph: Graph) -> list[int]:
    """The paper excludes them; here they mean that there is no flow."""
    return [vertex for vertex in graph.inputs if bool(graph.labels[vertex, 0]) != (vertex in graph.pauli)]


def any_graph(graph: object) -> Graph:
    if not isinstance(graph, Graph):
        raise InputError(f"graph must be an fdgen.OpenGraph or SparseGraph, got {type(graph).__name__}")
    return graph


def checked_graph(graph: object) -> OpenGraph:
    if not isinstance(graph, OpenGraph):
        advice = "; its to_dense() gives one" if isinstance(graph, Graph) else ""
        raise InputError(f"graph must be an fdgen.OpenGraph, got {type(graph).__name__}{advice}")
    return graph


def check_square(graph: OpenGraph, purpose: str, advice: str = "") -> None:
    if len(checked_graph(graph).inputs) != len(graph.outputs):
        sizes = f"{len(graph.inputs)} and {len(graph.outputs)}"
        raise InputError(f"{purpose} needs equally many inputs and outputs, got {sizes}{advice}")


def check_planar(graph: Graph, purpose: str, advice: str = "") -> None:
    if any_graph(graph).pauli:
        raise InputError(f"{purpose} cannot take Pauli vertices, and {graph.names[graph.pauli[0]]!r} is one{advice}")
