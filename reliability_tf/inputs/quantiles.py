"""A distribution's own quantiles as far out as they pass a check, and mended ones beyond.

Many of SciPy's families, and most subclasses, take the upper tail as 1 - cdf, which has no digits left at 1e-16. A
distribution that is truncated far out can have none anywhere.
"""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import integrate, special

from ..base.arrays import Array
from .tails import DEEPEST, Function, IntegratedTail, InvertedTail, Path

_UPPER_TAIL = 2.5  # beyond it, Φ(u) is too near 1 to keep its digits
# Chosen: where the quantiles are checked, in standard deviations; each point can be slow.
_BODY = np.array([0.0, 0.5, 1, 2, 3, 4])
_DENSE_BODY = np.arange(201) / 50
_TAIL = np.array([4.5, 5, 5.5, 6, 7, 8, 9, 12, 16, 21, 28, DEEPEST])
# Errors in u. The body's moves Pf by under 0.05%, and lets a tabulated quantile pass. In a tail, errors grow a
# hundredfold in a unit of u, so the check is strict, and the tail is mended while its start is still exact.
_BODY_TOLERANCE, _TAIL_TOLERANCE = 1e-4, 1e-8
_MASS_TOLERANCE = 1e-3  # relative; a density that is further from the stated probability is not that distribution's


@dataclass(frozen=True)
class Functions:
    """A distribution's own functions, by the names of SciPy's older interface. A subclass need not state them all."""

    cdf: Function
    sf: Function
    ppf: Function
    isf: Function
    pdf: Function
    states_pdf: bool = True
    states_cdf: bool = True
    custom_ppf: bool = False  # the user's own formula, which is quick, and may be wrong anywhere

    def from_standard(self, u: Array) -> Array:
        """Each tail uses its own function, so that neither rounds to 1."""
        tiny = np.finfo(float).tiny
        x = self.ppf(special.ndtr(np.minimum(u, _UPPER_TAIL)).clip(tiny))
        if (upper := u > _UPPER_TAIL).any():
            x[upper] = self.isf(special.ndtr(-u[upper]).clip(tiny))
        return x

    def to_standard(self, x: Array) -> Array:
        below = self.cdf(x)
        return np.where(below < 0.5, special.ndtri(below), -special.ndtri(self.sf(x)))


def probability_by_bisection(own: Functions, side: int, x: Array) -> Array:
    """That of lying above `x`, or below it if `side` is -1, for a distribution that states only its quantiles."""
    low, high = np.full(x.shape, -DEEPEST), np.full(x.shape, DEEPEST)
    for _ in range(50):
        below = own.from_standard(middle := (low + high) / 2) < x
        low, high = np.where(below, middle, low), np.where(below, high, middle)
    return special.ndtr(-side * low)


class _Mended(NamedTuple):
    """`tail` serves beyond the depth `reach`."""

    reach: float
    tail: IntegratedTail | InvertedTail


class Quantiles:
    """The body is checked at once, and each tail when it is first needed, since some quantiles take long.

    The check is that the distribution function takes each quantile back to where it came from. If the distribution
    states only a density, our own integral of it does that, since SciPy's can miss a hump or a tail.
    """

    def __init__(self, name: str, own: Functions, support: tuple[float, float]) -> None:
        self._name, self._own, self._ends = name, own, {-1: support[0], 1: support[1]}
        self._whole = None if own.states_cdf else self._from_density()
        self._mended: dict[int, _Mended | None] = {}
        depths = _DENSE_BODY if own.custom_ppf else _BODY
        # Without a cdf each of SciPy's quantiles takes many integrals, which are wasted if the median is wrong.
        median = _quietly(own.from_standard, depths[:1])
        hopeless = self._whole and not abs(self._depth(1, median)[0]) < _BODY_TOLERANCE
        self._body = {
            side: depths * np.nan if hopeless else _quietly(own.from_standard, side * depths) for side in (-1, 1)
        }
        self._spread = float(self._body[1][depths == 1][0]) - float(self._body[-1][depths == 1][0])
        passed = {side: self._passed(side, depths, self._body[side], _BODY_TOLERANCE) for side in (-1, 1)}
        self.sound_body = min(passed.values()) == len(depths)
        if min(passed.values()) < np.sum(depths <= 1):  # wrong within a standard deviation of the median
            if not (whole := self._whole or self._from_density()):
                raise ValueError(
                    f"Input {name!r} has a quantile function that does not invert its distribution function, and no "
                    "density to find the quantiles from. Check its parameters; in a subclass, mend _ppf or give _pdf."
                )
            self._mended = {side: _Mended(_start_depth(tail) - 1e-9, tail) for side, tail in whole.items()}  # no gap
            return
        for side, count in passed.items():
            if count < len(depths):
                self._mended[side] = self._mend(side, depths[count - 1], self._body[side][count - 1])

    def from_standard(self, u: Array) -> Array:
        x, own = np.empty(u.shape), np.ones(u.shape, bool)
        for side in (-1, 1):
            mended = self._tail(side, needed=bool((side * u > _BODY[-1]).any()))
            if mended and (outer := own & (side * u > mended.reach)).any():
                x[outer] = mended.tail.quantile(side * u[outer])
                own &= ~outer
        if own.any():
            x[own] = self._own.from_standard(u[own].clip(-DEEPEST, DEEPEST))
        return x

    def to_standard(self, x: Array) -> Array:
        u = _quietly(self._own.to_standard, x)
        for side in (-1, 1):
            mended = self._tail(side, needed=bool((side * x > side * self._body[side][-1]).any()))
            if mended and (outer := side * x >= side * mended.tail.path.start).any():
                u[outer] = side * mended.tail.depth(x[outer])
        return u

    def _tail(self, side: int, *, needed: bool) -> _Mended | None:
        if needed and side not in self._mended:
            reach, start = _BODY[-1], self._body[side][-1]
            for depths in np.split(_TAIL, 3):  # the farthest are slow, and seldom reached without a fault
                x = _quietly(self._own.from_standard, side * depths)
                # Near a bound a quantile may be right to its last digit, and yet too coarse to start a tail from.
                if exact := self._passed(side, depths, x, _TAIL_TOLERANCE, rounding=False):
                    reach, start = depths[exact - 1], x[exact - 1]
                if self._passed(side, depths, x, _TAIL_TOLERANCE) < len(depths):
                    self._mended[side] = self._mend(side, reach, start)
                    break
        return self._mended.setdefault(side, None) if needed else self._mended.get(side)

    def _passed(self, side: int, depths: Array, x: Array, tolerance: float, *, rounding: bool = True) -> int:
        """How many of the quantiles `x` are right, before the first that is not."""
        slack = rounding * 8 * np.spacing(np.abs(x))
        if depths[0] == 0:
            slack += 1e-12 * abs(self._spread)  # a root finder does not land exactly on a jump of the cdf
        with np.errstate(invalid="ignore"):
            inner, outer = np.split(self._depth(side, np.concatenate([x - side * slack, x + side * slack])), 2)
        right = np.isfinite(x) & (inner <= depths + tolerance) & (outer >= depths - tolerance)
        return int(np.cumprod(right).sum())

    def _depth(self, side: int, x: Array) -> Array:
        if self._whole:
            lower, upper = self._whole[-1], self._whole[1]
            with np.errstate(invalid="ignore"):
                return side * np.where(x < upper.path.start, -lower.depth(x), upper.depth(x))
        return -special.ndtri(self._beyond(side)(x).clip(0, 1))

    def _beyond(self, side: int) -> Function:
        return partial(_quietly, self._own.sf if side > 0 else self._own.cdf)

    def _mend(self, side: int, reach: float, start: float) -> _Mended:
        path = Path(start, self._ends[side], abs(start - self._body[side][0]) / 4 or self._spread or 1.0)
        if self._own.states_pdf:
            tail = IntegratedTail(path, partial(_quietly, self._own.pdf))
            # Scaled to join the distribution's own quantiles without a step.
            if abs((total := tail.mass / special.ndtr(-reach)) - 1) < _MASS_TOLERANCE:
                return _Mended(reach, tail.normalised(total))
        return _Mended(reach, InvertedTail(path, self._beyond(side)))

    def _from_density(self) -> dict[int, IntegratedTail] | None:
        """Both tails, from about the median, which a scan of the support finds."""
        if not self._own.states_pdf:
            return None
        density, (low, high) = partial(_quietly, self._own.pdf), self._ends.values()
        # Steps of 0.7% see a normal density with a cov of 1e-4 before it underflows.
        offsets = np.geomspace(1e-15, 1e15, 10_001)
        origins = {0.0, *filter(np.isfinite, (low, high))}
        x = np.unique([origin + side * offsets for origin in origins for side in (-1, 1)])
        x = x[(low < x) & (x < high)]
        if len(x) < 2:
            return None
        below = integrate.cumulative_trapezoid(np.nan_to_num(density(x), posinf=0).clip(0), x, initial=0)
        if not 0 < below[-1] < np.inf:
            return None
        first, median, third = x[np.searchsorted(below, below[-1] * np.array([0.1, 0.5, 0.9]))]
        scale = (third - first) / 4 or 1e-3 * abs(median)
        tails = {side: IntegratedTail(Path(median, end, scale), density) for side, end in self._ends.items()}
        total = sum(tail.mass for tail in tails.values())
        if abs(total - 1) > _MASS_TOLERANCE:
            raise ValueError(
                f"Input {self._name!r} has a density whose integral from {low:g} to {high:g} is {total:.4g}, not 1. "
                "Normalise it, and give a subclass its support with a= and b=."
            )
        return None if np.isnan(total) else {side: tail.normalised(total) for side, tail in tails.items()}


def _start_depth(tail: IntegratedTail) -> float:
    return float(tail.depth(np.array([tail.path.start]))[0])


def _quietly(function: Function, values: Array) -> Array:
    """NaN where it raises. Far out, SciPy's functions warn or give up, and a user's may take only one number."""
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        try:
            return np.array(function(values), dtype=float)
        except (ArithmeticError, RuntimeError, TypeError, ValueError):
            if values.size == 1:
                return np.full(values.shape, np.nan)
    return np.reshape([_quietly(function, value) for value in values.reshape(-1, 1)], values.shape)
