"""A Pauli measurement lies in a plane too, so a graph can be read either way."""

from types import MappingProxyType

import numpy as np

from fdgen.model.graph import Axes, Graph, SameGraph, altered
from fdgen.model.graph_graph_requirements import check_is_graph
from fdgen.model.graph_graph_storing import fits_densely
from fdgen.model.weights_graph_limits import check_pauli_size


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
    """An imported planar graph, in which the measurements of some vertices are along these axes.

    With `pauli` those become Pauli vertices. Without, the graph stays planar and has them as its `pauli_axes`,
    unless it is too large to be read in the other way.
    """
    if not axes:
        return graph
    if pauli:
        return _with_pauli_vertices(graph, axes)
    if fits_densely(graph):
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
