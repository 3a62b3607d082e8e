"""What the sparse code does in a way of its own, held against the dense code on arbitrary graphs and matrices."""

import tracemalloc

import numpy as np
import pytest
from scipy import sparse

import fdgen
from fdgen.model import check_sparse
from tests.helpers import any_graph, paper_graph, shapes


def fault_of(graph, flow, focused):
    try:
        fdgen.check_flow(graph, flow, focused=focused)
    except fdgen.FlowError as error:
        return error
    return None


@pytest.mark.parametrize("d", [2, 3, 65521])
def test_both_checkers_name_the_same_fault(d):
    generator = np.random.default_rng(d)
    conditions = set()
    for seed in range(400):
        graph = fdgen.generate(9, d, 1, 3, pauli=0.3 * (seed % 2), seed=seed)
        flow = fdgen.find_flow(graph)
        correction = flow.correction.astype(int)
        source, target = generator.integers(correction.shape[1], size=2)
        # Adding one correction to another leaves a flow, or breaks the order, or breaks a vertex's own demand.
        correction[:, target] = (correction[:, target] + correction[:, source]) % d
        order_matrix = fdgen.order_demand_matrix(graph).astype(int) @ correction % d
        full = sparse.csc_array(fdgen.full_correction(graph, correction))
        for focused in (False, True):
            dense = fault_of(graph, fdgen.Flow(correction, order_matrix, flow.layer), focused)
            assert str(fault_of(graph.to_sparse(), fdgen.SparseFlow(full, flow.layer), focused)) == str(dense)
            conditions.add(dense and dense.condition)
            bare = [fault_of(graph, matrix, focused) for matrix in (correction, full)]
            assert len({fault and fault.condition for fault in bare}) == 1
            if bare[1] and bare[1].condition == "order":
                place = graph.non_outputs.tolist().index(bare[1].vertex)
                assert fdgen.induced_order(graph, correction)[place, place]
    assert conditions == {None, "correction", "order", "focusing"}


def test_a_bare_matrix_is_checked_without_holding_its_by_products():
    graph = shapes.gadgets(20_000)
    correction = fdgen.find_flow(graph).correction
    fdgen.check_flow(shapes.gadgets(5), fdgen.find_flow(shapes.gadgets(5)).correction)
    tracemalloc.start()
    fdgen.check_flow(graph, correction)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < fdgen.induced_relation(graph, correction).nnz / 2


@pytest.mark.parametrize("d", [2, 5, 251, 65521])
def test_matrices_and_rewrites_agree_on_any_graph(d):
    for seed in range(40):
        dense = any_graph(seed, d, 7, pauli=0.3)
        held = dense.to_sparse()
        for matrix_of in (fdgen.reduced_adjacency, fdgen.flow_demand_matrix, fdgen.order_demand_matrix):
            assert matrix_of(held).toarray().tolist() == matrix_of(dense).tolist()
        for u in dense.non_inputs:
            gamma = 1 + seed * 997 % (d - 1)
            assert fdgen.local_scale(held, u, gamma) == fdgen.local_scale(dense, u, gamma).to_sparse()
            assert fdgen.local_complement(held, u, gamma) == fdgen.local_complement(dense, u, gamma).to_sparse()
            for v in set(np.flatnonzero(dense.adjacency[u])) - set(dense.inputs):
                assert fdgen.pivot(held, u, v) == fdgen.pivot(dense, u, v).to_sparse()


@pytest.mark.parametrize("scipy_kind", [sparse.csc_array, sparse.coo_matrix, sparse.lil_array])
@pytest.mark.parametrize("storage", ["to_dense", "to_sparse"])
def test_a_scipy_correction_may_be_full_or_reduced(scipy_kind, storage):
    graph = getattr(paper_graph(), storage)()
    flow = fdgen.find_flow(paper_graph())
    for matrix in (scipy_kind(fdgen.full_correction(paper_graph(), flow)), scipy_kind(flow.correction)):
        fdgen.check_flow(graph, matrix, focused=True)
        fdgen.check_determinism(graph, matrix)
        assert fdgen.focus(graph, matrix) == flow
    with pytest.raises(fdgen.FlowError, match="6 x 6, or non-inputs x non-outputs"):
        fdgen.focus(graph, scipy_kind(np.eye(5)))


@pytest.mark.parametrize(
    ("repeated", "weight"),
    [
        (np.array([True, True]), 1),
        (np.array([1, 1]), 2),
        (np.array([0.5, 1.5]), 2),
        (np.array([200, 103], np.uint8), 303 % 5),
        (np.array([-1, 6], np.int8), 0),
    ],
)
@pytest.mark.parametrize("kind", [fdgen.OpenGraph, fdgen.SparseGraph])
def test_repeated_entries_mean_one_graph(kind, repeated, weight):
    as_coordinates = sparse.coo_array((np.tile(repeated, 2), ([0, 0, 1, 1], [1, 1, 0, 0])), shape=(2, 2))
    as_rows = sparse.csr_array((np.tile(repeated, 2), [1, 1, 0, 0], [0, 2, 4]), shape=(2, 2))
    for adjacency in (as_coordinates, as_rows):
        graph = kind(adjacency, [0], [1], {0: (0, 1)}, 5)
        assert graph.to_dense().adjacency.tolist() == [[0, weight], [weight, 0]]
        assert adjacency.nnz == 4


def test_a_result_past_a_limit_is_refused_before_it_is_made(monkeypatch):
    graph = shapes.hub(30_000)
    with pytest.raises(fdgen.InputError, match="at most 50,000,000 edges"):
        fdgen.local_complement(graph, graph.n - 1, 1)
    monkeypatch.setattr(check_sparse, "_MOST_RELATED_PAIRS", 1000)
    with pytest.raises(fdgen.InputError, match="at most 1,000 pairs"):
        fdgen.induced_relation(graph, fdgen.find_flow(graph))


def test_only_what_is_known_to_be_maximally_delayed_says_so():
    for seed in range(60):
        graph = fdgen.generate(8, 2, 1 + seed % 2, 2, family="circuit", seed=seed)
        delayed = fdgen.find_flow(graph)
        causal = fdgen.find_causal_flow(graph)
        methods = ["auto", "frontier", "general", "layered", "sparse"]
        assert all(fdgen.find_flow(held, m).maximally_delayed for m in methods for held in (graph, graph.to_sparse()))
        assert not causal.maximally_delayed
        assert fdgen.focus(graph, delayed).maximally_delayed
        focused = fdgen.focus(graph, causal)
        assert focused.maximally_delayed == (len(graph.inputs) == len(graph.outputs))
        assert not focused.maximally_delayed or focused.layer.tolist() == delayed.layer.tolist()
