"""What a run shows, in a few sentences."""

import statistics
from collections import Counter

from fdgen.bench.reporting.cells import TimedCell, cell_text
from fdgen.bench.reporting.tables import Fit
from fdgen.bench.results import FAILED, UNSTABLE_SPREAD, Results
from fdgen.support.text import counted, human_seconds, three_digits


def ranked_cells(results: Results, cells: list[TimedCell]) -> list[TimedCell]:
    """The cells without any finder that was ever wrong: its speed where it happens to be right is no win."""
    wrong = {row["finder"] for row in results.rows if row["status"] == "wrong"}
    return [TimedCell(cell.keys, {f: s for f, s in cell.showings.items() if f not in wrong}) for cell in cells]


def headline(cells: list[TimedCell]) -> str:
    contested = [cell for cell in cells if len(cell.times) > 1]
    timed = contested or [cell for cell in cells if cell.times]
    if not timed:
        return "No finder was both right throughout and able to finish a cell."
    largest = max(timed, key=lambda cell: (cell.keys["n"], len(cell.times)))
    best, *rest = sorted(largest.times, key=largest.times.__getitem__)
    sentence = f"{best} takes {human_seconds(largest.times[best])}"
    if not rest:
        return f"On the largest graphs ({cell_text(largest.keys)}), {sentence}."
    (winner, count), *_ = _wins(contested).most_common()
    ratio = three_digits(largest.times[rest[0]] / max(largest.times[best], 1e-12))
    return (
        f"{winner} is the fastest in {count} of {counted(len(contested), 'cell')}. On the largest graphs that "
        f"two finished ({cell_text(largest.keys)}), {sentence}, and {rest[0]}, the next, {ratio} times as long."
    )


def _wins(cells: list[TimedCell]) -> Counter[str]:
    return Counter(min(cell.times, key=cell.times.__getitem__) for cell in cells)


def status_line(results: Results) -> str:
    counts = Counter(row["status"] for row in results.rows)
    return f"{counted(len(results.rows), 'row')}: " + ", ".join(
        f"{count} {status}" for status, count in counts.most_common()
    )


def warnings_of(results: Results, cells: list[TimedCell]) -> list[str]:
    found = [] if results.run["complete"] else ["This run is unfinished. Run `fdgen bench` again to resume it."]
    for finder in results.finders:
        counts = Counter(row["status"] for row in results.rows if row["finder"] == finder and row["status"] in FAILED)
        if failures := ", ".join(f"{status} on {counted(n, 'graph')}" for status, n in counts.items()):
            found.append(f"{finder} failed: {failures}.")
    if unstable := sum(showing.is_unstable for cell in cells for showing in cell.showings.values()):
        found.append(
            f"Unstable, and marked (!): {counted(unstable, 'timing')} whose samples spread by more than "
            f"{UNSTABLE_SPREAD:.0%} on one graph. "
            "Close other programs, or raise rounds or min_time, and run again "
            "with --overwrite."
        )
    load, cores = (statistics.median([row["load"] for row in results.rows] or [0]), results.run["machine"]["cores"])
    if load > max(cores, results.settings["threads"]):
        found.append(f"The machine was busy: a load of {load:.1f} on {cores} cores. Time again when it is quiet.")
    return found


def observations(cells: list[TimedCell], fits: list[Fit]) -> list[str]:
    contested, found = [cell for cell in cells if len(cell.times) > 1], []
    for finder, count in _wins(contested).most_common()[1:]:
        won = [cell for cell in contested if _wins([cell])[finder]]
        example = cell_text(max(won, key=lambda cell: cell.keys["n"]).keys)
        found.append(f"{finder} is the fastest in {counted(count, 'cell')}, the largest being {example}.")
    needed = {fit.finder: fit.size_needed for fit in sorted(fits, key=lambda fit: fit.size_needed or 0)}
    fits = [fit for fit in fits if not fit.size_needed]
    for finder in dict.fromkeys(fit.finder for fit in fits):
        del needed[finder]
        values = sorted(f"{fit.exponent.value:.1f}" for fit in fits if fit.finder == finder)
        span = values[0] if values[0] == values[-1] else f"{values[0]} to {values[-1]}"
        found.append(f"The time of {finder} grows as n to the power {span} over the largest sizes.")
    if sizes := ", ".join(f"{finder} from about n = {n:,}" for finder, n in needed.items()):
        found.append(f"These sizes time the overhead of a call. An exponent needs four sizes for {sizes}.")
    return found
