"""`density.model` for the paper's variants: the trained network in the problem's own units."""

from collections.abc import Mapping
from functools import cache, partial
from typing import Any, Self

import numpy as np
import tensorflow as tf
from numpy.typing import ArrayLike

from ...geometry.domain import Domain as Window
from ...networks.arguments import Arguments
from ...networks.stored import Config, Endpoints, StoredModel, registered
from ..dynamics import checked_times
from .domain import REACH, Domain
from .networks import DensityNetwork, rebuilt_network, values_at
from .standard_map import StandardMap


def conditional_model(network: DensityNetwork, domain: Domain) -> "ConditionalDensity":
    inputs = domain.dynamics.inputs
    arguments = Arguments.of(Window({"t": domain.dynamics.window}), inputs)
    box = {"centre": domain.centre, "radius": domain.radius, "peak": domain.peak, "bounded": domain.bounded}
    return ConditionalDensity(network, arguments, box, cache(partial(StandardMap.of, inputs)), domain)


@registered
class ConditionalDensity(StoredModel):
    """`model(x, t, {"k": k})` is the density of the response at `x`, given those inputs.

    Times the density of the inputs, that is the joint density of Eq. 9. With its `domain`, it takes the inputs to
    standard normal space by their own distributions. A stored model has none, and uses what `tables()` returns.
    """

    def __init__(
        self, network: DensityNetwork, arguments: Arguments, box: Config, tables: Any, domain: Domain | None = None
    ) -> None:
        super().__init__("conditional_density")
        self.network = network.model
        self._density, self._arguments, self._tables, self._domain = network, arguments, tables, domain
        self._centre, self._radius, self._peak = (float(box[name]) for name in ("centre", "radius", "peak"))
        self._bounded = np.array(box["bounded"], bool)
        self.built = True

    def prepared(self, x: ArrayLike, t: ArrayLike, inputs: Mapping[str, ArrayLike]) -> Any:
        x, times = np.array(x, float, ndmin=1), checked_times(np.array(t, float, ndmin=1), self._arguments.domain["t"])
        if self._domain:
            return self._domain.features(x, times, inputs).T
        constants = self._arguments.constants
        random = {name: np.array(value, float) for name, value in inputs.items() if name not in constants}
        points = self._arguments.arrays({**random, "t": times}, "inputs")
        return self._features(tf.constant(x), points).numpy()

    def arguments_in(self, x: Any) -> tuple[Any, ...]:
        if not isinstance(x, tuple | list) or len(x) != 3:
            raise TypeError('predict takes the arguments of a call together, as in predict((x, t, {"k": k})).')
        return tuple(x)

    def call(self, features: tf.Tensor) -> tf.Tensor:
        values = values_at(self._density, self._density.own_parameters(), tf.transpose(features))
        return tf.where(tf.abs(features[:, 0]) <= 1, self._peak * values, tf.zeros_like(values))

    def _features(self, x: tf.Tensor, points: Mapping[str, Any]) -> tf.Tensor:
        """`Domain.features`, transposed, in TensorFlow."""
        matrix, (start, end) = self._arguments.matrix(points), self._arguments.domain["t"]
        standard = self._tables()(matrix[1:])
        thetas = tf.where(self._bounded, tf.math.erf(standard / np.sqrt(2)), standard / REACH)
        rows = [(x - self._centre) / self._radius, *tf.unstack(thetas), 2 * (matrix[0] - start) / (end - start) - 1]
        shape = tf.broadcast_dynamic_shape(tf.shape(x), tf.shape(matrix[0]))
        return tf.stack([tf.broadcast_to(row, shape) for row in rows], axis=1)

    def description(self) -> Config:
        return {
            "arguments": self._arguments.description(),
            "box": {"centre": self._centre, "radius": self._radius, "peak": self._peak, "bounded": self._bounded},
            "network": self._density.description,
            "standard_map": vars(self._tables()),
        }

    @classmethod
    def rebuilt(cls, config: Config) -> Self:
        network, tables = rebuilt_network(config["network"]), StandardMap(**config["standard_map"])
        return cls(network, Arguments.rebuilt(config["arguments"]), config["box"], lambda: tables)

    def endpoints(self) -> Endpoints:
        self._tables()  # made before the tracing

        def serve(x: tf.Tensor, t: tf.Tensor, inputs: Mapping[str, tf.Tensor]) -> tf.Tensor:
            return self.call(self._features(x, self._arguments.asserted({**inputs, "t": t})))

        inputs = self._arguments.signature()
        t, x = inputs.pop("t"), tf.TensorSpec([None], tf.float64, "response" if "x" in inputs else "x")
        return {"serve": (serve, [x, t, inputs])}
