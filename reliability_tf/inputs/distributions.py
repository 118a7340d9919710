"""Distributions stated as engineers state them: by mean and scatter."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special, stats

from ..base.checks import check_count, check_interval, check_number, check_positive

Distribution = Any  # SciPy exports no type that covers its frozen and its newer distributions
MAX_VARIABLES = 10_000


class IID:
    def __init__(self, distribution: Distribution, size: int) -> None:
        self.distribution = distribution
        self.size = size


def iid(distribution: Distribution, size: int) -> IID:
    """`size` independent copies of a distribution, passed on as one array of shape `(n, size)`."""
    return IID(distribution, check_count(size, "size", most=MAX_VARIABLES))


def normal(*, mean: float, std: float | None = None, cov: float | None = None) -> Distribution:
    """A normal distribution, from its mean and one of `std` and `cov` (std / |mean|)."""
    return stats.norm(mean, standard_deviation(mean, std, cov))


def lognormal(*, mean: float, std: float | None = None, cov: float | None = None) -> Distribution:
    """A lognormal distribution, from the mean and scatter of the variable itself, not of its logarithm."""
    variance_ratio = positive_cov("lognormal", mean, std, cov) ** 2
    return stats.lognorm(math.sqrt(math.log1p(variance_ratio)), scale=mean / math.sqrt(1 + variance_ratio))


def gumbel(*, mean: float, std: float | None = None, cov: float | None = None) -> Distribution:
    """A Gumbel distribution of largest values, from its mean and one of `std` and `cov`."""
    scale = standard_deviation(mean, std, cov) * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def weibull(*, mean: float, std: float | None = None, cov: float | None = None) -> Distribution:
    """A two-parameter Weibull distribution, from its mean and one of `std` and `cov`."""
    target = positive_cov("Weibull", mean, std, cov)
    if not 1e-4 <= target <= 100:
        raise ValueError(f"A Weibull distribution needs a cov between 1e-4 and 100, not {target:g}.")

    def excess(shape: float) -> float:
        return special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape) - math.log1p(target**2)

    shape = optimize.brentq(excess, 0.05, 1e5)
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


def gamma(*, mean: float, std: float | None = None, cov: float | None = None) -> Distribution:
    """A gamma distribution, from its mean and one of `std` and `cov`."""
    shape = positive_cov("gamma", mean, std, cov) ** -2
    return stats.gamma(shape, scale=mean / shape)


def uniform(low: float, high: float) -> Distribution:
    """A uniform distribution between two bounds. (SciPy's own takes the low bound and the width.)"""
    low, high = check_interval((low, high), "uniform(low, high)")
    return stats.uniform(low, high - low)


def standard_deviation(mean: float, std: float | None, cov: float | None) -> float:
    check_number(mean, "mean")
    if (std is None) == (cov is None):
        raise TypeError("Give exactly one of std= and cov= beside the mean.")
    if std is not None:
        return check_positive(std, "std")
    if mean == 0:
        raise ValueError("cov is std / |mean|, so it says nothing when the mean is 0. Give std= instead.")
    return check_positive(cov, "cov") * abs(mean)


def positive_cov(family: str, mean: float, std: float | None, cov: float | None) -> float:
    if check_number(mean, "mean") <= 0:
        raise ValueError(
            f"A {family} variable is positive, so its mean cannot be {mean:g}. "
            "Declare its magnitude, and put the sign in the limit state."
        )
    return standard_deviation(mean, std, cov) / mean
