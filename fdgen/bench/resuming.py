"""What one run leaves to a later one: results to resume from, and the files that repeat it.

A result is kept only if all that it depends on is known to be unchanged: the machine, the settings, the graph, fdgen,
the libraries and every finder. What a finder of the user's reads cannot be known, so those are timed anew on every run.
The exception is a run that was cut short, which goes on as long as no file near the finder has changed.

The *kit* repeats a run from its report's folder. It has a short config, the user's finders, and any graphs that no
config and seed make.
"""

import contextlib
import itertools
import json
import logging
import os
from collections import Counter
from datetime import UTC, datetime
from importlib.metadata import packages_distributions, version
from pathlib import Path, PurePath
from typing import NamedTuple

import tomli_w

from fdgen.bench.adapters import calls_one_of
from fdgen.bench.instances import Instance
from fdgen.bench.isolation import FinderProcess
from fdgen.bench.results import (
    FDGENS_SOURCE,
    FINDERS_FOLDER,
    FORMAT,
    FORMAT_OF_EXTRACTORS,
    GRAPHS_FILE,
    RESULTS,
    Experiment,
    NamedFile,
    Results,
    Trial,
    load_results,
)
from fdgen.bench.sources import files_under, stamp_of
from fdgen.bench.worker import Failure
from fdgen.computations.pattern import graph_under, moved_to
from fdgen.config import LONGEST_NAME, Config
from fdgen.corpus.manifest import MANIFEST
from fdgen.errors import InputError
from fdgen.finders.find import BUILT_IN
from fdgen.interop.graph_file import graph_json
from fdgen.model.graph import altered
from fdgen.support import text
from fdgen.support.folders import CHECKSUMS, Folder, finish_change
from fdgen.support.locations import WORK
from fdgen.support.machine import libraries_digest, package_digest, this_machine

# The settings that shape a measurement, beside `operations`.
_TIMING_KEYS = ("timeout", "rounds", "min_time", "threads", "memory_mb")
# A run is not resumed with finders of the user's if more files than this lie near them.
_MOST_WATCHED_FILES = 20_000
_SUFFIXES_OF_LOGS = (".log", ".out", ".err")

_MOST_BYTES_OF_GRAPHS = 100_000_000
_LEAST_BYTES_OF_AN_EDGE = 8
# The repeat has a name of its own, so that its report never takes the place of the first.
_ENDING_OF_THE_NAME = "-again"


# What a run records for a later one


def new_results(config: Config) -> Results:
    """The results of a run that starts at this moment, with no trials yet."""
    has_extractors = config.benchmark.extractors is not None
    settings = config.benchmark.model_dump(exclude_none=True, exclude={"finders"} if has_extractors else None)
    return Results(
        run={
            "format_version": FORMAT_OF_EXTRACTORS if has_extractors else FORMAT,
            "name": config.title,
            "started": datetime.now(UTC).isoformat(timespec="seconds"),
            "complete": False,
            "machine": this_machine(),
            "config": config.resolved_data() | {"benchmark": settings},
        },
        trials=[],
    )


def note_dependencies(results: Results, processes: list[FinderProcess], config: Config) -> None:
    """Record in the results what a later run needs in order to tell whether they still hold."""
    code = {FDGENS_SOURCE: package_digest(), "the installed libraries": libraries_digest()}
    for process in processes:
        code[f"finder {process.finder.name!r} or its environment"] = process.sources.state()
    results.run["code"] = code

    if not _has_users_code(processes):
        return
    folders: set[Path] = set()
    for process in processes:
        folders.update(process.folders)
        folders.update(path.parent for path in process.sources.own_paths())
    near = (file for folder in folders for file in files_under(folder, unless_holding=(RESULTS, MANIFEST, WORK)))
    files = list(itertools.islice(near, _MOST_WATCHED_FILES + 1))
    if len(files) <= _MOST_WATCHED_FILES:
        watched = [file for file in files if file.suffix not in _SUFFIXES_OF_LOGS and file != config.path.resolve()]
        results.run["unfinished"] = {"stamps": {str(file): stamp_of(file) for file in watched}, "modules": {}}


def note_late_imports(results: Results, processes: list[FinderProcess]) -> None:
    """A finder may import a module as late as in a call. The results depend on that too."""
    for process in processes:
        with contextlib.suppress(Failure):
            process.note_modules()
    if "unfinished" in results.run:
        unfinished = results.run["unfinished"]
        for process in processes:
            unfinished["modules"][process.finder.name] = process.sources.modules
            for file in process.sources.modules.values():
                if file not in unfinished["stamps"]:
                    unfinished["stamps"][file] = stamp_of(file)


def _has_users_code(processes: list[FinderProcess]) -> bool:
    """A peer counts too, if it is imported from a checkout."""
    return any(process.is_users or process.sources.files for process in processes)


# Whether a run may go into a folder


def earlier_results(folder: Folder, new: Results, instances: list[Instance], *, overwrite: bool) -> Results | None:
    """The results that the folder holds, if any can be read. It raises InputError unless the new run may go there."""
    assert folder.local is not None
    if not folder.has(RESULTS):
        if folder.holds_other_files():
            raise InputError(f"{folder} holds files that are not an fdgen report; choose an empty or new folder")
        return None
    try:
        earlier = load_results(folder.local)
    except InputError:
        if overwrite and folder.has(CHECKSUMS):
            return None
        raise
    if not overwrite:
        obstacle = _obstacle_to_resuming(earlier=earlier, new=new, instances=instances)
        if obstacle is not None:
            raise InputError(f"{folder} holds {obstacle}. Choose another folder, or pass --overwrite")
    return earlier


def _obstacle_to_resuming(*, earlier: Results, new: Results, instances: list[Instance]) -> str | None:
    """Instances and finders may be added. Nothing that was measured may be dropped, or mixed with unlike results."""
    changes = text.changes(earlier.run["machine"], new.run["machine"])
    if changes:
        return f"results from another machine or software: {'; '.join(changes)}"
    changes = text.changes(_timing_settings(earlier), _timing_settings(new))
    if changes:
        return f"results with other settings: {'; '.join(changes)}"
    for finder in earlier.entries:
        if finder not in new.entries or earlier.noun != new.noun:
            return f"results of {earlier.noun} {finder['name']!r}, which this config changes or lacks"
    by_id = {instance.id: instance for instance in instances}
    if not all(trial.instance in by_id and _is_on(trial, by_id[trial.instance]) for trial in earlier.trials):
        return "results on graphs that this run lacks (another seed, cell or storage)"
    return None


def _is_on(trial: Trial, instance: Instance) -> bool:
    """A trial has no digest if every finder skipped its graph."""
    if trial.cell.storage != instance.cell.storage:
        return False
    return trial.graph_digest is None or trial.graph_digest == instance.digest


def _timing_settings(results: Results) -> dict[str, object]:
    settings: dict[str, object] = {key: results.settings.get(key) for key in _TIMING_KEYS}
    # A file of results need not have this key, and then its run counted no operations.
    settings["operations"] = bool(results.settings.get("operations"))
    return settings


# Which trials it keeps


def take_over(
    folder: Folder,
    results: Results,
    instances: list[Instance],
    *,
    earlier: Results | None,
    processes: list[FinderProcess],
    overwrite: bool,
) -> tuple[Folder, list[Instance]]:
    """Put the trials that still hold into `results`. Return where to save as it goes, and what is left to time."""
    work_folder = folder
    candidates = [] if overwrite or earlier is None else [earlier]
    if folder.has(RESULTS):
        # They stay as they are until the new ones are complete, so the run goes on in a draft.
        work_folder = folder.draft(overwrite, earlier and earlier.run["started"])
        finish_change(work_folder)
        assert work_folder.local is not None
        drafted = load_results(work_folder.local) if work_folder.has(RESULTS) else None
        if drafted is not None and _obstacle_to_resuming(earlier=drafted, new=results, instances=instances) is None:
            candidates.append(drafted)

    kept = _furthest_sound(candidates, results, processes)
    settled = set() if kept is None else _settled_ids(kept, n_finders=len(results.finders))
    if kept is not None and settled:
        _keep(kept, settled, results, processes)
        graphs = text.counted(len(settled), "graph")
        if overwrite:
            logging.getLogger("fdgen").warning("going on with the %s that an interrupted run had timed", graphs)
        else:
            note = "keeping the results on %s in %s; --overwrite times them again"
            logging.getLogger("fdgen").warning(note, graphs, folder)
    waiting = [instance for instance in instances if instance.id not in settled]
    return work_folder, sorted(waiting, key=lambda instance: instance.cell.n)


def _furthest_sound(candidates: list[Results], new: Results, processes: list[FinderProcess]) -> Results | None:
    """Of those that still hold, the results with the most trials. If none holds, the user is told why."""
    sound = []
    doubt = None
    for candidate in candidates:
        doubt = _doubt_about(candidate, new, processes)
        if doubt is None:
            sound.append(candidate)
    if candidates and not sound:
        logging.getLogger("fdgen").warning("timing everything again, since %s", text.printable(doubt))
    return max(sound, key=lambda candidate: len(candidate.trials), default=None)


def _doubt_about(earlier: Results, new: Results, processes: list[FinderProcess]) -> str | None:
    """Why the earlier trials may no longer hold. Rivals are only timed together, so one doubt rules out them all."""
    can_be_watched = "unfinished" in earlier.run and "unfinished" in new.run
    if _has_users_code(processes) and not can_be_watched:
        return "fdgen cannot know all that a finder of yours depends on"
    earlier_code = earlier.run.get("code", {})
    for thing, digest in new.run["code"].items():
        if thing not in earlier_code:
            return f"the earlier results have no record of {thing}"
        if earlier_code[thing] != digest:
            return f"{thing} changed"
    stamps = earlier.run["unfinished"]["stamps"] if can_be_watched else {}
    for path, stamp in stamps.items():
        if stamp_of(path) != stamp:
            return f"{path} changed, which a finder may read"
    return None


def _settled_ids(earlier: Results, *, n_finders: int) -> set[str]:
    """The instances that have a trial of every finder."""
    finders_by_instance = Counter(trial.instance for trial in earlier.trials if trial.cause != "changed code")
    return {instance for instance, finders in finders_by_instance.items() if finders == n_finders}


def _keep(earlier: Results, settled: set[str], results: Results, processes: list[FinderProcess]) -> None:
    results.trials += [trial for trial in earlier.trials if trial.instance in settled]
    results.run["started"] = earlier.run["started"]
    if "experiment" in earlier.run:
        results.run["experiment"] = earlier.run["experiment"]
    if "unfinished" in earlier.run:
        results.run["unfinished"]["stamps"] |= earlier.run["unfinished"]["stamps"]
        for process in processes:
            process.sources.add_modules(earlier.run["unfinished"]["modules"].get(process.finder.name, {}))


# The kit that repeats a run


class Kit(NamedTuple):
    """The description that goes into the results, and the files that lie beside them."""

    experiment: Experiment
    files: dict[str, bytes]
    programs: list[str]  # Those of the files that must be allowed to run.


def kit_of(config: Config, instances: list[Instance], processes: list[FinderProcess], results: Results) -> Kit:
    files = {}
    named = []
    programs = []
    for process in processes:
        if not process.is_users:
            continue
        for name, file in process.sources.files.items():
            is_copied = file.content is not None
            named.append(NamedFile(finder=process.finder.name, path=name, sha256=file.sha256, is_copied=is_copied))
            if file.content is not None:
                files[f"{FINDERS_FOLDER}/{name}"] = file.content
                if file.path is not None and os.access(file.path, os.X_OK):
                    programs.append(f"{FINDERS_FOLDER}/{name}")

    settings = config.benchmark.model_dump(
        exclude_defaults=True, exclude={"finders", "extractors", "graphs", "workdir"}
    )
    entries = [process.sources.entry for process in processes]
    settings[config.benchmark.key_of_entries] = [entry["name"] if len(entry) == 1 else entry for entry in entries]
    if files:
        settings["workdir"] = FINDERS_FOLDER
    graphs = _graphs_file([instance for instance in instances if not instance.is_generated])
    if graphs:
        files[GRAPHS_FILE] = graphs
        settings["graphs"] = GRAPHS_FILE

    experiment = Experiment(
        config=_top_level_keys(config) | {"benchmark": settings},
        needs_graphs=graphs is None,
        files=named,
        libraries=_libraries(processes, results),
    )
    return Kit(experiment, files, programs)


def is_of_a_kit(path: str) -> bool:
    """The path may have been read from a file, so one that leads anywhere else does not count."""
    parts = PurePath(path).parts
    return path == GRAPHS_FILE or (parts[:1] == (FINDERS_FOLDER,) and ".." not in parts)


def _top_level_keys(config: Config) -> dict[str, object]:
    stem = config.title[: LONGEST_NAME - len(_ENDING_OF_THE_NAME)]
    keys: dict[str, object] = {"name": stem + _ENDING_OF_THE_NAME}
    if config.portions:
        keys["seed"] = config.seed
        if config.has_edges:
            keys["storage"] = "edges"
        keys["data"] = _blocks_of(config)
    return keys


def _blocks_of(config: Config) -> list[dict[str, object]]:
    """As they were written, unless a config from Python has a value that a file cannot hold, such as None in a list."""
    try:
        json.dumps(config.blocks)  # For the results' metadata.
        tomli_w.dumps({"data": config.blocks})
    except TypeError:
        return [portion.as_block() for portion in config.portions]
    return config.blocks


def _graphs_file(instances: list[Instance]) -> bytes | None:
    """A graph to a line. None if they take too much room."""
    content = bytearray()
    for instance in instances:
        given = instance.load()
        graph = graph_under(given)
        if len(content) + _LEAST_BYTES_OF_AN_EDGE * graph.n_edges > _MOST_BYTES_OF_GRAPHS:
            return None
        try:
            line = graph_json(given, {"storage": graph.storage}, one_line=True)
        except InputError:  # Its names cannot be stored.
            line = graph_json(
                moved_to(altered(graph, names=range(graph.n)), given), {"storage": graph.storage}, one_line=True
            )
        content += line.encode()
    return bytes(content) if len(content) <= _MOST_BYTES_OF_GRAPHS else None


def _libraries(processes: list[FinderProcess], results: Results) -> dict[str, str]:
    """The versions of the libraries that the finders imported, in this run or in the one that it goes on from."""
    versions = dict(results.run["experiment"]["libraries"]) if "experiment" in results.run else {}
    others = [process for process in processes if not calls_one_of(process.finder, BUILT_IN)]
    packages = set().union(*(process.sources.library_packages() for process in others))
    if packages:
        providers = packages_distributions()
        versions |= {library: version(library) for package in packages for library in providers.get(package, [])}
    versions.pop("fdgen", None)
    return dict(sorted(versions.items()))
