"""The loss of a network on the values of a limit state."""

from functools import partial

import numpy as np
import tensorflow as tf

from ..core.marginal import Array
from ..networks.regressor import Regressor


class Regression:
    """An `Objective` for any network with the layout of `model`, with room for `points` points.

    Its shapes never change, so it is compiled only once as a design grows.
    """

    def __init__(self, model: Regressor, points: int) -> None:
        self.points = points
        self._model = model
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
        if batch is not None:
            raise ValueError("A design is small, so its loss always takes all of the points.")
        return self._compiled(weights, dtype)

    def inlined_size(self, dtype: tf.DType) -> float:
        return 20.0 * sum(len(part.dense) for part in self._model.parts)

    def _evaluate(self, weights: tf.Tensor, dtype: tf.DType) -> tuple[tf.Tensor, tf.Tensor]:
        data = [tf.cast(variable, dtype) for variable in (self._features, self._targets, self._shares)]
        with tf.GradientTape() as tape:
            tape.watch(weights)
            loss = self._model.squared_error(self._model.unpack(tf.cast(weights, dtype)), *data)
        return tf.cast(loss, tf.float64), tape.gradient(loss, weights)
