"""Parts of a shape's boundary: straight edges and arcs of circles."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array

Point = tuple[float, float]

# Of the largest coordinate. No point is nearer to a corner, so that even in float32 it has one nearest edge.
# Chosen, at about 170 times float32's rounding.
_CORNER_MARGIN = 2e-5
_SLIVER = 1e-12  # of a curve; what rounding may leave of a difference


@dataclass(frozen=True)
class Segment:
    start: Point
    end: Point

    @property
    def length(self) -> float:
        return math.dist(self.start, self.end)

    @property
    def normal(self) -> Array:
        """To the right of its direction."""
        return np.array([self.end[1] - self.start[1], self.start[0] - self.end[0]]) / self.length

    def at(self, shares: Array) -> tuple[Array, Array]:
        """Points and normals, a column each."""
        points = np.array(self.start)[:, None] + np.outer(np.subtract(self.end, self.start), shares)
        return points, np.broadcast_to(self.normal[:, None], points.shape)


@dataclass(frozen=True)
class Circle:
    centre: Point
    radius: float

    @property
    def length(self) -> float:
        return 2 * math.pi * self.radius

    def at(self, shares: Array) -> tuple[Array, Array]:
        normals = np.array([np.cos(2 * np.pi * shares), np.sin(2 * np.pi * shares)])
        return np.array(self.centre)[:, None] + self.radius * normals, normals


@dataclass(frozen=True)
class Piece:
    """A curve between two shares of its length. `side` is 1 if the curve's own normal points outward, else -1."""

    curve: Segment | Circle
    side: int
    low: float = 0.0
    high: float = 1.0

    @property
    def length(self) -> float:
        return (self.high - self.low) * self.curve.length

    def without(self, other: "Piece") -> list["Piece"]:
        if other.curve != self.curve:
            return [self]
        parts = replace(self, high=min(self.high, other.low)), replace(self, low=max(self.low, other.high))
        return [part for part in parts if part.high - part.low > _SLIVER]


class Boundary:
    """A place for an `rt.Condition`. `a + b` is both parts, and `a - b` is what is left of `a` without `b`."""

    def __init__(self, pieces: tuple[Piece, ...]) -> None:
        self.pieces = pieces
        self.lengths = np.array([piece.length for piece in pieces])
        self.curves = {piece.curve for piece in pieces}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Boundary) and self.pieces == other.pieces

    def __hash__(self) -> int:
        return hash(self.pieces)

    def __repr__(self) -> str:
        return f"Boundary({len(self.pieces)} edge(s), of length {self.lengths.sum():g})"

    def __add__(self, other: "Boundary") -> "Boundary":
        return Boundary(self.pieces + (other - self).pieces) if isinstance(other, Boundary) else NotImplemented

    def __sub__(self, other: "Boundary") -> "Boundary":
        if not isinstance(other, Boundary):
            return NotImplemented
        pieces = list(self.pieces)
        for removed in other.pieces:
            pieces = [part for piece in pieces for part in piece.without(removed)]
        return Boundary(tuple(pieces))


def points_on(boundary: Boundary, unit: Array, weights: Array | None = None) -> tuple[Array, Array]:
    """Points and outward normals for numbers in [0, 1]. Pieces share them by `weights`, by default by length."""
    weights = boundary.lengths if weights is None else weights
    marks = np.concatenate([[0], np.cumsum(weights)]) / weights.sum()
    chosen = np.searchsorted(marks[1:-1], unit, side="right")
    points, normals = np.empty((2, 2, len(unit)))
    for index in np.unique(chosen):
        piece, columns = boundary.pieces[index], np.flatnonzero(chosen == index)
        shares = (unit[columns] - marks[index]) / (marks[index + 1] - marks[index])
        if isinstance(curve := piece.curve, Segment):
            margin = min(_CORNER_MARGIN * np.abs([curve.start, curve.end]).max() / curve.length, 0.1)
            shares = margin + (1 - 2 * margin) * shares
        points[:, columns], own = curve.at(piece.low + (piece.high - piece.low) * shares)
        normals[:, columns] = piece.side * own
    return points, normals
