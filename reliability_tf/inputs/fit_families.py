"""For each family, the maximum-likelihood fit and the predictive distribution.

A predictive distribution averages the family over the posterior of its parameters. All but the gamma are families of
location and scale, in the variable or its logarithm. With the prior 1 / scale, their predictive quantiles are then
exceeded exactly as often as they say, whatever the true parameters (Severini, Mukerjee and Ghosh 2002).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from ..base.arrays import Array
from .copula_families import student_score
from .distributions import Distribution
from .predictive import tabulated

Score = Callable[[Array], Array]


class Family(NamedTuple):
    scipy_name: str
    positive: bool
    fitted: Callable[[Array], Distribution]
    predictive: Callable[[Array], Distribution]


def _normal_predictive(x: Array) -> Distribution:
    return stats.t(len(x) - 1, x.mean(), x.std(ddof=1) * math.sqrt(1 + 1 / len(x)))


def _lognormal_predictive(x: Array) -> Distribution:
    df, centre, scale = _normal_predictive(np.log(x)).args
    return tabulated(lambda y: student_score((y - centre) / scale, df), centre, scale, logarithmic=True)


def _smallest_values(y: Array) -> tuple[float, float]:
    """The location and scale of a Gumbel distribution of smallest values. Standardised, so that units do not matter."""
    centre, spread = y.mean(), y.std()
    z = (y - centre) / spread
    rate = math.exp(optimize.brentq(lambda s: special.softmax(math.exp(s) * z) @ z - math.exp(-s), -15, 15))
    return centre + spread * (special.logsumexp(rate * z) - math.log(len(z))) / rate, spread / rate


def _gumbel(x: Array) -> Distribution:
    location, scale = _smallest_values(-x)
    return stats.gumbel_r(-location, scale)


def _weibull(x: Array) -> Distribution:
    location, scale = _smallest_values(np.log(x))
    return stats.weibull_min(1 / scale, scale=math.exp(location))


def _smallest_values_score(values: Array) -> Score:
    """Given k = 1 / scale, the location integrates out: P(Y > y) = (1 + e^ky / Σ e^ky_i)^-n."""
    (location, scale), n = _smallest_values(values), len(values)
    z, rates = (values - location) / scale, _factors(n)
    log_sums = np.array([special.logsumexp(rate * z) for rate in rates])
    weights = special.softmax((n - 1) * np.log(rates) + rates * z.sum() - n * log_sums)

    def score(y: Array) -> Array:
        log_above = -n * np.logaddexp(0, np.outer((y - location) / scale, rates) - log_sums)
        return _score(-np.expm1(log_above) @ weights, np.exp(log_above) @ weights)

    return score


def _gumbel_predictive(x: Array) -> Distribution:
    score = _smallest_values_score(-x)
    return tabulated(lambda y: -score(-y), x.mean(), x.std(), logarithmic=False)


def _weibull_predictive(x: Array) -> Distribution:
    return tabulated(_smallest_values_score(y := np.log(x)), y.mean(), y.std(), logarithmic=True)


def _log_mean_ratio(x: Array) -> float:
    """Of the arithmetic mean to the geometric, which alone decides a gamma distribution's shape."""
    ratios = x / x.mean()
    return float(np.mean(ratios - 1 - np.log(ratios)))


def _gamma(x: Array) -> Distribution:
    ratio = _log_mean_ratio(x)  # log(a) - ψ(a) lies between 1 / 2a and 1 / a
    shape = optimize.brentq(lambda a: math.log(a) - special.digamma(a) - ratio, 0.4 / ratio, 1.1 / ratio)
    return stats.gamma(shape, scale=x.mean() / shape)


def _gamma_predictive(x: Array) -> Distribution:
    """Given the shape a, the scale integrates out: X / (X + Σ x_i) has a beta distribution with a and n a.

    The prior of the shape is the reference prior, √(ψ'(a) - 1 / a).
    """
    n, a = len(x), _gamma(x).args[0] * _factors(len(x), widest=2)
    log_likelihood = special.gammaln(n * a) - n * special.gammaln(a) - n * a * (math.log(n) + _log_mean_ratio(x))
    information = np.where(a < 1e4, special.polygamma(1, a) - 1 / a, 0.5 / a**2)  # its limit, where the terms cancel
    weights = special.softmax(log_likelihood + np.log(a) + np.log(information) / 2)
    a, weights = a[weights > 0], weights[weights > 0]

    def score(y: Array) -> Array:
        log_odds = (y - math.log(x.sum()))[:, None]
        below = special.betainc(a, n * a, special.expit(log_odds))
        above = special.betainc(n * a, a, special.expit(-log_odds))
        # An argument near 1 has lost its digits. The other function then has them, unless it is near 1 itself.
        below = np.where((log_odds > 0) & (above < 0.999), 1 - above, below)
        above = np.where((log_odds < 0) & (below < 0.999), 1 - below, above)
        return _score(below @ weights, above @ weights)

    return tabulated(score, np.log(x).mean(), np.log(x).std(), logarithmic=True)


def _factors(n: int, widest: int = 1) -> Array:
    """On the best-fitting 1 / scale or shape, even in the logarithm, for the trapezoidal rule on its posterior.

    The posterior's width there is about `widest` / √n. The far tails come from the smallest factors, whose weight
    falls as their power n - 1, so those reach down to where that underflows.
    """
    width = widest / math.sqrt(n)
    return np.exp(np.arange(-min(700 / (n - 1) * widest + 40 * width, 40), min(15 * width, 6), min(width / 3, 0.15)))


def _score(below: Array, above: Array) -> Array:
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


FAMILIES = {
    "normal": Family("norm", False, lambda x: stats.norm(x.mean(), x.std()), _normal_predictive),
    "lognormal": Family(
        "lognorm", True, lambda x: stats.lognorm(np.log(x).std(), scale=np.exp(np.log(x).mean())), _lognormal_predictive
    ),
    "gumbel": Family("gumbel_r", False, _gumbel, _gumbel_predictive),
    "weibull": Family("weibull_min", True, _weibull, _weibull_predictive),
    "gamma": Family("gamma", True, _gamma, _gamma_predictive),
}
