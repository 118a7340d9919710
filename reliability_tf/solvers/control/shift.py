"""How far the discretisation error moves the limit state in standard normal space, and so the reliability index."""

import math

import numpy as np

from ...base.arrays import Array
from ...inputs.inputs import Inputs
from ..limit_state import Discretised
from .richardson import GridStudy, affordable

POINTS = 8  # chosen: the error varies slowly along a limit state, and its root mean square is then known to about 25%

_STEP = 0.1  # in standard normal space: long, so that a solver's noise is not taken for a slope
_DIRECTIONS = 3
_NEAR = 2.0  # of a point from its tangent plane's zero; a failure beyond it is taken to lie behind a jump
_USUAL_BETA = 4.0  # where no failure was seen, a limit state is taken to reach zero within this distance at the least
_FURTHER = 2.0  # how far past its point a ray is searched
_BISECTIONS = 15  # they leave 1e-4 of a ray of the usual length


class Shift:
    """The signed distances of some points from the limit state, level by level.

    Where the limit state has a slope, a distance is its value over that. Where it has none, as on a plateau or with
    discrete inputs, the change of sign is found by bisection on a ray from a point on the other side, the `anchor`.
    """

    def __init__(self, discretised: Discretised, inputs: Inputs, u: Array, anchor: Array | None, goal: float) -> None:
        self._discretised, self._inputs, self._anchor, self.solves = discretised, inputs, anchor, 0
        u = u[: affordable(len(u), 2 * min(inputs.dimension, _DIRECTIONS) * discretised.work)]
        values = self._values(u, discretised.level)
        self._u, self._own = u, values
        self._slopes = self._measure_slopes()
        if anchor is None:
            self._slopes = np.fmax(self._slopes, np.abs(np.nan_to_num(values, posinf=0, neginf=0)) / _USUAL_BETA)
        self._on_ray = ~(np.abs(self._distances(values)) <= _NEAR) & (anchor is not None)
        if self._on_ray.any() and anchor is not None:
            sides = discretised.combine(self._values(np.stack([0 * anchor, anchor]), discretised.level)) > 0
            self._anchor, self._anchor_safe = anchor * (sides[0] != sides[1]), sides[1]
        solves = 1 + _BISECTIONS * self._on_ray.mean()
        first = max(discretised.level - 2, 0)
        self._study = GridStudy(discretised.solver, self._measure, len(u), goal, first=first, solves=solves)

    def error(self, level: int) -> float:
        """In the reliability index."""
        return self._study.checked_error(level)

    def _values(self, u: Array, level: int) -> Array:
        own, self.solves = self._discretised, self.solves + len(u)
        return own.solver.margins(own.modes, self._inputs.from_standard(u), level, retry=level == own.level).values

    def _measure_slopes(self) -> Array:
        """The length of each mode's gradient: along the point's own ray, and along a few directions across it."""
        (count, dimension), rng = self._u.shape, np.random.default_rng(0)
        size = min(dimension, _DIRECTIONS)
        frames = rng.standard_normal((count, dimension, size))
        frames[:, :, 0] = self._u + 1e-9 * frames[:, :, 0]
        steps = _STEP * np.linalg.qr(frames)[0].transpose(0, 2, 1)
        # A random direction holds one share of the rest of the gradient, so a longer step stands for all the shares.
        steps[:, 1:] *= math.sqrt((dimension - 1) / max(size - 1, 1))
        around = self._u[:, None] + np.stack([steps, -steps])
        values = self._values(around.reshape(-1, dimension), self._discretised.level).reshape(2, count, size, -1)
        with np.errstate(invalid="ignore", over="ignore"):
            # The gentler side, since the other may cross a jump.
            changes = np.nan_to_num(np.fmin(*np.abs(values - self._own[:, None])), posinf=0)
            return np.nan_to_num(np.hypot.reduce(changes, axis=1) / _STEP, posinf=0)

    def _distances(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            scaled = np.where(values == 0, 0, values / self._slopes[: len(values)])
        flat = (self._slopes[: len(values)] == 0) & (values == 0) & (self._anchor is not None)
        return self._discretised.combine(np.where(flat, -np.inf, scaled)).clip(-1e100, 1e100)

    def _measure(self, level: int, count: int) -> Array:
        values, on_ray = self._own[:count].copy(), self._on_ray[:count]
        if level != self._discretised.level and not on_ray.all():
            values[~on_ray] = self._values(self._u[:count][~on_ray], level)
        distances = self._distances(values)
        if on_ray.any() and self._anchor is not None:
            distances[on_ray] = self._crossings(self._u[:count][on_ray], self._anchor, level)
        return distances

    def _crossings(self, u: Array, anchor: Array, level: int) -> Array:
        """How far from the anchor the sign changes. Along a ray a surface moves at least as far as along its normal."""
        lengths = np.maximum(np.linalg.norm(u - anchor, axis=1), 1e-12)
        directions = (u - anchor) / lengths[:, None]
        low, high, middle = np.zeros(len(u)), lengths + _FURTHER, lengths
        for _ in range(_BISECTIONS + 1):
            margins = self._discretised.combine(self._values(anchor + middle[:, None] * directions, level))
            before = (margins > 0) == self._anchor_safe
            low, high = np.where(before, middle, low), np.where(before, high, middle)
            middle = (low + high) / 2
        return middle
