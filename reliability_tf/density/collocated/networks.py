"""The two networks as functions of (x, θ, t), in the form that the loss and the sampler need."""

import math
from collections.abc import Sequence
from typing import Any, Protocol

import keras
import numpy as np
import tensorflow as tf
from scipy.stats import qmc

from ...base.arrays import Array
from ...networks.jets import network_along
from ...networks.lstm import LSTM
from ...networks.mlp import MLP, layer_of
from ...networks.normalisation import EPSILON, normalised_layers
from ...networks.spline import CubicSpline
from .domain import Domain

Parameters = Sequence[tf.Tensor]

_BLUR = 3.0  # in smoothing widths. Chosen: about the half-width of the ridge
# A nearly flat start would have so small a first residual that Eq. 15 would all but ignore the initial condition.
_READOUT_SCALE = 2.0  # chosen
_LARGEST_LOGARITHM = 20.0  # the target is at most 0; a wild trial step must leave its square finite in float32


class DensityNetwork(Protocol):
    """`parameters` does the work that all points share, and `value_and_derivative` the work of each point."""

    model: keras.Model
    inlined_size: float  # as in `Objective`
    description: dict[str, Any]  # for `rebuilt_network`

    def parameters(self, weights: tf.Tensor) -> Parameters: ...

    def value_and_derivative(
        self, parameters: Parameters, features: tf.Tensor, direction: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        """Values and derivatives along `direction`, each `(n,)`."""
        ...

    def assign(self, weights: Array) -> None:
        """Give the Keras layers these weights, with the normalisation folded in."""
        ...

    def own_parameters(self) -> Parameters:
        """From the Keras layers as they stand."""
        ...


class DensityMLP:
    """Normalised over one batch of points that is drawn at the start and kept."""

    inlined_size = 600.0  # a rough figure, which decides only how L-BFGS is compiled

    def __init__(
        self, domain: Domain, depth: int, width: int, activation: str, batch: int | None, rng: np.random.Generator
    ) -> None:
        self.model = MLP([domain.dimension + 2, *[width] * depth, 1], activation, rng)
        self.description = {"dimension": domain.dimension, "depth": depth, "width": width, "activation": activation}
        for dense in self.model.dense:
            dense.bias.assign(rng.normal(0, dense.units**-0.5, dense.units))  # section 3.3: Glorot biases too
        self._batch = 2 * qmc.LatinHypercube(domain.dimension + 2, rng=rng).random(batch).T - 1 if batch else None

    def parameters(self, weights: tf.Tensor) -> Parameters:
        layers = self.model.unpack(weights)
        if self._batch is not None:
            layers = normalised_layers(layers, self.model.activation, tf.constant(self._batch, weights.dtype))
        return self.model.trainable_parts(layers)

    def value_and_derivative(
        self, parameters: Parameters, features: tf.Tensor, direction: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        layers = [layer_of(matrix, bias) for matrix, bias in zip(parameters[::2], parameters[1::2], strict=True)]
        values, changes = network_along(layers, self.model.activation, features, direction)
        return values[0], changes[0]

    def assign(self, weights: Array) -> None:
        self.model.assign_flat(self.model.pack(self.parameters(tf.constant(weights))).numpy())

    def own_parameters(self) -> Parameters:
        return self.model.trainable_parts(self.model.own_layers())


class DensityLSTM:
    """Section 3.2. For each θ of a fixed mesh, the LSTM unfolds the initial density over x into one for each time.

    Its output activation is a softmax over x, under which a Gaussian ridge is linear in its position; a linear output
    lets the mass drain away instead. A cubic spline through the mesh gives values and derivatives everywhere else.
    If `logarithmic`, it goes through the density's logarithm, which is a parabola across the ridge. A spline through
    the density itself misses the ridge's slopes by several percent, and no training can remove that residual.
    """

    inlined_size = math.inf  # a gradient takes so long that the optimiser's own time does not count

    def __init__(
        self,
        domain: Domain,
        depth: int,
        width: int,
        mesh: Sequence[int],
        normalise: bool,
        logarithmic: bool,
        rng: np.random.Generator,
    ) -> None:
        across, each_input, steps = mesh
        thetas = np.linspace(-1, 1, each_input)[np.indices([each_input] * domain.dimension)]
        thetas = thetas.reshape(domain.dimension, -1)
        x = np.linspace(-1, 1, across)
        starts = domain.start(thetas)
        self.description = {"dimension": domain.dimension, "depth": depth, "width": width, "mesh": list(mesh)}
        self.description |= {"logarithmic": logarithmic, "smoothing": domain.width, "starts": starts}
        initial = domain.smoothed_delta(x[:, None], starts)
        initial = (initial - initial.mean(axis=1, keepdims=True)) / np.sqrt(initial.var(axis=1).mean() + EPSILON)
        # θ goes in too, since two values of it can share a start and then part. So does the time, without which
        # the state soon comes to rest. Each is given about the weight of the whole initial density.
        size = math.sqrt(across)
        fixed = np.repeat(np.vstack([initial, size * thetas])[:, None], steps, axis=1)
        times = np.broadcast_to(size * np.linspace(-1, 1, steps)[:, None], (1, *fixed.shape[1:]))
        self._sequence = np.vstack([fixed, times])
        self.model = LSTM(len(self._sequence), depth, width, across, rng)
        # The readout is trained through a blur in x, so that what a node learns reaches its neighbours.
        blur = np.exp(-0.5 * ((x[:, None] - x) / (_BLUR * domain.width)) ** 2)
        self._blur = _READOUT_SCALE * blur / np.linalg.norm(blur, axis=0)
        self._total = domain.width * math.sqrt(2 * math.pi) / (x[1] - x[0])  # of the initial density over the nodes
        self._spline = CubicSpline([across, steps, *[each_input] * domain.dimension])
        self._order = [0, domain.dimension + 1, *range(1, domain.dimension + 1)]
        self._normalise, self._logarithmic = normalise, logarithmic

    def parameters(self, weights: tf.Tensor) -> Parameters:
        return self.spline_through(self._apply(weights)[0])

    def value_and_derivative(
        self, parameters: Parameters, features: tf.Tensor, direction: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        values, changes = self._spline.along(
            parameters[0], *(tf.gather(rows, self._order) for rows in (features, direction))
        )
        if not self._logarithmic:
            return values, changes
        values = tf.exp(tf.minimum(values, _LARGEST_LOGARITHM))
        return values, values * changes

    def assign(self, weights: Array) -> None:
        self.model.assign(self._apply(tf.constant(weights))[1])

    def own_parameters(self) -> Parameters:
        return self.spline_through(tf.transpose(self.model(tf.constant(self._sequence.T))))

    def spline_through(self, outputs: tf.Tensor) -> Parameters:
        """Its coefficients, from the LSTM's outputs before their softmax."""
        lowered = outputs - tf.stop_gradient(tf.reduce_max(outputs, axis=0))
        raised = tf.exp(lowered)
        factors = self._total / tf.reduce_sum(raised, axis=0)
        return [self._spline.coefficients(lowered + tf.math.log(factors) if self._logarithmic else raised * factors)]

    def _apply(self, weights: tf.Tensor) -> tuple[tf.Tensor, list[tf.Tensor]]:
        *recurrent, kernel, bias = self.model.unpack(weights)
        blur = tf.constant(self._blur, weights.dtype)
        parameters = [*recurrent, kernel @ blur, tf.linalg.matvec(blur, bias, transpose_a=True)]
        return self.model.apply(parameters, tf.constant(self._sequence, weights.dtype), normalise=self._normalise)


class _StoredDomain(Domain):
    """What a network reads of a domain as it is made."""

    def __init__(self, description: dict[str, Any]) -> None:
        self.dimension, self.width = description["dimension"], description.get("smoothing", math.nan)
        self._mesh_starts = np.array(description.get("starts", []))

    def start(self, thetas: Array) -> Array:
        return self._mesh_starts


def rebuilt_network(description: dict[str, Any]) -> DensityNetwork:
    """For `own_parameters`, once it has its weights. Those have any normalisation folded in."""
    common, rng = (_StoredDomain(description), description["depth"], description["width"]), np.random.default_rng(0)
    if "mesh" in description:
        return DensityLSTM(*common, description["mesh"], False, description["logarithmic"], rng)
    return DensityMLP(*common, description["activation"], None, rng)


def values_at(network: DensityNetwork, parameters: Parameters, features: Array | tf.Tensor) -> tf.Tensor:
    return network.value_and_derivative(parameters, features, tf.zeros_like(features))[0]
