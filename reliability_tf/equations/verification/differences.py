"""Finite differences along lines: derivatives that TensorFlow loses, and jumps.

Both tests compare a function only with itself nearby, so neither depends on units.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...base.arrays import Array
from .trial import Batch, Key, Trial, joined, on_lines, rows_of, size_of, written

# Rounding errors are independent from point to point, so they fall in order over 16 cells once in 17! times.
_CELLS = 16
# The rest are chosen, not tuned. Stricter ones refuse sound equations, and looser ones miss smaller faults.
_LENGTHS = (2**-2, 2**-6, 2**-11)  # of the range: a long stretch sees through a staircase, a short one past curvature
_LEAST_SHARE = 1e-3  # of a slope or a value; an error of less is below what a network resolves
_SCAN_CELLS, _ZOOM_CELLS, _ZOOMS = 256, 16, 5  # so a change within 1 / (256 · 16⁵) = 4e-9 of the range is a jump
_CANDIDATES = 3  # on each line; one jump also disturbs the cells beside it
_ROUNDING = 1e-6  # of the largest value on a line: about ten roundings, for a function that casts to float32

LOST = (
    "TensorFlow cannot differentiate through tf.stop_gradient, tf.numpy_function, NumPy inside tf.py_function, "
    "rounding, a cast to integers or a look-up in a table. Write that part with smooth TensorFlow operations, and "
    "interpolate in a table."
)


class Jumps(NamedTuple):
    """For each jump: the row of the batch and the output that have it, and the place and the value on either side."""

    rows: NDArray[np.intp]
    outputs: NDArray[np.intp]
    positions: Array
    ends: Array
    before: Array
    after: Array

    def only(self, kept: NDArray[np.bool_]) -> "Jumps":
        return Jumps._make(part[kept] for part in self)


def check_slopes(
    function: Trial, ranges: Mapping[Key, tuple[ArrayLike, ArrayLike]], batch: Batch | None = None
) -> None:
    """Refuse a function whose derivative by one of these keys, over its range, is not what finite differences give.

    Each point of `batch`, by default the function's `example`, is tried on one stretch of each range. By the mean value
    theorem, a difference quotient lies between the slopes at the ends of a short cell. A slope is lost if the quotients
    lie beyond those, to one side, in every cell of a stretch, and by more than rounding explains.
    """
    batch = function.example if batch is None else batch
    rng, count = np.random.default_rng(0), size_of(batch)
    marks = np.cumsum(rng.uniform(0.5, 1.5, (count, _CELLS + 1)), axis=1)  # uneven, so that no period fits them
    lengths = np.resize(_LENGTHS, count)[:, None]
    shares = rng.random((count, 1)) * (1 - lengths) + lengths * marks / marks[:, -1:]
    for key, (low, high) in ranges.items():
        positions = _at_shares(low, high, shares)
        lines = on_lines(batch, key, positions)
        values, slopes = function.with_slopes([key], lines).swapaxes(0, 1).reshape(2, -1, *positions.shape)
        with np.errstate(all="ignore"):
            quotients = np.diff(values) / np.diff(positions)
            excess = quotients - (slopes[..., 1:] + slopes[..., :-1]) / 2
            allowed = 2 * np.abs(np.diff(slopes)) + _LEAST_SHARE * np.abs(quotients)
            lost = (excess > allowed).all(axis=-1) | (excess < -allowed).all(axis=-1)
            # A value that stands still or turns back is lost in rounding, or wraps around as an angle does.
            lost &= (quotients > 0).all(axis=-1) | (quotients < 0).all(axis=-1)
            if lost.any():
                # In (293 + u)**4 - 293**4 + u, a tiny u is rounded out of one part, and the differences are wrong.
                rounding = function.rounding(lines).reshape(values.shape).max(axis=-1, keepdims=True)
                lost &= (np.abs(excess * np.diff(positions)) > 2 * rounding).all(axis=-1)
        if lost.any():
            raise ValueError(
                f"{function.label} loses its derivative by {written(key)}: finite differences give another. {LOST}"
            )


def check_field_slopes(function: Trial, keys: Iterable[Key], batches: Sequence[Batch]) -> None:
    """From 0 to each point's own value, in those of the batches that the function accepts."""
    whole = joined(batches)
    if np.isnan(function(whole)).all():
        whole = joined([each for each in batches if not np.isnan(function(each)).all()] or batches)
    check_slopes(function, {key: (0, whole[key]) for key in keys}, whole)


def jumps(function: Callable[[Batch], Array], batch: Batch, key: Key, low: ArrayLike, high: ArrayLike) -> Jumps:
    """Scan a line through each point of `batch`, and close in on the changes that stand out from their neighbours."""
    count = size_of(batch)
    # Each line's grid has its own offset, so that together they see a layer far thinner than a cell.
    offsets = np.random.default_rng(0).permutation(count)[:, None] + 0.5
    shares = ((np.arange(-1, _SCAN_CELLS + 1) + offsets / count) / _SCAN_CELLS).clip(1e-6, 1 - 1e-6)
    positions = _at_shares(low, high, shares)
    values = function(on_lines(batch, key, positions)).reshape(-1, *positions.shape)
    with np.errstate(all="ignore"):
        values = np.where(np.isfinite(values), values, np.nan)
        highest, lowest = np.fmax.reduce(values, axis=-1), np.fmin.reduce(values, axis=-1)
        ranges, floors = highest - lowest, _ROUNDING * np.maximum(highest, -lowest)
        changes = np.diff(values)
        around = np.pad(changes, [(0, 0), (0, 0), (1, 1)], "reflect")
        second_differences = np.nan_to_num(np.abs(changes - (around[..., 2:] + around[..., :-2]) / 2), posinf=0)
        second_differences *= _significant(values[..., :-1], values[..., 1:], ranges[..., None], floors[..., None])
    cells = np.argsort(-second_differences)[..., :_CANDIDATES]
    outputs, rows, ranks = np.nonzero(np.take_along_axis(second_differences, cells, axis=-1))
    cells = cells[outputs, rows, ranks]
    ends = positions[rows, cells], positions[rows, cells + 1]
    found = Jumps(rows, outputs, ends[0], ends[1], values[outputs, rows, cells], values[outputs, rows, cells + 1])
    for zoom in range(_ZOOMS):
        if not len(found.rows):
            break
        each, positions = np.arange(len(found.rows)), np.linspace(found.positions, found.ends, _ZOOM_CELLS + 1, axis=1)
        values = function(on_lines(rows_of(batch, found.rows), key, positions))
        values = values.reshape(-1, *positions.shape)[found.outputs, each]
        with np.errstate(all="ignore"):
            cells = np.abs(np.diff(values) - np.median(np.diff(values), axis=1, keepdims=True)).argmax(axis=1)
            before, after = values[each, cells], values[each, cells + 1]
            kept = _significant(before, after, ranges[found.outputs, found.rows], floors[found.outputs, found.rows])
            if zoom == _ZOOMS - 1:  # a jump keeps its size, where a steep slope's change shrinks and a pole's grows
                kept &= np.isclose((after - before) / (found.after - found.before), 1, rtol=0.05)
        found = Jumps(found.rows, found.outputs, positions[each, cells], positions[each, cells + 1], before, after)
        found = found.only(kept)
    return found


def _at_shares(low: ArrayLike, high: ArrayLike, shares: Array) -> Array:
    return np.reshape(low, (-1, 1)) + np.reshape(np.subtract(high, low), (-1, 1)) * shares


def _significant(before: Array, after: Array, whole_range: Array, floor: Array) -> NDArray[np.bool_]:
    """Beside the values themselves, or beside their range if that is less, as it is for temperatures in kelvins."""
    size = np.minimum(np.maximum(np.abs(before), np.abs(after)), whole_range)
    return np.abs(after - before) > _LEAST_SHARE * size + floor
