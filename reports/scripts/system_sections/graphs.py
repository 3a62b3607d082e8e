"""What the library's functions cost on one large graph, dense or sparse."""

import runpy
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import fdgen
from fdgen.bench.statistics import fit_exponent
from fdgen.support.text import human_bytes, human_seconds

from .commands import FDGEN, bytes_on_disk
from .measuring import Line, median_seconds, usage_of

# It builds the graphs that the tests use against fill-in, long rows and many by-products.
_SHAPES_FILE = str(Path(__file__).parents[3] / "tests/helpers/shapes.py")


def library(scratch: Path) -> Iterator[Line]:
    matrix = np.random.default_rng(0).random((4096, 4096), np.float32)
    with threadpool_limits(1):
        product = median_seconds(lambda: matrix @ matrix)
        ours = median_seconds(lambda: fdgen.find_flow(fdgen.generate(n=4096, d=3, inputs=16, outputs=16, seed=1)))
        insertion_by_n = {n: _insertion_seconds(n) for n in (512, 1024, 2048, 4096)}
    yield Line(
        "`generate` and `find_flow`, d = 3, n = 4096, k = 16, against one float32 product",
        f"{ours / product:.2f} of its time ({human_seconds(ours)} against {human_seconds(product)})",
    )
    exponent = fit_exponent(insertion_by_n)
    times = ", ".join(map(human_seconds, insertion_by_n.values()))
    yield Line(
        "`insert_z_like` at d = 3, n = 512, 1024, 2048, 4096",
        f"{times}: exponent {exponent.value:.2f} ({exponent.low:.2f} to {exponent.high:.2f})",
    )
    help_seconds = median_seconds(lambda: subprocess.check_output([*FDGEN, "--help"]), repeats=9)
    yield Line("`fdgen --help`", human_seconds(help_seconds))


def _insertion_seconds(n: int) -> float:
    """The time to insert a vertex that is joined to every output."""
    graph = fdgen.generate(n=n, d=3, inputs=16, outputs=16)
    flow = fdgen.find_flow(graph)
    neighbours = np.isin(np.arange(n), graph.outputs)
    return median_seconds(lambda: fdgen.insert_z_like(graph, flow, neighbours), repeats=5)


def sparse(scratch: Path) -> Iterator[Line]:
    yield _million_vertices(scratch, family="circuit", d=2)
    yield _million_vertices(scratch, family="sparse", d=3)


def _million_vertices(scratch: Path, *, family: str, d: int) -> Line:
    keys = {"family": family, "d": d, "inputs": 64, "outputs": 64, "storage": "edges"}
    on_smaller = _finding_seconds(fdgen.generate(n=100_000, **keys))
    on_larger = _finding_seconds(fdgen.generate(n=10**6, **keys))
    peak_bytes = _peak_bytes_of(f"import fdgen; fdgen.find_flow(fdgen.generate(n=10**6, **{keys}))")
    data = scratch / family
    config = {"storage": "edges", "data": {"family": family, "d": d, "n": 10**6, "io": [64, 64], "count": 1}}
    storing = median_seconds(partial(fdgen.generate_dataset, config, data, overwrite=True), repeats=1)
    return Line(
        f"A million vertices as edges, `{family}`, d = {d}, k = 64",
        f"`find_flow` takes {human_seconds(on_larger)}, {on_larger / on_smaller:.1f} times its time on 100,000, in "
        f"{human_bytes(peak_bytes)}; a stored row takes {storing / on_larger:.1f} times as long, and "
        f"{bytes_on_disk(data) / 10**6:.0f} bytes a vertex",
    )


def hard_shapes(scratch: Path) -> Iterator[Line]:
    """The sizes give about 100,000 and a million vertices. That of the lattice is the length of its side."""
    yield _hard_shape("triangular_lattice", smaller_size=316, larger_size=1000)
    yield _hard_shape("hub", smaller_size=10**5, larger_size=10**6)
    yield _hard_shape("gadgets", smaller_size=10**5, larger_size=10**6)
    yield _hard_shape("gadgets_in_order", smaller_size=10**5, larger_size=10**6)


def _hard_shape(name: str, *, smaller_size: int, larger_size: int) -> Line:
    build = runpy.run_path(_SHAPES_FILE)[name]
    smaller = build(smaller_size)
    larger = build(larger_size)
    smaller_flow = fdgen.find_flow(smaller)
    larger_flow = fdgen.find_flow(larger)
    finding_smaller = _finding_seconds(smaller)
    finding_larger = _finding_seconds(larger)
    checking_smaller = median_seconds(partial(fdgen.check_flow, smaller, smaller_flow))
    checking_larger = median_seconds(partial(fdgen.check_flow, larger, larger_flow))
    peak_bytes = _peak_bytes_of(
        f"import fdgen, runpy; graph = runpy.run_path({_SHAPES_FILE!r})[{name!r}]({smaller_size}); "
        "fdgen.check_flow(graph, fdgen.find_flow(graph))"
    )
    kind = "maximally delayed" if smaller_flow.maximally_delayed else "causal"
    return Line(
        f"100,000 vertices as edges, {name.replace('_', ' ')}, d = 2",
        f"`find_flow` gives a {kind} flow in {human_seconds(finding_smaller)}, and `check_flow` takes "
        f"{human_seconds(checking_smaller)}, in a process of {human_bytes(peak_bytes)}; a million vertices take "
        f"{finding_larger / finding_smaller:.1f} and {checking_larger / checking_smaller:.1f} times as long",
    )


def _finding_seconds(graph: fdgen.Graph) -> float:
    return median_seconds(partial(fdgen.find_flow, graph))


def _peak_bytes_of(python_code: str) -> int:
    """It runs in a process of its own, so that nothing else is counted."""
    return usage_of([sys.executable, "-c", python_code]).peak_bytes
