import shutil
from pathlib import Path

import pytest

import fdgen
from fdgen.corpus import splits
from tests.helpers import (
    CHANGED,
    LEAKING,
    SAMPLE,
    SPLITS,
    block,
    cli,
    contents,
    make_dataset,
    paper_graph,
    write_config,
)

TINY = {"d": 2, "n": 4, "io": "[[1, 1]]", "count": 30}


def split_by_graph(folder):
    return {row.graph: row.split for row in fdgen.read(folder)}


@pytest.mark.parametrize("other", ['split = "test"', f"x_like = 0.6\n{SPLITS}"])
def test_blocks_that_would_share_a_graph_are_refused_before_anything_is_written(other):
    config = write_config(block(**TINY) + block(**TINY, more=other))
    for flags in ([], ["--dry-run"]):
        assert "would share at least" in cli("generate", config, "--out", "out", *flags, code=2).stderr
    assert not Path("out").exists()


def test_a_graph_that_only_the_finished_shards_share_is_refused_too(monkeypatch):
    monkeypatch.setattr(splits, "_FIRST_ROWS", 0)
    make_dataset(block(**TINY), "extended")
    before = contents("extended")
    config = write_config(block(**TINY) + block(**TINY, more='split = "test"'))
    for folder in ("new", "extended"):
        assert "would share at least" in cli("generate", config, "--out", folder, "--workers", 1, code=2).stderr
    assert contents("extended") == before
    with pytest.raises(fdgen.DatasetError, match="unfinished"):
        fdgen.read("new")


def test_named_blocks_without_a_shared_graph_keep_the_rows_that_each_has_alone():
    train, test = block(), block(more='split = "test"')
    apart = split_by_graph(make_dataset(train, "train")) | split_by_graph(make_dataset(test, "test"))
    assert split_by_graph(make_dataset(train + test)) == apart


def test_rows_keep_their_splits_when_they_are_written_again_or_exported_and_imported():
    source = make_dataset(block(count=60, more=SPLITS))
    fdgen.write_dataset([*fdgen.read(source), paper_graph()], "again", shard_mb=0.02)
    assert split_by_graph("again") == split_by_graph(source) | {paper_graph(): "train"}
    cli("export", source, "--out", "rows.jsonl")
    cli("import", "rows.jsonl", "--out", "imported")
    assert split_by_graph("imported") == split_by_graph(source)
    for folder in ("again", "imported"):
        assert fdgen.verify_dataset(folder).ok
    only_test = fdgen.write_dataset(fdgen.read(source, "test"), "test")
    assert (list(only_test.splits), only_test.format_version) == (["test"], 2)
    assert list(fdgen.write_dataset(fdgen.read(source), "named", split="other").splits) == ["other"]


def test_rows_whose_splits_share_a_graph_are_written_only_with_new_splits():
    with pytest.raises(fdgen.InputError, match=r"would share.*pass `split`"):
        fdgen.write_dataset(fdgen.read(LEAKING), "out")
    assert not Path("out").exists()
    fdgen.write_dataset(fdgen.read(LEAKING), "out", split={"train": 0.5, "test": 0.5})
    assert fdgen.audit_dataset("out").overlaps == {}


def test_extending_a_dataset_of_the_old_default_names_the_upgrade_step():
    shutil.copytree(SAMPLE, "old")
    upgraded = (SAMPLE.parents[1] / "configs/corpora/sample.toml").read_text("utf-8")
    as_it_was = write_config(upgraded.replace('negatives = "changed"\n', ""))
    assert 'add negatives = "changed"' in cli("generate", as_it_was, "--out", "old", code=2).stderr
    assert "0 written now" in cli("generate", write_config(upgraded), "--out", "old").stdout
    assert contents("old") == contents(SAMPLE)
    make_dataset(upgraded + block(count=3, more=CHANGED), "old")
    assert fdgen.verify_dataset("old") == fdgen.Verification(rows=143)


def test_old_rows_with_telling_labels_open_and_verify_but_gain_no_others():
    shutil.copytree(LEAKING, "old")
    assert fdgen.verify_dataset("old") == fdgen.Verification(rows=28)
    config = {"data": fdgen.describe_dataset("old").cells}
    with pytest.raises(fdgen.InputError, match=r"give the verdict away.*--overwrite"):
        fdgen.generate_dataset(config, "old")
