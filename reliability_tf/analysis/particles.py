"""Sequential Monte Carlo (Del Moral, Doucet and Jasra 2006), from the inputs to the failures given evidence.

The observed event and then failure are reached by levels, as in subset simulation. The likelihood is reached by
raising its power. After each stage, Markov chains spread the copies of a sample apart.

No slope need lead to a rare value of a discrete input, or to a second region of the event. If there are any, a second
run starts from a density that favours them, with the likelihood multiplied by the weight that makes up for it.
"""

import math
from collections.abc import Callable
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..base.arrays import Array
from ..estimators.mixture import Component, Mixture
from ..execution.samples import Rows
from .evidence import Evidence, ImpossibleEvidence
from .proposals import Fit, defended, log_densities, reduced, standard

_LEVEL_SHARE = 0.25  # above subset simulation's tenth, since the samples that stay must also shape a proposal
_RAREST_EVIDENCE = 1e-14  # any rarer, and round-off alone can make an equality hold
_SMALLEST_PF = 1e-20  # as in subset simulation
_FARTHEST = 8.0  # standard deviations. Φ(-8) is 6e-16, so a posterior out there means a mistake
_MOST_STAGES = 200  # chosen: a stage narrows one variable almost threefold, or moves it by a standard deviation
_FEWEST_STARTS, _MOST_DRAWS = 50, 2**23  # chosen: samples to shape a proposal, and the values drawn to find them
_TARGET_ACCEPTANCE = 0.44  # as in `Chains`
_MIXED, _MOST_SWEEPS = 0.4, 30  # chosen: a correlation with the start that leaves a sample worth over half a new one
_FAILURE_SWEEPS = 6  # chosen: they cost calls, and the scatter of independent runs shows what poor mixing leaves


class Particles(NamedTuple):
    """With the log likelihood, the margin of the observed event, and the limit state once that is needed."""

    u: Array
    log_likelihood: Array
    observed: Array
    g: Array


class Population:
    """`log_mass` is the logarithm of the target's integral, as far as the stages so far estimate it.

    `mixed` turns false if the chains of some stage stayed near their starts. `posterior` is a fit to the particles
    once they have reached the evidence, and `reference` is then one normal density that fits them. `hints` lie on the
    regions that a first sample could miss.
    """

    particles: Particles
    log_mass: float
    _power: float
    _limits: dict[str, float]
    _start: Mixture | None

    def __init__(self, evidence: Evidence, size: int, rng: np.random.Generator) -> None:
        self._evidence, self._size, self._rng = evidence, size, rng
        self._limit_state: Callable[[Array], Array] | None = None
        self._spreads, self._most_sweeps = {"fitted": 0.6, "broad": 0.6}, _MOST_SWEEPS
        self.reference: Component = standard(evidence.inputs.dimension)
        self._broad = Mixture([self.reference], np.ones(1), wide=0)
        self.mixed = True
        self.hints = [Component(centre) for centre in evidence.remote_regions(rng)]
        if self.hints:
            self._reach_by_two_starts()
        else:
            self._reach_the_evidence(None)
        self.posterior = Fit(self.particles.u, self.reference, rng).of_all
        self.reference = Fit(self.particles.u, self.reference, rng, single=True).of_all.components[0]
        self._broad = defended(self.posterior, self.reference, self.hints)

    def reach_failure(self, limit_state: Callable[[Array], Array], *, roughly: bool = False) -> bool:
        """Whether it got there. If not, the particles are those of the last level.

        To locate the failures `roughly`, half the particles and one step of each kind are enough.
        """
        self._limit_state, self._most_sweeps = limit_state, 3 if roughly else _FAILURE_SWEEPS
        if roughly:
            self._size //= 2
            self.particles = Particles(*(each[::2] for each in self.particles))
        self.particles = self.particles._replace(g=limit_state(self.particles.u))
        return self._descend("g", _SMALLEST_PF)

    def multiply(self) -> None:
        """Make more particles of the same target, and spread them well, for a better fit."""
        self._size, self._most_sweeps = 3 * self._size, _MOST_SWEEPS // 2
        self._advance(np.zeros(len(self.particles.u)))

    def _start_weights(self, u: Array) -> Array:
        """The logarithm of the inputs' density over the one that the samples started from."""
        return self._start.log_weights(u) if self._start else np.zeros(len(u))

    def _drawn(self) -> Particles:
        """More than its size if need be, until some have a likelihood and the event's margin has a slope."""
        evidence, count = self._evidence, self._size
        while True:
            if self._start:
                u = self._rng.permutation(self._start.sample(count, self._rng))
            else:
                u = self._rng.standard_normal((count, evidence.inputs.dimension))
            drawn = Particles(
                u, evidence.log_likelihood(u) + self._start_weights(u), evidence.margins(u), np.zeros(count)
            )
            margins = drawn.observed[drawn.log_likelihood > -np.inf]
            if (
                np.sum((margins <= 0) | (margins < margins.max(initial=0))) >= _FEWEST_STARTS
                or 8 * u.size > _MOST_DRAWS
            ):
                return drawn
            count *= 8

    def _reach_by_two_starts(self) -> None:
        """Each counts where its own density is the larger, by the balance heuristic (Veach and Guibas 1995)."""
        shares = np.append(1.0, np.full(len(self.hints), 1 / len(self.hints))) / 2
        favouring, halves = Mixture([self.reference, *self.hints], shares, wide=0), list[tuple[Array, ...]]()
        for start in (favouring, None):
            try:
                self._reach_the_evidence(start)
            except ImpossibleEvidence:
                if start is None and not halves:
                    raise
                continue
            u, log_likelihood, *rest = self.particles
            plain = (shares[0] * np.exp(favouring.log_weights(u))).clip(1e-300, 1 - 1e-16)
            log_weights = self.log_mass + np.log((1 - plain if start else plain) / len(u))
            columns = u, log_likelihood - self._start_weights(u), *rest, log_weights
            halves += zip(*(np.array_split(each, 2) for each in columns), strict=True)
        # Both halves of the particles need both runs.
        *pooled, log_weights = map(np.concatenate, zip(*halves[::2], *halves[1::2], strict=True))
        self.particles, self.log_mass = Particles(*pooled), math.log(len(log_weights))
        self._start, self._power, self._limits["observed"] = None, 1.0, 0.0
        self._advance(log_weights)

    def _reach_the_evidence(self, start: Mixture | None) -> None:
        self._start, self.log_mass = start, 0.0
        self._power, self._limits = 0.0, {"observed": math.inf, "g": math.inf}
        self.particles = self._drawn()
        possible = self.particles.log_likelihood > -np.inf
        if not possible.any():
            raise ImpossibleEvidence(
                f"log_likelihood is -inf at all {len(possible):,} samples, so the measurements look impossible. Check "
                "their units. Use logpdf and not the log of pdf, which underflows; give hard limits as observed=."
            )
        if not possible.all():
            self._advance(np.where(possible, 0.0, -np.inf))
        if not self._descend("observed", _RAREST_EVIDENCE):
            raise ImpossibleEvidence(
                f"The observation looks impossible, or rarer than {_RAREST_EVIDENCE:g}: the least value of observed "
                f"was {self.particles.observed.min():.3g}, and it must be at most 0. Check its sign and units: to "
                "have carried a load is load - strength. A measured value is no event: give it as log_likelihood=."
            )
        for _ in range(_MOST_STAGES):
            if self._power == 1 or not self.particles.log_likelihood.any():
                self._power = 1.0
                return
            rise = _next_rise(self.particles.log_likelihood, 1 - self._power)
            self._power = 1.0 if rise == 1 - self._power else self._power + rise
            self._advance(rise * self.particles.log_likelihood)
            self._check_within_reach()
        raise ImpossibleEvidence("log_likelihood is too sharp to sample. Give each measurement a realistic error.")

    def _check_within_reach(self) -> None:
        distances = np.median(np.abs(self.particles.u), axis=0)
        if distances.max() > _FARTHEST:
            name = self._evidence.inputs.joint.labels[int(distances.argmax())]
            raise ImpossibleEvidence(
                f"The measurements look impossible: they put {name!r} over {_FARTHEST:g} standard deviations from its "
                f"median. Check their units and their error, or widen the distribution of {name!r}."
            )

    def _descend(self, name: str, rarest: float) -> bool:
        floor = self.log_mass + math.log(rarest)
        for _ in range(_MOST_STAGES):
            values = getattr(self.particles, name)
            limit = max(float(np.quantile(values, _LEVEL_SHARE, method="lower")), 0.0)
            if limit > 0 and limit == values.max():  # a plateau, from which only what is lower leads anywhere
                limit = max(float(values[values < limit].max(initial=-np.inf)), 0.0)
            if self.log_mass < floor or not (inside := values <= limit).any():
                return False
            self._limits[name] = limit
            if not inside.all():
                self._advance(np.where(inside, 0.0, -np.inf))
            if limit == 0:
                return True
        return False

    def _advance(self, log_weights: Array) -> None:
        """Resample by these weights, and move under the target as it now is."""
        self.log_mass += float(special.logsumexp(log_weights)) - math.log(len(log_weights))
        marks = (np.arange(self._size) + self._rng.random()) / self._size
        rows = np.searchsorted(np.cumsum(special.softmax(log_weights)), marks * (1 - 1e-12))
        self.particles = Particles(*(each[rows] for each in self.particles))
        start = self.particles.u.copy()
        # Each half moves by a density fitted to the other, as one fitted to itself would hold it in place.
        halves = np.array_split(np.arange(self._size), 2)
        fit = Fit(start, self.reference, self._rng)
        fitted = [defended(each, self.reference) for each in (fit.of_second, fit.of_first)]
        # Independent draws jump between modes, and short steps work where the fit is poor. Steps in the broad density
        # have the right tails beyond a threshold, without which each level would be narrower than it should.
        kinds = [("independent", fitted), ("fitted", fitted), ("broad", [self._broad] * 2)]
        for kind, proposals in islice(cycle(kinds), self._most_sweeps):
            spread = self._spreads.get(kind)
            accepted = np.mean([self._move(*each, spread) for each in zip(halves, proposals, strict=True)])
            if spread:
                self._spreads[kind] = min(spread * math.exp(2 * (accepted - _TARGET_ACCEPTANCE)), 1.0)
            if kind == "broad" and _correlation(start, self.particles.u) < _MIXED:
                return
        self.mixed = False

    def _move(self, rows: Rows, proposal: Mixture, spread: float | None) -> float:
        """A Metropolis step whose proposal leaves the mixture invariant. Returns the share that was accepted."""
        old = Particles(*(each[rows] for each in self.particles))
        u = _proposed(proposal, old.u, spread, self._rng)
        new = Particles(u, np.full(len(u), -np.inf), self._evidence.margins(u), np.zeros(len(u)))
        taken = new.observed <= self._limits["observed"]
        weights = self._start_weights(u)
        new.log_likelihood[taken] = self._evidence.log_likelihood(u[taken]) + weights[taken]
        taken &= new.log_likelihood > -np.inf
        gain = proposal.log_weights(u) - proposal.log_weights(old.u) - (weights - self._start_weights(old.u))
        gain[taken] += self._power * (new.log_likelihood - old.log_likelihood)[taken]
        taken &= gain > -self._rng.exponential(size=len(u))
        if self._limit_state:  # last, so that it is called only where it decides
            new.g[taken] = self._limit_state(u[taken])
            taken &= new.g <= self._limits["g"]
        for held, values in zip(self.particles, new, strict=True):
            held[rows[taken]] = values[taken]
        return float(taken.mean())


def _proposed(mixture: Mixture, u: Array, spread: float | None, rng: np.random.Generator) -> Array:
    """An independent draw, or a step of conditional sampling within a component that the point may have come from."""
    if spread is None:
        return rng.permutation(mixture.sample(len(u), rng))
    densities, new = log_densities(mixture, u), np.empty_like(u)
    owners = (densities + rng.gumbel(size=densities.shape)).argmax(axis=0)
    for index, component in enumerate(mixture.components):
        z = reduced(component, u[owners == index])
        new[owners == index] = component.place(math.sqrt(1 - spread**2) * z + spread * rng.standard_normal(z.shape))
    return new


def _next_rise(log_likelihood: Array, most: float) -> float:
    """The rise in the power that halves the effective sample size."""

    def excess(log_rise: float) -> float:
        weights = special.softmax(math.exp(log_rise) * log_likelihood)
        return 2 / float(weights @ weights) - len(weights)

    if excess(math.log(most)) >= 0:
        return most
    least = -math.log(np.ptp(log_likelihood)) - 1  # no weight is then under 0.69 of another
    return math.exp(optimize.brentq(excess, least, math.log(most), xtol=0.01))


def _correlation(before: Array, after: Array) -> float:
    """Its root mean square over the variables."""
    before, after = before - before.mean(axis=0), after - after.mean(axis=0)
    scales = np.maximum(before.std(axis=0) * after.std(axis=0), 1e-300)
    return float(np.sqrt(np.mean((np.mean(before * after, axis=0) / scales).clip(-1, 1) ** 2)))
