"""The statistics of a report and of a comparison."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import stats

# Small sizes time the overhead of a call, so only the largest ones are fitted.
_FITTED_SIZES = 4
# A call this long has left its overhead behind, and so has one whose time grows nearly as fast as its matrix.
_LONG_ENOUGH_SECONDS, _STEEP_ENOUGH = 1e-3, 1.7


class Exponent(NamedTuple):
    value: float
    low: float
    high: float
    first_n: int
    last_n: int


def size_needed(seconds_by_n: dict[int, float]) -> int | None:
    """None if these times can support an exponent. Otherwise about the size from which they would."""
    sizes = sorted(n for n, seconds in seconds_by_n.items() if n and seconds)[-_FITTED_SIZES:]
    times = [seconds_by_n[n] for n in sizes]
    if times[0] >= _LONG_ENOUGH_SECONDS or min(np.diff(np.log(times)) / np.diff(np.log(sizes))) >= _STEEP_ENOUGH:
        return None
    reached = [n for n in sizes if seconds_by_n[n] >= _LONG_ENOUGH_SECONDS]
    return reached[0] if reached else int(2 ** np.ceil(np.log2(sizes[-1] * np.sqrt(_LONG_ENOUGH_SECONDS / times[-1]))))


def fit_exponent(seconds_by_n: dict[int, float]) -> Exponent | None:
    """The slope of log time against log n, with its 95% interval. None with fewer than three sizes."""
    sizes = sorted(n for n, seconds in seconds_by_n.items() if n and seconds)[-_FITTED_SIZES:]
    if len(sizes) < 3:
        return None
    line = stats.linregress(np.log(sizes), np.log([seconds_by_n[n] for n in sizes]))
    margin = stats.t.ppf(0.975, len(sizes) - 2) * line.stderr
    return Exponent(float(line.slope), float(line.slope - margin), float(line.slope + margin), sizes[0], sizes[-1])


def ratio_and_p(pairs: Sequence[tuple[Sequence[float], Sequence[float]]]) -> tuple[float, float]:
    """New time over old, from (old samples, new samples) on each graph; and the Mann-Whitney p-value.

    Each graph's samples are scaled by their own middle, so that a hard graph does not pass for noise.
    """
    old, new, ratios = [], [], []
    for before, after in ((np.maximum(side, 1e-12) for side in pair) for pair in pairs):
        middle = np.sqrt(np.median(before) * np.median(after))
        old.append(before / middle)
        new.append(after / middle)
        ratios.append(np.median(after) / np.median(before))
    return float(stats.gmean(ratios)), float(stats.mannwhitneyu(np.concatenate(old), np.concatenate(new)).pvalue)


def adjusted(p_values: Sequence[float]) -> list[float]:
    """Benjamini and Hochberg's correction for testing many cells at once."""
    return [float(p) for p in stats.false_discovery_control(p_values)] if p_values else []
