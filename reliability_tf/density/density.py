"""What `rt.deep_pdem` returns: a response's distribution at every time of a window."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..base.archive import StrPath
from ..base.arrays import Array
from ..base.checks import check_count
from ..base.display import Tabulated
from ..base.errors import warn
from ..training.history import History
from .marginals import Distribution, Marginals
from .problem import DensityProblem

_SMALL = 0.1  # chosen: a larger probability says something even if it is under the error, so it brings no warning
_HIGHEST_MOMENT = 8  # chosen: higher ones depend mostly on the tails, which are cut off


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Density(Tabulated):
    """The density of a response through a window of time.

    Every method takes any `t` in the window. Arguments broadcast against each other as in NumPy, so
    `pdf(x, t[:, None])` has a row for each time. `pdf` and `cdf` are what the network gives, whatever its `mass`;
    quantiles and moments are those of the density divided by its mass.

    Attributes:
        method: The name of the method.
        problem: The `rt.DensityProblem`.
        model: The trained `tf.keras.Model` that the answers come from.
        history: The loss through the training, and why each stage stopped.
        settings: The settings that it was trained with.
        error: The most by which `cdf` or `exceedance` is off, as measured through the window: a Kolmogorov distance.
        converged: Whether the method met its own stopping rule.
        message: Why it stopped.
    """

    method: str
    problem: DensityProblem
    model: Any
    history: History
    settings: Mapping[str, Any]
    error: float
    converged: bool
    message: str
    _marginals: Marginals

    def _description(self) -> str:
        """What was trained, in plain words."""
        raise NotImplementedError

    def pdf(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The probability density of the response at `x`."""
        return self._at_each_time(lambda each, x: each.pdf(x), _numbers(x, "x"), t)

    def cdf(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The probability that the response is at most `x`."""
        return self._at_each_time(lambda each, x: each.cdf(x), _numbers(x, "x"), t)

    def exceedance(self, threshold: ArrayLike, t: ArrayLike) -> Array:
        """The probability that the response is above `threshold` at the time `t`, whatever it did before.

        It warns if all the probabilities asked for are small, and under `error`.
        """
        thresholds = _numbers(threshold, "threshold")
        probabilities = self._at_each_time(lambda each, x: _mass(each) - each.cdf(x), thresholds, t)
        if np.size(probabilities) and np.max(probabilities) < min(self.error, _SMALL):
            warn(
                f"The probability of exceeding is {np.max(probabilities):.2g} at most, but {self.method} knows it only "
                f"to within {self.error:.2g}. For a probability this small, use rt.pinn or rt.estimate."
            )
        return probabilities

    def quantile(self, q: ArrayLike, t: ArrayLike) -> Array:
        """The value that the response stays below with probability `q`."""
        levels = _numbers(q, "q")
        if (outside := (levels < 0) | (levels > 1)).any():
            raise ValueError(f"q is a probability, so it must be between 0 and 1, not {levels[outside][0]:g}.")
        return self._at_each_time(_quantile, levels, t)

    def mass(self, t: ArrayLike) -> Array:
        """The integral of the density, which should be one."""
        return self._for_each_time(_mass, t)

    def mean(self, t: ArrayLike) -> Array:
        """The mean of the response."""
        return self.moment(1, t)

    def std(self, t: ArrayLike) -> Array:
        """The standard deviation of the response."""
        return np.sqrt(self.moment(2, t, central=True))

    def moment(self, order: int, t: ArrayLike, *, central: bool = False) -> Array:
        """The mean of the response to the power `order`; if `central`, of its distance from its own mean."""
        order = check_count(order, "order", most=_HIGHEST_MOMENT)

        def of(distribution: Distribution) -> float:
            values, weights = distribution.quadrature()
            return float(weights @ (values - central * (weights @ values)) ** order)

        return self._for_each_time(of, t)

    def save(self, path: StrPath) -> None:
        """Store the weights, settings and history in one file, for `rt.load`. No function is stored."""
        raise NotImplementedError

    def _at_each_time(self, function: Callable[[Distribution, Array], Array], values: Array, t: ArrayLike) -> Array:
        times = self.problem.dynamics.check_times(_numbers(t, "t"))
        try:
            values, times = np.broadcast_arrays(values, times)
        except ValueError:
            raise ValueError(
                f"Values of shape {values.shape} do not pair up with times of shape {times.shape}. "
                "For every value at every time, give t[:, None]."
            ) from None
        result, distinct = np.empty(values.shape), np.unique(times).tolist()
        for time, distribution in zip(distinct, self._marginals.at(distinct), strict=True):
            now = times == time
            result[now] = function(distribution, values[now])
        return result[()]

    def _for_each_time(self, function: Callable[[Distribution], float], t: ArrayLike) -> Array:
        return self._at_each_time(lambda each, same: np.full(len(same), function(each)), np.zeros(()), t)

    def _rows(self) -> list[tuple[str, str]]:
        ends = np.array(self.problem.time)

        def at_both_ends(quantity: Callable[[Array], Array]) -> str:
            return ", ".join(f"{value:.4g} at t = {t:g}" for value, t in zip(quantity(ends), ends, strict=True))

        moments = [("mean", self.mean), ("std", self.std)] if (self.mass(ends) > 0).all() else []
        return [
            ("method", self._description()),
            *((label, at_both_ends(quantity)) for label, quantity in [*moments, ("mass", self.mass)]),
            ("error", f"{self.error:.2g} in any probability"),
            ("converged", "yes" if self.converged else "NO"),
            ("message", self.message),
        ]


AnyDensity = TypeVar("AnyDensity", bound=Density)


def announced(density: AnyDensity) -> AnyDensity:
    """Every density is returned through here, so that stopping short is never silent."""
    if not density.converged:
        warn(f"{density.method} did not converge. {density.message}")
    return density


def _mass(distribution: Distribution) -> float:
    return float(distribution.cdf(np.array(distribution.support[1:]))[0])


def _quantile(distribution: Distribution, q: Array) -> Array:
    values, levels = distribution.table()
    return np.interp(q, levels, values)


def _numbers(given: ArrayLike, name: str) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, not {given!r}.") from None
    if np.isnan(values).any():
        raise ValueError(f"{name} holds NaN. Give numbers.")
    return values
