"""Times at which the response has no density: it is certain, or takes one value with a probability of its own.

A smooth network is never exactly at that value, so there the Kolmogorov distance stays large however near it comes.
"""

import numpy as np

from ...base.arrays import Array

_CERTAIN = 1e-5  # of an earlier spread, which is about the error that the pieces of time have gathered by then


def least_spreads(spreads: Array) -> Array:
    """For spreads in order of time, those below which the response counts as certain."""
    so_far = np.maximum.accumulate(spreads)
    return np.maximum(_CERTAIN * np.append(so_far[1:], so_far[-1]), np.finfo(float).tiny)


def commonest(responses: Array, weights: Array) -> tuple[Array, Array]:
    """For each row, the repeated value with the most probability, and that probability."""
    found = []
    for row in responses:
        values, groups, counts = np.unique(row, return_inverse=True, return_counts=True)
        masses = np.bincount(groups, weights) * (counts > 1)
        found.append((values[masses.argmax()], masses.max()))
    values, masses = np.reshape(found, (-1, 2)).T
    return values, masses
