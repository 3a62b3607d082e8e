"""The statistics of a report and of a comparison.

Disturbances multiply a time, so all is worked out on logarithms. A mean of those is a geometric mean, and the ratio
of two finders' means is then the mean of their ratios on each graph.

The samples on one graph make a `Timing`. The timings of a cell make an `Estimate`, whose interval allows for two
errors: that of the rounds on each graph, and that of the choice of graphs.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

# A time is raised to this before anything is divided by it, as a clock can read zero.
_LEAST_SECONDS = 1e-12

CONFIDENCE = 0.95
# Two processes that run the same code differ by up to about this factor, steadily, so that no repeats can average it
# out. Every interval is widened by it.
PROCESS_BIAS = 1.05
# Fewer graphs than this say too little of the other graphs of their cell.
_LEAST_GRAPHS = 3
# The share of a graph's samples, at each end, whose size does not count. One disturbed sample in five does no harm.
_TRIMMED = 0.2

# Small sizes time the overhead of a call, so only the largest ones are fitted.
_MOST_FITTED_SIZES = 4
_LEAST_FITTED_SIZES = 3
# A call this long has left its overhead behind.
_LONG_ENOUGH_SECONDS = 1e-3
# So has one whose time grows with this power of n, which is nearly as fast as its matrix grows.
_STEEP_ENOUGH = 1.7


class Timing(NamedTuple):
    """The samples on one graph: the logarithm of their median, and the squared standard error of that."""

    log_seconds: float
    variance: float
    degrees_of_freedom: int


class Interval(NamedTuple):
    low: float
    high: float
    covers_the_cell: bool  # If not, it holds only for the graphs that were timed.


class Estimate(NamedTuple):
    """A time, or a ratio of times. It has no interval if there are too few samples."""

    value: float
    interval: Interval | None

    @property
    def differs_from_one(self) -> bool:
        return self.interval is not None and not self.interval.low <= 1 <= self.interval.high

    @property
    def is_from_few_graphs(self) -> bool:
        """Whether it has an interval that holds only for the graphs that were timed."""
        return self.interval is not None and not self.interval.covers_the_cell


class Difference(NamedTuple):
    ratio: Estimate  # The new time over the old.
    p: float  # It is below 1 - CONFIDENCE just when the interval excludes 1, and NaN without an interval.


class _Error(NamedTuple):
    """A standard error, in logarithms."""

    size: float
    degrees_of_freedom: float

    @property
    def margin(self) -> float:
        return self.size * float(stats.t.ppf((1 + CONFIDENCE) / 2, self.degrees_of_freedom))


class Exponent(NamedTuple):
    """A fitted power of n, the ends of its 95% interval, and the ends of the sizes that it was fitted to."""

    value: float
    low: float
    high: float
    first_n: int
    last_n: int


# Times and ratios, with their intervals


def timing_of(samples: Sequence[float]) -> Timing:
    logs = np.log(np.maximum(samples, _LEAST_SECONDS))
    n_kept = len(logs) - 2 * int(_TRIMMED * len(logs))
    error = stats.mstats.trimmed_stde(logs, limits=(_TRIMMED, _TRIMMED)) if n_kept > 1 else 0
    log_median = math.log(max(float(np.median(samples)), _LEAST_SECONDS))
    return Timing(log_median, variance=float(error) ** 2, degrees_of_freedom=n_kept - 1)


def mean_time(timings: Sequence[Timing]) -> Estimate:
    """Of one finder, from its timings on the graphs of a cell."""
    return _estimate([timing.log_seconds for timing in timings], timings)


def mean_ratio(pairs: Sequence[tuple[Timing, Timing]]) -> Estimate:
    """The first time over the second. Each pair is from one graph, so a hard graph does not pass for noise."""
    return _estimate(_log_ratios(pairs), _all_of(pairs))


def mean_wait(waits: Sequence[float]) -> Estimate:
    """The plain mean of the seconds until each success. Its relative error is that of its logarithm."""
    mean = float(np.mean(waits))
    error = _error_of_graphs([wait / mean for wait in waits])
    return _with_margin([math.log(mean)], None if error is None else error.margin, covers_the_cell=True)


def difference_between(pairs: Sequence[tuple[Timing, Timing]]) -> Difference:
    """Each pair is the new and the old timing on one graph. The question is whether those very graphs got slower."""
    logs = _log_ratios(pairs)
    error = _error_of_rounds(_all_of(pairs), n_graphs=len(logs)) or _error_of_graphs(logs)
    if error is None:
        return Difference(_with_margin(logs, margin=None), p=math.nan)
    excess = abs(float(np.mean(logs))) - math.log(PROCESS_BIAS)
    t = excess / error.size if error.size > 0 else math.copysign(math.inf, excess)
    p = min(2 * float(stats.t.sf(t, error.degrees_of_freedom)), 1.0)
    return Difference(_with_margin(logs, error.margin), p)


def _log_ratios(pairs: Sequence[tuple[Timing, Timing]]) -> list[float]:
    return [first.log_seconds - second.log_seconds for first, second in pairs]


def _all_of(pairs: Sequence[tuple[Timing, Timing]]) -> list[Timing]:
    return [timing for pair in pairs for timing in pair]


def _estimate(logs: list[float], timings: Sequence[Timing]) -> Estimate:
    """`logs` has a value for each graph, which came from the timings."""
    of_rounds = _error_of_rounds(timings, n_graphs=len(logs))
    of_graphs = _error_of_graphs(logs)
    if of_graphs is not None:
        # The graphs' scatter includes the noise of the rounds. But a few graphs may agree closely by luck.
        margin = max(of_graphs.margin, of_rounds.margin if of_rounds else 0)
        return _with_margin(logs, margin, covers_the_cell=True)
    if of_rounds is not None:
        # It reaches both graphs' own values, so that two graphs that disagree make no winner.
        return _with_margin(logs, of_rounds.margin + (max(logs) - min(logs)) / 2)
    return _with_margin(logs, margin=None)


def _error_of_graphs(logs: list[float]) -> _Error | None:
    if len(logs) < _LEAST_GRAPHS:
        return None
    return _Error(float(np.std(logs, ddof=1)) / math.sqrt(len(logs)), degrees_of_freedom=len(logs) - 1)


def _error_of_rounds(timings: Sequence[Timing], *, n_graphs: int) -> _Error | None:
    """As in Yuen's test, the degrees of freedom are those of Welch and Satterthwaite."""
    if any(timing.degrees_of_freedom == 0 for timing in timings):
        return None
    variance = sum(timing.variance for timing in timings)
    if variance == 0:
        return _Error(0, degrees_of_freedom=1)
    degrees_of_freedom = 1 / sum((timing.variance / variance) ** 2 / timing.degrees_of_freedom for timing in timings)
    return _Error(math.sqrt(variance) / n_graphs, degrees_of_freedom)


def _with_margin(logs: list[float], margin: float | None, *, covers_the_cell: bool = False) -> Estimate:
    value = math.exp(np.mean(logs))
    if margin is None:
        return Estimate(value, interval=None)
    factor = math.exp(margin) * PROCESS_BIAS
    return Estimate(value, Interval(value / factor, value * factor, covers_the_cell))


# Exponents


def fit_exponent(cost_by_n: Mapping[int, float]) -> Exponent | None:
    """The slope of log cost against log n. None with fewer than three sizes."""
    sizes = _fitted_sizes(cost_by_n)
    if len(sizes) < _LEAST_FITTED_SIZES:
        return None
    costs = [cost_by_n[n] for n in sizes]
    line = stats.linregress(np.log(sizes), np.log(costs))
    margin = _Error(line.stderr, degrees_of_freedom=len(sizes) - 2).margin
    return Exponent(
        value=float(line.slope),
        low=float(line.slope - margin),
        high=float(line.slope + margin),
        first_n=sizes[0],
        last_n=sizes[-1],
    )


def size_needed(seconds_by_n: Mapping[int, float]) -> int | None:
    """None if these times can support an exponent. Otherwise about the size from which they would."""
    sizes = _fitted_sizes(seconds_by_n)
    times = [seconds_by_n[n] for n in sizes]
    slopes = np.diff(np.log(times)) / np.diff(np.log(sizes))
    if times[0] >= _LONG_ENOUGH_SECONDS or min(slopes) >= _STEEP_ENOUGH:
        return None
    for n in sizes:
        if seconds_by_n[n] >= _LONG_ENOUGH_SECONDS:
            return n
    # No size took long enough. Suppose that the time grows as n² from the largest on, and round up to a power of two.
    estimate = sizes[-1] * np.sqrt(_LONG_ENOUGH_SECONDS / times[-1])
    return int(2 ** np.ceil(np.log2(estimate)))


def _fitted_sizes(cost_by_n: Mapping[int, float]) -> list[int]:
    """The largest sizes, ascending. A size or a cost of zero has no logarithm, and is left out."""
    sizes = sorted(n for n, cost in cost_by_n.items() if n != 0 and cost != 0)
    return sizes[-_MOST_FITTED_SIZES:]
