"""Measure what `fdgen bench` does not: generation, memory, workers and Dask. Run it on a quiet machine.

    python reports/scripts/system.py [SECTION ...]

Each section's lines go into reports/reference/system/results.json, and all of them into report.md beside it.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from unittest import mock

import numpy as np
import psutil
import pyarrow.parquet as pq
from threadpoolctl import threadpool_limits

import fdgen
from fdgen.bench.machine import describe_machine, this_machine
from fdgen.bench.reporting.statistics import fit_exponent
from fdgen.corpus.format.encoding import parquet_writer
from fdgen.corpus.format.manifest import load_manifest
from fdgen.support.folders import Folder
from fdgen.support.tables import Table
from fdgen.support.text import human_bytes, human_seconds

OUT = Path(__file__).parents[1] / "reference/system"
FDGEN = [sys.executable, "-m", "fdgen"]
Lines = Iterator[tuple[str, str]]


def median_seconds(work: Callable[[], object], repeats: int = 3) -> float:
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def measured(command: list[str]) -> tuple[float, int]:
    """The seconds that a command takes, and the peak resident memory of all its processes together."""
    start, process, peak = time.perf_counter(), psutil.Popen(command, stdout=subprocess.DEVNULL), 0
    while process.poll() is None:
        try:
            peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children()]))
        except psutil.Error:
            continue
        time.sleep(0.05)
    if process.returncode:
        raise SystemExit(f"{command} failed")
    return time.perf_counter() - start, peak


def seconds_of(command: list[str]) -> float:
    """Without watching its memory, which takes time from a second worker."""
    start = time.perf_counter()
    subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    return time.perf_counter() - start


def paired_ratio(first: Callable[[], float], second: Callable[[], float], pairs: int) -> str:
    """The seconds of `first` over those of `second`. A machine drifts, so they take turns to go first."""
    times = []
    for pair in range(pairs):
        step = -1 if pair % 2 else 1
        times.append([work() for work in (first, second)[::step]][::step])
    ratios = [one / other for one, other in times]
    medians = " against ".join(human_seconds(statistics.median(side)) for side in zip(*times, strict=True))
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f} in {pairs} pairs; {medians})"


def generating(out: Path, count: int, *more: object, n: int = 64, k: int = 4, workers: int = 1) -> list[str]:
    shutil.rmtree(out, ignore_errors=True)
    flags = ["--d", 3, "--n", n, "--inputs", k, "--outputs", k, "--count", count, "--workers", workers, "--out", out]
    return [*FDGEN, "generate", *map(str, [*flags, *more])]


def reading(expression: str, data: Path) -> list[str]:
    return [sys.executable, "-c", f"import fdgen, sys\npath = sys.argv[1]\nfor _ in {expression}: pass", str(data)]


def library(_: Path) -> Lines:
    matrix = np.random.default_rng(0).random((4096, 4096), np.float32)
    with threadpool_limits(1):
        product = median_seconds(lambda: matrix @ matrix)
        ours = median_seconds(lambda: fdgen.find_flow(fdgen.generate(n=4096, d=3, inputs=16, outputs=16, seed=1)))
        insertions = {n: insertion_seconds(n) for n in (512, 1024, 2048, 4096)}
    yield (
        "`generate` and `find_flow`, d = 3, n = 4096, k = 16, against one float32 product",
        f"{ours / product:.2f} of its time ({human_seconds(ours)} against {human_seconds(product)})",
    )
    fit, times = fit_exponent(insertions), ", ".join(map(human_seconds, insertions.values()))
    yield (
        "`insert_z_like` at d = 3, n = 512, 1024, 2048, 4096",
        f"{times}: exponent {fit.value:.2f} ({fit.low:.2f} to {fit.high:.2f})",
    )
    yield "`fdgen --help`", human_seconds(median_seconds(lambda: subprocess.check_output([*FDGEN, "--help"]), 9))


def insertion_seconds(n: int) -> float:
    graph = fdgen.generate(n=n, d=3, inputs=16, outputs=16)
    flow, neighbours = fdgen.find_flow(graph), np.isin(np.arange(n), graph.outputs)
    return median_seconds(lambda: fdgen.insert_z_like(graph, flow, neighbours), 5)


def writer(scratch: Path) -> Lines:
    data = scratch / "data"
    measured(generating(data, 10))
    runs = [(seconds_of(generating(data, 40_000)), *rewriting_seconds(data)) for _ in range(3)]
    one, read, write = map(statistics.median, zip(*runs, strict=True))
    yield (
        "`fdgen generate`, 40,000 rows, d = 3, n = 64, k = 4, one worker, against pyarrow",
        f"{human_seconds(one)}: {one / (read + write):.2f} times its reading and rewriting, "
        f"{one / write:.2f} times its writing alone",
    )


def rewriting_seconds(data: Path) -> tuple[float, float]:
    """One thread, with the same row groups and encodings as fdgen's."""
    read = write = 0.0
    for path in sorted(data.glob("data/*/*.parquet")):
        file, start = pq.ParquetFile(path), time.perf_counter()
        groups = [file.read_row_group(group, use_threads=False) for group in range(file.num_row_groups)]
        middle = time.perf_counter()
        with parquet_writer(data.parent / "copy.parquet", load_manifest(Folder(data)).layout) as copy:
            for group in groups:
                copy.write_table(group)
        read, write = read + middle - start, write + time.perf_counter() - middle
    return read, write


def memory(scratch: Path) -> Lines:
    data, peaks = scratch / "data", {}
    for count in (6_000, 60_000):
        commands = {
            "`generate`, two workers": generating(data, count, workers=2),
            "`verify`, two workers": [*FDGEN, "verify", str(data), "--workers", "2"],
            "`read`": reading("fdgen.read(path)", data),
            "`batches`": reading("fdgen.batches(fdgen.read(path), 256)", data),
            "`pyg_dataset`, shuffled": reading("fdgen.pyg_dataset(path, seed=0)", data),
            "`audit`": [*FDGEN, "audit", str(data), "--out", str(scratch / "audit")],
        }
        for name, command in commands.items():
            peaks.setdefault(name, []).append(measured(command)[1])
    for name, (few, many) in peaks.items():
        growth = f"{human_bytes(few)}, then {human_bytes(many)} ({many / few - 1:+.0%})"
        yield f"Peak memory of {name}, n = 64, on 6,000 and on 60,000 rows", growth


def largest(scratch: Path) -> Lines:
    data = scratch / "data"
    yield "One graph of n = 16,384, d = 3, k = 16: `--dry-run` says", dry_run(generating(data, 1, n=16_384, k=16))
    commands = generating(data, 1, n=16_384, k=16), reading("fdgen.read(path)", data), [*FDGEN, "verify", str(data)]
    for name, command in zip(("generate", "read", "verify"), commands, strict=True):
        seconds, peak = measured(command)
        stored = f", {human_bytes(size_of(data))} on disk" if name == "generate" else ""
        yield f"The same graph: `{name}`", f"{human_seconds(seconds)}, {human_bytes(peak)} of memory{stored}"


def dry_run(command: list[str]) -> str:
    lines = subprocess.check_output([*command, "--dry-run"], text=True).splitlines()[1:]
    return "; ".join(line.replace(": about", "").replace(" on this machine", "") for line in lines)


def size_of(data: Path) -> int:
    return sum(path.stat().st_size for path in data.glob("data/*/*"))


def families(scratch: Path) -> Lines:
    data = scratch / "data"
    cells = {"dense": [], "random": ["--family", "random"]}
    cells |= {
        f"{name}, half negatives": ["--family", name, "--no-flow", 0.5] for name in ("dense", "sparse", "circuit")
    }
    seconds = {}
    for name, flags in cells.items():
        measured(generating(data, 40, *flags))
        seconds[name] = seconds_of(generating(data, 10_000, *flags))
    plain = seconds.pop("dense")
    yield (
        "Rows per second at n = 64, as a share of plain `dense`",
        "; ".join(f"{k}: {plain / s:.2f}" for k, s in seconds.items()),
    )


def matched(scratch: Path) -> Lines:
    def seconds(family: str, count: int, **keys: object) -> float:
        block = {"family": family, "d": 3, "n": 32, "io": [4, 4], "count": count, **keys}
        return median_seconds(lambda: fdgen.generate_dataset({"data": block}, tempfile.mkdtemp(dir=scratch)), 1) / count

    for family, keys in {"dense": {}, "sparse": {"degree": 3}, "circuit": {"degree": 3}}.items():
        plain, paired = seconds(family, 4000, **keys), seconds(family, 200, no_flow=0.5, negatives="matched", **keys)
        yield (
            f"A matched row against a plain one, `{family}`, d = 3, n = 32, k = 4",
            f"{paired / plain:.1f} times its time ({human_seconds(paired)} against {human_seconds(plain)})",
        )


def sparse(scratch: Path) -> Lines:
    for family, d in (("circuit", 2), ("sparse", 3)):
        keys = {"family": family, "d": d, "inputs": 64, "outputs": 64, "storage": "edges"}
        graphs = (fdgen.generate(n=n, **keys) for n in (100_000, 1_000_000))
        small, large = (median_seconds(partial(fdgen.find_flow, graph)) for graph in graphs)
        peak = measured([sys.executable, "-c", f"import fdgen; fdgen.find_flow(fdgen.generate(n=10**6, **{keys}))"])[1]
        config = {"storage": "edges", "data": {"family": family, "d": d, "n": 10**6, "io": [64, 64], "count": 1}}
        row = median_seconds(partial(fdgen.generate_dataset, config, scratch / family, overwrite=True), 1)
        yield (
            f"A million vertices as edges, `{family}`, d = {d}, k = 64",
            f"`find_flow` takes {human_seconds(large)}, {large / small:.1f} times its time on 100,000, in "
            f"{human_bytes(peak)}; a stored row takes {row / large:.1f} times as long, and "
            f"{size_of(scratch / family) / 1e6:.0f} bytes a vertex",
        )


def million(scratch: Path) -> Lines:
    data = scratch / "data"
    small = measured(generating(data, 100_000, n=32, workers=2))[1]
    command = generating(data, 1_000_000, n=32, workers=2)
    yield "A million rows, d = 3, n = 32, k = 4, two workers: `--dry-run` says", dry_run(command)
    seconds, peak = measured(command)
    manifest = (data / "manifest.json").stat().st_size
    yield (
        "The same run",
        f"{human_seconds(seconds)}, {human_bytes(size_of(data))} on disk, a manifest of {human_bytes(manifest)}, "
        f"{human_bytes(peak)} of memory (100,000 rows: {human_bytes(small)})",
    )
    yield (
        "A billion such rows, by multiplying",
        f"{2000 * seconds / 3600:.0f} core hours, {human_bytes(1000 * size_of(data))}, "
        f"and a manifest of {human_bytes(1000 * manifest)}",
    )


def workers(scratch: Path) -> Lines:
    def seconds(count: int) -> float:
        return seconds_of(generating(scratch / "data", 160_000, workers=count))

    yield (
        "160,000 such rows: time on one worker over time on two",
        paired_ratio(lambda: seconds(1), lambda: seconds(2), 3),
    )


def dask(scratch: Path) -> Lines:
    from distributed import LocalCluster

    data, rows = scratch / "data", 500_000

    def on_new_cluster() -> float:
        with (
            mock.patch.dict(os.environ),  # A cluster sets malloc and thread variables in this process.
            LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        ):
            return seconds_of(generating(data, rows, "--scheduler", cluster.scheduler_address, n=32))

    yield (
        f"{rows:,} rows at n = 32: time on two Dask workers, with Dask's defaults, over time on two local ones",
        paired_ratio(on_new_cluster, lambda: seconds_of(generating(data, rows, n=32, workers=2)), 7),
    )


def main() -> None:
    sections = {
        work.__name__: work
        for work in (library, writer, workers, memory, largest, families, matched, sparse, million, dask)
    }
    store = OUT / "results.json"
    found = json.loads(store.read_text("utf-8")) if store.exists() else {}
    OUT.mkdir(exist_ok=True)
    for name in sys.argv[1:] or sections:
        with tempfile.TemporaryDirectory() as scratch:
            found[name] = list(sections[name](Path(scratch)))
        print(*map(": ".join, found[name]), sep="\n", flush=True)
        store.write_text(json.dumps(found, indent=1, ensure_ascii=False) + "\n", "utf-8")
    lines = [list(line) for name in sections for line in found.get(name, [])]
    table = Table(["What", "Measured"], lines, 2).markdown().replace("\\`", "`")
    method = (
        "Written by `python reports/scripts/system.py`, with compiled kernels. k is |I| = |O|.\n"
        "A ratio over pairs of runs is their median, followed by their range and the median times."
    )
    (OUT / "report.md").write_text(
        f"# Generation, memory and workers\n\n{method}\nMachine: {describe_machine(this_machine())}.\n\n{table}\n",
        "utf-8",
    )


if __name__ == "__main__":
    main()
