"""`fdgen compare`: two runs side by side."""

import itertools
from dataclasses import dataclass

from fdgen.bench.reporting.cells import Showing, TimedCell, cells_of
from fdgen.bench.reporting.statistics import adjusted, ratio_and_p
from fdgen.bench.reporting.tables import CELL_HEADER, cell_columns
from fdgen.bench.results import FAILED, Results
from fdgen.errors import InputError
from fdgen.support import text
from fdgen.support.tables import Table
from fdgen.support.text import counted, human_seconds

SIGNIFICANCE = 0.05


@dataclass
class Change:
    finder: str
    cell: TimedCell
    old: Showing
    new: Showing
    ratio: float | None = None
    p: float = 1.0

    @property
    def verdict(self) -> str:
        if self.ratio is not None:
            return "no clear change" if self.p >= SIGNIFICANCE else "slower" if self.ratio > 1 else "faster"
        if self.old.status == "ok":
            return "broken" if self.new.status in (*FAILED, "skipped") else "not run"
        return "mended" if self.new.status == "ok" else "no time"

    def is_regression(self, above: float) -> bool:
        return self.verdict == "broken" or (self.verdict == "slower" and (self.ratio or 0) > above)


def compare(old: Results, new: Results) -> list[Change]:
    """A change for each finder and cell that both runs have."""
    before = {tuple(cell.keys.values()): cell.showings for cell in cells_of(old)}
    changes = [
        Change(finder, cell, earlier[finder], showing)
        for cell in cells_of(new)
        for earlier in [before.get(tuple(cell.keys.values()), {})]
        for finder, showing in cell.showings.items()
        if finder in earlier
    ]
    if not changes:
        raise InputError("the two runs have no finder and cell in common")
    timed = [change for change in changes if change.old.status == change.new.status == "ok"]
    tests = [ratio_and_p(_paired_samples(change.old, change.new)) for change in timed]
    for change, (ratio, _), p in zip(timed, tests, adjusted([p for _, p in tests]), strict=True):
        change.ratio, change.p = ratio, p
    return changes


def _paired_samples(old: Showing, new: Showing) -> list[tuple[list[float], list[float]]]:
    """By graph where the runs share graphs; otherwise all of the cell's samples together."""
    before, after = ({row["instance"]: row["samples"] for row in showing.rows} for showing in (old, new))
    pooled = list(itertools.chain(*before.values())), list(itertools.chain(*after.values()))
    return [(before[graph], after[graph]) for graph in before if graph in after] or [pooled]


def comparison_table(changes: list[Change]) -> Table:
    def time(showing: Showing) -> str:
        return showing.status_text if showing.seconds is None else human_seconds(showing.seconds)

    rows = []
    for change in changes:
        test = [f"{change.ratio:.2f}", f"{change.p:.2g}"] if change.ratio else ["-", "-"]
        rows.append(
            [change.finder, *cell_columns(change.cell), *map(time, (change.old, change.new)), *test, change.verdict]
        )
    return Table(["finder", *CELL_HEADER, "old", "new", "new/old", "p", "verdict"], rows, 2)


def caveats(old: Results, new: Results, changes: list[Change]) -> list[str]:
    found = [f"the {name} run is unfinished" for name, run in (("old", old), ("new", new)) if not run.run["complete"]]
    if changed := "; ".join(text.changes(old.run["machine"], new.run["machine"])):
        found.append(f"the runs differ in machine or software, which the ratios include: {changed}")
    total = sum(len(cell.showings) for results in (old, new) for cell in cells_of(results))
    if unmatched := total - 2 * len(changes):
        found.append(f"left out, as only one run has them: {counted(unmatched, 'timing')}")
    if any(sum(len(row["samples"]) for row in change.new.rows) < 5 for change in changes if change.ratio):
        found.append(
            "with fewer than 5 samples in a cell a change can hardly be significant; raise rounds or instances"
        )
    return found
