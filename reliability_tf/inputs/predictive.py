"""The distribution of the next measurement, with the uncertainty of the fitted parameters in it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import interpolate, special, stats

from ..base.arrays import Array
from .tails import DEEPEST, LARGEST

_NODES = 1501  # a cubic spline through these is good to 1e-8 in standard normal space
_FARTHEST = 1e12  # scales from the centre; with three measurements, the least, 1e-24 of the probability lies beyond
# Standard deviations within which moments are taken. Chosen: a sample of a billion goes no further.
MOMENTS_REACH = 6.0
_UNSETTLED = 0.01  # of the variance, in the last of those standard deviations


class Scores(NamedTuple):
    """The normal score as a spline in s. The variable, or its logarithm, is centre + scale sinh(s)."""

    centre: float
    scale: float
    logarithmic: bool
    forward: interpolate.CubicSpline
    backward: interpolate.CubicSpline


def tabulated(score: Callable[[Array], Array], centre: float, scale: float, *, logarithmic: bool) -> "Predictive":
    """`score` is the normal score of the variable, or of its logarithm."""
    ends = (np.log([1 / LARGEST, LARGEST]) - centre) / scale if logarithmic else np.array([-np.inf, np.inf])
    low, high = np.arcsinh(ends.clip(-_FARTHEST, _FARTHEST))
    for count in (101, 101, _NODES):  # each pass draws the ends in toward where the probability underflows
        s = np.linspace(low, high, count)
        with np.errstate(all="ignore"):
            z = score(centre + scale * np.sinh(s))
        inside = np.flatnonzero(np.abs(z) < DEEPEST)
        low, high = s[max(inside[0] - 1, 0)], s[min(inside[-1] + 1, count - 1)]
    s, z = s[inside], z[inside]
    scores = Scores(centre, scale, logarithmic, interpolate.CubicSpline(s, z), interpolate.CubicSpline(z, s))
    return Predictive(scores, a=0 if logarithmic else -np.inf, name="predictive")


class Predictive(stats.rv_continuous):
    """A SciPy distribution with no parameters.

    Strictly, a predictive distribution of a positive variable has no mean, because of a tail that is often beyond
    1e-30. The moments here are those that any sample would show, and are infinite if those would not settle.
    """

    def __init__(self, scores: Scores, **options: Any) -> None:
        self._scores = scores
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:  # SciPy's way to copy a subclass when it is frozen
        return super()._updated_ctor_param() | {"scores": self._scores}

    def _place(self, x: Array) -> Array:
        scores = self._scores
        return np.arcsinh(((np.log(x) if scores.logarithmic else x) - scores.centre) / scores.scale)

    def _score(self, x: Array) -> Array:
        return self._scores.forward(self._place(x).clip(*self._scores.forward.x[[0, -1]]))

    def _quantile(self, z: Array) -> Array:
        centre, scale, logarithmic, forward, backward = self._scores
        z = np.clip(z, *backward.x[[0, -1]])
        s = backward(z)
        y = centre + scale * np.sinh(
            s - (forward(s) - z) / forward(s, 1)
        )  # one Newton step makes the two splines agree
        return np.exp(y) if logarithmic else y

    def _cdf(self, x: Array) -> Array:
        return special.ndtr(self._score(x))

    def _sf(self, x: Array) -> Array:
        return special.ndtr(-self._score(x))

    def _ppf(self, q: Array) -> Array:
        return self._quantile(special.ndtri(q))

    def _isf(self, q: Array) -> Array:
        return self._quantile(-special.ndtri(q))

    def _logpdf(self, x: Array) -> Array:
        _, scale, logarithmic, forward, _ = self._scores
        with np.errstate(divide="ignore", invalid="ignore"):
            s = self._place(x)
            slopes = np.log(forward(s, 1) / (scale * np.cosh(s))) - (np.log(x) if logarithmic else 0)
        return np.where(s == s.clip(*forward.x[[0, -1]]), stats.norm.logpdf(self._score(x)) + slopes, -np.inf)

    def _pdf(self, x: Array) -> Array:
        return np.exp(self._logpdf(x))

    def _stats(self) -> tuple[float, float, None, None]:
        u = np.linspace(-MOMENTS_REACH, MOMENTS_REACH, 1201)
        x, weights = self._quantile(u), special.softmax(-(u**2) / 2)
        with np.errstate(over="ignore", invalid="ignore"):
            mean = weights @ x
            shares = [weights * np.abs(x - x[len(x) // 2]) ** power for power in (1, 2)]
            settled = [each[np.abs(u) > MOMENTS_REACH - 1].sum() < _UNSETTLED * each.sum() for each in shares]
            return mean if settled[0] else np.inf, weights @ (x - mean) ** 2 if settled[1] else np.inf, None, None
