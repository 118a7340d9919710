"""One input's map to and from a standard normal variable."""

import numpy as np
from numpy.typing import NDArray
from scipy import special, stats

from .distributions import Distribution

Array = NDArray[np.floating]

_UPPER_TAIL = 2.5  # beyond it, Φ(u) is too near 1 to keep its digits
_REMEDY = "Give a continuous SciPy distribution such as stats.norm(0, 1), a number, or rt.iid(distribution, size)."


class Marginal:
    """Wraps either kind of SciPy distribution. Each tail uses its own function, so neither rounds to 1."""

    def __init__(self, name: str, distribution: Distribution) -> None:
        family = getattr(distribution, "dist", None)
        if isinstance(distribution, stats.rv_continuous) and distribution.numargs == 0 and not _is_stock(distribution):
            family = distribution  # a histogram, or the user's own subclass, needs no freezing
        if isinstance(family, stats.rv_continuous):
            functions = distribution.cdf, distribution.sf, distribution.ppf, distribution.isf
        elif _is_new_continuous(distribution):
            functions = distribution.cdf, distribution.ccdf, distribution.icdf, distribution.iccdf
        else:
            raise TypeError(f"Input {name!r} is {_describe(distribution)}. {_REMEDY}")
        self._cdf, self._sf, self._ppf, self._isf = functions

        median = np.asarray(self._ppf(0.5))
        if median.ndim:
            raise ValueError(f"Input {name!r} has array parameters. Declare one input each, or use rt.iid.")
        if not np.isfinite(median):
            raise ValueError(f"Input {name!r} has invalid parameters: its median is {median}. Check their signs.")
        self.distribution = distribution
        is_normal = isinstance(family, type(stats.norm)) or isinstance(distribution, stats.Normal)
        self._normal = self.moments() if is_normal else None
        self._lognormal = None
        if isinstance(family, type(stats.lognorm)) and self.support()[0] == 0:
            self._lognormal = float(np.log(median)), float(np.log(self._isf(special.ndtr(-4.0)) / median)) / 4

    def moments(self) -> tuple[float, float]:
        """The mean and the standard deviation."""
        std = getattr(self.distribution, "std", None) or self.distribution.standard_deviation
        return float(self.distribution.mean()), float(std())

    def support(self) -> tuple[float, float]:
        low, high = self.distribution.support()
        return float(low), float(high)

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Drawn directly, which for most families is many times faster than by way of a normal variable."""
        if self._normal:
            return rng.normal(*self._normal, shape)
        if self._lognormal:
            return self.from_standard(rng.standard_normal(shape))
        if hasattr(self.distribution, "rvs"):
            return self.distribution.rvs(size=shape, random_state=rng)
        return self.distribution.sample(shape, rng=rng)

    def from_standard(self, u: Array) -> Array:
        if self._normal:
            return self._normal[0] + self._normal[1] * u
        if self._lognormal:
            return np.exp(self._lognormal[0] + self._lognormal[1] * u)
        tiny = np.finfo(float).tiny
        x = self._ppf(special.ndtr(np.minimum(u, _UPPER_TAIL)).clip(tiny))
        if (upper := u > _UPPER_TAIL).any():
            x[upper] = self._isf(special.ndtr(-u[upper]).clip(tiny))
        return x

    def to_standard(self, x: Array) -> Array:
        if self._normal:
            return (x - self._normal[0]) / self._normal[1]
        below = self._cdf(x)
        return np.where(below < 0.5, special.ndtri(below), -special.ndtri(self._sf(x)))


def _is_stock(family: stats.rv_continuous) -> bool:
    return getattr(stats, family.name, None) is family


def _is_new_continuous(distribution: Distribution) -> bool:
    if isinstance(distribution, type) or not hasattr(distribution, "iccdf"):
        return False
    return not any(base.__name__ == "DiscreteDistribution" for base in type(distribution).__mro__)


def _describe(value: object) -> str:
    if isinstance(value, stats.rv_continuous):
        return f"the family stats.{value.name}, without its parameters"
    if hasattr(value, "pmf") and not isinstance(value, type):
        return "a discrete distribution"
    return f"of type {type(value).__name__}"
