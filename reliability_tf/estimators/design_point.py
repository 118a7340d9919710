"""The search for a point of the limit state that is locally nearest the origin of standard normal space."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..core.errors import ConvergenceError
from ..core.marginal import Array
from .calls import CountedLimitState

DEFAULT_STEP = 1e-5

_FARTHEST = 37.0  # Φ(-37) is about the smallest probability that a float holds
_LONGEST_STEP = 8.0
# The distance left is corrected for to first order, and the error in beta is of second order in the misalignment.
_DISTANCE_TOLERANCE = 1e-4
_ALIGNMENT_TOLERANCE = 1e-3
_MAX_ITERATIONS = 60
_MAX_HALVINGS = 12
_SAME_POINT = 0.3


@dataclass(frozen=True)
class Linearisation:
    """The limit state's tangent plane at `u`."""

    u: Array
    value: float
    gradient: Array

    @property
    def slope(self) -> float:
        return float(np.linalg.norm(self.gradient))

    @property
    def direction(self) -> Array:
        """The unit normal that points into the failure region."""
        return -self.gradient / self.slope

    @property
    def beta(self) -> float:
        """The signed distance of the plane; negative when the origin is on its failed side."""
        return float(self.direction @ self.u + self.value / self.slope)


class Search:
    """Sequential quadratic programming on |u|²/2 subject to g = 0.

    Its first step is Hasofer, Lind, Rackwitz and Fiessler's; later ones learn the curvature by BFGS, which stops the
    zigzag of that method on a bent limit state. A line search on a merit function keeps it from diverging.
    """

    def __init__(self, g: CountedLimitState, step: float) -> None:
        self._g, self._step = g, step
        self._seen: list[float] = []
        # Unequal components, so that it lies on no plane of symmetry.
        self._aside = 1 / np.sqrt(np.arange(1, g.dimension + 1))
        self._aside /= np.linalg.norm(self._aside)

    def nearest(self, start: Array | None = None) -> Linearisation:
        """Search from `start` or the origin, and from beside it if the limit state is flat or stuck there."""
        start = 0 * self._aside if start is None else start
        for offset in (0, 1, -1):
            if point := self.starting_at(start + offset * self._aside, required=offset == 0):
                return self._off_a_saddle(point)
        least, most = min(self._seen), max(self._seen)
        if least > 0:
            cause = f"no point where the limit state is zero; its least value was {least:.3g}. It may never fail"
        elif most < 0:
            cause = f"no point where the limit state is zero; its greatest value was {most:.3g}. It may always fail"
        else:
            cause = "no design point. The limit state may have kinks, plateaus or noise; a larger step= smooths noise"
        raise ConvergenceError(f"FORM found {cause}. Try rt.estimate, which needs no gradient.")

    def starting_at(
        self, u: Array, known: Sequence[Linearisation] = (), *, required: bool = False
    ) -> Linearisation | None:
        """A design point; one of `known` as soon as the search nears it; `None` if it fails."""
        value = float(self._g(u[None], allow_nan=not required)[0])
        curvature, previous = _InverseHessian(), None
        for _ in range(_MAX_ITERATIONS):
            if np.isnan(value):
                return None
            self._seen.append(value)
            for other in known:
                if np.linalg.norm(u - other.u) < _SAME_POINT:
                    return other
            point = Linearisation(u, value, self._gradient(u, value))
            if not (np.isfinite(point.slope) and point.slope * _FARTHEST * 1e3 > abs(value)):
                return None
            if self._has_converged(point):
                return point
            if previous:
                curvature.learn(previous, point)
            moved = self._line_search(point, curvature)
            if moved is None and curvature.pairs:
                curvature = _InverseHessian()
                moved = self._line_search(point, curvature)
            if moved is None:
                return None
            previous, (u, value) = point, moved
        return None

    def _has_converged(self, point: Linearisation) -> bool:
        distance = abs(point.value) / point.slope
        misalignment = np.linalg.norm(point.u - (point.direction @ point.u) * point.direction)
        # A difference across a jump gives a huge slope, and so a tiny distance, however large the value.
        small = distance < 1e-9 or abs(point.value) <= max(1e-3, self._step) * np.abs(self._seen).max()
        # Forward differences tilt the normal by about their step, so a coarse step cannot align it finely.
        aligned = misalignment < max(_ALIGNMENT_TOLERANCE, 5 * self._step)
        return bool(small and aligned and distance < max(_DISTANCE_TOLERANCE, self._step / 10))

    def _off_a_saddle(self, point: Linearisation) -> Linearisation:
        """Symmetry can hold the search on a saddle. A crossing nearer the origin, off to one side, shows that."""
        sideways = self._aside - (self._aside @ point.direction) * point.direction
        if np.linalg.norm(sideways) < 1e-3 or abs(point.beta) < 0.1:
            return point
        nearer = (
            0.999 * point.beta * (np.cos(0.3) * point.direction + np.sin(0.3) * sideways / np.linalg.norm(sideways))
        )
        if self._g(nearer[None], allow_nan=True)[0] * point.beta < 0:
            other = self.starting_at(nearer)
            return other if other and abs(other.beta) < abs(point.beta) else point
        return point

    def _gradient(self, u: Array, value: float) -> Array:
        steps = self._step * np.eye(len(u))
        with np.errstate(invalid="ignore", over="ignore"):
            gradient = (self._g(u + steps, allow_nan=True) - value) / self._step
            undefined = np.isnan(gradient)
            gradient[undefined] = (value - self._g(u - steps[undefined], allow_nan=True)) / self._step
        return gradient

    def _line_search(self, point: Linearisation, curvature: "_InverseHessian") -> tuple[Array, float] | None:
        bent_u, bent_gradient = curvature(point.u), curvature(point.gradient)
        multiplier = (point.value - point.gradient @ bent_u) / (point.gradient @ bent_gradient)
        move = -bent_u - multiplier * bent_gradient
        # With a penalty above the multiplier the move is a direction of descent for the merit.
        penalty = 2 * max(abs(float(multiplier)), float(np.linalg.norm(point.u)) / point.slope)

        def merit(u: Array, value: float) -> float:
            return float(u @ u / 2 + penalty * abs(value))

        current, descent = merit(point.u, point.value), point.u @ move - penalty * abs(point.value)
        length = min(1.0, _LONGEST_STEP / float(np.linalg.norm(move)))
        for attempt in range(_MAX_HALVINGS):
            u = point.u + length * move
            if np.linalg.norm(u) < _FARTHEST:
                enough = current + 0.1 * length * descent
                value = float(self._g(u[None], allow_nan=True)[0])
                if merit(u, value) <= enough:  # false for NaN, so the search steps back
                    return u, value
                # A good step along a bent limit state leaves it a little; try returning to it first.
                if attempt == 0 and abs(value) < point.slope * np.linalg.norm(move) / 2:
                    u = u + value / point.slope * point.direction
                    if merit(u, value := float(self._g(u[None], allow_nan=True)[0])) <= enough:
                        return u, value
            length /= 2
        return None


class _InverseHessian:
    """Of the Lagrangian, as BFGS pairs applied to the identity, so that memory is linear in the variables."""

    def __init__(self) -> None:
        self.pairs: list[tuple[Array, Array]] = []

    def learn(self, before: Linearisation, after: Linearisation) -> None:
        step = after.u - before.u
        # Only bending within the limit state matters, and a step across it would swamp that.
        if abs(step @ after.direction) > 0.7 * np.linalg.norm(step):
            return
        change = step + after.beta * (before.direction - after.direction)
        if step @ change > 0.05 * step @ step:
            self.pairs.append((step, change))

    def __call__(self, vector: Array) -> Array:
        shares = []
        for step, change in reversed(self.pairs):
            shares.append(step @ vector / (step @ change))
            vector = vector - shares[-1] * change
        for (step, change), share in zip(self.pairs, reversed(shares), strict=True):
            vector = vector + (share - change @ vector / (step @ change)) * step
        return vector
