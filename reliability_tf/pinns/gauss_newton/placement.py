"""Where `rt.pinn` puts its points: a little denser toward the edges, where an error has the fewest to reveal it."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from ...base.arrays import Array
from ...equations.terms import Term
from ...geometry.boundaries import Boundary, points_on
from ...geometry.domain import Domain, Pair
from ...geometry.shapes import Shape
from .grading import Grading, Layer
from .singularities import Singularities

Horizon = Mapping[str, float]  # confines each coordinate that it names to this first share of its interval

# All chosen. More crowding starves the interior; less lets an error hide at an edge.
_EDGE_CROWDING = 0.6  # points are 1 / (1 - 0.6) times as dense at the ends of an interval as on average
_LAYER_SHARE, _SINGULAR_SHARE = 0.25, 0.25  # of a shape's points
_LAYER_DEPTH = 0.3  # of the radius of a circle as long as the outline or the hole


class Placement:
    def __init__(
        self, domain: Domain, term: Term, singularities: Mapping[Pair, Singularities], layers: Sequence[Layer] = ()
    ) -> None:
        self._domain, self._at, at = domain, term.at, term.at
        self._singularities = singularities
        along = {name: [each for each in layers if each.row == row] for row, name in enumerate(domain)}
        self._gradings = {name: Grading(each) for name, each in along.items() if each and name not in at}
        self._orders = {pair: max(sum(map(by.count, pair)) for _, by in term.uses) for pair in domain.shapes}
        self._loops = {
            pair: _loop_lengths(shape, at.get(pair, shape.boundary)) for pair, shape in domain.shapes.items()
        }

    def of(self, unit: Array, horizon: Horizon) -> Array:
        """A row for each coordinate, from points of the unit cube in rows. The first columns are the most even."""
        at, columns = self._at, iter(unit.T)
        rows: dict[str, Array] = {}
        for pair, shape in self._domain.shapes.items():
            if pair in at:
                rows.update(zip(pair, _on(at[pair], self._loops[pair], next(columns))[0], strict=True))
            elif pair[0] not in at:
                points = _within(shape, self._loops[pair], self._singularities.get(pair), next(columns), next(columns))
                rows.update(zip(pair, points, strict=True))
        for name, (low, high) in self._domain.items():
            if name in at:
                rows[name] = np.full(len(unit), at[name])
            elif name in self._gradings:
                rows[name] = low + (high - low) * self._gradings[name].of(_crowded(next(columns)), horizon.get(name, 1))
            elif name not in rows:
                rows[name] = low + (high - low) * horizon.get(name, 1) * _crowded(next(columns))
        return np.array([rows[name] for name in self._domain])

    def weights(self, coordinates: Array) -> Array:
        """Derivatives grow toward a singularity. Unless these weights undo that, a network does best to ignore it."""
        weights = np.ones(coordinates.shape[1])
        for pair, singularities in self._singularities.items():
            weights *= singularities.lengths(coordinates) ** self._orders[pair]
        for values, (name, (low, high)) in zip(coordinates, self._domain.items(), strict=False):
            if name in self._gradings:
                weights *= self._gradings[name].weights((values - low) / (high - low))
        return weights


def _crowded(unit: Array) -> Array:
    return unit - _EDGE_CROWDING * np.sin(2 * np.pi * unit) / (2 * np.pi)


def _loop_lengths(shape: Shape, boundary: Boundary) -> Array:
    """For each piece, that of the outline or the hole that it is part of."""
    loops = [(loop.outline.pieces, loop.outline.lengths.sum()) for loop in (shape, *shape.holes)]
    lengths = {piece.curve: length for pieces, length in loops for piece in pieces}
    return np.array([lengths[piece.curve] for piece in boundary.pieces])


def _on(boundary: Boundary, loops: Array, unit: Array) -> tuple[Array, Array, Array]:
    """Points, normals and their loops' lengths. A small hole gets more than its share: it shapes the solution."""
    weights = boundary.lengths / np.sqrt(loops)
    chosen = np.searchsorted(np.cumsum(weights)[:-1] / weights.sum(), unit, side="right")
    return *points_on(boundary, unit, weights), loops[chosen]


def _within(shape: Shape, loops: Array, singularities: Singularities | None, first: Array, second: Array) -> Array:
    """Some are in a boundary layer, as thin as its hole is small, and some near singularities. The rest are even."""
    marks = np.array([0, _LAYER_SHARE, _LAYER_SHARE + _SINGULAR_SHARE * bool(singularities), 1])
    kinds = np.searchsorted(marks[1:-1], second, side="right")
    second, layer, singular = (second - marks[kinds]) / np.diff(marks)[kinds], kinds == 0, kinds == 1
    even = shape.region.from_unit_square(np.array([first, second]))
    points, (feet, normals, lengths) = even.copy(), _on(shape.boundary, loops, first[layer])
    points[:, layer] = feet + normals * _LAYER_DEPTH * lengths / (2 * math.pi) * np.log1p(-second[layer])
    if singularities:
        points[:, singular] = singularities.around(first[singular], second[singular])
    return np.where(shape.contains(*points), points, even)
