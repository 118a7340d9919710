"""Checks, of a few calls each, that a finite-difference gradient is the limit state's and not its noise's.

Each check returns the line along which the limit state contradicts the gradient, for `measure_noise`, or `None`.
"""

import numpy as np
from numpy.typing import NDArray

from ..base.arrays import Array
from .calls import CountedLimitState
from .differences import DEFAULT_STEP, Linearisation
from .noise import ROUND_OFF

_TILT = 1e-3  # an error in the normal that is let pass; that in beta is of its square
_UNSEEN_NOISE = 1e-4  # as a distance; it moves Pf by under 0.1%
_SIDEWAYS = 0.4  # wide enough to cross a step of a response with three digits and a cov of 2%
_TABLE_REACH = 0.8  # twice `_SIDEWAYS`, so that a table covers whatever that check met
_IDLE_REACH = 3.0  # of all the idle variables together


def _oblique(dimension: int, seed: int = 0) -> Array:
    """A fixed unit vector in which every variable has a like part, and none the same."""
    rng = np.random.default_rng(seed)
    vector = rng.uniform(0.6, 1, dimension) * rng.choice([-1, 1], dimension)
    return vector / np.linalg.norm(vector)


def _level(point: Linearisation) -> NDArray[np.bool_]:
    """The variables whose differences are zero, up to round-off."""
    return np.abs(point.gradient) <= ROUND_OFF / DEFAULT_STEP * np.nan_to_num(point.slope, posinf=0)


def across(point: Linearisation) -> Array:
    """A line that crosses the limit state at a slant, so that it meets the steps of any rounded part."""
    slant = _oblique(len(point.u))
    if np.isfinite(point.slope) and point.slope:
        slant = point.direction + np.copysign(0.5, slant @ point.direction) * slant
    return _TABLE_REACH * slant / np.linalg.norm(slant)


def idle_lines(g: CountedLimitState, point: Linearisation) -> list[Array]:
    """Two lines in the variables whose differences are zero; effects that cancel on one add on the other."""
    idle = _level(point) & g.used
    if not (count := int(idle.sum())):
        return []
    lines = np.zeros((2, len(idle)))
    lines[:, idle] = np.abs(_oblique(count)), np.abs(_oblique(count, seed=1)) * -((-1) ** np.arange(count))
    return list(min(1.5 * np.sqrt(count), _IDLE_REACH) * lines)


def planes_agree(before: Linearisation, after: Linearisation) -> bool:
    """No call: noise does not give one gradient twice, and the values to match."""
    move = after.u - before.u
    miss = abs(after.value - before.value - after.gradient @ move)
    change = np.maximum(np.linalg.norm(after.gradient - before.gradient), miss / np.linalg.norm(move))
    return bool(change < 0.02 * after.slope)


def check_within_step(g: CountedLimitState, point: Linearisation, step: float) -> Array | None:
    """One call: the plane must predict a value that is nearer than the step."""
    line = across(point)
    move = 0.77 * step * line
    miss = abs(g(point.u[None] + move, allow_nan=True)[0] - point.value - point.gradient @ move)
    curvature = 30 * max(point.slope, abs(point.value))  # more than a smooth limit state has, in standard space
    return line if miss > min(_TILT * step * point.slope + curvature * step**2, _UNSEEN_NOISE * point.slope) else None


def check_idle_variables(g: CountedLimitState, point: Linearisation) -> Array | None:
    """Up to three calls: a difference of zero may be a response that moved by less than its last digit."""
    for line in idle_lines(g, point):
        change = abs(g(point.u[None] + line, allow_nan=True)[0] - point.value)
        if not change <= 3 * (_TILT + point.tilt) * point.slope:
            # From a stationary point a smooth function changes too, but by the square of the distance or less.
            near = abs(g(point.u[None] + 0.03 * line, allow_nan=True)[0] - point.value)
            return None if ROUND_OFF * change < near < 0.006 * change else line
    return None


def check_sideways(g: CountedLimitState, point: Linearisation, step: float) -> Array | None:
    """Two calls, or four: the limit state must be level along the plane over a distance that no rounding hides."""
    active = ~_level(point)
    if active.sum() < 2:
        return None
    tangents = [_oblique(len(active), seed) * active for seed in range(4)]
    tangent = max((each - (each @ point.direction) * point.direction for each in tangents), key=np.linalg.norm)
    tangent /= np.linalg.norm(tangent)

    def rise(distance: float) -> float:
        ahead, behind = g(point.u + np.outer([distance, -distance], tangent), allow_nan=True).tolist()
        return (ahead - behind) / (2 * distance * point.slope)

    # A forward difference tilts the plane by about its step.
    tolerance = max(_TILT, min(step, 10 * _TILT)) + 3 * point.tilt
    if abs(far := rise(_SIDEWAYS)) <= tolerance:
        return None
    # Richardson's extrapolation removes a smooth function's third derivative; the slack is for its fifth.
    near = rise(_SIDEWAYS / 3)
    level = abs(9 * near - far) / 8 <= tolerance + 0.05 * abs(far) if np.isfinite(far) else abs(near) <= tolerance
    return None if level else _TABLE_REACH * tangent
