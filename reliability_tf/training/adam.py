"""Adam, in the same compiled blocks as RMSprop."""

import tensorflow as tf

from .rmsprop import RMSprop


class Adam(RMSprop):
    name = "Adam"

    def _new_optimiser(self) -> tf.keras.optimizers.Optimizer:
        return tf.keras.optimizers.Adam(self._learning_rate, epsilon=1e-8, name="adam")
