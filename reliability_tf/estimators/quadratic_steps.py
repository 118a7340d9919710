"""One step of the design-point search.

The first is Hasofer, Lind, Rackwitz and Fiessler's; later ones learn the curvature by BFGS, which stops the zigzag of
that method on a bent limit state. A line search on a merit function keeps it from diverging.
"""

import numpy as np

from ..base.arrays import Array
from ..inputs.tails import DEEPEST
from .calls import CountedLimitState
from .differences import Linearisation

_LONGEST_STEP = 8.0  # standard deviations: Φ(-8) is 6e-16, so one step reaches any Pf that matters
_MAX_HALVINGS = 12  # the longest step is then 0.002


class InverseHessian:
    """Of the Lagrangian, as BFGS pairs applied to the identity, so that memory is linear in the variables."""

    def __init__(self) -> None:
        self.pairs: list[tuple[Array, Array]] = []

    def learn(self, before: Linearisation, after: Linearisation) -> None:
        step = after.u - before.u
        # Only bending within the limit state matters, and a step across it would swamp that.
        if abs(step @ after.direction) > 0.7 * np.linalg.norm(step):
            return
        change = step + after.beta * (before.direction - after.direction)
        above_noise = np.linalg.norm(change) > 3 * abs(after.beta) * after.tilt
        if above_noise and step @ change > 0.05 * step @ step:
            self.pairs.append((step, change))

    def __call__(self, vector: Array) -> Array:
        shares = []
        for step, change in reversed(self.pairs):
            shares.append(step @ vector / (step @ change))
            vector = vector - shares[-1] * change
        for (step, change), share in zip(self.pairs, reversed(shares), strict=True):
            vector = vector + (share - change @ vector / (step @ change)) * step
        return vector


def line_search(g: CountedLimitState, point: Linearisation, curvature: InverseHessian) -> tuple[Array, float] | None:
    """The next point and its value, or `None` if no step lowers the merit."""
    bent_u, bent_gradient = curvature(point.u), curvature(point.gradient)
    multiplier = (point.value - point.gradient @ bent_u) / (point.gradient @ bent_gradient)
    move = -bent_u - multiplier * bent_gradient
    # With a penalty above the multiplier the move is a direction of descent for the merit.
    penalty = 2 * max(abs(float(multiplier)), float(np.linalg.norm(point.u)) / point.slope)

    def merit(u: Array, value: float) -> float:
        return float(u @ u / 2 + penalty * abs(value))

    current, descent = merit(point.u, point.value), point.u @ move - penalty * abs(point.value)
    current += 3 * penalty * point.noise * point.slope  # what noise can add to a good step's merit
    length = min(1.0, _LONGEST_STEP / float(np.linalg.norm(move)))
    for attempt in range(_MAX_HALVINGS):
        u = point.u + length * move
        if np.linalg.norm(u) < DEEPEST:
            enough = current + 0.1 * length * descent
            value = float(g(u[None], allow_nan=True)[0])
            if merit(u, value) <= enough:  # false for NaN, so the search steps back
                return u, value
            # A good step along a bent limit state leaves it a little; try returning to it first.
            if attempt == 0 and abs(value) < point.slope * np.linalg.norm(move) / 2:
                u = u + value / point.slope * point.direction
                if merit(u, value := float(g(u[None], allow_nan=True)[0])) <= enough:
                    return u, value
        length /= 2
    return None


def crossing_ahead(g: CountedLimitState, point: Linearisation) -> Array | None:
    """Where the sign changes along the normal, by unit steps and then bisection, which need no slope."""
    ray = np.sign(point.value) * point.direction

    def crossed(distance: float) -> bool:
        return bool(g(point.u[None] + distance * ray, allow_nan=True)[0] * np.sign(point.value) <= 0)

    outer = next((distance for distance in np.arange(1, _LONGEST_STEP + 1) if crossed(distance)), None)
    if outer is None:
        return None
    for width in 0.5 ** np.arange(1, 6):
        outer -= width * crossed(outer - width)
    return point.u + outer * ray
