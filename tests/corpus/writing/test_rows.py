import hashlib
import json
import re
import shutil
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

import fdgen
from fdgen.corpus.writing import labelling
from tests.helpers import (
    ROOT,
    SAMPLE,
    SPLITS,
    block,
    brute_force,
    cli,
    edit_manifest,
    edit_shard,
    make_dataset,
    rows_of,
    shards_of,
    write_config,
)


def content_hash(rows):
    return hashlib.sha256(json.dumps(rows, sort_keys=True).encode()).hexdigest()[:16]


def test_stored_rows_are_right_by_brute_force():
    folder = make_dataset(block(d=[2, 3], n=6, io="[[1, 2], [2, 2]]", count=20, more="no_flow = 0.25"))
    rows = list(rows_of(folder).values())
    assert [row["has_flow"] for row in rows].count(False) == 20
    for row in rows:
        labels = np.column_stack([row["label_x"], row["label_z"]])
        graph = fdgen.OpenGraph(np.reshape(row["adjacency"], (6, 6)), row["inputs"], row["outputs"], labels, row["d"])
        assert row["layer"] == brute_force.layers(graph)
        assert row["n_edges"] == np.count_nonzero(row["adjacency"]) // 2
        if row["has_flow"]:
            correction = np.reshape(row["correction"], (6 - row["n_inputs"], 4))
            assert np.array_equal(fdgen.flow_demand_matrix(graph) @ correction % row["d"], np.eye(4))
            assert (fdgen.order_demand_matrix(graph) @ correction % row["d"]).ravel().tolist() == row["order_matrix"]
            assert (row["depth"], row["obstruction"]) == (max(row["layer"]), None)
        else:
            assert row["correction"] is row["order_matrix"] is row["depth"] is None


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
    cli("generate", ROOT / "configs/sample.toml", "--out", "again", "--workers", 1)
    assert rows_of("again") == rows_of(SAMPLE)


def test_a_config_and_seed_keep_giving_the_same_rows():
    families = 'family = ["dense", "sparse", "circuit"]\nno_flow = 0.5\nlayer_width = [1, 3]\noverlap = [0, 1]\n'
    text = "seed = 11\n" + block(
        d=[2, 3, 251, 65521], n=[9, 70], io="[[4, 4], [1, 4]]", count=4, more=families + SPLITS
    )
    text += block(d=[2, 3], n=8, count=4, more='family = ["paper", "random"]\nsplit = "test"')
    assert content_hash(rows_of(make_dataset(text))) == "05b478cfdcb24287"


def test_workers_shards_count_and_other_cells_change_no_row():
    more = f"no_flow = 0.3\n{SPLITS}"
    rows = rows_of(make_dataset(block(count=50, more=more)))
    cli("generate", "config.toml", "--out", "two", "--workers", 2, "--shard-mb", 0.02)
    assert rows_of("two") == rows
    larger = rows_of(make_dataset(block(d=2) + block(count=77, more=more), "larger"))
    assert len(larger) == 107
    assert {key: larger[key] for key in rows} == rows


def test_flags_config_and_library_give_the_same_graph():
    cli("generate", "--d", 3, "--n", 10, "--inputs", 2, "--outputs", 2, "--count", 30, "--seed", 1, "--out", "flags")
    assert rows_of("flags") == rows_of(make_dataset("seed = 1\n" + block()))
    assert next(fdgen.read("flags")).graph == fdgen.generate(n=10, d=3, inputs=2, outputs=2, seed=1)
    assert "missing --n, --inputs" in cli("generate", "--d", 3, code=2).stderr
    assert "--seed cannot go with a config" in cli("generate", "config.toml", "--seed", 2, code=2).stderr


def test_the_card_says_how_to_make_and_to_read_the_data(monkeypatch):
    top = 'name = "<b>x</b> | \\"y\\""\nlicense = "cc-by-4.0"\ncitation = "``` Someone, 2026"\n'
    folder = make_dataset(top + block(d=[2, 3], more=SPLITS) + block(more='family = "paper"\nsplit = "test"'))
    card = (folder / "README.md").read_text("utf-8")
    assert '\nlicense: "cc-by-4.0"\n' in card
    assert "\n# &lt;b&gt;x&lt;/b&gt; \\|" in card
    assert "````\n``` Someone, 2026\n````" in card
    assert rows_of(make_dataset(re.search(r"````toml\n(.*?)\n````", card, re.DOTALL)[1], "again")) == rows_of(folder)
    monkeypatch.chdir(folder)
    exec(re.search(r"```python\n(.*?)```", card, re.DOTALL)[1], names := {})
    assert names["C"].shape == names["NC"].shape == (8, 8)


def test_a_wrong_answer_is_never_written(monkeypatch):
    def wrong(graph):
        flow = fdgen.find_flow(graph)
        flow.correction[0, 0] = (flow.correction[0, 0] + 1) % 3
        return flow

    monkeypatch.setattr(labelling, "flow_or_reason", wrong)
    for n in (10, 600):
        assert "failed its check" in cli("generate", write_config(block(n=n, count=1)), "--out", n, code=1).stderr
        assert not shards_of(str(n))


def test_read_takes_a_split_a_filter_and_graphs_only():
    stored = rows_of(SAMPLE).values()

    def ids(**arguments):
        return {row.id for row in fdgen.read(SAMPLE, **arguments)}

    expected = {row["id"] for row in stored if row["d"] in (2, 5) and not row["has_flow"]}
    assert expected == ids(filter={"d": [2, 5], "has_flow": False}) != set()
    assert expected == ids(filter=(pc.field("d") != 3) & ~pc.field("has_flow"))
    assert expected == ids(filter=lambda row: row.graph.d != 3 and row.flow is None)
    assert ids(split="test") == {row["id"] for row in stored if row["split"] == "test"}
    assert {(row.flow, row.has_flow) for row in fdgen.read(SAMPLE, graphs_only=True)} == {(None, True), (None, False)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"split": "tets"}, "did you mean 'test'"),
        ({"filter": {"dept": 1}}, "did you mean 'depth'"),
        ({"filter": {"d": "three"}}, "does not fit"),
        ({"filter": "d == 3"}, "must be a dict"),
        ({"path": "nowhere"}, "not an fdgen dataset"),
    ],
)
def test_read_refuses_at_once(arguments, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.read(**{"path": SAMPLE} | arguments)


def bump(name, index=0, by=1):
    def change(row):
        row[name][index] = (row[name][index] + by) % 3 if by == 1 else row[name][index] + by

    return change


def set_to(**values):
    return lambda row: row.update(values)


def on_an_output(row):
    row["label_z"][row["outputs"][0]] = 1


FAULTS = {
    "C": (True, bump("correction")),
    "C out of range": (True, bump("correction", by=3)),
    "C cut short": (True, lambda row: row["correction"].pop()),
    "NC": (True, bump("order_matrix", 1)),
    "asymmetry": (True, bump("adjacency", 1)),
    "self-loop": (True, bump("adjacency", 0)),
    "label on an output": (True, on_an_output),
    "unsorted inputs": (True, lambda row: row["inputs"].reverse()),
    "layers not delayed": (True, lambda row: row.update(layer=[2 * v for v in row["layer"]], depth=2 * row["depth"])),
    "no layers": (True, set_to(layer=None)),
    "depth": (True, set_to(depth=99)),
    "n_edges": (True, set_to(n_edges=999)),
    "n": (True, set_to(n=9)),
    "id": (True, set_to(id="other")),
    "fingerprint": (True, set_to(fingerprint="0" * 16)),
    "causal": (True, lambda row: row.update(has_causal_flow=not row["has_causal_flow"])),
    "false negative": (True, lambda row: row.update(has_flow=False, correction=None, order_matrix=None, depth=None)),
    "false positive": (False, set_to(has_flow=True)),
    "obstruction": (False, lambda row: row.update(obstruction={"rank": "cycle", "cycle": "rank"}[row["obstruction"]])),
    "stalled set": (False, lambda row: row.update(layer=[abs(v) for v in row["layer"]])),
}


@pytest.mark.parametrize("name", FAULTS)
def test_verify_names_the_shard_and_row_of_any_fault(name):
    has_flow, change = FAULTS[name]
    folder = make_dataset(block(count=20, more="no_flow = 0.5"))
    index = [index for index, row in enumerate(rows_of(folder).values()) if row["has_flow"] == has_flow][3]
    edit_shard(folder, shards_of(folder)[0], lambda rows: change(rows[index]))
    assert f"data/train/part-00000.parquet row {index} " in cli("verify", folder, code=1).stdout


def test_verify_notices_stray_files_and_lost_rows():
    folder = make_dataset(block())
    (folder / "data/train/notes.txt").write_text("mine")
    assert "notes.txt is no shard" in cli("verify", folder, code=1).stdout
    (folder / "data/train/notes.txt").unlink()
    edit_manifest(folder, lambda manifest: manifest["shards"].clear())
    assert "no shard for 30 of the rows" in cli("verify", folder, code=1).stdout


@pytest.mark.parametrize("command", ["info", "verify", "audit", "export"])
def test_a_newer_format_asks_for_an_upgrade(command):
    shutil.copytree(SAMPLE, "copy")
    edit_manifest("copy", lambda manifest: manifest.update(format_version=2))
    assert "upgrade fdgen" in cli(command, "copy", code=2).stderr


@pytest.mark.parametrize("path", ["../outside.parquet", "/outside.parquet", "data/../../part-00000.parquet"])
def test_a_manifest_cannot_lead_outside_its_folder(path):
    shutil.copytree(SAMPLE, "copy")
    edit_manifest("copy", lambda manifest: manifest["shards"][0].update(path=path))
    with pytest.raises(fdgen.DatasetError, match=r"shards\.0\.path"):
        fdgen.read("copy")


def test_nor_can_a_link():
    folder = make_dataset(block())
    shards_of(folder)[0].rename("outside.parquet")
    (folder / "data/train/part-00000.parquet").symlink_to(Path("outside.parquet").resolve())
    assert "leads outside" in cli("verify", folder, code=2).stderr


def test_reading_imports_nothing_that_a_config_names(monkeypatch):
    Path("planted.py").write_text("open('imported', 'w').close()")
    monkeypatch.syspath_prepend(".")
    folder = make_dataset(block() + '[benchmark]\nfinders = ["planted:find"]')
    edit_manifest(folder, lambda manifest: manifest["config"].update(benchmark={"finders": ["planted:find"]}))
    cli("verify", folder)
    assert len(list(fdgen.read(folder))) == 30
    assert not Path("imported").exists()
