"""A pool of collocation points, grouped by anchor, and the batches drawn from it (Zhang & Shafieezadeh 2022)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import tensorflow as tf
from scipy.spatial import KDTree

from ...base.arrays import Array
from ...equations.problem import PhysicsProblem
from ..collocation import latin_hypercube

# Over a typical |g|. Chosen: with less the batches hardly gather, and with more they all come from a few groups.
_AUTOMATIC_SHARPNESS = 2.0
_NEGLIGIBLE = 1e-6  # of the mean |g|; chosen, as one exact zero must not decide what is typical
_POOL_STREAM, _EPOCH_STREAM = 3, 4  # the assessment has the seed's first streams


class AnchorSampler:
    """The settings alone decide the pool, the anchors and every epoch's draws, whether or not it adapts."""

    def __init__(self, problem: PhysicsProblem, settings: Mapping[str, Any]) -> None:
        self._seed, self._sharpness = settings["seed"], settings["sharpness"]
        self._batch_size, self._first_input = settings["batch_size"], len(problem.domain)
        self.steps = settings["points"] // self._batch_size
        rng, terms = np.random.default_rng([self._seed, _POOL_STREAM]), problem.terms
        counts = [settings["points"], *[settings["condition_points"]] * (len(terms) - 1), settings["anchors"]]
        *self.pools, anchors = (
            latin_hypercube(problem, term, count, settings["collocation"], rng)
            for term, count in zip([*terms, terms[0]], counts, strict=True)
        )
        self.anchors = anchors[self._first_input :].T
        candidates = self.pools[0][self._first_input :].T
        spread = candidates.std(axis=0) if len(candidates) > 1 else 1.0
        groups = KDTree(self.anchors / spread).query(candidates / spread)[1]
        self._sizes = np.bincount(groups, minlength=len(self.anchors))
        self._by_group = candidates[np.argsort(groups, kind="stable")].T

    def weights(self, g: tf.Tensor) -> tf.Tensor:
        """Eq. 20, from g at each anchor. An empty group gets none; an undefined g counts as the farthest."""
        distance, defined = tf.abs(g), tf.math.is_finite(g)
        farthest = tf.reduce_max(tf.where(defined, distance, tf.zeros_like(distance)))
        distance = tf.where(defined, distance, farthest)
        if self._sharpness == "auto":
            floor = _NEGLIGIBLE * tf.reduce_mean(distance) + np.finfo(float).tiny
            sharpness = _AUTOMATIC_SHARPNESS * tf.exp(-tf.reduce_mean(tf.math.log(distance + floor)))
        else:
            sharpness = self._sharpness
        # Measured from the nearest, so that the weights cannot all underflow.
        filled = self._sizes > 0
        excess = distance - tf.reduce_min(tf.where(filled, distance, farthest))
        weights = tf.where(filled, tf.exp(-sharpness * excess), tf.zeros_like(excess))
        return weights / tf.reduce_sum(weights)

    def draws(self, epoch: int) -> Array:
        """For each step: columns of the equations' pool and of the conditions', and two rows of uniform numbers."""
        rng, shape = np.random.default_rng([self._seed, _EPOCH_STREAM, epoch]), (self.steps, self._batch_size)
        count = self.steps * self._batch_size
        shuffled = rng.permutation(self.pools[0].shape[1])[:count]
        in_turn = (epoch * count + np.arange(count)) % self.pools[-1].shape[1]
        return np.stack([shuffled.reshape(shape), in_turn.reshape(shape), *rng.random((2, *shape))], axis=1)

    def batch(self, draw: tf.Tensor, weights: tf.Tensor | None, dtype: tf.DType = tf.float64) -> list[tf.Tensor]:
        """A point matrix for each term. With `weights`, all share one set of random inputs, drawn by group."""

        def columns(matrix: Array, which: tf.Tensor) -> tf.Tensor:
            return tf.transpose(tf.gather(tf.constant(matrix.T, dtype), tf.cast(which, tf.int32)))

        rows = slice(None) if weights is None else slice(self._first_input)
        batches = [columns(pool[rows], draw[min(index, 1)]) for index, pool in enumerate(self.pools)]
        if weights is None:
            return batches
        groups = _inverse_cdf(weights, draw[2])
        starts, sizes = (tf.gather(tf.constant(row, tf.float64), groups) for row in (self._starts(), self._sizes))
        inputs = columns(self._by_group, starts + tf.floor(draw[3] * sizes))
        return [tf.concat([coordinates, inputs], axis=0) for coordinates in batches]

    def _starts(self) -> np.ndarray:
        return np.cumsum(self._sizes) - self._sizes


def _inverse_cdf(weights: tf.Tensor, uniform: tf.Tensor) -> tf.Tensor:
    """By bisection, as XLA compiles `tf.searchsorted` to a comparison of every pair."""
    count = weights.shape[0]
    bits = (count - 1).bit_length()
    cumulative = tf.cumsum(weights)
    target = uniform * cumulative[-1]
    cumulative = tf.pad(cumulative, [[0, 2**bits - count]], constant_values=np.inf)

    def halve(step: tf.Tensor, index: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        return step // 2, tf.where(tf.gather(cumulative, index + step - 1) <= target, index + step, index)

    return tf.while_loop(lambda step, _: step > 0, halve, (2**bits // 2, tf.zeros(uniform.shape, tf.int32)))[1]
