"""All that is worked out from the results once, for the tables, sentences and plots of a report to share."""

from dataclasses import dataclass

from fdgen.bench.analysis import TimedCell, cells_of
from fdgen.bench.analysis_reporting_leaders import League, leagues_of, verdict_finders, wrong_finders
from fdgen.bench.analysis_reporting_scaling import Fit, operation_fits, time_fits
from fdgen.bench.results import Results
from fdgen.bench.results_reporting_trials import Trial, trials_of


@dataclass(frozen=True, kw_only=True)
class Analysis:
    results: Results
    trials: list[Trial]
    cells: list[TimedCell]
    leagues: list[League]
    wrong_finders: set[str]
    verdict_finders: set[str]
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
        leagues=leagues_of(results, trials, cells, baseline),
        wrong_finders=wrong_finders(trials),
        verdict_finders=verdict_finders(trials),
        time_fits=time_fits(cells, finders),
        operation_fits=operation_fits(cells, finders),
    )
