"""The functions behind the commands, called as a program calls them."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import fdgen
from tests.bench.fake_results import save_fake_results
from tests.helpers import PAPER_FILE, SAMPLE, paper_graph

BLOCK = {"d": 3, "n": [8, 10], "io": [[2, 2]], "count": 3}
QUICKLY = {"instances": 1, "rounds": 1}
# In cp1251 this name has the bytes of "Ãðàô" in cp1252, so only a stated encoding gives either for sure.
IN_CP1251 = 'name = "Граф"\ndata = [{ d = 3, n = 8, io = [[2, 2]], count = 2 }]\n'
ENCODINGS = [("cp1251", "Граф"), ("cp1252", "Ãðàô")]


def test_the_starter_config_generates_and_is_never_overwritten():
    path = fdgen.write_starter_config("new/study.toml")
    assert fdgen.generate_dataset(path, dry_run=True).rows == 2 * 3 * 2 * 200
    path.write_text("mine")
    with pytest.raises(fdgen.InputError, match="exists already"):
        fdgen.write_starter_config(path)
    assert path.read_text() == "mine"


def test_a_dry_run_writes_nothing_and_counts_only_missing_rows():
    assert fdgen.generate_dataset({"data": [BLOCK]}, "corpus", dry_run=True).rows == 6
    assert not Path("corpus").exists()
    fdgen.generate_dataset({"data": [BLOCK]}, "corpus")
    assert fdgen.generate_dataset({"data": [BLOCK | {"count": 5}]}, "corpus", dry_run=True).rows == 4


@pytest.mark.parametrize(("encoding", "name"), ENCODINGS)
def test_a_config_is_read_in_the_given_encoding(encoding, name):
    settings = 'benchmark = { finders = ["causal"], rounds = 1 }\nsamplers = { d = [2], n = [4], seconds = 0.01 }\n'
    Path("config.toml").write_text(IN_CP1251 + settings, "cp1251")
    assert Path(fdgen.generate_dataset("config.toml", encoding=encoding).path).name == name
    fdgen.run_benchmark("config.toml", out="timed", encoding=encoding)
    fdgen.compare_samplers("config.toml", "samplers", encoding=encoding)
    fdgen.run_config("config.toml", encoding=encoding)
    for folder in ("timed", "samplers", f"reports/{name}"):
        assert name in Path(folder, "report.md").read_text("utf-8")


@pytest.mark.parametrize("source", [{"data": [BLOCK]}, [paper_graph()]], ids=["dict", "graphs"])
def test_an_encoding_with_no_file_is_refused(source):
    with pytest.raises(fdgen.InputError, match="encoding is that of a config's file"):
        fdgen.run_benchmark(source, encoding="cp1251")


def test_a_strict_benchmark_raises_only_after_it_has_written_its_report():
    finders = {"hopeful": lambda graph: True, "gloomy": lambda graph: None}
    with pytest.raises(fdgen.RunError, match=r"1 row failed, from gloomy$"):
        fdgen.run_benchmark([paper_graph()], finders, "timed", rounds=1, strict=True)
    assert "gloomy" in Path("timed/report.md").read_text("utf-8")
    with pytest.raises(fdgen.RunError, match="2 rows failed"):
        fdgen.run_config({"data": [BLOCK], "benchmark": {"finders": ["os:getcwd"], **QUICKLY}}, strict=True)


def test_a_whole_run_times_the_rows_that_it_stored():
    events = []
    table = fdgen.run_config(
        {"name": "whole", "data": [BLOCK], "benchmark": {"finders": ["causal"], **QUICKLY}},
        when_ready=lambda: events.append(Path("datasets/whole").exists()),
        when_generated=lambda info: events.append(info.rows),
    )
    assert events == [False, 6]
    assert set(table["instance"]) < {row.id for row in fdgen.read("datasets/whole")}
    assert Path("reports/whole/report.html").exists()


def test_a_whole_run_takes_the_functions_of_a_dict_as_finders():
    table = fdgen.run_config({"data": [BLOCK], "benchmark": {"finders": {"mine": lambda graph: True}, **QUICKLY}})
    assert table[["finder", "status"]].values.tolist() == [["mine", "ok"]] * 2


def test_a_report_is_drawn_beside_its_results_against_any_baseline():
    save_fake_results("out", {"slow": lambda n: 4e-3, "quick": lambda n: 1e-3}, noise=0)
    assert fdgen.write_report("out/results.parquet", baseline="slow").startswith("quick is the fastest")
    assert set(pd.read_csv("out/speed-up.csv")["quick"]) == {"4× (3.81 to 4.2)"}
    with pytest.raises(fdgen.InputError, match="absent"):
        fdgen.write_report("out", baseline="absent")


def test_a_comparison_has_the_times_and_their_ratio():
    save_fake_results("old", {"a": lambda n: n * 1e-3}, noise=0.01)
    save_fake_results("new", {"a": {10: 0.01, 20: 0.005, 40: 0.12, 80: None}.get}, noise=0.01, seed=1)
    changes = fdgen.compare_benchmarks("old", "new")
    assert changes["n"].tolist() == [10, 20, 40, 80]
    assert changes["verdict"].tolist() == ["no clear change", "faster", "slower", "broken"]
    assert changes["old_seconds"].tolist() == pytest.approx([0.01, 0.02, 0.04, 0.08], rel=0.05)
    assert changes["ratio"].tolist() == pytest.approx([1, 0.25, 3, float("nan")], rel=0.05, nan_ok=True)
    for limit, count in [(2, "2 regressions"), (4, "1 regression")]:
        with pytest.raises(fdgen.RunError, match=f"{count}, in a"):
            fdgen.compare_benchmarks("old", "new", fail_above=limit)
    assert len(fdgen.compare_benchmarks("old", "old", fail_above=1)) == 4
    with pytest.raises(fdgen.InputError, match="fail_above must be"):
        fdgen.compare_benchmarks("old", "new", fail_above=0.2)


def test_the_tallies_of_the_samplers_are_those_of_their_report():
    tallies = fdgen.compare_samplers({"name": "ways", "samplers": {"d": [2], "n": [5, 6], "seconds": 0.01}})
    pd.testing.assert_frame_equal(tallies, pd.read_csv("reports/ways/samplers.csv"))
    direct = tallies[tallies["method"] == "direct"]
    assert direct["accepted"].tolist() == direct["draws"].tolist()


@pytest.mark.thorough
def test_an_audit_saves_its_plot_and_holds_a_dataset_to_a_limit():
    fdgen.generate_dataset({"data": [{"family": "random", "d": 2, "n": 6, "io": [[2, 2]], "count": 1500}]}, "leaky")
    assert not fdgen.audit_dataset("leaky", max_auc=1).ok
    with pytest.raises(fdgen.RunError, match="simple statistics predict has_flow"):
        fdgen.audit_dataset("leaky", out="plots", max_auc=0.56)
    assert Path("plots/audit.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(fdgen.InputError, match="among the shards"):
        fdgen.audit_dataset("leaky", out="leaky/data/plots")
    with pytest.raises(fdgen.InputError, match="max_auc must be"):
        fdgen.audit_dataset("leaky", max_auc=55)


def test_an_untested_dataset_does_not_pass_a_limit():
    fdgen.generate_dataset({"data": [BLOCK]}, "corpus")
    with pytest.raises(fdgen.RunError, match="not all of it could be tested"):
        fdgen.audit_dataset("corpus", max_auc=1)


def test_exported_rows_are_the_stored_ones():
    rows = list(fdgen.read(SAMPLE, "test"))
    assert fdgen.export_dataset(SAMPLE, "some.jsonl", split="test", limit=3) == 3
    lines = Path("some.jsonl").read_text("utf-8").splitlines()
    assert [json.loads(line)["id"] for line in lines] == [row.id for row in rows[:3]]
    for name, place in [("first.json", 0), ("by-id.json", rows[0].id)]:
        assert fdgen.export_dataset(SAMPLE, name, split="test", row=place) == 1
        assert fdgen.load_graph(name) == rows[0].graph


@pytest.mark.parametrize("keys", [{"row": -1}, {"row": True}, {"row": 10**6}, {"limit": 0}, {"split": "absent"}])
def test_a_refused_export_leaves_nothing_behind(keys):
    with pytest.raises(fdgen.InputError):
        fdgen.export_dataset(SAMPLE, "graphs", **keys)
    assert not Path("graphs").exists()


def test_the_picture_of_a_row_is_named_after_it_and_shows_its_graph():
    row = list(fdgen.read(SAMPLE, "test"))[2]
    assert fdgen.draw_file(SAMPLE, row=2, split="test") == Path(f"{row.id}.png")
    fdgen.draw(row.graph, "expected.png", flow=row.flow)
    assert Path(f"{row.id}.png").read_bytes() == Path("expected.png").read_bytes()


def test_a_bad_file_is_raised_unless_it_is_handled():
    Path("files").mkdir()
    Path("files/bad.json").write_text("{")
    shutil.copy(PAPER_FILE, "files")
    with pytest.raises(fdgen.InputError, match=r"bad\.json"):
        list(fdgen.find_in_files("files"))
    errors = []
    (answer,) = fdgen.find_in_files([Path("files"), "absent.json"], on_error=errors.append)
    assert (answer["file"], answer["layers"]) == (str(Path("files/paper.json")), [["i"], ["a", "d"], ["b"]])
    assert ["bad.json" in str(errors[0]), "absent.json" in str(errors[1])] == [True, True]
    assert [answer["has_flow"] for answer in fdgen.find_in_files(PAPER_FILE, causal=True)] == [False]


@pytest.mark.parametrize("keys", [{"files": 3}, {"files": [paper_graph()]}, {"method": "square", "causal": True}])
def test_bad_arguments_are_refused_before_any_answer_is_asked_for(keys):
    with pytest.raises(fdgen.InputError):
        fdgen.find_in_files(**{"files": PAPER_FILE} | keys)
