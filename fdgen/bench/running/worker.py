"""The process in which one finder runs. It answers each request with ("ok", value) or (cause, detail)."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
import traceback
from pathlib import Path
from typing import Any

from fdgen.bench.contestants.adapters import Adapter
from fdgen.bench.contestants.registry import load_adapter
from fdgen.bench.running.memory import PeakMeter
from fdgen.bench.running.timing import InputChangedError, Sample, Stopwatch
from fdgen.config.schema import Finder
from fdgen.errors import FdgenError
from fdgen.model.graph import Graph
from fdgen.support import compiling

OUTPUT_FILE = "output.txt"
COMPILING = -1.0  # In place of the start of a call, which then has no time-out.
_PR_SET_PDEATHSIG = 1


class _Server:
    adapter: Adapter
    stopwatch: Stopwatch

    def __init__(self, call_started: Any) -> None:
        self._call_started = call_started
        self._meter: PeakMeter | None = None
        self._has_compiled = False
        compiling.watchers[:] = [self._on_compiling]

    def load(self, finder: Finder, folders: list[Path], scratch: Path) -> str:
        self.adapter = load_adapter(finder, folders, scratch)
        return self.adapter.version

    def set_up(self, graph: Graph) -> None:
        self.adapter.set_up(graph)
        self.stopwatch = Stopwatch(self.adapter, graph, self._on_call)

    def probe(self) -> Sample:
        self._meter = meter = PeakMeter()
        try:
            sample = self.sample(1)
        finally:
            self._meter = None
        sample.peak_memory = meter.peak
        return sample

    def sample(self, loops: int) -> Sample:
        """One in which fdgen had to compile is taken again."""
        self._has_compiled = False
        sample = self.stopwatch.sample(loops)
        if not self._has_compiled:
            return sample
        again = self.sample(loops)
        again.claims += sample.claims
        return again

    def _on_compiling(self, is_starting: bool) -> None:
        self._has_compiled = True
        self._call_started.value = COMPILING if is_starting else time.monotonic()

    def _on_call(self, is_starting: bool) -> None:
        if self._meter:
            (self._meter.start if is_starting else self._meter.stop)()
        self._call_started.value = time.monotonic() if is_starting else 0.0


def serve(connection: Any, call_started: Any, scratch: Path, runs_programs: bool) -> None:
    _detach(scratch, runs_programs)
    if compiling.mode() == "auto":
        os.environ[compiling.VARIABLE] = "always"  # For the programs that it starts, too.
    server = _Server(call_started)
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            request, *arguments = connection.recv()
            try:
                reply = "ok", getattr(server, request)(*arguments)
            except BaseException as error:  # A Rust panic and sys.exit are no Exceptions.
                reply = _failure(error)
            connection.send(reply)


def _failure(error: BaseException) -> tuple[str, str]:
    if isinstance(error, InputChangedError):
        return "changed input", "it changed the graph that it was given"
    if isinstance(error, NotImplementedError):
        return "unsupported", str(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    where = "" if place.filename.startswith("<") else f" ({Path(place.filename).name}, line {place.lineno})"
    detail = str(error) if isinstance(error, FdgenError) else f"{type(error).__name__}: {error}{where}"
    return "memory" if isinstance(error, MemoryError) else "exception", detail


def _detach(scratch: Path, runs_programs: bool) -> None:
    """Keep the finder's output out of ours, and make sure that it and its children die with the parent."""
    output = os.open(scratch / OUTPUT_FILE, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    os.dup2(output, 2)
    if hasattr(os, "setsid"):
        os.setsid()
    if sys.platform == "linux" and not runs_programs:
        # The thread below cannot run while a finder hangs with the interpreter's lock held.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        if hasattr(os, "killpg"):
            os.killpg(0, signal.SIGKILL)
        os._exit(1)
