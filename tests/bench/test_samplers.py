from pathlib import Path

from tests.helpers import cli, write_config


def test_the_comparison_of_samplers():
    cli("samplers", write_config("[samplers]\nd = [3]\nn = [6, 14, 15]\nseconds = 0.05"), "--out", "out")
    lines = [line.split(",") for line in Path("out/samplers.csv").read_text().splitlines()[1:]]
    graphs = {(method, int(n)): int(made) for method, _, n, made, *_ in lines}
    assert graphs["generate-and-test", 14] == 0 < min(graphs["paper", 14], graphs["direct", 15])
    assert ("generate-and-test", 15) not in graphs
    assert Path("out/samplers.png").exists()
