"""Trials gathered by cell and finder, and what a report calls a cell."""

import statistics
from collections import defaultdict
from dataclasses import asdict, dataclass
from functools import cache, cached_property

from fdgen.bench.results import CAUSAL_FINDERS, YARDSTICKS, Results
from fdgen.bench.results_reporting_trials import CellKeys, Trial, trials_of
from fdgen.bench.statistics import Estimate, mean_ratio, mean_time
from fdgen.generators.cell import Cell
from fdgen.generators.knobs import KNOBS

# A time is marked as unstable when its `spread` is above this.
UNSTABLE_SPREAD = 0.5
_WORST_STATUS_FIRST = ("wrong", "error", "timeout", "skipped", "unsupported")


@dataclass(frozen=True)
class Showing:
    """One finder's trials in one cell. It has a time only if every one of them is ok.

    `unanswered` counts the graphs for which it is not known to have settled the question that its rivals did.
    """

    trials: list[Trial]
    unanswered: int = 0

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


@dataclass(frozen=True)
class TimedCell:
    """A cell, with the showing of each finder by its name."""

    keys: CellKeys
    showings: dict[str, Showing]

    @property
    def times(self) -> dict[str, Estimate]:
        """The times of the finders that answered for every graph. Only these times may be compared."""
        times = {}
        for finder, showing in self.showings.items():
            if showing.time is not None and not showing.unanswered:
                times[finder] = showing.time
        return times

    def ratio(self, finder: str, *, over: str) -> Estimate:
        """One finder's time over another's, paired by graph. Both must be among `times`."""
        others = {trial.instance: trial.timing for trial in self.showings[over].trials}
        return mean_ratio([(trial.timing, others[trial.instance]) for trial in self.showings[finder].trials])

    @property
    def depth(self) -> float | None:
        """The median depth of the flows of its graphs. All finders had the same graphs, so any showing tells it."""
        showing = next(iter(self.showings.values()))
        depths = [trial.depth for trial in showing.trials if trial.depth is not None]
        return statistics.median(depths) if depths else None


def cells_of(results: Results) -> list[TimedCell]:
    """The cells of a run, in the order in which tables list them."""
    trials_by_cell: dict[CellKeys, list[Trial]] = defaultdict(list)
    for trial in trials_of(results):
        trials_by_cell[trial.keys].append(trial)
    may_give_up = _finders_that_may_give_up(results)
    ordered_keys = sorted(trials_by_cell, key=_place_in_tables)
    return [TimedCell(keys, _showings(trials_by_cell[keys], may_give_up)) for keys in ordered_keys]


def _finders_that_may_give_up(results: Results) -> set[str]:
    """Among causal finders alone, "no causal flow" is an answer. Beside any other finder it is giving up."""
    causal = results.finders_among(CAUSAL_FINDERS)
    others = set(results.finders) - causal - results.finders_among(YARDSTICKS)
    return causal if others else set()


def _showings(trials_in_cell: list[Trial], may_give_up: set[str]) -> dict[str, Showing]:
    trials_by_finder: dict[str, list[Trial]] = defaultdict(list)
    for trial in trials_in_cell:
        trials_by_finder[trial.finder].append(trial)
    showings = {}
    for finder, trials in trials_by_finder.items():
        unanswered = 0
        if finder in may_give_up:
            unanswered = sum(not trial.has_causal_flow for trial in trials)
        showings[finder] = Showing(trials, unanswered=unanswered)
    return showings


def _place_in_tables(keys: CellKeys) -> list[tuple[object, ...]]:
    """A key to sort by. None cannot be compared with a value, so None and zero become the empty tuple, the least."""
    values = [keys.family, *keys.knob_values, keys.d, keys.n_outputs, keys.n_inputs, keys.n]
    return [(value,) if value else () for value in values]


def cell_text(keys: CellKeys) -> str:
    return f"{family_text(keys)}, {sizes_text(keys)}"


def sizes_text(keys: CellKeys) -> str:
    return f"d = {keys.d}, n = {keys.n}, |I| = {keys.n_inputs}, |O| = {keys.n_outputs}"


def family_text(keys: CellKeys, *, without_knob: str | None = None) -> str:
    """The family, with those of its knobs that are not at their usual values."""
    words = [keys.family]
    for name, value in keys.knobs.items():
        if name == without_knob or value is None or value == _usual_values().get(name):
            continue
        shown = value if isinstance(value, str) else f"{value:g}"
        words.append(f"{name}={shown}")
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
