"""What a run shows, in a few sentences."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Iterator

from fdgen.bench.analysis import UNSTABLE_SPREAD, Showing, TimedCell, cell_text
from fdgen.bench.analysis_reporting_analysis import Analysis
from fdgen.bench.analysis_reporting_leaders import (
    Leader,
    League,
    constant_finders,
    contested,
    leader_on_largest,
    wins_by_finder,
)
from fdgen.bench.analysis_reporting_scaling import Fit
from fdgen.bench.results import FAILED, Results
from fdgen.bench.results_reporting_trials import Trial
from fdgen.bench.tables import FEW_GRAPHS, interval_text, time_text
from fdgen.support.text import counted, three_digits


def headline(leagues: list[League]) -> str:
    """Who wins most often, and how the finders stand on the largest graphs."""
    sentences = []
    for league in leagues:
        leader = leader_on_largest(league.cells)
        if leader is None:
            continue
        if league.gives_only_verdicts and len(leagues) > 1:
            sentences.append("Bare verdicts are ranked apart.")
        if leader.rivals:
            sentences.append(_wins(league.cells))
        sentences.append(_on_largest(leader))
    if any(f"){FEW_GRAPHS}" in sentence for sentence in sentences):
        sentences.append(f"{FEW_GRAPHS} This interval holds only for the one or two graphs that were timed.")
    return " ".join(sentences) or "No finder was both right throughout and able to finish a cell."


def _wins(ranked: list[TimedCell]) -> str:
    wins = wins_by_finder(ranked)
    if not wins:
        return "No cell has a clear winner."
    winner = next(iter(wins))
    n_contested = len(contested(ranked))
    n_open = n_contested - sum(len(won) for won in wins.values())
    open_cells = f", with no clear winner in {n_open}" if n_open else ""
    return f"{winner} is the fastest in {len(wins[winner])} of {counted(n_contested, 'cell')}{open_cells}."


def _on_largest(leader: Leader) -> str:
    graphs = cell_text(leader.keys)
    best_time = f"{leader.finder} takes {time_text(leader.time)}"
    if leader.runner_up is None:
        return f"On the largest graphs ({graphs}), {best_time}."
    rival, ratio = leader.runner_up
    as_long = f"{three_digits(ratio.value)} times as long{interval_text(ratio)}"
    if ratio.interval is None:
        next_time = f"{rival} {as_long}, on too few samples to tell"
    elif ratio.differs_from_one:
        next_time = f"{rival}, the next, {as_long}"
    else:
        next_time = f"{rival} {as_long}, which is a tie"
    return f"On the largest graphs that two finished ({graphs}), {best_time}, and {next_time}."


def status_line(trials: list[Trial]) -> str:
    """Such as "12 rows: 11 ok, 1 timeout"."""
    counts = Counter(trial.status for trial in trials)
    parts = [f"{count} {status}" for status, count in counts.most_common()]
    return f"{counted(len(trials), 'row')}: {', '.join(parts)}"


def observations(leagues: list[League], fits: list[Fit]) -> list[str]:
    """What else is worth knowing, after the headline."""
    return [*_other_winners(leagues), *_growth_of_times(fits), *_sizes_too_small(fits)]


def _other_winners(leagues: list[League]) -> Iterator[str]:
    for league in leagues:
        wins = wins_by_finder(league.cells)
        fastest = "gives the fastest verdict" if league.gives_only_verdicts else "is the fastest"
        for finder in list(wins)[1:]:  # The headline names the first.
            won = wins[finder]
            largest = max(won, key=lambda keys: keys.n)
            yield f"{finder} {fastest} in {counted(len(won), 'cell')}, the largest being {cell_text(largest)}."


def _growth_of_times(fits: list[Fit]) -> Iterator[str]:
    for finder, exponents in _stated_exponents(fits).items():
        lowest = f"{min(exponents):.1f}"
        highest = f"{max(exponents):.1f}"
        span = lowest if lowest == highest else f"{lowest} to {highest}"
        yield f"The time of {finder} grows as n to the power {span} over the largest sizes."


def _sizes_too_small(fits: list[Fit]) -> Iterator[str]:
    """One sentence for all the finders whose exponent can be stated along no series."""
    stated = _stated_exponents(fits)
    unstated = [fit for fit in fits if fit.finder not in stated]
    if not unstated:
        return
    # The sizes ascend, so each finder is left with the largest that any of its series needs.
    needed_by_finder = {}
    for fit in sorted(unstated, key=lambda fit: fit.size_needed or 0):
        needed_by_finder[fit.finder] = fit.size_needed
    needs = ", ".join(f"{finder} from about n = {n:,}" for finder, n in needed_by_finder.items())
    yield f"These sizes time the overhead of a call. An exponent needs four sizes for {needs}."


def _stated_exponents(fits: list[Fit]) -> dict[str, list[float]]:
    """By finder, the exponents of the series whose sizes are large enough."""
    exponents = defaultdict(list)
    for fit in fits:
        if fit.size_needed is None:
            exponents[fit.finder].append(fit.exponent.value)
    return exponents


def warnings_of(analysis: Analysis) -> list[str]:
    """The reasons not to take the figures at face value."""
    results = analysis.results
    warnings = []
    if not results.run["complete"]:
        warnings.append("This run is unfinished. Run `fdgen bench` again to resume it.")
    warnings.extend(_failure_warnings(results.finders, analysis.trials))
    warnings.extend(_verdict_warnings(analysis))
    warnings.extend(_unanswered_warnings(results.finders, analysis.cells))
    warnings.extend(_unstable_warnings(analysis.cells))
    warnings.extend(_load_warnings(results, analysis.trials))
    return warnings


def _verdict_warnings(analysis: Analysis) -> Iterator[str]:
    for finder in sorted(constant_finders(analysis.trials)):
        yield (
            f"{finder} gives the same verdict with and without flow, and passes only because all these graphs have "
            "that verdict. It is not ranked beside a finder that tells the two apart."
        )
    # Only a finder of the user's has a hash for its version.
    timed = [trial for trial in analysis.trials if trial.status == "ok" and trial.finder_version.startswith("sha256:")]
    if any(trial.answer is None for trial in timed):
        yield "These results do not say whether your finders built flows or gave bare verdicts. Time them again."


def _failure_warnings(finders: list[str], trials: list[Trial]) -> Iterator[str]:
    failed = [trial for trial in trials if trial.status in FAILED]
    for finder in finders:
        counts = Counter(trial.status for trial in failed if trial.finder == finder)
        if not counts:
            continue
        failures = ", ".join(f"{status} on {counted(count, 'graph')}" for status, count in counts.items())
        warning = f"{finder} failed: {failures}."
        if "wrong" in counts:
            warning += " A finder that was wrong is not ranked in any cell."
        yield warning


def _unanswered_warnings(finders: list[str], cells: list[TimedCell]) -> Iterator[str]:
    for finder in finders:
        showings = [cell.showings[finder] for cell in cells]
        unranked = [showing for showing in showings if showing.status == "ok" and showing.unanswered]
        if not unranked:
            continue
        if all(_records_causal_flow(showing) for showing in unranked):
            cause = "some graphs have no causal flow"
        else:
            cause = "the results do not say if graphs have one"
        cell_count = counted(len(unranked), "cell")
        yield f"{finder} seeks only causal flow, and is not ranked in {cell_count}, where {cause}."


def _records_causal_flow(showing: Showing) -> bool:
    return all(trial.has_causal_flow is not None for trial in showing.trials)


def _unstable_warnings(cells: list[TimedCell]) -> Iterator[str]:
    n_unstable = 0
    for cell in cells:
        n_unstable += sum(showing.is_unstable for showing in cell.showings.values())
    if n_unstable:
        yield (
            f"Unstable, and marked (!): {counted(n_unstable, 'timing')} whose interval reaches more than "
            f"{UNSTABLE_SPREAD:.0%} higher. If a cell's graphs differ, raise instances. "
            "Otherwise close other programs, or raise rounds or min_time, and run again with --overwrite."
        )


def _load_warnings(results: Results, trials: list[Trial]) -> Iterator[str]:
    if not trials:
        return
    load = statistics.median(trial.load for trial in trials)
    cores = results.run["machine"]["cores"]
    if load > max(cores, results.settings["threads"]):
        yield f"The machine was busy: a load of {load:.1f} on {cores} cores. Time again when it is quiet."
