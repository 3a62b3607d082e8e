"""Feeding a stored dataset to PyTorch Geometric: the time of an epoch, and the memory that it takes."""

import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import fdgen
from fdgen.support.text import human_bytes, human_seconds

from .commands import generate_afresh
from .measuring import Line, paired_ratio, time_of

_ROWS = 10_000
_BATCH_SIZE = 64
_PAIRS = 7

# The pages of a mapped file are resident too, but all processes share them, and the system drops them for room.
_OWN_MEMORY = """
import sys, fdgen, psutil
process = psutil.Process()
peak = 0
for number, _ in enumerate(fdgen.pyg_dataset(sys.argv[1], seed=0, streaming=sys.argv[2] == "True")):
    if number % 100 == 0:
        memory = process.memory_info()
        peak = max(peak, memory.rss - memory.shared)
print(peak)
"""


def epochs(scratch: Path) -> Iterator[Line]:
    os.environ["FDGEN_CACHE"] = str(scratch / "cache")
    for name, block in {
        "`dense`, d = 3, n = 32": {"d": 3, "n": 32},
        "`sparse`, d = 2, n = 24": {"family": "sparse", "d": 2, "n": 24},
    }.items():
        data = scratch / "data"
        fdgen.generate_dataset({"data": block | {"io": [4, 4], "count": _ROWS}}, data, overwrite=True)
        yield from _speeds(name, data)
    yield from _own_memory(scratch / "data")


def _speeds(name: str, data: Path) -> Iterator[Line]:
    from torch_geometric.data import InMemoryDataset
    from torch_geometric.loader import DataLoader

    def seconds_of_epoch(dataset: object, *, shuffle: bool) -> float:
        return time_of(lambda: sum(1 for _ in DataLoader(dataset, _BATCH_SIZE, shuffle=shuffle)))

    def first_epoch_in_memory() -> float:
        in_memory = InMemoryDataset()  # A new one each time, since it keeps the graphs that it has once cut out.
        in_memory.data, in_memory.slices = collated
        return seconds_of_epoch(in_memory, shuffle=True)

    decoding = time_of(lambda: fdgen.pyg_dataset(data))
    mapped = fdgen.pyg_dataset(data)
    collated = InMemoryDataset.collate(list(mapped))
    ratio_to = partial(paired_ratio, numerator=first_epoch_in_memory, pairs=_PAIRS)
    yield Line(
        f"A shuffled epoch of `pyg_dataset`, {_ROWS:,} rows of {name}: its speed over `InMemoryDataset`'s first epoch",
        f"{ratio_to(denominator=partial(seconds_of_epoch, mapped, shuffle=True))}; "
        f"filling the cache takes {human_seconds(decoding)}, once",
    )
    stream = fdgen.pyg_dataset(data, seed=0, streaming=True)
    yield Line("The same with `streaming=True`", ratio_to(denominator=partial(seconds_of_epoch, stream, shuffle=False)))


def _own_memory(data: Path) -> Iterator[Line]:
    peaks: dict[bool, list[int]] = {False: [], True: []}
    for count in (6_000, 60_000):
        subprocess.run(generate_afresh(data, count=count, workers=2), stdout=subprocess.DEVNULL, check=True)
        for streaming, found in peaks.items():
            found.append(int(subprocess.check_output([sys.executable, "-c", _OWN_MEMORY, str(data), str(streaming)])))
    for streaming, (few, many) in peaks.items():
        yield Line(
            f"Peak memory of a shuffled `pyg_dataset`{' with `streaming=True`' if streaming else ''}, "
            "without mapped files, n = 64, on 6,000 and on 60,000 rows",
            f"{human_bytes(few)}, then {human_bytes(many)} ({many / few - 1:+.0%})",
        )
