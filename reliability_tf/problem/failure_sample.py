"""The failures behind a sampler's estimate, kept on request so that other questions can be put to them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array

_MOST_VALUES = 2**22  # 32 MiB; the batches that come later are not kept


class Failures(NamedTuple):
    """Points in standard normal space. The weights of each `group` add up to one independent contribution to Pf."""

    u: Array
    weights: Array
    groups: NDArray[np.intp]


class FailureSample:
    """`count` is the number of contributions, with those that hold no failure. The weights' sum over it is Pf.

    `rng` is for drawing points on lines, which must not disturb the sampler's own random numbers.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng = rng
        self.clear()

    def clear(self) -> None:
        self.count, self._values = 0, 0
        self._batches: list[Failures] = []

    def add(self, failures: Failures, count: int) -> None:
        """A batch of `count` contributions, whose groups are numbered from 0."""
        if self._values < _MOST_VALUES:
            kept = failures.weights > 0
            u, weights, groups = failures.u[kept], failures.weights[kept], failures.groups[kept]
            self._batches.append(Failures(u, weights, groups + self.count))
            self.count, self._values = self.count + count, self._values + u.size

    def add_points(self, u: Array, weights: Array | float, count: int) -> None:
        """Of `count` independent samples, those that failed."""
        self.add(Failures(u, np.broadcast_to(weights, len(u)), np.arange(len(u))), count)

    def joined(self) -> Failures:
        return Failures(*map(np.concatenate, zip(*self._batches, strict=True)))
