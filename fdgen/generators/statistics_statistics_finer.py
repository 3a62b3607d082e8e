"""Further statistics, which the pairs of a core share, and those of sparse graphs with Pauli and Z-like vertices."""

from collections.abc import Hashable

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.dense import rank
from fdgen.model.graph import OpenGraph, field_of, held_adjacency
from fdgen.model.graph_graph_roles import INPUT, OUTPUT
from fdgen.model.vertices import Z_LIKE, kinds_of


def finer_statistics(graph: OpenGraph) -> Hashable:
    linked = held_adjacency(graph) != 0
    return _neighbourhoods(graph, linked), _unweighted_rank(graph, linked)


def _neighbourhoods(graph: OpenGraph, linked: Array) -> Hashable:
    """For each vertex, its colour and how many neighbours it has of each colour; in an order that no numbering changes.

    A colour says a vertex's kind, and which parts of its label are zero.
    """
    has_x_part, has_z_part = (graph.labels != 0).T
    colours = 4 * kinds_of(graph) + 2 * has_x_part + has_z_part
    has_colour = colours[:, None] == np.unique(colours)
    counts = linked.astype(np.int64) @ has_colour
    return tuple(sorted(map(bytes, np.column_stack([colours, counts]))))


def _unweighted_rank(graph: OpenGraph, linked: Array) -> int:
    """The rank of M's block without the Z-like vertices, if each weight were 1. Its singular values show that."""
    kinds = kinds_of(graph)
    is_row = (kinds & (OUTPUT | Z_LIKE)) == 0
    is_column = (kinds & (INPUT | Z_LIKE)) == 0
    field = field_of(graph)
    return rank(field, np.ascontiguousarray(linked[is_row][:, is_column], field.dtype))
