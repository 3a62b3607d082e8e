"""Who is ranked against whom, and who is fastest. A report's headline and its table of leaders put this into words."""

from typing import NamedTuple

from fdgen.bench.analysis import TimedCell
from fdgen.bench.results import YARDSTICKS, Results
from fdgen.bench.results_reporting_trials import CellKeys, Trial
from fdgen.bench.statistics import Estimate
from fdgen.errors import InputError, brief, suggest


class League(NamedTuple):
    """The finders that give one kind of answer. A bare verdict is less work than a flow, so the two never meet."""

    gives_only_verdicts: bool
    finders: list[str]
    ranked: list[str]  # Those that may be called the fastest.
    cells: list[TimedCell]  # With only the ranked finders.
    baseline: str  # The finder that speed-ups are measured against.


class Rival(NamedTuple):
    finder: str
    times_as_long: Estimate


class Leader(NamedTuple):
    """The finder with the least time in one cell. It has won only if every rival is clearly slower."""

    keys: CellKeys
    finder: str
    time: Estimate
    rivals: list[Rival]  # From the fastest on.

    @property
    def close_rivals(self) -> list[Rival]:
        return [rival for rival in self.rivals if not rival.times_as_long.differs_from_one]

    @property
    def runner_up(self) -> Rival | None:
        return next(iter(self.close_rivals or self.rivals), None)


def wrong_finders(trials: list[Trial]) -> set[str]:
    return {trial.finder for trial in trials if trial.status == "wrong"}


def verdict_finders(trials: list[Trial]) -> set[str]:
    """Those that gave a bare verdict for a graph with flow, or that were never seen to build a flow."""
    builders = {trial.finder for trial in trials if trial.answer == "flow"}
    bare = [trial for trial in trials if trial.answer == "verdict"]
    return {trial.finder for trial in bare if trial.has_flow or trial.finder not in builders}


def constant_finders(trials: list[Trial]) -> set[str]:
    """Those whose bare verdict seems never to change. Where the graphs have both verdicts, such a finder is wrong."""
    verdicts = {trial.has_flow for trial in trials} - {None}
    if len(verdicts) > 1:
        return set()
    return {trial.finder for trial in trials if trial.is_constant} - wrong_finders(trials)


def leagues_of(results: Results, trials: list[Trial], cells: list[TimedCell], baseline: str | None) -> list[League]:
    """That of flows and that of verdicts, but for one that has no finders.

    Yardsticks answer nothing, and a wrong finder's speed where it happens to be right is no win. Neither is ranked.
    Nor is a constant, beside a finder that works its verdict out.
    """
    baseline = baseline or results.settings.get("baseline")
    if baseline is not None and baseline not in results.finders:
        raise InputError(f"the results have no finder {brief(baseline)}; {suggest(baseline, results.finders)}")
    yardsticks = results.finders_among(YARDSTICKS)
    unranked = wrong_finders(trials) | yardsticks
    constants = constant_finders(trials)
    of_verdicts = verdict_finders(trials)
    if of_verdicts and of_verdicts | yardsticks == set(results.finders):
        of_verdicts |= yardsticks

    leagues = []
    for gives_only_verdicts in (False, True):
        finders = [finder for finder in results.finders if (finder in of_verdicts) == gives_only_verdicts]
        if not finders:
            continue
        right = [finder for finder in finders if finder not in unranked]
        ranked = [finder for finder in right if finder not in constants] or right
        league = League(
            gives_only_verdicts=gives_only_verdicts,
            finders=finders,
            ranked=ranked,
            cells=[TimedCell(cell.keys, {finder: cell.showings[finder] for finder in ranked}) for cell in cells],
            baseline=baseline if baseline in finders else _most_often_timed(ranked or finders, cells),
        )
        leagues.append(league)
    return leagues


def _most_often_timed(finders: list[str], cells: list[TimedCell]) -> str:
    return max(finders, key=lambda finder: sum(finder in cell.times for cell in cells))


def leader_on_largest(cells: list[TimedCell]) -> Leader | None:
    """The leader on the largest graphs that two finders finished, or failing that on the largest that one did.

    Among cells of the same size, it is the one that the most finders finished. None if no cell has a time.
    """
    candidates = contested(cells)
    if not candidates:
        candidates = [cell for cell in cells if cell.times]
    if not candidates:
        return None
    largest = max(candidates, key=lambda cell: (cell.keys.n, len(cell.times)))
    return _leader_in(largest)


def wins_by_finder(cells: list[TimedCell]) -> dict[str, list[CellKeys]]:
    """The cells in which each finder clearly beat all its rivals. The finder with the most wins comes first."""
    wins: dict[str, list[CellKeys]] = {}
    for leader in map(_leader_in, contested(cells)):
        if not leader.close_rivals:
            wins.setdefault(leader.finder, []).append(leader.keys)
    most_wins_first = sorted(wins, key=lambda finder: len(wins[finder]), reverse=True)
    return {finder: wins[finder] for finder in most_wins_first}


def contested(cells: list[TimedCell]) -> list[TimedCell]:
    return [cell for cell in cells if len(cell.times) > 1]


def _leader_in(cell: TimedCell) -> Leader:
    times = cell.times
    fastest, *slower = sorted(times, key=lambda finder: times[finder].value)
    rivals = [Rival(finder, cell.ratio(finder, over=fastest)) for finder in slower]
    return Leader(keys=cell.keys, finder=fastest, time=times[fastest], rivals=rivals)
