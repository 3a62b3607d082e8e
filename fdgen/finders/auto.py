"""The method `auto`: the quickest finder for each graph. Whichever that is, a matrix gets the canonical flow."""

import numpy as np

from fdgen.algebra.arrays import Array
from fdgen.algebra.linked import Allowance
from fdgen.finders.canonical import canonical
from fdgen.finders.frontier import FRONTIER, frontier_search
from fdgen.finders.general import GENERAL
from fdgen.finders.method import Method
from fdgen.finders.outcomes import FilledIn, Refuted, Stalled
from fdgen.finders.sparse import search_matrix, search_or_hand_over
from fdgen.finders.square import SQUARE
from fdgen.finders.stalling import stalled_layers
from fdgen.model.flow import AnyFlow, Flow, SparseFlow
from fdgen.model.graph import Graph, OpenGraph, SparseGraph, held_adjacency

# Inverting M was measured to beat the frontier finder only for odd d, and when inputs and outputs are most of the
# graph. These are the least n, and for each finder that inverts the least share of n that is measured inputs.
INVERT_FROM_N = 512
INVERT_FROM_SHARE = {SQUARE.name: 0.3, GENERAL.name: 0.42}

# On a matrix, the sparse finder was measured to win from these sizes on, and up to this mean degree.
SPARSE_FROM_N = 2048
SPARSE_FROM_N_FOR_QUBITS = 8192
SPARSE_FROM_OUTPUTS = 16
_SPARSE_UP_TO_DEGREE = 8
_ROWS_IN_A_SAMPLE = 64
# It is given up after this much work for each entry of the matrix.
_SPARSE_WORK_PER_ENTRY = 1 / 8


def flow_or_stalled(graph: Graph) -> AnyFlow | Stalled:
    """The flow that `auto` finds, or else the layers that the graph has before it stalls."""
    outcome: AnyFlow | Stalled | Refuted
    if isinstance(graph, OpenGraph):
        outcome = _search_matrix(graph)
    else:
        outcome = search_or_hand_over(graph.to_sparse(), _search_matrix)
    if isinstance(outcome, Refuted):
        return Stalled(_layers_without_flow(graph.to_dense()))
    return outcome


def _search_matrix(graph: OpenGraph) -> Flow | Stalled | Refuted:
    if not FRONTIER.takes(graph):
        return _search_by_inversion(graph)
    if _prefers_sparse(graph):
        allowance = Allowance(entries=graph.n**2, work=int(graph.n**2 * _SPARSE_WORK_PER_ENTRY))
        outcome = search_matrix(graph, allowance)
        if not isinstance(outcome, FilledIn):
            return outcome
    if _prefers_inversion(graph):
        return _search_by_inversion(graph)
    return frontier_search(graph)


def _inverting_method(graph: OpenGraph) -> Method:
    return SQUARE if SQUARE.takes(graph) else GENERAL


def _search_by_inversion(graph: OpenGraph) -> Flow | Refuted:
    method = _inverting_method(graph)
    flow = method.find(graph)
    if flow is None:
        return Refuted()
    if method.is_canonical:
        return flow
    return canonical(graph, flow)


def _layers_without_flow(graph: OpenGraph) -> Array:
    if FRONTIER.takes(graph):
        return frontier_search(graph).layer
    return stalled_layers(graph)


def _prefers_inversion(graph: OpenGraph) -> bool:
    if graph.n < INVERT_FROM_N or graph.d == 2:
        return False
    measured_inputs = set(graph.inputs) - set(graph.outputs)
    least_share = INVERT_FROM_SHARE[_inverting_method(graph).name]
    return len(measured_inputs) >= least_share * graph.n


def _prefers_sparse(graph: OpenGraph) -> bool:
    least_n = SPARSE_FROM_N_FOR_QUBITS if graph.d == 2 else SPARSE_FROM_N
    if graph.n < least_n or len(graph.outputs) < SPARSE_FROM_OUTPUTS:
        return False
    if len(graph.inputs) != len(graph.outputs):
        return False  # Its flow is sure to be the canonical one only where there is no other.
    # A sample of rows is enough to estimate the mean degree, and counting all would cost as much as a search.
    sampled_rows = held_adjacency(graph)[:: max(graph.n // _ROWS_IN_A_SAMPLE, 1)]
    mean_degree = np.count_nonzero(sampled_rows) / len(sampled_rows)
    return bool(mean_degree <= _SPARSE_UP_TO_DEGREE)


def _find_on_matrix(graph: OpenGraph) -> Flow | None:
    outcome = _search_matrix(graph)
    return outcome if isinstance(outcome, Flow) else None


def _find_on_edges(graph: SparseGraph) -> SparseFlow | None:
    outcome = search_or_hand_over(graph, _search_matrix)
    return outcome if isinstance(outcome, SparseFlow) else None


AUTO = Method(
    name="auto",
    on_matrix=_find_on_matrix,
    on_edges=_find_on_edges,
    takes_pauli=True,
    takes_more_outputs=True,
    is_focused=True,
    is_delayed=True,
    is_canonical=True,
    is_counted=False,
    worst_case=FRONTIER.worst_case,
    pauli_worst_case=GENERAL.worst_case,
)
