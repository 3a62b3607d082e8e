"""Rows whose flow fell back on a causal one."""

import json
from pathlib import Path

import pytest

import fdgen
from tests.helpers import (
    ROOT,
    block,
    cli,
    edit_shard,
    lower_the_dense_limit,
    make_dataset,
    paper_graph,
    rows_of,
    shapes,
    shards_of,
    snapshot,
    write_config,
)

SMALL = 'storage = "edges"\n' + block(count=5, more="no_flow = 0.4")
FILLING_IN = SMALL + block(n=400, io="[[40, 40]]", count=2, more='family = "circuit"\ndegree = 12')


def format_of(folder):
    return json.loads(Path(folder, "manifest.json").read_text("utf-8"))["format_version"]


def test_the_stored_dataset_of_format_3_opens():
    stored = ROOT / "tests/stored/fallback"
    small, lattice = fdgen.read(stored)
    assert (small.graph, lattice.graph) == (paper_graph().to_sparse(), shapes.triangular_lattice(270))
    assert [row.flow.maximally_delayed for row in (small, lattice)] == [True, False]
    assert fdgen.verify_dataset(stored).ok


def test_an_import_gets_the_column_only_when_a_row_needs_it():
    fdgen.write_dataset([paper_graph(), shapes.hub(17_000)], "plain")
    fdgen.write_dataset([paper_graph(), shapes.triangular_lattice(270)], "marked", shard_mb=1, workers=2)
    assert (format_of("plain"), format_of("marked")) == (2, 3)
    assert rows_of("marked") == rows_of(ROOT / "tests/stored/fallback")
    assert "maximally_delayed" in Path("marked/README.md").read_text("utf-8")


def test_a_generated_dataset_gains_the_column_and_keeps_its_rows(monkeypatch):
    lower_the_dense_limit(monkeypatch)
    before = rows_of(make_dataset(SMALL))
    assert format_of("data") == 2
    after = rows_of(make_dataset(FILLING_IN))
    assert format_of("data") == 3
    assert [row["maximally_delayed"] for row in after.values()] == [True] * 5 + [False] * 2
    assert list(after.values())[:5] == [row | {"maximally_delayed": True} for row in before.values()]
    cli("verify", "data", "--workers", 1)
    files = snapshot("data")
    assert snapshot(make_dataset(FILLING_IN)) == files
    assert rows_of(make_dataset(FILLING_IN, "data", "--overwrite")) == rows_of(make_dataset(FILLING_IN, "new")) == after


def test_parts_agree_on_the_column(monkeypatch):
    lower_the_dense_limit(monkeypatch)
    for part in ("1/2", "2/2"):
        cli("generate", write_config(FILLING_IN), "--out", "data", "--workers", 1, "--part", part)
    assert rows_of(make_dataset(FILLING_IN)) == rows_of(make_dataset(FILLING_IN, "whole"))


@pytest.mark.parametrize(
    ("row", "change", "fault"),
    [
        (0, lambda row: {"maximally_delayed": False}, "must be true for a graph of at most"),
        (1, lambda row: {"maximally_delayed": True}, "its layers are stored as maximally delayed"),
        (1, lambda row: {"maximally_delayed": None}, "maximally_delayed must not be null"),
        (1, lambda row: {"layer": [2 * v for v in row["layer"]], "depth": 2 * row["depth"]}, "layer is not as delayed"),
    ],
)
def test_a_row_cannot_claim_more_or_less_than_is_true(row, change, fault, monkeypatch):
    lower_the_dense_limit(monkeypatch)
    fdgen.write_dataset([paper_graph(), shapes.triangular_lattice(12)], "data")
    edit_shard("data", shards_of("data")[0], lambda rows: rows[row].update(change(rows[row])))
    (found,) = fdgen.verify_dataset("data").faults
    assert f"row {row} " in found
    assert fault in found
