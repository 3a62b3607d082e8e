"""Circuit extractors in the benchmark."""

import csv
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import fdgen
from tests.helpers import PAPER_FILE, ROOT, block, cli, make_dataset, results_of, write_config

QUICK = {"rounds": 1, "min_time": 1e-4, "timeout": 60}
GIVEN = "DITQASM 2.0; qreg q[2][3,3]; csum q[0], q[1]; virtrz (1, 0.5) q[1]; csum q[0], q[1]; csum q[0], q[1];"


def test_each_answer_is_checked_and_counted():
    def with_a_gate_more(pattern):
        gates = [*fdgen.extract(pattern).gates, fdgen.Gate("clock", (0,))]
        return fdgen.Circuit(gates, d=3, wires=2)

    def turning(pattern):
        pattern.input_gates[0] = np.ones((1, 3))
        return GIVEN

    Path("given.qasm").write_text(GIVEN, "utf-8")
    extractors = {"own": "greedy", "text": lambda pattern: GIVEN, "more": with_a_gate_more, "none": lambda _: None}
    table = fdgen.run_benchmark("given.qasm", out="out", extractors=extractors | {"turning": turning}, **QUICK)
    assert table.status.tolist() == ["ok", "ok", "wrong", "wrong", "error"]
    assert table.two_qudit_gates[:2].tolist() == [2, 3]
    assert table.non_clifford_gates[:2].tolist() == [1, 1]
    assert table.two_qudit_gates[2:].isna().all()
    assert "by a Clifford gate" in table.detail[2]
    assert "must return a Circuit or the text" in table.detail[3]
    assert fdgen.load_pattern(Path("out", table.counterexample[2])) == fdgen.load_pattern("given.qasm")
    assert table.attrs["summary"].startswith(
        "Two-qudit gates in all, on the 1 graph of the cells that each finished: own 2"
    )
    assert "given.qasm,3,6,2,2,2,3,wrong" in Path("out/gates.csv").read_text("utf-8")


@pytest.mark.thorough
def test_a_circuit_that_is_not_proved_gets_no_time_and_is_not_called_wrong():
    def with_more_rotations(pattern):
        more = [fdgen.Gate("phases", (wire,), angles=(0, 1)) for wire in range(30)]
        return fdgen.Circuit([*fdgen.extract(pattern).gates, *more], d=2, wires=30)

    table = fdgen.run_benchmark(fdgen.generate(70, 2, 30, 30), extractors=with_more_rotations, **QUICK)
    assert (table.status[0], table.seconds.isna()[0]) == ("unproved", True)
    with pytest.raises(fdgen.RunError, match="1 row failed"):
        fdgen.bench.run.check_none_failed(table)


@pytest.mark.thorough
def test_a_config_and_its_dataset_give_the_same_patterns_and_the_report_repeats():
    text = block(n=[8, 12, 16], count=2, more='angles = "clifford"') + block(n=9, count=2, more="no_flow = 1")
    text += '[benchmark]\nextractors = ["greedy"]\nrounds = 1\ntimeout = 60'
    cli("bench", write_config(text), "--out", "out")
    cli("bench", "config.toml", "--dataset", make_dataset(text), "--out", "stored")
    cli("bench", "out/repeat.toml", "--out", "again")
    first, *others = (
        [(row["graph_digest"], row["status"], row["two_qudit_gates"]) for row in results_of(folder)]
        for folder in ("out", "stored", "again")
    )
    assert others == [first, first]
    for row in results_of("out"):
        expected = ("skipped", None, None) if row["n"] == 9 else ("ok", "clifford", 0)
        assert (row["status"], row["angles"], row["non_clifford_gates"]) == expected
    report = Path("out/report.md").read_text("utf-8")
    assert "## Two-qudit gates" in report
    assert "and the two-qudit gates that it leaves" in report
    assert "two_qudit_gates" in next(csv.reader(Path("out/summary.csv").read_text("utf-8").splitlines()))
    assert "greedy" in cli("compare", "out", "again").stdout
    finders = write_config(text.replace('extractors = ["greedy"]', 'finders = ["auto"]'))
    assert "holds results of extractor 'greedy'" in cli("bench", finders, "--out", "out", code=2).stderr


@pytest.mark.thorough
def test_a_program_gets_a_pattern_and_may_tell_its_time():
    script = """import sys, fdgen
fdgen.save_circuit(fdgen.extract(fdgen.load_pattern(sys.argv[1])), "/dev/stdout")
print("// seconds: 0.25")"""
    Path("program.py").write_text(script, "utf-8")
    extractor = {"name": "mine", "command": [sys.executable, "program.py"]}
    table = fdgen.run_benchmark(PAPER_FILE, extractors=[extractor], **QUICK)
    assert (table.status[0], table.seconds[0]) == ("ok", 0.25)


@pytest.mark.thorough
def test_an_extractor_that_remembers_its_answers_gets_no_time():
    def remembering(pattern, known={}):  # noqa: B006
        key = pattern.angles.tobytes()
        if key not in known:
            known[key] = fdgen.extract(pattern, effort=5)
        return known[key]

    table = fdgen.run_benchmark(fdgen.generate(40, 3, 4, 4), extractors=remembering, **QUICK)
    assert (table.status[0], table.cause[0]) == ("error", "cached")


def test_finders_and_extractors_do_not_mix():
    graph = fdgen.generate(6, 3, 2, 2)
    with pytest.raises(fdgen.InputError, match="finders or extractors, not both"):
        fdgen.run_benchmark(graph, "auto", extractors="greedy")
    with pytest.raises(fdgen.InputError, match=r"cannot load extractor 'gready'.*did you mean 'greedy'"):
        fdgen.run_benchmark(graph, extractors="gready")
    config = {
        "data": {"d": 3, "n": 6, "io": [2, 2], "count": 1, "angles": "generic"},
        "benchmark": {"extractors": "greedy"},
    }
    assert "two_qudit_gates" not in fdgen.run_benchmark(config, "causal", **QUICK)


def test_the_stored_results_of_format_2_open():
    shutil.copy(ROOT / "tests/stored/extractors.parquet", "results.parquet")
    assert cli("report", ".").stdout.startswith("Two-qudit gates in all, on the 3 graphs")
    assert Path("fastest.png").exists()
