"""The search for the cheapest design whose indices meet their targets.

Smooth indices go to sequential quadratic programming. Noisy ones, and any on which that fails, go to successive linear
models within move limits, which need only the indices' values and rough slopes.
"""

from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..base.arrays import Array
from .design_indices import Indices
from .design_space import DesignSpace, slopes

SHORTFALL = 1e-3  # in beta, that still meets a target: FORM's own tolerance, and 0.5% of Pf at beta = 5

_MAX_ITERATIONS = 40  # chosen: a smooth problem takes about ten
_TOLERANCE = {True: 1e-6, False: 2e-4}  # by exactness: a system's index is a quadrature, and SORM's is of differences
_LEAST_STEP = 2e-4  # of a range. Chosen: after a Newton step this short, far less is left
_FIRST_LIMIT = 0.25  # of a range. Chosen: two steps then reach a bound from the middle
_LEAST_LIMIT = {False: 1e-3, True: 0.02}  # by noisiness. Chosen: near an optimum the cost changes by their square


class _Settled(Exception):
    """Ends SLSQP at the design that it carries."""


class Outcome(NamedTuple):
    """`settled` is false if the iterations ran out."""

    x: Array
    settled: bool


class Search:
    def __init__(self, space: DesignSpace, indices: Indices, targets: Array) -> None:
        self._space, self._indices, self._targets = space, indices, targets

    def margins(self, x: Array) -> Array:
        return self._indices.betas(x.clip(0, 1)) - self._targets

    def meets(self, x: Array) -> bool:
        """Within what the method can tell."""
        return bool((self.margins(x) >= -SHORTFALL - 4 * self._indices.error(x)).all())

    def cheapest(self, start: Array) -> Outcome:
        """Or the safest design found, if none meets the targets."""
        found = self._from(start)
        if not self.meets(found.x):
            # The start may have been where the indices are flat, or on a lesser hill.
            allowed = [x for x in map(self._space.nearest_allowed, self._space.scattered()) if x is not None]
            best = max([found.x, *allowed], key=lambda x: self.margins(x).min())
            if best is not found.x:
                found = max(found, self._from(best), key=lambda each: self.margins(each.x).min())
            if self.meets(best) and not self.meets(found.x):
                return self._bisected(found.x, best)
        return found

    def _bisected(self, unsafe: Array, safe: Array) -> Outcome:
        """An index with no slope, as where nothing can fail, leads the search astray. It starts again at the edge."""
        while np.abs(safe - unsafe).max() > _LEAST_STEP:
            middle = (safe + unsafe) / 2
            safe, unsafe = (middle, unsafe) if self.meets(middle) and self._space.allows(middle) else (safe, middle)
        found = self._from(safe)
        if self.meets(found.x) and self._space.cost(found.x) <= self._space.cost(safe):
            return found
        return Outcome(safe, len(safe) == 1 and self._space.cost(unsafe) <= self._space.cost(safe))

    def _from(self, x: Array) -> Outcome:
        self.margins(x)  # its results show whether the method is noisy
        if not self._indices.noisy and (found := self._quadratic(x)) is not None:
            return Outcome(found, True)
        return self._linear(x)

    def _quadratic(self, x: Array) -> Array | None:
        while True:
            unit, start = slopes(self._space.cost, x)[0], x
            x, solved = self._minimised(x, unit)
            if not (solved and self.meets(x) and self._space.allows(x)):
                return None
            # The tolerance is in the cost's units at the start, which over a wide range may be far too coarse.
            if slopes(self._space.cost, x)[0] > unit / 10 or np.abs(x - start).max() < _LEAST_STEP:
                return x

    def _minimised(self, start: Array, unit: float) -> tuple[Array, bool]:
        """It stops at a step too short to matter, where SLSQP would go on to chase the last digits of FORM."""
        space, iterates = self._space, list[Array]()

        def gradient(x: Array) -> Array:
            iterates.append(x.clip(0, 1))
            return self._indices.gradient(iterates[-1])

        def margins(x: Array) -> Array:
            # Only the first trial after a gradient is a whole step.
            if iterates and (x != iterates[-1]).any():
                last, x = iterates.pop(), x.clip(0, 1)
                change = np.abs(self.margins(x) - self.margins(last)).max()
                if np.abs(x - last).max() < _LEAST_STEP and change < SHORTFALL and self.meets(x) and space.allows(x):
                    raise _Settled(x)
                iterates.clear()
            return self.margins(x)

        try:
            found = optimize.minimize(
                lambda x: space.cost(x) / unit,
                start,
                method="SLSQP",
                bounds=[(0, 1)] * len(start),
                constraints=[{"type": "ineq", "fun": margins, "jac": gradient}, *space.constraints()],
                options={"ftol": _TOLERANCE[self._indices.is_exact(start)], "maxiter": _MAX_ITERATIONS // 2},
            )
        except _Settled as settled:
            return settled.args[0], True
        return found.x.clip(0, 1), bool(found.success)

    def _linear(self, x: Array) -> Outcome:
        """A variable's limit is halved whenever it turns back."""
        limits, last = np.full(len(x), _FIRST_LIMIT), np.zeros(len(x))
        for _ in range(_MAX_ITERATIONS):
            gradient = self._indices.gradient(x)
            step = self._step(x, gradient, limits) - x
            least = _LEAST_LIMIT[self._indices.noisy]
            if np.abs(step).max() < 1e-9:
                return Outcome(x, True)
            # A short step can still be a long one in beta, where the model may not hold.
            short = np.abs(step).max() <= least and np.abs(gradient @ step).max() < 10 * least
            x = (x + step).clip(0, 1)
            if short and (self.meets(x) or limits.max() <= least):
                return Outcome(x, True)
            turned, pressed = step * last < 0, (step * last > 0) & (np.abs(step) > 0.99 * limits)
            limits = np.where(turned, np.minimum(limits, np.maximum(np.abs(last), np.abs(step))) / 2, limits)
            limits, last = np.minimum(limits * np.where(pressed, 1.5, 1), _FIRST_LIMIT), step
        return Outcome(x, False)

    def _step(self, x: Array, gradient: Array, limits: Array) -> Array:
        """To the cheapest design that the model allows, or if it allows none, to its safest."""
        space, margins, unit = self._space, self.margins(x), slopes(self._space.cost, x)[0]
        bounds = list(zip((x - limits).clip(0), (x + limits).clip(max=1), strict=True))

        def model(y: Array) -> Array:
            return margins + gradient @ (y[: len(x)] - x)

        def solved(objective: object, start: Array, bounds: list, constraint: object) -> Array:
            constraints = [{"type": "ineq", "fun": constraint}, *space.constraints()]
            found = optimize.minimize(
                objective, start, method="SLSQP", bounds=bounds, constraints=constraints, options={"ftol": 1e-10}
            )
            return found.x[: len(x)] if space.allows(found.x[: len(x)]) else start[: len(x)]

        safest = solved(
            lambda y: -y[-1], np.append(x, min(margins.min(), 0)), [*bounds, (None, 0)], lambda y: model(y) - y[-1]
        )
        if model(safest).min() < -1e-6:
            return safest
        return solved(lambda y: space.cost(y) / unit, safest, bounds, model)
