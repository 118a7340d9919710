"""The training stage: rounds of Levenberg-Marquardt steps, each followed by a check and, if need be, more neurons."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...training.levenberg_marquardt import LevenbergMarquardt
from ...training.stage import UNLIMITED, Outcome, State
from ..problem import DensityProblem
from .check import Check
from .deadline import Deadline, Made, Timed, affordable, timed
from .features import features_for
from .fitting import Collocation, Fit
from .marginals import Population
from .model import Characteristics
from .sample import draw
from .timeline import NODES, fitted_timeline

_FIRST_WIDTH, _GROWTH, _MOST_WIDTH, _MOST_WEIGHTS = 16, 1.5, 320, 2400
_LEAST_POINTS, _POINTS_A_WEIGHT, _MOST_VALUES = 2048, 6, 2**25
_ROUND, _PATIENCE, _STALLED = 20, 4, 0.8  # a round ends early if so many steps leave this share of the loss
_SOLVED_LOSS = 1e-12
_CHECKED, _MOST_CHECKED = 2**14, 2**16
_RESOLVED = 12  # checked points whose probability makes up the tolerance, at least
_FIRST_POPULATION, _MOST_POPULATION = 2**18, 2**21
_SAMPLED_TIMES = 6
_SAMPLING_SHARE = 0.6  # of the tolerance
_ALLOWANCE = 1.25  # for the times between those that are checked
_FEWEST_POINTS, _FEWEST_POPULATION = 256, 2**12  # when time is short
# The check and the first training points may each take this share of the time left, which leaves most for training.
# They and the population are also given seconds of their own: 2.8 in all, of the 5 by which a call may overrun.
_SHARE, _LEAST_SECONDS = 0.15, 0.7
_LAST_SHARE = 0.03  # of the limit, kept for the last population: 9 s by default, which covers the first size
_DEARER = 2 * _GROWTH**2  # a step after widening: twice the points, times the square of the weights


@dataclass(frozen=True)
class Candidate:
    """A network with its measured errors in the distribution: its own, at `worst_time`, and that of integrating it."""

    model: Characteristics
    own_error: float
    worst_time: float
    population: Population
    sampling_error: float

    @property
    def error(self) -> float:
        return min(self.own_error + self.sampling_error, 1.0)


class Growth:
    """A `Stage`. It has "reached" its goal when the error is within the tolerance, and "stalled" at its full size."""

    name = LevenbergMarquardt.name
    iterations = UNLIMITED

    def __init__(self, problem: DensityProblem, tolerance: float, deadline: Deadline, seed: int) -> None:
        self._problem, self._tolerance, self._deadline, self._seed = problem, tolerance, deadline, seed
        self._rng = rng = np.random.default_rng([seed, 0])
        self._timeline, self._features = fitted_timeline(problem, deadline, rng), features_for(problem, rng)
        self._checked = max(_CHECKED, 2 ** math.ceil(math.log2(_RESOLVED / tolerance)))
        self.check, self._check_seconds = self._afford(partial(Check, self._timeline), self._checked)
        self._points, self._points_seconds = self._afford(self._collocation, _LEAST_POINTS)
        self._population = Population(problem, _FIRST_POPULATION, seed)
        self._review_seconds = self._check_seconds  # until one is timed: both sort the sample at every time
        self._optimiser = LevenbergMarquardt(lambda weights: Fit(self._points, weights))
        self._losses: list[float] = []
        self._best: Candidate | None = None
        self.interrupted = False
        self.first_weights = Fit(self._points, np.empty(0)).widened(_FIRST_WIDTH, rng)

    def start(self, weights: Array) -> State:
        return self._optimiser.start(weights)

    def advance(self, state: State) -> State:
        try:
            return self._step(state)
        except KeyboardInterrupt:
            self.interrupted = True
            return _ended(replace(state, loss=min(state.loss, 1)), "limit", "it was interrupted")

    def finish(self, weights: Array, met: bool) -> Candidate:
        """The best network so far, with the error of integrating it."""
        best = self._best if met and self._best else self._review(weights)
        return best if best.sampling_error else self._sampled(best)

    def _step(self, state: State) -> State:
        state, step_seconds = timed(partial(self._optimiser.advance, state))
        if not math.isfinite(state.loss):
            return state
        if step_seconds > self._training_seconds():
            return _ended(state, "limit", "its time ran out")
        losses = self._losses = [*self._losses, state.loss]
        stalled = len(losses) > _PATIENCE and losses[-1] > _STALLED * losses[-1 - _PATIENCE]
        if len(losses) < _ROUND and not stalled and state.loss > _SOLVED_LOSS:
            return state

        best = self._review(state.weights)
        if best.sampling_error and best.error <= self._tolerance:
            return _ended(state, "reached", "the network is within the tolerance")
        if best.sampling_error > max(self._tolerance, best.own_error) and best.population.count == _MOST_POPULATION:
            return _ended(state, "stalled", "the inputs cannot be integrated out any more finely")
        # Widening may double the points, and is no use without a few steps after it.
        if 2 * self._points_seconds + _PATIENCE * _DEARER * step_seconds > self._training_seconds():
            self._losses = []
            return _ended(state, "limit", "its time ran out") if stalled else state
        weights, self._losses = self._widened(state.weights), []
        if stalled and len(weights) == len(state.weights):
            return _ended(state, "stalled", "the network is at its largest")
        return replace(self.start(weights), loss=state.loss, iteration=state.iteration)

    def _training_seconds(self) -> float:
        """What is left once the last review and the last population are provided for."""
        return self._deadline.left - _GROWTH * self._review_seconds - _LAST_SHARE * self._deadline.seconds

    def _afford(self, make: Callable[[int, np.random.Generator], Made], wanted: int) -> Timed[Made]:
        """Pilots draw from a generator of their own, so that the result depends on time only when that is short."""
        pilots, seconds = np.random.default_rng([self._seed, 2]), self._deadline.share(_SHARE, _LEAST_SECONDS)
        return affordable(lambda n: make(n, self._rng if n == wanted else pilots), _FEWEST_POINTS, wanted, seconds)

    def _collocation(self, count: int, rng: np.random.Generator) -> Collocation:
        return Collocation(self._timeline, self._features, draw(self._problem, count, rng))

    def _review(self, weights: Array) -> Candidate:
        (model, distances), self._review_seconds = timed(partial(self._measured, weights))
        # In many dimensions most of a small distance is the check's own noise, which more points remove.
        noisy = self._problem.inputs.dimension > 1 and self.check.count < _MOST_CHECKED
        if noisy and self._best and 0.4 < distances.max(initial=0) / self._tolerance < 2:
            larger = _MOST_CHECKED / self.check.count
            if larger * (self._check_seconds + (1 + _GROWTH) * self._review_seconds) < self._deadline.left:
                self.check = Check(self._timeline, _MOST_CHECKED, self._rng)
                distances, self._review_seconds = timed(partial(self.check.distances, model))
        worst_time = float(self.check.times[distances.argmax()]) if len(distances) else math.nan
        # A check that time has cut short cannot see an error that only a few of its points would show.
        unseen = _RESOLVED / self.check.count * (self.check.count < self._checked)
        own_error = max(_ALLOWANCE * float(distances.max(initial=0)), unseen)
        latest = Candidate(model, own_error, worst_time, self._population, 0.0)
        if self._best is None or latest.own_error < self._best.own_error:
            self._best = self._sampled(latest) if latest.own_error < self._tolerance else latest
        return self._best

    def _measured(self, weights: Array) -> tuple[Characteristics, Array]:
        fit = Fit(self._points, weights)
        model = Characteristics(self._problem, self._features, fit.neurons, fit.motion())
        return model, self.check.distances(model)

    def _sampled(self, candidate: Candidate) -> Candidate:
        """Enlarge the population until its error leaves room for the network's, or a larger one would take too long."""
        times = np.linspace(*self._problem.time, _SAMPLED_TIMES)
        room = max(self._tolerance - candidate.own_error, _SAMPLING_SHARE * self._tolerance, candidate.own_error / 4)

        def over(count: int) -> Candidate:
            kept = count == self._population.count
            population = self._population if kept else Population(self._problem, count, self._seed)
            error = max(each.error for each in population.distributions(candidate.model, times))
            return replace(candidate, population=population, sampling_error=_ALLOWANCE * error + 1 / count)

        seconds = self._deadline.share(1, 2 * _LEAST_SECONDS)
        found, spent = affordable(over, _FEWEST_POPULATION, self._population.count, seconds)
        while found.sampling_error > room and found.population.count < _MOST_POPULATION:
            if 2 * spent > self._deadline.left:
                break
            found, spent = timed(partial(over, 2 * found.population.count))
            self._population = found.population
        return found

    def _widened(self, weights: Array) -> Array:
        """With more neurons if there is room, and with fresh points if those need more."""
        size = self._problem.inputs.dimension + 1
        most_points = 2 ** int(math.log2(_MOST_VALUES / (NODES * (len(self._timeline.window) - 1))))
        most = min(_MOST_WIDTH, _MOST_WEIGHTS // size, most_points // (4 * size))
        width = len(weights) // size
        added = min(math.ceil(_GROWTH * width), most) - width
        count = min(2 ** math.ceil(math.log2(_POINTS_A_WEIGHT * (width + added) * size)), most_points)
        if count > len(self._points.weights):
            self._points, self._points_seconds = timed(partial(self._collocation, count, self._rng))
        return Fit(self._points, weights).widened(added, self._rng) if added > 0 else weights


def _ended(state: State, outcome: Outcome, reason: str) -> State:
    return replace(state, outcome=outcome, message=f"Training stopped after {state.iteration:,} steps, as {reason}.")
