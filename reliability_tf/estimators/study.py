"""What the sampling estimators share: the stopping rule, progress, Ctrl-C and the result."""

import math
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..base.arrays import Array
from ..base.checks import Seed, check_positive
from ..base.errors import ConvergenceError, Interrupted
from ..base.progress import Progress, Report, reporter
from ..problem.problem import Problem
from ..problem.result import Result, announced
from .calls import CallsSpent, CountedLimitState, describe_failed_calls
from .tally import DEFAULT_COV, FEWEST_FAILURES, Interval, Tally

_TRACE_GROWTH = 1.03
_ROUNDING_REPORTED = 1e-4  # less is within what the tolerance of a root can cost


class Estimate(NamedTuple):
    """An entry in a result's `convergence`.

    Attributes:
        calls: The calls made by then.
        pf: The estimate of Pf.
        low: The lower end of its 95% interval.
        high: The upper end.
    """

    calls: int
    pf: float
    low: float
    high: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SamplingResult(Result):
    """The result of a sampling method.

    Attributes:
        cov: The estimated coefficient of variation of `pf`.
        convergence: The estimate as the calls grew.
        mode_shares: For a system, the share of its failures in which each mode has failed. Modes can fail together,
            so the shares can sum to more than 1. `None` for one limit state, and for methods that integrate on lines.
    """

    cov: float
    convergence: tuple[Estimate, ...]
    mode_shares: Mapping[str, float] | None

    def _rows(self) -> list[tuple[str, str]]:
        shares = ", ".join(f"{name} {share:.1%}" for name, share in (self.mode_shares or {}).items())
        return super()._rows() + ([("mode shares", shares)] if shares else [])


class Study:
    """One call of an estimator. A method is a function that samples into `tally` while `wants_more`."""

    def __init__(self, method: str, problem: Problem, cov: float | None, max_calls: int, rng: Seed) -> None:
        self.method = method
        self.g = CountedLimitState(problem, max_calls, self._show, bounding=True)
        self.target = None if cov is None else check_positive(cov, "cov")
        self.rng = problem.evaluation.generator(rng)
        self.failures = self.g.problem.evaluation.failures  # if set, each addition to the tally goes there too
        self.notes: list[str] = []
        self.caveats: list[str] = []  # reasons to distrust an estimate that meets its target
        self.limit = "max_calls", ""  # what bounds the calls, and the remedy if it is not the user's own max_calls
        self.exact = False  # nothing is left to sample
        self.rounding = 0.0  # how far the limit state's last digit may move log Pf, if a search has measured that
        self.restart()
        self._report: Report = lambda _: None
        self._started = time.monotonic()

    def restart(self) -> None:
        """Forget the estimate, but not the calls."""
        self.tally = Tally()
        if self.failures:
            self.failures.clear()
        self._by_mode = np.zeros(len(self.g.modes))
        self._trace: list[Estimate] = []

    def run(self, sample: "Callable[[Study], None]", progress: bool | Report) -> SamplingResult:
        self.restart()  # another method may have kept its failures in the meantime
        try:
            with reporter(progress) as self._report, suppress(CallsSpent):
                sample(self)
        except KeyboardInterrupt:
            self.g.problem.evaluation.calling.stopped()
            raise Interrupted(self._result(False, f"Interrupted after {self.g.calls:,} calls.")) from None
        return announced(self._result(*self._outcome()))

    @property
    def on_target(self) -> bool:
        tally = self.tally
        return self.target is not None and tally.cov <= self.target and tally.effective_failures >= FEWEST_FAILURES

    @property
    def wants_more(self) -> bool:
        return self.g.remaining > 0 and not self.on_target

    def next_batch(self, first: int, pending: int = 0) -> int:
        """How many more contributions to gather: those that the target needs, but at most half as many again."""
        count = self.tally.count + pending
        if self.target is None or math.isinf(self.tally.cov):
            return max(count // 2, first)
        needed = count * ((self.tally.cov / self.target) ** 2 - 1)
        return int(max(min(needed, count / 2), count / 20, first / 4, 1))

    def record(self, by_mode: Array | None = None) -> None:
        """Call after each addition to the tally, with the part of that addition in which each mode failed."""
        if by_mode is not None:
            self._by_mode += by_mode
        if not self._trace or self.g.calls >= _TRACE_GROWTH * self._trace[-1].calls:
            self._trace.append(Estimate(self.g.calls, self.tally.pf, *self.tally.spanning_interval()))

    def _show(self) -> None:
        calls, cov = self.g.finished, self.tally.cov
        needed = calls * (cov / self.target) ** 2 if self.target and calls else math.inf
        total = int(min(max(needed, calls), self.g.max_calls))
        left = (time.monotonic() - self._started) * (total / calls - 1) if self.tally.count else math.nan
        pf = self.tally.pf if self.tally.count else math.nan
        self._report(Progress(stage=self.method, done=calls, total=total, pf=pf, cov=cov, seconds_left=left))

    def _result(self, converged: bool, message: str) -> SamplingResult:
        tally, calls = self.tally, self.g.calls
        interval: Interval = tally.spanning_interval()
        caveats, notes = self._on_failed_calls()
        if self.rounding > _ROUNDING_REPORTED and not self.g.discrete:  # a search takes their steps for rounding
            interval = interval[0] * math.exp(-self.rounding), min(interval[1] * math.exp(self.rounding), 1.0)
            notes = [
                *notes,
                f"The limit state has few digits or noise. Pf is that of its values as they are; exact ones may move "
                f"it by {math.expm1(self.rounding):.2%}, and the interval spans that.",
            ]
        shares = (
            dict(zip(self.g.modes, (self._by_mode / tally.total).tolist(), strict=True))
            if self._by_mode.any()
            else None
        )
        return SamplingResult(
            method=self.method,
            pf=tally.pf if tally.count else math.nan,
            interval=interval,
            interval_covers="sampling",
            calls=calls,
            converged=converged and not caveats,
            message=" ".join([*caveats, message, *notes]),
            cov=tally.cov,
            convergence=(*(step for step in self._trace if step.calls < calls), Estimate(calls, tally.pf, *interval)),
            mode_shares=shares,
        )

    def _on_failed_calls(self) -> tuple[list[str], list[str]]:
        """The caveats and the notes. Failed calls are a caveat when they move Pf by more than the error asked for."""
        if not self.g.failed_calls:
            return self.caveats, self.notes
        if_safe = self.tally.certain.pf if self.tally.certain else None
        text = describe_failed_calls(self.g.failed_calls, self.g.calls, if_safe)
        if if_safe is not None and if_safe < (1 - (self.target or DEFAULT_COV)) * self.tally.pf:
            return [*self.caveats, text], self.notes
        return self.caveats, [*self.notes, text]

    def _outcome(self) -> tuple[bool, str]:
        tally, calls = self.tally, self.g.calls
        if not tally.count:
            raise ConvergenceError(f"{self.method} has no estimate after {calls:,} calls. Raise max_calls.")
        if tally.pf == 0:
            return False, (
                f"No failure was found in {calls:,} calls, so Pf is only known to be below {tally.interval()[1]:.2g}. "
                "The problem may never fail; if it can, raise max_calls."
            )
        if self.exact:
            return True, "With one random variable there is one line, and it was integrated exactly."
        if self.on_target:
            return True, f"The coefficient of variation reached {tally.cov:.2g}."
        if tally.effective_failures < FEWEST_FAILURES:
            return False, (
                f"After {calls:,} calls the estimate rests on only about {tally.effective_failures:.0f} "
                "independent failures, and so does its interval. Raise max_calls."
            )
        if self.target is None:
            return True, f"The calls were spent, as asked; the coefficient of variation is {tally.cov:.2g}."
        limit, remedy = self.limit
        return False, (
            f"{limit} ran out with a coefficient of variation of {tally.cov:.2g}, above the {self.target:g} asked for. "
            + (remedy or f"Raise max_calls to about {calls * (tally.cov / self.target) ** 2:.2g}.")
        )
