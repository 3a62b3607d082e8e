"""Making a flow of either kind from parts that are known to be valid."""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.compressed import SparseMatrix
from fdgen.algebra.dag import dag_layers
from fdgen.model.flow import AnyFlow, Entries, Flow, SparseFlow, held_entries
from fdgen.model.graph import Graph, OpenGraph, SparseGraph, field_of, roles_of
from fdgen.model.graph_graph_roles import OUTPUT


def sparse_correction(graph: Graph, entries: Entries) -> SparseMatrix:
    """The n x n matrix C with these entries, each given once."""
    from scipy import sparse

    weights = entries.weights.astype(field_of(graph).dtype)
    return sparse.csc_array((weights, (entries.correctors, entries.corrected)), shape=(graph.n, graph.n))


def sparse_flow(graph: SparseGraph, entries: Entries, layer: Array, *, maximally_delayed: bool) -> SparseFlow:
    """The flow whose C has these entries, each given once."""
    return SparseFlow(sparse_correction(graph, entries), layer, graph, maximally_delayed=maximally_delayed)


def as_sparse_flow(graph: SparseGraph, flow: AnyFlow) -> SparseFlow:
    """The same corrections and layers, from a flow that a finder gave for the graph's dense twin."""
    return sparse_flow(graph, held_entries(graph, flow), flow.layer, maximally_delayed=flow.maximally_delayed)


def vertex_layers(graph: Graph, measured_layers: Array) -> Array:
    """Layers of the measured vertices, spread over all vertices."""
    layer = np.zeros(graph.n, np.int32)
    layer[roles_of(graph) < OUTPUT] = measured_layers
    return layer


def flow_if_acyclic(
    graph: OpenGraph, correction: Array, order_matrix: Array, *, maximally_delayed: bool = False
) -> Flow | None:
    """The flow with this focused C and NC, or None when NC has a cycle.

    With as many inputs as outputs it is the only focused flow (Corollary 4.6), and so it is maximally delayed
    whatever the caller knows.
    """
    measured_layers = dag_layers(order_matrix)
    if np.count_nonzero(measured_layers < 0):
        return None
    is_unique = len(graph.inputs) == len(graph.outputs)
    layer = vertex_layers(graph, measured_layers)
    return Flow(correction, order_matrix, layer, graph, maximally_delayed=maximally_delayed or is_unique)
