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
_NOISE = 1e-2  # the most that such differences may add up to, and still pass for noise and not for divergence; chosen
_FOURTH_ORDER = 16.0  # a larger gain in one level may be chance, and only its square root is believed
_UNDEFINED = 0.25  # the share of the points that may have no value at the finest level; chosen

# In seconds of a scheme's counted work, for the points of one level. Chosen, so that a study takes seconds on two
# cores, and under a minute at worst.
_CHEAP, USUAL, _CONFIRMING, _MOST = 0.1, 1.0, 4.0, 15.0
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

    def extend(self, seconds: float = _MOST) -> bool:
        """Add the next level, unless there is none or it costs more than this."""
        level, least = self.finest + 1, self._solves * min(self.count, _FEWEST_POINTS)
        if self._values and not self._solver.within(level, seconds / least):
            return False
        self.count = affordable(self.count, self._solves * self._solver.scheme(level).work)
        self._values[level], self.finest = self._measure(level, self.count), level
        return True

    def values(self, level: int) -> Array:
        return self._values[level][: self.count]

    def defined(self, level: int) -> np.ndarray:
        return np.isnan(self.values(level)).reshape(self.count, -1).sum(axis=1) == 0

    def checked_error(self, level: int) -> float:
        """It looks two levels further, but at a costly one only while there is doubt."""
        while self.finest < level + 2:
            error = self.error(level) if self.finest >= level else math.inf
            in_doubt = error > self.goal / 2 if self.finest <= level else math.isinf(error)
            spare = _CONFIRMING if len(self.levels) < 3 else USUAL if self.finest == level else _CHEAP
            if not self.extend(_MOST if in_doubt else spare):
                break
        # A solution that blows up only at finer levels was never one.
        if self.finest < level or np.mean(~self.defined(self.finest)) > _UNDEFINED:
            return math.inf
        return self.error(level)

    def error(self, level: int) -> float:
        """Infinite if the levels do not converge."""
        finer = [self.difference(level, other) for other in range(level + 1, self.finest + 1)]
        return _SAFETY * (max(finer, default=0.0) + self._remainder())

    def _remainder(self) -> float:
        """The error of the finest level: the sum of the differences to come, as a geometric series."""
        last, before, earlier = (self.difference(self.finest - back - 1, self.finest - back) for back in range(3))
        if math.isinf(last):
            return math.inf
        if math.isinf(before):
            return last / (_ASSUMED_RATIO - 1)
        if before <= _STALLED * last:
            return bound if (bound := last / (_STALLED - 1)) <= min(self.goal, _NOISE) else math.inf
        believed = max(last, math.sqrt(last * before / _FOURTH_ORDER))
        trusted = _FIRST_ORDER if math.isinf(earlier) else min(max(earlier / before, _FIRST_ORDER), _FOURTH_ORDER)
        ratio = min(before / last, trusted) if last else trusted
        return believed - last + believed / (ratio - 1)

    def difference(self, coarse: int, fine: int) -> float:
        """Over the points that have a value at the finest level."""
        rows = np.flatnonzero(self.defined(self.finest))
        if coarse not in self._values or not len(rows):
            return math.inf
        with np.errstate(all="ignore"):
            distance = self._distance(self._values[coarse][rows], self._values[fine][rows])
        return math.inf if math.isnan(distance) else distance


def affordable(count: int, work: float) -> int:
    """How many of `count` points to take, if each costs this much."""
    return min(count, max(int(USUAL / work), _FEWEST_POINTS)) if work else count


def refine(study: GridStudy) -> None:
    """Until a level meets the goal, with three levels to show the rate. While it is cheap, until two lie beyond it."""
    while True:
        good = [level for level in study.levels if study.error(level) <= study.goal]
        if good and study.finest >= good[0] + 2:
            return
        hopeless = len(study.levels) > 3 and not any(study.defined(level).any() for level in study.levels[-3:])
        if hopeless or not study.extend(_MOST if not good else _CONFIRMING if len(study.levels) < 3 else _CHEAP):
            return
