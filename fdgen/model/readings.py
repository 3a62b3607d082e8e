"""A Pauli measurement lies in a plane too, so a graph can be read either way."""

from collections.abc import Mapping

import numpy as np

from fdgen.model.arguments import MAX_VERTICES, check_pauli_size
from fdgen.model.graph import AnyGraph, Graph, altered, any_graph


def planar_reading(graph: AnyGraph) -> AnyGraph:
    """The graph with each Pauli vertex as a planar one: (0, 1) if its λX ≠ 0, and else (1, 0).

    For qubits, X and Y become XY, and Z becomes YZ. If this graph has flow, then so has the given one.
    """
    if not any_graph(graph).pauli:
        return graph
    labels, pauli = graph.labels.copy(), list(graph.pauli)
    labels[pauli] = np.where(labels[pauli, :1] != 0, (0, 1), (1, 0))
    return altered(graph, None, labels, ())


def read_as(graph: AnyGraph, axes: Mapping[int, tuple[int, int]], pauli: bool) -> AnyGraph:
    """For a new planar graph, in which the measurements of some vertices are along these axes.

    Without `pauli` it stays planar, and only remembers them, for the reason that it has no flow.
    """
    if axes and pauli:
        check_pauli_size(graph.n)
        labels = graph.labels.copy()
        labels[list(axes)] = list(axes.values())
        return altered(graph, None, labels, sorted(axes))
    if axes and graph.n <= MAX_VERTICES:
        object.__setattr__(graph, "_pauli_reading", axes)
    return graph


def forgone_reading(graph: Graph) -> Graph | None:
    """The graph that `read_as` would have given with `pauli`, if that is another."""
    return read_as(graph, graph._pauli_reading, pauli=True) if graph._pauli_reading else None
