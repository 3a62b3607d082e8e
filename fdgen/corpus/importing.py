"""Storing users' own graphs. They become shards in a scratch folder, so a failure leaves the target as it was."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypedDict, Unpack

from fdgen.config import CARD_KEYS, Config, config_from
from fdgen.config_config_grid import checked_splits
from fdgen.corpus import publishing_writing_publishing
from fdgen.corpus.columns import Layout
from fdgen.corpus.columns_format_values import Values, imported_values
from fdgen.corpus.importing_writing_sources import GivenGraphs, Sources
from fdgen.corpus.importing_writing_spooling import next_spooled, open_spool, spool
from fdgen.corpus.manifest import Manifest, Shard
from fdgen.corpus.manifest_format_memory import workers_that_fit
from fdgen.corpus.manifest_format_records import Job, Record, jobs_of
from fdgen.corpus.planning import Options, checked_options, manifest_in
from fdgen.corpus.shards import graph_bytes
from fdgen.corpus.splits import check_apart, repeats_in
from fdgen.corpus.summary import DatasetInfo, dataset_info
from fdgen.corpus.tasks import SizedRow, encode_rows, run_tasks, store
from fdgen.corpus.tasks_writing_labelling import NeedsFallbackColumnError, labelled
from fdgen.errors import InputError, RunError, suggest
from fdgen.generators.families import checked_storage
from fdgen.interop.files import Reading
from fdgen.model.graph import Graph
from fdgen.model.weights import Storage
from fdgen.support.folders import Folder
from fdgen.support.locking import locked
from fdgen.support.processes import showing_progress
from fdgen.support.reading import FilePath
from fdgen.support.scratch import scratch_folder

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


def write_dataset(
    graphs: GivenGraphs,
    out: FilePath,
    workers: int | None = 1,
    *,
    split: str | dict[str, float] | None = None,
    reduce: bool = False,
    pauli: bool = False,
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
    graphs : iterable, mapping, Graph, str or os.PathLike
        Any iterable of graphs, of (name, graph) pairs, of Rows, or of files and folders, which are read as by
        `load_graph`. It may also be a mapping from names to graphs, or one graph, file or folder. The name of a graph,
        or of its file, goes into the column `source`.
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
    reading = Reading(encoding=encoding, reduce=reduce, pauli=pauli)
    if storage is not None:
        checked_storage(storage)
    sources = Sources(reading, storage=storage, skip_bad_files=skip_bad_files)
    with showing_progress(progress), scratch_folder() as scratch:
        spooled = spool(sources.graphs(graphs), scratch, options.shard_bytes, keeps_splits=splits is None)
        try:
            planned = spooled.manifest(config, splits, with_fallback=False)
            shards = _write_shards(Folder(scratch), planned, options)
        except NeedsFallbackColumnError:
            planned = spooled.manifest(config, splits, with_fallback=True)
            shards = _write_shards(Folder(scratch), planned, options)
        manifest = publish_copy(Folder(scratch), planned, shards, folder, overwrite=overwrite, advice=_ADVICE)
    info = dataset_info(folder, manifest, manifest.planned_rows)
    return replace(info, left_out=tuple(sources.left_out))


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
    publishing_writing_publishing.check_may_publish(folder, existing, new_shards=[], overwrite=True)
    return existing


def _write_shards(scratch: Folder, manifest: Manifest, options: Options) -> list[Shard]:
    jobs = list(jobs_of(scratch, manifest))
    shards_by_task = run_tasks(_run_task, jobs, workers_that_fit(jobs, options.workers))
    return [shard for of_task in shards_by_task.values() for shard in of_task]


def _run_task(job: Job) -> Record:
    return store(job, encode_rows(job, _imported_rows(job)))


def _imported_rows(job: Job) -> Iterator[SizedRow]:
    with open_spool(Path(job.folder.location), job.task.number) as file:
        for number in range(job.task.start, job.task.stop):
            source, graph, _ = next_spooled(file)
            if job.layout.has_edges:
                graph = graph.to_sparse()
            yield SizedRow(_solved_row(graph, source, number, job.layout), graph_bytes(graph))


def _solved_row(graph: Graph, source: str | None, number: int, layout: Layout) -> Values:
    values = imported_values(graph, source, number)
    try:
        return values | labelled(graph, values["id"], layout)
    except RunError as error:
        place = source if source else f"graphs[{number}]"
        # The error keeps its class, since `write_dataset` catches a NeedsFallbackColumnError.
        raise type(error)(f"{place}: {error}") from None


def publish_copy(
    scratch: Folder, planned: Manifest, shards: list[Shard], folder: Folder, *, overwrite: bool, advice: str
) -> Manifest:
    """Copy finished shards to their folder, as its dataset. The advice is for splits that share a graph."""
    repeats = repeats_in([(scratch, shard) for shard in shards])
    check_apart(repeats, advice)
    with locked(folder):
        return publishing_writing_publishing.publish(
            folder,
            planned,
            shards,
            duplicates=repeats.duplicates,
            existing=check_may_replace_dataset(folder, overwrite=overwrite),  # It may have changed meanwhile.
            arrivals={shard.path for shard in shards},
            bring=lambda change, path: change.put(path, scratch.read(path) or b""),
        )
