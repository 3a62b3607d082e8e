"""The plots of a report: which there are, and how they are drawn.

A plot shows time along one axis, both on logarithmic scales. It has a *panel* for each series. For extractors,
each panel has a twin beside it with their two-qudit gates.
"""

import math
from collections import defaultdict
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, NullLocator
from matplotlib.transforms import ScaledTranslation

from fdgen.bench.analysis import AXES, N_AXIS, Analysis, Axis, Series, TimedCell, series_along
from fdgen.bench.statistics import CONFIDENCE, Estimate
from fdgen.support.plotting import name_fonts, new_figure, plot_text, series_style
from fdgen.support.text import human_seconds

_MOST_PANELS = 12
_MOST_COLUMNS = 3
_MOST_LEGEND_ENTRIES_PER_PANEL = 3
_MOST_TICKS = 9
_LONGEST_BAR = 10  # As a factor from its time.

# In inches.
_PANEL_WIDTH = 4.4
_PANEL_HEIGHT = 3.2
_LEGEND_LINE_HEIGHT = 0.25

# In characters.
_LONGEST_LABEL = 40
_LEGEND_WIDTH_PER_PANEL = 52
_MARKER_WIDTH = 6
_LONG_TITLE = 50

# In inches. Each finder is drawn a little to the side of the one before, so that their bars and crosses stay apart.
_SIDESTEP = 0.02
_ALL_SIDESTEPS = 0.1

# The mark of a time-out.
_CROSS: dict[str, Any] = {"marker": "x", "markersize": 7, "markeredgewidth": 1.6, "linestyle": ""}


class Plot(NamedTuple):
    axis: Axis
    panels: list[Series]
    left_out: int = 0  # How many more series there was no room for.

    @property
    def cells(self) -> list[TimedCell]:
        return [cell for series in self.panels for cell in series.cells]


# Which plots there are


def plots_of(cells: list[TimedCell]) -> list[Plot]:
    """A plot for each axis that the run varies. If none has three positions, two will do, and n comes first."""
    return (
        _plots_along(AXES, cells, least_positions=3)
        or _plots_along([N_AXIS], cells, least_positions=2)
        or _plots_along(AXES, cells, least_positions=2)
    )


def _plots_along(axes: list[Axis], cells: list[TimedCell], *, least_positions: int) -> list[Plot]:
    plots = []
    for axis in axes:
        all_series = series_along(axis, cells, least_positions=least_positions)
        drawable = [series for series in all_series if _has_a_line(series)]
        if drawable:
            panels = drawable[:_MOST_PANELS]
            plots.append(Plot(axis, panels, left_out=len(drawable) - len(panels)))
    return plots


def _has_a_line(series: Series) -> bool:
    """Whether some finder has times at two positions. Single points say no more than the tables."""
    positions = defaultdict(set)
    for point in series.points:
        for finder in point.cell.times:
            positions[finder].add(point.position)
    return any(len(timed) > 1 for timed in positions.values())


def single_panels(plots: list[Plot]) -> list[Plot]:
    """Each panel as a plot of its own."""
    return [Plot(plot.axis, [series]) for plot in plots for series in plot.panels]


def lead_plot(plots: list[Plot]) -> Plot | None:
    """The one panel that holds the most times. It stands at the top of the page."""
    return max(single_panels(plots), key=lambda plot: sum(len(cell.times) for cell in plot.cells), default=None)


# Drawing a plot


def draw_plot(plot: Plot, analysis: Analysis, *, scaled_like: Plot | None = None) -> Figure:
    """The panels in a grid, above one legend. They share their axes, with each other or with those of another plot."""
    has_gates = analysis.results.has_extractors
    axes_to_a_panel = 2 if has_gates else 1
    n_panels = axes_to_a_panel * len(plot.panels)
    n_columns = 2 if n_panels == 4 or has_gates else min(n_panels, _MOST_COLUMNS)  # Four panels make a square.
    n_rows = math.ceil(n_panels / n_columns)

    legend = _legend_entries(plot, analysis)
    entries_per_line = n_columns * _entries_across_a_panel(legend)
    n_legend_lines = math.ceil(len(legend) / entries_per_line)

    height = _PANEL_HEIGHT * n_rows + _LEGEND_LINE_HEIGHT * n_legend_lines
    figure = new_figure(width=_PANEL_WIDTH * n_columns, height=height)
    first = None
    for place, series in zip(range(1, n_panels + 1, axes_to_a_panel), plot.panels, strict=True):
        axes = figure.add_subplot(n_rows, n_columns, place, sharex=first, sharey=first)
        if first is None:
            _set_scales(axes, scaled_like or plot, timeout=analysis.results.settings["timeout"])
            first = axes
        _draw_panel(figure, axes, plot.axis, series, analysis)
        if has_gates:
            _draw_gates(figure.add_subplot(n_rows, n_columns, place + 1, sharex=first), plot.axis, series, analysis)
    font = {"family": name_fonts(), "size": 9}
    figure.legend(handles=legend, loc="outside lower center", ncols=entries_per_line, frameon=False, prop=font)
    return figure


def caption_of(plot: Plot, analysis: Analysis) -> str:
    finders = _drawn_finders(plot, analysis)
    whose = f"of {finders[0]}" if len(finders) == 1 else f"of each of {len(finders)} {analysis.results.noun}s"
    gates = ", and the two-qudit gates that it leaves" if analysis.results.has_extractors else ""
    sentences = [f"The time of a call {whose}{gates}, against the {plot.axis.label}."]
    if any(time.interval for cell in plot.cells for time in cell.times.values()):
        sentences.append(f"The bars are the {CONFIDENCE:.0%} intervals of the table of times.")
    if len(finders) > 1:
        sentences.append(f"The {analysis.results.noun}s are set slightly apart.")
    if analysis.wrong_finders.intersection(finders):
        sentences.append("A dashed line with hollow marks is one that was wrong on some graph.")
    if plot.left_out:
        sentences.append(f"The tables have {plot.left_out} more such series.")
    return " ".join(sentences)


def _drawn_finders(plot: Plot, analysis: Analysis) -> list[str]:
    """Those that have a time or a time-out in the plot."""
    cells = plot.cells
    return [
        finder
        for finder in analysis.results.finders
        if any(finder in cell.times or cell.outcomes[finder].status == "timeout" for cell in cells)
    ]


def _style_of(finder: str, analysis: Analysis) -> dict[str, Any]:
    """A finder has the same look in every plot of a report."""
    style: dict[str, Any] = {**series_style(analysis.results.finders.index(finder)), "linewidth": 1.4}
    if finder in analysis.wrong_finders:
        return style | {"linestyle": "--", "linewidth": 1, "marker": "o", "markersize": 5.5, "markerfacecolor": "white"}
    if finder in analysis.verdict_finders:
        return style | {"linestyle": ":"}
    return style


def _legend_entries(plot: Plot, analysis: Analysis) -> list[Line2D]:
    entries = []
    for finder in _drawn_finders(plot, analysis):
        label = plot_text(finder)[:_LONGEST_LABEL]
        if finder in analysis.wrong_finders:
            label += " (wrong)"
        elif finder in analysis.verdict_finders:
            label += " (verdict only)"
        style = _style_of(finder, analysis)
        if not any(finder in cell.times for cell in plot.cells):
            style |= _CROSS
        entries.append(Line2D([], [], label=label, **style))
    if _has_timeout(plot):
        entries.append(Line2D([], [], label="time-out", color="#444444", **_CROSS))
    return entries


def _has_timeout(plot: Plot) -> bool:
    return any(outcome.status == "timeout" for cell in plot.cells for outcome in cell.outcomes.values())


def _entries_across_a_panel(legend: list[Line2D]) -> int:
    longest_label = max(len(str(entry.get_label())) for entry in legend)
    fitting = _LEGEND_WIDTH_PER_PANEL // (_MARKER_WIDTH + longest_label)
    return min(max(fitting, 1), _MOST_LEGEND_ENTRIES_PER_PANEL)


def _draw_panel(figure: Figure, axes: Axes, axis: Axis, series: Series, analysis: Analysis) -> None:
    axes.set_autoscale_on(False)
    finders = _drawn_finders(Plot(axis, [series]), analysis)
    step = min(_SIDESTEP, _ALL_SIDESTEPS / len(finders))
    for place, finder in enumerate(finders):
        shift = step * (place - (len(finders) - 1) / 2)
        sideways = axes.transData + ScaledTranslation(shift, 0, figure.dpi_scale_trans)
        style = _style_of(finder, analysis) | {"transform": sideways}
        _draw_times(axes, series, finder, style)
        _draw_timeouts(axes, series, finder, style, timeout=analysis.results.settings["timeout"])
    _label(axes, axis, series, "time of a call")


def _draw_gates(axes: Axes, axis: Axis, series: Series, analysis: Analysis) -> None:
    """On a linear scale from 0, since extractors differ in these by percents and not by factors."""
    for finder in _drawn_finders(Plot(axis, [series]), analysis):
        timed = [point for point in series.points if finder in point.cell.times]
        counts = [point.cell.outcomes[finder].two_qudit_gates or 0 for point in timed]
        axes.plot([point.position for point in timed], counts, scalex=False, **_style_of(finder, analysis))
    axes.set_ylim(bottom=0)
    _label(axes, axis, series, "two-qudit gates")


def _label(axes: Axes, axis: Axis, series: Series, quantity: str) -> None:
    axes.set(xlabel=axis.label, ylabel=quantity)
    title_size = 9.5 if len(series.title) < _LONG_TITLE else 8
    axes.set_title(plot_text(series.title), fontsize=title_size)
    axes.grid(color="#E4E4E4", linewidth=0.7)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_times(axes: Axes, series: Series, finder: str, style: dict[str, Any]) -> None:
    """A line through the finder's times, with a bar for each interval."""
    timed = [point for point in series.points if finder in point.cell.times]
    if not timed:
        return
    times = [point.cell.times[finder] for point in timed]
    below = [time.value - time.interval.low if time.interval else math.nan for time in times]
    above = [time.interval.high - time.value if time.interval else math.nan for time in times]
    positions = [point.position for point in timed]
    values = [time.value for time in times]
    axes.errorbar(positions, values, yerr=[below, above], elinewidth=0.9, capsize=2, capthick=0.9, **style)


def _draw_timeouts(axes: Axes, series: Series, finder: str, style: dict[str, Any], *, timeout: float) -> None:
    """A cross at the height of the time-out, wherever the finder reached it."""
    for point in series.points:
        if point.cell.outcomes[finder].status == "timeout":
            axes.plot(point.position, timeout, **(style | _CROSS))


# Its scales


def _set_scales(axes: Axes, plot: Plot, *, timeout: float) -> None:
    """Scales that hold every panel of the plot."""
    positions = sorted({position for series in plot.panels for position in series.positions})
    if positions[0] > 0:
        axes.set_xscale("log")
    else:  # Zero has no logarithm, so this scale is linear up to 1.
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.set_yscale("log")

    times = [time for cell in plot.cells for time in cell.times.values()]
    heights = [height for time in times for height in _extent(time)]
    if _has_timeout(plot):
        heights.append(timeout)
    axes.update_datalim([(positions[0], min(heights)), (positions[-1], max(heights))])
    axes.autoscale_view()
    _mark_positions(axes, positions)
    _mark_times(axes)


def _extent(time: Estimate) -> tuple[float, float]:
    """The heights that must be in view. A very long bar is cut off, so that it does not flatten all else."""
    if time.interval is None:
        return time.value, time.value
    return max(time.interval.low, time.value / _LONGEST_BAR), min(time.interval.high, time.value * _LONGEST_BAR)


def _mark_positions(axes: Axes, positions: list[float]) -> None:
    ticks = _spaced(positions)
    axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())


def _spaced(positions: list[float]) -> list[float]:
    """Those that stand far enough apart, on a log scale, for their labels not to touch."""
    least_distance = (_signed_log(positions[-1]) - _signed_log(positions[0])) / _MOST_TICKS
    ticks = [positions[0]]
    for position in positions[1:]:
        if _signed_log(position) - _signed_log(ticks[-1]) >= least_distance:
            ticks.append(position)
    return ticks


def _signed_log(position: float) -> float:
    """A position may be 0, and it is negative for the spare outputs of a graph with |I| > |O|."""
    return math.copysign(math.log1p(abs(position)), position)


def _mark_times(axes: Axes) -> None:
    """Widen the scale to whole powers of ten, and label only those."""
    low, high = axes.get_ylim()
    axes.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    axes.yaxis.set_major_formatter(FuncFormatter(_time_label))
    axes.yaxis.set_minor_formatter(NullFormatter())


def _time_label(seconds: float, _tick_number: int | None) -> str:
    """Long times stay in seconds, because a power of ten is no round number of minutes."""
    if seconds >= 1:
        return f"{seconds:g} s"
    return human_seconds(seconds)
