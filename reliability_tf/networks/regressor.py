"""Keras models that stand in for a limit state, made of fully connected parts."""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple, Self

import keras
import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from .mlp import MLP, Layer
from .stored import Config, Endpoints, StoredModel, registered

Layers = Sequence[Sequence[Layer]]  # those of each part
Initialisation = Literal["glorot", "small", "uniform"]

_SMALL_GAIN = 0.01  # at a gain of 1, a DeepONet's error on a sum of 50 variables is over ten times as large
_CHUNK = 4096


class Standardisation(NamedTuple):
    """Physical values are `centre + spread * scaled`."""

    centre: Any
    spread: Any

    @classmethod
    def of(cls, values: Array) -> "Standardisation":
        spread = values.std(axis=0)
        return cls(values.mean(axis=0), np.where(spread > 0, spread, 1.0))

    def __call__(self, values: Any) -> Any:
        return (values - self.centre) / self.spread


class ReluMLP(MLP):
    """It has one more `initialisation` than `MLP`: `"small"` is Glorot's with the first layer's weights shrunk.

    Whatever part of those the data does not correct stays in the network as noise, so with many inputs and few
    points a small start generalises far better.
    """

    def __init__(
        self, sizes: Sequence[int], rng: np.random.Generator, initialisation: Initialisation = "glorot"
    ) -> None:
        super().__init__(sizes, "relu", rng, initialisation="glorot" if initialisation == "small" else initialisation)
        self.initialisation = initialisation
        if initialisation == "small":
            self.dense[0].kernel.assign(_SMALL_GAIN * self.dense[0].kernel)

    def apply(self, layers: Sequence[Layer], features: tf.Tensor) -> tf.Tensor:
        for layer in layers[:-1]:
            features = tf.nn.relu(layer.matrix @ features + layer.bias)
        return layers[-1].matrix @ features + layers[-1].bias


@registered
class Regressor(StoredModel):
    """Maps `(n, variables)` physical values to `(n,)` values of a limit state. By itself it is one plain network.

    As with `MLP`, optimisers see one flat vector of weights, and `apply` evaluates the model at any such vector.
    """

    def __init__(
        self, parts: Sequence[ReluMLP], inputs: Standardisation, outputs: Standardisation, name: str = "plain_network"
    ) -> None:
        super().__init__(name)
        for index, part in enumerate(parts):
            part.name = f"part_{index}"
        self.parts = list(parts)
        self.scale_inputs, self.scale_outputs = inputs, outputs
        # partial: no false warning of retracing
        self._compiled_call = tf.function(partial(self.call), input_signature=[self.points_spec()], autograph=False)
        self.built = True

    def prepared(self, points: Any) -> Any:
        if tf.is_tensor(points) or isinstance(points, keras.KerasTensor):
            return points
        array, size = np.asarray(points, float), len(self.scale_inputs.centre)
        if array.ndim != 2 or array.shape[1] != size:
            raise ValueError(f"The model takes shape (n, {size}), a column for each variable, not {array.shape}.")
        return array

    def description(self) -> Config:
        scalings = {"inputs": list(self.scale_inputs), "outputs": list(self.scale_outputs)}
        return {**scalings, "sizes": [list(part.sizes) for part in self.parts]}

    @classmethod
    def rebuilt(cls, config: Config) -> Self:
        return cls([ReluMLP(sizes, np.random.default_rng(0)) for sizes in config["sizes"]], *scalings_in(config))

    def endpoints(self) -> Endpoints:
        return {"serve": (self.call, [self.points_spec()])}

    def points_spec(self, name: str = "points") -> tf.TensorSpec:
        return tf.TensorSpec([None, len(self.scale_inputs.centre)], tf.float64, name)

    def call(self, points: tf.Tensor) -> tf.Tensor:
        scaled = self.apply(self.own_layers(), tf.transpose(self.scale_inputs(points)))
        return self.scale_outputs.centre + self.scale_outputs.spread * scaled

    def values(self, points: Array) -> Array:
        """`call` for a NumPy array of any length."""
        chunks = np.array_split(points, len(points) // _CHUNK + 1)
        return np.concatenate([self._compiled_call(chunk).numpy() for chunk in chunks])

    def apply(self, layers: Layers, features: tf.Tensor) -> tf.Tensor:
        """Scaled values `(n,)` for scaled features `(variables, n)`."""
        return self.parts[0].apply(layers[0], features)[0]

    def squared_error(self, layers: Layers, features: tf.Tensor, targets: tf.Tensor, shares: tf.Tensor) -> tf.Tensor:
        """The mean squared error, with `shares` that sum to one."""
        return tf.reduce_sum(shares * tf.square(self.apply(layers, features) - targets))

    def absolute_error(
        self, layers: Layers, features: tf.Tensor, targets: tf.Tensor, shares: tf.Tensor, rows: tf.Tensor
    ) -> tf.Tensor:
        """The mean absolute error. Only an operator has `rows`: the samples whose input functions are taken."""
        return tf.reduce_sum(shares * tf.abs(self.apply(layers, features) - targets))

    def own_layers(self) -> Layers:
        return [part.own_layers() for part in self.parts]

    def unpack(self, flat: tf.Tensor) -> Layers:
        return [part.unpack(piece) for part, piece in zip(self.parts, tf.split(flat, self._sizes()), strict=True)]

    def flat_weights(self) -> Array:
        return np.concatenate([part.flat_weights() for part in self.parts])

    def fresh_weights(self, rng: np.random.Generator) -> Array:
        """Another random start, leaving the model's own weights as they are."""
        return np.concatenate([ReluMLP(part.sizes, rng, part.initialisation).flat_weights() for part in self.parts])

    def assign_flat(self, flat: Array) -> None:
        for part, piece in zip(self.parts, np.split(flat, np.cumsum(self._sizes())[:-1]), strict=True):
            part.assign_flat(piece)

    def _sizes(self) -> list[int]:
        return [part.count_params() for part in self.parts]


def scalings_in(config: Config) -> tuple[Standardisation, Standardisation]:
    """Those of the inputs and of the outputs."""
    return Standardisation(*map(np.array, config["inputs"])), Standardisation(*map(np.float64, config["outputs"]))
