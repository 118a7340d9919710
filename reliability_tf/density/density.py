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
from .problem import DensityProblem

_MASS_TOLERANCE = 0.05
_MASS_TIMES = 5
_SMALL = 0.1  # a probability
_CELLS = 2048
_PREPARED = 64
_HIGHEST_MOMENT = 8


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

    _keeps_mass = False  # whether the mass is one whatever the weights

    # A method supplies these four. The last three take one time, and `x` has shape `(n,)`.

    def _description(self) -> str:
        """What was trained, in plain words."""
        raise NotImplementedError

    def _pdf(self, x: Array, t: float) -> Array:
        raise NotImplementedError

    def _cdf(self, x: Array, t: float) -> Array:
        """The integral of `_pdf` up to `x`, which may lie outside the support or be infinite."""
        raise NotImplementedError

    def _support(self, t: float) -> tuple[float, float]:
        """A finite interval that holds all the mass."""
        raise NotImplementedError

    def pdf(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The probability density of the response at `x`."""
        return self._at_each_time(self._pdf, _numbers(x, "x"), t)

    def cdf(self, x: ArrayLike, t: ArrayLike) -> Array:
        """The probability that the response is at most `x`."""
        return self._at_each_time(self._cdf, _numbers(x, "x"), t)

    def exceedance(self, threshold: ArrayLike, t: ArrayLike) -> Array:
        """The probability that the response is above `threshold` at the time `t`, whatever it did before.

        It warns if all the probabilities asked for are small, and under `error`.
        """
        probabilities = self._at_each_time(self._exceedance, _numbers(threshold, "threshold"), t)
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
        return self._at_each_time(self._quantile, levels, t)

    def mass(self, t: ArrayLike) -> Array:
        """The integral of the density, which should be one."""
        return self._for_each_time(self._mass, t)

    def mean(self, t: ArrayLike) -> Array:
        """The mean of the response."""
        return self.moment(1, t)

    def std(self, t: ArrayLike) -> Array:
        """The standard deviation of the response."""
        return np.sqrt(self.moment(2, t, central=True))

    def moment(self, order: int, t: ArrayLike, *, central: bool = False) -> Array:
        """The mean of the response to the power `order`; if `central`, of its distance from its own mean."""
        order = check_count(order, "order", most=_HIGHEST_MOMENT)

        def at(time: float) -> float:
            values, weights = self._atoms(time)
            return float(weights @ (values - central * (weights @ values)) ** order)

        return self._for_each_time(at, t)

    def save(self, path: StrPath) -> None:
        """Store the weights, settings and history in one file, for `rt.load`. No function is stored."""
        raise NotImplementedError

    def _mass(self, t: float) -> float:
        return float(self._cdf(np.array(self._support(t)[1:]), t)[0])

    def _exceedance(self, x: Array, t: float) -> Array:
        return self._mass(t) - self._cdf(x, t)

    def _table(self, t: float) -> tuple[Array, Array]:
        """The distribution function on a grid, made to rise from 0 to 1 even where the density dips below zero."""
        grid = np.linspace(*self._support(t), _CELLS + 1)
        levels = self._cdf(grid, t)
        if not levels[-1] > levels[0]:
            raise ValueError(f"The density has no mass at t={t:g}, so it has no quantiles or moments. Train it longer.")
        return grid, np.maximum.accumulate((levels - levels[0]) / (levels[-1] - levels[0])).clip(0, 1)

    def _quantile(self, q: Array, t: float) -> Array:
        grid, levels = self._table(t)
        return np.interp(q, levels, grid)

    def _atoms(self, t: float) -> tuple[Array, Array]:
        """Values and their probabilities, for taking expectations."""
        grid, levels = self._table(t)
        return (grid[1:] + grid[:-1]) / 2, np.diff(levels)

    def _prepare(self, times: list[float]) -> None:
        """These times are about to be asked for."""

    def _at_each_time(self, function: Callable[[Array, float], Array], values: Array, t: ArrayLike) -> Array:
        times = self.problem.dynamics.check_times(_numbers(t, "t"))
        try:
            values, times = np.broadcast_arrays(values, times)
        except ValueError:
            raise ValueError(
                f"Values of shape {values.shape} do not pair up with times of shape {times.shape}. "
                "For every value at every time, give t[:, None]."
            ) from None
        result, distinct = np.empty(values.shape), np.unique(times).tolist()
        for index, time in enumerate(distinct):
            if index % _PREPARED == 0:
                self._prepare(distinct[index : index + _PREPARED])
            now = times == time
            result[now] = function(values[now], time)
        return result[()]

    def _for_each_time(self, function: Callable[[float], float], t: ArrayLike) -> Array:
        return self._at_each_time(lambda same, time: np.full(len(same), function(time)), np.zeros(()), t)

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
    """Every density is returned through here, so that stopping short or losing mass is never silent."""
    if not density.converged:
        warn(f"{density.method} did not converge. {density.message}")
    if density._keeps_mass:  # and integrating the inputs out again would take time that `max_seconds` has not counted
        return density
    times = np.linspace(*density.problem.time, _MASS_TIMES)
    masses = density.mass(times)
    worst = int(np.abs(masses - 1).argmax())
    if not abs(masses[worst] - 1) <= _MASS_TOLERANCE:
        warn(
            f"The density from {density.method} has a mass of {masses[worst]:.3g} at t={times[worst]:g}, and not 1, "
            "so its probabilities are off by as much. Train longer, shorten the window, or use variant=None."
        )
    return density


def _numbers(given: ArrayLike, name: str) -> Array:
    try:
        values = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a number or an array of numbers, not {given!r}.") from None
    if np.isnan(values).any():
        raise ValueError(f"{name} holds NaN. Give numbers.")
    return values
