"""Eq. 13 to 15: the residual and the initial condition, each divided by its value for the untrained network."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ...networks.concrete import traced_once
from .domain import Domain
from .networks import DensityNetwork, Parameters
from .sampling import CollocationPoints, Sampler

DTYPE = tf.float32

_VECTOR = 16  # a chunk is padded to a multiple of so many points
_COMMON_POINTS = 32_768  # of each term; about 5,000 of those inside fall on the ridge, at the default smoothing


class DensityLoss:
    """An `Objective` whose points can be redrawn without compiling it again.

    Every point asks the same of the network f: level · f + direction · ∇f = target. With the weight of its term
    in those three, the loss is one sum of squares, and any slice of the points is a batch.
    """

    def __init__(self, network: DensityNetwork, sampler: Sampler, batch_size: int | None, seed: int) -> None:
        self.points = sampler.points + sampler.condition_points
        self._network, self._sampler, self._seed = network, sampler, seed
        self._rows = sampler.domain.dimension + 2
        self._chunks = math.ceil(self.points / (batch_size or self.points))
        self._size = _VECTOR * math.ceil(self.points / (self._chunks * _VECTOR))
        self._table = tf.Variable(tf.zeros([self._chunks, 2 * self._rows + 2, self._size], DTYPE), trainable=False)
        compiled = partial(tf.function, jit_compile=True, autograph=False)
        self.value_and_gradient = compiled(partial(self._value_and_gradient))
        self._gradient_norm = traced_once(compiled(partial(self._norm_of_gradient)))
        self.first_values: Sequence[float] = (1.0, 1.0)

    def calibrate(self, weights: Array) -> None:
        """Take each term's value at these weights as its unit."""
        firsts = []
        for term in _terms(self._sampler.domain, self.draw(weights, 0), units=(1.0, 1.0)):
            self._fill(term)
            firsts.append(self.value(weights))
        self.first_values = tuple(firsts)

    def value(self, weights: Array) -> float:
        return float(self.value_and_gradient(tf.constant(weights), DTYPE)[0])

    def draw(self, weights: Array, iteration: int) -> CollocationPoints:
        """The points depend on the seed, the iteration and the weights alone, so a resumed training repeats them."""

        def gradient_norm(features: Array) -> Array:
            return self._gradient_norm(tf.constant(weights, DTYPE), tf.constant(features, DTYPE)).numpy()

        return self._sampler.draw(gradient_norm, np.random.default_rng([self._seed, iteration, 0]))

    def redraw(self, weights: Array, iteration: int) -> None:
        columns = np.hstack(_terms(self._sampler.domain, self.draw(weights, iteration), self.first_values))
        self._fill(np.random.default_rng([self._seed, iteration, 1]).permutation(columns, axis=1))

    def inlined_size(self, dtype: tf.DType) -> float:
        return self._network.inlined_size

    def _fill(self, columns: Array) -> None:
        """Columns of zeros fill the table up, and add nothing to the loss."""
        table = np.zeros((self._chunks * self._size, len(columns)), DTYPE.as_numpy_dtype)
        table[: columns.shape[1]] = columns.T
        self._table.assign(table.reshape(self._size, self._chunks, -1).transpose(1, 2, 0))

    def _value_and_gradient(
        self, weights: tf.Tensor, dtype: tf.DType, batch: tuple[tf.Tensor, int] | None = None
    ) -> tuple[tf.Tensor, tf.Tensor]:
        weights = tf.cast(weights, dtype)
        with tf.GradientTape() as tape:
            tape.watch(weights)
            parameters = self._network.parameters(weights)

        def add_chunk(index: tf.Tensor, *totals: tf.Tensor) -> list[tf.Tensor]:
            return [
                index + 1,
                *(total + new for total, new in zip(totals, self._chunk(parameters, index), strict=True)),
            ]

        if batch is not None:
            loss, *slopes = (self._chunks * value for value in self._chunk(parameters, batch[0] % self._chunks))
        elif self._chunks == 1:
            loss, *slopes = self._chunk(parameters, tf.constant(0))
        else:  # a chunk at a time, so that the layers' values stay in cache
            start = [0, tf.zeros([], dtype), *map(tf.zeros_like, parameters)]
            _, loss, *slopes = tf.while_loop(lambda i, *_: i < self._chunks, add_chunk, start, parallel_iterations=1)
        return tf.cast(loss, tf.float64), tf.cast(tape.gradient(parameters, weights, slopes), tf.float64)

    def _chunk(self, parameters: Parameters, index: tf.Tensor) -> list[tf.Tensor]:
        """One chunk's share of the loss, then its gradient by each parameter."""
        rows = tf.cast(tf.gather(self._table.value(), index), parameters[0].dtype)
        with tf.GradientTape(watch_accessed_variables=False) as tape:
            tape.watch(parameters)
            value, change = self._network.value_and_derivative(parameters, rows[: self._rows], rows[self._rows : -2])
            loss = tf.reduce_sum(tf.square(rows[-2] * value + change - rows[-1]))
        return [loss, *map(tf.convert_to_tensor, tape.gradient(loss, parameters))]

    def _norm_of_gradient(self, weights: tf.Tensor, features: tf.Tensor) -> tf.Tensor:
        parameters = self._network.parameters(weights)
        axes = [tf.one_hot(tf.fill(features.shape[1:], row), self._rows, axis=0) for row in (0, self._rows - 1)]
        return tf.sqrt(
            sum(tf.square(self._network.value_and_derivative(parameters, features, axis)[1]) for axis in axes)
        )


def unscaled_loss(network: DensityNetwork, domain: Domain) -> float:
    """The two mean squares as they are, for the network's own weights. No point is drawn by the gradient."""
    sampler, parameters = Sampler(domain, _COMMON_POINTS, _COMMON_POINTS, 0.0), network.own_parameters()
    draw, rows, total = sampler.draw(np.ones_like, np.random.default_rng(0)), domain.dimension + 2, 0.0
    for term in _terms(domain, draw, units=(1.0, 1.0)):
        value, change = network.value_and_derivative(parameters, tf.constant(term[:rows]), tf.constant(term[rows:-2]))
        total += float(np.sum((term[-2] * value.numpy() + change.numpy() - term[-1]) ** 2))
    return total


def _terms(domain: Domain, draw: CollocationPoints, units: Sequence[float]) -> list[Array]:
    """For each term, a column a point: its features, direction, level and target."""
    rows = domain.dimension + 2
    inside, edge = np.hstack([draw.hypercube, draw.importance]), np.hstack([draw.initial, draw.inflow])
    equation, condition = (np.pad(features, [(0, rows + 2), (0, 0)]) for features in (inside, edge))
    equation[rows], equation[-3] = domain.velocity(inside), 1
    condition[-2], condition[-1, : len(draw.targets)] = 1, draw.targets
    for term, unit in zip((equation, condition), units, strict=True):
        term[rows:] /= math.sqrt(unit * term.shape[1])
    return [equation, condition]
