"""The process in which one finder runs. It answers the requests of `messages.py`, one at a time."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import sys
import threading
import time
from multiprocessing.connection import Connection
from pathlib import Path

from fdgen.bench.adapters import AnyAdapter
from fdgen.bench.peers_contestants_registry import load_adapter
from fdgen.bench.sources import module_files
from fdgen.bench.worker_running_failures import failure_of
from fdgen.bench.worker_running_memory import PeakMeter, keep_freed_memory
from fdgen.bench.worker_running_messages import (
    COMPILING,
    NO_CALL,
    OUTPUT_FILE,
    CallTwice,
    ListModules,
    Load,
    Probe,
    Request,
    SetUp,
    TakeSample,
    WarmUp,
)
from fdgen.bench.worker_running_timing import Sample, Stopwatch
from fdgen.model.graph import Graph
from fdgen.support import compiling

_STANDARD_OUTPUT = 1
_STANDARD_ERROR = 2
# The option of Linux's `prctl` that has a signal sent to this process when its parent dies.
_PR_SET_PDEATHSIG = 1


def serve(connection: Connection, call_start: ctypes.c_double, scratch: Path, runs_programs: bool) -> None:
    """Answer requests until the benchmark closes the connection."""
    _redirect_output(scratch / OUTPUT_FILE)
    _tie_life_to_parent(runs_programs=runs_programs)
    keep_freed_memory()
    if compiling.mode() == "auto":
        # Interpreted kernels must not be timed. As a variable, this holds for the programs that it starts, too.
        os.environ[compiling.VARIABLE] = "always"
    server = _Server(call_start)
    reply: object
    with contextlib.suppress(EOFError, ConnectionError):
        while True:
            request = connection.recv()
            try:
                reply = server.answer(request)
            except BaseException as error:  # A Rust panic and sys.exit are no Exceptions.
                reply = failure_of(error)
            connection.send(reply)


class _Server:
    """Holds the finder and its present graph, and keeps `call_start` up to date."""

    adapter: AnyAdapter
    stopwatch: Stopwatch

    def __init__(self, call_start: ctypes.c_double) -> None:
        self._call_start = call_start
        self._meter: PeakMeter | None = None  # There is one only during a probe.
        self._is_in_call = False
        self._has_compiled = False
        self._listed_modules = set(sys.modules)
        compiling.watchers[:] = [self._on_compiling]

    def answer(self, request: Request) -> object:
        match request:
            case Load():
                os.chdir(request.folders[0])
                # Python takes bytecode for current if its source is edited within the second, and keeps its length.
                sys.dont_write_bytecode = True
                self.adapter = load_adapter(request.finder, folders=request.folders, scratch=request.scratch)
                return self.adapter.version
            case ListModules():
                return self._new_modules()
            case WarmUp():
                self._warm_up(request.graphs)
                return None
            case SetUp():
                self._set_up(request.graph)
                return None
            case Probe():
                return self._probe()
            case TakeSample():
                return self._sample(request.loops)
            case CallTwice():
                self._sample(loops=1)
                self._set_up(request.graph)
                return [self._sample(loops=1).seconds for _ in range(2)]

    def _new_modules(self) -> dict[str, str]:
        names = sys.modules.keys() - self._listed_modules
        self._listed_modules |= names
        return module_files(names)

    def _warm_up(self, graphs: list[Graph]) -> None:
        for graph in graphs:
            with contextlib.suppress(NotImplementedError):
                self.adapter.set_up(graph)
                self.adapter.call(self.adapter.prepare(graph))

    def _set_up(self, graph: Graph) -> None:
        self.adapter.set_up(graph)
        self.stopwatch = Stopwatch(
            adapter=self.adapter, graph=graph, before_call=self._before_call, after_call=self._after_call
        )

    def _probe(self) -> Sample:
        self._meter = PeakMeter()
        try:
            sample = self._sample(loops=1)
            sample.peak_memory = self._meter.peak
            sample.ran_children = self._meter.ran_children
            return sample
        finally:
            self._meter = None

    def _sample(self, loops: int) -> Sample:
        """A sample in which fdgen had to compile is taken again. The answers of both are judged."""
        self._has_compiled = False
        sample = self.stopwatch.sample(loops)
        if not self._has_compiled:
            return sample
        again = self._sample(loops)
        again.claims += sample.claims
        return again

    def _before_call(self) -> None:
        if self._meter is not None:
            self._meter.start()
        self._is_in_call = True
        self._call_start.value = time.monotonic()

    def _after_call(self) -> None:
        if self._meter is not None:
            self._meter.stop()
        self._is_in_call = False
        self._call_start.value = NO_CALL

    def _on_compiling(self, is_starting: bool) -> None:
        self._has_compiled = True
        if is_starting:
            self._call_start.value = COMPILING
        elif self._is_in_call:
            self._call_start.value = time.monotonic()  # The call's time-out starts anew.
        else:
            self._call_start.value = NO_CALL


def _redirect_output(error_file: Path) -> None:
    """Keep the finder's output out of the benchmark's. Its errors are kept, since they may explain a crash."""
    errors = os.open(error_file, os.O_WRONLY | os.O_CREAT | os.O_TRUNC)
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, _STANDARD_OUTPUT)
    os.dup2(errors, _STANDARD_ERROR)


def _tie_life_to_parent(*, runs_programs: bool) -> None:
    """Make sure that this process, and every one that it starts, dies with the benchmark."""
    if hasattr(os, "setsid"):
        os.setsid()  # They then form a group of their own, which one signal can end.
    if sys.platform == "linux" and not runs_programs:
        # The thread below cannot run while a finder hangs with the interpreter's lock held, so Linux steps in.
        # It would kill this process alone, and so leave a program running; there the thread must do it.
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    threading.Thread(target=_die_with_parent, daemon=True).start()


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is None:
        return
    parent.join()
    if hasattr(os, "killpg"):
        os.killpg(0, signal.SIGKILL)  # The group 0 is this process's own.
    os._exit(1)
