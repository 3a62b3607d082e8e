import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats

import fdgen
from fdgen.algebra.streams import new_stream, permutation
from fdgen.generators.dense import dense_in_order
from fdgen.generators.families import make_cell
from tests.helpers import brute_force, renumbered, sample


def key_of(graph):
    return graph.adjacency.tobytes() + graph.labels.tobytes()


@pytest.mark.parametrize(("d", "n", "inputs", "outputs", "overlap", "in_all", "in_one_order"), brute_force.COUNTED)
def test_the_sampler_reaches_exactly_the_graphs_with_flow(d, n, inputs, outputs, overlap, in_all, in_one_order):
    cell = make_cell(d=d, n=n, inputs=inputs, outputs=outputs, overlap=overlap, x_like=0.35)
    stream = new_stream("reach")
    order = np.arange(n)
    reached = {}
    for _ in range(60 * in_one_order):
        graph = dense_in_order(cell, stream, order)
        reached.setdefault(key_of(graph), graph)
        if len(reached) == in_one_order:
            break
    assert len(reached) == in_one_order

    # The other graphs with flow are those same ones, with their internal vertices in another order.
    boundary = order[: cell.n_boundary]
    internal = order[cell.n_boundary :]
    orders = {tuple(internal[permutation(stream, len(internal))]) for _ in range(100)}
    everything = set()
    for other in orders:
        everything.update(renumbered(graph, [*boundary, *other]) for graph in reached.values())
    assert len(everything) == in_all
    assert all(map(brute_force.has_flow, everything))


@pytest.mark.parametrize(("d", "n", "k"), [(2, 5, 1), (3, 4, 1), (2, 5, 2)])
@pytest.mark.parametrize("x_like", [0, 1])
def test_the_sampler_is_uniform_given_the_order_and_the_kinds(d, n, k, x_like):
    # docs/generators.md derives how many results the start and each step have.
    invertible_blocks = math.prod(d**k - d**row for row in range(k))
    input_labels = (d - 1) ** k
    weights_within_sides = d ** (k * (k - 1))
    starts = invertible_blocks * input_labels * weights_within_sides
    x_like_steps = (d - 1) * d ** (k - 1) * (d**k - 1)
    z_like_steps = (d - 1) * d ** (2 * k)
    steps = x_like_steps if x_like else z_like_steps
    expected = starts * steps ** (n - 2 * k)

    cell = make_cell(d=d, n=n, inputs=k, outputs=k, x_like=x_like)
    stream = new_stream("uniform")
    draws = max(15 * expected, 1000)
    counts = Counter(key_of(dense_in_order(cell, stream, np.arange(n))) for _ in range(draws))
    assert len(counts) == expected
    assert expected == 1 or stats.chisquare(list(counts.values())).pvalue > 0.001


def test_vertex_numbers_do_not_give_roles_or_order_away():
    drawn = sample(1200, d=3, n=6, inputs=1, outputs=1)
    for places in ([graph.inputs[0] for graph in drawn], [graph.outputs[0] for graph in drawn]):
        assert stats.chisquare(np.bincount(places)).pvalue > 0.001
    mean_layer_by_vertex = np.mean([fdgen.find_flow(graph).layer for graph in drawn], axis=0)
    assert np.ptp(mean_layer_by_vertex) < 0.25


@pytest.mark.parametrize("width", [2, 3, 7, 40])
@pytest.mark.parametrize(("d", "inputs", "overlap"), [(2, 4, 0), (3, 2, 1), (5, 4, 0)])
def test_layer_width_bounds_the_depth(width, d, inputs, overlap):
    n = 40 + inputs + 4 - overlap
    drawn = sample(30, d=d, n=n, inputs=inputs, outputs=4, overlap=overlap, layer_width=width, x_like=0.7)
    assert max(fdgen.find_flow(graph).depth for graph in drawn) == math.ceil(40 / width) + 1
