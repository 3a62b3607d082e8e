"""`fdgen compare`: two runs side by side."""

import math
from dataclasses import dataclass, replace
from enum import StrEnum

import pandas as pd

from fdgen.bench.reporting.cells import Showing, TimedCell, cells_of
from fdgen.bench.reporting.statistics import Difference, PairedSamples, adjusted, difference_between
from fdgen.bench.reporting.tables import CELL_HEADER, cell_columns
from fdgen.bench.results import FAILED, Results, load_results
from fdgen.errors import InputError, RunError
from fdgen.generators.knobs import checked_real
from fdgen.support import text
from fdgen.support.decoding import FilePath, as_path
from fdgen.support.tables import Table
from fdgen.support.text import counted, human_seconds

SIGNIFICANCE = 0.05
_FEWEST_USEFUL_SAMPLES = 5


class Verdict(StrEnum):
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
class Change:
    """How one finder did in one cell, in the old run and in the new."""

    finder: str
    cell: TimedCell
    old: Showing
    new: Showing
    difference: Difference | None = None  # None unless both runs have a time.

    @property
    def verdict(self) -> Verdict:
        if self.difference is not None:
            if self.difference.p >= SIGNIFICANCE:
                return Verdict.NO_CLEAR_CHANGE
            return Verdict.SLOWER if self.difference.ratio > 1 else Verdict.FASTER
        if self.old.status == "ok":
            # A finder is skipped once it has timed out on smaller graphs.
            has_failed = self.new.status in FAILED or self.new.status == "skipped"
            return Verdict.BROKEN if has_failed else Verdict.NOT_RUN
        return Verdict.MENDED if self.new.status == "ok" else Verdict.NO_TIME


def compare_benchmarks(old: FilePath, new: FilePath, *, fail_above: float | None = None) -> pd.DataFrame:
    """Set two benchmark runs side by side, with a ratio and a test of significance, as `fdgen compare` does.

    Parameters
    ----------
    old, new : str or os.PathLike
        The folders that the two runs wrote, or the files of results in them.
    fail_above : float, optional
        A ratio of at least 1. The call raises if a finder is significantly slower by more than this in any cell,
        or has begun to fail there.

    Returns
    -------
    pandas.DataFrame
        A row for each finder and cell that both runs have. `finder` and the columns of the cell are as in the results.
        `old_status`, `new_status`, `old_seconds` and `new_seconds` say how each run did. `ratio` is the new time over
        the old, and `p` is adjusted for all the rows; both are NaN unless both runs have a time. `verdict` is
        "no clear change", "slower", "faster", "broken", "not run", "mended" or "no time".
        Its `attrs["table"]` is the text that the command prints. Its `attrs["caveats"]` lists any reasons for doubt,
        such as a change of machine.

    Raises
    ------
    InputError
        If either run is missing or damaged, or they have no finder and cell in common.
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
    is_broken = frame["verdict"] == Verdict.BROKEN.value
    is_too_slow = (frame["verdict"] == Verdict.SLOWER.value) & (frame["ratio"] > above)
    regressions = frame[is_broken | is_too_slow]
    if len(regressions) > 0:
        finders = ", ".join(regressions["finder"].unique())
        raise RunError(f"{counted(len(regressions), 'regression')}, in {finders}")


def _record(change: Change) -> dict[str, object]:
    """The change as a row of the DataFrame."""
    keys = change.cell.keys
    difference = change.difference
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
        "ratio": math.nan if difference is None else difference.ratio,
        "p": math.nan if difference is None else difference.p,
        "verdict": change.verdict.value,
    }


def _changes_between(old: Results, new: Results) -> list[Change]:
    """A change for each finder and cell that both runs have."""
    old_showings_by_cell = {cell.keys: cell.showings for cell in cells_of(old)}
    changes = []
    for cell in cells_of(new):
        old_showings = old_showings_by_cell.get(cell.keys, {})
        for finder, showing in cell.showings.items():
            if finder in old_showings:
                changes.append(Change(finder=finder, cell=cell, old=old_showings[finder], new=showing))
    if not changes:
        raise InputError("the two runs have no finder and cell in common")
    return _with_differences(changes)


def _with_differences(changes: list[Change]) -> list[Change]:
    """The changes are tested together, because each p-value is adjusted for all of the others."""
    timed = [index for index, change in enumerate(changes) if change.old.status == change.new.status == "ok"]
    unadjusted = [difference_between(_paired_samples(changes[index])) for index in timed]
    tested = list(changes)
    for index, difference in zip(timed, adjusted(unadjusted), strict=True):
        tested[index] = replace(changes[index], difference=difference)
    return tested


def _paired_samples(change: Change) -> list[PairedSamples]:
    """A pair for each graph that the runs share. If they share none, one pair with all of the cell's samples."""
    old_by_graph = {trial.instance: trial.samples for trial in change.old.trials}
    new_by_graph = {trial.instance: trial.samples for trial in change.new.trials}
    shared = [graph for graph in old_by_graph if graph in new_by_graph]
    if not shared:
        return [PairedSamples(old=change.old.samples, new=change.new.samples)]
    return [PairedSamples(old=old_by_graph[graph], new=new_by_graph[graph]) for graph in shared]


def _table(changes: list[Change]) -> Table:
    header = ["finder", *CELL_HEADER, "old", "new", "new/old", "p", "verdict"]
    return Table(header, [_row(change) for change in changes], text_columns=2)


def _row(change: Change) -> list[str]:
    times = [_time_text(change.old), _time_text(change.new)]
    if change.difference is None:
        ratio_and_p = ["-", "-"]
    else:
        ratio_and_p = [f"{change.difference.ratio:.2f}", f"{change.difference.p:.2g}"]
    return [change.finder, *cell_columns(change.cell), *times, *ratio_and_p, change.verdict.value]


def _time_text(showing: Showing) -> str:
    if showing.seconds is None:
        return showing.status_text
    return human_seconds(showing.seconds)


def _caveats(old: Results, new: Results, changes: list[Change]) -> list[str]:
    """The reasons not to take the comparison at face value."""
    found = []
    if not old.run["complete"]:
        found.append("the old run is unfinished")
    if not new.run["complete"]:
        found.append("the new run is unfinished")

    machine_changes = "; ".join(text.changes(old.run["machine"], new.run["machine"]))
    if machine_changes:
        found.append(f"the runs differ in machine or software, which the ratios include: {machine_changes}")

    # Each change matches a showing of the old run with one of the new.
    n_unmatched = _count_showings(old) + _count_showings(new) - 2 * len(changes)
    if n_unmatched:
        found.append(f"left out, as only one run has them: {counted(n_unmatched, 'timing')}")

    tested = [change for change in changes if change.difference is not None]
    sample_counts = [min(len(change.old.samples), len(change.new.samples)) for change in tested]
    if any(count < _FEWEST_USEFUL_SAMPLES for count in sample_counts):
        found.append(
            f"with fewer than {_FEWEST_USEFUL_SAMPLES} samples in a cell a change can hardly be significant; "
            "raise rounds or instances"
        )
    return found


def _count_showings(results: Results) -> int:
    return sum(len(cell.showings) for cell in cells_of(results))
