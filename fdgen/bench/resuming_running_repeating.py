"""The kit that repeats a run from its folder: a short config, the user's finders, and graphs that were given."""

import json
import os
from importlib.metadata import packages_distributions, version
from pathlib import PurePath
from typing import NamedTuple

import tomli_w

from fdgen.bench.instances import Instance
from fdgen.bench.measuring import Contestants, calls_one_of
from fdgen.bench.results import FINDERS_FOLDER, GRAPHS_FILE, Experiment, NamedFile, Results
from fdgen.config import Config
from fdgen.config_config_schema import LONGEST_NAME
from fdgen.errors import InputError
from fdgen.finders.find import BUILT_IN
from fdgen.interop.graph_file import graph_json
from fdgen.model.graph import altered

_MOST_BYTES_OF_GRAPHS = 100_000_000
_LEAST_BYTES_OF_AN_EDGE = 8
# The repeat has a name of its own, so that its report never takes the place of the first.
_ENDING_OF_THE_NAME = "-again"


class Kit(NamedTuple):
    """The description that goes into the results, and the files that lie beside them."""

    experiment: Experiment
    files: dict[str, bytes]
    programs: list[str]  # Those of the files that must be allowed to run.


def kit_of(config: Config, instances: list[Instance], contestants: Contestants, results: Results) -> Kit:
    files = {}
    named = []
    programs = []
    for process in contestants.processes:
        if not process.is_users:
            continue
        for name, file in process.sources.files.items():
            is_copied = file.content is not None
            named.append(NamedFile(finder=process.finder.name, path=name, sha256=file.sha256, is_copied=is_copied))
            if file.content is not None:
                files[f"{FINDERS_FOLDER}/{name}"] = file.content
                if file.path is not None and os.access(file.path, os.X_OK):
                    programs.append(f"{FINDERS_FOLDER}/{name}")

    settings = config.benchmark.model_dump(exclude_defaults=True, exclude={"finders", "graphs", "workdir"})
    settings["finders"] = [_short_entry(process.sources.entry) for process in contestants.processes]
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
        libraries=_libraries(contestants, results),
    )
    return Kit(experiment, files, programs)


def is_of_a_kit(path: str) -> bool:
    """The path may have been read from a file, so one that leads anywhere else does not count."""
    parts = PurePath(path).parts
    return path == GRAPHS_FILE or (parts[:1] == (FINDERS_FOLDER,) and ".." not in parts)


def _short_entry(entry: dict[str, object]) -> object:
    return entry["name"] if len(entry) == 1 else entry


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
        graph = instance.load()
        if len(content) + _LEAST_BYTES_OF_AN_EDGE * graph.n_edges > _MOST_BYTES_OF_GRAPHS:
            return None
        try:
            line = graph_json(graph, {"storage": graph.storage}, one_line=True)
        except InputError:  # Its names cannot be stored.
            line = graph_json(altered(graph, names=range(graph.n)), {"storage": graph.storage}, one_line=True)
        content += line.encode()
    return bytes(content) if len(content) <= _MOST_BYTES_OF_GRAPHS else None


def _libraries(contestants: Contestants, results: Results) -> dict[str, str]:
    """The versions of the libraries that the finders imported, in this run or in the one that it goes on from."""
    versions = dict(results.run["experiment"]["libraries"]) if "experiment" in results.run else {}
    others = [process for process in contestants.processes if not calls_one_of(process.finder, BUILT_IN)]
    packages = set().union(*(process.sources.library_packages() for process in others))
    if packages:
        providers = packages_distributions()
        versions |= {library: version(library) for package in packages for library in providers.get(package, [])}
    versions.pop("fdgen", None)
    return dict(sorted(versions.items()))
