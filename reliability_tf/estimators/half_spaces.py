"""The standard normal probability of several half-spaces `direction · u >= distance`."""

from functools import lru_cache

import numpy as np
from scipy import linalg, special, stats
from scipy.stats import qmc

from ..base.arrays import Array
from .monte_carlo import sobol_normal

_POINTS = 2**15  # chosen: more cost time at each system, and fewer make its Pf rougher


@lru_cache(maxsize=2)  # a design asks for the same at every step
def _normal_points(dimension: int) -> Array:
    return sobol_normal(qmc.Sobol(dimension, rng=0), _POINTS)


def union(directions: Array, distances: Array) -> float:
    """Samples each half-space, sharing a point among all that hold it. That is as precise at 1e-15 as at 0.1."""
    each = special.ndtr(-distances)
    if len(each) == 1:
        return float(each[0])
    directions = directions @ linalg.orth(directions.T)  # only the space that they span matters
    normal = _normal_points(directions.shape[1] + 1)
    total = 0.0
    for index, direction in enumerate(directions):
        depth = -special.ndtri(special.ndtr(normal[:, 0]) * max(each[index], 1e-290))
        u = normal[:, 1:] + np.outer(depth - normal[:, 1:] @ direction, direction)
        total += each[index] * np.mean(1 / np.maximum((u @ directions.T >= distances).sum(axis=1), 1))
    return min(float(total), 1.0)


def intersection(directions: Array, distances: Array) -> float:
    correlation = directions @ directions.T
    joint = stats.multivariate_normal(cov=correlation, allow_singular=True, seed=0, maxpts=200_000, abseps=1e-300)
    return float(joint.cdf(-distances))
