"""Every instance in turn, with the results saved as they come."""

import hashlib
import re
import statistics
import time
from collections.abc import Container, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil

from fdgen.bench.adapters import Claim, Judge, target_of
from fdgen.bench.instances import Instance, digest_of
from fdgen.bench.isolation import FinderProcess
from fdgen.bench.results import AnswerKind, ResultRow, Results, save_results
from fdgen.bench.shrinking import shrink
from fdgen.bench.sources import stamp_of
from fdgen.bench.worker import SHORTEST_CALL_SECONDS, Failure, Sample, loops_for
from fdgen.config import Benchmark, Config, Finder
from fdgen.errors import InputError
from fdgen.finders.find import BUILT_IN, COUNTED, count_operations
from fdgen.interop.graph_file import graph_json
from fdgen.model.graph import Graph, OpenGraph, fits_densely, stored_like
from fdgen.model.vertices import induced, with_weights
from fdgen.support.folders import Change, Folder, scratch_folder, stored_checksums
from fdgen.support.processes import progress_bar
from fdgen.support.reading import as_path
from fdgen.support.text import file_name, valid_text

# ==== was bench/running/contest.py ====
# All finders on one instance: each is checked, then they take turns at the clock.

# A call this long needs no second warm-up, and gets fewer rounds.
_LONG_CALL_SECONDS = 1.0
_ROUNDS_OF_LONG_CALLS = 3
# Samples are unsteady if half their interquartile range is above this share of their median.
_UNSTEADY_SPREAD = 0.10
# How often unsteady samples may be taken again.
_REPEATS = 3


@dataclass
class Entry:
    """One finder's showing on one instance. It takes one sample in each of its `rounds`, of `loops` calls."""

    process: FinderProcess
    failure: Failure | None = None
    rounds: int = 0
    loops: int = 0
    peak_memory: int | None = None
    first_seconds: float = 0  # Those of its very first call on the graph.
    answer: AnswerKind | None = None
    is_constant: bool | None = None
    samples: list[float] = field(default_factory=list)  # Each is the mean time of a call, in seconds.

    def columns(self) -> ResultRow:
        """The part of a row of results that tells how the finder did."""
        load_in_last_minute, _, _ = psutil.getloadavg()
        common = {"finder": self.process.finder.name, "load": load_in_last_minute}
        if self.failure is not None:
            detail = valid_text(self.failure.detail)  # It may quote the name of a file, which need not be UTF-8.
            return common | {"status": self.failure.status, "cause": self.failure.cause, "detail": detail}
        return common | {
            "status": "ok",
            "seconds": statistics.median(self.samples),
            "samples": self.samples,
            "loops": self.loops,
            "peak_memory": self.peak_memory,
            "answer": self.answer,
            "is_constant": self.is_constant,
        }


def hold_contest(entries: list[Entry], judge: Judge, settings: Benchmark) -> None:
    """Fill in the entries that have not failed yet, each with its samples or with a failure."""
    for entry in entries:
        if entry.failure is None:
            with _recording_failure(entry):
                _qualify(entry, judge, settings)
    _take_turns(entries, judge)
    for _ in range(_REPEATS):
        _repeat_unsteady(entries, judge)
    for entry in entries:
        if entry.failure is None and entry.process.is_users:
            with _recording_failure(entry):
                _run_controls(entry, judge.graph)


def judged(sample: Sample, judge: Judge) -> Sample:
    """The same sample, if all its answers are right. A wrong one raises a Failure."""
    for claim in sample.claims:
        fault = judge.fault(claim)
        if fault:
            raise Failure("wrong", fault)
    return sample


def _qualify(entry: Entry, judge: Judge, settings: Benchmark) -> None:
    """Make the calls that are not kept as samples: they warm up, measure memory, and calibrate the loops."""
    process = entry.process
    process.set_up(judge.graph)
    was_warm = process.is_warm
    probe = judged(process.probe(), judge)
    entry.first_seconds = probe.seconds
    entry.answer = _answer_kind(probe.claims)
    if not was_warm or probe.wall_seconds < _LONG_CALL_SECONDS:
        probe = judged(process.probe(), judge)
    entry.peak_memory = probe.peak_memory
    entry.rounds = settings.rounds
    if probe.wall_seconds >= _LONG_CALL_SECONDS:
        entry.rounds = min(settings.rounds, _ROUNDS_OF_LONG_CALLS)
    entry.loops = loops_for(probe.wall_seconds, settings.min_time)
    if entry.loops > 1:
        # A lone call runs on cold caches, and would give too few loops.
        trial = judged(process.sample(entry.loops), judge)
        entry.loops = loops_for(trial.wall_seconds, settings.min_time)


def _take_turns(entries: list[Entry], judge: Judge) -> None:
    """Take one sample of each entry in each round. The order rotates, so that drift favours nobody."""
    most_rounds = max((entry.rounds for entry in entries), default=0)
    for round_number in range(most_rounds):
        first = round_number % len(entries)
        for entry in entries[first:] + entries[:first]:
            if entry.failure is None and round_number < entry.rounds:
                with _recording_failure(entry):
                    sample = judged(entry.process.sample(entry.loops), judge)
                    entry.samples.append(sample.seconds)


def _repeat_unsteady(entries: list[Entry], judge: Judge) -> None:
    """Take unsteady samples again, and keep the steadier set, be it faster or slower."""
    unsteady = [entry for entry in entries if entry.failure is None and spread(entry.samples) > _UNSTEADY_SPREAD]
    earlier_sets = [entry.samples for entry in unsteady]
    for entry in unsteady:
        entry.samples = []
    _take_turns(unsteady, judge)
    for entry, earlier_samples in zip(unsteady, earlier_sets, strict=True):
        if entry.failure is None and spread(earlier_samples) < spread(entry.samples):
            entry.samples = earlier_samples


def spread(samples: list[float]) -> float:
    """Half the interquartile range, as a share of the median."""
    lower_quartile, median, upper_quartile = np.percentile(samples, [25, 50, 75])
    if median == 0:
        return 0.0
    return float((upper_quartile - lower_quartile) / 2 / median)


def _run_controls(entry: Entry, graph: Graph) -> None:
    """They come after the samples, which they must not disturb."""
    process = entry.process
    seconds = statistics.median(entry.samples)
    became_faster = entry.first_seconds > _SUSPECT_SPEED_UP * seconds
    # A cache on disk may have known the graph even at the first call, so each size gets a check where that is cheap.
    is_due = graph.n not in process.checked_sizes and seconds < _LONG_CALL_SECONDS
    if became_faster or is_due:
        process.checked_sizes.add(graph.n)
        check_does_not_remember(process, graph)
    if entry.answer is None:  # The graph has no flow.
        entry.answer = process.usual_answer or _answer_kind_on_a_wire(process, like=graph)
    process.usual_answer = entry.answer
    if entry.answer == "verdict" and process.is_constant is None:
        process.is_constant = _gives_one_verdict_for_all(process, like=graph)
    entry.is_constant = process.is_constant


@contextmanager
def _recording_failure(entry: Entry) -> Iterator[None]:
    """A Failure within ends this entry's part, and the contest goes on."""
    try:
        yield
    except Failure as failure:
        entry.failure = failure


# ==== was bench/running/rounds.py ====

# Saving rewrites the file, so in a very long run it waits until this many times its own cost has passed.
_SAVE_EVERY = 20
# On a graph of up to this many vertices, a call of any built-in finder takes far less than compiling it.
_LARGEST_WARM_UP = 128
_MEASUREMENTS = ("seconds", "samples", "loops", "peak_memory")


@dataclass(frozen=True, kw_only=True)
class Contestants:
    """The finders of a config, each loaded in its own process."""

    processes: list[FinderProcess]
    versions: dict[str, str]  # By the finder's name.
    settings: Benchmark
    folders: list[Path]  # Where users' modules and programs are looked for.


@contextmanager
def loaded_contestants(config: Config) -> Iterator[Contestants]:
    """Start a process for each finder, and end them all afterwards. A finder that cannot load raises InputError."""
    settings = config.benchmark
    folders = _finders_folders(config)
    with scratch_folder() as scratch, ExitStack() as afterwards:
        processes = []
        # All are started before any is waited for, so that they import fdgen side by side.
        for number, finder in enumerate(settings.finders):
            with _naming_the_finder(finder):
                process = FinderProcess(finder, settings, folders=folders, scratch=scratch / str(number))
            afterwards.callback(process.stop)
            process.start()
            processes.append(process)
        versions = {}
        for process in processes:
            with _naming_the_finder(process.finder):
                versions[process.finder.name] = process.load()
        yield Contestants(processes=processes, versions=versions, settings=settings, folders=folders)


def _finders_folders(config: Config) -> list[Path]:
    """Where users' modules and programs are looked for. The finders run in the first."""
    beside_config = config.path.parent.resolve()
    if config.benchmark.workdir is None:
        return [Path.cwd(), beside_config]
    workdir = beside_config / as_path(config.benchmark.workdir)
    if not workdir.is_dir():
        raise InputError(f"workdir must be a folder, but there is none at {workdir}")
    return [workdir]


@contextmanager
def _naming_the_finder(finder: Finder) -> Iterator[None]:
    try:
        yield
    except (Failure, InputError, OSError) as error:
        cause = error.detail if isinstance(error, Failure) else error
        raise InputError(f"cannot load finder {finder.name!r}: {cause}") from None


def hold_contests(contestants: Contestants, instances: list[Instance], results: Results, folder: Folder) -> None:
    """Add the rows of each instance to the results. They are saved on the way, and at the end however that comes."""
    save_results(folder, results)  # This marks the folder as a report's, before any counterexample is in it.
    next_save = 0.0
    try:
        _warm_up(contestants, instances)
        with progress_bar(len(instances), "graphs") as progress:
            for instance in instances:
                rows = _rows_on(instance, contestants, results.rows, folder)
                _note_late_imports(contestants, results)
                results.rows += rows
                for row in rows:
                    if row.get("cause") == "cached":
                        _take_back_times(results.rows, caught=row)
                now = time.monotonic()
                if now >= next_save:
                    save_results(folder, results)
                    seconds_of_saving = time.monotonic() - now
                    next_save = now + _SAVE_EVERY * seconds_of_saving
                progress.update()
        results.run["complete"] = True
    finally:
        save_results(folder, results)


def _note_late_imports(contestants: Contestants, results: Results) -> None:
    """A finder may import a module as late as in a call. The rows depend on that too."""
    for process in contestants.processes:
        with suppress(Failure):
            process.note_modules()
    if "unfinished" in results.run:
        unfinished = results.run["unfinished"]
        for process in contestants.processes:
            unfinished["modules"][process.finder.name] = process.sources.modules
            for file in process.sources.modules.values():
                if file not in unfinished["stamps"]:
                    unfinished["stamps"][file] = stamp_of(file)


def _take_back_times(rows: list[ResultRow], *, caught: ResultRow) -> None:
    """A finder that remembers answers loses its earlier times too. Its cache may not have shown there."""
    failure = {key: caught[key] for key in ("status", "cause", "detail")} | dict.fromkeys(_MEASUREMENTS)
    for row in rows:
        if row["finder"] == caught["finder"] and row["status"] == "ok":
            row.update(failure)


def _warm_up(contestants: Contestants, instances: list[Instance]) -> None:
    """Let fdgen's own finders compile side by side. In a contest they would do so one after another."""
    own = [process for process in contestants.processes if calls_one_of(process.finder, BUILT_IN)]
    if len(own) < 2:
        return
    first_by_d: dict[int, Instance] = {}
    for instance in instances:
        if instance.cell["n"] <= _LARGEST_WARM_UP:
            first_by_d.setdefault(instance.cell["d"], instance)
    graphs = [instance.load() for instance in first_by_d.values()]
    for process in own:
        process.begin_warming(graphs)
    for process in own:
        process.end_warming()


def _rows_on(instance: Instance, contestants: Contestants, earlier: list[ResultRow], folder: Folder) -> list[ResultRow]:
    """Hold one contest, and return a row for each finder. Counterexamples go into the folder."""
    entries = [
        Entry(process, failure=_reason_to_skip(process.finder, instance, earlier)) for process in contestants.processes
    ]
    if all(entry.failure is not None for entry in entries):
        # Every finder skips the graph, so it is not even loaded.
        return [_row(instance, entry, contestants) for entry in entries]
    judge = Judge(instance.load())
    hold_contest(entries, judge, contestants.settings)
    # A row notes the machine's load, so all are made before the slow work below.
    rows = [_row(instance, entry, contestants) | _truth_columns(judge) for entry in entries]
    for entry, row in zip(entries, rows, strict=True):
        finder = entry.process.finder
        if row["status"] == "ok" and contestants.settings.operations and calls_one_of(finder, COUNTED):
            row["operations"] = count_operations(judge.graph, target_of(finder))
        if row["status"] == "wrong":
            row["counterexample"] = _save_counterexample(folder, entry.process, judge.graph, row)
    return rows


def _row(instance: Instance, entry: Entry, contestants: Contestants) -> ResultRow:
    version = contestants.versions[entry.process.finder.name]
    return {**instance.cell, **entry.columns(), "instance": instance.id, "finder_version": version}


def _truth_columns(judge: Judge) -> ResultRow:
    """What is proved of the graph. Only a maximally delayed flow tells its least depth."""
    depth = None
    if judge.flow is not None and judge.flow.maximally_delayed:
        depth = judge.flow.depth
    return {
        "has_flow": judge.has_flow,
        "has_causal_flow": judge.has_causal_flow,
        "depth": depth,
        "graph_digest": digest_of(judge.graph),
    }


def calls_one_of(finder: Finder, names: Container[str]) -> bool:
    return not finder.command and target_of(finder) in names


def _reason_to_skip(finder: Finder, instance: Instance, earlier: list[ResultRow]) -> Failure | None:
    """A finder skips an instance if it remembers answers, or has timed out at a smaller n of the same series."""
    failures = [row for row in earlier if row["status"] != "ok" and row["finder"] == finder.name]
    for row in failures:
        if row["cause"] == "cached":
            return Failure("cached", row["detail"])
    timeouts = [row for row in failures if row["status"] == "timeout"]
    sizes = [row["n"] for row in timeouts if _is_of_same_series(row, instance)]
    if sizes and min(sizes) < instance.cell["n"]:
        return Failure("skipped", f"it timed out at n = {min(sizes)}")
    return None


def _is_of_same_series(row: ResultRow, instance: Instance) -> bool:
    """Whether their cells differ in nothing but n."""
    return all(row[key] == value for key, value in instance.cell.items() if key != "n")


# ==== was bench/running/controls.py ====
# Questions about a finder of the user's that its samples cannot answer. Each takes calls on other graphs.
#
# Does it remember answers? Each call gets a new copy of the graph, but a cache can know a copy by its content. Does it
# build flows at all? On a graph without flow, that looks the same as giving bare verdicts. And does it look at the
# graph?
# Where all graphs have the same verdict, a constant is right every time.

# A second call that is this many times as fast as the first has been helped by more than the processor's caches.
# Those alone often give a factor of 2 on a call of some microseconds.
_SUSPECT_SPEED_UP = 3.0
# A finder remembers if that happens on this many new graphs, and fails to happen on no more than the other number.
_SIGNS_NEEDED = 6
_MISSES_ALLOWED = 1
# A tiny graph has fewer variants than that. Two of them are enough if each shows this much.
_PLAIN_SPEED_UP = 20.0
_TRIES_FOR_A_NEW_GRAPH = 40


def check_does_not_remember(process: FinderProcess, graph: Graph) -> None:
    """Raise a Failure if the finder is far faster on a graph that it has seen.

    Renumbering keeps the work the same, but a cache may see through it. It cannot see through a changed weight.
    """
    for changes_a_weight in (False, True):
        try:
            process.set_up(graph)
            speed_up = _speed_up_by_memory(process, _variants_of(graph, changes_a_weight=changes_a_weight))
        except Failure:
            continue  # It was never asked to cope with these graphs.
        if speed_up is not None:
            raise Failure(
                "cached", f"it is {speed_up:,.0f} times as fast on a graph that it has seen; turn its cache off"
            )


def _speed_up_by_memory(process: FinderProcess, variants: Iterator[Graph]) -> float | None:
    """None unless the second call is steadily far faster than the first."""
    signs = []
    misses = 0
    for variant in variants:
        first, second = process.call_twice(variant)
        if first > _SUSPECT_SPEED_UP * second:
            signs.append(first / max(second, SHORTEST_CALL_SECONDS))
        else:
            misses += 1
        if misses > _MISSES_ALLOWED:
            return None
        if len(signs) == _SIGNS_NEEDED:
            return statistics.median(signs)
    is_plain = len(signs) >= 2 and min(signs) > _PLAIN_SPEED_UP
    return statistics.median(signs) if is_plain else None


def _variants_of(graph: Graph, *, changes_a_weight: bool) -> Iterator[Graph]:
    """Renumbered graphs that differ from it, and from each other."""
    if graph.n < 2:
        return
    # They have no seed, since a cache on disk would know those of the last run.
    generator = np.random.default_rng()
    seen = {hash(graph)}
    for _ in range(_TRIES_FOR_A_NEW_GRAPH):
        variant = induced(graph, kept=generator.permutation(graph.n))
        if changes_a_weight:
            weight = (int(variant.weights_at(0)[1]) + int(generator.integers(1, graph.d))) % graph.d
            variant = with_weights(variant, [(0, 1, weight)])
        if hash(variant) not in seen:
            seen.add(hash(variant))
            yield variant


def _answer_kind(claims: list[Claim]) -> AnswerKind | None:
    """None if no claim says that there is a flow."""
    with_flow = [claim for claim in claims if claim.has_flow]
    if not with_flow:
        return None
    return "verdict" if any(claim.correction is None for claim in with_flow) else "flow"


def _answer_kind_on_a_wire(process: FinderProcess, like: Graph) -> AnswerKind:
    """Whether the finder builds the flow of the simplest graph that has one."""
    try:
        return _answer_kind(_claims_on_two_vertices(process, weight=1, like=like)) or "verdict"
    except Failure:
        return "verdict"


def _gives_one_verdict_for_all(process: FinderProcess, like: Graph) -> bool:
    """Whether it says the same of a single edge, which has flow, and of its two ends alone, which have none."""
    try:
        on_edge, on_ends = (_claims_on_two_vertices(process, weight, like=like) for weight in (1, 0))
    except Failure:
        return False
    return on_edge[0].has_flow == on_ends[0].has_flow


def _claims_on_two_vertices(process: FinderProcess, weight: int, *, like: Graph) -> list[Claim]:
    graph = OpenGraph([[0, weight], [weight, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=like.d)
    process.set_up(stored_like(like, graph))
    return process.sample(loops=1).claims


# ==== was bench/running/counterexamples.py ====
# The files under wrong/ in a report. Each holds a small graph on which a finder is wrong.

_SHRINK_SECONDS = 5
_PATH_OF_A_COUNTEREXAMPLE = re.compile(r"wrong/[^/\\]+\.json")


class _Counterexample(NamedTuple):
    """A graph, and what is wrong with the finder's answer on it."""

    graph: Graph
    fault: str


def _save_counterexample(folder: Folder, process: FinderProcess, graph: Graph, row: ResultRow) -> str:
    """Shrink and save the graph of a row whose status is "wrong". Return the file's path within the folder."""
    finder = row["finder"]
    instance = row["instance"]
    smallest = _shrunk(_Counterexample(graph, fault=row["detail"]), process)
    tag = hashlib.sha256(f"{finder}/{instance}".encode()).hexdigest()[:8]
    path = f"wrong/{file_name(finder)}-{tag}.json"
    notes = {"finder": finder, "fault": smallest.fault, "shrunk_from": instance}
    with Change(folder, stored_checksums(folder, is_fdgens=False)) as change:
        change.put_own_files({path: graph_json(smallest.graph, notes).encode()})
    return path


def counterexamples_among(paths: Iterable[str | None]) -> set[str]:
    """The paths may have been read from a file, so one that leads anywhere else is ignored."""
    return {path for path in paths if path and _PATH_OF_A_COUNTEREXAMPLE.fullmatch(path)}


def _shrunk(original: _Counterexample, process: FinderProcess) -> _Counterexample:
    """Shrinking works on a matrix, so a graph that is too large for one stays as it is."""
    if not fits_densely(original.graph):
        return original
    latest_fault = original.fault

    def still_fails(smaller: Graph) -> bool:
        nonlocal latest_fault
        try:
            process.set_up(stored_like(original.graph, smaller))
            judged(process.probe(), Judge(smaller))
        except Failure as failure:
            if failure.cause == "wrong":
                latest_fault = failure.detail
                return True
        return False

    smallest = shrink(original.graph.to_dense(), still_fails, seconds=_SHRINK_SECONDS)
    return _Counterexample(smallest, latest_fault)
