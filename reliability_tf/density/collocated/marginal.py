"""The trained network's integral over the inputs (Eq. 10)."""

import math
from functools import partial

import numpy as np
import tensorflow as tf
from scipy.interpolate import CubicSpline

from ...base.arrays import Array
from ..marginals import Marginals
from .domain import Domain
from .networks import DensityNetwork, values_at

# Of the grid in x, for each smoothing width. A cubic spline's error, 5/384 h⁴ times the fourth derivative, is then
# 0.05% of a Gaussian's peak.
_POINTS_PER_WIDTH = 3
_MOST_POINTS = 4096
_CELLS = 2048  # for quantiles and moments. Chosen: about 50 to the default smoothing's width
_BATCH = 4096


class SplineDistribution:
    """A `Distribution` whose density at the time `t` is a cubic spline. Nothing holds that above zero."""

    def __init__(self, x: Array, density: Array, t: float) -> None:
        self.support, self._t = (float(x[0]), float(x[-1])), t
        self._density = CubicSpline(x, density)
        self._integral = self._density.antiderivative()

    def pdf(self, x: Array) -> Array:
        inside = x.clip(*self.support)
        return np.where(x == inside, self._density(inside), 0.0)

    def cdf(self, x: Array) -> Array:
        return self._integral(x.clip(*self.support))

    def table(self) -> tuple[Array, Array]:
        grid = np.linspace(*self.support, _CELLS + 1)
        levels = self.cdf(grid)
        if not levels[-1] > levels[0]:
            raise ValueError(
                f"The density has no mass at t={self._t:g}, so it has no quantiles or moments. Train it longer."
            )
        return grid, np.maximum.accumulate((levels - levels[0]) / (levels[-1] - levels[0])).clip(0, 1)

    def quadrature(self) -> tuple[Array, Array]:
        grid, levels = self.table()
        return (grid[1:] + grid[:-1]) / 2, np.diff(levels)


def integrate_inputs_out(network: DensityNetwork, domain: Domain, nodes: int) -> Marginals:
    """By Gauss-Legendre quadrature, at each point of a grid in x that is finer than the smoothing."""
    thetas, weights = domain.quadrature(nodes)
    grid = np.linspace(-1, 1, min(math.ceil(2 * _POINTS_PER_WIDTH / domain.width), _MOST_POINTS))
    compiled = tf.function(partial(values_at, network, network.own_parameters()), jit_compile=True, autograph=False)

    def at(t: float) -> SplineDistribution:
        count, times = len(grid) * len(weights), np.full(_BATCH, domain.time_feature(np.array(t)))
        sums = np.zeros(len(grid))
        for start in range(0, count, _BATCH):  # batches of one size, which are compiled once
            slots = np.arange(start, start + _BATCH)
            across, node = np.divmod(slots % count, len(weights))
            values = compiled(tf.constant(np.vstack([grid[across], thetas[:, node], times]))).numpy()
            sums += np.bincount(across, values * weights[node] * (slots < count), len(sums))
        return SplineDistribution(domain.centre + domain.radius * grid, domain.peak * sums, t)

    return Marginals(lambda times: [at(t) for t in times])
