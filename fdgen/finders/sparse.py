"""The sparse finder: the frontier finder's walk, on rows that hold only their entries. See docs/sparse-graphs.md."""

from collections.abc import Callable

import numpy as np

from fdgen.algebra.linked import Allowance
from fdgen.errors import RunError
from fdgen.finders.causal import CAUSAL
from fdgen.finders.frontier import frontier_search
from fdgen.finders.method import Method
from fdgen.finders.outcomes import FilledIn, Refuted, Stalled
from fdgen.finders.sparse_sparse_focusing import focus_entries
from fdgen.finders.sparse_sparse_state import CORRECTED, CORRECTOR, WEIGHT
from fdgen.finders.sparse_sparse_walks import FOR_A_FLOW, FOR_LAYERS, Solved, walk
from fdgen.model.fill_in import fill_allowance, fill_in_error
from fdgen.model.flow import AnyFlow, Entries, Flow, SparseFlow
from fdgen.model.flow_flow_building import as_sparse_flow, sparse_flow
from fdgen.model.graph import OpenGraph, SparseGraph, field_of
from fdgen.model.graph_graph_storing import fits_densely
from fdgen.model.vertices_graph_for_kernels import listed_graph
from fdgen.model.weights_graph_limits import MAX_VERTICES


def search_matrix(graph: OpenGraph, allowance: Allowance) -> Flow | Stalled | FilledIn:
    """Search a planar graph that is held as a matrix. Its flow is focused."""
    listed = listed_graph(graph)
    ending = walk(listed, FOR_A_FLOW, allowance)
    if not isinstance(ending, Solved):
        return ending
    field = field_of(graph)
    measured = graph.n - len(graph.outputs)
    correction = np.zeros((graph.n - len(graph.inputs), measured), field.dtype)
    order_matrix = np.empty((measured, measured), field.dtype)
    focus_entries(field.arithmetic, listed, ending.entries, correction, order_matrix)
    return Flow(correction, order_matrix, ending.layer, graph, maximally_delayed=True)


def search_edges(graph: SparseGraph, allowance: Allowance) -> SparseFlow | Stalled | FilledIn:
    """Search a planar graph that is held as its edges. Its flow is not focused, since that would be dense."""
    ending = walk(listed_graph(graph), FOR_A_FLOW, allowance)
    if not isinstance(ending, Solved):
        return ending
    entries = Entries(
        correctors=ending.entries[:, CORRECTOR],
        corrected=ending.entries[:, CORRECTED],
        weights=ending.entries[:, WEIGHT],
    )
    return sparse_flow(graph, entries, ending.layer, maximally_delayed=True)


def search_or_hand_over(
    graph: SparseGraph, dense_search: Callable[[OpenGraph], Flow | Stalled | Refuted]
) -> SparseFlow | Stalled | Refuted:
    """Search the edges. A graph that fills in, or has Pauli vertices, goes to the dense search if it fits a matrix."""
    if SPARSE.takes(graph):
        outcome = search_edges(graph, fill_allowance(graph))
        if not isinstance(outcome, FilledIn):
            return outcome
    if not fits_densely(graph):
        return _last_resort(graph)
    dense_outcome = dense_search(graph.to_dense())
    if isinstance(dense_outcome, AnyFlow):
        return as_sparse_flow(graph, dense_outcome)
    return dense_outcome


def _last_resort(graph: SparseGraph) -> SparseFlow | Stalled:
    """For a graph that filled in and fits no matrix. A causal flow will do, though it is not maximally delayed."""
    causal_flow = CAUSAL.find(graph)
    if isinstance(causal_flow, SparseFlow):
        return causal_flow
    # Often it is only the corrections that fill in, and a graph without flow needs none.
    ending = walk(listed_graph(graph), FOR_LAYERS, fill_allowance(graph))
    if isinstance(ending, Stalled):
        return ending
    if isinstance(ending, FilledIn):
        raise fill_in_error(graph)
    raise RunError(
        f"this graph of {graph.n:,} vertices has flow, but no causal flow, and its corrections fill in as they "
        f"are found; the dense finders, which could hold them, take at most {MAX_VERTICES:,} vertices"
    )


def _find_on_matrix(graph: OpenGraph) -> Flow | None:
    outcome = search_matrix(graph, fill_allowance(graph))
    if isinstance(outcome, FilledIn):
        outcome = frontier_search(graph)
    return outcome if isinstance(outcome, Flow) else None


def _find_on_edges(graph: SparseGraph) -> SparseFlow | None:
    outcome = search_or_hand_over(graph, frontier_search)
    return outcome if isinstance(outcome, SparseFlow) else None


SPARSE = Method(
    name="sparse",
    on_matrix=_find_on_matrix,
    on_edges=_find_on_edges,
    takes_pauli=False,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=False,
    is_counted=False,
    worst_case=None,
)
