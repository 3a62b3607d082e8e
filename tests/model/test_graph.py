"""A graph is a checked, immutable value. Users get its matrices wide, for plain numpy; fdgen keeps them narrow."""

import dataclasses
import pickle
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import fdgen
from fdgen.bench.adapters import BuiltIn, Function
from fdgen.bench.worker import Stopwatch
from fdgen.finders.find import BUILT_IN
from fdgen.model import flow as flows
from fdgen.model import weights
from tests.helpers import paper_graph

GOOD = {"adjacency": [[0, 1], [1, 0]], "inputs": [0], "outputs": [1], "labels": {0: (0, 1)}, "d": 3}


@pytest.fixture
def widenings(monkeypatch):
    """The shape of each matrix of a graph or a flow that has been widened."""
    shapes, wide = [], flows.wide
    for module in (flows, weights):
        monkeypatch.setattr(module, "wide", lambda matrix: shapes.append(matrix.shape) or wide(matrix))
    return shapes


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"d": 4}, "flow needs a prime.*got 4"),
        ({"d": 65537}, "below 65,536"),
        ({"adjacency": [[0, 1], [2, 0]]}, r"symmetric, got 1 at \[0, 1\]"),
        ({"adjacency": [[0, 1], [1, 1]]}, "self-loop at vertex 1"),
        ({"adjacency": [[0, 1.5], [1.5, 0]]}, "whole numbers, got 1.5"),
        ({"adjacency": [[0, 1], [1]]}, "different lengths"),
        ({"adjacency": np.broadcast_to(0, (20_000, 20_000))}, "at most 16,384"),
        ({"labels": {0: (0, 3)}}, r"vertex 0 is missing or \(0, 0\)"),
        ({"labels": {}}, "vertex 0 is missing"),
        ({"labels": {0: "XY"}}, "at d = 2"),
        ({"inputs": [2]}, "from 0 to 1, got 2"),
        ({"outputs": [1, 1]}, "1 twice"),
    ],
)
def test_a_bad_graph_is_refused(change, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.OpenGraph(**GOOD | change)


def test_a_graph_is_an_immutable_value():
    given_matrix = np.array([[0, -2], [4, 0]])
    graph = fdgen.OpenGraph(**GOOD | {"adjacency": given_matrix})
    given_matrix[:] = 0
    assert {graph} == {fdgen.OpenGraph(**GOOD), pickle.loads(pickle.dumps(graph))}
    with pytest.raises(AttributeError):
        graph.d = 5
    with pytest.raises(ValueError, match="read-only"):
        graph.adjacency[0, 1] = 2


@pytest.mark.parametrize("d", [13, 251, 65521])
def test_the_papers_identities_hold_in_plain_arithmetic(d):
    graph = fdgen.generate(n=24, d=d, inputs=2, outputs=2, seed=1)
    flow = fdgen.find_flow(graph)
    demand, order = fdgen.flow_demand_matrix(graph), fdgen.order_demand_matrix(graph)
    assert np.array_equal(demand @ flow.correction % d, np.eye(22))
    assert np.array_equal(order @ flow.correction % d, flow.order_matrix)
    assert np.array_equal(demand @ fdgen.solve_inverse_dag(demand, order, d) % d, np.eye(22))
    exact = graph.adjacency.astype(object)
    for held in (graph, graph.to_sparse()):
        assert np.array_equal(sparse.csr_array(held.adjacency @ held.adjacency).toarray(), exact @ exact)
        negated = fdgen.OpenGraph(-held.adjacency, graph.inputs, graph.outputs, graph.labels, d)
        assert np.array_equal(negated.adjacency, -exact % d)


def test_a_check_sees_what_is_written_into_a_flow():
    graph = paper_graph()
    flow = fdgen.find_flow(graph)
    assert flow.correction is flow.correction
    flow.correction[0, 0] += graph.d
    assert fdgen.remove_z_like_flow(graph, flow, 2) == fdgen.remove_z_like_flow(graph, fdgen.find_flow(graph), 2)
    flow.correction[0, 0] += 1
    with pytest.raises(fdgen.FlowError):
        fdgen.check_flow(graph, flow)
    with pytest.raises(dataclasses.FrozenInstanceError):
        flow.correction = None


def test_a_graphs_matrix_is_widened_once_and_stays_read_only():
    graph = paper_graph()
    narrow_size = len(pickle.dumps(graph))
    assert graph.adjacency is graph.adjacency
    assert not graph.adjacency.flags.writeable
    assert not graph.to_sparse().adjacency.data.flags.writeable
    assert len(pickle.dumps(graph)) == narrow_size


@pytest.mark.parametrize("storage", ["matrices", "edges"])
def test_fdgen_itself_widens_nothing(storage, widenings):
    blocks = [
        {"family": ["dense", "sparse"], "d": 3, "n": [24, 300], "io": [[3, 3], [2, 3]], "count": 2, "no_flow": 0.5}
    ]
    fdgen.generate_dataset({"storage": storage, "data": blocks}, "data")
    assert fdgen.verify_dataset("data").ok
    for row in fdgen.read("data"):
        for method in BUILT_IN.values():
            if method.objection(row.graph) is None:
                Stopwatch(adapter=BuiltIn(method), graph=row.graph).sample(loops=1)
    assert widenings == []
    assert row.graph.adjacency.dtype == np.int64
    assert len(widenings) == 1


@pytest.mark.parametrize("graph", [paper_graph(), paper_graph().to_sparse()])
def test_a_users_finder_gets_its_graph_widened_off_the_clock(graph, widenings):
    finder = Function(lambda given: given.adjacency.sum() > 0)
    sample = Stopwatch(adapter=finder, graph=graph, clock=lambda: len(widenings)).sample(loops=2)
    assert (len(widenings), sample.seconds) == (2, 0)


@pytest.mark.parametrize("storage", ["matrices", "edges"])
def test_the_cards_own_reader_gives_wide_matrices(storage, monkeypatch):
    fdgen.generate_dataset({"storage": storage, "data": [{"d": 251, "n": 9, "io": [2, 2], "count": 1}]}, "data")
    monkeypatch.chdir("data")
    names = {}
    exec(re.search(r"```python\n(.*?)```", Path("README.md").read_text("utf-8"), re.DOTALL)[1], names)
    assert names["G"].dtype == names["C"].dtype == np.int64
