"""Log-log plots of time along each axis that a run varies."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, NullFormatter, NullLocator

from fdgen.bench.reporting.cells import Axis, Series
from fdgen.support.plotting import name_fonts, new_figure, plot_text, series_style
from fdgen.support.text import human_seconds

_MOST_TICKS = 9


def plot_series(axis: Axis, panels: list[Series], finders: list[str], timeout: float) -> Figure:
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    keys = [Line2D([], [], label=plot_text(finder)[:40], **series_style(index)) for index, finder in enumerate(finders)]
    if any(s.status == "timeout" for series in panels for _, cell in series.points for s in cell.showings.values()):
        keys.append(Line2D([], [], label="time-out", color="#444444", marker="x", linestyle=""))
    per_line = columns * min(max(52 // (6 + max(len(str(key.get_label())) for key in keys)), 1), 3)
    figure = new_figure(4.4 * columns, 3.2 * rows + 0.25 * math.ceil(len(keys) / per_line))
    for place, series in enumerate(panels, 1):
        _draw_panel(figure.add_subplot(rows, columns, place), axis, series, finders, timeout)
    font = {"family": name_fonts(), "size": 9}
    figure.legend(handles=keys, loc="outside lower center", ncols=per_line, frameon=False, prop=font)
    return figure


def _draw_panel(axes: Axes, axis: Axis, series: Series, finders: list[str], timeout: float) -> None:
    positions = sorted({position for position, _ in series.points})
    if positions[0] > 0:
        axes.set_xscale("log")
    else:
        axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.set_yscale("log")
    for index, finder in enumerate(finders):
        style = series_style(index)
        timed = [(x, cell.times[finder]) for x, cell in series.points if cell.times.get(finder)]
        if timed:
            axes.plot(*zip(*timed, strict=True), linewidth=1.4, **style)
        for x in (x for x, cell in series.points if cell.showings[finder].status == "timeout"):
            axes.plot(x, timeout, marker="x", markersize=7 + 2 * (index % 3), mew=1.6, color=style["color"])
    ticks = _spaced(positions)
    axes.set_xticks(ticks, [f"{tick:.0f}" for tick in ticks])
    axes.xaxis.set_minor_locator(NullLocator())
    low, high = axes.get_ylim()
    axes.set_ylim(10 ** math.floor(math.log10(low)), 10 ** math.ceil(math.log10(high)))
    axes.yaxis.set_major_formatter(
        FuncFormatter(lambda seconds, _: f"{seconds:g} s" if seconds >= 1 else human_seconds(seconds))
    )
    axes.yaxis.set_minor_formatter(NullFormatter())
    axes.set(xlabel=axis.label, ylabel="median time of a call")
    axes.set_title(plot_text(series.title), fontsize=9.5 if len(series.title) < 50 else 8)
    axes.grid(color="#E4E4E4", linewidth=0.7)
    axes.spines[["top", "right"]].set_visible(False)


def _spaced(positions: list[float]) -> list[float]:
    """Those that stand far enough apart, on a log scale, for their labels not to touch."""
    ticks, span = positions[:1], math.log1p(positions[-1]) - math.log1p(positions[0])
    for position in positions[1:]:
        if math.log1p(position) - math.log1p(ticks[-1]) >= span / _MOST_TICKS:
            ticks.append(position)
    return ticks
