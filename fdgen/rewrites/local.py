"""Local scaling, local complementation and pivot: the rewrites that local Clifford gates perform.

A gate maps the by-products on a vertex just as it maps the vertex's label. NC holds the symplectic
products of the two, so NC and the layers stay as they are. The carried flow may be unfocused.
A Pauli vertex's label is conjugated by the same gate, so every shift stays as it is too.
"""

from typing import Any

import numpy as np

from fdgen.algebra.fields import whole_number
from fdgen.algebra.jit import Array
from fdgen.algebra.product import matmul
from fdgen.errors import InputError
from fdgen.model.arguments import checked_vertex
from fdgen.model.flow import Flow, checked_flow
from fdgen.model.graph import OpenGraph, altered, checked_graph, field_of
from fdgen.model.matrices import full_correction, reduced_correction


def local_scale(graph: OpenGraph, v: int, gamma: int) -> OpenGraph:
    """Multiply the edges at v by gamma ≠ 0. Its label (x, z) becomes (x / gamma, gamma z)."""
    v, gamma, field = checked_vertex(v, checked_graph(graph).n, "v"), _weight(graph, gamma), field_of(graph)
    if gamma == 0:
        raise InputError(f"local scaling needs a gamma that is not 0 mod {graph.d}")
    adjacency, labels = graph.adjacency.copy(), graph.labels.copy()
    adjacency[v] = adjacency[:, v] = field.multiply(adjacency[v], gamma)
    labels[v] = labels[v] * (pow(gamma, -1, graph.d), gamma) % graph.d
    return altered(graph, adjacency, labels)


def local_complement(graph: OpenGraph, v: int, gamma: int) -> OpenGraph:
    """Add gamma G[u, v] G[v, w] to each edge u w, about a vertex v that is not an input."""
    v, gamma, field = _non_input(graph, v, "v", "complement about"), _weight(graph, gamma), field_of(graph)
    change = field.multiply(field.multiply(graph.adjacency[v], gamma)[:, None], graph.adjacency[v])
    adjacency, labels = _with_change(graph, change)
    labels[v, 0] = (labels[v, 0] - gamma * labels[v, 1]) % graph.d
    return altered(graph, adjacency, labels)


def pivot(graph: OpenGraph, u: int, v: int) -> OpenGraph:
    """Pivot on the edge u v, neither end of which may be an input (the paper's Proposition 6.1)."""
    u, v = _non_input(graph, u, "u", "pivot on"), _non_input(graph, v, "v", "pivot on")
    field, weight = field_of(graph), int(graph.adjacency[u, v])
    if weight == 0:
        raise InputError(f"a pivot needs an edge, but {graph.names[u]!r} and {graph.names[v]!r} are not adjacent")
    inverse = pow(weight, -1, graph.d)
    half = field.multiply(field.multiply(graph.adjacency[u], graph.d - inverse)[:, None], graph.adjacency[v])
    adjacency, labels = _with_change(graph, field.add(half, half.T))
    for end, other in ((u, v), (v, u)):
        adjacency[end] = adjacency[:, end] = graph.adjacency[other]
        labels[end] = graph.labels[end, ::-1] * (inverse, -weight) % graph.d
    adjacency[[u, v], [u, v]] = 0
    adjacency[[u, v], [v, u]] = graph.d - weight
    return altered(graph, adjacency, labels)


def local_scale_flow(graph: OpenGraph, flow: Flow, v: int, gamma: int) -> Flow:
    """Carry a flow across `local_scale`."""
    scaled = local_scale(graph, v, gamma)
    return _carried(graph, flow, scaled, {int(v): (pow(int(gamma), -1, graph.d), 0)})


def local_complement_flow(graph: OpenGraph, flow: Flow, v: int, gamma: int) -> Flow:
    """Carry a flow across `local_complement`."""
    complemented = local_complement(graph, v, gamma)
    return _carried(graph, flow, complemented, {int(v): (1, -int(gamma) % graph.d)})


def pivot_flow(graph: OpenGraph, flow: Flow, u: int, v: int) -> Flow:
    """Carry a flow across `pivot`."""
    pivoted, ends = pivot(graph, u, v), (int(u), int(v))
    return _carried(graph, flow, pivoted, dict.fromkeys(ends, (0, pow(int(graph.adjacency[ends]), -1, graph.d))))


def _weight(graph: OpenGraph, gamma: Any) -> int:
    return whole_number(gamma, "gamma") % graph.d


def _non_input(graph: OpenGraph, vertex: Any, name: str, action: str) -> int:
    index = checked_vertex(vertex, checked_graph(graph).n, name)
    if index in graph.inputs:
        raise InputError(f"cannot {action} vertex {graph.names[index]!r}: it is an input")
    return index


def _with_change(graph: OpenGraph, change: Array) -> tuple[Array, Array]:
    """Add a symmetric matrix to G. What falls on the diagonal shears the labels instead."""
    adjacency, labels = field_of(graph).add(graph.adjacency, change), graph.labels.copy()
    np.fill_diagonal(adjacency, 0)
    labels[:, 1] = (labels[:, 1] - change.diagonal() * labels[:, 0]) % graph.d
    return adjacency, labels


def _carried(graph: OpenGraph, flow: Flow, rewritten: OpenGraph, mixes: dict[int, tuple[int, int]]) -> Flow:
    """For each vertex with a pair (a, b), its row of C becomes a C + b GC."""
    field, before = field_of(graph), full_correction(graph, checked_flow(flow))
    after = before.copy()
    for vertex, (a, b) in mixes.items():
        z_part = matmul(field, graph.adjacency[vertex : vertex + 1], before)[0]
        after[vertex] = field.add(field.multiply(before[vertex], a), field.multiply(z_part, b))
    return Flow(reduced_correction(rewritten, after), flow.order_matrix, flow.layer, rewritten)
