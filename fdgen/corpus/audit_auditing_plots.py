"""An audit as a picture of four plots."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, PercentFormatter

from fdgen.corpus.audit_auditing_audit import Audit
from fdgen.corpus.audit_auditing_report import class_counts
from fdgen.support.folders import write_whole
from fdgen.support.plotting import COLOURS, new_figure, plot_text, sealed_png

_MOST_BINS = 80


def save_audit_plot(audit: Audit, path: Path) -> None:
    # A family without any flow has no depths. It is listed all the same, so that it has one colour in both plots.
    depths = {family: audit.depths[family] for family in audit.degrees}
    balance = {split: class_counts(audit, split) for split in audit.duplicates}

    figure = new_figure(10, 7)
    degree_axes, depth_axes, label_axes, balance_axes = figure.subplots(2, 2).flat
    _draw_histograms(degree_axes, audit.degrees, quantity="degree", unit="vertices")
    _draw_histograms(depth_axes, depths, quantity="depth", unit="graphs with flow")
    _draw_stacked_shares(label_axes, audit.labels, title="Labels of measured vertices")
    _draw_stacked_shares(balance_axes, balance, title="Class balance")
    write_whole(path, sealed_png(figure))


def _draw_histograms(axes: Axes, by_family: Mapping[str, Counter[int]], *, quantity: str, unit: str) -> None:
    """Draw the outline of a histogram for each family. All have the same bins."""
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


def _draw_stacked_shares(axes: Axes, groups: Mapping[str, Mapping[str, int]], *, title: str) -> None:
    """Draw a bar for each group, cut into the shares of its kinds. All groups list the same kinds in the same order."""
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
