"""Which plots a report has. A plot shows time along one axis, with a panel for each series."""

from typing import NamedTuple

from fdgen.bench.reporting.cells import TimedCell
from fdgen.bench.reporting.series import AXES, N_AXIS, Axis, Series, series_along

_MOST_PANELS = 12


class Plot(NamedTuple):
    axis: Axis
    panels: list[Series]
    left_out: int = 0  # How many more series there was no room for.


def plots_of(cells: list[TimedCell]) -> list[Plot]:
    """A plot for each axis that the run varies."""
    plots = []
    for axis, all_series in _series_by_axis(cells).items():
        drawable = [series for series in all_series if _count_times(series) > 0]
        if drawable:
            panels = drawable[:_MOST_PANELS]
            plots.append(Plot(axis, panels, left_out=len(drawable) - len(panels)))
    return plots


def _series_by_axis(cells: list[TimedCell]) -> dict[Axis, list[Series]]:
    """A run that varies no axis enough for a series is plotted against n all the same, with two sizes or even one."""
    series_by_axis = {axis: series_along(axis, cells) for axis in AXES}
    if any(series_by_axis.values()):
        return series_by_axis
    with_two_sizes = series_along(N_AXIS, cells, least_positions=2)
    if with_two_sizes:
        return {N_AXIS: with_two_sizes}
    return {N_AXIS: series_along(N_AXIS, cells, least_positions=1)}


def single_panels(plots: list[Plot]) -> list[Plot]:
    """Each panel as a plot of its own."""
    singles = []
    for plot in plots:
        for series in plot.panels:
            singles.append(Plot(plot.axis, [series]))
    return singles


def lead_plot(plots: list[Plot]) -> Plot | None:
    """The one panel that holds the most times. It stands at the top of the page."""
    return max(single_panels(plots), key=lambda plot: _count_times(plot.panels[0]), default=None)


def _count_times(series: Series) -> int:
    return sum(len(cell.times) for cell in series.cells)
