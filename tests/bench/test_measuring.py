import csv
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import fdgen
from fdgen.bench import measuring, resuming
from tests.bench import misbehaving
from tests.helpers import (
    FDGEN,
    PAPER_FILE,
    SAMPLE,
    SPLITS,
    block,
    brute_force,
    cli,
    is_gone,
    make_dataset,
    results_of,
    rows_of,
    wait_until,
    write_config,
)

COMPILES_ON_IMPORT = """
import time

from fdgen.support import compiling

for is_starting in (True, False):  # What a kernel does when it is not in the cache.
    for watcher in compiling.watchers:
        watcher(is_starting)
time.sleep(1)


def find(graph):
    return True
"""


@pytest.fixture(autouse=True)
def _finders_at_hand(_in_scratch_folder):
    shutil.copy(misbehaving.__file__, "mine.py")
    fdgen.find_flow(fdgen.generate(8, 3, 2, 2))  # So that no finder spends its time-out on compiling.


def settings(finders, more=""):
    entries = ", ".join(entry if entry.startswith("{") else json.dumps(entry) for entry in finders)
    return f"[benchmark]\nfinders = [{entries}]\ninstances = 1\nrounds = 3\nmin_time = 0.001\n{more}\n"


def bench(text, *flags, code=0):
    return cli("bench", write_config(text), "--out", "out", *flags, code=code)


def outcomes():
    found = {}
    for row in results_of("out"):
        assert (row["seconds"] is not None) == (row["status"] == "ok")
        found.setdefault(row["finder"].removeprefix("mine:"), []).append(row["cause"] or "ok")
    return found


@pytest.mark.thorough
def test_init_then_run_leaves_a_dataset_and_a_report():
    cli("init")
    assert "exists already" in cli("init", code=2).stderr
    output = cli("run", "fdgen.toml", "--workers", 1).stdout
    assert f"Dataset: {Path('datasets/starter')} (2,400 rows" in output
    assert f"Report: {Path('reports/starter')}" in output
    rows = results_of("reports/starter")
    assert len(rows) == 12 * 3 * 4
    assert {row["instance"] for row in rows} <= rows_of("datasets/starter").keys()
    for row in rows:
        is_supported = row["finder"] != "square" or row["n_inputs"] == row["n_outputs"]
        assert (row["status"], len(row["samples"] or [])) == (("ok", 5) if is_supported else ("unsupported", 0))
    names = {path.name for path in Path("reports/starter").iterdir()}
    assert {"report.md", "report.html", "times.csv", "times.tex", "time-by-n.png", "time-by-n.pdf"} <= names


def test_failing_finders_get_a_status_and_the_run_goes_on():
    names = ["hangs", "raises", "crashes", "swells", "mutates", "declines", "counts_threads"]
    text = block(n=[8, 9, 10]) + settings([f"mine:{name}" for name in names], "timeout = 1\nmemory_mb = 100")
    summary = bench(text).stdout
    assert outcomes() == {
        "hangs": ["ok", "timeout", "skipped"],
        "raises": ["exception"] * 3,
        "crashes": ["crash", "ok", "ok"],
        "swells": ["memory"] * 3,
        "mutates": ["changed input"] * 3,
        "declines": ["unsupported"] * 3,
        "counts_threads": ["ok"] * 3,
    }
    assert "Segmentation fault" in summary
    assert "like a Rust panic" in summary
    assert not [child for child in psutil.Process().children() if "spawn_main" in " ".join(child.cmdline())]


def test_every_answer_is_checked_and_a_wrong_one_is_shrunk(monkeypatch):
    monkeypatch.setattr(measuring, "_SHRINK_SECONDS", 600)  # So that a busy machine gets as far.
    names = ["verdict", "unfocused", "fears_z_like", "returns_text", "wrong_later"]
    result = bench(block(n=30) + settings([f"mine:{name}" for name in names], "timeout = 60"), "--strict", code=1)
    assert outcomes() == dict(zip(names, [["ok"], ["ok"], ["wrong"], ["wrong"], ["wrong"]], strict=True))
    assert "chatter" not in result.output
    of_flows, of_verdicts = result.stdout.splitlines()[0].split("Bare verdicts are ranked apart.")
    assert (re.findall(r"mine:\w+", of_flows), re.findall(r"mine:\w+", of_verdicts)) == (
        ["mine:unfocused"],
        ["mine:verdict"],
    )
    small = fdgen.load_graph(Path("out", results_of("out")[2]["counterexample"]))
    assert small.n <= 2
    assert brute_force.has_flow(small)
    assert misbehaving.fears_z_like(small) is None


def test_peak_memory_is_measured():
    bench(block() + settings(["mine:swells", "mine:counts_threads"]))
    large, small = (row["peak_memory"] for row in results_of("out"))
    assert small < 10e6 < 290e6 < large < 330e6


def test_external_commands():
    Path("sub folder").mkdir()
    shutil.copy(Path(misbehaving.__file__).with_name("external_finder.py"), "sub folder/finder.py")
    modes = ["right", "wrong", "garbage", "; touch shell"]
    finders = [
        f'{{ name = "{mode}", command = {json.dumps([sys.executable, "finder.py", mode, "{}"])} }}' for mode in modes
    ]
    cli("bench", write_config(block(n=2, io="[[1, 1]]") + settings(finders), "sub folder/c.toml"), "--out", "out")
    assert outcomes() == dict(zip(modes, [["ok"], ["wrong"], ["exception"], ["ok"]], strict=True))
    assert results_of("out")[0]["seconds"] == 0.125
    assert not Path("shell").exists()


def test_compiling_outside_a_call_starts_no_time_out():
    Path("eager.py").write_text(COMPILES_ON_IMPORT)
    bench(block() + settings(["eager:find"]))
    assert outcomes() == {"eager:find": ["ok"]}


def test_an_entry_point(monkeypatch):
    Path("plugin-1.dist-info").mkdir()
    Path("plugin-1.dist-info/METADATA").write_text("Name: plugin\nVersion: 1\n")
    Path("plugin-1.dist-info/entry_points.txt").write_text("[fdgen.finders]\nplugged = mine:counts_threads\n")
    monkeypatch.syspath_prepend(Path.cwd())
    bench(block() + settings(["plugged"]))
    assert outcomes() == {"plugged": ["ok"]}


@pytest.mark.parametrize(
    ("finder", "message"),
    [
        ("fronteir", "did you mean 'frontier'"),
        ("absent:find", "No module named 'absent'"),
        ('{ name = "x", command = "./absent {}" }', "was not found"),
    ],
)
def test_a_finder_that_cannot_load_stops_the_run_before_anything_is_written(finder, message):
    assert message in cli("run", write_config(block() + settings([finder])), code=2).stderr
    assert not Path("datasets").exists()
    assert not Path("reports").exists()


def test_a_killed_run_keeps_its_rows_and_resumes():
    text = block(n=[8, 9]) + settings(["mine:waits_for_go"], "timeout = 500")
    with psutil.Popen([*FDGEN, "bench", write_config(text), "--out", "out"], stderr=subprocess.DEVNULL) as process:
        wait_until(Path("hanging").exists)
        children = process.children(recursive=True)
        process.kill()
    wait_until(lambda: all(map(is_gone, children)), 10)
    (first,) = results_of("out")
    assert "unfinished" in cli("report", "out").stdout
    Path("go").touch()
    bench(text)
    assert results_of("out")[0] == first
    assert outcomes() == {"waits_for_go": ["ok", "ok"]}


def test_unlike_results_are_never_merged(monkeypatch):
    text = block() + settings(["mine:counts_threads"])
    bench(text)
    before = results_of("out")
    assert "timeout was 10.0, and is now 5.0" in bench(text + "timeout = 5", code=2).stderr
    assert "another seed, cell or storage" in bench("seed = 5\n" + text, code=2).stderr
    with monkeypatch.context() as patch:
        machine = resuming.this_machine() | {"cpu": "another"}
        patch.setattr(resuming, "this_machine", lambda: machine)
        assert "another machine" in bench(text, code=2).stderr
    assert results_of("out") == before
    Path("mine.py").write_text("def counts_threads(graph):\n    return False\n")
    monkeypatch.setattr(measuring, "_SHRINK_SECONDS", 0)
    bench(text)
    assert outcomes() == {"counts_threads": ["wrong"]}


def test_a_stored_dataset_gives_the_same_instances_as_its_config():
    text = block(n=[8, 9], more=SPLITS) + settings(["frontier"])
    bench(text)
    cli("bench", write_config(settings(["frontier"]), "bare.toml"), "--dataset", make_dataset(text), "--out", "stored")
    direct, stored = (
        [(row["instance"], row["depth"], row["x_like"]) for row in results_of(out)] for out in ("out", "stored")
    )
    assert direct == stored


def test_a_folder_of_graph_files():
    cli("export", SAMPLE, "--limit", 2, "--out", "graphs/two.jsonl")
    shutil.copy(PAPER_FILE, "graphs")
    bench(settings(["frontier"]), "--dataset", "graphs")
    assert sorted(row["instance"].rpartition(":")[0] for row in results_of("out")) == [
        "paper.json:1",
        "two.jsonl:1",
        "two.jsonl:2",
    ]
    assert outcomes() == {"frontier": ["ok"] * 3}


def test_a_renamed_causal_finder_that_gives_up_is_not_the_fastest():
    finders = settings(["auto", '{ name = "quick", function = "causal" }'])
    assert "quick seeks only causal flow" in bench(block(n=30, more="x_like = 0") + finders).stdout
    assert {(row["status"], row["has_causal_flow"]) for row in results_of("out")} == {("ok", False)}
    assert "quick" not in Path("out/fastest.csv").read_text("utf-8")


def test_operations_are_counted_for_the_finders_that_can_be():
    data = block(n=[8, 16, 32, 64], count=1)
    bench(data + settings(["auto", '{ name = "paper", function = "square" }'], "operations = true"))
    graphs = {row.id: row.graph for row in fdgen.read(make_dataset(data))}
    rows = results_of("out")
    assert {row["operations"] for row in rows if row["finder"] == "auto"} == {None}
    counts = {row["n"]: row["operations"] for row in rows if row["finder"] == "paper"}
    assert list(counts.values()) == [fdgen.count_operations(graph, "square") for graph in graphs.values()]
    # Inverting M and multiplying by N are both cubic, and a dense matrix leaves little to skip.
    assert all(n**3 / 20 < count < 3 * n**3 for n, count in counts.items())
    assert f"{counts[64]:,}" in Path("out/report.md").read_text("utf-8")
    (fit,) = csv.DictReader(Path("out/operation-exponents.csv").read_text("utf-8").splitlines())
    assert float(fit["exponent"]) == pytest.approx(3, abs=0.5)
