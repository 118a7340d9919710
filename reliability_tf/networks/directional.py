"""A network's derivative along one direction for each point, carried forward through the layers.

A transport equation needs only this one, so its residual costs two passes however many coordinates it has.
"""

from collections.abc import Sequence

import tensorflow as tf

from .jets import product_rule
from .mlp import Layer


def network_along(
    layers: Sequence[Layer], activation: str, features: tf.Tensor, direction: tf.Tensor
) -> tuple[tf.Tensor, tf.Tensor]:
    """Outputs and their derivatives, `(outputs, n)`, for features and directions of shape `(inputs, n)`."""
    value, change = layers[0].matrix @ features + layers[0].bias, layers[0].matrix @ direction
    for layer in layers[1:]:
        value, slope = _WITH_SLOPE[activation](value)
        value, change = product_rule(layer, value) + layer.bias, product_rule(layer, slope * change)
    return value, change


def _tanh(z: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    value = tf.tanh(z)
    return value, 1 - value * value


def _swish(z: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    gate = 0.5 + 0.5 * tf.tanh(0.5 * z)
    value = z * gate
    return value, gate + value * (1 - gate)


_WITH_SLOPE = {"tanh": _tanh, "swish": _swish}
