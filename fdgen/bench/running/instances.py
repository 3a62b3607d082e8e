"""The graphs that a benchmark times finders on."""

import hashlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path
from typing import Any

from fdgen.bench.results import CELL_KEYS
from fdgen.config.loading import Config
from fdgen.corpus.format.manifest import find_manifest
from fdgen.corpus.reading.lookup import first_rows
from fdgen.generators.cell import Cell
from fdgen.generators.rows import row_graph, row_id
from fdgen.interop.files.loading import files_in, load_graphs
from fdgen.model.graph import OpenGraph
from fdgen.support.folders import Folder


@dataclass(frozen=True)
class Instance:
    """The graph is loaded only when its turn comes, so one graph, or one file of them, is in memory at a time."""

    id: str
    cell: dict[str, Any]  # By CELL_KEYS.
    load: Callable[[], OpenGraph]


def cell_keys(cell: Cell) -> dict[str, Any]:
    return {key: getattr(cell, key) for key in CELL_KEYS}


def config_instances(config: Config) -> list[Instance]:
    """The first rows of each cell, made anew; and the files that `graphs` names."""
    instances = [
        Instance(
            row_id(portion.cell, config.seed, number),
            cell_keys(portion.cell),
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
    graphs_in = lru_cache(maxsize=1)(load_graphs)  # A JSON Lines file would otherwise be parsed for each line.

    def load(path: Path, index: int) -> OpenGraph:
        return graphs_in(path)[index]

    return [
        Instance(f"{path.name}:{index + 1}:{_digest(graph)}", _cell_of(graph), partial(load, path, index))
        for path in paths
        for index, graph in enumerate(graphs_in(path))
    ]


def _digest(graph: OpenGraph) -> str:
    sides = repr((graph.d, graph.inputs, graph.outputs)).encode()
    return hashlib.sha256(sides + graph.adjacency.tobytes() + graph.labels.tobytes()).hexdigest()[:8]


def _cell_of(graph: OpenGraph) -> dict[str, Any]:
    sizes = {"d": graph.d, "n": graph.n, "n_inputs": len(graph.inputs), "n_outputs": len(graph.outputs)}
    return dict.fromkeys(CELL_KEYS) | sizes | {"family": "file", "overlap": len({*graph.inputs} & {*graph.outputs})}
