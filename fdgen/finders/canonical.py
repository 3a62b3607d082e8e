"""The one flow that `auto` returns, and that datasets store, where a graph has several.

With |I| < |O|, a focused vector (one in ker M) may be added to any correction. Sort the non-inputs by layer and
then by number. Pauli vertices sort before all others, since touching one orders nothing. Each non-zero focused
vector has a *last vertex* among those that it touches, and |O| - |I| vertices are last for some vector.

The canonical flow is the only focused flow in which no other vertex's correction touches any of the last vertices.
Its layers are the maximally delayed ones.
"""

from typing import NamedTuple

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.dense import null_space, row_reduce
from fdgen.algebra.dense_dense_product import matmul
from fdgen.model.flow import Flow, held_correction, held_order_matrix
from fdgen.model.graph import OpenGraph, field_of
from fdgen.model.matrices_flow_demands import demand_matrices
from fdgen.model.vertices import internal_places, pauli_mask


class _ReducedKernel(NamedTuple):
    """A basis of ker M in which each vector touches its own last vertex by 1, and no other vector's."""

    last_vertices: Array  # By their places among the non-inputs.
    vectors_above_images: Array  # A column for each vector, which holds the vector and then its image under N.


def canonical(graph: OpenGraph, flow: Flow) -> Flow:
    """The canonical flow, from any focused flow with maximally delayed layers."""
    field = field_of(graph)
    kernel = _reduced_kernel(graph, flow.layer)
    # From each correction subtract each basis vector, as often as the correction touches that vector's last vertex.
    excess = _touches(graph, vectors=held_correction(flow), images=held_order_matrix(flow))[kernel.last_vertices]
    change = matmul(field, kernel.vectors_above_images, field.negate(excess))
    non_input_count = len(held_correction(flow))
    correction = field.add(held_correction(flow), change[:non_input_count])
    order_matrix = field.add(held_order_matrix(flow), change[non_input_count:])
    return Flow(correction, order_matrix, flow.layer, graph, maximally_delayed=True)


def _reduced_kernel(graph: OpenGraph, layer: Array) -> _ReducedKernel:
    field = field_of(graph)
    demands = demand_matrices(graph)
    vectors = null_space(field, demands.flow_demand)
    images = matmul(field, demands.order_demand, vectors)
    non_input_count = len(vectors)

    # Each vector becomes a row that starts with its touches, from the last vertex to the first. So the pivots of an
    # elimination are the last vertices. The vector and its image come after the touches, and are carried along.
    last_to_first = _sorted_non_inputs(graph, layer)[::-1]
    touches = _touches(graph, vectors=vectors, images=images)[last_to_first]
    system = np.vstack([touches, vectors, images]).T
    echelon = row_reduce(field, system, pivot_columns=non_input_count)
    return _ReducedKernel(
        last_vertices=last_to_first[echelon.pivots],
        vectors_above_images=echelon.matrix[:, non_input_count:].T,
    )


def _sorted_non_inputs(graph: OpenGraph, layer: Array) -> Array:
    """Their places among the non-inputs: the Pauli vertices first, then the others by layer, and equals by number."""
    sort_keys = np.where(pauli_mask(graph), -1, layer)
    return np.argsort(sort_keys[graph.non_inputs], kind="stable")


def _touches(graph: OpenGraph, *, vectors: Array, images: Array) -> Array:
    """How much each column of `vectors` touches each non-input, given the columns' images under N.

    On a measured planar vertex that is the entry of the image. On any other it is the entry of the vector itself.
    """
    internal = internal_places(graph)
    is_planar = ~pauli_mask(graph)[internal.vertices]
    touches = vectors.copy()
    touches[internal.among_correctors[is_planar]] = images[internal.among_measured[is_planar]]
    return touches
