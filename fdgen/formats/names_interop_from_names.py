"""Building a graph from vertices that have names, as graph files, diagrams and other libraries give them."""

from array import array
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from fdgen.algebra.compressed import Compressed, symmetric
from fdgen.algebra.fields import element_dtype
from fdgen.algebra.fields_fields_arguments import prime_dimension, whole_number
from fdgen.errors import InputError, brief
from fdgen.formats.names import Numbering
from fdgen.model.graph import Graph, SameGraph, SparseGraph
from fdgen.model.graph_graph_arguments import Name, checked_label, names_an_axis
from fdgen.model.graph_graph_storing import dense_if_it_fits
from fdgen.model.vertices_graph_readings import read_as
from fdgen.model.weights_graph_limits import check_sparse_size


def graph_from_names(
    d: object,
    *,
    vertices: Sequence[object],
    edges: Iterable[Sequence[object]],
    inputs: Iterable[object],
    outputs: Iterable[object],
    labels: Mapping[Name, object] | Mapping[str, object],
    pauli: Iterable[object] = (),
) -> Graph:
    """An OpenGraph, or above its limit a SparseGraph. Every argument comes from the user, and is checked here.

    An edge is two names and perhaps a weight. The labels of outputs are ignored, and None counts as no label.
    """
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


def read_named_as(graph: SameGraph, axes: Mapping[Name, tuple[int, int]], *, pauli: bool) -> SameGraph:
    """`read_as`, for axes that are given by the names of their vertices. The axes of outputs are ignored."""
    if not axes:
        return graph
    unmeasured = set(graph.outputs)
    axes_by_number = {}
    for vertex, name in enumerate(graph.names):
        if name in axes and vertex not in unmeasured:
            axes_by_number[vertex] = axes[name]
    return read_as(graph, axes_by_number, pauli=pauli)


def _label_of(name: Name, label: object, d: int) -> tuple[int, int]:
    """There may be millions of labels, so the usual form, a pair of ints, goes round the general check."""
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


def _weight_of(edge: Sequence[object], place: str) -> int:
    if len(edge) == 2:
        return 1
    weight = edge[2]
    if type(weight) is int:  # The usual form, which needs no check.
        return weight
    return whole_number(weight, f"{place}: the weight")
