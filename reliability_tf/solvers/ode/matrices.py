"""Small matrices, one for each sample along the last axis, so that every operation runs across the samples."""

from functools import reduce

import numpy as np
import tensorflow as tf

MOST_UNROLLED = 12  # rows; measured: at 10, XLA takes about ten seconds to compile steps that are five times as fast
_MOST_PIVOTS_UNROLLED = 2  # a loop over more compiles sooner


def times(matrix: tf.Tensor, vectors: tf.Tensor) -> tf.Tensor:
    """Shape (n, n, lanes) times (n, columns, lanes)."""
    if matrix.shape[1] > MOST_UNROLLED:
        return tf.einsum("ijl,jcl->icl", matrix, vectors)
    return reduce(tf.add, [matrix[:, j, None] * vectors[None, j] for j in range(matrix.shape[1])])


def combined(weights: np.ndarray, vectors: tf.Tensor) -> tf.Tensor:
    """Combinations of the columns of (n, columns, lanes), one for each row of constant weights."""
    return reduce(tf.add, [weights[None, :, j, None] * vectors[:, j, None] for j in range(weights.shape[1])])


def largest(array: tf.Tensor, axis: int = 0) -> tf.Tensor:
    """Unrolled, it fuses with the operations around it."""
    if array.shape[axis] > MOST_UNROLLED:
        return tf.reduce_max(array, axis)
    return reduce(tf.maximum, tf.unstack(array, axis=axis))


def once(value: tf.Tensor, one: tf.Tensor) -> tf.Tensor:
    """XLA computes a value anew in every kernel that reads it, even a sine, unless it is a quotient."""
    return value / one


def inverse(parts: list[tf.Tensor], one: tf.Tensor) -> list[tf.Tensor]:
    """Of a matrix given by its real part, and its imaginary part if it has one; XLA's complex type is slow.

    A singular matrix gives values that are huge or not finite, and no error.
    """
    if parts[0].shape[0] == 1 and len(parts) == 1:
        return [1 / parts[0]]
    # Neither the pivots nor an overflow may depend on an equation's units.
    scale = 1 / largest(reduce(tf.add, map(tf.abs, parts)), 1)[:, None]
    parts, back = [each * scale for each in parts], tf.transpose(scale, [1, 0, 2])
    if parts[0].shape[0] == 1:
        factor = back / (parts[0] ** 2 + parts[1] ** 2)
        return [parts[0] * factor, -parts[1] * factor]
    if parts[0].shape[0] > MOST_UNROLLED:
        return [each * back for each in _by_library(parts)]
    return [each * back for each in tf.unstack(_by_elimination(tf.stack(parts), one))]


def _by_elimination(matrix: tf.Tensor, one: tf.Tensor) -> tf.Tensor:
    """Gauss-Jordan with partial pivoting, on (parts, rows, columns, lanes)."""
    parts, size = matrix.shape[:2]
    identity = np.array([np.eye(size), np.zeros((size, size))])[:parts, ..., None]
    table = once(tf.concat([matrix, tf.broadcast_to(identity, matrix.shape)], 2), one)
    if size <= _MOST_PIVOTS_UNROLLED:
        return reduce(lambda table, k: _eliminated(table, tf.constant(k), one), range(size), table)

    def advance(k: tf.Tensor, table: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        return k + 1, tf.pad(_eliminated(table, k, one), [(0, 0), (0, 0), (0, 1), (0, 0)])

    return tf.while_loop(lambda k, _: k < size, advance, (0, table))[1][:, :, :size]


def _eliminated(table: tf.Tensor, k: tf.Tensor, one: tf.Tensor) -> tf.Tensor:
    """Without its first column, whose pivot goes to row k."""
    parts, size = table.shape[:2]
    rows, place = np.arange(size, dtype=float)[:, None, None], tf.cast(k, tf.float64)
    sizes = tf.where(
        rows[:, 0] >= place, reduce(tf.add, tf.unstack(tf.abs(table[:, :, 0]))), tf.constant(-1, tf.float64)
    )
    chosen = once(largest(rows[:, 0] * tf.cast(sizes >= once(largest(sizes), one), tf.float64)), one)
    pivot = once(
        reduce(lambda found, row: tf.where(chosen == row, table[:, row], found), range(1, size), table[:, 0]), one
    )
    swapped = tf.where(tf.equal(rows, chosen), tf.gather(table, k, axis=1)[:, None], table)
    conjugate = pivot[:, :1] * np.array([1, -1.0])[:parts, None, None]
    scaled = (_product(conjugate, pivot[:, 1:]) / reduce(tf.add, tf.unstack(tf.square(conjugate))))[:, None]
    return once(tf.where(tf.equal(rows, place), scaled, swapped[:, :, 1:] - _product(swapped[:, :, :1], scaled)), one)


def _product(first: tf.Tensor, second: tf.Tensor) -> tf.Tensor:
    """Of real or complex numbers, whose parts lie along the first axis."""
    if first.shape[0] == 1:
        return first * second
    real, imaginary = (np.reshape(row, (2,) + (1,) * (len(second.shape) - 1)) for row in np.eye(2))
    return first[:1] * second + first[1:] * (imaginary * second[:1] - real * second[1:])


def _by_library(parts: list[tf.Tensor]) -> list[tf.Tensor]:
    matrices = tf.transpose(tf.complex(*parts) if len(parts) == 2 else parts[0], [2, 0, 1])
    found = tf.numpy_function(_inverted, [matrices], matrices.dtype, stateful=False)
    found = tf.transpose(tf.ensure_shape(found, matrices.shape), [1, 2, 0])
    return [tf.math.real(found), tf.math.imag(found)] if len(parts) == 2 else [found]


def _inverted(matrices: np.ndarray) -> np.ndarray:
    """In NumPy, since one singular matrix would make `tf.linalg.inv` stop the whole batch."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full_like(matrices, np.nan)
        return np.concatenate([_inverted(half) for half in np.array_split(matrices, 2)])
