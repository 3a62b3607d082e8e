"""The labelled open F_d-graph: `Graph`, and its two kinds, `OpenGraph` and `SparseGraph`.

A graph holds its weight matrix G either whole or as a list of edges, and that choice is its *storage*. The base class
`Graph` hides it: all that depends on the storage is left to the graph's `Weights`. A graph never changes.

The classes are what users see. The functions after them are how the rest of the package reads a graph, makes one
without checks, changes its storage, or refuses it. Last come the constructor's checks, and the ways to show a graph.
"""

import pkgutil
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence, Set
from enum import Enum
from types import MappingProxyType
from typing import Any, NamedTuple, NoReturn, TypeAlias, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed, SparseMatrix, as_scipy
from fdgen.algebra.dense import Matrix, wide
from fdgen.algebra.fields import Field, as_elements, finite_field, prime_dimension, whole_number
from fdgen.errors import InputError, brief
from fdgen.model.weights import (
    MAX_VERTICES,
    DenseWeights,
    Edges,
    SparseWeights,
    Storage,
    Weights,
    check_pauli_size,
    check_size,
    check_sparse_size,
    checked_adjacency,
    checked_compressed,
)

# A vertex's *role* says in two bits whether it is an input, an output, both or neither.
# OUTPUT is the higher bit, so a vertex is measured exactly when its role is below OUTPUT.
INTERNAL = 0
INPUT = 1
OUTPUT = 2

Name: TypeAlias = int | str
# A pair (x, z), or for qubits the name of a plane or of an axis, which may be another library's enum.
LabelLike: TypeAlias = Sequence[int] | Array | str | Enum
# The labels of some Pauli measurements, by vertex.
Axes: TypeAlias = Mapping[int, tuple[int, int]]
# For a function that returns a graph of the kind that it is given.
SameGraph = TypeVar("SameGraph", bound="Graph")

_NO_AXES: Axes = MappingProxyType({})


class Graph:
    """An immutable labelled open F_d-graph on the vertices 0 to n - 1 (the paper's Definition 2.3).

    Every graph is an `OpenGraph`, which holds a matrix, or a `SparseGraph`, which holds its edges.
    Use this class in annotations and in `isinstance` for either; make a graph with one of those two.

    Two graphs are equal when they have the same storage, d, weights, inputs, outputs, labels and Pauli
    vertices. Names, `pauli_axes` and the order in which inputs and outputs are listed play no part.

    Attributes
    ----------
    n : int
        The number of vertices.
    d : int
        The dimension of the qudits, a prime.
    adjacency : numpy.ndarray or scipy.sparse.csr_array
        The weight matrix G, read-only. Its entries are int64, as are those of every matrix that fdgen gives.
    n_edges : int
        The number of edges.
    inputs, outputs : tuple of int
        The sets I and O, in the order in which they were given.
    non_inputs, non_outputs : numpy.ndarray
        The other vertices, ascending. They number the rows and the columns of C.
    labels : numpy.ndarray
        The label (x, z) of each vertex, in n rows. That of an output is (0, 0).
    names : sequence of int or str
        The name of each vertex in files, pictures and messages.
    pauli : tuple of int
        The vertices that are measured in the eigenbasis of X^x Z^z itself, ascending.
    pauli_axes : mapping of int to (int, int)
        Empty, except in a graph that was imported without `pauli=True` although some of its measurements
        are Pauli. It then gives the label that each of those would have had, so that `why_no_flow`
        can tell whether that reading has flow. Rewrites do not keep it.
    storage : {"matrices", "edges"}
        How the graph is held, in the words of `generate` and of configs.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> for graph in (wire, wire.to_sparse()):
    ...     print(isinstance(graph, fdgen.Graph), graph.storage, graph.weights_at(0))
    True matrices [0 2]
    True edges [0 2]
    """

    __slots__ = (
        "__weakref__",
        "_field",
        "_roles",
        "_weights",
        "d",
        "inputs",
        "labels",
        "names",
        "outputs",
        "pauli",
        "pauli_axes",
    )

    d: int
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    labels: Array
    names: Sequence[Name]
    pauli: tuple[int, ...]
    pauli_axes: Axes
    _weights: Weights
    _field: Field
    _roles: Array

    def __init__(
        self,
        adjacency: ArrayLike | SparseMatrix,
        inputs: Iterable[int],
        outputs: Iterable[int],
        labels: Mapping[int, LabelLike] | ArrayLike,
        d: int,
        *,
        names: Iterable[Name] | None = None,
        pauli: Iterable[int] | None = None,
    ) -> None:
        field = finite_field(prime_dimension(d))
        weights = self._checked_weights(adjacency, field)
        outputs = _checked_vertices(outputs, weights.n, "outputs")
        label_array = _checked_labels(labels, weights.n, field)
        label_array[list(outputs)] = 0
        inputs = _checked_vertices(inputs, weights.n, "inputs")
        names = _checked_names(names, weights.n)
        pauli = _checked_pauli(pauli, labels=labels, outputs=outputs, names=names)
        self._take(_Parts(weights, inputs, outputs, label_array, field, names, pauli, _NO_AXES))
        _check_measured_vertices_have_labels(self)

    @property
    def n(self) -> int:
        """The number of vertices."""
        return len(self._roles)

    @property
    def n_edges(self) -> int:
        """The number of edges."""
        return self._weights.n_edges

    @property
    def storage(self) -> Storage:
        """How the graph is held: "matrices" for an OpenGraph, and "edges" for a SparseGraph."""
        return self._weights.storage

    @property
    def adjacency(self) -> Matrix:
        """The weight matrix G, in int64 and read-only."""
        return self._weights.wide_adjacency()

    @property
    def non_inputs(self) -> Array:
        """The vertices that number the rows of C, ascending."""
        is_non_input: Array = (self._roles & INPUT) == 0
        return is_non_input.nonzero()[0]

    @property
    def non_outputs(self) -> Array:
        """The measured vertices, ascending. They number the columns of C, and both sides of NC."""
        is_measured = self._roles < OUTPUT
        return is_measured.nonzero()[0]

    def edges(self) -> Edges:
        """Each edge once, in ascending order of its ends.

        Returns
        -------
        lower_ends, higher_ends, weights : numpy.ndarray
            A named tuple of three arrays, each with an entry for every edge.

        Examples
        --------
        >>> import fdgen
        >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
        >>> [part.tolist() for part in wire.edges()]
        [[0], [1], [2]]
        """
        edges = self._weights.edges()
        return edges._replace(weights=wide(edges.weights))

    def weights_at(self, vertex: int) -> Array:
        """The weights of the edges at one vertex: its row of G.

        Parameters
        ----------
        vertex : int
            A vertex number.

        Returns
        -------
        numpy.ndarray
            A new vector of n weights, with 0 where there is no edge.

        Raises
        ------
        InputError
            If the graph has no such vertex.

        Examples
        --------
        >>> import fdgen
        >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
        >>> wire.weights_at(1).tolist()
        [2, 0]
        """
        return wide(self._weights.row(checked_vertex(vertex, self.n)))

    def to_dense(self) -> "OpenGraph":
        """The same graph, held as a matrix.

        Returns
        -------
        OpenGraph
            The graph itself, if it is one already.

        Raises
        ------
        InputError
            If the graph has more than 16,384 vertices.

        Examples
        --------
        >>> import fdgen
        >>> wire = fdgen.SparseGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
        >>> wire.to_dense()
        OpenGraph(n=2, d=3, inputs=1, outputs=1, edges=1)
        """
        check_size(self.n, " for this, since it needs a dense matrix")
        return _made_of(OpenGraph, self._parts_with(DenseWeights(self._weights.dense())))

    def to_sparse(self) -> "SparseGraph":
        """The same graph, held as its edges.

        Returns
        -------
        SparseGraph
            The graph itself, if it is one already.

        Raises
        ------
        InputError
            If the graph has more than 50 million edges.

        Examples
        --------
        >>> import fdgen
        >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
        >>> wire.to_sparse()
        SparseGraph(n=2, d=3, inputs=1, outputs=1, edges=1)
        """
        check_sparse_size(self.n, self.n_edges)
        return _made_of(SparseGraph, self._parts_with(SparseWeights(self._weights.compressed())))

    @staticmethod
    @abstractmethod
    def _checked_weights(adjacency: ArrayLike | SparseMatrix, field: Field) -> Weights:
        raise InputError("Graph is only the base of OpenGraph and SparseGraph; make one of those")

    def _take(self, parts: "_Parts") -> None:
        """Set every attribute. Nothing else may, so this goes round the class's own `__setattr__`."""
        parts.labels.setflags(write=False)
        set_attribute = super().__setattr__
        set_attribute("_weights", parts.weights)
        set_attribute("_field", parts.field)
        set_attribute("_roles", _role_array(len(parts.labels), parts.inputs, parts.outputs))
        set_attribute("d", parts.field.d)
        set_attribute("inputs", parts.inputs)
        set_attribute("outputs", parts.outputs)
        set_attribute("labels", parts.labels)
        set_attribute("names", parts.names)
        set_attribute("pauli", parts.pauli)
        set_attribute("pauli_axes", parts.pauli_axes)

    def _parts_with(self, weights: Weights) -> "_Parts":
        field = self._field
        return _Parts(weights, self.inputs, self.outputs, self.labels, field, self.names, self.pauli, self.pauli_axes)

    def _defining_arrays(self) -> tuple[Array, ...]:
        return self._roles, self.labels, *self._weights.arrays

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Graph) or self.storage != other.storage:
            return NotImplemented
        if self.d != other.d or self.pauli != other.pauli:
            return False
        return all(map(np.array_equal, self._defining_arrays(), other._defining_arrays()))

    def __hash__(self) -> int:
        contents = [array.tobytes() for array in self._defining_arrays()]
        return hash((self.d, self.pauli, *contents))

    def __repr__(self) -> str:
        sizes = f"n={self.n}, d={self.d}, inputs={len(self.inputs)}, outputs={len(self.outputs)}, edges={self.n_edges}"
        if self.pauli:
            sizes += f", pauli={len(self.pauli)}"
        return f"{type(self).__name__}({sizes})"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        """Hypothesis shows a failing example through this. So does IPython, where the short `repr` is wanted."""
        is_an_example = type(printer).__module__.startswith("hypothesis.") and self.n <= _MOST_VERTICES_SPELLED_OUT
        first, *others = (python_for(self) if is_an_example else repr(self)).split("\n")
        printer.text(first)
        for line in others:
            printer.break_()
            printer.text(line)

    def _repr_png_(self) -> bytes | None:
        return notebook_picture(self)

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"a graph is immutable; make a new one to change {name}")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"a graph is immutable; make a new one to change {name}")

    def __getstate__(self) -> tuple[object, ...]:
        # The wide copy of G and the field's tables are left out, and a read-only mapping cannot be pickled.
        axes = dict(self.pauli_axes)
        return self._weights.held, self.inputs, self.outputs, self.labels, self.d, self.names, self.pauli, axes

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        matrix, inputs, outputs, labels, d, names, pauli, axes = state
        parts = _Parts(
            weights=_weights_holding(matrix),
            inputs=inputs,
            outputs=outputs,
            labels=labels,
            field=finite_field(d),
            names=names,
            pauli=pauli,
            pauli_axes=MappingProxyType(axes),
        )
        self._take(parts)


class OpenGraph(Graph):
    """A labelled open F_d-graph that is held as a matrix (the paper's Definition 2.3).

    It has the attributes of `Graph`, and at most 16,384 vertices. Weights and labels are reduced mod d.

    Parameters
    ----------
    adjacency : array_like or scipy.sparse matrix
        The weight matrix G: symmetric, with whole numbers and a zero diagonal.
    inputs, outputs : iterable of int
        The sets I and O. They may overlap.
    labels : mapping or array_like
        The measurement label (x, z) ≠ (0, 0) of each non-output, as {vertex: (x, z)} or as an n x 2 array.
        Labels of outputs are ignored. At d = 2, a mapping may also give "XY", "YZ" or "XZ" for a plane,
        and "X", "Y" or "Z" for a Pauli vertex.
    d : int
        The dimension of the qudits, a prime below 65,536.
    names : iterable of int or str, optional
        A different name for each vertex, used in files, pictures and messages.
    pauli : iterable of int, optional
        The vertices that are measured in the eigenbasis of X^x Z^z itself.

    Raises
    ------
    InputError
        If an argument is not as described, or the graph is too large.

    Examples
    --------
    >>> import fdgen
    >>> fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    OpenGraph(n=2, d=3, inputs=1, outputs=1, edges=1)
    """

    __slots__ = ()

    @staticmethod
    def _checked_weights(adjacency: ArrayLike | SparseMatrix, field: Field) -> Weights:
        return DenseWeights(checked_adjacency(adjacency, field))

    @property
    def adjacency(self) -> Array:
        """The weight matrix G, as a read-only array of int64."""
        matrix: Array = self._weights.wide_adjacency()
        return matrix

    def to_dense(self) -> "OpenGraph":
        return self


class SparseGraph(Graph):
    """A labelled open F_d-graph that holds only its edges (the paper's Definition 2.3).

    It has the attributes of `Graph`, and at most ten million vertices and 50 million edges.
    Its `adjacency` is a scipy.sparse.csr_array.

    Parameters
    ----------
    adjacency : scipy.sparse matrix or array_like
        The weight matrix G, in any of scipy's formats. Entries that are stored more than once add up.
    inputs, outputs, labels, d, names, pauli
        As for `OpenGraph`. A graph with Pauli vertices may have at most 16,384 vertices.

    Raises
    ------
    InputError
        If an argument is not as described, or the graph is too large.

    Examples
    --------
    >>> import fdgen
    >>> from scipy import sparse
    >>> path = sparse.eye_array(50_000, k=1) + sparse.eye_array(50_000, k=-1)
    >>> fdgen.SparseGraph(path, inputs=[0], outputs=[49_999], labels=[(0, 1)] * 50_000, d=3)
    SparseGraph(n=50000, d=3, inputs=1, outputs=1, edges=49999)
    """

    __slots__ = ()

    @staticmethod
    def _checked_weights(adjacency: ArrayLike | SparseMatrix, field: Field) -> Weights:
        return SparseWeights(checked_compressed(adjacency, field))

    @property
    def adjacency(self) -> SparseMatrix:
        """The weight matrix G, as a read-only scipy.sparse.csr_array of int64."""
        return self._weights.wide_adjacency()

    def to_sparse(self) -> "SparseGraph":
        return self


# What the package reads from a graph


def weights_of(graph: Graph) -> Weights:
    """The weight matrix G, with the operations that both storages have."""
    return graph._weights


@overload
def held_adjacency(graph: OpenGraph) -> Array: ...
@overload
def held_adjacency(graph: Graph) -> Matrix: ...
def held_adjacency(graph: Graph) -> Matrix:
    """G in the field's own narrow type. The package reads this, and leaves the wide `adjacency` to users."""
    return graph._weights.adjacency()


def field_of(graph: Graph) -> Field:
    """The field F_d, which does the graph's arithmetic."""
    return graph._field


def roles_of(graph: Graph) -> Array:
    """The role of each vertex, read-only."""
    return graph._roles


def component_count(graph: Graph) -> int:
    from scipy.sparse.csgraph import connected_components

    # In a symmetric matrix the strong components are the connected ones, and finding those needs no transpose.
    count, _ = connected_components(as_scipy(weights_of(graph).compressed(), graph.n), connection="strong")
    return int(count)


def has_names(graph: Graph) -> bool:
    """Whether the vertices were given names. If not, each goes by its number, even after it is numbered anew."""
    return not isinstance(graph.names, range)


# Making a graph from parts that are known to be valid


_CLASS_OF_STORAGE: dict[Storage, type[Graph]] = {"matrices": OpenGraph, "edges": SparseGraph}


class _Parts(NamedTuple):
    """All that a graph is made of. The graph takes the arrays over, and trusts that all is valid."""

    weights: Weights  # In the field's dtype.
    inputs: tuple[int, ...]
    outputs: tuple[int, ...]
    labels: Array  # In int64.
    field: Field
    names: Sequence[Name]  # A `range` if the graph has none.
    pauli: tuple[int, ...]  # Ascending.
    pauli_axes: Axes


@overload
def trusted_graph(
    adjacency: Array,
    *,
    inputs: Iterable[int],
    outputs: Iterable[int],
    labels: Array,
    d: int,
    names: Sequence[Name] | None = None,
    pauli: Iterable[int] = (),
) -> OpenGraph: ...
@overload
def trusted_graph(
    adjacency: Array | Compressed,
    *,
    inputs: Iterable[int],
    outputs: Iterable[int],
    labels: Array,
    d: int,
    names: Sequence[Name] | None = None,
    pauli: Iterable[int] = (),
) -> Graph: ...
def trusted_graph(
    adjacency: Array | Compressed,
    *,
    inputs: Iterable[int],
    outputs: Iterable[int],
    labels: Array,
    d: int,
    names: Sequence[Name] | None = None,
    pauli: Iterable[int] = (),
) -> Graph:
    """A graph from parts that are valid, as `_Parts` describes them. It is stored as `adjacency` is."""
    weights = _weights_holding(adjacency)
    parts = _Parts(
        weights=weights,
        inputs=tuple(inputs),
        outputs=tuple(outputs),
        labels=labels,
        field=finite_field(d),
        names=range(len(labels)) if names is None else names,
        pauli=tuple(pauli),
        pauli_axes=_NO_AXES,
    )
    return _made_of(_CLASS_OF_STORAGE[weights.storage], parts)


def altered(
    graph: SameGraph,
    *,
    weights: Weights | None = None,  # In the graph's own storage.
    inputs: Iterable[int] | None = None,
    outputs: Iterable[int] | None = None,
    labels: Array | None = None,
    field: Field | None = None,  # One that does the same arithmetic in another way.
    names: Sequence[Name] | None = None,
    pauli: Iterable[int] | None = None,
    pauli_axes: Axes = _NO_AXES,  # The old ones hold only for the graph as it was imported, so they are not kept.
) -> SameGraph:
    """The graph with some parts replaced by others that are valid, as `_Parts` describes them."""
    parts = _Parts(
        weights=graph._weights if weights is None else weights,
        inputs=graph.inputs if inputs is None else tuple(inputs),
        outputs=graph.outputs if outputs is None else tuple(outputs),
        labels=graph.labels if labels is None else labels,
        field=graph._field if field is None else field,
        names=graph.names if names is None else names,
        pauli=graph.pauli if pauli is None else tuple(pauli),
        pauli_axes=pauli_axes,
    )
    return cast(SameGraph, _made_of(_CLASS_OF_STORAGE[graph.storage], parts))


def _made_of(kind: type[SameGraph], parts: _Parts) -> SameGraph:
    graph = kind.__new__(kind)
    graph._take(parts)
    return graph


def _weights_holding(matrix: Array | Compressed) -> Weights:
    if isinstance(matrix, Compressed):
        return SparseWeights(matrix)
    return DenseWeights(matrix)


def _role_array(n: int, inputs: Iterable[int], outputs: Iterable[int]) -> Array:
    roles = np.zeros(n, np.uint8)
    # With the usual few inputs and outputs, these loops are quicker than indexing by a list.
    for vertex in inputs:
        roles[vertex] = INPUT
    for vertex in outputs:
        roles[vertex] |= OUTPUT
    roles.setflags(write=False)
    return roles


# Choosing the storage


def stored_as(graph: Graph, storage: Storage) -> Graph:
    return graph.to_sparse() if storage == "edges" else graph.to_dense()


def stored_like(model: SameGraph, graph: Graph) -> SameGraph:
    """The graph, held in the way that the model is."""
    return cast(SameGraph, stored_as(graph, model.storage))


def fits_densely(graph: Graph) -> bool:
    """Whether the graph is small enough to be held as a matrix."""
    return graph.n <= MAX_VERTICES


def dense_if_it_fits(graph: Graph) -> Graph:
    """The storage that an imported graph gets."""
    return graph.to_dense() if fits_densely(graph) else graph


# Refusing a graph that a function cannot take


def check_is_graph(graph: object) -> None:
    if not isinstance(graph, Graph):
        raise InputError(f"graph must be an fdgen.OpenGraph or SparseGraph, got {type(graph).__name__}")


def check_square(graph: Graph, purpose: str, advice: str = "") -> None:
    """Require |I| = |O|. The message starts with the purpose, and ends with the advice."""
    check_is_graph(graph)
    if len(graph.inputs) != len(graph.outputs):
        sizes = f"{len(graph.inputs)} and {len(graph.outputs)}"
        raise InputError(f"{purpose} needs equally many inputs and outputs, got {sizes}{advice}")


def check_planar(graph: Graph, purpose: str, advice: str = "") -> None:
    """Require that no vertex is Pauli. The message starts with the purpose, and ends with the advice."""
    check_is_graph(graph)
    if graph.pauli:
        name = graph.names[graph.pauli[0]]
        raise InputError(f"{purpose} cannot take Pauli vertices, and {name!r} is one{advice}")


# Checking the vertices, labels and names that a user gives


# For qubits, the names of the labels (x, z): of planar measurements, and of Pauli ones.
PLANES = {"XY": (0, 1), "YZ": (1, 0), "XZ": (1, 1)}
AXES = {"X": (1, 0), "Y": (1, 1), "Z": (0, 1)}
_QUBIT_LABELS = PLANES | AXES


def checked_vertex(vertex: object, n: int, name: str = "vertex") -> int:
    """A vertex number. `name` says, in a message, which argument it is."""
    index = whole_number(vertex, name)
    if not 0 <= index < n:
        raise InputError(f"{name} must be a vertex number from 0 to {n - 1}, got {brief(index)}")
    return index


def _checked_vertices(vertices: object, n: int, name: str) -> tuple[int, ...]:
    """Different vertex numbers, in the order given. A set has no order, so it is sorted."""
    if not isinstance(vertices, Iterable) or isinstance(vertices, str | bytes):
        raise InputError(f"{name} must be a list of vertex numbers, got {brief(vertices)}")
    indices = [checked_vertex(vertex, n, f"each of {name}") for vertex in vertices]
    if len(set(indices)) < len(indices):
        repeated = np.bincount(indices).argmax()
        raise InputError(f"{name} must list each vertex once, got {repeated} twice")
    if isinstance(vertices, Set):
        indices.sort()
    return tuple(indices)


def _checked_labels(labels: object, n: int, field: Field) -> Array:
    """A new n x 2 array, from such an array or from a mapping. A vertex that a mapping leaves out gets (0, 0)."""
    if isinstance(labels, Mapping):
        array = np.zeros((n, 2), np.int64)
        for vertex, label in labels.items():
            index = checked_vertex(vertex, n, "each key of labels")
            array[index] = checked_label(label, field.d, f"the label of vertex {index}")
        return array
    array = as_elements(labels, field, "labels").astype(np.int64)
    is_for_no_vertices = n == 0 and array.size == 0
    if array.shape != (n, 2) and not is_for_no_vertices:
        raise InputError(f"labels must be a mapping or an array of shape ({n}, 2), got shape {array.shape}")
    return array.reshape(n, 2)


def checked_label(label: object, d: int, name: str) -> tuple[int, int]:
    """A pair (x, z) reduced mod d, from such a pair, or at d = 2 from the name of a plane or of an axis."""
    letters = _letters_of(label)
    if d == 2 and letters in _QUBIT_LABELS:
        return _QUBIT_LABELS[letters]
    parts = label.tolist() if isinstance(label, np.ndarray) else label
    if not isinstance(parts, Sequence) or isinstance(parts, str | bytes) or len(parts) != 2:
        raise InputError(f"{name} must be a pair [x, z], or at d = 2 one of XY, YZ, XZ, X, Y, Z; got {brief(label)}")
    x, z = (whole_number(part, f"each part of {name}") for part in parts)
    return x % d, z % d


def names_an_axis(label: object) -> bool:
    """Whether the label is X, Y or Z, which makes its vertex a Pauli vertex."""
    return _letters_of(label) in AXES


def _letters_of(label: object) -> str:
    """The name of a plane or of an axis, in capitals and in order. It is empty if the label is no name."""
    if isinstance(label, tuple | list | np.ndarray):
        return ""
    if isinstance(label, Enum):
        name = label.name
    elif isinstance(label, str):
        name = label
    else:
        # An enum from compiled code, such as swiflow's, is no Enum. But it too prints as "Plane.XY".
        kind, _, name = brief(label).partition(".")
        if kind != type(label).__name__:
            return ""
    return "".join(sorted(name.strip().upper()))


def _checked_names(names: Iterable[object] | None, n: int) -> Sequence[Name]:
    if names is None:
        return range(n)
    if not isinstance(names, Iterable) or isinstance(names, set | frozenset):
        raise InputError(f"names must be a list, in the order of the vertices, got {brief(names)}")
    checked = tuple(name if isinstance(name, str) else whole_number(name, "each name") for name in names)
    # As keys of a JSON object, 1 and "1" are one name.
    as_text = set(map(str, checked))
    if len(checked) != n or len(as_text) != n:
        raise InputError(f"names must be {n} different strings or integers, got {brief(checked)}")
    return checked


def _checked_pauli(
    pauli: object, *, labels: object, outputs: tuple[int, ...], names: Sequence[Name]
) -> tuple[int, ...]:
    """The Pauli vertices, ascending: those that are listed, and those whose label names an axis."""
    vertices: set[int] = set()
    if pauli is not None:
        vertices.update(_checked_vertices(pauli, len(names), "pauli"))
    listed_outputs = vertices.intersection(outputs)
    if listed_outputs:
        raise InputError(f"pauli must list measured vertices, but {names[min(listed_outputs)]!r} is an output")
    if isinstance(labels, Mapping):
        vertices.update(int(vertex) for vertex, label in labels.items() if names_an_axis(label))
        vertices.difference_update(outputs)
    if vertices:
        check_pauli_size(len(names))
    return tuple(sorted(vertices))


def _check_measured_vertices_have_labels(graph: Graph) -> None:
    is_measured = roles_of(graph) < OUTPUT
    unlabelled = np.flatnonzero(is_measured & ~graph.labels.any(axis=1))
    if len(unlabelled) > 0:
        raise InputError(
            f"labels must give every non-output a label other than (0, 0) mod {graph.d}, "
            f"but that of vertex {graph.names[unlabelled[0]]!r} is missing or (0, 0)"
        )


# Showing a graph


_MOST_VERTICES_SPELLED_OUT = 512
_MOST_VERTICES_OF_A_PRINTED_MATRIX = 24


def python_for(graph: Graph) -> str:
    """An expression that makes the graph."""
    labels = {vertex: tuple(graph.labels[vertex].tolist()) for vertex in graph.non_outputs.tolist()}
    rows = weights_of(graph).dense().tolist()
    if graph.n <= _MOST_VERTICES_OF_A_PRINTED_MATRIX:
        matrix = "[" + ",\n     ".join(map(str, rows)) + "]"
    else:
        neighbours = [{vertex: weight for vertex, weight in enumerate(row) if weight} for row in rows]
        matrix = f"[[row.get(vertex, 0) for vertex in range({graph.n})] for row in {neighbours}]"
    arguments = [
        matrix,
        f"inputs={list(graph.inputs)}",
        f"outputs={list(graph.outputs)}",
        f"labels={labels}",
        f"d={graph.d}",
    ]
    if has_names(graph):
        arguments.append(f"names={list(graph.names)}")
    if graph.pauli:
        arguments.append(f"pauli={list(graph.pauli)}")
    return "\n".join([f"fdgen.{type(graph).__name__}(", *(f"    {argument}," for argument in arguments), ")"])


def notebook_picture(subject: object) -> bytes | None:
    """The PNG that a notebook shows for a graph or a flow."""
    # Bound by name and at display time: the model must load without the drawing code above it.
    png: bytes | None = pkgutil.resolve_name("fdgen.interop.drawing:notebook_png")(subject)
    return png
