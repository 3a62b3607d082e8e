"""Every instance in turn, with the results saved as they come."""

import time
from collections.abc import Container, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from fdgen.bench.adapters_contestants_answers import Judge
from fdgen.bench.adapters_contestants_functions import target_of
from fdgen.bench.instances import Instance, digest_of
from fdgen.bench.isolation import FinderProcess
from fdgen.bench.measuring_running_contest import Entry, hold_contest
from fdgen.bench.measuring_running_counterexamples import save_counterexample
from fdgen.bench.results import ResultRow, Results, save_results
from fdgen.bench.sources import stamp_of
from fdgen.bench.worker_running_failures import Failure
from fdgen.config import Config
from fdgen.config_config_schema import Benchmark, Finder
from fdgen.errors import InputError
from fdgen.finders.counting import COUNTED, count_operations
from fdgen.finders.find import BUILT_IN
from fdgen.support.folders import Folder
from fdgen.support.processes import progress_bar
from fdgen.support.reading import as_path
from fdgen.support.scratch import scratch_folder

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
