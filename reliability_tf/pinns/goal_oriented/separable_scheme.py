"""Goal-oriented adaptivity for the separable network: train, estimate the error of Pf, and ask for more accuracy."""

import math
import time
from collections.abc import Generator

import numpy as np

from ...base.progress import Report
from ...training.deadline import OutOfTime
from ...training.endings import Losses, train_to_end
from ..a_posteriori.budget import CorrectedPf
from ..a_posteriori.checks import Invalid
from ..a_posteriori.estimate import ErrorEstimate
from ..gauss_newton.context import Context
from ..gauss_newton.sampler import Pool
from ..separable.ansatz import Separable
from ..separable.step import Step
from ..separable.training import GAUSS_NEWTON, Accuracy, Fit, Trainer, Training, losses_of
from .attempt import CONFIRMATIONS, FUTILE, OUT_OF_REACH, REACHED, Attempt, Estimates

# All chosen. They decide how long the training takes, and not whether its interval holds.
_TIGHTER_BRANCH, _TIGHTER_MESH = 3, (2, 8)  # from one round to the next
_MESH_MATTERS, _MESH_DECIDES = 0.2, 0.8  # shares of the tolerance that the corrections' own errors take
_GAIN, _PATIENCE = 0.8, 4  # it gives up after so many rounds in a row that leave this share of the least error
_POOL, _SPREAD = 2048, 1.4  # of the first samples, which are wide, since the limit state is found by extrapolation
_LAST_EFFORT = 4  # on what an estimate may cost, once there will be no more training
_MOST_FAILURES = 2  # rounds in a row in which the defect correction itself fails
_TRIAL_WORK = 6e8  # some 35 s of one core
_ESTIMATE_WORK = 4e7  # counted for each round, since finding the limit state costs as much whatever the mesh


def separable_attempt(context: Context, estimates: Estimates, report: Report) -> Attempt:
    """It goes on from the network of the latest of the `estimates`, if there is one."""
    rounds = _Rounds(context, estimates)
    history, ending = train_to_end(GAUSS_NEWTON, rounds.losses(), lambda: rounds.estimates.rough_pf, report)
    estimate, pilot = rounds.estimates.standing, rounds.estimates.latest
    if pilot and not estimate and isinstance(pilot.outcome, Invalid):  # it gives no interval, but it says why
        estimate = pilot
    if rounds.fitted and (ending != OUT_OF_REACH or rounds.least_error < math.inf):
        estimate = rounds.estimates.final(context, rounds.fitted, _LAST_EFFORT * rounds.work, ending)
    return Attempt(rounds.fitted or rounds.ansatz, rounds.estimates, estimate, history, ending)


class _Rounds:
    """`fitted` is the last network whose steps converged."""

    def __init__(self, context: Context, estimates: Estimates) -> None:
        rng, inputs = np.random.default_rng([estimates.settings.seed, 4]), context.problem.inputs
        self._context, self._pool = context, Pool.at(inputs, _SPREAD * rng.standard_normal((_POOL, inputs.dimension)))
        self._trainer = Trainer(context, self._pool, rng)
        earlier = estimates.latest.ansatz if estimates.latest else None
        self.fitted = earlier if isinstance(earlier, Separable) else None
        self.ansatz = self.fitted or self._trainer.untrained(self._pool)
        self.estimates, self.least_error = estimates, math.inf

    @property
    def work(self) -> float:
        return self._trainer.work + _ESTIMATE_WORK * (1 + self.estimates.settings.attempt)

    def losses(self) -> Losses:
        accuracy, idle, failed = Accuracy.first(self._context), 0, 0
        while idle < _PATIENCE and failed < _MOST_FAILURES:
            earlier = self.estimates.latest
            pool = earlier.pool if earlier else self._pool
            self._trainer.allowance = self.estimates.allowance(self._context, _TRIAL_WORK)
            fit = yield from self._watched(self._trainer.trained(self.ansatz, pool, accuracy))
            if math.isinf(fit.error):
                break
            self.ansatz = self.fitted = fit.ansatz
            # A network that has not trained in the tails gives no answer, or `reassess` would extrapolate.
            self.estimates, latest = self.estimates.renewed(self._context, fit.ansatz, self.work, True, not earlier)
            if latest.met or self.estimates.blaming >= CONFIRMATIONS:
                return REACHED if latest.met else FUTILE
            if not self.estimates.blaming:
                error = latest.outcome.of_network if isinstance(latest.outcome, CorrectedPf) else math.inf
                idle = 0 if error < _GAIN * self.least_error else idle + 1
                self.least_error = min(self.least_error, error)
            failed = failed + 1 if _uncorrectable(latest) else 0
            if earlier and fit.too_large and _mesh_decides(latest):
                break
            accuracy = _next_accuracy(accuracy, fit, latest, earlier, idle > 0)
        return OUT_OF_REACH

    def _watched(self, training: Training) -> Generator[float, None, Fit]:
        """It keeps the latest network, and time for a last estimate."""
        started = time.monotonic()

        def keep(step: Step) -> None:
            nonlocal started
            self.ansatz, seconds, started = step.ansatz, time.monotonic() - started, time.monotonic()
            if step.linear and step.ansatz.complete:
                self.fitted = step.ansatz
            if self.estimates.reserve + 2 * seconds > self._context.deadline.left:
                raise OutOfTime

        return losses_of(training, keep)


def _uncorrectable(estimate: ErrorEstimate) -> bool:
    return isinstance(estimate.outcome, Invalid) and estimate.outcome.uncorrectable


def _mesh_decides(estimate: ErrorEstimate) -> bool:
    return _MESH_DECIDES < _mesh_share(estimate) < math.inf


def _mesh_share(estimate: ErrorEstimate) -> float:
    return estimate.outcome.systematic if isinstance(estimate.outcome, CorrectedPf) else math.inf


def _next_accuracy(
    accuracy: Accuracy, fit: Fit, latest: ErrorEstimate, earlier: ErrorEstimate | None, idle: bool
) -> Accuracy:
    """For the next round. The last was `idle` if it did not lower the error."""
    share, failed, is_pde = _mesh_share(latest), _uncorrectable(latest), len(fit.ansatz.space.axes) > 1
    if not is_pde and (failed or (idle and share > _MESH_DECIDES)):  # a narrow load may slip between the points
        accuracy = accuracy._replace(dense=True)
    # The first round trained away from the limit state, which alone may explain its error.
    if not (earlier or failed or (is_pde and _mesh_decides(latest))):
        return accuracy
    accuracy = accuracy._replace(branch=min(accuracy.branch, fit.error))
    branch = 1 if _mesh_decides(latest) else _TIGHTER_BRANCH
    if math.isinf(share):  # an error that is too large to measure is laid on the branch first, which costs less
        mesh = 1.0 if earlier and math.isfinite(_mesh_share(earlier)) else _TIGHTER_BRANCH
    else:  # the error of least squares falls as the square of its residual
        mesh = np.clip(math.sqrt(share / _MESH_MATTERS), *_TIGHTER_MESH) if share > _MESH_MATTERS else 1
    accuracy = accuracy.tighter(branch, mesh)
    if failed or _mesh_decides(latest):  # the mesh must change, even if it was better than was asked
        return accuracy._replace(mesh=min(accuracy.mesh, fit.worst / _TIGHTER_BRANCH))
    return accuracy
