"""Building a graph from vertices that have names. Every reader and converter ends here."""

import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from fdgen.algebra.compressed import symmetric
from fdgen.algebra.fields import element_dtype, prime_dimension, whole_number
from fdgen.algebra.jit import Array
from fdgen.errors import InputError, brief
from fdgen.model.arguments import AXES, MAX_VERTICES, PLANES, Name, check_sparse_size, checked_label, names_an_axis
from fdgen.model.graph import AnyGraph, Graph, SparseGraph, edges_of
from fdgen.model.readings import read_as


class Numbering:
    """Vertex numbers by name. 1 and "1" are one name, since the keys of a JSON object are strings."""

    def __init__(self, vertices: Sequence[Any]) -> None:
        check_sparse_size(len(vertices))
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
    pauli: Iterable[Any] = (),
) -> Any:
    """An OpenGraph, or above its limit a SparseGraph. An edge is two names and perhaps a weight."""
    d, number = prime_dimension(d), Numbering(vertices)
    input_numbers, output_numbers = number.all(inputs, "inputs"), number.all(outputs, "outputs")
    unmeasured, label_array = set(output_numbers), np.zeros((len(vertices), 2), np.int64)
    pauli_numbers = set(number.all(pauli, "pauli"))
    for name, label in labels.items():
        vertex = number(name, "labels")
        if vertex not in unmeasured and label is not None:
            label_array[vertex] = _label(label, d, name)
            if names_an_axis(label):
                pauli_numbers.add(vertex)
    names = None if number.names == list(range(len(vertices))) else number.names
    adjacency = symmetric(len(vertices), *_edge_arrays(edges, number, d))
    graph = SparseGraph(adjacency, input_numbers, output_numbers, label_array, d, names=names, pauli=pauli_numbers)
    return graph if graph.n > MAX_VERTICES else graph.to_dense()


def _label(label: Any, d: int, name: Any) -> tuple[int, int]:
    """The usual forms are told quickly, since there may be millions."""
    if type(label) in (list, tuple) and len(label) == 2 and type(label[0]) is type(label[1]) is int:
        return label[0] % d, label[1] % d
    return checked_label(label, d, f"labels: the label of {brief(name)}")


def read_named_as(graph: AnyGraph, axes: Mapping[Name, tuple[int, int]], pauli: bool) -> AnyGraph:
    """`read_as` with axes by name. Those of outputs are ignored."""
    unmeasured = set(graph.outputs)
    numbered = (
        {v: axes[name] for v, name in enumerate(graph.names) if name in axes and v not in unmeasured} if axes else {}
    )
    return read_as(graph, numbered, pauli)


def _edge_arrays(edges: Iterable[Sequence[Any]], number: Numbering, d: int) -> tuple[Array, Array, Array]:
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
    check_sparse_size(n, len(weights))
    rows, columns = np.divmod(np.fromiter(weights, np.int64), max(n, 1))
    return rows, columns, np.fromiter(weights.values(), element_dtype(d))


def edge_list(graph: Graph, names: Sequence[Name]) -> list[tuple[Name, Name, int]]:
    triples = zip(*(part.tolist() for part in edges_of(graph)), strict=True)
    return [(names[u], names[v], weight) for u, v, weight in triples]


def planes_of(graph: Graph, library: str) -> dict[int, str]:
    """The plane of each measured vertex, or the axis of a Pauli one, for a library that knows only qubits."""
    if graph.d != 2:
        raise InputError(f"{library} needs d = 2, got d = {graph.d}")
    planes, axes = ({label: word for word, label in table.items()} for table in (PLANES, AXES))
    labels, pauli = graph.labels.tolist(), set(graph.pauli)
    return {v: (axes if v in pauli else planes)[labels[v][0], labels[v][1]] for v in graph.non_outputs.tolist()}
