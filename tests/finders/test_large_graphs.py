"""Graphs beyond the dense finders. The small ones here stand for them, with the limits lowered."""

import dataclasses
import hashlib
import random
import tracemalloc

import numpy as np
import pytest

import fdgen
from fdgen.algebra.linked import Allowance
from fdgen.finders import auto, sparse
from fdgen.finders.method import FilledIn
from fdgen.model.conditions import check_stalled
from tests.helpers import any_graph, brute_force, cli, lower_the_dense_limit, shapes

SHAPES = {
    "triangular lattice": lambda n: shapes.triangular_lattice(round(n**0.5)),
    "hub": shapes.hub,
    "hub, numbered first": lambda n: shapes.hub(n, short_wire_first=True),
    "gadgets": shapes.gadgets,
}


def with_gadgets(graph, count):
    """Each new vertex is Z-like, and is joined to three vertices that the graph's flow has in one layer."""
    layers = fdgen.find_flow(graph).layers
    stream = random.Random(count)
    edges = [(first, second) for first, second in zip(*graph.adjacency.nonzero(), strict=True) if first < second]
    for gadget in range(graph.n, graph.n + count):
        layer = layers[int(stream.random() * len(layers))]
        legs = {layer[int(stream.random() * len(layer))] for _ in range(3)}
        edges += [(gadget, leg) for leg in legs]
    z_like = range(graph.n, graph.n + count)
    return shapes.from_edges(graph.n + count, edges, graph.inputs, graph.outputs, z_like)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_hundred_thousand_vertices_are_solved_and_checked_in_little_memory(shape):
    small = SHAPES[shape](400)
    fdgen.check_flow(small, fdgen.find_flow(small))
    graph = SHAPES[shape](100_000)
    tracemalloc.start()
    flow = fdgen.find_flow(graph)
    tracemalloc.reset_peak()
    fdgen.check_flow(graph, flow)
    peak_of_check = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert flow.maximally_delayed == (shape != "triangular lattice")
    assert peak_of_check < 100 * (graph.n + graph.n_edges + flow.correction.nnz)
    assert fdgen.why_no_flow(graph) is None


@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_gets_the_layers_of_the_dense_finder(shape):
    graph = SHAPES[shape](900)
    flow = fdgen.find_flow(graph)
    assert flow.maximally_delayed
    assert flow.layer.tolist() == fdgen.find_flow(graph.to_dense(), "square").layer.tolist()
    fdgen.check_flow(graph.to_dense(), fdgen.reduced_correction(graph.to_dense(), flow.correction))


@pytest.mark.parametrize("shape", ["hub", "hub, numbered first", "gadgets"])
@pytest.mark.parametrize("n", [5_000, 50_000])
def test_the_work_is_linear(shape, n):
    graph = SHAPES[shape](n)
    allowance = Allowance(entries=100 * n, work=100 * n, charges_whole_rows=False)
    assert isinstance(sparse.search_edges(graph, allowance), fdgen.SparseFlow)


@pytest.mark.parametrize("shape", ["hub", "hub, numbered first", "gadgets"])
@pytest.mark.parametrize("n", [1_000, 10_000, 100_000])
def test_the_counted_work_and_the_entries_are_proportional_to_the_graph(shape, n):
    graph = SHAPES[shape](n)
    size = graph.n + 2 * graph.n_edges
    allowance = Allowance(entries=size, work=4 * size, charges_whole_rows=False)
    assert isinstance(sparse.search_edges(graph, allowance), fdgen.SparseFlow)


def test_the_short_cut_past_a_hub_leaves_the_point_of_handing_over_where_it_was():
    """Stored rows depend on it. The hub's row has n / 4 entries on average, and n / 2 rows are added to it."""
    outcomes = [sparse.search_edges(shapes.hub(4000), Allowance(10**6, work)) for work in (1_990_000, 2_020_000)]
    assert list(map(type, outcomes)) == [FilledIn, fdgen.SparseFlow]


def test_where_corrections_fill_in_the_causal_flow_is_given_and_says_so(monkeypatch):
    graph = shapes.triangular_lattice(12)
    delayed = fdgen.find_flow(graph)
    lower_the_dense_limit(monkeypatch)
    for method in ("auto", "sparse"):
        flow = fdgen.find_flow(graph, method)
        fdgen.check_flow(graph, flow)
        assert (flow.maximally_delayed, delayed.maximally_delayed) == (False, True)
        assert flow.layer.tolist() == brute_force.causal_layers(graph.to_dense()) != delayed.layer.tolist()
    assert not fdgen.local_complement_flow(graph, flow, 20, 1).maximally_delayed
    assert fdgen.focus(graph, flow) == fdgen.focus(graph, delayed)


def test_the_command_says_when_the_layers_are_not_maximally_delayed(monkeypatch):
    fdgen.save_graph(shapes.triangular_lattice(12), "lattice.json")
    assert "maximally" not in cli("find", "lattice.json").stdout + cli("find", "lattice.json", "--json").stdout
    lower_the_dense_limit(monkeypatch)
    assert "may not be maximally delayed" in cli("find", "lattice.json").stdout
    assert '"maximally_delayed": false' in cli("find", "lattice.json", "--json").stdout
    assert "maximally" not in cli("find", "lattice.json", "--causal").stdout


def test_a_graph_without_flow_is_settled_although_its_corrections_would_fill_in(monkeypatch):
    graph = shapes.triangular_lattice(12, without=[17])
    expected = fdgen.why_no_flow(graph.to_dense())
    lower_the_dense_limit(monkeypatch)
    assert sparse.search_edges(graph, sparse.fill_allowance(graph)) == FilledIn()
    reason = fdgen.why_no_flow(graph)
    assert (reason.layer.tolist(), reason.obstruction) == (expected.layer.tolist(), expected.obstruction)
    check_stalled(graph, reason.layer)


def test_a_graph_that_fills_in_and_has_no_causal_flow_is_refused_with_what_is_known(monkeypatch):
    with_flow = fdgen.pivot(shapes.triangular_lattice(12), 30, 31)
    dense = fdgen.generate(150, 3, 60, 60).to_sparse()
    lower_the_dense_limit(monkeypatch)
    with pytest.raises(fdgen.RunError, match="has flow, but no causal flow"):
        fdgen.find_flow(with_flow)
    with pytest.raises(fdgen.RunError, match="effectively dense"):
        fdgen.find_flow(dense)


@pytest.mark.parametrize("d", [2, 3])
def test_a_scheduled_search_accepts_just_the_orders_that_brute_force_does(d, monkeypatch):
    monkeypatch.setattr(auto, "_ELIMINATED_UP_TO", 0)
    generator = np.random.default_rng(d)
    verdicts = []
    for seed in range(300):
        graph = any_graph(seed, d, 5) if seed % 3 == 0 else fdgen.generate(6, d, 1, 2, seed=seed)
        layer = np.zeros(graph.n, int)
        layer[graph.non_outputs] = 3 * generator.integers(1, 6, len(graph.non_outputs))
        verdicts.append(brute_force.has_flow_in_layers(graph, layer))
        assert auto.order_has_flow(graph.to_sparse(), layer) == verdicts[-1]
    assert 15 < sum(verdicts) < 285


@pytest.mark.parametrize("shape", SHAPES)
def test_layers_are_scored_above_the_dense_limit(shape):
    graph = SHAPES[shape](20_000)
    flow = fdgen.find_flow(graph)
    row = fdgen.Row("id", "train", graph, flow, True, flow.layer, {})
    one_by_one = np.zeros(graph.n, int)
    one_by_one[np.concatenate(flow.layers[::-1])] = np.arange(1, len(graph.non_outputs) + 1)
    first_two_merged = np.minimum(flow.layer, flow.depth - 1)
    marks = [fdgen.score([row], layers=[layer]) for layer in (one_by_one, first_two_merged)]
    assert [(mark["layers_valid"], mark["layers_exact"]) for mark in marks] == [(1, 0), (0, 0)]


@pytest.mark.parametrize(("n", "released"), [(60, "3047d1e46ef8436f"), (2000, "a0b69c20a88c01cd")])
def test_wide_layers_and_long_columns_get_the_released_corrections(n, released):
    """With more outputs than inputs there are many flows, and stored rows depend on which one is found."""
    # The smaller graph has wide layers, and columns of several batches. The larger has narrow layers too.
    graph = with_gadgets(fdgen.generate(n, 2, 4, 12, family="circuit", storage="edges"), 6000)
    flow = fdgen.find_flow(graph)
    fdgen.check_flow(graph, flow)
    entries = np.array(flow.correction.tocsr().nonzero(), "<i8")
    assert hashlib.sha256(entries.tobytes()).hexdigest()[:16] == released


def test_a_search_with_no_room_for_its_first_rows_gives_up():
    graph = shapes.gadgets(1000)
    assert sparse.search_edges(graph, Allowance(entries=2999, work=10**6)) == FilledIn()


@pytest.mark.parametrize("storage", ["matrices", "edges"])
@pytest.mark.parametrize("stretch", [1, 1000, 2**40, 2**61])
def test_only_the_order_of_the_layers_matters_to_the_checker(storage, stretch):
    graph = shapes.from_edges(7, [(vertex, vertex + 1) for vertex in range(6)], [0], [6])
    graph = graph.to_dense() if storage == "matrices" else graph
    flow = fdgen.find_flow(graph)
    layer = np.array([6, 5, 4, 3, 2, 1, 0], np.uint64) * np.uint64(stretch)
    fdgen.check_flow(graph, dataclasses.replace(flow, layer=layer))
    with pytest.raises(fdgen.FlowError, match="order condition"):
        fdgen.check_flow(graph, dataclasses.replace(flow, layer=layer[[2, 1, 0, 3, 4, 5, 6]]))
