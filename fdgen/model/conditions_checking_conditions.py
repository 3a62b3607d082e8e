"""The conditions of flow, and the words in which both checkers report them.

Everything is read from the by-products that the correction of each measured vertex leaves on each other one:
C gives their X parts, and GC their Z parts.

All that a by-product does to a Pauli vertex is to shift its outcome, by λX z - λZ x. So the checkers count that
vertex as one with the label (0, 1), on which the by-product is (0, shift).
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.errors import FlowError
from fdgen.model.graph import Graph, roles_of
from fdgen.model.graph_graph_roles import OUTPUT
from fdgen.model.vertices import first_z_like_input, pauli_mask

# The conditions, as kernels name them. Where a flow breaks several, the lowest is reported.
CORRECTION = 0  # A vertex's correction leaves that vertex's label on it.
ORDER = 1  # It leaves nothing on another vertex, unless that is measured later.
FOCUS = 2  # It leaves no Z part on an X-like vertex, and no X part on a Z-like one.
ORDER_MATRIX = 3  # The flow's NC is N times C.
NO_FAULT = 99  # Above every condition.


class Fault(NamedTuple):
    """The correction of one vertex leaves this by-product on another, and so breaks a condition."""

    condition: int
    corrected: int
    touched: int
    x_part: int
    z_part: int


def seen_labels(graph: Graph) -> Array:
    """What each vertex's own correction must leave on it, with (0, 1) for a shift by 1 on a Pauli vertex."""
    if not graph.pauli:
        return graph.labels
    return np.where(pauli_mask(graph)[:, None], (0, 1), graph.labels)


def check_inputs(graph: Graph) -> None:
    vertex = first_z_like_input(graph)
    if vertex is not None:
        raise FlowError("correction", vertex, f"input vertex {graph.names[vertex]!r} is Z-like")


def checked_layer(graph: Graph, given: ArrayLike) -> Array:
    """Layers from 0 to n, in the given order. Larger ones are renumbered, so that any kernel can hold them."""
    layer = np.asarray(given)
    is_whole = layer.dtype.kind in "iu" or graph.n == 0  # An empty list becomes an array of floats.
    if layer.shape != (graph.n,) or not is_whole:
        raise FlowError("shape", None, f"layer must be {graph.n} integers, got {layer.dtype} of shape {layer.shape}")
    is_measured = roles_of(graph) < OUTPUT
    is_misplaced = np.sign(layer) != is_measured
    if np.count_nonzero(is_misplaced):
        vertex = int(is_misplaced.argmax())
        detail = f"vertex {graph.names[vertex]!r} is in layer {layer[vertex]}"
        raise FlowError("layer", vertex, f"{detail}, but outputs need 0 and all others at least 1")
    if layer.max(initial=0) > graph.n:
        _, layers_below = np.unique(layer, return_inverse=True)
        lowest_layer = 0 if graph.outputs else 1  # Only outputs may be in layer 0.
        return lowest_layer + layers_below
    return layer


def cycle_error(graph: Graph, vertex: int) -> FlowError:
    return FlowError("order", vertex, f"vertex {graph.names[vertex]!r} would have to be measured before itself")


def fault_error(graph: Graph, fault: Fault) -> FlowError:
    corrected = f"vertex {graph.names[fault.corrected]!r}"
    touched = f"vertex {graph.names[fault.touched]!r}"
    if fault.condition == ORDER_MATRIX:
        detail = f"NC is not N times C in the row of {touched} and the column of {corrected}"
        return FlowError("order matrix", fault.corrected, detail)

    label = tuple(graph.labels[fault.touched].tolist())
    if fault.touched in graph.pauli:
        effect = f"the correction of {corrected} leaves a shift by {fault.z_part}"
        requirement = "it must be 1"
    else:
        effect = f"the correction of {corrected} leaves {(fault.x_part, fault.z_part)}"
        requirement = f"its label is {label}"
    if fault.condition == CORRECTION:
        return FlowError("correction", fault.corrected, f"{effect} on itself, but {requirement}")
    if fault.condition == ORDER:
        return FlowError("order", fault.corrected, f"{effect} on {touched}, which is not measured later")
    return FlowError("focusing", fault.corrected, f"{effect} on {touched}, whose label is {label}")
