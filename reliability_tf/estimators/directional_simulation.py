"""Directional simulation."""

from contextlib import suppress

import numpy as np
from scipy import stats
from scipy.optimize import elementwise

from ..core.checks import Seed, check_positive
from ..core.errors import ConvergenceError
from ..core.marginal import Array
from ..core.problem import Problem
from ..core.result import announced
from .calls import CallsSpent, CountedLimitState
from .tally import SamplingResult, Tally, binomial_interval

_METHOD = "Directional simulation"
_NEGLECTED = 1e-18  # the probability beyond the last radius that is looked at
_ROOT_TOLERANCE = 1e-5


def directional_simulation(
    problem: Problem, *, cov: float | None = 0.05, max_calls: int = 1_000_000, spacing: float = 1.0, rng: Seed = None
) -> SamplingResult:
    """Average, over random lines through the origin, the exact probability of failing on each line.

    It handles several failure regions, and is efficient up to about ten variables. Each ray is scanned at
    intervals of `spacing` in standard normal space, so a failure band thinner than that can be missed.
    The other arguments are as in `monte_carlo`.
    """
    g, tally, rng = CountedLimitState(problem, max_calls), Tally(cov), np.random.default_rng(rng)
    lines = _Lines(g, check_positive(spacing, "spacing"))
    with suppress(CallsSpent):
        if g.dimension == 1:
            return _only_line(lines, g)
        while not tally.on_target:
            # Batches shrink near the end, since one that runs out of calls is lost.
            affordable = int(0.7 * g.remaining / (g.calls / tally.count if tally.count else 4 * len(lines.radii)))
            size = max(min(tally.next_batch(first=100), affordable, g.largest_batch // len(lines.radii)), 1)
            directions = rng.standard_normal((size, g.dimension))
            tally.add(lines.probabilities(directions / np.linalg.norm(directions, axis=1, keepdims=True)))
    if not tally.count:
        raise ConvergenceError(f"{_METHOD} could not finish one line within max_calls={max_calls:,}. Raise it.")
    return tally.result(_METHOD, g.calls, tally.interval() if tally.pf else binomial_interval(0, tally.count))


class _Lines:
    def __init__(self, g: CountedLimitState, spacing: float) -> None:
        self._g = g
        self._radius = stats.chi(g.dimension)
        farthest = self._radius.isf(_NEGLECTED)
        self.radii = np.linspace(0, farthest, int(np.ceil(farthest / spacing)) + 1)
        self._at_origin = g(np.zeros((1, g.dimension)))[0]

    def probabilities(self, directions: Array) -> Array:
        """The probability of failure given each line: the mean of its two rays."""
        rays = np.concatenate([directions, -directions])
        scanned = np.full((len(rays), len(self.radii)), self._at_origin)
        points = rays[:, None, :] * self.radii[1:, None]
        scanned[:, 1:] = self._g(points.reshape(-1, self._g.dimension)).reshape(len(rays), -1)
        failed = scanned <= 0

        ray, cell = np.nonzero(failed[:, 1:] != failed[:, :-1])
        roots = self._roots(rays[ray], cell, scanned[ray, cell], scanned[ray, cell + 1])
        # Entering the failure region adds all the probability beyond that radius; leaving takes it away.
        changes = np.where(failed[ray, cell + 1], 1, -1) * self._radius.sf(roots)
        per_ray = failed[:, 0] + np.bincount(ray, changes, minlength=len(rays))
        return per_ray.reshape(2, -1).mean(axis=0)

    def _roots(self, rays: Array, cell: np.ndarray, at_inner: Array, at_outer: Array) -> Array:
        inner, outer = self.radii[cell], self.radii[cell + 1]

        def margin(radius: Array, index: np.ndarray) -> Array:
            values = np.where(radius == inner[index], at_inner[index], at_outer[index])
            new = (radius != inner[index]) & (radius != outer[index])
            values[new] = self._g(radius[new, None] * rays[index[new]])
            # Zero is failure, so a plateau at zero must not pass for the root.
            return np.where(values == 0, -1e-300, values).clip(-1e300, 1e300)

        if not len(cell):
            return inner
        tolerances = {"xatol": _ROOT_TOLERANCE, "xrtol": 0, "fatol": 0, "frtol": 0}
        return elementwise.find_root(margin, (inner, outer), args=(np.arange(len(cell)),), tolerances=tolerances).x


def _only_line(lines: _Lines, g: CountedLimitState) -> SamplingResult:
    """One variable has one line, so the only error is that of the roots."""
    pf = float(lines.probabilities(np.ones((1, 1)))[0])
    error = pf * _ROOT_TOLERANCE * float(lines.radii[-1]) + _NEGLECTED
    return announced(
        SamplingResult(
            method=_METHOD,
            pf=pf,
            interval=(max(pf - error, 0.0), min(pf + error, 1.0)),
            interval_covers="sampling",
            calls=g.calls,
            converged=pf > 0,
            message="With one random variable there is one line, and it was integrated exactly."
            if pf
            else "No failure was found on the only line. The problem may never fail, or need a smaller spacing.",
            cov=0.0 if pf else np.inf,
        )
    )
