"""RMSprop, with each block of steps compiled as one graph."""

import math
from functools import partial

import keras
import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from .stage import Objective, State, block_end


class RMSprop:
    name = "RMSprop"

    def __init__(
        self, objective: Objective, iterations: int, learning_rate: float, batch_size: int | None, dtype: tf.DType
    ) -> None:
        self.iterations = iterations
        self._objective = objective
        self._learning_rate = learning_rate
        self._batch_size = batch_size if batch_size and batch_size < objective.points else None
        self._dtype = dtype
        self._run = tf.function(partial(self._steps), autograph=False)  # partial: no false warning of retracing
        self._optimiser: keras.optimizers.Optimizer | None = None

    def start(self, weights: Array) -> State:
        return State(weights, self._full_loss(weights))

    def advance(self, state: State) -> State:
        if self._optimiser is None:
            self._weights = keras.Variable(state.weights, dtype="float64", name="weights")
            self._optimiser = self._new_optimiser()
            self._optimiser.build([self._weights])
        self._weights.assign(state.weights)
        if state.memory:
            self._optimiser.set_weights([state.memory[str(index)] for index in range(len(state.memory))])

        end = block_end(state, self.iterations, self._batch_size or self._objective.points, longest=500)
        self._run(tf.constant(state.iteration, tf.int64), tf.constant(end, tf.int64))
        weights = self._weights.numpy()
        loss = self._full_loss(weights) if np.isfinite(weights).all() else math.nan
        return State(weights, loss, end, {str(i): v.numpy() for i, v in enumerate(self._optimiser.variables)})

    def _new_optimiser(self) -> keras.optimizers.Optimizer:
        return keras.optimizers.RMSprop(self._learning_rate, name="rmsprop")

    def _steps(self, first: tf.Tensor, end: tf.Tensor) -> tf.Tensor:
        def step(index: tf.Tensor) -> list[tf.Tensor]:
            assert self._optimiser is not None
            batch = (index, self._batch_size) if self._batch_size else None
            _, gradient = self._objective.value_and_gradient(tf.identity(self._weights.value), self._dtype, batch)
            self._optimiser.apply([gradient], [self._weights])
            return [index + 1]

        return tf.while_loop(lambda index: index < end, step, [first], parallel_iterations=1)

    def _full_loss(self, weights: Array) -> float:
        return float(self._objective.value_and_gradient(tf.constant(weights), self._dtype)[0])
