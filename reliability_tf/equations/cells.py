"""Least values, integrals and zeros of a field along a line, from a polynomial through its values on each cell."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from ..base.arrays import Array

Rows = NDArray[np.intp]
Profile = Callable[[Array, Rows], Array]  # the field at one position for each of these samples

DEGREE = 7
_INSIDE = 1 - 1e-9  # keeps a cell's end nodes off its edges, where a derivative may have the next cell's value
_NODES = chebyshev.chebpts2(DEGREE + 1) * _INSIDE
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, DEGREE)).T
_FINE = chebyshev.chebpts2(33) * _INSIDE  # chosen: over four points between any two extremes of the highest degree
_ON_FINE = chebyshev.chebvander(_FINE, DEGREE).T
_ROUNDING = 1e-14  # of a polynomial's value, with room to spare
_NEWTON_STEPS = 4  # from the nearest fine point, enough for rounding
# Cells that are handled together, and evaluated together. Chosen: fixed costs are then small, and so are the arrays of
# an evaluator that reads thousands of inputs at each point.
BLOCK, _EVALUATED = 8192, 1024


class Cells(NamedTuple):
    """For each cell: its sample, its ends, and a row of Chebyshev coefficients."""

    rows: Rows
    starts: Array
    ends: Array
    coefficients: Array

    def only(self, kept: np.ndarray) -> "Cells":
        return Cells._make(part[kept] for part in self)

    def on_fine_grid(self) -> Array:
        return self.coefficients @ _ON_FINE

    def variations(self) -> Array:
        """How far a polynomial can be from its first coefficient."""
        return np.abs(self.coefficients[:, 1:]) @ np.ones(DEGREE)

    def overshoot(self) -> Array:
        """How far a polynomial can pass its values on the fine grid: h²/8 of its curvature in the angle θ = acos x."""
        return np.abs(self.coefficients) @ (np.arange(DEGREE + 1) * np.pi / (len(_FINE) - 1)) ** 2 / 8

    def at(self, local: Array) -> Array:
        """From a place in [-1, 1] for each cell."""
        return self.starts + (self.ends - self.starts) * (local + 1) / 2


def edges_of(span: tuple[float, float], *places: Array) -> Array:
    """The ends of the span, and the distinct places within it."""
    inner, slack = np.unique(np.concatenate(places)), 1e-9 * (span[1] - span[0])
    return np.concatenate([span[:1], inner[(inner > span[0] + slack) & (inner < span[1] - slack)], span[1:]])


def fitted(profile: Profile, rows: Rows, starts: Array, ends: Array) -> Cells:
    positions = starts[:, None] + (ends - starts)[:, None] * (_NODES + 1) / 2
    values = np.empty(positions.shape)
    for first in range(0, len(rows), _EVALUATED):
        part = slice(first, first + _EVALUATED)
        values[part] = np.reshape(profile(positions[part].ravel(), rows[part].repeat(len(_NODES))), (-1, len(_NODES)))
    with np.errstate(invalid="ignore"):
        return Cells(rows, starts, ends, values @ _TO_COEFFICIENTS)


def on_mesh(profile: Profile, edges: Array, count: int) -> Iterator[Cells]:
    """In blocks, so that memory does not grow with the mesh or the batch."""
    size = len(edges) - 1
    for first in range(0, count * size, BLOCK):
        rows, cells = np.divmod(np.arange(first, min(first + BLOCK, count * size)), size)
        yield fitted(profile, rows, edges[cells], edges[cells + 1])


def lowest_places(blocks: Iterable[Cells], count: int, sign: int, absolute: bool) -> tuple[Array, Array]:
    """The least of `sign` times the polynomials, or times their absolute values, and where that is."""
    (lowest, ceilings), places = np.full((2, count), np.inf), np.full(count, np.nan)
    for cells in blocks:
        cells = cells.only(may_be_lowest(ceilings, sign, absolute, cells, np.zeros(len(cells.rows))))
        values, local, cells = minima(cells, sign, absolute)
        with np.errstate(invalid="ignore"):
            np.minimum.at(lowest, cells.rows, values)
        best = values == lowest[cells.rows]
        places[cells.rows[best]] = cells.at(local)[best]
    return lowest, np.where(np.isnan(lowest), np.nan, places)


def may_be_lowest(ceilings: Array, sign: int, absolute: bool, cells: Cells, errors: Array) -> NDArray[np.bool_]:
    """Which cells could hold their sample's least value, of which they lower the `ceilings` in place.

    The field may be off each polynomial by its `errors`. Most cells are ruled out by their coefficients alone.
    """
    np.fmin.at(ceilings, cells.rows, signed_values(cells.coefficients @ _ON_FINE[:, -1], sign, absolute) + errors)
    floors = signed_values(cells.coefficients[:, 0], sign, absolute) - cells.variations() - errors
    kept = ~(floors > ceilings[cells.rows] + _ROUNDING * np.abs(floors))
    near, errors = cells.only(kept), errors[kept]
    lows = signed_values(near.on_fine_grid(), sign, absolute).min(axis=1)
    np.fmin.at(ceilings, near.rows, lows + errors)
    if absolute and sign > 0:  # the fine grid may step over a zero
        return kept
    kept[kept] = ~(lows - errors - near.overshoot() > ceilings[near.rows] + _ROUNDING * np.abs(lows))
    return kept


def signed_values(values: Array, sign: int, absolute: bool) -> Array:
    """What is to be made least."""
    return sign * (np.abs(values) if absolute else values)


def minima(cells: Cells, sign: int, absolute: bool) -> tuple[Array, Array, Cells]:
    """The values, local places and cells of all minima, those at a cell's ends included. A NaN is passed on."""
    fine = cells.on_fine_grid()
    signed = signed_values(fine, sign, absolute)
    around = np.pad(signed, [(0, 0), (1, 1)], constant_values=np.inf)
    which, index = np.nonzero(~((signed >= around[:, :-2]) | (signed > around[:, 2:])))
    cells, signed = cells.only(which), signed[which, index]
    local, bounds = _FINE[index], (_FINE[np.maximum(index - 1, 0)], _FINE[np.minimum(index + 1, len(_FINE) - 1)])
    moved = _newton(chebyshev.chebder(cells.coefficients.T), local, *bounds)
    values = signed_values(chebyshev.chebval(moved, cells.coefficients.T, tensor=False), sign, absolute)
    values, local = np.minimum(values, signed), np.where(values < signed, moved, local)
    if absolute and sign > 0:
        values = np.where((fine.min(axis=1) * fine.max(axis=1) <= 0)[which], 0.0, values)
    return values, local, cells


def integrals(blocks: Iterable[Cells], count: int, absolute: bool) -> Array:
    total = np.zeros(count)
    for cells in blocks:
        primitive = chebyshev.chebint(cells.coefficients.T, lbnd=-1)
        areas = primitive.sum(axis=0)
        if absolute:
            which, zeros = _zeros(cells)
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
        crossed = cells.on_fine_grid() * signs[cells.rows, None] <= 0
        crossed[cells.starts <= start, 0] = False  # there the field may be smaller than the polynomial's rounding
        kept = crossed.any(axis=1) & (signs[cells.rows] != 0) & (cells.starts < places[cells.rows])
        cells, index = cells.only(kept), crossed[kept].argmax(axis=1)
        low, high = _FINE[np.maximum(index - 1, 0)], _FINE[index]
        found = cells.at(_newton(cells.coefficients.T, (low + high) / 2, low, high))
        np.minimum.at(places, cells.rows, found)
        best = found == places[cells.rows]
        widths[cells.rows[best]] = (cells.ends - cells.starts)[best]
    return np.where(np.isinf(places), np.nan, places), widths


def _zeros(cells: Cells) -> tuple[Rows, Array]:
    positive = cells.on_fine_grid() > 0
    which, index = np.nonzero(positive[:, 1:] != positive[:, :-1])
    low, high = _FINE[index], _FINE[index + 1]
    return which, _newton(cells.coefficients[which].T, (low + high) / 2, low, high)


def _newton(series: Array, local: Array, low: Array, high: Array) -> Array:
    """Toward a zero of each column's Chebyshev series, within bounds."""
    slopes = chebyshev.chebder(series)
    for _ in range(_NEWTON_STEPS):
        with np.errstate(all="ignore"):
            step = chebyshev.chebval(local, series, tensor=False) / chebyshev.chebval(local, slopes, tensor=False)
        local = (local - np.nan_to_num(step)).clip(low, high)
    return local
