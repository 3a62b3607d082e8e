"""A result belongs to the code and the graphs that made it, and the report's folder is enough to make it again."""

import hashlib
import os
import shutil
import sys
import tomllib
from pathlib import Path

import pytest

import fdgen
from fdgen.bench import measuring, resuming
from fdgen.bench.results import load_results, save_results
from fdgen.support.folders import Folder
from tests.helpers import cli, make_dataset, results_of, write_config

QUICK = {"rounds": 1, "min_time": 1e-4}
CONFIG = {"seed": 7, "data": [{"d": [2, 3], "n": 8, "io": [2, 2], "count": 1}], "benchmark": QUICK}

FILES = {
    "mine.py": """
import functools, os
from parts import early

def search(graph, data):
    import late
    os.environ.get("MY_MODE")
    return early.solve(graph) if open(data).read() else None

find = functools.partial(search, data="tables/" + "t.txt")
""",
    "parts/__init__.py": "",
    "parts/early.py": "import fdgen\nsolve = fdgen.find_flow\n",
    "elsewhere/late.py": "",
    "tables/t.txt": "1",
    "run.sh": "#!/bin/sh\n. ./lib.sh\n",
    "lib.sh": """echo '{"has_flow": true}'\n""",
}

PROGRAM = {"name": "program", "command": ["./run.sh"]}


@pytest.fixture(autouse=True)
def _in_a_project(_in_scratch_folder, monkeypatch):
    for name, text in FILES.items():
        path = Path(name) if name.startswith("elsewhere") else Path("project", name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    Path("project/run.sh").chmod(0o755)
    monkeypatch.syspath_prepend(Path("elsewhere").resolve())
    monkeypatch.chdir("project")


def append_to(name):
    Path(name).write_text(Path(name).read_text() + "\n")


def interrupted(finder, monkeypatch):
    """The row of the first graph, from a run that is stopped before the second."""
    trials_on, timed = measuring._trials_on, []

    def stopping(instance, *arguments):
        if timed:
            raise KeyboardInterrupt
        timed.append(instance)
        return trials_on(instance, *arguments)

    with monkeypatch.context() as patch:
        patch.setattr(measuring, "_trials_on", stopping)
        with pytest.raises(KeyboardInterrupt):
            fdgen.run_benchmark(CONFIG, [finder], "out")
    (row,) = results_of("out")
    assert row["status"] == "ok"
    return row


def repeated_elsewhere(monkeypatch):
    """Keep nothing but the report's folder, and run its command. Return the folder of the second report."""
    handed = Path.cwd().parent / "handed over"
    shutil.move("out", handed)
    monkeypatch.chdir(handed)
    shutil.rmtree("../project")
    shutil.rmtree("../elsewhere")
    assert "fdgen bench repeat.toml" in Path("report.md").read_text("utf-8")
    cli("bench", "repeat.toml", "--strict")
    (again,) = Path("reports").iterdir()
    first, second = (
        [(row["finder"], row["graph_digest"], row["status"]) for row in results_of(run)] for run in (".", again)
    )
    assert first == second
    assert not fdgen.compare_benchmarks(".", again).ratio.isna().any()
    return again


@pytest.mark.parametrize(
    ("finder", "changed"),
    [
        ("mine:find", "mine.py"),
        ("mine:find", "parts/early.py"),
        ("mine:find", "../elsewhere/late.py"),
        ("mine:find", "tables/t.txt"),
        ("mine:find", "MY_MODE"),
        (PROGRAM, "lib.sh"),
    ],
)
@pytest.mark.thorough
def test_an_interrupted_run_starts_anew_if_anything_that_a_finder_may_read_has_changed(finder, changed, monkeypatch):
    first = interrupted(finder, monkeypatch)
    if changed.isupper():
        monkeypatch.setenv(changed, "fast")
    else:
        append_to(changed)
    fdgen.run_benchmark(CONFIG, [finder], "out")
    assert results_of("out")[0]["samples"] != first["samples"]


@pytest.mark.parametrize("finder", ["mine:find", PROGRAM])
@pytest.mark.thorough
def test_an_interrupted_run_goes_on_but_a_finished_one_of_the_users_finder_is_timed_again(finder, monkeypatch, caplog):
    Path("job.log").touch()
    first = interrupted(finder, monkeypatch)
    append_to("job.log")
    monkeypatch.setenv("SOME_TERMINAL", "2")
    fdgen.run_benchmark(CONFIG, [finder], "out")
    assert results_of("out")[0] == first
    assert str(Path.cwd().parent) not in str(load_results(Path("out")).run)
    fdgen.run_benchmark(CONFIG, [finder], "out")
    assert results_of("out")[0]["samples"] != first["samples"]
    assert "cannot know all that a finder of yours depends on" in caplog.text


@pytest.mark.parametrize("digest", ["package_digest", "libraries_digest"])
@pytest.mark.thorough
def test_results_of_built_in_finders_are_kept_until_the_software_changes(digest, monkeypatch):
    first = fdgen.run_benchmark(CONFIG, "auto", "out").seconds.tolist()
    assert fdgen.run_benchmark(CONFIG, "auto", "out").seconds.tolist() == first
    monkeypatch.setattr(resuming, digest, lambda: "another")
    assert fdgen.run_benchmark(CONFIG, "auto", "out").seconds.tolist() != first


def test_other_graphs_under_the_same_ids_are_refused():
    config = {"data": {"family": "circuit", "d": 3, "n": 12, "io": [2, 2], "count": 1}, "benchmark": QUICK}
    fdgen.run_benchmark(config, "auto", "out")
    with pytest.raises(fdgen.InputError, match="another seed, cell or storage"):
        fdgen.run_benchmark(config | {"storage": "edges"}, "auto", "out")
    results = load_results(Path("out"))
    results.trials[0].graph_digest = "0" * 16  # As if another version of the generator had made it.
    save_results(Folder("out"), results)
    with pytest.raises(fdgen.InputError, match="graphs that this run lacks"):
        fdgen.run_benchmark(config, "auto", "out")


def test_a_program_that_is_edited_during_the_run_gets_no_further_times():
    Path("run.sh").write_text(FILES["run.sh"] + "echo >> run.sh\n")
    table = fdgen.run_benchmark(CONFIG, [PROGRAM])
    assert (table.cause[1], table.detail[1]) == ("changed code", "run.sh was edited during the run")


@pytest.mark.parametrize("entry", ["../project", "{}/"])
def test_a_program_on_the_path_is_named_but_not_copied(entry, monkeypatch):
    monkeypatch.setenv("PATH", entry.format(Path.cwd()), prepend=os.pathsep)
    assert fdgen.run_benchmark(CONFIG, [PROGRAM | {"command": "run.sh"}], "out").status.tolist() == ["ok", "ok"]
    assert "run.sh (no copy)" in Path("out/report.md").read_text("utf-8")


def test_an_installed_finder_is_named_but_not_copied(monkeypatch):
    package = Path("../site-packages/theirs").resolve()
    package.mkdir(parents=True)
    (package / "__init__.py").write_text("from .core import find\n")
    (package / "core.py").write_text("from fdgen import find_flow as find\n")
    monkeypatch.syspath_prepend(package.parent)
    fdgen.run_benchmark(CONFIG, "theirs:find", "out")
    sha256 = hashlib.sha256((package / "core.py").read_bytes()).hexdigest()
    assert f"| theirs/core.py (no copy) | {sha256} |" in Path("out/report.md").read_text("utf-8")
    assert not Path("out/finders").exists()


@pytest.mark.thorough
def test_the_folder_repeats_a_run_with_every_kind_of_finder(monkeypatch):
    outside = Path("../elsewhere/outside.py").resolve()
    outside.write_text("""print('{"has_flow": true}')""")
    Path("secret.txt").write_text("No finder names this file.")
    finders = [
        "frontier",
        {"name": "module", "function": "mine:find", "files": "tables"},
        PROGRAM | {"files": ["lib.sh"]},
        {"name": "script", "command": [sys.executable, str(outside)]},
        lambda graph: graph.n > 0,
    ]
    fdgen.run_benchmark(CONFIG, finders, "out")
    page = Path("out/report.md").read_text("utf-8")
    for name, text in FILES.items():
        name = name.removeprefix("elsewhere/")
        assert Path("out/finders", name).read_text() == text
        assert hashlib.sha256(text.encode()).hexdigest() in page
    assert not list(Path("out").rglob("secret.txt"))
    assert "from the seed 7" in page
    assert tomllib.loads(Path("out/repeat.toml").read_text("utf-8"))["data"] == CONFIG["data"]

    again = repeated_elsewhere(monkeypatch)
    assert {path.name for path in (again / "finders").rglob("*")} == {path.name for path in Path("finders").rglob("*")}


def test_the_folder_repeats_a_run_on_given_graphs_as_they_were_stored(monkeypatch):
    graph = fdgen.generate(8, 3, 2, 2)
    fdgen.run_benchmark([graph, graph.to_sparse(), fdgen.generate(9, 2, 1, 2, pauli=0.5)], "auto", "out", **QUICK)
    repeated_elsewhere(monkeypatch)


def test_the_folder_repeats_a_run_on_a_generated_dataset_from_its_seed(monkeypatch):
    dataset = make_dataset(
        "seed = 5\ndata = [{d = 3, n = 8, io = [2, 2], count = 9, split = {train = 0.5, test = 0.5}}]"
    )
    fdgen.run_benchmark(dataset, "auto", "out", **QUICK)
    assert not Path("out/graphs.jsonl").exists()
    repeated_elsewhere(monkeypatch)


def test_the_folder_repeats_a_config_that_only_python_can_write(monkeypatch):
    block = {"d": 3, "n": range(8, 10), "io": (2, 2), "count": 1, "x_like": [None, 1]}
    fdgen.run_benchmark({"data": [block]}, "auto", "out", **QUICK)
    repeated_elsewhere(monkeypatch)


def test_graphs_that_are_too_large_to_keep_are_asked_for(monkeypatch):
    monkeypatch.setattr(resuming, "_MOST_BYTES_OF_GRAPHS", 10)
    fdgen.run_benchmark([fdgen.generate(8, 3, 2, 2)], "auto", "out", **QUICK)
    assert "fdgen bench repeat.toml --dataset GRAPHS" in Path("out/report.md").read_text("utf-8")
    assert not Path("out/graphs.jsonl").exists()


def test_outdated_copies_go_and_edited_ones_are_not_replaced():
    config = write_config(
        "data = [{d = 2, n = 6, io = [1, 1], count = 1}]\nbenchmark = {finders = 'mine:find', rounds = 1}"
    )
    cli("bench", config, "--out", "out")
    Path("mine.py").write_text("from fdgen import find_flow as find\n")
    cli("bench", config, "--out", "out")
    assert [path.name for path in Path("out/finders").rglob("*")] == ["mine.py"]
    append_to("out/finders/mine.py")
    assert "finders/mine.py was edited" in cli("bench", config, "--out", "out", code=2).stderr


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"finders": [{"name": "x", "function": "mine:find", "files": ["absent"]}]}, "there is no file 'absent'"),
        ({"finders": ["absent.pickle"]}, "there is no file 'absent.pickle'"),
        ({"workdir": "absent"}, "workdir must be a folder"),
    ],
)
def test_what_is_missing_is_named(keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.run_benchmark(CONFIG, **keys)
