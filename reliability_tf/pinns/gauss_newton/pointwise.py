"""The user's equations and transforms, as functions of the network's derivatives at each point."""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from typing import Any

import tensorflow as tf

from ...base.arrays import Array
from ...equations.points import Derivative, Lookup
from ...equations.problem import PhysicsProblem, named_rows
from ...equations.terms import Term
from ...networks.derivatives import field_lookup, taylor_polynomial
from ...networks.taylor import Order, closed
from .frozen import Frozen
from .layers import Layer, layers_of
from .singularities import singularities_of
from .vibration import vibrates

Graph = Callable[[Array, Array], list[Array]]


class Pointwise:
    """Graphs that take a point matrix and the derivatives of `net`, of shape `(orders, points, fields)`.

    They depend on neither the network nor the number of points, so each is traced once.
    """

    def __init__(self, problem: PhysicsProblem) -> None:
        self.problem = problem
        self.singularities = singularities_of(problem)
        self._coordinates = list(problem.domain)
        self.orders = [self.orders_for(derivative for _, derivative in term.uses) for term in problem.terms]
        pairs = list(zip(problem.terms, self.orders, strict=True))
        self._plain, self._sloped = (
            [self._traced(partial(function, term, orders), orders) for term, orders in pairs]
            for function in (self._residuals, self._residuals_and_slopes)
        )
        self._fields: dict[tuple[str, Derivative], Graph] = {}

    @cached_property
    def layers(self) -> list[Layer]:
        return layers_of(self._frozen)

    @cached_property
    def vibrates(self) -> bool:
        return vibrates(self._frozen)

    @cached_property
    def _frozen(self) -> Frozen:
        return Frozen(self.problem, self.orders, self.linearised)

    def orders_for(self, derivatives: Iterable[Derivative]) -> tuple[Order, ...]:
        return closed(self._order(derivative) for derivative in derivatives)

    def orders_read(self, term: Term) -> set[Order]:
        """The values, and the derivatives that it uses. A transform needs all the lower ones too."""
        transformed = (derivative for field, derivative in term.uses if self.problem.fields[field])
        return {(), *self.orders_for(transformed), *(self._order(derivative) for _, derivative in term.uses)}

    def residuals(self, term: int, points: Array, net: Array) -> Array:
        """Shape `(equations, n)`."""
        return self._plain[term](points, net)[0]

    def linearised(self, term: int, points: Array, net: Array) -> tuple[Array, Array]:
        """The residuals, and for each equation their slopes with respect to `net`."""
        residuals, slopes = self._sloped[term](points, net)
        return residuals, slopes

    def field(self, name: str, derivative: Derivative, points: Array, net: Array) -> Array:
        if self.problem.fields[name] is None:
            return net[-1, :, list(self.problem.fields).index(name)]
        if (name, derivative) not in self._fields:
            orders = self.orders_for([derivative])
            self._fields[name, derivative] = self._traced(
                lambda points, net: [self._lookup(points, net, orders)(name, derivative)], orders
            )
        return self._fields[name, derivative](points, net)[0]

    def _order(self, derivative: Derivative) -> Order:
        return tuple(sorted(map(self._coordinates.index, derivative)))

    def _traced(self, function: Any, orders: tuple[Order, ...]) -> Graph:
        rows = len(self._coordinates) + self.problem.inputs.dimension
        shapes = [rows, None], [len(orders), None, len(self.problem.fields)]
        # Without partial, TensorFlow counts the traces of all instances together and warns of retracing.
        graph = tf.function(partial(function), autograph=False)
        traced = graph.get_concrete_function(*(tf.TensorSpec(shape, tf.float64) for shape in shapes))

        def run(points: Array, net: Array) -> list[Array]:
            return [each.numpy() for each in traced(tf.constant(points, tf.float64), tf.constant(net, tf.float64))]

        return run

    def _lookup(self, points: tf.Tensor, net: tf.Tensor, orders: tuple[Order, ...]) -> Lookup:
        by_order = {
            tuple(sorted(self._coordinates[row] for row in order)): tf.unstack(part)
            for order, part in zip(orders, tf.unstack(tf.transpose(net, [0, 2, 1])), strict=True)
        }
        through_transform = field_lookup(self.problem, named_rows(self.problem, points), taylor_polynomial(by_order))

        def lookup(name: str, derivative: Derivative) -> tf.Tensor:
            if self.problem.fields[name] is None:
                return by_order[derivative][list(self.problem.fields).index(name)]
            return through_transform(name, derivative)

        return lookup

    def _equations(self, term: Term, orders: tuple[Order, ...], points: tf.Tensor, net: tf.Tensor) -> list[tf.Tensor]:
        lookup = self._lookup(points, net, orders)
        return term.residuals(named_rows(self.problem, points), self._coordinates, list(self.problem.fields), lookup)

    def _residuals(self, term: Term, orders: tuple[Order, ...], points: tf.Tensor, net: tf.Tensor) -> list[tf.Tensor]:
        return [tf.stack(self._equations(term, orders, points, net))]

    def _residuals_and_slopes(
        self, term: Term, orders: tuple[Order, ...], points: tf.Tensor, net: tf.Tensor
    ) -> tuple[tf.Tensor, tf.Tensor]:
        with tf.GradientTape(persistent=True, watch_accessed_variables=False) as tape:
            tape.watch(net)
            residuals = self._equations(term, orders, points, net)
        # Points do not interact, so the gradient of their sum holds each one's own slopes.
        slopes = [tape.gradient(each, net, unconnected_gradients=tf.UnconnectedGradients.ZERO) for each in residuals]
        return tf.stack(residuals), tf.stack(slopes)
