import os
import pickle
import shutil
from pathlib import Path

import pyarrow.compute as pc
import pytest

import fdgen
from fdgen.corpus import indexed
from tests.helpers import (
    ROOT,
    SAMPLE,
    block,
    cli,
    edit_manifest,
    edit_shard,
    graph_parts,
    make_dataset,
    rows_of,
    shards_of,
)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FDGEN_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def parts(row):
    return row.id, row.split, graph_parts(row.graph), row.flow, row.layer.tolist(), row.columns


@pytest.mark.parametrize("stored", ["../../datasets/sample", "pauli-edges", "pauli-imported", "fallback", "merged"])
@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"split": "train", "graphs_only": True},
        {"filter": {"d": 3}},
        {"filter": lambda row: row.has_flow},
    ],
)
def test_the_rows_are_those_of_read_by_position_and_by_id(stored, keywords, cache, monkeypatch):
    monkeypatch.setattr(indexed, "_BATCH_BYTES", 10_000)
    path = ROOT / "tests/stored" / stored
    expected = [parts(row) for row in fdgen.read(path, **keywords)]
    rows = fdgen.open_dataset(path, **keywords)
    assert len(rows) == len(expected)
    assert [parts(row) for row in pickle.loads(pickle.dumps(rows))] == expected
    assert [parts(rows[position - len(rows)]) for position in range(len(rows))] == expected
    assert [parts(rows[identity]) for identity, *_ in expected] == expected


def test_a_row_that_is_not_there_raises_as_in_a_list_or_a_dict():
    rows = fdgen.open_dataset(SAMPLE, "test")
    in_train = next(fdgen.read(SAMPLE, "train")).id
    for place, error in [
        (17, IndexError),
        (-18, IndexError),
        (in_train, KeyError),
        ("z", KeyError),
        (1.5, fdgen.InputError),
    ]:
        with pytest.raises(error):
            rows[place]
    empty = make_dataset(block(count=1, more="split = { train = 0.999999, empty = 0.000001 }"))
    assert list(fdgen.open_dataset(empty, "empty", {"d": 3})) == []


def test_the_cache_is_made_once_follows_the_dataset_and_heals(cache):
    folder = make_dataset(block(count=5))
    assert len(fdgen.open_dataset(folder)) == 5
    assert not cache.exists()
    first = parts(fdgen.open_dataset(folder)[0])
    (file,) = cache.glob("*.arrow")
    inode = file.stat().st_ino
    assert parts(fdgen.open_dataset(folder)[0]) == first
    assert file.stat().st_ino == inode

    file.write_bytes(file.read_bytes()[:100])
    assert parts(fdgen.open_dataset(folder)[0]) == first

    os.utime(file, (0, 0))
    Path(cache, "mine.arrow").write_text("the user's own")
    os.utime(cache / "mine.arrow", (0, 0))
    make_dataset("seed = 1\n" + block(count=5), folder, "--overwrite")
    assert parts(fdgen.open_dataset(folder)[0]) == parts(next(fdgen.read(folder))) != first
    assert (file.exists(), Path(cache, "mine.arrow").exists()) == (False, True)


def test_damage_is_found_even_after_the_rows_were_cached(cache):
    folder = make_dataset(block(count=5))
    fdgen.open_dataset(folder)[0]
    shutil.copytree(folder, "forged")
    shards_of(folder)[0].write_bytes(b"cut")
    edit_shard("forged", shards_of("forged")[0], lambda rows: rows[4]["adjacency"].pop())
    for damaged, cause in ((folder, "cut off"), ("forged", "adjacency has 99 entries")):
        with pytest.raises(fdgen.DatasetError, match=cause):
            fdgen.open_dataset(damaged)[0]
    assert len(list(cache.glob("*.arrow"))) == 1


def test_a_cache_that_cannot_be_written_names_the_way_out(cache):
    cache.write_text("a file")
    with pytest.raises(fdgen.RunError, match="FDGEN_CACHE"):
        fdgen.open_dataset(SAMPLE)[0]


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


def test_reading_imports_nothing_that_a_config_names(monkeypatch):
    Path("planted.py").write_text("open('imported', 'w').close()")
    monkeypatch.syspath_prepend(".")
    folder = make_dataset(block() + '[benchmark]\nfinders = ["planted:find"]')
    edit_manifest(folder, lambda manifest: manifest["config"].update(benchmark={"finders": ["planted:find"]}))
    cli("verify", folder)
    assert len(list(fdgen.read(folder))) == 30
    assert not Path("imported").exists()
