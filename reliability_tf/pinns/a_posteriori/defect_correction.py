"""The network's error at chosen input points, by defect correction, with no solver.

At one value of the random inputs, the equations are a deterministic problem in the coordinates alone. The error of a
network solves the linearised equations, with the network's residual as their load. We solve those by regularised least
squares in the network's tangent space, which has one function for each weight and can fit that one problem far better
than the network does. What the solve leaves of the residual says how far to believe it.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg

from ...base.arrays import Array
from ...networks.taylor import Order
from ..gauss_newton.context import Context, LimitState
from ..gauss_newton.limit_state import LimitStateFunction
from ..gauss_newton.sampler import Discretisation, Pool, Sampler
from ..gauss_newton.system import System, net_at, step_work
from . import constants
from .corrections import Corrections
from .fast_modes import radians_of
from .null_space import is_ill_posed

_DRAWS = 4  # of random residuals. Chosen: their effect is needed only roughly, and each costs a value of g
_NOISE = 1e-7  # their size, so small that the limit state answers it linearly
_POINTS_A_SAMPLE = 32  # chosen: the size of its residual is needed only roughly
# Where conditions disagree, the error is taken to be so many of a field's scales within so many of the layers' widths,
# and to fall as this power of the distance beyond. Chosen: further out, the defect correction sees it.
_JUMP, _CORE, _DECAY = 3.0, 5.0, 6


class LocalSolve(NamedTuple):
    """The defect correction at one input point.

    The rows of `directions` are changes of the `weights`: none; two Gauss-Newton steps; one step; one step with more
    regularisation; and the responses to `_DRAWS` random residuals under each of the two regularisations.
    """

    weights: Array
    directions: Array
    residual_ratio: float
    noise: float  # the remaining residual, as the size of a random one
    loss: float


class DefectCorrection:
    """A `Corrector`."""

    def __init__(self, context: Context, discretisation: Discretisation, rng: np.random.Generator) -> None:
        self._context, problem = context, context.problem
        self._equations, self._discretisation, self._rng = context.equations, discretisation, rng
        self._sampler = Sampler(context.equations, rng, context.mapper)
        self._local = self._restricted(np.zeros(problem.inputs.dimension)).ansatz
        size = len(self._local.weights)
        counts = [max(least, int(per_weight * size)) for least, per_weight in constants.COLLOCATION]
        self._counts = [
            math.ceil(counts[min(len(problem.domain) - len(term.at), 3)] / (3 if term.at else 1))
            for term in problem.terms
        ]
        self.g = LimitStateFunction(context, discretisation.ansatz)
        net = partial(net_at, discretisation.ansatz, orders=context.equations.orders[0])
        self.too_fast = radians_of(context.equations, discretisation.pool, net) > constants.MOST_RADIANS_CONNECTED
        self.work = step_work(self._counts, problem.residual_counts, size)

    def at(self, points: Array) -> Corrections:
        weights, directions, ratio, noise, loss = map(np.array, zip(*map(self.solve, points), strict=True))
        rows = np.arange(len(points)).repeat(directions.shape[1])
        values = self.g.corrected(points[rows], self._local, weights[rows], np.concatenate(directions))
        values = values.reshape(len(points), -1)
        before, after, one_step, more_regularised = values[:, :4].T
        weak, strong = np.linalg.norm((values[:, 4:] - before[:, None]).reshape(-1, 2, _DRAWS), axis=2).T
        errors = np.column_stack(
            [
                after - one_step,
                constants.REGULARISATION_FACTOR * (one_step - more_regularised),
                constants.NOISE_FACTOR * strong / math.sqrt(_DRAWS) * noise / _NOISE + self._unresolved(points, before),
            ]
        )
        sensitivity = weak / np.maximum(strong, np.finfo(float).tiny)

        def corrected(limit_state: LimitState, u: Array, rows: np.ndarray) -> Array:
            g = LimitStateFunction(replace(self._context, limit_state=limit_state), self._discretisation.ansatz)
            return g.corrected(u, self._local, weights[rows], directions[rows, 1])

        return Corrections(points, corrected, before, after, errors, ratio, loss, sensitivity)

    def is_ill_posed(self, point: Array) -> bool:
        return is_ill_posed(self._context, self._discretisation, point, self._rng)

    def suspects(self, points: Array, margins: Array) -> np.ndarray:
        """Those whose residual is largest for their margin."""
        equations, (ansatz, pool, loss_weights) = self._equations, self._discretisation
        values, sizes = Pool.at(equations.problem.inputs, points).values.repeat(_POINTS_A_SAMPLE, axis=1), 0.0
        for term, (orders, weights) in enumerate(zip(equations.orders, loss_weights, strict=True)):
            collocation = self._sampler.even(term, pool, values.shape[1])[0]
            collocation[-len(values) :] = values
            residuals = equations.residuals(term, collocation, net_at(ansatz, collocation, orders))
            sizes += (weights @ np.abs(residuals)).reshape(len(points), -1).mean(axis=1)
        return np.argsort(-np.nan_to_num(sizes / margins))[: constants.FEW_SOLVES]

    def solve(self, point: Array) -> LocalSolve:
        """Fitted on one set of collocation points, and validated on another."""
        local = self._restricted(point)
        fitted = self._sampler.system(local, self._counts, unbiased=True)
        unseen = self._sampler.system(local, self._counts)
        size, defect = len(local.ansatz.weights), max(np.abs(unseen.residuals).mean(), np.finfo(float).tiny)
        unit, gradient = np.trace(fitted.normal_matrix) / size, fitted.pull_back(fitted.residuals)
        noise = _NOISE * self._rng.standard_normal((size, _DRAWS))
        directions, residuals, left = np.full((4 + 2 * _DRAWS, size), np.nan), unseen.residuals, math.inf
        # Near a singularity a weakly regularised fit swings between its points, and a stronger one does better.
        for pair in pairwise(constants.REGULARISATIONS):
            try:
                weak, strong = (linalg.cho_factor(fitted.normal_matrix + each * unit * np.eye(size)) for each in pair)
                first = -linalg.cho_solve(weak, gradient)
                # A second step with the same matrix shows how much the equations' nonlinearity matters.
                second = first - linalg.cho_solve(weak, fitted.pull_back(fitted.residuals_along(first)))
            except (linalg.LinAlgError, ValueError):  # indefinite by rounding, or NaN
                continue
            if (remainder := float(np.abs(after := unseen.residuals_along(second)).mean())) < left:
                draws = [linalg.solve_triangular(factor, noise).T for factor, _ in (weak, strong)]
                directions = np.vstack([np.zeros(size), second, first, -linalg.cho_solve(strong, gradient), *draws])
                residuals, left = after, remainder
            if left < constants.ACCEPTED_RESIDUAL * defect:
                break
        loss = left**2 * len(residuals) if unseen.undefined < constants.MOST_UNDEFINED else math.nan
        return LocalSolve(
            local.ansatz.weights, directions, left / defect, left + self._coherent(unseen, residuals), loss
        )

    def _restricted(self, point: Array) -> Discretisation:
        ansatz, _, loss_weights = self._discretisation
        pool = Pool.at(self._equations.problem.inputs, point[None])
        return Discretisation(ansatz.at_inputs(pool.values[:, 0]), pool, loss_weights)

    def _coherent(self, system: System, residuals: Array) -> float:
        """The residual that does not average out, as the size of a random one.

        That is the one at a corner singularity, which no network has, and a share of it all if the solution vibrates.
        It is taken to act all one way, by the Cauchy-Schwarz bound.
        """
        singular = [each for each in self._equations.singularities.values() if len(each.corners)]
        norms = [np.linalg.norm(residuals[system.of_points(each.at_corner)]) for each in singular]
        damping = constants.VIBRATION_SHARE * np.linalg.norm(residuals) if self._equations.vibrates else 0
        return float(sum(norms) + damping) / constants.NOISE_FACTOR

    def _unresolved(self, points: Array, before: Array) -> Array | float:
        """How far the limit state may be off because it reads closer to a jump than the network's arguments resolve."""
        singular = [each for each in self._equations.layers if each.singular]
        corners = [pair for pair in combinations(singular, 2) if pair[0].row != pair[1].row]
        low, high = np.transpose(list(self._equations.problem.domain.values()))

        def change(at: Array, orders: tuple[Order, ...], _: np.ndarray) -> Array:
            sizes = np.zeros((len(orders), at.shape[1]))
            for corner in corners:
                rows, places, widths = map(np.array, zip(*(each[:3] for each in corner), strict=True))
                radii = np.array(high - low, float)
                offsets = at[rows] - (low[rows] + places * radii[rows])[:, None]
                radii[rows] *= _CORE * widths
                envelope = np.hypot(1, np.linalg.norm(offsets / radii[rows, None], axis=0)) ** -_DECAY
                sizes += np.outer([1 / radii[list(order)].prod() for order in orders], envelope)
            return _JUMP * sizes[..., None] * self._discretisation.ansatz.scale

        return np.abs(self.g.changed(points, change) - before) if corners else 0.0
