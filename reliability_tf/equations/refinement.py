"""Cells that resolve a field which is known only by its values, found by bisection."""

from collections.abc import Callable, Iterator

import numpy as np

from ..base.arrays import Array
from .cells import BLOCK, Cells, Profile, Rows, fitted

# Which cells matter enough to be bisected, given how far each may be from its polynomial: infinitely, if unknown.
Matters = Callable[[Cells, Array], np.ndarray]

# A cell's last two Chebyshev coefficients stand for its polynomial's error, which is about a hundredth of them where
# the field is smooth. Both limits on them are chosen.
_TOLERANCE = 1e-6  # of the field's range along the line; a peak that is placed so well has its height to rounding
_CONVERGING = 1e-3  # of the cell's own variation; cycles that fall between its nodes leave far more
_DECAY = 5  # the coefficient before those two may be this much larger
_LEAST_RANGE = 1e-6  # of the field's size, so that the rounding errors of a constant are not resolved
_NARROWEST = 2.0**-30  # of the interval; this ends the bisection at a jump
_MOST_CELLS = 2**17  # for one sample: a million values, and over 20,000 cycles


def resolved(profile: Profile, edges: Array, ends: Array, matters: Matters) -> Iterator[Cells]:
    """From the cells between `edges`, as far as each sample's own end. They come in blocks, in no order."""
    size, narrowest = len(edges) - 1, _NARROWEST * (edges[-1] - edges[0])
    lowest, highest, spent = np.full(len(ends), np.inf), np.full(len(ends), -np.inf), np.full(len(ends), -size)
    step = max(BLOCK // size, 1)
    for first in range(0, len(ends), step):
        rows, index = np.nonzero(edges[:-1] < ends[first : first + step, None])
        waiting = [(rows + first, edges[index], np.minimum(edges[index + 1], ends[rows + first]))]
        while waiting:
            if not len((cells := fitted(profile, *waiting.pop())).rows):
                continue
            sizes = np.abs(cells.coefficients)
            errors, variations = sizes[:, -1] + sizes[:, -2], cells.variations()
            np.fmin.at(lowest, cells.rows, cells.coefficients[:, 0] - variations)
            np.fmax.at(highest, cells.rows, cells.coefficients[:, 0] + variations)
            ranges = highest[cells.rows] - lowest[cells.rows] + _LEAST_RANGE * sizes[:, 0]
            split = (errors > _TOLERANCE * ranges) & (cells.ends - cells.starts > narrowest)
            if split.any():
                converging = errors + sizes[:, -3] / _DECAY <= _CONVERGING * variations
                split &= matters(cells, np.where(converging | ~split, errors, np.inf))
            yield cells.only(~split) if split.any() else cells
            np.add.at(spent, cells.rows[split], 2)
            if split.any() and spent[cells.rows].max() > _MOST_CELLS:
                raise ValueError(
                    f"A field that limit_state searches or integrates is not resolved by {_MOST_CELLS:,} cells. It has "
                    "over 20,000 cycles, or is only rounding error. Take shorter intervals, or read it at a point."
                )
            waiting += _halves(cells.only(split))


def _halves(cells: Cells) -> list[tuple[Rows, Array, Array]]:
    middles = (cells.starts + cells.ends) / 2
    rows = cells.rows.repeat(2)
    starts, ends = (np.column_stack(pair).ravel() for pair in ((cells.starts, middles), (middles, cells.ends)))
    return [(rows[i : i + BLOCK], starts[i : i + BLOCK], ends[i : i + BLOCK]) for i in range(0, len(rows), BLOCK)]
