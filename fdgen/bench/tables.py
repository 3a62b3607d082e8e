"""The tables of a report. A *section* is a table with its title and the note that explains it.

The list of sections comes first, then each table, and last the text of the times and ratios in them.
"""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from fdgen.bench.analysis import (
    N_AXIS,
    Analysis,
    Fit,
    Leader,
    Outcome,
    Ranking,
    TimedCell,
    cell_text,
    cells_with_rivals,
    family_text,
    leader_on_largest,
    series_along,
)
from fdgen.bench.results import FAILED, FINDERS_FOLDER, YARDSTICKS, NamedFile, Trial
from fdgen.bench.statistics import CONFIDENCE, Estimate
from fdgen.support.text import Table, human_bytes, human_seconds, three_digits, time_unit

CELL_HEADER = ["family", "d", "n", "|I|", "|O|"]
_NO_TABLE = Table(CELL_HEADER, rows=[])
# It marks an interval that holds only for the graphs that were timed.
FEW_GRAPHS = "†"
_NONE = "–"
_MOST_LEADERS = 12


class Section(NamedTuple):
    name: str  # For its files, and for links to it.
    title: str
    note: str
    table: Table


def sections_of(analysis: Analysis) -> list[Section]:
    """Every section, in the order of the page. The table of one that does not apply to this run has no rows."""
    cells = analysis.cells
    finders = analysis.results.finders
    return [
        *_for_each_ranking(analysis, _leader_section),
        Section(
            name="failures",
            title="Failures",
            note="A failed call never gets a time.",
            table=failure_table(analysis.results.trials),
        ),
        Section(
            name="gates",
            title="Two-qudit gates",
            note="The mean over a cell's graphs. A swap counts as three.",
            table=_gate_table(analysis, lambda outcome: outcome.two_qudit_gates),
        ),
        Section(
            name="non-clifford-gates",
            title="Gates that are not Clifford",
            note="The mean over a cell's graphs.",
            table=_gate_table(analysis, lambda outcome: outcome.non_clifford_gates),
        ),
        Section(
            name="times",
            title="Time of a call",
            note=f"The geometric mean over a cell's graphs of the median on each. {_on_intervals(cells)}",
            table=_time_table(analysis),
        ),
        *_for_each_ranking(analysis, _speed_up_section),
        Section(
            name="exponents",
            title="Scaling in n",
            note="The slope of log time against log n over the largest sizes, beside the proved worst case.",
            table=_exponent_table(analysis.time_fits),
        ),
        Section(
            name="operations",
            title="Field operations",
            note="Multiply-adds in the row operations of one call: the median over a cell's graphs.",
            table=_operation_table(cells, finders),
        ),
        Section(
            name="operation-exponents",
            title="Scaling of operations in n",
            note="The same fit to the counts, which no machine moves.",
            table=_exponent_table(analysis.operation_fits),
        ),
        Section(
            name="memory",
            title="Peak memory",
            note="The most resident memory that one call added to its process and to those that it started.",
            table=_memory_table(cells, finders),
        ),
    ]


def _for_each_ranking(analysis: Analysis, section_of: Callable[[Analysis, Ranking], Section]) -> list[Section]:
    """If there are two rankings, the second is that of verdicts."""
    first, *others = (section_of(analysis, ranking) for ranking in analysis.rankings)
    second = others[0] if others else first._replace(table=_NO_TABLE)
    return [first, second._replace(name=f"{second.name}-verdicts", title=f"{second.title}, among bare verdicts")]


def _leader_section(analysis: Analysis, ranking: Ranking) -> Section:
    table = leader_table(ranking.cells)
    intervals = _on_intervals(ranking.cells)
    if not cells_with_rivals(ranking.cells):
        return Section("fastest", "Time on the largest graphs", f"The largest cell of each kind. {intervals}", table)
    if len(ranking.ranked) == 2:
        shown = f"both {analysis.results.noun}s finished, and how many times as long the other one takes"
    else:
        shown = f"at least two {analysis.results.noun}s finished, and how many times as long the next one takes"
    return Section("fastest", "Who is fastest", f"The largest cell of each kind that {shown}. {intervals}", table)


def _speed_up_section(analysis: Analysis, ranking: Ranking) -> Section:
    note = (
        f"The baseline's time divided by the {analysis.results.noun}'s, graph by graph. Above 1 is faster, "
        f"and it is a tie if the interval holds 1. {_on_intervals(analysis.cells)}"
    )
    return Section("speed-up", f"Speed-up over {ranking.baseline}", note, _speed_up_table(analysis, ranking))


def _on_intervals(cells: list[TimedCell]) -> str:
    """What the intervals in these cells cover."""
    intervals = [time.interval for cell in cells for time in cell.times.values()]
    sentences = []
    if any(interval and interval.covers_the_cell for interval in intervals):
        sentences.append(f"A {CONFIDENCE:.0%} interval covers the choice of graphs and the noise of timing.")
    if any(interval and not interval.covers_the_cell for interval in intervals):
        sentences.append(
            f"A {CONFIDENCE:.0%} interval marked {FEW_GRAPHS} is from one or two graphs. "
            "It covers the noise on those, and says nothing of other graphs."
        )
    if None in intervals:
        sentences.append("One round on one or two graphs gives no interval.")
    return " ".join(sentences)


# Tables with a line for each cell and a column for each finder


def _by_finder(cells: list[TimedCell], finders: list[str], entry: Callable[[TimedCell, str], str]) -> Table:
    """A line for each cell and a column for each finder. `entry(cell, finder)` gives the text where they meet."""
    rows = []
    for cell in cells:
        entries = [entry(cell, finder) for finder in finders]
        rows.append(cell_columns(cell) + entries)
    return Table(CELL_HEADER + finders, rows)


def cell_columns(cell: TimedCell) -> list[str]:
    """What stands under CELL_HEADER."""
    keys = cell.keys
    return [family_text(keys), str(keys.d), str(keys.n), str(keys.n_inputs), str(keys.n_outputs)]


def _time_table(analysis: Analysis) -> Table:
    def entry(cell: TimedCell, finder: str) -> str:
        outcome = cell.outcomes[finder]
        if outcome.time is None:
            return outcome.status_text
        text = time_text(outcome.time)
        if outcome.is_unstable:
            text += " (!)"
        if outcome.unanswered or _is_barred(finder, analysis):
            text += " (not ranked)"
        elif finder in analysis.verdict_finders and len(analysis.rankings) > 1:
            text += " (verdict only)"
        return text

    return _by_finder(analysis.cells, analysis.results.finders, entry)


def _speed_up_table(analysis: Analysis, ranking: Ranking) -> Table:
    """It has no rows if the baseline is the ranking's only finder."""

    def entry(cell: TimedCell, finder: str) -> str:
        ratio = _speed_up(cell, finder, baseline=ranking.baseline)
        if ratio is None:
            return _NONE
        return ratio_text(ratio) + (" (not ranked)" if _is_barred(finder, analysis) else "")

    rivals = [finder for finder in ranking.finders if finder != ranking.baseline]
    if not rivals:
        return _NO_TABLE
    return _by_finder(analysis.cells, rivals, entry)


def _is_barred(finder: str, analysis: Analysis) -> bool:
    """Whether its answers keep it out of the ranking. A yardstick gives none, and needs no mark."""
    is_ranked = any(finder in ranking.ranked for ranking in analysis.rankings)
    return not is_ranked and finder not in analysis.results.finders_among(YARDSTICKS)


def _speed_up(cell: TimedCell, finder: str, *, baseline: str) -> Estimate | None:
    """None unless both have a time that may be compared."""
    if not {finder, baseline} <= cell.times.keys():
        return None
    if finder == baseline:
        return Estimate(1, interval=None)
    return cell.ratio(baseline, over=finder)


def _memory_table(cells: list[TimedCell], finders: list[str]) -> Table:
    def entry(cell: TimedCell, finder: str) -> str:
        peak = cell.outcomes[finder].peak_memory
        if peak is None:
            return _NONE
        if peak < 1e6:
            return "under 1 MB"
        return human_bytes(peak)

    return _by_finder(cells, finders, entry)


def _gate_table(analysis: Analysis, count_of: Callable[[Outcome], float | None]) -> Table:
    def entry(cell: TimedCell, finder: str) -> str:
        count = count_of(cell.outcomes[finder])
        return cell.outcomes[finder].status_text if count is None else f"{count:,.1f}".removesuffix(".0")

    if not analysis.results.has_extractors:
        return _NO_TABLE
    table = _by_finder(analysis.cells, analysis.results.finders, entry)
    for row, cell in zip(table.rows, analysis.cells, strict=True):
        first, *others = next(iter(cell.outcomes.values())).trials
        if cell.keys.family == "file" and not others:  # A circuit is known by its name.
            row[0], _, _ = first.instance.rsplit(":", maxsplit=2)
    return table


def _operation_table(cells: list[TimedCell], finders: list[str]) -> Table:
    """It has only the finders whose operations were counted, and no rows if there are none."""

    def was_counted(finder: str) -> bool:
        return any(cell.outcomes[finder].operations for cell in cells)

    def entry(cell: TimedCell, finder: str) -> str:
        operations = cell.outcomes[finder].operations
        return _NONE if operations is None else f"{operations:,.0f}"

    counted_finders = [finder for finder in finders if was_counted(finder)]
    if not counted_finders:
        return _NO_TABLE
    return _by_finder(cells, counted_finders, entry)


# The other tables


def leader_table(ranked: list[TimedCell]) -> Table:
    """For each kind of graph, who is fastest at the largest size that two finders finished."""
    leaders = []
    for kind in series_along(N_AXIS, ranked, least_positions=1):
        leader = leader_on_largest(kind.cells)
        if leader is not None:
            leaders.append(leader)
    # If the table has no room for all, those on the smallest graphs are dropped.
    on_largest = sorted(leaders, key=lambda leader: leader.keys.n)[-_MOST_LEADERS:]
    leaders = [leader for leader in leaders if leader in on_largest]
    if not cells_with_rivals(ranked):
        rows = [[leader.finder, time_text(leader.time), cell_text(leader.keys)] for leader in leaders]
        return Table(["finder", "time", "graphs"], rows, text_columns=3)
    return Table(["fastest", "time", "next", "graphs"], [_leader_row(leader) for leader in leaders], text_columns=4)


def _leader_row(leader: Leader) -> list[str]:
    fastest = leader.finder
    next_one = _NONE
    if leader.runner_up is not None:
        next_one = f"{leader.runner_up.finder}, {ratio_text(leader.runner_up.times_as_long)}"
        if leader.close_rivals:
            outcome = "tie" if leader.runner_up.times_as_long.interval else "too few samples"
            fastest = f"{outcome}: " + ", ".join([leader.finder, *(rival.finder for rival in leader.close_rivals)])
    return [fastest, time_text(leader.time), next_one, cell_text(leader.keys)]


def failure_table(trials: list[Trial]) -> Table:
    """A line for each finder and cause, with its smallest case."""
    failures = defaultdict(list)
    for trial in sorted(trials, key=lambda trial: trial.cell.n):
        if trial.status in FAILED:
            failures[trial.finder, trial.status, trial.cause].append(trial)
    rows = [_failure_row(smallest=alike[0], count=len(alike)) for alike in failures.values()]
    return Table(["finder", "status", "rows", "smallest case"], rows, text_columns=4)


def _failure_row(*, smallest: Trial, count: int) -> list[str]:
    status = smallest.status
    if smallest.cause != smallest.status:
        status += f" ({smallest.cause})"
    case = f"at d = {smallest.cell.d}, n = {smallest.cell.n}: {smallest.detail}"
    if smallest.counterexample:
        case += f"; a counterexample is in {smallest.counterexample}"
    return [smallest.finder, status, str(count), case]


def _exponent_table(fits: list[Fit]) -> Table:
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


def summary_table(analysis: Analysis) -> Table:
    """A line per cell and finder, with plain numbers for other programs to read."""
    header = ["finder", "family", "d", "n", "n_inputs", "n_outputs", "status", "seconds", "spread", "speed_up"]
    header += ["peak_memory", "unstable", "seconds_low", "seconds_high", "speed_up_low", "speed_up_high"]
    header += ["baseline", "graphs"]
    baselines = {finder: ranking.baseline for ranking in analysis.rankings for finder in ranking.finders}
    counts = ["two_qudit_gates", "non_clifford_gates"] if analysis.results.has_extractors else []
    rows = []
    for cell in analysis.cells:
        for finder, outcome in cell.outcomes.items():
            row = _summary_row(cell, finder, baseline=baselines[finder])
            rows.append(row + [_plain_number(getattr(outcome, name)) for name in counts])
    return Table(header + counts, rows)


def _summary_row(cell: TimedCell, finder: str, *, baseline: str) -> list[str]:
    outcome = cell.outcomes[finder]
    speed_up = _speed_up(cell, finder, baseline=baseline)
    return [
        finder,
        *cell_columns(cell),
        outcome.status,
        _plain_number(outcome.seconds),
        _plain_number(outcome.spread),
        _plain_number(None if speed_up is None else speed_up.value),
        _plain_number(outcome.peak_memory),
        "true" if outcome.is_unstable else "false",
        *_plain_ends(outcome.time),
        *_plain_ends(speed_up),
        baseline,
        str(len(outcome.trials)),
    ]


def _plain_ends(estimate: Estimate | None) -> list[str]:
    if estimate is None or estimate.interval is None:
        return ["", ""]
    return [_plain_number(estimate.interval.low), _plain_number(estimate.interval.high)]


def _plain_number(number: float | None) -> str:
    return "" if number is None else f"{number:.6g}"


def files_table(files: list[NamedFile]) -> Table:
    finders = defaultdict(list)
    for file in files:
        place = f"{FINDERS_FOLDER}/{file['path']}" if file["is_copied"] else f"{file['path']} (no copy)"
        finders[place, file["sha256"]].append(file["finder"])
    rows = [[place, sha256, ", ".join(names)] for (place, sha256), names in finders.items()]
    return Table(["file", "SHA-256", "used by"], rows, text_columns=3)


# Times and ratios as text


def time_text(time: Estimate) -> str:
    """Such as "655 µs (590 to 727)"."""
    return human_seconds(time.value) + interval_text(time, unit=time_unit(time.value).size)


def ratio_text(ratio: Estimate) -> str:
    """Such as "1.02× (0.95 to 1.1), tie"."""
    is_tie = ratio.interval is not None and not ratio.differs_from_one
    return f"{three_digits(ratio.value)}×{interval_text(ratio)}" + (", tie" if is_tie else "")


def interval_text(estimate: Estimate, *, unit: float = 1) -> str:
    if estimate.interval is None:
        return ""
    low, high, covers_the_cell = estimate.interval
    return f" ({three_digits(low / unit)} to {three_digits(high / unit)})" + ("" if covers_the_cell else FEW_GRAPHS)
