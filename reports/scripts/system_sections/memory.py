"""The memory and disk that large datasets take: many rows, or one very large graph."""

from collections.abc import Iterator
from pathlib import Path

import fdgen
from fdgen.support.text import human_bytes, human_seconds

from .commands import FDGEN, bytes_on_disk, dry_run, generate_afresh, iterate_over
from .measuring import Line, Usage, median_seconds, usage_of


def growth_with_rows(scratch: Path) -> Iterator[Line]:
    on_few = _peak_bytes_by_task(scratch, count=6_000)
    on_many = _peak_bytes_by_task(scratch, count=60_000)
    for task, few in on_few.items():
        many = on_many[task]
        yield Line(
            f"Peak memory of {task}, n = 64, on 6,000 and on 60,000 rows",
            f"{human_bytes(few)}, then {human_bytes(many)} ({many / few - 1:+.0%})",
        )


def _peak_bytes_by_task(scratch: Path, *, count: int) -> dict[str, int]:
    """The first task writes the dataset that the others read."""
    data = scratch / "data"
    commands = {
        "`generate`, two workers": generate_afresh(data, count=count, workers=2),
        "`verify`, two workers": [*FDGEN, "verify", str(data), "--workers", "2"],
        "`read`": iterate_over("fdgen.read(path)", data),
        "`batches`": iterate_over("fdgen.batches(fdgen.read(path), 256)", data),
        "`audit`": [*FDGEN, "audit", str(data), "--out", str(scratch / "audit")],
    }
    return {task: usage_of(command).peak_bytes for task, command in commands.items()}


def largest_graph(scratch: Path) -> Iterator[Line]:
    data = scratch / "data"
    generate = generate_afresh(data, count=1, n=16_384, k=16)
    yield Line("One graph of n = 16,384, d = 3, k = 16: `--dry-run` says", dry_run(generate))
    generating = usage_of(generate)
    yield Line("The same graph: `generate`", f"{_described(generating)}, {human_bytes(bytes_on_disk(data))} on disk")
    reading = usage_of(iterate_over("fdgen.read(path)", data))
    yield Line("The same graph: `read`", _described(reading))
    verifying = usage_of([*FDGEN, "verify", str(data)])
    solving = _solving_seconds(data)
    yield Line(
        "The same graph: `verify`",
        f"{_described(verifying)}; {verifying.seconds / solving:.1f} times the {human_seconds(solving)} of `find_flow`",
    )
    yield Line("The same graph: `verify --exact`", _described(usage_of([*FDGEN, "verify", str(data), "--exact"])))


def _solving_seconds(data: Path) -> float:
    (row,) = fdgen.read(data, graphs_only=True)
    return median_seconds(lambda: fdgen.find_flow(row.graph))


def _described(usage: Usage) -> str:
    return f"{human_seconds(usage.seconds)}, {human_bytes(usage.peak_bytes)} of memory"


def million_rows(scratch: Path) -> Iterator[Line]:
    data = scratch / "data"
    workers = 2
    tenth = usage_of(generate_afresh(data, count=100_000, n=32, workers=workers))
    command = generate_afresh(data, count=1_000_000, n=32, workers=workers)
    yield Line("A million rows, d = 3, n = 32, k = 4, two workers: `--dry-run` says", dry_run(command))
    whole = usage_of(command)
    data_bytes = bytes_on_disk(data)
    manifest_bytes = (data / "manifest.json").stat().st_size
    yield Line(
        "The same run",
        f"{human_seconds(whole.seconds)}, {human_bytes(data_bytes)} on disk, "
        f"a manifest of {human_bytes(manifest_bytes)}, "
        f"{human_bytes(whole.peak_bytes)} of memory (100,000 rows: {human_bytes(tenth.peak_bytes)})",
    )
    core_hours = workers * whole.seconds / 3600
    yield Line(
        "A billion such rows, by multiplying",
        f"{1000 * core_hours:.0f} core hours, {human_bytes(1000 * data_bytes)}, "
        f"and a manifest of {human_bytes(1000 * manifest_bytes)}",
    )
