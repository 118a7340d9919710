"""Subset simulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..core.checks import Seed
from ..core.marginal import Array
from ..core.problem import Problem
from .calls import CountedLimitState
from .tally import SamplingResult, Tally, binomial_interval

_LEVEL_PROBABILITY = 0.1
_SMALLEST_PF = 1e-20
_SMALLEST_LEVEL = 50
_TARGET_ACCEPTANCE = 0.44


def subset_simulation(
    problem: Problem, *, cov: float | None = 0.05, max_calls: int = 1_000_000, rng: Seed = None
) -> SamplingResult:
    """Reach a rare event through nested likelier ones, each sampled by Markov chains.

    It needs no gradient, and its cost hardly grows with the number of variables. Independent descents are
    pooled until `cov` is met. Failures that descend from one first-level sample count as one observation,
    so the interval includes the correlation within chains and between levels.
    The arguments are as in `monte_carlo`.
    """
    g, tally, rng = CountedLimitState(problem, max_calls), Tally(cov), np.random.default_rng(rng)
    size = min(2000, max(g.max_calls // 5, _SMALLEST_LEVEL), g.max_calls)
    first = descend(g, size, rng)
    tally.add(first.contributions())
    if not tally.pf:
        return tally.result("Subset simulation", g.calls, (0.0, first.upper_bound()))

    while not tally.on_target:
        # One level is held in reserve, since a descent cut short is a noisy one.
        affordable = int(g.remaining / (g.calls / tally.count + (1 if first.probability < 1 else 0)))
        size = min(max(tally.next_batch(first=2000), 1000), affordable, 8 * g.largest_batch)
        if size < _SMALLEST_LEVEL:
            break
        tally.add(descend(g, size, rng).contributions())
    interval = binomial_interval(tally.count, tally.count) if tally.cov == 0 else tally.interval()
    return tally.result("Subset simulation", g.calls, interval)


@dataclass(frozen=True)
class Level:
    """Samples of an event of known `probability`, each with the first-level sample that it descends from."""

    u: Array
    values: Array
    ancestors: NDArray[np.intp]
    probability: float

    def contributions(self) -> Array:
        """One for each first-level sample; their mean is Pf."""
        return self.probability * np.bincount(self.ancestors[self.values <= 0], minlength=len(self.values))

    def upper_bound(self) -> float:
        """For a level with no failure. Only distinct families count as independent trials."""
        return self.probability * binomial_interval(0, len(np.unique(self.ancestors)))[1]


def descend(g: CountedLimitState, size: int, rng: np.random.Generator) -> Level:
    """Go down level by level, until failure is common or no further level can be had."""
    u = rng.standard_normal((size, g.dimension))
    level, spread = Level(u, g(u), np.arange(size), 1.0), 0.6
    while level.probability > _SMALLEST_PF and g.remaining >= size:
        threshold = _next_threshold(level.values)
        if threshold <= 0 or not (level.values < threshold).any():
            break
        level, spread = _next_level(g, level, threshold, spread, rng)
    return level


def _next_threshold(values: Array) -> float:
    """The next event is `g < threshold`. The strict inequality gets it off a plateau."""
    threshold = np.sort(values)[int(_LEVEL_PROBABILITY * len(values))]
    above = values[values > threshold]
    if threshold > 0 and threshold == values.min() and len(above):
        return float(above.min())  # the lowest plateau seen fills the quantile: look closer at all of it
    return float(threshold)


def _next_level(
    g: CountedLimitState, level: Level, threshold: float, spread: float, rng: np.random.Generator
) -> tuple[Level, float]:
    """Grow chains from the samples below the threshold, by moves that keep the normal density invariant."""
    size = len(level.values)
    seeds = rng.permutation(np.flatnonzero(level.values < threshold))
    chains = len(seeds)
    u, values = np.empty_like(level.u), np.empty(size)
    u[:chains], values[:chains] = level.u[seeds], level.values[seeds]
    for start in range(chains, size, chains):
        new = slice(start, min(start + chains, size))
        old = slice(new.start - chains, new.stop - chains)
        proposal = np.sqrt(1 - spread**2) * u[old] + spread * rng.standard_normal(u[old].shape)
        proposed = g(proposal)
        accepted = proposed < threshold
        u[new] = np.where(accepted[:, None], proposal, u[old])
        values[new] = np.where(accepted, proposed, values[old])
        spread = min(spread * np.exp((accepted.mean() - _TARGET_ACCEPTANCE) / np.sqrt(start / chains)), 1.0)
    return Level(u, values, np.resize(level.ancestors[seeds], size), level.probability * chains / size), spread
