"""The labelled open F_d-graph."""

import itertools
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

import numpy as np

from fdgen.algebra.fields import Field, finite_field, prime_dimension
from fdgen.algebra.jit import Array
from fdgen.errors import InputError
from fdgen.model import arguments
from fdgen.model.arguments import Name
from fdgen.model.display import Pictured

# The bits of a vertex's role.
INPUT = 1
OUTPUT = 2
# The one kind of vertex that is not a role.
Z_LIKE = 4


class OpenGraph(Pictured):
    """An immutable labelled open F_d-graph on the vertices 0 to n - 1 (the paper's Definition 2.3).

    `adjacency` is a symmetric matrix with a zero diagonal. `labels` gives each non-output its
    measurement label (x, z) ≠ (0, 0), as an n x 2 array or as {vertex: (x, z)}; labels of outputs
    are ignored. Weights and labels are reduced mod the prime `d`. `names` are used in files,
    pictures and messages. Equality ignores them, and the order in which inputs and outputs are listed.

    >>> OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    OpenGraph(n=2, d=3, inputs=1, outputs=1, edges=1)
    """

    __slots__ = ("_roles", "adjacency", "d", "inputs", "labels", "names", "outputs")

    adjacency: Array
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    labels: Array
    d: int
    names: Sequence[Name]
    _roles: Array

    def __init__(
        self,
        adjacency: Any,
        inputs: Iterable[int],
        outputs: Iterable[int],
        labels: Any,
        d: int,
        *,
        names: Iterable[Name] | None = None,
    ) -> None:
        field = finite_field(prime_dimension(d))
        matrix = arguments.checked_adjacency(adjacency, field)
        n = len(matrix)
        outputs = arguments.checked_vertices(outputs, n, "outputs")
        labels = arguments.checked_labels(labels, n, field)
        labels[list(outputs)] = 0
        inputs = arguments.checked_vertices(inputs, n, "inputs")
        self.__setstate__((matrix, inputs, outputs, labels, field.d, arguments.checked_names(names, n)))
        unlabelled = np.flatnonzero(~labels.any(axis=1) & (self._roles & OUTPUT == 0))
        if len(unlabelled):
            raise InputError(
                f"labels must give every non-output a label other than (0, 0) mod {field.d}, "
                f"but that of vertex {self.names[unlabelled[0]]!r} is missing or (0, 0)"
            )

    def __getstate__(self) -> tuple[Any, ...]:
        return self.adjacency, self.inputs, self.outputs, self.labels, self.d, self.names

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        adjacency, inputs, outputs, labels, *_ = state
        roles = np.zeros(len(adjacency), np.uint8)
        for vertex in inputs:
            roles[vertex] = INPUT
        for vertex in outputs:
            roles[vertex] |= OUTPUT
        for array in (adjacency, labels, roles):
            array.setflags(write=False)
        fields = "adjacency", "inputs", "outputs", "labels", "d", "names", "_roles"
        for name, value in zip(fields, (*state, roles), strict=True):
            object.__setattr__(self, name, value)

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"an OpenGraph is immutable; make a new one to change {name}")

    __delattr__ = __setattr__

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self.adjacency)

    @property
    def n_edges(self) -> int:
        return int(np.count_nonzero(self.adjacency)) // 2

    @property
    def non_inputs(self) -> Array:
        """The vertices that number the rows of C, ascending."""
        is_kept: Array = self._roles & INPUT == 0
        return is_kept.nonzero()[0]

    @property
    def non_outputs(self) -> Array:
        """The measured vertices, ascending. They number the columns of C, and both sides of NC."""
        return (self._roles < OUTPUT).nonzero()[0]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, OpenGraph):
            return NotImplemented
        return (
            self.d == other.d
            and np.array_equal(self._roles, other._roles)
            and np.array_equal(self.labels, other.labels)
            and np.array_equal(self.adjacency, other.adjacency)
        )

    def __hash__(self) -> int:
        return hash((self.d, self._roles.tobytes(), self.labels.tobytes(), self.adjacency.tobytes()))

    def __repr__(self) -> str:
        sizes = f"inputs={len(self.inputs)}, outputs={len(self.outputs)}, edges={self.n_edges}"
        return f"OpenGraph(n={self.n}, d={self.d}, {sizes})"


def trusted_graph(
    adjacency: Array,
    inputs: Iterable[int],
    outputs: Iterable[int],
    labels: Array,
    d: int,
    names: Sequence[Name] | None = None,
) -> OpenGraph:
    """A graph that takes over arrays known to be valid: adjacency of the field's dtype, int64 labels."""
    graph = OpenGraph.__new__(OpenGraph)
    names = range(len(adjacency)) if names is None else names
    graph.__setstate__((np.ascontiguousarray(adjacency), tuple(inputs), tuple(outputs), labels, d, names))
    return graph


def altered(graph: OpenGraph, adjacency: Array, labels: Array) -> OpenGraph:
    """The same vertices with other valid weights and labels."""
    return trusted_graph(adjacency, graph.inputs, graph.outputs, labels, graph.d, graph.names)


def induced(graph: OpenGraph, kept: Array) -> OpenGraph:
    """The graph on some of the vertices, which are numbered anew and keep their names if they have any."""
    numbers = {vertex: number for number, vertex in enumerate(kept.tolist())}
    inputs, outputs = ([numbers[v] for v in side if v in numbers] for side in (graph.inputs, graph.outputs))
    names = None if isinstance(graph.names, range) else tuple(graph.names[v] for v in kept)
    return trusted_graph(submatrix(graph.adjacency, kept, kept), inputs, outputs, graph.labels[kept], graph.d, names)


def with_vertex(
    graph: OpenGraph, vertex: int, neighbours: Array, label: tuple[int, int], name: Name | None = None
) -> OpenGraph:
    """The graph with a new internal vertex at this number. Later vertices move up by one."""
    adjacency = np.insert(graph.adjacency, vertex, neighbours, axis=0)
    adjacency = np.insert(adjacency, vertex, np.insert(neighbours, vertex, 0), axis=1)
    inputs, outputs = ([v + (v >= vertex) for v in side] for side in (graph.inputs, graph.outputs))
    names = None
    if not isinstance(graph.names, range):
        taken = set(map(str, graph.names))
        name = next(v for v in itertools.count(graph.n) if str(v) not in taken) if name is None else name
        names = (*graph.names[:vertex], name, *graph.names[vertex:])
    labels = np.insert(graph.labels, vertex, label, axis=0)
    return trusted_graph(adjacency, inputs, outputs, labels, graph.d, names)


def submatrix(matrix: Array, rows: Array, columns: Array) -> Array:
    """matrix[rows][:, columns], several times faster than `np.ix_`."""
    return matrix.take(rows, axis=0).take(columns, axis=1)


def field_of(graph: OpenGraph) -> Field:
    return finite_field(graph.d)


def roles_of(graph: OpenGraph) -> Array:
    """For each vertex, the bits INPUT and OUTPUT."""
    return graph._roles


def kinds_of(graph: OpenGraph) -> Array:
    """For each vertex, its role; or Z_LIKE, for an internal vertex that is."""
    return np.where((graph._roles == 0) & (graph.labels[:, 0] != 0), Z_LIKE, graph._roles).astype(np.uint8)


def z_like_inputs(graph: OpenGraph) -> list[int]:
    """Inputs with λX ≠ 0. The paper excludes them; here they mean that there is no flow."""
    return [vertex for vertex in graph.inputs if graph.labels[vertex, 0]]


def checked_graph(graph: object) -> OpenGraph:
    if not isinstance(graph, OpenGraph):
        raise InputError(f"graph must be an fdgen.OpenGraph, got {type(graph).__name__}")
    return graph


def check_square(graph: OpenGraph, purpose: str, advice: str = "") -> None:
    if len(checked_graph(graph).inputs) != len(graph.outputs):
        sizes = f"{len(graph.inputs)} and {len(graph.outputs)}"
        raise InputError(f"{purpose} needs equally many inputs and outputs, got {sizes}{advice}")
