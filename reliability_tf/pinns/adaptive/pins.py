"""The network's error in the limit state at chosen inputs, found without a solver.

With the random inputs pinned at one point, the equations are a deterministic problem in the coordinates alone. The
network's tangents, one function for each weight, can fit that far better than the network does, so a least-squares
solve in them gives its error there. What the solve leaves unexplained says how far to believe it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import linalg
from scipy.optimize import elementwise

from ...base.arrays import Array
from .ansatz import Ansatz
from .job import Job
from .sampler import Pool, Sampler
from .surrogate import Margins
from .system import System, step_work

_DAMPINGS = (1e-12, 1e-9, 1e-7, 1e-5)  # as fractions of the mean curvature
_EXPLAINED = 0.7  # a fit that leaves less of the residual than this is kept
_DRAWS = 4
_MOST_UNDEFINED = 0.02  # of the points
_NOISE = 1e-7  # a residual so small that the limit state answers it linearly
_OFFSETS = np.array([-1.5, -0.5, -0.1, -0.01, 0, 0.01, 0.1, 0.5, 1.5])


@dataclass(frozen=True)
class Pins:
    """What was found at each of some points.

    Attributes:
        points: In standard normal space.
        weights: Those of the network pinned there.
        directions: The corrections, as changes of those weights.
        before: The limit state on the network.
        after: The limit state on the corrected solution.
        doubt: How far off `after` may be, in three signed columns: from nonlinearity, from damping, and from noise.
        unexplained: The share of the residual that the correction leaves, at other points than it was fitted to.
        loss: The loss that it leaves there.
        looseness: How much more the limit state can move, for the same residual, when the damping is eased. It is
            near 1 if the equations decide the limit state, and near 30 if they leave it free.
    """

    points: Array
    weights: Array
    directions: Array
    before: Array
    after: Array
    doubt: Array
    unexplained: Array
    loss: Array
    looseness: Array


class Pinner:
    def __init__(self, job: Job, ansatz: Ansatz, balance: Sequence[Array], rng: np.random.Generator) -> None:
        equations = self._equations = job.equations
        self._ansatz, self._margins, self._balance = ansatz, Margins(job, ansatz), balance
        self._rng, self._spread, self._sampler = rng, job.spread, Sampler(equations, rng, job.spread)
        self._shape = self._pinned(np.zeros(equations.problem.inputs.dimension))[0]
        size, coordinates = len(self._shape.weights), len(equations.problem.domain)
        by_dimension = (1, max(384, size // 2), max(1500, 3 * size), max(3000, 4 * size))
        self._counts = [
            -(-by_dimension[min(coordinates - len(term.at), 3)] // (3 if term.at else 1))
            for term in equations.problem.terms
        ]
        self.work = step_work(self._counts, equations.problem.residual_counts, size)

    def at(self, points: Array) -> Pins:
        solved = [self._solve(point) for point in points]
        weights, directions, unexplained, noise, loss = (np.array(each) for each in zip(*solved, strict=True))
        rows = np.arange(len(points)).repeat(directions.shape[1])
        values = self._margins.corrected(points[rows], self._shape, weights[rows], np.concatenate(directions))
        values = values.reshape(len(points), -1)
        before, after, first_step, coarse = values[:, :4].T
        fine_spread, coarse_spread = np.linalg.norm((values[:, 4:] - before[:, None]).reshape(-1, 2, _DRAWS), axis=2).T
        # Half of it only, since most of this noise shows again in the scatter between pins.
        from_noise = coarse_spread / math.sqrt(_DRAWS) * noise / _NOISE / 2
        # What the finer damping still misses can be more than what it gained.
        doubt = np.column_stack([after - first_step, 1.5 * (first_step - coarse), from_noise])
        looseness = fine_spread / np.maximum(coarse_spread, np.finfo(float).tiny)
        return Pins(points, weights, directions[:, 1], before, after, doubt, unexplained, loss, looseness)

    def shifts(self, pins: Pins, normals: Array, slopes: Array) -> tuple[Array, Array]:
        """How far along each normal the corrected limit state is zero, or NaN if that is not near; and the doubts."""

        def margin(offset: Array, rows: np.ndarray) -> Array:
            moved = pins.points[rows] + offset[:, None] * normals[rows]
            values = self._margins.corrected(moved, self._shape, pins.weights[rows], pins.directions[rows])
            return np.where(values == 0, -1e-300, values)

        rows = np.arange(len(normals))
        failed = margin(np.tile(_OFFSETS, len(rows)), rows.repeat(len(_OFFSETS))).reshape(len(rows), -1) <= 0
        distances = np.where(failed[:, 1:] & ~failed[:, :-1], np.abs(_OFFSETS[1:] + _OFFSETS[:-1]), np.inf)
        cells, found = distances.argmin(axis=1), np.flatnonzero(np.isfinite(distances.min(axis=1)))
        shifts = np.full(len(rows), np.nan)
        if len(found):
            bracket = _OFFSETS[cells[found]], _OFFSETS[cells[found] + 1]
            shifts[found] = elementwise.find_root(margin, bracket, args=(found,), tolerances={"xatol": 1e-6}).x
        # What a correction leaves of the residual, it may leave of the error too.
        unexplained = pins.unexplained.clip(max=1) * shifts
        return shifts, np.column_stack([pins.doubt / slopes[:, None], unexplained / 3, np.abs(unexplained) / 6])

    def _pinned(self, point: Array) -> tuple[Ansatz, Pool]:
        pool = Pool.at(self._equations.problem.inputs, point[None])
        return self._ansatz.pinned(pool.values[:, 0]), pool

    def _solve(self, point: Array) -> tuple[Array, Array, float, float, float]:
        """The weights, the directions to try, and the residual left: as a share, as the size of a noise, as a loss."""
        ansatz, pool = self._pinned(point)
        fitted, unseen = (
            System(
                self._equations,
                ansatz,
                self._sampler.draw(ansatz, pool, self._counts, self._balance, exacting),
                self._spread,
            )
            for exacting in (True, False)
        )
        size, whole = len(ansatz.weights), max(np.abs(unseen.residuals).mean(), np.finfo(float).tiny)
        unit, gradient = np.trace(fitted.curvature) / size, fitted.pull_back(fitted.residuals)
        noise = _NOISE * self._rng.standard_normal((size, _DRAWS))
        directions, left = np.full((4 + 2 * _DRAWS, size), np.nan), math.inf
        remains = unseen.residuals
        # Near a singularity a fine fit swings between its points, and a coarser one does better on others.
        for dampings in pairwise(_DAMPINGS):
            try:
                fine, coarse = (linalg.cho_factor(fitted.curvature + each * unit * np.eye(size)) for each in dampings)
                first = -linalg.cho_solve(fine, gradient)
                # A second step with the same matrix shows how much the equations' nonlinearity matters.
                second = first - linalg.cho_solve(fine, fitted.pull_back(fitted.residuals_along(first)))
            except (linalg.LinAlgError, ValueError):  # indefinite by rounding, or NaN
                continue
            if (remainder := float(np.abs(after := unseen.residuals_along(second)).mean())) < left:
                remains = after
                draws = [linalg.solve_triangular(factor, noise).T for factor, _ in (fine, coarse)]
                rough = -linalg.cho_solve(coarse, gradient)
                directions, left = np.vstack([np.zeros(size), second, first, rough, *draws]), remainder
            if left < _EXPLAINED * whole:
                break
        loss = left**2 * len(unseen.residuals) if unseen.undefined < _MOST_UNDEFINED else math.nan
        return ansatz.weights, directions, left / whole, left + self._at_corners(unseen, remains), loss

    def _at_corners(self, system: System, residuals: Array) -> float:
        """What is left at a singular corner, as the size of a noise.

        No network has the singularity, so there the residual is the same at every pin and does not average out. It is
        taken to act all one way, by Cauchy and Schwarz's bound, and is doubled because noise counts by half.
        """
        corners = [spots for spots in self._equations.spots.values() if len(spots.corners)]
        return sum(2 * float(np.linalg.norm(residuals[system.of_points(spots.at_corner)])) for spots in corners)
