"""An audit as text and as plots."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fdgen.corpus.auditing.adversary import Score
from fdgen.corpus.auditing.audit import Audit
from fdgen.support.plotting import COLOURS, new_figure, plot_text, save_figure
from fdgen.support.tables import Table
from fdgen.support.text import counted

_CLASSES = {"flow": "with flow", "rank": "no flow: rank", "cycle": "no flow: cycle", "input": "no flow: input"}


def leaks(audit: Audit, max_auc: float | None) -> list[str]:
    found = [
        f"splits {first} and {second} share {counted(count, 'graph')}, up to renumbering"
        for (first, second), count in audit.overlaps.items()
    ]
    # Among many cells, one would pass the limit by chance. So a cell's whole interval must.
    aucs = [(f"family {name}", score.worst.value, score) for name, score in audit.families.items() if score]
    aucs += [(f"cell {name}", score.worst.low, score) for name, score in audit.cells.items() if score]
    return found + [
        f"simple statistics predict has_flow in {place}: AUC {score.worst.value:.3f} is above {max_auc:g}"
        for place, auc, score in aucs
        if max_auc is not None and auc > max_auc
    ]


def audit_text(audit: Audit) -> str:
    splits, families = [], []
    for split, repeats in audit.duplicates.items():
        counts = audit.balance[split].total(), *(audit.balance[split][name] for name in _CLASSES), repeats
        splits.append([split, *(f"{count:,}" for count in counts)])
    for family, degrees in audit.degrees.items():
        spreads = _spread(degrees), _spread(audit.depths[family])
        families.append([family, *spreads, _shares(audit.labels[family])])
    header = ["family", "degree: mean (range)", "depth: mean (range)", "labels (0,z) (x,0) (x,z)"]
    parts = [
        Table(["split", "rows", *_CLASSES.values(), "duplicates"], splits).plain(),
        Table(header, families).plain(),
    ]
    if scored := [[name, *_score_columns(score)] for name, score in (audit.families | audit.cells).items()]:
        header = ["family or cell", "AUC: matched features", "unmatched", "both", "best single features"]
        parts.append(Table(header, scored, len(header)).plain())
    warnings = (
        f"Warning: in {place}, simple statistics predict has_flow (AUC {score.worst})."
        for place, score in audit.leaky.items()
    )
    parts += filter(None, ["\n".join(warnings)])
    return "\n\n".join(parts)


def _spread(counts: Counter[int]) -> str:
    if not counts:
        return "-"
    mean = sum(value * count for value, count in counts.items()) / counts.total()
    return f"{mean:.1f} ({min(counts)} to {max(counts)})"


def _shares(counts: Counter[str]) -> str:
    return " ".join(f"{count / max(counts.total(), 1):.0%}" for count in counts.values())


def _score_columns(score: Score | None) -> list[str]:
    if score is None:
        return ["too few rows", "", "", ""]
    best = "; ".join(f"{name} {auc:.2f}" for name, auc in score.leaks.items())
    return [str(score.matched), str(score.unmatched), str(score.both), best]


def save_audit_plot(audit: Audit, path: Path) -> None:
    figure = new_figure(10, 7)
    degrees, depths, labels, balance = figure.subplots(2, 2).flat
    _histograms(degrees, audit.degrees, "degree", "vertices")
    _histograms(depths, {family: audit.depths[family] for family in audit.degrees}, "depth", "graphs with flow")
    _stacked_shares(labels, audit.labels, "Labels of measured vertices")
    by_class = {
        split: {name: audit.balance[split][key] for key, name in _CLASSES.items()} for split in audit.duplicates
    }
    _stacked_shares(balance, by_class, "Class balance")
    save_figure(figure, path, "png")


def _histograms(axes: Axes, by_family: dict[str, Counter[int]], quantity: str, unit: str) -> None:
    largest = max((max(counts, default=0) for counts in by_family.values()), default=0)
    width = largest // 80 + 1
    edges = np.arange(0, largest + width + 1, width) - 0.5
    for (family, counts), colour in zip(by_family.items(), COLOURS, strict=False):
        shares = np.histogram(list(counts), edges, weights=list(counts.values()))[0] / max(counts.total(), 1)
        axes.stairs(shares, edges, label=plot_text(family), color=colour, linewidth=1.5)
    axes.set(title=quantity.capitalize(), xlabel=quantity, ylabel=f"share of {unit}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False)


def _stacked_shares(axes: Axes, groups: dict[str, Any], title: str) -> None:
    counts = np.array([list(group.values()) for group in groups.values()])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    for index, kind in enumerate(next(iter(groups.values()))):
        names, left = [plot_text(name) for name in groups], shares[:, :index].sum(axis=1)
        axes.barh(names, shares[:, index], 0.6, left, label=kind, color=COLOURS[index])
    axes.set(title=title, xlim=(0, 1), ylim=(len(groups) - 0.5, -0.5))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.legend(frameon=False, ncols=3, loc="upper center", bbox_to_anchor=(0.5, -0.08), fontsize=9)
