"""Checking a dense flow against the definition, with nothing of M, N or any finder.

One matrix product gives all the by-products. A kernel then looks for the first that breaks a condition. The terms are
those of `conditions.py`.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from fdgen.algebra import Array, read_only
from fdgen.algebra.dense import dag_layers, matmul, node_on_cycle
from fdgen.algebra.fields import as_elements
from fdgen.algebra.jit import each, flagged, i64, kernel_costing, routine, u32
from fdgen.errors import FlowError
from fdgen.model.conditions import (
    CORRECTION,
    FOCUS,
    NO_FAULT,
    ORDER,
    ORDER_MATRIX,
    Fault,
    check_inputs,
    checked_layer,
    cycle_error,
    fault_error,
    seen_labels,
)
from fdgen.model.flow import Flow, FlowLike, correction_of, held_order_matrix, vertex_layers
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


def check_dense(graph: OpenGraph, flow: FlowLike, *, focused: bool) -> None:
    """For a Flow, whose layers and NC are checked too, or a bare matrix, which must induce an order."""
    parts = by_products(graph, correction_of(graph, flow, copy=False))
    if isinstance(flow, Flow):
        layer = checked_layer(graph, flow.layer)
        check_by_products(graph, [parts], layer, order_matrix=checked_order_matrix(graph, flow), focused=focused)
    else:
        check_by_products(graph, [parts], induced_layers(graph, parts), order_matrix=None, focused=focused)


def check_ordered_correction(graph: OpenGraph, correction: Array, layer: Array) -> None:
    """`check_flow` for a reduced correction matrix that comes with layers, but with no NC."""
    parts = by_products(graph, correction_of(graph, correction))
    check_by_products(graph, [parts], checked_layer(graph, layer), order_matrix=None, focused=False)


def by_products(graph: OpenGraph, correction: Array) -> ByProducts:
    """C and GC on the measured vertices, from a reduced correction matrix."""
    field = field_of(graph)
    measured = graph.non_outputs
    with_input_rows = np.zeros((graph.n, correction.shape[1]), correction.dtype)
    with_input_rows[graph.non_inputs] = correction
    x_part = with_input_rows.take(measured, axis=0)
    z_part = matmul(field, held_adjacency(graph).take(measured, axis=0), with_input_rows)
    if graph.pauli:
        # On a Pauli vertex, (x, z) is seen as (0, λX z - λZ x).
        rows = pauli_mask(graph)[measured]
        labels = graph.labels[list(graph.pauli)]
        from_z_part = field.multiply(z_part[rows], labels[:, :1])
        from_x_part = field.multiply(x_part[rows], field.negate(labels[:, 1:]))
        z_part[rows] = field.add(from_z_part, from_x_part)
        x_part[rows] = 0
    return ByProducts(x_part, z_part)


def checked_order_matrix(graph: OpenGraph, flow: Flow) -> Array:
    matrix = as_elements(held_order_matrix(flow), field_of(graph), "the order matrix", copy=False)
    size = graph.n - len(graph.outputs)
    if matrix.shape != (size, size):
        raise FlowError("shape", None, f"NC must be {size} x {size}, got {matrix.shape}")
    return matrix


def induced_layers(graph: OpenGraph, parts: ByProducts) -> Array:
    """The latest layers that the by-products allow. Raises FlowError if they allow none."""
    relation = parts.relation()
    layers = dag_layers(relation)
    if (layers < 0).any():
        vertex = int(graph.non_outputs[node_on_cycle(relation, layers)])
        raise cycle_error(graph, vertex)
    return vertex_layers(graph, layers)


# Looking for the first fault


class _Evidence(NamedTuple):
    """All that the kernel looks at. Columns and `layer` go by the measured vertices, and rows by a run of them."""

    d: int
    first_row: int  # The place among the measured vertices at which that run starts.
    x_part: Array
    z_part: Array
    order_matrix: Array  # Without rows, if there is none to check.
    labels: Array
    layer: Array


def check_by_products(
    graph: OpenGraph, blocks: Iterable[ByProducts], layer: Array, *, order_matrix: Array | None, focused: bool
) -> None:
    """`blocks` are the by-products' rows from first to last, so that they need not all be in memory at once."""
    check_inputs(graph)
    measured = graph.non_outputs
    labels = seen_labels(graph).take(measured, axis=0)
    measured_layer = layer[measured].astype(np.int64)
    faults = []
    first_row = 0
    for parts in blocks:
        rows = slice(first_row, first_row + len(parts.x_part))
        claimed = parts.x_part[:0] if order_matrix is None else order_matrix[rows]
        evidence = _Evidence(
            d=graph.d,
            first_row=first_row,
            x_part=parts.x_part,
            z_part=parts.z_part,
            order_matrix=read_only(claimed),  # A writable one would need the kernel compiled once more.
            labels=labels[rows],
            layer=measured_layer,
        )
        condition, row, column = _first_fault(evidence, focused)
        if condition != NO_FAULT:
            fault = Fault(
                condition,
                corrected=int(measured[column]),
                touched=int(measured[first_row + row]),
                x_part=int(parts.x_part[row, column]),
                z_part=int(parts.z_part[row, column]),
            )
            faults.append(fault)
        first_row = rows.stop
    if faults:
        raise fault_error(graph, min(faults, key=lambda fault: fault.condition))


@kernel_costing(lambda evidence, focused: 2 * evidence.x_part.size + evidence.order_matrix.size)
def _first_fault(evidence: _Evidence, focused: bool) -> tuple[int, int, int]:
    """The lowest condition that is broken, or NO_FAULT; and the first row, and then column, that breaks it."""
    rows = len(evidence.labels)
    for row in range(rows):
        own_column = evidence.first_row + row
        has_own_x = evidence.x_part[row, own_column] == evidence.labels[row, 0]
        has_own_z = evidence.z_part[row, own_column] == evidence.labels[row, 1]
        if not (has_own_x and has_own_z):
            return CORRECTION, row, own_column

    lowest = NO_FAULT
    faulty_row = 0
    for row in range(rows):
        broken = _broken_conditions(evidence, row, len(evidence.layer))
        for condition in (ORDER, FOCUS, ORDER_MATRIX):
            is_required = focused or condition != FOCUS
            if is_required and _holds_bit(broken, condition) and condition < lowest:
                lowest = condition
                faulty_row = row
    if lowest == NO_FAULT:
        return NO_FAULT, 0, 0

    columns = 1
    while not _holds_bit(_broken_conditions(evidence, faulty_row, columns), lowest):
        columns += 1
    return lowest, faulty_row, columns - 1


@routine
def _broken_conditions(evidence: _Evidence, row: int, columns: int) -> int:
    """One bit for each condition that the first few entries of a row break."""
    x_parts = evidence.x_part[row]
    z_parts = evidence.z_part[row]
    layer = evidence.layer
    own_column = evidence.first_row + row
    label_x = evidence.labels[row, 0]
    label_z = evidence.labels[row, 1]
    unfocused_parts = z_parts if label_x == 0 else x_parts
    broken = u32(0)
    # Both loops have no branches and no early exit, so that the compiler can vectorise them.
    for column in each(columns):
        is_foreign = column != own_column
        is_touched = (x_parts[column] | z_parts[column]) != 0
        is_too_late = layer[column] <= layer[own_column]
        broken |= flagged(is_touched & is_too_late & is_foreign) << ORDER
        broken |= flagged((unfocused_parts[column] != 0) & is_foreign) << FOCUS
    if len(evidence.order_matrix) == 0:
        return i64(broken)

    d = evidence.d
    claimed = evidence.order_matrix[row]
    for column in each(columns):
        # λX z - λZ x - claimed must be a multiple of d. It is exact in float64, whose division vectorises.
        excess = float(label_x) * z_parts[column] + float(d - label_z) * x_parts[column] + (d - i64(claimed[column]))
        nearest_multiple = d * np.floor(excess * (1.0 / d) + 0.5)
        broken |= flagged(excess != nearest_multiple) << ORDER_MATRIX
    return i64(broken)


@routine
def _holds_bit(bits: int, place: int) -> bool:
    return (bits >> place) & 1 == 1
