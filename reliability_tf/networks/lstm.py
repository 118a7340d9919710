"""Stacked LSTM layers from a sequence to a sequence."""

import math
from collections.abc import Sequence

import keras
import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from .normalisation import absorbing


class LSTM(keras.Model):
    """Takes `(n, steps, inputs)` and returns `(n, steps, outputs)`.

    The linear readout sees every layer's state, since from the last alone the outputs would span only `width` shapes.

    As with `MLP`, optimisers see the weights as one flat vector, and `apply` evaluates the network at any such
    vector. Its parts are a kernel, a recurrent kernel and a bias for each layer, then those of the readout.
    """

    def __init__(self, inputs: int, depth: int, width: int, outputs: int, rng: np.random.Generator) -> None:
        super().__init__(dtype="float64", name="lstm")
        # Zeros and a seed: Keras would otherwise draw from Python's global generator.
        common = {"kernel_initializer": "zeros", "dtype": "float64"}
        self.recurrent = [
            keras.layers.LSTM(
                width, return_sequences=True, recurrent_initializer="zeros", seed=0, name=f"lstm_{index}", **common
            )
            for index in range(depth)
        ]
        for index, layer in enumerate(self.recurrent):
            layer.build((None, None, width if index else inputs))
        self.readout = keras.layers.Dense(outputs, name="readout", **common)
        self.readout.build((None, None, depth * width))
        self.built = True
        for variable in self._parts():  # Glorot-normal, on top of the forget gate's bias of one
            variable.assign_add(rng.normal(0, np.sqrt(2 / (variable.shape[0] + variable.shape[-1])), variable.shape))

    def call(self, sequence: tf.Tensor) -> tf.Tensor:
        states = []
        for layer in self.recurrent:
            states.append(sequence := layer(sequence))
        return self.readout(tf.concat(states, axis=-1))

    def apply(
        self, parts: Sequence[tf.Tensor], sequence: tf.Tensor, *, normalise: bool
    ) -> tuple[tf.Tensor, list[tf.Tensor]]:
        """Outputs `(outputs, steps, n)` for `(inputs, steps, n)`, and the parts with which `call` gives the same.

        With `normalise`, each layer's output is normalised over all the sequences and steps.
        """
        (_, steps, count), plain = sequence.shape, []

        def linear(values: tf.Tensor, kernel: tf.Tensor, *others: tf.Tensor, normalise: bool) -> tf.Tensor:
            matrix, bias = tf.transpose(kernel), others[-1][:, None]
            if normalise:
                matrix, bias = absorbing(matrix, bias, values)
            plain.extend([tf.transpose(matrix), *others[:-1], bias[:, 0]])
            return tf.reshape(matrix @ values + bias, [-1, steps, count])

        values, states = tf.reshape(sequence, [-1, steps * count]), []
        for index in range(len(self.recurrent)):
            kernel, recurrent, bias = parts[3 * index : 3 * index + 3]
            drive = tf.transpose(linear(values, kernel, recurrent, bias, normalise=normalise and index > 0), [1, 0, 2])
            hidden = _recur(drive, tf.transpose(recurrent))
            states.append(values := tf.reshape(tf.transpose(hidden, [1, 0, 2]), [-1, steps * count]))
        return linear(tf.concat(states, axis=0), *parts[-2:], normalise=normalise), plain

    def unpack(self, flat: tf.Tensor) -> list[tf.Tensor]:
        shapes = [variable.shape for variable in self._parts()]
        pieces = tf.split(flat, [math.prod(shape) for shape in shapes])
        return [tf.reshape(piece, shape) for piece, shape in zip(pieces, shapes, strict=True)]

    def flat_weights(self) -> Array:
        return np.concatenate([variable.numpy().ravel() for variable in self._parts()])

    def assign(self, parts: Sequence[tf.Tensor]) -> None:
        for variable, part in zip(self._parts(), parts, strict=True):
            variable.assign(part)

    def _parts(self) -> list[keras.Variable]:
        return [variable for layer in (*self.recurrent, self.readout) for variable in layer.trainable_weights]


def _recur(drive: tf.Tensor, matrix: tf.Tensor) -> tf.Tensor:
    """Hidden states `(steps, width, n)`, given what the input adds to the gates at each step, in Keras's order."""

    def step(state: tuple[tf.Tensor, tf.Tensor], added: tf.Tensor) -> tuple[tf.Tensor, tf.Tensor]:
        hidden, cell = state
        enter, keep, candidate, leave = tf.split(added + matrix @ hidden, 4)
        cell = _sigmoid(keep) * cell + _sigmoid(enter) * tf.tanh(candidate)
        return _sigmoid(leave) * tf.tanh(cell), cell

    rest = tf.zeros([matrix.shape[1], drive.shape[2]], drive.dtype)
    return tf.scan(step, drive, (rest, rest), parallel_iterations=1)[0]


def _sigmoid(z: tf.Tensor) -> tf.Tensor:
    return 0.5 + 0.5 * tf.tanh(0.5 * z)
