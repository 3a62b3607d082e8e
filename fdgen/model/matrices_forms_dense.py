"""The matrices and flows of an `OpenGraph`: numpy's arrays, and `Flow`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.dense_dense_product import matmul
from fdgen.algebra.fields_fields_arguments import as_elements
from fdgen.model.flow import AnyFlow, Entries, Flow, check_is_flow, held_order_matrix
from fdgen.model.flow_flow_given import FlowLike, correction_of, from_full_correction
from fdgen.model.graph import Graph, OpenGraph, field_of, weights_of
from fdgen.model.matrices_flow_demands import demand_matrices
from fdgen.model.matrices_forms_base import Form, RowMix, Scales


class DenseForm(Form):
    def __init__(self, graph: OpenGraph) -> None:
        self._graph = graph
        self._field = field_of(graph)

    def flow_demand_matrix(self) -> Array:
        return demand_matrices(self._graph).flow_demand

    def order_demand_matrix(self) -> Array:
        return demand_matrices(self._graph).order_demand

    def full_correction(self, flow: FlowLike) -> Array:
        graph = self._graph
        reduced = correction_of(graph, flow)
        full = np.zeros((graph.n, graph.n), reduced.dtype)
        full[np.ix_(graph.non_inputs, graph.non_outputs)] = reduced
        return full

    def reduced_correction(self, flow: FlowLike) -> Array:
        return correction_of(self._graph, flow)

    def given_correction(self, entries: Entries) -> Array:
        full = np.zeros((self._graph.n, self._graph.n), self._field.dtype)
        full[entries.correctors, entries.corrected] = entries.weights
        return from_full_correction(self._graph, full)

    def converted(self, flow: AnyFlow) -> Flow:
        check_is_flow(flow)
        if isinstance(flow, Flow):
            return flow
        correction = correction_of(self._graph, flow)
        order_matrix = matmul(self._field, self.order_demand_matrix(), correction)
        return Flow(correction, order_matrix, flow.layer, self._graph, maximally_delayed=flow.maximally_delayed)

    def mixed(self, flow: AnyFlow, mixes: Sequence[RowMix], *, rewritten: Graph) -> Flow:
        field = self._field
        flow = self.converted(flow)
        before = self.full_correction(flow)
        after = before.copy()
        for mix in mixes:
            x_part = before[mix.vertex]
            z_part = matmul(field, weights_of(self._graph).row(mix.vertex)[None, :], before)[0]
            after[mix.vertex] = field.add(field.multiply(x_part, mix.of_x_part), field.multiply(z_part, mix.of_z_part))
        correction = from_full_correction(rewritten, after)
        return replace(flow, correction=correction, order_matrix=held_order_matrix(flow), graph=rewritten.to_dense())

    def rescaled(self, flow: AnyFlow, scales: Scales, *, rewritten: Graph) -> Flow:
        field = self._field
        flow = self.converted(flow)
        measured = self._graph.non_outputs
        column_scales = scales.of_corrections[measured]
        correction = field.multiply(correction_of(self._graph, flow), column_scales)
        # A row of N grows with its vertex's label.
        order_matrix = as_elements(held_order_matrix(flow), field, "the order matrix", copy=False)
        order_matrix = field.multiply(order_matrix, column_scales)
        order_matrix = field.multiply(order_matrix, scales.of_labels[measured, None])
        return replace(flow, correction=correction, order_matrix=order_matrix, graph=rewritten.to_dense())
