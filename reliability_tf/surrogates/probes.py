"""A last search for a failure mode that another one has masked at every call so far."""

from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from ..base.arrays import Array
from .designs import in_standard_space
from .recorded_calls import RecordedLimitState

_BEYOND = 1.0  # how much further than the reliability index a mode may lie and still matter
_STEP = 0.05  # standard deviations. Chosen: long enough for a solver's few digits, and short enough to stay in one mode
_FOLLOWED = 2  # chosen: each costs a call for every variable


def probe(
    g: RecordedLimitState, margin: Callable[[Array], Array], beta: float, count: int, rng: np.random.Generator
) -> bool:
    """Call opposite corners of a cube in standard normal space. False if the calls ran out on a failed one.

    A plane at distance beta cuts off one corner in five, in any dimension, where it cuts off almost nothing of a ball.
    A corner that fails against the surrogate's `margin` is only a hint, as it is far too unlikely to matter itself.
    Its slope points to the likeliest failure of that mode, which is called, and so reaches the surrogate.
    """
    reach = max(beta, 2.0) + _BEYOND
    signs = rng.choice([-1.0, 1.0], (8 * count, g.dimension))
    signs *= signs[:, :1]
    signs = signs[np.sort(np.unique(signs, axis=0, return_index=True)[1])]
    corners = reach * np.stack([signs, -signs], axis=1).reshape(-1, g.dimension)[:count]
    paid_for = in_standard_space(g.problem.inputs, g.known.samples)
    corners = corners[cdist(corners, paid_for, "chebyshev").min(axis=1) > 1e-6]
    if not len(corners):
        return True
    values = g(corners, allow_nan=True)
    suspects = np.flatnonzero(np.isfinite(values) & (values < 0) & (margin(corners) > 0))
    for suspect in suspects[np.argsort(values[suspects])][:_FOLLOWED]:
        if g.remaining <= g.dimension:
            return False
        slope = (g(corners[suspect] + _STEP * np.eye(g.dimension), allow_nan=True) - values[suspect]) / _STEP
        if not (np.isfinite(slope).all() and slope.any()):
            continue
        nearest = (slope * (slope @ corners[suspect] - values[suspect]) / (slope @ slope))[None]
        inside = 1.1 * nearest  # past the boundary, so that its sign is clear
        unforeseen = np.linalg.norm(nearest) <= reach + _BEYOND and margin(inside)[0] > 0
        if unforeseen and g(inside, allow_nan=True)[0] <= 0:
            break
    return True
