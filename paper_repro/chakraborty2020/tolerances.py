"""Each claim's tolerance: the 95% sampling error of the paper's own figure, from published numbers alone."""

import math

import numpy as np
from scipy import stats

from .published import LAST_DIGIT, METHOD_ROWS

_DIMENSION = {"ode": 1, "burgers": 1, "cascade": 6}
_CALLS_PER_DIRECTION = 10  # the paper gives calls only; this is usual for a scan and a root search
_CHAIN_INFLATION = 3  # the usual factor by which correlated chains raise a level's variance


def sampling_error(example: str, pf: float) -> float:
    """Of Monte Carlo with the paper's sample size. Its networks' figures carry it too, as they were sampled."""
    return 1.96 * math.sqrt(pf * (1 - pf) / METHOD_ROWS[example]["MCS"].calls)


def network_tolerance(example: str, pf: float) -> float:
    return sampling_error(example, pf) + LAST_DIGIT


def method_tolerance(example: str, method: str) -> float:
    row = METHOD_ROWS[example][method]
    if method == "PI-DNN":
        return network_tolerance(example, row.pf)
    if method in ("FORM", "SORM"):
        return 10 * LAST_DIGIT if (example, method) == ("cascade", "SORM") else LAST_DIGIT  # printed a digit shorter
    cov = math.sqrt(_relative_variance(method, row.pf, _DIMENSION[example]) / row.calls)
    # Ours is as noisy as the paper's, so their difference has twice the variance.
    return 1.96 * math.sqrt(2) * cov * row.pf + LAST_DIGIT


def _relative_variance(method: str, pf: float, dimension: int) -> float:
    """For one call, on a half-space of this probability."""
    beta = stats.norm.isf(pf)
    if method == "MCS":
        return (1 - pf) / pf
    if method == "IS":
        return math.exp(beta**2) * stats.norm.sf(2 * beta) / pf**2 - 1
    if method == "SS":
        levels = math.ceil(-math.log10(pf))
        chance = pf ** (1 / levels)
        return levels * (1 - chance) / chance * (1 + _CHAIN_INFLATION * (levels - 1))
    quantiles = (np.arange(1000) + 0.5) / 1000
    cosines = np.sqrt(stats.beta.ppf(quantiles, 0.5, (dimension - 1) / 2)) if dimension > 1 else np.ones(1)
    return _CALLS_PER_DIRECTION * (float(np.mean(stats.chi.sf(beta / cosines, dimension) ** 2)) / 2 / pf**2 - 1)
