"""The mean squared residual and its gradient, computed in chunks that stay in the processor's cache."""

import math
import os
from collections.abc import Sequence
from functools import partial

import tensorflow as tf

from ..base.arrays import Array
from ..equations.terms import Term
from ..networks.pinn import PINN

_CHUNK = 256  # points
_VECTOR = 16  # float32 values in the widest vector register
SHARD_WORK = 3e7  # weights × points below which a second core costs more than it gives


class ResidualLoss:
    """The sum over terms and equations of the mean squared residual (Chakraborty 2020, Eq. 12, 20 and 41)."""

    def __init__(self, model: PINN, point_sets: Sequence[Array]) -> None:
        self._model = model
        self._point_sets = [tf.constant(points) for points in point_sets]
        self.points = point_sets[0].shape[1]
        self._weight_count = model.network.count_params()
        self.xla = True
        self._build()

    def _build(self) -> None:
        self._term_sums = [
            tf.function(partial(self._sum_over_chunks, term), jit_compile=self.xla, autograph=False)
            for term in self._model.problem.terms
        ]
        # Without partial, TensorFlow counts the traces of all instances together and warns of retracing.
        self.value_and_gradient = tf.function(partial(self._value_and_gradient), autograph=False)

    def first_value(self, weights: Array, dtype: tf.DType) -> float:
        """The loss, falling back to a plain graph if a residual uses an operation that XLA lacks."""
        try:
            return float(self.value_and_gradient(tf.constant(weights), dtype)[0])
        except tf.errors.InvalidArgumentError as error:
            if not self.xla or "XLA" not in error.message:
                raise
        self.xla = False
        self._build()
        return self.first_value(weights, dtype)

    def inlined_size(self, dtype: tf.DType) -> float:
        if not self.xla or self._shards(self.points) > 1:
            return math.inf
        traced = self.value_and_gradient.get_concrete_function(tf.TensorSpec([self._weight_count], tf.float64), dtype)
        return sum(len(function.node_def) for function in traced.graph.as_graph_def().library.function)

    def _shards(self, points: int) -> int:
        """XLA runs a loop on one core, so a large set is split into loops that run side by side."""
        return max(1, min(thread_count(), int(points * self._weight_count / SHARD_WORK)))

    def _value_and_gradient(
        self, weights: tf.Tensor, dtype: tf.DType, batch: tuple[tf.Tensor, int] | None = None
    ) -> tuple[tf.Tensor, tf.Tensor]:
        def share(points: tf.Tensor, step: tf.Tensor, batch_size: int) -> tf.Tensor:
            size = math.ceil(batch_size * points.shape[1] / self.points)
            return tf.gather(points, (step * size + tf.range(size, dtype=tf.int64)) % points.shape[1], axis=1)

        return self.over(weights, [share(each, *batch) if batch else each for each in self._point_sets], dtype)

    def over(self, weights: tf.Tensor, point_sets: Sequence[tf.Tensor], dtype: tf.DType) -> tuple[tf.Tensor, tf.Tensor]:
        """The loss and its gradient at any points, inside a graph."""
        losses, gradients = [], []
        for term_sum, points in zip(self._term_sums, point_sets, strict=True):
            count = points.shape[1]
            for chunks, shares in zip(*_chunked(tf.cast(points, dtype), self._shards(count)), strict=True):
                loss, gradient = term_sum(tf.cast(weights, dtype), chunks, shares)
                losses.append(loss / count)
                gradients.append(tf.cast(gradient, tf.float64) / count)
        return tf.add_n(losses), tf.add_n(gradients)

    def _sum_over_chunks(
        self, term: Term, weights: tf.Tensor, chunks: tf.Tensor, shares: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        network = self._model.network
        layers = network.unpack(weights)
        parts = network.trainable_parts(layers)

        def add_chunk(index: tf.Tensor, total: tf.Tensor, gradients: list[tf.Tensor]) -> tuple:
            with tf.GradientTape(watch_accessed_variables=False) as tape:
                tape.watch(parts)
                residuals = self._model.residuals(layers, term, tf.gather(chunks, index))
                loss = tf.reduce_sum(tf.gather(shares, index) * tf.add_n([tf.square(r) for r in residuals]))
            new = tape.gradient(loss, parts, unconnected_gradients=tf.UnconnectedGradients.ZERO)
            return index + 1, total + tf.cast(loss, tf.float64), [a + b for a, b in zip(gradients, new, strict=True)]

        start = (0, tf.constant(0, tf.float64), [tf.zeros_like(part) for part in parts])
        _, total, gradients = tf.while_loop(
            lambda index, *_: index < chunks.shape[0], add_chunk, start, parallel_iterations=1
        )
        return total, network.pack(gradients)


def _chunked(points: tf.Tensor, shards: int) -> tuple[list[tf.Tensor], list[tf.Tensor]]:
    """For each shard, points of shape (chunks, rows, size), and a mask that is 0 on the repeats that fill it up."""
    rows, count = points.shape
    chunks = math.ceil(count / (shards * _CHUNK))
    size = _VECTOR * math.ceil(count / (shards * chunks * _VECTOR))
    slots = tf.range(shards * chunks * size)
    filled = tf.reshape(tf.gather(points, slots % count, axis=1), [rows, shards, chunks, size])
    mask = tf.reshape(tf.cast(slots < count, points.dtype), [shards, chunks, size])
    return tf.unstack(tf.transpose(filled, [1, 2, 0, 3])), tf.unstack(mask)


def thread_count() -> int:
    """How many operations TensorFlow will run at once."""
    chosen = tf.config.threading.get_inter_op_parallelism_threads() or os.environ.get("TF_NUM_INTEROP_THREADS", "")
    if str(chosen).isdigit() and int(chosen) > 0:
        return int(chosen)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
