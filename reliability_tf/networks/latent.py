"""A network with a bottleneck (Gomes 2024, Figure 1)."""

from typing import Self

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from .regressor import Layers, Regressor, ReluMLP, Standardisation, scalings_in
from .stored import Config, Endpoints, registered


@registered
class LatentNetwork(Regressor):
    """Inputs, a ReLU layer, `latent` linear units, another ReLU layer, and the limit state."""

    design_values: Array  # the true limit state where it was trained: one value a point, even of a system

    def __init__(
        self, latent: int, width: int, inputs: Standardisation, outputs: Standardisation, rng: np.random.Generator
    ) -> None:
        parts = [ReluMLP([len(inputs.centre), width, latent], rng), ReluMLP([latent, width, 1], rng)]
        super().__init__(parts, inputs, outputs, name="latent_network")

    @classmethod
    def rebuilt(cls, config: Config) -> Self:
        _, width, latent = config["sizes"][0]
        return cls(latent, width, *scalings_in(config), np.random.default_rng(0))

    def endpoints(self) -> Endpoints:
        latent = tf.TensorSpec([None, self.parts[0].sizes[-1]], tf.float64, "coordinates")
        return super().endpoints() | {"encode": (self.encode, [self.points_spec()]), "decode": (self.decode, [latent])}

    def apply(self, layers: Layers, features: tf.Tensor) -> tf.Tensor:
        encoder, decoder = self.parts
        return decoder.apply(layers[1], encoder.apply(layers[0], features))[0]

    def encode(self, points: tf.Tensor) -> tf.Tensor:
        """Latent coordinates `(n, latent)` for physical values `(n, variables)`."""
        return self.parts[0](self.scale_inputs(points))

    def decode(self, coordinates: tf.Tensor) -> tf.Tensor:
        """The limit state `(n,)` at latent coordinates."""
        return self.scale_outputs.centre + self.scale_outputs.spread * self.parts[1](coordinates)[:, 0]
