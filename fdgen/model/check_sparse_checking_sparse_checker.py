"""Checking a sparse flow against the definition, with nothing of any finder.

A by-product on a vertex that is measured later is always allowed, so only the others are worked out.
The memory is that of the graph and the flow.
"""

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix
from fdgen.algebra.jit import i64, kernel_costing, routine
from fdgen.model.check_sparse import (
    ON,
    X_PART,
    Z_PART,
    Corrections,
    corrections_of,
    cost_of_listing,
    list_by_products,
    new_workspace,
)
from fdgen.model.check_sparse_checking_sparse_order import some_layers
from fdgen.model.conditions_checking_conditions import (
    CORRECTION,
    FOCUS,
    NO_FAULT,
    ORDER,
    Fault,
    check_inputs,
    checked_layer,
    fault_error,
    seen_labels,
)
from fdgen.model.graph import Graph


def check_sparse(graph: Graph, correction: SparseMatrix, given_layer: ArrayLike | None, *, focused: bool) -> None:
    """For a matrix from `sparse_correction_of`. Without layers, the order that it induces must have no cycle."""
    if given_layer is None:
        layer = some_layers(graph, correction)
    else:
        layer = checked_layer(graph, given_layer).astype(np.int64)
    check_inputs(graph)
    # Focusing forbids by-products on later vertices too, so then every measured vertex matters alike.
    rank = np.sign(layer) if focused else layer
    corrections = corrections_of(graph, correction, rank)
    labels = np.array(seen_labels(graph), np.int64)
    fault = Fault(*map(int, _first_fault(corrections, layer, labels, bool(focused))))
    if fault.condition != NO_FAULT:
        raise fault_error(graph, fault)


@kernel_costing(cost_of_listing)
def _first_fault(corrections: Corrections, layer: Array, labels: Array, focused: bool) -> Fault:
    workspace = new_workspace(len(layer))
    first = Fault(i64(NO_FAULT), i64(0), i64(0), i64(0), i64(0))
    for vertex in range(len(layer)):
        if layer[vertex] == 0:
            continue
        own_x = i64(0)
        own_z = i64(0)
        count = list_by_products(corrections, workspace, vertex, corrections.rank[vertex])
        for by_product in workspace.by_products[:count]:
            other = i64(by_product[ON])
            x_part = i64(by_product[X_PART])
            z_part = i64(by_product[Z_PART])
            if other == vertex:
                own_x = x_part
                own_z = z_part
            elif layer[other] >= layer[vertex]:
                first = _lesser(first, Fault(i64(ORDER), vertex, other, x_part, z_part))
            elif focused and (x_part if labels[other, 0] else z_part):
                first = _lesser(first, Fault(i64(FOCUS), vertex, other, x_part, z_part))
        if own_x != labels[vertex, 0] or own_z != labels[vertex, 1]:
            return Fault(i64(CORRECTION), vertex, vertex, own_x, own_z)
    return first


@routine
def _lesser(first: Fault, second: Fault) -> Fault:
    """The same choice as the dense checker makes: by condition, then by touched vertex, then the first found."""
    if first.condition != second.condition:
        return first if first.condition < second.condition else second
    return first if first.touched <= second.touched else second
