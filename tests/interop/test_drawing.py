from pathlib import Path

import numpy as np
import pytest

import fdgen
from tests.helpers import PAPER_FILE, SAMPLE, cli, graph_of


@pytest.mark.parametrize(("name", "start"), [("a.png", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.PDF", b"%PDF")])
def test_draw_writes_each_format(name, start):
    cli("draw", PAPER_FILE, "--vertex", "b", "--out", name)
    assert Path(name).read_bytes().startswith(start)


def test_layers_run_left_to_right_with_labels_weights_and_a_correction():
    (axes,) = fdgen.draw(fdgen.load_graph(PAPER_FILE), vertex="b").axes
    x = {text.get_text(): text.get_position()[0] for text in axes.texts}
    assert x["i"] < x["a"] == x["d"] < x["b"] < x["o1"] == x["o2"]
    assert (x["(4, 2)"], x["$X^{2}$"], x["$X$"]) == (x["d"], x["b"], x["o2"])
    assert sorted(text.get_text() for text in axes.texts if text.get_text().isdigit()) == list("12233444")


def test_heat_maps_are_in_measurement_order():
    figure = fdgen.draw(fdgen.generate(60, 3, 4, 4))
    panels = {axes.get_title(): axes.images[0].get_array() for axes in figure.axes if axes.images}
    assert list(panels) == ["G", "C", "NC"]
    assert panels["NC"].any()
    assert not np.triu(panels["NC"]).any()


@pytest.mark.parametrize(
    "graph",
    [
        lambda: graph_of(0, {}, [], [], {}, 2),
        lambda: fdgen.generate(40, 2, 40, 40, overlap=40),
        lambda: fdgen.generate(10, 5, 2, 2, no_flow=1),
        lambda: fdgen.generate(500, 3, 2, 2, no_flow=1),
        lambda: fdgen.OpenGraph([[0, 1], [1, 0]], [0], [1], {0: "XY"}, 2, names=[r"$\frac$", "出口"]),
        lambda: fdgen.find_flow(fdgen.generate(8, 3, 2, 2)),
    ],
)
def test_graphs_and_flows_show_in_notebooks(graph):
    assert graph()._repr_png_().startswith(b"\x89PNG")
    assert len(repr(graph())) < 70


def test_draw_a_dataset_row_and_bad_requests():
    cli("draw", SAMPLE, "--row", 3)
    assert [path.stem for path in Path().glob("*.png")] == [list(fdgen.read(SAMPLE))[3].id]
    assert "below the number of rows" in cli("draw", SAMPLE, "--row", 10**6, code=2).stderr
    assert "it is an output" in cli("draw", PAPER_FILE, "--vertex", "o1", code=2).stderr
    assert "unknown vertex 'z'" in cli("draw", PAPER_FILE, "--vertex", "z", code=2).stderr
    assert ".png, .svg or .pdf" in cli("draw", PAPER_FILE, "--out", "a.gif", code=2).stderr
