"""The tables of a report."""

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from fdgen.bench.reporting.cells import N_AXIS, WIDE_AXIS, Showing, TimedCell, cell_text, family_text, series_along
from fdgen.bench.reporting.statistics import Exponent, fit_exponent, size_needed
from fdgen.bench.results import FAILED, ResultRow, Results
from fdgen.support.tables import Table
from fdgen.support.text import human_bytes, human_seconds, three_digits

CELL_HEADER = ["family", "d", "n", "|I|", "|O|"]
# The proved exponent of n, with |O| fixed and with |O| in proportion to n.
_THEORY = {
    "square": (3, 3),
    "general": (3, 3),
    "layered": (4, 4),
    "frontier": (2, 3),
    "auto": (2, 3),
    "graphix": (3, 3),
    "pyzx": (3, 3),
    "swiflow": (4, 4),
    "flint-inverse": (3, 3),
}
_NONE = "–"
_MOST_LEADERS = 12


class Fit(NamedTuple):
    finder: str
    series: str
    exponent: Exponent
    theory: int | None
    size_needed: int | None = None  # Where the sizes are too small for the exponent to be stated.


def cell_columns(cell: TimedCell) -> list[str]:
    return [family_text(cell.keys), *(str(cell.keys[key]) for key in ("d", "n", "n_inputs", "n_outputs"))]


def _by_finder(cells: list[TimedCell], finders: list[str], entry: Callable[[TimedCell, Showing], str]) -> Table:
    return Table(CELL_HEADER + finders, [cell_columns(c) + [entry(c, c.showings[f]) for f in finders] for c in cells])


def time_table(cells: list[TimedCell], finders: list[str]) -> Table:
    def entry(_: TimedCell, showing: Showing) -> str:
        if showing.seconds is None:
            return showing.status_text
        return f"{human_seconds(showing.seconds)} ± {showing.spread:.0%}{' (!)' if showing.is_unstable else ''}"

    return _by_finder(cells, finders, entry)


def speed_up(cell: TimedCell, showing: Showing, baseline: str) -> float | None:
    base = cell.times.get(baseline)
    return base / showing.seconds if base and showing.seconds else None


def speed_up_table(cells: list[TimedCell], finders: list[str], baseline: str) -> Table:
    def entry(cell: TimedCell, showing: Showing) -> str:
        ratio = speed_up(cell, showing, baseline)
        return f"{three_digits(ratio)}×" if ratio else _NONE

    return _by_finder(cells, [finder for finder in finders if finder != baseline], entry)


def memory_table(cells: list[TimedCell], finders: list[str]) -> Table:
    def entry(_: TimedCell, showing: Showing) -> str:
        peak = showing.peak_memory
        return _NONE if peak is None else "under 1 MB" if peak < 1e6 else human_bytes(peak)

    return _by_finder(cells, finders, entry)


def operation_table(cells: list[TimedCell], finders: list[str]) -> Table:
    counted = [finder for finder in finders if any(cell.showings[finder].operations for cell in cells)]
    return _by_finder(
        cells if counted else [], counted, lambda _, s: _NONE if s.operations is None else f"{s.operations:,.0f}"
    )


def leader_table(cells: list[TimedCell]) -> Table:
    """For each kind of graph, who is fastest at the largest size that two finders finished."""
    kinds = [[cell for _, cell in series.points if cell.times] for series in series_along(N_AXIS, cells, 1)]
    rows = []
    for cell in (max(kind, key=lambda cell: (len(cell.times) > 1, cell.keys["n"])) for kind in kinds if kind):
        best, *rest = sorted(cell.times, key=cell.times.__getitem__)
        behind = f"{rest[0]}, {three_digits(cell.times[rest[0]] / max(cell.times[best], 1e-12))}×" if rest else _NONE
        rows.append((cell.keys["n"], [best, human_seconds(cell.times[best]), behind, cell_text(cell.keys)]))
    least = sorted(n for n, _ in rows)[-_MOST_LEADERS:][0] if rows else 0
    return Table(["fastest", "time", "next", "graphs"], [row for n, row in rows if n >= least][-_MOST_LEADERS:], 4)


def summary_table(cells: list[TimedCell], baseline: str) -> Table:
    """A line per cell and finder, with plain numbers: the form for other programs."""
    rows = []
    for cell in cells:
        for finder, showing in cell.showings.items():
            spread = None if showing.seconds is None else showing.spread
            numbers = showing.seconds, spread, speed_up(cell, showing, baseline), showing.peak_memory
            figures = ["" if number is None else f"{number:.6g}" for number in numbers]
            rows.append([finder, *cell_columns(cell), showing.status, *figures, str(showing.is_unstable).lower()])
    keys = ["family", "d", "n", "n_inputs", "n_outputs"]
    return Table(["finder", *keys, "status", "seconds", "spread", "speed_up", "peak_memory", "unstable"], rows)


def fits_of(cells: list[TimedCell], results: Results, measure: str = "seconds") -> list[Fit]:
    """Of "seconds" or of "operations"."""
    fits = []
    for which, axis in enumerate((N_AXIS, WIDE_AXIS)):
        for series in series_along(axis, cells):
            for finder in results.settings["finders"]:
                name = finder["name"]
                bounds = None if "command" in finder else _THEORY.get(finder.get("function", name))
                if name == "auto" and any(series.points[0][1].keys[key] for key in ("pauli", "storage")):
                    bounds = (3, 3) if series.points[0][1].keys["pauli"] else None
                values = {int(n): getattr(cell.showings[name], measure) for n, cell in series.points}
                if exponent := fit_exponent(values):
                    needed = size_needed(values) if measure == "seconds" else None
                    fits.append(Fit(name, series.title, exponent, bounds and bounds[which], needed))
    return fits


def exponent_table(fits: list[Fit]) -> Table:
    rows = []
    for finder, series, (value, low, high, first_n, last_n), theory, needed in fits:
        figures = (_NONE, f"needs n from {needed:,}") if needed else (f"{value:.2f}", f"{low:.2f} to {high:.2f}")
        rows.append([series, finder, f"{first_n} to {last_n}", *figures, str(theory or _NONE)])
    return Table(["series", "finder", "n", "exponent", "95% interval", "worst case"], rows, 2)


def failure_table(results: Results) -> Table:
    """A line for each finder and cause, with its smallest case."""
    grouped: dict[tuple[str, str, str], list[ResultRow]] = defaultdict(list)
    for row in sorted(results.rows, key=lambda row: row["n"]):
        if row["status"] in FAILED:
            grouped[row["finder"], row["status"], row["cause"]].append(row)
    rows = []
    for (finder, status, cause), (first, *others) in grouped.items():
        saved = f"; saved as {first['counterexample']}" if first.get("counterexample") else ""
        case = f"at d = {first['d']}, n = {first['n']}: {first['detail']}{saved}"
        rows.append([finder, status if status == cause else f"{status} ({cause})", str(len(others) + 1), case])
    return Table(["finder", "status", "rows", "smallest case"], rows, 4)
