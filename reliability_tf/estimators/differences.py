"""Finite differences whose step suits the noise, and the tangent plane that they give."""

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array
from .calls import CountedLimitState

DEFAULT_STEP = 1e-5  # round-off then costs a gradient about 1e-11 of the values, and truncation 5e-6 of the curvature

_LONGEST_STEP = 1.0  # a standard deviation; beyond it a difference says little about one point
_USUAL_THIRD_DERIVATIVE = 0.3  # that of a lognormal variable with a cov of 0.6
_CLIFF = 3  # slopes; a smooth function would have to steepen fivefold within a step
_FORWARD_STEP = 5e-3  # the longest; with more noise than suits it, central differences repay their double cost


@dataclass(frozen=True)
class Linearisation:
    """The limit state's tangent plane at `u`.

    `noise` is the standard deviation of a value over the slope, so it is a distance in standard normal space.
    `tilt` is the angle by which the errors of the differences typically turn the plane.
    """

    u: Array
    value: float
    gradient: Array
    noise: float = 0.0
    tilt: float = 0.0

    @property
    def slope(self) -> float:
        return float(np.linalg.norm(self.gradient))

    @property
    def direction(self) -> Array:
        """The unit normal that points into the failure region."""
        return -self.gradient / self.slope

    @property
    def beta(self) -> float:
        """The signed distance of the plane; negative when the origin is on its failed side."""
        return float(self.direction @ self.u + self.value / self.slope)

    @property
    def beta_error(self) -> float:
        """Two standard deviations of the noise, which rounding cannot exceed, and the second-order cost of the tilt."""
        return 2 * self.noise + 2 * abs(self.beta) * min(self.tilt, 1.0) ** 2


@dataclass(frozen=True)
class Differences:
    """`noise` is as in `Linearisation`. The step balances it against truncation, and is at least `least_step`.

    `third_derivative` is in units of the slope.
    """

    dimension: int
    least_step: float
    noise: float = 0.0
    third_derivative: float = 0.0

    @property
    def central(self) -> bool:
        return self._forward_step > _FORWARD_STEP

    @property
    def step(self) -> float:
        third = max(self.third_derivative, _USUAL_THIRD_DERIVATIVE)
        central = min((3 * self.noise * np.sqrt(self.dimension) / third) ** (1 / 3), _LONGEST_STEP)  # the optimum
        return float(max(central if self.central else self._forward_step, self.least_step))

    @property
    def _forward_step(self) -> float:
        """The optimum is 8^(1/4) (noise / second derivative)^(1/2), by Moré and Wild (2012); here with one slope."""
        return float(8**0.25 * np.sqrt(self.noise * np.sqrt(self.dimension)))

    def tilt(self, noise: float, third_derivative: float) -> float:
        """The gradient's relative error at this step, where the limit state is found to have these."""
        if self.central:
            return float(np.hypot(noise * np.sqrt(self.dimension / 2) / self.step, third_derivative * self.step**2 / 6))
        return float(noise * np.sqrt(2 * self.dimension) / self.step)

    def plane(self, g: CountedLimitState, u: Array, value: float) -> Linearisation:
        """One batch. Where the limit state is undefined on one side, the difference is to the other."""
        step = self.step
        steps = step * np.eye(len(u))
        with np.errstate(invalid="ignore", over="ignore"):
            if self.central:
                ahead, behind = np.split(g(u + np.concatenate([steps, -steps]), allow_nan=True), 2)
                gradient = _central(ahead - value, value - behind) / step
            else:
                gradient = (g(u + steps, allow_nan=True) - value) / step
                undefined = np.isnan(gradient)
                gradient[undefined] = (value - g(u - steps[undefined], allow_nan=True)) / step
        return Linearisation(u, value, gradient, self.noise, self.tilt(self.noise, 0.0))


def _central(forward: Array, backward: Array) -> Array:
    """The mean of the two differences, or the gentler one where the other is undefined or crosses a cliff.

    Solvers often report a collapse as one very low value, which a long step can reach from the design point.
    """
    gentler = np.where(np.isnan(backward) | (np.abs(forward) < np.abs(backward)), forward, backward)
    mean = (forward + backward) / 2
    return np.where(np.abs(mean) <= _CLIFF * (np.linalg.norm(gentler) or np.finfo(float).max / _CLIFF), mean, gentler)
