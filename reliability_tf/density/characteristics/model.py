"""The network, and the output transform that starts every characteristic at its initial value."""

from collections.abc import Mapping
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ...base.checks import listing, unknown_name
from ..problem import DensityProblem
from .features import Features
from .timeline import Motion

_BATCH = 2048


class Characteristics(keras.Model):
    """Maps the time and the inputs, by name and in physical units, to the response X: `model({"t": t, "k": k})`.

    X(θ, t) = initial(θ) + Σ φ(θ) c(t), where the φ are the neurons and each c is a piecewise polynomial with c(0) = 0.
    The joint density p(θ) δ(x - X) is then never negative and has a mass of one, whatever the weights.
    """

    def __init__(self, problem: DensityProblem, features: Features, neurons: Array, motion: Motion) -> None:
        """`neurons` has a row for each feature and one of biases. `motion` has the c, those of the bypass first."""
        super().__init__(dtype="float64", name="characteristics")
        self.neurons, self.starts, self.rates = (
            self.add_weight(shape=value.shape, initializer="zeros", dtype="float64", name=name)
            for name, value in (("neurons", neurons), ("starts", motion.starts), ("rates", motion.rates))
        )
        self.set_weights([neurons, motion.starts, motion.rates])
        self._problem, self._edges = problem, motion.edges
        self._features = lambda: features  # Keras would rebuild a tuple that it finds in an attribute
        self.built = True

    def __call__(self, points: Mapping[str, Any], **options: Any) -> tf.Tensor:
        names = ["t", *self._problem.inputs.joint.marginals]
        for name in points:
            if name not in names:
                raise ValueError(unknown_name("The call", name, "time and random inputs", names))
        if missing := [name for name in names if name not in points]:
            raise ValueError(f"The model needs values for {listing(missing)}.")
        # Keras would read a list as a structure of separate arguments, and round it to float32.
        arrays = {
            name: value if tf.is_tensor(value) else np.array(value, float, ndmin=1) for name, value in points.items()
        }
        if not tf.is_tensor(arrays["t"]):
            self._problem.dynamics.check_times(arrays["t"])
        return super().__call__(arrays, **options)

    def call(self, points: Mapping[str, tf.Tensor]) -> tf.Tensor:
        inputs, features = self._problem.inputs, self._features()
        count = tf.reduce_max([tf.shape(value)[0] for value in points.values()])

        def columns_of(name: str) -> tf.Tensor:
            size = inputs.joint.sizes.get(name) or 1
            return tf.broadcast_to(tf.reshape(tf.cast(points[name], tf.float64), [-1, size]), [count, size])

        columns = tf.concat([columns_of(name) for name in inputs.joint.marginals], axis=1)
        initial = self._problem.dynamics.initial_tensor(tf.transpose(columns))
        bypass = (tf.concat([columns, initial[:, None]], axis=1) - features.bypass_centre) / features.bypass_scale
        hidden = tf.tanh(features.warped(columns, tf.asinh) @ self.neurons[:-1] + self.neurons[-1])
        basis = tf.concat([tf.ones_like(initial)[:, None], bypass, hidden], axis=1)
        return initial + tf.reduce_sum(basis * self._coefficients(columns_of("t")[:, 0]), axis=1)

    def save(self, *_: Any, **__: Any) -> None:
        raise TypeError("Keras cannot store the problem's own functions. Use density.save(path), and rt.load.")

    def _coefficients(self, t: tf.Tensor) -> tf.Tensor:
        """Each c at each time, of shape `(n, neurons)`."""
        pieces = tf.reduce_sum(tf.cast(t[:, None] >= self._edges[1:-1], tf.int32), axis=1)
        elapsed = (t - tf.gather(self._edges, pieces))[:, None]
        local = 2 * elapsed / tf.gather(np.diff(self._edges), pieces)[:, None] - 1
        rate, previous, polynomial = 0.0, tf.zeros_like(local), tf.ones_like(local)
        for degree, rates in enumerate(tf.unstack(tf.transpose(self.rates))):  # Bonnet's recursion
            rate += polynomial * tf.gather(rates, pieces)
            previous, polynomial = (
                polynomial,
                ((2 * degree + 1) * local * polynomial - degree * previous) / (degree + 1),
            )
        return tf.gather(tf.transpose(self.starts), pieces) + elapsed * rate

    def _responses(self, variables: Array, initial: Array, times: Array) -> Array:
        """Every sample at every time, shape `(times, n)`. The neurons are evaluated once, and in NumPy."""
        neurons, starts, rates = self.get_weights()
        coefficients = Motion(self._edges, starts, rates).at(times).T
        features, result = self._features(), np.empty((len(times), len(initial)))
        for start in range(0, len(initial), _BATCH):
            rows = slice(start, start + _BATCH)
            hidden = np.tanh(features.warped(variables[:, rows].T) @ neurons[:-1] + neurons[-1])
            basis = np.hstack([features.bypass(variables[:, rows], initial[rows]), hidden])
            result[:, rows] = initial[rows] + coefficients @ basis.T
        return result
