"""Where lines parallel to an axis run inside a shape. Circles are exact here, not polygons."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..base.arrays import Array
from .boundaries import Circle, Segment

_AREA_CELLS = 4096  # of the midpoint rule for the area; chosen, and it affects only how even the points are
_BATCH = 1 << 20  # crossings at a time


class Chords:
    """For lines along the axis `along`, each at some value of the other coordinate.

    Cuts at every corner and at the sides of every circle divide the shape into strips. The same curves cross all lines
    of a strip, in the same order, and each is position = base + slope·d + bulge·√(radius² − d²), d = value − origin.
    """

    def __init__(self, curves: Sequence[Segment | Circle], along: int, area_cells: int = _AREA_CELLS) -> None:
        self._area_cells = area_cells
        branches = np.array([branch for curve in curves for branch in _branches(curve, along)])
        spans, self._branches = branches[:, :2], np.vstack([branches[:, 2:], np.full(5, np.nan)])
        self._cuts = np.unique(spans)
        strips = []
        for middle, low, high in zip(_middles(self._cuts), self._cuts, self._cuts[1:], strict=False):
            crossing = np.flatnonzero((spans[:, 0] <= low) & (high <= spans[:, 1]))
            strips.append(crossing[np.argsort(self._positions(crossing, middle))])
        self._strips = np.full((len(strips), max(map(len, strips))), -1)
        for row, crossing in zip(self._strips, strips, strict=True):
            row[: len(crossing)] = crossing

    def at(self, values: Array, lean: float = 0.0) -> tuple[Array, Array]:
        """Starts and ends, in order, of shape `(lines, chords)` and filled up with NaN.

        A line that runs along an edge belongs to the strip on the side to which it `lean`s.
        """
        strips = np.searchsorted(self._cuts[1:-1], values + lean, side="right")
        nearest = np.clip(values, self._cuts[strips], self._cuts[strips + 1])
        positions = self._positions(self._strips[strips], nearest[:, None])
        positions[~(np.abs(values - nearest) <= abs(lean))] = np.nan
        return positions[:, ::2], positions[:, 1::2]

    def cover(self, values: Array, positions: Array, lean: float, slack: float) -> np.ndarray:
        covered = np.zeros(len(values), bool)
        for part in self._batches(len(values)):
            for side in (-lean, lean):
                (starts, ends), position = self.at(values[part], side), positions[part, None]
                covered[part] |= ((starts - slack <= position) & (position <= ends + slack)).any(axis=1)
        return covered

    def spread(self, across: Array, along: Array) -> tuple[Array, Array]:
        """Rosenblatt's map of the unit square onto the shape: it keeps points even, and keeps their strata."""
        values = np.interp(across, *self._area_below).clip(self._cuts[0], self._cuts[-1])
        positions = np.empty(len(values))
        for part in self._batches(len(values)):
            starts, ends = self.at(values[part])
            passed = np.nancumsum(np.maximum(ends - starts, 0), axis=1)
            target = along[part] * passed[:, -1]
            chosen = np.arange(len(target)), np.sum(passed < target[:, None], axis=1)
            positions[part] = np.maximum(ends[chosen] - (passed[chosen] - target), starts[chosen])
        return values, positions

    @cached_property
    def _area_below(self) -> tuple[Array, Array]:
        """Shares of the area, and the values below which they lie."""
        values = np.union1d(self._cuts, np.linspace(self._cuts[0], self._cuts[-1], self._area_cells + 1))
        starts, ends = self.at(_middles(values))
        areas = np.concatenate([[0], np.cumsum(np.nansum(ends - starts, axis=1) * np.diff(values))])
        return areas / areas[-1], values

    def _positions(self, branches: np.ndarray, values: Array) -> Array:
        origin, base, slope, bulge, radius = np.moveaxis(self._branches[branches], -1, 0)
        offset = values - origin
        return base + slope * offset + bulge * np.sqrt(np.maximum((radius - offset) * (radius + offset), 0))

    def _batches(self, count: int) -> list[slice]:
        size = _BATCH // self._strips.shape[1]
        return [slice(start, start + size) for start in range(0, count, size)]


def _branches(curve: Segment | Circle, along: int) -> list[tuple[float, ...]]:
    """Each is the span of values that it crosses, then its origin, base, slope, bulge and radius."""
    if isinstance(curve, Circle):
        origin, radius = curve.centre[1 - along], curve.radius
        return [(origin - radius, origin + radius, origin, curve.centre[along], 0, bulge, radius) for bulge in (-1, 1)]
    (low, base), (high, top) = sorted((point[1 - along], point[along]) for point in (curve.start, curve.end))
    return [(low, high, low, base, (top - base) / (high - low), 0, 0)] if low < high else []


def _middles(values: Array) -> Array:
    return (values[1:] + values[:-1]) / 2
