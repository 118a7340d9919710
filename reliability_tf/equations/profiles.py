"""Zeros and least values of a field along a line, for many samples at once."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import elementwise

from ..base.arrays import Array

Rows = NDArray[np.intp]
Profile = Callable[[Array, Rows], Array]  # the field at one position for each of these samples

# Chosen, and stated in `Field`'s documentation. Each cell costs an evaluation for every sample, and a pair of crossings
# or a peak that is narrower than a cell can be missed.
_ROOT_CELLS, _PEAK_CELLS = 32, 128
_END_MARGIN = 1e-6  # of the interval; chosen to step off a zero that a condition imposes, by well over rounding
_SCAN_POINTS = 4096


def first_root(profile: Profile, span: tuple[float, float], count: int) -> Array:
    grid = np.linspace(*span, _ROOT_CELLS + 1)
    grid[[0, -1]] += np.array([1, -1]) * _END_MARGIN * (grid[-1] - grid[0])
    roots, cells = np.full(count, np.nan), np.full(count, -1)
    signs = np.sign(profile(np.full(count, grid[0]), np.arange(count)))
    for start in (blocks := _blocks(grid[1:], count)):
        searching = np.flatnonzero((cells < 0) & (signs != 0))
        crossed = _scanned(profile, grid[1:][start : start + blocks.step], searching) * signs[searching] <= 0
        cells[searching] = np.where(crossed.any(axis=0), start + crossed.argmax(axis=0), -1)
    found = np.flatnonzero(cells >= 0)
    if len(found):
        bracket = grid[cells[found]], grid[cells[found] + 1]
        tolerances = {"xatol": 1e-11 * (grid[-1] - grid[0])}
        roots[found] = elementwise.find_root(profile, bracket, args=(found,), tolerances=tolerances).x
    return roots


def least(profile: Profile, span: tuple[float, float], count: int) -> Array:
    grid, rows = np.linspace(*span, _PEAK_CELLS + 1), np.arange(count)
    lowest, where = np.full(count, np.inf), np.zeros(count, dtype=int)
    for start in (blocks := _blocks(grid, count)):
        scanned = _scanned(profile, grid[start : start + blocks.step], rows)
        values = scanned.min(axis=0)
        where = np.where(values < lowest, start + scanned.argmin(axis=0), where)
        lowest = np.minimum(lowest, values)
    # A least value at an end is bracketed just inside it, in case the field still falls there.
    nudge = 1e-6 * (grid[1] - grid[0])
    middle = grid[where].clip(grid[0] + nudge, grid[-1] - nudge)
    bracket = grid[np.maximum(where - 1, 0)], middle, grid[np.minimum(where + 1, len(grid) - 1)]
    refined = elementwise.find_minimum(profile, bracket, args=(rows,), tolerances={"xatol": 100 * nudge, "xrtol": 0})
    return np.where(refined.success, np.minimum(lowest, refined.f_x), lowest)


def first_root_within(profile: Profile, starts: Array, ends: Array) -> Array:
    """In each sample's stretches, a row of them filled up with NaN. It is NaN if the sign first changes in a gap."""
    roots, signs = np.full((2, len(starts)), np.nan)
    searching = np.ones(len(starts), bool)
    for start, end in zip(starts.T, ends.T, strict=True):
        if len(rows := np.flatnonzero(searching & (start < end))):
            part = _between(profile, start, end, rows)
            sign = np.sign(part(np.full(len(rows), _END_MARGIN), np.arange(len(rows))))
            shares, jumped = first_root(part, (0, 1), len(rows)), sign * signs[rows] < 0
            roots[rows] = np.where(jumped, np.nan, start[rows] + shares * (end - start)[rows])
            signs[rows], searching[rows] = sign, ~jumped & np.isnan(shares)
    return roots


def least_within(profile: Profile, starts: Array, ends: Array) -> Array:
    """Over each sample's stretches, or NaN if it has none."""
    lowest = np.where(np.isnan(starts).all(axis=1), np.nan, np.inf)
    for start, end in zip(starts.T, ends.T, strict=True):
        if len(rows := np.flatnonzero(start <= end)):
            lowest[rows] = np.minimum(lowest[rows], least(_between(profile, start, end, rows), (0, 1), len(rows)))
    return lowest


def _between(profile: Profile, start: Array, end: Array, rows: Rows) -> Profile:
    """For these rows alone, and as a function of the share of the way from start to end."""
    origins, lengths = start[rows], (end - start)[rows]
    return lambda shares, chosen: profile(origins[chosen] + shares * lengths[chosen], rows[chosen])


def _scanned(profile: Profile, positions: Array, rows: Rows) -> Array:
    """Shape `(positions, rows)`, in one evaluation."""
    return profile(positions.repeat(len(rows)), np.tile(rows, len(positions))).reshape(len(positions), len(rows))


def _blocks(grid: Array, count: int) -> range:
    """With few samples, many positions share an evaluation, whose fixed cost would otherwise be most of the time."""
    return range(0, len(grid), max(_SCAN_POINTS // max(count, 1), 1))
