"""Storing users' own graphs. They become shards in a scratch folder, so a failure leaves the target as it was."""

import gzip
import itertools
import pickle
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from fdgen.config.grid import checked_splits
from fdgen.config.loading import CARD_KEYS, Config, config_from
from fdgen.corpus.format.columns import Layout
from fdgen.corpus.format.encoding import graph_bytes
from fdgen.corpus.format.manifest import Imported, Manifest, Segment, Shard, new_manifest
from fdgen.corpus.format.memory import workers_that_fit
from fdgen.corpus.format.records import Job, Record, jobs_of
from fdgen.corpus.format.values import Values, imported_values
from fdgen.corpus.reading.summary import DatasetInfo, dataset_info
from fdgen.corpus.writing import publishing
from fdgen.corpus.writing.labelling import labelled
from fdgen.corpus.writing.planning import Options, checked_options, manifest_in
from fdgen.corpus.writing.sources import Sourced, sourced_graphs
from fdgen.corpus.writing.tasks import encode_rows, run_tasks, store
from fdgen.errors import InputError, RunError, suggest
from fdgen.generators.families import checked_storage
from fdgen.interop.files.loading import Reading, each_graph
from fdgen.model.graph import SparseGraph
from fdgen.support.decoding import FilePath
from fdgen.support.folders import Folder
from fdgen.support.locking import locked
from fdgen.support.processes import progress_bar, showing_progress


def write_dataset(
    graphs: Any,
    out: FilePath,
    workers: int | None = 1,
    *,
    split: str | dict[str, float] = "train",
    reduce: bool = False,
    pauli: bool = False,
    storage: str | None = None,
    encoding: str | None = None,
    overwrite: bool = False,
    shard_mb: float = 32,
    progress: bool | None = False,
    **card: str,
) -> DatasetInfo:
    """Solve and check the user's graphs, and store them as a dataset. Those without flow are kept as such.

    `graphs` is any iterable of graphs, of (name, graph) pairs, of Rows, or of files and folders, which
    are read as by `load_graph`. `split` is a name or a dict of shares, and `card` takes the config's
    `name`, `description`, `license` and `citation`. `storage` is by default "edges" if any graph is a
    SparseGraph, and else "matrices".
    """
    options, splits = checked_options(workers, shard_mb, overwrite=overwrite), checked_splits(split)
    config, folder = _card_config(card), Folder(out)
    _check_target(folder, options)
    sourced = sourced_graphs(graphs, partial(each_graph, reading=Reading(encoding, reduce, pauli)))
    with showing_progress(progress), tempfile.TemporaryDirectory(prefix="fdgen-") as name:
        scratch = Folder(name)
        manifest = _spool(sourced, Path(name), options.shard_bytes, storage and checked_storage(storage)).manifest(
            config, splits
        )
        jobs = list(jobs_of(scratch, manifest))
        shards = run_tasks(_run_task, jobs, workers_that_fit(jobs, options.workers))
        with locked(folder):
            return dataset_info(folder, _publish(scratch, folder, manifest, shards, options), manifest.planned_rows)


def _card_config(card: dict[str, str]) -> Config:
    for key in card.keys() - set(CARD_KEYS):
        raise InputError(f"unknown argument {key!r}; {suggest(key, CARD_KEYS)}")
    return config_from(card)


def _check_target(folder: Folder, options: Options) -> Manifest | None:
    existing = manifest_in(folder)
    if existing and not options.overwrite and (existing.complete or not existing.imported):
        raise InputError(f"{folder} holds a dataset already. Choose another folder, or pass --overwrite")
    return existing


@dataclass
class _Spool:
    """What the graphs need of a dataset, which is known only after the last of them."""

    counts: list[int] = field(default_factory=list)  # Of each task.
    dimensions: set[int] = field(default_factory=set)
    sizes: set[int] = field(default_factory=set)
    largest_row_bytes: int = 0
    has_pauli: bool = False
    has_edges: bool = False

    def manifest(self, config: Config, splits: dict[str, float]) -> Manifest:
        if not self.counts:
            raise InputError("a dataset needs at least one graph, got none")
        stops = itertools.accumulate(self.counts)
        segments = [
            Segment(block=0, start=stop - n, stop=stop, rows_per_task=n)
            for n, stop in zip(self.counts, stops, strict=True)
        ]
        sizes = {"least_n": min(self.sizes), "largest_n": max(self.sizes), "largest_row_bytes": self.largest_row_bytes}
        imported = Imported(splits=splits, d=sorted(self.dimensions), **sizes)
        layout = Layout.needed(max(self.dimensions), imported=True, pauli=self.has_pauli, edges=self.has_edges)
        return new_manifest(layout, config, imported=imported, segments=segments, shards=[])


def _spool(sourced: Iterator[Sourced], scratch: Path, shard_bytes: int, storage: str | None) -> _Spool:
    spool, room = _Spool(), 0
    with progress_bar(None, "graphs") as progress:
        for source, given in sourced:
            graph = given if storage is None else given.to_sparse() if storage == "edges" else given.to_dense()
            size = graph_bytes(graph)
            if size > room:
                spool.counts.append(0)
                room = shard_bytes
            with gzip.open(scratch / str(len(spool.counts) - 1), "ab", compresslevel=1) as file:
                pickle.dump((source, graph), file)
            spool.counts[-1], room = spool.counts[-1] + 1, room - size
            spool.dimensions.add(graph.d)
            spool.sizes.add(graph.n)
            spool.largest_row_bytes = max(spool.largest_row_bytes, size)
            spool.has_pauli |= bool(graph.pauli)
            spool.has_edges |= isinstance(graph, SparseGraph)
            progress.update()
    return spool


def _run_task(job: Job) -> Record:
    return store(job, encode_rows(job, _spooled_rows(job)))


def _spooled_rows(job: Job) -> Iterator[tuple[Values, int]]:
    with gzip.open(Path(job.folder.location, str(job.task.number))) as file:
        for number in range(job.task.start, job.task.stop):
            source, graph = pickle.load(file)  # Written by this run, in a folder of its own.
            graph = graph.to_sparse() if job.layout.has_edges else graph
            values = imported_values(graph, source, number)
            try:
                values |= labelled(graph, values["id"], job.layout)
            except RunError as error:
                raise RunError(f"{source or f'graphs[{number}]'}: {error}") from None
            yield values, graph_bytes(graph)


def _publish(
    scratch: Folder, folder: Folder, manifest: Manifest, shards: dict[int, list[Shard]], options: Options
) -> Manifest:
    if existing := _check_target(folder, options):
        publishing.remove(folder, existing)
    try:
        publishing.begin(folder, None, manifest)
        for shard in itertools.chain(*shards.values()):
            folder.write(shard.path, scratch.read(shard.path) or b"")
        return publishing.complete(folder, manifest, shards)
    except BaseException:
        publishing.discard(folder, manifest)
        raise
