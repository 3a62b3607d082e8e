"""The sections of a report: each table with its title and the note that explains it."""

from collections.abc import Callable
from typing import NamedTuple

from fdgen.bench import tables
from fdgen.bench.analysis import TimedCell
from fdgen.bench.analysis_reporting_analysis import Analysis
from fdgen.bench.analysis_reporting_leaders import League, contested
from fdgen.bench.statistics import CONFIDENCE
from fdgen.support.tables import Table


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
        *_for_each_league(analysis, _leaders),
        Section(
            name="failures",
            title="Failures",
            note="A failed call never gets a time.",
            table=tables.failure_table(analysis.trials),
        ),
        Section(
            name="times",
            title="Time of a call",
            note=f"The geometric mean over a cell's graphs of the median on each. {_on_intervals(cells)}",
            table=tables.time_table(analysis),
        ),
        *_for_each_league(analysis, _speed_ups),
        Section(
            name="exponents",
            title="Scaling in n",
            note="The slope of log time against log n over the largest sizes, beside the proved worst case.",
            table=tables.exponent_table(analysis.time_fits),
        ),
        Section(
            name="operations",
            title="Field operations",
            note="Multiply-adds in the row operations of one call: the median over a cell's graphs.",
            table=tables.operation_table(cells, finders),
        ),
        Section(
            name="operation-exponents",
            title="Scaling of operations in n",
            note="The same fit to the counts, which no machine moves.",
            table=tables.exponent_table(analysis.operation_fits),
        ),
        Section(
            name="memory",
            title="Peak memory",
            note="The most resident memory that one call added to its process and to those that it started.",
            table=tables.memory_table(cells, finders),
        ),
    ]


def _for_each_league(analysis: Analysis, section_of: Callable[[Analysis, League], Section]) -> list[Section]:
    """If there are two leagues, the second is that of verdicts."""
    first, *others = (section_of(analysis, league) for league in analysis.leagues)
    second = others[0] if others else first._replace(table=tables.NO_TABLE)
    return [first, second._replace(name=f"{second.name}-verdicts", title=f"{second.title}, among bare verdicts")]


def _leaders(analysis: Analysis, league: League) -> Section:
    table = tables.leader_table(league.cells)
    intervals = _on_intervals(league.cells)
    if not contested(league.cells):
        return Section("fastest", "Time on the largest graphs", f"The largest cell of each kind. {intervals}", table)
    if len(league.ranked) == 2:
        shown = "both finders finished, and how many times as long the other one takes"
    else:
        shown = "at least two finders finished, and how many times as long the next one takes"
    return Section("fastest", "Who is fastest", f"The largest cell of each kind that {shown}. {intervals}", table)


def _speed_ups(analysis: Analysis, league: League) -> Section:
    note = (
        "The baseline's time divided by the finder's, graph by graph. Above 1 is faster, "
        f"and it is a tie if the interval holds 1. {_on_intervals(analysis.cells)}"
    )
    return Section("speed-up", f"Speed-up over {league.baseline}", note, tables.speed_up_table(analysis, league))


def _on_intervals(cells: list[TimedCell]) -> str:
    """What the intervals in these cells cover."""
    intervals = [time.interval for cell in cells for time in cell.times.values()]
    sentences = []
    if any(interval and interval.covers_the_cell for interval in intervals):
        sentences.append(f"A {CONFIDENCE:.0%} interval covers the choice of graphs and the noise of timing.")
    if any(interval and not interval.covers_the_cell for interval in intervals):
        sentences.append(
            f"A {CONFIDENCE:.0%} interval marked {tables.FEW_GRAPHS} is from one or two graphs. "
            "It covers the noise on those, and says nothing of other graphs."
        )
    if None in intervals:
        sentences.append("One round on one or two graphs gives no interval.")
    return " ".join(sentences)
