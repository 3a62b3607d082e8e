import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

import fdgen
from tests.helpers import sample


@pytest.mark.parametrize("family", ["sparse", "circuit"])
@pytest.mark.parametrize(("degree", "expected"), [(None, 4), (2, 2), (7, 7)])
@pytest.mark.parametrize("n", [64, 512])
def test_the_mean_degree_follows_the_key(family, degree, expected, n):
    for graph in sample(10, family=family, d=3, n=n, inputs=3, outputs=5, degree=degree):
        assert 2 * graph.n_edges / n == pytest.approx(expected, rel=0.25)


@pytest.mark.parametrize(("d", "inputs", "outputs"), [(2, 4, 4), (2, 8, 8), (3, 8, 8), (5, 2, 6), (2, 1, 8)])
def test_sparse_graphs_are_connected_and_beyond_causal_flow(d, inputs, outputs):
    keys = {"d": d, "n": 64, "inputs": inputs, "outputs": outputs, "x_like": 1}
    drawn = sample(200, family="sparse", **keys)
    assert np.mean([not fdgen.has_causal_flow(graph) for graph in drawn]) >= 0.9
    assert np.mean([connected_components(graph.adjacency)[0] == 1 for graph in drawn]) >= 0.9
    assert all(map(fdgen.has_causal_flow, sample(50, family="circuit", **keys)))
