"""Running jobs on local worker processes or on a Dask cluster, a bounded number at a time."""

import contextlib
import itertools
import multiprocessing
import os
import platform
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import resource_tracker
from pathlib import Path
from typing import Any, TypeVar

import psutil
from threadpoolctl import threadpool_limits
from tqdm import tqdm

from fdgen.errors import InputError, RunError
from fdgen.extras import require
from fdgen.version import VERSION

Job = TypeVar("Job")
Result = TypeVar("Result")

_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "RAYON")
_CONNECT_SECONDS = 10
_WORKER_DIED = "a worker process died, perhaps for lack of memory; finished work is kept, so run the command again"


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available_memory() -> int:
    """In bytes. A container's limit may be lower than what the machine has free."""
    limits = [int(psutil.virtual_memory().available)]
    for name in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        with contextlib.suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limits)


def thread_environment(threads: int) -> dict[str, str]:
    names = [*(f"{library}_NUM_THREADS" for library in _THREAD_VARIABLES), "VECLIB_MAXIMUM_THREADS"]
    return dict.fromkeys(names, str(threads))


@contextlib.contextmanager
def sheltered() -> Iterator[None]:
    """Processes that start within this never get Ctrl-C, which they would answer with a traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Starting it would lift the block.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def run_jobs(
    function: Callable[[Job], Result], jobs: Iterable[Job], workers: int, scheduler: str | None = None
) -> Generator[Result, None, None]:
    """The results, in the order in which they finish. A job must be safe to run twice."""
    if scheduler:
        yield from _on_cluster(function, iter(jobs), scheduler)
    elif workers > 1:
        yield from _on_pool(function, iter(jobs), workers)
    else:
        yield from map(function, jobs)


def _on_pool(function: Callable[[Job], Result], jobs: Iterator[Job], workers: int) -> Iterator[Result]:
    context = multiprocessing.get_context("spawn")
    lifeline, holder = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (lifeline, max(usable_cores() // workers, 1)))
    running: set[Future[Result]] = set()
    try:
        while True:
            with sheltered():
                running.update(pool.submit(function, job) for job in itertools.islice(jobs, 2 * workers - len(running)))
            if not running:
                return
            finished, running = wait(running, return_when=FIRST_COMPLETED)
            yield from (future.result() for future in finished)
    except BrokenProcessPool:
        raise RunError(_WORKER_DIED) from None
    finally:
        holder.close()
        pool.shutdown(cancel_futures=True)


def _start_worker(lifeline: Any, threads: int) -> None:
    """The parent never writes to the lifeline. It closes when the parent is done, or dead."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(thread_environment(threads))
    threadpool_limits(threads)

    def watch() -> None:
        with contextlib.suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def cluster_client(address: str) -> Iterator[Any]:
    """A client of a cluster whose workers all have this version of fdgen."""
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        for worker, version in client.run(_version_probe()).items():
            _check_version(version, worker)
        yield client


def _on_cluster(function: Callable[[Job], Result], jobs: Iterator[Job], address: str) -> Iterator[Result]:
    distributed = require("distributed", "dask")
    with cluster_client(address) as client:
        running = distributed.as_completed(loop=client.loop)
        while True:
            room = 2 * max(sum(client.nthreads().values()), 1) - running.count()
            for job in itertools.islice(jobs, max(room, 0)):
                running.add(client.submit(_run_checked, function, job, VERSION, pure=False))
            if running.is_empty():
                return
            try:
                yield next(running).result()
            except distributed.KilledWorker:
                raise RunError(_WORKER_DIED) from None
            except distributed.client.FutureCancelledError:
                raise RunError(
                    f"lost the scheduler at {address}; finished work is kept, so run the command again"
                ) from None


def _version_probe() -> Callable[[], str | None]:
    """A nested function travels as code, so it runs even where fdgen is not installed."""

    def probe() -> str | None:
        try:
            return str(__import__("fdgen").__version__)
        except ImportError:
            return None

    return probe


def _check_version(version: str | None, worker: str, wanted: str = VERSION) -> None:
    if version != wanted:
        found = f"fdgen {version}" if version else "no fdgen"
        raise InputError(f"Dask worker {worker} has {found}, but this run needs {wanted} on every worker")


def _run_checked(function: Callable[[Job], Result], job: Job, wanted: str) -> Result:
    """Workers may join after the start, so each job checks the version again."""
    _check_version(VERSION, platform.node(), wanted)
    return function(job)


def progress_bar(total: int, unit: str) -> "tqdm[Any]":
    """On standard error, when that is a terminal."""
    return tqdm(total=total, unit=f" {unit}", disable=None, leave=False, smoothing=0)
