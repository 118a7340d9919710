"""A figure of ours, with its 95% interval over seeds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import scipy  # its stats loads on first use, and takes a second

_TAIL = 0.025


@dataclass(frozen=True)
class Measured:
    """What does not exist is NaN: the interval of one seed, or any figure that a diverged run is part of."""

    value: float
    low: float = math.nan
    high: float = math.nan
    spread: float = math.nan  # the standard deviation over seeds
    seeds: int = 1
    diverged: int = 0


def single(value: float, low: float | None = None, high: float | None = None) -> Measured:
    """One run of a classical method, with its own interval. One that draws no samples, as FORM, gives none."""
    ends = (value if low is None else low, value if high is None else high)
    return Measured(value, *ends, diverged=int(not math.isfinite(value)))


def mean_of(values: Iterable[float]) -> Measured:
    """The mean of one value a seed, with Student's interval. A run that diverged is given as NaN."""
    each = np.array(list(values), float)
    if not len(each) or not np.isfinite(each).all():
        return Measured(math.nan, seeds=len(each), diverged=int(np.sum(~np.isfinite(each))))
    mean = float(each.mean())
    if len(each) == 1:
        return Measured(mean)
    spread = float(each.std(ddof=1))
    half_width = float(scipy.stats.t.isf(_TAIL, len(each) - 1)) * spread / math.sqrt(len(each))
    return Measured(mean, mean - half_width, mean + half_width, spread, len(each))


def median_of(values: Iterable[float]) -> Measured:
    """The median, between the order statistics of the sign test. Under six seeds none reach 95%: see `mean_of`."""
    each = np.sort(np.array(list(values), float))
    mean = mean_of(each)
    if math.isnan(mean.value):
        return mean
    median, outside = float(np.median(each)), int(scipy.stats.binom.ppf(_TAIL, len(each), 0.5))
    if not outside:
        half_width = mean.high - mean.value
        return Measured(median, median - half_width, median + half_width, mean.spread, len(each))
    return Measured(median, float(each[outside - 1]), float(each[-outside]), mean.spread, len(each))


def share_of(outcomes: Iterable[bool]) -> Measured:
    """The share of seeds for which something holds, with Clopper and Pearson's interval."""
    each = list(outcomes)
    if not each:
        return mean_of([])
    test = scipy.stats.binomtest(int(sum(each)), len(each))
    low, high = test.proportion_ci(1 - 2 * _TAIL)
    return Measured(float(test.statistic), float(low), float(high), seeds=len(each))
