"""Which plots a report has. A plot shows time along one axis, with a panel for each series."""

from collections import defaultdict
from typing import NamedTuple

from fdgen.bench.analysis import TimedCell
from fdgen.bench.analysis_reporting_series import AXES, N_AXIS, Axis, Series, series_along

_MOST_PANELS = 12


class Plot(NamedTuple):
    axis: Axis
    panels: list[Series]
    left_out: int = 0  # How many more series there was no room for.

    @property
    def cells(self) -> list[TimedCell]:
        return [cell for series in self.panels for cell in series.cells]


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
    singles = []
    for plot in plots:
        for series in plot.panels:
            singles.append(Plot(plot.axis, [series]))
    return singles


def lead_plot(plots: list[Plot]) -> Plot | None:
    """The one panel that holds the most times. It stands at the top of the page."""
    return max(single_panels(plots), key=lambda plot: sum(len(cell.times) for cell in plot.cells), default=None)
