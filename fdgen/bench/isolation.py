"""A finder's process as the benchmark sees it: it may hang, crash or swell, and the run goes on.

Each finder runs in a *worker*, whose code is worker.py. A `FinderProcess` sends it one request at a time. While it
waits for the reply, it watches the worker's time, life and memory. Any request may raise a `Failure`. If that ends the
worker, the next `set_up` starts another.
"""

import contextlib
import ctypes
import multiprocessing
import os
import signal
import time
from collections.abc import Iterator
from pathlib import Path
from typing import overload

import psutil

from fdgen.bench.adapters import last_line
from fdgen.bench.sources import Sources
from fdgen.bench.worker import (
    COMPILING,
    NO_CALL,
    OUTPUT_FILE,
    CallTwice,
    Compile,
    Failure,
    ListModules,
    Load,
    Probe,
    Request,
    Sample,
    SetUp,
    TakeSample,
)
from fdgen.computations.pattern import Pattern, graph_under
from fdgen.config import Benchmark, Config, Finder
from fdgen.errors import InputError
from fdgen.model.graph import Graph, weights_of
from fdgen.support import compiling
from fdgen.support.folders import scratch_folder
from fdgen.support.machine import available_memory, room_in_a_process, thread_environment
from fdgen.support.processes import call_with_environment, check_may_start_processes, sheltered
from fdgen.support.reading import as_path
from fdgen.support.text import human_bytes, human_seconds

_SERVE = "fdgen.bench.worker:serve"
_POLL_SECONDS = 0.02
# The time allowed for all that is off the clock: imports, fdgen's own compilation, and conversion.
_PATIENCE_SECONDS = 300
# A finder may compile on its first call for each d, so that call gets twice the time-out and this.
_FIRST_CALL_SECONDS = 3
# How much of the end of a crashed worker's errors is searched for their last line.
_LAST_WORDS_BYTES = 400
# Unless the config caps a finder's memory, it may take this share of what is available.
_DEFAULT_SHARE_OF_MEMORY = 0.8


@contextlib.contextmanager
def loaded_finders(config: Config) -> Iterator[list["FinderProcess"]]:
    """Start a process for each finder, and end them all afterwards. A finder that cannot load raises InputError."""
    settings = config.benchmark
    folders = _finders_folders(config)
    with scratch_folder() as scratch, contextlib.ExitStack() as afterwards:
        processes = []
        # All are started before any is waited for, so that they import fdgen side by side.
        for number, finder in enumerate(settings.entries):
            with _naming_the_finder(finder, settings):
                process = FinderProcess(finder, settings, folders=folders, scratch=scratch / str(number))
            afterwards.callback(process.stop)
            process.start()
            processes.append(process)
        for process in processes:
            with _naming_the_finder(process.finder, settings):
                process.load()
        yield processes


def _finders_folders(config: Config) -> list[Path]:
    """Where users' modules and programs are looked for. The finders run in the first."""
    beside_config = config.path.parent.resolve()
    if config.benchmark.workdir is None:
        return [Path.cwd(), beside_config]
    workdir = beside_config / as_path(config.benchmark.workdir)
    if not workdir.is_dir():
        raise InputError(f"workdir must be a folder, but there is none at {workdir}")
    return [workdir]


@contextlib.contextmanager
def _naming_the_finder(finder: Finder, settings: Benchmark) -> Iterator[None]:
    try:
        yield
    except (Failure, InputError, OSError) as error:
        cause = error.detail if isinstance(error, Failure) else error
        noun = settings.key_of_entries.removesuffix("s")
        raise InputError(f"cannot load {noun} {finder.name!r}: {cause}") from None


class FinderProcess:
    """One finder in a worker, which keeps its files in `scratch`."""

    def __init__(self, finder: Finder, settings: Benchmark, *, folders: list[Path], scratch: Path) -> None:
        self.finder = finder
        self.folders = folders  # Where users' modules and programs are looked for.
        self.sources = Sources(finder, folders)
        # These two are known once it has loaded.
        self.version = ""
        self.is_users = False  # Whether the finder is the user's own.
        self._settings = settings
        self._scratch = scratch
        self._memory_cap = _memory_cap(settings)
        self._is_running = False
        self._present_d = 0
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
        self._memory = _MemoryWatch(self._process.pid, children_are_forks=not self.finder.command)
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

    def load(self) -> None:
        """Import the finder. It keeps the version that it had in its first worker."""
        self._memory.forget_resting_level()
        is_extractor = self._settings.extractors is not None
        request = Load(finder=self.finder, folders=self.folders, scratch=self._scratch, is_extractor=is_extractor)
        stated_version = self._ask(request)
        self.is_users = stated_version is None
        self.note_modules()
        if not self.version:
            self.version = stated_version or self.sources.version()

    def note_modules(self) -> None:
        """Add to `sources` what the finder has imported, which it may do as late as in a call."""
        if self._is_running:
            self.sources.add_modules(self._ask(ListModules()))

    def begin_compiling(self, graphs: list[Graph]) -> None:
        """Return at once, so that several workers can compile side by side. `end_compiling` must come next."""
        self._memory.forget_resting_level()
        with contextlib.suppress(OSError):  # A worker that has died is noticed when its reply is awaited.
            self._connection.send(Compile(graphs))

    def end_compiling(self) -> None:
        """A failure is not recorded here. If it lasts, it will be when the finder is timed."""
        with contextlib.suppress(Failure):
            self._reply(call_limit=0)

    def set_up(self, given: Graph | Pattern) -> None:
        """Get the finder ready for calls on this graph or pattern."""
        graph = graph_under(given)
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
        self._ask(SetUp(given))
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
        if self.is_users:
            self._memory.follow_children()
        try:
            sample = self._ask(Probe(), call_limit=call_limit)
        finally:
            added = self._memory.stop_following_children()
        if self.finder.command:
            sample.peak_memory = added or None
        elif sample.ran_children and added == 0:
            sample.peak_memory = None  # They ended between two looks, and were never seen.
        elif sample.peak_memory is not None:
            sample.peak_memory += added
        return sample

    def sample(self, loops: int) -> Sample:
        """The mean time of this many calls."""
        sample = self._ask(TakeSample(loops), call_limit=self._settings.timeout)
        self._check_in_time(sample, self._settings.timeout)
        return sample

    def call_twice(self, graph: Graph | Pattern) -> tuple[float, float]:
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
            growth = self._memory.look()
            if growth > self._memory_cap + self._bytes_of_a_copy:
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
        errors = self._scratch / OUTPUT_FILE
        if errors.exists() and (last_words := last_line(errors.read_bytes()[-_LAST_WORDS_BYTES:])):
            detail += f": {last_words}"
        return Failure("crash", detail)


# Watching a worker's memory from outside, so that a finder that swells can be stopped


def _memory_cap(settings: Benchmark) -> int:
    """The bytes that a finder's calls may add to its process."""
    if settings.memory_mb is not None:
        return settings.memory_mb * 10**6
    return int(_DEFAULT_SHARE_OF_MEMORY * min(available_memory(), room_in_a_process()))


class _MemoryWatch:
    """The resident memory of a worker and of its children, in bytes. A process that has just ended counts as 0."""

    def __init__(self, pid: int | None, *, children_are_forks: bool) -> None:
        self._worker = psutil.Process(pid)
        self._children_are_forks = children_are_forks
        # What they all hold when they are ready for a call, or 0 while that is not known.
        self._resting_level = 0
        # What the children held when they began to be followed, and the most since then.
        self._is_following_children = False
        self._start_of_children = 0
        self._peak_of_children = 0

    def forget_resting_level(self) -> None:
        """For as long as imports, the graph or fdgen's compiler add to it. Those are not charged to the finder."""
        self._resting_level = 0

    def note_resting_level(self) -> None:
        """Take the present memory for the resting level, unless that is known already."""
        if self._resting_level == 0:
            self._resting_level = self._total(self._children())

    def follow_children(self) -> None:
        self._is_following_children = True
        self._start_of_children = self._peak_of_children = self._held_apart(self._children())

    def stop_following_children(self) -> int:
        """The most that they were seen to add, or 0 if they were not followed."""
        if not self._is_following_children:
            return 0
        self.look()
        self._is_following_children = False
        return self._peak_of_children - self._start_of_children

    def look(self) -> int:
        """Note the children's peak. Return the growth above the resting level, or 0 while that is not known."""
        if self._resting_level == 0 and not self._is_following_children:
            return 0
        children = self._children()
        if self._is_following_children:
            self._peak_of_children = max(self._peak_of_children, self._held_apart(children))
        if self._resting_level == 0:
            return 0
        return self._total(children) - self._resting_level

    def _children(self) -> list[psutil.Process]:
        try:
            return self._worker.children(recursive=True)
        except psutil.Error:
            return []

    def _total(self, children: list[psutil.Process]) -> int:
        try:
            return self._worker.memory_info().rss + _held_by(children, with_shared_pages=True)
        except psutil.Error:
            return 0

    def _held_apart(self, children: list[psutil.Process]) -> int:
        """What they hold beside the worker. Forks share most of their pages with it, and those are left out."""
        return _held_by(children, with_shared_pages=not self._children_are_forks)


def _held_by(processes: list[psutil.Process], *, with_shared_pages: bool) -> int:
    held = 0
    for process in processes:
        with contextlib.suppress(psutil.Error):
            held += process.memory_info().rss if with_shared_pages else process.memory_full_info().uss
    return held
