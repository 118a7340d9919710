"""The state of one run of active learning: its design, its belief, and whether it may stop."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special
from threadpoolctl import ThreadpoolController

from ..core.errors import ConvergenceError
from ..core.limit_state import undefined_error
from ..core.marginal import Array
from ..core.problem import Problem
from ..estimators.study import Estimate, SamplingResult
from .belief import Belief, MeanLimitState
from .candidates import Pool, Survey, draw_pool, sample_mean
from .designs import farthest_apart, first_design, first_design_size, in_standard_space, within_reach
from .ledger import Known, Ledger
from .probes import probe

METHOD = "Active learning"
_POOL, _LARGE_POOL = 2**13, 2**15
_POOL_VALUES = 2**21
_POOL_GROWTH = 1.08
_FEWEST_CHECKS = 4
_FEWEST_FAILURES = 50  # effective ones in the pool
_SAMPLING_SHARE = 0.3  # of the tolerance
_STANDARD_ERRORS = 3  # sampling is cheap, so it leaves nearly all of the interval's 5% risk to the surrogate
_NEGLIGIBLE = 1e-14


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class LearningResult(SamplingResult):
    """Pf by a surrogate that chose its own calls. `cov` is that of sampling the surrogate.

    Attributes:
        known: `(samples, values)` of every call, to pass as `known=` to a later run.
    """

    known: Known


def design_points_needed(g: Ledger) -> int:
    """Known points may all lie in one corner, so those that do not reach far save only part of the design."""
    size, held = first_design_size(g.dimension), len(g.points)
    if not held:
        return size
    design = first_design(size, g.dimension, np.random.default_rng(0))
    far = np.linalg.norm(in_standard_space(g.problem.inputs, g.known.samples), axis=1)
    spread = int(np.sum(far >= 0.55 * np.linalg.norm(design, axis=1).max()))
    return max(size - held, min(size, 12) * 2 // 3 - spread, 0)


class Learner:
    """The state of one run. Its own arithmetic uses one thread, so that the points chosen repeat exactly."""

    belief: Belief
    pool: Pool
    survey: Survey

    def __init__(self, g: Ledger, tolerance: float, probes: int, rng: np.random.Generator) -> None:
        self.g, self.tolerance, self.rng = g, tolerance, rng
        self.trace: list[Estimate] = []
        self._threads = ThreadpoolController()
        self._pool_drawn_at = 0
        self._rounds_within = 0
        self._probes_due, self._leads_followed = probes, True

    def start(self, batch_size: int) -> None:
        g, held = self.g, self._design()[0]
        if needed := design_points_needed(g):
            needed = min(math.ceil(needed / batch_size) * batch_size, g.remaining)  # leave no solver idle
            design = first_design(max(needed + bool(len(held)), first_design_size(g.dimension)), g.dimension, self.rng)
            if len(held):
                design = design[farthest_apart(design, needed, taken=held)]
            # The design reaches inputs so unlikely that a solver need not handle them.
            undefined = np.isnan(g(design, allow_nan=True))
            if undefined.mean() > 0.5 or undefined[np.abs(design).max(axis=1) < 3].any():
                likeliest = design[undefined][[np.abs(design[undefined]).max(axis=1).argmin()]]
                samples = g.problem.inputs.from_standard(likeliest)
                raise undefined_error("limit_state", samples, 0, int(undefined.sum()), len(design))
        self.u, values = self._design()
        if all((column == column[0]).all() for column in values.values()):
            raise ConvergenceError(
                f"The limit state has the same value at all {len(self.u)} points of the first design, so there is "
                "nothing to learn. Check that it uses its inputs, and that it returns a margin and not a flag."
            )
        with self._threads.limit(limits=1):
            self.belief = Belief.first(g.problem.inputs, g.system, self.u, values)
            self._resurvey(_POOL)
        self._record()

    def enrich(self, count: int) -> None:
        with self._threads.limit(limits=1):
            points = self.survey.most_informative(count, self.u, self.rng)
        self.g(points)
        self._learn()

    def probe_if_due(self) -> None:
        if self.settled() and self._probes_due and self.g.remaining:
            count, self._probes_due = min(self._probes_due, self.g.remaining), 0
            beta = -special.ndtri(min(self.survey.pf, 0.5))
            self._leads_followed = probe(self.g, self.belief.margin, round(beta, 1), count, self.rng)
            if len(self._design()[0]) > len(self.u):
                self._learn()

    def _learn(self) -> None:
        self.u, values = self._design()
        with self._threads.limit(limits=1):
            self.belief = self.belief.updated(self.u, values)
            self.survey = Survey(self.belief, self.pool)
            if len(self.u) >= _POOL_GROWTH * self._pool_drawn_at or self.survey.effective_failures < _FEWEST_FAILURES:
                self._resurvey(_POOL)
            within = self.survey.error <= self._allowed
            if within and (self._rounds_within or not self.g.remaining):
                # Before it stops, the verdict must survive fresh hyperparameters and a fresh, larger pool.
                self.belief = self.belief.tuned()
                self._resurvey(_LARGE_POOL)
                within = self.survey.error <= self._allowed
        self._rounds_within = self._rounds_within + 1 if within else 0
        self._record()

    def settled(self) -> bool:
        twice = self._rounds_within >= (2 if self.g.remaining else 1)
        return twice and self.belief.checks >= _FEWEST_CHECKS and self._seen_both()

    def hopeless(self) -> bool:
        """Many calls have left no room for the outcome not yet seen, or have shown no slope to learn from."""
        survey = self.survey
        room = survey.pf + survey.above if (self.g.values > 0).any() else survey.below
        return (
            self._flat() or (not self._seen_both() and room < _NEGLIGIBLE)
        ) and self.belief.checks >= 5 * _FEWEST_CHECKS

    def result(self) -> LearningResult:
        with self._threads.limit(limits=1):
            if not self.settled():
                self._resurvey(_LARGE_POOL)
            tally = sample_mean(
                self.belief, self.pool.density, _SAMPLING_SHARE * self.tolerance / _STANDARD_ERRORS, self.rng
            )
        survey, pf, calls = self.survey, tally.pf, self.g.calls
        interval = (0.0, 1.0)
        if pf and survey.pf and self._seen_both() and not self._flat():
            below, above = (
                math.hypot(bound / survey.pf, _STANDARD_ERRORS * tally.cov) for bound in (survey.below, survey.above)
            )
            interval = max(pf * (1 - below), 0.0), min(pf * (1 + above), 1.0)
        reach = (interval[1] - interval[0]) / 2 / pf if pf else math.inf
        converged = self.settled() and reach <= self.tolerance and self._leads_followed and not self._flat()
        if not self._seen_both():
            never = "failed" if np.nanmin(self.g.values) > 0 else "was safe"
            message = (
                f"None of the {len(self.u):,} points {never}, so Pf rests on extrapolation and is unknown. Check the "
                f"sign of the limit state{'' if self.g.remaining else ', or raise max_calls'}."
            )
        elif self._flat():
            message = (
                "The limit state has one value wherever it fails, so the surrogate cannot place the boundary and Pf is "
                "rough. Return a margin that goes on falling, not a flag or a clipped value, or use rt.estimate."
            )
        elif converged:
            message = f"The interval narrowed to ±{reach:.1%} of Pf."
            message += " No call was left to probe for a hidden failure mode." * bool(self._probes_due)
        elif not self._leads_followed:
            message = (
                "A remote probe failed where the surrogate is safe, and no calls were left to follow it, so a failure "
                "mode may be missing from Pf and its interval. Raise max_calls."
            )
        elif self.settled():
            message = f"Sampling the surrogate left the interval at ±{reach:.1%}. Try rt.estimate on result.surrogate."
        else:
            state = (
                "not yet confirmed" if reach <= self.tolerance else f"wider than the ±{self.tolerance:.1%} asked for"
            )
            message = (
                f"The calls ran out with the interval {state}, so it may itself be too narrow. "
                "To go on, call again with known=result.known. If the limit state is the least or greatest of several "
                "modes, declaring them with rt.series or rt.parallel saves many calls."
            )
        return self._result(Estimate(calls, pf, *interval), tally.cov, converged, message)

    def interrupted(self) -> LearningResult:
        return self._result(self.trace[-1], math.nan, False, f"Interrupted after {self.g.calls:,} calls.")

    @property
    def _allowed(self) -> float:
        """The surrogate's part of the tolerance, with room for sampling to exceed its own."""
        return self.tolerance * (1 - _SAMPLING_SHARE**2)

    def _design(self) -> tuple[Array, dict[str, Array]]:
        samples, values = self.g.known
        u = in_standard_space(self.g.problem.inputs, samples)
        near = within_reach(u)
        return u[near], {name: column[near] for name, column in (values if self.g.system else {"": values}).items()}

    def _seen_both(self) -> bool:
        values = self.belief.combine(self._design()[1])
        return bool((values <= 0).any() and (values > 0).any())

    def _flat(self) -> bool:
        values = self.belief.combine(self._design()[1])
        failed = values[values <= 0]
        return 3 <= len(failed) < len(values) and len(np.unique(failed)) == 1

    def _resurvey(self, size: int) -> None:
        earlier = self.pool if self._pool_drawn_at else None
        self.pool = draw_pool(
            self.belief, self.g.dimension, min(size, _POOL_VALUES // self.g.dimension), earlier, self.rng
        )
        self.survey, self._pool_drawn_at = Survey(self.belief, self.pool), len(self.u)

    def _record(self) -> None:
        pf, survey = min(self.survey.pf, 1.0), self.survey
        bounds = (max(pf - survey.below, 0.0), min(pf + survey.above, 1.0)) if self._seen_both() else (0.0, 1.0)
        self.trace.append(Estimate(self.g.calls, pf, *bounds))

    def _result(self, last: Estimate, cov: float, converged: bool, message: str) -> LearningResult:
        inputs = self.g.problem.inputs
        if undefined := int(np.isnan(self.g.values).sum()):
            message += f" The limit state was NaN at {undefined} remote points, which are left out."
        return LearningResult(
            method=METHOD,
            pf=last.pf,
            interval=(last.low, last.high),
            interval_covers="sampling and surrogate",
            calls=self.g.calls,
            converged=converged,
            message=message,
            surrogate=Problem(inputs, MeanLimitState(inputs, self.belief)),
            cov=cov,
            convergence=(*self.trace[:-1], last),
            mode_shares=self.survey.mode_shares(),
            known=self.g.known,
        )
