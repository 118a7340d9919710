"""Where `rt.pinn` puts its points: a little denser toward the edges, where an error has the fewest to reveal it."""

import math
from collections.abc import Mapping

import numpy as np

from ...core.marginal import Array
from ..boundaries import Boundary
from ..domain import Domain, Place
from ..shapes import Shape

_EDGE_CROWDING = 0.6
_LAYER_SHARE = 0.3  # of a shape's points
_LAYER_DEPTH = 0.3  # of the radius of a circle as long as the outline or the hole


class Placement:
    def __init__(self, domain: Domain, at: Place) -> None:
        self._domain, self._at = domain, at
        self._loops = {
            pair: _loop_lengths(shape, at.get(pair, shape.boundary)) for pair, shape in domain.shapes.items()
        }

    def of(self, unit: Array, horizon: Mapping[str, float]) -> Array:
        """A row for each coordinate, from points of the unit cube in rows. The first columns are the most even."""
        at, columns, rows = self._at, iter(unit.T), {}
        for pair, shape in self._domain.shapes.items():
            if pair in at:
                rows.update(zip(pair, _on(at[pair], self._loops[pair], next(columns))[0], strict=True))
            elif pair[0] not in at:
                rows.update(zip(pair, _within(shape, self._loops[pair], next(columns), next(columns)), strict=True))
        for name, (low, high) in self._domain.items():
            if name in at:
                rows[name] = np.full(len(unit), at[name])
            elif name not in rows:
                rows[name] = low + (high - low) * horizon.get(name, 1) * _crowded(next(columns))
        return np.array([rows[name] for name in self._domain])


def _crowded(unit: Array) -> Array:
    return unit - _EDGE_CROWDING * np.sin(2 * np.pi * unit) / (2 * np.pi)


def _loop_lengths(shape: Shape, boundary: Boundary) -> Array:
    """For each piece, that of the outline or the hole that it is part of."""
    loops = [(loop.outline._pieces, loop.outline._lengths.sum()) for loop in (shape, *shape.holes)]
    lengths = {piece.curve: length for pieces, length in loops for piece in pieces}
    return np.array([lengths[piece.curve] for piece in boundary._pieces])


def _on(boundary: Boundary, loops: Array, unit: Array) -> tuple[Array, Array, Array]:
    """Points, normals and their loops' lengths. A small hole gets more than its share: it shapes the solution."""
    weights = boundary._lengths / np.sqrt(loops)
    chosen = np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), unit, side="right")
    return *boundary._spread(unit, weights), loops[chosen]


def _within(shape: Shape, loops: Array, first: Array, second: Array) -> Array:
    """Some are in a layer along the boundary, which is as thin as its hole is small. The rest are even."""
    layer = second < _LAYER_SHARE
    second = np.where(layer, second / _LAYER_SHARE, (second - _LAYER_SHARE) / (1 - _LAYER_SHARE))
    points = shape._spread(np.array([first, second]))
    feet, normals, lengths = _on(shape.boundary, loops, first[layer])
    near = feet + normals * _LAYER_DEPTH * lengths / (2 * math.pi) * np.log1p(-second[layer])
    points[:, layer] = np.where(shape.contains(*near), near, points[:, layer])
    return points
