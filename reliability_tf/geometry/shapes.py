"""Plane domains that are not boxes: polygons and disks, with holes."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from ..base.checks import check_count, check_number, check_positive
from .boundaries import Boundary, Circle, Piece, Point, Segment
from .regions import Region

_MOST_EDGES = 2000  # a normal costs a distance to each
_TOUCHING = 1e-9  # of the shape's extent; chosen well above rounding, and below any gap that is meant


class Shape:
    """Made by `rt.polygon` or `rt.disk`.

    Attributes:
        boundary: All of its boundary, holes included, as a place for an `rt.Condition`.
        outline: The outer boundary alone.
        holes: The shapes that are cut out. Their `boundary`, `edges` and `arc` are places too.
    """

    def __init__(self, outline: Sequence[Piece], core: Any, radius: float, holes: Sequence["Shape"]) -> None:
        if not isinstance(holes, Sequence) or not all(isinstance(hole, Shape) for hole in holes):
            raise TypeError("holes must be a list of shapes, as in holes=[rt.disk((0, 0), 0.1)].")
        self.holes = tuple(holes)
        inner = [replace(piece, side=-piece.side) for hole in holes for piece in hole.outline.pieces]
        self.outline: Boundary = Boundary(tuple(outline))
        self.boundary: Boundary = Boundary((*outline, *inner))
        self.region = Region(self.boundary, core, radius)
        check_count(len(self.boundary.pieces), "The number of edges", most=_MOST_EDGES)
        self._check_holes()

    def __repr__(self) -> str:
        radius = self.region.radius
        size = f"disk of radius {radius:g}" if radius else f"polygon of {len(self.outline.pieces)} edges"
        return f"<{size}{f' with {len(self.holes)} hole(s)' * bool(self.holes)}>"

    def edges(self, *numbers: int) -> Boundary:
        """Edges of a polygon's outline. Edge `i` runs from vertex `i` to the next, and edge -1 closes the polygon."""
        if self.region.radius:
            raise TypeError("A disk has no edges. Use its .outline, or .arc(start, end) in degrees.")
        if not numbers:
            raise ValueError("edges needs the number of at least one edge, as in edges(0, 2).")
        pieces = self.outline.pieces
        chosen = {
            check_count(each, "An edge's number", -len(pieces), len(pieces) - 1) % len(pieces) for each in numbers
        }
        return Boundary(tuple(pieces[number] for number in sorted(chosen)))

    def arc(self, start: float, end: float) -> Boundary:
        """Part of a disk's outline, in degrees from the first coordinate's axis toward the second's."""
        if not self.region.radius:
            raise TypeError("A polygon has no arcs. Use its .edges(...), and add a vertex to split an edge.")
        if not 0 < check_number(end, "end") - check_number(start, "start") <= 360:
            raise ValueError(f"An arc needs start < end <= start + 360, as in arc(-90, 90), not ({start:g}, {end:g}).")
        low = start % 360 / 360
        high, circle = low + (end - start) / 360, self.outline.pieces[0]
        spans = (low, min(high, 1)), (0, high - 1)
        return Boundary(tuple(replace(circle, low=low, high=high) for low, high in spans if low < high))

    def contains(self, x: ArrayLike, y: ArrayLike, /) -> NDArray[np.bool_]:
        """Whether each point is in the shape or on its boundary, to a millionth of its size."""
        return self.region.contains(x, y)

    def _check_holes(self) -> None:
        least = _TOUCHING * self.region.extents.max()
        core, radius = self.region.core, self.region.radius
        cores, radii = [hole.region.core for hole in self.holes], np.array([hole.region.radius for hole in self.holes])
        for index, hole in enumerate(self.holes):
            if hole.holes:
                raise ValueError(f"holes[{index}] has holes of its own, which would be islands. Remove them.")
            if radius:
                room = radius - shapely.distance(core, shapely.points(shapely.get_coordinates(cores[index]))).max()
            else:
                room = core.exterior.distance(cores[index]) * core.contains(cores[index])
            if room - hole.region.radius <= least:
                raise ValueError(
                    f"holes[{index}] touches or leaves the outline. Move it inside; draw a notch as part of a polygon."
                )
            gaps = shapely.distance(hole.region.core, cores[:index]) - hole.region.radius - radii[:index]
            if (gaps <= least).any():
                raise ValueError(
                    f"holes[{gaps.argmin()}] and holes[{index}] overlap or touch. Move them apart, or draw them as one."
                )


def polygon(vertices: ArrayLike, *, holes: Sequence[Shape] = ()) -> Shape:
    """A polygon, as the domain of two coordinates of an `rt.PhysicsProblem`.

    Args:
        vertices: Its corners `(x, y)` in order, either way round. With its holes it may have up to 2,000 edges.
        holes: Polygons and disks to cut out. They may touch neither the outline nor each other.

    >>> import reliability_tf as rt
    >>> plate = rt.polygon([(0, 0), (4, 0), (4, 2), (0, 2)], holes=[rt.disk((2, 1), 0.5)])
    >>> plate.contains([1, 2], 1).tolist()
    [True, False]
    >>> plate.outline - plate.edges(0)
    Boundary(3 edge(s), of length 8)
    """
    if isinstance(vertices, str) or not np.iterable(vertices):
        raise TypeError(f"vertices must be a list of points (x, y), not {vertices!r}.")
    corners = [_checked_point(vertex, f"vertices[{index}]") for index, vertex in enumerate(vertices)]
    if len(corners) > 1 and np.allclose(corners[0], corners[-1], 0, _TOUCHING * np.ptp(corners, axis=0)):
        corners.pop()
    check_count(len(corners), "The number of vertices", 3, _MOST_EDGES)
    segments = [Segment(start, end) for start, end in zip(corners, [*corners[1:], corners[0]], strict=True)]
    for index, segment in enumerate(segments):
        if segment.start == segment.end:
            raise ValueError(f"vertices[{index}], {segment.start}, is given twice in a row. Remove one.")
    core = shapely.Polygon(corners)
    if core.convex_hull.area <= _TOUCHING * core.envelope.area:
        raise ValueError("The vertices lie on one line, so the polygon has no area. Check them.")
    if not core.is_valid:
        place = shapely.is_valid_reason(core).partition("[")[2].rstrip("]").replace(" ", ", ")
        raise ValueError(f"The polygon crosses or touches itself at ({place}). List its vertices in order around it.")
    side = 1 if core.exterior.is_ccw else -1
    return Shape([Piece(segment, side) for segment in segments], core, 0.0, holes)


def disk(centre: ArrayLike, radius: float, *, holes: Sequence[Shape] = ()) -> Shape:
    """A disk, as the domain of two coordinates of an `rt.PhysicsProblem`. `holes` are as in `rt.polygon`.

    >>> import reliability_tf as rt
    >>> rt.disk((0, 0), 2, holes=[rt.disk((0, 0), 1)])
    <disk of radius 2 with 1 hole(s)>
    """
    circle = Circle(_checked_point(centre, "centre"), check_positive(radius, "radius"))
    return Shape([Piece(circle, 1)], shapely.Point(circle.centre), circle.radius, holes)


def _checked_point(point: Any, name: str) -> Point:
    try:
        x, y = point
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a point (x, y), not {point!r}.") from None
    return check_number(x, f"x of {name}"), check_number(y, f"y of {name}")
