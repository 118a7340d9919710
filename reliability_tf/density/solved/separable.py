"""Training a separable network over the whole distribution of its inputs."""

import math

import numpy as np

from ...base.progress import Report
from ...pinns.a_posteriori import constants
from ...pinns.a_posteriori.spline_correction import SplineCorrection
from ...pinns.gauss_newton.context import Context
from ...pinns.goal_oriented.attempt import OUT_OF_REACH
from ...pinns.separable.ansatz import Separable
from ...pinns.separable.training import GAUSS_NEWTON, Accuracy, Trainer, losses_of
from ...training.endings import INTERRUPTED, Losses, train_to_end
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
    best = ansatz

    def losses() -> Losses:
        nonlocal best, error
        trainer, accuracy, last = Trainer(context, pool, rng), Accuracy.first(context), ansatz
        for _ in range(_ROUNDS):
            fit = yield from losses_of(trainer.trained(last, pool, accuracy))
            if math.isinf(fit.error):
                break
            last, accuracy = fit.ansatz, accuracy.tighter(_TIGHTER, _TIGHTER)
            if (latest := distribution_error(context, last, pool, probe, rng)).probability <= error.probability:
                best, error = last, latest
            if error.probability <= context.tolerance:
                return WITHIN
        return OUT_OF_REACH

    history, ending = train_to_end(GAUSS_NEWTON, losses(), lambda: math.nan, report)
    if ending == INTERRUPTED:
        raise KeyboardInterrupt
    return best, error, trained_for(history.stops[-1].iterations, ending or OUT_OF_REACH)
