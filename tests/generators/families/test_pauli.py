import itertools

import numpy as np
import pytest

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.generators.dense import dense_with_pauli
from fdgen.generators.families import make_cell
from tests.helpers import brute_force, renumbered, sample

# d, n, |I|, |O| and the number of Pauli vertices.
SMALL_CELLS = [
    (2, 4, 1, 1, 1),
    (2, 4, 1, 1, 2),
    pytest.param(2, 5, 1, 1, 2, marks=pytest.mark.thorough),
    (2, 4, 1, 2, 1),
    (2, 3, 0, 0, 3),
    (3, 3, 1, 1, 1),
    (3, 3, 0, 1, 2),
    pytest.param(3, 4, 1, 1, 1, marks=pytest.mark.thorough),
]


@pytest.mark.parametrize(("d", "n", "inputs", "outputs", "count"), SMALL_CELLS)
def test_the_dense_sampler_reaches_exactly_the_graphs_with_pauli_flow(d, n, inputs, outputs, count):
    pauli = range(n - count, n)
    every_graph = brute_force.all_graphs(d, n, range(inputs), range(inputs, inputs + outputs), pauli)
    with_flow = set(filter(brute_force.has_flow, every_graph))
    cell = make_cell(d=d, n=n, inputs=inputs, outputs=outputs, x_like=0.35)
    stream = new_stream("reach")
    orders = [np.array([*range(n - count), *last]) for last in itertools.permutations(pauli)]
    reached = set()
    for order in itertools.islice(itertools.cycle(orders), 200 * len(with_flow)):
        reached.add(dense_with_pauli(cell, stream, order, count))
        if len(reached) == len(with_flow):
            break
    assert len(with_flow) > 100
    assert reached == with_flow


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
