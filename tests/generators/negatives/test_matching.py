import numpy as np
import pytest

import fdgen
from fdgen.algebra.streams import new_stream
from fdgen.generators.families.catalogue import make_cell
from fdgen.generators.negatives.matching import matched_pair
from tests.helpers import block, brute_force, cli, make_dataset, write_config

MATCHED = 'no_flow = 0.5\nnegatives = "matched"'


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
        positive, negative = matched_pair(cell, new_stream(str(seed)))
        assert shape_of(positive) == shape_of(negative)
        fdgen.check_flow(positive, fdgen.find_flow(positive))
        assert fdgen.find_flow(negative, "general") is None


def test_a_dense_pair_differs_in_weights_alone():
    cell = make_cell(d=3, n=5, inputs=1, outputs=1, no_flow=0.5, negatives="matched")
    for seed in range(5):
        pair = matched_pair(cell, new_stream(str(seed)))
        assert np.array_equal(*(graph.adjacency != 0 for graph in pair))
        assert [brute_force.has_flow(graph) for graph in pair] == [True, False]


def test_rows_do_not_depend_on_the_count_and_the_card_says_how_they_were_made():
    few = make_dataset(block(n=12, count=10, more=MATCHED), "data10")
    many = make_dataset(block(n=12, count=30, more=MATCHED), "data30")
    assert [row.graph for row in fdgen.read(few)] == [row.graph for row in fdgen.read(many)][:10]
    assert {row.has_flow for row in fdgen.read(many)} == {True, False}
    changed = make_dataset(block(n=12, more="no_flow = 0.5"), "changed")
    cards = [(folder / "README.md").read_text("utf-8") for folder in (many, changed)]
    assert ["each row is one of two variants" in card for card in cards] == [True, False]
    assert ["the change leaves a trace" in card for card in cards] == [False, True]
    cli("verify", many)


def test_a_cell_without_pairs_is_refused_before_anything_is_written(tmp_path):
    config = write_config(block(d=2, n=3, io="[[1, 1]]", more=f'family = "circuit"\n{MATCHED}'))
    assert "too few matched pairs" in cli("generate", config, "--out", tmp_path / "out", code=2).stderr
    assert not (tmp_path / "out").exists()
