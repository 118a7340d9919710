"""The physics-informed network."""

import math
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
import tensorflow as tf

from ..base.arrays import Array
from ..equations.points import Derivative, Lookup
from ..equations.problem import PhysicsProblem, named_rows, point_matrix
from ..equations.solution import Solution
from ..equations.terms import Term, Values, in_graph_if_needed
from ..geometry.domain import check_inside
from ..problem.problem import Problem
from .derivatives import RawOutput, field_lookup, taylor_polynomial
from .fields import Fields
from .jets import tanh_network_jet
from .mlp import MLP, Layer
from .scaling import Scaling
from .separable import SeparableNetwork
from .stored import Config, Endpoints, StoredModel, registered
from .taylor import closed

_EVALUATION_BATCH = 4096


@registered
class PINN(StoredModel):
    """Maps coordinates and inputs, by name and in physical units, to the fields, output transforms included.

    `model({"t": t, "Z": z})` returns `{"u": u}`. A *point matrix* holds the same arguments with a row for each
    coordinate and then each random variable, and a column for each point. One that Keras has loaded has no `problem`.
    """

    def __init__(
        self,
        problem: PhysicsProblem | Fields,
        network: MLP | SeparableNetwork,
        scaling: Scaling,
        derivatives: str = "forward",
    ) -> None:
        super().__init__("pinn")
        self.network = network
        if isinstance(problem, PhysicsProblem):
            self.problem = problem
        self._fields = problem if isinstance(problem, Fields) else Fields.of(problem)
        self.scaling = scaling
        self._taylor_mode = derivatives == "forward" and isinstance(network, MLP) and network.activation == "tanh"
        self.field_values = _FieldValues(self)
        self.built = True

    def prepared(self, points: Mapping[str, Any]) -> dict[str, Any]:
        domain, arrays = self._fields.domain, self._fields.arguments.arrays(points, "coordinates and random inputs")
        check_inside("The model", {c: arrays[c].ravel() for c in domain if not tf.is_tensor(arrays[c])}, domain)
        return arrays

    def call(self, points: Values) -> dict[str, tf.Tensor]:
        return in_graph_if_needed(self._all_fields, self._fields.arguments.matrix(points))

    def _all_fields(self, points: tf.Tensor) -> dict[str, tf.Tensor]:
        # By tapes, since the user may put any number of tapes around a call.
        lookup = self.lookup(self.network.own_layers(), points, None)
        return {name: lookup(name, ()) for name in self._fields.fields}

    def description(self) -> Config:
        layout = self.network.description()
        return {**self._fields.description(), "network": layout, "scaling": self.scaling.description()}

    @classmethod
    def rebuilt(cls, config: Config) -> Self:
        network = network_from(config["network"])
        return cls(Fields.rebuilt(config), network, Scaling.rebuilt(config["scaling"]))

    def endpoints(self) -> Endpoints:
        arguments = self._fields.arguments
        return {"serve": (lambda points: self.call(arguments.asserted(points)), [arguments.signature()])}

    def field(
        self, name: str, derivative: Derivative, points: tf.Tensor, weights: tf.Tensor | None = None
    ) -> tf.Tensor:
        """At a point matrix, with the network's own weights or with any flat vector of them."""
        layers = self.network.own_layers() if weights is None else self.network.unpack(weights)
        return self.lookup(layers, points, [derivative])(name, derivative)

    def residuals(self, layers: Sequence[Layer], term: Term, points: tf.Tensor) -> list[tf.Tensor]:
        lookup = self.lookup(layers, points, [derivative for _, derivative in term.uses])
        problem = self.problem
        return term.residuals(named_rows(problem, points), list(problem.domain), list(problem.fields), lookup)

    def lookup(self, layers: Sequence[Layer], points: tf.Tensor, derivatives: Iterable[Derivative] | None) -> Lookup:
        """Taylor mode must be told the `derivatives` in advance, and its result can be differentiated only once."""
        centre, factor = (
            tf.constant(part[:, None], points.dtype) for part in (self.scaling.centre, self.scaling.factor)
        )
        arguments = points
        if self.scaling.logarithmic:
            rows = enumerate(tf.unstack(points))
            arguments = tf.stack([tf.math.log(row) if i in self.scaling.logarithmic else row for i, row in rows])
        features = (arguments - centre) * factor
        if self._taylor_mode and derivatives is not None:
            raw_output = self._by_taylor_mode(layers, features, derivatives)
        else:
            raw_output = self._by_tapes(layers, features)
        return field_lookup(self._fields, self._fields.arguments.named(points), raw_output)

    def _by_taylor_mode(
        self, layers: Sequence[Layer], features: tf.Tensor, derivatives: Iterable[Derivative]
    ) -> RawOutput:
        names = list(self._fields.domain)
        orders = [tuple(sorted(map(names.index, d))) for d in derivatives]
        arguments, embedded = (
            self.scaling.embedding(features),
            self.scaling.embedding.derivatives(features, closed(orders)),
        )
        jets = [tanh_network_jet(branch, arguments, orders, embedded) for branch in self.network.branches(layers)]
        jet = {order: tf.concat([each[order] for each in jets], axis=0) for order in jets[0]}
        factors = self.scaling.factor.tolist()
        return taylor_polynomial(
            {
                tuple(names[row] for row in order): self._mixed(jet[order], features)
                * math.prod((factors[row] for row in order), start=self.scaling.output)
                for order in jet
            }
        )

    def _by_tapes(self, layers: Sequence[Layer], features: tf.Tensor) -> RawOutput:
        steps = np.diag(self.scaling.factor)

        def raw_output(index: int, offsets: Values) -> tf.Tensor:
            moved = features
            for row, name in enumerate(self._fields.domain):
                if name in offsets:
                    moved += tf.constant(steps[:, row, None], features.dtype) * offsets[name]
            outputs = self.network.apply(layers, self.scaling.embedding(moved))
            return self._mixed(outputs, features)[index] * self.scaling.output

        return raw_output

    def _mixed(self, outputs: tf.Tensor, features: tf.Tensor) -> tf.Tensor:
        """One row for each field, from the network's outputs and the features that they multiply."""
        if not self.scaling.multipliers:
            return outputs
        mixing = tf.concat([tf.ones_like(features[:1]), tf.gather(features, self.scaling.multipliers)], axis=0)
        return tf.stack(
            [tf.reduce_sum(group * mixing, axis=0) for group in tf.split(outputs, len(self._fields.fields))]
        )


def network_from(described: Mapping[str, Any]) -> MLP | SeparableNetwork:
    """With arbitrary weights."""
    return (
        SeparableNetwork.rebuilt(described) if "axes" in described else MLP(**described, rng=np.random.default_rng(0))
    )


class _FieldValues:
    """Evaluates fields in NumPy, with one traced graph for each derivative that has been asked for."""

    def __init__(self, model: PINN) -> None:
        self._model = model
        self._graphs: dict[tuple[str, Derivative, bool], Any] = {}

    def __call__(
        self, name: str, derivative: Derivative, values: Mapping[str, Array], weights: tf.Tensor | None = None
    ) -> Array:
        points, key = point_matrix(self._model.problem, values), (name, derivative, weights is None)
        if key not in self._graphs:
            function = tf.function(partial(self._model.field, name, derivative), autograph=False)
            self._graphs[key] = function.get_concrete_function(tf.TensorSpec([len(points), None], tf.float64), weights)
        result = np.empty(points.shape[1])
        for start in range(0, len(result), _EVALUATION_BATCH):
            columns = slice(start, start + _EVALUATION_BATCH)
            result[columns] = self._graphs[key](tf.constant(points[:, columns]), weights)
        return result


def solution_of(model: PINN, samples: dict[str, Array]) -> Solution:
    problem = model.problem
    return Solution(samples, problem.domain, list(problem.fields), model.field_values, knots=problem.field_knots)


def surrogate_of(model: PINN, limit_state: Any) -> Problem:
    """A trained network is a cheap limit state on the same inputs."""
    return Problem(model.problem.inputs, lambda **samples: limit_state(solution_of(model, samples)))
