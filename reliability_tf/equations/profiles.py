"""The first zero crossing of a field that is known only by its values, for many samples at once.

An even scan finds it cheaply on a smooth field. Where that scan may have stepped over a crossing, the stretch before
its root is resolved in cells.
"""

import numpy as np
from scipy.optimize import elementwise

from ..base.arrays import Array
from .cells import Cells, Profile, Rows, edges_of, minima
from .refinement import resolved

END_MARGIN = 1e-6  # of the interval; chosen to step off a zero that a condition imposes, by well over rounding
_SCAN_CELLS, _FIRST_CELLS = 32, 4  # chosen; each cell of the scan costs a value for every sample
_SCAN_POINTS = 4096
# The tests of a scan, all chosen. Stricter ones cost a smooth field a few more values; looser ones miss crossings.
_PROBES = np.array([0.1459, 0.382, 0.7639])  # shares of the scanned stretch, from the golden ratio to miss the grid
_ROUGH, _DEEP = 0.05, 0.1  # second differences: their median against the range, and one at a dip against its value
_CURVED, _FLAT = 0.5, 1e-3  # a probe's distance from the chord: four times a parabola's, and a share of the value


def first_root(profile: Profile, span: tuple[float, float], count: int, knots: Array) -> Array:
    grid = np.linspace(*span, _SCAN_CELLS + 1)
    grid[[0, -1]] += np.array([1, -1]) * END_MARGIN * (grid[-1] - grid[0])
    signs, values, cells = _scan(profile, grid, count)
    roots, found = np.full(count, np.nan), np.flatnonzero(cells >= 0)
    roots[found] = _between(profile, grid[cells[found]], grid[cells[found] + 1], found, grid)
    rows = np.flatnonzero(np.abs(signs) == 1)

    def signed(position: Array, rows: Rows) -> Array:
        return signs[rows] * profile(position, rows)

    ends = np.where(np.isnan(roots), grid[-1], roots - END_MARGIN * (grid[-1] - grid[0]))
    if len(rows) and not len(knots):
        rows = rows[_in_doubt(signed, grid, values[:, rows], ends[rows], rows)]
    if len(rows):
        edges = edges_of((grid[0], grid[-1]), np.linspace(*span, _FIRST_CELLS + 1)[1:-1], knots)
        dips = _first_dips(lambda position, chosen: signed(position, rows[chosen]), edges, ends[rows])
        earlier, dips = rows[np.isfinite(dips)], dips[np.isfinite(dips)]
        roots[earlier] = _between(profile, np.full(len(dips), grid[0]), dips, earlier, grid)
    return roots


def _scan(profile: Profile, grid: Array, count: int) -> tuple[Array, Array, Rows]:
    """Each sample's first sign, a column of its values times that up to where it is lost, and that cell or -1."""
    values, cells = np.full((len(grid), count), np.nan), np.full(count, -1)
    values[0] = profile(np.full(count, grid[0]), np.arange(count))
    # With few samples, many positions share an evaluation, whose fixed cost would otherwise be most of the time.
    signs, step = np.sign(values[0]), max(_SCAN_POINTS // max(count, 1), 1)
    for start in range(1, len(grid), step):
        searching, positions = np.flatnonzero((cells < 0) & (signs != 0)), grid[start : start + step]
        scanned = profile(positions.repeat(len(searching)), np.tile(searching, len(positions)))
        values[start : start + step, searching] = scanned = scanned.reshape(len(positions), len(searching))
        crossed = scanned * signs[searching] <= 0
        cells[searching] = np.where(crossed.any(axis=0), start - 1 + crossed.argmax(axis=0), -1)
    return signs, np.where((cells >= 0) & (np.arange(len(grid))[:, None] > cells), np.nan, values * signs), cells


def _between(profile: Profile, low: Array, high: Array, rows: Rows, grid: Array) -> Array:
    if not len(rows):
        return low
    tolerances = {"xatol": 1e-11 * (grid[-1] - grid[0])}
    return elementwise.find_root(profile, (low, high), args=(rows,), tolerances=tolerances).x


def _in_doubt(signed: Profile, grid: Array, values: Array, ends: Array, rows: Rows) -> np.ndarray:
    """Whether a column of positive `values` is too short or too rough, has a deep dip, or hides cycles."""
    last, columns = np.isfinite(values).cumprod(axis=0).sum(axis=0) - 1, np.arange(len(rows))
    bends = np.abs(np.diff(values, 2, axis=0))
    bends = np.concatenate([bends[:1], bends, bends[-1:]])
    bends[last, columns] = bends[np.maximum(last - 1, 0), columns]
    ranges = np.fmax.reduce(values) - np.fmin.reduce(values) + _FLAT * values[0]
    doubt = (last < 3) | (2 * (bends > _ROUGH * ranges).sum(axis=0) > last)
    around = np.concatenate([values[1:2], values, values[-2:-1]])
    doubt |= ((values <= around[:-2]) & (values <= around[2:]) & (bends > _DEEP * values)).any(axis=0)

    # One more probe goes halfway from the last value to the end, where several crossings may share a cell.
    cells = (_PROBES[:, None] * last).astype(int)
    positions = np.vstack(
        [grid[cells] + _PROBES[::-1, None] * (grid[cells + 1] - grid[cells]), (grid[last] + ends) / 2]
    )
    *probed, final = signed(positions.ravel(), np.tile(rows, len(positions))).reshape(positions.shape)
    chords = values[cells, columns] + _PROBES[::-1, None] * (values[cells + 1, columns] - values[cells, columns])
    allowed = _CURVED * np.maximum(bends[cells, columns], bends[cells + 1, columns]) + _FLAT * chords
    doubt |= (np.abs(probed - chords) > allowed).any(axis=0)
    return doubt | (final <= 0) | (final > (1 + _FLAT) * values[last, columns])


def _first_dips(signed: Profile, edges: Array, ends: Array) -> Array:
    """The first minimum of each sample that is at or below zero, or infinity. Just one crossing lies before it."""
    dips = np.full(len(ends), np.inf)

    def near_zero(cells: Cells, errors: Array | float) -> np.ndarray:
        return cells.on_fine_grid().min(axis=1) - cells.overshoot() <= errors

    for block in resolved(signed, edges, ends, near_zero):
        _, local, cells = minima(block.only((block.starts < dips[block.rows]) & near_zero(block, 0)), 1, False)
        if len(local):  # a polynomial may cross zero where a field that has died away does not
            places = cells.at(local)
            lost = signed(places, cells.rows) <= 0
            np.minimum.at(dips, cells.rows[lost], places[lost])
    return dips
