"""Who is fastest. A report's headline and its table of leaders both put the answer found here into words."""

from typing import NamedTuple

from fdgen.bench.reporting.cells import TimedCell
from fdgen.bench.reporting.statistics import LEAST_SECONDS
from fdgen.bench.reporting.trials import CellKeys, Trial
from fdgen.bench.results import YARDSTICKS, Results


class RunnerUp(NamedTuple):
    finder: str
    times_as_long: float


class Leader(NamedTuple):
    """The fastest finder in one cell."""

    keys: CellKeys
    finder: str
    seconds: float
    runner_up: RunnerUp | None  # None if no other finder has a time in the cell.


def ranked_cells(results: Results, trials: list[Trial], cells: list[TimedCell]) -> list[TimedCell]:
    """The cells without yardsticks, which answer nothing, and without any finder that was ever wrong.

    Such a finder's speed where it happens to be right is no win.
    """
    ever_wrong = {trial.finder for trial in trials if trial.status == "wrong"}
    unranked = ever_wrong | results.finders_among(YARDSTICKS)
    ranked = []
    for cell in cells:
        showings = {finder: showing for finder, showing in cell.showings.items() if finder not in unranked}
        ranked.append(TimedCell(cell.keys, showings))
    return ranked


def leader_on_largest(cells: list[TimedCell]) -> Leader | None:
    """The leader on the largest graphs that two finders finished, or failing that on the largest that one did.

    Among cells of the same size, it is the one that the most finders finished. None if no cell has a time.
    """
    candidates = _contested(cells)
    if not candidates:
        candidates = [cell for cell in cells if cell.times]
    if not candidates:
        return None
    largest = max(candidates, key=lambda cell: (cell.keys.n, len(cell.times)))
    return _leader_in(largest)


def wins_by_finder(cells: list[TimedCell]) -> dict[str, list[CellKeys]]:
    """The cells in which each finder beat a rival. The finder with the most wins comes first."""
    wins: dict[str, list[CellKeys]] = {}
    for cell in _contested(cells):
        winner = _leader_in(cell).finder
        wins.setdefault(winner, []).append(cell.keys)
    most_wins_first = sorted(wins, key=lambda finder: len(wins[finder]), reverse=True)
    return {finder: wins[finder] for finder in most_wins_first}


def _contested(cells: list[TimedCell]) -> list[TimedCell]:
    return [cell for cell in cells if len(cell.times) > 1]


def _leader_in(cell: TimedCell) -> Leader:
    times = cell.times
    fastest, *slower = sorted(times, key=lambda finder: times[finder])
    runner_up = None
    if slower:
        second = slower[0]
        runner_up = RunnerUp(second, times_as_long=times[second] / max(times[fastest], LEAST_SECONDS))
    return Leader(keys=cell.keys, finder=fastest, seconds=times[fastest], runner_up=runner_up)
