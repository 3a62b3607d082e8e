import itertools

import numpy as np
import pytest
from scipy import stats

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.corpus.adversary import baseline_auc
from fdgen.corpus.features import simple_features
from fdgen.finders.frontier import frontier_test
from fdgen.generators.families import FAMILIES, make_cell
from fdgen.generators.matched import matched_pair, matching_of, swapped_variants, with_matrix
from fdgen.generators.statistics import statistics
from tests.helpers import CHANGED, block, brute_force, cli, make_dataset, sample, write_config

MATCHED = 'no_flow = 0.5\nnegatives = "matched"'


GROWING = [{"family": family} for family in ("dense", "sparse", "circuit", "reduced")]
GROWING += [keys | {"pauli": 0.3} for keys in GROWING[:3]]
GROWING += [{"family": "uniform"}]


def shape_of(graph):
    """With the degrees, the closed walks of 3 and 4 steps fix the numbers of triangles and 4-cycles."""
    linked = (graph.adjacency != 0).astype(int)
    walks = [np.linalg.matrix_power(linked, length).trace() for length in (3, 4)]
    return linked.sum(axis=1).tolist(), walks, graph.labels.tolist(), list(graph.inputs), list(graph.outputs)


@pytest.mark.parametrize(
    "keys",
    [
        {"family": "sparse", "degree": 3},
        {"family": "circuit", "degree": 3},
        {"family": "sparse", "degree": 3, "pauli": 0.3},
    ],
)
def test_a_pair_differs_in_flow_and_not_in_degrees_or_short_cycles(keys):
    cell = make_cell(d=3, n=24, inputs=4, outputs=4, no_flow=0.5, negatives="matched", **keys)
    for seed in range(5):
        positive, negative = matched_pair(matching_of(cell), new_stream(str(seed)))
        assert shape_of(positive) == shape_of(negative)
        fdgen.check_flow(positive, fdgen.find_flow(positive))
        assert fdgen.find_flow(negative, "general") is None


def test_a_dense_pair_differs_in_weights_alone():
    cell = make_cell(d=3, n=5, inputs=1, outputs=1, no_flow=0.5, negatives="matched")
    for seed in range(5):
        pair = matched_pair(matching_of(cell), new_stream(str(seed)))
        assert np.array_equal(*(graph.adjacency != 0 for graph in pair))
        assert [brute_force.has_flow(graph) for graph in pair] == [True, False]


def test_rows_do_not_depend_on_the_count_and_the_card_says_how_they_were_made():
    few = make_dataset(block(n=12, count=10, more=MATCHED), "data10")
    many = make_dataset(block(n=12, count=30, more=MATCHED), "data30")
    assert [row.graph for row in fdgen.read(few)] == [row.graph for row in fdgen.read(many)][:10]
    assert {row.has_flow for row in fdgen.read(many)} == {True, False}
    changed = make_dataset(block(n=12, more=CHANGED), "changed")
    cards = [(folder / "README.md").read_text("utf-8") for folder in (many, changed)]
    assert ["each row is one of two variants" in card for card in cards] == [True, False]
    assert ["the change leaves a trace" in card for card in cards] == [False, True]
    cli("verify", many)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"family": "circuit", "d": 2, "n": 3, "io": [1, 1]}, "too few matched pairs"),
        ({"family": "circuit", "d": 3, "n": 1000, "io": [1, 1]}, "too few matched pairs"),
        ({"family": "circuit", "d": 5, "n": 12, "io": [2, 2]}, "a shape tells the verdict"),
        pytest.param(
            {"family": "sparse", "d": 3, "n": 12, "io": [2, 2], "count": 100_000},
            "a shape tells the verdict",
            marks=pytest.mark.thorough,
        ),
        ({"family": "circuit", "d": 3, "n": 48, "io": [2, 2]}, "simple statistics tell the verdict"),
        ({"family": "circuit", "d": 3, "n": 80, "io": [1, 2]}, "simple statistics tell the verdict"),
        ({"family": "circuit", "d": 3, "n": 1000, "io": [2, 2]}, "simple statistics tell the verdict"),
        ({"family": "dense", "d": 2, "n": 32, "io": [1, 1]}, "simple statistics tell the verdict"),
    ],
)
@pytest.mark.thorough
def test_a_cell_that_cannot_hide_its_verdicts_is_refused_before_anything_is_written(keys, cause, tmp_path):
    cell = {"count": 20, "no_flow": 0.5} | keys
    for call in (lambda: fdgen.generate_dataset({"data": cell}, "out"), lambda: fdgen.stream({"data": cell})):
        with pytest.raises(fdgen.InputError, match=f'{cause}.*negatives = "changed"'):
            call()
    assert list(tmp_path.iterdir()) == []
    assert fdgen.generate_dataset({"data": cell | {"negatives": "changed", "count": 2}}, "out").rows == 2


@pytest.mark.parametrize(("no_flow", "negatives"), [(0, "changed"), (0.01, "matched"), (1, "changed")])
def test_only_a_cell_with_both_verdicts_is_matched_by_default(no_flow, negatives):
    assert fdgen.generate(16, 3, 2, 2, no_flow=no_flow) == fdgen.generate(
        16, 3, 2, 2, no_flow=no_flow, negatives=negatives
    )


@pytest.mark.parametrize("keys", GROWING, ids=str)
@pytest.mark.parametrize(("inputs", "outputs", "overlap"), [(4, 4, 0), (2, 5, 1), (0, 4, 0), (100, 100, 3)])
def test_a_grown_row_has_its_sizes_and_its_verdict_in_either_storage(keys, inputs, outputs, overlap):
    sizes = {"n": 257, "inputs": inputs, "outputs": outputs, "overlap": overlap}
    for d, no_flow in itertools.product((2, 3), (0, 1)):
        graph, as_edges = (
            fdgen.generate(d=d, no_flow=no_flow, negatives="matched", storage=storage, **sizes, **keys)
            for storage in ("matrices", "edges")
        )
        assert as_edges.to_dense() == graph
        assert (
            fdgen.OpenGraph(graph.adjacency, graph.inputs, graph.outputs, graph.labels, d, pauli=graph.pauli) == graph
        )
        assert [graph.n, len(graph.inputs), len(graph.outputs), len({*graph.inputs} & {*graph.outputs})] == [
            *sizes.values()
        ]
        assert (fdgen.find_flow(graph) is None) == no_flow


@pytest.mark.parametrize("keys", GROWING, ids=str)
def test_growing_keeps_the_verdict_of_any_core_by_brute_force(keys):
    cell = make_cell(d=2, n=9, inputs=2, outputs=2, **keys)
    verdicts = set()
    for seed in range(16):
        core = fdgen.generate(5, 2, 2, 2, seed, no_flow=seed % 2, **keys)
        grown = FAMILIES[cell.family].grow(cell, core, new_stream(str(seed)))
        verdicts.add((seed % 2 == 0, brute_force.has_flow(grown)))
    assert verdicts == {(True, True), (False, False)}


@pytest.mark.parametrize("family", ["uniform", "dense", "sparse", "circuit", "reduced"])
def test_the_core_lies_at_any_depth_and_the_graph_is_about_as_dense_as_its_familys(family):
    grown = sample(40, family=family, d=2, n=600, inputs=4, outputs=4, no_flow=1, negatives="matched")
    plain = sample(40, family=family, d=2, n=600, inputs=4, outputs=4)
    solved = [np.mean(fdgen.why_no_flow(graph).layer >= 0) for graph in grown]
    assert np.histogram(solved, bins=3, range=(0, 1))[0].min() >= 5
    assert sum(graph.n_edges for graph in grown) == pytest.approx(sum(graph.n_edges for graph in plain), rel=0.15)


@pytest.mark.thorough
@pytest.mark.parametrize("family", ["dense", "sparse", "circuit", "reduced"])
def test_grown_cells_pass_the_audit(family):
    cell = {"family": family, "d": 2 + (family == "circuit"), "n": 260, "io": [4, 4], "count": 600, "no_flow": 0.5}
    fdgen.generate_dataset({"data": cell}, "data")
    (score,) = fdgen.audit_dataset("data").cells.values()
    assert score.worst.value <= 0.55


def test_a_benchmark_refuses_a_cell_without_pairs_before_it_writes(tmp_path):
    config = write_config(block(d=2, n=8, more='family = "circuit"\nno_flow = 0.5'))
    assert "too few matched pairs" in cli("bench", config, "--out", "out", code=2).stderr
    assert not (tmp_path / "out").exists()


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("family", "n", "k"), [("dense", 32, 4), ("sparse", 32, 4), ("circuit", 32, 4), ("paper", 8, 2)]
)
def test_negatives_have_both_causes_and_no_telling_statistics(family, n, k):
    drawn = sample(4000, family=family, d=3, n=n, inputs=k, outputs=k, no_flow=0.5, negatives="changed")
    causes = [getattr(fdgen.why_no_flow(graph), "obstruction", "flow") for graph in drawn]
    assert causes.count("flow") == 2000
    assert min(causes.count("rank"), causes.count("cycle")) > 200
    has_flow = np.array(causes) == "flow"
    features = np.array([simple_features(graph) for graph in drawn])
    assert baseline_auc(features, has_flow, np.arange(4000) // 20)[0] <= 0.56
    assert stats.chisquare(has_flow.reshape(-1, 20).sum(axis=0)).pvalue > 0.001


def test_the_baseline_does_see_independent_negatives():
    keys = {"d": 3, "n": 32, "inputs": 4, "outputs": 4}
    features = [simple_features(graph) for graph in sample(200, **keys) + sample(200, family="random", **keys)]
    assert baseline_auc(np.array(features), np.arange(400) < 200, np.arange(400))[0] > 0.9


@pytest.mark.parametrize("family", ["dense", "sparse"])
@pytest.mark.parametrize(("n", "inputs", "outputs"), [(1, 0, 0), (2, 1, 1), (4, 0, 3), (6, 1, 5)])
def test_even_the_smallest_cells_get_negatives(family, n, inputs, outputs):
    drawn = sample(20, family=family, d=3, n=n, inputs=inputs, outputs=outputs, no_flow=1)
    assert not any(map(brute_force.has_flow, drawn))


@pytest.mark.parametrize("keys", [{"n": 12}, {"n": 32}, {"n": 70}, {"n": 24, "pauli": 0.3}, {"n": 12, "degree": 6}])
def test_the_variants_in_a_group_share_their_statistics_when_each_is_counted_afresh(keys):
    compared = 0
    for seed in range(10):
        graph = fdgen.generate(d=3, inputs=4, outputs=4, family="sparse", seed=seed, **{"degree": 3} | keys)
        groups = swapped_variants(graph, new_stream("variants"), coarse=False)
        kinds = [{tuple(statistics(with_matrix(graph, matrix))) for matrix in group} for group in groups]
        assert [len(kind) for kind in kinds] == [1] * len(groups)
        assert len(set().union(*kinds)) == len(groups)
        compared += len(groups)
    assert compared > 0


@pytest.mark.parametrize("d", [2, 3])
def test_the_quick_verdict_on_another_matrix_is_that_of_brute_force(d):
    graphs = [fdgen.generate(n=5, d=d, inputs=1, outputs=2, family="random", seed=seed) for seed in range(8)]
    verdicts = []
    for graph, other in itertools.product(graphs, repeat=2):
        verdicts.append(frontier_test(graph)(other.adjacency))
        assert verdicts[-1] == brute_force.has_flow(with_matrix(graph, other.adjacency))
    assert set(verdicts) == {True, False}
