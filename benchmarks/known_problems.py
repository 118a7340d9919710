"""Twelve problems whose Pf is known from a closed form or from quadrature."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, stats

import reliability_tf as rt

U = stats.norm()


class Known(NamedTuple):
    problem: rt.Problem
    pf: float
    easy: bool = False  # smooth, with one design point and at most ten variables


def _integral(function: Callable[[float], float], low: float, high: float, kinks: list[float] | None = None) -> float:
    return integrate.quad(function, low, high, epsabs=0, epsrel=1e-9, limit=400, points=kinks)[0]


def _four_branches(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    along, across = np.abs(a + b) / np.sqrt(2), np.abs(a - b)
    return np.minimum(3 + 0.1 * across**2 - along, 6 / np.sqrt(2) - across)


_STRENGTH, _LOAD = rt.weibull(mean=10, cov=0.08), rt.gumbel(mean=4, cov=0.15)
_LOG_VARIANCE = np.log1p(0.3**2)
_CORRELATED_LOG_STD = np.sqrt(2 * _LOG_VARIANCE + 2 * np.log1p(0.6 * 0.3**2))

PROBLEMS = {
    "even odds": Known(rt.Problem({"a": rt.uniform(0, 1), "b": rt.uniform(0, 1)}, lambda a, b: a - b), 0.5, easy=True),
    "Weibull strength, Gumbel load": Known(
        rt.Problem({"R": _STRENGTH, "S": _LOAD}, lambda R, S: R - S),
        _integral(lambda s: _STRENGTH.cdf(s) * _LOAD.pdf(s), 1, 25),
        easy=True,
    ),
    "correlated lognormals": Known(
        rt.Problem(
            {name: rt.lognormal(mean=1, cov=0.3) for name in "ab"},
            lambda a, b: 3 - a * b,
            correlation={("a", "b"): 0.6},
        ),
        U.sf((np.log(3) + _LOG_VARIANCE) / _CORRELATED_LOG_STD),
        easy=True,
    ),
    "10 variables, Pf 1e-9": Known(
        rt.Problem({"u": rt.iid(U, 10)}, lambda u: 5.8 - u[:, 0] + 0.02 * (u[:, 1:] ** 2).sum(axis=1)),
        _integral(lambda q: stats.chi2.pdf(q, 9) * U.sf(5.8 + 0.02 * q), 0, 150),
        easy=True,
    ),
    "four branches": Known(
        rt.Problem({"a": U, "b": U}, _four_branches),
        2 * U.sf(3) + _integral(lambda v: 2 * U.pdf(v) * U.sf(3 + 0.2 * v**2), -3, 3),
    ),
    "hidden second region": Known(
        rt.Problem({"u": rt.iid(U, 20)}, lambda u: np.minimum(5 - u[:, 0], 50 * (4.5 - u[:, 1]))),
        1 - U.cdf(5) * U.cdf(4.5),
    ),
    "parallel of three (kinks)": Known(rt.Problem({"u": rt.iid(U, 3)}, lambda u: (2 - u).max(axis=1)), U.sf(2) ** 3),
    "series in mixed units": Known(
        rt.Problem(
            {"a": U, "b": U, "c": U}, rt.series(stress=lambda a: 1e8 * (4 - a), sag=lambda b, c: 1e-3 * (6 - b - c))
        ),
        1 - U.cdf(4) * U.cdf(6 / np.sqrt(2)),
    ),
    "plateaus": Known(rt.Problem({"a": U, "b": U}, lambda a, b: np.floor(6 - a - b)), U.sf(5 / np.sqrt(2))),
    "island": Known(
        rt.Problem({"a": U, "b": U}, lambda a, b: (a - 3) ** 2 + (b - 2) ** 2 - 0.25), stats.ncx2.cdf(0.25, 2, 13)
    ),
    "sum of 100 exponentials": Known(
        rt.Problem({"x": rt.iid(stats.expon(), 100)}, lambda x: 150 - x.sum(axis=1)), stats.gamma.sf(150, 100)
    ),
    "outside a sphere, 100 variables": Known(
        rt.Problem({"u": rt.iid(U, 100)}, lambda u: 170 - (u**2).sum(axis=1)), stats.chi2.sf(170, 100)
    ),
}
