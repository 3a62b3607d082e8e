"""How fast datasets are written: against pyarrow, by family, and on several workers."""

import os
import statistics
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pyarrow.parquet as pq

import fdgen
from fdgen.corpus.manifest import load_manifest
from fdgen.corpus.shards import shard_of
from fdgen.support.folders import Folder
from fdgen.support.text import human_seconds

from .commands import generate_afresh
from .measuring import Line, median_seconds, paired_ratio, seconds_of, usage_of


class _Rewriting(NamedTuple):
    """The seconds that pyarrow takes to read a dataset, and to write it again."""

    reading: float
    writing: float


def writer(scratch: Path) -> Iterator[Line]:
    data = scratch / "data"
    usage_of(generate_afresh(data, count=10))  # A warm-up.
    our_times = []
    rewritings = []
    for _ in range(3):
        our_times.append(seconds_of(generate_afresh(data, count=40_000)))
        rewritings.append(_rewrite(data))
    ours = statistics.median(our_times)
    reading = statistics.median(rewriting.reading for rewriting in rewritings)
    writing = statistics.median(rewriting.writing for rewriting in rewritings)
    yield Line(
        "`fdgen generate`, 40,000 rows, d = 3, n = 64, k = 4, one worker, against pyarrow",
        f"{human_seconds(ours)}: {ours / (reading + writing):.2f} times its reading and rewriting, "
        f"{ours / writing:.2f} times its writing alone",
    )


def _rewrite(data: Path) -> _Rewriting:
    """Copy each shard on one thread, by pyarrow alone, with the same row groups and encodings as fdgen's."""
    layout = load_manifest(Folder(data)).layout
    reading = 0.0
    writing = 0.0
    for path in sorted(data.glob("data/*/*.parquet")):
        file = pq.ParquetFile(path)
        start = time.perf_counter()
        groups = [file.read_row_group(group, use_threads=False) for group in range(file.num_row_groups)]
        middle = time.perf_counter()
        (data.parent / "copy.parquet").write_bytes(shard_of(groups, layout))
        end = time.perf_counter()
        reading += middle - start
        writing += end - middle
    return _Rewriting(reading=reading, writing=writing)


def families(scratch: Path) -> Iterator[Line]:
    data = scratch / "data"

    def seconds_with(flags: list[str]) -> float:
        usage_of(generate_afresh(data, count=40, flags=flags))  # A warm-up.
        return seconds_of(generate_afresh(data, count=10_000, flags=flags))

    flags_by_name = {"random": ["--family", "random"]}
    for family in ("dense", "sparse", "circuit"):
        flags_by_name[f"{family}, half negatives"] = ["--family", family, "--no-flow", "0.5", "--negatives", "changed"]
    plain = seconds_with([])
    shares = [f"{name}: {plain / seconds_with(flags):.2f}" for name, flags in flags_by_name.items()]
    yield Line("Rows per second at n = 64, as a share of plain `dense`", "; ".join(shares))


def matched(scratch: Path) -> Iterator[Line]:
    def seconds_per_row(family: str, *, count: int, **keys: object) -> float:
        config = {"data": {"family": family, "d": 3, "n": 32, "io": [4, 4], "count": count, **keys}}
        seconds = median_seconds(lambda: fdgen.generate_dataset(config, tempfile.mkdtemp(dir=scratch)), repeats=1)
        return seconds / count

    knobs_by_family: dict[str, dict[str, int]] = {"dense": {}, "sparse": {"degree": 3}, "circuit": {"degree": 3}}
    for family, knobs in knobs_by_family.items():
        plain = seconds_per_row(family, count=20_000, **knobs)
        paired = seconds_per_row(family, count=2000, no_flow=0.5, negatives="matched", **knobs)
        yield Line(
            f"A matched row against a plain one, `{family}`, d = 3, n = 32, k = 4",
            f"{paired / plain:.1f} times its time ({human_seconds(paired)} against {human_seconds(plain)})",
        )


def workers(scratch: Path) -> Iterator[Line]:
    """Its line follows that of `writer`, whose rows are what "such rows" means."""
    data = scratch / "data"

    def on_one() -> float:
        return seconds_of(generate_afresh(data, count=160_000, workers=1))

    def on_two() -> float:
        return seconds_of(generate_afresh(data, count=160_000, workers=2))

    yield Line(
        "160,000 such rows: time on one worker over time on two",
        paired_ratio(numerator=on_one, denominator=on_two, pairs=3),
    )


def dask(scratch: Path) -> Iterator[Line]:
    from distributed import LocalCluster

    data = scratch / "data"
    rows = 500_000

    def on_new_cluster() -> float:
        with (
            mock.patch.dict(os.environ),  # A cluster sets malloc and thread variables in this process.
            LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
        ):
            return seconds_of(generate_afresh(data, count=rows, n=32, flags=["--scheduler", cluster.scheduler_address]))

    def on_local_workers() -> float:
        return seconds_of(generate_afresh(data, count=rows, n=32, workers=2))

    yield Line(
        f"{rows:,} rows at n = 32: time on two Dask workers, with Dask's defaults, over time on two local ones",
        paired_ratio(numerator=on_new_cluster, denominator=on_local_workers, pairs=7),
    )
