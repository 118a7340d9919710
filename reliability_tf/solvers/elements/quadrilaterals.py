"""Three quadrilaterals in each triangle, divided evenly and then graded toward corners and the boundary."""

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, Indices, Mask
from .levels import GRADING, Level
from .outline import Outline, Segments
from .triangulation import Triangulation

# At a corner of angle ω, solutions of Laplace's equation go as r^(π/ω), or as r^(π/2ω) if the condition changes there.
# The margins are chosen so that right angles, and the corners of a finely drawn curve, get no layers.
_RIGHT, _STRAIGHT, _REENTRANT = np.radians(100), np.radians(10), np.radians(200)


class Quadrilaterals(NamedTuple):
    corners: Indices  # four vertices each, anticlockwise; those of the triangulation keep their numbers
    parents: Indices  # the triangle that each is in
    barycentric: Array  # of the corners in that triangle

    def grid(self, shares: Array) -> Array:
        """The barycentric coordinates of a tensor grid in each, with the direction from corner 0 to 1 first."""
        u, v = (each.ravel() for each in np.meshgrid(shares, shares, indexing="ij"))
        return np.stack([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v], axis=1) @ self.barycentric

    def numbers(self, steps: int) -> Indices:
        """Numbers the points of such a grid, with `steps` cells a side, so that neighbours share theirs."""
        count, inner, first = len(self.corners), np.arange(steps - 1), self.corners.max() + 1
        sides, following = _side_numbers(self.corners), np.roll(self.corners, -1, axis=1)
        along = (
            first + (steps - 1) * sides[..., None] + np.where((self.corners < following)[..., None], inner, inner[::-1])
        )
        numbers = np.empty((count, (steps + 1) ** 2), np.intp)
        numbers[:, side_nodes(steps)[:, 0]], numbers[:, side_nodes(steps)[:, 1:-1]] = self.corners, along
        interior = first + (steps - 1) * (sides.max() + 1) + np.arange(count * (steps - 1) ** 2)
        numbers.reshape(count, steps + 1, steps + 1)[:, 1:-1, 1:-1] = interior.reshape(count, steps - 1, steps - 1)
        return numbers

    def segments(self, mesh: Triangulation) -> Indices:
        """The segment that each side is part of, or -1."""
        # Side k of a triangle is where the coordinate of corner k + 2 is zero, and interpolation keeps zeros exact.
        on = np.roll(self.barycentric == 0, 1, axis=2)
        return np.where(on & np.roll(on, -1, axis=1), mesh.sides[self.parents, None], -1).max(axis=2)

    def divided(self, steps: int) -> "Quadrilaterals":
        index = np.arange((steps + 1) ** 2).reshape(steps + 1, steps + 1)
        cells = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1).reshape(-1, 4)
        barycentric = self.grid(np.linspace(0, 1, steps + 1))[:, cells].reshape(-1, 4, 3)
        return Quadrilaterals(self.numbers(steps)[:, cells].reshape(-1, 4), self.parents.repeat(steps**2), barycentric)

    def graded(self, toward: Indices) -> "Quadrilaterals":
        """Cuts each side that has just one end among these vertices, which must be adjacent in any quadrilateral."""
        marked = np.isin(self.corners, toward)
        cut = marked != np.roll(marked, -1, axis=1)
        on_sides, first = np.zeros_like(self.corners), self.corners.max() + 1
        on_sides[cut] = first + np.unique(_side_numbers(self.corners)[cut], return_inverse=True)[1]
        first = max(first, on_sides.max() + 1)
        parts = [Quadrilaterals(*(field[~cut.any(axis=1)] for field in self))]
        for count in (1, 2, 3):
            rows = np.flatnonzero(marked.sum(axis=1) == count)
            # Turned so that corner 0 is the odd one out, or the first of two marked ones.
            odd = marked[rows] != (count == 3)
            turned = rows[:, None], ((odd & ~np.roll(odd, 1, axis=1)).argmax(axis=1)[:, None] + np.arange(4)) % 4
            share = 1 - GRADING if count == 3 else GRADING
            if count == 2:
                new, cells = [(1.0, share), (0.0, share)], [[0, 1, 4, 5], [5, 4, 2, 3]]
                numbers = on_sides[turned][:, [1, 3]]
            else:
                new, cells = [(share, 0), (0, share), (share, share)], [[0, 4, 6, 5], [4, 1, 2, 6], [5, 6, 2, 3]]
                numbers = np.column_stack([on_sides[turned][:, [0, 3]], first + np.arange(len(rows))])
                first += len(rows)
            weights = np.vstack([np.eye(4), *([(1 - u) * (1 - v), u * (1 - v), u * v, (1 - u) * v] for u, v in new)])
            corners = np.hstack([self.corners[turned], numbers])[:, cells].reshape(-1, 4)
            barycentric = (weights @ self.barycentric[turned])[:, cells].reshape(-1, 4, 3)
            parts.append(Quadrilaterals(corners, self.parents[rows].repeat(len(cells)), barycentric))
        return Quadrilaterals(*map(np.concatenate, zip(*parts, strict=True)))


def side_nodes(steps: int) -> Indices:
    """The points of a grid that are on each of the four sides, anticlockwise."""
    index = np.arange((steps + 1) ** 2).reshape(steps + 1, steps + 1)
    return np.array([index[:, 0], index[-1], index[::-1, -1], index[0, ::-1]])


def walls(outline: Outline, mesh: Triangulation, segments: Indices) -> Mask:
    """Which of these segments, with -1 for none, are on the boundary."""
    return (segments >= 0) & (mesh.segments.curves[segments] < len(outline.pieces))


def quadrilaterals(outline: Outline, mesh: Triangulation, level: Level) -> Quadrilaterals:
    triangles, count = mesh.triangles, len(mesh.triangles)
    middles = len(mesh.vertices) + _side_numbers(triangles)
    centroids = np.broadcast_to(middles.max() + 1 + np.arange(count)[:, None], triangles.shape)
    corners = np.stack([triangles, middles, centroids, np.roll(middles, 1, axis=1)], axis=2).reshape(-1, 4)
    unit = np.eye(3)
    halves = (unit + np.roll(unit, -1, axis=0)) / 2
    barycentric = np.stack([unit, halves, np.full((3, 3), 1 / 3), np.roll(halves, 1, axis=0)], axis=1)
    quads = Quadrilaterals(corners, np.arange(count).repeat(3), np.tile(barycentric, (count, 1, 1)))
    quads = quads.divided(level.divided(1))
    for _ in range(level.wall_layers):
        quads = quads.graded(quads.corners[walls(outline, mesh, quads.segments(mesh))])
    layers = _corner_layers(outline, mesh, level)
    for layer in range(layers.max()):
        quads = quads.graded(np.flatnonzero(layers > layer))
    return quads


def count_shape_nodes(outline: Outline, mesh: Triangulation, level: Level, degree: int) -> int:
    """Of `quadrilaterals`, by Euler's formula."""
    steps, layers, count = level.divided(1), _corner_layers(outline, mesh, level), len(mesh.vertices)
    on_wall = walls(outline, mesh, mesh.sides)
    outer = np.bincount(mesh.triangles[on_wall], minlength=count) > 0
    # The number of sides on the boundary that each triangle has at each corner.
    touching = on_wall.astype(int) + np.roll(on_wall, 1, axis=1)
    faces, cells = 2 * steps * on_wall.sum(), 3 * len(mesh.triangles) * steps**2
    cells += level.wall_layers * (faces + 2 * (outer[mesh.triangles] & (touching == 0)).sum())
    cells += 2 * (layers[mesh.triangles] * (1 + (touching == 2) * (level.wall_layers > 0))).sum()
    faces += 2 * layers[outer].sum()
    return int(degree**2 * cells + degree * faces // 2 + 1 - len(outline.shape.holes))


def _side_numbers(corners: Indices) -> Indices:
    following = np.roll(corners, -1, axis=1)
    keys = np.minimum(corners, following) * (corners.max() + 1) + np.maximum(corners, following)
    return np.unique(keys, return_inverse=True)[1].reshape(corners.shape)


def _corner_layers(outline: Outline, mesh: Triangulation, level: Level) -> Indices:
    """For each vertex of the triangulation."""
    count, on_wall = len(mesh.vertices), mesh.segments.curves < len(outline.pieces)
    boundary = Segments._make(field[on_wall] for field in mesh.segments)
    onward, back = np.ones(count, complex), -np.ones(count, complex)
    onward[boundary.ends[:, 0]], back[boundary.ends[:, 1]] = boundary.directions(mesh.vertices).T
    angles, changes = np.angle(back / onward) % (2 * np.pi), np.zeros(count, bool)
    for part in outline.parts:
        changes |= np.bincount(boundary.ends[outline.covers(part, boundary)].ravel(), minlength=count) == 1
    strong = (angles > _REENTRANT) | (changes & (angles > _RIGHT))
    for point in outline.points:
        strong[np.abs(mesh.vertices - point).argmin()] = True
    weak = changes | ((angles > _RIGHT) & (np.abs(angles - np.pi) > _STRAIGHT))
    weak |= np.bincount(mesh.segments.ends.ravel(), minlength=count) > 2
    return np.where(strong, level.corner_layers, weak * level.break_layers)
