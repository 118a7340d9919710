"""Looking along each variable, both ways, for a change in the limit state that hangs on that variable's tail."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from ..base.arrays import Array
from .candidates import PoolEstimate
from .designs import Tail, design_radius, moved
from .envelope import tested_part
from .posterior import has_value
from .recorded_calls import RecordedLimitState
from .switches import SuspectedJump

_FURTHEST = 8.0  # a bounded input's quantile rounds to its end beyond this
_ANCHORS = 48  # chosen: with more, the call lies nearer the boundary; they cost predictions and no calls
_SAFE = 3.0  # standard deviations by which the surrogate must hold the point safe
# In standard deviations. A smooth limit state can be the first far out, and is then learnt at no further cost.
_OUTLIER, _GROSS_OUTLIER = 4.0, 12.0
_LOCATING_CALLS = 8  # they place a threshold to 0.03 standard deviations
_BODY = np.linspace(-2, 2, 5)  # where calls are dense enough to show the surrogate's usual curvature
_RAMP = 20  # a parabola's departure from a line is about 12 times as large at 5 as within the body


@dataclass
class Findings:
    """`mispredicted` says that a call should be learnt, and `suspects` are those whose line should be bisected.

    `undefined` are the tails where there was no value although one was expected, each with the point called.
    """

    suspects: list[SuspectedJump]
    undefined: list[tuple[Tail, Array]]
    mispredicted: bool = False


class TailCheck:
    """One call for each tail, out to where it holds the `negligible` fraction of Pf and so could not matter.

    The other variables stand near a likely failure, but just on its safe side. At their medians a second mode would
    be masked, a term that is zero on average would not show, and a flag or a clipped value would not change.
    """

    def __init__(self, g: RecordedLimitState, on_pool: PoolEstimate, directions: Array, negligible: float) -> None:
        self.g, self.on_pool, self.directions = g, on_pool, directions
        self.negligible = negligible * on_pool.pf
        self.reach = min(float(-special.ndtri(self.negligible)), _FURTHEST)

    @property
    def calls(self) -> int:
        """With many variables, several go to their tails in one call: as many as keep it among the first design."""
        dimension, count = self.g.dimension, len(self.directions)
        together = max(int((design_radius(dimension) ** 2 - dimension) / self.reach**2) - 1, 1)
        if 2 * math.ceil(count / together) > self.g.remaining:
            together = max(together, 1 + dimension // 12)
        return 2 * math.ceil(count / together)

    def run(self, learnt: Array, rng: np.random.Generator) -> Findings | None:
        """`None` if the calls do not suffice."""
        count = self.calls // 2
        groups = [sign * self.directions[first::count] for first in range(count) for sign in (1, -1)]
        findings = Findings([], [])
        while groups:
            if len(groups) > self.g.remaining:
                return None
            points = np.array([self._point(group, rng) for group in groups])
            values = self.g.modes_at(points)
            again: list[Array] = []
            for row, group in enumerate(groups):
                at = {mode: column[row : row + 1] for mode, column in values.items()}
                outliers, undefined = self._outliers(group, points[row], at, learnt), self._undefined(points[row], at)
                findings.mispredicted |= bool(outliers)
                suspects = [suspect for suspect, gross in outliers if gross]
                if len(group) > 1 and (suspects or undefined):
                    again += np.array_split(group, 2)
                    continue
                if len(group) == 1 and not (suspects or undefined):
                    for ramp in self._untested_ramps(group[0], points[row], learnt):
                        if not self.g.remaining:
                            return None
                        suspects += self._jump_in(*ramp)
                findings.suspects.extend(suspects)
                findings.undefined.extend([(Tail(group[0], self.reach), points[row])] * undefined)
            groups = again
        return findings

    def _point(self, group: Array, rng: np.random.Generator) -> Array:
        posterior, u = self.on_pool.posterior, self.on_pool.short_of_failure(_ANCHORS, rng)
        u += np.linalg.lstsq(group, self.reach - group @ u.T, rcond=None)[0].T
        least, most = posterior.margin(u, _SAFE), posterior.margin(u, -_SAFE)
        return u[np.where(least > 0, most, np.inf).argmin() if (least > 0).any() else least.argmax()]

    def _undefined(self, point: Array, values: dict[str, Array]) -> bool:
        scores = self.on_pool.posterior.scores(point[None])
        return any(
            np.isnan(value[0]) and scores.get(has_value(mode), [np.inf])[0] > 0 for mode, value in values.items()
        )

    def _outliers(
        self, group: Array, point: Array, values: dict[str, Array], learnt: Array
    ) -> list[tuple[SuspectedJump, bool]]:
        """Values that were ruled out, if that error over the whole tail would move Pf, and whether each is gross."""
        posterior, suspects = self.on_pool.posterior, []
        for mode, value in values.items():
            process = tested_part(posterior.processes[mode])
            [error], [deviation] = process.errors(point[None], value)
            if not (score := abs(error) / deviation / posterior.inflation(mode)) > _OUTLIER:
                continue
            unforeseen = value[0] <= 0 < process.mean(point[None])[0]
            # The surrogate may have bent round one call in the tail, so it takes two to vouch for a place.
            seen = min(np.sort(learnt @ group.T, axis=0)[-2].min(), self.reach - 1)
            if unforeseen or special.ndtr(-seen) * self._added(mode, 2 * abs(error)) > self.negligible:
                suspect = SuspectedJump(mode, group[0], point, (0.0, self.reach), abs(error), float(value[0]))
                suspects.append((suspect, score > _GROSS_OUTLIER))
        return suspects

    def _untested_ramps(self, direction: Array, point: Array, learnt: Array) -> Iterator[tuple[SuspectedJump, Array]]:
        """Where a mean leaves its trend in the tail, with hardly a call on the way: it may have smoothed a jump.

        Each comes with the point halfway up the ramp.
        """
        places, called = np.linspace(_BODY[-1], self.reach, 64), learnt @ direction
        for mode in self.on_pool.posterior.modes:
            process = self.on_pool.posterior.processes[mode]
            body, tail = (process.mean(moved(point[None], direction, each)) for each in (_BODY, places))
            trend = Polynomial.fit(_BODY, body, 1)
            departure = tail - trend(places)
            height = abs(departure[-1])
            if self.reach <= _BODY[-1] or not height > _RAMP * np.abs(body - trend(_BODY)).max():
                continue
            low, middle, high = (places[np.argmax(np.abs(departure) > share * height)] for share in (0.35, 0.5, 0.65))
            if np.count_nonzero((low < called) & (called < high)) > 2:  # one or two may fit by chance
                continue
            foot = called[called <= low].max(initial=0.0)
            if special.ndtr(-foot) * self._added(mode, height) > self.negligible:
                yield (
                    SuspectedJump(mode, direction, point, (0.0, self.reach), height),
                    moved(point[None], direction, middle),
                )

    def _jump_in(self, suspect: SuspectedJump, halfway: Array) -> list[SuspectedJump]:
        """One call. A jump misses the ramp there by half of its height."""
        [error], _ = self.on_pool.posterior.processes[suspect.mode].errors(
            halfway, self.g.modes_at(halfway)[suspect.mode]
        )
        return [suspect] if abs(error) > suspect.height / 4 else []

    def _added(self, mode: str, shift: float) -> float:
        """The rise in Pf if a mode were lower everywhere."""
        pool, posterior = self.on_pool.pool, self.on_pool.posterior
        means = {name: process.mean(pool.u) - shift * (name == mode) for name, process in posterior.processes.items()}
        return float(pool.weights @ (posterior.combine(means) <= 0)) - self.on_pool.pf

    def undefined_probability(self, tail: Tail, point: Array, rng: np.random.Generator) -> float:
        """An upper estimate of the probability that a tail is NaN where the surrogate is safe, by bisection."""
        inner, outer = 0.0, tail.threshold
        u = rng.standard_normal((1000, self.g.dimension))

        def probability() -> float:
            safe = self.on_pool.posterior.margin(Tail(tail.direction, inner).conditioned(u)) > 0
            return float(special.ndtr(-inner) * safe.mean())

        for _ in range(min(_LOCATING_CALLS, self.g.remaining)):
            if probability() <= self.negligible:
                break
            middle = (inner + outer) / 2
            undefined = np.isnan(self.g(moved(point[None], tail.direction, middle), allow_nan=True)[0])
            inner, outer = (inner, middle) if undefined else (middle, outer)
        return probability()
