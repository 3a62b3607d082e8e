"""`fdgen samplers`: the cost of a graph by generate-and-test, the paper's generator and the direct sampler.

Each method makes a graph from random draws, some of which it rejects. For generate-and-test a draw is a whole graph.
For the other two it is the neighbourhood of one new vertex.
"""

import itertools
import math
import time
from dataclasses import asdict, dataclass, replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fdgen.algebra.streams import Stream, new_stream
from fdgen.bench.statistics import Estimate, Interval, mean_wait
from fdgen.bench.tables import time_text
from fdgen.config import ConfigSource, Samplers, as_config
from fdgen.errors import InputError
from fdgen.finders.find import find_flow
from fdgen.generators.cell import KNOBS, Cell
from fdgen.generators.dense import sample_dense
from fdgen.generators.families import make_cell
from fdgen.generators.paper import paper_with_attempts, sample_random
from fdgen.support.compiling import insisting, warn_if_interpreted
from fdgen.support.folders import Change, Folder, check_may_replace, locked, stored_checksums
from fdgen.support.machine import describe_machine, one_thread, this_machine
from fdgen.support.plotting import figure_bytes, new_figure, series_style
from fdgen.support.progress import progress_bar, showing_progress
from fdgen.support.reading import FilePath
from fdgen.support.text import Table, render

_TALLIES = "samplers.csv"
_FIRST_COLUMNS = b"method,d,n,graphs,draws,accepted,seconds"
_PAGE = "report.md"
_PLOTS = {"png": "samplers.png", "pdf": "samplers.pdf"}


@dataclass
class _Tally:
    """What one method did in one cell. Its fields are the columns of samplers.csv."""

    method: str
    d: int
    n: int
    graphs: int = 0
    draws: int = 0
    accepted: int = 0
    seconds: float = 0.0
    # The ends of the interval of `seconds_per_graph`, which takes three graphs.
    low: float | None = None
    high: float | None = None

    @property
    def rate(self) -> float:
        """The share of the draws that were accepted."""
        return self.accepted / self.draws if self.draws else 1.0

    @property
    def seconds_per_graph(self) -> float:
        return self.seconds / self.graphs

    @property
    def time(self) -> Estimate:
        if self.low is None or self.high is None:
            return Estimate(self.seconds_per_graph, interval=None)
        return Estimate(self.seconds_per_graph, Interval(self.low, self.high, covers_the_cell=True))

    def text(self) -> str:
        """Its entry in the table."""
        if self.graphs == 0:
            return f"none in {self.draws:,} draws"
        return f"{self.rate:.2g}; {time_text(self.time)}; {self.graphs:,}"


def compare_samplers(
    config: ConfigSource, out: FilePath | None = None, *, encoding: str | None = None, progress: bool | None = False
) -> pd.DataFrame:
    """Measure three ways to make a graph with flow, and write a report, as `fdgen samplers` does.

    The ways are to draw graphs until one has flow, the paper's generator, and fdgen's direct sampler. Once a way has
    made no graph in its time, it skips every larger n of that d.

    Parameters
    ----------
    config : str, os.PathLike or dict
        A config with a `[samplers]` table, which docs/config.md describes.
    out : str or os.PathLike, optional
        The report's folder. By default it is reports/NAME, where NAME is the config's `name`, or else that of its file.
    encoding : str, optional
        The encoding of the config's file, such as "cp1251". Unicode needs none.
    progress : bool or None, default False
        Whether to show a bar on standard error. None shows it when that is a terminal.

    Returns
    -------
    pandas.DataFrame
        A row for each `method`, `d` and `n`. It has the `graphs` that were made, the random `draws`, how many of those
        were `accepted`, and the `seconds` that it all took. `low` and `high` are the 95% interval of the seconds for
        one graph, if three were made. Its `attrs["table"]` is the text that the command prints.

    Raises
    ------
    InputError
        If the config is bad or has no `[samplers]` table, or the folder holds other files or a report that was edited.

    Examples
    --------
    >>> import fdgen
    >>> tallies = fdgen.compare_samplers({"samplers": {"d": [2], "n": [5], "seconds": 0.05}}, "samplers")
    >>> tallies["method"].tolist()
    ['generate-and-test', 'paper', 'direct']
    """
    loaded = as_config(config, encoding)
    folder = Folder(loaded.default_folder("reports") if out is None else out)
    study = loaded.samplers
    if study is None:
        raise InputError(f"{loaded.path}: the comparison needs a [samplers] table with d and n")
    cells = _cells_of(study)
    with locked(folder):
        is_report = (folder.read(_TALLIES) or b"").startswith(_FIRST_COLUMNS)
        if not is_report and folder.holds_other_files():
            raise InputError(f"{folder} holds other files; choose an empty or new folder")
        checksums = stored_checksums(folder, is_fdgens=is_report)
        check_may_replace(folder, [_TALLIES, _PAGE, *_PLOTS.values()], checksums)
        with showing_progress(progress):
            tallies = _measure_all(cells, seed=loaded.seed, seconds=study.seconds)
        table = _table(cells, tallies)
        frame = pd.DataFrame(map(asdict, tallies))
        page = render(
            "samplers.md",
            config=loaded,
            study=study,
            table=table,
            reach={name: _largest_n_by_d(tallies, name) for name in _METHODS},
            machine=describe_machine(this_machine()),
        )
        texts = {_TALLIES: frame.to_csv(index=False).encode(), _PAGE: page.encode()}
        with Change(folder, checksums) as change:
            change.put_own_files(texts | _plot_files(tallies))
    frame.attrs["table"] = table.plain()
    return frame


def _cells_of(study: Samplers) -> list[Cell]:
    """Each d in the config's order, and for it each n, ascending."""
    dimensions = dict.fromkeys(study.d)
    sizes = sorted(set(study.n))
    grid = itertools.product(dimensions, sizes)
    return [make_cell(d=d, n=n, inputs=study.outputs, outputs=study.outputs) for d, n in grid]


# The methods. Each tries once to make a graph with flow, and adds the outcome to the tally


def _generate_and_test(cell: Cell, stream: Stream, tally: _Tally) -> None:
    uniform_cell = replace(cell, density=KNOBS["density"].default(cell))
    graph = sample_random(uniform_cell, stream)
    tally.draws += 1
    if find_flow(graph) is not None:
        tally.graphs += 1
        tally.accepted += 1


def _paper(cell: Cell, stream: Stream, tally: _Tally) -> None:
    limited_cell = replace(cell, attempts=KNOBS["attempts"].default(cell))
    graph, draws = paper_with_attempts(limited_cell, stream)
    tally.draws += draws
    if graph is not None:
        tally.graphs += 1
        tally.accepted += cell.n_internal


def _direct(cell: Cell, stream: Stream, tally: _Tally) -> None:
    sample_dense(cell, stream)
    tally.graphs += 1
    tally.draws += cell.n_internal
    tally.accepted += cell.n_internal


_METHODS = {"generate-and-test": _generate_and_test, "paper": _paper, "direct": _direct}


# Measuring


def _measure_all(cells: list[Cell], *, seed: int, seconds: float) -> list[_Tally]:
    """Once a method makes no graph in its time, it skips every larger n of that d."""
    tallies: list[_Tally] = []
    warn_if_interpreted()
    with one_thread(), insisting(), progress_bar(len(cells), "cells") as progress:
        for cell in cells:
            for name in _METHODS:
                has_given_up = any(tally.graphs == 0 for tally in _series(tallies, name, cell.d))
                if not has_given_up:
                    tallies.append(_measure(name, cell, seed=seed, seconds=seconds))
            progress.update()
    return tallies


def _measure(name: str, cell: Cell, *, seed: int, seconds: float) -> _Tally:
    """Let the method try until the seconds have passed. It always finishes the try in hand."""
    method = _METHODS[name]
    stream = new_stream(f"{name}/{seed}/{cell.key}")
    _warm_up(name, cell)
    tally = _Tally(name, d=cell.d, n=cell.n)
    finished_at: list[float] = []
    start = time.perf_counter()
    while tally.seconds < seconds:
        method(cell, stream, tally)
        tally.seconds = time.perf_counter() - start
        if tally.graphs > len(finished_at):
            finished_at.append(tally.seconds)
    if finished_at:
        finished_at[-1] = tally.seconds  # The tries after the last graph count too.
        interval = mean_wait(np.diff(finished_at, prepend=0).tolist()).interval
        if interval is not None:
            tally.low, tally.high, _ = interval
    return tally


def _warm_up(name: str, cell: Cell) -> None:
    """Try once, so that compiling is off the clock. A method that rejects draws may take long, so it gets a small n."""
    if name != "direct":
        cell = replace(cell, n=cell.n_boundary + 2)
    unused_tally = _Tally(name, d=cell.d, n=cell.n)
    _METHODS[name](cell, new_stream("compile"), unused_tally)


def _series(tallies: list[_Tally], name: str, d: int) -> list[_Tally]:
    """The tallies of one method at one d, in ascending order of n."""
    return [tally for tally in tallies if tally.method == name and tally.d == d]


# The report


def _largest_n_by_d(tallies: list[_Tally], name: str) -> dict[int, int]:
    """For each d at which the method made a graph, the largest n at which it did."""
    largest = {}
    for tally in tallies:
        if tally.method == name and tally.graphs > 0:
            largest[tally.d] = tally.n  # Larger n come later.
    return largest


def _table(cells: list[Cell], tallies: list[_Tally]) -> Table:
    rows = []
    for cell in cells:
        texts = {tally.method: tally.text() for tally in tallies if tally.d == cell.d and tally.n == cell.n}
        entries = [texts.get(name, "skipped") for name in _METHODS]
        rows.append([str(cell.d), str(cell.n), *entries])
    return Table(["d", "n", *_METHODS], rows, text_columns=0)


def _plot_files(tallies: list[_Tally]) -> dict[str, bytes]:
    """There is a column for each d, with the rate of acceptance above and the time of a graph below."""
    dimensions = list(dict.fromkeys(tally.d for tally in tallies))
    figure = new_figure(width=1 + 3.4 * len(dimensions), height=6.2)
    rate_row, time_row = figure.subplots(2, len(dimensions), sharex=True, sharey="row", squeeze=False)
    for d, rate_axes, time_axes in zip(dimensions, rate_row, time_row, strict=True):
        _draw_column(tallies, d, rate_axes=rate_axes, time_axes=time_axes)
    rate_row[0].set_ylabel("share of draws accepted")
    time_row[0].set_ylabel("seconds per graph")
    drawn = {line.get_label(): line for axes in rate_row for line in axes.lines}
    rate_row[0].legend(handles=list(drawn.values()), frameon=False, fontsize=9)
    return {name: figure_bytes(figure, kind) for kind, name in _PLOTS.items()}


def _draw_column(tallies: list[_Tally], d: int, *, rate_axes: Axes, time_axes: Axes) -> None:
    for index, name in enumerate(_METHODS):
        with_graphs = [tally for tally in _series(tallies, name, d) if tally.graphs > 0]
        if not with_graphs:
            continue
        sizes = [tally.n for tally in with_graphs]
        rate_axes.loglog(sizes, [tally.rate for tally in with_graphs], label=name, **series_style(index))
        time_axes.loglog(sizes, [tally.seconds_per_graph for tally in with_graphs], **series_style(index))
        for tally in with_graphs:
            if tally.low is not None and tally.high is not None:
                time_axes.vlines(tally.n, tally.low, tally.high, color=series_style(index)["color"], linewidth=0.9)
    ticks = _powers_of_two_up_to(max(tally.n for tally in tallies))
    rate_axes.set_title(f"d = {d}")
    time_axes.set(xlabel="vertices n", xticks=ticks, xticklabels=map(str, ticks))
    for axes in (rate_axes, time_axes):
        axes.grid(color="#E4E4E4")
        axes.minorticks_off()


def _powers_of_two_up_to(n: int) -> list[int]:
    """From 4 to the first that is at least n."""
    highest = math.ceil(math.log2(max(4, n)))
    return [2**exponent for exponent in range(2, highest + 1)]
