"""The training stage of `rt.pinn`: rounds of Levenberg-Marquardt steps, each followed by a look at the error."""

import math
import time
from collections import deque
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...training.levenberg_marquardt import LevenbergMarquardt
from ...training.stage import UNLIMITED, Outcome, State
from .ansatz import SHARP, SMOOTH
from .assessment import Assessment, Recipe
from .deadline import Deadline, OutOfTime
from .job import Job
from .marching import Marching
from .sampler import Sampler, first_pool
from .scales import balance, rescaled
from .start import scaled_start
from .system import System, step_work

_ROUND, _SETTLING_ROUND, _RESCALING_PERIOD = 25, 16, 6  # in steps
_STEPS_AN_ASSESSMENT = 16  # about what one costs
_STALLED = 0.5  # a round that leaves more of the loss than this has stalled
# Residuals are of order one at the start, so a loss has the same meaning in every problem.
_ROUGH_LOSS, _POOR_LOSS, _SOLVED_LOSS = 1e-2, 1e-3, 1e-4
_CONFIRMATIONS = 3  # rounds in a row that it takes to give up on a problem
_SECONDS_AFTER_INTERRUPT = 10.0  # for an error estimate, before someone at the keyboard would press Ctrl-C again


class Refinement:
    """A `Stage`. It has "reached" its goal when the interval is narrow enough, and "stalled" if training is futile.

    It starts from the network of an `earlier` assessment, if given. `points` fixes the collocation points of a step.
    """

    name = LevenbergMarquardt.name
    iterations = UNLIMITED

    def __init__(self, job: Job, seed: int, points: int | None, earlier: Assessment | None = None) -> None:
        self._job, self._points, self._problem = job, points, job.equations.problem
        self._rng = np.random.default_rng([seed, 0])
        self._sampler = Sampler(job.equations, self._rng, job.spread)
        self._optimiser = LevenbergMarquardt(self._linearise)
        self.recipe = Recipe(seed, 0, 0.0, np.empty((0, self._problem.inputs.dimension)))
        self._starts, self._futile_rounds, self._work, self._glance_seconds = 0, 0, 0.0, 0.0
        self._latest, self._latest_seconds = earlier, 0.0  # the last full assessment
        self._step_seconds: deque[float] = deque(maxlen=3)
        self._losses: list[float] = []
        self._round_losses: list[float] = []
        self._marching: Marching | None = None
        self._settling = self._focused = self.interrupted = False
        self._final: Assessment | None = None
        self.pf = math.nan
        if earlier is None:
            self._begin()
        else:
            self.ansatz = earlier.unscaled
            try:
                self._adopt(self._assess(glance=True))
            except OutOfTime:
                self._adopt(earlier)

    def start(self, weights: Array) -> State:
        return self._optimiser.start(weights)

    def advance(self, state: State) -> State:
        try:
            return self._step(state)
        except KeyboardInterrupt:
            self.interrupted = True
            self._job = self._job.within(Deadline(0, time.monotonic() + _SECONDS_AFTER_INTERRUPT))
            return self._ended(replace(state, loss=min(state.loss, 1)), "limit", "it was interrupted")
        except OutOfTime:
            return self._ended(replace(state, loss=min(state.loss, 1)), "limit", "its time ran out")

    def finish(self) -> Assessment | None:
        """That of the last network. If time runs out first, that of an earlier one, if there is any."""
        if self._final is None:
            with suppress(OutOfTime):
                self._final = self._assess(glance=False)
                if self._marching or self._final.survey.boundary is None:
                    self._final.distrust("the network has not found the limit state yet")
        return self._final or self._latest

    def _step(self, state: State) -> State:
        self._optimiser.step_length = 2 / (3 + len(self._losses)) if self._settling else 1
        started, state = time.monotonic(), self._optimiser.advance(state)
        if not math.isfinite(state.loss):
            return state
        self._losses.append(state.loss)
        self.ansatz, starts, now = replace(self.ansatz, weights=state.weights), self._starts, time.monotonic()
        self._step_seconds.append(now - started)
        last_assessment = max(
            4 * self._glance_seconds, self._latest_seconds, _STEPS_AN_ASSESSMENT * min(self._step_seconds)
        )
        if now + last_assessment > self._job.deadline:
            return self._ended(state, "limit", "its time ran out")

        if self._marching:
            if self._marching.moves_on(self._losses):
                self._sampler.horizon, self._marching = self._marching.horizon, self._marching.unless_done()
                self._rescale(shrink=state.loss < _ROUGH_LOSS)
                self._losses = []
        elif len(self._losses) >= (_SETTLING_ROUND if self._settling else _ROUND):
            self._review(float(np.median(self._losses[-8:])))
        elif len(self._losses) % _RESCALING_PERIOD == 0 and state.loss > _ROUGH_LOSS:
            self._rescale(shrink=False)

        if self._final and self._final.met:
            return self._ended(state, "reached", "the interval is within the tolerance")
        if self._final:
            return self._ended(state, "stalled", "more would not help")
        memory = state.memory if self._starts == starts else self.start(self.ansatz.weights).memory
        return replace(state, weights=self.ansatz.weights, memory=memory)

    def _ended(self, state: State, outcome: Outcome, reason: str) -> State:
        return replace(
            state, outcome=outcome, message=f"Training stopped after {state.iteration:,} steps, as {reason}."
        )

    def _begin(self) -> None:
        """Every other start lets an initial-value problem unfold from its beginning."""
        equations, self._sampler.horizon = self._job.equations, {}
        self._pool = first_pool(self._problem.inputs, self._rng)
        self._marching = None if self._starts % 2 else Marching.of(equations, self._sampler, self._pool)
        if self._marching:
            self._sampler.horizon = self._marching.horizon
        self.ansatz = scaled_start(self._job, self._sampler, self._pool, SHARP if self._starts else SMOOTH, self._rng)
        self._starts, self._round_losses, self._focused, self._settling = self._starts + 1, [], False, False
        self._balance = balance(equations, self.ansatz, self._sampler, self._pool)
        self._losses = []

    def _rescale(self, shrink: bool) -> None:
        self.ansatz = rescaled(self._job.equations, self.ansatz, self._sampler, self._pool, shrink)
        self._balance = balance(self._job.equations, self.ansatz, self._sampler, self._pool)

    def _linearise(self, weights: Array) -> System:
        problem, ansatz = self._problem, replace(self.ansatz, weights=weights)
        per_weight = (3 if len(problem.domain) == 1 else 4) / math.sqrt(problem.residual_counts[0])
        count = self._points or int(per_weight * len(weights))
        conditions = len(problem.conditions)
        counts = [count, *[math.ceil(count / max(5, 1.5 * conditions))] * conditions]
        self._work += step_work(counts, problem.residual_counts, len(weights))
        sets = self._sampler.draw(ansatz, self._pool, counts, self._balance)
        return System(self._job.equations, ansatz, sets, self._job.spread)

    def _review(self, loss: float) -> None:
        self._losses = []
        if loss > _ROUGH_LOSS and not self._focused:
            # Its limit state means nothing yet, and would only lead the points astray.
            self._rescale(shrink=False)
            self._change_course(loss, measurable=False)
            return
        started = time.monotonic()
        latest = self._assess(glance=True)
        self._glance_seconds = time.monotonic() - started
        if latest.promising:
            started = time.monotonic()
            latest = self._latest = self._assess(glance=False)
            self._latest_seconds = time.monotonic() - started
            self.recipe = replace(self.recipe, hints=np.concatenate([latest.suspects, latest.survey.hints]))
        self._futile_rounds = self._futile_rounds + 1 if latest.futile and loss < _SOLVED_LOSS else 0
        if latest.met or self._futile_rounds >= _CONFIRMATIONS:
            self._final, self.pf = latest, latest.pf
            return
        self._adopt(latest)
        if not self._futile_rounds:
            self._change_course(loss, measurable=not latest.obstacle)

    def _change_course(self, loss: float, measurable: bool) -> None:
        """When the loss stalls, average out the noise, and then grow. If it stays high, start again."""
        earlier, self._round_losses = self._round_losses, [*self._round_losses, loss]
        stalled = bool(earlier) and loss > _STALLED * earlier[-1]
        if len(earlier) >= 4 and loss > max(_STALLED * earlier[-4], _POOR_LOSS):
            self._begin()
        elif self._settling or (stalled and not measurable):
            spots = list(self._job.equations.spots.values())
            self.ansatz, self._settling = self.ansatz.widened(len(self._problem.domain), self._rng, spots), False
        else:
            self._settling = stalled

    def _assess(self, glance: bool) -> Assessment:
        # Pins may cost up to half as much as the training has.
        self.recipe = replace(self.recipe, attempt=self.recipe.attempt + 1, work=self._work / 2)
        return Assessment(self._job, self.ansatz.unscaled(), self.recipe, glance)

    def _adopt(self, assessment: Assessment) -> None:
        self.ansatz, self._pool, self._balance = assessment.ansatz, assessment.pool, assessment.balance
        self.pf, self._focused, self._losses = assessment.pf, True, []
