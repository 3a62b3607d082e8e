"""A graph as compiled code takes it: a record of plain arrays."""

from typing import NamedTuple, TypeAlias

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import Compressed
from fdgen.model.graph import Graph, OpenGraph, field_of, held_adjacency, roles_of, weights_of
from fdgen.model.vertices import pauli_mask


class DenseGraph(NamedTuple):
    """A graph with its matrix G."""

    d: int
    inverses: Array  # Of each element of the field, with 0 for 0.
    adjacency: Array
    labels: Array
    roles: Array
    is_pauli: Array


# The fields of a `DenseGraph`, which a kernel puts together itself. On a small graph, passing a named tuple
# from Python would take a twentieth of a whole search.
DenseFields: TypeAlias = tuple[int, Array, Array, Array, Array, Array]


class ListedGraph(NamedTuple):
    """A graph with a list of neighbours for each vertex. It does not say which vertices are Pauli."""

    d: int
    inverses: Array  # Of each element of the field, with 0 for 0.
    neighbours: Compressed
    labels: Array
    roles: Array


def dense_fields(graph: OpenGraph) -> DenseFields:
    inverses = field_of(graph).inverses
    return (graph.d, inverses, held_adjacency(graph), graph.labels, roles_of(graph), pauli_mask(graph))


def listed_graph(graph: Graph) -> ListedGraph:
    inverses = field_of(graph).inverses
    return ListedGraph(graph.d, inverses, weights_of(graph).compressed(), graph.labels, roles_of(graph))
