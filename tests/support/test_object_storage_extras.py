import os
import subprocess
from pathlib import Path
from urllib.parse import quote

import boto3
import pytest
from moto.server import ThreadedMotoServer

import fdgen
from fdgen.support import folders
from fdgen.support.locations import open_location
from tests.helpers import FDGEN, SPLITS, block, cli, make_dataset, wait_until, write_config


@pytest.fixture(scope="module")
def endpoint():
    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    yield f"127.0.0.1:{server.get_host_and_port()[1]}"
    server.stop()


@pytest.fixture
def bucket(endpoint, monkeypatch, tmp_path):
    """A URL in a new bucket, a function that lists its keys, and one that deletes a key."""
    for name in [name for name in os.environ if name.startswith("AWS_")]:
        monkeypatch.delenv(name)
    dummies = {"ACCESS_KEY_ID": "dummy", "SECRET_ACCESS_KEY": "hush", "DEFAULT_REGION": "us-east-1"}
    for name, value in (dummies | {"EC2_METADATA_DISABLED": "true", "ENDPOINT_URL": f"http://{endpoint}"}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    client, name = boto3.client("s3", endpoint_url=f"http://{endpoint}"), tmp_path.name.replace("_", "-")
    client.create_bucket(Bucket=name)
    client.put_bucket_versioning(Bucket=name, VersioningConfiguration={"Status": "Enabled"})
    return (
        f"s3://dummy:hush@{name}/set?scheme=http&region=us-east-1&endpoint_override={quote(endpoint)}",
        lambda: [item["Key"] for item in client.list_objects_v2(Bucket=name).get("Contents", [])],
        lambda key: client.delete_object(Bucket=name, Key=key),
    )


def contents(path):
    return {row.id: (row.split, row.graph, row.flow) for row in fdgen.read(path)}


def test_generate_verify_read_and_repair(bucket):
    url, keys, delete = bucket
    text = block(d=[2, 3], more=SPLITS)
    assert "hush" not in cli("generate", write_config(text), "--out", url, "--workers", 2).output
    assert [key for key in keys() if not key.endswith((".parquet", "/"))] == [
        "set/README.md",
        "set/croissant.json",
        "set/manifest.json",
    ]
    assert not [key for key in keys() if "_work" in key]
    assert contents(url) == contents(make_dataset(text))
    delete("set/data/test/part-00001.parquet")
    assert "data/test/part-00001.parquet is missing" in cli("verify", url, "--workers", 1, code=1).stdout
    assert "30 written now" in cli("generate", "config.toml", "--out", url).stdout
    assert "verified 60 rows" in cli("verify", url, "--workers", 1).stdout


def test_a_killed_run_resumes(bucket):
    url, keys, _ = bucket
    text = block(count=300, more=SPLITS)
    with subprocess.Popen(
        [*FDGEN, "generate", write_config(text), "--out", url, "--workers", "1", "--shard-mb", "0.04"]
    ) as run:
        wait_until(lambda: sum(key.endswith(".parquet") for key in keys()) > 4)
        run.kill()
    assert "unfinished" in cli("info", url).stdout
    cli("generate", "config.toml", "--out", url, "--workers", 1)
    assert contents(url) == contents(make_dataset(text))


def test_a_file_system_from_fsspec():
    make_dataset(block(), "memory://elsewhere")
    assert contents("memory://elsewhere") == contents(make_dataset(block()))
    assert "cannot open this nonsense://" in cli("info", "nonsense://x", code=2).stderr


def test_a_versioned_bucket_gets_each_shard_once(bucket, endpoint):
    url, _, _ = bucket
    cli("generate", write_config(block()), "--out", url)
    name, client = url.partition("@")[2].partition("/")[0], boto3.client("s3", endpoint_url=f"http://{endpoint}")
    versions = [version["Key"] for version in client.list_object_versions(Bucket=name)["Versions"]]
    assert versions.count("set/data/train/part-00000.parquet") == 1
    assert not [key for key in versions if "temporary" in key]


def test_unusual_addresses(bucket):
    url, keys, _ = bucket
    output = cli("generate", write_config(block()), "--out", url.replace("/set", "//a@b//set/")).stdout
    assert "//a@b//set/ (30 rows" in output
    assert "hush" not in output
    assert "a@b/set/manifest.json" in keys()
    for command in (["info"], ["generate", "config.toml", "--out"]):
        errors = cli(*command, url.replace("hush@", "hush@absent-"), code=2).stderr
        assert "the bucket 'absent-" in errors


def test_a_dataset_in_a_store_is_extended_and_replaced(bucket):
    url, keys, _ = bucket
    for text, flags in ((block(), []), (block(count=35), []), (block(d=5, more=SPLITS), ["--overwrite"])):
        cli("generate", write_config(text), "--out", url, "--workers", 1, *flags)
        assert contents(url) == contents(make_dataset(text, "data", *flags))
        cli("verify", url, "--workers", 1)
        assert not [key for key in keys() if "_work" in key or "old-" in key]


def test_forked_workers_open_the_store_for_themselves(bucket, monkeypatch):
    from torch_geometric.loader import DataLoader

    def noting(location, subfolder):
        Path(f"opened-by-{os.getpid()}").touch()
        return open_location(location, subfolder)

    path, _, _ = bucket
    merged = path.replace("/set?", "/merged?")
    fdgen.generate_dataset({"data": {"d": 3, "n": [6, 7], "io": [2, 2], "count": 12}}, path, shard_mb=0.005)
    fdgen.merge_datasets(path, merged)
    fdgen.audit_dataset(merged)
    assert b"Untested" in folders.Folder(merged).read("README.md")
    stored = sorted(row.id for row in fdgen.open_dataset(path))
    stream = fdgen.pyg_dataset(merged, streaming=True)
    monkeypatch.setattr(folders, "open_location", noting)
    loader = DataLoader(stream, 4, num_workers=2, multiprocessing_context="fork", timeout=60)
    assert sorted(identity for batch in loader for identity in batch.id) == stored
    assert len(list(Path().glob("opened-by-*"))) == 2
