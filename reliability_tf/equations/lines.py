"""A field along one coordinate, for many samples at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ..base.arrays import Array
from .cells import Profile, Rows, first_zeros, integrals, lowest_places, on_mesh
from .profiles import END_MARGIN, first_root, least

Span = tuple[float, float]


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
        def signed(position: Array, rows: Rows) -> Array:
            values = self.profile(position, rows)
            return sign * (np.abs(values) if absolute else values)

        if self.mesh is None:
            return sign * least(signed, span, self.count)
        cells = on_mesh(self.profile, _edges(span, self.mesh), self.count)
        return sign * lowest_places(cells, self.count, sign, absolute)[0]

    def integral(self, span: Span, absolute: bool) -> Array:
        edges = _edges(span, np.linspace(*span, 17) if self.mesh is None else self.mesh)
        return integrals(on_mesh(self.profile, edges, self.count), self.count, absolute)

    def first_root(self, span: Span) -> Array:
        if self.mesh is None:
            return first_root(self.profile, span, self.count)
        margin = END_MARGIN * (span[1] - span[0])
        edges = _edges((span[0] + margin, span[1] - margin), self.mesh)
        signs = np.sign(self.profile(np.full(self.count, edges[0]), np.arange(self.count)))
        return first_zeros(on_mesh(self.profile, edges, self.count), signs, edges[0])[0]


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


def _edges(span: Span, places: Array) -> Array:
    slack = 1e-9 * (span[1] - span[0])
    places = np.unique(places)
    return np.concatenate([span[:1], places[(places > span[0] + slack) & (places < span[1] - slack)], span[1:]])
