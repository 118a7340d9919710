"""Training a separable network over the whole distribution of its inputs."""

import math
from contextlib import suppress

import numpy as np

from ...pinns.a_posteriori import constants
from ...pinns.a_posteriori.spline_correction import SplineCorrection
from ...pinns.gauss_newton.context import Context
from ...pinns.goal_oriented.attempt import OUT_OF_REACH
from ...pinns.separable.ansatz import Separable
from ...pinns.separable.training import Accuracy, Trainer
from ...training.deadline import OutOfTime
from ...training.refinement import OUT_OF_TIME
from .error import DistributionError, distribution_error, undecided
from .probe import Probe
from .scheme import WITHIN, trained_for, whole_pool

_ROUNDS, _TIGHTER = 8, 3  # chosen: the last asks for nearly all the digits that the normal equations keep


def measured_separable(
    context: Context, ansatz: Separable, probe: Probe, may_train: bool, rng: np.random.Generator
) -> tuple[Separable, DistributionError, str]:
    """The best network, its error, and a sentence on how any training ended."""
    pool, points = whole_pool(context, rng), np.zeros((constants.FEW_SOLVES, context.problem.inputs.dimension))
    if np.median(SplineCorrection(context, ansatz, pool, rng).at(points).sensitivity) > constants.LARGEST_SENSITIVITY:
        raise undecided(probe)
    best, error = ansatz, distribution_error(context, ansatz, pool, probe, rng)
    if error.probability <= context.tolerance or not may_train:
        return best, error, ""
    trainer, accuracy, ending = Trainer(context, pool, rng), Accuracy.first(context), OUT_OF_TIME
    with suppress(OutOfTime):  # the best network that was measured stands
        for _ in range(_ROUNDS):
            ansatz, fit_error, _ = trainer.fit(ansatz, pool, accuracy)
            if math.isinf(fit_error):
                break
            if (latest := distribution_error(context, ansatz, pool, probe, rng)).probability <= error.probability:
                best, error = ansatz, latest
            if error.probability <= context.tolerance:
                return best, error, trained_for(trainer.steps, WITHIN)
            accuracy = accuracy.tighter(_TIGHTER, _TIGHTER)
        ending = OUT_OF_REACH
    return best, error, trained_for(trainer.steps, ending)
