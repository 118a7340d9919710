"""Distributions stated as engineers state them: by mean and scatter."""

import math
from typing import Any

import numpy as np
from scipy import optimize, special, stats
from scipy.optimize import elementwise

from ..base.arrays import Array
from ..base.checks import check_count, check_interval, check_number, check_positive

Distribution = Any  # SciPy exports no type that covers its frozen and its newer distributions
Parameter = float | Array  # an array, inside `rt.conditional`
MAX_VARIABLES = 10_000
_WEIBULL_SHAPES = (0.05, 1e5)  # they span every cov from 1e-4 to 100


class IID:
    """What `rt.iid` returns: an input that is a vector of independent variables with one distribution."""

    def __init__(self, distribution: Distribution, size: int) -> None:
        self.distribution = distribution
        self.size = size


def iid(distribution: Distribution, size: int) -> IID:
    """`size` independent copies of a distribution, passed on as one array of shape `(n, size)`."""
    return IID(distribution, check_count(size, "size", most=MAX_VARIABLES))


def normal(*, mean: Parameter, std: Parameter | None = None, cov: Parameter | None = None) -> Distribution:
    """A normal distribution, from its mean and either its standard deviation `std` or `cov`.

    `cov` is the coefficient of variation, `std / |mean|`. The other distributions take it in the same sense.
    """
    return stats.norm(mean, _deviation(mean, std, cov))


def lognormal(*, mean: Parameter, std: Parameter | None = None, cov: Parameter | None = None) -> Distribution:
    """A lognormal distribution, from the mean and scatter of the variable itself, not of its logarithm."""
    variance_ratio = _cov("lognormal", mean, std, cov) ** 2
    log1p = np.log1p if _are_arrays(variance_ratio) else math.log1p  # they can differ in the last digit
    return stats.lognorm(np.sqrt(log1p(variance_ratio)), scale=mean / np.sqrt(1 + variance_ratio))


def gumbel(*, mean: Parameter, std: Parameter | None = None, cov: Parameter | None = None) -> Distribution:
    """A Gumbel distribution of largest values, from its mean and one of `std` and `cov`."""
    scale = _deviation(mean, std, cov) * math.sqrt(6) / math.pi
    return stats.gumbel_r(mean - np.euler_gamma * scale, scale)


def weibull(*, mean: Parameter, std: Parameter | None = None, cov: Parameter | None = None) -> Distribution:
    """A two-parameter Weibull distribution, from its mean and one of `std` and `cov`."""
    target = _cov("Weibull", mean, std, cov)

    def excess(shape: Any, log_ratio: Any) -> Any:
        return special.gammaln(1 + 2 / shape) - 2 * special.gammaln(1 + 1 / shape) - log_ratio

    if _are_arrays(target):
        ratios, where = np.unique(np.log1p(target**2), return_inverse=True)
        found = elementwise.find_root(lambda s, each: excess(np.exp(s), each), np.log(_WEIBULL_SHAPES), args=(ratios,))
        shape = np.exp(found.x[where])
    elif 1e-4 <= target <= 100:
        shape = optimize.brentq(excess, *_WEIBULL_SHAPES, args=(math.log1p(target**2),))
    else:
        raise ValueError(f"A Weibull distribution needs a cov between 1e-4 and 100, not {target:g}.")
    return stats.weibull_min(shape, scale=mean / special.gamma(1 + 1 / shape))


def gamma(*, mean: Parameter, std: Parameter | None = None, cov: Parameter | None = None) -> Distribution:
    """A gamma distribution, from its mean and one of `std` and `cov`."""
    shape = _cov("gamma", mean, std, cov) ** -2
    return stats.gamma(shape, scale=mean / shape)


def uniform(low: Parameter, high: Parameter) -> Distribution:
    """A uniform distribution between two bounds. (SciPy's own takes the low bound and the width.)"""
    if not _are_arrays(low, high):
        low, high = check_interval((low, high), "uniform(low, high)")
    return stats.uniform(low, high - low)


def _are_arrays(*parameters: Any) -> bool:
    return any(isinstance(parameter, np.ndarray) for parameter in parameters)


def _deviation(mean: Any, std: Any, cov: Any) -> Any:
    """An invalid entry of an array gives NaN and no error, since a search may go where an input makes no sense."""
    if not _are_arrays(mean, std, cov) or (std is None) == (cov is None):
        return standard_deviation(1.0 if _are_arrays(mean) else mean, std, cov)
    scatter = cov if std is None else std
    scatter = scatter if _are_arrays(scatter) else check_positive(scatter, "cov" if std is None else "std")
    deviation = scatter * (np.abs(mean) if std is None else 1.0)
    return np.where(deviation > 0, deviation, np.nan)


def _cov(family: str, mean: Any, std: Any, cov: Any) -> Any:
    if not _are_arrays(mean, std, cov):
        return positive_cov(family, mean, std, cov)
    return np.asarray(_deviation(mean, std, cov) / np.where(mean > 0, mean, np.nan))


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
