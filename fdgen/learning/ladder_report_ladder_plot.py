"""The ladder's plot: a panel for each rung, and one for each other dataset that was tested on."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fdgen.learning.ladder_report import LadderResults, Metric, Rung, Share, share_of
from fdgen.support.plotting import name_fonts, new_figure, plot_text, series_style

_MOST_COLUMNS = 3
_PANEL_WIDTH = 3.6
_PANEL_HEIGHT = 2.9
_LEGEND_HEIGHT = 0.6
_LEAST_WIDTH = 7.2  # The legend needs this much.
_NUDGE = 0.05  # The series stand this far apart, so that their intervals do not hide each other.


class _Series(NamedTuple):
    label: str
    model: str
    metric: Metric
    line: str


_SERIES = [
    _Series("stepwise: verdicts", "stepwise", "verdict_accuracy", "solid"),
    _Series("stepwise: valid layers", "stepwise", "layers_valid", "dashed"),
    _Series("causal rule", "causal", "verdict_accuracy", "solid"),
    _Series("network", "network", "verdict_accuracy", "solid"),
    _Series("audit's model (shortcuts)", "audit", "verdict_accuracy", "solid"),
    _Series("majority", "majority", "verdict_accuracy", "dotted"),
]


class _Point(NamedTuple):
    """A place along a panel: the scores of one rung's models on one test."""

    position: float
    tick: str
    rung: Rung
    test: str


def ladder_figure(results: LadderResults) -> Figure:
    rungs = {name: rung for name, rung in results.rungs.items() if rung.tests}
    others = dict.fromkeys(name for rung in rungs.values() for name, test in rung.tests.items() if not test.is_split)
    panel_count = len(rungs) + len(others)
    columns = min(panel_count, _MOST_COLUMNS)
    rows = math.ceil(panel_count / columns)
    figure = new_figure(max(_PANEL_WIDTH * columns, _LEAST_WIDTH), _PANEL_HEIGHT * rows + _LEGEND_HEIGHT)
    panels = (figure.add_subplot(rows, columns, number) for number in range(1, panel_count + 1))
    for name, rung in rungs.items():
        _draw_rung(next(panels), name, rung)
    for name in others:
        _draw_other(next(panels), name, rungs)
    figure.supylabel("share of test rows", fontsize="medium")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _draw_rung(axes: Axes, name: str, rung: Rung) -> None:
    splits = {split: test for split, test in rung.tests_by_size() if test.is_split}
    sizes = {test.largest_n for test in splits.values()}
    has_one_split_of_each_size = len(sizes) == len(splits)
    points = []
    for place, (split, test) in enumerate(splits.items()):
        tick = f"{test.largest_n:,}"
        if test.audit != "passes":
            tick += f"\n({test.audit})"
        if has_one_split_of_each_size:
            points.append(_Point(math.log2(test.largest_n), tick, rung, split))
        else:
            points.append(_Point(place, f"{split}\n{tick}", rung, split))
    _draw_points(axes, points, is_joined=has_one_split_of_each_size)
    axes.set_title(plot_text(name), fontsize="medium", family=name_fonts())
    axes.set_xlabel("vertices")


def _draw_other(axes: Axes, test: str, rungs: dict[str, Rung]) -> None:
    tested = {name: rung for name, rung in rungs.items() if test in rung.tests}
    points = [_Point(place, plot_text(name), rung, test) for place, (name, rung) in enumerate(tested.items())]
    _draw_points(axes, points, is_joined=False)
    for label in axes.get_xticklabels():
        label.set(rotation=20, horizontalalignment="right", fontsize="small", family=name_fonts())
    axes.set_title(f"{plot_text(test)}, by rung of training", fontsize="medium", family=name_fonts())


def _draw_points(axes: Axes, points: list[_Point], *, is_joined: bool) -> None:
    for index, series in enumerate(_SERIES):
        nudge = _NUDGE * (index - (len(_SERIES) - 1) / 2)
        shares = [share_of(point.rung, model=series.model, test=point.test, metric=series.metric) for point in points]
        positions = [point.position + nudge for point, share in zip(points, shares, strict=True) if share is not None]
        measured = [share for share in shares if share is not None]
        axes.errorbar(
            positions,
            [share.mean for share in measured],
            yerr=_lengths_of_bars(measured),
            label=series.label,
            linestyle=series.line if is_joined else "none",
            linewidth=1.2,
            **series_style(index),
        )
    axes.set_xticks([point.position for point in points], [point.tick for point in points])
    axes.set_xlim(points[0].position - 0.5, points[-1].position + 0.5)
    axes.set_ylim(-0.04, 1.04)
    axes.grid(axis="y", alpha=0.3)


def _lengths_of_bars(shares: Sequence[Share]) -> list[list[float]]:
    """Below each mean, and above it. Rounding may leave a mean of 0 or 1 a hair outside its interval."""
    below = [max(share.mean - share.low, 0) for share in shares]
    above = [max(share.high - share.mean, 0) for share in shares]
    return [below, above]
