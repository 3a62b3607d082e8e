"""The paper's matrices and flows, and the checks, focusing and fingerprints built on them."""

import tracemalloc
from dataclasses import replace
from unittest import mock

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.model import checking
from fdgen.model.checking import check_flow_randomised
from fdgen.model.conditions import check_stalled
from tests.helpers import brute_force, graph_of, graphs, is_correction_of, paper_graph, renumbered


def changed(matrix, place, value):
    copy = matrix.copy()
    copy[place] = value
    return copy


def verdict_of(check, *arguments, **keys):
    try:
        return check(*arguments, **keys)
    except fdgen.FlowError as error:
        return str(error)


LAYER = np.array([3, 2, 1, 2, 0, 0])
PRINTED_FLOWS = [
    fdgen.Flow(
        np.array([[3, 0, 0, 0], [0, 0, 2, 0], [0, 0, 0, 4], [0, 2, 0, 0], [0, 0, 1, 3]]),
        np.array([[0, 0, 0, 0], [1, 0, 0, 0], [4, 2, 0, 4], [2, 0, 0, 0]]),
        LAYER,
    ),
    fdgen.Flow(
        np.array([[3, 0, 0, 0], [0, 0, 2, 0], [0, 0, 0, 4], [2, 2, 0, 0], [1, 0, 1, 3]]),
        np.array([[0, 0, 0, 0], [1, 0, 0, 0], [1, 2, 0, 4], [3, 0, 0, 0]]),
        LAYER,
    ),
]

FLOW = PRINTED_FLOWS[0]
UNFOCUSED = changed(FLOW.correction, (slice(None), 0), (FLOW.correction[:, 0] + FLOW.correction[:, 2]) % 5)


def test_the_papers_matrices():
    demand = [[2, 0, 0, 0, 0], [0, 3, 2, 3, 4], [0, 3, 0, 0, 0], [0, 0, 4, 0, 0]]
    order = [[0, 0, 0, 0, 0], [2, 0, 0, 0, 0], [3, 0, 1, 1, 0], [4, 2, 3, 0, 1]]
    assert fdgen.flow_demand_matrix(paper_graph()).tolist() == demand
    assert fdgen.order_demand_matrix(paper_graph()).tolist() == order
    assert fdgen.reduced_adjacency(paper_graph())[1].tolist() == [0, 4, 1, 4, 2]


@pytest.mark.parametrize("flow", PRINTED_FLOWS)
def test_both_printed_flows_are_accepted(flow):
    fdgen.check_flow(paper_graph(), flow, focused=True)
    assert fdgen.focus(paper_graph(), flow.correction) == flow
    assert flow.layers == [[0], [1, 3], [2]]


def test_the_papers_focused_vector():
    (vector,) = fdgen.focused_vectors(paper_graph()).astype(int)
    assert (vector * pow(int(vector[3]), -1, 5) % 5).tolist() == [0, 0, 0, 1, 3]
    assert fdgen.focused_over(paper_graph(), [0, 0, 0, 1, 3]) == [0, 1, 2, 3]
    assert fdgen.focused_over(paper_graph(), [0, 0, 0, 1, 0]) == [0, 2, 3]


def test_the_induced_relation_and_its_closure():
    assert np.array_equal(fdgen.induced_relation(paper_graph(), PRINTED_FLOWS[0]), PRINTED_FLOWS[0].order_matrix != 0)
    path = graph_of(6, {(v, v + 1): 1 for v in range(5)}, [0], [5], dict.fromkeys(range(5), "XY"), 2)
    assert np.array_equal(fdgen.induced_relation(path, np.eye(5)), np.eye(5, k=-1) + np.eye(5, k=-2))
    assert np.array_equal(fdgen.induced_order(path, np.eye(5)), np.tri(5, k=-1))


def test_full_and_reduced_corrections():
    full = fdgen.full_correction(paper_graph(), PRINTED_FLOWS[0])
    assert np.array_equal(full, np.pad(PRINTED_FLOWS[0].correction, ((1, 0), (0, 2))))
    assert np.array_equal(fdgen.reduced_correction(paper_graph(), full), PRINTED_FLOWS[0].correction)
    full[0, 1] = 1
    with pytest.raises(fdgen.FlowError, match="input vertex 0"):
        fdgen.reduced_correction(paper_graph(), full)


@pytest.mark.parametrize(
    ("flow", "condition", "vertex"),
    [
        (changed(FLOW.correction, (0, 0), 1), "correction", 0),
        (replace(FLOW, correction=changed(FLOW.correction, (1, 2), 1)), "correction", 2),
        (replace(FLOW, layer=changed(LAYER, 0, 2)), "order", 0),
        (replace(FLOW, layer=changed(LAYER, 4, 1)), "layer", 4),
        (replace(FLOW, layer=changed(LAYER, 2, 0)), "layer", 2),
        (replace(FLOW, order_matrix=changed(FLOW.order_matrix, (2, 1), 3)), "order matrix", 1),
        (UNFOCUSED, "focusing", 0),
        (FLOW.correction[1:], "shape", None),
    ],
)
def test_the_checker_names_the_broken_condition(flow, condition, vertex):
    with pytest.raises(fdgen.FlowError) as caught:
        fdgen.check_flow(paper_graph(), flow, focused=True)
    assert (caught.value.condition, caught.value.vertex) == (condition, vertex)


def test_the_checker_finds_a_cycle():
    square = graph_of(4, {(0, 2): 1, (1, 3): 1, (0, 3): 1, (1, 2): 2}, [0, 1], [2, 3], {0: (0, 1), 1: (0, 1)}, 5)
    with pytest.raises(fdgen.FlowError, match="before itself"):
        fdgen.check_flow(square, np.eye(2))


def test_an_unfocused_flow_is_a_flow_and_can_be_focused():
    fdgen.check_flow(paper_graph(), UNFOCUSED)
    assert fdgen.focus(paper_graph(), UNFOCUSED) == FLOW


@given(graphs(square=True, no_flow=[0.0]), st.data())
def test_both_checks_reject_any_changed_entry(graph, data):
    flow, part = fdgen.find_flow(graph), data.draw(st.sampled_from(["correction", "order_matrix"]))
    check_flow_randomised(graph, flow, new_stream("test"))
    matrix = getattr(flow, part)
    place = tuple(data.draw(st.integers(0, size - 1)) for size in matrix.shape)
    broken = replace(flow, **{part: changed(matrix, place, (matrix[place] + 1) % graph.d)})
    with pytest.raises(fdgen.FlowError):
        fdgen.check_flow(graph, broken, focused=True)
    with pytest.raises(fdgen.FlowError):
        check_flow_randomised(graph, broken, new_stream("test"))


@pytest.mark.parametrize("rows_at_once", [1, 3])
@pytest.mark.parametrize(("d", "pauli"), [(2, 0.0), (3, 0.5), (257, 0.0)])
def test_a_check_in_runs_of_rows_says_what_the_exact_one_says(rows_at_once, d, pauli):
    graph = fdgen.generate(10, d, 2, 3, pauli=pauli, seed=1)
    flow = fdgen.find_flow(graph)
    flows = [flow, replace(flow, layer=np.minimum(flow.layer, 1))]
    flows += [replace(flow, layer=changed(flow.layer, vertex, 9)) for vertex in graph.non_outputs]
    for part in ("correction", "order_matrix"):
        matrix = getattr(flow, part)
        for place in np.ndindex(matrix.shape):
            flows.append(replace(flow, **{part: changed(matrix, place, (matrix[place] + 1) % d)}))
    with mock.patch.object(checking, "_ROWS_AT_ONCE", rows_at_once):
        verdicts = [verdict_of(check_flow_randomised, graph, given, new_stream("test")) for given in flows]
    assert verdicts == [verdict_of(fdgen.check_flow, graph, given, focused=True) for given in flows]
    assert verdicts[0] is None
    assert "not measured later" in verdicts[1]


def test_a_check_in_runs_of_rows_needs_no_array_as_large_as_the_flow(monkeypatch):
    monkeypatch.setattr(checking, "_ROWS_AT_ONCE", 16)
    graph = fdgen.generate(2000, 2, 4, 4, seed=1)
    flow = fdgen.find_flow(graph)
    check_flow_randomised(graph, flow, new_stream("test"))  # So that nothing is compiled while it is measured.
    tracemalloc.start()
    check_flow_randomised(graph, flow, new_stream("test"))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < graph.n**2


@given(graphs(no_flow=[0.0]), st.integers(0, 1000))
def test_focusing_undoes_added_later_corrections(graph, seed):
    flow = fdgen.find_flow(graph)
    layer, size = flow.layer[graph.non_outputs], len(flow.order_matrix)
    mixing = np.random.default_rng(seed).integers(0, graph.d, (size, size)) * (layer[:, None] < layer) + np.eye(size)
    focused = fdgen.focus(graph, flow.correction @ mixing % graph.d)
    assert focused == flow
    assert is_correction_of(graph, focused)


def test_a_false_stalled_set_is_rejected():
    with pytest.raises(fdgen.FlowError, match="can be measured last"):
        check_stalled(paper_graph(), np.array([-1, -1, 1, 2, 0, 0]))


def test_causal_flow_agrees_with_brute_force():
    cases = [g for g in brute_force.all_graphs(2, 5, [0], [3, 4]) if not g.labels[:, 0].any()] + [paper_graph()]
    verdicts = [brute_force.has_causal_flow(graph) for graph in cases]
    assert [fdgen.has_causal_flow(graph) for graph in cases] == verdicts
    assert set(verdicts) == {True, False}


@given(graphs(most=20), st.integers(0, 1000))
def test_a_fingerprint_ignores_numbering_but_not_weights(graph, seed):
    order = np.random.default_rng(seed).permutation(graph.n)
    assert fdgen.fingerprint(renumbered(graph, order)) == fdgen.fingerprint(graph)
    adjacency = graph.adjacency.copy()
    adjacency[0, 1] = adjacency[1, 0] = adjacency[0, 1] + 1
    other = fdgen.OpenGraph(adjacency, graph.inputs, graph.outputs, graph.labels, graph.d)
    assert fdgen.fingerprint(other) != fdgen.fingerprint(graph)
