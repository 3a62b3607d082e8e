"""Auditing a dataset: looking for duplicates, graphs that two splits share, and verdicts that statistics give away.

One pass over the rows counts what they hold, and offers each to the sample that adversary.py then scores. The findings
are an `Audit`, which the rest of this file turns into a verdict, a report and plots. Only the plots import matplotlib.
"""

import logging
from array import array
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from fdgen.corpus.adversary import LARGEST_SAMPLED_N, Sampler, Score
from fdgen.corpus.manifest import AuditFigures, Manifest, load_manifest
from fdgen.corpus.publishing import put_described
from fdgen.corpus.reading import Selection, select
from fdgen.corpus.row import Row
from fdgen.corpus.splits import repeats_among
from fdgen.errors import FdgenError, InputError, RunError
from fdgen.generators.cell import checked_real
from fdgen.model.fingerprint import fingerprint
from fdgen.model.graph import Graph, component_count, weights_of
from fdgen.support.extras import process_kept
from fdgen.support.folders import Change, Folder, locked, write_whole
from fdgen.support.machine import one_blas_thread
from fdgen.support.progress import progress_bar, showing_progress
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import Table, counted
from fdgen.version import VERSION

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PLOT = "audit.png"
_MOST_BINS = 80
# The heading for each key of a split's `Audit.balance`.
_CLASSES = {"flow": "with flow", "rank": "no flow: rank", "cycle": "no flow: cycle", "input": "no flow: input"}


@dataclass
class Audit:
    """What `audit_dataset` found.

    The adversary is a model that tries to predict `has_flow` from statistics that solve nothing. Its Score has an
    AUC on the `matched` features, on the `unmatched` ones and on `both`, where 0.5 means that they tell nothing.
    Its `leaks` are the three features that tell most on their own, each with its AUC.

    Attributes
    ----------
    balance : dict of str to Counter
        For each split, the number of rows with "flow", and with each obstruction to flow.
    duplicates : dict of str to int
        For each split, the number of graphs that have the fingerprint of an earlier one in that split.
    overlaps : dict of (str, str) to int
        For each pair of splits that share fingerprints, how many they share.
    cells, families : dict of str to Score or None
        The adversary's Score wherever there are both classes, or None where there are too few rows.
    degrees : dict of str to Counter
        For each family, the number of vertices of each degree.
    depths : dict of str to Counter
        For each family, the number of graphs with flow of each depth.
    labels : dict of str to Counter
        For each family, the number of measured vertices with a label (0, z), (x, 0) and (x, z).
    components, isolated : dict of str to Counter
        For each family, the number of graphs with each number of connected components, and of isolated vertices.
    untested : dict of str to str
        For each place that the adversary could not test, the reason why.

    Examples
    --------
    >>> import fdgen
    >>> config = {"seed": 1, "data": [{"d": 3, "n": 8, "io": [[1, 1]], "count": 4}]}
    >>> _ = fdgen.generate_dataset(config, "corpus")
    >>> audit = fdgen.audit_dataset("corpus")
    >>> audit.balance["train"]
    Counter({'flow': 4})
    >>> audit.untested
    {'the dataset': 'no cell has graphs both with and without flow'}
    """

    balance: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    duplicates: dict[str, int] = field(default_factory=dict)
    overlaps: dict[tuple[str, str], int] = field(default_factory=dict)
    cells: dict[str, Score | None] = field(default_factory=dict)
    families: dict[str, Score | None] = field(default_factory=dict)
    degrees: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    depths: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    labels: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    untested: dict[str, str] = field(default_factory=dict)
    components: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))
    isolated: dict[str, Counter[int]] = field(default_factory=lambda: defaultdict(Counter))

    @property
    def scores(self) -> dict[str, Score]:
        """The Score of each family and cell that has one, under "family NAME" or "cell NAME"."""
        scores = {f"family {name}": score for name, score in self.families.items()}
        scores |= {f"cell {name}": score for name, score in self.cells.items()}
        return {place: score for place, score in scores.items() if score is not None}

    @property
    def leaky(self) -> dict[str, Score]:
        """The families and cells in which the whole 95% interval of an AUC is above 0.55."""
        return {place: score for place, score in self.scores.items() if score.is_leaky}

    @property
    def ok(self) -> bool:
        """Whether no splits overlap and nothing is leaky. This says nothing of what is `untested`."""
        return not self.overlaps and not self.leaky

    def count(self, row: Row) -> None:
        """Add one row to `balance`, `degrees`, `depths`, `labels`, `components` and `isolated`.

        Parameters
        ----------
        row : Row
            A row that `read` gave.

        Examples
        --------
        >>> import fdgen
        >>> config = {"seed": 1, "data": [{"d": 3, "n": 8, "io": [[1, 1]], "count": 4}]}
        >>> _ = fdgen.generate_dataset(config, "corpus")
        >>> audit = fdgen.Audit()
        >>> audit.count(next(fdgen.read("corpus")))
        >>> audit.degrees["dense"].total()
        8
        """
        family = row.columns["family"]
        outcome = row.columns["obstruction"] or "flow"
        self.balance[row.split][outcome] += 1
        degrees = _degrees(row.graph)
        self.degrees[family].update(degrees)
        self.isolated[family][degrees.count(0)] += 1
        self.components[family][component_count(row.graph)] += 1
        if row.has_flow:
            self.depths[family][row.columns["depth"]] += 1
        self.labels[family].update(_label_counts(row.graph))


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
        _check_plots_may_go(as_path(out), folder)
    selection = select(path, graphs_only=True)
    with showing_progress(progress), process_kept:
        audit = _examine(selection)
    if out is not None:
        _save_plots(audit, as_path(out) / PLOT)
    if update_card:
        _put_on_card(audit, folder, selection.manifest)
    if max_auc is not None:
        check_passed(audit, folder, max_auc)
    return audit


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


def _degrees(graph: Graph) -> list[int]:
    neighbours = weights_of(graph).compressed()
    degrees: list[int] = np.diff(neighbours.starts).tolist()
    return degrees


def _label_counts(graph: Graph) -> dict[str, int]:
    has_x_part, has_z_part = (graph.labels != 0).T
    return {
        "X-like (0, z)": int(np.count_nonzero(~has_x_part & has_z_part)),
        "Z-like (x, 0)": int(np.count_nonzero(has_x_part & ~has_z_part)),
        "Z-like (x, z)": int(np.count_nonzero(has_x_part & has_z_part)),
    }


def _untested(oversized_cells: list[str], cell_scores: dict[str, Score | None]) -> dict[str, str]:
    """The places that the adversary could not test, each with the reason why."""
    if not oversized_cells and not cell_scores:
        return {"the dataset": "no cell has graphs both with and without flow"}
    reasons = {f"cell {name}": f"it has graphs above n = {LARGEST_SAMPLED_N:,}" for name in oversized_cells}
    for name, score in cell_scores.items():
        if score is None:
            reasons.setdefault(f"cell {name}", "it has too few different graphs with flow, or too few without")
    return reasons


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


# The verdict


def check_passed(audit: Audit, folder: Folder, max_auc: float | None) -> None:
    """Raise a RunError if the audit of this dataset has found a leak. With a limit, all must have been tested too."""
    found = _leaks(audit, max_auc)
    if found:
        raise RunError(f"{folder} has {counted(len(found), 'leak')}; the first is that {found[0]}")
    if max_auc is not None and audit.untested:
        raise RunError(f"{folder} does not pass the limit on the AUC, since not all of it could be tested")


def verdict_lines(audit: Audit, max_auc: float | None) -> list[str]:
    """The closing lines of the report: what was not tested, and then the conclusion."""
    lines = [f"Untested: {place}, since {reason}." for place, reason in audit.untested.items()]
    found = _leaks(audit, max_auc)
    if found:
        lines += [f"Leak: {leak}" for leak in found]
    elif not audit.ok:
        lines.append("A model can score here without learning flow; --max-auc fails on that.")
    elif not audit.untested:
        lines.append("No leak found.")
    elif max_auc is None:  # With a limit, whatever is untested fails the audit, so nothing reassuring is said.
        lines.append("No leak found in what could be tested.")
    return lines


def _leaks(audit: Audit, max_auc: float | None) -> list[str]:
    """A sentence for each finding that fails the audit. An AUC fails it only if there is a limit."""
    found = []
    for (first, second), count in audit.overlaps.items():
        found.append(f"splits {first} and {second} share {counted(count, 'graph')}, up to renumbering")
    if max_auc is None:
        return found
    for name, score in audit.families.items():
        if score is not None and score.worst.value > max_auc:
            found.append(_auc_leak(f"family {name}", score, max_auc))
    # Among many cells, one would exceed the limit by chance. So a cell's whole interval must exceed it.
    for name, score in audit.cells.items():
        if score is not None and score.worst.low > max_auc:
            found.append(_auc_leak(f"cell {name}", score, max_auc))
    return found


def _auc_leak(place: str, score: Score, max_auc: float) -> str:
    return f"simple statistics predict has_flow in {place}: AUC {score.worst.value:.3f} is above {max_auc:g}"


# The report


def audit_text(audit: Audit) -> str:
    """The tables of the report, and a warning for each leaky family or cell."""
    paragraphs = [_split_table(audit).plain(), _family_table(audit).plain(), _connection_table(audit).plain()]
    scores = audit.families | audit.cells
    if scores:
        paragraphs.append(_score_table(scores).plain())
    warnings = [
        f"Warning: in {place}, simple statistics predict has_flow (AUC {score.worst})."
        for place, score in audit.leaky.items()
    ]
    if warnings:
        paragraphs.append("\n".join(warnings))
    return "\n\n".join(paragraphs)


def _split_table(audit: Audit) -> Table:
    lines = []
    for split, duplicates in audit.duplicates.items():
        counts = [audit.balance[split].total(), *_class_counts(audit, split).values(), duplicates]
        lines.append([split, *(f"{count:,}" for count in counts)])
    return Table(["split", "rows", *_CLASSES.values(), "duplicates"], lines)


def _class_counts(audit: Audit, split: str) -> dict[str, int]:
    """The number of the split's rows in each class, under the heading of that class. Empty classes are there too."""
    return {heading: audit.balance[split][key] for key, heading in _CLASSES.items()}


def _family_table(audit: Audit) -> Table:
    lines = []
    for family in audit.degrees:
        degrees = _mean_and_range(audit.degrees[family])
        depths = _mean_and_range(audit.depths[family])
        lines.append([family, degrees, depths, _shares(audit.labels[family])])
    return Table(["family", "degree: mean (range)", "depth: mean (range)", "labels (0,z) (x,0) (x,z)"], lines)


def _connection_table(audit: Audit) -> Table:
    lines = []
    for family, components in audit.components.items():
        isolated = audit.isolated[family]
        not_connected = sum(graphs for count, graphs in components.items() if count > 1)
        with_isolated = isolated.total() - isolated[0]
        lines.append(
            [family, _mean_and_range(components), f"{not_connected:,}", _mean_and_range(isolated), f"{with_isolated:,}"]
        )
    header = ["family", "components: mean (range)", "graphs with several", "isolated vertices", "graphs with any"]
    return Table(header, lines)


def _mean_and_range(counts: Counter[int]) -> str:
    if not counts:
        return "-"
    mean = sum(value * count for value, count in counts.items()) / counts.total()
    return f"{mean:.1f} ({min(counts)} to {max(counts)})"


def _shares(counts: Counter[str]) -> str:
    total = max(counts.total(), 1)
    return " ".join(f"{count / total:.0%}" for count in counts.values())


def _score_table(scores: dict[str, Score | None]) -> Table:
    header = ["family or cell", "AUC: matched features", "unmatched", "both", "best single features"]
    lines = [[name, *_score_columns(score)] for name, score in scores.items()]
    return Table(header, lines, text_columns=len(header))


def _score_columns(score: Score | None) -> list[str]:
    if score is None:
        return ["too few rows", "", "", ""]
    best = "; ".join(f"{name} {auc:.2f}" for name, auc in score.leaks.items())
    return [str(score.matched), str(score.unmatched), str(score.both), best]


# The plots


def _check_plots_may_go(out: Path, folder: Folder) -> None:
    from fdgen.support.plotting import check_picture_may_go

    if folder.local is not None and out.resolve().is_relative_to(folder.local / "data"):
        raise InputError(f"the plots must not lie among the shards, where other readers would trip on them; got {out}")
    check_picture_may_go(out / PLOT)


def _save_plots(audit: Audit, path: Path) -> None:
    from fdgen.support.plotting import new_figure, sealed_png

    # A family without any flow has no depths. It is listed all the same, so that it has one colour in both plots.
    depths = {family: audit.depths[family] for family in audit.degrees}
    balance = {split: _class_counts(audit, split) for split in audit.duplicates}

    figure = new_figure(10, 7)
    degree_axes, depth_axes, label_axes, balance_axes = figure.subplots(2, 2).flat
    _draw_histograms(degree_axes, audit.degrees, quantity="degree", unit="vertices")
    _draw_histograms(depth_axes, depths, quantity="depth", unit="graphs with flow")
    _draw_stacked_shares(label_axes, audit.labels, title="Labels of measured vertices")
    _draw_stacked_shares(balance_axes, balance, title="Class balance")
    write_whole(path, sealed_png(figure))


def _draw_histograms(axes: "Axes", by_family: Mapping[str, Counter[int]], *, quantity: str, unit: str) -> None:
    """Draw the outline of a histogram for each family. All have the same bins."""
    from matplotlib.ticker import MaxNLocator, PercentFormatter

    from fdgen.support.plotting import COLOURS, plot_text

    largest_of_each = [max(counts, default=0) for counts in by_family.values()]
    largest = max(largest_of_each, default=0)
    bin_width = largest // _MOST_BINS + 1
    # The values are whole numbers, so the edges lie halfway between them.
    bin_edges = np.arange(0, largest + bin_width + 1, bin_width) - 0.5
    for (family, counts), colour in zip(by_family.items(), COLOURS, strict=False):
        in_bins, _ = np.histogram(list(counts), bin_edges, weights=list(counts.values()))
        shares = in_bins / max(counts.total(), 1)
        axes.stairs(shares, bin_edges, label=plot_text(family), color=colour, linewidth=1.5)
    axes.set(title=quantity.capitalize(), xlabel=quantity, ylabel=f"share of {unit}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False)


def _draw_stacked_shares(axes: "Axes", groups: Mapping[str, Mapping[str, int]], *, title: str) -> None:
    """Draw a bar for each group, cut into the shares of its kinds. All groups list the same kinds in the same order."""
    from matplotlib.ticker import PercentFormatter

    from fdgen.support.plotting import COLOURS, plot_text

    names = [plot_text(name) for name in groups]
    kinds = list(next(iter(groups.values())))
    counts = np.array([list(group.values()) for group in groups.values()])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    for index, kind in enumerate(kinds):
        earlier_shares = shares[:, :index].sum(axis=1)
        axes.barh(names, shares[:, index], height=0.6, left=earlier_shares, label=kind, color=COLOURS[index])
    # The vertical axis runs downwards, so that the first group is at the top.
    axes.set(title=title, xlim=(0, 1), ylim=(len(groups) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.08), fontsize=9)
