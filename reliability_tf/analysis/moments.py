"""What it means to change a distribution's mean or standard deviation while the other stays.

A lognormal, Weibull or gamma distribution stays in its family and keeps its lower bound. Any other keeps its shape,
and is shifted or stretched. That leaves a normal, Gumbel or uniform one in its family too.
"""

from typing import Any

import numpy as np
from scipy import stats

from ..base.arrays import Array
from ..inputs.distributions import Distribution, gamma, lognormal, weibull
from ..inputs.marginal import Marginal
from ..inputs.quantiles import Functions

_BY_MOMENTS = {type(stats.lognorm): lognormal, type(stats.weibull_min): weibull, type(stats.gamma): gamma}
_GRID = np.linspace(-5, 5, 1001)
_JUMP = 0.01  # in the second differences of the log density on that grid; the normal's are 1e-4


def with_moments(marginal: Marginal, mean: float, std: float) -> Distribution:
    """By the rule above."""
    frozen = marginal.distribution
    if family := _BY_MOMENTS.get(type(getattr(frozen, "dist", None))):
        bound = marginal.support()[0]
        return _moved(family(mean=mean - bound, std=std), bound, 1.0)
    old_mean, old_std = marginal.moments()
    factor = std / old_std
    if not isinstance(getattr(frozen, "dist", None), stats.rv_continuous):
        frozen = _with_location_and_scale(marginal.own, *marginal.support())
    return _moved(frozen, mean - factor * old_mean, factor)


def mean_scale(marginal: Marginal) -> float:
    """A change of the mean is small if it is small beside this."""
    mean, std = marginal.moments()
    return min(std, mean - marginal.support()[0]) if _keeps_its_bound(marginal) else std


def has_score(marginal: Marginal) -> bool:
    """Whether the density changes smoothly with the moments at every point. A bound or a jump that moves does not."""
    if _keeps_its_bound(marginal):
        return True
    if np.isfinite(marginal.support()).any():
        return False
    with np.errstate(invalid="ignore"):
        return bool((np.abs(np.diff(marginal.log_density(marginal.from_standard(_GRID)), 2)) < _JUMP).all())


def _keeps_its_bound(marginal: Marginal) -> bool:
    return type(getattr(marginal.distribution, "dist", None)) in _BY_MOMENTS


def _moved(frozen: Distribution, shift: float, factor: float) -> Distribution:
    """The distribution of shift + factor * X."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    return frozen.dist(**given | {"loc": shift + factor * given["loc"], "scale": factor * given["scale"]})


def _with_location_and_scale(own: Functions, low: float, high: float) -> Distribution:
    """Any distribution as a frozen one, since those alone all take `loc` and `scale`."""

    def method(function: Any) -> Any:
        def call(_: Any, x: Array) -> Array:
            return function(x)

        return call

    methods = {f"_{name}": method(getattr(own, name)) for name in ("pdf", "cdf", "sf", "ppf", "isf")}
    return type("Moved", (stats.rv_continuous,), methods)(a=low, b=high)()
