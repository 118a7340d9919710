"""The response of a separable network, which for each sample of the inputs is a spline in time."""

from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...equations.points import Derivative
from ...networks.bsplines import Axis, SplineSpace
from ...pinns.gauss_newton.pointwise import Pointwise
from ...pinns.separable.ansatz import Separable
from ..dynamics import Dynamics, Function
from .probe import Probe

_BLOCK_VALUES = 2**17  # of the neurons, or of the coefficients, at a time. Chosen, to stay in cache
_CONSTANT = Axis(np.array([-1.0, 1.0]), 0, np.empty(0), 1)


def at_probe(ansatz: Separable, coordinates: list[str], probe: Probe) -> Separable:
    """The same network at the probe's place, and constant along every coordinate but the time."""
    axes, weights = list(ansatz.space.axes), ansatz.weights
    grid = weights.reshape(*ansatz.space.shape, -1)
    for name, place in probe.at.items():
        row = coordinates.index(name)
        basis = axes[row].matrix(_scaled(ansatz, row, np.array([place]))).toarray()
        grid, axes[row] = np.moveaxis(np.tensordot(basis, grid, (1, row)), 0, row), _CONSTANT
    return replace(ansatz, space=SplineSpace(tuple(axes)), weights=grid.reshape(-1, *weights.shape[1:]))


class SplineDynamics(Dynamics):
    """Its NumPy functions take the neurons once a sample, where the tensor functions take them at every time too.

    The `ansatz` comes from `at_probe`. A value that is not finite is left to `Dynamics`, which says where it is.
    """

    def __init__(
        self, equations: Pointwise, ansatz: Separable, probe: Probe, velocity: Function, initial: Function
    ) -> None:
        problem = equations.problem
        super().__init__(problem.inputs, velocity, initial, probe.window)
        self._equations, self._ansatz, self._probe = equations, ansatz, probe
        self._row = list(problem.domain).index(probe.clock)
        self._axis = ansatz.space.axes[self._row]
        # The neurons cancel each other by as much in either order of the two products, so this costs no digits.
        self._to_coefficients = ansatz.mixing @ ansatz.weights[:, list(problem.fields).index(probe.field)].T

    def initial(self, variables: Array) -> Array:
        values = self._field((), variables, np.full((1, 1), self._probe.first))[:, 0]
        return values if np.isfinite(values).all() else super().initial(variables)

    def velocity(self, variables: Array, t: Array) -> Array:
        rates = self._rates(variables, t[:, None])[:, 0]
        return rates if np.isfinite(rates).all() else super().velocity(variables, t)

    def velocities(self, variables: Array, times: Array) -> Array:
        rates = self._rates(variables, times[None])
        return rates if np.isfinite(rates).all() else super().velocities(variables, times)

    def _rates(self, variables: Array, t: Array) -> Array:
        """A solution that starts later than 0 is at rest until then."""
        first = self._probe.first
        return np.where(t < first, 0, self._field((self._probe.clock,), variables, np.maximum(t, first)))

    def _field(self, derivative: Derivative, variables: Array, t: Array) -> Array:
        """A row for each sample. `t` is one row for them all, or one column with a time for each."""
        problem, probe = self._equations.problem, self._probe
        if problem.fields[probe.field] is None:
            return self._net(len(derivative), variables, t)
        net = np.stack([self._net(order, variables, t) for order in range(len(derivative) + 1)])
        shape = net.shape[1:]
        coordinates = [np.broadcast_to(probe.at.get(name, t), shape).ravel() for name in problem.domain]
        points = np.vstack([*coordinates, variables.repeat(shape[1], axis=1)])
        # A transform reads only its own field's `net`, so that may stand in for the others.
        nets = net.reshape(len(net), -1, 1).repeat(len(problem.fields), axis=2)
        return self._equations.field(probe.field, derivative, points, nets).reshape(shape)

    def _net(self, order: int, variables: Array, t: Array) -> Array:
        ansatz, axis, x = self._ansatz, self._axis, _scaled(self._ansatz, self._row, t.ravel())
        basis = axis.matrix(x, order) * ansatz.scaling.factor[self._row] ** order
        if order and axis.edges[-1] < 1:  # time marching was cut short, and the spline keeps its last value
            basis = basis.multiply((x <= axis.edges[-1])[:, None]).tocsr()
        net = np.empty((variables.shape[1], t.shape[1]))
        size = max(_BLOCK_VALUES // max(self._to_coefficients.shape), 1)
        for start in range(0, len(net), size):
            rows = slice(start, start + size)
            with np.errstate(all="ignore"):
                coefficients = ansatz.neurons(ansatz.scaled(variables[:, rows])) @ self._to_coefficients
            net[rows] = (
                (basis @ coefficients.T).T if len(t) == 1 else basis[rows].multiply(coefficients).sum(1)[:, None]
            )
        return net


def _scaled(ansatz: Separable, row: int, positions: Array) -> Array:
    return (positions - ansatz.scaling.centre[row]) * ansatz.scaling.factor[row]
