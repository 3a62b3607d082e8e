import numpy as np
import pytest

import fdgen
from tests.helpers import renumbered, sample


@pytest.mark.parametrize("d", [2, 3, 5, 65521])
@pytest.mark.parametrize("clifford", [0, 0.5, 0.95])
def test_reduced_graphs_have_flow_and_the_size_asked_for(d, clifford):
    for n, inputs, outputs, overlap in [(2, 1, 1, 0), (5, 0, 1, 0), (7, 2, 3, 1), (40, 4, 4, 0)]:
        for graph in sample(
            15, family="reduced", d=d, n=n, inputs=inputs, outputs=outputs, overlap=overlap, clifford=clifford
        ):
            assert (graph.n, len(graph.inputs), len(graph.outputs), graph.pauli) == (n, inputs, outputs, ())
            assert len({*graph.inputs} & {*graph.outputs}) == overlap
            fdgen.check_flow(renumbered(graph, range(n)), fdgen.find_flow(graph))


def test_reducing_leaves_gadgets_and_denser_wires():
    drawn = sample(20, family="reduced", d=2, n=200, inputs=8, outputs=8)
    assert min(np.count_nonzero(graph.labels[:, 0]) for graph in drawn) > 5
    assert min(2 * graph.n_edges / 200 for graph in drawn) > 5
