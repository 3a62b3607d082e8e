"""A finder's process as the benchmark sees it: it may hang, crash or swell, and the run goes on."""

import contextlib
import multiprocessing
import os
import signal
import time
from pathlib import Path
from typing import Any

import psutil

from fdgen.bench.running.timing import Sample
from fdgen.bench.running.worker import COMPILING, OUTPUT_FILE, serve
from fdgen.config.schema import Benchmark, Finder
from fdgen.model.graph import Graph
from fdgen.support import compiling
from fdgen.support.processes import sheltered
from fdgen.support.resources import available_memory, thread_environment
from fdgen.support.text import human_bytes, human_seconds

_POLL_SECONDS = 0.02
# For all that is off the clock: imports, our own compilation, conversion.
_PATIENCE_SECONDS = 300
# A finder may compile on its first call for each d, so that call gets twice the time-out and this.
_FIRST_CALL_SECONDS = 3
_LONGEST_DETAIL = 300


class Failure(Exception):  # noqa: N818
    """`cause` is timeout, unsupported, exception, crash, memory, changed input or wrong."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(cause, detail)
        self.cause, self.detail = cause, detail[:_LONGEST_DETAIL]

    @property
    def status(self) -> str:
        return self.cause if self.cause in ("timeout", "unsupported", "skipped", "wrong") else "error"


class FinderProcess:
    """Starts again by itself after a failure that ended it."""

    def __init__(self, finder: Finder, settings: Benchmark, folders: list[Path], scratch: Path) -> None:
        self.finder, self._settings, self._folders, self._scratch = finder, settings, folders, scratch
        self._memory_cap = settings.memory_mb * 10**6 if settings.memory_mb else int(0.8 * available_memory())
        self._process: Any = None
        self._resting_memory: int | None = None
        self._programs_memory = 0
        self._called_for: set[int] = set()
        self._d = 0

    def start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._call_started = context.RawValue("d", 0.0)
        self._scratch.mkdir(exist_ok=True)
        arguments = theirs, self._call_started, self._scratch, bool(self.finder.command)
        process, ours = context.Process(target=serve, args=arguments), dict(os.environ)
        os.environ.update(thread_environment(self._settings.threads))  # Libraries read these as they load.
        try:
            with sheltered():
                process.start()
        finally:
            os.environ.clear()
            os.environ.update(ours)
        theirs.close()
        self._process, self._watched = process, psutil.Process(process.pid)
        self._called_for.clear()

    def load(self) -> str:
        """Import the finder, and return its version."""
        self._resting_memory = None
        return str(self._ask("load", self.finder, self._folders, self._scratch))

    def set_up(self, graph: Graph) -> None:
        if self._process is None:
            self.start()
            self.load()
        self._d, self._resting_memory = graph.d, None
        self._ask("set_up", graph)
        self._resting_memory = self._memory()

    @property
    def is_warm(self) -> bool:
        return self._d in self._called_for

    def probe(self) -> Sample:
        """One call, with its memory measured."""
        limit = self._settings.timeout if self.is_warm else 2 * self._settings.timeout + _FIRST_CALL_SECONDS
        self._programs_memory = 0
        sample: Sample = self._ask("probe", limit=limit)
        self._called_for.add(self._d)
        self._resting_memory = self._resting_memory or self._memory()
        if self.finder.command:
            sample.peak_memory = self._programs_memory or None
        if (sample.peak_memory or 0) > self._memory_cap:
            raise self._out_of_memory()
        return self._in_time(sample, limit)

    def sample(self, loops: int) -> Sample:
        return self._in_time(self._ask("sample", loops, limit=self._settings.timeout), self._settings.timeout)

    def stop(self) -> None:
        if self._process is not None:
            with contextlib.suppress(OSError, AttributeError):
                os.killpg(self._process.pid, signal.SIGKILL)
            self._process.kill()
            self._process.join()
            self._connection.close()
            self._process = None

    def _in_time(self, sample: Sample, limit: float) -> Sample:
        if sample.wall_seconds > limit:
            raise self._timed_out()
        return sample

    def _ask(self, *request: Any, limit: float = 0) -> Any:
        try:
            self._connection.send(request)
            self._await_reply(limit)
            cause, value = self._connection.recv()
        except (EOFError, OSError, psutil.Error):
            raise self._crashed() from None
        except Failure:
            self.stop()
            raise
        if cause != "ok":
            raise Failure(cause, value)
        return value

    def _await_reply(self, limit: float) -> None:
        last_call = time.monotonic()
        while not self._connection.poll(_POLL_SECONDS):
            started, now = self._call_started.value, time.monotonic()
            if started == COMPILING:
                compiling.announce()
                started, self._resting_memory = 0, None
            last_call = max(last_call, started)
            if now - started > limit if started else now - last_call > limit + _PATIENCE_SECONDS:
                raise self._timed_out()
            if not self._process.is_alive():  # A child of its own may still hold the pipe open.
                raise EOFError
            if self._resting_memory and self._memory() - self._resting_memory > self._memory_cap:
                raise self._out_of_memory()

    def _memory(self) -> int:
        programs = 0
        with contextlib.suppress(psutil.Error):
            programs = sum(child.memory_info().rss for child in self._watched.children(recursive=True))
        self._programs_memory = max(self._programs_memory, programs)
        with contextlib.suppress(psutil.Error):
            return int(self._watched.memory_info().rss + programs)
        return 0

    def _timed_out(self) -> Failure:
        return Failure("timeout", f"no answer within {human_seconds(self._settings.timeout)}")

    def _out_of_memory(self) -> Failure:
        return Failure("memory", f"it took more than {human_bytes(self._memory_cap)} of memory")

    def _crashed(self) -> Failure:
        self._process.join(1)
        code = self._process.exitcode
        self.stop()
        ending = f"was ended by {signal.strsignal(-code)}" if code and code < 0 else f"exited with status {code}"
        output = self._scratch / OUTPUT_FILE
        last_line = (
            output.read_bytes()[-400:].decode(errors="replace").strip().rpartition("\n")[2] if output.exists() else ""
        )
        return Failure("crash", f"its process {ending}{f': {last_line}' if last_line else ''}")
