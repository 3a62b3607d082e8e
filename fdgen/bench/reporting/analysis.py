"""All that is worked out from the results once, for the tables, sentences and plots of a report to share."""

from dataclasses import dataclass

from fdgen.bench.reporting.cells import TimedCell, cells_of
from fdgen.bench.reporting.leaders import ranked_cells
from fdgen.bench.reporting.scaling import Fit, operation_fits, time_fits
from fdgen.bench.reporting.trials import Trial, trials_of
from fdgen.bench.results import Results
from fdgen.errors import InputError, brief, suggest


@dataclass(frozen=True, kw_only=True)
class Analysis:
    results: Results
    trials: list[Trial]
    cells: list[TimedCell]
    ranked_cells: list[TimedCell]  # The same cells, with only the finders that may be called the fastest.
    baseline: str  # The finder that speed-ups are measured against.
    time_fits: list[Fit]
    operation_fits: list[Fit]


def analyse(results: Results, baseline: str | None) -> Analysis:
    trials = trials_of(results)
    cells = cells_of(results)
    finders = results.settings["finders"]
    return Analysis(
        results=results,
        trials=trials,
        cells=cells,
        ranked_cells=ranked_cells(results, trials, cells),
        baseline=_chosen_baseline(baseline, results, cells),
        time_fits=time_fits(cells, finders),
        operation_fits=operation_fits(cells, finders),
    )


def _chosen_baseline(asked_for: str | None, results: Results, cells: list[TimedCell]) -> str:
    """The one asked for, or else the config's, or else the first of the finders that have a time in the most cells."""

    def n_timed_cells(finder: str) -> int:
        return sum(finder in cell.times for cell in cells)

    baseline = asked_for or results.settings.get("baseline")
    if baseline is None:
        return max(results.finders, key=n_timed_cells)
    if baseline not in results.finders:
        raise InputError(f"the results have no finder {brief(baseline)}; {suggest(baseline, results.finders)}")
    return baseline
