import json
from pathlib import Path

import fdgen
from tests.helpers import block, brute_force, cli, results_of, write_config


def bench(cells, finders):
    text = f"{cells}[benchmark]\nfinders = {json.dumps(finders)}\ninstances = 2\nrounds = 1\nmin_time = 0.001"
    cli("bench", write_config(text), "--out", "out")
    return results_of("out")


def test_the_peers_as_finders():
    rows = bench(
        block(d=[2, 3], n=14, more="x_like = [0.2, 1]\nno_flow = [0, 1]"),
        ["graphix", "swiflow", "pyzx", "flint-inverse"],
    )
    for row in rows:
        applies = row["finder"] == "flint-inverse" or (
            row["d"] == 2 and (row["finder"] != "pyzx" or row["x_like"] == 1)
        )
        assert row["status"] == ("ok" if applies else "unsupported")


def test_the_benchmark_finds_swiflows_false_no_flow():
    for row in bench(block(d=2, n=9, more="overlap = 2"), ["swiflow"]):
        assert (row["status"], row["detail"]) == ("wrong", "it says no flow, but the graph has one")
        small = fdgen.load_graph(Path("out", row["counterexample"]))
        assert small.n <= 2
        assert brute_force.has_flow(small)


def test_the_peers_pauli_and_causal_finders():
    cells = block(d=2, n=16, more='family = "circuit"\npauli = [0, 0.3]\nno_flow = [0, 1]')
    finders = [f"{peer}-{question}" for peer in ("graphix", "swiflow") for question in ("pauli", "causal")]
    rows = bench(cells, [*finders, "graphix", "pyzx-pauli", "causal", "frontier"])
    assert [row["status"] for row in rows] == [
        "unsupported" if row["finder"] == "frontier" and row["pauli"] else "ok" for row in rows
    ]
