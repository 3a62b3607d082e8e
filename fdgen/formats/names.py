"""The names that files and other libraries give to vertices and to measurements.

Within fdgen a vertex is a number from 0 to n - 1. A `place` is where a name stands in the user's input,
such as `edges[3]`, and it starts the message of a refusal.
"""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Sequence

import numpy as np

from fdgen.algebra.fields_fields_arguments import whole_number
from fdgen.errors import InputError, brief
from fdgen.model.graph import Graph
from fdgen.model.graph_graph_arguments import AXES, PLANES, Name
from fdgen.model.graph_graph_requirements import check_is_graph
from fdgen.model.weights_graph_limits import check_sparse_size

_SURROGATE = re.compile("[\ud800-\udfff]")
_PLANE_OF_LABEL = {label: plane for plane, label in PLANES.items()}
_AXIS_OF_LABEL = {label: axis for axis, label in AXES.items()}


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


def spelling(name: Name) -> str:
    """The standard spelling of a name. Systems encode an accent in two ways, and one file may mix them."""
    return unicodedata.normalize("NFC", str(name))


def checked_name(name: object, place: str) -> Name:
    """A string of valid Unicode, or a whole number as an int."""
    if isinstance(name, str):
        if not name.isascii() and _SURROGATE.search(name):
            raise InputError(f"{place}: a vertex's name must be valid Unicode, but {brief(name)} has a lone surrogate")
        return name
    if isinstance(name, int | float | np.number) and not isinstance(name, bool):
        return whole_number(name, f"{place}: a vertex number")
    raise InputError(f"{place}: a vertex's name must be a string or an integer, got {brief(name)}")


def check_storable_names(graph: Graph) -> None:
    """A Python string may hold half of a surrogate pair, but UTF-8 cannot, and so neither JSON nor Parquet can."""
    has_no_names = isinstance(graph.names, range)
    if has_no_names:
        return
    for vertex, name in enumerate(graph.names):
        if isinstance(name, str) and not name.isascii():
            checked_name(name, f"names[{vertex}]")


class NodeNames:
    """A name for each node of another library's graph. A node may be any object, and is looked up by equality."""

    def __init__(self, nodes: Iterable[Hashable]) -> None:
        self._name_of = {node: _as_name(node) for node in nodes}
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


def _as_name(node: object) -> Name:
    if isinstance(node, int | np.integer) and not isinstance(node, bool):
        return int(node)
    return str(node)


def names_of(vertices: Iterable[int], names: Sequence[Name]) -> list[Name]:
    return [names[vertex] for vertex in vertices]


def edge_list(graph: Graph, names: Sequence[Name]) -> list[tuple[Name, Name, int]]:
    """Each edge as the names of its ends and its weight, which is the form that graph files and networkx take."""
    edges = graph.edges()
    numbered = zip(edges.lower_ends.tolist(), edges.higher_ends.tolist(), edges.weights.tolist(), strict=True)
    return [(names[u], names[v], weight) for u, v, weight in numbered]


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
