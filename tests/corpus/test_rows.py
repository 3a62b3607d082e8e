import hashlib
import json
import re

import numpy as np
import pytest

import fdgen
from fdgen.corpus import tasks
from tests.helpers import SPLITS, block, brute_force, cli, make_dataset, rows_of, shards_of, write_config


def content_hash(rows):
    return hashlib.sha256(json.dumps(rows, sort_keys=True).encode()).hexdigest()[:16]


def test_stored_rows_are_right_by_brute_force():
    folder = make_dataset(
        block(d=[2, 3], n=6, io="[[1, 2], [2, 2]]", count=20, more='no_flow = 0.25\nnegatives = "changed"')
    )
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


def test_a_config_and_seed_keep_giving_the_same_rows():
    families = 'family = ["dense", "sparse", "circuit"]\nno_flow = 0.5\nlayer_width = [1, 3]\noverlap = [0, 1]\n'
    families += 'negatives = "changed"\n'
    text = "seed = 11\n" + block(
        d=[2, 3, 251, 65521], n=[9, 70], io="[[4, 4], [1, 4]]", count=4, more=families + SPLITS
    )
    text += block(d=[2, 3], n=8, count=4, more='family = ["paper", "random"]\nsplit = "test"')
    assert content_hash(rows_of(make_dataset(text))) == "05b478cfdcb24287"


def test_the_default_rows_of_a_cell_with_both_verdicts_are_the_matched_rows_of_the_first_release():
    both = {"d": [2, 3], "n": 24, "io": [[4, 4], [2, 4]], "count": 4, "no_flow": 0.5}
    blocks = [
        both | {"family": ["dense", "sparse", "circuit", "reduced"]},
        both | {"family": ["dense", "circuit"], "pauli": 0.3, "io": [4, 4]},
        both | {"family": "sparse", "pauli": 0.3, "x_like": 1, "d": 3, "io": [4, 4]},
        both | {"family": "paper", "n": 9, "d": 3, "io": [2, 2]},
        both | {"d": 3, "n": 256},
    ]
    fdgen.generate_dataset({"seed": 5, "data": blocks}, "data")
    assert content_hash(rows_of("data")) == "dde6c415a45eabdc"


def test_grown_rows_and_those_with_telling_labels_stay_as_they_are():
    both = {"d": [2, 3], "n": 260, "io": [[4, 4], [2, 4]], "count": 2, "no_flow": 0.5}
    blocks = [
        both | {"family": ["dense", "sparse", "circuit", "reduced"]},
        both | {"family": ["dense", "sparse"], "pauli": 0.3, "d": 3, "n": [32, 260], "io": [4, 4]},
    ]
    fdgen.generate_dataset({"seed": 5, "data": blocks}, "data")
    assert content_hash(rows_of("data")) == "f0336313d5416d9e"


def test_uniform_rows_and_those_of_a_chosen_hardness_stay_as_they_are():
    sizes = {"d": [2, 3, 65521], "n": [12, 200], "io": [[4, 4], [2, 4]], "overlap": [0, 1], "count": 2}
    blocks = [
        sizes | {"family": "uniform", "connected": [False, True], "no_flow": [0, 1]},
        sizes | {"family": "uniform", "d": [2, 3], "n": [32, 260], "overlap": 0, "no_flow": 0.5},
        sizes | {"layers": [1, 4]},
        sizes | {"no_flow": 1, "stall": [0, 0.9]},
    ]
    fdgen.generate_dataset({"seed": 5, "data": blocks}, "data")
    assert content_hash(rows_of("data")) == "152234a94299e4aa"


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

    monkeypatch.setattr(tasks, "flow_or_reason", wrong)
    for n in (10, 600):
        assert "failed its check" in cli("generate", write_config(block(n=n, count=1)), "--out", n, code=1).stderr
        assert not shards_of(str(n))


@pytest.mark.parametrize(("in_config", "name"), [('"test"', "test"), ("{ a = 0.5, b = 0.5 }", "train")])
def test_generate_gives_the_first_row_of_a_split(in_config, name):
    (row,) = fdgen.read(make_dataset(block(count=1, more=f"split = {in_config}")))
    assert row.graph == fdgen.generate(10, 3, 2, 2, split=name) != fdgen.generate(10, 3, 2, 2, split="other")
    with pytest.raises(fdgen.InputError, match="split must be the name of one split"):
        fdgen.generate(10, 3, 2, 2, split={name: 1})
