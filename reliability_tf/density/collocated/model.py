"""The trained network in the problem's own units, and its integral over the inputs (Eq. 10)."""

import math
from collections.abc import Mapping
from functools import lru_cache, partial
from typing import Any

import keras
import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline

from ...base.arrays import Array
from .domain import Domain
from .surfaces import Parts, Surface

_BATCH = 4096
_POINTS_PER_WIDTH = 3
_MOST_POINTS = 4096
_KEPT_TIMES = 256


class ConditionalDensity(keras.Model):
    """`model(x, t, {"k": k})` is the density of the response at `x`, given those inputs. `network` is the MLP or LSTM.

    Times the density of the inputs, that is the joint density of Eq. 9.
    """

    def __init__(self, surface: Surface, domain: Domain) -> None:
        super().__init__(dtype="float64", name="conditional_density")
        self.network = surface.network
        self._surface, self._domain = surface, domain
        self.built = True

    def __call__(self, x: ArrayLike, t: ArrayLike, inputs: Mapping[str, ArrayLike]) -> tf.Tensor:
        times = self._domain.problem.dynamics.check_times(np.array(t, float, ndmin=1))
        return super().__call__(self._domain.features(np.array(x, float, ndmin=1), times, inputs))

    def call(self, features: tf.Tensor) -> tf.Tensor:
        values = _values(self._surface, self._surface.own_parts(), features)
        return tf.where(tf.abs(features[0]) <= 1, self._domain.peak * values, tf.zeros_like(values))

    def save(self, *_: Any, **__: Any) -> None:
        raise TypeError("Keras cannot store the problem's own functions. Use density.save(path), and rt.load.")


class Marginals:
    """`at(t)` is the density of the response over the box, as a spline through a grid finer than the smoothing."""

    def __init__(self, model: ConditionalDensity, nodes: int) -> None:
        self._domain = domain = model._domain
        self._thetas, self._weights = domain.quadrature(nodes)
        self._grid = np.linspace(-1, 1, min(math.ceil(2 * _POINTS_PER_WIDTH / domain.width), _MOST_POINTS))
        values = partial(_values, model._surface, model._surface.own_parts())
        self._values = tf.function(values, jit_compile=True, autograph=False)
        self.at = lru_cache(_KEPT_TIMES)(self._integrate)

    def _integrate(self, t: float) -> CubicSpline:
        domain, nodes = self._domain, len(self._weights)
        count, times = len(self._grid) * nodes, np.full(_BATCH, domain.time_feature(np.array(t)))
        sums = np.zeros(len(self._grid))
        for start in range(0, count, _BATCH):  # batches of one size, which are compiled once
            slots = np.arange(start, start + _BATCH)
            across, node = np.divmod(slots % count, nodes)
            values = self._values(tf.constant(np.vstack([self._grid[across], self._thetas[:, node], times]))).numpy()
            sums += np.bincount(across, values * self._weights[node] * (slots < count), len(sums))
        return CubicSpline(domain.centre + domain.radius * self._grid, domain.peak * sums)


def _values(surface: Surface, parts: Parts, features: Array | tf.Tensor) -> tf.Tensor:
    return surface.along(parts, features, tf.zeros_like(features))[0]
