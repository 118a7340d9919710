"""What the sampling estimators share: a running mean, a stopping rule and the result."""

import math
from dataclasses import dataclass

from scipy import stats

from ..core.checks import check_positive
from ..core.marginal import Array
from ..core.result import Result, announced

Interval = tuple[float, float]

_FEWEST_TERMS = 20  # a variance estimated from fewer failures is too noisy to stop on


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SamplingResult(Result):
    """The result of a sampling method. `cov` is the estimated coefficient of variation of `pf`."""

    cov: float


class Tally:
    """The mean of independent, non-negative contributions to Pf, held in constant memory."""

    def __init__(self, target: float | None) -> None:
        self.target = None if target is None else check_positive(target, "cov")
        self.count = 0
        self._sum = 0.0
        self._squares = 0.0

    def add(self, contributions: Array) -> None:
        self.count += len(contributions)
        self._sum += float(contributions.sum())
        self._squares += float(contributions @ contributions)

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
        return math.sqrt(max(self.count / self.effective_failures - 1, 0) / (self.count - 1))

    @property
    def on_target(self) -> bool:
        return self.target is not None and self.cov <= self.target and self.effective_failures >= _FEWEST_TERMS

    def next_batch(self, first: int) -> int:
        """How many more contributions to gather: those that the target needs, but at most as many again."""
        if self.target is None or math.isinf(self.cov):
            return max(self.count, first)
        needed = self.count * ((self.cov / self.target) ** 2 - 1)
        return int(min(max(needed, self.count / 20, first / 4, 1), self.count))

    def interval(self) -> Interval:
        """Student's interval on log Pf, which follows the skew of an estimate with few failures."""
        if math.isinf(self.cov):
            return 0.0, 1.0
        spread = stats.t.ppf(0.975, max(self.effective_failures - 1, 1)) * math.sqrt(math.log1p(self.cov**2))
        return self.pf * math.exp(-spread), min(self.pf * math.exp(spread), 1.0)

    def result(self, method: str, calls: int, interval: Interval, note: str = "") -> SamplingResult:
        converged, message = self._outcome(calls, interval)
        return announced(
            SamplingResult(
                method=method,
                pf=self.pf,
                interval=interval,
                interval_covers="sampling",
                calls=calls,
                converged=converged,
                message=f"{message} {note}".strip(),
                cov=self.cov,
            )
        )

    def _outcome(self, calls: int, interval: Interval) -> tuple[bool, str]:
        if self.pf == 0:
            return False, (
                f"No failure was found in {calls:,} calls, so Pf is only known to be below {interval[1]:.2g}. "
                "The problem may never fail; if it can, raise max_calls."
            )
        if self.on_target:
            return True, f"The coefficient of variation reached {self.cov:.2g}."
        if self.effective_failures < _FEWEST_TERMS:
            return False, (
                f"After {calls:,} calls the estimate rests on only about {self.effective_failures:.0f} "
                "independent failures. Raise max_calls."
            )
        if self.target is None:
            return True, f"The calls were spent, as asked; the coefficient of variation is {self.cov:.2g}."
        return False, (
            f"max_calls ran out with a coefficient of variation of {self.cov:.2g}, above the {self.target:g} "
            f"asked for. Raise max_calls to about {calls * (self.cov / self.target) ** 2:.1g}."
        )


def binomial_interval(failures: int, samples: int) -> Interval:
    """The exact (Clopper-Pearson) 95% interval."""
    low = stats.beta.ppf(0.025, failures, samples - failures + 1) if failures else 0.0
    high = stats.beta.ppf(0.975, failures + 1, samples - failures) if failures < samples else 1.0
    return float(low), float(high)
