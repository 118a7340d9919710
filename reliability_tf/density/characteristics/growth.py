"""The training stage: rounds of Levenberg-Marquardt steps, each followed by a check and, if need be, more neurons."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from ...core.marginal import Array
from ...training.levenberg_marquardt import LevenbergMarquardt
from ...training.stage import UNLIMITED, Outcome, State
from ..problem import DensityProblem
from .check import Check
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

    def __init__(self, problem: DensityProblem, tolerance: float, deadline: float, seed: int) -> None:
        self._problem, self._tolerance, self._deadline, self._seed = problem, tolerance, deadline, seed
        self._rng = rng = np.random.default_rng([seed, 0])
        self._timeline, self._features = fitted_timeline(problem, rng), features_for(problem, rng)
        self.check = Check(self._timeline, max(_CHECKED, 2 ** math.ceil(math.log2(_RESOLVED / tolerance))), rng)
        self._population = Population(problem, _FIRST_POPULATION, seed)
        self._points = Collocation(self._timeline, self._features, draw(problem, _LEAST_POINTS, rng))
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
        state = self._optimiser.advance(state)
        if not math.isfinite(state.loss):
            return state
        if time.monotonic() > self._deadline:
            return _ended(state, "limit", "its time ran out")
        losses = self._losses = [*self._losses, state.loss]
        stalled = len(losses) > _PATIENCE and losses[-1] > _STALLED * losses[-1 - _PATIENCE]
        if len(losses) < _ROUND and not stalled and state.loss > _SOLVED_LOSS:
            return state

        best = self._review(state.weights)
        if best.sampling_error and best.error <= self._tolerance:
            return _ended(state, "reached", "the network is within the tolerance")
        if best.sampling_error > max(self._tolerance, best.own_error):
            return _ended(state, "stalled", "the inputs cannot be integrated out any more finely")
        weights, self._losses = self._widened(state.weights), []
        if stalled and len(weights) == len(state.weights):
            return _ended(state, "stalled", "the network is at its largest")
        return replace(self.start(weights), loss=state.loss, iteration=state.iteration)

    def _review(self, weights: Array) -> Candidate:
        fit = Fit(self._points, weights)
        model = Characteristics(self._problem, self._features, fit.neurons, fit.motion())
        distances = self.check.distances(model)
        # In many dimensions most of a small distance is the check's own noise, which more points remove.
        noisy = self._problem.inputs.dimension > 1 and self.check.count < _MOST_CHECKED
        if noisy and self._best and 0.4 < distances.max(initial=0) / self._tolerance < 2:
            self.check = Check(self._timeline, _MOST_CHECKED, self._rng)
            distances = self.check.distances(model)
        worst_time = float(self.check.times[distances.argmax()]) if len(distances) else math.nan
        latest = Candidate(model, _ALLOWANCE * float(distances.max(initial=0)), worst_time, self._population, 0.0)
        if self._best is None or latest.own_error < self._best.own_error:
            self._best = self._sampled(latest) if latest.own_error < self._tolerance else latest
        return self._best

    def _sampled(self, candidate: Candidate) -> Candidate:
        """Enlarge the population until its error leaves room for the network's."""
        times = np.linspace(*self._problem.time, _SAMPLED_TIMES)
        room = max(self._tolerance - candidate.own_error, _SAMPLING_SHARE * self._tolerance, candidate.own_error / 4)
        while True:
            error = max(each.error for each in self._population.distributions(candidate.model, times))
            error = _ALLOWANCE * error + 1 / self._population.count
            if error <= room or self._population.count >= _MOST_POPULATION:
                return replace(candidate, population=self._population, sampling_error=error)
            self._population = Population(self._problem, 2 * self._population.count, self._seed)

    def _widened(self, weights: Array) -> Array:
        """With more neurons if there is room, and with fresh points if those need more."""
        size = self._problem.inputs.dimension + 1
        most_points = 2 ** int(math.log2(_MOST_VALUES / (NODES * (len(self._timeline.window) - 1))))
        most = min(_MOST_WIDTH, _MOST_WEIGHTS // size, most_points // (4 * size))
        width = len(weights) // size
        added = min(math.ceil(_GROWTH * width), most) - width
        count = min(2 ** math.ceil(math.log2(_POINTS_A_WEIGHT * (width + added) * size)), most_points)
        if count > len(self._points.weights):
            self._points = Collocation(self._timeline, self._features, draw(self._problem, count, self._rng))
        return Fit(self._points, weights).widened(added, self._rng) if added > 0 else weights


def _ended(state: State, outcome: Outcome, reason: str) -> State:
    return replace(state, outcome=outcome, message=f"Training stopped after {state.iteration:,} steps, as {reason}.")
