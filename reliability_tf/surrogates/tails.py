"""Looking along each variable, both ways, for a change in the limit state that hangs on that variable's tail."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from ..base.arrays import Array
from .belief import has_value
from .candidates import Survey
from .designs import Tail, design_radius, moved
from .envelope import tested_part
from .ledger import Ledger
from .switches import Lead

_FURTHEST = 8.0  # a bounded input's quantile rounds to its end beyond this
_ANCHORS = 48
_SAFE = 3.0  # standard deviations
# In standard deviations. A smooth limit state can be the first far out, and is then learnt at no further cost.
_SURPRISE, _SHOCK = 4.0, 12.0
_LOCATING_CALLS = 8
_BODY = np.linspace(-2, 2, 5)  # where calls are dense enough to show the surrogate's usual curvature
_RAMP = 20  # a parabola's departure from a line is about 12 times as large at 5 as within the body


@dataclass
class Findings:
    """`surprised` says that a call is worth learning, and `leads` are those that are worth a search of their line.

    `undefined` are the tails where there was no value although one was expected, each with the point called.
    """

    leads: list[Lead]
    undefined: list[tuple[Tail, Array]]
    surprised: bool = False


class TailCheck:
    """One call for each tail, out to where it holds the `negligible` fraction of Pf and so could not matter.

    The other variables stand near a likely failure, but just on its safe side. At their medians a second mode would
    be masked, a term that is zero on average would not show, and a flag or a clipped value would not change.
    """

    def __init__(self, g: Ledger, survey: Survey, directions: Array, negligible: float) -> None:
        self.g, self.survey, self.directions = g, survey, directions
        self.negligible = negligible * survey.pf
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
                surprises, undefined = self._leads(group, points[row], at, learnt), self._undefined(points[row], at)
                findings.surprised |= bool(surprises)
                leads = [lead for lead, shock in surprises if shock]
                if len(group) > 1 and (leads or undefined):
                    again += np.array_split(group, 2)
                    continue
                if len(group) == 1 and not (leads or undefined):
                    for ramp in self._untested_ramps(group[0], points[row], learnt):
                        if not self.g.remaining:
                            return None
                        leads += self._jump_in(*ramp)
                findings.leads.extend(leads)
                findings.undefined.extend([(Tail(group[0], self.reach), points[row])] * undefined)
            groups = again
        return findings

    def _point(self, group: Array, rng: np.random.Generator) -> Array:
        pool, belief = self.survey.pool, self.survey.belief
        weights = pool.weights * (self.survey.scores <= 0)
        u = rng.choice(pool.u, _ANCHORS, p=weights / weights.sum()) * rng.uniform(0.5, 1, (_ANCHORS, 1))
        u += np.linalg.lstsq(group, self.reach - group @ u.T, rcond=None)[0].T
        least, most = belief.margin(u, _SAFE), belief.margin(u, -_SAFE)
        return u[np.where(least > 0, most, np.inf).argmin() if (least > 0).any() else least.argmax()]

    def _undefined(self, point: Array, values: dict[str, Array]) -> bool:
        scores = self.survey.belief.scores(point[None])
        return any(
            np.isnan(value[0]) and scores.get(has_value(mode), [np.inf])[0] > 0 for mode, value in values.items()
        )

    def _leads(self, group: Array, point: Array, values: dict[str, Array], learnt: Array) -> list[tuple[Lead, bool]]:
        """Values that were ruled out, if the same error over the whole tail would move Pf, and whether each shocks."""
        belief, leads = self.survey.belief, []
        for mode, value in values.items():
            process = tested_part(belief.processes[mode])
            [error], [deviation] = process.errors(point[None], value)
            if not (score := abs(error) / deviation / belief.widening(mode)) > _SURPRISE:
                continue
            unforeseen = value[0] <= 0 < process.mean(point[None])[0]
            # The surrogate may have bent round one call in the tail, so it takes two to vouch for a place.
            seen = min(np.sort(learnt @ group.T, axis=0)[-2].min(), self.reach - 1)
            if unforeseen or special.ndtr(-seen) * self._added(mode, 2 * abs(error)) > self.negligible:
                lead = Lead(mode, group[0], point, (0.0, self.reach), abs(error), float(value[0]))
                leads.append((lead, score > _SHOCK))
        return leads

    def _untested_ramps(self, direction: Array, point: Array, learnt: Array) -> Iterator[tuple[Lead, Array]]:
        """Where a mean leaves its trend in the tail, with hardly a call on the way: it may have smoothed a jump.

        Each comes with the point halfway up the ramp.
        """
        places, called = np.linspace(_BODY[-1], self.reach, 64), learnt @ direction
        for mode in self.survey.belief.modes:
            process = self.survey.belief.processes[mode]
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
                yield Lead(mode, direction, point, (0.0, self.reach), height), moved(point[None], direction, middle)

    def _jump_in(self, lead: Lead, halfway: Array) -> list[Lead]:
        """One call. A jump misses the ramp there by half of its height."""
        [error], _ = self.survey.belief.processes[lead.mode].errors(halfway, self.g.modes_at(halfway)[lead.mode])
        return [lead] if abs(error) > lead.height / 4 else []

    def _added(self, mode: str, shift: float) -> float:
        """The rise in Pf if a mode were lower everywhere."""
        pool, belief = self.survey.pool, self.survey.belief
        means = {name: process.mean(pool.u) - shift * (name == mode) for name, process in belief.processes.items()}
        return float(pool.weights @ (belief.combine(means) <= 0)) - self.survey.pf

    def undefined_probability(self, tail: Tail, point: Array, rng: np.random.Generator) -> float:
        """An upper estimate of the probability that a tail is NaN where the surrogate is safe, by bisection."""
        inner, outer = 0.0, tail.threshold
        u = rng.standard_normal((1000, self.g.dimension))

        def at_stake() -> float:
            safe = self.survey.belief.margin(Tail(tail.direction, inner).conditioned(u)) > 0
            return float(special.ndtr(-inner) * safe.mean())

        for _ in range(min(_LOCATING_CALLS, self.g.remaining)):
            if at_stake() <= self.negligible:
                break
            middle = (inner + outer) / 2
            undefined = np.isnan(self.g(moved(point[None], tail.direction, middle), allow_nan=True)[0])
            inner, outer = (inner, middle) if undefined else (middle, outer)
        return at_stake()
