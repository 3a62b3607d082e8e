"""`fdgen compare`: two runs side by side.

Each finder and cell has a *change*, on the graphs that both runs timed. It is judged by the ratio of the new time to
the old one, or by the statuses where a run has no time.
"""

import math
from dataclasses import dataclass
from enum import StrEnum
from functools import cached_property

import pandas as pd

from fdgen.bench.analysis import Outcome, TimedCell, cells_of, verdict_finders
from fdgen.bench.results import FAILED, Results, Run, Trial, load_results
from fdgen.bench.statistics import CONFIDENCE, Difference, Estimate, difference_between
from fdgen.bench.tables import CELL_HEADER, cell_columns
from fdgen.errors import InputError, RunError
from fdgen.generators.cell import checked_real
from fdgen.support import text
from fdgen.support.reading import FilePath, as_path
from fdgen.support.text import Table, counted, human_seconds

# A comparison warns if its noise could hide a slowdown by this ratio.
_LARGE_SLOWDOWN = 1.5


class _Verdict(StrEnum):
    # Both runs have a time.
    NO_CLEAR_CHANGE = "no clear change"
    SLOWER = "slower"
    FASTER = "faster"
    # Only the old run has one.
    BROKEN = "broken"
    NOT_RUN = "not run"
    # Only the new run has one.
    MENDED = "mended"
    # Neither has.
    NO_TIME = "no time"


@dataclass(frozen=True, kw_only=True)
class _Change:
    """How one finder did in one cell, in the old run and in the new."""

    finder: str
    cell: TimedCell
    old: Outcome  # Both have only the graphs that the runs share, in the same order.
    new: Outcome

    @cached_property
    def difference(self) -> Difference | None:
        """None unless both runs have a time."""
        if self.old.time is None or self.new.time is None:
            return None
        pairs = zip(self.new.trials, self.old.trials, strict=True)
        return difference_between([(new.timing, old.timing) for new, old in pairs])

    @property
    def verdict(self) -> _Verdict:
        if self.difference is not None:
            ratio = self.difference.ratio
            if not ratio.differs_from_one:
                return _Verdict.NO_CLEAR_CHANGE
            return _Verdict.SLOWER if ratio.value > 1 else _Verdict.FASTER
        if self.old.status == "ok":
            # A finder is skipped once it has timed out on smaller graphs.
            has_failed = self.new.status in FAILED or self.new.status == "skipped"
            return _Verdict.BROKEN if has_failed else _Verdict.NOT_RUN
        return _Verdict.MENDED if self.new.status == "ok" else _Verdict.NO_TIME


def compare_benchmarks(old: FilePath, new: FilePath, *, fail_above: float | None = None) -> pd.DataFrame:
    """Set two benchmark runs side by side, with a ratio and its interval for each cell, as `fdgen compare` does.

    Parameters
    ----------
    old, new : str or os.PathLike
        The folders that the two runs wrote, or the files of results in them.
    fail_above : float, optional
        A ratio of at least 1. The call raises if a finder is clearly slower in any cell, by a ratio above this one,
        or has begun to fail there. A higher ratio from too few samples for an interval raises too.

    Returns
    -------
    pandas.DataFrame
        A row for each finder and cell in which the runs share graphs. `finder` and the columns of the cell are as in
        the results. `old_status`, `new_status`, `old_seconds` and `new_seconds` say how each run did on those graphs.
        `ratio` is the new time over the old, and its 95% interval goes from `low` to `high`. `p` is below 0.05 just
        when that excludes 1. They are NaN where they cannot be had. `verdict` is "no clear change", "slower",
        "faster", "broken", "not run", "mended" or "no time".
        Its `attrs["table"]` is the text that the command prints. Its `attrs["caveats"]` lists any reasons for doubt,
        such as a change of machine.

    Raises
    ------
    InputError
        If either run is missing or damaged, or they have no finder or no graph in common.
    RunError
        If the new run does not pass `fail_above`.

    Examples
    --------
    >>> import fdgen
    >>> graph = fdgen.generate(n=8, d=3, inputs=2, outputs=2)
    >>> _ = fdgen.run_benchmark([graph], {"mine": lambda graph: True}, "before", rounds=1)
    >>> _ = fdgen.run_benchmark([graph], {"mine": lambda graph: 1 / 0}, "after", rounds=1)
    >>> changes = fdgen.compare_benchmarks("before", "after")
    >>> changes[["finder", "old_status", "new_status", "verdict"]].values.tolist()
    [['mine', 'ok', 'error', 'broken']]
    """
    if fail_above is not None:
        fail_above = checked_real(fail_above, "fail_above", least=1, most=math.inf)
    before = load_results(as_path(old))
    after = load_results(as_path(new))
    changes = _changes_between(before, after)
    frame = pd.DataFrame([_record(change) for change in changes])
    frame.attrs["table"] = _table(changes).plain()
    frame.attrs["caveats"] = _caveats(before, after, changes)
    if fail_above is not None:
        check_no_regression(frame, above=fail_above)
    return frame


def check_no_regression(frame: pd.DataFrame, *, above: float) -> None:
    """Raise a RunError if a finder has begun to fail, or is clearly slower by a ratio above this one."""
    is_broken = frame["verdict"] == _Verdict.BROKEN.value
    # Without an interval nothing speaks against the ratio, and a check must not pass for lack of samples.
    may_be_slower = (frame["verdict"] == _Verdict.SLOWER.value) | frame["low"].isna()
    is_too_slow = may_be_slower & (frame["ratio"] > above)
    regressions = frame[is_broken | is_too_slow]
    if len(regressions) > 0:
        finders = ", ".join(regressions["finder"].unique())
        raise RunError(f"{counted(len(regressions), 'regression')}, in {finders}")


def _changes_between(old: Results, new: Results) -> list[_Change]:
    """A change for each finder and cell of the new run, on those of its graphs that the old run has too."""
    if set(old.finders).isdisjoint(new.finders):
        raise InputError("the two runs have no finder in common")
    old_trials = _TrialsByGraph(old.trials)
    changes = []
    for cell in cells_of(new):
        for finder, outcome in cell.outcomes.items():
            shared = [(twin, trial) for trial in outcome.trials if (twin := old_trials.twin_of(trial))]
            if shared:
                before = Outcome([twin for twin, _ in shared])
                after = Outcome([trial for _, trial in shared])
                changes.append(_Change(finder=finder, cell=cell, old=before, new=after))
    if not changes:
        raise InputError("the two runs share no graph, so their times cannot be compared; use the same seed and cells")
    return changes


class _TrialsByGraph:
    """An id stays when a generator changes, and changes with the name of a graph's file. So the digest decides."""

    def __init__(self, trials: list[Trial]) -> None:
        self._by_id = {(trial.finder, trial.cell, trial.instance): trial for trial in trials}
        self._by_digest = {(trial.finder, trial.graph_digest): trial for trial in trials if trial.graph_digest}

    def twin_of(self, trial: Trial) -> Trial | None:
        """The trial of the same finder on the same graph. Where either has no digest, the id must do."""
        namesake = self._by_id.get((trial.finder, trial.cell, trial.instance))
        if trial.graph_digest is None:
            return namesake
        if namesake is not None and namesake.graph_digest in (None, trial.graph_digest):
            return namesake
        return self._by_digest.get((trial.finder, trial.graph_digest))


def _record(change: _Change) -> dict[str, object]:
    """The change as a row of the DataFrame."""
    keys = change.cell.keys
    ratio, p = change.difference or (Estimate(math.nan, interval=None), math.nan)
    return {
        "finder": change.finder,
        "family": keys.family,
        "d": keys.d,
        "n": keys.n,
        "n_inputs": keys.n_inputs,
        "n_outputs": keys.n_outputs,
        **keys.knobs,
        "old_status": change.old.status,
        "new_status": change.new.status,
        "old_seconds": math.nan if change.old.seconds is None else change.old.seconds,
        "new_seconds": math.nan if change.new.seconds is None else change.new.seconds,
        "ratio": ratio.value,
        "low": math.nan if ratio.interval is None else ratio.interval.low,
        "high": math.nan if ratio.interval is None else ratio.interval.high,
        "p": p,
        "verdict": change.verdict.value,
    }


def _table(changes: list[_Change]) -> Table:
    header = ["finder", *CELL_HEADER, "old", "new", "new/old", f"{CONFIDENCE:.0%} interval", "verdict"]
    return Table(header, [_table_row(change) for change in changes], text_columns=2)


def _table_row(change: _Change) -> list[str]:
    times = [_time_text(change.old), _time_text(change.new)]
    ratio = interval = "-"
    if change.difference is not None:
        ratio = f"{change.difference.ratio.value:.2f}"
        if ends := change.difference.ratio.interval:
            interval = f"{ends.low:.2f} to {ends.high:.2f}"
    return [change.finder, *cell_columns(change.cell), *times, ratio, interval, change.verdict.value]


def _time_text(outcome: Outcome) -> str:
    if outcome.seconds is None:
        return outcome.status_text
    return human_seconds(outcome.seconds)


def _caveats(old: Results, new: Results, changes: list[_Change]) -> list[str]:
    """The reasons not to take the comparison at face value."""
    found = []
    if not old.run["complete"]:
        found.append("the old run is unfinished")
    if not new.run["complete"]:
        found.append("the new run is unfinished")

    machine_changes = "; ".join(_changes_of_software(old.run, new.run))
    if machine_changes:
        found.append(f"the runs differ in machine or software, which the ratios include: {machine_changes}")

    n_compared = sum(len(change.new.trials) for change in changes)
    for name, results in (("old", old), ("new", new)):
        if len(results.trials) > n_compared:
            rows = counted(len(results.trials) - n_compared, "row")
            found.append(f"left out, as only the {name} run has their finder or their graph: {rows}")

    if "code" in old.run and "code" in new.run:  # Older results do not tell what kind of answer was given.
        switched = verdict_finders(old.trials) ^ verdict_finders(new.trials)
        for finder in sorted(switched & {change.finder for change in changes if change.difference}):
            found.append(f"{finder} builds flows in one run, and gives bare verdicts in the other")

    intervals = [change.difference.ratio.interval for change in changes if change.difference is not None]
    if None in intervals:
        found.append("one round on one or two graphs gives no interval, so no change is clear; raise rounds")
    vague = [ends for ends in intervals if ends and ends.low <= 1 and ends.high >= _LARGE_SLOWDOWN]
    if vague:
        cells = counted(len(vague), "cell")
        found.append(f"noise could hide a slowdown by {_LARGE_SLOWDOWN} times in {cells}; raise rounds or min_time")
    return found


def _changes_of_software(old: Run, new: Run) -> list[str]:
    """Those of the machine, and of the libraries that the finders of both runs imported."""
    changes = text.changes(old["machine"], new["machine"])
    if "experiment" in old and "experiment" in new:
        old_libraries = old["experiment"]["libraries"]
        shared = {name: version for name, version in new["experiment"]["libraries"].items() if name in old_libraries}
        changes += text.changes(old_libraries, shared)
    return list(dict.fromkeys(changes))
