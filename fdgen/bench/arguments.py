"""From the arguments of `run_benchmark` to a config and its instances."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import TypeAlias, TypedDict

from fdgen.bench.adapters_contestants_functions import finder_entries
from fdgen.bench.instances import Gathered, config_instances, given_instances, stored_instances
from fdgen.config import Config, ConfigSource, as_config, check_no_encoding
from fdgen.config_config_schema import LONGEST_NAME
from fdgen.corpus.row import Row
from fdgen.errors import InputError
from fdgen.interop.files_files_kinds import is_folder, is_graph_file
from fdgen.model.graph import Graph
from fdgen.support.folders import Folder
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import valid_text

# A path may lead to a config, a dataset, a graph file or a folder of those.
Source: TypeAlias = ConfigSource | Graph | Row | Iterable[Graph | Row]


class BenchmarkSettings(TypedDict, total=False):
    """The keys of a config's `[benchmark]` table other than `finders`, as keywords of `run_benchmark`."""

    baseline: str | None
    graphs: FilePath | None
    workdir: FilePath | None
    instances: int
    timeout: float
    rounds: int
    min_time: float
    threads: int
    operations: bool
    memory_mb: int | None


def config_and_instances(
    source: Source, *, dataset: FilePath | None, overrides: Mapping[str, object], encoding: str | None
) -> tuple[Config, Gathered]:
    """`overrides` replace keys of the `[benchmark]` table. A source that is no config gets one that only names it."""
    if isinstance(source, str | os.PathLike) and _holds_graphs(source):
        if dataset is not None:
            raise InputError("dataset cannot go with a source that holds graphs itself; give one of the two")
        name = valid_text(Folder(source).name)[:LONGEST_NAME]
        return _on_stored_graphs(benchmark_config({"name": name}, overrides), source, encoding)
    if isinstance(source, str | os.PathLike | Mapping | Config):
        config = benchmark_config(source, overrides, None if isinstance(source, Mapping) else encoding)
        if dataset is not None:
            return _on_stored_graphs(config, dataset, encoding)
        if isinstance(source, Mapping) and not config.benchmark.graphs:
            check_no_encoding(encoding)
        return config, config_instances(config, encoding)
    config = benchmark_config({"name": "graphs"}, overrides)
    if dataset is not None:
        return _on_stored_graphs(config, dataset, encoding)
    check_no_encoding(encoding)
    graphs = source if isinstance(source, Iterable) else [source]
    return config, given_instances(graphs)


def _holds_graphs(location: FilePath) -> bool:
    """Whether it leads to a dataset or to graph files, and not to a config."""
    is_url = "://" in str(location)
    return is_url or is_folder(location) or is_graph_file(as_path(location))


def _on_stored_graphs(config: Config, location: FilePath, encoding: str | None) -> tuple[Config, Gathered]:
    """The stored graphs replace the config's cells. If a config makes the very same graphs, its cells are recorded."""
    gathered = stored_instances(location, per_cell=config.benchmark.instances, encoding=encoding)
    source = gathered.made_by
    if source is None:
        return replace(config, blocks=[], portions=[]), gathered
    return replace(config, seed=source.seed, blocks=source.blocks, portions=source.portions), gathered


def benchmark_config(source: ConfigSource, overrides: Mapping[str, object], encoding: str | None = None) -> Config:
    """Like `as_config`, but `overrides` replace keys of the `[benchmark]` table, and finders may be functions."""
    if isinstance(source, Mapping):
        own_table = source.get("benchmark")
        if isinstance(own_table, Mapping):
            # A dict may list functions as finders, which the schema refuses. Among the overrides they become entries.
            overrides = {**own_table, **overrides}
            source = {**source, "benchmark": {}}
    config = as_config(source, encoding)
    table = {key: getattr(config.benchmark, key) for key in config.benchmark.model_fields_set}
    table.update(overrides)
    if "finders" in overrides:
        table["finders"] = finder_entries(overrides["finders"])
        table["baseline"] = overrides.get("baseline")  # The config's own need not be among these finders.
    # Reading the table as a config checks it, with the messages that a file would get.
    checked_table = as_config({"benchmark": table}).benchmark
    return replace(config, benchmark=checked_table)
