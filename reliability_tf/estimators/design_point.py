"""The search for the point of the limit state that is nearest the origin of standard normal space."""

from dataclasses import dataclass

import numpy as np

from ..core.errors import ConvergenceError
from ..core.marginal import Array
from .calls import CountedLimitState

_FARTHEST = 37.0  # Φ(-37) is about the smallest probability that a float holds
_LONGEST_STEP = 8.0
_DISTANCE_TOLERANCE = 1e-6
# The error in beta is of second order in the misalignment, so this can be looser.
_ALIGNMENT_TOLERANCE = 1e-3
_MAX_ITERATIONS = 200
_MAX_HALVINGS = 20


@dataclass(frozen=True)
class DesignPoint:
    u: Array
    value: float
    gradient: Array

    @property
    def direction(self) -> Array:
        """The unit normal that points into the failure region."""
        return -self.gradient / np.linalg.norm(self.gradient)

    @property
    def beta(self) -> float:
        """The signed distance of the tangent plane; negative when the origin is on its failed side."""
        return float(self.direction @ self.u + self.value / np.linalg.norm(self.gradient))


def find_design_point(g: CountedLimitState, step: float) -> DesignPoint:
    """Search from the origin, and from beside it if the limit state is flat or stuck there."""
    # Unequal components, so that the start lies on no plane of symmetry.
    aside = 1 / np.sqrt(np.arange(1, g.dimension + 1))
    aside /= np.linalg.norm(aside)
    values: list[float] = []
    for start in (0 * aside, aside, -aside):
        if point := search_from(g, start, step, values):
            return point
    if min(values) > 0:
        cause = f"no point where the limit state is zero; its least value was {min(values):.3g}. It may never fail"
    elif max(values) < 0:
        cause = f"no point where the limit state is zero; its greatest value was {max(values):.3g}. It may always fail"
    else:
        cause = "no design point. The limit state may have kinks, plateaus or noise; a larger step= smooths noise"
    raise ConvergenceError(f"FORM found {cause}. Try rt.subset_simulation, which needs no gradient.")


def search_from(g: CountedLimitState, u: Array, step: float, values: list[float]) -> DesignPoint | None:
    """Hasofer-Lind-Rackwitz-Fiessler steps with a line search on a merit function. Appends what it sees to `values`."""
    value = float(g(u[None])[0])
    for _ in range(_MAX_ITERATIONS):
        values.append(value)
        gradient = _gradient(g, u, value, step)
        slope = float(np.linalg.norm(gradient))
        if not (np.isfinite(slope) and slope * _FARTHEST * 1e3 > abs(value)):
            return None
        point = DesignPoint(u, value, gradient)
        misalignment = np.linalg.norm(u - (point.direction @ u) * point.direction)
        if abs(value) / slope < _DISTANCE_TOLERANCE and misalignment < _ALIGNMENT_TOLERANCE:
            return point
        moved = _line_search(g, point, slope)
        if moved is None:
            return None
        u, value = moved
    return None


def _gradient(g: CountedLimitState, u: Array, value: float, step: float) -> Array:
    with np.errstate(invalid="ignore"):
        gradient = (g(u + step * np.eye(len(u)), allow_nan=True) - value) / step
        undefined = np.isnan(gradient)
        if undefined.any():
            gradient[undefined] = (value - g(u - step * np.eye(len(u))[undefined])) / step
    return gradient


def _line_search(g: CountedLimitState, point: DesignPoint, slope: float) -> tuple[Array, float] | None:
    target = point.beta * point.direction
    move = target - point.u
    # With a penalty above |u| / slope the move is a direction of descent for the merit.
    penalty = 2 * max(float(np.linalg.norm(point.u)), abs(point.beta), 1e-3) / slope

    def merit(u: Array, value: float) -> float:
        return float(u @ u / 2 + penalty * abs(value))

    current = merit(point.u, point.value)
    descent = point.u @ move - penalty * abs(point.value)
    length = min(1.0, _LONGEST_STEP / float(np.linalg.norm(move)))
    for _ in range(_MAX_HALVINGS):
        u = point.u + length * move
        if np.linalg.norm(u) < _FARTHEST:
            value = float(g(u[None], allow_nan=True)[0])
            if merit(u, value) <= current + 0.1 * length * descent:  # false for NaN, so the search steps back
                return u, value
        length /= 2
    return None
