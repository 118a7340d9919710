"""Line sampling of a cheap limit state, and the points where the lines cross it."""

import math
import time
from dataclasses import dataclass

import numpy as np
from scipy import linalg, special, stats
from scipy.stats import qmc

from ..base.arrays import Array
from ..problem.problem import Problem
from .calls import CountedLimitState
from .differences import DEFAULT_STEP
from .fitting import Clusters
from .line_audit import LineAudit
from .lines import distinct_directions, failure_on_parallel_lines
from .monte_carlo import sobol_normal
from .regions import failure_density
from .subset_simulation import descend, first_level

LEAST_PF = 1e-10  # chosen: below any design target, and each further decade costs a level of subset simulation

_LEVEL_SIZE = 600  # 60 seeds for each level, as in `estimate`
_PROBES = 2000  # a region as near as the first is then hit about 130 times: 2000 Φ(-1.5)
_MOST_HINTS = 48  # chosen: above the 32 design points of one search, so that earlier ones survive
_REPLICATES = 16  # Student's factor is then 2.13, near enough to 1.96, and each sequence stays long
_FEW_VARIABLES = 4  # chosen: beyond it, short Sobol sequences gain little over random points
_MOST_CALLS = 2**23  # chosen: it bounds the time; the half-width says what it left
_SPACINGS = (1.0, 0.5, 0.25, 0.125)  # chosen: trial lines and the audit decide among them
_FINEST_SPACING = 0.01  # chosen: it bounds the time; what a thinner band holds goes into the half-width
_SCANNED_VALUES = 2**22  # at a time
_SAME_DIRECTION = 0.95  # a cosine, of 18°. Chosen: nearer directions double the calls for little less variance
_BOUNDARY_POINTS = {False: 128, True: 1024}  # by thoroughness
_GRADIENT_STEP = 1e-3  # central differences then err by about 1e-7, and a rough surrogate is not differenced too finely
_LEAST_COSINE = 0.05  # chosen: one grazing line must not stand for most of the boundary


@dataclass(frozen=True)
class Boundary:
    """Points of the limit state in standard normal space, each standing for the same probability.

    If all of it moves a small distance into the safe side, Pf grows by `pf_per_shift` times that distance. `normals`
    point into the failure side, and `slopes` are those of the limit state along them. `effective_size` is
    the number of independent points that would be as precise.
    """

    points: Array
    normals: Array
    slopes: Array
    pf_per_shift: float
    effective_size: float


class SobolLines:
    """Line sampling with scrambled Sobol origins, which `refine` extends.

    Without a `boundary`, Pf is 0 or 1 as far as could be seen, and `nearest` holds the samples nearest to a change.
    A `thorough` run also probes for regions that no slope leads to; `hints` are such regions, found earlier.
    `deadline` is by `time.monotonic`.
    """

    def __init__(
        self, surrogate: Problem, hints: Array, thorough: bool, rng: np.random.Generator, deadline: float = math.inf
    ) -> None:
        self._g, self._rng = CountedLimitState(surrogate, 10**12), rng
        self.boundary: Boundary | None = None
        self.pf = self.half_width = math.nan
        self.hints, self._deadline = hints, deadline
        centres = self._centres(thorough)
        seen = self.pf
        if not len(centres):
            return
        # There the normal density is e⁻¹² of that at the nearest failure.
        self._reach = math.sqrt(float(np.min(np.sum(centres**2, axis=1))) + 24)
        self._spacing, self._missed = _SPACINGS[0], 0.0
        if self._g.dimension == 1:
            self._reach, self._spacing = 7.5, 0.01
        self._start(distinct_directions(centres, _SAME_DIRECTION), None)
        if thorough or self._g.dimension > 1:
            directions = self._directions if self.boundary is None else self._along_normals(self.boundary)
            self._start(directions, LineAudit(self._g, centres, rng) if thorough else None)
        if self.boundary is None:
            self.pf = seen  # if that is neither 0 nor 1, the lines have stepped over what samples found

    def refine(self, tolerance: float) -> None:
        """Double the lines until the 95% half-width is within `tolerance` of Pf, or calls or time run out."""
        while self.half_width > tolerance * self.pf > 0 and self._g.calls < _MOST_CALLS and self._g.dimension > 1:
            if time.monotonic() > self._deadline:
                return
            self._add_lines(self._drawn)

    def _centres(self, thorough: bool) -> Array:
        """Of the rarer of failure and safety. It also sets a rough Pf."""
        g, rng = self._g, self._rng
        level = first_level(g, _LEVEL_SIZE, rng)
        if mostly_fails := np.mean(level.values <= 0) > 0.5:
            g = CountedLimitState(
                Problem(g.problem.inputs, lambda **x: -self._g.problem.evaluation.margins(x)), g.max_calls
            )
            level = first_level(g, _LEVEL_SIZE, rng)
        with g.allowance(-math.log10(LEAST_PF) * _LEVEL_SIZE):
            level = descend(g, level, rng)
        rarer, chance = level.u[level.values <= 0], float(level.contributions().mean())
        self.pf, self.half_width = 1 - chance if mostly_fails else chance, level.upper_bound()
        self.nearest = level.u[np.argsort(np.abs(level.values))[:128]]
        centres = [Clusters(rarer, np.ones(len(rarer)), rng, len(rarer) / 4).unit().centres] if len(rarer) else []
        if g.dimension == 1 and not centres:
            centres = [np.ones((1, 1))]  # one line sees everything, wherever the slope leads
        if thorough and g.dimension > 1 and not mostly_fails:
            with g.allowance(40 * _PROBES):
                density = failure_density(g, DEFAULT_STEP, _PROBES, rng)[0]
            if density is not None:
                self.hints = np.concatenate([density.centres, self.hints])[:_MOST_HINTS]
                self.hints = self.hints[special.ndtr(-np.linalg.norm(self.hints, axis=1)) > LEAST_PF / 10]
        return np.concatenate([self.hints, *centres])

    def _start(self, directions: Array, audit: LineAudit | None) -> None:
        """With an `audit` it is thorough."""
        g, thorough = self._g, audit is not None
        self._directions = directions[:1] if g.dimension == 1 else directions
        if audit:
            self._choose_spacing(audit)
        self._crossings: list[tuple[Array, Array, Array]] = []
        if g.dimension == 1:
            self.pf = float(self._on_lines(np.zeros((1, 0)), np.ones(1)).sum())
            self.half_width, lines = 1e-4 * self.pf + 2 * self._missed, 1.0  # what the roots' tolerance can cost
        else:
            self._sequences = [qmc.Sobol(g.dimension - 1, rng=self._rng) for _ in range(_REPLICATES)]
            self._sums, self._weights, self._drawn = np.zeros(_REPLICATES), np.zeros(_REPLICATES), 0
            self._add_lines(8 if not thorough else 64 if g.dimension <= _FEW_VARIABLES else 256)
            lines = self._weights.sum()
        self.boundary = self._boundary(lines, _BOUNDARY_POINTS[thorough])

    def _choose_spacing(self, audit: LineAudit) -> None:
        """The widest that steps over nothing which a finer one, or the audit, finds."""
        self._crossings = []
        if self._g.dimension > 1:
            normal, found = self._rng.standard_normal((48, self._g.dimension - 1)), []
            for self._spacing in _SPACINGS:
                found.append(self._on_lines(normal, np.ones(len(normal))).sum())
            self._spacing = next(s for s, pf in zip(_SPACINGS, found, strict=True) if abs(pf - found[-1]) <= 3e-4 * pf)
        finest = _FINEST_SPACING / (100 if self._g.dimension == 1 else 1)
        while (missed := audit.missed(self._directions, self._grid)) > 3e-4 * self.pf and self._spacing > finest:
            if time.monotonic() > self._deadline:
                break
            self._spacing /= 2
        self._missed = missed

    @property
    def _grid(self) -> Array:
        return np.linspace(-self._reach, self._reach, math.ceil(2 * self._reach / self._spacing) + 1)

    def _add_lines(self, count: int) -> None:
        """Origins are spread wide, or a few far lines could carry a share of Pf that no replicate's scatter shows."""
        widening = 1 + 0.8 / math.sqrt(self._g.dimension - 1)  # chosen; the weights' variance stays bounded
        piece = 2 ** max(int(math.log2(_SCANNED_VALUES / (_REPLICATES * len(self._grid) * self._g.dimension))), 0)
        for done in range(0, count, piece):
            normal = np.concatenate([sobol_normal(each, min(count - done, piece)) for each in self._sequences])
            weights = np.exp((1 - widening**2) * np.sum(normal**2, axis=1) / 2 + normal.shape[1] * math.log(widening))
            self._sums += self._on_lines(widening * normal, weights).reshape(_REPLICATES, -1).sum(axis=1)
            self._weights += weights.reshape(_REPLICATES, -1).sum(axis=1)
            if self._drawn:
                self._crossings.clear()  # the first batch has placed the boundary
        self._drawn += count
        self.pf = min(float(self._sums.sum() / self._weights.sum()), 1.0)
        error = np.std(self._sums - self.pf * self._weights, ddof=1) / self._weights.mean() / math.sqrt(_REPLICATES)
        self.half_width = max(float(stats.t.ppf(0.975, _REPLICATES - 1) * error), 1e-4 * self.pf) + 2 * self._missed

    def _on_lines(self, across: Array, weights: Array) -> Array:
        return weights * np.sum([self._along(index, across, weights) for index in range(len(self._directions))], axis=0)

    def _along(self, index: int, across: Array, weights: Array) -> Array:
        direction = self._directions[index]
        origins = across @ linalg.null_space(direction[None]).T
        failure, found = failure_on_parallel_lines(self._g, origins, self._directions, index, self._grid)
        if len(found.lines):
            points = origins[found.lines] + np.outer(found.positions, direction)
            masses = weights[found.lines] * stats.norm.pdf(found.positions)
            self._crossings.append((points, np.broadcast_to(direction, points.shape), masses))
        return failure[0]

    def _boundary(self, lines: float, count: int) -> Boundary | None:
        if not self._crossings:
            return None
        points, rays, masses = map(np.concatenate, zip(*self._crossings, strict=True))
        chosen = _resampled(masses, count, self._rng)
        effective_size = min(float(masses.sum() ** 2 / (masses @ masses)), 2 * count)
        # In few dimensions Sobol points do much better than independent ones.
        effective_size *= math.inf if self._g.dimension == 1 else 3 if self._g.dimension <= _FEW_VARIABLES else 1
        points, rays, size = points[chosen], rays[chosen], points.shape[1]
        steps = _GRADIENT_STEP * np.concatenate([np.eye(size), -np.eye(size)])
        values = self._g((points[:, None] + steps).reshape(-1, size)).reshape(len(points), 2, size)
        gradients = (values[:, 0] - values[:, 1]) / (2 * _GRADIENT_STEP)
        slopes = np.linalg.norm(gradients, axis=1)
        if not (smooth := np.isfinite(slopes) & (slopes > 0)).any():
            return None
        normals = -gradients[smooth] / slopes[smooth, None]
        # A line that meets the boundary at a slant stands for more of it.
        areas = 1 / np.abs(np.sum(normals * rays[smooth], axis=1)).clip(_LEAST_COSINE)
        chosen = _resampled(areas, count, self._rng)
        density = float(masses.sum() / lines * areas.mean())
        return Boundary(points[smooth][chosen], normals[chosen], slopes[smooth][chosen], density, effective_size)

    def _along_normals(self, boundary: Boundary) -> Array:
        """Lines scatter least when they meet the boundary squarely."""
        owners = (boundary.points @ self._directions.T).argmax(axis=1)
        directions = self._directions.copy()
        for index in np.unique(owners):
            mean = boundary.normals[owners == index].mean(axis=0)
            if np.linalg.norm(mean) > 0.5 and (owners == index).sum() >= 8:
                directions[index] = mean
        return distinct_directions(directions, _SAME_DIRECTION)


def _resampled(weights: Array, count: int, rng: np.random.Generator) -> np.ndarray:
    """Indices in proportion to the weights, evenly spread and in random order."""
    marks = (np.arange(count) + rng.random()) / count * weights.sum()
    return rng.permutation(np.searchsorted(np.cumsum(weights), marks).clip(0, len(weights) - 1))
