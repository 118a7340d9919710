"""Scales on which a Gaussian process learns a limit state, so that huge margins cannot hide small ones.

Each rises with the value, and keeps its sign. Values are in units of the typical one.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array

_KNEES = (math.inf, 1.0, 0.1)
# Times the largest safe value. Chosen: a steep failure mode can reach a few, and this scale would then hide its kink.
_DWARFS = 10.0
_FEWEST_POINTS = 30  # chosen: a limit state that is learnt in fewer needs no help
# In halves of the largest safe value. Chosen: the floor keeps two thirds of the range that a pole is mapped to.
_FLOOR, _CAP = -2.0, 4.0


@dataclass(frozen=True)
class Arcsinh:
    """Linear up to the `knee`, and logarithmic beyond."""

    knee: float = math.inf

    def __call__(self, values: Array) -> Array:
        return values if math.isinf(self.knee) else self.knee * np.arcsinh(values / self.knee)

    def inverse(self, compressed: Array) -> Array:
        if math.isinf(self.knee):
            return compressed
        return self.knee * np.sinh((compressed / self.knee).clip(-300, 300))

    def stretch(self, values: Array) -> Array:
        """The slope of the inverse."""
        return np.hypot(1, values / self.knee)

    def bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        return self(low), self(high)

    def neighbours(self) -> list["Arcsinh"]:
        return [Arcsinh(knee) for knee in neighbours(_KNEES, self.knee)]


@dataclass(frozen=True)
class Reciprocal:
    """For a margin that falls to a pole, as near a buckling load, where its logarithm still has no bound.

    With r in its `unit`, it is r / (1 - r) on the failed side, which reaches the pole with a finite slope. On the safe
    side it is r + r², which joins that smoothly. A value far out on either side is taken only as a bound.
    """

    unit: float

    def __call__(self, values: Array) -> Array:
        r = self._clipped(values)
        return np.where(r < 0, r / (1 + np.abs(r)), r + r**2)

    def inverse(self, compressed: Array) -> Array:
        failed, safe = compressed.clip(_FLOOR / (1 - _FLOOR), 0), compressed.clip(0)
        return self.unit * (failed / (1 + failed) + 2 * safe / (1 + np.sqrt(1 + 4 * safe)))

    def stretch(self, values: Array) -> Array:
        r = self._clipped(values)
        return self.unit * np.where(r < 0, (1 - r) ** 2, 1 / (1 + 2 * np.abs(r)))

    def bounds(self, low: Array, high: Array) -> tuple[Array, Array]:
        return (
            np.where(low <= _FLOOR * self.unit, -np.inf, self(low)),
            np.where(high >= _CAP * self.unit, np.inf, self(high)),
        )

    def neighbours(self) -> list[Arcsinh]:
        return [Arcsinh(), Arcsinh(1.0)]

    def _clipped(self, values: Array) -> Array:
        return (values / self.unit).clip(_FLOOR, _CAP)


Compression = Arcsinh | Reciprocal


def for_pole(values: Array) -> Reciprocal | None:
    """A scale to try, if a failed value dwarfs every safe one."""
    if len(values) >= _FEWEST_POINTS and 0 < _DWARFS * values.max() < -values.min():
        return Reciprocal(float(values.max()) / 2)
    return None


def neighbours(options: tuple[float, ...], current: float) -> list[float]:
    return [option for index, option in enumerate(options) if abs(index - options.index(current)) == 1]
