"""Measuring a surrogate's error in Pf by true calls at random points, for a limit state that it learns only slowly.

This is the correction of metamodel-based importance sampling (Dubourg, Sudret and Deheeger 2013), as a difference.
It needs no smoothness: a kink, a step or noise costs calls, but leaves no bias where the surrogate is at all uncertain.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..estimators.study import Estimate
from .candidates import PoolEstimate
from .designs import within_reach
from .recorded_calls import RecordedLimitState

# The least variance is had by sampling in proportion to the root of the chance of a wrong sign. A process is too
# sure of itself at a kink, so that chance is taken with its standard deviations stretched.
_STRETCH = 1.5
_STANDARD_ERRORS = 3  # a count of few errors is skewed, and it stops when the count looks good
_FEWEST_CALLS = 30  # chosen: a variance from fewer is too noisy to stop on
_FEWEST_LEARNT = 100  # chosen: smooth problems in a few variables converge before it
_MARGIN = 1.5  # on a forecast of the calls needed


class Misclassification:
    """The probability that a posterior takes for safe although it fails, less the reverse."""

    def __init__(self, on_pool: PoolEstimate) -> None:
        self.on_pool = on_pool
        self._rates = _rate(on_pool.scores) * within_reach(on_pool.pool.u)
        self._total = float(on_pool.pool.weights @ self._rates)
        self._contributions = np.empty(0)
        self._failed: dict[int, bool] = {}

    def calls_expected(self, tolerance: float) -> float:
        """Going by the posterior's own uncertainty, before any call."""
        on_pool, inside = self.on_pool, self._rates > 0
        wrong = special.ndtr(-np.abs(on_pool.scores[inside]) / on_pool.posterior.calibration)
        variance = self._total * float(on_pool.pool.weights[inside] @ (wrong / self._rates[inside]))
        return self._calls_for(tolerance * on_pool.pf, variance)

    def call(self, g: RecordedLimitState, count: int, rng: np.random.Generator) -> None:
        """A sample that is drawn twice is paid for once."""
        pool = self.on_pool.pool
        rows = rng.choice(len(self._rates), count, p=pool.weights * self._rates / self._total)
        new = [row for row in np.unique(rows).tolist() if row not in self._failed]
        self._failed |= zip(new, ~(g(pool.u[new]) > 0), strict=True)  # a failed call is not safe
        wrong = np.array([self._failed[row] for row in rows], float) - (self.on_pool.scores[rows] <= 0)
        self._contributions = np.append(self._contributions, wrong * self._total / self._rates[rows])

    def within(self, tolerance: float) -> bool:
        return self.count >= _FEWEST_CALLS and self.half_width <= tolerance * (self.on_pool.pf + self.mean)

    def out_of_reach(self, tolerance: float, remaining: int) -> bool:
        """Whether the errors found so far are too many for the calls that are left."""
        if self.count < _FEWEST_CALLS:
            return False
        needed = self._calls_for(tolerance * self.on_pool.pf, float(self._contributions.var()))
        return needed > _MARGIN * (self.count + remaining)

    @property
    def count(self) -> int:
        return len(self._contributions)

    @property
    def mean(self) -> float:
        return float(self._contributions.mean()) if self.count else 0.0

    @property
    def half_width(self) -> float:
        if not self.count:
            return math.inf
        return _STANDARD_ERRORS * math.sqrt(self._contributions.var() * self.count + self._unseen**2) / self.count

    @property
    def _unseen(self) -> float:
        """One more error, at one standard deviation, so that seeing none gives the rule of three and not zero."""
        return self._total / float(_rate(np.array(1.0)))

    def _calls_for(self, half_width: float, variance: float) -> float:
        error = (half_width / _STANDARD_ERRORS) ** 2
        return (variance + math.sqrt(variance**2 + 4 * error * self._unseen**2)) / (2 * error)


def cheaper_to_measure(on_pool: PoolEstimate, trace: Sequence[Estimate], tolerance: float, remaining: int) -> bool:
    """Whether measuring the error should cost fewer calls than learning on, whose gain is taken as a power law."""
    size = on_pool.posterior.size
    if size < _FEWEST_LEARNT or not 0 < on_pool.error < 1:
        return False
    calls = max(Misclassification(on_pool).calls_expected(tolerance), _FEWEST_CALLS)
    if calls > remaining:
        return False
    earlier = [
        (step.high - step.low) / 2 / step.pf for step in trace if step.pf and step.calls <= trace[-1].calls - size / 3
    ]
    power = max(math.log(min(earlier[-5:], default=math.inf) / on_pool.error + 1e-9) / math.log(1.5), 0.1)
    to_go = size * ((on_pool.error / tolerance) ** (1 / power) - 1)
    # The calls needed fall with the square of the error, so learning pays for itself until they are few.
    return _MARGIN * calls < to_go and (2 * max(power, 1) * calls < size or _MARGIN * calls > remaining)


def _rate(scores: Array) -> Array:
    return np.sqrt(special.ndtr(-np.abs(scores) / _STRETCH))
