"""The kinds of vertex: X-like or Z-like, planar or Pauli."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.model.graph import Graph, field_of, roles_of
from fdgen.model.graph_graph_roles import INTERNAL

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
    """The vertices that take part in their own correction: planar with λX ≠ 0, or Pauli with λX = 0."""
    has_x_part = graph.labels[:, 0] != 0
    mask: Array = has_x_part ^ pauli_mask(graph)
    return mask


def has_z_like_vertex(graph: Graph) -> bool:
    if graph.pauli:
        return bool(z_like_mask(graph).any())
    return bool(np.count_nonzero(graph.labels[:, 0]))  # The same, in less time on a small graph.


def kinds_of(graph: Graph) -> Array:
    """For each vertex, its role; or Z_LIKE, for an internal vertex that is. A Pauli vertex has the bit PAULI too."""
    kinds = roles_of(graph).copy()
    kinds[(kinds == INTERNAL) & z_like_mask(graph)] = Z_LIKE
    kinds[pauli_mask(graph)] |= PAULI
    return kinds


def first_z_like_input(graph: Graph) -> int | None:
    """The paper's definition excludes a Z-like input. Here it means that there is no flow."""
    for vertex in graph.inputs:
        has_x_part = bool(graph.labels[vertex, 0])
        is_pauli = vertex in graph.pauli
        if has_x_part != is_pauli:
            return vertex
    return None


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
