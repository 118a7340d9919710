"""Batch normalisation over a fixed batch, which leaves a network an ordinary function of its weights and input."""

from collections.abc import Sequence

import tensorflow as tf

from .mlp import ACTIVATIONS, Layer, layer_of

EPSILON = 1e-3  # as in Keras's BatchNormalization


def statistics(values: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The mean and the reciprocal deviation of each row, as columns."""
    mean = tf.reduce_mean(values, axis=1, keepdims=True)
    return mean, tf.math.rsqrt(tf.reduce_mean(tf.square(values - mean), axis=1, keepdims=True) + EPSILON)


def absorbing(matrix: tf.Tensor, bias: tf.Tensor, values: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
    """The linear map that does to raw `values` what this one does to them once they are normalised."""
    mean, factor = statistics(values)
    matrix = matrix * tf.transpose(factor)
    return matrix, bias - matrix @ mean


def normalised_layers(layers: Sequence[Layer], activation: str, batch: tf.Tensor) -> list[Layer]:
    """Plain layers that equal `layers` with each hidden layer's output normalised over `batch`, `(inputs, n)`."""
    plain = [layers[0]]
    for layer in layers[1:]:
        batch = ACTIVATIONS[activation](plain[-1].matrix @ batch + plain[-1].bias)
        plain.append(layer_of(*absorbing(layer.matrix, layer.bias, batch)))
    return plain
