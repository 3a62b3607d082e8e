"""Running jobs on a Dask cluster."""

import contextlib
import itertools
import logging
import platform
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from fdgen.errors import RESUME_ADVICE, InputError, RunError
from fdgen.support.extras import require
from fdgen.version import VERSION

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10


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


def run_on_cluster(function: Callable[[Job], Result], jobs: Iterator[Job], address: str) -> Iterator[Result]:
    distributed = require("distributed", "dask")
    with cluster_client(address) as client:
        if not client.nthreads():
            logging.getLogger("fdgen").warning("waiting for a worker to join the cluster")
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
                raise RunError(
                    f"one task killed several workers, perhaps for lack of memory; {RESUME_ADVICE}"
                ) from None
            except distributed.client.FutureCancelledError:
                raise RunError(f"lost the scheduler at {address}; {RESUME_ADVICE}") from None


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
