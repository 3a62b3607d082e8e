"""The process in which one finder runs, and the clock around its calls. isolation.py starts it, and watches it.

Requests come through a pipe, one at a time. The worker answers each with the value that its docstring names, or with a
`Failure`. The two processes also share one number, `call_start`, which can be read while the worker is busy. It is the
`time.monotonic()` at which the finder's present call began, or else `NO_CALL` or `COMPILING`.

`check_finder` uses the `Stopwatch` too, in its own process.
"""

import contextlib
import ctypes
import gc
import inspect
import multiprocessing
import os
import re
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Literal, TypeAlias

from fdgen.bench.adapters import AnyAdapter, Claim
from fdgen.bench.peers import load_adapter
from fdgen.computations.pattern import Pattern
from fdgen.config import Finder
from fdgen.errors import FdgenError, FlowError, InputError
from fdgen.model.graph import Graph
from fdgen.support import compiling

NO_CALL = 0.0
COMPILING = -1.0  # fdgen is compiling a kernel, which does not count against the time-out of a call.

# The worker's standard error goes to this file in its scratch folder.
OUTPUT_FILE = "output.txt"


# Requests


@dataclass(frozen=True, kw_only=True)
class Load:
    """Import the finder, as `load_adapter` does, and answer with its version. It runs in the first of the folders."""

    finder: Finder
    folders: list[Path]
    scratch: Path
    is_extractor: bool


@dataclass(frozen=True)
class ListModules:
    """Answer with the file of each module that was imported since this was last asked, by the module's name."""


@dataclass(frozen=True)
class Compile:
    """Call the finder on each graph that it supports, so that it compiles what it needs. Answer with None."""

    graphs: list[Graph]


@dataclass(frozen=True)
class SetUp:
    """Get ready for calls on this graph, and answer with None."""

    graph: Graph | Pattern


@dataclass(frozen=True)
class Probe:
    """Make one call with its memory measured, and answer with a `Sample`."""


@dataclass(frozen=True)
class TakeSample:
    """Make this many calls, and answer with a `Sample`."""

    loops: int


@dataclass(frozen=True)
class CallTwice:
    """Set up this graph and make two calls, in a process that has just been at work. Answer with their seconds."""

    graph: Graph | Pattern


Request: TypeAlias = Load | ListModules | Compile | SetUp | Probe | TakeSample | CallTwice


# Replies


@dataclass
class Sample:
    """Some calls of one finder on one graph."""

    seconds: float  # The mean time of a call. Where the finder reports its own time, that is what counts.
    wall_seconds: float  # The mean time of a call by the benchmark's clock.
    claims: list[Claim]  # Each answer that the finder had not given on this graph before.
    # Only a probe tells these two.
    peak_memory: int | None = None  # The bytes that the call added to its process.
    ran_children: bool = False  # Whether a process that the call started has come to its end.


Cause: TypeAlias = Literal[
    "timeout",
    "unsupported",
    "skipped",
    "wrong",
    "unproved",
    "exception",
    "crash",
    "memory",
    "changed input",
    "changed code",
    "cached",
]
# Each of these is a status too. The other causes share the status "error".
_CAUSES_WITH_OWN_STATUS = ("timeout", "unsupported", "skipped", "wrong", "unproved")
_LONGEST_DETAIL = 300


class Failure(Exception):  # noqa: N818
    """Why a finder has no time on an instance. `status`, `cause` and `detail` are columns of the results."""

    def __init__(self, cause: Cause, detail: str) -> None:
        super().__init__(cause, detail)
        self.cause = cause
        self.detail = detail[:_LONGEST_DETAIL]

    @property
    def status(self) -> str:
        return self.cause if self.cause in _CAUSES_WITH_OWN_STATUS else "error"


class _InputChangedError(Exception):
    """The finder changed the graph that it was given."""


def failure_of(error: BaseException) -> Failure:
    """What it means that a finder raised this."""
    if isinstance(error, _InputChangedError):
        return Failure("changed input", "it changed the graph that it was given")
    if isinstance(error, NotImplementedError):
        return Failure("unsupported", str(error))
    if isinstance(error, MemoryError):
        return Failure("memory", _described(error))
    return Failure("exception", _described(error))


def _described(error: BaseException) -> str:
    """fdgen's own messages say all. Any other error gets its class, and the place where it was raised."""
    if isinstance(error, FdgenError):
        return str(error)
    text = f"{type(error).__name__}: {error}"
    place = traceback.extract_tb(error.__traceback__)[-1]
    if place.filename.startswith("<"):  # Code without a file, such as "<stdin>".
        return text
    return f"{text} ({Path(place.filename).name}, line {place.lineno})"


# Answering requests


def serve(connection: Connection, call_start: ctypes.c_double, scratch: Path, runs_programs: bool) -> None:
    """Answer requests until the benchmark closes the connection."""
    _redirect_output(scratch / OUTPUT_FILE)
    _tie_life_to_parent(runs_programs=runs_programs)
    _keep_freed_memory()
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

    def __init__(self, call_start: ctypes.c_double) -> None:
        self._call_start = call_start
        self._meter: _PeakMeter | None = None  # There is one only during a probe.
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
                self._adapter = load_adapter(
                    request.finder, folders=request.folders, scratch=request.scratch, is_extractor=request.is_extractor
                )
                return self._adapter.version
            case ListModules():
                return self._new_modules()
            case Compile():
                self._compile(request.graphs)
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
        files = {}
        for name in sorted(names):
            # A lazy module must not be woken, so its attributes are read without its help.
            file = inspect.getattr_static(sys.modules.get(name), "__file__", None)
            if isinstance(file, str) and Path(file).is_file():
                files[name] = os.path.normpath(Path(file).absolute())
        return files

    def _compile(self, graphs: list[Graph]) -> None:
        for graph in graphs:
            with contextlib.suppress(NotImplementedError):
                self._adapter.set_up(graph)
                self._adapter.call(self._adapter.prepare(graph))

    def _set_up(self, graph: Graph | Pattern) -> None:
        self._adapter.set_up(graph)
        self._stopwatch = Stopwatch(
            adapter=self._adapter, graph=graph, before_call=self._before_call, after_call=self._after_call
        )

    def _probe(self) -> Sample:
        self._meter = _PeakMeter()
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
        sample = self._stopwatch.sample(loops)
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


# The clock


@dataclass(kw_only=True)
class Stopwatch:
    """Times one finder on one graph. `before_call` and `after_call` run around each call, off the clock."""

    adapter: AnyAdapter
    graph: Graph | Pattern
    before_call: Callable[[], None] = lambda: None
    after_call: Callable[[], None] = lambda: None
    clock: Callable[[], float] = time.perf_counter
    _seen_digests: set[bytes] = field(default_factory=set)

    def sample(self, loops: int) -> Sample:
        """Each call has its own reading of the clock, which keeps conversion and checking out of the time."""
        sample = Sample(seconds=0, wall_seconds=0, claims=[])
        for _ in range(loops):
            prepared = self.adapter.prepare(self.graph)
            returned, wall_seconds = self._timed(prepared)
            if self.adapter.changed_input(self.graph, prepared):
                raise _InputChangedError
            own_seconds = self.adapter.own_seconds(returned)
            seconds = wall_seconds if own_seconds is None else own_seconds
            sample.seconds += seconds / loops
            sample.wall_seconds += wall_seconds / loops
            claim = self._claim(returned)
            digest = claim.digest()
            if digest not in self._seen_digests:
                self._seen_digests.add(digest)
                sample.claims.append(claim)
            # These may be large, so they are freed before the next call makes its own.
            del prepared, returned, claim
        return sample

    def _timed(self, prepared: object) -> tuple[object, float]:
        """What one call returns, and the seconds that it takes."""
        # Both are looked up here so that the looking up is not timed.
        call = self.adapter.call
        clock = self.clock
        self.before_call()
        gc.disable()
        try:
            start = clock()
            returned = call(prepared)
            return returned, clock() - start
        finally:
            gc.enable()
            self.after_call()

    def _claim(self, returned: object) -> Claim:
        try:
            return self.adapter.claim(self.graph, returned)
        except (FlowError, InputError) as error:
            return Claim(has_flow=True, malformed=str(error))


# The memory of a call

# Writing this to /proc/self/clear_refs lowers the high-water mark to the memory that is resident at that moment.
_RESET_HIGH_WATER_MARK = "5"


class _PeakMeter:
    """What one call adds to the process, whatever language allocates it, by Linux's high-water mark of memory."""

    def __init__(self) -> None:
        self.peak: int | None = None  # In bytes. On other systems it stays None.
        self.ran_children = False
        self._before: int | None = None

    def start(self) -> None:
        if sys.platform == "linux":
            with contextlib.suppress(OSError, AttributeError):
                # Memory that the allocator kept from earlier calls would hide this one's.
                ctypes.CDLL(None).malloc_trim(0)
            with contextlib.suppress(OSError):
                Path("/proc/self/clear_refs").write_text(_RESET_HIGH_WATER_MARK)
                self._faults_before = _page_faults_of_children()
                self._before = _high_water_mark()

    def stop(self) -> None:
        if self._before is not None:
            self.peak = max(_high_water_mark() - self._before, 0)
            self.ran_children = _page_faults_of_children() > self._faults_before


def _page_faults_of_children() -> int:
    """Those of the children that have ended. Any process causes some, however short its life."""
    import resource  # Windows has none.

    return resource.getrusage(resource.RUSAGE_CHILDREN).ru_minflt


def _high_water_mark() -> int:
    status = Path("/proc/self/status").read_text()
    kibibytes = re.findall(r"VmHWM:\s*(\d+)", status)[0]
    return 1024 * int(kibibytes)


# Setting the process up

_STANDARD_OUTPUT = 1
_STANDARD_ERROR = 2
# The option of Linux's `prctl` that has a signal sent to this process when its parent dies.
_PR_SET_PDEATHSIG = 1

# Two options of glibc's `mallopt`, and the largest values to which glibc raises them by itself.
_M_TRIM_THRESHOLD = -1
_M_MMAP_THRESHOLD = -3
_MOST_BYTES_KEPT = 64 * 2**20
_LARGEST_BLOCK_KEPT = 32 * 2**20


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


def _keep_freed_memory() -> None:
    """Let each call reuse the memory of the one before, as it would in a loop of a user's."""
    # The benchmark frees its own copies between calls. If glibc then happens to give the memory back to the system,
    # getting the pages again can double the time of the next call.
    if sys.platform == "linux":
        with contextlib.suppress(OSError, AttributeError):
            library = ctypes.CDLL(None)
            library.mallopt(_M_MMAP_THRESHOLD, _LARGEST_BLOCK_KEPT)
            library.mallopt(_M_TRIM_THRESHOLD, _MOST_BYTES_KEPT)
