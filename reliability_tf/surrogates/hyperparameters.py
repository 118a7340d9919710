"""The starting values of a Gaussian process's hyperparameters, the prior on its lengths, and their optimiser."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from ..base.arrays import Array

REDUCED_DIMENSION = 4  # chosen: fewer miss curvature, and each needs more calls
_USUAL_LENGTH, _LENGTH_SCATTER = 4.0, 1.5  # a lognormal prior, which matters only while points are few
_ITERATIONS = 30  # chosen: each tuning starts from the last, so it need not converge


def usual_hyperparameters(
    trends: int, dimension: int, reduced: bool, censored: bool = False
) -> tuple[Array, Array, float]:
    """Bounds say little about noise, so with them it starts too low to blur the boundary."""
    variances = np.array([0.1] * trends + [0.5] + [0.01, 0.01] * reduced)
    return variances, np.full(REDUCED_DIMENSION if reduced else dimension, _USUAL_LENGTH), 1e-9 if censored else 1e-6


def length_penalty(log_lengths: Array) -> tuple[float, Array]:
    scores = (log_lengths - math.log(_USUAL_LENGTH)) / _LENGTH_SCATTER
    return float(np.sum(scores**2) / 2), scores / _LENGTH_SCATTER


def penalised_optimiser(lengths: slice) -> Callable[..., tuple[Array, float]]:
    def minimise(objective: Callable[[Array], Any], start: Array, bounds: Array) -> tuple[Array, float]:
        def penalised(theta: Array) -> tuple[float, Array]:
            (value, gradient), (penalty, slope) = objective(theta), length_penalty(theta[lengths])
            gradient[lengths] += slope
            return min(value, 1e10) + penalty, gradient

        options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "ftol": 1e-4}
        found = optimize.minimize(penalised, start, jac=True, bounds=bounds, method="L-BFGS-B", options=options)
        return found.x, float(found.fun)

    return minimise
