"""Setting users' graphs aside in a scratch folder, a file to a task, until the last of them has been seen.

The layout of a dataset depends on all of its graphs. They may come from an iterator, and be too many for memory.
"""

import gzip
import pickle
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from fdgen.config import Config
from fdgen.config_config_grid import checked_splits
from fdgen.corpus.columns import Layout
from fdgen.corpus.importing_writing_sources import Sourced
from fdgen.corpus.manifest import Imported, Manifest, Segment, new_manifest
from fdgen.corpus.shards import graph_bytes
from fdgen.errors import InputError, RunError
from fdgen.model.graph import Graph
from fdgen.support.processes import progress_bar


@dataclass
class Spooled:
    """What the graphs that were set aside need of a dataset."""

    rows_by_task: list[int] = field(default_factory=list)
    split_by_task: list[str] = field(default_factory=list)  # The split that the rows of each task came with.
    dimensions: set[int] = field(default_factory=set)
    vertex_counts: set[int] = field(default_factory=set)
    largest_row_bytes: int = 0
    has_pauli: bool = False
    has_edges: bool = False

    def add(self, graph: Graph, row_bytes: int, task: int) -> None:
        self.rows_by_task[task] += 1
        self.dimensions.add(graph.d)
        self.vertex_counts.add(graph.n)
        self.largest_row_bytes = max(self.largest_row_bytes, row_bytes)
        if graph.pauli:
            self.has_pauli = True
        if graph.storage == "edges":
            self.has_edges = True

    def manifest(self, config: Config, splits: dict[str, float] | None, *, with_fallback: bool) -> Manifest:
        """The manifest of their dataset, as yet unfinished. The config holds only the card.

        Without the shares of `splits`, each graph keeps the split that it came with.
        """
        if not self.rows_by_task:
            raise InputError("a dataset needs at least one graph, got none")
        imported = Imported(
            splits=splits or self._shares_of_splits(),
            d=sorted(self.dimensions),
            least_n=min(self.vertex_counts),
            largest_n=max(self.vertex_counts),
            largest_row_bytes=self.largest_row_bytes,
        )
        layout = Layout.needed(
            max(self.dimensions), imported=True, pauli=self.has_pauli, edges=self.has_edges, fallback=with_fallback
        )
        return new_manifest(layout, config, segments=self._segments(), imported=imported)

    def _shares_of_splits(self) -> dict[str, float]:
        rows: Counter[str] = Counter()
        for split, count in zip(self.split_by_task, self.rows_by_task, strict=True):
            rows[split] += count
        return checked_splits({split: count / rows.total() for split, count in rows.items()})

    def _segments(self) -> list[Segment]:
        """Tasks differ in their number of rows, so each is a segment by itself."""
        segments = []
        start = 0
        has_several_splits = len(set(self.split_by_task)) > 1
        for split, rows in zip(self.split_by_task, self.rows_by_task, strict=True):
            named = split if has_several_splits else None
            segments.append(Segment(block=0, start=start, stop=start + rows, rows_per_task=rows, split=named))
            start += rows
        return segments


def spool(graphs: Iterable[Sourced], scratch: Path, shard_bytes: int, *, keeps_splits: bool) -> Spooled:
    """Set the graphs aside. Each task takes as many of one split as fit in `shard_bytes`, and at least one."""
    spooled = Spooled()
    open_task: dict[str, int] = {}
    room_in_task: Counter[str] = Counter()
    with progress_bar(None, "graphs") as progress:
        for sourced in graphs:
            split = sourced.split if keeps_splits and sourced.split else "train"
            row_bytes = graph_bytes(sourced.graph)
            if row_bytes > room_in_task[split]:
                open_task[split] = len(spooled.rows_by_task)
                room_in_task[split] = shard_bytes
                spooled.rows_by_task.append(0)
                spooled.split_by_task.append(split)
            _append(sourced, _spool_file(scratch, open_task[split]))
            spooled.add(sourced.graph, row_bytes, open_task[split])
            room_in_task[split] -= row_bytes
            progress.update()
    return spooled


def _append(sourced: Sourced, path: Path) -> None:
    try:
        with gzip.open(path, "ab", compresslevel=1) as file:
            pickle.dump(sourced, file)
    except OSError as error:
        raise RunError(f"cannot write to the temporary folder, which TMPDIR chooses: {error.strerror}") from None


def open_spool(scratch: Path, task: int) -> gzip.GzipFile:
    """The file of the graphs that were set aside for one task. `next_spooled` reads them in order."""
    return gzip.open(_spool_file(scratch, task), "rb")


def next_spooled(file: gzip.GzipFile) -> Sourced:
    sourced: Sourced = pickle.load(file)  # This is safe, as the same run wrote the file, in a folder of its own.
    return sourced


def _spool_file(scratch: Path, task: int) -> Path:
    return scratch / str(task)
