"""Checking that lines scanned on a grid do not step over a thin region."""

import numpy as np

from ..base.arrays import Array
from .calls import CountedLimitState
from .mixture import Component, Mixture

_SAMPLES = 4096  # from the inputs' own density, and as many again around the failures


class LineAudit:
    """Random points, each of which would expose a region that lies between two nodes of its own line."""

    def __init__(self, g: CountedLimitState, centres: Array, rng: np.random.Generator) -> None:
        components = [Component(centre) for centre in (np.zeros(g.dimension), *centres)]
        density = Mixture(components, np.array([0.5, *[0.5 / len(centres)] * len(centres)]), wide=0)
        self._g, self._u = g, density.sample(2 * _SAMPLES, rng)
        self._weights, self._failed = density.weights(self._u) / len(self._u), g(self._u) <= 0

    def missed(self, directions: Array, grid: Array) -> float:
        """The probability that lines along the nearest of `directions`, scanned at `grid`, would get wrong."""
        rays = directions[(self._u @ directions.T).argmax(axis=1)]
        positions = np.sum(self._u * rays, axis=1)
        cells = np.searchsorted(grid, positions).clip(1, len(grid) - 1)
        rows = np.arange(len(positions))
        for nodes in (grid[cells - 1], grid[cells]):
            at_node = self._g(self._u[rows] + (nodes - positions)[rows, None] * rays[rows]) <= 0
            if not len(rows := rows[at_node != self._failed[rows]]):
                break
        return float(self._weights[rows].sum())
