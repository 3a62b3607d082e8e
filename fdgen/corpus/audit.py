"""`fdgen audit`: going through a dataset to make its `Audit`."""

import logging
from array import array
from pathlib import Path

import numpy as np

from fdgen.corpus.adversary import Score
from fdgen.corpus.adversary_auditing_sampling import LARGEST_SAMPLED_N, Sampler
from fdgen.corpus.audit_auditing_audit import Audit
from fdgen.corpus.audit_auditing_plots import save_audit_plot
from fdgen.corpus.audit_auditing_repeats import repeats_among
from fdgen.corpus.audit_auditing_report import check_passed
from fdgen.corpus.manifest import AuditFigures, Manifest, load_manifest
from fdgen.corpus.publishing import put_described
from fdgen.corpus.reading import Selection, select
from fdgen.errors import FdgenError, InputError, RunError
from fdgen.generators.knobs import checked_real
from fdgen.model.fingerprint import fingerprint
from fdgen.support.extras import process_kept
from fdgen.support.folders import Change, Folder
from fdgen.support.locking import locked
from fdgen.support.plotting import check_picture_may_go
from fdgen.support.processes import one_blas_thread, progress_bar, showing_progress
from fdgen.support.reading import FilePath, as_path
from fdgen.version import VERSION

PLOT = "audit.png"


def audit_dataset(
    path: FilePath,
    *,
    out: FilePath | None = None,
    max_auc: float | None = None,
    update_card: bool = True,
    progress: bool | None = False,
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
    update_card : bool, default True
        Whether to put the figures on the dataset's card. A card that cannot be written, was edited, or is from
        fdgen 0.1.0 is left as it is, with a warning.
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
    selection = select(path, graphs_only=True)
    with showing_progress(progress), process_kept:
        audit = _examine(selection)
    if out is not None:
        save_audit_plot(audit, as_path(out) / PLOT)
    if update_card:
        _put_on_card(audit, folder, selection.manifest)
    if max_auc is not None:
        check_passed(audit, folder, max_auc)
    return audit


def _check_is_apart_from_shards(out: Path, folder: Folder) -> None:
    if folder.local is not None and out.resolve().is_relative_to(folder.local / "data"):
        raise InputError(f"the plots must not lie among the shards, where other readers would trip on them; got {out}")


def _put_on_card(audit: Audit, folder: Folder, audited: Manifest) -> None:
    """The audit has its answer whether or not this can be done."""
    warn = logging.getLogger("fdgen").warning
    if audited.descriptions is None:
        warn("the card does not get these figures, since fdgen cannot tell whether it was edited")
        return
    highest = {place: score.worst for place, score in audit.scores.items()}
    figures = AuditFigures(
        content=audited.content_hash(),
        fdgen=VERSION,
        aucs={place: (round(auc.value, 3), round(auc.margin, 3)) for place, auc in highest.items()},
        leaky=list(audit.leaky),
        untested=audit.untested,
    )
    if figures == audited.audit:
        return
    try:
        with locked(folder):
            if load_manifest(folder) != audited:
                raise RunError("the dataset has changed meanwhile")
            with Change(folder, audited.descriptions) as change:
                put_described(change, audited.model_copy(update={"audit": figures}))
    except FdgenError as error:
        warn("the card does not get these figures: %s", error)


def _examine(selection: Selection) -> Audit:
    manifest = selection.manifest
    cell_of_task = selection.cells_by_task()

    audit = Audit()
    fingerprints = {split: array("Q") for split in manifest.split_rows()}
    sampler = Sampler(cell_count=len(set(cell_of_task.values())))
    with progress_bar(manifest.planned_rows, "rows") as bar, one_blas_thread:
        for shard in selection.shards:
            cell = cell_of_task.get(shard.task)
            for row in selection.rows(shard):
                row_fingerprint = int(fingerprint(row.graph), 16)
                fingerprints[row.split].append(row_fingerprint)
                audit.count(row)
                sampler.offer(cell, row, row_fingerprint)
                bar.update()

    words = {split: np.frombuffer(values, np.uint64) for split, values in fingerprints.items()}
    audit.duplicates, audit.overlaps = repeats_among(words)
    audit.cells = sampler.cell_scores()
    audit.families = sampler.family_scores(audit.cells)
    audit.untested = _untested(sampler.oversized_cells, audit.cells)
    return audit


def _untested(oversized_cells: list[str], cell_scores: dict[str, Score | None]) -> dict[str, str]:
    """The places that the adversary could not test, each with the reason why."""
    if not oversized_cells and not cell_scores:
        return {"the dataset": "no cell has graphs both with and without flow"}
    reasons = {f"cell {name}": f"it has graphs above n = {LARGEST_SAMPLED_N:,}" for name in oversized_cells}
    for name, score in cell_scores.items():
        if score is None:
            reasons.setdefault(f"cell {name}", "it has too few different graphs with flow, or too few without")
    return reasons
