"""Write reports/reference/typical: what a typical graph with flow is like, beside those of the family `dense`."""

import math
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

import fdgen
from fdgen.model.graph import component_count
from fdgen.support.machine import describe_machine, one_thread, this_machine
from fdgen.support.plotting import figure_bytes, new_figure, series_style
from fdgen.support.text import Table, human_seconds

OUT = Path(__file__).parents[1] / "reference/typical"
GRAPHS = 400
LINES = {"uniform": "-", "dense": ":"}
TIMINGS = 9
LARGEST_N = 16_384


class Size(NamedTuple):
    """There are k inputs, k outputs and b internal vertices."""

    d: int
    k: int
    b: int

    @property
    def n(self) -> int:
        return 2 * self.k + self.b


PLOTTED = [(2, 1), (2, 4), (3, 2), (5, 4)]
INTERNAL = [2**power for power in range(11)]
SWEEPS = {
    "Against n": [Size(d, k, b) for d, k in PLOTTED for b in (4, 16, 64, 256, 1024)],
    "Against d": [Size(d, 2, 60) for d in (2, 3, 5, 7, 13, 251)],
    "Against k": [Size(2, k, 256 - 2 * k) for k in (1, 2, 4, 8, 16, 32, 64)],
}


class Figures(NamedTuple):
    """Those of one graph, or their means."""

    layers: float
    density: float
    x_like: float
    causal: float
    isolated: float
    connected: float


def figures_of(graph: fdgen.OpenGraph) -> Figures:
    internal = np.setdiff1d(graph.non_outputs, graph.inputs)
    return Figures(
        layers=fdgen.find_flow(graph).layer[internal].max(),
        density=graph.n_edges / math.comb(graph.n, 2),
        x_like=np.mean(graph.labels[internal, 0] == 0),
        causal=fdgen.has_causal_flow(graph),
        isolated=not graph.adjacency.any(axis=1).all(),
        connected=component_count(graph) == 1,
    )


def mean_figures(size: Size) -> dict[str, Figures]:
    means = {}
    for family in LINES:
        graphs = (fdgen.generate(size.n, size.d, size.k, size.k, seed, family=family) for seed in range(GRAPHS))
        means[family] = Figures(*np.mean([figures_of(graph) for graph in graphs], axis=0))
    return means


def rarity(size: Size) -> float:
    """One graph in 10 to this power has flow, among all those whose inputs are X-like."""
    d, k, b = size
    every_graph = d ** math.comb(size.n, 2) * (d - 1) ** k * (d * d - 1) ** b
    return math.log10(every_graph) - math.log10(fdgen.count_graphs(size.n, d, k, k))


def sweep_table(sizes: list[Size], means: dict[Size, dict[str, Figures]], rarities: dict[Size, float]) -> Table:
    header = ["d", "k", "n", "x", "layers", "density", "X-like", "causal flow", "an isolated vertex", "connected"]
    formats = Figures(layers=".1f", density=".2f", x_like=".0%", causal=".1%", isolated=".0%", connected=".0%")
    lines = []
    for size in sizes:
        pairs = zip(means[size]["uniform"], means[size]["dense"], formats, strict=True)
        figures = [f"{uniform:{form}} ({dense:{form}})" for uniform, dense, form in pairs]
        lines.append([str(size.d), str(size.k), f"{size.n:,}", f"{rarities[size]:,.1f}", *figures])
    return Table(header, lines, text_columns=0)


def plot(means: dict[Size, dict[str, Figures]], rarities: dict[Size, float]) -> bytes:
    figure = new_figure(11, 6.6)
    rarity_axes, *others = figure.subplots(2, 3, sharex=True).flat
    titles = {
        "layers": "Layers for each internal vertex",
        "density": "Pairs of vertices that are joined",
        "x_like": "Internal vertices that are X-like",
        "causal": "Graphs with causal flow",
        "isolated": "Graphs with an isolated vertex",
    }
    legend = []
    for index, (d, k) in enumerate(PLOTTED):
        style = series_style(index)
        sizes = [Size(d, k, b) for b in INTERNAL]
        rarity_axes.semilogy(INTERNAL, [rarities[size] for size in sizes], **style)
        legend.append(Line2D([], [], label=f"d = {d}, k = {k}", **style))
        for axes, name in zip(others, titles, strict=True):
            for family, line in LINES.items():
                values = np.array([getattr(means[size][family], name) for size in sizes])
                shares = values / INTERNAL if name == "layers" else values
                axes.plot(INTERNAL, shares, line, **(style if family == "uniform" else {"color": style["color"]}))
            axes.set(title=titles[name], ylim=(-0.03, 1.03))
            axes.yaxis.set_major_formatter(PercentFormatter(1))
    rarity_axes.set(title="One graph in $10^x$ has flow", ylabel="x")
    for axes in (rarity_axes, *others):
        axes.set_xscale("log", base=2)
        axes.set_xticks(INTERNAL[::2], [f"{b:,}" for b in INTERNAL[::2]])
        axes.grid(color="#E4E4E4")
        axes.spines[["top", "right"]].set_visible(False)
    for axes in others[2:]:
        axes.set_xlabel("internal vertices")
    legend += [Line2D([], [], linestyle=line, color="#444444", label=family) for family, line in LINES.items()]
    figure.legend(handles=legend, loc="outside lower center", ncols=len(legend), frameon=False)
    return figure_bytes(figure, "png")


def cost_line(d: int, n: int, inputs: int, outputs: int, graphs: int) -> list[str]:
    """The two families take turns. The first round, which loads the kernels, does not count."""
    seconds = {family: [] for family in LINES}
    rounds = 1 if n == LARGEST_N else TIMINGS
    for turn in range(rounds + 1):
        for family in LINES:
            start = time.perf_counter()
            for seed in range(turn * graphs, (turn + 1) * graphs):
                fdgen.generate(n, d, inputs, outputs, seed, family=family)
            seconds[family].append((time.perf_counter() - start) / graphs)
    uniform, dense = (statistics.median(seconds[family][1:]) for family in LINES)
    times = [human_seconds(uniform), human_seconds(dense), f"{uniform / dense:,.2f}"]
    return [str(d), f"{n:,}", str(inputs), str(outputs), *times]


def cost_table() -> Table:
    cells = [
        (3, 64, 4, 4, 200),
        (3, 2048, 16, 16, 5),
        (2, 2048, 16, 16, 5),
        (3, 2048, 512, 512, 2),
        (3, LARGEST_N, 16, 16, 1),
        (3, 256, 14, 16, 50),
        (3, 256, 8, 16, 50),
        (2, 256, 8, 16, 50),
        (2, 256, 8, 40, 10),
    ]
    with one_thread():
        lines = [cost_line(*cell) for cell in cells]
    return Table(["d", "n", "inputs", "outputs", "uniform", "dense", "ratio"], lines, text_columns=0)


def main() -> None:
    plotted = [Size(d, k, b) for d, k in PLOTTED for b in INTERNAL]
    sizes = list({*plotted, *(size for sweep in SWEEPS.values() for size in sweep)})
    with ProcessPoolExecutor(2) as pool:
        means = dict(zip(sizes, pool.map(mean_figures, sizes), strict=True))
        rarities = dict(zip(sizes, pool.map(rarity, sizes), strict=True))
    parts = [
        "# Typical graphs with flow",
        "Written by `python reports/scripts/typical.py`. There are k inputs and k outputs. Of all graphs with X-like "
        "inputs, one\nin 10ˣ has flow, by the exact count. Each other figure is the mean over "
        f"{GRAPHS} graphs of the family `uniform`, and in\nbrackets over as many of `dense`. A share of the graphs is "
        f"good to ± {1.96 * 0.5 / math.sqrt(GRAPHS):.0%} at worst, with 95% confidence. The layers and\nthe X-like "
        "share are those of the internal vertices.",
        "![Six properties of uniform and dense graphs, against the number of internal vertices](typical.png)",
    ]
    for title, sweep in SWEEPS.items():
        parts += [f"## {title}", sweep_table(sweep, means, rarities).markdown()]
    parts += [
        "## What a graph costs",
        f"The time of `fdgen.generate` on one thread, as the median of {TIMINGS} rounds, or of one at the largest n.",
        cost_table().markdown(),
        f"Machine: {describe_machine(this_machine())}.",
    ]
    OUT.mkdir(exist_ok=True)
    (OUT / "typical.png").write_bytes(plot(means, rarities))
    (OUT / "report.md").write_text("\n\n".join(parts) + "\n", "utf-8")


if __name__ == "__main__":
    main()
