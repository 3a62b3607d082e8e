"""Drawing a plot, with logarithmic scales for the time and for its axis."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, NullLocator

from fdgen.bench.reporting.plots import Plot
from fdgen.bench.reporting.series import Axis, Series
from fdgen.bench.results import Results
from fdgen.support.plotting import name_fonts, new_figure, plot_text, series_style
from fdgen.support.text import human_seconds

_MOST_COLUMNS = 3
_MOST_TICKS = 9

# In inches.
_PANEL_WIDTH = 4.4
_PANEL_HEIGHT = 3.2
_LEGEND_LINE_HEIGHT = 0.25

# In characters.
_LONGEST_LABEL = 40
_LEGEND_WIDTH_PER_PANEL = 52
_MARKER_WIDTH = 6
_LONG_TITLE = 50

_MOST_LEGEND_ENTRIES_PER_PANEL = 3
# Finders take these in turn, so that their crosses can be told apart where several time out in the same cell.
_CROSS_SIZES = (7, 9, 11)


def draw_plot(plot: Plot, results: Results) -> Figure:
    """The panels in a grid, above one legend."""
    n_panels = len(plot.panels)
    n_columns = 2 if n_panels == 4 else min(n_panels, _MOST_COLUMNS)  # Four panels make a square.
    n_rows = math.ceil(n_panels / n_columns)

    legend = _legend_entries(plot, results.finders)
    entries_per_line = n_columns * _entries_across_a_panel(legend)
    n_legend_lines = math.ceil(len(legend) / entries_per_line)

    height = _PANEL_HEIGHT * n_rows + _LEGEND_LINE_HEIGHT * n_legend_lines
    figure = new_figure(width=_PANEL_WIDTH * n_columns, height=height)
    for place, series in enumerate(plot.panels, start=1):
        axes = figure.add_subplot(n_rows, n_columns, place)
        _draw_panel(axes, plot.axis, series, results)
    font = {"family": name_fonts(), "size": 9}
    figure.legend(handles=legend, loc="outside lower center", ncols=entries_per_line, frameon=False, prop=font)
    return figure


def _legend_entries(plot: Plot, finders: list[str]) -> list[Line2D]:
    entries = []
    for index, finder in enumerate(finders):
        label = plot_text(finder)[:_LONGEST_LABEL]
        entries.append(Line2D([], [], label=label, **series_style(index)))
    if any(_has_timeout(series) for series in plot.panels):
        entries.append(Line2D([], [], label="time-out", color="#444444", marker="x", linestyle=""))
    return entries


def _has_timeout(series: Series) -> bool:
    for cell in series.cells:
        if any(showing.status == "timeout" for showing in cell.showings.values()):
            return True
    return False


def _entries_across_a_panel(legend: list[Line2D]) -> int:
    longest_label = max(len(str(entry.get_label())) for entry in legend)
    fitting = _LEGEND_WIDTH_PER_PANEL // (_MARKER_WIDTH + longest_label)
    return min(max(fitting, 1), _MOST_LEGEND_ENTRIES_PER_PANEL)


def _draw_panel(axes: Axes, axis: Axis, series: Series, results: Results) -> None:
    if series.positions[0] > 0:
        axes.set_xscale("log")
    else:  # Zero has no logarithm, so this scale is linear up to 1.
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.set_yscale("log")

    for index, finder in enumerate(results.finders):
        _draw_times(axes, series, finder, index)
        _draw_timeouts(axes, series, finder, index, timeout=results.settings["timeout"])

    _mark_positions(axes, series.positions)
    _mark_times(axes)
    axes.set(xlabel=axis.label, ylabel="median time of a call")
    title_size = 9.5 if len(series.title) < _LONG_TITLE else 8
    axes.set_title(plot_text(series.title), fontsize=title_size)
    axes.grid(color="#E4E4E4", linewidth=0.7)
    axes.spines[["top", "right"]].set_visible(False)


def _draw_times(axes: Axes, series: Series, finder: str, index: int) -> None:
    """A line through the finder's times. `index` is its place in the legend."""
    timed = [point for point in series.points if point.cell.times.get(finder)]
    if timed:
        positions = [point.position for point in timed]
        times = [point.cell.times[finder] for point in timed]
        axes.plot(positions, times, linewidth=1.4, **series_style(index))


def _draw_timeouts(axes: Axes, series: Series, finder: str, index: int, *, timeout: float) -> None:
    """A cross at the height of the time-out, wherever the finder reached it."""
    colour = series_style(index)["color"]
    size = _CROSS_SIZES[index % len(_CROSS_SIZES)]
    for point in series.points:
        if point.cell.showings[finder].status == "timeout":
            axes.plot(point.position, timeout, marker="x", markersize=size, markeredgewidth=1.6, color=colour)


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
