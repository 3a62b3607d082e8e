"""A folder with every kind of file, from import to a report."""

from pathlib import Path

import pytest

import fdgen
from tests.helpers import cli, graph_parts, load_text, results_of, write_config
from tests.interop.files.samples import SAMPLES

BENCHMARK = '[benchmark]\nfinders = ["auto"]\nrounds = 1\nmin_time = 0.0001'


def write_folder(encoding="utf-8", newline="\n"):
    Path("mixed").mkdir()
    for name, text in (SAMPLES | {"bad.qc": ".v a\nBEGIN\nH b\nEND", "LICENSE": "Not a circuit."}).items():
        Path("mixed", name).write_text(text, encoding, newline=newline)


@pytest.mark.parametrize("flags", [[], ["--pauli"], ["--reduce"]], ids=["plain", "pauli", "reduce"])
def test_import_verify_and_benchmark(flags):
    write_folder()
    errors = cli("import", "mixed", "--out", "data", "--workers", 1, *flags, code=2).stderr
    assert "bad.qc: line 3: the qubit 'b' is not in the `.v` line" in errors
    assert {row.columns["source"]: row.has_flow for row in fdgen.read("data")} == dict.fromkeys(SAMPLES, True)
    cli("verify", "data")
    cli("bench", write_config(BENCHMARK), "--dataset", "data", "--out", "report", "--strict")
    assert [row["status"] for row in results_of("report")] == ["ok"] * len(SAMPLES)
    assert Path("report/report.html").stat().st_size


def test_a_benchmark_on_the_folder_itself():
    write_folder()
    assert (
        "bad.qc: line 3" in cli("bench", write_config(BENCHMARK), "--graphs", "mixed", "--out", "report", code=2).stderr
    )
    assert [row["status"] for row in results_of("report")] == ["ok"] * len(SAMPLES)
    with pytest.raises(fdgen.InputError, match=r"bad\.qc: line 3"):
        fdgen.run_benchmark("mixed", ["frontier"])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_as_windows_saves_them(encoding):
    write_folder(encoding, newline="\r\n")
    fdgen.write_dataset("mixed", "data", skip_bad_files=True)
    read = {row.columns["source"]: graph_parts(row.graph) for row in fdgen.read("data")}
    assert read == {name: graph_parts(load_text(text)) for name, text in SAMPLES.items()}
