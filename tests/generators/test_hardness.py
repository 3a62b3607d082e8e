import json
from pathlib import Path

import numpy as np
import pytest

import fdgen
from tests.bench.fake_results import save_fake_results
from tests.helpers import ROOT, block, brute_force, cli, make_dataset, rows_of, sample, write_config

STORED = ROOT / "tests/stored"
# |I|, |O| and the overlap.
BOUNDARIES = [(1, 1, 0), (2, 2, 0), (4, 4, 1), (12, 12, 0), (0, 1, 0), (0, 5, 0), (1, 2, 0), (2, 6, 2), (3, 40, 0)]


def internal_of(graph):
    return [vertex for vertex in graph.non_outputs if vertex not in graph.inputs]


def x_like_share(graphs):
    return np.mean([graph.labels[internal_of(graph), 0] == 0 for graph in graphs])


@pytest.mark.parametrize("d", [2, 3, 257])
@pytest.mark.parametrize(("inputs", "outputs", "overlap"), BOUNDARIES)
def test_layers_fixes_the_depth(d, inputs, outputs, overlap):
    for internal, layers in [(1, 1), (5, 1), (5, 2), (5, 4), (30, 2), (30, 7), (30, 29), (30, 30)]:
        n = inputs + outputs - overlap + internal
        for graph in sample(3, d=d, n=n, inputs=inputs, outputs=outputs, overlap=overlap, layers=layers):
            flow = fdgen.find_flow(graph)
            assert set(flow.layer[internal_of(graph)]) == set(range(1, layers + 1))
            assert flow.depth == layers + (inputs > overlap)


@pytest.mark.parametrize("d", [2, 3, 257])
@pytest.mark.parametrize(("inputs", "outputs", "overlap"), BOUNDARIES)
def test_stall_fixes_how_far_the_search_gets(d, inputs, outputs, overlap):
    keys = {"n": outputs + 20, "inputs": inputs, "outputs": outputs, "overlap": overlap}
    for stall, solved in [(0, 0), (0.1, 2), (0.5, 10), (0.9, 18), (0.99, 19)]:
        for graph in sample(4, d=d, no_flow=1, stall=stall, **keys):
            checked = fdgen.OpenGraph(graph.adjacency, graph.inputs, graph.outputs, graph.labels, d)
            assert np.count_nonzero(fdgen.why_no_flow(checked).layer > 0) == solved


@pytest.mark.parametrize(("inputs", "outputs"), [(1, 1), (2, 2), (1, 2)])
def test_both_hold_by_brute_force(inputs, outputs):
    keys = {"d": 2, "n": outputs + 8, "inputs": inputs, "outputs": outputs}
    assert {max(brute_force.layers(graph)) for graph in sample(10, layers=4, **keys)} == {5}
    assert {brute_force.layers(graph).count(-1) for graph in sample(10, no_flow=1, stall=0.75, **keys)} == {2}


def test_the_layers_are_about_equally_wide():
    flow = fdgen.find_flow(fdgen.generate(416, 3, 8, 8, layers=40))
    assert set(np.bincount(flow.layer)[1:41]) <= set(range(7, 14))


def test_a_stalled_graph_is_as_dense_as_its_familys_and_mostly_fails_by_a_cycle():
    keys = {"d": 3, "n": 200, "inputs": 8, "outputs": 8}
    stalled = sample(40, no_flow=1, stall=0.8, **keys)
    edges = [np.mean([graph.n_edges for graph in graphs]) for graphs in (stalled, sample(40, **keys))]
    assert edges[0] == pytest.approx(edges[1], rel=0.05)
    assert [fdgen.why_no_flow(graph).obstruction for graph in stalled].count("cycle") > 15


@pytest.mark.parametrize("x_like", [0, 0.3, 1])
@pytest.mark.parametrize(
    "keys",
    [
        {"d": 2, "inputs": 1, "outputs": 1, "layers": 60},
        {"d": 2, "inputs": 4, "outputs": 4, "layers": 15},
        {"d": 3, "inputs": 0, "outputs": 4, "layers": 15},
        {"d": 2, "inputs": 4, "outputs": 4, "layer_width": 4},
        {"d": 3, "inputs": 4, "outputs": 4, "no_flow": 1, "stall": 0.5},
    ],
    ids=str,
)
def test_x_like_holds_wherever_the_layers_have_room(x_like, keys):
    graphs = sample(40, n=keys["inputs"] + keys["outputs"] + 60, x_like=x_like, **keys)
    assert x_like_share(graphs) == pytest.approx(x_like, abs=0.04 if 0 < x_like < 1 else 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"layers": 0}, "layers must be at least 1"),
        ({"layers": 57}, "at most the number of internal vertices, 56, got 57"),
        ({"layers": 5, "layer_width": 2}, "both set the depth"),
        ({"layers": 5, "pauli": 0.2}, "layers cannot go with pauli"),
        ({"layers": 5, "no_flow": 0.5}, "layers cannot go with matched negatives"),
        ({"layers": 1, "overlap": 4}, "layers needs an output that is no input"),
        ({"layers": 5, "family": "uniform"}, "layers does not apply to family 'uniform', only to 'dense'"),
        ({"stall": 0.5}, "set no_flow = 1"),
        ({"stall": 0, "family": "sparse", "no_flow": 1}, "stall does not apply to family 'sparse'"),
        ({"stall": 1, "no_flow": 1}, "stall must be below 1"),
        ({"stall": 90, "no_flow": 1}, "stall must be a number from 0 to 1"),
        ({"stall": 0.5, "no_flow": 0.5}, "stall cannot go with matched negatives"),
        ({"stall": 0.5, "no_flow": 1, "layers": 3}, "stall cannot go with layers"),
        ({"stall": 0.5, "no_flow": 1, "pauli": 0.1}, "stall cannot go with .*pauli"),
        ({"stall": 0.5, "no_flow": 1, "overlap": 4}, "stall needs an output that is no input"),
        ({"x_like": 1, "layer_width": 56}, "x_like = 1 is out of reach, since a layer of 56 .* the 4 outputs"),
        ({"x_like": 1, "layer_width": 5}, "x_like = 1 is out of reach"),
        ({"x_like": 0.3, "layer_width": 56}, "x_like = 0.3 is out of reach"),
        ({"x_like": 1, "layers": 13}, "x_like = 1 is out of reach"),
        ({"x_like": 1, "overlap": 4}, "x_like = 1 is out of reach"),
        ({"x_like": 1, "overlap": 4, "family": "sparse"}, "x_like = 1 is out of reach"),
        ({"x_like": 1, "pauli": 0.3}, "x_like = 1 cannot go with pauli in family 'dense'"),
        ({"x_like": 0, "pauli": 0.3}, "x_like = 0 cannot go with pauli in family 'dense'"),
    ],
    ids=str,
)
def test_a_knob_that_could_not_mean_what_it_says_is_refused(keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.generate(64, 3, 4, 4, **keys)
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.generate_dataset({"data": {"n": 64, "d": 3, "io": [4, 4], "count": 1} | keys}, "data")
    assert not Path("data").exists()


def test_a_cell_with_wide_layers_is_labelled_by_what_it_holds():
    folder = make_dataset(block(n=64, io="[4, 4]", count=5, more="layer_width = [4, 56]"))
    wide = [row.graph for row in fdgen.read(folder, filter={"layer_width": 56})]
    assert x_like_share(wide) < 0.08
    for text in (cli("info", folder).stdout, (folder / "README.md").read_text("utf-8").replace("\\", "")):
        assert "x_like=0.5 layer_width=4" in text
        assert "x_like<0.08 layer_width=56" in text.replace("&lt;", "<")


def test_a_report_labels_such_a_cell_too():
    save_fake_results("out", {"mine": lambda n: n * 1e-6}, n=64, io=[4, 4], x_like=0.25, layer_width=[2, 12])
    cli("report", "out")
    assert "dense x_like=0.25 layer_width=2" in (table := Path("out/times.csv").read_text("utf-8"))
    assert "dense x_like<0.25 layer_width=12" in table


def test_a_stored_dataset_with_a_mixture_that_is_now_refused_still_opens():
    stored = STORED / "wide-layers"
    assert fdgen.verify_dataset(stored) == fdgen.Verification(rows=2)
    assert x_like_share([row.graph for row in fdgen.read(stored)]) == 1 / 8
    assert "x_like<0.13 layer_width=8" in cli("info", stored).stdout
    assert fdgen.merge_datasets([stored], "copy").rows == 2


def test_the_stored_sample_of_the_new_knobs_opens_and_its_config_gives_its_rows():
    stored = STORED / "uniform-layers-stall"
    manifest = json.loads((stored / "manifest.json").read_text("utf-8"))
    assert manifest["format_version"] == 4
    assert fdgen.verify_dataset(stored) == fdgen.Verification(rows=len(rows_of(stored)))
    fdgen.generate_dataset(manifest["config"], "again")
    assert rows_of("again") == rows_of(stored)


@pytest.mark.parametrize("more", ['family = "uniform"', "layers = 2", "stall = 0\nno_flow = 1"])
def test_the_first_release_is_told_that_such_a_dataset_is_of_a_later_format(more):
    assert fdgen.describe_dataset(make_dataset(block(count=1, more=more))).format_version == 4


def test_a_report_plots_time_against_layers_and_against_the_stall():
    text = block(n=20, count=1, more="layers = [2, 4, 16]") + block(
        n=20, count=1, more="no_flow = 1\nstall = [0, 0.5, 0.9]"
    )
    fdgen.run_benchmark(write_config(text), ["auto"], out="out", rounds=1, min_time=1e-4)
    assert {"time-by-depth.png", "time-by-stall.png"} <= {path.name for path in Path("out").iterdir()}
    assert "dense no_flow=1 stall=0," in Path("out/times.csv").read_text("utf-8")


def test_a_dry_run_samples_a_large_cell_by_a_small_one():
    large = {"d": 3, "n": 4000, "count": 1}
    blocks = [
        large | {"io": [4, 4], "layers": 3990},
        large | {"io": [1001, 1001], "overlap": 1000, "layers": 7},
        large | {"io": [4, 4], "no_flow": 1, "stall": 0.9},
        large | {"io": [1999, 2000], "family": "uniform", "connected": True},
    ]
    assert fdgen.generate_dataset({"data": blocks}, "data", dry_run=True).bytes > 4 * 4000**2 / 8
