"""A multivariate cubic spline through values on a regular mesh, differentiable in the values and in the position."""

import math
from collections.abc import Sequence
from itertools import product

import numpy as np
import tensorflow as tf

from ..base.arrays import Array

LEAST_NODES = 4  # a cubic has four coefficients


class CubicSpline:
    """The not-a-knot interpolant on `shape` evenly spaced nodes over (-1, 1) in each direction.

    It is a sum of B-splines, so a point depends on four coefficients in each direction.
    """

    def __init__(self, shape: Sequence[int]) -> None:
        self.shape = tuple(shape)
        self._solvers = [_solver(nodes) for nodes in shape]
        self._strides = [math.prod(nodes + 2 for nodes in shape[axis + 1 :]) for axis in range(len(shape))]

    def coefficients(self, values: tf.Tensor) -> tf.Tensor:
        """One flat vector, for values of the mesh's shape."""
        for solver in self._solvers:  # each product moves the first axis to the end
            rows = tf.reshape(values, [solver.shape[1], -1])
            values = tf.transpose(tf.constant(solver, values.dtype) @ rows)
        return tf.reshape(values, [-1])

    def along(self, coefficients: tf.Tensor, points: tf.Tensor, direction: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        """The spline and its derivative along `direction`, each `(n,)`. Both arguments are `(dimension, n)`."""
        corner, bases = 0, []
        for axis, nodes in enumerate(self.shape):
            density = (nodes - 1) / 2
            position = (points[axis] + 1) * density
            cell = tf.clip_by_value(tf.floor(position), 0, nodes - 2)
            corner += tf.cast(cell, tf.int32) * self._strides[axis]
            heights, slopes = _basis(position - tf.stop_gradient(cell))
            bases.append((heights, slopes * (density * direction[axis])))
        offsets = np.array(list(product(range(4), repeat=len(self.shape))), np.int32) @ np.array(
            self._strides, np.int32
        )
        weights, changes = bases[0]
        for heights, slopes in bases[1:]:
            weights, changes = _outer(weights, heights), _outer(changes, heights) + _outer(weights, slopes)
        near = tf.gather(coefficients, offsets[:, None] + corner)
        return tf.reduce_sum(weights * near, axis=0), tf.reduce_sum(changes * near, axis=0)


def _outer(left: tf.Tensor, right: tf.Tensor) -> tf.Tensor:
    return tf.reshape(left[:, None] * right, [left.shape[0] * right.shape[0], -1])


def _basis(s: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The four B-splines that reach a cell, and their slopes, at the fraction `s` of the way across it."""
    r = 1 - s
    heights = [r * r * r, 4 + s * s * (3 * s - 6), 4 + r * r * (3 * r - 6), s * s * s]
    slopes = [-r * r, s * (3 * s - 4), r * (4 - 3 * r), s * s]
    return tf.stack(heights) / 6, tf.stack(slopes) / 2


def _solver(nodes: int) -> Array:
    """The matrix that takes values at the nodes to the `nodes + 2` coefficients."""
    identity = np.eye(nodes + 2)
    interpolation = (identity[:-2] + 4 * identity[1:-1] + identity[2:]) / 6
    # The third derivative jumps at a node by the fourth difference of the coefficients around it.
    no_knot = np.diff(identity, 4, axis=0)[[0, -1]]
    return np.linalg.inv(np.vstack([interpolation, no_knot]))[:, :nodes]
