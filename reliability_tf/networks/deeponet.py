"""DeepONet, and the limit state read as an operator (Li, Feng and Wang 2023, section 3)."""

from typing import Self

import numpy as np
import tensorflow as tf

from .regressor import Initialisation, Layers, Regressor, ReluMLP, Standardisation, scalings_in
from .stored import Config, Endpoints, registered


@registered
class DeepONet(Regressor):
    """G(u)(y) = Σ b_k(u) t_k(y) + bias (Eq. 15), where the branch gives b and the trunk gives t.

    A sample z has the input function u(x) = mean(z) + `reach` σ (2x - 1), read at `sensors` points of [0, 1]
    (Eq. 22), where σ is the mean of the spreads in `inputs`. The model predicts z by G(u)(z).

    An unstacked branch is one network with `width` outputs, and a `stacked` one is `width` networks with one each.
    It is trained on every input function at every point (Eq. 25) or, if `paired`, on each at its own point only.
    """

    def __init__(
        self,
        inputs: Standardisation,
        outputs: Standardisation,
        rng: np.random.Generator,
        *,
        depth: int,
        width: int,
        sensors: int,
        reach: float,
        stacked: bool,
        paired: bool,
        initialisation: Initialisation = "small",
    ) -> None:
        hidden = [width] * (depth - 1)
        trunk = ReluMLP([len(inputs.centre), *hidden, width], rng, initialisation)
        branches = [
            ReluMLP([sensors, *hidden, size], rng, initialisation) for size in ([1] * width if stacked else [width])
        ]
        bias = ReluMLP([1, 1], rng)  # fed zeros, so that only its bias counts
        super().__init__([trunk, bias, *branches], inputs, outputs, name="deeponet")
        self.paired, self._stacked, self._reach = paired, stacked, reach
        # u is scaled by its own mean and by σ, so it is a weighted mean of the scaled variables plus a fixed ramp.
        self._averaging = (inputs.spread / inputs.spread.sum())[None]
        self._ramp = reach * np.linspace(-1, 1, sensors)[:, None]

    def description(self) -> Config:
        trunk, options = self.parts[0].sizes, {"reach": self._reach, "stacked": self._stacked, "paired": self.paired}
        layout = {"depth": len(trunk) - 1, "width": trunk[-1], "sensors": len(self._ramp), **options}
        return super().description() | {"layout": layout}

    @classmethod
    def rebuilt(cls, config: Config) -> Self:
        return cls(*scalings_in(config), np.random.default_rng(0), **config["layout"])

    def endpoints(self) -> Endpoints:
        return super().endpoints() | {"operator": (self.operator, [self.points_spec("sources"), self.points_spec()])}

    def operator(self, sources: tf.Tensor, points: tf.Tensor) -> tf.Tensor:
        """G(u)(y) of shape `(N, P)`, for the input functions of N physical samples, at P physical points."""
        layers = self.own_layers()
        branch = self._branch(layers, tf.transpose(self.scale_inputs(sources)))
        trunk = self._trunk(layers, tf.transpose(self.scale_inputs(points)))
        scaled = tf.matmul(branch, trunk, transpose_a=True) + _bias(layers)
        return self.scale_outputs.centre + self.scale_outputs.spread * scaled

    def apply(self, layers: Layers, features: tf.Tensor) -> tf.Tensor:
        return tf.reduce_sum(self._branch(layers, features) * self._trunk(layers, features), axis=0) + _bias(layers)

    def squared_error(self, layers: Layers, features: tf.Tensor, targets: tf.Tensor, shares: tf.Tensor) -> tf.Tensor:
        """Over the N × P matrix of `operator`, whose rows all have the same target.

        So it is exactly the error of the mean row plus the variance about that row, and the variance needs only
        the `width` × `width` second moments of branch and trunk. The cost grows with N + P, not with N P.
        """
        if self.paired:
            return super().squared_error(layers, features, targets, shares)
        branch, trunk = self._branch(layers, features), self._trunk(layers, features)
        mean = tf.reduce_sum(shares * branch, axis=1, keepdims=True)
        errors = tf.reduce_sum(mean * trunk, axis=0) + _bias(layers) - targets
        moments = [tf.matmul(shares * part, part, transpose_b=True) for part in (branch - mean, trunk)]
        return tf.reduce_sum(shares * tf.square(errors)) + tf.reduce_sum(moments[0] * moments[1])

    def absolute_error(
        self, layers: Layers, features: tf.Tensor, targets: tf.Tensor, shares: tf.Tensor, rows: tf.Tensor
    ) -> tf.Tensor:
        """Eq. 25 as printed, over those `rows` of the matrix of `operator`."""
        if self.paired:
            return super().absolute_error(layers, features, targets, shares, rows)
        branch, trunk = self._branch(layers, tf.gather(features, rows, axis=1)), self._trunk(layers, features)
        errors = tf.abs(tf.matmul(branch, trunk, transpose_a=True) + _bias(layers) - targets)
        row_shares = tf.gather(shares, rows)
        return tf.reduce_sum(row_shares * tf.reduce_sum(shares * errors, axis=1)) / tf.reduce_sum(row_shares)

    def _branch(self, layers: Layers, features: tf.Tensor) -> tf.Tensor:
        level = tf.constant(self._averaging, features.dtype) @ features
        sensed = level + tf.constant(self._ramp, features.dtype)
        return tf.concat([part.apply(own, sensed) for part, own in zip(self.parts[2:], layers[2:], strict=True)], 0)

    def _trunk(self, layers: Layers, features: tf.Tensor) -> tf.Tensor:
        return tf.nn.relu(self.parts[0].apply(layers[0], features))  # Eq. 14 ends the trunk with its activation


def _bias(layers: Layers) -> tf.Tensor:
    return layers[1][0].bias[0, 0]
