import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.model.checking import check_flow_randomised
from fdgen.model.conditions import check_stalled
from tests.helpers import any_graph, brute_force, is_correction_of, renumbered

SIZES = [(2, 8), (3, 6), (5, 5)]

GRAPH = fdgen.generate(8, 3, 2, 2, pauli=0.7)


@pytest.mark.parametrize(("d", "n"), SIZES)
def test_every_finder_agrees_with_brute_force(d, n):
    outcomes = set()
    for seed in range(250):
        graph = any_graph(seed, d, n, pauli=0.55)
        layer = brute_force.layers(graph)
        for method in ["auto", "general", "layered"] + ["square"] * (len(graph.inputs) >= len(graph.outputs)):
            flow = fdgen.find_flow(graph, method)
            assert (flow is None) == (-1 in layer)
            if flow:
                assert flow.layer.tolist() == layer
                assert is_correction_of(graph, flow)
                fdgen.check_flow(graph, flow, focused=True)
                check_flow_randomised(graph, flow, new_stream("test"))
        if reason := fdgen.why_no_flow(graph):
            assert reason.layer.tolist() == layer
            check_stalled(graph, reason.layer)
        else:
            fdgen.check_flow(graph, fdgen.find_flow(graph.to_sparse()), focused=bool(graph.pauli))
            with pytest.raises(fdgen.FlowError, match="stalled set"):
                check_stalled(graph, np.where(flow.layer > 0, -1, 0))
        outcomes.add((reason and reason.obstruction, brute_force.has_flow(fdgen.planar_reading(graph))))
    assert outcomes == {(None, True), (None, False), ("rank", False), ("cycle", False), ("input", False)}


@pytest.mark.parametrize(("d", "n"), SIZES)
def test_pauli_flow_is_deterministic_and_a_wrong_shift_is_not(d, n):
    broken = 0
    for seed in range(20):
        graph = fdgen.generate(n, d, 1, 1 + seed % 2, seed=seed, pauli=0.6)
        flow = fdgen.find_flow(graph)
        fdgen.check_determinism(graph, flow, seed)
        for vertex in graph.pauli if len(graph.outputs) == 1 else ():
            # One more X on the output changes the shift of these neighbours. Elsewhere it may be a mere stabiliser.
            if not (graph.adjacency[vertex, graph.outputs[0]] and graph.labels[vertex, 0]):
                continue
            broken += 1
            correction = flow.correction.copy()
            correction[
                np.searchsorted(graph.non_inputs, graph.outputs[0]), np.searchsorted(graph.non_outputs, vertex)
            ] += 1
            with pytest.raises(fdgen.FlowError, match="determinism"):
                fdgen.check_determinism(graph, replace(flow, correction=correction), seed)
    assert broken


@pytest.mark.parametrize(("d", "n"), SIZES)
def test_the_checkers_accept_only_deterministic_corrections(d, n):
    generator, verdicts = np.random.default_rng(d), set()
    for seed in range(80):
        graph = fdgen.generate(n, d, 0, 2, seed=seed, pauli=0.6, family="sparse", degree=2)
        flow = fdgen.find_flow(graph)
        changed = flow.correction.astype(int)
        changed[generator.integers(n), generator.integers(n - 2)] += 1
        faults = set()
        for form in (changed, sparse.csc_array(fdgen.full_correction(graph, changed))):
            try:
                faults.add(fdgen.check_flow(graph, form))
            except fdgen.FlowError:
                faults.add("broken")
        (fault,) = faults
        verdicts.add(fault)
        if fault is None:
            fdgen.check_determinism(graph, changed)
    assert verdicts == {None, "broken"}


@pytest.mark.parametrize("d", [2, 3, 5])
def test_rewrites_carry_pauli_labels_and_flows(d):
    for seed in range(30):
        graph = fdgen.generate(7 if d == 2 else 5, d, 1, 2, seed=seed, pauli=0.6)
        flow, free = fdgen.find_flow(graph), graph.non_inputs.tolist()
        carried = [fdgen.normalise_flow(graph, flow), fdgen.local_scale_flow(graph, flow, seed % 5, d - 1)]
        carried += [fdgen.local_complement_flow(graph, flow, v, 1) for v in free]
        carried += [fdgen.pivot_flow(graph, flow, u, v) for u in free for v in free if u < v and graph.adjacency[u, v]]
        carried += [fdgen.remove_z_like_flow(graph, flow, v) for v in graph.pauli if graph.labels[v, 0] == 0]
        for each in carried:
            assert len(each.graph.pauli) == len(graph.pauli) - (graph.n - each.graph.n)
            fdgen.check_flow(each.graph, each)


@pytest.mark.parametrize(
    "call",
    [
        fdgen.reverse,
        fdgen.deconstruct,
        lambda graph: fdgen.insert_z_like(graph, fdgen.find_flow(graph), [0] * 8),
        lambda graph: fdgen.find_flow(graph, "frontier"),
        lambda graph: fdgen.find_flow(graph, "sparse"),
    ],
)
def test_what_cannot_take_pauli_vertices_says_so(call):
    with pytest.raises(fdgen.InputError, match="cannot take Pauli vertices"):
        call(GRAPH)


def test_being_pauli_is_part_of_a_graphs_identity():
    planar = fdgen.OpenGraph(GRAPH.adjacency, GRAPH.inputs, GRAPH.outputs, GRAPH.labels, 3)
    assert planar != GRAPH == pickle.loads(pickle.dumps(GRAPH))
    assert fdgen.fingerprint(planar) != fdgen.fingerprint(GRAPH) == fdgen.fingerprint(renumbered(GRAPH, range(8)[::-1]))
    assert GRAPH._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("d", [2, 3, 251])
def test_causal_flow_is_maximally_delayed(d):
    verdicts = set()
    for seed in range(120):
        keys = {"family": "circuit", "no_flow": 0.3} if seed % 2 else {"family": "sparse", "x_like": 1, "pauli": 0.1}
        graph = fdgen.generate(14, d, seed % 4, 3, seed=seed, overlap=seed % 4 // 3, **keys)
        layer, flow = brute_force.causal_layers(graph), fdgen.find_causal_flow(graph)
        exists = -1 not in layer and not fdgen.planar_reading(graph).labels[:, 0].any()
        assert (flow is not None) == exists == fdgen.has_causal_flow(graph)
        verdicts.add(exists)
        for found in [flow, fdgen.find_causal_flow(graph.to_sparse())] * exists:
            assert found.layer.tolist() == layer
            assert (fdgen.full_correction(graph, found) != 0).sum() == 11
            fdgen.check_flow(graph, found)
    assert verdicts == {True, False}
