"""The conditions of flow, and the words in which both checkers report them."""

from typing import Any

import numpy as np

from fdgen.algebra.jit import Array
from fdgen.errors import FlowError
from fdgen.model.graph import OUTPUT, Graph, pauli_mask, roles_of, z_like_inputs

CORRECTION, ORDER, FOCUS, ORDER_MATRIX = range(4)


def seen_labels(graph: Graph) -> Array:
    """What each vertex's own correction must leave on it, with (0, 1) for a shift by 1 on a Pauli vertex."""
    return np.where(pauli_mask(graph)[:, None], (0, 1), graph.labels) if graph.pauli else graph.labels


def check_inputs(graph: Graph) -> None:
    for vertex in z_like_inputs(graph):
        raise FlowError("correction", vertex, f"input vertex {graph.names[vertex]!r} is Z-like")


def checked_layer(graph: Graph, given: Any) -> Array:
    layer = np.asarray(given)
    if layer.shape != (graph.n,) or (graph.n and layer.dtype.kind not in "iu"):
        raise FlowError("shape", None, f"layer must be {graph.n} integers, got {layer.dtype} of shape {layer.shape}")
    misplaced = np.sign(layer) != (roles_of(graph) < OUTPUT)
    if misplaced.any():
        vertex = int(misplaced.argmax())
        detail = f"vertex {graph.names[vertex]!r} is in layer {layer[vertex]}"
        raise FlowError("layer", vertex, f"{detail}, but outputs need 0 and all others at least 1")
    return layer


def cyclic(graph: Graph, vertex: int) -> FlowError:
    return FlowError("order", vertex, f"vertex {graph.names[vertex]!r} would have to be measured before itself")


def broken(graph: Graph, condition: int, vertex: int, other: int, left: tuple[int, int]) -> FlowError:
    """For the by-product `left` that the correction of `vertex` leaves on `other`."""
    source, target = (f"vertex {graph.names[v]!r}" for v in (vertex, other))
    label, is_pauli = tuple(graph.labels[other].tolist()), other in graph.pauli
    effect = f"the correction of {source} leaves {f'a shift by {left[1]}' if is_pauli else left} on"
    name, detail = {
        CORRECTION: ("correction", f"{effect} itself, but {'it must be 1' if is_pauli else f'its label is {label}'}"),
        ORDER: ("order", f"{effect} {target}, which is not measured later"),
        FOCUS: ("focusing", f"{effect} {target}, whose label is {label}"),
        ORDER_MATRIX: ("order matrix", f"NC is not N times C in the row of {target} and the column of {source}"),
    }[condition]
    return FlowError(name, vertex, detail)
