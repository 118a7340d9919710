"""Our method's steps in the adaptive loop: solve by least squares, estimate by validation, refine by adding neurons."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...base.arrays import Array
from ...training.deadline import Deadline, Made, Timed, affordable, timed
from ...training.endings import OUT_OF_TIME, Ending
from ...training.refinement import Restart, Steps
from .error import FIRST_POPULATION, LEAST_SECONDS, MOST_POPULATION, Estimate, network_error, with_sampling_error
from .features import Features
from .least_squares import Fit, TrainingSet
from .network import ResponseNetwork
from .sample import Population, draw
from .time_mesh import NODES, TimeMesh
from .validation import ValidationSet, validation_size

# The values here are chosen, not derived. benchmarks/density_accuracy.py measures them together.

# Faster growth overshoots the width that is needed, and slower growth takes more rounds.
_FIRST_WIDTH, _GROWTH = 16, 1.5
_MOST_WIDTH, _MOST_WEIGHTS = 320, 2400  # a step factorises a dense matrix with a row and a column for each weight
# With fewer trajectories the network fits them and not the gaps between them. A step costs in proportion.
_FIRST_TRAINING, _POINTS_A_WEIGHT = 2048, 6
_MOST_VALUES = 2**25  # of the training set's Legendre coefficients: 256 MiB
# A round ends after so many steps, or once `_PATIENCE` steps leave `_STALLED` of the loss. Longer rounds polish a
# network that is too small, and shorter ones widen one that would have done.
_ROUND, _PATIENCE, _STALLED = 20, 4, 0.8
_SOLVED_LOSS = 1e-12  # the square of the time mesh's tolerance, beyond which the trajectories are no guide
# An error within these multiples of the tolerance is near enough for the validation's noise to decide the outcome.
_BORDERLINE, _MOST_VALIDATION = (0.4, 2), 2**16

# These matter only when time is short.
_FEWEST_POINTS = 256
_SET_SHARE = 0.15  # of the time left, for each of the first two sets, which leaves most for training
_LAST_SHARE = 0.03  # of the limit, kept for the last population: 9 s by default, which covers the first size
_DEARER = 2 * _GROWTH**2  # a step after widening: twice the points, times the square of the weights


@dataclass(frozen=True)
class Iterate:
    """The sets keep the time that they took to integrate. `best` is the most accurate network so far."""

    weights: Array
    training: Timed[TrainingSet]
    validation: Timed[ValidationSet]
    estimate_seconds: float
    best: Estimate | None = None


def first_iterate(training: Timed[TrainingSet], validation: Timed[ValidationSet], rng: np.random.Generator) -> Iterate:
    weights = Fit(training.made, np.empty(0)).widened(_FIRST_WIDTH, rng)
    # An estimate takes about as long as the validation set did, since both sort the sample at every time.
    return Iterate(weights, training, validation, estimate_seconds=validation.seconds)


@dataclass(frozen=True)
class AdaptiveFit:
    """A `Scheme`. It has "reached" its goal when the error is within the tolerance, and "stalled" at its full size."""

    mesh: TimeMesh
    features: Features
    tolerance: float
    deadline: Deadline
    seed: int
    rng: np.random.Generator

    def first_validation_set(self) -> Timed[ValidationSet]:
        return self._affordable(partial(ValidationSet, self.mesh), validation_size(self.tolerance))

    def first_training_set(self) -> Timed[TrainingSet]:
        return self._affordable(self._training_set, _FIRST_TRAINING)

    def linearise(self, iterate: Iterate) -> Fit:
        return Fit(iterate.training.made, iterate.weights)

    def step_length(self, iterate: Iterate, steps: Steps) -> float:
        return 1.0  # the points are fixed, so there is no noise to average

    def update(self, iterate: Iterate, weights: Array, steps: Steps) -> Iterate:
        return replace(iterate, weights=weights)

    def reserve(self, iterate: Iterate, steps: Steps) -> float:
        return steps.seconds[-1] + self._final_seconds(iterate)

    def solved(self, iterate: Iterate, steps: Steps) -> bool:
        return len(steps.losses) >= _ROUND or _stalled(steps) or steps.losses[-1] <= _SOLVED_LOSS

    def estimate(self, iterate: Iterate, steps: Steps) -> Iterate:
        validation, best = iterate.validation, iterate.best
        (network, distances), seconds = timed(partial(self._validated, iterate))
        if best and self._needs_larger_validation(validation, distances, seconds):
            validation = timed(partial(ValidationSet, self.mesh, _MOST_VALIDATION, self.rng))
            distances, seconds = timed(partial(validation.made.distances, network))
        error, worst_time = network_error(validation.made, distances, self.tolerance)
        if best is None or error < best.network_error:
            population = best.population if best else Population(self.mesh.dynamics, FIRST_POPULATION, self.seed)
            best = Estimate(network, error, worst_time, population)
            if error < self.tolerance:
                best = with_sampling_error(best, self.tolerance, self.deadline)
        return replace(iterate, validation=validation, estimate_seconds=seconds, best=best)

    def refine(self, iterate: Iterate, steps: Steps) -> Iterate | Restart[Iterate] | Ending:
        if (best := iterate.best) and best.sampling_error:
            if best.error <= self.tolerance:
                return Ending("reached", "the network is within the tolerance")
            sampling_dominates = best.sampling_error > max(self.tolerance, best.network_error)
            if sampling_dominates and best.population.count == MOST_POPULATION:
                return Ending("stalled", "the inputs cannot be integrated out any more finely")
        # Widening may double the points, and is no use without a few steps after it.
        widening_seconds = 2 * iterate.training.seconds + _PATIENCE * _DEARER * steps.seconds[-1]
        if widening_seconds + self._final_seconds(iterate) > self.deadline.left:
            return OUT_OF_TIME if _stalled(steps) else iterate
        wider = self._widened(iterate)
        if _stalled(steps) and len(wider.weights) == len(iterate.weights):
            return Ending("stalled", "the network is at its largest")
        return Restart(wider)

    def final_estimate(self, last: Iterate, ending: Ending | None) -> tuple[Estimate, ValidationSet]:
        """The best network with both parts of its error, and the set that was last validated on."""
        if ending is None or ending.outcome != "reached":
            last = self.estimate(last, Steps())
        assert last.best is not None
        best = last.best if last.best.sampling_error else with_sampling_error(last.best, self.tolerance, self.deadline)
        return best, last.validation.made

    def _validated(self, iterate: Iterate) -> tuple[ResponseNetwork, Array]:
        fit = self.linearise(iterate)
        network = ResponseNetwork(self.mesh.dynamics, self.features, fit.neurons.copy(), fit.coefficients())
        return network, iterate.validation.made.distances(network)

    def _needs_larger_validation(self, validation: Timed[ValidationSet], distances: Array, seconds: float) -> bool:
        """In several dimensions most of a small distance is the set's own noise, which more points remove."""
        ratio = _MOST_VALIDATION / validation.made.count
        return bool(
            self.mesh.dynamics.dimension > 1
            and ratio > 1
            and _BORDERLINE[0] < distances.max(initial=0) / self.tolerance < _BORDERLINE[1]
            and ratio * (validation.seconds + (1 + _GROWTH) * seconds) < self.deadline.left
        )

    def _widened(self, iterate: Iterate) -> Iterate:
        """With more neurons if there is room, and with a fresh training set if those need a larger one."""
        size, training = self.mesh.dynamics.dimension + 1, iterate.training
        most_points = 2 ** int(math.log2(_MOST_VALUES / (NODES * (len(self.mesh.window_edges) - 1))))
        most = min(_MOST_WIDTH, _MOST_WEIGHTS // size, most_points // (4 * size))  # four points a weight at least
        width = len(iterate.weights) // size
        added = min(math.ceil(_GROWTH * width), most) - width
        count = min(2 ** math.ceil(math.log2(_POINTS_A_WEIGHT * (width + added) * size)), most_points)
        if count > len(training.made.weights):
            training = timed(partial(self._training_set, count, self.rng))
        weights = Fit(training.made, iterate.weights).widened(added, self.rng) if added > 0 else iterate.weights
        return replace(iterate, weights=weights, training=training)

    def _training_set(self, count: int, rng: np.random.Generator) -> TrainingSet:
        return TrainingSet(self.mesh, self.features, draw(self.mesh.dynamics, count, rng))

    def _final_seconds(self, iterate: Iterate) -> float:
        """For `final_estimate`, of a network that may have grown since the last one."""
        return _GROWTH * iterate.estimate_seconds + _LAST_SHARE * self.deadline.seconds

    def _affordable(self, make: Callable[[int, np.random.Generator], Made], wanted: int) -> Timed[Made]:
        """Pilot runs have a generator of their own, so that the result depends on time only when that is short."""
        pilots, seconds = np.random.default_rng([self.seed, 2]), self.deadline.share(_SET_SHARE, LEAST_SECONDS)
        return affordable(lambda n: make(n, self.rng if n == wanted else pilots), _FEWEST_POINTS, wanted, seconds)


def _stalled(steps: Steps) -> bool:
    return len(steps.losses) > _PATIENCE and steps.losses[-1] > _STALLED * steps.losses[-1 - _PATIENCE]
