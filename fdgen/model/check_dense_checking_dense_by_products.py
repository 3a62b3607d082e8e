"""The by-products of a dense correction matrix, and the order that they induce."""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.dag import dag_layers, node_on_cycle
from fdgen.algebra.dense_dense_product import matmul
from fdgen.model.conditions_checking_conditions import cycle_error
from fdgen.model.flow_flow_building import vertex_layers
from fdgen.model.graph import OpenGraph, field_of, held_adjacency
from fdgen.model.vertices import pauli_mask


class ByProducts(NamedTuple):
    """Both parts have a row for each measured vertex. Entry [v, u] is what the correction of u leaves on v."""

    x_part: Array
    z_part: Array

    def relation(self) -> Array:
        """A matrix whose entry [v, u] is not zero where correcting u touches another vertex v."""
        touches: Array = self.x_part | self.z_part
        np.fill_diagonal(touches, 0)
        return touches


def by_products(graph: OpenGraph, correction: Array) -> ByProducts:
    """C and GC on the measured vertices, from a reduced correction matrix."""
    full = with_input_rows(graph, correction)
    measured = graph.non_outputs
    x_part = full.take(measured, axis=0)
    z_part = matmul(field_of(graph), held_adjacency(graph).take(measured, axis=0), full)
    return with_shifts(graph, ByProducts(x_part, z_part))


def with_input_rows(graph: OpenGraph, correction: Array) -> Array:
    """A reduced correction matrix, with rows of zeroes put in for the inputs."""
    full = np.zeros((graph.n, correction.shape[1]), correction.dtype)
    full[graph.non_inputs] = correction
    return full


def with_shifts(graph: OpenGraph, parts: ByProducts) -> ByProducts:
    """Turn each by-product (x, z) on a Pauli vertex into (0, λX z - λZ x), in place."""
    if not graph.pauli:
        return parts
    field = field_of(graph)
    rows = pauli_mask(graph)[graph.non_outputs]
    labels = graph.labels[list(graph.pauli)]
    from_z_part = field.multiply(parts.z_part[rows], labels[:, :1])
    from_x_part = field.multiply(parts.x_part[rows], field.negate(labels[:, 1:]))
    parts.z_part[rows] = field.add(from_z_part, from_x_part)
    parts.x_part[rows] = 0
    return parts


def induced_layers(graph: OpenGraph, parts: ByProducts) -> Array:
    """The latest layers that the by-products allow. Raises FlowError if they allow none."""
    relation = parts.relation()
    layers = dag_layers(relation)
    if (layers < 0).any():
        vertex = int(graph.non_outputs[node_on_cycle(relation, layers)])
        raise cycle_error(graph, vertex)
    return vertex_layers(graph, layers)
