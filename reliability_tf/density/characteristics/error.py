"""The error budget, in Kolmogorov distance: the network's error, plus the sampling error of integrating it over θ."""

import math
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...training.deadline import Deadline, affordable, timed
from .distribution import distributions
from .network import ResponseNetwork
from .sample import Population
from .validation import RESOLVING_POINTS, ValidationSet, validation_size

# Chosen. At the first size even random points have a distance of about 1 / √n = 0.002, the default tolerance. The last
# bounds the cost of each time that is asked for, which sorts the population.
FIRST_POPULATION, MOST_POPULATION = 2**18, 2**21
_FEWEST_POPULATION = 2**12  # when time is short
# However short the limit, each of the first two sets gets so many seconds and the population twice as many: 2.8 in
# all, of the 5 by which a call may overrun.
LEAST_SECONDS = 0.7

# For the times between those that are measured. Chosen; benchmarks/density_accuracy.py counts the runs that it bounds.
_SAFETY_FACTOR = 1.25
_SAMPLED_TIMES = 6  # chosen: each costs a sort of the population
# The sampling error may always have these shares of the tolerance and of the network's error. Chosen: smaller ones
# enlarge the population where a better network would do more.
_TOLERANCE_SHARE, _NETWORK_SHARE = 0.6, 0.25


@dataclass(frozen=True)
class Estimate:
    """`network_error` is greatest at `worst_time`. `sampling_error`, that of `population`, is 0 until measured."""

    network: ResponseNetwork
    network_error: float
    worst_time: float
    population: Population
    sampling_error: float = 0.0

    @property
    def error(self) -> float:
        return min(self.network_error + self.sampling_error, 1.0)


def network_error(validation: ValidationSet, distances: Array, tolerance: float) -> tuple[float, float]:
    """The error over the whole window, from the distances at the validation's times; and the worst of those times."""
    worst_time = float(validation.times[distances.argmax()]) if len(distances) else math.nan
    # A set that time has cut short cannot see an error that only a few of its points would show.
    unseen = RESOLVING_POINTS / validation.count * (validation.count < validation_size(tolerance))
    return max(_SAFETY_FACTOR * float(distances.max(initial=0)), unseen), worst_time


def with_sampling_error(estimate: Estimate, tolerance: float, deadline: Deadline) -> Estimate:
    """Double the population until its error leaves room for the network's, or a larger one would take too long."""
    times = np.linspace(*estimate.network.dynamics.window, _SAMPLED_TIMES)
    used = estimate.network_error
    allowed = max(tolerance - used, _TOLERANCE_SHARE * tolerance, _NETWORK_SHARE * used)

    def over(count: int) -> Estimate:
        population = estimate.population.resized(count)
        error = max(each.error for each in distributions(estimate.network, population, times))
        return replace(estimate, population=population, sampling_error=_SAFETY_FACTOR * error + 1 / count)

    seconds = deadline.share(1, 2 * LEAST_SECONDS)
    found, spent = affordable(over, _FEWEST_POPULATION, estimate.population.count, seconds)
    while found.sampling_error > allowed and found.population.count < MOST_POPULATION and 2 * spent <= deadline.left:
        found, spent = timed(partial(over, 2 * found.population.count))
    return found
