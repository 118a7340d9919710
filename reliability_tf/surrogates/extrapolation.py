"""Whether a surrogate's failures lie where the limit state was seen to fail."""

import math

import numpy as np
from scipy.spatial import KDTree

from ..base.arrays import Array

_BY_CHANCE = 0.01  # chosen: the neighbours are so many that they would seldom all be safe if drawn at random
_SAMPLES = 500  # chosen: enough to know a share to ±5%


def share_among_safe_calls(failures: Array, design: Array, values: Array) -> float:
    """The share of the predicted `failures` whose nearest points of the `design` all have safe `values`.

    The design must have both safe and failed points.
    """
    if not len(failures):
        return 0.0
    safe = values > 0
    neighbours = min(math.ceil(math.log(_BY_CHANCE) / math.log(safe.mean())), len(design))
    nearest = KDTree(design).query(failures[:_SAMPLES], k=np.arange(neighbours) + 1)[1]
    return float(safe[nearest].all(axis=1).mean())
