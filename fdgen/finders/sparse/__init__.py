"""The sparse finder: the frontier finder's walk, on rows that hold only their entries. See docs/sparse-graphs.md."""

import numpy as np

from fdgen.algebra import linked
from fdgen.algebra.jit import Array
from fdgen.algebra.linked import Allowance
from fdgen.finders.sparse.focusing import focus_entries
from fdgen.finders.sparse.search import search
from fdgen.model.fill_in import fill_allowance
from fdgen.model.flow import AnyFlow, Flow, sparse_flow
from fdgen.model.graph import Graph, SparseGraph, field_of, neighbours_of, roles_of


def sparse_search(graph: Graph, allowance: Allowance | None = None) -> AnyFlow | Array | None:
    """A flow; or, without one, the layers with -1 on the stalled set; or None when the graph fills in.

    The flow of an OpenGraph is focused.
    """
    field, neighbours, roles = field_of(graph), neighbours_of(graph), roles_of(graph)

    def attempt(allowed: Allowance) -> tuple[int, tuple[Array, Array]]:
        status, layer, entries = search(graph.d, field.inverses, neighbours, graph.labels, roles, allowed)
        return status, (layer, entries)

    found = linked.within(allowance or fill_allowance(graph), 2 * graph.n + len(neighbours.columns), attempt)
    if found is None:
        return None
    layer, entries = found
    if layer.min(initial=0) < 0:
        return layer
    if isinstance(graph, SparseGraph):
        return sparse_flow(graph, entries[:, 0], entries[:, 1], entries[:, 2], layer)
    size = graph.n - len(graph.outputs)
    matrices = np.zeros((graph.n - len(graph.inputs), size), field.dtype), np.empty((size, size), field.dtype)
    focus_entries(field.arithmetic, neighbours, graph.labels, roles, entries, *matrices)
    return Flow(*matrices, layer, graph.to_dense())
