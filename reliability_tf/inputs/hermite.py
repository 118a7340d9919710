"""An input as a series of Hermite polynomials in its standard normal variable, which gives its correlations.

By Mehler's formula, two such series with coefficients a and b have the covariance Σ a[k] b[k] ρ^k. Unlike
Gauss-Hermite quadrature it stays accurate when a quantile function has kinks, or jumps across a gap between two humps.
"""

import numpy as np

from ..base.arrays import Array
from .marginal import OwnMarginal
from .predictive import MOMENTS_REACH, Predictive
from .tails import DEEPEST

# Even in asinh(u): 5e-4 apart at the median, which places a jump to within 1e-4 in probability.
_U = np.sinh(np.linspace(-1, 1, 2**14 + 1) * np.arcsinh(DEEPEST))
_ROOT_WEIGHTS = np.sqrt(np.gradient(_U) / np.sqrt(2 * np.pi)) * np.exp(-(_U**2) / 4)
_FIRST_STRIDE = 64  # 257 quantiles to start from
_INTERPOLATION_ERROR = 2e-5  # in standard deviations
_MOST_TERMS = 1000  # the rest counts only where |ρ| is above 0.995
_NEGLIGIBLE = 1e-7  # a share of the variance


class HermiteExpansion:
    def __init__(self, marginal: OwnMarginal) -> None:
        self.values = _standardised(_quantiles(marginal))
        if not np.sum(self.values[np.abs(_U) > 30] ** 2) < 1e-3:
            raise ValueError(
                f"{marginal.name!r} has tails so heavy that its variance is infinite, or lies beyond any sample. "
                "So it has no Pearson correlation that could be met. Join it by rt.copula instead."
            )
        terms: list[float] = []
        left, before, polynomial = 1.0, 0 * _U, _ROOT_WEIGHTS
        while left > _NEGLIGIBLE and len(terms) < _MOST_TERMS:
            order = len(terms)
            before, polynomial = polynomial, (_U * polynomial - np.sqrt(order) * before) / np.sqrt(order + 1)
            terms.append(self.values @ polynomial)
            left -= terms[-1] ** 2
        self.terms = np.pad(terms, (0, _MOST_TERMS - len(terms)))

    def correlation(self, other: "HermiteExpansion", rho: float) -> float:
        """Pearson's, when the normal variables have the correlation `rho`."""
        products, orders, sign = self.terms * other.terms, np.arange(1, _MOST_TERMS + 1), -1 if rho < 0 else 1
        # At ±1 one is a function of the other, which gives the sum of the terms that are left out.
        rest = self.values @ other.values[::sign] - products @ sign**orders
        return float(products @ rho**orders + rest * rho ** (2 * _MOST_TERMS))


def _quantiles(marginal: OwnMarginal) -> Array:
    """At all of `_U`. Some take long, so they are computed only where interpolation would not do."""
    x, known = np.full(len(_U), np.nan), np.arange(0, len(_U), _FIRST_STRIDE)
    u = _U.clip(-MOMENTS_REACH, MOMENTS_REACH) if isinstance(marginal.distribution, Predictive) else _U
    x[known] = marginal.from_standard(u[known])
    coarse = np.interp(_U, _U[known], x[known])
    spread = np.abs(_centred(coarse)).max() / np.abs(_standardised(coarse)).max()
    starts, stride = known[:-1], _FIRST_STRIDE
    while (stride := stride // 2) and len(starts):
        middles = starts + stride
        x[middles] = marginal.from_standard(u[middles])
        share = (_U[middles] - _U[starts]) / (_U[middles + stride] - _U[starts])
        error = np.abs(x[starts] + share * (x[middles + stride] - x[starts]) - x[middles])
        starts = starts[error * np.exp(-(_U[middles] ** 2) / 4) > _INTERPOLATION_ERROR * spread]
        starts = np.concatenate([starts, starts + stride])
    return np.interp(_U, _U[~np.isnan(x)], x[~np.isnan(x)])


def _centred(x: Array) -> Array:
    x = x - x[len(x) // 2]  # first, so that a large mean costs no digits
    return _ROOT_WEIGHTS * (x - _ROOT_WEIGHTS @ (_ROOT_WEIGHTS * x))


def _standardised(x: Array) -> Array:
    """Times the roots of the weights, so that a product of two such arrays is a correlation."""
    centred = _centred(x)
    centred /= np.abs(centred).max()
    return centred / np.linalg.norm(centred)
