"""Cells gathered into series. The cells of a series differ along one axis, and agree in all else."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from fdgen.bench.analysis import TimedCell, family_text, sizes_text
from fdgen.bench.results_reporting_trials import CellKeys


class Axis(NamedTuple):
    name: str  # For the names of files.
    label: str
    position: Callable[[TimedCell], float | None]  # None if the cell has no place on this axis.
    title: Callable[[CellKeys], str]  # It names what stays fixed, so cells with the same title form a series.


class Point(NamedTuple):
    position: float
    cell: TimedCell


class Series(NamedTuple):
    title: str
    points: list[Point]  # By ascending position.

    @property
    def cells(self) -> list[TimedCell]:
        return [point.cell for point in self.points]

    @property
    def positions(self) -> list[float]:
        """Ascending, and each once."""
        return sorted({point.position for point in self.points})


def series_along(axis: Axis, cells: list[TimedCell], *, least_positions: int = 3) -> list[Series]:
    """The series that have cells at this many different positions, or more."""
    points_by_title: dict[str, list[Point]] = defaultdict(list)
    for cell in cells:
        position = axis.position(cell)
        if position is not None:
            points_by_title[axis.title(cell.keys)].append(Point(position, cell))
    found = []
    for title, points in points_by_title.items():
        series = Series(title, sorted(points, key=lambda point: point.position))
        if len(series.positions) >= least_positions:
            found.append(series)
    return found


def _title_along_n(keys: CellKeys) -> str:
    return f"{family_text(keys)}, d = {keys.d}, |I| = {keys.n_inputs}, |O| = {keys.n_outputs}"


def _title_along_n_in_proportion(keys: CellKeys) -> str:
    inputs = _share_text(keys.n_inputs, n=keys.n)
    outputs = _share_text(keys.n_outputs, n=keys.n)
    return f"{family_text(keys)}, d = {keys.d}, |I| = {inputs}, |O| = {outputs}"


def _share_text(count: int, *, n: int) -> str:
    """Such as "1/4 n"."""
    if count == 0:
        return "0"
    return f"{Fraction(count, n)} n"


def _title_along_d(keys: CellKeys) -> str:
    # The default density changes with d.
    family = family_text(keys, without_knob="density")
    return f"{family}, n = {keys.n}, |I| = {keys.n_inputs}, |O| = {keys.n_outputs}"


def _title_along_outputs(keys: CellKeys) -> str:
    return f"{family_text(keys)}, d = {keys.d}, n = {keys.n}, |O| - |I| = {keys.spare_outputs}"


def _title_along_spare_outputs(keys: CellKeys) -> str:
    return f"{family_text(keys)}, d = {keys.d}, n = {keys.n}, |O| = {keys.n_outputs}"


def _title_along_depth(keys: CellKeys) -> str:
    # The width of the layers is the knob by which a config varies the depth.
    family = family_text(keys, without_knob="layer_width")
    return f"{family}, {sizes_text(keys)}"


N_AXIS = Axis(name="n", label="vertices n", position=lambda cell: cell.keys.n, title=_title_along_n)
WIDE_AXIS = Axis(
    name="n-wide",
    label="vertices n, with |O| in proportion",
    position=lambda cell: cell.keys.n,
    title=_title_along_n_in_proportion,
)
AXES = [
    N_AXIS,
    WIDE_AXIS,
    Axis(name="d", label="dimension d", position=lambda cell: cell.keys.d, title=_title_along_d),
    Axis(name="outputs", label="outputs |O|", position=lambda cell: cell.keys.n_outputs, title=_title_along_outputs),
    Axis(
        name="gap",
        label="spare outputs |O| - |I|",
        position=lambda cell: cell.keys.spare_outputs,
        title=_title_along_spare_outputs,
    ),
    Axis(name="depth", label="depth of the flow", position=lambda cell: cell.depth, title=_title_along_depth),
]
