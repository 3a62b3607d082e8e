"""Running jobs on local worker processes or on a Dask cluster, and leaving the caller's process as it was.

`run_jobs` comes first, then the pool and the cluster behind it. A new process imports this file before it limits the
threads of numerical libraries in its environment, so importing it must load no numpy.
"""

import contextlib
import hashlib
import importlib
import itertools
import logging
import multiprocessing
import os
import pkgutil
import platform
import signal
import sys
import threading
import types
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from ctypes import Structure, c_bool, c_int64
from functools import partial
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection
from typing import TYPE_CHECKING, NoReturn, TypeVar

from fdgen.errors import RESUME_ADVICE, InputError, RunError
from fdgen.support import compiling
from fdgen.support.extras import require, start_method_kept
from fdgen.support.machine import limit_threads, thread_environment, usable_cores
from fdgen.support.progress import on_steps
from fdgen.version import VERSION

if TYPE_CHECKING:
    from distributed import Client

    from fdgen.support.folders import Folder

Job = TypeVar("Job")
Result = TypeVar("Result")

# One to run and one to start next, so that no worker waits and few results are held at a time.
# On a cluster, each thread counts as a worker.
_JOBS_PER_WORKER = 2
# Python's pool can wait for no more processes than this on Windows.
_MOST_WORKERS_ON_WINDOWS = 61
# How often the parent looks whether a worker has any news.
_POLL_SECONDS = 0.5
_CONNECT_SECONDS = 10

_starting_processes = threading.Lock()


# Running jobs


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    workers: int,
    scheduler: str | None = None,  # With this address, the jobs go to its cluster.
    is_long: bool = False,  # Long work is compiled from its start.
) -> Generator[Result, None, None]:
    """The results, in the order in which they finish. A job must be safe to run twice."""
    run_job = partial(_run_job, function, is_long=is_long)
    if scheduler:
        yield from _run_on_cluster(run_job, iter(jobs), scheduler)
    elif workers > 1:
        yield from _run_on_pool(run_job, iter(jobs), workers)
    else:
        yield from map(run_job, jobs)


def _run_job(function: Callable[[Job], Result], job: Job, *, is_long: bool) -> Result:
    with compiling.insisting(is_long):
        return function(job)


def default_workers() -> int:
    return min(usable_cores(), most_workers())


def most_workers() -> int:
    if multiprocessing.current_process().daemon:
        return 1
    return _MOST_WORKERS_ON_WINDOWS if sys.platform == "win32" else sys.maxsize


# A pool of local workers


class _News(Structure):
    """What workers tell their parent while their jobs run. It lies in memory that they share."""

    _fields_ = (("has_begun_compiling", c_bool), ("steps", c_int64))


def _run_on_pool(function: Callable[[Job], Result], jobs: Iterator[Job], workers: int) -> Iterator[Result]:
    context = multiprocessing.get_context("spawn")
    # Nothing is ever written to this pipe. It closes when the parent is done or dead, and the workers then exit.
    lifeline, parents_end = context.Pipe(duplex=False)
    news = context.RawValue(_News)
    steps_heard = 0
    threads = max(usable_cores() // workers, 1)
    pool = ProcessPoolExecutor(
        workers, mp_context=context, initializer=_start_worker, initargs=(lifeline, news, threads)
    )
    running: set[Future[Result]] = set()
    try:
        while True:
            room = _JOBS_PER_WORKER * workers - len(running)
            with sheltered():  # The pool starts its processes as jobs are submitted.
                for job in itertools.islice(jobs, room):
                    running.add(pool.submit(function, job))
            if not running:
                return
            finished, running = wait(running, timeout=_POLL_SECONDS, return_when=FIRST_COMPLETED)
            if news.has_begun_compiling:
                compiling.announce()
            new_steps = news.steps - steps_heard
            steps_heard += new_steps
            on_steps.get()(new_steps)
            for future in finished:
                yield future.result()
    except BrokenProcessPool:
        raise RunError(f"a worker process died, perhaps for lack of memory; {RESUME_ADVICE}") from None
    finally:
        parents_end.close()
        pool.shutdown(cancel_futures=True)


def _start_worker(lifeline: Connection, news: _News, threads: int) -> None:
    """Runs in each new worker. It leaves all speaking to the parent, which speaks once for all workers."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The variables bind the libraries that are yet to load, and the call binds those that have loaded.
    os.environ.update(thread_environment(threads))
    limit_threads(threads)

    def note_compiling(_is_starting: bool) -> None:
        news.has_begun_compiling = True

    def note_steps(count: int) -> None:
        news.steps += count  # Without a lock a step may go uncounted, which a progress bar can bear.

    compiling.watchers[:] = [note_compiling]
    on_steps.set(note_steps)
    threading.Thread(target=_exit_when_closed, args=(lifeline,), daemon=True).start()


def _exit_when_closed(lifeline: Connection) -> NoReturn:
    with contextlib.suppress(OSError):
        lifeline.poll(timeout=None)
    os._exit(0)


# Starting a process


def check_may_start_processes(way_out: str) -> None:
    if multiprocessing.current_process().daemon:
        raise InputError(
            "this call starts processes, which Python forbids in a daemon such as a worker of multiprocessing.Pool; "
            f"{way_out}, or use concurrent.futures.ProcessPoolExecutor in place of that pool"
        )


def call_with_environment(variables: Mapping[str, str], function: str, *arguments: object) -> None:
    """The target of a new process. It sets the variables before it imports the function, and with it any library."""
    os.environ.update(variables)
    pkgutil.resolve_name(function)(*arguments)


@contextlib.contextmanager
def sheltered() -> Iterator[None]:
    """Processes that start within never get Ctrl-C, nor run the user's script again, so it needs no main guard."""
    # loky's processes need none of this, but importing loky breaks the user's joblib.
    with _starting_processes, _main_script_hidden(), start_method_kept(), _ctrl_c_blocked():
        yield


@contextlib.contextmanager
def _main_script_hidden() -> Iterator[None]:
    """A spawned process imports the file of its parent's `__main__`, so a twin without a file stands in for it."""
    main_script = sys.modules["__main__"]
    twin = types.ModuleType("__main__")
    vars(twin).update(vars(main_script), __file__=None, __spec__=None)  # Another thread may need its names meanwhile.
    try:
        sys.modules["__main__"] = twin
        yield
    finally:
        sys.modules["__main__"] = main_script


@contextlib.contextmanager
def _ctrl_c_blocked() -> Iterator[None]:
    """A new process keeps the block, and so prints no traceback. This one gets a pending Ctrl-C at the end."""
    if not hasattr(signal, "pthread_sigmask"):  # Windows has no such blocks.
        yield
        return
    resource_tracker.ensure_running()  # Starting it within the block would lift the block.
    blocked_before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, blocked_before)


# A Dask cluster


def _run_on_cluster(function: Callable[[Job], Result], jobs: Iterator[Job], address: str) -> Iterator[Result]:
    distributed = require("distributed", "dask")
    with cluster_client(address) as client:
        running = distributed.as_completed(loop=client.loop)
        while True:
            # Workers come and go. A cluster with none still gets jobs, which wait for the first to join.
            threads = max(sum(client.nthreads().values()), 1)
            room = max(_JOBS_PER_WORKER * threads - running.count(), 0)
            for job in itertools.islice(jobs, room):
                running.add(client.submit(_run_if_same_version, function, job, VERSION, pure=False))
            if running.is_empty():
                return
            try:
                yield next(running).result()
            except distributed.KilledWorker:
                raise RunError(
                    f"one task killed several workers, perhaps for lack of memory; {RESUME_ADVICE}"
                ) from None
            except distributed.client.FutureCancelledError:
                raise RunError(f"lost the scheduler at {address}; {RESUME_ADVICE}") from None


def _run_if_same_version(function: Callable[[Job], Result], job: Job, wanted: str) -> Result:
    """Runs on a worker. Workers may join after the start, so each job checks the version again."""
    _check_version(f"worker {platform.node()}", version=VERSION, wanted=wanted)
    return function(job)


@contextlib.contextmanager
def cluster_client(address: str) -> Iterator["Client"]:
    """A client of a cluster that has workers. They and the scheduler, which unpickles each task, have this fdgen."""
    distributed = require("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        _check_version("scheduler", version=client.run_on_scheduler(_version_probe()), wanted=VERSION)
        if not client.nthreads():
            logging.getLogger("fdgen").warning("waiting for a worker to join the cluster")
            client.wait_for_workers(1)
        for worker, version in client.run(_version_probe()).items():
            _check_version(f"worker {worker}", version=version, wanted=VERSION)
        yield client


def _version_probe() -> Callable[[], str | None]:
    """A nested function travels as code, so it runs even where fdgen is not installed."""

    def probe() -> str | None:
        try:
            return str(importlib.import_module("fdgen").__version__)
        except ImportError:
            return None

    return probe


def _check_version(member: str, *, version: str | None, wanted: str) -> None:
    if version != wanted:
        found = f"fdgen {version}" if version else "no fdgen"
        raise InputError(f"Dask {member} has {found}, but this run needs {wanted} on the scheduler and every worker")


def check_workers_share(client: "Client", folder: "Folder", path: str) -> None:
    """Refuse a cluster in which some worker does not see this file of the folder as this process does."""
    expected = _file_digest(folder, path)
    for worker, digest in client.run(_file_digest, folder, path, on_error="return").items():
        if digest != expected:
            cause = f" ({digest})" if isinstance(digest, Exception) else ""
            raise InputError(
                f"Dask worker {worker} does not share {folder}{cause}; every worker must see it at the same path or URL"
            )


def _file_digest(folder: "Folder", path: str) -> str:
    return hashlib.sha256(folder.read(path) or b"").hexdigest()
