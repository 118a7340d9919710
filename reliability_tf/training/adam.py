"""Adam, in the same compiled blocks as RMSprop."""

import keras

from .rmsprop import RMSprop


class Adam(RMSprop):
    name = "Adam"

    def _new_optimiser(self) -> keras.optimizers.Optimizer:
        return keras.optimizers.Adam(self._learning_rate, epsilon=1e-8, name="adam")
