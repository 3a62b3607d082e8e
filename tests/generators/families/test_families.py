"""What several families have in common."""

import numpy as np
import pytest

import fdgen
from tests.helpers import sample


@pytest.mark.parametrize("family", ["dense", "sparse", "random"])
@pytest.mark.parametrize("x_like", [0, 0.3, 1])
def test_x_like_sets_the_share_of_x_like_vertices(family, x_like):
    drawn = sample(40, family=family, d=5, n=58, inputs=4, outputs=4, x_like=x_like)
    z_like_share = np.mean([np.count_nonzero(graph.labels[:, 0]) / 50 for graph in drawn])
    assert 1 - z_like_share == pytest.approx(x_like, abs=0.04)


@pytest.mark.parametrize("family", ["dense", "sparse", "circuit"])
@pytest.mark.parametrize("d", [2, 3, 257])
def test_every_shape_of_boundary_has_flow(family, d):
    for inputs, outputs, overlap in [(0, 0, 0), (0, 1, 0), (1, 1, 0), (2, 2, 2), (2, 5, 1), (4, 4, 1), (6, 6, 0)]:
        can_have_internal = family != "circuit" or outputs > overlap
        internal_counts = (0, 1, 25) if can_have_internal else (0,)
        for internal in internal_counts:
            n = inputs + outputs - overlap + internal
            for graph in sample(3, family=family, d=d, n=n, inputs=inputs, outputs=outputs, overlap=overlap):
                assert (graph.n, len(graph.inputs), len(graph.outputs)) == (n, inputs, outputs)
                assert len({*graph.inputs} & {*graph.outputs}) == overlap
                checked = fdgen.OpenGraph(graph.adjacency, graph.inputs, graph.outputs, graph.labels, d)
                fdgen.check_flow(checked, fdgen.find_flow(graph))
