"""`density.model` for the characteristics: a `ResponseNetwork` that can be differentiated, saved and exported."""

from collections.abc import Mapping
from functools import partial
from typing import Any, Self

import numpy as np
import tensorflow as tf

from ...base.arrays import Array
from ...equations.terms import in_graph_if_needed
from ...geometry.domain import Domain
from ...networks.arguments import Arguments
from ...networks.own_functions import fingerprint_of, fixed_shares, fixed_variables, supplied
from ...networks.stored import Config, Endpoints, StoredModel, registered
from ..dynamics import Function, checked_times, values_of
from .features import Features
from .network import ResponseNetwork

_WEIGHTS = "neurons", "starts", "rates"


def response_model(network: ResponseNetwork) -> "ResponseModel":
    dynamics, (edges, starts, rates) = network.dynamics, network.coefficients
    arguments = Arguments.of(Domain({"t": dynamics.window}), dynamics.inputs)
    shares = fixed_shares(dynamics.dimension)
    fixed = np.vstack([np.zeros_like(shares[0]), fixed_variables(dynamics.inputs, shares)])
    weights = [network.neurons, starts, rates]
    return ResponseModel(arguments, dynamics.given_initial, network.features, edges, weights, fixed)


@registered
class ResponseModel(StoredModel):
    """Maps the time and the inputs, by name and in physical units, to the response X: `model({"t": t, "k": k})`.

    `fixed` is the point matrix at which a stored model checks the `initial` function that it is given.
    """

    def __init__(
        self,
        arguments: Arguments,
        initial: float | Function,
        features: Features,
        edges: Array,
        weights: list[Array],
        fixed: Array,
    ) -> None:
        super().__init__("characteristics")
        self.neurons, self.starts, self.rates = (
            self.add_weight(shape=value.shape, initializer="zeros", dtype="float64", name=name)
            for name, value in zip(_WEIGHTS, weights, strict=True)
        )
        self.set_weights(weights)
        self._arguments, self._initial, self._features = arguments, initial, features
        self._edges, self._fixed = edges, fixed
        self.built = True

    def prepared(self, points: Mapping[str, Any]) -> dict[str, Any]:
        arrays = self._arguments.arrays(points, "time and random inputs")
        if not tf.is_tensor(arrays["t"]):
            checked_times(arrays["t"], self._arguments.domain["t"])
        return arrays

    def call(self, points: Mapping[str, tf.Tensor]) -> tf.Tensor:
        matrix, features = self._arguments.matrix(points), self._features
        t, columns = matrix[0], tf.transpose(matrix[1:])
        if callable(self._initial):
            (initial,) = in_graph_if_needed(partial(_initial_values, self._arguments, matrix, self._initial))
        else:
            initial = tf.zeros_like(t) + self._initial
        skip = (tf.concat([columns, initial[:, None]], axis=1) - features.skip_centre) / features.skip_scale
        hidden = tf.tanh(features.warped(columns, tf.asinh) @ self.neurons[:-1] + self.neurons[-1])
        basis = tf.concat([tf.ones_like(initial)[:, None], skip, hidden], axis=1)
        return initial + tf.reduce_sum(basis * self._coefficients(t), axis=1)

    def _coefficients(self, t: tf.Tensor) -> tf.Tensor:
        """Each c at each time, of shape `(n, neurons)`."""
        edges = self._edges
        intervals = tf.reduce_sum(tf.cast(t[:, None] >= edges[1:-1], tf.int32), axis=1)
        elapsed = (t - tf.gather(edges, intervals))[:, None]
        local = 2 * elapsed / tf.gather(np.diff(edges), intervals)[:, None] - 1
        rate, previous, polynomial = 0.0, tf.zeros_like(local), tf.ones_like(local)
        for degree, rates in enumerate(tf.unstack(tf.transpose(self.rates))):  # Bonnet's recursion
            rate += polynomial * tf.gather(rates, intervals)
            following = ((2 * degree + 1) * local * polynomial - degree * previous) / (degree + 1)
            previous, polynomial = polynomial, following
        return tf.gather(tf.transpose(self.starts), intervals) + elapsed * rate

    def description(self) -> Config:
        evaluate = partial(_initial_values, self._arguments, self._fixed)
        return {
            "arguments": self._arguments.description(),
            "initial": fingerprint_of(self._initial, evaluate) if callable(self._initial) else self._initial,
            "fixed_points": self._fixed,
            "features": dict(zip(Features._fields, self._features, strict=True)),
            "edges": self._edges,
            "shapes": [list(getattr(self, name).shape) for name in _WEIGHTS],
        }

    @classmethod
    def rebuilt(cls, config: Config) -> Self:
        arguments, fixed = Arguments.rebuilt(config["arguments"]), np.array(config["fixed_points"])
        if isinstance(initial := config["initial"], list):
            initial = supplied("initial", "the problem's initial", initial, partial(_initial_values, arguments, fixed))
        features = Features(**{name: np.array(values) for name, values in config["features"].items()})
        weights = [np.zeros(shape) for shape in config["shapes"]]
        return cls(arguments, initial, features, np.array(config["edges"]), weights, fixed)

    def endpoints(self) -> Endpoints:
        return {"serve": (lambda points: self.call(self._arguments.asserted(points)), [self._arguments.signature()])}


def _initial_values(arguments: Arguments, matrix: Array | tf.Tensor, initial: Function) -> list[tf.Tensor]:
    values = arguments.named(tf.convert_to_tensor(matrix))
    return [values_of("initial", initial, values | {"t": tf.zeros_like(values["t"])})]
