"""A field along one coordinate, for many samples at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np

from ..base.arrays import Array
from .cells import (
    Cells,
    Profile,
    Rows,
    edges_of,
    first_zeros,
    integrals,
    lowest_places,
    may_be_lowest,
    on_mesh,
    signed_values,
)
from .profiles import END_MARGIN, first_root
from .refinement import Matters, resolved

Span = tuple[float, float]

_FIRST_CELLS = 16  # chosen: each costs eight values for every sample, and a spike that none of those touches is missed
_AT_END = 1e-9  # of the interval; the cells' nodes stay nearly this far inside it


class Line(Protocol):
    """Each method gives one value a sample. With `absolute`, it is that of the field's absolute value."""

    def extreme(self, sign: int, span: Span, absolute: bool) -> Array:
        """The least value for a `sign` of 1, and the greatest for -1."""

    def integral(self, span: Span, absolute: bool) -> Array: ...

    def first_root(self, span: Span) -> Array:
        """NaN if there is no crossing. A zero at an end is not one."""


@dataclass(frozen=True)
class ScannedLine:
    """Known only by its values. It is a polynomial between the edges of a `mesh`, and may kink at the `knots`."""

    profile: Profile
    count: int
    mesh: Array | None = None
    knots: Array | None = None

    def extreme(self, sign: int, span: Span, absolute: bool) -> Array:
        matters = partial(may_be_lowest, np.full(self.count, np.inf), sign, absolute)
        lowest, places = lowest_places(self._cells(span, matters), self.count, sign, absolute)
        if self.mesh is None and len(rows := np.flatnonzero(np.isfinite(lowest) & (lowest != 0))):
            # At a peak, the field's own value has only the square of the error in its place.
            for end in span:
                places[np.abs(places - end) < _AT_END * (span[1] - span[0])] = end
            lowest[rows] = signed_values(self.profile(places[rows], rows), sign, absolute)
        return sign * lowest

    def integral(self, span: Span, absolute: bool) -> Array:
        return integrals(self._cells(span, lambda cells, errors: errors > 0), self.count, absolute)

    def first_root(self, span: Span) -> Array:
        if self.mesh is None:
            return first_root(self.profile, span, self.count, self._knots_in(span))
        margin = END_MARGIN * (span[1] - span[0])
        edges = edges_of((span[0] + margin, span[1] - margin), self.mesh)
        signs = np.sign(self.profile(np.full(self.count, edges[0]), np.arange(self.count)))
        return first_zeros(on_mesh(self.profile, edges, self.count), signs, edges[0])[0]

    def _cells(self, span: Span, matters: Matters) -> Iterator[Cells]:
        if self.mesh is not None:
            return on_mesh(self.profile, edges_of(span, self.mesh), self.count)
        edges = edges_of(span, np.linspace(*span, _FIRST_CELLS + 1), self._knots_in(span))
        return resolved(self.profile, edges, np.full(self.count, span[1]), matters)

    def _knots_in(self, span: Span) -> Array:
        return np.empty(0) if self.knots is None else edges_of(span, self.knots)[1:-1]


@dataclass(frozen=True)
class Stretches:
    """What a shape leaves of a span: for each sample a row of `starts` and one of `ends`, filled up with NaN."""

    profile: Profile
    starts: Array
    ends: Array
    mesh: Array | None = None
    knots: Array | None = None

    def extreme(self, sign: int, span: Span, absolute: bool) -> Array:
        lowest = np.where(np.isnan(self.starts).all(axis=1), np.nan, np.inf)
        for rows, line, _, _ in self._parts():
            lowest[rows] = np.minimum(lowest[rows], sign * line.extreme(sign, (0, 1), absolute))
        return sign * lowest

    def integral(self, span: Span, absolute: bool) -> Array:
        total = np.where(np.isnan(self.starts).all(axis=1), np.nan, 0.0)
        for rows, line, _, lengths in self._parts():
            total[rows] += lengths * line.integral((0, 1), absolute)
        return total

    def first_root(self, span: Span) -> Array:
        """It is NaN if the sign first changes in a gap."""
        roots, signs = np.full((2, len(self.starts)), np.nan)
        searching = np.ones(len(self.starts), bool)
        for rows, line, origins, lengths in self._parts(searching):
            sign = np.sign(line.profile(np.full(len(rows), END_MARGIN), np.arange(len(rows))))
            shares, jumped = line.first_root((0, 1)), sign * signs[rows] < 0
            roots[rows] = np.where(jumped, np.nan, origins + shares * lengths)
            signs[rows], searching[rows] = sign, ~jumped & np.isnan(shares)
        return roots

    def _parts(self, searching: np.ndarray | None = None) -> Iterator[tuple[Rows, ScannedLine, Array, Array]]:
        """Each stretch in turn, for the samples that have it, as a function of the share of the way along it."""
        for start, end in zip(self.starts.T, self.ends.T, strict=True):
            if len(rows := np.flatnonzero(start <= end if searching is None else searching & (start < end))):
                origins, lengths = start[rows], (end - start)[rows]
                yield rows, self._in_shares(rows, origins, lengths), origins, lengths

    def _in_shares(self, rows: Rows, origins: Array, lengths: Array) -> ScannedLine:
        def profile(shares: Array, chosen: Rows) -> Array:
            return self.profile(origins[chosen] + shares * lengths[chosen], rows[chosen])

        if np.ptp(origins) or np.ptp(lengths) or not lengths[0]:  # the samples have no edges in common
            return ScannedLine(profile, len(rows))
        mesh, knots = (None if each is None else (each - origins[0]) / lengths[0] for each in (self.mesh, self.knots))
        return ScannedLine(profile, len(rows), mesh, knots)
