"""Training a solution over the whole distribution of its inputs, and not only near a limit state."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ...base.arrays import Array
from ...pinns.gauss_newton.ansatz import Ansatz
from ...pinns.gauss_newton.context import Context
from ...pinns.gauss_newton.normalisation import normalised
from ...pinns.gauss_newton.sampler import Discretisation, Pool, Sampler, term_counts
from ...pinns.gauss_newton.system import System
from ...training.endings import Ending
from ...training.refinement import Steps
from .error import DistributionError, distribution_error
from .probe import Probe

# All chosen. A share of the pool is spread wider, or the tails would go untrained; more would starve the bulk.
_POOL, _WIDE_SHARE, _WIDE_SCALE = 8192, 0.2, 1.4
_REACH = 4.5  # standard deviations; beyond lies a probability of 7e-6 for each variable
_POINTS_A_WEIGHT = 4  # fewer make the steps noisy; each costs a row of J
_FULL_STEPS, _ROUND = 20, 28  # the rest of a round takes shrinking steps, which average out the noise of the points
_STALLED = 0.4  # the share of the loss that a round leaves. Lower grows the network too soon; higher, too late
_LONGER_ESTIMATE = 5  # one that goes on to all its 40 points, against one that ends after 8

WITHIN = Ending("reached", "it is within the tolerance")


@dataclass(frozen=True)
class Iterate:
    """`best` is the network with the least `error` so far. `reserve` is the time that the last estimate may need."""

    discretisation: Discretisation
    best: Ansatz
    error: DistributionError
    round_loss: float = math.inf
    reserve: float = 0.0

    @property
    def weights(self) -> Array:
        return self.discretisation.ansatz.weights


def whole_pool(context: Context, rng: np.random.Generator) -> Pool:
    u = rng.standard_normal((_POOL, context.problem.inputs.dimension))
    u[: int(_WIDE_SHARE * _POOL)] *= _WIDE_SCALE
    return Pool.at(context.problem.inputs, rng.permutation(u.clip(-_REACH, _REACH)))


def trained_for(steps: int, ending: Ending) -> str:
    return f"The solution trained for {steps:,} more step{'s' * (steps != 1)}, and stopped as {ending.reason}."


class WholeDistribution:
    """A `Scheme`, whose goal is the distribution of the response at the `probe`."""

    def __init__(self, context: Context, probe: Probe, rng: np.random.Generator) -> None:
        self._context, self._probe, self._rng = context, probe, rng
        self._pool = whole_pool(context, rng)
        self._sampler = Sampler(context.equations, rng, context.mapper)

    def initial(self, ansatz: Ansatz) -> Iterate:
        """With its error estimated, which also finds its loss weights."""
        unmeasured = Iterate(Discretisation(ansatz, self._pool, []), ansatz, DistributionError(math.inf))
        return self.estimate(unmeasured, Steps())

    def linearise(self, iterate: Iterate) -> System:
        problem = self._context.problem
        count = int(_POINTS_A_WEIGHT * len(iterate.weights) / math.sqrt(problem.residual_counts[0]))
        return self._sampler.system(iterate.discretisation, term_counts(problem, count))

    def step_length(self, iterate: Iterate, steps: Steps) -> float:
        return 2 / (2 + max(len(steps.losses) + 1 - _FULL_STEPS, 0))

    def update(self, iterate: Iterate, weights: Array, steps: Steps) -> Iterate:
        return replace(iterate, discretisation=iterate.discretisation.with_weights(weights))

    def reserve(self, iterate: Iterate, steps: Steps) -> float:
        return iterate.reserve

    def solved(self, iterate: Iterate, steps: Steps) -> bool:
        return len(steps.losses) >= _ROUND

    def estimate(self, iterate: Iterate, steps: Steps) -> Iterate:
        started = time.monotonic()
        latest = normalised(self._sampler, iterate.discretisation.ansatz, self._pool)
        error = distribution_error(self._context, latest.ansatz, self._pool, self._probe, self._rng)
        if error.probability <= iterate.error.probability:
            iterate = replace(iterate, best=latest.ansatz, error=error)
        reserve = min(_LONGER_ESTIMATE * (time.monotonic() - started), self._context.deadline.left / 2)
        return replace(iterate, discretisation=latest, reserve=reserve)

    def refine(self, iterate: Iterate, steps: Steps) -> Iterate | Ending:
        if iterate.error.probability <= self._context.tolerance:
            return WITHIN
        discretisation = iterate.discretisation
        if steps.typical_loss > _STALLED * iterate.round_loss:
            wider = discretisation.ansatz.widened(len(self._context.problem.domain), self._rng)
            discretisation = discretisation._replace(ansatz=wider)
        return replace(iterate, discretisation=discretisation, round_loss=steps.typical_loss)
