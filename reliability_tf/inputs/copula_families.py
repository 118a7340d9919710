"""The conditional distributions of five copulas, between normal scores (Joe 2014, chapter 4).

A normal score is Φ⁻¹ of a probability. Probabilities round to 1 at a score of 8.3, and have lost half their digits at
5.5, so nothing here forms one that may be near 1. In each class, `a` is the score that is given, `b` is the other
score, and `w` is the score of `b` in its distribution given `a`.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize, special, stats

from ..base.arrays import Array

_LINEAR = -37.0  # below this logarithm, 1 + x rounds to 1
_NEWTON_STEPS = 50  # a cap; convergence is monotone, and takes about six


@dataclass(frozen=True)
class Gaussian:
    rho: float

    def quantile(self, a: Array, w: Array) -> Array:
        return self.rho * a + math.sqrt(1 - self.rho**2) * w

    def score(self, a: Array, b: Array) -> Array:
        return (b - self.rho * a) / math.sqrt(1 - self.rho**2)

    def log_density(self, a: Array, b: Array) -> Array:
        return (b**2 - self.score(a, b) ** 2 - math.log1p(-(self.rho**2))) / 2


@dataclass(frozen=True)
class Student:
    """Given the first of two Student variables, the second is a Student variable with one more degree of freedom."""

    rho: float
    df: float

    def quantile(self, a: Array, w: Array) -> Array:
        centre, scale = self._given(a)
        return student_score(centre + scale * _student_quantile(w, self.df + 1), self.df)

    def score(self, a: Array, b: Array) -> Array:
        centre, scale = self._given(a)
        return student_score((_student_quantile(b, self.df) - centre) / scale, self.df + 1)

    def log_density(self, a: Array, b: Array) -> Array:
        (centre, scale), second = self._given(a), _student_quantile(b, self.df)
        return stats.t.logpdf(second, self.df + 1, centre, scale) - stats.t.logpdf(second, self.df)

    def _given(self, a: Array) -> tuple[Array, Array]:
        first = _student_quantile(a, self.df)
        return self.rho * first, np.hypot(math.sqrt(self.df), first) * math.sqrt((1 - self.rho**2) / (self.df + 1))


@dataclass(frozen=True)
class Clayton:
    """With x, y and t for minus the logarithms of the three probabilities, t = (1 + 1/θ) log(1 + e^-θx (e^θy - 1))."""

    theta: float

    def quantile(self, a: Array, w: Array) -> Array:
        inner = _log_expm1(_log_log(w) - math.log1p(1 / self.theta)) - self.theta * special.log_ndtr(a)
        return _score(_log_log1p(inner) - math.log(self.theta))

    def score(self, a: Array, b: Array) -> Array:
        return _score(math.log1p(1 / self.theta) + _log_log1p(self._inner(a, b)))

    def log_density(self, a: Array, b: Array) -> Array:
        theta, x, y = self.theta, -special.log_ndtr(a), -special.log_ndtr(b)
        return math.log1p(theta) + (1 + theta) * y - theta * x - (2 + 1 / theta) * np.logaddexp(0, self._inner(a, b))

    def _inner(self, a: Array, b: Array) -> Array:
        return _log_expm1(math.log(self.theta) + _log_log(b)) + self.theta * special.log_ndtr(a)


@dataclass(frozen=True)
class Gumbel:
    """With x, y and t as in `Clayton`, t = x (e^d - 1) + (θ - 1) d, where θ d = log(1 + (y / x)^θ)."""

    theta: float

    def quantile(self, a: Array, w: Array) -> Array:
        x, t, excess = -special.log_ndtr(a), -special.log_ndtr(w), self.theta - 1
        d = np.minimum(np.log1p(t / x), t / (x + excess))  # both are too large, and t is convex in d
        for _ in range(_NEWTON_STEPS):
            step = (x * np.expm1(d) + excess * d - t) / (x * np.exp(d) + excess)
            if not ((d := d - step) * 1e-14 < step).any():
                break
        return _score(np.log(x) + _log_expm1(np.log(self.theta * d)) / self.theta)

    def score(self, a: Array, b: Array) -> Array:
        log_d = self._log_d(a, b)
        return _score(np.logaddexp(_log_log(a) + _log_expm1(log_d), math.log(self.theta - 1) + log_d))

    def log_density(self, a: Array, b: Array) -> Array:
        theta, log_x, log_y = self.theta, _log_log(a), _log_log(b)
        log_norm = log_x + np.exp(self._log_d(a, b))
        powers = (theta - 1) * (log_x + log_y) + (1 - 2 * theta) * log_norm
        return np.exp(log_x) + np.exp(log_y) - np.exp(log_norm) + powers + np.log(np.exp(log_norm) + (theta - 1))

    def _log_d(self, a: Array, b: Array) -> Array:
        return _log_log1p(self.theta * (_log_log(b) - _log_log(a))) - math.log(self.theta)


@dataclass(frozen=True)
class Frank:
    """For θ > 0. With u = Φ(a) and v = Φ(b), the odds of w are e^-θu (e^θv - 1) / (1 - e^-θ(1-v))."""

    theta: float

    def quantile(self, a: Array, w: Array) -> Array:
        lower, upper = self._log_probability(a, w), self._log_probability(-a, -w)  # the copula is radially symmetric
        return np.where(lower < upper, 1, -1) * special.ndtri_exp(np.minimum(lower, upper))

    def score(self, a: Array, b: Array) -> Array:
        log_odds = self._log_odds(a, b)
        return -np.sign(log_odds) * special.ndtri_exp(special.log_expit(-np.abs(log_odds)))

    def log_density(self, a: Array, b: Array) -> Array:
        theta, u, v = self.theta, special.ndtr(a), special.ndtr(b)
        root = self._log_above(b) + np.logaddexp(0, self._log_odds(a, b))
        return math.log(-theta * math.expm1(-theta)) + theta * (v - u) - 2 * root

    def _log_above(self, b: Array) -> Array:
        return np.log(-np.expm1(-self.theta * special.ndtr(-b)))

    def _log_odds(self, a: Array, b: Array) -> Array:
        below = _log_expm1(math.log(self.theta) + special.log_ndtr(b))
        return below - self._log_above(b) - self.theta * special.ndtr(a)

    def _log_probability(self, a: Array, w: Array) -> Array:
        theta = self.theta
        log_ratio = special.log_ndtr(w) - special.log_ndtr(-w) + theta * special.ndtr(a)
        inner = log_ratio + math.log(-math.expm1(-theta)) - np.logaddexp(0, log_ratio - theta)
        return _log_log1p(inner) - math.log(theta)


Family = Gaussian | Student | Clayton | Gumbel | Frank


def frank_tau(theta: float) -> float:
    """1 - 4 (1 - D(θ)) / θ with Debye's function D, rearranged so that nothing cancels."""
    if abs(theta) < 1e-2:
        return theta / 9 - theta**3 / 900 + theta**5 / 52920
    if abs(theta) > 50:  # Debye's integral has reached π² / 6
        return math.copysign(1 - 4 / abs(theta) + 2 * math.pi**2 / 3 / theta**2, theta)
    return 4 / theta**2 * integrate.quad(lambda t: t / 2 / math.tanh(t / 2) - 1, 0, theta, epsabs=1e-15, epsrel=1e-9)[0]


def frank_theta(tau: float) -> float:
    size = optimize.brentq(lambda theta: frank_tau(theta) - abs(tau), 0, 5 / (1 - abs(tau)), xtol=1e-300)
    return math.copysign(size, tau)


def student_score(t: Array, df: float) -> Array:
    return -np.sign(t) * special.ndtri(special.stdtr(df, -np.abs(t)).clip(np.finfo(float).tiny))


def _student_quantile(score: Array, df: float) -> Array:
    """By the incomplete beta function, since `stats.t.ppf` gives up far out."""
    depth = np.abs(score).clip(max=25 * math.sqrt(df))  # beyond it, the square of the quantile overflows
    squares, central = np.empty(depth.shape), depth < 1
    share = special.betaincinv(0.5, df / 2, special.erf(depth[central] / math.sqrt(2)))
    squares[central] = share / (1 - share)
    squares[~central] = 1 / special.betaincinv(df / 2, 0.5, 2 * special.ndtr(-depth[~central])) - 1
    return np.sign(score) * np.sqrt(df * squares)


def _log_log(score: Array) -> Array:
    """log(-log Φ), which keeps its digits in both tails."""
    return np.log(-special.log_ndtr(score))


def _score(log_log: Array) -> Array:
    """The inverse of `_log_log`."""
    with np.errstate(over="ignore"):
        lower = special.ndtri_exp(-np.exp(log_log))
    return np.where(log_log < _LINEAR, -special.ndtri_exp(np.minimum(log_log, _LINEAR)), lower)


def _log_expm1(log_x: Array) -> Array:
    """log(e^x - 1), from log x."""
    x = np.exp(np.maximum(log_x, _LINEAR))
    return np.where(log_x < _LINEAR, log_x, x + np.log(-np.expm1(-x)))


def _log_log1p(log_x: Array) -> Array:
    """log log(1 + x), from log x. It is the inverse of `_log_expm1`."""
    with np.errstate(invalid="ignore"):
        return np.where(log_x < _LINEAR, log_x, np.log(np.logaddexp(0, np.maximum(log_x, _LINEAR))))
