"""All that is worked out from the results once, for the tables, sentences and plots of a report to share.

A finder's *outcome* in a cell is its trials on that cell's graphs. A *ranking* holds the finders that are compared with
each other, and the *leader* of a cell is the fastest of those. A *series* is the cells that differ along one *axis*,
such as n, and agree in all else. A *fit* tells how a finder's cost grows along a series.
"""

import statistics
from collections import defaultdict
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cache, cached_property
from typing import NamedTuple

from fdgen.bench.results import (
    CAUSAL_FINDERS,
    YARDSTICKS,
    CellKeys,
    FinderEntry,
    Results,
    Trial,
    function_of,
)
from fdgen.bench.statistics import Estimate, Exponent, fit_exponent, mean_ratio, mean_time, size_needed
from fdgen.errors import InputError, brief, suggest
from fdgen.finders.find import BUILT_IN
from fdgen.finders.method import WorstCase
from fdgen.generators.cell import KNOBS, Cell

# A time is marked as unstable when its `spread` is above this.
UNSTABLE_SPREAD = 0.5
_WORST_STATUS_FIRST = ("wrong", "unproved", "error", "timeout", "skipped", "unsupported")

# The proved worst cases, which a report shows beside the exponents that it fits.
_WORST_CASES_OF_PEERS = {
    "graphix": WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
    "pyzx": WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
    "swiflow": WorstCase(with_fixed_outputs=4, with_outputs_in_proportion=4),
    "flint-inverse": WorstCase(with_fixed_outputs=3, with_outputs_in_proportion=3),
}


@dataclass(frozen=True)
class Outcome:
    """One finder's trials in one cell. It has a time only if every one of them is ok."""

    trials: list[Trial]
    unanswered: int = 0  # On how many graphs it is not known to have settled the question that its rivals did.

    @cached_property
    def status(self) -> str:
        """The worst status of any trial."""
        statuses = {trial.status for trial in self.trials}
        for status in _WORST_STATUS_FIRST:
            if status in statuses:
                return status
        return "ok"

    @property
    def status_text(self) -> str:
        """The status, and how many trials have it unless all do."""
        count = sum(trial.status == self.status for trial in self.trials)
        if count == len(self.trials):
            return self.status
        return f"{self.status} ({count} of {len(self.trials)})"

    @cached_property
    def time(self) -> Estimate | None:
        if self.status != "ok":
            return None
        return mean_time([trial.timing for trial in self.trials])

    @property
    def seconds(self) -> float | None:
        return None if self.time is None else self.time.value

    @property
    def spread(self) -> float | None:
        """How far its interval reaches above the time, as a share of that."""
        if self.time is None or self.time.interval is None:
            return None
        return self.time.interval.high / self.time.value - 1

    @property
    def is_unstable(self) -> bool:
        return self.spread is not None and self.spread > UNSTABLE_SPREAD

    @property
    def peak_memory(self) -> int | None:
        """The highest on any graph, in bytes."""
        peaks = [trial.peak_memory for trial in self.trials if trial.peak_memory is not None]
        return max(peaks, default=None)

    @property
    def operations(self) -> float | None:
        """The median over the graphs, if the field operations were counted on all of them."""
        counts = [trial.operations for trial in self.trials if trial.operations is not None]
        if len(counts) < len(self.trials):
            return None
        return statistics.median(counts)

    @property
    def two_qudit_gates(self) -> float | None:
        return self._mean([trial.two_qudit_gates for trial in self.trials])

    @property
    def non_clifford_gates(self) -> float | None:
        return self._mean([trial.non_clifford_gates for trial in self.trials])

    @staticmethod
    def _mean(counts: list[int | None]) -> float | None:
        """None unless every graph has a count."""
        return None if None in counts else statistics.fmean(count or 0 for count in counts)


@dataclass(frozen=True)
class TimedCell:
    """A cell, with the outcome of each finder by its name."""

    keys: CellKeys
    outcomes: dict[str, Outcome]

    @property
    def times(self) -> dict[str, Estimate]:
        """The times of the finders that answered for every graph. Only these times may be compared."""
        times = {}
        for finder, outcome in self.outcomes.items():
            if outcome.time is not None and not outcome.unanswered:
                times[finder] = outcome.time
        return times

    def ratio(self, finder: str, *, over: str) -> Estimate:
        """One finder's time over another's, paired by graph. Both must be among `times`."""
        others = {trial.instance: trial.timing for trial in self.outcomes[over].trials}
        return mean_ratio([(trial.timing, others[trial.instance]) for trial in self.outcomes[finder].trials])

    @property
    def depth(self) -> float | None:
        """The median depth of the flows of its graphs. All finders had the same graphs, so any outcome tells it."""
        outcome = next(iter(self.outcomes.values()))
        depths = [trial.depth for trial in outcome.trials if trial.depth is not None]
        return statistics.median(depths) if depths else None


class Ranking(NamedTuple):
    """The finders that give one kind of answer. A bare verdict is less work than a flow, so the two never meet."""

    gives_only_verdicts: bool
    finders: list[str]
    ranked: list[str]  # Those that may be called the fastest.
    cells: list[TimedCell]  # With only the ranked finders.
    baseline: str  # The finder that speed-ups are measured against.


class Fit(NamedTuple):
    """The growth of one finder's cost along one series."""

    finder: str
    series_title: str
    exponent: Exponent
    proved_exponent: int | None
    size_needed: int | None  # It is set only where the sizes are too small for the exponent to be stated.


@dataclass(frozen=True, kw_only=True)
class Analysis:
    results: Results
    cells: list[TimedCell]
    rankings: list[Ranking]
    wrong_finders: set[str]
    verdict_finders: set[str]
    time_fits: list[Fit]
    operation_fits: list[Fit]


def analyse(results: Results, baseline: str | None) -> Analysis:
    cells = cells_of(results)
    finders = results.entries
    return Analysis(
        results=results,
        cells=cells,
        rankings=_rankings_of(results, cells, baseline),
        wrong_finders=_wrong_finders(results.trials),
        verdict_finders=verdict_finders(results.trials),
        time_fits=_fits(cells, finders, cost_of=lambda outcome: outcome.seconds, has_overhead=True),
        operation_fits=_fits(cells, finders, cost_of=lambda outcome: outcome.operations, has_overhead=False),
    )


# Cells, and what a report calls them


def cells_of(results: Results) -> list[TimedCell]:
    """The cells of a run, in the order in which tables list them."""
    trials_by_cell: dict[CellKeys, list[Trial]] = defaultdict(list)
    for trial in results.trials:
        trials_by_cell[trial.cell].append(trial)
    may_give_up = _finders_that_may_give_up(results)
    ordered_keys = sorted(trials_by_cell, key=_place_in_tables)
    return [TimedCell(keys, _outcomes(trials_by_cell[keys], may_give_up)) for keys in ordered_keys]


def _finders_that_may_give_up(results: Results) -> set[str]:
    """Among causal finders alone, "no causal flow" is an answer. Beside any other finder it is giving up."""
    causal = results.finders_among(CAUSAL_FINDERS)
    others = set(results.finders) - causal - results.finders_among(YARDSTICKS)
    return causal if others else set()


def _outcomes(trials_in_cell: list[Trial], may_give_up: set[str]) -> dict[str, Outcome]:
    trials_by_finder: dict[str, list[Trial]] = defaultdict(list)
    for trial in trials_in_cell:
        trials_by_finder[trial.finder].append(trial)
    outcomes = {}
    for finder, trials in trials_by_finder.items():
        unanswered = 0
        if finder in may_give_up:
            unanswered = sum(not trial.has_causal_flow for trial in trials)
        outcomes[finder] = Outcome(trials, unanswered=unanswered)
    return outcomes


def _place_in_tables(keys: CellKeys) -> list[tuple[object, ...]]:
    """A key to sort by. None cannot be compared with a value, so None and zero become the empty tuple, the least."""
    values = [keys.family, *keys.knobs.values(), keys.d, keys.n_outputs, keys.n_inputs, keys.n]
    return [(value,) if value else () for value in values]


def cell_text(keys: CellKeys) -> str:
    return f"{family_text(keys)}, {_sizes_text(keys)}"


def _sizes_text(keys: CellKeys) -> str:
    return f"d = {keys.d}, n = {keys.n}, |I| = {keys.n_inputs}, |O| = {keys.n_outputs}"


def family_text(keys: CellKeys, *, without_knobs: Collection[str] = ()) -> str:
    """The family, with those of its knobs that are not at their usual values."""
    words = [keys.family]
    for name, value in keys.knobs.items():
        if name in without_knobs or value is None or value == _usual_values().get(name):
            continue
        shown = value if isinstance(value, str) else f"{value:g}"
        falls_short = name == "x_like" and keys.as_cell().x_like_limit is not None
        sign = "<" if falls_short else "="
        words.append(f"{name}{sign}{shown}")
    return " ".join(words)


@cache
def _usual_values() -> dict[str, object]:
    """The defaults of a cell with several outputs. That of the density depends on d, so it is always shown."""
    cell = Cell(family="", d=2, n=4, n_inputs=2, n_outputs=2)
    usual: dict[str, object] = asdict(cell)
    for name, knob in KNOBS.items():
        if name != "density":
            usual[name] = knob.default(cell)
    return usual


# Who is ranked against whom


def _rankings_of(results: Results, cells: list[TimedCell], baseline: str | None) -> list[Ranking]:
    """That of flows and that of verdicts, but for one that has no finders."""
    baseline = baseline or results.settings.get("baseline")
    if baseline is not None and baseline not in results.finders:
        raise InputError(f"the results have no {results.noun} {brief(baseline)}; {suggest(baseline, results.finders)}")
    yardsticks = results.finders_among(YARDSTICKS)
    # Yardsticks answer nothing, and a wrong finder's speed where it happens to be right is no win.
    unranked = _wrong_finders(results.trials) | yardsticks
    constants = constant_finders(results.trials)
    of_verdicts = verdict_finders(results.trials)
    if of_verdicts and of_verdicts | yardsticks == set(results.finders):
        of_verdicts |= yardsticks

    rankings = []
    for gives_only_verdicts in (False, True):
        finders = [finder for finder in results.finders if (finder in of_verdicts) == gives_only_verdicts]
        if not finders:
            continue
        right = [finder for finder in finders if finder not in unranked]
        # A constant is not ranked beside a finder that works its verdict out.
        ranked = [finder for finder in right if finder not in constants] or right
        ranking = Ranking(
            gives_only_verdicts=gives_only_verdicts,
            finders=finders,
            ranked=ranked,
            cells=[TimedCell(cell.keys, {finder: cell.outcomes[finder] for finder in ranked}) for cell in cells],
            baseline=baseline if baseline in finders else _most_often_timed(ranked or finders, cells),
        )
        rankings.append(ranking)
    return rankings


def _wrong_finders(trials: list[Trial]) -> set[str]:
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
    return {trial.finder for trial in trials if trial.is_constant} - _wrong_finders(trials)


def _most_often_timed(finders: list[str], cells: list[TimedCell]) -> str:
    return max(finders, key=lambda finder: sum(finder in cell.times for cell in cells))


# Who is fastest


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


def leader_on_largest(cells: list[TimedCell]) -> Leader | None:
    """The leader on the largest graphs that two finders finished, or failing that on the largest that one did."""
    candidates = cells_with_rivals(cells) or [cell for cell in cells if cell.times]
    if not candidates:
        return None
    # Among cells of the same size, it is the one that the most finders finished.
    largest = max(candidates, key=lambda cell: (cell.keys.n, len(cell.times)))
    return _leader_in(largest)


def wins_by_finder(cells: list[TimedCell]) -> dict[str, list[CellKeys]]:
    """The cells in which each finder clearly beat all its rivals. The finder with the most wins comes first."""
    wins: dict[str, list[CellKeys]] = {}
    for leader in map(_leader_in, cells_with_rivals(cells)):
        if not leader.close_rivals:
            wins.setdefault(leader.finder, []).append(leader.keys)
    most_wins_first = sorted(wins, key=lambda finder: len(wins[finder]), reverse=True)
    return {finder: wins[finder] for finder in most_wins_first}


def cells_with_rivals(cells: list[TimedCell]) -> list[TimedCell]:
    """Those in which two finders or more have times to compare."""
    return [cell for cell in cells if len(cell.times) > 1]


def _leader_in(cell: TimedCell) -> Leader:
    times = cell.times
    fastest, *slower = sorted(times, key=lambda finder: times[finder].value)
    rivals = [Rival(finder, cell.ratio(finder, over=fastest)) for finder in slower]
    return Leader(keys=cell.keys, finder=fastest, time=times[fastest], rivals=rivals)


# Series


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
    family = family_text(keys, without_knobs=["density"])
    return f"{family}, n = {keys.n}, |I| = {keys.n_inputs}, |O| = {keys.n_outputs}"


def _title_along_outputs(keys: CellKeys) -> str:
    return f"{family_text(keys)}, d = {keys.d}, n = {keys.n}, |O| - |I| = {keys.spare_outputs}"


def _title_along_spare_outputs(keys: CellKeys) -> str:
    return f"{family_text(keys)}, d = {keys.d}, n = {keys.n}, |O| = {keys.n_outputs}"


def _title_along_depth(keys: CellKeys) -> str:
    # These are the knobs by which a config varies the depth.
    family = family_text(keys, without_knobs=["layer_width", "layers"])
    return f"{family}, {_sizes_text(keys)}"


def _title_along_stall(keys: CellKeys) -> str:
    return f"{family_text(keys, without_knobs=['stall'])}, {_sizes_text(keys)}"


N_AXIS = Axis(name="n", label="vertices n", position=lambda cell: cell.keys.n, title=_title_along_n)
_WIDE_AXIS = Axis(
    name="n-wide",
    label="vertices n, with |O| in proportion",
    position=lambda cell: cell.keys.n,
    title=_title_along_n_in_proportion,
)
AXES = [
    N_AXIS,
    _WIDE_AXIS,
    Axis(name="d", label="dimension d", position=lambda cell: cell.keys.d, title=_title_along_d),
    Axis(name="outputs", label="outputs |O|", position=lambda cell: cell.keys.n_outputs, title=_title_along_outputs),
    Axis(
        name="gap",
        label="spare outputs |O| - |I|",
        position=lambda cell: cell.keys.spare_outputs,
        title=_title_along_spare_outputs,
    ),
    Axis(name="depth", label="depth of the flow", position=lambda cell: cell.depth, title=_title_along_depth),
    Axis(
        name="stall",
        label="vertices solved before the stall",
        position=lambda cell: cell.keys.as_cell().n_solved,
        title=_title_along_stall,
    ),
]


# How the cost of each finder grows with n


def _fits(
    cells: list[TimedCell],
    finders: list[FinderEntry],
    *,
    cost_of: Callable[[Outcome], float | None],
    has_overhead: bool,
) -> list[Fit]:
    """A cost `has_overhead` if it includes that of making a call at all, which hides its growth at small sizes."""
    fits = []
    for axis in (N_AXIS, _WIDE_AXIS):
        for series in series_along(axis, cells):
            for finder in finders:
                cost_by_n = _costs(series, finder["name"], cost_of)
                exponent = fit_exponent(cost_by_n)
                if exponent is None:
                    continue
                fit = Fit(
                    finder=finder["name"],
                    series_title=series.title,
                    exponent=exponent,
                    proved_exponent=_proved_exponent(finder, axis, series),
                    size_needed=size_needed(cost_by_n) if has_overhead else None,
                )
                fits.append(fit)
    return fits


def _costs(series: Series, finder: str, cost_of: Callable[[Outcome], float | None]) -> dict[int, float]:
    """By n, for the cells in which the finder answered for every graph."""
    outcome_by_n = {cell.keys.n: cell.outcomes[finder] for cell in series.cells}
    cost_by_n = {}
    for n, outcome in outcome_by_n.items():
        cost = cost_of(outcome)
        if cost is not None and not outcome.unanswered:
            cost_by_n[n] = cost
    return cost_by_n


def _proved_exponent(finder: FinderEntry, axis: Axis, series: Series) -> int | None:
    keys = series.cells[0].keys  # The cells of a series along n all have the same knobs.
    if any(trial.answer == "circuit" for trial in series.cells[0].outcomes[finder["name"]].trials):
        return None
    bound = worst_case(finder, is_pauli=bool(keys.pauli), is_sparse=keys.storage == "edges")
    if bound is None:
        return None
    return bound.with_outputs_in_proportion if axis is _WIDE_AXIS else bound.with_fixed_outputs


def worst_case(finder: FinderEntry, *, is_pauli: bool, is_sparse: bool) -> WorstCase | None:
    """On graphs with or without Pauli measurements, stored as edges or as matrices. None if none is known."""
    function = function_of(finder)
    if function is None:
        return None
    if function in BUILT_IN:
        return BUILT_IN[function].worst_case_on(pauli=is_pauli, edges=is_sparse)
    return _WORST_CASES_OF_PEERS.get(function)
