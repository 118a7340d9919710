"""Collocation points (section 3.1), as feature matrices."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from ...base.arrays import Array
from .domain import Domain

GROUPS = ("hypercube", "importance", "initial", "inflow")

# The paper gives none of these, so they are chosen.
_CANDIDATES = 8  # for each point drawn by the gradient: with fewer the points repeat, and each costs a gradient
_INFLOW_SHARE = 0.2  # of the condition's points; the rest have the ridge to resolve, and these only a zero
_NEAR_WIDTHS = 2.0  # the scatter of the initial points about the ridge, in smoothing widths, which covers its flanks


class CollocationPoints(NamedTuple):
    """`targets` are the values wanted at the `initial` points. At the `inflow` points they are zero."""

    hypercube: Array
    importance: Array
    initial: Array
    inflow: Array
    targets: Array


@dataclass(frozen=True)
class Sampler:
    """`fraction` is the ratio of points drawn by the gradient to Latin hypercube points, as in section 4.2."""

    domain: Domain
    points: int
    condition_points: int
    fraction: float

    def draw(self, gradient_norm: Callable[[Array], Array], rng: np.random.Generator) -> CollocationPoints:
        """`gradient_norm` gives the norm of the density's gradient in x and t."""
        count = round(self.points * self.fraction / (1 + self.fraction))
        inflow = int(_INFLOW_SHARE * self.condition_points)
        initial, targets = self._initial(self.condition_points - inflow, rng)
        hypercube = self._hypercube(self.points - count, rng)
        return CollocationPoints(
            hypercube, self._by_gradient(count, gradient_norm, rng), initial, self._inflow(inflow, rng), targets
        )

    def _hypercube(self, count: int, rng: np.random.Generator) -> Array:
        return 2 * qmc.LatinHypercube(self.domain.dimension + 2, rng=rng).random(count).T - 1

    def _by_gradient(self, count: int, gradient_norm: Callable[[Array], Array], rng: np.random.Generator) -> Array:
        """Eq. 16, by systematic resampling of uniform candidates."""
        candidates = rng.uniform(-1, 1, (self.domain.dimension + 2, _CANDIDATES * count))
        if not count:
            return candidates
        totals = np.cumsum(gradient_norm(candidates), dtype=float)
        if not 0 < totals[-1] < np.inf:  # a flat network prefers no place, and the loop deals with a NaN
            return candidates[:, :count]
        return candidates[:, np.searchsorted(totals, totals[-1] * (np.arange(count) + rng.random()) / count)]

    def _initial(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Half lie near the narrow ridge of the initial density, which evenly spread points would mostly miss."""
        chosen = rng.integers(len(self.domain.starts), size=count)
        starts = self.domain.starts[chosen]
        near = (starts + _NEAR_WIDTHS * self.domain.width * rng.standard_normal(count)).clip(-1, 1)
        x = np.where(np.arange(count) % 2, rng.uniform(-1, 1, count), near)
        return np.vstack([x, self.domain.thetas[:, chosen], -np.ones(count)]), self.domain.smoothed_delta(x, starts)

    def _inflow(self, count: int, rng: np.random.Generator) -> Array:
        """The equation does not say what enters the box from the side, so the loss must say that nothing does."""
        points = rng.uniform(-1, 1, (self.domain.dimension + 2, count))
        points[0] = np.where(self.domain.velocity(points) > 0, -1, 1)
        return points
