"""Sets of vertices as bits, and a graph that is made of such sets.

A set is an array of 64-bit words. Vertex v is bit v % 64 of word v // 64.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.jit import allocator, i64, routine, u64
from fdgen.generators.statistics_statistics_names import (
    GROUP_COUNT,
    INPUTS,
    OUTPUTS,
    PAULI_VERTICES,
    X_LIKE_VERTICES,
    Z_LIKE_VERTICES,
)
from fdgen.model.graph_graph_roles import INPUT, INTERNAL, OUTPUT
from fdgen.model.vertices import PAULI, Z_LIKE


class SetGraph(NamedTuple):
    """A graph without its weights."""

    kinds: Array  # As `kinds_of` gives them.
    neighbours: Array  # A set for each vertex.
    groups: Array  # A set for each of the GROUPS.
    everyone: Array
    rows_of_m: Array  # The set of the non-outputs, without the group of Z-like vertices.
    columns_of_m: Array  # The set of the non-inputs, without that group.


@allocator
def set_graph(adjacency: Array, kinds: Array) -> SetGraph:
    n = len(kinds)
    words = n // 64 + 1
    neighbours = np.zeros((n, words), np.uint64)
    groups = np.zeros((GROUP_COUNT, words), np.uint64)
    everyone = np.zeros(words, np.uint64)
    rows_of_m = np.zeros(words, np.uint64)
    columns_of_m = np.zeros(words, np.uint64)
    graph = SetGraph(kinds, neighbours, groups, everyone, rows_of_m, columns_of_m)
    for vertex in range(n):
        _enter_vertex(graph, adjacency, vertex)
    return graph


@routine
def _enter_vertex(graph: SetGraph, adjacency: Array, vertex: int) -> None:
    """Fill the vertex's set of neighbours, and put the vertex into the sets that its kind belongs to."""
    neighbours = graph.neighbours[vertex]
    for other in range(len(adjacency)):
        if adjacency[vertex, other]:
            _toggle(neighbours, other)

    kind = graph.kinds[vertex]
    if kind & INPUT:
        _toggle(graph.groups[INPUTS], vertex)
    if kind & OUTPUT:
        _toggle(graph.groups[OUTPUTS], vertex)
    if kind & Z_LIKE:
        _toggle(graph.groups[Z_LIKE_VERTICES], vertex)
    if kind & PAULI:
        _toggle(graph.groups[PAULI_VERTICES], vertex)
    if kind == INTERNAL:
        _toggle(graph.groups[X_LIKE_VERTICES], vertex)

    _toggle(graph.everyone, vertex)
    if not kind & (OUTPUT | Z_LIKE):
        _toggle(graph.rows_of_m, vertex)
    if not kind & (INPUT | Z_LIKE):
        _toggle(graph.columns_of_m, vertex)


@routine
def toggle_edge(graph: SetGraph, u: int, v: int) -> None:
    """Add the edge if it is missing, and remove it if it is there."""
    _toggle(graph.neighbours[u], v)
    _toggle(graph.neighbours[v], u)


@routine
def _toggle(vertices: Array, vertex: int) -> None:
    vertices[vertex // 64] ^= u64(1) << u64(vertex % 64)


@routine
def contains(vertices: Array, vertex: int) -> bool:
    return bool((vertices[vertex // 64] >> u64(vertex % 64)) & u64(1))


@routine
def clear(vertices: Array) -> None:
    for word in range(len(vertices)):
        vertices[word] = 0


@routine
def add_all(vertices: Array, added: Array) -> None:
    for word in range(len(vertices)):
        vertices[word] |= added[word]


@routine
def size_of(vertices: Array) -> int:
    return count_common(vertices, vertices)


@routine
def count_common(first: Array, second: Array) -> int:
    """The number of vertices that are in both sets."""
    total = i64(0)
    for word in range(len(first)):
        total += _count_bits(first[word] & second[word])
    return total


@routine
def hash_common(first: Array, second: Array) -> int:
    """A word that stands for the vertices in both sets. Two different sets all but never get the same one."""
    key = u64(0)
    for word in range(len(first)):
        key = key * u64(0x9E3779B97F4A7C15) + (first[word] & second[word])
    return key


@routine
def _count_bits(bits: int) -> int:
    """The bits are added up within fields of 2, then 4, then 8 bits. The product adds all bytes into the top one."""
    twos = bits - ((bits >> u64(1)) & u64(0x5555555555555555))
    fours = (twos & u64(0x3333333333333333)) + ((twos >> u64(2)) & u64(0x3333333333333333))
    eights = (fours + (fours >> u64(4))) & u64(0x0F0F0F0F0F0F0F0F)
    return i64((eights * u64(0x0101010101010101)) >> u64(56))
