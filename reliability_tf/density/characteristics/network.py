"""The network for the characteristics: in NumPy for training and integration, and in Keras for the user."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ...networks.arguments import named_arrays
from ..dynamics import Dynamics
from ..model import DensityModel
from .features import Features
from .time_mesh import PiecewiseLegendre

_BATCH = 2048


@dataclass(frozen=True)
class ResponseNetwork:
    """X(θ, t) = initial(θ) + Σ φ(θ) c(t). The φ are the skip connections and then the tanh neurons.

    Each c, among the `coefficients`, is a piecewise polynomial with c(0) = 0. So the initial condition holds, and the
    joint density p(θ) δ(x - X) is never negative and has a mass of one, whatever the weights. `neurons` has a row for
    each feature and one of biases.
    """

    dynamics: Dynamics
    features: Features
    neurons: Array
    coefficients: PiecewiseLegendre

    def responses(self, variables: Array, initial: Array, times: Array) -> Array:
        """Every sample at every time, shape `(times, n)`. The neurons are evaluated once."""
        coefficients, result = self.coefficients.at(times).T, np.empty((len(times), len(initial)))
        for start in range(0, len(initial), _BATCH):
            rows = slice(start, start + _BATCH)
            hidden = np.tanh(self.features.warped(variables[:, rows].T) @ self.neurons[:-1] + self.neurons[-1])
            basis = np.hstack([self.features.skip(variables[:, rows], initial[rows]), hidden])
            result[:, rows] = initial[rows] + coefficients @ basis.T
        return result


def response_model(network: ResponseNetwork) -> DensityModel:
    """Maps the time and the inputs, by name and in physical units, to the response X: `model({"t": t, "k": k})`."""
    layer = _ResponseLayer(network)
    return DensityModel("characteristics", layer, partial(_checked_points, network.dynamics), layer.call)


def _checked_points(dynamics: Dynamics, points: Mapping[str, Any]) -> dict[str, Any]:
    arrays = named_arrays(points, ["t", *dynamics.inputs.joint.marginals], "time and random inputs")
    if not tf.is_tensor(arrays["t"]):
        dynamics.check_times(arrays["t"])
    return arrays


class _ResponseLayer(keras.Layer):
    """A `ResponseNetwork` that can be differentiated, and that pairs each sample with a time of its own."""

    def __init__(self, network: ResponseNetwork) -> None:
        super().__init__(dtype="float64", name="response")
        _, starts, rates = network.coefficients
        self.neurons, self.starts, self.rates = (
            self.add_weight(shape=value.shape, initializer="zeros", dtype="float64", name=name)
            for name, value in (("neurons", network.neurons), ("starts", starts), ("rates", rates))
        )
        self.set_weights([network.neurons, starts, rates])
        self._network = network
        self.built = True

    def call(self, points: Mapping[str, tf.Tensor]) -> tf.Tensor:
        dynamics, features = self._network.dynamics, self._network.features
        count = tf.reduce_max([tf.shape(value)[0] for value in points.values()])

        def columns_of(name: str) -> tf.Tensor:
            size = dynamics.inputs.joint.sizes.get(name) or 1
            return tf.broadcast_to(tf.reshape(tf.cast(points[name], tf.float64), [-1, size]), [count, size])

        columns = tf.concat([columns_of(name) for name in dynamics.inputs.joint.marginals], axis=1)
        initial = dynamics.initial_tensor(tf.transpose(columns))
        skip = (tf.concat([columns, initial[:, None]], axis=1) - features.skip_centre) / features.skip_scale
        hidden = tf.tanh(features.warped(columns, tf.asinh) @ self.neurons[:-1] + self.neurons[-1])
        basis = tf.concat([tf.ones_like(initial)[:, None], skip, hidden], axis=1)
        return initial + tf.reduce_sum(basis * self._coefficients(columns_of("t")[:, 0]), axis=1)

    def _coefficients(self, t: tf.Tensor) -> tf.Tensor:
        """Each c at each time, of shape `(n, neurons)`."""
        edges = self._network.coefficients.edges
        intervals = tf.reduce_sum(tf.cast(t[:, None] >= edges[1:-1], tf.int32), axis=1)
        elapsed = (t - tf.gather(edges, intervals))[:, None]
        local = 2 * elapsed / tf.gather(np.diff(edges), intervals)[:, None] - 1
        rate, previous, polynomial = 0.0, tf.zeros_like(local), tf.ones_like(local)
        for degree, rates in enumerate(tf.unstack(tf.transpose(self.rates))):  # Bonnet's recursion
            rate += polynomial * tf.gather(rates, intervals)
            following = ((2 * degree + 1) * local * polynomial - degree * previous) / (degree + 1)
            previous, polynomial = polynomial, following
        return tf.gather(tf.transpose(self.starts), intervals) + elapsed * rate
