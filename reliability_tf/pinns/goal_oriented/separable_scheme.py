"""Goal-oriented adaptivity for the separable network: train, estimate the error of Pf, and ask for more accuracy."""

import math
import time
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.progress import Report
from ...training.deadline import OutOfTime
from ...training.loop import train
from ...training.refinement import INTERRUPTED, OUT_OF_TIME, Ending
from ...training.stage import UNLIMITED, State
from ..a_posteriori.budget import CorrectedPf
from ..a_posteriori.checks import Invalid
from ..a_posteriori.estimate import ErrorEstimate
from ..gauss_newton.context import Context
from ..gauss_newton.sampler import Pool
from ..separable.ansatz import Separable
from ..separable.step import Step
from ..separable.training import Accuracy, Trainer, Training
from .attempt import CONFIRMATIONS, FUTILE, OUT_OF_REACH, REACHED, Attempt, Estimates

# All chosen. They decide how long the training takes, and not whether its interval holds.
_TIGHTER_BRANCH, _TIGHTER_MESH = 3, (2, 8)  # from one round to the next
_MESH_MATTERS, _MESH_DECIDES = 0.2, 0.8  # shares of the tolerance that the corrections' own errors take
_GAIN, _PATIENCE = 0.8, 4  # it gives up after so many rounds in a row that leave this share of the least error
_POOL, _SPREAD = 2048, 1.4  # of the first samples, which are wide, since the limit state is found by extrapolation
_LAST_EFFORT = 4  # on what an estimate may cost, once there will be no more training
_MOST_FAILURES = 2  # rounds in a row in which the defect correction itself fails
_ESTIMATE_WORK = 4e7  # counted for each round, since finding the limit state costs as much whatever the mesh


def separable_attempt(context: Context, estimates: Estimates, report: Report) -> Attempt:
    """It goes on from the network of the latest of the `estimates`, if there is one."""
    stage = _SeparableStage(context, estimates)
    history = train([stage], np.empty(0), lambda _: stage.estimates.rough_pf, report)[1]
    estimate, pilot = stage.estimates.last_full, stage.estimates.latest
    if pilot and not estimate and isinstance(pilot.outcome, Invalid):  # it gives no interval, but it says why
        estimate = pilot
    if stage.fitted and (stage.ending != OUT_OF_REACH or stage.least_error < math.inf):
        estimate = stage.estimates.final(context, stage.fitted, _LAST_EFFORT * stage.work, stage.ending)
    return Attempt(stage.fitted or stage.ansatz, stage.estimates, estimate, history, stage.ending)


class _SeparableStage:
    """A `Stage`, so that `train` keeps its history. `fitted` is the last network whose steps converged."""

    name, iterations = "Gauss-Newton", UNLIMITED

    def __init__(self, context: Context, estimates: Estimates) -> None:
        rng = np.random.default_rng([estimates.settings.seed, 4])
        self._context, self._pool = (
            context,
            Pool.at(context.problem.inputs, _SPREAD * rng.standard_normal((_POOL, context.problem.inputs.dimension))),
        )
        self._trainer, self._steps = Trainer(context, self._pool, rng), self._rounds()
        earlier = estimates.latest.ansatz if estimates.latest else None
        self.fitted = earlier if isinstance(earlier, Separable) else None
        self.ansatz = self.fitted or self._trainer.untrained(self._pool)
        self.estimates, self.least_error = estimates, math.inf
        self.ending: Ending | None = None

    @property
    def work(self) -> float:
        return self._trainer.work + _ESTIMATE_WORK * (1 + self.estimates.settings.attempt)

    def start(self, weights: Array) -> State:
        return State(weights, 1.0)

    def advance(self, state: State) -> State:
        try:
            loss = next(self._steps).loss
            return replace(state, loss=loss if math.isfinite(loss) else 1.0, iteration=state.iteration + 1)
        except StopIteration as stop:
            self.ending = ending = stop.value
        except (KeyboardInterrupt, OutOfTime) as cause:
            self.ending = ending = OUT_OF_TIME if isinstance(cause, OutOfTime) else INTERRUPTED
        message = f"Training stopped after {state.iteration:,} steps, as {ending.reason}."
        return replace(state, outcome=ending.outcome, message=message)

    def _rounds(self) -> Generator[Step, None, Ending]:
        accuracy, idle, failed = Accuracy.first(self._context), 0, 0
        while idle < _PATIENCE and failed < _MOST_FAILURES:
            earlier = self.estimates.latest
            pool = earlier.pool if earlier else self._pool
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
                idle, self.least_error = (
                    0 if error < _GAIN * self.least_error else idle + 1,
                    min(self.least_error, error),
                )
            failed = failed + 1 if isinstance(latest.outcome, Invalid) and latest.outcome.uncorrectable else 0
            if earlier and fit.too_large and _MESH_DECIDES < _mesh_share(latest) < math.inf:
                break
            if earlier or failed or (len(fit.ansatz.space.axes) > 1 and _MESH_DECIDES < _mesh_share(latest) < math.inf):
                accuracy = _tightened(accuracy._replace(branch=min(accuracy.branch, fit.error)), latest, earlier)
            if len(fit.ansatz.space.axes) == 1 and (failed or (idle and _mesh_share(latest) > _MESH_DECIDES)):
                accuracy = accuracy._replace(dense=True)
        return OUT_OF_REACH

    def _watched(self, training: Training) -> Training:
        """It keeps the latest network, and time for a last estimate."""
        while True:
            started = time.monotonic()
            try:
                step = next(training)
            except StopIteration as stop:
                return stop.value
            self.ansatz, seconds = step.ansatz, time.monotonic() - started
            if step.linear and step.ansatz.complete:
                self.fitted = step.ansatz
            yield step
            if self.estimates.reserve + 2 * seconds > self._context.deadline.left:
                raise OutOfTime


def _mesh_share(estimate: ErrorEstimate) -> float:
    return estimate.outcome.systematic if isinstance(estimate.outcome, CorrectedPf) else math.inf


def _tightened(accuracy: Accuracy, latest: ErrorEstimate, earlier: ErrorEstimate | None) -> Accuracy:
    """An error that is too large to measure is laid on the branch first, which costs less to improve."""
    share = _mesh_share(latest)
    branch = 1 if _MESH_DECIDES < share < math.inf else _TIGHTER_BRANCH
    if math.isinf(share):
        return accuracy.tighter(branch, 1 if earlier and math.isfinite(_mesh_share(earlier)) else _TIGHTER_BRANCH)
    # The error of least squares falls as the square of its residual.
    return accuracy.tighter(
        branch, np.clip(math.sqrt(share / _MESH_MATTERS), *_TIGHTER_MESH) if share > _MESH_MATTERS else 1
    )
