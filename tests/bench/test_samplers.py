from pathlib import Path

import numpy as np
import pytest

import fdgen
from fdgen.bench.statistics import mean_wait
from tests.helpers import cli, write_config


def test_the_comparison_of_samplers():
    cli("samplers", write_config("[samplers]\nd = [3]\nn = [6, 14, 15]\nseconds = 0.05"), "--out", "out")
    lines = [line.split(",") for line in Path("out/samplers.csv").read_text().splitlines()[1:]]
    graphs = {(method, int(n)): int(made) for method, _, n, made, *_ in lines}
    assert graphs["generate-and-test", 14] == 0 < min(graphs["paper", 14], graphs["direct", 15])
    assert ("generate-and-test", 15) not in graphs
    assert Path("out/samplers.png").exists()


def test_the_time_of_a_graph_has_an_interval_from_three_graphs_on():
    tallies = fdgen.compare_samplers({"samplers": {"d": 3, "n": [6, 14], "seconds": 0.05}}, "out")
    assert (tallies.low.notna() == (tallies.graphs >= 3)).all()
    made = tallies.dropna()
    assert len(made) > 0
    assert ((made.low < made.seconds / made.graphs) & (made.seconds / made.graphs < made.high)).all()


@pytest.mark.parametrize("graphs", [3, 30])
def test_that_interval_holds_the_true_mean_of_random_waits(graphs):
    intervals = [mean_wait(waits).interval for waits in np.random.default_rng(0).exponential(size=(1000, graphs))]
    assert 0.9 < np.mean([interval.low <= 1 <= interval.high for interval in intervals]) < 0.99
