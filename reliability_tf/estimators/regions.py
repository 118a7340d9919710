"""Finding all the failure regions that matter, and not only the one that the gradient points to.

Probes are drawn with an inflated variance. A half-space at distance β holds a share Φ(-β/σ) of them in any number
of variables, so every region about as near as the first is hit, however the limit state slopes elsewhere.
When failed calls are to be bounded, a region in which the solver fails is sought like any other.
"""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.errors import ConvergenceError
from .calls import CountedLimitState
from .chains import Chains
from .design_point import Search
from .differences import Linearisation
from .fitting import Clusters
from .mixture import Mixture, around
from .staircase import centres_on_steps

MAX_DESIGN_POINTS = 32  # chosen: more suggest a continuum, for which each further search is wasted

_PROBE_DISTANCE = 1.5  # of the first design point, in the probes' standard deviations
# Steps of about 1.45; the last hits a half-space at beta = 8 with 4% of the probes.
_BLIND_INFLATIONS = (1.5, 2.2, 3.2, 4.5)
_PROBE_REACH = 9.0  # in any one variable, so that a solver is not fed absurd inputs
_LOWEST_PROBES = 1
_FRUITLESS_SEARCHES = 4  # in a row. Chosen: fewer miss regions, and each costs a whole search
_SETTLING_CHAINS, _SETTLING_SWEEPS = 32, 50  # chosen, not tuned: 1,600 calls, which is about one trial of a density
_AT_MOST_ZERO = np.finfo(float).tiny


@dataclass
class Regions:
    """`points` are design points, nearest first. `unexplained` are failures beyond none of their planes."""

    points: list[Linearisation] = field(default_factory=list)
    unexplained: Array = field(default_factory=lambda: np.empty(0))
    too_many: bool = False

    @property
    def rounding(self) -> float:
        """How far the noise found at the design points could move log Pf, if it is rounding and so does not average."""
        betas, noises = np.array([(point.beta, point.noise) for point in self.points]).reshape(-1, 2).T
        if not noises.any():
            return 0.0
        return float(
            special.logsumexp(special.log_ndtr(2 * noises - betas)) - special.logsumexp(special.log_ndtr(-betas))
        )


def add_design_points(
    regions: Regions, g: CountedLimitState, search: Search, probes: int, rng: np.random.Generator
) -> None:
    """Search from each failed probe that no known tangent plane explains. `regions` is valid if the calls run out."""
    regions.unexplained = untried = _failed_probes(g, regions.points, probes, rng)
    fruitless = 0
    while fruitless < _FRUITLESS_SEARCHES and len(untried):
        if len(regions.points) >= MAX_DESIGN_POINTS:
            regions.too_many = True
            return
        found, untried = search.starting_at(untried[0], regions.points), untried[1:]
        fruitless += 1
        if found and found.beta > 0 and all(found is not point for point in regions.points):
            regions.points = sorted([*regions.points, found], key=lambda point: point.beta)
            regions.unexplained, untried = _unexplained(regions.unexplained, [found]), _unexplained(untried, [found])
            fruitless = 0


def failure_density(
    g: CountedLimitState, step: float, probes: int, rng: np.random.Generator
) -> tuple[Mixture | None, Regions]:
    """A density on the failure regions, found with at most half of the remaining calls.

    There is none if no failure was found, or if the median point fails, when the inputs' own density serves.
    """
    regions, search, allowed = Regions(), Search(g, step), g.remaining // 2
    spent_before, settled = g.calls, None
    with g.allowance(allowed // 2), suppress(ConvergenceError):
        regions.points.append(search.nearest())
    if regions.points and regions.points[0].beta <= 0:
        return None, Regions()
    with g.allowance(allowed - (g.calls - spent_before)):
        add_design_points(regions, g, search, min(probes, g.remaining // 4), rng)
        if len(regions.unexplained):
            settled = _settled(g, regions.unexplained[:_SETTLING_CHAINS], rng)
    centres = [point.u for point in regions.points] + ([] if settled is None else list(settled.centres))
    centres += centres_on_steps(g, step, centres)
    return around(np.array(centres)) if centres else None, regions


def _failed_probes(g: CountedLimitState, points: list[Linearisation], count: int, rng: np.random.Generator) -> Array:
    """Unexplained failures, the most promising first.

    Those are the lowest values, since only a steep drop can hide a region, and then the probes that can be drawn
    farthest in toward the origin and still fail.
    """
    for inflation in [max(points[0].beta / _PROBE_DISTANCE, 1.5)] if points else _BLIND_INFLATIONS:
        reach = max(_PROBE_REACH, 2 * inflation)
        u = (inflation * rng.standard_normal((count, g.dimension))).clip(-reach, reach)
        values = g(u, allow_nan=not g.bounding)
        u = u[np.argsort(values)[: np.count_nonzero(values <= 0)]]
        if len(u) > count / 30:
            break
    u = _unexplained(u, points)
    lowest, u = u[:_LOWEST_PROBES], u[_LOWEST_PROBES:]
    depths, active = np.zeros(len(u)), np.arange(len(u))
    for _ in range(12):
        active = active[g(0.8 * u[active], allow_nan=not g.bounding) <= 0]
        u[active] *= 0.8
        depths[active] += 1
    return np.concatenate([lowest, u[np.lexsort([np.linalg.norm(u, axis=1), -depths])]])


def _unexplained(u: Array, points: list[Linearisation]) -> Array:
    for point in points:
        u = u[u @ point.direction < point.beta - 0.05]
    return u


def _settled(g: CountedLimitState, u: Array, rng: np.random.Generator) -> Mixture | None:
    """Where a gradient leads nowhere new, chains that stay within the failure region drift to its likeliest parts."""
    u = np.resize(u, (min(_SETTLING_CHAINS, g.remaining // _SETTLING_SWEEPS), g.dimension))
    if not len(u):
        return None
    chains, visited = Chains(g, rng), []
    for sweep in range(_SETTLING_SWEEPS):
        proposal, _, accepted = chains.propose(u, _AT_MOST_ZERO, 1 + sweep % 10, allow_nan=not g.bounding)
        u = np.where(accepted[:, None], proposal, u)
        visited.append(u)
    late = np.concatenate(visited[_SETTLING_SWEEPS // 2 :: 3])
    return Clusters(late, np.ones(len(late)), rng, independent=2 * len(u)).unit()
