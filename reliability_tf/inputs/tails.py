"""One tail of a distribution, found without its quantile function, for where that function is wrong.

A tail starts at a point and runs to one end of the support. Its `depth` at `x` is the standard normal variable that
has as much probability above it as the tail has beyond `x`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import interpolate, special

from ..base.arrays import Array

Function = Callable[[Array], Array]

DEEPEST = 37.0  # Φ(-37) is about the smallest probability that a float holds
LARGEST = 1e300  # a quantile that would overflow stops here

_EPS = np.finfo(float).eps
_TOLERANCE = 1e-9  # in depth; FORM's differences do not feel it
_MOST_CELLS = 20_000  # a normal density takes 2,000, and each jump about 40 more
_MOST_HALVINGS = 50  # by then a cell is as narrow as a double can resolve


@dataclass(frozen=True)
class Path:
    """A coordinate s >= 0 from `start` toward `end`, in which a power law, or the approach to a bound, is gentle."""

    start: float
    end: float
    scale: float

    @property
    def side(self) -> float:
        return 1.0 if self.end > self.start else -1.0

    @property
    def length(self) -> float:
        if np.isinf(self.end):
            return min(float(np.log(LARGEST) - np.log(self.scale)), 700.0)
        nearest = max(16 * _EPS * abs(self.end), 1 / LARGEST)
        return float(np.clip(np.log(max(abs(self.end - self.start), nearest)) - np.log(nearest), 1, 700))

    def x(self, s: Array) -> Array:
        if np.isinf(self.end):
            return self.start + self.side * self.scale * np.expm1(s)
        span = self.end - self.start
        return np.where(s < 1, self.start - span * np.expm1(-s), self.end - span * np.exp(-s))

    def s(self, x: Array) -> Array:
        if np.isinf(self.end):
            return np.log1p(np.abs(x - self.start) / self.scale)
        with np.errstate(divide="ignore"):
            return -np.log(((self.end - x) / (self.end - self.start)).clip(0))

    def speed(self, s: Array) -> Array:
        return self.scale * np.exp(s) if np.isinf(self.end) else abs(self.end - self.start) * np.exp(-s)


class InvertedTail:
    """By bisection on `beyond`, the tail's own probability function. It ends where that rounds to zero."""

    def __init__(self, path: Path, beyond: Function) -> None:
        self.path, self._beyond = path, beyond

    def quantile(self, depth: Array) -> Array:
        target = special.ndtr(-np.minimum(depth, DEEPEST))
        inner, outer = np.zeros(len(depth)), np.full(len(depth), self.path.length)
        for _ in range(62):  # from 700 down to a float's last digit
            middle = (inner + outer) / 2
            short = self._beyond(self.path.x(middle)) > target
            inner, outer = np.where(short, middle, inner), np.where(short, outer, middle)
        return self.path.x(inner)

    def depth(self, x: Array) -> Array:
        return -special.ndtri(self._beyond(x))


class IntegratedTail:
    """By Simpson's rule on the density, summed from the far end so that a small probability keeps its digits.

    Cells are halved until a cubic through their ends predicts their middles. `mass` is NaN if they never do.
    """

    def __init__(self, path: Path, density: Function) -> None:
        self.path, self._density = path, density
        edges = np.union1d(np.linspace(0, min(10, path.length), 201), np.geomspace(1, path.length, 100))
        s: Array = np.linspace(edges[:-1], edges[1:], 5, axis=1)
        heights, self.mass = self._heights(s), np.nan
        with np.errstate(all="ignore"):
            for _ in range(_MOST_HALVINGS):
                beyond = self._masses(s, heights)
                if not 0 < beyond[0, 0] < np.inf or len(s) > _MOST_CELLS:
                    return
                if not (rough := self._rough(s, heights, beyond)).any():
                    break
                s, heights = self._halved(s, heights, rough)
            beyond = self._masses(s, heights)
        self.mass = float(beyond[0, 0])
        self._nodes = s[:, :3:2].ravel(), heights[:, :3:2].ravel(), beyond[:, :2].ravel()

    def normalised(self, total: float) -> "IntegratedTail":
        """Ready for use, with all its probabilities divided by `total`."""
        s, heights, beyond = self._nodes
        depth = -special.ndtri(beyond / total)
        with np.errstate(all="ignore"):
            rates = heights / total / _normal_density(depth)
            # Of the nodes in a gap, which share a depth, only the two at its ends are kept.
            rising = np.diff(depth) > 0
            kept = np.isfinite(depth) & (np.append(rising, False) | np.append(False, rising))
            s, depth, rates = s[kept], depth[kept], rates[kept]
            depth = np.maximum.accumulate(depth) + 1e-14 * np.cumsum(np.append(0, np.diff(depth) <= 0))
            self._s, self._depth = _monotone_cubic(depth, s, 1 / rates), _monotone_cubic(s, depth, rates)
        return self

    def quantile(self, depth: Array) -> Array:
        return self.path.x(self._s(depth.clip(*self._s.x[[0, -1]])))

    def depth(self, x: Array) -> Array:
        s = self.path.s(x)
        return np.where(s > self._depth.x[-1] + 1e-9, np.inf, self._depth(s.clip(*self._depth.x[[0, -1]])))

    def _heights(self, s: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._density(self.path.x(s)) * self.path.speed(s), posinf=0).clip(0)

    def _masses(self, s: Array, heights: Array) -> Array:
        """The probability beyond the start, the middle and the end of each cell."""
        widths = s[:, 4:] - s[:, :1]
        halves = widths / 12 * (heights[:, :3:2] + 4 * heights[:, 1::2] + heights[:, 2::2])
        # A density that is infinite at a bound has some probability within the bound's last digits.
        decay = np.log(heights[-3, 0] / heights[-1, 4]) / (s[-1, 4] - s[-3, 0])
        rest = heights[-1, 4] / decay if decay > 0 else 0.0
        sums = np.cumsum(np.append(halves, rest)[::-1])[::-1]
        return np.column_stack([sums[:-1:2], sums[1::2], sums[2::2]])

    def _rough(self, s: Array, heights: Array, beyond: Array) -> NDArray[np.bool_]:
        total = max(1.0, 1.5 * beyond[0, 0])  # a density that is not normalised is refused later
        depth = -special.ndtri(beyond / total)
        rates = heights[:, ::2] / total / _normal_density(depth)
        rise, width = depth[:, 2] - depth[:, 0], s[:, 4] - s[:, 0]
        # The cubics in both directions, each at the cell's middle.
        forward = (depth[:, 0] + depth[:, 2]) / 2 + width / 8 * (rates[:, 0] - rates[:, 2]) - depth[:, 1]
        t = (depth[:, 1] - depth[:, 0]) / rise
        place = t**2 * (3 - 2 * t) + rise / width * t * (1 - t) * ((1 - t) / rates[:, 0] - t / rates[:, 2])
        error = np.minimum(np.nan_to_num(np.hypot(forward, (place - 0.5) * rise), nan=np.inf), rise)
        digits = 8 * _EPS * np.abs(self.path.x(s[:, 4])) / self.path.speed(s[:, 2])  # of x, as a length in s
        tolerance = _TOLERANCE * (1 + (depth[:, 0] / 8) ** 6) + np.nan_to_num(digits * rates[:, 1], posinf=0)
        return (depth[:, 0] < DEEPEST) & (error > tolerance) & (width > np.maximum(digits, 16 * _EPS * s[:, 4]))

    def _halved(self, s: Array, heights: Array, rough: NDArray[np.bool_]) -> tuple[Array, Array]:
        finer = np.linspace(s[rough, 0], s[rough, 4], 9, axis=1)
        found = np.empty_like(finer)
        found[:, ::2], found[:, 1::2] = heights[rough], self._heights(finer[:, 1::2])
        s, heights = (
            np.concatenate([old[~rough], new[:, :5], new[:, 4:]]) for old, new in [(s, finer), (heights, found)]
        )
        order = np.argsort(s[:, 0])
        return s[order], heights[order]


def _normal_density(u: Array) -> Array:
    return np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi)


def _monotone_cubic(x: Array, y: Array, slopes: Array) -> interpolate.CubicHermiteSpline:
    """Slopes of at most three times the neighbouring secants keep it monotone (Fritsch and Carlson, 1980)."""
    secants = np.diff(y) / np.diff(x)
    most = 3 * np.minimum(np.append(secants, np.inf), np.append(np.inf, secants))
    return interpolate.CubicHermiteSpline(x, y, np.fmin(slopes, most))
