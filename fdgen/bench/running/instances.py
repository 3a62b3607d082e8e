"""The graphs that a benchmark times finders on."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from fdgen.bench.results import CELL_KEYS
from fdgen.config.loading import Config
from fdgen.corpus.format.manifest import find_manifest
from fdgen.corpus.format.rows import Row
from fdgen.corpus.format.values import size_values
from fdgen.corpus.reading.lookup import first_rows
from fdgen.generators.rows import row_graph, row_id
from fdgen.interop.files.loading import Reading, each_graph, files_in
from fdgen.model.fingerprint import graph_digest
from fdgen.model.graph import Graph, SparseGraph, any_graph
from fdgen.support.folders import Folder


@dataclass(frozen=True)
class Instance:
    """The graph is loaded only when its turn comes, so one graph, or one file of them, is in memory at a time."""

    id: str
    cell: dict[str, Any]  # By CELL_KEYS.
    load: Callable[[], Graph]


def cell_keys(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: values.get(key) for key in CELL_KEYS} | {
        "storage": "edges" if values.get("storage") == "edges" else None
    }


def config_instances(config: Config) -> list[Instance]:
    """The first rows of each cell, made anew; and the files that `graphs` names."""
    instances = [
        Instance(
            row_id(portion.cell, config.seed, number),
            cell_keys(vars(portion.cell)),
            partial(row_graph, portion.cell, config.seed, number),
        )
        for portion in config.portions
        for number in range(min(portion.count, config.benchmark.instances))
    ]
    if config.benchmark.graphs:
        instances += folder_instances(config.path.parent / config.benchmark.graphs)
    return instances


def stored_instances(location: str, per_cell: int) -> list[Instance]:
    """From a dataset, or else a folder of graph files."""
    folder = Folder(location)
    if folder.local and find_manifest(folder) is None:
        return folder_instances(Path(location))
    return [Instance(identity, cell_keys(cell), load) for cell, identity, load in first_rows(folder, per_cell)]


def folder_instances(folder: Path) -> list[Instance]:
    """Every graph in the folder's graph files. All are read once now, so that a bad one stops nothing later."""
    paths = list(map(Path, files_in(folder)))
    # A JSON Lines file would otherwise be parsed for each line.
    graphs_in = lru_cache(maxsize=1)(lambda path: list(each_graph(path, Reading())))

    def load(path: Path, index: int) -> Graph:
        return any_graph(graphs_in(path)[index])

    return [
        _instance(f"{path.name}:{index + 1}", "file", graph, partial(load, path, index))
        for path in paths
        for index, graph in enumerate(graphs_in(path))
    ]


def given_instances(graphs: Iterable[Any]) -> list[Instance]:
    """From graphs, or Rows, in memory."""
    checked = (any_graph(graph.graph if isinstance(graph, Row) else graph) for graph in graphs)
    return [_instance(str(n), "given", graph, partial(any_graph, graph)) for n, graph in enumerate(checked)]


def _instance(place: str, family: str, graph: Graph, load: Callable[[], Graph]) -> Instance:
    return Instance(
        f"{place}:{graph_digest(graph).hex()[:8]}",
        cell_keys(size_values(graph) | {"family": family, "storage": "edges" * isinstance(graph, SparseGraph)}),
        load,
    )
