"""A distribution with its own parameters for each sample, and its map to and from standard normal variables.

`Quantiles` checks one distribution once. Here no two samples share one, so each quantile is checked as it is made.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray
from scipy import integrate, special, stats
from scipy.optimize import elementwise

from ..base.arrays import Array
from ..execution.samples import Rows
from .discrete import is_discrete, without_shift
from .distributions import Distribution
from .marginal import SOUND_FAMILIES
from .tails import DEEPEST, LARGEST

_TOLERANCE = 1e-9  # in standard normal space; FORM's differences do not feel it
_FEW_DIGITS = 1e-5  # below this, a probability that was found as 1 - p misses that tolerance
_MOST_SUMMED = 1024  # values of a discrete tail. Chosen: enough wherever the probabilities fall by 2% a value


class Given:
    """`select(rows)` gives the distribution of those samples, of which there are `count`.

    A sample whose parameters are invalid gets NaN.
    """

    def __init__(self, select: Callable[[Rows], Distribution], count: int) -> None:
        self._select, self._count = select, count
        self._own = select(np.arange(count))
        self.is_discrete = is_discrete(self._own)
        self._shift: Array = np.zeros(())
        if self.is_discrete:
            self._own, self._shift = without_shift(self._own)
        self._family = type(getattr(self._own, "dist", self._own))
        with _quiet():
            self.low, self.high = (np.broadcast_to(np.asarray(end, float), count) for end in self._own.support())

    def support(self) -> tuple[Array, Array]:
        return self.low + self._shift, self.high + self._shift

    def from_standard(self, u: Array) -> Array:
        u = u.clip(-DEEPEST, DEEPEST)
        with _quiet():
            x = self._own_quantile(u)
            if self._family not in (*SOUND_FAMILIES, type(stats.lognorm)):
                rows = np.flatnonzero(~self._is_right(x, u) & (self.low <= self.high) & ~np.isnan(u))
                if len(rows):
                    x[rows] = self._part(rows).solved(u[rows])
        return x.clip(-LARGEST, LARGEST) + self._shift

    def to_standard(self, x: Array) -> Array:
        """For a discrete value, the score that halves its probability."""
        with _quiet():
            if not self.is_discrete:
                return self.score(x)
            before, after = self.score(np.round(x - self._shift) - 1), self.score(np.round(x - self._shift))
            side = np.where(after < -before, 1, -1)
            return side * special.ndtri((special.ndtr(side * before) + special.ndtr(side * after)) / 2)

    def log_density(self, x: Array) -> Array:
        with _quiet():
            if not self.is_discrete:
                return np.nan_to_num(self._own.logpdf(x), nan=-np.inf, posinf=np.inf, neginf=-np.inf)
            whole = np.round(x - self._shift)
            return np.where((whole + self._shift == x) & (self.low <= self.high), self._own.logpmf(whole), -np.inf)

    def _part(self, rows: Rows) -> "Given":
        return Given(lambda chosen: self._select(rows[chosen]), len(rows))

    def _call(self, older: str, newer: str, values: Array) -> Array:
        """By the name in either of SciPy's interfaces."""
        try:
            return np.array(getattr(self._own, older if hasattr(self._own, older) else newer)(values), dtype=float)
        except (ArithmeticError, RuntimeError):  # a root finder gave up far out
            return np.full(values.shape, np.nan)

    def _own_quantile(self, u: Array) -> Array:
        lower = self._call("ppf", "icdf", special.ndtr(np.minimum(u, 0)))
        return np.where(u > 0, self._call("isf", "iccdf", special.ndtr(-np.maximum(u, 0))), lower)

    def score(self, x: Array) -> Array:
        """Φ⁻¹ of the probability of `x` or less."""
        below, above = self._call("cdf", "cdf", x), self._call("sf", "ccdf", x)
        sides, tail = np.where(below < above, -1, 1), np.minimum(below, above)
        # A difference from 1 is a whole multiple of the spacing of floats there, and any other small number is not.
        coarse = (tail < _FEW_DIGITS) & ((tail * 2.0**55 % 1 == 0) | (tail < 0)) & (self.low <= x) & (x < self.high)
        logs = np.log(tail)
        if self._family not in SOUND_FAMILIES and len(rows := np.flatnonzero(coarse)):
            logs[rows] = self._part(rows).log_tail(x[rows], sides[rows])
        return -sides * special.ndtri_exp(logs)

    def log_tail(self, x: Array, sides: NDArray[np.int_]) -> Array:
        """The probability beyond `x`, from the density alone."""
        if self.is_discrete:
            values = x + (sides > 0) + sides * np.arange(_MOST_SUMMED)[:, None]
            return special.logsumexp(self._own.logpmf(values), axis=0)
        scale = np.abs(x - self._own_quantile(np.zeros(len(x))))

        def log_density(t: Array, index: Rows) -> Array:
            rows = index.ravel().astype(int)
            places = x[rows] + sides[rows] * scale[rows] * t.reshape(len(rows), -1).T
            return self._part(rows).log_density(places).clip(-1e4, 1e4).T.reshape(t.shape)

        lengths = np.abs(np.where(sides > 0, self.high, self.low) - x) / scale
        found = integrate.tanhsinh(log_density, 0, lengths, args=(np.arange(len(x)),), log=True, minlevel=4, maxlevel=6)
        return found.integral.real + np.log(scale)

    def _is_right(self, x: Array, u: Array) -> NDArray[np.bool_]:
        if self.is_discrete:
            return (self.score(x - 1) < u) & (u <= self.score(x))
        if (right := np.abs(self.score(x) - u) <= _TOLERANCE).all():
            return right
        slack = 8 * np.spacing(np.abs(x))  # near a bound, a quantile may be right to its last digit and still far off
        return right | ((self.score(x - slack) <= u) & (u <= self.score(x + slack)))

    def solved(self, u: Array) -> Array:
        """Quantiles as roots of `score`, sought in a coordinate that reaches the end of any tail in a few steps."""
        start, lower, upper = (self._own_quantile(np.full(len(u), score)) for score in (0.0, -1.0, 1.0))
        sides = np.where(u > self.score(start), 1, -1)
        if self.is_discrete:
            return self._bisected(u, start, sides)
        ends = np.where(sides > 0, self.high, self.low)

        def place(s: Array, rows: Rows) -> Array:
            unbounded = start[rows] + (sides * (upper - lower))[rows] * np.expm1(s)
            return np.where(np.isinf(ends[rows]), unbounded, ends[rows] - (ends - start)[rows] * np.exp(-s))

        def excess(s: Array, index: Rows) -> Array:
            rows = index.astype(int)
            beyond = sides[rows] * (self._part(rows).score(place(s, rows)) - u[rows])
            return np.nan_to_num(beyond, nan=DEEPEST).clip(max=DEEPEST)

        every, far = np.arange(len(u)), np.full(len(u), 2.0)
        while (short := (excess(far, every) < 0) & (far < np.log(LARGEST) / 2)).any():
            far[short] *= 2
        found = elementwise.find_root(excess, (0 * far, far), args=(every,), tolerances={"fatol": _TOLERANCE / 10})
        return place(np.where(np.isnan(found.x), far * (excess(0 * far, every) < 0), found.x), every)

    def _bisected(self, u: Array, start: Array, sides: NDArray[np.int_]) -> Array:
        """The least whole number whose score reaches `u`."""
        far = start + sides
        while (short := ((self.score(far) < u) == (sides > 0)) & (np.abs(far) < 2.0**52)).any():
            far = np.where(short, 2 * far - start, far)
        low, high = np.minimum(start, far), np.maximum(start, far)
        while (high - low > 1).any():
            reached = self.score(middle := np.ceil((low + high) / 2)) >= u
            low, high = np.where(reached, low, middle), np.where(reached, middle, high)
        return high


@contextmanager
def _quiet() -> Iterator[None]:
    """Far out, SciPy's functions warn; what they return is checked."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        yield
