"""Keras's RMSprop and Adam, with each block of steps compiled as one graph."""

import math
from collections.abc import Callable
from functools import partial

import keras
import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from .stage import Objective, State, block_end

NewOptimiser = Callable[[float], keras.optimizers.Optimizer]  # from a learning rate

# Adam's customary epsilon, as in `RectifiedAdam`. Keras's own is 1e-7.
new_adam: NewOptimiser = partial(keras.optimizers.Adam, epsilon=1e-8, name="adam")


class FlatOptimiser:
    """A Keras optimiser of one flat vector. Its variables go to and from a `State`'s memory, named `prefix` + index."""

    def __init__(self, optimiser: keras.optimizers.Optimizer, prefix: str = "") -> None:
        self.keras, self._prefix = optimiser, prefix

    def restore(self, state: State) -> None:
        if not self.keras.built:
            self._weights = keras.Variable(state.weights, dtype="float64", name="weights")
            self.keras.build([self._weights])
        self._weights.assign(state.weights)
        if state.iteration:
            self.keras.set_weights([state.memory[f"{self._prefix}{i}"] for i in range(len(self.keras.variables))])

    def memory(self) -> dict[str, Array]:
        return {f"{self._prefix}{i}": variable.numpy() for i, variable in enumerate(self.keras.variables)}

    def weights(self) -> tf.Tensor:
        return tf.identity(self._weights.value)

    def step(self, gradient: tf.Tensor) -> None:
        self.keras.apply([gradient], [self._weights])


class RMSprop:
    name = "RMSprop"
    _new_optimiser: NewOptimiser = staticmethod(partial(keras.optimizers.RMSprop, name="rmsprop"))

    def __init__(
        self, objective: Objective, iterations: int, learning_rate: float, batch_size: int | None, dtype: tf.DType
    ) -> None:
        self.iterations = iterations
        self._objective = objective
        self._batch_size = batch_size if batch_size and batch_size < objective.points else None
        self._dtype = dtype
        self._run = tf.function(partial(self._steps), autograph=False)  # partial: no false warning of retracing
        self._optimiser = FlatOptimiser(self._new_optimiser(learning_rate))

    def start(self, weights: Array) -> State:
        return State(weights, self._full_loss(weights))

    def advance(self, state: State) -> State:
        self._optimiser.restore(state)
        end = block_end(state, self.iterations, self._batch_size or self._objective.points, longest=500)
        self._run(tf.constant(state.iteration, tf.int64), tf.constant(end, tf.int64))
        weights = self._optimiser.weights().numpy()
        loss = self._full_loss(weights) if np.isfinite(weights).all() else math.nan
        return State(weights, loss, end, self._optimiser.memory())

    def _steps(self, first: tf.Tensor, end: tf.Tensor) -> tf.Tensor:
        def step(index: tf.Tensor) -> list[tf.Tensor]:
            batch = (index, self._batch_size) if self._batch_size else None
            self._optimiser.step(self._objective.value_and_gradient(self._optimiser.weights(), self._dtype, batch)[1])
            return [index + 1]

        return tf.while_loop(lambda index: index < end, step, [first], parallel_iterations=1)

    def _full_loss(self, weights: Array) -> float:
        return float(self._objective.value_and_gradient(tf.constant(weights), self._dtype)[0])


class Adam(RMSprop):
    name = "Adam"
    _new_optimiser = staticmethod(new_adam)
