"""Training a separable network over the whole distribution of its inputs."""

import math
from collections.abc import Generator
from dataclasses import replace

import numpy as np

from ...base.arrays import Array
from ...base.progress import Report
from ...pinns.a_posteriori import constants
from ...pinns.a_posteriori.spline_correction import SplineCorrection
from ...pinns.gauss_newton.context import Context
from ...pinns.gauss_newton.sampler import Pool
from ...pinns.goal_oriented.attempt import OUT_OF_REACH
from ...pinns.separable.ansatz import Separable
from ...pinns.separable.step import Step
from ...pinns.separable.training import Accuracy, Trainer
from ...training.deadline import OutOfTime
from ...training.loop import train
from ...training.refinement import OUT_OF_TIME, Ending
from ...training.stage import UNLIMITED, State
from .error import DistributionError, distribution_error, undecided
from .probe import Probe
from .scheme import WITHIN, trained_for, whole_pool

_ROUNDS, _TIGHTER = 8, 3  # chosen: the last asks for nearly all the digits that the normal equations keep


def measured_separable(
    context: Context, ansatz: Separable, probe: Probe, may_train: bool, rng: np.random.Generator, report: Report
) -> tuple[Separable, DistributionError, str]:
    """The best network, its error, and a sentence on how any training ended."""
    pool, points = whole_pool(context, rng), np.zeros((constants.FEW_SOLVES, context.problem.inputs.dimension))
    solver = SplineCorrection(context, ansatz, pool, rng)
    if np.median(solver.at(points).sensitivity) > constants.LARGEST_SENSITIVITY:
        raise undecided(probe)
    error = distribution_error(context, ansatz, pool, probe, rng, solver)
    if error.probability <= context.tolerance or not may_train:
        return ansatz, error, ""
    stage = _Rounds(context, ansatz, error, pool, probe, rng)
    history = train([stage], np.empty(0), lambda _: math.nan, report)[1]
    return stage.best, stage.error, history.stops[-1].message


class _Rounds:
    """A `Stage`, so that `train` reports its progress. `best` is the network with the least `error` so far."""

    name, iterations = "Gauss-Newton", UNLIMITED

    def __init__(
        self,
        context: Context,
        ansatz: Separable,
        error: DistributionError,
        pool: Pool,
        probe: Probe,
        rng: np.random.Generator,
    ) -> None:
        self.best, self.error = ansatz, error
        self._steps = self._rounds(context, pool, probe, rng)

    def start(self, weights: Array) -> State:
        return State(weights, 1.0)

    def advance(self, state: State) -> State:
        try:
            loss = next(self._steps).loss  # the trainer deals with one that is not finite, so `train` must not stop
            return replace(state, loss=loss if math.isfinite(loss) else 1.0, iteration=state.iteration + 1)
        except StopIteration as stop:
            ending = stop.value
        except OutOfTime:  # the best network that was measured stands
            ending = OUT_OF_TIME
        return replace(state, outcome=ending.outcome, message=trained_for(state.iteration, ending))

    def _rounds(
        self, context: Context, pool: Pool, probe: Probe, rng: np.random.Generator
    ) -> Generator[Step, None, Ending]:
        trainer, accuracy, ansatz = Trainer(context, pool, rng), Accuracy.first(context), self.best
        for _ in range(_ROUNDS):
            fit = yield from trainer.trained(ansatz, pool, accuracy)
            if math.isinf(fit.error):
                break
            ansatz, accuracy = fit.ansatz, accuracy.tighter(_TIGHTER, _TIGHTER)
            if (latest := distribution_error(context, ansatz, pool, probe, rng)).probability <= self.error.probability:
                self.best, self.error = ansatz, latest
            if self.error.probability <= context.tolerance:
                return WITHIN
        return OUT_OF_REACH
