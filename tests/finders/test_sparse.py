import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

import fdgen
from fdgen.finders import auto
from fdgen.finders.method import FilledIn
from fdgen.finders.sparse import search_edges
from fdgen.model.conditions import check_stalled
from fdgen.model.flow import fill_allowance
from tests.helpers import any_graph, brute_force

PATH = fdgen.SparseGraph(sparse.diags_array([[1, 2, 4]] * 2, offsets=[1, -1], dtype=int), [0], [3], [(0, 1)] * 4, 3)
STEPS = {(1, 0): 1, (2, 1): 2, (3, 2): 1}


def assert_agrees_with_the_frontier(graph):
    big, dense = graph.to_sparse(), fdgen.find_flow(graph, "frontier")
    flow, focused = fdgen.find_flow(big), fdgen.find_flow(graph, "sparse")
    assert (flow is None) == (focused is None) == (dense is None)
    assert (big.to_dense(), fdgen.fingerprint(big)) == (graph, fdgen.fingerprint(graph))
    if dense:
        assert flow.layer.tolist() == focused.layer.tolist() == dense.layer.tolist()
        fdgen.check_flow(big, flow)
        fdgen.check_flow(graph, fdgen.reduced_correction(graph, flow.correction.toarray()))
        fdgen.check_flow(graph, focused, focused=True)
        assert fdgen.focus(big, flow) == focused
        stalled = np.where(dense.layer > dense.depth // 2, -1, dense.layer)
        with pytest.raises(fdgen.FlowError, match="stalled set"):
            check_stalled(big, stalled)
    else:
        ours, theirs = fdgen.why_no_flow(big), fdgen.why_no_flow(graph)
        assert (ours.layer.tolist(), ours.obstruction) == (theirs.layer.tolist(), theirs.obstruction)
        check_stalled(big, ours.layer)


@settings(max_examples=400)
@given(
    st.sampled_from(["dense", "sparse", "circuit", "reduced", "random", "paper"]),
    st.sampled_from([2, 3, 5, 7, 65521]),
    st.integers(0, 60),
    st.tuples(st.integers(0, 2), st.integers(0, 3), st.integers(0, 3)),
    st.integers(0, 10**6),
)
def test_the_sparse_finder_agrees_with_the_dense_one(family, d, internal, sides, seed):
    overlap, inputs, outputs = np.cumsum([sides[0], sides[1] + 1, sides[2] * (family != "paper")]).tolist()
    n = inputs + outputs - overlap + (internal if family != "paper" else internal % 4 * (d < 9))
    keys = {"family": family, "overlap": overlap, "no_flow": 0.5 * (family != "random"), "seed": seed}
    keys["negatives"] = "changed"
    graph = fdgen.generate(n, d, inputs, outputs, **keys)
    assert fdgen.generate(n, d, inputs, outputs, storage="edges", **keys) == graph.to_sparse()
    assert_agrees_with_the_frontier(graph)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_any_labels_and_sides(d):
    for seed in range(200):
        graph = any_graph(seed, d, 4 + seed % 3)
        assert_agrees_with_the_frontier(graph)
        assert (fdgen.find_flow(graph.to_sparse()) is not None) == brute_force.has_flow(graph)


@pytest.mark.parametrize("family", ["sparse", "circuit", "reduced", "dense"])
def test_auto_gives_the_same_flow_by_way_of_the_sparse_finder(family, monkeypatch):
    cases = [fdgen.generate(150, d, 6, 6, family=family, seed=d, no_flow=0.5) for d in (2, 3, 5, 251, 257)]
    by_frontier = [fdgen.find_flow(graph, "frontier") for graph in cases]
    monkeypatch.setattr(auto, "_prefers_sparse", lambda _: True)
    assert [fdgen.find_flow(graph) for graph in cases] == by_frontier


@pytest.mark.parametrize("keys", [{"family": "circuit"}, {"family": "sparse", "no_flow": 1}, {"family": "reduced"}])
def test_a_large_graph_never_becomes_a_matrix(keys):
    fdgen.why_no_flow(fdgen.generate(100, 3, 16, 16, storage="edges", **keys))
    tracemalloc.start()
    graph = fdgen.generate(60_000, 3, 16, 16, storage="edges", **keys)
    if reason := fdgen.why_no_flow(graph):
        check_stalled(graph, reason.layer)
    else:
        fdgen.check_flow(graph, fdgen.find_flow(graph))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (reason is not None) == ("no_flow" in keys)
    assert peak < 60_000**2 / 4


def test_a_graph_that_fills_in_is_handed_over():
    graph = fdgen.generate(700, 3, 200, 200)
    assert search_edges(graph.to_sparse(), fill_allowance(graph)) == FilledIn()
    assert_agrees_with_the_frontier(graph)


@pytest.mark.parametrize(
    ("entries", "layer", "condition", "vertex"),
    [
        (STEPS | {(2, 1): 1}, [3, 2, 1, 0], "correction", 1),
        (STEPS | {(3, 2): 0}, [3, 2, 1, 0], "correction", 2),
        (STEPS, [2, 2, 1, 0], "order", 0),
        (STEPS | {(0, 2): 1}, [3, 2, 1, 0], "zeroes", 0),
        (STEPS | {(2, 3): 1}, [3, 2, 1, 0], "zeroes", 3),
        (STEPS, [3, 2, 0, 0], "layer", 2),
        (STEPS, [3, 2, 1, 0], "focusing", 0),
    ],
)
def test_the_sparse_checker_names_the_broken_condition(entries, layer, condition, vertex):
    correction = sparse.coo_array((list(entries.values()), np.array(list(entries)).T), shape=(4, 4))
    with pytest.raises(fdgen.FlowError) as caught:
        fdgen.check_flow(PATH, fdgen.SparseFlow(correction, np.array(layer)), focused=True)
    assert (caught.value.condition, caught.value.vertex) == (condition, vertex)


@pytest.mark.parametrize("form", [sparse.coo_matrix, sparse.csr_array, sparse.lil_array, sparse.dok_array, np.array])
def test_a_sparse_graph_is_a_value_from_any_form(form):
    graph = fdgen.SparseGraph(form(PATH.adjacency.toarray() - 3.0 * (1 - np.eye(4))), [0], [3], [(0, 1)] * 4, 3)
    assert {graph} == {PATH, pickle.loads(pickle.dumps(PATH))}
    assert graph.n_edges == 3


@pytest.mark.parametrize(
    ("adjacency", "keys", "message"),
    [
        (sparse.csr_array([[0, 1], [2, 0]]), {}, r"symmetric, got 1 at \[0, 1\]"),
        (sparse.eye_array(2), {}, "self-loop at vertex 0"),
        (sparse.csr_array([[0, 1.5], [1.5, 0]]), {}, "whole numbers"),
        (sparse.coo_array((10**8, 10**8)), {}, "at most 10,000,000"),
        (sparse.coo_array((20_000, 20_000)), {"pauli": [0]}, "at most 16,384 in a graph with Pauli"),
    ],
)
def test_a_bad_sparse_graph_is_refused(adjacency, keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.SparseGraph(adjacency, [0], [1], {0: (0, 1)}, 3, **keys)
