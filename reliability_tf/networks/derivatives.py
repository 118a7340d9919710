"""Derivatives of the fields: the chain rule through the user's output transforms, by nested tapes.

A transform is arbitrary TensorFlow code, so only a tape can differentiate it. The tapes differentiate
`transform(p, net)` by a zero offset of the coordinates. Where `jets` or `tangents` has given the network's derivatives,
`net` is their Taylor polynomial in that offset, and the tapes see only a few operations on vectors. Otherwise it is
the network itself. That is slower, but takes any activation, and the user's own tapes around a call of the model.
"""

import math
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache

import numpy as np
import tensorflow as tf

from ..equations.points import Derivative, Lookup
from ..equations.problem import PhysicsProblem
from ..equations.terms import Values, transformed
from .fields import Fields

RawOutput = Callable[[int, Values], tf.Tensor]  # the network's output for one field, at offset coordinates


def field_lookup(problem: PhysicsProblem | Fields, values: Values, raw_output: RawOutput) -> Lookup:
    coordinates = list(problem.domain)

    def differentiate(name: str, derivative: Derivative, at: Values, offsets: Values) -> tf.Tensor:
        if not derivative:
            shifted = {**at, **{c: at[c] + offset for c, offset in offsets.items()}}
            net = raw_output(list(problem.fields).index(name), offsets)
            return transformed(name, problem.fields[name], shifted, coordinates, net)
        with tf.GradientTape(watch_accessed_variables=False) as tape:
            tape.watch(offsets[derivative[0]])
            inner = differentiate(name, derivative[1:], at, offsets)
        # Points do not interact, so the gradient of their sum holds each one's own derivative.
        return tape.gradient(inner, offsets[derivative[0]], unconnected_gradients=tf.UnconnectedGradients.ZERO)

    @cache
    def lookup(name: str, derivative: Derivative) -> tf.Tensor:
        moving = sorted(set(derivative))
        # TensorFlow's third derivative of x**2 is 0 * x**-1, which is NaN on the edge where the transform vanishes.
        inside = {c: _off_the_edges(values[c], *problem.domain[c]) for c in moving if derivative.count(c) > 1}
        offsets = {c: tf.identity(tf.zeros_like(values[c])) for c in moving}
        return differentiate(name, derivative, {**values, **inside}, offsets)

    return lookup


def _off_the_edges(coordinate: tf.Tensor, low: float, high: float) -> tf.Tensor:
    rounding = float(np.finfo(coordinate.dtype.as_numpy_dtype).eps) * max(abs(low), abs(high))
    return tf.clip_by_value(coordinate, low + rounding, high - rounding)


def taylor_polynomial(coefficients: Mapping[Derivative, tf.Tensor | list[tf.Tensor]]) -> RawOutput:
    """From the derivatives of the raw outputs, each of shape `(fields, n)`."""

    def raw_output(index: int, offsets: Values) -> tf.Tensor:
        total = coefficients[()][index]
        for derivative, coefficient in coefficients.items():
            if derivative and all(name in offsets for name in derivative):
                term = coefficient[index] / math.prod(map(math.factorial, Counter(derivative).values()))
                for name in derivative:
                    term *= offsets[name]
                total += term
        return total

    return raw_output
