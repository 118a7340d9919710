"""Subset simulation."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from ..base.checks import Seed
from ..base.progress import Report
from ..inputs.limits import refuse_rare_steps
from ..problem.failure_sample import Failures
from ..problem.problem import Problem
from .calls import UNKNOWN, CountedLimitState
from .chains import Chains
from .entry import sampling_calls, takes_equations
from .study import SamplingResult, Study
from .tally import binomial_interval

_LEVEL_PROBABILITY = 0.1  # that of Au and Beck (2001)
_SMALLEST_PF = 1e-20  # chosen: it ends the descent of a problem that cannot fail
_SMALLEST_LEVEL = 50  # five seeds
_LEVEL_VALUES = 2**22  # 32 MiB of samples
_SOLVER_LEVEL_VALUES = 2**24  # the chains' batches are a tenth of a level, and the direct solver needs large ones


@takes_equations(sampling_calls)
def subset_simulation(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Reach a rare event through nested likelier ones, each sampled by Markov chains.

    It needs no gradient, and its cost hardly grows with the number of variables. Independent runs are pooled until
    `cov` is met. Failures that descend from one first-level sample count as one observation, so the interval includes
    the correlation within chains and between levels. It follows the slope of the limit state, so it can miss a region
    that a steep drop hides; `estimate` looks for those.

    The arguments are as in `monte_carlo`.
    """
    study = Study("Subset simulation", problem, cov, max_calls, rng)
    refuse_rare_steps(study.method, problem.inputs, problem.evaluation.arguments)
    return study.run(pool_descents, progress)


def pool_descents(study: Study) -> None:
    g, tally, spent_before = study.g, study.tally, study.g.calls
    size = min(2000, max(g.remaining // 5, _SMALLEST_LEVEL), g.remaining)
    values = _SOLVER_LEVEL_VALUES if g.problem.evaluation.solved else _LEVEL_VALUES
    while True:
        last = descend(g, first_level(g, size, study.rng), study.rng)
        tally.add(last.contributions(), last.contributions(certain=True))
        if study.failures:
            study.failures.add(Failures(last.u, last.probability * (last.values <= 0), last.ancestors), size)
        tally.bound = last.upper_bound()
        study.record(last.probability * last.failed_modes[last.values <= 0].sum(axis=0))
        # One level is held in reserve, since a descent cut short is a noisy one.
        affordable = int(g.remaining / ((g.calls - spent_before) / tally.count + (last.probability < 1)))
        size = min(max(study.next_batch(first=2000), 2000), affordable, max(values // g.dimension, 2000))
        if not tally.pf or study.on_target or size < _SMALLEST_LEVEL:
            return


@dataclass(frozen=True)
class Level:
    """Samples of an event of known `probability`, each with the first-level sample that it descends from."""

    u: Array
    values: Array
    failed_modes: NDArray[np.bool_]
    ancestors: NDArray[np.intp]
    probability: float

    def contributions(self, *, certain: bool = False) -> Array:
        """One for each first-level sample; their mean is Pf. `certain` leaves out the failed calls."""
        failed = (self.values <= 0) & ~(certain & (self.values == UNKNOWN))
        return self.probability * np.bincount(self.ancestors[failed], minlength=len(self.values))

    def upper_bound(self) -> float:
        """For a level with no failure. Only distinct families count as independent trials."""
        return self.probability * binomial_interval(0, len(np.unique(self.ancestors)))[1]


def first_level(g: CountedLimitState, size: int, rng: np.random.Generator) -> Level:
    u = rng.standard_normal((size, g.dimension))
    return Level(u, g(u), g.failed_modes, np.arange(size), 1.0)


def descend(g: CountedLimitState, level: Level, rng: np.random.Generator) -> Level:
    """Go down level by level, until failure is common or no further level can be had."""
    chains = Chains(g, rng)
    while level.probability > _SMALLEST_PF and g.remaining >= len(level.values):
        threshold = next_threshold(level.values)
        below = level.values < threshold
        if threshold <= 0 or not below.any() or below.mean() > 0.99:
            break
        level = _next_level(g, level, threshold, chains, rng)
    return level


def next_threshold(values: Array) -> float:
    """The next event is `g < threshold`. The strict inequality gets it off a plateau."""
    rank = int(_LEVEL_PROBABILITY * len(values))
    threshold = np.partition(values, rank)[rank]
    if threshold > 0 and threshold == values.min() and (values > threshold).any():
        return float(values[values > threshold].min())  # the lowest plateau seen fills the quantile: look closer at it
    return float(threshold)


def _next_level(
    g: CountedLimitState, level: Level, threshold: float, chains: Chains, rng: np.random.Generator
) -> Level:
    """Grow chains from the samples below the threshold, until the level is full again."""
    size = len(level.values)
    seeds = rng.permutation(np.flatnonzero(level.values < threshold))
    rows, count = np.resize(seeds, size), len(seeds)
    arrays = level.u[rows], level.values[rows], level.failed_modes[rows]
    for start in range(count, size, count):
        new = slice(start, min(start + count, size))
        old = slice(new.start - count, new.stop - count)
        proposal, values, accepted = chains.propose(arrays[0][old], threshold, start // count)
        for array, proposed in zip(arrays, (proposal, values, g.failed_modes), strict=True):
            array[new] = np.where(accepted, proposed.T, array[old].T).T
    return Level(*arrays, level.ancestors[rows], level.probability * count / size)
