"""A flow makes the computation deterministic, and a wrong one does not."""

from dataclasses import replace

import numpy as np
import pytest

import fdgen
from tests.helpers import paper_graph


@pytest.mark.parametrize(("d", "n"), [(2, 9), (3, 7), (5, 6)])
def test_every_branch_ends_in_the_same_state(d, n):
    for seed in range(12):
        graph = fdgen.generate(n, d, seed % 3, 2, seed=seed, overlap=seed % 3 // 2)
        branches = fdgen.simulate(graph, fdgen.find_flow(graph), seed)
        assert branches.shape == (d ** (n - 2), d**2)
        assert np.allclose(np.abs(branches @ branches[0].conj()), 1)


@pytest.mark.parametrize("d", [2, 3, 5])
def test_a_corrupted_correction_is_not_deterministic(d):
    for seed in range(12):
        graph = fdgen.generate(6, d, 2, 2, seed=seed)
        flow = fdgen.find_flow(graph)
        correction = flow.correction.copy()
        # One more X on an output next to a vertex changes the Z that its correction leaves on it.
        column, output = np.argwhere(graph.adjacency[graph.non_outputs][:, graph.outputs])[0]
        correction[np.searchsorted(graph.non_inputs, graph.outputs[output]), column] += 1
        with pytest.raises(fdgen.FlowError, match="determinism"):
            fdgen.check_determinism(graph, replace(flow, correction=correction))


def test_an_unfocused_bare_matrix_is_deterministic():
    carried = fdgen.local_complement_flow(paper_graph(), fdgen.find_flow(paper_graph()), 1, 2)
    branches = fdgen.simulate(carried.graph, carried.correction)
    assert np.allclose(np.abs(branches @ branches[0].conj()), 1)


def test_too_many_amplitudes_are_refused():
    graph = fdgen.generate(13, 3, 1, 1)
    with pytest.raises(fdgen.InputError, match=r"1,048,576 amplitudes, but this graph needs 3\^13"):
        fdgen.simulate(graph, fdgen.find_flow(graph))
