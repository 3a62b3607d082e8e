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
    brute_force,
    cli,
    edit_shard,
    make_dataset,
    results_of,
    rows_of,
    shards_of,
    write_config,
)

EDGES = 'storage = "edges"\n'
MIXED = block(
    d=[2, 257],
    n=12,
    io="[[2, 3]]",
    count=10,
    more=f'family = ["dense", "sparse", "reduced"]\npauli = [0, 0.4]\n{CHANGED}\n{SPLITS}',
)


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


def changed(name, value):
    return lambda row: row[name].__setitem__(0, value(row[name][0]))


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
    assert fdgen.verify_dataset(ROOT / "tests/stored" / name, simulate=True).ok
    assert len(list(fdgen.read(ROOT / "tests/stored" / name))) == 40


def test_the_stored_config_still_gives_its_rows():
    stored = ROOT / "tests/stored/pauli-edges"
    toml = re.search(r"```toml\n(.*?)\n```", (stored / "README.md").read_text("utf-8"), re.DOTALL)[1]
    as_upgraded = toml.replace("no_flow =", 'negatives = "changed", no_flow =')
    assert rows_of(make_dataset(as_upgraded)) == rows_of(stored)
