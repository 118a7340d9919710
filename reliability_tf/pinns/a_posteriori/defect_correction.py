"""The network's error at chosen input points, by defect correction, with no solver.

At one value of the random inputs, the equations are a deterministic problem in the coordinates alone. The error of a
network solves the linearised equations, with the network's residual as their load. We solve those by regularised least
squares in the network's tangent space, which has one function for each weight and can fit that one problem far better
than the network does. What the solve leaves of the residual says how far to believe it.
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.optimize import elementwise

from ...base.arrays import Array
from ...networks.taylor import Order
from ..gauss_newton.ansatz import Ansatz
from ..gauss_newton.context import Context
from ..gauss_newton.limit_state import LimitStateFunction
from ..gauss_newton.sampler import Discretisation, Pool, Sampler
from ..gauss_newton.system import System, step_work
from . import constants

_DRAWS = 4  # of random residuals. Chosen: their effect is needed only roughly, and each costs a value of g
_NOISE = 1e-7  # their size, so small that the limit state answers it linearly
# Along a normal, to bracket the nearest zero. Chosen: fine where a good network has it, and wide enough for a poor one.
_OFFSETS = np.array([-1.5, -0.5, -0.1, -0.01, 0, 0.01, 0.1, 0.5, 1.5])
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


@dataclass(frozen=True)
class Corrections:
    """What the defect correction found at each of some input points, a row each.

    Attributes:
        points: In standard normal space.
        local: The form of the network at fixed inputs.
        weights: Those of that network at each point.
        directions: The corrections, as changes of those weights.
        before: The limit state on the network.
        after: The limit state on the corrected solution.
        errors: How far off `after` may be, in three signed columns: from nonlinearity, regularisation and noise.
        residual_ratio: The share of the residual that remains, at other collocation points than were fitted.
        loss: The loss that remains there.
        sensitivity: How much more a random residual moves the limit state under the lesser regularisation.
    """

    points: Array
    local: Ansatz
    weights: Array
    directions: Array
    before: Array
    after: Array
    errors: Array
    residual_ratio: Array
    loss: Array
    sensitivity: Array

    def applied(self, g: LimitStateFunction, rows: np.ndarray, offsets: Array | float = 0.0) -> Array:
        """`g` on the corrected solutions of these `rows`, at `offsets` from their points."""
        return g.corrected(self.points[rows] + offsets, self.local, self.weights[rows], self.directions[rows])


class DefectCorrection:
    """`g` is the limit state on the network, and `work` is what one input point costs."""

    def __init__(self, context: Context, discretisation: Discretisation, rng: np.random.Generator) -> None:
        problem = context.problem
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
        return Corrections(
            points, self._local, weights, directions[:, 1], before, after, errors, ratio, loss, sensitivity
        )

    def shifts(self, corrections: Corrections, normals: Array) -> Array:
        """How far along each normal the corrected limit state is zero, or NaN if that is not near."""

        def along_normal(offset: Array, rows: np.ndarray) -> Array:
            values = corrections.applied(self.g, rows, offset[:, None] * normals[rows])
            return np.where(values == 0, -1e-300, values)

        rows = np.arange(len(normals))
        failed = along_normal(np.tile(_OFFSETS, len(rows)), rows.repeat(len(_OFFSETS))).reshape(len(rows), -1) <= 0
        distances = np.where(failed[:, 1:] & ~failed[:, :-1], np.abs(_OFFSETS[1:] + _OFFSETS[:-1]), np.inf)
        cells, found = distances.argmin(axis=1), np.flatnonzero(np.isfinite(distances.min(axis=1)))
        shifts = np.full(len(rows), np.nan)
        if len(found):
            bracket = _OFFSETS[cells[found]], _OFFSETS[cells[found] + 1]
            shifts[found] = elementwise.find_root(along_normal, bracket, args=(found,), tolerances={"xatol": 1e-6}).x
        return shifts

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
            local.ansatz.weights, directions, left / defect, left + self._at_corners(unseen, residuals), loss
        )

    def _restricted(self, point: Array) -> Discretisation:
        ansatz, _, loss_weights = self._discretisation
        pool = Pool.at(self._equations.problem.inputs, point[None])
        return Discretisation(ansatz.at_inputs(pool.values[:, 0]), pool, loss_weights)

    def _at_corners(self, system: System, residuals: Array) -> float:
        """The residual that remains at corner singularities, as the size of a random one.

        No network has the singularity, so that residual is the same at every input point and does not average out. It
        is taken to act all one way, by the Cauchy-Schwarz bound, and to count in full.
        """
        singular = [each for each in self._equations.singularities.values() if len(each.corners)]
        norms = [float(np.linalg.norm(residuals[system.of_points(each.at_corner)])) for each in singular]
        return sum(norms) / constants.NOISE_FACTOR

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
