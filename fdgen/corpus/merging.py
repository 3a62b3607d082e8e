"""Merging and filtering datasets.

Rows are copied as they are, shard by shard, into a scratch folder, and then published as an import's are. The new
dataset has the tasks of its sources, one after another, and its manifest keeps how each source was made.
"""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Unpack

import pyarrow as pa

from fdgen.config import Config, check_split_names_differ
from fdgen.corpus.columns import Layout
from fdgen.corpus.importing import CardKeys, card_config, check_may_replace_dataset, publish_copy
from fdgen.corpus.manifest import (
    MAX_TASKS,
    Job,
    Manifest,
    Origin,
    Shard,
    count_tasks,
    jobs_of,
    new_manifest,
    shard_path,
    stored_config,
)
from fdgen.corpus.reading import RowFilter, Selection, filter_in_words, select
from fdgen.corpus.shards import open_parquet, shard_of
from fdgen.corpus.summary import DatasetInfo, dataset_info
from fdgen.corpus.tasks import encoded
from fdgen.errors import InputError, brief
from fdgen.support.folders import Folder, scratch_folder
from fdgen.support.progress import progress_bar, showing_progress
from fdgen.support.reading import FilePath, listed_paths

_WHAT_PATHS_ARE = "paths must be a dataset's folder, or a list of those"
_ADVICE = "leave those rows out with a filter, or generate the datasets with the same shares"


class _Source(NamedTuple):
    manifest: Manifest
    selection: Selection
    jobs: list[Job]


def merge_datasets(
    paths: FilePath | Iterable[FilePath],
    out: FilePath,
    filter: RowFilter = None,
    *,
    overwrite: bool = False,
    progress: bool | None = False,
    **card: Unpack[CardKeys],
) -> DatasetInfo:
    """Copy the rows of some datasets into a new one, as `fdgen merge` does. One dataset and a filter give a subset.

    Each row keeps its id, its split and all of its columns, and the card says how each source was made. A row that
    several of the datasets have is copied once. Nothing is written to `out` until every row has been copied.

    Parameters
    ----------
    paths : str, os.PathLike or iterable of those
        The folders or URLs of the datasets. All must store matrices, or all edges.
    out : str or os.PathLike
        A folder, or a URL such as s3://bucket/name.
    filter : mapping, pyarrow.compute.Expression or callable, optional
        Which rows to keep, as for `read`.
    overwrite : bool, default False
        Whether to replace the dataset that the folder holds, once the new one is complete. Other files stay.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows it when that is a terminal.
    name, description, license, citation, url, creator, date_published : str, optional
        The texts of the dataset card, as in a config. By default the licence is the one that all sources have.

    Returns
    -------
    DatasetInfo
        What the new dataset holds.

    Raises
    ------
    InputError
        If an argument is not as described; if no row is kept; if a graph would be in two splits; or if the folder holds
        other files, or a dataset that may not be replaced.
    DatasetError
        If one of the datasets is unfinished or damaged.
    RunError
        If the dataset cannot be written.

    Examples
    --------
    >>> import fdgen
    >>> for n in (6, 8):
    ...     _ = fdgen.generate_dataset({"data": [{"d": [3, 5], "n": n, "io": [[1, 1]], "count": 2}]}, f"n{n}")
    >>> fdgen.merge_datasets(["n6", "n8"], "qutrits", filter={"d": 3}).rows
    4
    >>> [(row.graph.d, row.graph.n) for row in fdgen.read("qutrits")]
    [(3, 6), (3, 6), (3, 8), (3, 8)]
    """
    sources = [_source(path, filter) for path in listed_paths(paths, _WHAT_PATHS_ARE)]
    if not sources:
        raise InputError(f"{_WHAT_PATHS_ARE}, got {brief(paths)}")
    config = card_config(_shared_licence(sources) | dict(card))
    planned = _planned_manifest(sources, config, filter)
    folder = Folder(out)
    check_may_replace_dataset(folder, overwrite=overwrite)
    with showing_progress(progress), scratch_folder() as scratch:
        shards = list(_copy_rows(sources, planned.layout, Folder(scratch)))
        if not shards:
            raise InputError("a dataset needs at least one row, but the filter keeps none")
        check_split_names_differ({shard.split for shard in shards})
        manifest = publish_copy(Folder(scratch), planned, shards, folder, overwrite=overwrite, advice=_ADVICE)
    return dataset_info(folder, manifest, manifest.planned_rows)


def _source(path: FilePath, row_filter: RowFilter) -> _Source:
    selection = select(path, None, row_filter, graphs_only=False)
    manifest = selection.manifest
    return _Source(manifest, selection, list(jobs_of(selection.folder, manifest)))


def _shared_licence(sources: list[_Source]) -> dict[str, object]:
    first, *others = {stored_config(source.manifest).card["license"] for source in sources}
    return {} if others else {"license": first}


def _planned_manifest(sources: list[_Source], config: Config, row_filter: RowFilter) -> Manifest:
    filters = [] if row_filter is None else [filter_in_words(row_filter)]
    origins: list[Origin] = []
    for source in sources:
        for origin in source.manifest.origins:
            origins.append(origin.model_copy(update={"filters": origin.filters + filters}))
    tasks = sum(count_tasks(origin.segments) for origin in origins)
    if tasks > MAX_TASKS:
        raise InputError(f"a dataset may have at most {MAX_TASKS:,} tasks, but these have {tasks:,} together")
    return new_manifest(_common_layout(sources), config, segments=[], merged=origins)


def _common_layout(sources: list[_Source]) -> Layout:
    by_storage = {source.manifest.layout.has_edges: source.selection.folder for source in sources}
    if len(by_storage) > 1:
        raise InputError(
            f"{by_storage[True]} stores edges and {by_storage[False]} matrices, but a dataset has one storage; "
            "make one of them again with the other's `storage`"
        )
    return Layout.union([source.manifest.layout for source in sources])


def _copy_rows(sources: list[_Source], layout: Layout, scratch: Folder) -> Iterator[Shard]:
    """Write a shard for each one that keeps any of its rows."""
    copied = _Copied([job for source in sources for job in source.jobs])
    first_task = 0
    with progress_bar(sum(source.manifest.planned_rows for source in sources), "rows") as bar:
        for source in sources:
            for shard in source.selection.shards:
                job = source.jobs[shard.task]
                tables = (copied.only_new(table, job, shard.split) for table in source.selection.tables(shard))
                yield from _write_shard(tables, layout, scratch, shard_path(shard.split, first_task + shard.task))
                bar.update(shard.rows)
            first_task += len(source.jobs)


def _write_shard(tables: Iterable[pa.Table], layout: Layout, scratch: Folder, path: str) -> Iterator[Shard]:
    """Write these rows as a shard and yield it, unless there are none."""
    content = shard_of((table for table in tables if len(table) > 0), layout)
    verdicts = open_parquet(content).read(["has_flow"], use_threads=False)["has_flow"].to_pylist()
    file = encoded(path, content, rows=len(verdicts), rows_with_flow=sum(verdicts))
    if verdicts:
        scratch.write(path, file.content)
        yield file.shard


class _Copied:
    """Remembers the rows that might come again. Those are of a cell and seed that several sources have, or imported."""

    def __init__(self, jobs: list[Job]) -> None:
        starts = Counter(_maker_of(job) for job in jobs if job.task.start == 0)
        self._repeated_makers = {maker for maker, count in starts.items() if count > 1}
        self._seen: dict[str, tuple[str, str, str]] = {}

    def only_new(self, table: pa.Table, job: Job, split: str) -> pa.Table:
        if _maker_of(job) not in self._repeated_makers:
            return table
        angles = "" if job.cell is None else job.cell.angles  # The id of an imported row follows from its angles.
        is_new = []
        for identity, drawn in zip(table["id"].to_pylist(), table["fingerprint"].to_pylist(), strict=True):
            is_new.append(identity not in self._seen)
            earlier_split, earlier_graph, earlier_angles = self._seen.setdefault(identity, (split, drawn, angles))
            if earlier_graph != drawn:
                raise InputError(f"two rows have the id {identity} but different graphs; generate the older one again")
            if earlier_angles != angles:
                raise InputError(f"two rows have the id {identity} but different angles; give one dataset another seed")
            if earlier_split != split:
                raise InputError(f"the row {identity} is in both {earlier_split} and {split}; {_ADVICE}")
        return table.filter(pa.array(is_new, pa.bool_()))


def _maker_of(job: Job) -> tuple[int, str] | None:
    """What a row's id follows from, besides its number."""
    return None if job.cell is None else (job.seed, job.cell.key)
