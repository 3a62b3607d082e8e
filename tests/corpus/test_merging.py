import json
import re
from pathlib import Path

import pyarrow.compute as pc
import pytest

import fdgen
from tests.helpers import (
    LEAKING,
    PAPER_FILE,
    ROOT,
    SAMPLE,
    SPLITS,
    block,
    cli,
    edit_shard,
    graph_parts,
    make_dataset,
    rows_of,
    shards_of,
)

STORED = ROOT / "tests/stored"


def answers(*folders):
    rows = [row for folder in folders for row in fdgen.read(folder)]
    return [
        (row.id, row.split, row.columns["family"], row.columns.get("source"), graph_parts(row.graph), row.flow)
        for row in rows
    ]


def has_flow(row):
    return row.has_flow


def test_rows_of_every_kind_keep_all_that_they_had_and_verify():
    wide = make_dataset('license = "mit"\nseed = 4\n' + block(d=257, count=9, more=f"pauli = 0.3\n{SPLITS}"), "wide")
    fdgen.write_dataset([PAPER_FILE], "mine", split="far", license="cc0-1.0")
    fdgen.write_dataset(fdgen.read(wide), "kept")
    sources = [SAMPLE, wide, "mine", "kept"]
    info = fdgen.merge_datasets(sources, "out", name="All")
    assert answers("out") == answers(*sources)
    assert fdgen.verify_dataset("out") == fdgen.Verification(rows=info.rows)
    assert (info.rows, info.format_version, sum(cell["count"] for cell in info.cells)) == (159, 4, 149)
    assert len(fdgen.audit_dataset("out").cells) == len(fdgen.audit_dataset(SAMPLE).cells) + 1

    card = Path("out/README.md").read_text("utf-8")
    assert "\nlicense:" not in card
    assert re.findall("- Licence: (.*)", card) == ["not stated", "mit", "cc0-1.0", "not stated"]
    assert rows_of(make_dataset(re.findall(r"```toml\n(.*?)\n```", card, re.DOTALL)[1], "again")) == rows_of(wide)


@pytest.mark.parametrize("row_filter", [{"has_flow": True}, pc.field("has_flow"), has_flow])
def test_a_subset_of_a_subset_verifies_and_names_both_filters(row_filter):
    fdgen.merge_datasets(SAMPLE, "first", row_filter)
    cli("merge", "first", "--filter", "d=2, 5", "--filter", "family=dense", "--out", "second")
    stored = rows_of(SAMPLE)
    wanted = {key: row for key, row in stored.items() if row["has_flow"] and row["d"] != 3 and row["family"] == "dense"}
    assert rows_of("second") == wanted != {}
    assert fdgen.verify_dataset("second").ok
    assert len(re.findall("- Filtered by: ", Path("second/README.md").read_text("utf-8"))) == 2
    timed = fdgen.run_benchmark("second", ["auto"], instances=2, rounds=1, min_time=0.001)
    assert (len(timed), set(timed["status"])) == (4, {"ok"})


def test_a_row_that_two_datasets_have_is_copied_once_and_a_shared_licence_is_kept():
    few, many = (make_dataset('license = "mit"\n' + block(count=count, more=SPLITS), str(count)) for count in (10, 25))
    fdgen.merge_datasets([few, many, few], "out")
    assert rows_of("out") == rows_of(many)
    assert json.loads(Path("out/croissant.json").read_text("utf-8"))["license"] == "mit"
    fdgen.merge_datasets(["out", many], "out", overwrite=True)
    assert rows_of("out") == rows_of(many)
    assert fdgen.verify_dataset("out").ok


def test_verify_finds_a_row_that_is_not_of_its_source():
    fdgen.merge_datasets(make_dataset(block()), "out", {"has_flow": True})
    edit_shard("out", shards_of("out")[0], lambda rows: rows[0].update(id="0" * 32))
    assert "fdgen merge --overwrite" in cli("verify", "out", code=1).stderr


def test_the_stored_sample_opens_whole():
    assert fdgen.verify_dataset(STORED / "merged") == fdgen.Verification(rows=len(rows_of(STORED / "merged")))
    assert fdgen.verify_dataset(STORED / "kept-splits") == fdgen.Verification(rows=6)
    assert {row.split for row in fdgen.read(STORED / "kept-splits")} == {"train", "test"}


def test_what_cannot_be_merged_is_refused_and_nothing_is_written():
    shared = make_dataset(block(more=SPLITS), "shared")
    whole = make_dataset(block(), "whole")
    fdgen.write_dataset(fdgen.read(whole), "as_test", split="test")
    fdgen.write_dataset([PAPER_FILE], "capital", split="Test")
    fdgen.generate_dataset({"data": fdgen.describe_dataset(LEAKING).cells[2:]}, "anew")
    for arguments, cause in [
        ([shared, whole], "is in both"),
        ([whole, "as_test"], "would share at least 30 graphs"),
        ([LEAKING], "would share"),
        ([LEAKING, "anew"], "different graphs"),
        (["as_test", "capital"], "more than case"),
        ([whole, STORED / "pauli-edges"], "one storage"),
        ([whole, "--filter", "n=99"], "keeps none"),
        ([whole, "--filter", "size=9"], "cannot filter on 'size'"),
        ([whole, "--filter", "n=ten"], "does not fit"),
        ([whole, "--filter", "n=10.5"], "does not fit"),
        ([whole, "--filter", "n"], "such as n=16,32"),
        (["missing"], "not an fdgen dataset"),
    ]:
        assert cause in cli("merge", *arguments, "--out", "out", code=2).stderr
        assert not Path("out").exists()
    assert "holds a dataset already" in cli("merge", whole, "--out", shared, code=2).stderr
    fdgen.merge_datasets(LEAKING, "out", {"n": 24})
    assert "the labels of neighbours give" in Path("out/README.md").read_text("utf-8")
    assert "merged from others" in cli("generate", "config.toml", "--out", "out", code=2).stderr
