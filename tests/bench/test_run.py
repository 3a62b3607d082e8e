import os
import shutil
import subprocess
import threading
import time
from pathlib import Path

import pytest

import fdgen
from fdgen.bench.instances import BenchmarkSettings
from fdgen.config import Benchmark
from tests.helpers import FDGEN, PAPER_FILE, block, cli, results_of, write_config

QUICK = {"rounds": 1, "min_time": 1e-4}


def bench_with(**environment):
    text = block(d=2, n=6, count=1) + "[benchmark]\nfinders = 'square'\nrounds = 1\ntimeout = 0.2"
    command = [*FDGEN, "bench", write_config(text), "--out", "out"]
    errors = subprocess.run(command, env=os.environ | environment, text=True, capture_output=True, check=True).stderr
    return errors, results_of("out")[0]


def test_plain_functions_keep_their_isolation_and_time_outs(capfd):
    limit, graphs = 8, [fdgen.generate(n, 3, 2, 2) for n in (8, 9)]

    def hangs(graph):
        return graph.n <= limit or time.sleep(1000)

    finders = ["frontier", hangs, lambda graph: None, lambda graph: os._exit(3)]
    table = fdgen.run_benchmark(graphs, finders, timeout=1, **QUICK)
    assert table.groupby("finder", sort=False).status.agg(list).to_dict() == {
        "frontier": ["ok", "ok"],
        "hangs": ["ok", "timeout"],
        "<lambda>": ["wrong", "wrong"],
        "<lambda> 2": ["error", "error"],
    }
    assert table.seconds.notna().tolist() == (table.status == "ok").tolist()
    assert capfd.readouterr().out == ""
    assert list(Path().iterdir()) == []


def test_results_are_saved_and_a_changed_function_is_timed_again():
    config = {"data": {"d": 3, "n": 8, "io": [2, 2], "count": 1}, "benchmark": QUICK}
    first = fdgen.run_benchmark(config, {"mine": lambda graph: True}, "out")
    assert first.attrs["summary"].startswith("On the largest graphs")
    assert first.seconds.tolist() == [row["seconds"] for row in results_of("out")]
    assert fdgen.run_benchmark(config, {"mine": lambda graph: graph.n > 0}, "out").seconds[0] != first.seconds[0]
    cli("report", "out")


@pytest.mark.parametrize(
    ("source", "keys", "message"),
    [
        ([], {}, "a benchmark needs"),
        ([5], {}, "must be an fdgen"),
        (PAPER_FILE, {"timeot": 1}, "did you mean 'timeout'"),
        (PAPER_FILE, {"finders": lambda graph, held=threading.Lock(): held}, "cannot be sent"),  # noqa: B008
    ],
)
def test_bad_arguments(source, keys, message):
    with pytest.raises(fdgen.InputError, match=message):
        fdgen.run_benchmark(source, **keys)


def test_every_key_of_the_benchmark_table_is_a_typed_and_documented_keyword():
    assert {"finders", "extractors", *BenchmarkSettings.__annotations__} == set(Benchmark.model_fields)
    assert [key for key in Benchmark.model_fields if f"{key} : " not in fdgen.run_benchmark.__doc__] == []


def test_run_takes_a_config_with_only_graphs():
    Path("graphs").mkdir()
    shutil.copy(PAPER_FILE, "graphs")
    cli("run", write_config("[benchmark]\ngraphs = 'graphs'\nfinders = 'auto'\nrounds = 1"))
    assert [row["status"] for row in results_of("reports/config")] == ["ok"]
    assert not Path("datasets").exists()


@pytest.mark.thorough
def test_with_an_empty_cache_a_benchmark_compiles_off_the_clock():
    errors, row = bench_with(FDGEN_COMPILE="auto", NUMBA_CACHE_DIR=str(Path("cache").resolve()))
    assert (errors.count("compiling fdgen's kernels"), row["status"]) == (1, "ok")
    kernels = {path.name.partition("-")[0] for path in Path("cache").rglob("*.nbi")}
    assert kernels >= {"dense._invert_packed", "dense._multiply_packed", "dense._peel"}


def test_a_benchmark_of_interpreted_code_says_so():
    errors, row = bench_with(NUMBA_DISABLE_JIT="1")
    assert "times are those of interpreted code" in errors
    assert row["finder_version"].endswith("interpreted")


def test_a_dataset_that_would_not_be_used_is_refused():
    fdgen.write_dataset([fdgen.generate(6, 3, 1, 1)], "timed")
    with pytest.raises(fdgen.InputError, match="give one of the two"):
        fdgen.run_benchmark("timed", "auto", dataset="other")
