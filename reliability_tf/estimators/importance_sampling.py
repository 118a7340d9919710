"""Importance sampling around the design points."""

from contextlib import suppress

import numpy as np
from scipy import special

from ..core.checks import Seed, check_positive
from ..core.errors import ConvergenceError
from ..core.problem import Problem
from .calls import CallsSpent, CountedLimitState
from .design_point import DesignPoint, find_design_point, search_from
from .form import DEFAULT_STEP
from .mixture import Mixture
from .monte_carlo import count_failures
from .tally import SamplingResult, Tally

_PROBES = 64
_MAX_SEARCHES = 8


def importance_sampling(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    step: float = DEFAULT_STEP,
    rng: Seed = None,
) -> SamplingResult:
    """Sample around the design points, and weight each failure by the ratio of the densities.

    Further failure regions are sought by probing a sphere just beyond the first design point. With more than a
    few variables the probes can miss one, and the interval is then wrong: prefer `subset_simulation` there.
    Without a design point, or when the median point fails, this is plain Monte Carlo and says so.

    `step` is as in `form`, and the other arguments are as in `monte_carlo`. The searches count toward `max_calls`.
    """
    g, tally, rng = CountedLimitState(problem, max_calls), Tally(cov), np.random.default_rng(rng)
    points = _design_points(g, check_positive(step, "step"), rng)
    if not points:
        interval = count_failures(g, tally, rng)
        return tally.result(
            "Importance sampling", g.calls, interval, "No design point could guide it, so this is plain Monte Carlo."
        )

    likelihoods = special.softmax([special.log_ndtr(-point.beta) for point in points])
    # Half the samples are shared equally, as a tangent plane can understate its region.
    density = Mixture(np.array([point.u for point in points]), (likelihoods + 1 / len(points)) / 2)
    while g.remaining and not tally.on_target:
        u = density.sample(min(tally.next_batch(first=400), g.largest_batch, g.remaining), rng)
        tally.add(np.where(g(u) <= 0, density.weights(u), 0.0))
    return tally.result("Importance sampling", g.calls, tally.interval(), f"Design points sampled: {len(points)}.")


def _design_points(g: CountedLimitState, step: float, rng: np.random.Generator) -> list[DesignPoint]:
    """The design points that half the calls can find."""
    search = CountedLimitState(g.problem, max(g.max_calls // 2, 1))
    points: list[DesignPoint] = []
    with suppress(CallsSpent, ConvergenceError):
        if g.max_calls > 1 and (first := find_design_point(search, step)).beta > 0:
            points.append(first)
            _add_other_regions(search, points, step, rng)
    g.calls += search.calls
    return points


def _add_other_regions(g: CountedLimitState, points: list[DesignPoint], step: float, rng: np.random.Generator) -> None:
    directions = -points[0].direction[None]
    if g.dimension > 1:
        directions = np.concatenate([directions, rng.standard_normal((_PROBES, g.dimension))])
    # A region whose design point lies beyond this radius holds under about 0.1% of Pf.
    radius = np.sqrt(points[0].beta ** 2 + 14)
    probes = radius * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    failed = list(probes[g(probes, allow_nan=True) <= 0])
    for _ in range(_MAX_SEARCHES):
        failed = [u for u in failed if all(u @ point.direction < point.beta for point in points)]
        if not failed:
            return
        found = search_from(g, failed.pop(0), step, [])
        if found and found.beta > 0 and all(np.linalg.norm(found.u - point.u) > 0.1 for point in points):
            points.append(found)
