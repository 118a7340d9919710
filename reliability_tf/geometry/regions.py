"""The area inside a boundary."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..base.arrays import Array
from .boundaries import Boundary
from .chords import Chords

_SLACK = 1e-6  # of the shape's extent; chosen, as a point on a curved edge can only be written rounded


class Region:
    """What the methods use of a `Shape`, kept apart so that none of it is public.

    Without its holes, it is all that is within `radius` of the shapely geometry `core`.
    """

    def __init__(self, boundary: Boundary, core: Any, radius: float) -> None:
        self.boundary, self.core, self.radius = boundary, core, radius
        self.bounds: Array = np.reshape(core.bounds, (2, 2)).T + np.array([-radius, radius])
        self.extents: Array = np.ptp(self.bounds, axis=1)

    def contains(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.bool_]:
        grids = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
        points, slack = np.reshape(grids, (2, -1)), _SLACK * self.extents
        inside = np.zeros(points.shape[1], bool)
        # A point just off an edge is near a chord in the direction that meets this edge more squarely.
        for along, across in ((1, 0), (0, 1)):
            values, positions = points[across, ~inside], points[along, ~inside]
            inside[~inside] = self._chords[along].cover(values, positions, slack[across], slack[along])
        return inside.reshape(grids[0].shape)

    @cached_property
    def _chords(self) -> list[Chords]:
        return [Chords([piece.curve for piece in self.boundary.pieces], along) for along in (0, 1)]

    def from_unit_square(self, unit: Array) -> Array:
        """Even points inside, from even points of the unit square; both have two rows."""
        return np.array(self._chords[1].spread(*unit))

    def intervals(self, along: int, values: Array) -> tuple[Array, Array]:
        """Like `Chords.at`, but a line has the edges that it runs along, whichever side the shape is on."""
        slack = _SLACK * self.extents
        sides = [self._chords[along].at(values, lean) for lean in (-slack[1 - along], slack[1 - along])]
        starts, ends = (np.sort(np.hstack(each), axis=1) for each in zip(*sides, strict=True))
        # With starts and ends each sorted, a gap in the union is a start beyond the end before it.
        joined = starts[:, 1:] <= ends[:, :-1] + slack[along]
        starts[:, 1:][joined] = ends[:, :-1][joined] = np.nan
        return np.sort(starts, axis=1), np.sort(ends, axis=1)

    def own(self, boundary: Boundary) -> Boundary | None:
        """The same place with normals that point out of this shape, or `None` if it is not on this one's boundary."""
        sides = {piece.curve: piece.side for piece in self.boundary.pieces}
        if any(piece.curve not in sides for piece in boundary.pieces):
            return None
        return Boundary(tuple(replace(piece, side=sides[piece.curve]) for piece in boundary.pieces))
