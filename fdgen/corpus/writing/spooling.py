"""Setting users' graphs aside in a scratch folder, a file to a task, until the last of them has been seen.

The layout of a dataset depends on all of its graphs. They may come from an iterator, and be too many for memory.
"""

import gzip
import pickle
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path

from fdgen.config.loading import Config
from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.encoding import graph_bytes
from fdgen.corpus.format.manifest import Imported, Manifest, Segment, new_manifest
from fdgen.corpus.writing.sources import Sourced
from fdgen.errors import InputError, RunError
from fdgen.model.graph import Graph
from fdgen.support.processes import progress_bar


@dataclass
class Spooled:
    """What the graphs that were set aside need of a dataset."""

    rows_by_task: list[int] = field(default_factory=list)
    dimensions: set[int] = field(default_factory=set)
    vertex_counts: set[int] = field(default_factory=set)
    largest_row_bytes: int = 0
    has_pauli: bool = False
    has_edges: bool = False

    def add(self, graph: Graph, row_bytes: int) -> None:
        """Count a graph into the last task."""
        self.rows_by_task[-1] += 1
        self.dimensions.add(graph.d)
        self.vertex_counts.add(graph.n)
        self.largest_row_bytes = max(self.largest_row_bytes, row_bytes)
        if graph.pauli:
            self.has_pauli = True
        if graph.storage == "edges":
            self.has_edges = True

    def manifest(self, config: Config, splits: dict[str, float], *, with_fallback: bool) -> Manifest:
        """The manifest of their dataset, as yet unfinished. The config holds only the card."""
        if not self.rows_by_task:
            raise InputError("a dataset needs at least one graph, got none")
        imported = Imported(
            splits=splits,
            d=sorted(self.dimensions),
            least_n=min(self.vertex_counts),
            largest_n=max(self.vertex_counts),
            largest_row_bytes=self.largest_row_bytes,
        )
        layout = Layout.needed(
            max(self.dimensions), imported=True, pauli=self.has_pauli, edges=self.has_edges, fallback=with_fallback
        )
        return new_manifest(layout, config, segments=self._segments(), imported=imported)

    def _segments(self) -> list[Segment]:
        """Tasks differ in their number of rows, so each is a segment by itself."""
        segments = []
        start = 0
        for rows in self.rows_by_task:
            segments.append(Segment(block=0, start=start, stop=start + rows, rows_per_task=rows))
            start += rows
        return segments


def spool(graphs: Iterable[Sourced], scratch: Path, shard_bytes: int) -> Spooled:
    """Set the graphs aside. Each task takes as many as fit in `shard_bytes`, and at least one."""
    spooled = Spooled()
    room_in_task = 0
    with progress_bar(None, "graphs") as progress:
        for sourced in graphs:
            row_bytes = graph_bytes(sourced.graph)
            if row_bytes > room_in_task:
                spooled.rows_by_task.append(0)
                room_in_task = shard_bytes
            last_task = len(spooled.rows_by_task) - 1
            _append(sourced, _spool_file(scratch, last_task))
            spooled.add(sourced.graph, row_bytes)
            room_in_task -= row_bytes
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
