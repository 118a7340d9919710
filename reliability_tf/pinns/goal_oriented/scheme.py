"""Goal-oriented adaptivity for the fully connected network: its steps of solving, estimating and refining.

The goal is Pf. Each estimate of its error moves the collocation points to the limit state. When the loss stalls,
the noise of those points is averaged out, and then the network grows; if the loss stays high, it starts again.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array
from ...base.progress import Report
from ...training.endings import Ending
from ...training.refinement import Restart, Steps, solve_adaptively
from ..a_posteriori.checks import TOO_FAST, Invalid
from ..gauss_newton.ansatz import SHARP, SMOOTH, Ansatz
from ..gauss_newton.context import Context
from ..gauss_newton.initialisation import initial_ansatz
from ..gauss_newton.marching import first_horizon, next_horizon, solved_to_horizon
from ..gauss_newton.normalisation import loss_weights, normalised
from ..gauss_newton.sampler import Discretisation, Sampler, first_pool, term_counts
from ..gauss_newton.system import System, step_work
from .attempt import CONFIRMATIONS, FUTILE, OUT_OF_REACH, REACHED, Attempt, Estimates

# All chosen. They decide how long the training takes, and not whether its interval holds.
# In steps. A shorter round spends more of the time on estimates; a longer one trains on after the goal is met.
_ROUND, _AVERAGING_ROUND = 25, 16
_RESCALING_PERIOD = 6  # while the loss is rough, since the fields' sizes then change fast
_POINTS_A_WEIGHT = (3, 4)  # with one coordinate, and with more. Fewer make the steps noisy; each costs a row of J
_STALLED = 0.5  # the share of the loss that a round leaves. Lower grows the network too soon; higher, too late
_MOST_STARTS = 3  # one that marches in time, one that does not, and one with sharper neurons
_PATIENCE = 4  # rounds in which a poor loss may stall before a fresh start
_LONG_PATIENCE = 6  # and in which any loss may, with three widenings, before the network is given up
# Residuals are of order one at the start, so a loss has the same meaning in every problem. Above the first, the limit
# state means nothing yet. Above the second, a stall is a false minimum. Below the third, the problem can be blamed.
_ROUGH_LOSS, _POOR_LOSS, _SOLVED_LOSS = 1e-2, 1e-3, 1e-4
_TRIAL_WORK = 8e11  # some 35 s of one core. The examples and hard equations have an interval after a quarter of it
_STEPS_AN_ESTIMATE = 16  # about what a full estimate costs, until one has been timed


class Start(NamedTuple):
    """What has happened since the network was last initialised, which was for the `number`th time."""

    number: int
    round_losses: tuple[float, ...] = ()
    focused: bool = False  # on the limit state, by an error estimate
    averaging: bool = False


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
        return self.estimates.rough_pf


def connected_attempt(
    context: Context, estimates: Estimates, report: Report, points: int | None, starts: int = _MOST_STARTS
) -> Attempt:
    """It goes on from the network of the latest of the `estimates`, if there is one."""
    scheme = GoalOriented(context, estimates.settings.seed, points, starts)
    last, history, ending = solve_adaptively(
        scheme, scheme.initial(estimates), context.deadline, report, Iterate.rough_pf
    )
    ansatz = last.discretisation.ansatz.unscaled()
    estimate = last.estimates.final(context, ansatz, last.work, ending)
    if estimate and estimate.ansatz is ansatz and last.marching:
        estimate = estimate.invalidated("the network has not reached the end of its interval yet")
    return Attempt(ansatz, last.estimates, estimate, history, ending)


class GoalOriented:
    """A `Scheme`. `points` fixes the collocation points of a step, and it gives up after so many fresh `starts`."""

    def __init__(self, context: Context, seed: int, points: int | None, starts: int) -> None:
        self._context, self._points, self._starts = context, points, starts
        self._rng = np.random.default_rng([seed, 0])
        self._sampler = Sampler(context.equations, self._rng, context.mapper)

    def initial(self, estimates: Estimates) -> Iterate:
        if not (estimates.latest and isinstance(ansatz := estimates.latest.ansatz, Ansatz)):
            return Iterate(self._untrained(0), Start(1), estimates)
        # With no mapper, since this must give a network however late it is.
        sampler = Sampler(self._context.equations, self._rng)
        return Iterate(normalised(sampler, ansatz, estimates.latest.pool), Start(0, focused=True), estimates)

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
        return max(iterate.estimates.reserve, _STEPS_AN_ESTIMATE * min(steps.seconds))

    def solved(self, iterate: Iterate, steps: Steps) -> bool:
        if self._spent(iterate):
            return True
        if iterate.marching:
            return solved_to_horizon(steps.losses)
        return len(steps.losses) >= (_AVERAGING_ROUND if iterate.start.averaging else _ROUND)

    def estimate(self, iterate: Iterate, steps: Steps) -> Iterate:
        """A pilot estimate, and a full one if that is promising."""
        if iterate.marching:
            return iterate
        if steps.typical_loss > _ROUGH_LOSS and not iterate.start.focused:
            return self._rescaled(iterate)  # its limit state would only lead the points astray
        ansatz, solved = iterate.discretisation.ansatz.unscaled(), steps.typical_loss < _SOLVED_LOSS
        estimates, latest = iterate.estimates.renewed(self._context, ansatz, iterate.work, solved)
        focused = normalised(self._sampler, ansatz, latest.pool)
        return Iterate(focused, iterate.start._replace(focused=True), estimates, iterate.work)

    def refine(self, iterate: Iterate, steps: Steps) -> Iterate | Restart[Iterate] | Ending:
        (ansatz, pool, _), start, estimates = iterate.discretisation, iterate.start, iterate.estimates
        if self._spent(iterate):
            return OUT_OF_REACH
        if iterate.marching:
            pool, shrink = replace(pool, horizon=next_horizon(pool.horizon)), steps.losses[-1] < _ROUGH_LOSS
            return replace(iterate, discretisation=normalised(self._sampler, ansatz, pool, shrink))
        latest = estimates.latest if start.focused else None
        if latest and latest.met:
            return REACHED
        if latest and latest.outcome is TOO_FAST and steps.typical_loss < _POOR_LOSS:
            return OUT_OF_REACH
        if estimates.blaming:
            return FUTILE if estimates.blaming >= CONFIRMATIONS else iterate

        loss, earlier = steps.typical_loss, start.round_losses
        if len(earlier) >= _PATIENCE and loss > max(_STALLED * earlier[-_PATIENCE], _POOR_LOSS):
            if start.number >= self._starts:
                return OUT_OF_REACH
            return Restart(Iterate(self._untrained(start.number), Start(start.number + 1), estimates, iterate.work))
        if len(earlier) >= _LONG_PATIENCE and loss > _STALLED * earlier[-_LONG_PATIENCE]:
            return OUT_OF_REACH
        stalled = bool(earlier) and loss > _STALLED * earlier[-1]
        measured = latest is not None and not isinstance(latest.outcome, Invalid)
        # Averaging is tried first, unless the network is so far off that it could not be enough.
        if grow := start.averaging or (stalled and not measured):
            singularities = list(self._context.equations.singularities.values())
            ansatz = ansatz.widened(len(self._context.problem.domain), self._rng, singularities)
        start = start._replace(round_losses=(*earlier, loss), averaging=stalled and not grow)
        return replace(iterate, discretisation=iterate.discretisation._replace(ansatz=ansatz), start=start)

    def _spent(self, iterate: Iterate) -> bool:
        return iterate.work > iterate.estimates.allowance(self._context, _TRIAL_WORK)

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
