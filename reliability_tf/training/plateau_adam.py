"""Adam in epochs of batches, with a rate that falls on plateaus and a stop on stagnation."""

import math
from functools import partial
from typing import Protocol

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from .keras_stages import FlatOptimiser, new_adam
from .stage import State


class BatchObjective(Protocol):
    """A loss on batches that may depend on the weights. Chance enters only through `draws`, so runs resume exactly."""

    steps: int  # in an epoch
    stride: int  # steps between calls of `outside`

    def draws(self, epoch: int) -> Array:
        """The random numbers of an epoch, one entry for each step."""
        ...

    def outside(self, weights: tf.Tensor) -> Array:
        """What the batches need to know of these weights, and cannot compute in a graph."""
        ...

    def value_and_gradient(self, weights: tf.Tensor, draw: tf.Tensor, outside: tf.Tensor) -> tuple[tf.Tensor, ...]: ...


class PlateauAdam:
    """The rate is multiplied by `decay` when no batch has set a new least loss for `patience` steps.

    It stops when no epoch has set a new least mean loss for more than `stagnation` epochs.
    """

    name = "Adam"

    def __init__(
        self,
        objective: BatchObjective,
        epochs: int,
        learning_rate: float,
        decay: float,
        patience: int,
        stagnation: int,
        xla: bool,
    ) -> None:
        self.iterations = epochs * objective.steps
        self._objective = objective
        self._decay, self._patience, self._stagnation = decay, patience, stagnation
        # Without partial, TensorFlow counts the traces of all instances together and warns of retracing.
        self._run = tf.function(partial(self._steps), jit_compile=xla, autograph=False)
        self._optimiser = FlatOptimiser(new_adam(learning_rate), "adam_")

    def start(self, weights: Array) -> State:
        return State(weights, math.inf, memory={"batches": np.array([math.inf, 0]), "epochs": np.array([math.inf, 0])})

    def advance(self, state: State) -> State:
        optimiser, objective = self._optimiser, self._objective
        optimiser.restore(state)
        batches, (least, stale) = tf.constant(state.memory["batches"]), state.memory["epochs"]
        epoch = state.iteration // objective.steps
        end = min(_block_end(epoch), self.iterations // objective.steps)
        loss = state.loss
        while epoch < end and stale <= self._stagnation:
            draws, total = objective.draws(epoch), 0.0
            for first in range(0, objective.steps, objective.stride):
                outside = tf.constant(objective.outside(optimiser.weights()))
                part, batches = self._run(tf.constant(draws[first : first + objective.stride]), outside, batches)
                total += float(part)
            epoch, loss = epoch + 1, total / objective.steps
            if not math.isfinite(loss):
                break
            least, stale = (loss, 0) if loss < least else (least, stale + 1)

        weights = optimiser.weights().numpy()
        return State(
            weights,
            loss if np.isfinite(weights).all() else math.nan,
            epoch * objective.steps,
            {**optimiser.memory(), "batches": batches.numpy(), "epochs": np.array([least, stale])},
            "stalled" if stale > self._stagnation else None,
        )

    def _steps(self, draws: tf.Tensor, outside: tf.Tensor, batches: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """The sum of the losses, and `batches` brought up to date: the least loss, and the steps since."""
        optimiser, rate = self._optimiser, self._optimiser.keras.learning_rate

        def step(index: tf.Tensor, total: tf.Tensor, least: tf.Tensor, stale: tf.Tensor) -> tuple[tf.Tensor, ...]:
            loss, gradient = self._objective.value_and_gradient(optimiser.weights(), tf.gather(draws, index), outside)
            optimiser.step(gradient)
            stale = tf.where(loss < least, tf.zeros_like(stale), stale + 1)
            plateau = stale >= self._patience
            rate.assign(rate * tf.where(plateau, self._decay, 1.0))
            return index + 1, total + loss, tf.minimum(least, loss), tf.where(plateau, tf.zeros_like(stale), stale)

        start = (0, tf.constant(0, tf.float64), *tf.unstack(batches))
        _, total, *batches = tf.while_loop(lambda index, *_: index < draws.shape[0], step, start, parallel_iterations=1)
        return total, tf.stack(batches)


def _block_end(epoch: int) -> int:
    """Blocks end at every epoch up to 10, every second up to 100, and then at every twentieth."""
    step = 1 if epoch < 10 else 2 if epoch < 100 else 20
    return (epoch // step + 1) * step
