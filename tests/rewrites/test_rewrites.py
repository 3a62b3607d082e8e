"""Each rewrite keeps the flow, carries one across, or says why it does not apply."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import fdgen
from tests.helpers import brute_force, graph_of, graphs, is_correction_of, paper_graph


def pick(data, options):
    options = list(options)
    assume(options)
    return data.draw(st.sampled_from(options))


def free_edges(graph):
    return [(u, v) for u, v in itertools.permutations(graph.non_inputs, 2) if graph.adjacency[u, v]]


def z_like(graph):
    return np.flatnonzero(graph.labels[:, 0])


def extended(graph, neighbours, label):
    adjacency = np.pad(graph.adjacency, (0, 1))
    adjacency[-1, :-1] = adjacency[:-1, -1] = neighbours
    return fdgen.OpenGraph(adjacency, graph.inputs, graph.outputs, np.vstack([graph.labels, label]), graph.d)


WIRE = graph_of(2, {(0, 1): 1}, [0], [1], {0: (0, 1)}, 3)

ARGUMENTS = {
    "local_scale": lambda g: itertools.product(range(g.n), range(1, g.d)),
    "local_complement": lambda g: itertools.product(g.non_inputs, range(g.d)),
    "pivot": free_edges,
    "normalise": lambda _: [()],
    "reverse": lambda g: [()] * (len(g.inputs) == len(g.outputs)),
    "remove_z_like": lambda g: [(v,) for v in z_like(g)],
}


@pytest.mark.parametrize("name", ARGUMENTS)
@given(graph=graphs(most=6), data=st.data())
def test_a_rewrite_keeps_the_flow_and_an_invertible_one_its_absence(name, graph, data):
    rewritten = getattr(fdgen, name)(graph, *pick(data, ARGUMENTS[name](graph)))
    assert rewritten == fdgen.OpenGraph(
        rewritten.adjacency, rewritten.inputs, rewritten.outputs, rewritten.labels, graph.d
    )
    had_flow = brute_force.has_flow(graph)
    assert brute_force.has_flow(rewritten) == had_flow or (name == "remove_z_like" and not had_flow)


@pytest.mark.parametrize("name", ARGUMENTS)
@given(graph=graphs(d=(2, 3, 5, 65521), most=12, no_flow=[0.0]), data=st.data())
def test_a_flow_carries_across(name, graph, data):
    arguments = pick(data, itertools.islice(ARGUMENTS[name](graph), 0, None, 1 if graph.d < 9 else 9973))
    carried = getattr(fdgen, f"{name}_flow")(graph, fdgen.find_flow(graph), *arguments)
    assert carried.graph == getattr(fdgen, name)(graph, *arguments)
    fdgen.check_flow(carried.graph, carried, focused=name in ("normalise", "reverse", "remove_z_like"))


@given(graphs(d=(2, 3, 5, 7)), st.data())
def test_a_pivot_is_three_complementations_and_a_scaling(graph, data):
    u, v = pick(data, free_edges(graph))
    gamma, stepwise = pow(int(graph.adjacency[u, v]), -1, graph.d), graph
    for vertex, weight in ((u, gamma), (v, -gamma), (u, gamma)):
        stepwise = fdgen.local_complement(stepwise, vertex, weight)
    assert fdgen.local_scale(stepwise, u, -1) == fdgen.pivot(graph, u, v) == fdgen.pivot(graph, v, u)


def test_normalising_the_papers_example():
    assert fdgen.normalise(paper_graph()).labels[:4].tolist() == [[0, 1], [0, 1], [1, 0], [1, 3]]


@pytest.mark.parametrize(("d", "n"), [(2, 7), (3, 5), (5, 3)])
def test_insertion_gives_exactly_the_labels_that_keep_the_flow(d, n):
    graph, outcomes = fdgen.generate(n, d, 1, 1, seed=3), set()
    flow, labels = fdgen.find_flow(graph), list(itertools.product(range(1, d), range(d)))
    for neighbours in itertools.product(range(d), repeat=n):
        expected = [label for label in labels if fdgen.find_flow(extended(graph, neighbours, label), "layered")]
        insertion = fdgen.insert_z_like(graph, flow, neighbours, expected[-1] if expected else None)
        assert (insertion.labels if insertion else []) == expected
        if insertion:
            assert insertion.graph == extended(graph, neighbours, expected[-1])
            assert is_correction_of(insertion.graph, insertion.flow)
        outcomes.add(bool(insertion))
    assert outcomes == {True, False}


@given(graphs(square=True, no_flow=[0.0]), st.data())
def test_insertion_accepts_an_unfocused_flow(graph, data):
    flow = fdgen.local_complement_flow(graph, fdgen.find_flow(graph), pick(data, graph.non_inputs), 1)
    insertion = fdgen.insert_z_like(flow.graph, flow, np.isin(range(graph.n), graph.outputs))
    assert insertion.flow == fdgen.find_flow(insertion.graph, "layered")


@given(graphs(most=14, no_flow=[0.0]))
def test_deconstruction_replays_backwards(graph):
    named = fdgen.OpenGraph(
        graph.adjacency, graph.inputs, graph.outputs, graph.labels, graph.d, names="abcdefghijklmn"[: graph.n]
    )
    core, steps = fdgen.deconstruct(named)
    assert core.n == len({*graph.inputs, *graph.outputs}) == graph.n - len(steps)
    assert brute_force.has_flow(core)
    rebuilt = fdgen.reconstruct(core, steps)
    assert (rebuilt, rebuilt.names) == (named, named.names)


@pytest.mark.parametrize(
    ("rewrite", "message"),
    [
        (lambda g: fdgen.local_complement(g, 0, 1), "it is an input"),
        (lambda g: fdgen.local_scale(g, 1, 5), "not 0 mod 5"),
        (lambda g: fdgen.pivot(g, 4, 5), "not adjacent"),
        (lambda g: fdgen.pivot(g, 0, 1), "it is an input"),
        (fdgen.reverse, "equally many inputs and outputs, got 1 and 2"),
        (lambda g: fdgen.remove_z_like(g, 1), "it is X-like"),
        (lambda g: fdgen.remove_z_like(g, 4), "an input or an output"),
        (lambda g: fdgen.remove_z_like(g, -1), "from 0 to 5"),
        (lambda g: fdgen.insert_z_like(g, fdgen.find_flow(g), [0] * 6), "equally many"),
        (lambda _: fdgen.insert_z_like(WIRE, fdgen.find_flow(WIRE), [0, 1], (1, 1)), r"multiple of \(1, 0\)"),
    ],
)
def test_a_rewrite_that_does_not_apply_says_why(rewrite, message):
    with pytest.raises(fdgen.InputError, match=message):
        rewrite(paper_graph())
