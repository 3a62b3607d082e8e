import dataclasses
import itertools
import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from scipy.sparse.csgraph import connected_components

import fdgen
from fdgen.algebra.streams import new_stream, permutation
from fdgen.generators.cell import KNOBS, Cell, KnobArguments
from fdgen.generators.dense import dense_in_order, dense_with_pauli
from fdgen.generators.families import make_cell
from fdgen.generators.paper import paper_with_attempts
from tests.helpers import brute_force, renumbered, sample

# d, n, |I|, |O| and the number of Pauli vertices.
SMALL_PAULI_CELLS = [
    (2, 4, 1, 1, 1),
    (2, 4, 1, 1, 2),
    pytest.param(2, 5, 1, 1, 2, marks=pytest.mark.thorough),
    (2, 4, 1, 2, 1),
    (2, 3, 0, 0, 3),
    (3, 3, 1, 1, 1),
    (3, 3, 0, 1, 2),
    pytest.param(3, 4, 1, 1, 1, marks=pytest.mark.thorough),
]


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


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"d": 6}, "flow needs a prime"),
        ({"n": 3}, "n must be at least 4 .* got 3"),
        ({"n": 10**6}, "at most 16,384"),
        ({"inputs": 3}, "inputs must be at most outputs"),
        ({"overlap": 3}, "overlap must be at most"),
        ({"x_like": 2}, "x_like must be a number from 0 to 1, got 2"),
        ({"x_like": float("nan")}, "x_like must be"),
        ({"xlike": 1}, "did you mean 'x_like'"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"degree": 3}, "does not apply to family 'dense'"),
        ({"family": "sparse", "degree": 9}, "at most twice"),
        ({"family": "spars"}, "did you mean 'sparse'"),
        ({"family": "paper", "n": 40}, r"expects about \d\.\de15 attempts.*'dense'"),
        ({"family": "paper", "n": 16_384}, "expects about"),
        ({"family": "random", "no_flow": 0.5}, "no_flow must be 0"),
        ({"n": 2, "overlap": 2, "no_flow": 0.5}, "all such graphs have flow"),
    ],
)
def test_an_impossible_cell_is_refused(keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.generate(**{"n": 10, "d": 3, "inputs": 2, "outputs": 2} | keys)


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


@pytest.mark.parametrize(("bipartite", "reached"), [(True, 6), (False, 24)])
def test_the_papers_bipartite_start_misses_graphs(bipartite, reached):
    drawn = sample(600, family="paper", d=2, n=4, inputs=2, outputs=2, bipartite=bipartite)
    assert len({renumbered(graph, [*graph.inputs, *graph.outputs]) for graph in drawn}) == reached


def test_the_papers_generator_reaches_every_graph_with_flow():
    drawn = sample(1500, family="paper", d=2, n=4, inputs=1, outputs=1)
    ordered = set()
    for graph in drawn:
        boundary = [*graph.inputs, *graph.outputs]
        internal = [vertex for vertex in range(4) if vertex not in boundary]
        ordered.add(renumbered(graph, boundary + internal))
    assert ordered == set(filter(brute_force.has_flow, brute_force.all_graphs(2, 4, [0], [1])))


def test_the_papers_generator_keeps_to_its_budget():
    cell = make_cell(family="paper", d=3, n=12, inputs=2, outputs=2)
    graph, attempts = paper_with_attempts(cell, new_stream("budget"))
    assert fdgen.find_flow(graph)
    tight = Cell("paper", d=3, n=12, n_inputs=2, n_outputs=2, attempts=attempts - 1)
    assert paper_with_attempts(tight, new_stream("budget")) == (None, attempts - 1)


@pytest.mark.parametrize(("d", "n", "inputs", "outputs", "count"), SMALL_PAULI_CELLS)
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


def test_random_graphs_follow_the_density():
    drawn = sample(20, family="random", d=5, n=60, inputs=2, outputs=2, density=0.2)
    weights = np.bincount(np.concatenate([graph.adjacency[np.triu_indices(60, 1)] for graph in drawn]))
    assert stats.chisquare(weights, weights.sum() * np.array([0.8, 0.05, 0.05, 0.05, 0.05])).pvalue > 0.001


def test_each_knob_is_a_field_of_a_cell_and_a_typed_keyword_of_generate():
    fields = {field.name: field.type for field in dataclasses.fields(Cell) if field.default is None}
    assert fields.keys() == KNOBS.keys()
    assert fields == KnobArguments.__annotations__


def test_generate_documents_each_knob():
    assert [name for name in KNOBS if f"{name} : " not in fdgen.generate.__doc__] == []
