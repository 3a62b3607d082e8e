import contextlib
import multiprocessing
import os
import resource
import subprocess
import sys
import textwrap
import types
from pathlib import Path

import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import fdgen
from fdgen.corpus import tasks
from fdgen.corpus.tasks import checked_workers
from fdgen.support import machine, processes
from fdgen.support.processes import run_jobs
from fdgen.support.progress import hearing_steps, report_step
from tests.helpers import FDGEN, SAMPLE

CONFIG = {"data": [{"d": 3, "n": 8, "io": [2, 2], "count": 8}]}


def take_steps(count):
    for _ in range(count):
        report_step()
    return count


def run_python(code, **keys):
    Path("script.py").write_text(textwrap.dedent(code))
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("KMP_", "TORCH"))}
    finished = subprocess.run([sys.executable, "script.py"], env=environment, capture_output=True, text=True, **keys)
    assert finished.returncode == 0, finished.stderr
    return finished.stdout


@pytest.mark.parametrize("workers", [1, 2])
def test_the_parent_hears_the_steps_of_a_job(workers, monkeypatch, request):
    monkeypatch.syspath_prepend(request.config.rootpath)
    heard = []
    with hearing_steps(heard.append):
        assert sorted(run_jobs(take_steps, [0, 5], workers)) == [0, 5]
    assert sum(heard) == 5
    take_steps(1)
    assert sum(heard) == 5


@pytest.mark.thorough
def test_calls_from_two_threads_leave_the_process_as_it_was():
    run_python(
        """
        import multiprocessing, os, sys, fdgen
        from concurrent.futures import ThreadPoolExecutor

        def state():
            return sys.modules["__main__"], dict(os.environ), sys.getrecursionlimit()

        def job(seed):
            config = {"seed": seed, "data": [{"d": 3, "n": 8, "io": [2, 2], "count": 90, "no_flow": 0.5}]}
            fdgen.generate_dataset(config, f"data{seed}", workers=2, shard_mb=0.01, progress=True)
            fdgen.run_benchmark(f"data{seed}", lambda graph: None, f"timed{seed}", rounds=1, instances=1)
            fdgen.audit_dataset(f"data{seed}", out=f"audit{seed}")

        before = state()
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(job, [1, 2]))
        assert state() == before
        multiprocessing.set_start_method("spawn")
        """
    )


def test_processes_and_folders_import_no_heavy_library():
    """numpy would read its number of threads before `call_with_environment` has set that."""
    loaded = run_python("import sys, fdgen.support.processes, fdgen.support.folders; print(*sys.modules)").split()
    assert "fdgen.support.processes" in loaded
    assert not {"numpy", "filelock", "jinja2"} & set(loaded)


def test_a_shared_setting_is_put_back_by_the_last_to_leave():
    def blas_threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        first, second = contextlib.ExitStack(), contextlib.ExitStack()
        first.enter_context(machine.one_blas_thread)
        second.enter_context(machine.one_blas_thread)
        first.close()
        assert blas_threads() == {1}
        second.close()
        assert blas_threads() == {2}


def test_in_a_daemon_workers_are_refused_first_and_the_default_is_one(monkeypatch):
    monkeypatch.setattr(multiprocessing.current_process(), "daemon", True)
    with pytest.raises(fdgen.InputError, match="use workers=1"):
        fdgen.generate_dataset(CONFIG, "data", workers=2, shard_mb=0.001)
    with pytest.raises(fdgen.InputError, match=r"multiprocessing\.Pool"):
        fdgen.run_benchmark(CONFIG, "causal", "timed")
    assert list(Path().iterdir()) == []
    assert fdgen.generate_dataset(CONFIG, "data", workers=None, shard_mb=0.001).written == 8


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(processes, "usable_cores", lambda: 128)
    monkeypatch.setattr(processes, "sys", types.SimpleNamespace(platform="win32"))
    assert (processes.default_workers(), checked_workers(100), checked_workers(8)) == (61, 61, 8)


@pytest.mark.parametrize(
    ("own_groups", "files"),
    [
        (
            "0::/slurm/job/step\n",
            {
                "slurm/job/memory.max": "5000",
                "slurm/job/memory.stat": "anon 1000\nfile 3500\n",
                "slurm/job/step/memory.max": "max",
                "slurm/cpu.max": "250000 100000",
                "slurm/job/cpu.max": "max 100000",
                "other/memory.max": "1",
            },
        ),
        (
            "4:memory:/slurm/job\n2:cpu,cpuacct:/job\n1:pids:/other\n",
            {
                "memory/slurm/job/memory.limit_in_bytes": "5000",
                "memory/slurm/job/memory.stat": "rss 7\ntotal_rss 1000\n",
                "cpu/job/cpu.cfs_quota_us": "300000",
                "cpu/job/cpu.cfs_period_us": "100000",
                "cpu/cpu.cfs_quota_us": "-1",
                "cpu/cpu.cfs_period_us": "100000",
                "memory/other/memory.limit_in_bytes": "1",
            },
        ),
    ],
    ids=["version 2", "version 1"],
)
def test_the_limits_of_the_processs_own_control_group_hold(own_groups, files, monkeypatch):
    Path("cgroup").write_text(own_groups)
    for name, text in files.items():
        Path("groups", name).parent.mkdir(parents=True, exist_ok=True)
        Path("groups", name).write_text(text)
    monkeypatch.setattr(machine, "_OWN_GROUPS", Path("cgroup"))
    monkeypatch.setattr(machine, "_GROUPS_ROOT", Path("groups"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert (machine.available_memory(), machine.usable_cores()) == (4000, 3)


@pytest.mark.parametrize("limit", [resource.RLIMIT_AS, resource.RLIMIT_DATA])
def test_a_run_that_cannot_fit_under_ulimit_is_refused(limit):
    flags = "--d 3 --n 10000000 --inputs 2 --outputs 2 --count 1 --family circuit --storage edges --out data"
    finished = subprocess.run(
        [*FDGEN, "generate", *flags.split()],
        preexec_fn=lambda: resource.setrlimit(limit, (4_000_000_000,) * 2),
        capture_output=True,
        text=True,
    )
    assert (finished.returncode, Path("data").exists()) == (2, False)
    assert "ulimit leaves it" in finished.stderr


def test_the_default_number_of_workers_heeds_ulimit(monkeypatch):
    monkeypatch.setattr(processes, "usable_cores", lambda: 8)
    monkeypatch.setattr(tasks, "available_memory", lambda: 10**12)
    monkeypatch.setattr(tasks, "room_in_a_process", lambda: 1_100_000_000 - psutil.Process().memory_info().rss)
    estimates = [fdgen.generate_dataset(CONFIG, workers=asked, shard_mb=0.001, dry_run=True) for asked in (None, 8)]
    assert [estimate.workers for estimate in estimates] == [2, 8]


@pytest.mark.thorough
def test_an_extra_leaves_the_process_as_it_was():
    run_python(
        f"""
        import multiprocessing, os, fdgen

        before = dict(os.environ)
        fdgen.to_graphix(fdgen.generate(6, 2, 1, 1))
        fdgen.pyg_dataset({str(SAMPLE)!r})
        fdgen.run_baselines({str(SAMPLE)!r}, seeds=1, epochs=1, rows=10)
        assert dict(os.environ) == before
        multiprocessing.set_start_method("spawn")
        """
    )
