import itertools
import os
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import find, given
from hypothesis import strategies as st

import fdgen
from fdgen.testing import graphs
from tests.helpers import brute_force
from tests.testing.drawing import drawn, varied
from tests.testing.planted import plain_finder

TRAITS = {
    "as many inputs as outputs": lambda g: 1 < len(g.inputs) == len(g.outputs),
    "spare outputs": lambda g: 0 < len(g.inputs) < len(g.outputs),
    "no inputs": lambda g: g.outputs and not g.inputs,
    "no outputs": lambda g: not g.outputs,
    "an input that is an output": lambda g: set(g.inputs) & set(g.outputs),
    "all three planes": lambda g: len({tuple(g.labels[v]) for v in g.non_outputs}) == 3,
    "only XY": lambda g: g.n > 8 and not z_like_vertices(g),
    "an edge between inputs": lambda g: has_edge_within(g, g.inputs),
    "an edge between outputs": lambda g: has_edge_within(g, g.outputs),
    "sparse": lambda g: g.n > 12 and g.n / 2 < g.n_edges < g.n * 1.2,
    "dense": lambda g: g.n > 12 and density(g) > 0.4,
    "deep": lambda g: fdgen.find_flow(g).depth > 10,
    "shallow": lambda g: len(g.non_outputs) > 8 and fdgen.find_flow(g).depth <= 3,
    "causal": lambda g: len(g.non_outputs) > 8 and fdgen.has_causal_flow(g),
    "XY but not causal": lambda g: not z_like_vertices(g) and not fdgen.has_causal_flow(g),
    "an output first": lambda g: g.n > 8 and 0 in g.outputs and 0 not in g.inputs,
    "unsorted outputs": lambda g: list(g.outputs) != sorted(g.outputs),
}


def z_like_vertices(graph):
    return {v for v in graph.non_outputs if bool(graph.labels[v, 0]) != (v in graph.pauli)}


def rebuilt(graph, **changes):
    """Through the constructor, which checks everything."""
    parts = {key: getattr(graph, key) for key in ("adjacency", "inputs", "outputs", "labels", "d", "pauli")}
    return fdgen.OpenGraph(**parts | changes)


def kinds_that_exist(most):
    """Each (n, |I|, |O|, has flow, has a Z-like vertex) that a qubit graph of so many vertices has."""
    kinds = set()
    for n in range(most + 1):
        for inputs, outputs, overlap in itertools.product(range(n + 1), repeat=3):
            first_output = inputs - overlap
            if overlap <= min(inputs, outputs) and first_output + outputs <= n:
                sides = range(inputs), range(first_output, first_output + outputs)
                for graph in brute_force.all_graphs(2, n, *sides) if n else [None]:
                    verdict = graph is None or brute_force.has_flow(graph)
                    kinds.add((n, inputs, outputs, verdict, graph is not None and bool(z_like_vertices(graph))))
    return kinds


@pytest.fixture(scope="module")
def defaults():
    return varied(graphs(), 400)


def density(graph):
    return 2 * graph.n_edges / graph.n / (graph.n - 1)


def has_edge_within(graph, side):
    return graph.adjacency[np.ix_(side, side)].any()


def one_change_away(graph):
    for u, v in itertools.combinations(range(graph.n), 2):
        adjacency = graph.adjacency.copy()
        adjacency[[u, v], [v, u]] ^= 1
        yield rebuilt(graph, adjacency=adjacency)
    for vertex, label in itertools.product(graph.non_outputs, [(0, 1), (1, 0), (1, 1)]):
        labels = graph.labels.copy()
        labels[vertex] = label
        yield rebuilt(graph, labels=labels)


@pytest.mark.parametrize(("flow", "pauli", "z_like"), list(itertools.product((True, False), repeat=3)))
def test_graphs_have_the_verdict_and_the_vertices_that_were_asked_for(flow, pauli, z_like):
    strategy = graphs(d=st.sampled_from([2, 3]), flow=flow, max_vertices=7, pauli=pauli, z_like=z_like)
    examples = varied(strategy, 150)
    for graph in examples:
        assert brute_force.has_flow(graph) == flow
        assert rebuilt(graph) == graph
        assert not z_like_vertices(graph) & set(graph.inputs)
    assert any(graph.pauli for graph in examples) == pauli
    assert any(map(z_like_vertices, examples)) == z_like


@given(st.data(), st.sampled_from([2, 5, 251, 257, 65521]), st.booleans())
def test_larger_graphs_and_fields_have_their_verdict(data, d, flow):
    graph = data.draw(graphs(d=d, flow=flow, max_vertices=20))
    assert graph.d == d
    assert (plain_finder(graph) is not None) == flow


@pytest.mark.parametrize("flow", [True, False])
def test_the_largest_graphs_can_be_drawn(flow):
    for graph in drawn(graphs(d=3, flow=flow, min_vertices=128, max_vertices=128, pauli=True), 5):
        assert graph.n == 128
        assert (fdgen.find_flow(graph) is not None) == flow


def test_counts_are_refused_exactly_when_no_graph_has_them_and_else_are_met():
    kinds = kinds_that_exist(3)
    counts = (None, 0, 1, 2, 3)
    ranges = [(0, 0), (0, 2), (1, 1), (1, 3), (2, 2), (3, 3), (2, 1)]
    for (least, most), inputs, outputs, flow, z_like in itertools.product(ranges, counts, counts, *[(True, False)] * 2):
        allowed = {
            (n, n_inputs, n_outputs)
            for n, n_inputs, n_outputs, verdict, has_z_like in kinds
            if least <= n <= most and inputs in (None, n_inputs) and outputs in (None, n_outputs)
            if verdict == flow and (z_like or not has_z_like)
        }
        keys = {"min_vertices": least, "max_vertices": most, "inputs": inputs, "outputs": outputs}
        if not allowed:
            with pytest.raises(fdgen.InputError):
                graphs(flow=flow, z_like=z_like, **keys)
            continue
        for graph in drawn(graphs(flow=flow, z_like=z_like, **keys), 6):
            assert (graph.n, len(graph.inputs), len(graph.outputs)) in allowed
            assert z_like or not z_like_vertices(graph)
            assert graph.n == 0 or brute_force.has_flow(graph) == flow


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"d": 4}, "d must be a prime"),
        ({"d": [2, 3]}, "d must be"),
        ({"flow": "yes"}, "flow must be True, False or None, got 'yes'"),
        ({"pauli": 0.3}, "pauli must be True or False, got 0.3"),
        ({"min_vertices": -1}, "min_vertices must be"),
        ({"max_vertices": 10**9}, "max_vertices must be at most 128"),
        ({"min_vertices": 30}, "min_vertices must be at most max_vertices, which is 24, got 30"),
        ({"inputs": 3, "outputs": 2}, "inputs must be at most outputs"),
        ({"inputs": 3, "outputs": 2, "d": st.just(3)}, "inputs must be at most outputs"),
        ({"outputs": 2.5}, "outputs must be"),
    ],
)
def test_a_bad_argument_is_refused_at_once(keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        graphs(**keys)


def test_counts_may_be_strategies():
    sides = st.integers(1, 3)
    examples = varied(graphs(inputs=sides, outputs=sides, min_vertices=st.just(5), max_vertices=st.just(6)), 100)
    assert {(len(g.inputs), len(g.outputs)) for g in examples} == {(1, 1), (1, 2), (1, 3), (2, 2), (2, 3), (3, 3)}
    assert {graph.n for graph in examples} == {5, 6}
    with pytest.raises(fdgen.InputError, match="d must be a prime"):
        drawn(graphs(d=st.just(6)), 1)


@pytest.mark.parametrize("trait", TRAITS)
def test_one_graph_in_a_hundred_has_each_trait_that_breaks_finders(defaults, trait):
    assert sum(bool(TRAITS[trait](graph)) for graph in defaults) >= len(defaults) / 100


def test_sizes_spread_over_the_range(defaults):
    quarters = np.bincount([(graph.n - 1) // 6 for graph in defaults])
    assert len(quarters) == 4
    assert quarters.min() > len(defaults) / 8
    assert {graph.n for graph in defaults} == set(range(1, 25))


def test_every_label_is_drawn():
    examples = varied(graphs(d=3, pauli=True, max_vertices=12), 100)
    labels = {(*g.labels[v], v in g.pauli) for g in examples for v in g.non_outputs}
    assert len(labels) == 2 * (3 * 3 - 1)
    assert any(set(graph.inputs) & set(graph.pauli) for graph in examples)
    needs_pauli = [fdgen.find_flow(fdgen.planar_reading(graph)) is None for graph in examples]
    assert np.mean(needs_pauli) > 0.3


def test_most_graphs_without_flow_are_one_change_from_having_it():
    examples = set(varied(graphs(flow=False, min_vertices=4, max_vertices=8), 150))
    is_near = [any(map(brute_force.has_flow, one_change_away(graph))) for graph in examples]
    assert 0.75 < np.mean(is_near) < 1
    assert {fdgen.why_no_flow(graph).obstruction for graph in examples} == {"rank", "cycle"}
    assert any(len(graph.inputs) > len(graph.outputs) for graph in examples)


def test_both_verdicts_are_drawn_about_equally():
    examples = varied(graphs(flow=None, max_vertices=8), 200)
    assert 0.35 < np.mean(list(map(brute_force.has_flow, examples))) < 0.65


def test_hypothesis_shrinks_a_deep_graph_to_a_wire_and_never_loses_the_flow():
    def is_deep(graph):
        flow = fdgen.find_flow(graph)
        assert flow is not None
        return flow.depth >= 4

    smallest = find(graphs(), is_deep, random=random.Random(0))
    assert (smallest.n, smallest.n_edges) == (5, 4)


def test_default_settings_pass_the_health_checks_and_compile_nothing():
    code = """
from hypothesis import given, settings
from fdgen.testing import graphs

settings.load_profile("default")
for keys in ({}, {"flow": None, "pauli": True, "d": 3}):
    sizes = []
    given(graphs(**keys))(lambda graph: sizes.append(graph.n))()
    print(len(sizes))
"""
    environment = os.environ | {"FDGEN_COMPILE": "auto", "NUMBA_CACHE_DIR": str(Path("cache").absolute())}
    run = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("100\n100\n", "")
    assert list(Path("cache").rglob("*.nbc")) == []
