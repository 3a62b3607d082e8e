"""The statistics of a report and of a comparison."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

# A time is raised to this before anything is divided by it, as a clock can read zero.
LEAST_SECONDS = 1e-12

# Small sizes time the overhead of a call, so only the largest ones are fitted.
_MOST_FITTED_SIZES = 4
_LEAST_FITTED_SIZES = 3
# A call this long has left its overhead behind.
_LONG_ENOUGH_SECONDS = 1e-3
# So has one whose time grows with this power of n, which is nearly as fast as its matrix grows.
_STEEP_ENOUGH = 1.7


class Exponent(NamedTuple):
    """A fitted power of n, the ends of its 95% interval, and the ends of the sizes that it was fitted to."""

    value: float
    low: float
    high: float
    first_n: int
    last_n: int


class PairedSamples(NamedTuple):
    """The seconds that two runs measured for the same work."""

    old: Sequence[float]
    new: Sequence[float]


class Difference(NamedTuple):
    ratio: float  # The new time over the old.
    p: float  # The chance of so clear a difference between runs that are equally fast.


def fit_exponent(cost_by_n: Mapping[int, float]) -> Exponent | None:
    """The slope of log cost against log n. None with fewer than three sizes."""
    sizes = _fitted_sizes(cost_by_n)
    if len(sizes) < _LEAST_FITTED_SIZES:
        return None
    costs = [cost_by_n[n] for n in sizes]
    line = stats.linregress(np.log(sizes), np.log(costs))
    degrees_of_freedom = len(sizes) - 2
    margin = stats.t.ppf(0.975, degrees_of_freedom) * line.stderr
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


def difference_between(pairs: Sequence[PairedSamples]) -> Difference:
    """The geometric mean of the ratios on each graph, and the p-value of the Mann-Whitney test.

    Each graph's samples are scaled by their own middle, so that a hard graph does not pass for noise.
    """
    scaled_old = []
    scaled_new = []
    ratios = []
    for pair in pairs:
        old = np.maximum(pair.old, LEAST_SECONDS)
        new = np.maximum(pair.new, LEAST_SECONDS)
        middle = np.sqrt(np.median(old) * np.median(new))
        scaled_old.append(old / middle)
        scaled_new.append(new / middle)
        ratios.append(np.median(new) / np.median(old))
    test = stats.mannwhitneyu(np.concatenate(scaled_old), np.concatenate(scaled_new))
    # If all samples are equal, newer versions of scipy give no p-value.
    p = 1.0 if np.isnan(test.pvalue) else float(test.pvalue)
    return Difference(ratio=float(stats.gmean(ratios)), p=p)


def adjusted(differences: Sequence[Difference]) -> list[Difference]:
    """The differences after Benjamini and Hochberg's correction of their p-values, for testing many cells at once."""
    if not differences:
        return []
    p_values = stats.false_discovery_control([difference.p for difference in differences])
    return [Difference(difference.ratio, float(p)) for difference, p in zip(differences, p_values, strict=True)]
