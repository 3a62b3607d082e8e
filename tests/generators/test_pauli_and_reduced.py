import itertools

import numpy as np
import pytest

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.generators.dense import dense_with_pauli
from fdgen.generators.families import make_cell
from tests.helpers import brute_force, renumbered, sample

# d, n, |I|, |O|, Pauli vertices; and the graphs with flow, counted by enumeration.
COUNTED = [
    (2, 4, 1, 1, 1, 108),
    (2, 4, 1, 1, 2, 216),
    pytest.param(2, 5, 1, 1, 2, 4864, marks=pytest.mark.thorough),
    (2, 4, 1, 2, 1, 132),
    (2, 3, 0, 0, 3, 108),
    (3, 3, 1, 1, 1, 264),
    (3, 3, 0, 1, 2, 1524),
    pytest.param(3, 4, 1, 1, 1, 18288, marks=pytest.mark.thorough),
]


@pytest.mark.parametrize(("d", "n", "inputs", "outputs", "count", "expected"), COUNTED)
def test_the_dense_sampler_reaches_exactly_the_graphs_with_pauli_flow(d, n, inputs, outputs, count, expected):
    cell, stream, reached = make_cell(d=d, n=n, inputs=inputs, outputs=outputs, x_like=0.35), new_stream("reach"), {}
    orders = [[*range(n - count), *last] for last in itertools.permutations(range(n - count, n))]
    for draw in range(200 * expected):
        graph = dense_with_pauli(cell, stream, np.array(orders[draw % len(orders)]), count)
        reached.setdefault(graph.adjacency.tobytes() + graph.labels.tobytes(), graph)
        if len(reached) == expected:
            break
    assert len(reached) == expected
    assert all(map(brute_force.has_flow, reached.values()))


@pytest.mark.parametrize("family", ["dense", "sparse", "circuit"])
@pytest.mark.parametrize("d", [2, 3, 257])
def test_pauli_rows_have_flow_that_needs_them(family, d):
    drawn = sample(100, family=family, d=d, n=38, inputs=4, outputs=4, pauli=0.3, no_flow=0.2)
    positives = list(filter(fdgen.find_flow, drawn))
    assert len(positives) == 80
    assert np.mean([len(graph.pauli) / 30 for graph in drawn]) == pytest.approx(0.3, abs=0.03)
    assert np.mean([fdgen.find_flow(fdgen.planar_reading(graph)) is None for graph in positives]) > 0.5
    for graph in drawn:
        assert renumbered(graph, range(38)) == graph
        assert not {*graph.pauli} & {*graph.inputs, *graph.outputs}


def test_no_pauli_share_is_the_cell_without_the_key():
    assert fdgen.generate(12, 3, 2, 2, pauli=0) == fdgen.generate(12, 3, 2, 2)
    with pytest.raises(fdgen.InputError, match="pauli does not apply to family 'paper'"):
        fdgen.generate(6, 3, 2, 2, pauli=0.1, family="paper")
    with pytest.raises(fdgen.InputError, match="at most 16,384 in a graph with Pauli"):
        fdgen.generate(20_000, 3, 2, 2, pauli=0.1, family="circuit", storage="edges")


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
