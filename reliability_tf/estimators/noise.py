"""The noise in a limit state's values: few printed digits, single precision, or a solver's iteration error.

As in Moré and Wild's ECnoise (Estimating computational noise, 2011), it is what no polynomial explains in a table of
values along a line. Their table is evenly spaced; this one is not, since even steps across a staircase can repeat one
rounding error. It is also wide, since a capacity less a rounded response is smooth between the response's steps.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev

from ..base.arrays import Array
from .calls import CountedLimitState

# Relative, and about 500 machine epsilons. A matrix product can round the same row differently in two batches.
ROUND_OFF = 1e-13

# Chebyshev's points, shifted unevenly. The ends stay in close pairs, so that a plateau that begins there shows.
_NODES = -np.cos(np.pi * (np.arange(17) + 0.3 * np.sin(2.4 * (np.arange(17) - 8) ** 2)) / 16)
_MIDDLE = 8  # the node at 0
_HALVES = slice(_MIDDLE + 1), slice(_MIDDLE, None)
_DEGREE = 8  # on a line of ±1 it leaves 1e-8 of a smooth function's ninth derivative
_HIGHEST_DEGREE = 12
_TRUNCATION = 10  # noise falls by so much from the one degree to the other once in 10,000 times; a smooth function does
_HALF_DEGREE = 3
_ONE_SIDED = 15  # noise leaves so much less in one half of a table about once in 10,000 times (χ² on 5 degrees)


class Table(NamedTuple):
    """What the values along a line show.

    Attributes:
        noise: The standard deviation of a value's error. It is an upper bound if the function is very curved.
        value: At the middle of the line, with the noise averaged out.
        slope: The typical change of the values over a unit of distance.
        third_derivative: Its size at the middle, less what noise could account for.
    """

    noise: float
    value: float
    slope: float
    third_derivative: float = 0.0


def measure_noise(g: CountedLimitState, u: Array, value: float, line: Array, *, halvings: int = 2) -> Table:
    """From 16 calls between `u - line` and `u + line`; `value` is that at `u`. A lone kink or jump is not noise."""
    others = g(u + np.outer(np.delete(_NODES, _MIDDLE), line), allow_nan=True)
    values = np.insert(others, _MIDDLE, value)
    finite = np.abs(values) < 1e150  # false for NaN too; beyond it squares overflow
    if finite.sum() <= _MIDDLE or not finite[_MIDDLE]:
        return Table(0.0, value, 0.0)
    changes = values - value
    slope = float(changes[finite].std() / _NODES[finite].std() / np.linalg.norm(line))
    noise, finer = (_fit(_NODES, changes, degree)[0] for degree in (_DEGREE, _HIGHEST_DEGREE))
    if finer < noise / _TRUNCATION:
        noise = finer
    if finite.all() and (quantum := _quantum(values)):
        noise = max(noise, quantum / np.sqrt(12))  # the standard deviation of a rounding error
    else:
        halves = [_fit(_NODES[half], changes[half], _HALF_DEGREE)[0] for half in _HALVES]
        if not noise <= _ONE_SIDED * min(halves) or not finite.all():
            if not halvings or not np.isfinite(min(halves)):
                return Table(0.0, value, slope)
            node = _MIDDLE + (3 if halves[1] < halves[0] else -3)
            half = measure_noise(g, u + _NODES[node] * line, values[node], 0.4 * line, halvings=halvings - 1)
            return Table(half.noise, value, slope)
    fits = (_fit(_NODES, changes, degree) for degree in range(1, _HIGHEST_DEGREE + 1))
    simplest = next(polynomial for scatter, polynomial in fits if scatter <= 1.3 * noise)
    # The cubic term has a standard error of 0.35 noises, and the third derivative is 24 times that term.
    third = max(abs(simplest.deriv(3)(0)) - 2 * 24 * 0.35 * noise, 0) / np.linalg.norm(line) ** 3
    return Table(noise, value + float(simplest(0)), slope, float(third))


def _fit(nodes: Array, values: Array, degree: int) -> tuple[float, Chebyshev]:
    """The least-squares polynomial, after the scatter about it."""
    if not (np.abs(values) < 1e150).all():
        return np.inf, Chebyshev([np.nan])
    polynomial = Chebyshev.fit(nodes, values, degree)
    return float(np.linalg.norm(values - polynomial(nodes)) / np.sqrt(len(nodes) - degree - 1)), polynomial


def _quantum(values: Array) -> float:
    """The least rise of a staircase, or 0 if the values do not rest on two levels or more."""
    rises = np.abs(np.diff(values))
    level = rises <= (tiny := ROUND_OFF * np.ptp(values))
    return float(rises[~level].min()) if level.any() and np.ptp(values[1:][level]) > len(values) * tiny else 0.0
