"""Derivatives of Pf and beta from a sampler's weighted failures, with 95% intervals.

The derivative of Pf is the sum over the failures of their weight times their score, which is the derivative of the
log density (Rubinstein 1986). Where there is no score, lines through the failures take its place.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ..base.arrays import Array
from ..problem.failure_sample import Failures, FailureSample
from ..problem.problem import Problem
from .failure_lines import FailureLines, student_factor
from .parameters import Parameter, is_felt

_STEP = 1e-4  # of a parameter's scale: truncation costs a score 1e-8 of itself, and round-off 1e-12


class Derivative(NamedTuple):
    """Of beta and of Pf, each with the half-width of its interval if it has one."""

    beta: float
    pf: float
    beta_error: float | None = None
    pf_error: float | None = None


class FailureDerivatives:
    def __init__(self, problem: Problem, sample: FailureSample, pf: float, cov: float) -> None:
        self._problem, self._sample, self._pf, self._cov = problem, sample, pf, cov
        failures = sample.joined()
        self._u, self._shares = failures.u, failures.weights / failures.weights.sum()
        self._groups = np.unique(failures.groups, return_inverse=True)[1]
        self._group_shares = np.bincount(self._groups, self._shares)
        self._effective_size = 1 / float(self._group_shares @ self._group_shares)
        self._samples = problem.inputs.from_standard(self._u)
        beta = -float(special.ndtri(pf))
        self._mills = pf / float(stats.norm.pdf(beta))  # the fall in beta for each unit of log Pf
        self._gain = 1 - beta * self._mills  # the share of an error in log Pf that is left in log(mills)

    @cached_property
    def _lines(self) -> FailureLines:
        return FailureLines(
            self._problem, Failures(self._u, self._shares, self._groups), self._effective_size, self._sample.rng
        )

    @property
    def calls(self) -> int:
        return self._lines.calls if "_lines" in vars(self) else 0

    def by(self, parameter: Parameter) -> Derivative:
        if parameter.has_score and np.isfinite(scores := self._scores(parameter)).all():
            rate = float(self._shares @ scores)
            errors = [self._score_error(scores, rate, gain) for gain in (self._gain, 1.0)]
        elif parameter.is_constant and not is_felt(self._problem, str(parameter.key)):
            return Derivative(0.0, 0.0, 0.0, 0.0)
        else:
            rate, error = self._lines.log_derivative(parameter)
            of_pf = self._student() * self._cov * abs(rate)
            errors = [math.hypot(error, gain * of_pf) for gain in (self._gain, 1.0)]
        return Derivative(-self._mills * rate, self._pf * rate, self._mills * errors[0], self._pf * errors[1])

    def _scores(self, parameter: Parameter) -> Array:
        changed, step = parameter.alone or parameter.changed, _STEP * parameter.scale
        with np.errstate(invalid="ignore"):
            change = changed(step).joint.log_density(self._samples) - changed(-step).joint.log_density(self._samples)
        return change / (2 * step)

    def _score_error(self, scores: Array, rate: float, gain: float) -> float:
        """By the delta method, over the independent contributions. Pf's own error enters with the factor `gain`."""
        influence = np.bincount(self._groups, self._shares * (scores - rate)) + gain * rate * self._group_shares
        variance = influence @ influence - (gain * rate) ** 2 / self._sample.count
        return student_factor(influence, self._effective_size - 1) * math.sqrt(max(variance, 0.0))

    def _student(self) -> float:
        return float(special.stdtrit(max(self._effective_size - 1, 1), 0.975))
