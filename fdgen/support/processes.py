"""Running jobs on local worker processes or on a Dask cluster, a bounded number at a time."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import types
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextvars import ContextVar
from functools import partial
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from fdgen.errors import RESUME_ADVICE, RunError
from fdgen.support import compiling
from fdgen.support.cluster import run_on_cluster
from fdgen.support.resources import thread_environment, usable_cores

Job = TypeVar("Job")
Result = TypeVar("Result")


_POLL_SECONDS = 0.5
_shows_progress: ContextVar[bool | None] = ContextVar("shows_progress", default=False)


@contextlib.contextmanager
def sheltered() -> Iterator[None]:
    """For starting processes. They do not run the user's script again, so it needs no main guard.

    Nor do they ever get Ctrl-C, which they would answer with a traceback.
    """
    with contextlib.ExitStack() as stack:
        stack.callback(sys.modules.__setitem__, "__main__", sys.modules["__main__"])
        sys.modules["__main__"] = types.ModuleType("__main__")
        if hasattr(signal, "pthread_sigmask"):
            resource_tracker.ensure_running()  # Starting it would lift the block.
            before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
            stack.callback(signal.pthread_sigmask, signal.SIG_SETMASK, before)
        yield


def run_jobs(
    function: Callable[[Job], Result],
    jobs: Iterable[Job],
    workers: int,
    scheduler: str | None = None,
    is_long: bool = False,
) -> Generator[Result, None, None]:
    """The results, in the order in which they finish. A job must be safe to run twice.

    Work that `is_long` is compiled from its start.
    """
    function = partial(_run_job, function, is_long)
    if scheduler:
        yield from run_on_cluster(function, iter(jobs), scheduler)
    elif workers > 1:
        yield from _on_pool(function, iter(jobs), workers)
    else:
        yield from map(function, jobs)


def _run_job(function: Callable[[Job], Result], is_long: bool, job: Job) -> Result:
    with compiling.insisting(is_long):
        return function(job)


def _on_pool(function: Callable[[Job], Result], jobs: Iterator[Job], workers: int) -> Iterator[Result]:
    context = multiprocessing.get_context("spawn")
    lifeline, holder = context.Pipe(duplex=False)
    compiles = context.RawValue("b", 0)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (lifeline, compiles, max(usable_cores() // workers, 1)))
    running: set[Future[Result]] = set()
    try:
        while True:
            with sheltered():
                running.update(pool.submit(function, job) for job in itertools.islice(jobs, 2 * workers - len(running)))
            if not running:
                return
            finished, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            if compiles.value:
                compiling.announce()
            yield from (future.result() for future in finished)
    except BrokenProcessPool:
        raise RunError(f"a worker process died, perhaps for lack of memory; {RESUME_ADVICE}") from None
    finally:
        holder.close()
        pool.shutdown(cancel_futures=True)


def _start_worker(lifeline: Any, compiles: Any, threads: int) -> None:
    """The parent never writes to the lifeline. It closes when the parent is done, or dead."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.environ.update(thread_environment(threads))
    threadpool_limits(threads)
    compiling.watchers[:] = [lambda _: setattr(compiles, "value", 1)]

    def watch() -> None:
        with contextlib.suppress(OSError):
            lifeline.poll(None)
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


@contextlib.contextmanager
def showing_progress(shown: bool | None) -> Iterator[None]:
    """Whether bars go to standard error. None shows them when that is a terminal."""
    token = _shows_progress.set(shown)
    try:
        yield
    finally:
        _shows_progress.reset(token)


def progress_bar(total: int | None, unit: str) -> "tqdm[Any]":
    shown = _shows_progress.get()
    return tqdm(total=total, unit=f" {unit}", disable=shown if shown is None else not shown, leave=False, smoothing=0)
