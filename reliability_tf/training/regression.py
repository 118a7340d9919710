"""The loss of a network on the values of a limit state."""

from functools import partial
from typing import Literal

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..networks.regressor import Regressor

Loss = Literal["squared", "absolute"]


class Regression:
    """An `Objective` for any network with the layout of `model`, with room for `points` points.

    Its shapes never change, so it is compiled only once as a design grows. Every point counts in every step: a
    batch divides only an operator's input functions, and only under the absolute loss, whose cost grows with them.
    """

    def __init__(self, model: Regressor, points: int, loss: Loss = "squared") -> None:
        self.points = points
        self._model, self._loss = model, loss
        self._features = tf.Variable(np.zeros((len(model.scale_inputs.centre), points)), trainable=False)
        self._targets = tf.Variable(np.zeros(points), trainable=False)
        self._shares = tf.Variable(np.zeros(points), trainable=False)
        self._compiled = tf.function(partial(self._evaluate), jit_compile=True, autograph=False)

    def set_data(self, features: Array, targets: Array) -> None:
        """Scaled values, a row for each point."""
        room = (0, self.points - len(targets))
        self._features.assign(np.pad(features.T, [(0, 0), room]))
        self._targets.assign(np.pad(targets, room))
        self._shares.assign(np.pad(np.full(len(targets), 1 / len(targets)), room))

    def value_and_gradient(
        self, weights: tf.Tensor, dtype: tf.DType, batch: tuple[tf.Tensor, int] | None = None
    ) -> tuple[tf.Tensor, tf.Tensor]:
        return self._compiled(weights, dtype, batch)

    def inlined_size(self, dtype: tf.DType) -> float:
        return 20.0 * sum(len(part.dense) for part in self._model.parts)

    def _evaluate(
        self, weights: tf.Tensor, dtype: tf.DType, batch: tuple[tf.Tensor, int] | None
    ) -> tuple[tf.Tensor, tf.Tensor]:
        features, targets, shares = (tf.cast(data, dtype) for data in (self._features, self._targets, self._shares))
        with tf.GradientTape() as tape:
            tape.watch(weights)
            layers = self._model.unpack(tf.cast(weights, dtype))
            if self._loss == "squared":
                loss = self._model.squared_error(layers, features, targets, shares)
            else:
                step, size = batch or (0, self.points)
                rows = (step * size + tf.range(size, dtype=tf.int64)) % self.points
                loss = self._model.absolute_error(layers, features, targets, shares, rows)
        return tf.cast(loss, tf.float64), tape.gradient(loss, weights)
