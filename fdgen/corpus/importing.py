"""Storing users' own graphs as a dataset.

The layout of a dataset depends on all of its graphs, which may come from an iterator and be too many for memory. So
they are first *spooled*: set aside in a scratch folder, a file to a task, until the last has been seen. The workers
then solve them into shards in that folder, and only those are copied to the target, which a failure leaves as it was.
"""

import gzip
import logging
import os
import pickle
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple, TypeAlias, TypedDict, Unpack

from fdgen.computations.pattern import Pattern, graph_under
from fdgen.config import CARD_KEYS, Config, checked_splits, config_from
from fdgen.corpus.columns import Layout, Values, angle_values, imported_values
from fdgen.corpus.manifest import Imported, Job, Manifest, Record, Segment, Shard, jobs_of, new_manifest
from fdgen.corpus.planning import checked_options, manifest_in
from fdgen.corpus.publishing import check_may_publish, publish
from fdgen.corpus.row import Row, content_of
from fdgen.corpus.shards import graph_bytes
from fdgen.corpus.splits import check_apart, repeats_in
from fdgen.corpus.summary import DatasetInfo, dataset_info
from fdgen.corpus.tasks import (
    NeedsFallbackColumnError,
    SizedRow,
    encode_rows,
    run_tasks,
    solved_values,
    store,
    workers_that_fit,
)
from fdgen.errors import InputError, MissingExtraError, RunError, brief, suggest
from fdgen.formats.names import check_storable_names
from fdgen.formats.parsing import at_place
from fdgen.generators.families import checked_storage
from fdgen.interop.files import Reading, each_loaded, files_in, is_folder
from fdgen.model.graph import Graph, stored_as
from fdgen.model.weights import Storage
from fdgen.support.folders import Folder, locked, scratch_folder
from fdgen.support.progress import progress_bar, showing_progress
from fdgen.support.reading import FilePath, source_name
from fdgen.support.text import counted, valid_text

# In a pair or a mapping, the name of a graph may be anything, and is stored as its text.
_Content: TypeAlias = Graph | Pattern
GivenItem: TypeAlias = _Content | tuple[object, _Content] | Row | FilePath
GivenGraphs: TypeAlias = _Content | FilePath | Iterable[GivenItem] | Mapping[str, _Content] | Mapping[int, _Content]

_MOST_BAD_FILES_SHOWN = 10
_ADVICE = "leave those graphs out of one split, or pass `split` to share all graphs out anew"


class CardKeys(TypedDict, total=False):
    """The keywords of `write_dataset` and `merge_datasets` that fill in the dataset card."""

    name: str
    description: str
    license: str
    citation: str
    url: str
    creator: str
    date_published: str


class _Sourced(NamedTuple):
    """A graph, and the name of the file that it came from or the name that the user gave it."""

    source: str | None
    graph: Graph
    angles: Values  # What `angle_values` gives.
    split: str | None = None  # That of a row of a dataset.

    @property
    def row_bytes(self) -> int:
        return graph_bytes(self.graph, self.angles["angles"])


def write_dataset(
    graphs: GivenGraphs,
    out: FilePath,
    workers: int | None = 1,
    *,
    split: str | dict[str, float] | None = None,
    reduce: bool = False,
    pauli: bool = False,
    angles: bool = False,
    storage: Storage | None = None,
    encoding: str | None = None,
    skip_bad_files: bool = False,
    overwrite: bool = False,
    shard_mb: float = 32,
    progress: bool | None = False,
    **card: Unpack[CardKeys],
) -> DatasetInfo:
    """Solve and check your own graphs, and store them as a dataset, as `fdgen import` does.

    A graph without flow is kept as such. Nothing is written to `out` until every graph has been solved.

    Parameters
    ----------
    graphs : iterable, mapping, Graph, Pattern, str or os.PathLike
        Any iterable of graphs, of (name, graph) pairs, of Rows, or of files and folders, which are read as by
        `load_graph`. It may also be a mapping from names to graphs, or one graph, file or folder. The name of a graph,
        or of its file, goes into the column `source`. A pattern may stand for any graph, and keeps its angles, as a
        Row does.
    out : str or os.PathLike
        A folder, or a URL such as s3://bucket/name.
    workers : int or None, default 1
        The number of processes. None takes one per core, as memory allows.
    split : str or dict of str to float, optional
        The name of the one split, or the share of each. Isomorphic graphs go to the same split. By default a Row, or
        one that was exported, keeps its split, and any other graph goes to "train".
    reduce : bool, default False
        Whether to simplify the qubit circuits and diagrams in files with pyzx's `full_reduce` first.
    pauli : bool, default False
        Whether to read the Pauli measurements in files as Pauli vertices, as `load_graph` does.
    angles : bool, default False
        Whether to read the files with their angles, as `load_pattern` does, but also if they have no flow.
    storage : {"matrices", "edges"}, optional
        How the graphs are stored. By default it is "edges" if any graph is a SparseGraph, and else "matrices".
    encoding : str, optional
        The text encoding of the files. Unicode needs none.
    skip_bad_files : bool, default False
        Whether to leave out a bad file that was found in a folder, and go on. A bad file that `graphs` itself names is
        never left out.
    overwrite : bool, default False
        Whether to replace the dataset that the folder holds, once the new one is complete. Other files stay.
    shard_mb : float, default 32
        About how many megabytes of decoded rows make a task. A task writes one shard for each split.
    progress : bool or None, default False
        Whether to show bars on standard error. None shows them when that is a terminal.
    name, description, license, citation, url, creator, date_published : str, optional
        The texts of the dataset card, as in a config.

    Returns
    -------
    DatasetInfo
        What the dataset holds. Its `left_out` says why each file that was left out is bad.

    Raises
    ------
    InputError
        If an argument is not as described; if there is no graph; if a file is bad and is not left out; if a graph
        would be in two splits; if the folder holds other files, or a dataset that may not be replaced; or if the run
        would not fit in memory.
    MissingExtraError
        If reading a file needs a library that is not installed.
    RunError
        If a graph cannot be solved, or the dataset cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> wire = fdgen.OpenGraph([[0, 2], [2, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> cut = fdgen.OpenGraph([[0, 0], [0, 0]], inputs=[0], outputs=[1], labels={0: (0, 1)}, d=3)
    >>> info = fdgen.write_dataset({"wire": wire, "cut": cut}, "mine", split="test", name="Two graphs")
    >>> info.name, info.splits
    ('Two graphs', {'test': 2})
    >>> [(row.columns["source"], row.has_flow) for row in fdgen.read("mine")]
    [('wire', True), ('cut', False)]
    """
    options = checked_options(workers=workers, shard_mb=shard_mb, overwrite=overwrite)
    splits = None if split is None else checked_splits(split)
    config = card_config(card)
    folder = Folder(out)
    check_may_replace_dataset(folder, overwrite=overwrite)
    reading = Reading(encoding=encoding, reduce=reduce, pauli=pauli, angles=angles)
    if storage is not None:
        checked_storage(storage)
    sources = _Sources(reading, storage=storage, skip_bad_files=skip_bad_files)
    with showing_progress(progress), scratch_folder() as scratch:
        spooled = _spool(sources.graphs(graphs), scratch, options.shard_bytes, keeps_splits=splits is None)
        try:
            planned = spooled.manifest(config, splits, with_fallback=False)
            shards = _write_shards(Folder(scratch), planned, options.workers)
        except NeedsFallbackColumnError:
            planned = spooled.manifest(config, splits, with_fallback=True)
            shards = _write_shards(Folder(scratch), planned, options.workers)
        manifest = publish_copy(Folder(scratch), planned, shards, folder, overwrite=overwrite, advice=_ADVICE)
    info = dataset_info(folder, manifest, manifest.planned_rows)
    return replace(info, left_out=tuple(sources.left_out))


# The steps that a merge takes too


def card_config(card: Mapping[str, object]) -> Config:
    """A config that holds only the card."""
    for key in card:
        if key not in CARD_KEYS:
            raise InputError(f"unknown argument {key!r}; {suggest(key, CARD_KEYS)}")
    return config_from(dict(card))


def check_may_replace_dataset(folder: Folder, *, overwrite: bool) -> Manifest | None:
    """The folder's manifest, if it has one. Raises unless its dataset may be replaced."""
    existing = manifest_in(folder, overwrite=overwrite)
    # An import or a merge cannot be resumed, so nothing is lost with what an interrupted one has left.
    is_replaceable = existing is None or not (existing.is_generated or existing.complete)
    if not is_replaceable and not overwrite:
        raise InputError(f"{folder} holds a dataset already. Choose another folder, or pass --overwrite")
    check_may_publish(folder, existing, jobs=[], overwrite=True)
    return existing


def publish_copy(
    scratch: Folder, planned: Manifest, shards: list[Shard], folder: Folder, *, overwrite: bool, advice: str
) -> Manifest:
    """Copy finished shards to their folder, as its dataset. The advice is for splits that share a graph."""
    repeats = repeats_in([(scratch, shard) for shard in shards])
    check_apart(repeats, advice)
    with locked(folder):
        return publish(
            folder,
            planned,
            shards,
            duplicates=repeats.duplicates,
            existing=check_may_replace_dataset(folder, overwrite=overwrite),  # It may have changed meanwhile.
            arrivals={shard.path for shard in shards},
            bring=lambda change, path: change.put(path, scratch.read(path) or b""),
        )


# Reading what the user gave


class _Sources:
    """Reads what the user gave, and keeps track of the bad files."""

    def __init__(self, reading: Reading, *, storage: Storage | None, skip_bad_files: bool) -> None:
        self.left_out: list[str] = []  # The refusal of each bad file in a folder that was skipped.
        self._reading = reading
        self._storage = storage  # If there is one, every graph is converted to it.
        self._skip_bad_files = skip_bad_files
        self._failures: list[str] = []

    def graphs(self, given: GivenGraphs) -> Iterator[_Sourced]:
        """Each graph with its source's name. Bad files that are not left out are raised at the end, all together."""
        for place, item in enumerate(_items_of(given)):
            if isinstance(item, str | os.PathLike):
                yield from self._from_path(item)
            else:
                sourced = _from_object(item, place)
                yield sourced._replace(graph=self._as_stored(sourced.graph))
        self._check_that_no_file_failed()

    def _from_path(self, location: FilePath) -> Iterator[_Sourced]:
        """The graphs of a file, or of the graph files in a folder."""
        may_skip = self._skip_bad_files and is_folder(location)
        for path in files_in(location):
            try:
                if may_skip:
                    # A file is left out whole, so it is read to its end before any of its graphs is given.
                    yield from list(self._from_file(path))
                else:
                    yield from self._from_file(path)
            except MissingExtraError:
                raise  # It is an InputError too, but the file is not to blame.
            except InputError as error:
                if may_skip:
                    logging.getLogger("fdgen").warning("leaving out %s", error)
                    self.left_out.append(str(error))
                else:
                    self._failures.append(str(error))

    def _from_file(self, path: FilePath) -> Iterator[_Sourced]:
        file_name = None if path == "-" else Path(path).name  # "-" is standard input.
        for loaded in each_loaded(path, self._reading):
            with at_place(source_name(path)):
                graph = self._as_stored(loaded.graph)
            # A row that was exported from a dataset says where its graph first came from.
            source = loaded.source if loaded.source else file_name
            yield _Sourced(_as_storable_text(source), graph, angle_values(loaded.content), loaded.split)

    def _as_stored(self, graph: Graph) -> Graph:
        if self._storage is None:
            return graph
        return stored_as(graph, self._storage)

    def _check_that_no_file_failed(self) -> None:
        if not self._failures:
            return
        # The error names the first few, and the others get a warning each.
        for failure in self._failures[_MOST_BAD_FILES_SHOWN:]:
            logging.getLogger("fdgen").warning("%s", failure)
        shown = "; ".join(self._failures[:_MOST_BAD_FILES_SHOWN])
        raise InputError(f"nothing was written, because of {counted(len(self._failures), 'bad file')}: {shown}")


def _items_of(given: object) -> Iterable[object]:
    if isinstance(given, str | os.PathLike | Graph | Pattern):
        return [given]
    if isinstance(given, Mapping):
        return given.items()
    if not isinstance(given, Iterable):
        raise InputError(f"graphs must be an iterable of graphs or files, got {brief(given)}")
    return given


def _from_object(item: object, place: int) -> _Sourced:
    """The graph of a Row, of a (name, graph) pair, or the graph itself. `place` is its index, for messages."""
    if isinstance(item, Row):
        return _Sourced(item.columns.get("source"), item.graph, angle_values(content_of(item)), item.split)
    name = None
    content = item
    if isinstance(item, tuple) and len(item) == 2:
        name, content = item
    if not isinstance(content, Graph | Pattern):
        raise InputError(f"graphs[{place}] must be a graph, a (name, graph) pair or a path, got {brief(item)}")
    graph = graph_under(content)
    with at_place(f"graphs[{place}]"):
        check_storable_names(graph)
    return _Sourced(_as_storable_text(name), graph, angle_values(content))


def _as_storable_text(name: object) -> str | None:
    return None if name is None else valid_text(str(name))


# Spooling


@dataclass
class _Spooled:
    """What the graphs that were set aside need of a dataset."""

    rows_by_task: list[int] = field(default_factory=list)
    split_by_task: list[str] = field(default_factory=list)  # The split that the rows of each task came with.
    dimensions: set[int] = field(default_factory=set)
    vertex_counts: set[int] = field(default_factory=set)
    largest_row_bytes: int = 0
    has_pauli: bool = False
    has_edges: bool = False
    has_angles: bool = False

    def add(self, sourced: _Sourced, task: int) -> None:
        graph = sourced.graph
        self.rows_by_task[task] += 1
        self.dimensions.add(graph.d)
        self.vertex_counts.add(graph.n)
        self.largest_row_bytes = max(self.largest_row_bytes, sourced.row_bytes)
        if graph.pauli:
            self.has_pauli = True
        if graph.storage == "edges":
            self.has_edges = True
        if sourced.angles["angles"] is not None:
            self.has_angles = True

    def manifest(self, config: Config, splits: dict[str, float] | None, *, with_fallback: bool) -> Manifest:
        """The unfinished manifest of their dataset. Without `splits`, each graph keeps the split that it came with."""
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
            max(self.dimensions),
            imported=True,
            pauli=self.has_pauli,
            edges=self.has_edges,
            fallback=with_fallback,
            angles=self.has_angles,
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


def _spool(graphs: Iterable[_Sourced], scratch: Path, shard_bytes: int, *, keeps_splits: bool) -> _Spooled:
    """Set the graphs aside. Each task takes as many of one split as fit in `shard_bytes`, and at least one."""
    spooled = _Spooled()
    open_task: dict[str, int] = {}
    room_in_task: Counter[str] = Counter()
    with progress_bar(None, "graphs") as progress:
        for sourced in graphs:
            split = sourced.split if keeps_splits and sourced.split else "train"
            row_bytes = sourced.row_bytes
            if row_bytes > room_in_task[split]:
                open_task[split] = len(spooled.rows_by_task)
                room_in_task[split] = shard_bytes
                spooled.rows_by_task.append(0)
                spooled.split_by_task.append(split)
            _append_to_spool(sourced, _spool_file(scratch, open_task[split]))
            spooled.add(sourced, open_task[split])
            room_in_task[split] -= row_bytes
            progress.update()
    return spooled


def _append_to_spool(sourced: _Sourced, path: Path) -> None:
    try:
        with gzip.open(path, "ab", compresslevel=1) as file:
            pickle.dump(sourced, file)
    except OSError as error:
        raise RunError(f"cannot write to the temporary folder, which TMPDIR chooses: {error.strerror}") from None


def _spool_file(scratch: Path, task: int) -> Path:
    return scratch / str(task)


# Solving the spooled graphs


def _write_shards(scratch: Folder, manifest: Manifest, workers: int | None) -> list[Shard]:
    jobs = list(jobs_of(scratch, manifest))
    return run_tasks(_run_task, jobs, workers_that_fit(jobs, workers))


def _run_task(job: Job) -> Record:
    return store(job, encode_rows(job, _imported_rows(job)))


def _imported_rows(job: Job) -> Iterator[SizedRow]:
    with gzip.open(_spool_file(Path(job.folder.location), job.task.number), "rb") as file:
        for number in range(job.task.start, job.task.stop):
            # Unpickling is safe, as the same run wrote the file, in a folder of its own.
            sourced: _Sourced = pickle.load(file)
            if job.layout.has_edges:
                sourced = sourced._replace(graph=sourced.graph.to_sparse())
            yield SizedRow(_solved_row(sourced, number, job.layout), sourced.row_bytes)


def _solved_row(sourced: _Sourced, number: int, layout: Layout) -> Values:
    values = imported_values(sourced.graph, sourced.angles, source=sourced.source, number=number)
    try:
        return values | solved_values(sourced.graph, values["id"], layout)
    except RunError as error:
        place = sourced.source or f"graphs[{number}]"
        # The error keeps its class, since `write_dataset` catches a NeedsFallbackColumnError.
        raise type(error)(f"{place}: {error}") from None
