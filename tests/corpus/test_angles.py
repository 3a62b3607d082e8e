"""Datasets whose rows are patterns."""

import re
from pathlib import Path

import numpy as np
import pytest

import fdgen
from tests.helpers import (
    CHANGED,
    ROOT,
    SPLITS,
    block,
    cli,
    edit_shard,
    make_dataset,
    paper_graph,
    rows_of,
    shards_of,
    write_config,
)
from tests.helpers.matrices import assert_equal_up_to_phase, simulated, varied_patterns

STORED = ROOT / "tests/stored/angles"
GENERIC = 'angles = "generic"\n'
ADDED = {"angles", "eigenvalues", "gate_rows", "gate_angles", "angle_kind"}


def without_angles(rows):
    return {identity: {key: row[key] for key in row.keys() - ADDED} for identity, row in rows.items()}


@pytest.mark.parametrize("top", ["", 'storage = "edges"\n'])
def test_the_key_adds_angles_and_changes_no_graph(top):
    plain = top + block(d=[2, 3], n=6, io="[[1, 2]]", count=20, more=f"pauli = 0.4\n{CHANGED}\n{SPLITS}")
    folder = make_dataset(plain + GENERIC)
    assert without_angles(rows_of(folder)) == rows_of(make_dataset(plain, "plain"))
    assert all(row.pattern is None and row.angles is None for row in fdgen.read("plain"))
    assert "format 5 with pauli" in cli("info", folder).stdout
    assert "angles=generic" in Path(folder, "README.md").read_text("utf-8")
    assert fdgen.verify_dataset(folder).ok
    rows = list(fdgen.read(folder))
    assert len({row.angles.tobytes() for row in rows}) == 40
    for row, indexed in zip(rows, fdgen.open_dataset(folder, graphs_only=True), strict=True):
        planar = np.setdiff1d(row.graph.non_outputs, row.graph.pauli)
        assert np.flatnonzero(row.angles.any(axis=1)).tolist() == planar.tolist()
        assert (row.pattern is not None) == row.has_flow
        assert indexed.pattern == row.pattern
        if row.has_flow:
            assert_equal_up_to_phase(fdgen.to_matrix(row.pattern), simulated(row.pattern))


def test_a_stream_and_the_flags_give_the_rows_of_the_config():
    folder = make_dataset(block(count=6, more='angles = "clifford+t"'))
    flags = ["--d", 3, "--n", 10, "--inputs", 2, "--outputs", 2, "--count", 6, "--angles", "clifford+t"]
    cli("generate", *flags, "--out", "flags", "--workers", 1, "--shard-mb", 0.005)
    assert rows_of("flags") == rows_of(folder)
    for row, streamed in zip(fdgen.read(folder), fdgen.stream("config.toml"), strict=False):
        assert streamed.pattern == row.pattern
        assert np.allclose(np.exp(9j * row.angles), 1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"more": "angles = true"}, "angles must be 'generic', 'clifford' or 'clifford+t', got True"),
        ({"more": 'angles = ["generic", "clifford"]'}, "angles must be 'generic'"),
        ({"more": GENERIC, "d": 65521, "n": 4000}, "at most 134,217,728 angles"),
    ],
)
def test_a_bad_block_is_refused(keys, cause):
    assert cause in cli("generate", write_config(block(**keys)), code=2).stderr


def test_a_dataset_gains_the_columns_with_a_new_cell_but_stored_rows_keep_their_angles():
    make_dataset(block(count=5))
    refusal = cli("generate", write_config(block(count=5, more=GENERIC)), "--out", "data", code=2).stderr
    assert "angles was None, and is now generic" in refusal
    text = block(count=5) + block(count=5, n=8, more=GENERIC)
    assert rows_of(make_dataset(text)) == rows_of(make_dataset(text, "fresh"))
    assert [row.pattern is None for row in fdgen.read("data")] == [True] * 5 + [False] * 5
    assert fdgen.verify_dataset("data").ok
    other_kind = text.replace("generic", "clifford")
    assert "angles was generic" in cli("generate", write_config(other_kind), "--out", "data", code=2).stderr
    assert rows_of(make_dataset(other_kind, "data", "--overwrite")) == rows_of(make_dataset(other_kind, "other"))


def test_a_merge_keeps_angles_and_refuses_one_row_with_two_sets_of_them():
    make_dataset(block(count=3, more=GENERIC), "generic")
    make_dataset(block(count=3), "plain")
    fdgen.write_dataset([paper_graph()], "imported")
    info = fdgen.merge_datasets(["generic", "imported", "generic"], "merged")
    assert (info.rows, info.format_version) == (4, 5)
    assert [row.pattern for row in fdgen.read("merged")] == [*(row.pattern for row in fdgen.read("generic")), None]
    assert fdgen.verify_dataset("merged").ok
    with pytest.raises(fdgen.InputError, match="but different angles"):
        fdgen.merge_datasets(["plain", "generic"], "both")


@pytest.mark.parametrize("storage", ["matrices", "edges"])
def test_patterns_come_back_whole_from_a_dataset_and_from_its_export(storage):
    patterns = [*varied_patterns(2, 12, 6), *varied_patterns(3, 12, 5)]
    fdgen.write_dataset([*patterns, ("bare", paper_graph())], "data", storage=storage)
    fdgen.write_dataset(fdgen.read("data"), "rows")
    cli("export", "data", "--limit", 24, "--out", "patterns.jsonl")
    cli("import", "patterns.jsonl", "--angles", "--out", "files")
    for folder in ("data", "rows", "files"):
        assert fdgen.verify_dataset(folder).ok
        for row, pattern in zip(list(fdgen.read(folder))[:24], patterns, strict=True):
            assert np.array_equal(row.angles, pattern.angles)
            assert_equal_up_to_phase(fdgen.to_matrix(row.pattern), simulated(pattern))
    assert list(fdgen.read("rows"))[-1].pattern is None


def test_an_import_stores_angles_only_when_asked_and_then_needs_them():
    Path("sum.qasm").write_text("DITQASM 2.0; qreg q[2][3,3]; csum q[0], q[1]; s q[1];", "utf-8")
    cli("import", "sum.qasm", "--out", "graphs")
    cli("import", "sum.qasm", "--angles", "--out", "patterns")
    assert fdgen.describe_dataset("graphs").format_version == 2
    assert next(fdgen.read("patterns")).pattern == fdgen.load_pattern("sum.qasm")
    fdgen.save_graph(paper_graph(), "graph.json")
    assert "'angles' is missing" in cli("import", "graph.json", "--angles", "--out", "none", code=2).stderr


def with_angles_changed(row):
    row["angles"][np.flatnonzero(row["angles"])[0]] += 1e-9


@pytest.mark.parametrize("is_imported", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        with_angles_changed,
        lambda row: row["angles"].pop(),
        lambda row: row["angles"].__setitem__(0, float("nan")),
        lambda row: row["angles"].__setitem__(0, None),
        lambda row: row["angles"].__setitem__(3 * row["outputs"][0], 1.0),
        lambda row: row["eigenvalues"].__setitem__(0, (row["eigenvalues"][0] + 1) % 3),
        lambda row: row["eigenvalues"].__setitem__(0, 3),
        lambda row: row.update(gate_rows=[1, 0, 0, 0], gate_angles=[0, 1, 2]),
        lambda row: row.update(gate_rows=[1, -1, 0, 0]),
        lambda row: row.update(gate_rows=None),
        lambda row: row.update(dict.fromkeys(ADDED - {"angle_kind"})),
        lambda row: row.update(angle_kind="clifford"),
    ],
)
def test_verify_names_the_row_whose_angles_were_changed(change, is_imported):
    folder = make_dataset(block(n=20, count=3, more=f"pauli = 0.4\n{GENERIC}"))
    if is_imported:
        folder = Path(fdgen.write_dataset(fdgen.read(folder), "imported").path)
    edit_shard(folder, shards_of(folder)[0], lambda rows: change(rows[1]))
    (fault,) = fdgen.verify_dataset(folder).faults
    assert "row 1 " in fault


def test_the_stored_dataset_of_format_5_opens_and_its_config_still_gives_its_angles():
    assert fdgen.verify_dataset(STORED, simulate=True).ok
    toml = re.search(r"```toml\n(.*?)\n```", (STORED / "README.md").read_text("utf-8"), re.DOTALL)[1]
    *generated, circuit = fdgen.read(STORED)
    again = list(fdgen.read(make_dataset(toml)))
    assert [row.pattern for row in generated] == [row.pattern for row in again]
    assert {row.columns["angle_kind"] for row in generated} == {"generic", "clifford", "clifford+t"}
    hadamard = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    first_gates = np.kron(hadamard, np.diag([1, np.exp(1j * np.pi / 4)]))
    assert_equal_up_to_phase(fdgen.to_matrix(circuit.pattern), np.eye(4)[[0, 1, 3, 2]] @ first_gates)
