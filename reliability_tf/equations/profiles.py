"""Zeros and least values of a field along a line, for many samples at once."""

import numpy as np
from scipy.optimize import elementwise

from ..base.arrays import Array
from .cells import Profile, Rows

# Chosen, and stated in `Field`'s documentation. Each cell costs an evaluation for every sample, and a pair of crossings
# or a peak that is narrower than a cell can be missed.
_ROOT_CELLS, _PEAK_CELLS = 32, 128
END_MARGIN = 1e-6  # of the interval; chosen to step off a zero that a condition imposes, by well over rounding
_SCAN_POINTS = 4096


def first_root(profile: Profile, span: tuple[float, float], count: int) -> Array:
    grid = np.linspace(*span, _ROOT_CELLS + 1)
    grid[[0, -1]] += np.array([1, -1]) * END_MARGIN * (grid[-1] - grid[0])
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


def _scanned(profile: Profile, positions: Array, rows: Rows) -> Array:
    """Shape `(positions, rows)`, in one evaluation."""
    return profile(positions.repeat(len(rows)), np.tile(rows, len(positions))).reshape(len(positions), len(rows))


def _blocks(grid: Array, count: int) -> range:
    """With few samples, many positions share an evaluation, whose fixed cost would otherwise be most of the time."""
    return range(0, len(grid), max(_SCAN_POINTS // max(count, 1), 1))
