import subprocess
from pathlib import Path

import psutil
import pytest
from distributed import Client, LocalCluster

import fdgen
from tests.helpers import FDGEN, SPLITS, block, cli, make_dataset, rows_of, shards_of, wait_until, write_config

TEXT = block(count=3000, more=f"no_flow = 0.2\n{SPLITS}")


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
