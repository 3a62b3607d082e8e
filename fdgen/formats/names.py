"""The names that graph files, diagrams and other libraries give to vertices and to measurements.

Within fdgen a vertex is a number from 0 to n - 1, so names are turned into numbers on the way in, and back on the way
out. A `place` is where a name stands in the user's input, such as `edges[3]`, and it starts the message of a refusal.
"""

import re
import unicodedata
from array import array
from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed, symmetric
from fdgen.algebra.dense import Matrix
from fdgen.algebra.fields import element_dtype, prime_dimension, whole_number
from fdgen.errors import FlowError, InputError, brief
from fdgen.model.flow import Entries
from fdgen.model.graph import (
    AXES,
    PLANES,
    Graph,
    Name,
    SameGraph,
    SparseGraph,
    check_is_graph,
    checked_label,
    dense_if_it_fits,
    has_names,
    names_an_axis,
)
from fdgen.model.matrices import matrices_of
from fdgen.model.vertices import read_as
from fdgen.model.weights import check_sparse_size

Label = tuple[int, int]

_SURROGATE = re.compile("[\ud800-\udfff]")
_PLANE_OF_LABEL = {label: plane for plane, label in PLANES.items()}
_AXIS_OF_LABEL = {label: axis for axis, label in AXES.items()}


# Looking vertices up by name


class Numbering:
    """Vertex numbers by name. 1 and "1" are one name, since the keys of a JSON object are strings."""

    def __init__(self, vertices: Sequence[object]) -> None:
        check_sparse_size(len(vertices))
        self.names = [checked_name(vertex, f"vertices[{index}]") for index, vertex in enumerate(vertices)]
        self._numbers: dict[object, int] = {}
        for number, name in enumerate(self.names):
            if str(name) in self._numbers:
                raise InputError(f"vertices[{number}]: vertex {brief(name)} is listed twice")
            self._numbers[name] = number
            self._numbers[str(name)] = number
        # A vertex is also found by its standard spelling, unless that is the name of another vertex.
        for number, name in enumerate(self.names):
            self._numbers.setdefault(spelling(name), number)

    def number_of(self, name: object, place: str) -> int:
        # Nearly every name is spelt as it was listed. The exact type keeps out True, which a dict would take for 1.
        if type(name) in (str, int) and name in self._numbers:
            return self._numbers[name]
        number = self._numbers.get(spelling(checked_name(name, place)))
        if number is None:
            raise InputError(f"{place}: unknown vertex {brief(name)}")
        return number

    def numbers_of(self, names: Iterable[object], key: str) -> list[int]:
        """The numbers of different vertices, in the order given. `key` says, in a message, which list this is."""
        numbers = []
        seen = set()
        for index, name in enumerate(names):
            place = f"{key}[{index}]"
            number = self.number_of(name, place)
            if number in seen:
                raise InputError(f"{place}: vertex {brief(name)} is listed twice")
            seen.add(number)
            numbers.append(number)
        return numbers


def checked_name(name: object, place: str) -> Name:
    """A string of valid Unicode, or a whole number as an int."""
    if isinstance(name, str):
        if not name.isascii() and _SURROGATE.search(name):
            raise InputError(f"{place}: a vertex's name must be valid Unicode, but {brief(name)} has a lone surrogate")
        return name
    if isinstance(name, int | float | np.number) and not isinstance(name, bool):
        return whole_number(name, f"{place}: a vertex number")
    raise InputError(f"{place}: a vertex's name must be a string or an integer, got {brief(name)}")


def spelling(name: Name) -> str:
    """The standard spelling of a name. Systems encode an accent in two ways, and one file may mix them."""
    return unicodedata.normalize("NFC", str(name))


class NodeNames:
    """A name for each node of another library's graph. A node may be any object, and is looked up by equality."""

    def __init__(self, nodes: Iterable[Hashable]) -> None:
        self._name_of = {node: _name_of_node(node) for node in nodes}
        spellings = {spelling(name) for name in self._name_of.values()}
        if len(spellings) < len(self._name_of):  # Such as the nodes 1 and "1".
            self._name_of = {node: number for number, node in enumerate(self._name_of)}
        self.names = list(self._name_of.values())
        self._has_boolean_nodes = any(isinstance(node, bool | np.bool_) for node in self._name_of)

    def name_of(self, node: object, place: str) -> Name:
        # True equals 1, so a mask over the nodes would pass for a list of them.
        is_of_a_mask = isinstance(node, bool | np.bool_) and not self._has_boolean_nodes
        if is_of_a_mask or not self._is_node(node):
            raise InputError(f"{place}: unknown vertex {brief(node)}; it equals no node of the graph")
        return self._name_of[node]

    def names_of(self, nodes: object, key: str) -> list[Name]:
        """The names of these nodes, in the order given. A set has no order, and gets that of the graph."""
        if self._is_node(nodes) or isinstance(nodes, str | bytes) or not isinstance(nodes, Iterable):
            raise InputError(f"{key} must be a list of nodes, got {brief(nodes)}; a single node goes in a list too")
        names = [self.name_of(node, f"{key}[{index}]") for index, node in enumerate(nodes)]
        if isinstance(nodes, set | frozenset):
            members = set(names)
            return [name for name in self.names if name in members]
        return names

    def _is_node(self, candidate: object) -> bool:
        try:
            return candidate in self._name_of
        except TypeError:  # It cannot be hashed.
            return False


def _name_of_node(node: object) -> Name:
    if isinstance(node, int | np.integer) and not isinstance(node, bool):
        return int(node)
    return str(node)


# From names to a graph


def graph_from_names(
    d: object,
    *,
    vertices: Sequence[object],
    edges: Iterable[Sequence[object]],  # Each is two names, and perhaps a weight.
    inputs: Iterable[object],
    outputs: Iterable[object],
    labels: Mapping[Name, object] | Mapping[str, object],  # Those of outputs are ignored, and None is no label.
    pauli: Iterable[object] = (),
) -> Graph:
    """An OpenGraph, or above its limit a SparseGraph. Every argument comes from the user, and is checked here."""
    d = prime_dimension(d)
    numbering = Numbering(vertices)
    n = len(vertices)
    input_numbers = numbering.numbers_of(inputs, "inputs")
    output_numbers = numbering.numbers_of(outputs, "outputs")
    pauli_numbers = set(numbering.numbers_of(pauli, "pauli"))

    unmeasured = set(output_numbers)
    label_array = np.zeros((n, 2), np.int64)
    for name, label in labels.items():
        vertex = numbering.number_of(name, "labels")
        if vertex in unmeasured or label is None:
            continue
        label_array[vertex] = _label_of(name, label, d)
        if names_an_axis(label):
            pauli_numbers.add(vertex)

    is_named_by_numbers = numbering.names == list(range(n))
    graph = SparseGraph(
        _adjacency(edges, numbering, d),
        inputs=input_numbers,
        outputs=output_numbers,
        labels=label_array,
        d=d,
        names=None if is_named_by_numbers else numbering.names,
        pauli=pauli_numbers,
    )
    return dense_if_it_fits(graph)


def read_named_as(graph: SameGraph, axes: Mapping[Name, Label], *, pauli: bool) -> SameGraph:
    """`read_as`, for axes that are given by the names of their vertices. The axes of outputs are ignored."""
    if not axes:
        return graph
    unmeasured = set(graph.outputs)
    axes_by_number = {}
    for vertex, name in enumerate(graph.names):
        if name in axes and vertex not in unmeasured:
            axes_by_number[vertex] = axes[name]
    return read_as(graph, axes_by_number, pauli=pauli)


def _label_of(name: Name, label: object, d: int) -> Label:
    """There may be millions of labels, so the usual one, a pair of ints, goes round the general check."""
    if isinstance(label, (list, tuple)) and len(label) == 2:
        x, z = label
        if type(x) is int and type(z) is int:
            return x % d, z % d
    return checked_label(label, d, f"labels: the label of {brief(name)}")


def _adjacency(edges: Iterable[Sequence[object]], numbering: Numbering, d: int) -> Compressed:
    """The weight matrix G. An edge may be listed once in each direction, if it has one weight."""
    n = len(numbering.names)
    # The key of the edge between u ≤ v is u n + v, which takes much less memory than a pair would.
    weights: dict[int, int] = {}
    listed = array("q")  # The same keys, but with the ends in the order given.
    for index, edge in enumerate(edges):
        place = f"edges[{index}]"
        u = numbering.number_of(edge[0], place)
        v = numbering.number_of(edge[1], place)
        listed.append(u * n + v)
        if u > v:
            u, v = v, u
        weight = _weight_of(edge, place) % d
        if u == v and weight != 0:
            raise InputError(f"{place}: a self-loop at {brief(edge[0])}; an edge must join two vertices")
        first_weight = weights.setdefault(u * n + v, weight)
        if first_weight != weight:
            raise InputError(
                f"{place}: two weights for the edge {brief(edge[0])} - {brief(edge[1])}, "
                f"{first_weight} and {weight} (mod {d})"
            )
    if len(listed) > len(weights):
        _check_no_parallel_edges(listed, numbering)
    check_sparse_size(n, len(weights))
    lower_ends, higher_ends = np.divmod(np.fromiter(weights, np.int64), max(n, 1))
    return symmetric(n, lower_ends, higher_ends, np.fromiter(weights.values(), element_dtype(d)))


def _weight_of(edge: Sequence[object], place: str) -> int:
    if len(edge) == 2:
        return 1
    weight = edge[2]
    if type(weight) is int:  # The usual case, which needs no check.
        return weight
    return whole_number(weight, f"{place}: the weight")


def _check_no_parallel_edges(listed: Sequence[int], numbering: Numbering) -> None:
    """An edge that is listed twice in one direction may be one edge, or two whose weights add up."""
    _, first_places = np.unique(listed, return_index=True)
    repeats = np.setdiff1d(np.arange(len(listed)), first_places)
    if len(repeats) > 0:
        u, v = (brief(numbering.names[end]) for end in divmod(listed[repeats[0]], len(numbering.names)))
        raise InputError(
            f"edges[{repeats[0]}]: parallel edges join {u} and {v}; "
            "keep one, and give it the sum of their weights if all are meant"
        )


# From a graph to names


def names_of(vertices: Iterable[int], names: Sequence[Name]) -> list[Name]:
    return [names[vertex] for vertex in vertices]


def edge_list(graph: Graph, names: Sequence[Name]) -> list[tuple[Name, Name, int]]:
    """Each edge as the names of its ends and its weight, as graph files and networkx take it."""
    edges = graph.edges()
    numbered = zip(edges.lower_ends.tolist(), edges.higher_ends.tolist(), edges.weights.tolist(), strict=True)
    return [(names[u], names[v], weight) for u, v, weight in numbered]


def check_storable_names(graph: Graph) -> None:
    """A Python string may hold half of a surrogate pair, but UTF-8 cannot, and so neither JSON nor Parquet can."""
    if not has_names(graph):
        return
    for vertex, name in enumerate(graph.names):
        if isinstance(name, str) and not name.isascii():
            checked_name(name, f"names[{vertex}]")


def planes_of(graph: Graph, library: str) -> dict[int, str]:
    """The plane of each measured vertex, or the axis of a Pauli one, for a library that knows only qubits."""
    check_is_graph(graph)
    if graph.d != 2:
        raise InputError(f"{library} needs d = 2, got d = {graph.d}")
    labels = graph.labels.tolist()
    pauli = set(graph.pauli)
    planes = {}
    for vertex in graph.non_outputs.tolist():
        x, z = labels[vertex]
        if vertex in pauli:
            planes[vertex] = _AXIS_OF_LABEL[x, z]
        else:
            planes[vertex] = _PLANE_OF_LABEL[x, z]
    return planes


# Reading back a flow that another finder gave by these names


def correction_from_names(graph: Graph, correction: object) -> Matrix:
    """The matrix C, as `check_flow` takes it, from {vertex: {corrector: weight}}."""
    if not isinstance(correction, Mapping) or not all(isinstance(part, Mapping) for part in correction.values()):
        raise InputError(f"correction must be {{vertex: {{corrector: weight}}}}, got {brief(correction)}")
    numbering = Numbering(graph.names)
    correctors = []
    corrected = []
    weights = []
    for name, weight_of_corrector in correction.items():
        for corrector, weight in weight_of_corrector.items():
            correctors.append(numbering.number_of(corrector, "correction"))
            corrected.append(numbering.number_of(name, "correction"))
            weights.append(whole_number(weight, "a weight") % graph.d)
    return _correction_matrix(graph, correctors=correctors, corrected=corrected, weights=weights)


def correction_from_sets(graph: Graph, correctors: Mapping[int, Iterable[int]]) -> Matrix:
    """The matrix C of a graph of qubits, from the set of correctors of each vertex, all by their numbers."""
    members = []
    corrected = []
    for vertex, correction_set in correctors.items():
        for member in correction_set:
            members.append(member)
            corrected.append(vertex)
    return _correction_matrix(graph, correctors=members, corrected=corrected, weights=[1] * len(members))


def _correction_matrix(graph: Graph, *, correctors: list[int], corrected: list[int], weights: list[int]) -> Matrix:
    entries = Entries(
        correctors=np.array(correctors, np.int64),
        corrected=np.array(corrected, np.int64),
        weights=np.array(weights, np.int64),
    )
    return matrices_of(graph).given_correction(entries)


def layer_from_names(graph: Graph, layers: object) -> Array:
    """The layer of each vertex, from lists of names with the first measured first."""
    if not isinstance(layers, list) or not all(isinstance(names, list) for names in layers):
        raise InputError(f"layers must be lists of names, got {brief(layers)}")
    numbering = Numbering(graph.names)
    layer = np.zeros(graph.n, np.int32)
    for level, names in enumerate(reversed(layers), start=1):
        vertices = numbering.numbers_of(names, "layers")
        if layer[vertices].any():
            raise FlowError("layer", None, "a vertex is in two layers")
        layer[vertices] = level
    layer[list(graph.outputs)] = 0  # Even if they are listed.
    return layer
