"""`fdgen samplers`: the cost of a graph by generate-and-test, the paper's generator and the direct sampler."""

import itertools
import math
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from fdgen.algebra.streams import Stream, new_stream
from fdgen.bench.machine import describe_machine, this_machine
from fdgen.config.loading import Config
from fdgen.errors import InputError
from fdgen.finders.methods import find_flow
from fdgen.generators.cell import Cell
from fdgen.generators.dense import sample_dense
from fdgen.generators.families import make_cell
from fdgen.generators.knobs import KNOBS
from fdgen.generators.paper import paper_with_attempts
from fdgen.generators.uniform import sample_random
from fdgen.support.compiling import insisting, warn_if_interpreted
from fdgen.support.plotting import new_figure, save_figure, series_style
from fdgen.support.processes import progress_bar, showing_progress
from fdgen.support.tables import Table
from fdgen.support.templates import render
from fdgen.support.text import human_seconds

_TALLIES = "samplers.csv"


def _generate_and_test(cell: Cell, stream: Stream) -> tuple[bool, int, int]:
    found = find_flow(sample_random(replace(cell, density=KNOBS["density"].default(cell)), stream)) is not None
    return found, 1, found


def _paper(cell: Cell, stream: Stream) -> tuple[bool, int, int]:
    graph, attempts = paper_with_attempts(replace(cell, attempts=KNOBS["attempts"].default(cell)), stream)
    return graph is not None, attempts, cell.n_internal if graph else 0


def _direct(cell: Cell, stream: Stream) -> tuple[bool, int, int]:
    sample_dense(cell, stream)
    return True, cell.n_internal, cell.n_internal


# Each tries once, and returns whether it made a graph, how many draws that took, and how many were accepted.
Method = Callable[[Cell, Stream], tuple[bool, int, int]]
_METHODS: dict[str, Method] = {"generate-and-test": _generate_and_test, "paper": _paper, "direct": _direct}


@dataclass
class Tally:
    method: str
    d: int
    n: int
    graphs: int = 0
    draws: int = 0
    accepted: int = 0
    seconds: float = 0.0

    @property
    def rate(self) -> float:
        return self.accepted / self.draws if self.draws else 1.0

    def text(self) -> str:
        if not self.graphs:
            return f"none in {self.draws:,} draws"
        return f"{self.rate:.2g}; {human_seconds(self.seconds / self.graphs)} ({self.graphs:,})"


def compare_samplers(config: Config, folder: Path) -> Table:
    study = config.samplers
    if study is None:
        raise InputError(f"{config.path}: the comparison needs a [samplers] table with d and n")
    grid = itertools.product(dict.fromkeys(study.d), sorted(set(study.n)))
    cells = [make_cell(d=d, n=n, inputs=study.outputs, outputs=study.outputs) for d, n in grid]
    present = {path.name for path in folder.glob("*")}
    if present and _TALLIES not in present:
        raise InputError(f"{folder} holds other files; choose an empty or new folder")
    tallies = _measure_all(cells, config.seed, study.seconds)
    texts = {(tally.method, tally.d, tally.n): tally.text() for tally in tallies}
    rows = [[str(c.d), str(c.n), *(texts.get((name, c.d, c.n), "skipped") for name in _METHODS)] for c in cells]
    table = Table(["d", "n", *_METHODS], rows, 0)
    folder.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(map(asdict, tallies)).to_csv(folder / _TALLIES, index=False)
    _plot(tallies, folder)
    reach = {name: {t.d: t.n for t in tallies if t.method == name and t.graphs} for name in _METHODS}
    page = {"config": config, "study": study, "table": table, "reach": reach}
    page["machine"] = describe_machine(this_machine())
    (folder / "report.md").write_text(render("fdgen.bench.reporting", "samplers.md", **page), "utf-8")
    return table


def _measure_all(cells: list[Cell], seed: int, seconds: float) -> list[Tally]:
    """Once a method makes no graph in its time, larger n are skipped."""
    tallies: list[Tally] = []
    warn_if_interpreted()
    with threadpool_limits(1), insisting(), showing_progress(None), progress_bar(len(cells), "cells") as progress:
        for cell in cells:
            for name, method in _METHODS.items():
                if all(tally.graphs for tally in tallies if (tally.method, tally.d) == (name, cell.d)):
                    tallies.append(_measure(name, method, cell, new_stream(f"{name}/{seed}/{cell.key}"), seconds))
            progress.update()
    return tallies


def _measure(name: str, method: Method, cell: Cell, stream: Stream, seconds: float) -> Tally:
    method(cell if name == "direct" else replace(cell, n=cell.n_boundary + 2), new_stream("compile"))
    tally, start = Tally(name, cell.d, cell.n), time.perf_counter()
    while tally.seconds < seconds:
        made, draws, accepted = method(cell, stream)
        tally.graphs += made
        tally.draws += draws
        tally.accepted += accepted
        tally.seconds = time.perf_counter() - start
    return tally


def _plot(tallies: list[Tally], folder: Path) -> None:
    dimensions = list(dict.fromkeys(tally.d for tally in tallies))
    figure = new_figure(1 + 3.4 * len(dimensions), 6.2)
    grid = figure.subplots(2, len(dimensions), sharex=True, sharey="row", squeeze=False)
    for d, (rates, times) in zip(dimensions, grid.T, strict=True):
        for index, name in enumerate(_METHODS):
            own = [tally for tally in tallies if (tally.method, tally.d) == (name, d) and tally.graphs]
            sizes = [tally.n for tally in own]
            rates.loglog(sizes, [tally.rate for tally in own], label=name, **series_style(index))
            times.loglog(sizes, [tally.seconds / tally.graphs for tally in own], **series_style(index))
        ticks = [2**power for power in range(2, math.ceil(math.log2(max(4, *(t.n for t in tallies)))) + 1)]
        rates.set_title(f"d = {d}")
        times.set(xlabel="vertices n", xticks=ticks, xticklabels=map(str, ticks))
        for axes in (rates, times):
            axes.grid(color="#E4E4E4")
            axes.minorticks_off()
    grid[0, 0].set_ylabel("share of draws accepted")
    grid[1, 0].set_ylabel("seconds per graph")
    grid[0, 0].legend(frameon=False, fontsize=9)
    for kind in ("png", "pdf"):
        save_figure(figure, folder / f"samplers.{kind}", kind)
