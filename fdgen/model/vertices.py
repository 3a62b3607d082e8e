"""A graph, vertex by vertex: what kind of vertex each is, and the arrays in which kernels are told so.

A measured vertex is *planar*, or else *Pauli*: measured in the eigenbasis of its label. It is *Z-like* if it takes part
in its own correction, and *X-like* if not. A Pauli measurement lies in a plane too, so a graph that has some can be
*read* in either way.
"""

from types import MappingProxyType
from typing import NamedTuple, TypeAlias

import numpy as np

from fdgen.algebra import Array
from fdgen.algebra.compressed import Compressed
from fdgen.model.graph import (
    INTERNAL,
    Axes,
    Graph,
    OpenGraph,
    SameGraph,
    altered,
    check_is_graph,
    field_of,
    fits_densely,
    held_adjacency,
    roles_of,
    weights_of,
)
from fdgen.model.weights import check_pauli_size

# The bits of `kinds_of` that are not roles.
Z_LIKE = 4
PAULI = 8


class InternalPlaces(NamedTuple):
    """The vertices that are neither inputs nor outputs, and so have both a row and a column in C."""

    vertices: Array
    among_measured: Array  # Their columns of C, and their rows and columns of NC.
    among_correctors: Array  # Their rows of C.


def pauli_mask(graph: Graph) -> Array:
    """For each vertex, whether it is a Pauli vertex."""
    mask = np.zeros(graph.n, bool)
    if graph.pauli:
        mask[list(graph.pauli)] = True
    return mask


def z_like_mask(graph: Graph) -> Array:
    """For each vertex, whether it is Z-like: planar with λX ≠ 0, or Pauli with λX = 0."""
    has_x_part = graph.labels[:, 0] != 0
    mask: Array = has_x_part ^ pauli_mask(graph)
    return mask


def has_z_like_vertex(graph: Graph) -> bool:
    if graph.pauli:
        return bool(z_like_mask(graph).any())
    return bool(np.count_nonzero(graph.labels[:, 0]))  # The same, in less time on a small graph.


def first_z_like_input(graph: Graph) -> int | None:
    """The paper's definition excludes a Z-like input. Here it means that there is no flow."""
    for vertex in graph.inputs:
        has_x_part = bool(graph.labels[vertex, 0])
        is_pauli = vertex in graph.pauli
        if has_x_part != is_pauli:
            return vertex
    return None


def kinds_of(graph: Graph) -> Array:
    """For each vertex, its role; or Z_LIKE, for an internal vertex that is. A Pauli vertex has the bit PAULI too."""
    kinds = roles_of(graph).copy()
    kinds[(kinds == INTERNAL) & z_like_mask(graph)] = Z_LIKE
    kinds[pauli_mask(graph)] |= PAULI
    return kinds


def internal_places(graph: Graph) -> InternalPlaces:
    internal = np.flatnonzero(roles_of(graph) == INTERNAL)
    return InternalPlaces(
        vertices=internal,
        among_measured=np.searchsorted(graph.non_outputs, internal),
        among_correctors=np.searchsorted(graph.non_inputs, internal),
    )


def x_like_scales(graph: Graph) -> Array:
    """For each non-output of a planar graph, 1 / λZ if it is X-like, and 0 if not."""
    label_x, label_z = graph.labels[graph.non_outputs].T
    return field_of(graph).invert(np.where(label_x == 0, label_z, 0))


# Reading a measurement as planar or as Pauli


def planar_reading(graph: SameGraph) -> SameGraph:
    """The graph with each Pauli vertex as a planar one: (0, 1) if its λX ≠ 0, and else (1, 0).

    For qubits, X and Y become XY, and Z becomes YZ. If this graph has flow, then so has the given one.

    Parameters
    ----------
    graph : Graph
        Any graph.

    Returns
    -------
    Graph
        A graph with no Pauli vertices, stored as the given one is. A planar graph is returned itself.

    Raises
    ------
    InputError
        If `graph` is no graph.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 1], [1, 0]], inputs=[0], outputs=[1], labels={0: "Y"}, d=2)
    >>> planar = fdgen.planar_reading(wire)
    >>> planar.pauli, planar.labels[0].tolist()
    ((), [0, 1])
    """
    check_is_graph(graph)
    if not graph.pauli:
        return graph
    pauli = list(graph.pauli)
    labels = graph.labels.copy()
    has_x_part = labels[pauli, 0] != 0
    labels[pauli] = np.where(has_x_part[:, None], (0, 1), (1, 0))
    return altered(graph, labels=labels, pauli=())


def read_as(graph: SameGraph, axes: Axes, *, pauli: bool) -> SameGraph:
    """An imported planar graph, with its measurements along these axes as Pauli vertices or as `pauli_axes`."""
    if not axes:
        return graph
    if pauli:
        return _with_pauli_vertices(graph, axes)
    if fits_densely(graph):  # A larger graph has no Pauli reading.
        return altered(graph, pauli_axes=MappingProxyType(axes))
    return graph


def pauli_reading(graph: Graph) -> Graph | None:
    """The graph that importing with `pauli=True` would have given, or None if that is no other graph."""
    if not graph.pauli_axes:
        return None
    return _with_pauli_vertices(graph, graph.pauli_axes)


def _with_pauli_vertices(graph: SameGraph, axes: Axes) -> SameGraph:
    check_pauli_size(graph.n)
    labels = graph.labels.copy()
    labels[list(axes)] = list(axes.values())
    return altered(graph, labels=labels, pauli=sorted(axes))


# The vertices as a kernel takes them: in a record of plain arrays


class DenseGraph(NamedTuple):
    """A graph with its whole matrix G."""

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
