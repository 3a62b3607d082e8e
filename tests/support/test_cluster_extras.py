import subprocess
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

import fdgen
from fdgen.corpus import generate
from tests.helpers import (
    FDGEN,
    SPLITS,
    block,
    cli,
    make_dataset,
    rows_of,
    shards_of,
    snapshot,
    wait_until,
    write_config,
)

TEXT = block(count=3000, more=f"no_flow = 0.2\n{SPLITS}")

SMALL = {"data": [{"d": 3, "n": 8, "io": [2, 2], "count": 4}]}


@pytest.fixture
def cluster():
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as started:
        yield started


def test_a_cluster_that_loses_a_worker_gives_the_rows_of_a_local_run(cluster):
    expected, address = rows_of(make_dataset(TEXT, "local")), cluster.scheduler_address
    command = [*FDGEN, "generate", "config.toml", "--out", "remote", "--shard-mb", "0.05", "--scheduler", address]
    with subprocess.Popen(command) as run:
        wait_until(lambda: len(shards_of("remote")) > 15)
        assert 0 < len(cluster.scheduler.tasks) <= 8  # Of 112 in all.
        psutil.Process(cluster.workers[0].pid).kill()
    assert run.returncode == 0
    assert rows_of("remote") == expected
    assert "verified 3,000 rows" in cli("verify", "remote", "--scheduler", address).stdout


def test_a_cluster_writes_edge_lists(cluster):
    config = {"storage": "edges", "data": {"family": "circuit", "d": 3, "n": 17_000, "io": [4, 4], "count": 2}}
    fdgen.generate_dataset(config, "remote", scheduler=cluster.scheduler_address, shard_mb=0.1)
    fdgen.generate_dataset(config, "local")
    assert rows_of("remote") == rows_of("local")


def test_workers_with_another_version_are_refused(cluster):
    with Client(cluster) as client:
        client.run(exec, "import fdgen; fdgen.__version__ = '0.0.0'", {}, workers=list(client.nthreads())[:1])
    result = cli("generate", write_config(TEXT), "--out", "remote", "--scheduler", cluster.scheduler_address, code=2)
    assert "has fdgen 0.0.0" in result.stderr
    assert not Path("remote").exists()


def test_a_scheduler_without_fdgen_is_refused_before_anything_is_touched(cluster, monkeypatch):
    fdgen.generate_dataset(SMALL, "data")
    before = snapshot("data")
    monkeypatch.setattr(fdgen, "__version__", "")  # The scheduler runs in this process.
    with pytest.raises(fdgen.InputError, match="Dask scheduler has no fdgen"):
        fdgen.generate_dataset(SMALL, "data", scheduler=cluster.scheduler_address, overwrite=True)
    assert snapshot("data") == before


def test_workers_that_do_not_share_the_folder_are_found_out(cluster, monkeypatch):
    """Each process has memory:// to itself."""
    keys = {"scheduler": cluster.scheduler_address}
    fdgen.generate_dataset(SMALL, "memory://unshared")
    with pytest.raises(fdgen.InputError, match="does not share"):
        fdgen.generate_dataset(SMALL, "memory://unshared", overwrite=True, **keys)
    with pytest.raises(fdgen.InputError, match="does not share"):
        fdgen.verify_dataset("memory://unshared", **keys)
    monkeypatch.setattr(generate, "check_workers_share", lambda *_: None)  # As if they had joined later.
    with pytest.raises(fdgen.RunError, match="must share that folder"):
        fdgen.generate_dataset(SMALL, "memory://unshared", overwrite=True, **keys)
    assert fdgen.verify_dataset("memory://unshared").ok


def test_a_cluster_replaces_a_dataset(cluster):
    fdgen.generate_dataset(SMALL, "data")
    fdgen.generate_dataset(SMALL | {"seed": 1}, "data", scheduler=cluster.scheduler_address, overwrite=True)
    fdgen.generate_dataset(SMALL | {"seed": 1}, "local")
    assert rows_of("data") == rows_of("local")
