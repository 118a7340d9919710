"""Points and weights near a thin layer. As in a graded mesh, each octave of the distance gets as many points."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...networks.embedding import Logarithm

# All chosen.
_GRADED_SHARE = 0.5  # of the points along a coordinate; the rest must cover the whole interval
_ZONE = 0.15  # of the interval at most, within which the weights fall. Wider slows the fit of the layer itself
_NODES = 400  # on each side of a layer, in the table of the distribution function


class Layer(NamedTuple):
    """Near this `place` along a coordinate, a solution varies on every scale from `width` to `reach`.

    All three are shares of the coordinate's interval. A residual there matters as this `power` of its distance.
    It is `singular` if a field jumps where it meets a layer along another coordinate.
    """

    row: int
    place: float
    width: float
    reach: float
    power: float
    singular: bool = False

    def logarithm(self) -> Logarithm:
        """The network's argument for it, in a coordinate that is scaled to (-1, 1)."""
        middle = np.arcsinh(min(_ZONE, self.reach / 2) / self.width) * ((self.place == 0) - (self.place == 1))
        return Logarithm(self.row, 2 * self.place - 1, 2 * self.width, float(middle))


class Grading:
    """Along one coordinate, as shares of its interval."""

    def __init__(self, layers: Sequence[Layer]) -> None:
        self._layers = layers
        sides = [each.place + sign * np.geomspace(each.width / 10, 1, _NODES) for each in layers for sign in (-1, 1)]
        self._nodes = np.unique(np.concatenate([[0, 1], *sides]).clip(0, 1))
        octaves = np.array([np.arcsinh((self._nodes - each.place) / each.width) for each in layers])
        graded = np.mean((octaves - octaves[:, :1]) / np.ptp(octaves, axis=1, keepdims=True), axis=0)
        self._below = _GRADED_SHARE * graded + (1 - _GRADED_SHARE) * self._nodes

    def of(self, unit: Array, horizon: float) -> Array:
        return np.interp(unit * np.interp(horizon, self._nodes, self._below), self._below, self._nodes)

    def weights(self, shares: Array) -> Array:
        """Each residual counts by the length that its point stands for, and so by its effect on the solution."""
        weights = []
        for each in self._layers:
            distance = np.hypot(shares - each.place, each.width)
            weights.append((distance / (distance + min(_ZONE, each.reach / 2))) ** each.power)
        return np.min(weights, axis=0)
