"""How the cost of each finder grows with n."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from fdgen.bench.analysis import Showing, TimedCell
from fdgen.bench.analysis_reporting_series import N_AXIS, WIDE_AXIS, Axis, Series, series_along
from fdgen.bench.analysis_reporting_worst_cases import worst_case
from fdgen.bench.results import FinderEntry
from fdgen.bench.statistics import Exponent, fit_exponent, size_needed


class Fit(NamedTuple):
    """The growth of one finder's cost along one series."""

    finder: str
    series_title: str
    exponent: Exponent
    proved_exponent: int | None
    size_needed: int | None  # It is set only where the sizes are too small for the exponent to be stated.


def time_fits(cells: list[TimedCell], finders: list[FinderEntry]) -> list[Fit]:
    return list(_fits(cells, finders, cost_of=lambda showing: showing.seconds, has_overhead=True))


def operation_fits(cells: list[TimedCell], finders: list[FinderEntry]) -> list[Fit]:
    return list(_fits(cells, finders, cost_of=lambda showing: showing.operations, has_overhead=False))


def _fits(
    cells: list[TimedCell],
    finders: list[FinderEntry],
    *,
    cost_of: Callable[[Showing], float | None],
    has_overhead: bool,
) -> Iterator[Fit]:
    """A cost `has_overhead` if it includes that of making a call at all, which hides its growth at small sizes."""
    for axis in (N_AXIS, WIDE_AXIS):
        for series in series_along(axis, cells):
            for finder in finders:
                cost_by_n = _costs(series, finder["name"], cost_of)
                exponent = fit_exponent(cost_by_n)
                if exponent is None:
                    continue
                yield Fit(
                    finder=finder["name"],
                    series_title=series.title,
                    exponent=exponent,
                    proved_exponent=_proved_exponent(finder, axis, series),
                    size_needed=size_needed(cost_by_n) if has_overhead else None,
                )


def _costs(series: Series, finder: str, cost_of: Callable[[Showing], float | None]) -> dict[int, float]:
    """By n, for the cells in which the finder answered for every graph."""
    showing_by_n = {cell.keys.n: cell.showings[finder] for cell in series.cells}
    cost_by_n = {}
    for n, showing in showing_by_n.items():
        cost = cost_of(showing)
        if cost is not None and not showing.unanswered:
            cost_by_n[n] = cost
    return cost_by_n


def _proved_exponent(finder: FinderEntry, axis: Axis, series: Series) -> int | None:
    knobs = series.cells[0].keys.knobs  # The cells of a series along n all have the same.
    bound = worst_case(finder, is_pauli=bool(knobs["pauli"]), is_sparse=knobs["storage"] == "edges")
    if bound is None:
        return None
    return bound.with_outputs_in_proportion if axis is WIDE_AXIS else bound.with_fixed_outputs
