"""Corner singularities and small round holes: near one, a solution varies on the scale of its distance from it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from ...base.arrays import Array
from ...equations.problem import PhysicsProblem
from ...geometry.boundaries import Boundary, Circle, Segment
from ...geometry.shapes import Shape

# All chosen. A larger zone takes points and neurons from the rest of the domain; a smaller one leaves the field
# around it unresolved.
_REACH = 0.35  # of the root of the bounding box's area
_CORNER_SIZE = 0.05  # of the reach; about what a network can resolve
_CORNER_ZONE = 0.25  # of the reach, within which the residual counts as the corner's
_GAIN = 0.7  # as for smooth neurons, but on the local scale
# Laplace's equation has an infinite gradient in an angle over 180°, or over 90° where the kind of condition changes.
# The margins are chosen, so that neither a right angle nor a curve drawn as a polygon counts.
_RE_ENTRANT, _OBTUSE = math.radians(200), math.radians(95)
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Singularities:
    """Those of the shape on these `rows` of a point matrix. Beyond `reach` they make no difference.

    `centres` has a row for each, and `corners` repeats those that are no holes.
    """

    rows: list[int]
    centres: Array
    radii: Array
    corners: Array
    reach: float

    def around(self, turns: Array, depths: Array) -> Array:
        """Points with as many in each octave of the distance from a centre, from numbers in [0, 1)."""
        chosen, turns = np.divmod(turns * len(self.radii), 1)
        centres, radii = self.centres[chosen.astype(int)], self.radii[chosen.astype(int)]
        return centres.T + radii * (self.reach / radii) ** depths * _directions(turns)

    def ridges(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """For neurons that resolve them: the point that each is centred on, and its gradient, a column each."""
        chosen = np.resize(rng.permutation(len(self.radii)), count)
        widths = self.radii[chosen] * (self.reach / self.radii[chosen]) ** (rng.random(count) / 2)
        directions = _directions(rng.random() + _GOLDEN * np.arange(count))
        return self.centres[chosen].T + directions * widths * rng.normal(0, 0.5, count), directions * _GAIN / widths

    def lengths(self, points: Array) -> Array:
        """The scale of the solution at each column of a point matrix, as a share of that far from any centre."""
        distances, nearest = KDTree(self.centres).query(points[self.rows].T)
        return np.minimum(np.maximum(distances, self.radii[nearest]) / self.reach, 1)

    def at_corner(self, points: Array) -> NDArray[np.bool_]:
        return KDTree(self.corners).query(points[self.rows].T)[0] < _CORNER_ZONE * self.reach


def singularities_of(problem: PhysicsProblem) -> dict[tuple[str, str], Singularities]:
    """For each shape that has any."""
    found = {}
    for pair, shape in problem.domain.shapes.items():
        reach = _REACH * math.sqrt(shape.region.extents.prod())
        corners = _singular_corners(shape, [term.at[pair] for term in problem.terms if pair in term.at])
        circles = [piece.curve for piece in shape.boundary.pieces if isinstance(piece.curve, Circle) and piece.side < 0]
        holes = [(*circle.centre, circle.radius) for circle in circles if circle.radius < reach]
        if discs := [*holes, *((*corner, _CORNER_SIZE * reach) for corner in corners)]:
            rows, table = [list(problem.domain).index(name) for name in pair], np.array(discs)
            found[pair] = Singularities(rows, table[:, :2], table[:, 2], corners, reach)
    return found


def _singular_corners(shape: Shape, conditions: list[Boundary]) -> Array:
    """Where a gradient may be infinite: at a re-entrant angle, or where a condition ends in an obtuse one."""
    found = []
    for loop in (shape, *shape.holes):
        pieces = loop.outline.pieces
        for before, after in zip([pieces[-1], *pieces], pieces, strict=False):
            if isinstance(before.curve, Segment) and isinstance(after.curve, Segment):
                turn = np.angle(complex(*after.curve.normal) / complex(*before.curve.normal))
                angle = math.pi - turn * after.side * (1 if loop is shape else -1)
                ends = any((before.curve in each.curves) != (after.curve in each.curves) for each in conditions)
                found += [after.curve.start] * bool(angle > (_OBTUSE if ends else _RE_ENTRANT))
    for boundary in conditions:
        arcs = [piece for piece in boundary.pieces if isinstance(piece.curve, Circle)]
        marks = [(arc.curve, round(share, 9) % 1) for arc in arcs for share in (arc.low, arc.high)]
        found += [tuple(curve.at(np.array([at]))[0][:, 0]) for curve, at in marks if marks.count((curve, at)) == 1]
    return np.unique(np.reshape(found, (-1, 2)), axis=0)


def _directions(turns: Array) -> Array:
    return np.array([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns)])
