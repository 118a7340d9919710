"""A separable network: B-splines in the coordinates, whose coefficients are a network in the random inputs.

It has the form of a DeepONet, with the splines as its trunk.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import keras
import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from .bsplines import Axis, SplineSpace


class SeparableNetwork(keras.Model):
    """Each neuron is the tanh of a ridge function of the inputs, times the input that `multipliers` names, or 1 for -1.

    A linear layer mixes the neurons, and another gives each B-spline's coefficient in each field. It evaluates and
    packs its weights as an `MLP` does.
    """

    def __init__(self, space: SplineSpace, inputs: int, multipliers: Sequence[int], fields: int) -> None:
        super().__init__(dtype="float64", name="separable")
        self.space, self.inputs, self.fields = space, inputs, fields
        self.multipliers = np.array(multipliers, dtype=int)
        width = len(multipliers)
        self._shapes = (inputs, width), (width,), (width, width), (space.size, fields, width)
        self.kernel, self.bias, self.mixing, self.coefficients = (
            self.add_weight(shape=shape, initializer="zeros", dtype="float64", name=name)
            for name, shape in zip(("kernel", "bias", "mixing", "coefficients"), self._shapes, strict=True)
        )
        self.built = True

    def description(self) -> dict[str, Any]:
        axes = [axis.description() for axis in self.space.axes]
        return {"axes": axes, "inputs": self.inputs, "multipliers": self.multipliers.tolist(), "fields": self.fields}

    @classmethod
    def rebuilt(cls, described: Mapping[str, Any]) -> "SeparableNetwork":
        space = SplineSpace(tuple(map(Axis.rebuilt, described["axes"])))
        return cls(space, described["inputs"], described["multipliers"], described["fields"])

    def call(self, features: tf.Tensor) -> tf.Tensor:
        return tf.transpose(self.apply(self.own_layers(), tf.transpose(features)))

    def apply(self, layers: Sequence[Any], features: tf.Tensor) -> tf.Tensor:
        """Outputs `(fields, n)` for features `(coordinates + inputs, n)`."""
        kernel, bias, mixing, coefficients = layers
        inputs = tf.transpose(features[len(self.space.axes) :])
        factors = tf.gather(tf.concat([tf.ones_like(inputs[:, :1]), inputs], axis=1), self.multipliers + 1, axis=1)
        branch = (tf.tanh(inputs @ kernel + bias) * factors) @ mixing

        products: list[tuple[Any, Any]] = [(0, 1.0)]
        for row, axis in enumerate(self.space.axes):
            first, values = _bsplines(axis, features[row])
            products = [
                (index * axis.size + first + step, value * own)
                for index, value in products
                for step, own in enumerate(values)
            ]
        # One at a time, since the coefficients of all at every point would take much memory.
        terms = [value[:, None] * tf.linalg.matvec(tf.gather(coefficients, index), branch) for index, value in products]
        return tf.transpose(sum(terms))

    def own_layers(self) -> list[tf.Tensor]:
        return [each.value for each in (self.kernel, self.bias, self.mixing, self.coefficients)]

    def unpack(self, flat: tf.Tensor) -> list[tf.Tensor]:
        pieces = tf.split(flat, [math.prod(shape) for shape in self._shapes])
        return [tf.reshape(piece, shape) for piece, shape in zip(pieces, self._shapes, strict=True)]

    def flat_weights(self) -> Array:
        return np.concatenate([each.numpy().ravel() for each in self.own_layers()])

    def assign_flat(self, flat: Array) -> None:
        for variable, part in zip(self.own_layers(), self.unpack(tf.constant(flat)), strict=True):
            variable.assign(part)


def _bsplines(axis: Axis, x: tf.Tensor) -> tuple[tf.Tensor, list[tf.Tensor]]:
    """The first B-spline that reaches each position, and the values of all that do."""
    edges = tf.constant(axis.edges, x.dtype)
    if axis.edges[-1] < 1:  # time marching was cut short
        x = tf.minimum(x, edges[-1])
    cells = tf.clip_by_value(tf.searchsorted(edges, x, side="right") - 1, 0, axis.cells - 1)
    shares = (x - tf.gather(edges, cells)) / tf.gather(tf.constant(axis.widths, x.dtype), cells)
    *lower, values = tf.unstack(tf.gather(tf.constant(axis.polynomials, x.dtype), cells, axis=1))
    for coefficient in reversed(lower):
        values = values * shares[:, None] + coefficient
    return tf.gather(axis.first, cells), tf.unstack(values, axis.degree + 1, axis=1)
