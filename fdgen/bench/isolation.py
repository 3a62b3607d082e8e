"""A finder's process as the benchmark sees it: it may hang, crash or swell, and the run goes on."""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import time
from pathlib import Path
from typing import overload

import psutil

from fdgen.bench.adapters import last_line
from fdgen.bench.results import AnswerKind
from fdgen.bench.sources import Sources
from fdgen.bench.worker import (
    COMPILING,
    NO_CALL,
    OUTPUT_FILE,
    CallTwice,
    Failure,
    ListModules,
    Load,
    Probe,
    Request,
    Sample,
    SetUp,
    TakeSample,
    WarmUp,
)
from fdgen.config import Benchmark, Finder
from fdgen.model.graph import Graph, weights_of
from fdgen.support import compiling
from fdgen.support.machine import available_memory, room_in_a_process, thread_environment
from fdgen.support.processes import call_with_environment, check_may_start_processes, sheltered
from fdgen.support.text import human_bytes, human_seconds

_SERVE = "fdgen.bench.worker:serve"
_POLL_SECONDS = 0.02
# The time allowed for all that is off the clock: imports, fdgen's own compilation, and conversion.
_PATIENCE_SECONDS = 300
# A finder may compile on its first call for each d, so that call gets twice the time-out and this.
_FIRST_CALL_SECONDS = 3
# How much of the end of a crashed worker's errors is searched for their last line.
_LAST_WORDS_BYTES = 400


class FinderProcess:
    """One finder in a worker. Any request may raise a Failure; if that ends the worker, `set_up` starts another.

    Users' modules and programs are looked for in `folders`, and the worker keeps its files in `scratch`.
    """

    def __init__(self, finder: Finder, settings: Benchmark, *, folders: list[Path], scratch: Path) -> None:
        self.finder = finder
        self.sources = Sources(finder, folders)
        self.is_users = False  # Whether the finder is the user's own. That is known once it has loaded.
        # What the controls have found out so far.
        self.checked_sizes: set[int] = set()
        self.usual_answer: AnswerKind | None = None
        self.is_constant: bool | None = None
        self._settings = settings
        self._folders = folders
        self._scratch = scratch
        self._memory_cap = memory_cap(settings)
        self._is_running = False
        self._present_d = 0
        self._peak_of_children: int | None = None  # It is followed only during a probe.
        self._bytes_of_a_copy = 0
        self._warm_dimensions: set[int] = set()  # Each d for which this worker has finished a call.

    def start(self) -> None:
        check_may_start_processes("run the benchmark outside it")
        context = multiprocessing.get_context("spawn")
        self._connection, workers_end = context.Pipe()
        self._call_start = context.RawValue(ctypes.c_double, NO_CALL)
        self._scratch.mkdir(exist_ok=True)
        # Libraries read their number of threads from the environment as they load.
        variables = thread_environment(self._settings.threads)
        arguments = (workers_end, self._call_start, self._scratch, bool(self.finder.command))
        self._process = context.Process(target=call_with_environment, args=(variables, _SERVE, *arguments))
        with sheltered():
            self._process.start()
        workers_end.close()
        self._memory = MemoryWatch(self._process.pid)
        self._is_running = True
        self._warm_dimensions.clear()

    def stop(self) -> None:
        """End the worker, and all that it started."""
        if not self._is_running:
            return
        if hasattr(os, "killpg") and self._process.pid is not None:
            # A worker that has only just started leads no group yet, and one that has died may lead none any more.
            with contextlib.suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL)
        self._process.kill()
        self._process.join()
        self._connection.close()
        self._is_running = False

    def load(self) -> str:
        """Import the finder, and return its version."""
        self._memory.forget_resting_level()
        version = self._ask(Load(finder=self.finder, folders=self._folders, scratch=self._scratch))
        self.is_users = version is None
        self.note_modules()
        return version or self.sources.version()

    def note_modules(self) -> None:
        """Add to `sources` what the finder has imported, which it may do as late as in a call."""
        if self._is_running:
            self.sources.add_modules(self._ask(ListModules()))

    def begin_warming(self, graphs: list[Graph]) -> None:
        """Return at once, so that several workers can compile side by side. `end_warming` must come next."""
        self._memory.forget_resting_level()
        with contextlib.suppress(OSError):  # A worker that has died is noticed when its reply is awaited.
            self._connection.send(WarmUp(graphs))

    def end_warming(self) -> None:
        """A failure is not recorded here. If it lasts, it will be when the finder is timed."""
        with contextlib.suppress(Failure):
            self._reply(call_limit=0)

    def set_up(self, graph: Graph) -> None:
        """Get the finder ready for calls on this graph."""
        reads_its_code_anew = self.finder.command or not self._is_running
        if reads_its_code_anew and (edited := self.sources.edited_code()):
            raise Failure("changed code", f"{edited} was edited during the run")
        if not self._is_running:
            self.start()
            self.load()
        self._present_d = graph.d
        # A call's own copy of the graph, narrow and wide, is not charged to the finder.
        self._bytes_of_a_copy = sum(array.nbytes + 8 * array.size for array in weights_of(graph).arrays)
        self._memory.forget_resting_level()
        self._ask(SetUp(graph))
        self._memory.note_resting_level()

    @property
    def is_warm(self) -> bool:
        """Whether the worker has finished a call on a graph with the present graph's d."""
        return self._present_d in self._warm_dimensions

    def probe(self) -> Sample:
        """One call, with its memory measured."""
        call_limit = self._settings.timeout
        if not self.is_warm:
            call_limit = 2 * call_limit + _FIRST_CALL_SECONDS
        sample = self._probe_with_children(call_limit)
        self._warm_dimensions.add(self._present_d)
        self._memory.note_resting_level()  # It was forgotten if the call made fdgen compile.
        if sample.peak_memory is not None and sample.peak_memory > self._memory_cap:
            raise self._out_of_memory()
        self._check_in_time(sample, call_limit)
        return sample

    def _probe_with_children(self, call_limit: float) -> Sample:
        """The worker measures only itself. The processes that the finder starts are watched from here."""
        before = self._peak_of_children = self._memory_of_children()
        try:
            sample = self._ask(Probe(), call_limit=call_limit)
            added = max(self._peak_of_children, self._memory_of_children()) - before
        finally:
            self._peak_of_children = None
        if self.finder.command:
            sample.peak_memory = added or None
        elif sample.ran_children and added == 0:
            sample.peak_memory = None  # They ended between two looks, and were never seen.
        elif sample.peak_memory is not None:
            sample.peak_memory += added
        return sample

    def _memory_of_children(self) -> int:
        return self._memory.of_children(are_forks=not self.finder.command) if self.is_users else 0

    def sample(self, loops: int) -> Sample:
        """The mean time of this many calls."""
        sample = self._ask(TakeSample(loops), call_limit=self._settings.timeout)
        self._check_in_time(sample, self._settings.timeout)
        return sample

    def call_twice(self, graph: Graph) -> tuple[float, float]:
        """The seconds of the first and of the second call on another graph of the present one's size."""
        first, second = self._ask(CallTwice(graph), call_limit=self._settings.timeout)
        return first, second

    def _check_in_time(self, sample: Sample, call_limit: float) -> None:
        """A call can overrun its limit and still end before the next look at the worker."""
        if sample.wall_seconds > call_limit:
            raise self._timed_out()

    @overload
    def _ask(self, request: Load | SetUp) -> str | None: ...
    @overload
    def _ask(self, request: ListModules) -> dict[str, str]: ...
    @overload
    def _ask(self, request: Probe | TakeSample, *, call_limit: float) -> Sample: ...
    @overload
    def _ask(self, request: CallTwice, *, call_limit: float) -> list[float]: ...
    def _ask(self, request: Request, *, call_limit: float = 0) -> object:
        """The worker's reply. Each call of the finder that the request makes may take `call_limit` seconds."""
        try:
            self._connection.send(request)
        except OSError:
            raise self._crashed() from None
        return self._reply(call_limit)

    def _reply(self, call_limit: float) -> object:
        try:
            self._await_reply(call_limit)
            reply = self._connection.recv()
        except (EOFError, OSError, psutil.Error):
            raise self._crashed() from None
        except Failure:
            self.stop()  # The worker is still busy, and nothing else can interrupt it.
            raise
        if isinstance(reply, Failure):
            raise reply
        return reply

    def _await_reply(self, call_limit: float) -> None:
        """Wait, and meanwhile keep looking at the worker's time, life and memory."""
        last_progress = time.monotonic()  # When the request was sent, or the latest call was seen to begin.
        while not self._connection.poll(_POLL_SECONDS):
            call_start = self._call_start.value
            if call_start == COMPILING:
                compiling.announce()
                self._memory.forget_resting_level()
            if call_start in (NO_CALL, COMPILING):
                deadline = last_progress + call_limit + _PATIENCE_SECONDS
            else:
                last_progress = max(last_progress, call_start)
                deadline = call_start + call_limit
            if time.monotonic() > deadline:
                raise self._timed_out()
            if not self._process.is_alive():  # A child of its own may still hold the pipe open.
                raise EOFError
            if self._peak_of_children is not None:
                self._peak_of_children = max(self._peak_of_children, self._memory_of_children())
            if self._memory.growth() > self._memory_cap + self._bytes_of_a_copy:
                raise self._out_of_memory()

    def _timed_out(self) -> Failure:
        return Failure("timeout", f"no answer within {human_seconds(self._settings.timeout)}")

    def _out_of_memory(self) -> Failure:
        return Failure("memory", f"it took more than {human_bytes(self._memory_cap)} of memory")

    def _crashed(self) -> Failure:
        """Clear away a worker that has died, and say how it ended."""
        self._process.join(timeout=1)
        exit_code = self._process.exitcode
        self.stop()
        if exit_code is not None and exit_code < 0:
            detail = f"its process was ended by {signal.strsignal(-exit_code)}"
        else:
            detail = f"its process exited with status {exit_code}"
        last_words = self._last_words()
        if last_words:
            detail += f": {last_words}"
        return Failure("crash", detail)

    def _last_words(self) -> str:
        errors = self._scratch / OUTPUT_FILE
        if not errors.exists():
            return ""
        return last_line(errors.read_bytes()[-_LAST_WORDS_BYTES:])


# ==== was bench/running/memory_cap.py ====
# Watching a worker's memory from outside, so that a finder that swells can be stopped.

_DEFAULT_SHARE_OF_AVAILABLE = 0.8


def memory_cap(settings: Benchmark) -> int:
    """The bytes that a finder's calls may add to its process."""
    if settings.memory_mb is not None:
        return settings.memory_mb * 10**6
    return int(_DEFAULT_SHARE_OF_AVAILABLE * min(available_memory(), room_in_a_process()))


class MemoryWatch:
    """The resident memory of a worker and of the programs that it runs, in bytes.

    Growth counts from the resting level, which is what they hold when they are ready for a call. Imports, the graph
    and fdgen's compiler are not charged to the finder, so the level is forgotten while those add to it.
    """

    def __init__(self, pid: int | None) -> None:
        self._worker = psutil.Process(pid)
        self._resting_level = 0  # It is 0 while it is not known.

    def forget_resting_level(self) -> None:
        self._resting_level = 0

    def note_resting_level(self) -> None:
        """Take the present memory for the resting level, unless that is known already."""
        if self._resting_level == 0:
            self._resting_level = self._measure()

    def growth(self) -> int:
        """How far the memory is above the resting level, or 0 while that is not known."""
        if self._resting_level == 0:
            return 0
        return self._measure() - self._resting_level

    def of_children(self, *, are_forks: bool) -> int:
        """What the worker's children hold. Forks share most of their pages with it, and those are left out."""
        held = 0
        # A process may end at any moment. What cannot be read for that reason counts as 0.
        with contextlib.suppress(psutil.Error):
            for child in self._worker.children(recursive=True):
                with contextlib.suppress(psutil.Error):
                    held += child.memory_full_info().uss if are_forks else child.memory_info().rss
        return held

    def _measure(self) -> int:
        try:
            return int(self._worker.memory_info().rss) + self.of_children(are_forks=False)
        except psutil.Error:
            return 0
