"""Training a solution over the whole distribution of its inputs, and not only near a limit state."""

import math
import time
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...pinns.adaptive.ansatz import Ansatz
from ...pinns.adaptive.freedom import undecided
from ...pinns.adaptive.job import Job
from ...pinns.adaptive.sampler import Pool, Sampler
from ...pinns.adaptive.scales import balance, rescaled
from ...pinns.adaptive.system import System
from ...training.levenberg_marquardt import LevenbergMarquardt
from ...training.stage import UNLIMITED, Outcome, State
from .audit import Audit, audit
from .place import Place

_POOL, _WIDE_SHARE, _WIDE_SCALE, _REACH = 8192, 0.2, 1.4, 4.5
_POINTS_A_WEIGHT = 4
_FULL_STEPS, _ROUND = 20, 28  # the rest of a round takes shrinking steps, which average out the noise of the points
_LONGER_AUDIT = 5  # one that goes on to all its 40 points, against one that ends after 8
_STALLED = 0.4  # a round that leaves more of the loss than this has stalled


class Spreading:
    """A `Stage`. `best` is the network with the best `audit` so far, at first the one that it was given."""

    name = "Levenberg-Marquardt on the equations"
    iterations = UNLIMITED

    def __init__(self, job: Job, ansatz: Ansatz, place: Place, rng: np.random.Generator) -> None:
        self._job, self._place, self._rng, self._problem = job, place, rng, job.equations.problem
        u = rng.standard_normal((_POOL, self._problem.inputs.dimension))
        u[: int(_WIDE_SHARE * _POOL)] *= _WIDE_SCALE
        self._pool = Pool.at(self._problem.inputs, u.clip(-_REACH, _REACH))
        self._sampler = Sampler(job.equations, rng, job.spread)
        self._optimiser = LevenbergMarquardt(self._linearise)
        self._losses: list[float] = []
        self._round_loss = math.inf
        self.ansatz, self.best, self.audit = ansatz, ansatz, Audit(math.inf)
        self._review()

    def lacks_conditions(self) -> bool:
        return undecided(self._job, self.ansatz, self._balance, np.zeros(self._problem.inputs.dimension), self._rng)

    def start(self, weights: Array) -> State:
        return self._optimiser.start(weights)

    def advance(self, state: State) -> State:
        self._optimiser.step_length = 2 / (2 + max(len(self._losses) + 1 - _FULL_STEPS, 0))
        state = self._optimiser.advance(state)
        if not math.isfinite(state.loss):
            return state
        self.ansatz = replace(self.ansatz, weights=state.weights)
        late = time.monotonic() + self._reserve > self._job.deadline
        self._losses.append(state.loss)
        if len(self._losses) < _ROUND and not late:
            return state
        self._review()
        if self.audit.error <= self._job.tolerance:
            return _ended(state, "reached", "it is within the tolerance")
        if late:
            return _ended(state, "limit", "its time ran out")
        loss = float(np.median(self._losses[-8:]))
        if loss > _STALLED * self._round_loss:
            self.ansatz = self.ansatz.widened(len(self._problem.domain), self._rng)
        self._losses, self._round_loss = [], loss
        return replace(state, weights=self.ansatz.weights)

    def _review(self) -> None:
        equations, started = self._job.equations, time.monotonic()
        self.ansatz = rescaled(equations, self.ansatz, self._sampler, self._pool)
        self._balance = balance(equations, self.ansatz, self._sampler, self._pool)
        latest = audit(self._job, self.ansatz, self._balance, self._place, self._job.tolerance, self._rng)
        if latest.error <= self.audit.error:
            self.best, self.audit = self.ansatz, latest
        now = time.monotonic()
        self._reserve = min(_LONGER_AUDIT * (now - started), (self._job.deadline - now) / 2)  # for the last review

    def _linearise(self, weights: Array) -> System:
        ansatz, conditions = replace(self.ansatz, weights=weights), len(self._problem.conditions)
        count = int(_POINTS_A_WEIGHT * len(weights) / math.sqrt(self._problem.residual_counts[0]))
        counts = [count, *[math.ceil(count / max(5, 1.5 * conditions))] * conditions]
        sets = self._sampler.draw(ansatz, self._pool, counts, self._balance)
        return System(self._job.equations, ansatz, sets, self._job.spread)


def _ended(state: State, outcome: Outcome, reason: str) -> State:
    message = f"The solution trained for {state.iteration:,} more steps, and stopped as {reason}."
    return replace(state, outcome=outcome, message=message)
