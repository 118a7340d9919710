"""`density.model`: the trained network of either method, as a Keras model in the problem's own units."""

from collections.abc import Callable
from typing import Any

import keras
import tensorflow as tf


class DensityModel(keras.Model):
    """A call is `evaluate(prepare(...))`. `network` holds the weights.

    `prepare` checks the arguments and makes arrays of them. Keras would read a list as a structure of separate
    arguments, and round it to float32.
    """

    def __init__(
        self, name: str, network: keras.Layer, prepare: Callable[..., Any], evaluate: Callable[[Any], tf.Tensor]
    ) -> None:
        super().__init__(dtype="float64", name=name)
        self.network = network
        self._prepare, self._evaluate = prepare, evaluate
        self.built = True

    def __call__(self, *arguments: Any, training: bool | None = None, **named: Any) -> tf.Tensor:
        return super().__call__(self._prepare(*arguments, **named), training=training)

    def call(self, prepared: Any) -> tf.Tensor:
        return self._evaluate(prepared)

    def save(self, *_: Any, **__: Any) -> None:
        raise TypeError("Keras cannot store the problem's own functions. Use density.save(path), and rt.load.")
