"""The matrices and flows of a `SparseGraph`: scipy's arrays, and `SparseFlow`."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix, reduced_mod
from fdgen.algebra.matrices import submatrix
from fdgen.model.flow import AnyFlow, Entries, SparseFlow, check_is_flow, held_correction
from fdgen.model.flow_flow_building import sparse_correction
from fdgen.model.flow_flow_given import FlowLike, sparse_correction_of
from fdgen.model.graph import Graph, SparseGraph, field_of, held_adjacency
from fdgen.model.matrices_forms_base import Form, RowMix, Scales
from fdgen.model.vertices import pauli_mask


class SparseForm(Form):
    def __init__(self, graph: SparseGraph) -> None:
        self._graph = graph
        self._field = field_of(graph)

    def flow_demand_matrix(self) -> SparseMatrix:
        label_x, label_z = self._graph.labels.T
        is_pauli = pauli_mask(self._graph)
        x_like_scales = np.where(label_x == 0, self._field.invert(label_z), 0)
        z_like_scales = self._field.invert(label_x)
        rows = self._combined_rows(
            of_adjacency=np.where(is_pauli, label_x, x_like_scales),
            of_identity=np.where(is_pauli, -label_z, z_like_scales),
        )
        return submatrix(rows, self._graph.non_outputs, self._graph.non_inputs)

    def order_demand_matrix(self) -> SparseMatrix:
        label_x, label_z = self._graph.labels.T
        is_pauli = pauli_mask(self._graph)
        rows = self._combined_rows(
            of_adjacency=np.where(is_pauli, 0, label_x),
            of_identity=np.where(is_pauli, 0, -label_z),
        )
        return submatrix(rows, self._graph.non_outputs, self._graph.non_inputs)

    def full_correction(self, flow: FlowLike) -> SparseMatrix:
        return sparse_correction_of(self._graph, flow)

    def reduced_correction(self, flow: FlowLike) -> SparseMatrix:
        return submatrix(self.full_correction(flow), self._graph.non_inputs, self._graph.non_outputs)

    def given_correction(self, entries: Entries) -> SparseMatrix:
        return sparse_correction(self._graph, entries)

    def converted(self, flow: AnyFlow) -> SparseFlow:
        check_is_flow(flow)
        correction = self.full_correction(flow)
        return SparseFlow(correction, flow.layer, self._graph, maximally_delayed=flow.maximally_delayed)

    def mixed(self, flow: AnyFlow, mixes: Sequence[RowMix], *, rewritten: Graph) -> SparseFlow:
        flow = self.converted(flow)
        of_x_parts = np.ones(self._graph.n, np.int64)
        of_z_parts = np.zeros(self._graph.n, np.int64)
        for mix in mixes:
            of_x_parts[mix.vertex] = mix.of_x_part
            of_z_parts[mix.vertex] = mix.of_z_part
        gates = self._combined_rows(of_adjacency=of_z_parts, of_identity=of_x_parts).astype(np.int64)
        correction = reduced_mod(gates @ held_correction(flow), self._graph.d).tocsc()
        return replace(flow, correction=correction, graph=rewritten.to_sparse())

    def rescaled(self, flow: AnyFlow, scales: Scales, *, rewritten: Graph) -> SparseFlow:
        flow = self.converted(flow)
        correction = held_correction(flow).copy()
        entries_by_column = np.diff(correction.indptr)
        correction.data = self._field.multiply(correction.data, np.repeat(scales.of_corrections, entries_by_column))
        return replace(flow, correction=correction, graph=rewritten.to_sparse())

    def _combined_rows(self, *, of_adjacency: Array, of_identity: Array) -> SparseMatrix:
        """The n x n matrix whose row v is a multiple of G[v] plus a multiple of e_v."""
        from scipy import sparse

        scaled_edges = sparse.diags_array(of_adjacency, dtype=np.int64) @ held_adjacency(self._graph)
        return reduced_mod(scaled_edges + sparse.diags_array(of_identity, dtype=np.int64), self._graph.d)
