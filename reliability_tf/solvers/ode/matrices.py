"""Small matrices, one for each sample along the last axis, so that every operation runs across the samples."""

from functools import reduce

import numpy as np
import tensorflow as tf

Complex = tuple[tf.Tensor, tf.Tensor]  # real and imaginary parts; XLA vectorises these better than its complex type

MOST_UNROLLED = 8  # rows; measured: beyond this, compiling takes longer than it saves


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


def inverses(real: tf.Tensor, other: Complex) -> tuple[tf.Tensor, Complex]:
    """Of a real and a complex matrix. A singular one gives values that are huge or not finite, and no error."""
    if real.shape[0] == 1:
        ratio = 1 / (tf.abs(other[0]) + tf.abs(other[1]))
        re, im = other[0] * ratio, other[1] * ratio
        factor = ratio / (re * re + im * im)
        return 1 / real, (re * factor, -im * factor)
    invert = _by_library if real.shape[0] > MOST_UNROLLED else _by_elimination
    scale = 1 / largest(tf.abs(real) + tf.abs(other[1]), 1)[:, None]  # pivots must not depend on an equation's units
    back = tf.transpose(scale, [1, 0, 2])
    inverse = invert(tf.complex(other[0] * scale, other[1] * scale))
    return invert(real * scale) * back, (tf.math.real(inverse) * back, tf.math.imag(inverse) * back)


def _by_elimination(matrix: tf.Tensor) -> tf.Tensor:
    """Gauss-Jordan with partial pivoting. The columns that are done with are dropped."""
    size, _, lanes = matrix.shape
    rows = np.arange(size, dtype=float)[:, None, None]
    identity = tf.broadcast_to(tf.eye(size, dtype=matrix.dtype)[..., None], [size, size, lanes])
    table = tf.concat([matrix, identity], 1)
    for k in range(size):
        sizes = tf.abs(tf.math.real(table[:, 0])) + tf.abs(tf.math.imag(table[:, 0]))
        best, chosen, pivot = sizes[k], tf.constant(k, tf.float64), table[k]
        for row in range(k + 1, size):
            better = sizes[row] > best
            best, pivot = tf.maximum(best, sizes[row]), tf.where(better, table[row], pivot)
            chosen = tf.where(better, tf.constant(row, tf.float64), chosen)
        swapped, scaled = tf.where(tf.equal(rows, chosen), table[k], table), pivot[1:] * _reciprocal(pivot[0])
        table = tf.where(rows == k, scaled, swapped[:, 1:] - swapped[:, :1] * scaled)
    return table


def _reciprocal(number: tf.Tensor) -> tf.Tensor:
    if not number.dtype.is_complex:
        return 1 / number
    re, im = tf.math.real(number), tf.math.imag(number)
    factor = 1 / (re * re + im * im)
    return tf.complex(re * factor, -im * factor)


def _by_library(matrix: tf.Tensor) -> tf.Tensor:
    inverse = tf.numpy_function(_inverted, [tf.transpose(matrix, [2, 0, 1])], matrix.dtype, stateful=False)
    return tf.ensure_shape(tf.transpose(inverse, [1, 2, 0]), matrix.shape)


def _inverted(matrices: np.ndarray) -> np.ndarray:
    """In NumPy, since one singular matrix would make `tf.linalg.inv` stop the whole batch."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        if len(matrices) == 1:
            return np.full_like(matrices, np.nan)
        return np.concatenate([_inverted(half) for half in np.array_split(matrices, 2)])
