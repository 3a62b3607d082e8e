"""From the arguments of `run_benchmark` to a config and its *instances*, which are the graphs to time finders on.

They come from the cells of a config, from a stored dataset, from graph files, or from the caller's memory. A graph is
loaded only when its turn comes, so one graph, or one file of them, is in memory at a time.

Extractors get patterns. A graph without angles gets those of its cell, or else generic ones.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypedDict

from fdgen.bench.adapters import finder_entries
from fdgen.bench.results import CellKeys
from fdgen.computations.pattern import Pattern, graph_under, pattern_of_row
from fdgen.config import LONGEST_NAME, Config, ConfigSource, as_config, check_no_encoding
from fdgen.corpus.columns import angle_bytes, angle_values, size_values
from fdgen.corpus.manifest import find_manifest, stored_config
from fdgen.corpus.reading import ListedRow, first_rows
from fdgen.corpus.row import Row, content_of
from fdgen.errors import InputError, MissingExtraError
from fdgen.generators.cell import GENERATOR_VERSION
from fdgen.generators.matched import matching_of
from fdgen.generators.rows import row_graph, row_id
from fdgen.interop.files import Reading, each_loaded, files_in, is_folder, is_graph_file
from fdgen.model.fingerprint import graph_digest
from fdgen.model.graph import Graph, check_is_graph
from fdgen.support.folders import Folder
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import valid_text

# A path may lead to a config, a dataset, a graph file or a folder of those.
Source: TypeAlias = ConfigSource | Graph | Pattern | Row | Iterable[Graph | Pattern | Row]

_KEYS_OF_ENTRIES = ("finders", "extractors")


class BenchmarkSettings(TypedDict, total=False):
    """The keys of a config's `[benchmark]` table other than its entries, as keywords of `run_benchmark`."""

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


@dataclass(frozen=True, kw_only=True)
class Instance:
    id: str
    cell: CellKeys
    load: Callable[[], Graph | Pattern]
    is_generated: bool = False  # Whether the config's cells and seed make it.

    @cached_property
    def digest(self) -> str:
        """It loads the graph. An id does not tell how a graph is stored, nor which version of a generator made it."""
        return digest_of(self.load())


class Gathered(NamedTuple):
    """The instances from one source."""

    instances: list[Instance]
    left_out: list[str]  # The refusal of each bad file in a folder.


def config_and_instances(
    source: Source, *, dataset: FilePath | None, overrides: Mapping[str, object], encoding: str | None
) -> tuple[Config, Gathered]:
    """`overrides` replace keys of the `[benchmark]` table. A source that is no config gets one that only names it."""
    config, gathered = _as_they_come(source, dataset=dataset, overrides=overrides, encoding=encoding)
    fitted = _for_finders if config.benchmark.extractors is None else _for_extractors
    return config, gathered._replace(instances=list(map(fitted, gathered.instances)))


def _for_finders(instance: Instance) -> Instance:
    return replace(instance, cell=instance.cell._replace(angles=None), load=lambda: graph_under(instance.load()))


def _for_extractors(instance: Instance) -> Instance:
    def load() -> Pattern:
        given = instance.load()
        if isinstance(given, Pattern):
            return given
        return pattern_of_row(given, instance.id, instance.cell.angles or "generic")

    return replace(instance, load=load)


def _as_they_come(
    source: Source, *, dataset: FilePath | None, overrides: Mapping[str, object], encoding: str | None
) -> tuple[Config, Gathered]:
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
    instances = [_given_instance(number, given, config) for number, given in enumerate(graphs)]
    return config, Gathered(instances, left_out=[])


def benchmark_config(source: ConfigSource, overrides: Mapping[str, object], encoding: str | None = None) -> Config:
    """Like `as_config`, but `overrides` replace keys of the `[benchmark]` table, and finders may be functions."""
    if isinstance(source, Mapping):
        own_table = source.get("benchmark")
        if isinstance(own_table, Mapping):
            # A dict may list functions as finders, which the schema refuses. Among the overrides they become entries.
            is_replaced = not overrides.keys().isdisjoint(_KEYS_OF_ENTRIES)
            kept = {key: value for key, value in own_table.items() if not (is_replaced and key in _KEYS_OF_ENTRIES)}
            overrides = {**kept, **overrides}
            source = {**source, "benchmark": {}}
    config = as_config(source, encoding)
    table = {key: getattr(config.benchmark, key) for key in config.benchmark.model_fields_set}
    given_entries = {key: finder_entries(overrides[key]) for key in _KEYS_OF_ENTRIES if key in overrides}
    if given_entries:
        for key in (*_KEYS_OF_ENTRIES, "baseline"):  # The config's own baseline need not be among these entries.
            table.pop(key, None)
    table |= {**overrides, **given_entries}
    # Reading the table as a config checks it, with the messages that a file would get.
    checked_table = as_config({"benchmark": table}).benchmark
    return replace(config, benchmark=checked_table)


def _holds_graphs(location: FilePath) -> bool:
    """Whether it leads to a dataset or to graph files, and not to a config."""
    is_url = "://" in str(location)
    return is_url or is_folder(location) or is_graph_file(as_path(location))


# The instances of each kind of source


def config_instances(config: Config, encoding: str | None = None) -> Gathered:
    """The first rows of each cell, made anew; and the graphs in the files that the key `graphs` names."""
    instances = []
    for portion in config.portions:
        if portion.cell.negatives == "matched":
            matching_of(portion.cell)  # This refuses a cell without pairs now, and not when its turn comes.
        for number in range(min(portion.count, config.benchmark.instances)):
            instance = Instance(
                id=row_id(portion.cell, config.seed, number),
                cell=_cell_keys(vars(portion.cell)),
                load=partial(row_graph, portion.cell, config.seed, number),
                is_generated=True,
            )
            instances.append(instance)
    if not config.benchmark.graphs:
        return Gathered(instances, left_out=[])
    from_files = _file_instances(config.path.parent / as_path(config.benchmark.graphs), config, encoding)
    return Gathered(instances + from_files.instances, from_files.left_out)


def _on_stored_graphs(config: Config, location: FilePath, encoding: str | None) -> tuple[Config, Gathered]:
    """The first rows of each cell of a dataset replace the config's cells. Any other local path has graph files."""
    config = replace(config, blocks=[], portions=[])
    folder = Folder(location)
    manifest = find_manifest(folder)
    if folder.local is not None and manifest is None:
        return config, _file_instances(as_path(location), config, encoding)
    is_generated = False
    if manifest is not None and manifest.is_generated and manifest.generator_version == GENERATOR_VERSION:
        # The dataset's own config makes the very same graphs, so the run records its cells and seed.
        made_by = stored_config(manifest)
        config = replace(config, seed=made_by.seed, blocks=made_by.blocks, portions=made_by.portions)
        is_generated = True
    instances = [
        Instance(id=row.id, cell=_cell_keys(row.cell), load=partial(_content_of_row, row), is_generated=is_generated)
        for row in first_rows(folder, config.benchmark.instances)
    ]
    return config, Gathered(instances, left_out=[])


def _content_of_row(row: ListedRow) -> Graph | Pattern:
    return content_of(row.load())


def _file_instances(location: Path, config: Config, encoding: str | None) -> Gathered:
    """Every graph in a file, or in a folder's files. All are read once here, so that a bad one stops nothing later."""
    reading = Reading(encoding=encoding, angles=config.benchmark.extractors is not None, takes_bare_graphs=True)

    # The latest file is remembered, because a JSON Lines file would otherwise be parsed again for each line.
    @lru_cache(maxsize=1)
    def graphs_in(path: Path) -> list[Graph | Pattern]:
        return [loaded.content for loaded in each_loaded(path, reading)]

    def graph_at(path: Path, index: int) -> Graph | Pattern:
        return graphs_in(path)[index]

    instances = []
    left_out = []
    for path in map(Path, files_in(location)):
        try:
            graphs = graphs_in(path)
        except MissingExtraError:
            raise  # The file itself may well be good.
        except InputError as error:
            if not is_folder(location):
                raise
            left_out.append(str(error))
            continue
        for index, graph in enumerate(graphs):
            place = f"{valid_text(path.name)}:{index + 1}"
            instances.append(_users_instance(graph, place=place, family="file", load=partial(graph_at, path, index)))
    if not instances:
        raise InputError(f"{location} holds only bad files, such as {left_out[0]}")
    return Gathered(instances, left_out)


def _given_instance(number: int, given: Graph | Pattern | Row, config: Config) -> Instance:
    content = content_of(given) if isinstance(given, Row) else given
    check_is_graph(graph_under(content))
    if config.benchmark.extractors is None:
        content = graph_under(content)
    return _users_instance(content, place=str(number), family="given", load=lambda: content)


def _users_instance(
    content: Graph | Pattern, *, place: str, family: str, load: Callable[[], Graph | Pattern]
) -> Instance:
    """For a graph that has no id. It gets its place and a digest, so that another graph there has another id."""
    graph = graph_under(content)
    cell = _cell_keys(size_values(graph) | {"family": family, "storage": graph.storage})
    return Instance(id=f"{place}:{digest_of(content)[:8]}", cell=cell, load=load)


def _cell_keys(values: Mapping[str, object]) -> CellKeys:
    keys = CellKeys.among(values)
    return keys._replace(storage="edges" if keys.storage == "edges" else None, angles=keys.angles or None)


def digest_of(content: Graph | Pattern) -> str:
    digest = graph_digest(graph_under(content))
    if isinstance(content, Pattern):
        digest = hashlib.sha256(digest + angle_bytes(angle_values(content))).digest()
    return digest.hex()[:16]
