"""The two ways in which grown wires get Pauli vertices. docs/pauli-flow.md says why both keep the flow."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.fields import finite_field
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.algebra.streams import Stream, below, integers, nonzero, permutation
from fdgen.generators.wires_wires_grown import EDGE_FIELDS, FIRST_END, SECOND_END, WEIGHT, Grown


class _RoomyGraph(NamedTuple):
    """A graph whose table of edges has spare rows after the `n_edges` that it starts with."""

    d: int
    inverses: Array  # Of each element of the field.
    labels: Array
    edges: Array
    n_edges: int


def turn_pauli(grown: Grown, stream: Stream, *, d: int, candidates: Array, count: int) -> Array:
    """Give `count` of the candidates, in place, a Pauli label that lies in their plane. Returns those vertices."""
    vertices = candidates[permutation(stream, len(candidates))[:count]]
    grown.labels[vertices] = pauli_labels_in_plane(grown.labels[vertices], free_parts=integers(stream, d, count))
    return vertices


def pauli_labels_in_plane(planar_labels: Array, *, free_parts: Array) -> Array:
    """A Z-like label (x, z) becomes (0, x), which is Z. An X-like one (0, z) becomes (z, r), for its free part r."""
    label_x, label_z = planar_labels.T
    is_z_like = label_x != 0
    new_x = np.where(is_z_like, 0, label_z)
    new_z = np.where(is_z_like, label_x, free_parts)
    return np.column_stack([new_x, new_z])


def insert_on_edges(grown: Grown, stream: Stream, *, d: int, vertices: Array, may_stay_z: bool) -> Grown:
    """The graph with each of these vertices, which have no edges yet, put on an edge as a Pauli vertex.

    Each comes as Z, joined to both ends of a uniform edge. Complementing about it then cancels that edge.
    With `may_stay_z`, half of them skip the complementation. The labels are changed in place.
    """
    spare_rows = np.zeros((2 * len(vertices), EDGE_FIELDS), np.int32)
    edges = np.vstack([grown.edges, spare_rows])
    graph = _RoomyGraph(d, finite_field(d).inverses, labels=grown.labels, edges=edges, n_edges=len(grown.edges))
    n_edges = _insert_on_edges(stream, graph, vertices, may_stay_z)
    return grown._replace(edges=edges[:n_edges])


def _pauli_cost(stream: Stream, graph: _RoomyGraph, vertices: Array, may_stay_z: bool) -> float:
    return graph.inverses.size + graph.labels.size + graph.edges.size + vertices.size


@kernel_costing(_pauli_cost)
def _insert_on_edges(stream: Stream, graph: _RoomyGraph, vertices: Array, may_stay_z: bool) -> int:
    """Returns the number of edges in the end."""
    d, inverses, labels, edges, n_edges = graph
    for vertex in vertices:
        labels[vertex, 1] = nonzero(stream, d)
        if n_edges == 0:
            continue
        edge = below(stream, n_edges)
        u = i64(edges[edge, FIRST_END])
        v = i64(edges[edge, SECOND_END])
        weight_to_u = nonzero(stream, d)
        weight_to_v = nonzero(stream, d)
        stays_z = may_stay_z and below(stream, i64(2)) == 1
        if stays_z:
            _set_edge(edges, n_edges, u, vertex, weight_to_u)
            n_edges += 1
        else:
            # Complementing by γ adds γ times both new weights to the old edge. This γ cancels it, which frees its row.
            gamma = (d - i64(edges[edge, WEIGHT])) * inverses[weight_to_u * weight_to_v % d] % d
            _set_edge(edges, edge, u, vertex, weight_to_u)
            labels[vertex, 0] = -gamma * labels[vertex, 1] % d
            labels[u, 1] = (labels[u, 1] - gamma * weight_to_u * weight_to_u % d * labels[u, 0]) % d
            labels[v, 1] = (labels[v, 1] - gamma * weight_to_v * weight_to_v % d * labels[v, 0]) % d
        _set_edge(edges, n_edges, v, vertex, weight_to_v)
        n_edges += 1
    return n_edges


@routine
def _set_edge(edges: Array, edge: int, first_end: int, second_end: int, weight: int) -> None:
    edges[edge, FIRST_END] = first_end
    edges[edge, SECOND_END] = second_end
    edges[edge, WEIGHT] = weight
