"""The vertices and segments that a shape's mesh must have: its boundary, its breaks and the places of conditions."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from ...base.arrays import Array, Indices, Mask
from ...geometry.boundaries import Boundary, Circle, Point, Segment
from ...geometry.shapes import Shape
from .arcs import Points, as_rows, bulge

# Of the shape's size. Nearer points are one vertex. Twice the slack of `Shape.contains`, and about the least distance
# that a Delaunay triangulation can resolve, since it works with squares.
SAME = 2e-6
_SMALLEST_HOLE = 10 * SAME
_LONGEST_ARC = 1 / 8  # of a circle; degree 4 then follows it to about 1e-8 of its radius
_MOST_SLENDER = 50  # chosen; the sides of a longer polygon may well have different units, so its triangles stretch


class Segments(NamedTuple):
    """Straight or circular. On the boundary, the shape is to their left."""

    ends: Indices  # a row of two vertices for each
    turns: Array  # as in `arcs`
    curves: Indices  # the number of the boundary's piece; higher numbers are breaks
    shares: Array  # where both ends are along that piece

    def split(self, vertices: Points, chosen: Indices, at: Array) -> tuple[Points, "Segments"]:
        """With new vertices at these shares of the chosen segments."""
        (start, end), new = vertices[self.ends[chosen]].T, len(vertices) + np.arange(len(chosen))
        points = start + (end - start) * (at + bulge(self.turns[chosen], at))
        middles = self.shares[chosen, 0] * (1 - at) + self.shares[chosen, 1] * at
        parts, added = (
            Segments._make(np.concatenate([field, field[chosen]]) for field in self),
            slice(len(self.ends), None),
        )
        parts.ends[chosen, 1] = parts.ends[added, 0] = new
        parts.shares[chosen, 1] = parts.shares[added, 0] = middles
        parts.turns[chosen] *= at
        parts.turns[added] *= 1 - at
        return np.concatenate([vertices, points]), parts

    def directions(self, vertices: Points) -> Points:
        """The tangents that lead from both ends into each segment."""
        chords = np.diff(vertices[self.ends])
        return chords / np.abs(chords) * np.array([1, -1]) * np.exp(0.5j * np.outer(self.turns, [-1, 1]))


class Outline:
    """In coordinates that put the shape's centre at 0 and make its size 1.

    `cuts` has the breaks of both coordinates. The ends of the `parts` of the boundary, and the `points`, are vertices.
    """

    def __init__(self, shape: Shape, cuts: Sequence[Array], parts: Sequence[Boundary], points: Sequence[Point]) -> None:
        self.shape, self.cuts, self.parts, self.pieces = shape, cuts, parts, shape.boundary.pieces
        self.numbers = {piece.curve: number for number, piece in enumerate(self.pieces)}
        extents = shape.region.extents
        self.origin = shape.region.bounds.mean(axis=1)
        has_circles = any(isinstance(piece.curve, Circle) for piece in self.pieces)
        self.scale = np.minimum(np.full(2, extents.max()), np.inf if has_circles else _MOST_SLENDER * extents)
        for index, hole in enumerate(shape.holes):
            if (hole.region.extents / self.scale).max() < _SMALLEST_HOLE:
                raise ValueError(
                    f"holes[{index}] is less than {_SMALLEST_HOLE:g} of the shape's size, which is too small to mesh. "
                    "Leave it out, or model only its surroundings."
                )
        self.points = self.scaled(np.reshape(points, (-1, 2)))
        self._lines = [(axis, (cut - self.origin[axis]) / self.scale[axis]) for axis in (0, 1) for cut in cuts[axis]]
        self.vertices, boundary = self._boundary()
        self.segments = Segments(*map(np.concatenate, zip(boundary, *self._breaks(boundary), strict=True)))

    def scaled(self, rows: Array) -> Points:
        return (rows - self.origin) / self.scale @ np.array([1, 1j])

    def unscaled(self, points: Points) -> Array:
        return as_rows(points) * self.scale + self.origin

    def covers(self, part: Boundary, segments: Segments) -> Mask:
        """Which segments belong to a part of the boundary."""
        middles, covered = segments.shares.mean(axis=1) % 1, np.zeros(len(segments.ends), bool)
        for piece in part.pieces:
            covered |= (segments.curves == self.numbers[piece.curve]) & (piece.low <= middles) & (middles <= piece.high)
        return covered

    def _boundary(self) -> tuple[Points, Segments]:
        """All vertices, and the segments of the boundary."""
        marks: list[list[float]] = [[] for _ in self.pieces]
        for piece in (piece for part in self.parts for piece in part.pieces if piece.high - piece.low < 1):
            marks[self.numbers[piece.curve]] += [piece.low, piece.high]
        points, rows, count = [], [], 0
        for number, (piece, own) in enumerate(zip(self.pieces, marks, strict=True)):
            if isinstance(curve := piece.curve, Segment):
                (shares, along), turn = self._along_edge(curve, own), 0.0
            else:
                (shares, along), turn = self._along_circle(curve, own, piece.side), 2 * math.pi
            steps = list(enumerate(shares, count))[:: piece.side]
            rows += [(i, j, turn * (high - low), number, low, high) for (i, low), (j, high) in pairwise(steps)]
            points.append(along)
            count += len(along)
        xs, ys = ([value for axis, value in self._lines if axis == own] for own in (0, 1))
        crossings = np.add.outer(xs, 1j * np.array(ys)).ravel()
        inner = np.concatenate([self.points, crossings[self.shape.contains(*self.unscaled(crossings).T)]])
        vertices, merged = _merged(np.concatenate([*points, inner]))
        table = np.array(rows)
        ends = merged[table[:, :2].astype(np.intp)]
        segments = Segments(ends, table[:, 2], table[:, 3].astype(np.intp), table[:, 4:])
        return vertices, Segments(*(field[ends[:, 0] != ends[:, 1]] for field in segments))

    def _along_edge(self, edge: Segment, marks: list[float]) -> tuple[Array, Points]:
        start, end = self.scaled(np.array([edge.start, edge.end]))
        seen = (self.points - start) / (end - start)
        shares = [*marks, *seen.real[np.abs(seen.imag * (end - start)) < 0.9 * SAME]]
        for axis, value in self._lines:
            first, last = (start.imag - value, end.imag - value) if axis else (start.real - value, end.real - value)
            if first * last < 0 and min(abs(first), abs(last)) > SAME:
                shares.append(first / (first - last))
        margin = SAME / abs(end - start)
        kept = np.unique([0.0, 1.0, *(share for share in shares if margin < share < 1 - margin)])
        return kept, start * (1 - kept) + end * kept

    def _along_circle(self, circle: Circle, marks: list[float], side: int) -> tuple[Array, Points]:
        centre, radius = complex(self.scaled(np.array(circle.centre))), circle.radius / self.scale[0]
        seen = self.points - centre
        shares = [*marks, *np.angle(seen[np.abs(np.abs(seen) - radius) < 0.9 * SAME]) / (2 * math.pi)]
        for axis, value in self._lines:
            offset = value - (centre.imag if axis else centre.real)
            if abs(offset) < radius + SAME:
                nearest = axis / 4 + (offset < 0) / 2
                half = math.acos(abs(offset) / radius) / (2 * math.pi) if abs(offset) < radius - SAME else 0
                # A single arc would have the same ends as the break's segment.
                shares += [nearest - half, nearest + half, *[nearest] * (half < _LONGEST_ARC)]
        # A hole's vertices then fall between those of a circle around it, which makes better triangles.
        fixed = np.unique(np.mod(shares or [(side < 0) * _LONGEST_ARC / 2], 1))
        spans = [
            np.linspace(low, high, math.ceil((high - low) / _LONGEST_ARC - 1e-9) + 1)[1:]
            for low, high in pairwise([*fixed, fixed[0] + 1])
        ]
        kept = np.concatenate([fixed[:1], *spans])
        return kept, centre + radius * np.exp(2j * np.pi * kept)

    def _breaks(self, boundary: Segments) -> list[Segments]:
        """The stretches of each break that are inside the shape."""
        taken, found = {frozenset(ends) for ends in boundary.ends.tolist()}, []
        rows = as_rows(self.vertices)
        for number, (axis, value) in enumerate(self._lines, len(self.pieces)):
            on = np.flatnonzero(np.abs(rows[:, axis] - value) <= SAME)
            pairs = [pair for pair in pairwise(on[np.argsort(rows[on, 1 - axis])]) if frozenset(pair) not in taken]
            ends = np.array(pairs, np.intp).reshape(-1, 2)
            ends = ends[self.shape.contains(*self.unscaled(self.vertices[ends].mean(axis=1)).T)]
            taken |= set(map(frozenset, ends.tolist()))
            found.append(Segments(ends, np.zeros(len(ends)), np.full(len(ends), number), np.zeros(ends.shape)))
        return found


def _merged(points: Points) -> tuple[Points, Indices]:
    """The first of each cluster of points that are the same, and each point's cluster."""
    pairs = KDTree(as_rows(points)).query_pairs(SAME, output_type="ndarray")
    graph = sparse.coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(len(points), len(points)))
    clusters = connected_components(graph, directed=False)[1].astype(np.intp)
    return points[np.unique(clusters, return_index=True)[1]], clusters
