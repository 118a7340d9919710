"""Rectified Adam (Liu et al. 2019, On the variance of the adaptive learning rate and beyond, Algorithm 2)."""

import math
from functools import partial

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..networks.concrete import traced_once
from .stage import Objective, State, block_end

_BETA_1, _BETA_2, _EPSILON = 0.9, 0.999, 1e-8  # Adam's customary values
_LONGEST_AVERAGE = 2 / (1 - _BETA_2) - 1  # ρ∞ of the algorithm
_SHORTEST_AVERAGE = 4  # up to this length the adaptive rate has no finite variance, and plain momentum is used


class RectifiedAdam:
    """An iteration is one pass over the points, in steps of `batch_size`. Each block is one XLA program.

    The rate falls from `learning_rate` along half a cosine, to `final_share` of it at the last iteration.
    """

    name = "Rectified Adam"

    def __init__(
        self,
        objective: Objective,
        iterations: int,
        learning_rate: float,
        batch_size: int | None,
        dtype: tf.DType,
        final_share: float = 1.0,
    ) -> None:
        self.iterations = iterations
        self._objective = objective
        self._learning_rate, self._final_share = learning_rate, final_share
        self._batch_size = batch_size if batch_size and batch_size < objective.points else None
        self._batches = math.ceil(objective.points / (self._batch_size or objective.points))
        self._dtype = dtype
        self._run = traced_once(tf.function(partial(self._steps), jit_compile=True, autograph=False))

    def start(self, weights: Array) -> State:
        loss = float(self._objective.value_and_gradient(tf.constant(weights), self._dtype)[0])
        return State(weights, loss, memory={"mean": np.zeros_like(weights), "square": np.zeros_like(weights)})

    def advance(self, state: State) -> State:
        return self.advance_to(state, block_end(state, self.iterations, self._objective.points, longest=500))

    def advance_to(self, state: State, end: int) -> State:
        """The loss is the mean over the steps of the last iteration."""
        span = [tf.constant(iteration * self._batches, tf.int64) for iteration in (state.iteration, end)]
        arrays = map(tf.constant, (state.weights, state.memory["mean"], state.memory["square"]))
        weights, mean, square, loss = (value.numpy() for value in self._run(*span, *arrays))
        loss = float(loss) if np.isfinite(weights).all() else math.nan
        return State(weights, loss, end, {"mean": mean, "square": square})

    def _steps(self, first: tf.Tensor, end: tf.Tensor, *arrays: tf.Tensor) -> list[tf.Tensor]:
        def step(index: tf.Tensor, weights: tf.Tensor, mean: tf.Tensor, square: tf.Tensor, total: tf.Tensor) -> list:
            batch = (index, self._batch_size) if self._batch_size else None
            loss, gradient = self._objective.value_and_gradient(weights, self._dtype, batch)
            mean += (1 - _BETA_1) * (gradient - mean)
            square += (1 - _BETA_2) * (gradient * gradient - square)
            total = tf.where(index % self._batches == 0, tf.zeros_like(total), total) + loss / self._batches
            return [index + 1, weights - self._move(tf.cast(index + 1, tf.float64), mean, square), mean, square, total]

        start = [first, *arrays, tf.constant(0, tf.float64)]
        return tf.while_loop(lambda index, *_: index < end, step, start, parallel_iterations=1)[1:]

    def _move(self, count: tf.Tensor, mean: tf.Tensor, square: tf.Tensor) -> tf.Tensor:
        faded_1, faded_2 = tf.exp(count * math.log(_BETA_1)), tf.exp(count * math.log(_BETA_2))
        length, longest = _LONGEST_AVERAGE - 2 * count * faded_2 / (1 - faded_2), _LONGEST_AVERAGE
        rectifier = (length - 4) * (length - 2) * longest / ((longest - 4) * (longest - 2) * length)
        fall = (1 + tf.cos(math.pi * (count - 1) / max(self.iterations * self._batches, 1))) / 2
        rate = self._learning_rate * (self._final_share + (1 - self._final_share) * fall) / (1 - faded_1)
        adaptive = rate * tf.sqrt(rectifier * (1 - faded_2)) / (tf.sqrt(square) + _EPSILON)
        return mean * tf.where(length > _SHORTEST_AVERAGE, adaptive, rate)
