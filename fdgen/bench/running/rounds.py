"""Every instance in turn, with the results saved as they come."""

import time
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from fdgen.bench.contestants.answers import Judge
from fdgen.bench.contestants.functions import target_of
from fdgen.bench.results import ResultRow, Results, save_results
from fdgen.bench.running.contest import Entry, hold_contest
from fdgen.bench.running.counterexamples import save_counterexample
from fdgen.bench.running.failures import Failure
from fdgen.bench.running.instances import Instance
from fdgen.bench.running.isolation import FinderProcess
from fdgen.config.loading import Config
from fdgen.config.schema import Benchmark, Finder
from fdgen.errors import InputError
from fdgen.finders.counting import COUNTED, count_operations
from fdgen.finders.methods import BUILT_IN
from fdgen.support.folders import Folder
from fdgen.support.processes import progress_bar
from fdgen.support.scratch import scratch_folder

# Saving rewrites the file, so in a very long run it waits until this many times its own cost has passed.
_SAVE_EVERY = 20
# On a graph of up to this many vertices, a call of any built-in finder takes far less than compiling it.
_LARGEST_WARM_UP = 128


@dataclass(frozen=True, kw_only=True)
class Contestants:
    """The finders of a config, each loaded in its own process."""

    processes: list[FinderProcess]
    versions: dict[str, str]  # By the finder's name.
    settings: Benchmark


@contextmanager
def loaded_contestants(config: Config) -> Iterator[Contestants]:
    """Start a process for each finder, and end them all afterwards. A finder that cannot load raises InputError."""
    settings = config.benchmark
    folders = [Path.cwd(), config.path.parent.resolve()]
    with scratch_folder() as scratch, ExitStack() as afterwards:
        processes = [
            FinderProcess(finder, settings, folders=folders, scratch=scratch / str(number))
            for number, finder in enumerate(settings.finders)
        ]
        # All are started before any is waited for, so that they import fdgen side by side.
        for process in processes:
            afterwards.callback(process.stop)
            process.start()
        versions = {process.finder.name: _load(process) for process in processes}
        yield Contestants(processes=processes, versions=versions, settings=settings)


def _load(process: FinderProcess) -> str:
    try:
        return process.load()
    except Failure as failure:
        raise InputError(f"cannot load finder {process.finder.name!r}: {failure.detail}") from None


def hold_contests(contestants: Contestants, instances: list[Instance], results: Results, folder: Folder) -> None:
    """Add the rows of each instance to the results. They are saved on the way, and at the end however that comes."""
    save_results(folder, results)  # This marks the folder as a report's, before any counterexample is in it.
    next_save = 0.0
    try:
        _warm_up(contestants, instances)
        with progress_bar(len(instances), "graphs") as progress:
            for instance in instances:
                results.rows += _rows_on(instance, contestants, results.rows, folder)
                now = time.monotonic()
                if now >= next_save:
                    save_results(folder, results)
                    seconds_of_saving = time.monotonic() - now
                    next_save = now + _SAVE_EVERY * seconds_of_saving
                progress.update()
        results.run["complete"] = True
    finally:
        save_results(folder, results)


def _warm_up(contestants: Contestants, instances: list[Instance]) -> None:
    """Let fdgen's own finders compile side by side. In a contest they would do so one after another."""
    own = [process for process in contestants.processes if _calls_one_of(process.finder, BUILT_IN)]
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
        if row["status"] == "ok" and contestants.settings.operations and _calls_one_of(finder, COUNTED):
            row["operations"] = count_operations(judge.graph, target_of(finder))
        if row["status"] == "wrong":
            row["counterexample"] = save_counterexample(folder, entry.process, judge.graph, row)
    return rows


def _row(instance: Instance, entry: Entry, contestants: Contestants) -> ResultRow:
    version = contestants.versions[entry.process.finder.name]
    return {**instance.cell, **entry.columns(), "instance": instance.id, "finder_version": version}


def _truth_columns(judge: Judge) -> ResultRow:
    """What is proved of the graph. Only a maximally delayed flow tells its least depth."""
    depth = None
    if judge.flow is not None and judge.flow.maximally_delayed:
        depth = judge.flow.depth
    return {"has_flow": judge.has_flow, "has_causal_flow": judge.has_causal_flow, "depth": depth}


def _calls_one_of(finder: Finder, names: Container[str]) -> bool:
    return not finder.command and target_of(finder) in names


def _reason_to_skip(finder: Finder, instance: Instance, earlier: list[ResultRow]) -> Failure | None:
    """A finder skips an instance if it has timed out at a smaller n of the same series."""
    timeouts = [row for row in earlier if row["status"] == "timeout" and row["finder"] == finder.name]
    sizes = [row["n"] for row in timeouts if _is_of_same_series(row, instance)]
    if sizes and min(sizes) < instance.cell["n"]:
        return Failure("skipped", f"it timed out at n = {min(sizes)}")
    return None


def _is_of_same_series(row: ResultRow, instance: Instance) -> bool:
    """Whether their cells differ in nothing but n."""
    return all(row[key] == value for key, value in instance.cell.items() if key != "n")
