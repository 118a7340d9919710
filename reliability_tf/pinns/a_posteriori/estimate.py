"""Pf by a network, corrected for that network's error, with an interval that counts it.

1. Line sampling on the network gives its own Pf, and points of its limit state, each as likely as the others.
2. At some of those, `defect_correction` or `spline_correction` finds how far the true limit state is shifted.
3. `quadrature` takes the mean shift, and `budget` turns that into a corrected Pf and its interval.
4. `checks` and `null_space` look for reasons why none of this can be believed.
"""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...estimators.sobol_lines import LEAST_PF, Boundary, SobolLines
from ...training.deadline import OutOfTime
from ..gauss_newton.ansatz import Ansatz
from ..gauss_newton.context import Context
from ..gauss_newton.limit_state import LimitStateFunction, StandardLimitState
from ..gauss_newton.normalisation import normalised
from ..gauss_newton.sampler import Pool, Sampler, focused_pool
from ..separable.ansatz import Separable
from ..separable.limit_state import SplineLimitState
from . import checks, constants
from .budget import CorrectedPf, Goal, error_budget, errors_of_shifts, errors_on_steps
from .checks import Invalid
from .corrections import Corrector
from .defect_correction import DefectCorrection
from .quadrature import Quadrature
from .spline_correction import SplineCorrection

Network = Ansatz | Separable

_LARGEST_BATCH = 32  # of input points, between looks at the clock


class EstimateSettings(NamedTuple):
    """With the network, these repeat an estimate exactly. It may cost `work`, and `hints` may be failure regions."""

    seed: int
    attempt: int
    work: float
    hints: Array


@dataclass(frozen=True)
class ErrorEstimate:
    """The `outcome` for this `ansatz`. Training should go on with the `pool`, which gathers at its limit state.

    It is `promising` if as many input points as can be afforded should meet the tolerance.
    """

    ansatz: Network
    settings: EstimateSettings
    lines: SobolLines
    pool: Pool
    outcome: CorrectedPf | Invalid
    promising: bool

    @property
    def pf(self) -> float:
        return self.outcome.pf if isinstance(self.outcome, CorrectedPf) else self.lines.pf

    @property
    def met(self) -> bool:
        return isinstance(self.outcome, CorrectedPf) and self.outcome.met

    @property
    def width(self) -> float:
        """The half-width of the interval as a fraction of Pf, or infinity if there is none."""
        return self.outcome.half_width if isinstance(self.outcome, CorrectedPf) else math.inf

    @property
    def blames_problem(self) -> bool:
        """Whether more training seems futile, as the fault is not the network's."""
        if isinstance(self.outcome, CorrectedPf):
            return self.lines.boundary is None
        return self.outcome is checks.ILL_POSED or self.outcome.undefined_at is not None

    def invalidated(self, reason: str) -> "ErrorEstimate":
        """An earlier reason stands."""
        return self if isinstance(self.outcome, Invalid) else replace(self, outcome=Invalid(reason))


def limit_state_on(context: Context, ansatz: Network) -> StandardLimitState:
    return SplineLimitState(context, ansatz) if isinstance(ansatz, Separable) else LimitStateFunction(context, ansatz)


def corrector_for(context: Context, ansatz: Network, pool: Pool, rng: np.random.Generator) -> Corrector:
    """The `pool` gives the fields their sizes."""
    if isinstance(ansatz, Separable):
        return SplineCorrection(context, ansatz, pool, rng)
    return DefectCorrection(context, normalised(Sampler(context.equations, rng, context.mapper), ansatz, pool), rng)


def estimate_error(context: Context, ansatz: Network, settings: EstimateSettings, pilot: bool = False) -> ErrorEstimate:
    """A `pilot` estimate is cheap, and only steers the training: its points are too few for an answer."""
    rng, problem = np.random.default_rng([settings.seed, settings.attempt]), context.problem
    g = limit_state_on(context, ansatz)
    lines = SobolLines(g.problem(), settings.hints, not pilot, rng, context.deadline.planned)
    pool = focused_pool(problem.inputs, lines, g, rng)
    solver = corrector_for(context, ansatz, pool, rng)
    affordable = int(np.clip(settings.work / solver.work, 2 * constants.FEWEST_SOLVES, constants.MOST_SOLVES))

    outcome: CorrectedPf | Invalid
    cheap = isinstance(ansatz, Separable) and len(problem.domain) == 1
    in_holes = g.undefined if problem.domain.shapes else g.undefined[:0]  # a few fresh samples would easily miss one
    if invalid := checks.undefined_limit_state(solver, lines, in_holes, rng):
        outcome = invalid
    elif solver.too_fast:
        outcome = checks.TOO_FAST
    elif solver.is_ill_posed(lines.nearest[0]):
        outcome = checks.ILL_POSED
    elif lines.boundary is None:
        outcome = checks.uncertain_sign(solver, lines, rng) or _one_sided(lines)
    else:
        goal = Goal(context.tolerance, constants.LARGER_SAMPLING_SHARE if cheap else constants.SAMPLING_SHARE)
        quadrature = Quadrature(lines.boundary.points, affordable, rng)
        outcome = _last_in_time(context, _sequential(context, solver, lines, lines.boundary, quadrature, goal, pilot))

    if isinstance(outcome, CorrectedPf) and not pilot:
        missed = checks.missed_failures(solver, lines, cheap, rng)
        if lines.boundary and not missed:
            allowed = max(context.tolerance, outcome.half_width)
            missed = checks.false_boundary(solver, lines.boundary, lines.pf, allowed)
        outcome = missed or checks.large_correction(lines.pf, outcome.pf) or outcome
    saving = constants.EXPECTED_SAVING if pilot and problem.inputs.dimension <= constants.FEW_VARIABLES else 1
    promising = isinstance(outcome, CorrectedPf) and outcome.solves_needed <= saving * affordable
    return ErrorEstimate(ansatz, settings, lines, pool, outcome, promising)


def _sequential(
    context: Context,
    solver: Corrector,
    lines: SobolLines,
    boundary: Boundary,
    quadrature: Quadrature,
    goal: Goal,
    pilot: bool,
) -> Iterator[CorrectedPf | Invalid]:
    """Estimates from more and more points, for as long as their scatter, and nothing else, keeps the interval wide."""
    few, fewest, affordable = constants.FEW_SOLVES, constants.FEWEST_SOLVES, len(quadrature.order)
    wanted = int(np.clip(constants.PILOT_SHARE * affordable, few, fewest - few)) if pilot else fewest
    batches: list[tuple[Array, Array, Array]] = []
    done, joint = 0, context.problem.inputs.joint
    discrete = np.zeros(boundary.points.shape[1], bool)
    for name in joint.discrete:
        discrete[joint.columns[name]] = True
    while done < wanted:
        nodes = quadrature.order[done : min(wanted, done + int(np.clip(done, few, _LARGEST_BATCH)))]
        batch = solver.at(boundary.points[nodes])
        shifts = batch.shifts(context.limit_state, boundary.normals[nodes])
        gradients = boundary.normals[nodes] * boundary.slopes[nodes, None]
        own = errors_of_shifts(shifts, batch, boundary.slopes[nodes]), errors_on_steps(batch, gradients, discrete)
        batches.append((shifts, np.column_stack(own), batch.sensitivity))
        shifts, errors, sensitivities = map(np.concatenate, zip(*batches, strict=True))
        done = len(shifts)

        invalid = checks.failed_correction(batch, sensitivities)
        found = invalid or error_budget(lines, boundary, quadrature, shifts, errors, goal)
        yield found or checks.TOO_LARGE
        if not isinstance(found, CorrectedPf) or context.deadline.passed:
            return
        if not pilot and done >= wanted and found.solves_needed <= affordable:
            if found.solves_needed <= done:  # more lines cost much, and are wasted until then
                lines.refine(goal.sampling_share * goal.tolerance)
                found = error_budget(lines, boundary, quadrature, shifts, errors, goal)
                yield found or checks.TOO_LARGE
            if found and not found.met:
                more = max(constants.OVERSHOOT * found.solves_needed, constants.LEAST_INCREASE * done)
                wanted = int(min(more, affordable))


def _last_in_time(context: Context, estimates: Iterator[CorrectedPf | Invalid]) -> CorrectedPf | Invalid:
    """Once there is an interval, further work only narrows it, and may be broken off with nothing lost."""
    started = time.monotonic()
    for latest in estimates:
        if isinstance(latest, CorrectedPf) and latest.solves >= constants.FEWEST_SOLVES:
            break
    reserve = (time.monotonic() - started) / 2  # for the search for missed failures
    with suppress(OutOfTime), context.mapper.ending_by(context.deadline.planned - reserve):
        for narrower in estimates:
            latest = narrower
    return latest


def _one_sided(lines: SobolLines) -> CorrectedPf:
    """For a limit state that never fails, or always does."""
    bound = max(lines.half_width, LEAST_PF)
    return CorrectedPf(lines.pf, (1 - bound, 1.0) if lines.pf else (0.0, bound))
