"""Running jobs on local worker processes or on a Dask cluster, a bounded number at a time."""

import contextlib
import itertools
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from multiprocessing import resource_tracker
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits
from tqdm import tqdm

from fdgen.errors import RESUME_ADVICE, RunError
from fdgen.support.cluster import run_on_cluster
from fdgen.support.resources import thread_environment, usable_cores

Job = TypeVar("Job")
Result = TypeVar("Result")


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
        yield from run_on_cluster(function, iter(jobs), scheduler)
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
        raise RunError(f"a worker process died, perhaps for lack of memory; {RESUME_ADVICE}") from None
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


def progress_bar(total: int, unit: str) -> "tqdm[Any]":
    """On standard error, when that is a terminal."""
    return tqdm(total=total, unit=f" {unit}", disable=None, leave=False, smoothing=0)
