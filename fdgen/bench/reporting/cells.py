"""Result rows gathered by cell, and cells gathered into series along one axis."""

import statistics
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import asdict, dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

from fdgen.bench.results import CELL_KEYS, KNOB_KEYS, UNSTABLE_SPREAD, ResultRow, Results, spread
from fdgen.generators.cell import Cell
from fdgen.generators.knobs import KNOBS

_WORST_FIRST = ("wrong", "error", "timeout", "skipped", "unsupported")
# The defaults of a cell with several outputs. That of the density depends on d, so it is always shown.
_USUAL = asdict(_CELL := Cell("", 2, 4, 2, 2)) | {key: KNOBS[key].default(_CELL) for key in KNOBS if key != "density"}


@dataclass(frozen=True)
class Showing:
    """One finder's rows in one cell. It has a time only if every one of them is ok."""

    rows: list[ResultRow]

    @cached_property
    def status(self) -> str:
        statuses = {row["status"] for row in self.rows}
        return next((status for status in _WORST_FIRST if status in statuses), "ok")

    @cached_property
    def seconds(self) -> float | None:
        return statistics.median(row["seconds"] for row in self.rows) if self.status == "ok" else None

    @property
    def spread(self) -> float:
        return spread([sample for row in self.rows for sample in row["samples"]])

    @property
    def is_unstable(self) -> bool:
        """Whether the samples on one and the same graph typically disagree."""
        return self.status == "ok" and statistics.median(spread(row["samples"]) for row in self.rows) > UNSTABLE_SPREAD

    @property
    def peak_memory(self) -> int | None:
        return max((row["peak_memory"] for row in self.rows if row.get("peak_memory") is not None), default=None)

    @property
    def operations(self) -> float | None:
        counts = [row["operations"] for row in self.rows if row.get("operations") is not None]
        return statistics.median(counts) if len(counts) == len(self.rows) else None

    @property
    def status_text(self) -> str:
        count = Counter(row["status"] for row in self.rows)[self.status]
        return self.status if count == len(self.rows) else f"{self.status} ({count} of {len(self.rows)})"


@dataclass(frozen=True)
class TimedCell:
    keys: dict[str, Any]  # By CELL_KEYS.
    showings: dict[str, Showing]

    @property
    def times(self) -> dict[str, float]:
        return {finder: showing.seconds for finder, showing in self.showings.items() if showing.seconds is not None}

    @property
    def depth(self) -> float | None:
        depths = [row["depth"] for row in next(iter(self.showings.values())).rows if row.get("depth") is not None]
        return statistics.median(depths) if depths else None


def cells_of(results: Results) -> list[TimedCell]:
    grouped: dict[tuple[Any, ...], dict[str, list[ResultRow]]] = defaultdict(lambda: defaultdict(list))
    for row in results.rows:
        grouped[tuple(row[key] for key in CELL_KEYS)][row["finder"]].append(row)
    cells = [
        TimedCell(dict(zip(CELL_KEYS, key, strict=True)), {finder: Showing(rows) for finder, rows in by_finder.items()})
        for key, by_finder in grouped.items()
    ]
    order = ("family", *KNOB_KEYS, "d", "n_outputs", "n_inputs", "n")
    return sorted(cells, key=lambda cell: [(bool(cell.keys[key]), cell.keys[key] or 0) for key in order])


def family_text(keys: dict[str, Any]) -> str:
    """The family, with those of its knobs that are not at their usual values."""
    knobs = [
        f"{key}={keys[key]:{'' if isinstance(keys[key], str) else 'g'}}"
        for key in KNOB_KEYS
        if keys.get(key) not in (None, _USUAL.get(key))
    ]
    return " ".join([keys["family"], *knobs])


def cell_text(keys: dict[str, Any]) -> str:
    symbols = {"d": "d", "n": "n", "n_inputs": "|I|", "n_outputs": "|O|", "gap": "|O| - |I|"}
    return ", ".join(
        [family_text(keys), *(f"{symbol} = {keys[key]}" for key, symbol in symbols.items() if key in keys)]
    )


class Axis(NamedTuple):
    name: str
    label: str
    position: Callable[[TimedCell], float | None]
    held: Callable[[dict[str, Any]], dict[str, Any]]  # What stays fixed along a series.


def _without(*names: str) -> Callable[[dict[str, Any]], dict[str, Any]]:
    return lambda keys: {key: value for key, value in keys.items() if key not in names}


def _gap(keys: dict[str, Any]) -> int:
    return int(keys["n_outputs"] - keys["n_inputs"])


def _in_proportion(keys: dict[str, Any]) -> dict[str, Any]:
    shares = {key: Fraction(keys[key], max(keys["n"], 1)) for key in ("n_inputs", "n_outputs")}
    return _without("n")(keys) | {key: f"{share} n" if share else 0 for key, share in shares.items()}


N_AXIS = Axis("n", "vertices n", lambda cell: cell.keys["n"], _without("n"))
WIDE_AXIS = Axis("n-wide", "vertices n, with |O| in proportion", lambda cell: cell.keys["n"], _in_proportion)
AXES = [
    N_AXIS,
    WIDE_AXIS,
    Axis("d", "dimension d", lambda cell: cell.keys["d"], _without("d", "density")),
    Axis(
        "outputs",
        "outputs |O|",
        lambda cell: cell.keys["n_outputs"],
        lambda keys: _without("n_inputs", "n_outputs")(keys) | {"gap": _gap(keys)},
    ),
    Axis("gap", "spare outputs |O| - |I|", lambda cell: _gap(cell.keys), _without("n_inputs")),
    Axis("depth", "depth of the flow", lambda cell: cell.depth, _without("layer_width")),
]


class Series(NamedTuple):
    title: str
    points: list[tuple[float, TimedCell]]


def series_along(axis: Axis, cells: list[TimedCell], least: int = 3) -> list[Series]:
    grouped: dict[str, list[tuple[float, TimedCell]]] = defaultdict(list)
    for cell in cells:
        if (position := axis.position(cell)) is not None:
            grouped[cell_text(axis.held(cell.keys))].append((position, cell))
    return [
        Series(title, sorted(points, key=lambda point: point[0]))
        for title, points in grouped.items()
        if len({position for position, _ in points}) >= least
    ]
