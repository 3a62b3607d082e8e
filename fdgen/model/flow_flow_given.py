"""Reading what users give for a flow: one of either kind, or a bare correction matrix, dense or sparse."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix, as_sparse_elements, is_sparse
from fdgen.algebra.fields_fields_arguments import as_elements
from fdgen.algebra.matrices import Matrix, submatrix
from fdgen.errors import FlowError, InputError
from fdgen.model.flow import AnyFlow, Entries, Flow, SparseFlow, held_correction, held_order_matrix
from fdgen.model.flow_flow_building import sparse_correction
from fdgen.model.graph import Graph, field_of

# A flow of either kind, a reduced matrix, or a scipy matrix that is reduced or n x n.
FlowLike: TypeAlias = AnyFlow | ArrayLike | SparseMatrix

_NAME = "the correction matrix"


def has_sparse_correction(flow: FlowLike) -> bool:
    return isinstance(flow, SparseFlow) or is_sparse(flow)


def layer_of(flow: FlowLike) -> Array | None:
    """The layers that come with a flow. A bare matrix has none."""
    return flow.layer if isinstance(flow, AnyFlow) else None


def order_matrix_of(flow: FlowLike) -> Array | None:
    """The NC that comes with a flow, unchecked. A sparse flow and a bare matrix have none."""
    return np.asarray(held_order_matrix(flow)) if isinstance(flow, Flow) else None


def correction_of(graph: Graph, flow: FlowLike, *, copy: bool = True) -> Array:
    """The reduced correction matrix, dense, in the field's dtype and checked for shape. See `as_elements` on `copy`."""
    if has_sparse_correction(flow):
        reduced = submatrix(sparse_correction_of(graph, flow), graph.non_inputs, graph.non_outputs)
        return np.ascontiguousarray(reduced.toarray())
    given = _matrix_of(flow)
    if given is None:
        raise InputError("flow must be a Flow or a correction matrix, got None")
    matrix = as_elements(given, field_of(graph), _NAME, copy=copy)
    shape = _reduced_shape(graph)
    if matrix.size == 0 and 0 in shape:  # An empty list cannot say how many rows or columns it has.
        return matrix.reshape(shape)
    if matrix.shape != shape:
        raise FlowError("shape", None, f"C must be non-inputs x non-outputs, {shape}, got {matrix.shape}")
    return matrix


def sparse_correction_of(graph: Graph, flow: FlowLike) -> SparseMatrix:
    """The n x n correction matrix as a new csc_array, in the field's dtype and checked for shape and zeroes."""
    if not has_sparse_correction(flow):
        reduced = correction_of(graph, flow)
        rows, columns = reduced.nonzero()
        return _from_reduced_entries(graph, rows, columns, reduced[rows, columns])
    given: SparseMatrix = _matrix_of(flow)
    full_shape = (graph.n, graph.n)
    if not is_sparse(given) or given.shape not in (full_shape, _reduced_shape(graph)):
        shapes = f"{graph.n} x {graph.n}, or non-inputs x non-outputs, {_reduced_shape(graph)}"
        raise FlowError("shape", None, f"a sparse C must be a scipy.sparse array of {shapes}")
    # `as_sparse_elements` gives compressed rows, so transposing twice gives compressed columns.
    matrix = as_sparse_elements(given.T, field_of(graph), _NAME).T
    if given.shape != full_shape:
        entries = matrix.tocoo()
        return _from_reduced_entries(graph, entries.row, entries.col, entries.data)
    is_corrector = np.zeros(graph.n, bool)
    is_corrector[matrix.indices] = True
    _check_zeroes(graph, is_corrector=is_corrector, is_corrected=np.diff(matrix.indptr) > 0)
    return matrix


def from_full_correction(graph: Graph, full: ArrayLike | SparseMatrix) -> Matrix:
    """An n x n matrix as a `FlowLike`: a dense one is reduced, and a scipy one counts as it is."""
    matrix: SparseMatrix = full if is_sparse(full) else as_elements(full, field_of(graph), _NAME)
    if matrix.shape != (graph.n, graph.n):
        raise FlowError("shape", None, f"a full C must be {graph.n} x {graph.n}, got {matrix.shape}")
    if is_sparse(matrix):
        return matrix
    _check_zeroes(graph, is_corrector=matrix.any(axis=1), is_corrected=matrix.any(axis=0))
    return submatrix(matrix, graph.non_inputs, graph.non_outputs)


def _matrix_of(flow: FlowLike) -> object:
    return held_correction(flow) if isinstance(flow, AnyFlow) else flow


def _reduced_shape(graph: Graph) -> tuple[int, int]:
    return graph.n - len(graph.inputs), graph.n - len(graph.outputs)


def _from_reduced_entries(graph: Graph, rows: Array, columns: Array, weights: Array) -> SparseMatrix:
    entries = Entries(correctors=graph.non_inputs[rows], corrected=graph.non_outputs[columns], weights=weights)
    return sparse_correction(graph, entries)


def _check_zeroes(graph: Graph, *, is_corrector: Array, is_corrected: Array) -> None:
    for vertex in graph.inputs:
        if is_corrector[vertex]:
            raise FlowError("zeroes", vertex, f"input vertex {graph.names[vertex]!r} is used as a corrector")
    for vertex in graph.outputs:
        if is_corrected[vertex]:
            raise FlowError("zeroes", vertex, f"output vertex {graph.names[vertex]!r} has a correction")
