"""A discrete input's map to and from a standard normal variable, which is a staircase."""

from collections.abc import Callable

import numpy as np
from scipy import special, stats

from ..base.arrays import Array
from .distributions import Distribution
from .tails import DEEPEST, IntegratedTail, Path

# Values in the table on each side of the median. Chosen: beyond, an integral gives the normal score to 1e-5.
_MOST_EACH_SIDE = 2**18
_NEGLIGIBLE = 1e-305  # less than lies beyond the deepest quantile
_MASS_TOLERANCE = 1e-6  # SciPy's probabilities have errors of 1e-7 where a Poisson mean is 1e8


def is_discrete(distribution: Distribution) -> bool:
    if isinstance(family := getattr(distribution, "dist", distribution), stats.rv_discrete):
        return family is not distribution or family.numargs == 0 or hasattr(family, "xk")
    return any(base.__name__ == "DiscreteDistribution" for base in type(distribution).__mro__)


def without_shift(distribution: Distribution) -> tuple[Distribution, Array]:
    """It with loc=0, and its `loc`. SciPy finds no probability where `loc` does not subtract exactly."""
    if (family := getattr(distribution, "dist", None)) is None:
        return distribution, np.zeros(())
    count, named = 0 if hasattr(family, "xk") else family.numargs, dict(distribution.kwds)
    shift = np.asarray(named.pop("loc", (*distribution.args[count:], 0)[0]), float)
    return (family(*distribution.args[:count], **named) if shift.any() else distribution), shift


class DiscreteMarginal:
    """Has the methods of `Marginal`. Probabilities are summed from each end, so that both tails keep their digits."""

    normal = lognormal = None

    def __init__(self, name: str, distribution: Distribution) -> None:
        self.name, self.distribution = name, distribution
        self._unshifted, shift = without_shift(distribution)
        with np.errstate(all="ignore"):
            ends = np.array(distribution.support(), float)
        if ends.ndim > 1:
            raise ValueError(f"Input {name!r} has array parameters. Declare one input each, or use rt.iid.")
        if not ends[0] <= ends[1]:
            raise ValueError(f"Input {name!r} has invalid parameters: it has no range of values. Check their signs.")
        self._shift, self._tails = float(shift), dict[int, IntegratedTail]()
        family: Distribution = getattr(distribution, "dist", distribution)
        values, masses = (family.xk, family.pk) if hasattr(family, "xk") else self._tabulated()
        self._values, masses = values[masses > 0] + self._shift, masses[masses > 0]
        before, after = (self._tails[side].mass if side in self._tails else 0.0 for side in (-1, 1))
        if not abs((total := before + masses.sum() + after) - 1) < _MASS_TOLERANCE:
            raise ValueError(
                f"The probabilities of input {name!r} add up to {total:.7g}, not 1. Check its parameters. If it "
                "spreads over millions of values, give it a continuous distribution."
            )
        self._tails = {side: tail.normalised(total) for side, tail in self._tails.items()}
        self._masses = masses / total
        below = np.cumsum(np.append(before, masses)) / total
        above = np.cumsum(np.append(after, masses[::-1]))[::-1] / total
        self._edges = _score(below, above)
        self._middles = _score(below[:-1] + self._masses / 2, above[1:] + self._masses / 2)

    def _tabulated(self) -> tuple[Array, Array]:
        """Outward from the median, until the probabilities vanish. A tail that outlasts the table is integrated."""
        centre = float(np.floor(self._unshifted.median()))
        values, masses = np.array([centre]), self._mass(np.array([centre]))
        for side, end in zip((-1, 1), map(float, self._unshifted.support()), strict=True):
            reached, size = 0, 1024
            while reached < abs(end - centre):
                if reached >= _MOST_EACH_SIDE:
                    path = Path(centre + side * (reached + 0.5), end + side * 0.5, reached)
                    self._tails[side] = IntegratedTail(path, self._smoothed_mass(side, end))
                    break
                block = centre + side * np.arange(reached + 1, min(size, abs(end - centre)) + 1)
                values, masses = np.append(values, block), np.append(masses, found := self._mass(block))
                if found[len(found) // 2 :].max() < _NEGLIGIBLE and np.isinf(end):
                    break
                reached, size = size, 2 * size
                if not found.any() and masses.sum() > 1 - _MASS_TOLERANCE:
                    break
        return np.sort(values), masses[np.argsort(values)]

    def _mass(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._unshifted.pmf(values))

    def _smoothed_mass(self, side: int, end: float) -> Callable[[Array], Array]:
        def density(x: Array) -> Array:
            x = side * np.minimum(side * x, side * end)
            return (1 - x % 1) * self._mass(np.floor(x)) + x % 1 * self._mass(np.ceil(x))

        return density

    def moments(self) -> tuple[float, float]:
        if self._tails:
            std = getattr(self.distribution, "std", None) or self.distribution.standard_deviation
            return float(self.distribution.mean()), float(std())
        mean = float(self._masses @ self._values)
        return mean, float(np.sqrt(self._masses @ (self._values - mean) ** 2))

    def support(self) -> tuple[float, float]:
        low, high = self.distribution.support()
        return float(low), float(high)

    def sample(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self.from_standard(rng.standard_normal(shape))

    def from_standard(self, u: Array) -> Array:
        x = np.where(np.isnan(u), np.nan, self._values[np.searchsorted(self._edges[1:-1], u.clip(-DEEPEST, DEEPEST))])
        for side, tail in self._tails.items():
            outer = side * u > side * self._edges[0 if side < 0 else -1]
            x[outer] = np.round(tail.quantile(side * u[outer])) + self._shift
        return x

    def to_standard(self, x: Array) -> Array:
        """The score that halves each value's probability. Between two values it is interpolated."""
        u = np.interp(x, self._values, self._middles, -np.inf, np.inf)
        for side, tail in self._tails.items():
            outer = u == side * np.inf
            u[outer] = side * tail.depth(x[outer] - self._shift)
        return u

    def step(self, x: Array) -> tuple[Array, Array]:
        """The scores between which it takes each of these values."""
        index = np.searchsorted(self._values, x).clip(max=len(self._values) - 1)
        listed = self._values[index] == x
        low = np.where(listed, self._edges[index], self.to_standard(x - 0.5))
        return low, np.where(listed, self._edges[index + 1], self.to_standard(x + 0.5))

    def log_density(self, x: Array) -> Array:
        """Of the probability of each value."""
        index = np.searchsorted(self._values, x).clip(max=len(self._values) - 1)
        masses = np.where(self._values[index] == x, self._masses[index], 0.0)
        if self._tails:
            masses = np.where(masses > 0, masses, self._mass(x - self._shift))
        with np.errstate(divide="ignore"):
            return np.log(masses)


def _score(below: Array, above: Array) -> Array:
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))
