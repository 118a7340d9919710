"""Conditioning a Gaussian process on bounds, by expectation propagation (Rasmussen and Williams 2006, section 3.6)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, special

from ..base.arrays import Array

_SWEEPS, _DAMPING = 40, 0.6  # all points are updated at once, which oscillates if it is not damped
_SETTLED = 0.02  # the largest miss of a mean or a standard deviation, in standard deviations
_LOOSEST = 1e6  # the variance of an observation that says nothing, as the targets have unit variance
_NARROW = 1e-3  # in standard deviations: the density is then flat between the bounds


class Sites(NamedTuple):
    """Noisy observations that stand in for the bounds, and what to add to their log likelihood to get the bounds'."""

    targets: Array
    variances: Array
    log_ratio: float = 0.0


def fit_sites(covariance: Array, low: Array, high: Array, start: Sites) -> Sites:
    """Equal bounds are an exact observation. Raises `LinAlgError` if `covariance` is too near to singular."""
    bounded = low < high
    targets, variances = np.where(bounded, start.targets, low), np.where(bounded, start.variances, 0.0)
    prior_mean, prior = _given_exact(covariance, targets, bounded)
    low, high = low[bounded] - prior_mean, high[bounded] - prior_mean
    precisions = 1 / variances[bounded].clip(1e-14, _LOOSEST)
    weighted = (targets[bounded] - prior_mean) * precisions
    for _ in range(_SWEEPS):
        centre, spread = _cavities(prior, weighted / precisions, 1 / precisions)
        log_mass, mean, variance = _truncated((low - centre) / spread, (high - centre) / spread)
        # The fixed point is where each marginal has the moments of its truncated cavity; all in the cavity's units.
        shrunk = 1 / (1 + precisions * spread**2)
        miss = (weighted - precisions * centre) * spread * shrunk - mean
        if max(np.abs(miss / np.sqrt(variance)).max(), np.abs(np.sqrt(shrunk / variance) - 1).max()) < _SETTLED:
            break
        precision = ((1 / variance - 1) / spread**2).clip(1 / _LOOSEST, 1e14)
        weighted += _DAMPING * (precision * (centre + spread * mean) + mean / spread - weighted)
        precisions += _DAMPING * (precision - precisions)
    targets[bounded], variances[bounded] = weighted / precisions + prior_mean, 1 / precisions
    total = spread**2 + 1 / precisions
    log_site = -(np.log(2 * np.pi * total) + (weighted / precisions - centre) ** 2 / total) / 2
    return Sites(targets, variances, float(np.sum(log_mass - log_site)))


def _given_exact(covariance: Array, targets: Array, bounded: NDArray[np.bool_]) -> tuple[Array, Array]:
    prior = covariance[np.ix_(bounded, bounded)]
    if bounded.all():
        return np.zeros(len(prior)), prior
    factor = linalg.cholesky(covariance[np.ix_(~bounded, ~bounded)], lower=True)
    cross = linalg.solve_triangular(factor, covariance[np.ix_(~bounded, bounded)], lower=True)
    return cross.T @ linalg.solve_triangular(factor, targets[~bounded], lower=True), prior - cross.T @ cross


def _cavities(prior: Array, targets: Array, variances: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of each point, given all the others."""
    factor = linalg.cholesky(prior + np.diag(variances), lower=True, check_finite=False)
    inverse = linalg.lapack.dtrtri(factor, lower=True)[0]
    weights, diagonal = inverse.T @ (inverse @ targets), np.einsum("ij,ij->j", inverse, inverse)
    centre, variance = targets - weights / diagonal, 1 / diagonal - variances
    # That difference loses its digits where an observation is loose. There it is taken out of the posterior.
    if (loose := variance < 1e-3 * variances).any():
        explained = inverse @ prior[:, loose]
        posterior = (np.diag(prior)[loose] - np.einsum("ij,ij->j", explained, explained)).clip(1e-14)
        variance[loose] = 1 / (1 / posterior - 1 / variances[loose]).clip(1 / _LOOSEST)
        centre[loose] = variance[loose] * (prior[loose] @ weights / posterior - (targets / variances)[loose])
    return centre, np.sqrt(variance.clip(1e-14))


def _truncated(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """The log probability, mean and variance of a standard normal variable between bounds.

    SciPy's `truncnorm` finds its moments point by point, which is too slow for this loop.
    """
    sign = np.where(low > -high, -1.0, 1.0)  # mirrored into the lower tail, which keeps its digits
    a, b = np.minimum(sign * low, sign * high).clip(-1e8), np.maximum(sign * low, sign * high).clip(-1e7, 1e8)
    width = b - a
    with np.errstate(all="ignore"):
        log_mass = special.log_ndtr(b) + np.log(-np.expm1(special.log_ndtr(a) - special.log_ndtr(b)))
        at_a, at_b = (np.exp(-(end**2) / 2 - log_mass) / np.sqrt(2 * np.pi) for end in (a, b))
        mean = at_a - at_b
        variance = 1 + a * at_a - b * at_b - mean**2
        far = b < -100  # the density is exponential there
        mean = np.where(far, np.maximum(b + 1 / b, (a + b) / 2), mean)
        variance = np.where(far, np.minimum(1 / b**2, width**2 / 12), variance)
        narrow = width < _NARROW
        log_mass = np.where(narrow, np.log(width.clip(1e-300) / np.sqrt(2 * np.pi)) - b**2 / 2, log_mass)
    mean, variance = np.where(narrow, (a + b) / 2, mean), np.where(narrow, width**2 / 12, variance)
    return log_mass, sign * mean, variance.clip(1e-12, 1)
