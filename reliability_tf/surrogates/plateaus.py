"""Reading a rounded, clipped or pass/fail limit state as bounds on a smooth one with the same sign."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist

from ..base.arrays import Array

# A step is accepted if the values nearest to zero are all whole steps apart. Five values that lie at random pass
# for one of the divisors with a chance of 10 * (2 * 1e-3)**3, under 1e-7.
_FEWEST_LEVELS, _MOST_LEVELS, _MOST_DIVISOR, _OFF_STEP = 5, 8, 10, 1e-3
_MOST_STEPS = 1e6  # beyond this many, a value's own rounding could hide that it is off its step


@dataclass(frozen=True)
class Plateaus:
    """Each of the sorted `levels` stands for any value between its `low` and `high`.

    A staircase is moved by `shift`, so that zero is the edge between the last step that fails and the first that is
    safe. If its steps are even, `step` is their height. Signs alone leave the scale open, which a Gaussian posterior
    would take for uncertainty about the sign. So the row `pinned` is then to be taken at its value.
    """

    levels: Array
    low: Array
    high: Array
    shift: float = 0.0
    step: float = 0.0
    staircase: bool = False
    pinned: int | None = None

    def bounds(self, values: Array) -> tuple[Array, Array]:
        """They are equal for a value that is taken as it is."""
        low, high = values - self.step / 2, values + self.step / 2
        if len(self.levels):
            rows = np.searchsorted(self.levels, values).clip(max=len(self.levels) - 1)
            met = self.levels[rows] == values
            low, high = np.where(met, self.low[rows], low), np.where(met, self.high[rows], high)
        return low - self.shift, high - self.shift


def find_plateaus(u: Array, values: Array, cells: Array) -> Plateaus:
    """`cells` labels the parts of the space that are learnt apart."""
    levels, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    tied = np.zeros(len(levels), bool)
    for level in np.flatnonzero(counts > 1):
        tied[level] = _unrelated(u[which == level])
    failed = int(np.count_nonzero(levels <= 0))
    if 0 < failed < len(levels):
        step = _even_step(levels)
        flat_each_side = len(levels) == 2 or (tied[failed - 1] and tied[failed])
        if step and not (flat_each_side and levels[failed] - levels[failed - 1] > 1.5 * step):
            edge = levels[failed - 1] + (np.floor(-levels[failed - 1] / step + _OFF_STEP) + 0.5) * step
            return _staircase(levels, levels - step / 2, levels + step / 2, tied, edge, step)
        if flat_each_side and tied.any():
            edges = np.concatenate([[-np.inf], (levels[1:] + levels[:-1]) / 2, [np.inf]])
            stairs = _staircase(levels, edges[:-1].copy(), edges[1:].copy(), tied, edges[failed], 0.0)
            return replace(stairs, pinned=_deepest(u, values > 0)) if len(levels) == 2 else stairs

    for level in np.flatnonzero(tied):  # a constant over a whole cell is smooth there
        tied[level] = (which[np.isin(cells, cells[which == level])] != level).any()
    low, high = np.append(-np.inf, levels[:-1]), np.append(levels[1:], np.inf)
    low, high = np.where(levels > 0, low.clip(min=0), low), np.where(levels > 0, high, high.clip(max=0))
    return Plateaus(levels[tied], low[tied], high[tied])


def _staircase(levels: Array, low: Array, high: Array, tied: NDArray[np.bool_], edge: float, step: float) -> Plateaus:
    """The lowest and the highest step may go on for ever."""
    low[0], high[-1] = -np.inf if tied[0] else low[0], np.inf if tied[-1] else high[-1]
    return Plateaus(levels, low, high, float(edge), step, staircase=True)


def _deepest(u: Array, safe: NDArray[np.bool_]) -> int:
    """A likely point that is far from any with the other outcome."""
    apart = np.where(safe[:, None] != safe, cdist(u, u), np.inf).min(axis=1)
    return int(np.argmax(apart - np.linalg.norm(u, axis=1)))


def _unrelated(u: Array) -> bool:
    """Whether two points differ in every coordinate. Others can have one value by symmetry, or an unused input."""
    sizes = np.abs(u)
    return any((np.abs(sizes - point).min(axis=1) > 1e-7).any() for point in sizes[:10])


def _even_step(levels: Array) -> float:
    """The height of which the values near zero are whole multiples apart, or 0 if there is none."""
    near = np.sort(levels[np.argsort(np.abs(levels))[:_MOST_LEVELS]])
    if len(near) < _FEWEST_LEVELS:
        return 0.0
    gaps = np.diff(near)
    for divisor in range(1, _MOST_DIVISOR + 1):
        steps = gaps / gaps.min() * divisor
        if steps.max() < _MOST_STEPS and np.abs(steps - steps.round()).max() < _OFF_STEP:
            return float(gaps.sum() / steps.round().sum())
    return 0.0
