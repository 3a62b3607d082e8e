"""Building a graph from vertices that have names. Every reader and converter ends here."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fdgen.algebra.fields import element_dtype, prime_dimension, whole_number
from fdgen.algebra.jit import Array
from fdgen.errors import InputError, brief
from fdgen.model.arguments import PLANES, Name, check_size, checked_label
from fdgen.model.graph import OpenGraph


class Numbering:
    """Vertex numbers by name. 1 and "1" are one name, since the keys of a JSON object are strings."""

    def __init__(self, vertices: Sequence[Any]) -> None:
        check_size(len(vertices))
        self.names = [checked_name(vertex, f"vertices[{place}]") for place, vertex in enumerate(vertices)]
        self._numbers: dict[Name, int] = {}
        for number, name in enumerate(self.names):
            if str(name) in self._numbers:
                raise InputError(f"vertices[{number}]: vertex {brief(name)} is listed twice")
            self._numbers[name] = self._numbers[str(name)] = number
        for number, name in enumerate(self.names):
            self._numbers.setdefault(spelling(name), number)

    def __call__(self, name: Any, place: str) -> int:
        if type(name) in (str, int) and name in self._numbers:
            return self._numbers[name]
        number = self._numbers.get(spelling(checked_name(name, place)))
        if number is None:
            raise InputError(f"{place}: unknown vertex {brief(name)}")
        return number

    def all(self, names: Iterable[Any], key: str) -> list[int]:
        numbers: dict[int, None] = {}
        for place, name in enumerate(names):
            number = self(name, f"{key}[{place}]")
            if number in numbers:
                raise InputError(f"{key}[{place}]: vertex {brief(name)} is listed twice")
            numbers[number] = None
        return list(numbers)


def spelling(name: Name) -> str:
    """Systems encode an accent in two ways, and one file may mix them."""
    return unicodedata.normalize("NFC", str(name))


def checked_name(name: Any, place: str) -> Name:
    if isinstance(name, str):
        if name.isascii() or not any("\ud800" <= char <= "\udfff" for char in name):
            return name
    elif isinstance(name, int | float | np.number) and not isinstance(name, bool):
        return whole_number(name, f"{place}: a vertex number")
    raise InputError(f"{place}: a vertex's name must be a string or an integer, got {brief(name)}")


def as_name(node: Any) -> Name:
    """The name for another library's node, which may be any object."""
    return int(node) if isinstance(node, int | np.integer) and not isinstance(node, bool) else str(node)


def graph_from_names(
    d: Any,
    vertices: Sequence[Any],
    edges: Iterable[Sequence[Any]],
    inputs: Iterable[Any],
    outputs: Iterable[Any],
    labels: Mapping[Any, Any],
) -> OpenGraph:
    """An edge is two names and perhaps a weight. Labels of outputs are ignored."""
    d, number = prime_dimension(d), Numbering(vertices)
    input_numbers, output_numbers = number.all(inputs, "inputs"), number.all(outputs, "outputs")
    unmeasured, label_array = set(output_numbers), np.zeros((len(vertices), 2), np.int64)
    for name, label in labels.items():
        vertex = number(name, "labels")
        if vertex not in unmeasured and label is not None:
            label_array[vertex] = checked_label(label, d, f"labels: the label of {brief(name)}")
    adjacency = _adjacency(edges, number, d)
    is_numbered = number.names == list(range(len(vertices)))
    return OpenGraph(
        adjacency, input_numbers, output_numbers, label_array, d, names=None if is_numbered else number.names
    )


def _adjacency(edges: Iterable[Sequence[Any]], number: Numbering, d: int) -> Array:
    n = len(number.names)
    weights: dict[int, int] = {}
    for index, edge in enumerate(edges):
        place = f"edges[{index}]"
        u, v = sorted((number(edge[0], place), number(edge[1], place)))
        weight = edge[2] if len(edge) > 2 else 1
        weight = (weight if type(weight) is int else whole_number(weight, f"{place}: the weight")) % d
        if u == v and weight:
            raise InputError(f"{place}: a self-loop at {brief(edge[0])}; an edge must join two vertices")
        if weights.setdefault(u * n + v, weight) != weight:
            raise InputError(
                f"{place}: two weights for the edge {brief(edge[0])} - {brief(edge[1])}, "
                f"{weights[u * n + v]} and {weight} (mod {d})"
            )
    adjacency = np.zeros((n, n), element_dtype(d))
    rows, columns = np.divmod(np.fromiter(weights, np.int64), max(n, 1))
    adjacency[rows, columns] = adjacency[columns, rows] = list(weights.values())
    return adjacency


def edge_list(graph: OpenGraph, names: Sequence[Name]) -> list[tuple[Name, Name, int]]:
    rows, columns = np.triu(graph.adjacency).nonzero()
    triples = zip(rows.tolist(), columns.tolist(), graph.adjacency[rows, columns].tolist(), strict=True)
    return [(names[u], names[v], weight) for u, v, weight in triples]


def planes_of(graph: OpenGraph, library: str) -> dict[int, str]:
    """The plane of each measured vertex, for a library that knows only qubits."""
    if graph.d != 2:
        raise InputError(f"{library} needs d = 2, got d = {graph.d}")
    by_label = {label: plane for plane, label in PLANES.items()}
    labels = graph.labels.tolist()
    return {vertex: by_label[labels[vertex][0], labels[vertex][1]] for vertex in graph.non_outputs.tolist()}
