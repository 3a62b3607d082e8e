"""Running jobs on a Dask cluster."""

import contextlib
import hashlib
import importlib
import itertools
import logging
import platform
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, TypeVar

from fdgen.errors import RESUME_ADVICE, InputError, RunError
from fdgen.support.extras import require
from fdgen.support.folders import Folder
from fdgen.version import VERSION

if TYPE_CHECKING:
    from distributed import Client

Job = TypeVar("Job")
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
# One to run and one to start next, so that no thread waits and few results are held at a time.
_JOBS_PER_THREAD = 2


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


def check_workers_share(client: "Client", folder: Folder, path: str) -> None:
    """Refuse a cluster in which some worker does not see this file of the folder as this process does."""
    expected = _digest(folder, path)
    for worker, digest in client.run(_digest, folder, path, on_error="return").items():
        if digest != expected:
            cause = f" ({digest})" if isinstance(digest, Exception) else ""
            raise InputError(
                f"Dask worker {worker} does not share {folder}{cause}; every worker must see it at the same path or URL"
            )


def _digest(folder: Folder, path: str) -> str:
    return hashlib.sha256(folder.read(path) or b"").hexdigest()


def run_on_cluster(function: Callable[[Job], Result], jobs: Iterator[Job], address: str) -> Iterator[Result]:
    """The results, in the order in which they finish."""
    distributed = require("distributed", "dask")
    with cluster_client(address) as client:
        running = distributed.as_completed(loop=client.loop)
        while True:
            room = max(_most_jobs_at_once(client) - running.count(), 0)
            for job in itertools.islice(jobs, room):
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


def _most_jobs_at_once(client: "Client") -> int:
    """Workers come and go, so this changes. A cluster with none still gets jobs, which wait for the first to join."""
    threads: int = sum(client.nthreads().values())
    return _JOBS_PER_THREAD * max(threads, 1)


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


def _run_checked(function: Callable[[Job], Result], job: Job, wanted: str) -> Result:
    """Runs on a worker. Workers may join after the start, so each job checks the version again."""
    _check_version(f"worker {platform.node()}", version=VERSION, wanted=wanted)
    return function(job)
