import errno
import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import fdgen
from fdgen.support import locations
from tests.helpers import (
    PAPER_FILE,
    SPLITS,
    block,
    brute_force,
    cli,
    edit_shard,
    make_dataset,
    paper_graph,
    results_of,
    rows_of,
    shards_of,
    snapshot,
    write_config,
)

WIRE = {"adjacency": [[0, 1], [1, 0]], "inputs": [0], "outputs": [1], "d": 2}


def own_graphs():
    yield fdgen.load_graph(PAPER_FILE)
    yield fdgen.OpenGraph(**WIRE, labels={0: "YZ"}, names=["7", 8])
    yield fdgen.OpenGraph(np.zeros((0, 0)), [], [], {}, 5)
    yield fdgen.OpenGraph(np.zeros((3, 3)), [2, 0, 1], [1, 0], {2: (0, 1)}, 3)
    yield from (fdgen.generate(4, d, 1, 2, seed=d, no_flow=d % 3 // 2) for d in (2, 3, 5, 7, 11))
    yield fdgen.load_graph(PAPER_FILE)


def described(graph):
    return graph, list(graph.names), graph.inputs, graph.outputs


def with_names(names):
    return fdgen.OpenGraph([[0, 1], [1, 0]], [0], [1], {0: (0, 1)}, 2, names=names)


@pytest.mark.parametrize(("workers", "shard_mb"), [(1, 32), (2, 0.004)])
def test_own_graphs_come_back_whole_with_their_flows(workers, shard_mb, capfd):
    info = fdgen.write_dataset(own_graphs(), "mine", workers, shard_mb=shard_mb, name="own")
    assert (info.rows, info.format_version, info.features, info.name) == (10, 2, ("imported",), "own")
    assert info == fdgen.describe_dataset("mine")
    rows = list(fdgen.read("mine"))
    assert [described(row.graph) for row in rows] == list(map(described, own_graphs()))
    assert [row.layer.tolist() for row in rows] == list(map(brute_force.layers, own_graphs()))
    assert [row.columns["obstruction"] for row in rows[:4]] == [None, "input", None, "rank"]
    assert len({row.id for row in rows}) == 10
    assert fdgen.verify_dataset("mine", simulate=True) == fdgen.Verification(10, info.rows_with_flow, [])
    assert fdgen.audit_dataset("mine").duplicates == {"train": 1}
    assert len(next(fdgen.batches(rows, 10)).rows) == 10
    assert capfd.readouterr().out == ""


def test_a_late_wide_d_widens_every_shard():
    graphs = [fdgen.generate(6, d, 2, 2) for d in (2, 3, 65521)]
    fdgen.write_dataset({f"graph {graph.d}": graph for graph in graphs}, "mine", shard_mb=0.001)
    assert [(row.columns["source"], row.graph) for row in fdgen.read("mine")] == [(f"graph {g.d}", g) for g in graphs]
    assert fdgen.verify_dataset("mine").ok


def test_import_then_every_command():
    cli("export", make_dataset(block(count=40, more="no_flow = 0.5")), "--out", "files/many.jsonl")
    shutil.copy(PAPER_FILE, "files")
    output = cli("import", "files", "--out", "mine", "--split", "train=0.7,test=0.3", "--workers", 1).stdout
    assert output.startswith("Dataset: mine (41 rows")
    assert {(row["source"], row["split"]) for row in rows_of("mine").values()} > {("many.jsonl", "test")}
    assert "verified 41 rows" in cli("verify", "mine").stdout
    assert "format 2 with imported" in cli("info", "mine").stdout
    assert "No leak found" in cli("audit", "mine").stdout
    (row,) = fdgen.read("mine", filter={"source": "paper.json"})
    assert json.loads(cli("export", "mine", "--row", row.id).stdout)["outputs"] == ["o1", "o2"]
    cli(
        "bench",
        write_config("[benchmark]\nfinders = 'auto'\nrounds = 1\nmin_time = 1e-4"),
        "--dataset",
        "mine",
        "--out",
        "out",
    )
    assert {row["instance"] for row in results_of("out")} == rows_of("mine").keys()
    assert "its graphs were imported" in cli("generate", write_config(block()), "--out", "mine", code=2).stderr


@pytest.mark.parametrize(
    "change", [{"names": list("abcdef")}, {"source": "other"}, {"input_order": [1]}, {"n_inputs": 2}]
)
def test_verify_notices_a_changed_imported_row(change):
    fdgen.write_dataset(PAPER_FILE, "mine")
    edit_shard("mine", shards_of("mine")[0], lambda rows: rows[0].update(change))
    assert "row 0" in fdgen.verify_dataset("mine").faults[0]


def test_bad_files_are_all_named_and_nothing_is_lost():
    for name in ("a.json", "b.json"):
        Path(name).write_text("{")
    errors = cli("import", PAPER_FILE, "a.json", "b.json", "--out", "mine", code=2).stderr
    assert "2 bad files: a.json: line 1" in errors
    assert "; b.json: line 1" in errors
    assert not Path("mine").exists()
    fdgen.write_dataset(PAPER_FILE, "mine")
    before = snapshot("mine")
    assert "holds a dataset already" in cli("import", PAPER_FILE, "--out", "mine", code=2).stderr
    cli("import", "a.json", "--out", "mine", "--overwrite", code=2)
    assert snapshot("mine") == before
    assert fdgen.write_dataset(own_graphs(), "mine", overwrite=True).rows == 10


def test_a_bad_file_in_a_folder_costs_no_other():
    Path("graphs").mkdir()
    good = json.dumps(json.loads(PAPER_FILE.read_text("utf-8")))
    for name, text in {"a.json": "{", "b.json": good, "c.jsonl": f"{good}\n[]\n", "notes.md": "Hello"}.items():
        Path("graphs", name).write_text(text)
    with pytest.raises(fdgen.InputError, match="nothing was written, because of 2 bad files"):
        fdgen.write_dataset("graphs", "mine")
    info = fdgen.write_dataset("graphs", "mine", skip_bad_files=True)
    assert [Path(refusal.split(": ")[0]).name for refusal in info.left_out] == ["a.json", "c.jsonl"]
    errors = cli("import", "graphs", "--out", "by-command", code=2).stderr
    assert all(words in errors for words in ("notes.md", "a.json: line 1", "c.jsonl: graph 2", "left out 2 bad files"))
    for folder in ("mine", "by-command"):
        assert [row.columns["source"] for row in fdgen.read(folder)] == ["b.json"]


def test_a_full_disk_leaves_nothing(monkeypatch):
    write = locations.write_durably

    def filling(path, content):
        if "mine" in path.parts and content.startswith(b"---"):
            raise OSError(errno.ENOSPC, "No space left on device")
        write(path, content)

    monkeypatch.setattr(locations, "write_durably", filling)
    assert "No space left" in cli("import", PAPER_FILE, "--out", "mine", code=1).stderr
    assert snapshot("mine") == {}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: fdgen.write_dataset([], "x"), "at least one graph"),
        (lambda: fdgen.write_dataset([np.eye(2)], "x"), r"graphs\[0\] must be a graph"),
        (lambda: fdgen.write_dataset(5, "x"), "must be an iterable"),
        (lambda: fdgen.write_dataset(PAPER_FILE, None), "a folder must be"),
        (lambda: fdgen.write_dataset(PAPER_FILE, "x", licence="mit"), "did you mean 'license'"),
        (lambda: fdgen.generate_dataset({"data": {"d": 3}}, "x"), "the key 'n' is required"),
        (lambda: fdgen.generate_dataset(5, "x"), "a path or a dict"),
        (lambda: fdgen.generate_dataset({}, "x", workers=0), "workers must be at least 1"),
        (lambda: fdgen.generate_dataset({}, "x", part=(3, 2)), "at most 2"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(fdgen.InputError, match=message):
        call()
    assert not Path("x").exists()


def test_a_dict_flags_and_a_file_give_the_same_rows():
    shares = {"train": 0.6, "validation": 0.2, "test": 0.2}
    info = fdgen.generate_dataset(
        {"data": {"d": np.int64(3), "n": range(10, 11), "io": (2, 2), "count": 30, "split": shares}}, "dict"
    )
    flags = ["--d", 3, "--n", 10, "--inputs", 2, "--outputs", 2, "--count", 30]
    cli("generate", *flags, "--split", "train=0.6,validation=0.2", "--split", "test=0.2", "--out", "flags")
    assert rows_of("dict") == rows_of("flags") == rows_of(make_dataset(block(more=SPLITS)))
    assert (info.format_version, info.written, sum(info.splits.values())) == (1, 30, 30)
    assert "features" not in Path("dict/manifest.json").read_text()
    assert "names with shares" in cli("generate", *flags, "--split", "train=most", code=2).stderr


def test_a_script_needs_no_main_guard():
    Path("script.py").write_text(
        "import fdgen\nprint('once')\n"
        "config = {'data': [{'d': 3, 'n': [8, 9], 'io': [2, 2], 'count': 4}]}\n"
        "fdgen.generate_dataset(config, 'data', workers=2)\n"
        "def mine(graph): return fdgen.find_flow(graph)\n"
        "table = fdgen.run_benchmark('data', mine, rounds=1)\n"
        "print(fdgen.verify_dataset('data', workers=2).rows, *set(table.status))\n"
    )
    assert subprocess.check_output([sys.executable, "script.py"], text=True) == "once\n8 ok\n"


def test_a_nul_in_a_name_is_kept():
    names = ["a\0", "a"]
    fdgen.write_dataset([with_names(names)], "data")
    assert fdgen.verify_dataset("data").ok
    cli("export", "data", "--out", "graph.json")
    assert list(next(fdgen.read("data")).graph.names) == list(fdgen.load_graph("graph.json").names) == names
    assert "\0" not in cli("find", "graph.json").stdout
    cli("draw", "graph.json", "--out", "graph.svg")
    assert b"\0" not in Path("graph.svg").read_bytes()


def test_a_lone_surrogate_in_a_name_is_refused_by_what_cannot_hold_it_and_nothing_is_lost():
    graph = with_names(["a", "b\udc80"])
    Path("graph.json").write_text("mine")
    for store in (lambda: fdgen.save_graph(graph, "graph.json"), lambda: fdgen.write_dataset([graph], "data")):
        with pytest.raises(fdgen.InputError, match=r"names\[1\]: .* has a lone surrogate"):
            store()
    assert Path("graph.json").read_text() == "mine"
    assert not Path("data").exists()
    fdgen.check_flow(graph, fdgen.find_flow(graph))
    for picture in ("graph.png", "graph.svg", "graph.pdf"):
        fdgen.draw(graph, picture)
    assert fdgen.run_benchmark([graph], ["auto"], rounds=1, min_time=0.001)["status"].tolist() == ["ok"]


@pytest.mark.parametrize("target", ["rows.jsonl", "folder"])
def test_export_and_import_give_the_same_rows_with_their_sources(target):
    fdgen.write_dataset([("first.qasm", with_names(["a", 1])), ("second é", paper_graph())], "data")
    cli("export", "data", "--out", target)
    cli("import", target, "--out", "again")
    before, after = (
        {row["source"]: row | {"id": row["id"][:-10]} for row in rows_of(f).values()} for f in ("data", "again")
    )
    assert after == before


def test_a_source_key_in_a_file_that_is_no_export_is_the_users_own():
    Path("mine.json").write_text('{"source": "a paper", "d": 2, "edges": [], "inputs": [], "outputs": [0]}')
    fdgen.write_dataset("mine.json", "data")
    assert next(fdgen.read("data")).columns["source"] == "mine.json"


@pytest.mark.parametrize("storage", ["", "sparse"])
def test_an_unknown_storage_is_refused(storage):
    with pytest.raises(fdgen.InputError, match="storage must be 'matrices' or 'edges'"):
        fdgen.write_dataset([fdgen.generate(4, 2, 1, 1)], "corpus", storage=storage)
