"""What a new user waits for while the cache of compiled kernels is empty."""

import os
import shutil
import statistics
import subprocess
from collections.abc import Iterator
from pathlib import Path

from fdgen.support.text import human_seconds

from .commands import FDGEN
from .measuring import Line, time_of

_ROOT = Path(__file__).parents[3]
_REPEATS = 3


def empty_cache(scratch: Path) -> Iterator[Line]:
    quickstart = ["run", str(_ROOT / "configs/quickstart.toml")]
    cache = scratch / "cache"
    compiling_times = []
    cold_times = []
    warm_times = []
    for _ in range(_REPEATS):
        shutil.rmtree(cache, ignore_errors=True)
        cold_times.append(_seconds_of(quickstart, cache=cache, scratch=scratch))
        shutil.rmtree(cache)
        compiling_times.append(_seconds_of(["compile"], cache=cache, scratch=scratch))
        warm_times.append(_seconds_of(quickstart, cache=cache, scratch=scratch))
    kernels = len(list(cache.rglob("*.nbi")))
    specialisations = len(list(cache.rglob("*.nbc")))
    yield Line(
        "`fdgen compile` with an empty cache, on two cores",
        f"{_median(compiling_times)}, for {specialisations} specialisations of {kernels} kernels",
    )
    yield Line(
        "The quickstart with an empty cache, and with a full one", f"{_median(cold_times)} and {_median(warm_times)}"
    )


def _seconds_of(arguments: list[str], *, cache: Path, scratch: Path) -> float:
    """Each command runs in an empty folder, so that it resumes nothing."""
    folder = scratch / "work"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [*FDGEN, *arguments]
    return time_of(lambda: subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True))


def _median(times: list[float]) -> str:
    return human_seconds(statistics.median(times))
