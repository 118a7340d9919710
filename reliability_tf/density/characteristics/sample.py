"""Quasi-Monte Carlo samples of the inputs, from a defensive mixture that reaches into their tails."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special
from scipy.stats import qmc

from ...base.arrays import Array
from ..dynamics import Dynamics

REACH = 4.75  # standard deviations, which leaves out one in a million on each side of each variable
# Chosen. The scale puts REACH at 2.4 of the wide part's standard deviations, and no weight exceeds 1 / (1 - share).
_WIDE_SHARE, _WIDE_SCALE = 0.25, 2.0


class Sample(NamedTuple):
    """Physical `variables` of shape `(dimension, n)`, and `weights` that add up to one."""

    variables: Array
    weights: Array


def draw(dynamics: Dynamics, count: int, rng: np.random.Generator) -> Sample:
    """Sobol points from the inputs' own distribution, and a share from a wider one. `count` is a power of two."""
    dimension, parts = dynamics.dimension, ((1 - _WIDE_SHARE, 1.0), (_WIDE_SHARE, _WIDE_SCALE))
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
    return Sample(dynamics.from_standard(u), weights / np.sum(weights))


@dataclass(frozen=True)
class Population:
    """The `count` points over which the inputs are integrated out. They are drawn when first needed.

    They are two independent halves, whose difference shows the error of both together.
    """

    dynamics: Dynamics
    count: int
    seed: int

    @cached_property
    def sample(self) -> Sample:
        halves = [draw(self.dynamics, self.count // 2, np.random.default_rng([self.seed, 1, half])) for half in (0, 1)]
        variables, weights = (np.concatenate(parts, axis=-1) for parts in zip(*halves, strict=True))
        return Sample(variables, weights / 2)

    @cached_property
    def initial(self) -> Array:
        return self.dynamics.initial(self.sample.variables)

    def resized(self, count: int) -> "Population":
        return self if count == self.count else replace(self, count=count)


def spread(values: Array) -> Array:
    """For each column, about its standard deviation, but finite even where heavy tails leave it none."""
    low, high = np.quantile(values, [0.05, 0.95], axis=0)
    return (high - low) / 3.3  # twice 1.645, as for a normal distribution
