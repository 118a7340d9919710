"""Goal-oriented adaptivity: the steps that `rt.pinn` gives to the loop of solving, estimating and refining.

The goal is Pf. Each estimate of its error moves the collocation points to the limit state. When the loss stalls,
the noise of those points is averaged out, and then the network grows; if the loss stays high, it starts again.
"""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...training.deadline import Deadline, OutOfTime, TimedMap, timed
from ...training.refinement import INTERRUPTED, Ending, Refined, Restart, Steps
from ..a_posteriori import constants
from ..a_posteriori.checks import Invalid
from ..a_posteriori.estimate import ErrorEstimate, EstimateSettings, estimate_error
from ..gauss_newton.ansatz import SHARP, SMOOTH, Ansatz
from ..gauss_newton.context import Context
from ..gauss_newton.initialisation import initial_ansatz
from ..gauss_newton.marching import first_horizon, next_horizon, solved_to_horizon
from ..gauss_newton.normalisation import loss_weights, normalised
from ..gauss_newton.sampler import Discretisation, Sampler, first_pool, term_counts
from ..gauss_newton.system import System, step_work

# All chosen. They decide how long the training takes, and not whether its interval holds.
# In steps. A shorter round spends more of the time on estimates; a longer one trains on after the goal is met.
_ROUND, _AVERAGING_ROUND = 25, 16
_RESCALING_PERIOD = 6  # while the loss is rough, since the fields' sizes then change fast
_POINTS_A_WEIGHT = (3, 4)  # with one coordinate, and with more. Fewer make the steps noisy; each costs a row of J
_STALLED = 0.5  # the share of the loss that a round leaves. Lower grows the network too soon; higher, too late
_PATIENCE = 4  # rounds in which a poor loss may stall before a fresh start
# Residuals are of order one at the start, so a loss has the same meaning in every problem. Above the first, the limit
# state means nothing yet. Above the second, a stall is a false minimum. Below the third, the problem can be blamed.
_ROUGH_LOSS, _POOR_LOSS, _SOLVED_LOSS = 1e-2, 1e-3, 1e-4
_CONFIRMATIONS = 3  # rounds in a row that must blame it, since a young network can mimic a faulty problem
_PILOTS_AN_ESTIMATE, _STEPS_AN_ESTIMATE = 4, 16  # about what a full estimate costs, until one has been timed
_SECONDS_AFTER_INTERRUPT = 10.0  # for an error estimate, before someone at the keyboard would press Ctrl-C again


class Start(NamedTuple):
    """What has happened since the network was last initialised, which was for the `number`th time."""

    number: int
    round_losses: tuple[float, ...] = ()
    focused: bool = False  # on the limit state, by an error estimate
    averaging: bool = False


class Estimates(NamedTuple):
    """The error estimates so far. `settings` are those of the `latest`, with the hints of all."""

    settings: EstimateSettings
    latest: ErrorEstimate | None = None
    last_full: ErrorEstimate | None = None
    pilot_seconds: float = 0.0
    full_seconds: float = 0.0
    blaming: int = 0  # how many in a row blame the problem


@dataclass(frozen=True)
class Iterate:
    discretisation: Discretisation
    start: Start
    estimates: Estimates
    work: float = 0.0  # of all steps so far

    @property
    def weights(self) -> Array:
        return self.discretisation.ansatz.weights

    @property
    def marching(self) -> bool:
        return bool(self.discretisation.pool.horizon)

    def rough_pf(self) -> float:
        return self.estimates.latest.pf if self.estimates.latest else math.nan


class GoalOriented:
    """A `Scheme`. `points` fixes the collocation points of a step."""

    def __init__(self, context: Context, seed: int, points: int | None) -> None:
        self._context, self._points = context, points
        self._rng = np.random.default_rng([seed, 0])
        self._sampler = Sampler(context.equations, self._rng, context.mapper)
        self._no_estimates = Estimates(EstimateSettings(seed, 0, 0.0, np.empty((0, context.problem.inputs.dimension))))

    def initial(self) -> Iterate:
        return Iterate(self._untrained(0), Start(1), self._no_estimates)

    def resumed(self, earlier: ErrorEstimate) -> Iterate:
        """From a trained network, whose estimate stands until there is another."""
        estimates = self._no_estimates._replace(latest=earlier, last_full=earlier)
        with suppress(OutOfTime):
            pilot = _next_estimate(self._context, earlier.ansatz, estimates.settings, 0.0, pilot=True)
            estimates, earlier = estimates._replace(settings=pilot.settings, latest=pilot), pilot
        return Iterate(earlier.focused, Start(0, focused=True), estimates)

    def linearise(self, iterate: Iterate) -> System:
        return self._sampler.system(iterate.discretisation, self._counts(iterate.weights))

    def step_length(self, iterate: Iterate, steps: Steps) -> float:
        """Lengths that fall as 1/n, as in Robbins and Monro's method, average out the noise of fresh points."""
        return 2 / (3 + len(steps.losses)) if iterate.start.averaging else 1

    def update(self, iterate: Iterate, weights: Array, steps: Steps) -> Iterate:
        work = iterate.work + step_work(self._counts(weights), self._context.problem.residual_counts, len(weights))
        iterate = replace(iterate, discretisation=iterate.discretisation.with_weights(weights), work=work)
        due = not iterate.marching and len(steps.losses) % _RESCALING_PERIOD == 0 and steps.losses[-1] > _ROUGH_LOSS
        return self._rescaled(iterate) if due else iterate

    def reserve(self, iterate: Iterate, steps: Steps) -> float:
        pilot, full = iterate.estimates.pilot_seconds, iterate.estimates.full_seconds
        return max(_PILOTS_AN_ESTIMATE * pilot, full, _STEPS_AN_ESTIMATE * min(steps.seconds))

    def solved(self, iterate: Iterate, steps: Steps) -> bool:
        if iterate.marching:
            return solved_to_horizon(steps.losses)
        return len(steps.losses) >= (_AVERAGING_ROUND if iterate.start.averaging else _ROUND)

    def estimate(self, iterate: Iterate, steps: Steps) -> Iterate:
        """A pilot estimate, and a full one if that is promising."""
        if iterate.marching:
            return iterate
        if steps.typical_loss > _ROUGH_LOSS and not iterate.start.focused:
            return self._rescaled(iterate)  # its limit state would only lead the points astray
        estimates = iterate.estimates
        estimate = partial(_next_estimate, self._context, iterate.discretisation.ansatz, work=iterate.work)
        latest, seconds = timed(partial(estimate, estimates.settings, pilot=True))
        estimates = estimates._replace(settings=latest.settings, pilot_seconds=seconds)
        if latest.promising:
            latest, seconds = timed(partial(estimate, latest.settings))
            settings = latest.settings._replace(hints=_hints(latest))
            estimates = estimates._replace(settings=settings, last_full=latest, full_seconds=seconds)
        blaming = estimates.blaming + 1 if latest.blames_problem and steps.typical_loss < _SOLVED_LOSS else 0
        estimates = estimates._replace(latest=latest, blaming=blaming)
        return Iterate(latest.focused, iterate.start._replace(focused=True), estimates, iterate.work)

    def refine(self, iterate: Iterate, steps: Steps) -> Iterate | Restart[Iterate] | Ending:
        (ansatz, pool, _), start, estimates = iterate.discretisation, iterate.start, iterate.estimates
        if iterate.marching:
            pool, shrink = replace(pool, horizon=next_horizon(pool.horizon)), steps.losses[-1] < _ROUGH_LOSS
            return replace(iterate, discretisation=normalised(self._sampler, ansatz, pool, shrink))
        latest = estimates.latest if start.focused else None
        if latest and latest.met:
            return Ending("reached", "the interval is within the tolerance")
        if estimates.blaming:
            return Ending("stalled", "more would not help") if estimates.blaming >= _CONFIRMATIONS else iterate

        loss, earlier = steps.typical_loss, start.round_losses
        if len(earlier) >= _PATIENCE and loss > max(_STALLED * earlier[-_PATIENCE], _POOR_LOSS):
            return Restart(Iterate(self._untrained(start.number), Start(start.number + 1), estimates, iterate.work))
        stalled = bool(earlier) and loss > _STALLED * earlier[-1]
        measured = latest is not None and not isinstance(latest.outcome, Invalid)
        # Averaging is tried first, unless the network is so far off that it could not be enough.
        if grow := start.averaging or (stalled and not measured):
            singularities = list(self._context.equations.singularities.values())
            ansatz = ansatz.widened(len(self._context.problem.domain), self._rng, singularities)
        start = start._replace(round_losses=(*earlier, loss), averaging=stalled and not grow)
        return replace(iterate, discretisation=iterate.discretisation._replace(ansatz=ansatz), start=start)

    def final_estimate(self, refined: Refined[Iterate]) -> ErrorEstimate | None:
        """That of the last network. If time runs out first, that of an earlier one, if there is any."""
        context, (iterate, _, ending) = self._context, refined
        if ending and ending.outcome != "limit":
            return iterate.estimates.latest
        if ending == INTERRUPTED:
            cutoff = time.monotonic() + _SECONDS_AFTER_INTERRUPT
            context = replace(context, deadline=Deadline(-math.inf, cutoff), mapper=TimedMap(context.mapper, cutoff))
        try:
            final = _next_estimate(context, iterate.discretisation.ansatz, iterate.estimates.settings, iterate.work)
        except OutOfTime:
            return iterate.estimates.last_full
        if iterate.marching or final.lines.boundary is None:
            return final.invalidated("the network has not found the limit state yet")
        return final

    def _untrained(self, earlier_starts: int) -> Discretisation:
        """Every other start marches in time, if it can. Those after the first have sharper neurons."""
        sampler, pool = self._sampler, first_pool(self._context.problem.inputs, self._rng)
        if earlier_starts % 2 == 0:
            pool = replace(pool, horizon=first_horizon(sampler, pool))
        ansatz = initial_ansatz(sampler, pool, SHARP if earlier_starts else SMOOTH, self._context.deadline, self._rng)
        return Discretisation(ansatz, pool, loss_weights(sampler, ansatz, pool))

    def _rescaled(self, iterate: Iterate) -> Iterate:
        ansatz, pool, _ = iterate.discretisation
        return replace(iterate, discretisation=normalised(self._sampler, ansatz, pool, shrink=False))

    def _counts(self, weights: Array) -> list[int]:
        problem = self._context.problem
        per_weight = _POINTS_A_WEIGHT[len(problem.domain) > 1] / math.sqrt(problem.residual_counts[0])
        return term_counts(problem, self._points or int(per_weight * len(weights)))


def _next_estimate(
    context: Context, ansatz: Ansatz, previous: EstimateSettings, work: float, pilot: bool = False
) -> ErrorEstimate:
    """With fresh random numbers, and a share of the `work` that the training has taken."""
    settings = previous._replace(attempt=previous.attempt + 1, work=constants.WORK_SHARE * work)
    return estimate_error(context, ansatz.unscaled(), settings, pilot)


def _hints(estimate: ErrorEstimate) -> Array:
    missed = estimate.outcome.missed if isinstance(estimate.outcome, Invalid) else None
    return estimate.lines.hints if missed is None else np.concatenate([missed, estimate.lines.hints])
