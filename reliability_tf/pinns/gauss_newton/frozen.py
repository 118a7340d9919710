"""The equations and conditions with frozen coefficients: linearised about constant fields, at one set of inputs."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ...equations.problem import PhysicsProblem
from ...networks.taylor import Order
from .placement import Placement

Linearised = Callable[[int, Array, Array], tuple[Array, Array]]

_POINTS = 32  # chosen: only the order of magnitude of a coefficient is needed
_LARGEST_ROOT = 1e8  # chosen: a larger one is an infinite one, spoilt by rounding


class Edge(NamedTuple):
    """A condition at one `end`, 0 or 1, of the coordinate in this `row`."""

    term: int
    row: int
    end: int


class Frozen:
    """Places and lengths are shares of the intervals. `orders` and `linearised` are those of `Pointwise`."""

    def __init__(self, problem: PhysicsProblem, orders: Sequence[tuple[Order, ...]], linearised: Linearised) -> None:
        self.problem, self.orders, self.linearised = problem, orders, linearised
        self.low, high = np.transpose(list(problem.domain.values()))
        self.lengths, inputs, rng = high - self.low, problem.inputs, np.random.default_rng(0)
        # Off the medians, at which two conditions might agree by design.
        values = inputs.joint.stack(inputs.from_standard(rng.uniform(-1, 1, (1, inputs.dimension)))).T
        inside = Placement(problem.domain, problem.terms[0], {}).of(rng.random((_POINTS, len(high))), {})
        self._points = np.vstack([inside, values.repeat(_POINTS, axis=1)])

    def order_along(self, row: int) -> int:
        return max(order.count(row) for order in self.orders[0])

    def on(self, row: int, place: float) -> Array:
        """A point matrix that is scattered over this cross-section of the domain."""
        points = self._points.copy()
        points[row] = self.low[row] + place * self.lengths[row]
        return points

    def along(self, edge: Edge, row: int, places: Array) -> Array:
        """A point matrix on a line of the edge."""
        points = self.on(edge.row, edge.end)[:, :1].repeat(len(places), axis=1)
        points[row] = self.low[row] + places * self.lengths[row]
        return points

    def at(self, term: int, points: Array, state: Array) -> tuple[Array, Array]:
        """The residuals where the fields are constant at this `state`, and their slopes."""
        net = np.zeros((len(self.orders[term]), points.shape[1], len(state)))
        net[0] = state
        residuals, slopes = self.linearised(term, points, net)
        units = np.array([math.prod(self.lengths[list(order)]) for order in self.orders[term]])
        return residuals, slopes / units[:, None, None]

    def robin_length(self, edge: Edge, state: Array) -> float:
        """Beyond this distance, a condition acts as if it held a value. It is 0 if it does, and infinite for a flux."""
        slopes = np.abs(self.at(edge.term, self.on(edge.row, edge.end), state)[1]).mean(axis=2).sum(axis=2)
        across = np.array([edge.row in order for order in self.orders[edge.term]])
        return float(np.fmin.reduce(slopes[:, across].sum(axis=1) / slopes[:, 0], initial=np.inf))

    def roots(self, row: int, place: float, state: Array, wavenumber: float = 1.0) -> Array:
        """The rates λ for which exp(λx), times a wave along the other coordinates, solves the equations there."""
        return roots_of(np.median(self.at(0, self.on(row, place), state)[1], axis=2), self.orders[0], row, wavenumber)


def roots_of(slopes: Array, orders: tuple[Order, ...], row: int, wavenumber: float = 1.0) -> Array:
    """Of the characteristic equation along this `row`, from `slopes` by equation, order and field."""
    size, degree = slopes.shape[-1], max(order.count(row) for order in orders)
    if len(slopes) != size or not degree or not np.isfinite(slopes).all():
        return np.empty(0)
    matrices = np.zeros((degree + 1, size, size), complex)
    for index, order in enumerate(orders):
        matrices[order.count(row)] += slopes[:, index] * (1j * wavenumber) ** (len(order) - order.count(row))
    for axes in ((0, 2), (0, 1), (0, 2)):  # so that the units of the equations and of the fields cancel
        sizes = np.abs(matrices).max(axis=axes, keepdims=True)
        matrices /= np.where(sizes > 0, sizes, 1)
    companion, leading = np.eye(degree * size, k=size, dtype=complex), np.eye(degree * size, dtype=complex)
    companion[-size:], leading[-size:, -size:] = -np.hstack(list(matrices[:-1])), matrices[-1]
    roots = linalg.eigvals(companion, leading)
    return roots[np.abs(roots) < _LARGEST_ROOT]
