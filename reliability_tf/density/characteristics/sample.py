"""Evenly spread, weighted samples of the inputs, which reach into their tails."""

from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...base.arrays import Array
from ..problem import DensityProblem

REACH = 4.75  # standard deviations, which leaves out one in a million on each side of each variable
_WIDE_SHARE, _WIDE_SCALE = 0.25, 2.0


class Sample(NamedTuple):
    """Physical `variables` of shape `(dimension, n)`, and `weights` that add up to one."""

    variables: Array
    weights: Array


def draw(problem: DensityProblem, count: int, rng: np.random.Generator) -> Sample:
    """Sobol points from the inputs' own distribution, and a share from a wider one. `count` is a power of two."""
    dimension, parts = problem.inputs.dimension, ((1 - _WIDE_SHARE, 1.0), (_WIDE_SHARE, _WIDE_SCALE))
    blocks = []
    for share, scale in parts:
        unit, tail = qmc.Sobol(dimension, rng=rng).random(count)[: int(share * count)], special.ndtr(-REACH / scale)
        blocks.append(scale * special.ndtri(tail + (1 - 2 * tail) * unit))
    u = np.concatenate(blocks)
    squares = np.sum(u**2, axis=1)
    weights = 1 / sum(
        share * np.exp(squares * (1 - scale**-2) / 2) / (scale * (1 - 2 * special.ndtr(-REACH / scale))) ** dimension
        for share, scale in parts
    )
    return Sample(problem.dynamics.from_standard(u), weights / np.sum(weights))


def spread(values: Array) -> Array:
    """For each column, about its standard deviation, but finite even where heavy tails leave it none."""
    low, high = np.quantile(values, [0.05, 0.95], axis=0)
    return (high - low) / 3.3
