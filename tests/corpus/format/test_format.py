import os
import shutil
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import fdgen
from tests.helpers import ROOT, SAMPLE, block, cli, edit_manifest, make_dataset, rows_of, shards_of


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
    edit_manifest("copy", lambda manifest: manifest.update(format_version=5))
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
