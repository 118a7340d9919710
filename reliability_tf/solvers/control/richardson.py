"""A grid convergence study: the error of each level, from how the levels differ (Richardson's rule).

As in Roache's grid convergence index, the estimate uses the observed rate of convergence and a factor of safety.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...base.arrays import Array
from ..solver import Solver

_SAFETY = 1.25  # Roache's factor for a study of three grids
_ASSUMED_RATIO = 1.5  # with two grids there is no observed rate, and this gives his factor of 3 for that case
_FIRST_ORDER = 2.0  # one observed ratio is trusted up to this, since the coarsest grid may be far from asymptotic
_STALLED = 1.1  # a ratio of differences; under it, what is left would be over ten times the last difference
_FOURTH_ORDER = 16.0  # a larger gain in one level may be chance, and only its square root is believed
_UNDEFINED = 0.25  # the share of the points that may have no value at the finest level; chosen

# In seconds of a scheme's counted work, for the points of one level. Chosen, so that a study takes seconds on two
# cores, and under a minute at worst.
_CHEAP, _USUAL, _MOST = 0.3, 2.0, 30.0
_FEWEST_POINTS = 2


def root_mean_square(coarse: Array, fine: Array) -> float:
    """For the worst column."""
    return float(np.sqrt(np.mean((coarse - fine) ** 2, axis=0)).max())


class GridStudy:
    """Values at the same points on successive levels. Costly levels get only the first few points.

    Args:
        measure: From a level and a count, a row for each of that many points. It has a NaN where it has no value.
        goal: The error that would do. Differences far below it need not fall, since they may be rounding.
        solves: What one point costs at one level.
    """

    def __init__(
        self,
        solver: Solver,
        measure: Callable[[int, int], Array],
        count: int,
        goal: float,
        *,
        first: int = 0,
        solves: float = 1,
        distance: Callable[[Any, Any], float] = root_mean_square,
    ) -> None:
        self.count, self.goal, self.finest = count, goal, first - 1
        self._solver, self._measure, self._solves, self._distance = solver, measure, solves, distance
        self._values: dict[int, Array] = {}

    @property
    def levels(self) -> list[int]:
        return list(self._values)

    def extend(self, *, if_cheap: bool = False) -> bool:
        """Add the next level, unless there is none or it costs too much."""
        level, allowed = self.finest + 1, _CHEAP if if_cheap else _MOST
        least = self._solves * (self.count if if_cheap else min(self.count, _FEWEST_POINTS))
        # Even setting up a level takes time, and it costs at least twice the last.
        if self._values and 2 * least * self._solver.scheme(self.finest).work > allowed:
            return False
        if not self._solver.has(level) or (self._values and least * self._solver.scheme(level).work > allowed):
            return False
        self.count = affordable(self.count, self._solves * self._solver.scheme(level).work)
        self._values[level], self.finest = self._measure(level, self.count), level
        return True

    def defined(self, level: int) -> np.ndarray:
        return ~np.isnan(self._values[level][: self.count]).reshape(self.count, -1).any(axis=1)

    def error(self, level: int, *, everywhere: bool = False) -> float:
        """Infinite if the levels do not converge. With `everywhere`, also if many points are lost at the finest."""
        if everywhere and np.mean(~self.defined(self.finest)) > _UNDEFINED:
            return math.inf
        finer = [self._between(level, other) for other in range(level + 1, self.finest + 1)]
        return _SAFETY * (max(finer, default=0.0) + self._remainder())

    def _remainder(self) -> float:
        """The error of the finest level: the sum of the differences to come, as a geometric series."""
        last, before, earlier = (self._between(self.finest - back - 1, self.finest - back) for back in range(3))
        if math.isinf(last):
            return math.inf
        if math.isinf(before):
            return last / (_ASSUMED_RATIO - 1)
        if before <= _STALLED * last:
            return bound if (bound := last / (_STALLED - 1)) <= self.goal else math.inf
        believed = max(last, math.sqrt(last * before / _FOURTH_ORDER))
        trusted = _FIRST_ORDER if math.isinf(earlier) else min(max(earlier / before, _FIRST_ORDER), _FOURTH_ORDER)
        ratio = min(before / last, trusted) if last else trusted
        return believed - last + believed / (ratio - 1)

    def _between(self, coarse: int, fine: int) -> float:
        """Over the points that have a value at the finest level."""
        rows = np.flatnonzero(self.defined(self.finest))
        if coarse not in self._values or not len(rows):
            return math.inf
        with np.errstate(all="ignore"):
            distance = self._distance(self._values[coarse][rows], self._values[fine][rows])
        return math.inf if math.isnan(distance) else distance


def affordable(count: int, work: float) -> int:
    """How many of `count` points to take, if each costs this much."""
    return min(count, max(int(_USUAL / work), _FEWEST_POINTS)) if work else count


def refine(study: GridStudy) -> None:
    """Until a level meets the goal, with three levels to show the rate. While it is cheap, until two lie beyond it."""
    while True:
        good = [level for level in study.levels if study.error(level) <= study.goal]
        if good and study.finest >= good[0] + 2:
            return
        hopeless = len(study.levels) > 3 and not any(study.defined(level).any() for level in study.levels[-3:])
        if hopeless or not study.extend(if_cheap=bool(good) and len(study.levels) > 2):
            return
