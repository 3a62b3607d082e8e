"""`fdgen audit`: going through a dataset to make its `Audit`."""

import itertools
from array import array
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from fdgen.corpus.auditing.adversary import Score
from fdgen.corpus.auditing.audit import Audit
from fdgen.corpus.auditing.plots import save_audit_plot
from fdgen.corpus.auditing.report import check_passed
from fdgen.corpus.auditing.sampling import LARGEST_SAMPLED_N, Sampler
from fdgen.corpus.format.manifest import load_manifest
from fdgen.corpus.format.records import jobs_of
from fdgen.corpus.reading.streaming import select
from fdgen.errors import InputError
from fdgen.generators.knobs import checked_real
from fdgen.model.graph.fingerprint import fingerprint
from fdgen.support.decoding import FilePath, as_path
from fdgen.support.extras import process_kept
from fdgen.support.folders import Folder
from fdgen.support.plotting import check_picture_may_go
from fdgen.support.processes import one_blas_thread, progress_bar, showing_progress

PLOT = "audit.png"


def audit_dataset(
    path: FilePath, *, out: FilePath | None = None, max_auc: float | None = None, progress: bool | None = False
) -> Audit:
    """Look for duplicates, for graphs that two splits share, and for statistics that give `has_flow` away.

    Beyond a bounded sample for the adversary, it keeps eight bytes for each row: the graph's fingerprint, which it
    computes itself and does not take from the stored column.

    Parameters
    ----------
    path : str or path-like
        The dataset's folder, or its URL.
    out : str or path-like, optional
        A folder in which to save the plots, as audit.png.
    max_auc : float, optional
        A limit from 0.5 to 1 that the dataset must pass. It fails if two splits share a graph, if an AUC is above the
        limit, or if anything is untested.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows one when that is a terminal.

    Returns
    -------
    Audit
        The findings. Without `max_auc` a leak raises nothing, so look at `ok` and at `untested`.

    Raises
    ------
    InputError
        If there is no dataset at `path`, or `out` lies among its shards or holds an audit.png that is not fdgen's.
    RunError
        If the dataset does not pass `max_auc`.
    DatasetError
        If the dataset is unfinished or damaged.

    Examples
    --------
    >>> import fdgen
    >>> graph = fdgen.generate(8, 3, 1, 1, seed=1)
    >>> _ = fdgen.write_dataset([graph, graph, graph], "corpus")
    >>> audit = fdgen.audit_dataset("corpus")
    >>> audit.duplicates, audit.overlaps
    ({'train': 2}, {})
    """
    folder = Folder(path)
    if max_auc is not None:
        max_auc = checked_real(max_auc, "max_auc", least=0.5, most=1)
    if out is not None:
        _check_is_apart_from_shards(as_path(out), folder)
        check_picture_may_go(as_path(out) / PLOT)
    with showing_progress(progress), process_kept:
        audit = _examine(folder)
    if out is not None:
        save_audit_plot(audit, as_path(out) / PLOT)
    if max_auc is not None:
        check_passed(audit, folder, max_auc)
    return audit


def _check_is_apart_from_shards(out: Path, folder: Folder) -> None:
    if folder.local is not None and out.resolve().is_relative_to(folder.local / "data"):
        raise InputError(f"the plots must not lie among the shards, where other readers would trip on them; got {out}")


def _examine(folder: Folder) -> Audit:
    manifest = load_manifest(folder)
    selection = select(folder.location, graphs_only=True)
    cell_of_task = {job.task.number: job.cell for job in jobs_of(folder, manifest)}

    audit = Audit()
    fingerprints = _Fingerprints(manifest.split_rows())
    sampler = Sampler(cell_count=len(set(cell_of_task.values())))
    with progress_bar(manifest.planned_rows, "rows") as bar, one_blas_thread:
        for shard in selection.shards:
            cell = cell_of_task.get(shard.task)
            for row in selection.rows(shard):
                row_fingerprint = int(fingerprint(row.graph), 16)
                fingerprints.add(row.split, row_fingerprint)
                audit.count(row)
                sampler.offer(cell, row, row_fingerprint)
                bar.update()

    fingerprints.note_repeats(audit)
    audit.cells = sampler.cell_scores()
    audit.families = sampler.family_scores(audit.cells)
    audit.untested = _untested(sampler.oversized_cells, audit.cells)
    return audit


class _Fingerprints:
    """The fingerprint of every row, by split, in eight bytes each."""

    def __init__(self, splits: Iterable[str]) -> None:
        self._by_split = {split: array("Q") for split in splits}

    def add(self, split: str, value: int) -> None:
        self._by_split[split].append(value)

    def note_repeats(self, audit: Audit) -> None:
        """Fill in the audit's `duplicates` and `overlaps`."""
        distinct = {}
        for split, values in self._by_split.items():
            distinct[split] = np.unique(np.frombuffer(values, np.uint64))
            audit.duplicates[split] = len(values) - len(distinct[split])
        for first, second in itertools.combinations(distinct, 2):
            shared = np.intersect1d(distinct[first], distinct[second], assume_unique=True)
            if len(shared) > 0:
                audit.overlaps[first, second] = len(shared)


def _untested(oversized_cells: list[str], cell_scores: dict[str, Score | None]) -> dict[str, str]:
    """The places that the adversary could not test, each with the reason why."""
    if not oversized_cells and not cell_scores:
        return {"the dataset": "no cell has graphs both with and without flow"}
    reasons = {f"cell {name}": f"it has graphs above n = {LARGEST_SAMPLED_N:,}" for name in oversized_cells}
    for name, score in cell_scores.items():
        if score is None:
            reasons.setdefault(f"cell {name}", "it has too few different graphs with flow, or too few without")
    return reasons
