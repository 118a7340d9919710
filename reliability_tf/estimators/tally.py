"""Running estimates of Pf with their errors, each held in constant memory."""

import copy
import math
from typing import Self

import numpy as np
from scipy import special

from ..base.arrays import Array

Interval = tuple[float, float]

DEFAULT_COV = 0.05  # the samplers' default, and so the share of Pf that noise or failed calls may leave open
FEWEST_FAILURES = 20  # with fewer, the 95% interval is wider than ±45% and the variance too noisy to stop on


class Tally:
    """The mean of independent, non-negative contributions to Pf. `floor` is a relative error that none can show.

    Failed calls count as failures. From the first of them on, `certain` is a twin in which they count as safe.
    """

    def __init__(self, floor: float = 0.0) -> None:
        self.count = 0
        self.bound = 1.0  # what is known of Pf while no failure has been seen
        self.certain: Self | None = None
        self._floor = floor
        self._sum = 0.0
        self._squares = 0.0

    def add(self, contributions: Array, certain: Array | None = None) -> None:
        if twin := self._twin(certain is not None and bool((certain != contributions).any())):
            twin.add(contributions if certain is None else certain)
        self._add(len(contributions), float(contributions.sum()), float(np.square(contributions).sum()))

    def _twin(self, needed: bool) -> Self | None:
        if needed and self.certain is None:
            self.certain = copy.deepcopy(self)
        return self.certain

    def spanning_interval(self) -> Interval:
        """Holds whichever way the failed calls would have gone."""
        low, high = self.interval()
        return min(self.certain.interval()[0], low) if self.certain else low, high

    def _add(self, count: int, total: float, squares: float) -> None:
        self.count, self._sum, self._squares = self.count + count, self._sum + total, self._squares + squares

    @property
    def total(self) -> float:
        return self._sum

    @property
    def pf(self) -> float:
        return min(self._sum / self.count, 1.0) if self.count else 0.0

    @property
    def effective_failures(self) -> float:
        """How many equal contributions would carry the same information (Kish's effective size)."""
        return self._sum**2 / self._squares if self._squares else 0.0

    @property
    def cov(self) -> float:
        if self._squares == 0 or self.count < 2:
            return math.inf
        return math.sqrt(max(self.count / self.effective_failures - 1, 0) / (self.count - 1) + self._floor**2)

    def interval(self) -> Interval:
        """Student's interval on log Pf, which follows the skew of an estimate with few failures."""
        if math.isinf(self.cov):
            return 0.0, 1.0 if self.pf else self.bound
        if self._sum == self._squares == self.count:  # every sample failed
            return binomial_interval(self.count, self.count)
        return self._student(self.effective_failures - 1)

    def _student(self, freedom: float) -> Interval:
        spread = special.stdtrit(max(freedom, 1), 0.975) * math.sqrt(math.log1p(self.cov**2))
        return self.pf * math.exp(-spread), min(self.pf * math.exp(spread), 1.0)


class FailureCount(Tally):
    def count_in(self, failures: int, samples: int, unknown: int = 0) -> None:
        """`unknown` is how many of the `failures` are failed calls."""
        if twin := self._twin(unknown > 0):
            twin.count_in(failures - unknown, samples)
        self._add(samples, failures, failures)

    def interval(self) -> Interval:
        return binomial_interval(round(self._sum), self.count)


class ReplicatedCount(FailureCount):
    """Failures in several equally long quasi-random sequences, whose scatter gives the error."""

    def __init__(self, replicates: int) -> None:
        super().__init__()
        self._failures = np.zeros(replicates)

    def count_each(self, failures: Array, samples_each: int, unknown: Array | None = None) -> None:
        if twin := self._twin(unknown is not None and bool(unknown.any())):
            twin.count_each(failures if unknown is None else failures - unknown, samples_each)
        self._failures, total = self._failures + failures, int(failures.sum())
        self._add(samples_each * len(failures), total, total)

    @property
    def cov(self) -> float:
        if not self._sum:
            return math.inf
        # In one dimension all sequences can count the same failures, yet each may be off by one.
        scatter = max(float(self._failures.std(ddof=1)), 0.5)
        return scatter * math.sqrt(len(self._failures)) / self._sum

    def interval(self) -> Interval:
        return self._student(len(self._failures) - 1) if self._sum > len(self._failures) else super().interval()


def binomial_interval(failures: int, samples: int) -> Interval:
    """The exact (Clopper-Pearson) 95% interval."""
    low = special.betaincinv(failures, samples - failures + 1, 0.025) if failures else 0.0
    high = special.betaincinv(failures + 1, samples - failures, 0.975) if failures < samples else 1.0
    return float(low), float(high)
