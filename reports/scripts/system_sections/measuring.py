"""Taking the time and the memory of functions and of commands."""

import statistics
import subprocess
import time
from collections.abc import Callable
from typing import NamedTuple

import psutil

from fdgen.support.text import human_seconds

_POLL_SECONDS = 0.05


class Line(NamedTuple):
    """A row of the report's table."""

    what: str
    measured: str


class Usage(NamedTuple):
    """What a command took. `peak_bytes` is the most resident memory that all its processes held together."""

    seconds: float
    peak_bytes: int


def time_of(work: Callable[[], object]) -> float:
    """The seconds that one call takes."""
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def median_seconds(work: Callable[[], object], *, repeats: int = 3) -> float:
    """One more call comes first and is not timed, so that compiling and cold caches play no part."""
    work()
    return statistics.median(time_of(work) for _ in range(repeats))


def usage_of(command: list[str]) -> Usage:
    peak_bytes = 0
    start = time.perf_counter()
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            resident = sum(member.memory_info().rss for member in [process, *process.children()])
        except psutil.Error:
            continue  # One of them has just ended.
        peak_bytes = max(peak_bytes, resident)
        time.sleep(_POLL_SECONDS)
    if process.returncode != 0:
        raise SystemExit(f"{command} failed")
    return Usage(seconds=time.perf_counter() - start, peak_bytes=peak_bytes)


def seconds_of(command: list[str]) -> float:
    """The time of a command whose memory is not watched, since watching takes time from a second worker."""
    return time_of(lambda: subprocess.run(command, stdout=subprocess.DEVNULL, check=True))


def paired_ratio(*, numerator: Callable[[], float], denominator: Callable[[], float], pairs: int) -> str:
    """The ratio of the seconds that two functions report. A machine drifts, so they take turns to go first."""
    above = []
    below = []
    for pair in range(pairs):
        if pair % 2 == 0:
            above.append(numerator())
            below.append(denominator())
        else:
            below.append(denominator())
            above.append(numerator())
    ratios = [one / other for one, other in zip(above, below, strict=True)]
    medians = f"{human_seconds(statistics.median(above))} against {human_seconds(statistics.median(below))}"
    return f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f} in {pairs} pairs; {medians})"
