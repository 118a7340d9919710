"""Least values, integrals and zeros of a field along a line, from a polynomial through its values on each cell."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..base.arrays import Array

Rows = NDArray[np.intp]
Profile = Callable[[Array, Rows], Array]  # the field at one position for each of these samples

_DEGREE = 7
_INSIDE = 1 - 1e-9  # keeps a cell's end nodes off its edges, where a derivative may have the next cell's value
NODES = chebyshev.chebpts2(_DEGREE + 1) * _INSIDE
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(NODES, _DEGREE)).T
# Between these points a polynomial of that degree passes its values on them by under 1 - cos(7π/64) = 6% of its size.
_FINE = chebyshev.chebpts2(33) * _INSIDE
_ON_FINE, _OVERSHOOT = chebyshev.chebvander(_FINE, _DEGREE).T, 0.06
_NEWTON_STEPS = 4  # from the nearest fine point, enough for rounding
_BLOCK = 2048  # cells in one evaluation; chosen so that its fixed cost is small and its arrays stay in cache


class Cells(NamedTuple):
    """For each cell: its sample, its ends, and a row of Chebyshev coefficients."""

    rows: Rows
    starts: Array
    ends: Array
    coefficients: Array

    def only(self, kept: np.ndarray) -> "Cells":
        return Cells._make(part[kept] for part in self)

    def at(self, local: Array) -> Array:
        """From a place in [-1, 1] for each cell."""
        return self.starts + (self.ends - self.starts) * (local + 1) / 2


def fitted(profile: Profile, rows: Rows, starts: Array, ends: Array) -> Cells:
    positions = starts[:, None] + (ends - starts)[:, None] * (NODES + 1) / 2
    values = np.empty(positions.shape)
    for first in range(0, len(rows), _BLOCK):
        part = slice(first, first + _BLOCK)
        values[part] = np.reshape(profile(positions[part].ravel(), rows[part].repeat(len(NODES))), (-1, len(NODES)))
    return Cells(rows, starts, ends, values @ _TO_COEFFICIENTS)


def on_mesh(profile: Profile, edges: Array, count: int) -> Iterator[Cells]:
    """In blocks, so that memory does not grow with the mesh or the batch."""
    size = len(edges) - 1
    for first in range(0, count * size, _BLOCK):
        rows, cells = np.divmod(np.arange(first, min(first + _BLOCK, count * size)), size)
        yield fitted(profile, rows, edges[cells], edges[cells + 1])


def lowest_places(blocks: Iterable[Cells], count: int, sign: int, absolute: bool) -> tuple[Array, Array]:
    """The least of `sign` times the polynomials, or times their absolute values, and where that is."""
    lowest, places = np.full(count, np.inf), np.full(count, np.nan)
    for cells in blocks:
        values, local, cells = minima(cells, lowest, sign, absolute)
        with np.errstate(invalid="ignore"):
            np.minimum.at(lowest, cells.rows, values)
        best = values == lowest[cells.rows]
        places[cells.rows[best]] = cells.at(local)[best]
    return lowest, np.where(np.isnan(lowest), np.nan, places)


def minima(cells: Cells, ceilings: Array, sign: int, absolute: bool) -> tuple[Array, Array, Cells]:
    """Values, local places and cells of the minima that could be their sample's least, and below its ceiling."""
    fine = cells.coefficients @ _ON_FINE
    signed, ceilings = sign * (np.abs(fine) if absolute else fine), ceilings.copy()
    np.fmin.at(ceilings, cells.rows, signed.min(axis=1))
    reach = ceilings[cells.rows] + _OVERSHOOT * np.abs(cells.coefficients[:, 1:]).sum(axis=1)
    near = np.flatnonzero(~(signed.min(axis=1) > reach))  # a NaN is kept, and passed on
    around = np.pad(signed[near], [(0, 0), (1, 1)], constant_values=np.inf)
    which, index = np.nonzero(~((signed[near] >= around[:, :-2]) | (signed[near] > around[:, 2:])))
    cells, fine, signed = cells.only(near[which]), fine[near[which]], signed[near[which], index]
    local, bounds = _FINE[index], (_FINE[np.maximum(index - 1, 0)], _FINE[np.minimum(index + 1, len(_FINE) - 1)])
    moved = _newton(chebyshev.chebder(cells.coefficients.T), local, *bounds)
    values = chebyshev.chebval(moved, cells.coefficients.T, tensor=False)
    values = sign * (np.abs(values) if absolute else values)
    values, local = np.minimum(values, signed), np.where(values < signed, moved, local)
    if absolute and sign > 0:
        values = np.where(fine.min(axis=1) * fine.max(axis=1) <= 0, 0.0, values)
    return values, local, cells


def integrals(blocks: Iterable[Cells], count: int, absolute: bool) -> Array:
    total = np.zeros(count)
    for cells in blocks:
        primitive = chebyshev.chebint(cells.coefficients.T, lbnd=-1)
        areas = primitive.sum(axis=0)
        if absolute:
            which, _, zeros = _zeros(cells)
            # The sum of the absolute changes of the primitive: from -1 to each zero in turn, and on to 1.
            reached, last = chebyshev.chebval(zeros, primitive[:, which], tensor=False), np.zeros(len(areas))
            before = np.where(np.diff(which, prepend=-1) == 0, np.roll(reached, 1), 0)
            final = np.diff(which, append=-1) != 0
            last[which[final]] = reached[final]
            areas = np.abs(areas - last) + np.bincount(which, np.abs(reached - before), len(areas))
        np.add.at(total, cells.rows, areas * (cells.ends - cells.starts) / 2)
    return total


def first_zeros(blocks: Iterable[Cells], signs: Array, start: float) -> tuple[Array, Array]:
    """Where each sample first loses the sign that it has at `start`, or NaN, and the width of that cell."""
    places, widths = np.full(len(signs), np.inf), np.full(len(signs), np.nan)
    for cells in blocks:
        crossed = (cells.coefficients @ _ON_FINE) * signs[cells.rows, None] <= 0
        crossed[cells.starts <= start, 0] = False  # there the field may be smaller than the polynomial's rounding
        kept = crossed.any(axis=1) & (signs[cells.rows] != 0) & (cells.starts < places[cells.rows])
        cells, index = cells.only(kept), crossed[kept].argmax(axis=1)
        low, high = _FINE[np.maximum(index - 1, 0)], _FINE[index]
        found = cells.at(_newton(cells.coefficients.T, (low + high) / 2, low, high))
        np.minimum.at(places, cells.rows, found)
        best = found == places[cells.rows]
        widths[cells.rows[best]] = (cells.ends - cells.starts)[best]
    return np.where(np.isinf(places), np.nan, places), widths


def _zeros(cells: Cells) -> tuple[Rows, Rows, Array]:
    positive = cells.coefficients @ _ON_FINE > 0
    which, index = np.nonzero(positive[:, 1:] != positive[:, :-1])
    low, high = _FINE[index], _FINE[index + 1]
    return which, index, _newton(cells.coefficients[which].T, (low + high) / 2, low, high)


def _newton(series: Array, local: Array, low: Array, high: Array) -> Array:
    """Toward a zero of each column's Chebyshev series, within bounds."""
    slopes = chebyshev.chebder(series)
    for _ in range(_NEWTON_STEPS):
        with np.errstate(all="ignore"):
            step = chebyshev.chebval(local, series, tensor=False) / chebyshev.chebval(local, slopes, tensor=False)
        local = (local - np.nan_to_num(step)).clip(low, high)
    return local
