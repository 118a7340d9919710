"""The user's equations and transforms, as functions of the network's derivatives at each point."""

from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import tensorflow as tf

from ...core.marginal import Array
from ...networks.jets import Order
from ...networks.tangents import closed
from ..derivatives import field_lookup, taylor_polynomial
from ..points import Derivative, Lookup
from ..problem import PhysicsProblem
from ..terms import Term


class Pointwise:
    """Graphs that take a point matrix and the derivatives of `net`, of shape `(orders, points, fields)`.

    They depend on neither the network nor the number of points, so each is traced once.
    """

    def __init__(self, problem: PhysicsProblem) -> None:
        self.problem = problem
        self._coordinates = list(problem.domain)
        self.orders = [self.orders_for(derivative for _, derivative in term.uses) for term in problem._terms]
        self._terms = [
            self._traced(partial(self._residuals_and_slopes, term, orders), orders)
            for term, orders in zip(problem._terms, self.orders, strict=True)
        ]
        self._fields: dict[tuple[str, Derivative], Any] = {}

    def orders_for(self, derivatives: Iterable[Derivative]) -> tuple[Order, ...]:
        return closed(self._order(derivative) for derivative in derivatives)

    def residuals(self, term: int, points: Array, net: Array) -> tuple[Array, Array]:
        """Residuals `(equations, n)`, and for each equation their slopes with respect to `net`."""
        residuals, slopes = self._terms[term](tf.constant(points), tf.constant(net))
        return residuals.numpy(), slopes.numpy()

    def field(self, name: str, derivative: Derivative, points: Array, net: Array) -> Array:
        if self.problem.fields[name] is None:
            return net[-1, :, list(self.problem.fields).index(name)]
        if (name, derivative) not in self._fields:
            orders = self.orders_for([derivative])
            self._fields[name, derivative] = self._traced(
                lambda points, net: self._lookup(points, net, orders)(name, derivative), orders
            )
        return np.array(self._fields[name, derivative](tf.constant(points), tf.constant(net)))

    def _order(self, derivative: Derivative) -> Order:
        return tuple(sorted(map(self._coordinates.index, derivative)))

    def _traced(self, function: Any, orders: tuple[Order, ...]) -> Any:
        rows = len(self._coordinates) + self.problem.inputs.dimension
        shapes = [rows, None], [len(orders), None, len(self.problem.fields)]
        # Without partial, TensorFlow counts the traces of all instances together and warns of retracing.
        graph = tf.function(partial(function), autograph=False)
        return graph.get_concrete_function(*(tf.TensorSpec(shape, tf.float64) for shape in shapes))

    def _lookup(self, points: tf.Tensor, net: tf.Tensor, orders: tuple[Order, ...]) -> Lookup:
        by_order = {
            tuple(sorted(self._coordinates[row] for row in order)): tf.unstack(part)
            for order, part in zip(orders, tf.unstack(tf.transpose(net, [0, 2, 1])), strict=True)
        }
        through_transform = field_lookup(self.problem, self.problem._named(points), taylor_polynomial(by_order))

        def lookup(name: str, derivative: Derivative) -> tf.Tensor:
            if self.problem.fields[name] is None:
                return by_order[derivative][list(self.problem.fields).index(name)]
            return through_transform(name, derivative)

        return lookup

    def _residuals_and_slopes(
        self, term: Term, orders: tuple[Order, ...], points: tf.Tensor, net: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        with tf.GradientTape(persistent=True, watch_accessed_variables=False) as tape:
            tape.watch(net)
            lookup = self._lookup(points, net, orders)
            residuals = term.residuals(
                self.problem._named(points), self._coordinates, list(self.problem.fields), lookup
            )
        # Points do not interact, so the gradient of their sum holds each one's own slopes.
        slopes = [tape.gradient(each, net, unconnected_gradients=tf.UnconnectedGradients.ZERO) for each in residuals]
        return tf.stack(residuals), tf.stack(slopes)
