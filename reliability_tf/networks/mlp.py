"""A fully connected network."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import keras
import numpy as np
import tensorflow as tf

from ..base.arrays import Array

ACTIVATIONS: dict[str, Callable[[tf.Tensor], tf.Tensor]] = {
    "tanh": tf.tanh,
    "sin": tf.sin,
    "softplus": tf.nn.softplus,
    "swish": lambda z: z * tf.sigmoid(z),
}


def _glorot(inputs: int, outputs: int, rng: np.random.Generator) -> tuple[Array, Array]:
    return rng.normal(0, np.sqrt(2 / (inputs + outputs)), (inputs, outputs)), np.zeros(outputs)


def _uniform(inputs: int, outputs: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """As PyTorch's `nn.Linear` starts: weights and biases within ±1/√inputs."""
    bound = 1 / np.sqrt(inputs)
    return rng.uniform(-bound, bound, (inputs, outputs)), rng.uniform(-bound, bound, outputs)


INITIALISATIONS = {"glorot": _glorot, "uniform": _uniform}  # each gives a layer's kernel and bias


class Layer(NamedTuple):
    """One layer's weights, laid out for features in rows and points in columns, which vectorises best."""

    matrix: tf.Tensor  # (outputs, inputs)
    bias: tf.Tensor  # (outputs, 1)
    transposed: tf.Tensor  # a copy for the backward pass; no gradient flows into it


class MLP(keras.Model):
    """Dense layers of the given `sizes`, inputs first, with a linear last layer.

    Several `copies` share the features and no weights, and their outputs are stacked.
    Optimisers see the weights as one flat vector; `unpack` and `apply` evaluate the network at any such vector.
    """

    def __init__(
        self,
        sizes: Sequence[int],
        activation: str,
        rng: np.random.Generator,
        copies: int = 1,
        initialisation: str = "glorot",
    ) -> None:
        super().__init__(dtype="float64", name="mlp")
        self.sizes = tuple(sizes)
        self.activation = activation
        self.copies = copies
        self.dense = []
        for index, (inputs, outputs) in enumerate([*pairwise(sizes)] * copies):
            # Zeros first: Keras's random initialisers would draw a seed from Python's global generator.
            layer = keras.layers.Dense(outputs, kernel_initializer="zeros", dtype="float64", name=f"dense_{index}")
            layer.build((None, inputs))
            kernel, bias = INITIALISATIONS[initialisation](inputs, outputs, rng)
            layer.kernel.assign(kernel)
            layer.bias.assign(bias)
            self.dense.append(layer)
        self.built = True

    def description(self) -> dict[str, Any]:
        return {"sizes": list(self.sizes), "activation": self.activation, "copies": self.copies}

    def call(self, features: tf.Tensor) -> tf.Tensor:
        return tf.transpose(self.apply(self.own_layers(), tf.transpose(features)))

    def apply(self, layers: Sequence[Layer], features: tf.Tensor) -> tf.Tensor:
        """Outputs `(outputs, n)` for features `(inputs, n)`."""
        outputs = []
        for *hidden, last in self.branches(layers):
            values = features
            for layer in hidden:
                values = ACTIVATIONS[self.activation](layer.matrix @ values + layer.bias)
            outputs.append(last.matrix @ values + last.bias)
        return tf.concat(outputs, axis=0)

    def branches(self, layers: Sequence[Layer]) -> list[Sequence[Layer]]:
        """The layers of each copy."""
        depth = len(layers) // self.copies
        return [layers[start : start + depth] for start in range(0, len(layers), depth)]

    def own_layers(self) -> list[Layer]:
        return [layer_of(tf.transpose(dense.kernel.value), dense.bias.value[:, None]) for dense in self.dense]

    def unpack(self, flat: tf.Tensor) -> list[Layer]:
        shapes = [shape for inputs, outputs in pairwise(self.sizes) for shape in ((outputs, inputs), (outputs, 1))]
        shapes *= self.copies
        pieces = tf.split(flat, [rows * columns for rows, columns in shapes])
        arrays = [tf.reshape(piece, shape) for piece, shape in zip(pieces, shapes, strict=True)]
        return [layer_of(matrix, bias) for matrix, bias in zip(arrays[::2], arrays[1::2], strict=True)]

    @staticmethod
    def trainable_parts(layers: Sequence[Layer]) -> list[tf.Tensor]:
        """The tensors of `layers` that hold weights, in the order of the flat vector."""
        return [part for layer in layers for part in (layer.matrix, layer.bias)]

    @staticmethod
    def pack(parts: Sequence[tf.Tensor]) -> tf.Tensor:
        return tf.concat([tf.reshape(part, [-1]) for part in parts], axis=0)

    def flat_weights(self) -> Array:
        return self.pack(self.trainable_parts(self.own_layers())).numpy()

    def assign_flat(self, flat: Array) -> None:
        for dense, layer in zip(self.dense, self.unpack(tf.constant(flat)), strict=True):
            dense.kernel.assign(layer.transposed)
            dense.bias.assign(layer.bias[:, 0])


def layer_of(matrix: tf.Tensor, bias: tf.Tensor) -> Layer:
    return Layer(matrix, bias, tf.stop_gradient(tf.transpose(matrix)))
