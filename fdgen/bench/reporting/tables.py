"""The tables of a report."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from fdgen.bench.reporting.cells import TimedCell, cell_text, family_text
from fdgen.bench.reporting.leaders import Leader, leader_on_largest
from fdgen.bench.reporting.scaling import Fit
from fdgen.bench.reporting.series import N_AXIS, series_along
from fdgen.bench.reporting.trials import Trial
from fdgen.bench.results import FAILED
from fdgen.support.tables import Table
from fdgen.support.text import human_bytes, human_seconds, three_digits

CELL_HEADER = ["family", "d", "n", "|I|", "|O|"]
_NONE = "–"
_MOST_LEADERS = 12


def cell_columns(cell: TimedCell) -> list[str]:
    """What stands under CELL_HEADER."""
    keys = cell.keys
    return [family_text(keys), str(keys.d), str(keys.n), str(keys.n_inputs), str(keys.n_outputs)]


def _by_finder(cells: list[TimedCell], finders: list[str], entry: Callable[[TimedCell, str], str]) -> Table:
    """A line for each cell and a column for each finder. `entry(cell, finder)` gives the text where they meet."""
    rows = []
    for cell in cells:
        entries = [entry(cell, finder) for finder in finders]
        rows.append(cell_columns(cell) + entries)
    return Table(CELL_HEADER + finders, rows)


def time_table(cells: list[TimedCell], finders: list[str]) -> Table:
    def entry(cell: TimedCell, finder: str) -> str:
        showing = cell.showings[finder]
        if showing.seconds is None:
            return showing.status_text
        text = f"{human_seconds(showing.seconds)} ± {showing.spread:.0%}"
        if showing.is_unstable:
            text += " (!)"
        if showing.unanswered:
            text += " (not ranked)"
        return text

    return _by_finder(cells, finders, entry)


def speed_up_table(cells: list[TimedCell], finders: list[str], baseline: str) -> Table:
    """It has no rows if the baseline is the only finder."""

    def entry(cell: TimedCell, finder: str) -> str:
        ratio = _speed_up(cell, finder, baseline=baseline)
        return _NONE if ratio is None else f"{three_digits(ratio)}×"

    rivals = [finder for finder in finders if finder != baseline]
    if not rivals:
        return Table(CELL_HEADER, rows=[])
    return _by_finder(cells, rivals, entry)


def _speed_up(cell: TimedCell, finder: str, *, baseline: str) -> float | None:
    """None unless both have a time above zero that may be compared."""
    times = cell.times
    if not times.get(baseline) or not times.get(finder):
        return None
    return times[baseline] / times[finder]


def memory_table(cells: list[TimedCell], finders: list[str]) -> Table:
    def entry(cell: TimedCell, finder: str) -> str:
        peak = cell.showings[finder].peak_memory
        if peak is None:
            return _NONE
        if peak < 1e6:
            return "under 1 MB"
        return human_bytes(peak)

    return _by_finder(cells, finders, entry)


def operation_table(cells: list[TimedCell], finders: list[str]) -> Table:
    """It has only the finders whose operations were counted, and no rows if there are none."""

    def was_counted(finder: str) -> bool:
        return any(cell.showings[finder].operations for cell in cells)

    def entry(cell: TimedCell, finder: str) -> str:
        operations = cell.showings[finder].operations
        return _NONE if operations is None else f"{operations:,.0f}"

    counted_finders = [finder for finder in finders if was_counted(finder)]
    if not counted_finders:
        return Table(CELL_HEADER, rows=[])
    return _by_finder(cells, counted_finders, entry)


def leader_table(ranked: list[TimedCell]) -> Table:
    """For each kind of graph, who is fastest at the largest size that two finders finished."""
    leaders = []
    for kind in series_along(N_AXIS, ranked, least_positions=1):
        leader = leader_on_largest(kind.cells)
        if leader is not None:
            leaders.append(leader)
    rows = [_leader_row(leader) for leader in _few_on_large_graphs(leaders)]
    return Table(["fastest", "time", "next", "graphs"], rows, text_columns=4)


def _few_on_large_graphs(leaders: list[Leader]) -> list[Leader]:
    """As many as the table has room for, in the same order. Those on the smallest graphs are dropped first."""
    smallest_first = sorted(leaders, key=lambda leader: leader.keys.n)
    kept = smallest_first[-_MOST_LEADERS:]
    return [leader for leader in leaders if leader in kept]


def _leader_row(leader: Leader) -> list[str]:
    runner_up = _NONE
    if leader.runner_up is not None:
        runner_up = f"{leader.runner_up.finder}, {three_digits(leader.runner_up.times_as_long)}×"
    return [leader.finder, human_seconds(leader.seconds), runner_up, cell_text(leader.keys)]


def summary_table(cells: list[TimedCell], baseline: str) -> Table:
    """A line per cell and finder, with plain numbers: the form for other programs."""
    cell_header = ["family", "d", "n", "n_inputs", "n_outputs"]
    header = ["finder", *cell_header, "status", "seconds", "spread", "speed_up", "peak_memory", "unstable"]
    rows = []
    for cell in cells:
        for finder in cell.showings:
            rows.append(_summary_row(cell, finder, baseline=baseline))
    return Table(header, rows)


def _summary_row(cell: TimedCell, finder: str, *, baseline: str) -> list[str]:
    showing = cell.showings[finder]
    spread = None if showing.seconds is None else showing.spread
    return [
        finder,
        *cell_columns(cell),
        showing.status,
        _plain_number(showing.seconds),
        _plain_number(spread),
        _plain_number(_speed_up(cell, finder, baseline=baseline)),
        _plain_number(showing.peak_memory),
        "true" if showing.is_unstable else "false",
    ]


def _plain_number(number: float | None) -> str:
    return "" if number is None else f"{number:.6g}"


def exponent_table(fits: list[Fit]) -> Table:
    header = ["series", "finder", "n", "exponent", "95% interval", "worst case"]
    return Table(header, [_exponent_row(fit) for fit in fits], text_columns=2)


def _exponent_row(fit: Fit) -> list[str]:
    exponent = fit.exponent
    sizes = f"{exponent.first_n} to {exponent.last_n}"
    if fit.size_needed is None:
        value = f"{exponent.value:.2f}"
        interval = f"{exponent.low:.2f} to {exponent.high:.2f}"
    else:
        value = _NONE
        interval = f"needs n from {fit.size_needed:,}"
    proved = _NONE if fit.proved_exponent is None else str(fit.proved_exponent)
    return [fit.series_title, fit.finder, sizes, value, interval, proved]


class _KindOfFailure(NamedTuple):
    finder: str
    status: str
    cause: str | None


def failure_table(trials: list[Trial]) -> Table:
    """A line for each finder and cause, with its smallest case."""
    failures: dict[_KindOfFailure, list[Trial]] = defaultdict(list)
    for trial in sorted(trials, key=lambda trial: trial.keys.n):
        if trial.status in FAILED:
            failures[_KindOfFailure(trial.finder, trial.status, trial.cause)].append(trial)
    rows = [_failure_row(smallest=alike[0], count=len(alike)) for alike in failures.values()]
    return Table(["finder", "status", "rows", "smallest case"], rows, text_columns=4)


def _failure_row(*, smallest: Trial, count: int) -> list[str]:
    status = smallest.status
    if smallest.cause != smallest.status:
        status += f" ({smallest.cause})"
    case = f"at d = {smallest.keys.d}, n = {smallest.keys.n}: {smallest.detail}"
    if smallest.counterexample:
        case += f"; a counterexample is in {smallest.counterexample}"
    return [smallest.finder, status, str(count), case]
