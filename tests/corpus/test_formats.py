import json
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fdgen
from tests.helpers import (
    CHANGED,
    ROOT,
    SAMPLE,
    SPLITS,
    block,
    brute_force,
    cli,
    edit_manifest,
    edit_shard,
    lower_the_dense_limit,
    make_dataset,
    paper_graph,
    results_of,
    rows_of,
    shapes,
    shards_of,
    snapshot,
    write_config,
)

STORED = ROOT / "tests/stored"
EDGES = 'storage = "edges"\n'
MIXED = block(
    d=[2, 257],
    n=12,
    io="[[2, 3]]",
    count=10,
    more=f'family = ["dense", "sparse", "reduced"]\npauli = [0, 0.4]\n{CHANGED}\n{SPLITS}',
)
SMALL = EDGES + block(count=5, more="no_flow = 0.4")
FILLING_IN = SMALL + block(n=400, io="[[40, 40]]", count=2, more='family = "circuit"\ndegree = 12')


def format_of(folder):
    return json.loads(Path(folder, "manifest.json").read_text("utf-8"))["format_version"]


def changed(name, value):
    return lambda row: row[name].__setitem__(0, value(row[name][0]))


def test_pauli_rows_are_right_by_brute_force():
    folder = make_dataset(block(d=[2, 3], n=6, io="[[1, 2]]", count=20, more="pauli = 0.5\nno_flow = 0.25"))
    for row in fdgen.read(folder):
        assert row.layer.tolist() == brute_force.layers(row.graph)
        assert row.columns["has_planar_flow"] == brute_force.has_flow(fdgen.planar_reading(row.graph))
    assert fdgen.verify_dataset(folder, simulate=True) == fdgen.Verification(40, 30, [])
    assert fdgen.describe_dataset(folder).features == ("pauli",)


def test_a_dataset_gains_the_pauli_columns_when_it_is_extended():
    make_dataset(block(more="no_flow = 0.5"))
    text = block(more="no_flow = 0.5") + block(more="pauli = 0.5")
    assert rows_of(make_dataset(text)) == rows_of(make_dataset(text, "fresh"))
    assert fdgen.verify_dataset("data").ok
    assert (
        "storage was matrices, and is now edges"
        in cli("generate", write_config(EDGES + text), "--out", "data", code=2).stderr
    )


def test_both_storages_hold_the_same_graphs(monkeypatch):
    dense, sparse = (
        {row.id: row for row in fdgen.read(make_dataset(top + MIXED, name))} for top, name in (("", "a"), (EDGES, "b"))
    )
    assert dense.keys() == sparse.keys()
    for identity, row in sparse.items():
        assert (row.graph.to_dense(), row.split, row.columns) == (
            dense[identity].graph,
            dense[identity].split,
            dense[identity].columns,
        )
        assert np.array_equal(row.layer, dense[identity].layer)
    rows = list(sparse.values())
    assert fdgen.score(rows, corrections=[row.flow for row in rows])["corrections_valid"] == 1
    assert next(fdgen.batches(rows, 500)).is_pauli.any()
    assert fdgen.verify_dataset("b", simulate=True).ok
    monkeypatch.chdir("b")
    exec(re.search(r"```python\n(.*?)```", Path("README.md").read_text("utf-8"), re.DOTALL)[1], names := {})
    assert (names["G"] != rows[0].graph.adjacency).nnz == 0


@pytest.mark.thorough
def test_every_command_on_graphs_too_large_for_matrices():
    text = EDGES + block(n=17_000, io="[[8, 8]]", count=2, more='family = "sparse"\nno_flow = 0.5')
    assert "Rows to write: 2" in cli("generate", write_config(text), "--dry-run").stdout
    folder = make_dataset(text + '[benchmark]\nfinders = ["auto", "frontier", "causal"]\nrounds = 1')
    assert sum(path.stat().st_size for path in shards_of(folder)) < 40 * 2 * 17_000
    assert "verified 2 rows" in cli("verify", folder).stdout
    assert "format 2 with edges" in cli("info", folder).stdout
    assert "No leak found" in cli("audit", folder).stdout
    cli("export", folder, "--out", "graphs")
    cli("import", "graphs", "--out", "again")
    assert {row.graph for row in fdgen.read("again")} == {row.graph for row in fdgen.read(folder)}
    assert fdgen.verify_dataset("again").ok
    cli("bench", "config.toml", "--dataset", folder, "--out", "out")
    assert [row["status"] for row in results_of("out")] == ["ok", "unsupported", "ok"] * 2
    assert 'more with storage = "edges"' in cli("generate", write_config(text.removeprefix(EDGES)), code=2).stderr


@pytest.mark.parametrize(
    "change",
    [
        changed("edge_u", lambda _: -5),
        changed("edge_v", lambda _: 10**9),
        changed("edge_weight", lambda weight: 3 - weight),
        changed("corrector", lambda _: 10**9),
        changed("corrected", lambda vertex: vertex + 1),
        changed("correction_weight", lambda weight: 3 - weight),
        lambda row: row["edge_v"].pop(),
        lambda row: row["pauli"].pop(),
        lambda row: row.update(has_planar_flow=not row["has_planar_flow"]),
    ],
)
def test_verify_names_the_row_of_any_fault(change):
    folder = make_dataset(EDGES + block(n=20, count=3, more='family = "circuit"\npauli = 0.4'))
    edit_shard(folder, shards_of(folder)[0], lambda rows: change(rows[1]))
    assert "row 1 " in fdgen.verify_dataset(folder).faults[0]


@pytest.mark.parametrize("name", ["pauli-edges", "pauli-imported"])
def test_stored_datasets_of_format_2_open(name):
    assert fdgen.verify_dataset(STORED / name, simulate=True).ok
    assert len(list(fdgen.read(STORED / name))) == 40


def test_the_stored_config_still_gives_its_rows():
    stored = STORED / "pauli-edges"
    toml = re.search(r"```toml\n(.*?)\n```", (stored / "README.md").read_text("utf-8"), re.DOTALL)[1]
    as_upgraded = toml.replace("no_flow =", 'negatives = "changed", no_flow =')
    assert rows_of(make_dataset(as_upgraded)) == rows_of(stored)


def test_the_layout_of_format_1():
    folder = make_dataset(block() + block(d=257))
    assert sorted(path.name for path in folder.iterdir()) == ["README.md", "croissant.json", "data", "manifest.json"]
    assert [path.name for path in shards_of(folder)] == ["part-00000.parquet", "part-00001.parquet"]
    for schema in map(pq.read_schema, shards_of(folder)):
        assert schema.field("adjacency").type == schema.field("label_z").type == pa.list_(pa.uint16())
        assert schema.field("layer").type == schema.field("inputs").type == pa.list_(pa.int32())
    assert pq.read_schema(shards_of(SAMPLE)[0]).field("correction").type == pa.list_(pa.uint8())


def test_the_sample_dataset_opens_and_its_config_still_gives_its_rows():
    assert "simulated the" in cli("verify", SAMPLE, "--simulate", "--workers", 1).stdout
    assert {row.id for row in fdgen.read(SAMPLE)} == rows_of(SAMPLE).keys()
    cli("generate", ROOT / "configs/corpora/sample.toml", "--out", "again", "--workers", 1)
    assert rows_of("again") == rows_of(SAMPLE)


@pytest.mark.parametrize("command", ["info", "verify", "audit", "export"])
def test_a_newer_format_asks_for_an_upgrade(command):
    shutil.copytree(SAMPLE, "copy")
    edit_manifest("copy", lambda manifest: manifest.update(format_version=6))
    assert "upgrade fdgen" in cli(command, "copy", code=2).stderr


@pytest.mark.parametrize("path", ["../outside.parquet", "/outside.parquet", "data/../../part-00000.parquet"])
def test_a_manifest_cannot_lead_outside_its_folder(path):
    shutil.copytree(SAMPLE, "copy")
    edit_manifest("copy", lambda manifest: manifest["shards"][0].update(path=path))
    with pytest.raises(fdgen.DatasetError, match=r"shards\.0\.path"):
        fdgen.read("copy")


def test_a_link_is_followed_only_for_reading_and_only_to_a_regular_file():
    folder = make_dataset(block())
    shards_of(folder)[0].rename("outside.parquet")
    (folder / "data/train/part-00000.parquet").symlink_to(Path("outside.parquet").resolve())
    cli("verify", folder)
    assert "is a link" in cli("generate", "config.toml", "--out", folder, "--overwrite", code=2).stderr
    (shard,) = Path(folder).glob("data/train/*")
    shard.unlink()
    os.mkfifo("pipe")
    shard.symlink_to(Path("pipe").resolve())
    assert "is missing" in cli("verify", folder, code=1).stdout


@pytest.mark.parametrize("d", [3, 257])
def test_rows_that_have_a_row_group_each_are_read_whole_and_can_be_changed(d, monkeypatch):
    monkeypatch.setattr("fdgen.corpus.shards.ROW_GROUP_BYTES", 1000)
    graphs = [fdgen.generate(n=80, d=d, inputs=2, outputs=3, no_flow=no_flow) for no_flow in (0, 1)]
    fdgen.write_dataset(graphs, "corpus", workers=1)
    assert [pq.read_metadata(path).num_row_groups for path in shards_of("corpus")] == [2]
    row, negative = fdgen.read("corpus")
    assert (row.graph, negative.graph, negative.flow) == (*graphs, None)
    fdgen.check_flow(row.graph, row.flow, focused=True)
    assert row.flow.correction.flags.writeable
    assert fdgen.verify_dataset("corpus").ok


# Rows whose flow fell back on a causal one


def test_the_stored_dataset_of_format_3_opens():
    stored = STORED / "fallback"
    small, lattice = fdgen.read(stored)
    assert (small.graph, lattice.graph) == (paper_graph().to_sparse(), shapes.triangular_lattice(270))
    assert [row.flow.maximally_delayed for row in (small, lattice)] == [True, False]
    assert fdgen.verify_dataset(stored).ok


def test_an_import_gets_the_column_only_when_a_row_needs_it():
    fdgen.write_dataset([paper_graph(), shapes.hub(17_000)], "plain")
    fdgen.write_dataset([paper_graph(), shapes.triangular_lattice(270)], "marked", shard_mb=1, workers=2)
    assert (format_of("plain"), format_of("marked")) == (2, 3)
    assert rows_of("marked") == rows_of(STORED / "fallback")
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
