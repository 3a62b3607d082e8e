import itertools
import math
from collections import Counter
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import stats

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.generators.counting import size_ratios
from fdgen.generators.families import FAMILIES, make_cell
from fdgen.generators.uniform import _half_ratios
from tests.helpers import SPLITS, block, brute_force, cli, make_dataset, results_of, sample

LEAST_P = 0.001


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.thorough)


def draws(count, family="uniform", **keys):
    cell = make_cell(family=family, **keys)
    stream = new_stream("draws")
    return (FAMILIES[family].sample(cell, stream) for _ in range(count))


def by_role(graph):
    """The graph's entries, with its inputs first and its internal vertices last, each in the order of their numbers."""
    inputs, outputs = set(graph.inputs), set(graph.outputs)
    roles = [inputs - outputs, inputs & outputs, outputs - inputs, set(range(graph.n)) - inputs - outputs]
    order = [vertex for role in roles for vertex in sorted(role)]
    return graph.adjacency[np.ix_(order, order)].tobytes() + graph.labels[order].tobytes()


def is_connected(graph):
    return nx.is_connected(nx.from_numpy_array(graph.adjacency))


def p_of_uniformity(graphs, total):
    counts = list(Counter(map(by_role, graphs)).values())
    assert len(counts) <= total
    return stats.chisquare(counts + [0] * (total - len(counts))).pvalue


# Counting


@pytest.mark.parametrize(("d", "n", "inputs", "outputs", "overlap", "in_all", "in_one_order"), brute_force.COUNTED)
def test_both_counts_give_those_of_trying_one_graph_at_a_time(d, n, inputs, outputs, overlap, in_all, in_one_order):
    first_output = inputs - overlap
    assert brute_force.count_with_flow(d, n, range(inputs), range(first_output, first_output + outputs)) == in_all
    assert fdgen.count_graphs(n, d, inputs, outputs, overlap=overlap) == in_all


@pytest.mark.parametrize(
    ("d", "n"),
    [*((2, n) for n in range(6)), (3, 2), (3, 3), (3, 4), (5, 2), (5, 3), (11, 2), slow(7, 3), slow(2, 6)],
)
def test_the_count_is_that_of_brute_force_for_every_boundary(d, n):
    for inputs, outputs, overlap in itertools.product(range(n + 1), repeat=3):
        if overlap <= min(inputs, outputs) and inputs + outputs - overlap <= n:
            first_output = inputs - overlap
            expected = brute_force.count_with_flow(d, n, range(inputs), range(first_output, first_output + outputs))
            assert fdgen.count_graphs(n, d, inputs, outputs, overlap=overlap) == expected


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("d", "n", "inputs", "outputs"), [(3, 5, 1, 1), (3, 5, 1, 2), (5, 4, 1, 1), (2, 7, 2, 2), (2, 7, 2, 3)]
)
def test_the_count_is_that_of_brute_force_on_larger_graphs(d, n, inputs, outputs):
    expected = brute_force.count_with_flow(d, n, range(inputs), range(inputs, inputs + outputs))
    assert fdgen.count_graphs(n, d, inputs, outputs) == expected


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"d": 4}, "prime"),
        ({"n": 3}, "n must be at least 4"),
        ({"n": 6.5}, "n must be a whole number"),
        ({"inputs": 3, "overlap": 3}, "overlap must be at most the number of outputs"),
        ({"n": 10**9}, "at most 16,384"),
        ({"n": 5000}, "too long; with 4,996 internal vertices"),
        ({"n": 600, "outputs": 500}, "too long; .* 498 more outputs than inputs"),
        ({"n": 16_384, "inputs": 8192, "outputs": 8192}, "the limit is 1,000,000"),
    ],
)
def test_a_bad_or_endless_count_is_refused(keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.count_graphs(**{"n": 6, "d": 2, "inputs": 2, "outputs": 2} | keys)


@pytest.mark.parametrize(("d", "k"), [(2, 1), (2, 2), (2, 9), (3, 1), (251, 1)])
def test_the_samplers_ratios_are_those_of_the_exact_counts_even_beyond_its_table(d, k):
    table = _half_ratios(d, k)
    for m in (1, 2, 30, len(table), len(table) + 40):
        smaller, larger = (fdgen.count_graphs(2 * k + size, d, k, k) for size in (m - 1, m))
        exact = Fraction(m * d ** (2 * k - 1) * (d + 1) * (d - 1) * smaller, larger)
        digits = table[min(m, len(table)) - 1].tolist()
        used = 2 * sum(Fraction(digit, 2 ** (32 * place)) for place, digit in enumerate(digits, start=1))
        assert abs(used - exact) < Fraction(1, 2**158)


def test_no_ratio_reaches_the_bound_that_the_proof_needs():
    largest = {(d, k): max(size_ratios(d, k)) for d in (2, 3, 5, 65521) for k in (1, 2, 3, 50, 8192)}
    assert max(largest, key=largest.get) == (2, 1)
    # On one qubit, ρ tends to 6 y, where y is the least root of the generating function of layers, 3 - y - 2 exp(y).
    y = float(largest[2, 1]) / 6
    assert 3 - y - 2 * math.exp(y) == pytest.approx(0, abs=1e-12)


# Uniformity


@pytest.mark.parametrize(
    ("d", "n", "inputs", "outputs", "overlap"),
    [
        (2, 5, 1, 1, 0),
        (3, 3, 1, 1, 0),
        (2, 5, 2, 2, 0),
        (2, 4, 2, 2, 1),
        (3, 3, 1, 1, 1),
        (2, 4, 1, 2, 0),
        (2, 4, 0, 1, 0),
        slow(2, 6, 1, 1, 0),
        slow(3, 4, 1, 1, 0),
        slow(5, 3, 1, 1, 0),
        slow(2, 6, 2, 2, 0),
        slow(2, 5, 1, 2, 0),
        slow(2, 5, 0, 1, 0),
        slow(2, 5, 0, 2, 0),
        slow(2, 5, 2, 3, 1),
        slow(3, 4, 1, 2, 0),
    ],
)
def test_every_graph_with_flow_comes_up_equally_often(d, n, inputs, outputs, overlap):
    total = fdgen.count_graphs(n, d, inputs, outputs, overlap=overlap)
    graphs = list(draws(max(8 * total, 2000), d=d, n=n, inputs=inputs, outputs=outputs, overlap=overlap))
    assert all(map(fdgen.find_flow, graphs))
    assert p_of_uniformity(graphs, total) > LEAST_P


@pytest.mark.parametrize(("n", "inputs", "outputs"), [(5, 1, 1), (4, 0, 1)])
@pytest.mark.parametrize("x_like", [0.5, 0.2])
def test_the_same_test_fails_for_dense(n, inputs, outputs, x_like):
    total = fdgen.count_graphs(n, 2, inputs, outputs)
    graphs = draws(8 * total, "dense", d=2, n=n, inputs=inputs, outputs=outputs, x_like=x_like)
    assert p_of_uniformity(graphs, total) < 1e-20


@pytest.mark.parametrize(("inputs", "outputs", "overlap"), [(1, 1, 0), (1, 2, 0), (2, 2, 1)])
def test_every_connected_graph_with_flow_comes_up_equally_often(inputs, outputs, overlap):
    everything = brute_force.all_graphs(2, 4, range(inputs), range(inputs - overlap, inputs - overlap + outputs))
    wanted = {by_role(graph) for graph in everything if is_connected(graph) and brute_force.has_flow(graph)}
    graphs = list(draws(1500, d=2, n=4, inputs=inputs, outputs=outputs, overlap=overlap, connected=True))
    assert set(map(by_role, graphs)) == wanted
    assert p_of_uniformity(graphs, len(wanted)) > LEAST_P


def p_of_one_law(first, second):
    """For two samples. The values that are rare in both are pooled."""
    in_both = Counter(first) + Counter(second)
    pooled = [Counter(value if in_both[value] >= 20 else None for value in values) for values in (first, second)]
    return stats.chi2_contingency([[counts[value] for counts in pooled] for value in pooled[0] + pooled[1]]).pvalue


@pytest.mark.thorough
@pytest.mark.parametrize(("d", "n", "inputs", "outputs"), [(2, 8, 2, 2), (2, 8, 1, 3), (3, 7, 2, 2)])
def test_larger_graphs_are_like_those_of_rejection_sampling(d, n, inputs, outputs):
    sizes = {"d": d, "n": n, "inputs": inputs, "outputs": outputs}
    # Of the d² - 1 labels, d - 1 are X-like.
    every_graph = draws(10**8, "random", x_like=1 / (d + 1), **sizes)
    by_rejection = list(itertools.islice(filter(fdgen.find_flow, every_graph), 3000))
    uniform = list(draws(9000, **sizes))
    dense = list(draws(9000, "dense", x_like=1 / (d + 1), **sizes))

    def layers_and_kinds(graph):
        return tuple(np.bincount(fdgen.find_flow(graph).layer)), np.count_nonzero(graph.labels[:, 0])

    def edges(graph):
        return graph.n_edges

    def degrees_of_boundary(graph):
        return tuple(np.count_nonzero(graph.adjacency[list(side)]) for side in (graph.inputs, graph.outputs))

    def p_value(graphs, statistic):
        return p_of_one_law(list(map(statistic, by_rejection)), list(map(statistic, graphs)))

    assert min(p_value(uniform, statistic) for statistic in (layers_and_kinds, edges, degrees_of_boundary)) > LEAST_P
    assert p_value(dense, layers_and_kinds) < 1e-10


@pytest.mark.parametrize(("n", "inputs", "outputs"), [(120, 1, 1), slow(160, 2, 2), slow(40, 0, 2)])
def test_large_graphs_have_as_many_isolated_vertices_as_the_counts_say(n, inputs, outputs):
    # An isolated internal vertex has the label (1, 0), and leaves any graph with flow on the others.
    internal = n - inputs - outputs
    mean = internal * fdgen.count_graphs(n - 1, 2, inputs, outputs) / fdgen.count_graphs(n, 2, inputs, outputs)
    graphs = draws(3000, d=2, n=n, inputs=inputs, outputs=outputs)
    isolated = [np.count_nonzero(~graph.adjacency[graph.non_outputs].any(axis=1)) for graph in graphs]
    assert stats.ttest_1samp(isolated, mean).pvalue > LEAST_P


# The family in use


@pytest.mark.parametrize("d", [2, 3, 17, 257, 65521])
def test_every_shape_of_boundary_has_flow(d):
    shapes = [(0, 0, 0), (0, 1, 0), (1, 1, 0), (2, 2, 2), (2, 5, 1), (4, 4, 1), (2, 6, 2), (70, 70, 0), (1, 12, 0)]
    for (inputs, outputs, overlap), internal in itertools.product(shapes, (0, 1, 5, 200)):
        n = inputs + outputs - overlap + internal
        for graph in sample(2, family="uniform", d=d, n=n, inputs=inputs, outputs=outputs, overlap=overlap):
            assert (graph.n, len(graph.inputs), len(graph.outputs)) == (n, inputs, outputs)
            assert len({*graph.inputs} & {*graph.outputs}) == overlap
            checked = fdgen.OpenGraph(graph.adjacency, graph.inputs, graph.outputs, graph.labels, d)
            fdgen.check_flow(checked, fdgen.find_flow(graph))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"outputs": 35, "d": 2}, "at most 32 more outputs than inputs at d = 2, got 33; no quick way is known"),
        ({"outputs": 300, "d": 251}, "at most 256 more outputs"),
        ({"connected": True, "overlap": 2}, "connected needs an output that is no input"),
        ({"connected": "yes"}, "connected must be true or false"),
        ({"connected": True, "family": "dense"}, "connected does not apply to family 'dense', only to 'uniform'"),
        ({"d": 2, "overlap": 1, "no_flow": 0.5}, "one output that is no input are so regular"),
        ({"x_like": 1}, "x_like does not apply to family 'uniform'"),
        ({"pauli": 0.2}, "pauli does not apply to family 'uniform'"),
        ({"connected": True, "n": 2, "inputs": 1, "outputs": 1, "no_flow": 1}, "hardly any connected graph without"),
    ],
)
def test_an_impossible_cell_is_refused(keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.generate(**{"n": 400, "d": 3, "inputs": 2, "outputs": 2, "family": "uniform"} | keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"d": 2, "n": 6, "negatives": "changed"},
        {"d": 3, "n": 8, "negatives": "matched"},
        {"d": 3, "n": 260, "negatives": "matched"},
    ],
)
def test_connected_holds_for_both_verdicts(keys):
    keys = keys | {"family": "uniform", "inputs": 1, "outputs": 1, "no_flow": 0.5}
    assert not all(map(is_connected, sample(60, **keys)))
    graphs = sample(60, connected=True, **keys)
    assert all(map(is_connected, graphs))
    assert sum(fdgen.find_flow(graph) is None for graph in graphs) == 30


@pytest.mark.thorough
def test_the_default_negatives_on_two_qubit_wires_hide_their_verdicts():
    # Matched as coarsely as `dense` is, this cell has an AUC of 0.63.
    make_dataset(block(d=2, n=16, count=1400, more='family = "uniform"\nno_flow = 0.5'))
    (score,) = fdgen.audit_dataset("data").cells.values()
    assert not score.is_leaky


def test_a_dataset_a_stream_and_a_benchmark_have_the_same_rows():
    text = block(n=16, io="[[2, 2], [1, 3]]", count=20, more=f'family = "uniform"\nno_flow = 0.5\n{SPLITS}')
    folder = make_dataset(text + block(count=3, more=f'family = "uniform"\nconnected = true\n{SPLITS}'))
    assert fdgen.verify_dataset(folder) == fdgen.Verification(rows=43)
    assert "- `uniform`: every graph with flow has the same chance" in (folder / "README.md").read_text("utf-8")
    stored = {row.id: row.graph for row in fdgen.read(folder)}
    streamed = {row.id: row.graph for row in itertools.islice(fdgen.stream("config.toml"), 30)}
    shared = stored.keys() & streamed.keys()
    assert len(shared) > 10
    assert all(stored[identity] == streamed[identity] for identity in shared)

    fdgen.run_benchmark("config.toml", ["auto"], out="out", instances=1, rounds=1, min_time=1e-4)
    results = results_of("out")
    assert {(trial["status"], trial["instance"] in stored) for trial in results} == {("ok", True)}
    assert Counter(trial["connected"] for trial in results) == {None: 2, True: 1}


def test_the_flag_is_the_knob():
    cli(
        "generate",
        *[
            "--d",
            "2",
            "--n",
            "9",
            "--inputs",
            "1",
            "--outputs",
            "1",
            "--count",
            "1",
            "--family",
            "uniform",
            "--connected",
            "--out",
            "data",
        ],
    )
    assert next(fdgen.read("data")).graph == fdgen.generate(9, 2, 1, 1, family="uniform", connected=True)
