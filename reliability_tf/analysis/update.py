"""Pf given what a test or an inspection showed.

It is the ratio of two integrals of the likelihood: over the failures, and over everything (Straub 2011). Sequential
Monte Carlo finds where each lies, and importance sampling with fresh samples then measures it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import stats

from ..base.arrays import Array
from ..base.checks import Seed
from ..base.progress import Report
from ..estimators.calls import UNKNOWN, CountedLimitState
from ..estimators.differences import DEFAULT_STEP
from ..estimators.entry import Equations, sampling_calls, takes_equations
from ..estimators.importance_sampling import sample_density, weighted_failures
from ..estimators.mixture import Component, Mixture
from ..estimators.regions import failure_density
from ..estimators.staircase import centres_on_steps
from ..estimators.study import SamplingResult, Study
from ..estimators.tally import DEFAULT_COV, Tally, binomial_interval
from ..inputs.distributions import IID
from ..problem.problem import Problem, check_problem
from .evidence import PROBES, Evidence, Given
from .particles import Population
from .proposals import Fit, defended
from .solved_evidence import is_resolved

_PARTICLES, _PER_VARIABLE, _MOST_PARTICLES = 800, 12, 4000  # chosen: each half must shape a proposal for the other
_MOST_REFINEMENTS = 3  # chosen: each repeats the chains, at several times the cost
_TRIALS = (800, 3200)  # samples. Chosen: the second, after a better fit, can vouch for a costlier density
_FEWEST_EFFECTIVE = 10  # in a trial. Chosen: fewer cannot vouch for the tail of the weights
_MISSED = 3  # as in `estimate`: about the most by which one run of the chains errs through chance alone
_EVIDENCE_SHARE = 0.4  # of the coefficient of variation, which leaves 84% of the variance to the costlier integral


def update(
    problem: Problem | Equations,
    *,
    observed: Given = None,
    log_likelihood: Given = None,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Pf given an observed event, measurements, or both. The evidence may be rare, and the likelihood sharp.

    `calls` and `max_calls` count the limit state's calls, and the message gives those of the evidence.

    Args:
        problem: A problem, or a physics problem.
        observed: Takes inputs by name, and is at most 0 where the event happened. Join several with `rt.parallel`.
        log_likelihood: Takes inputs by name, and returns the log density of the measurements for each sample. A
            constant may be left out. Either of the two may also be an `rt.external_program`, an `rt.Problem` with its
            own log and executor, or for a physics problem a function of the solution `s`.
        cov: Stop at this coefficient of variation of Pf. `max_calls`, `progress` and `rng` are as in `rt.monte_carlo`.

    Raises:
        ConvergenceError: If the evidence looks impossible. That error is a `ValueError` too.

    >>> import reliability_tf as rt
    >>> bar = rt.Problem({"R": rt.normal(mean=7, std=1), "S": rt.normal(mean=5, std=1)}, lambda R, S: R - S)
    >>> round(rt.update(bar, observed=lambda R: 6 - R, cov=0.02, rng=0).pf, 2)
    0.03
    """
    return _update(problem, observed, log_likelihood, cov=cov, max_calls=max_calls, progress=progress, rng=rng)


@takes_equations(sampling_calls)
def _update(
    problem: Problem,
    observed: Given,
    log_likelihood: Given,
    *,
    cov: float | None,
    max_calls: int,
    progress: bool | Report,
    rng: Seed,
) -> SamplingResult:
    check_problem(problem)
    evidence = Evidence(problem, observed, log_likelihood)
    return Study("Updating", problem, cov, max_calls, rng).run(partial(_sample, evidence), progress)


@dataclass(frozen=True)
class _Weighted(Mixture):
    """A sampling density whose weights are those of the posterior, of which `log_mass` is the normalising constant."""

    log_evidence: Callable[[Array], Array] = np.zeros_like
    log_mass: float = 0.0

    def log_weights(self, u: Array) -> Array:
        return super().log_weights(u) + self.log_evidence(u) - self.log_mass


def _sample(evidence: Evidence, study: Study) -> None:
    g = study.g
    size = min(max(_PARTICLES, _PER_VARIABLE * g.dimension), _MOST_PARTICLES)
    try:
        if not _importance_sampling(study, evidence, _resolved_population(study, evidence, size)):
            _pool_populations(study, evidence, size)
    finally:
        study.notes.append(f"The evidence took {evidence.calls:,} calls of its own.")


def _resolved_population(study: Study, evidence: Evidence, size: int) -> Population:
    """If the evidence reads the solution of equations, they are solved finely enough for the posterior."""
    population = Population(evidence, size, study.rng)
    for _ in range(_MOST_REFINEMENTS):
        if evidence.is_resolved(population.particles.u) or not evidence.refine():
            break
        population = Population(evidence, size, study.rng)
    u, problem = population.particles.u, study.g.problem
    if not evidence.is_resolved(u) or (
        problem.evaluation.solved and not is_resolved(problem, problem.inputs.from_standard(u))
    ):
        study.caveats.append(
            "The evidence leaves so little scatter that the solver's error matters beside it, and the interval does "
            "not count that. Pass rt.black_box(problem, tolerance=...) with a smaller tolerance."
        )
    return population


def _importance_sampling(study: Study, evidence: Evidence, population: Population) -> bool:
    """Whether a density could be found for each integral. If so, the study is done."""
    fitted, reference = population.posterior, population.reference
    wide = defended(fitted, reference, population.hints)
    posterior = _Weighted(wide.components, wide.shares, 0, evidence.log_weights, population.log_mass)
    mass = _evidence_mass(study, posterior, population.particles.u)
    if mass is None:
        return False
    posterior = replace(posterior, log_mass=posterior.log_mass + math.log(mass.total / mass.count))

    g, before, reached = study.g, population.log_mass, None
    with g.allowance(g.remaining // 2):
        reached = population.reach_failure(partial(_values, g), roughly=True)
    share, hints = math.exp(population.log_mass - before), _design_points(study, reference) + population.hints
    study.tally = Tally(floor=mass.cov)
    for size in _TRIALS:
        u = population.particles.u
        wide = defended(fitted if reached is False else Fit(u, reference, study.rng).of_all, reference, hints)
        density, trial = replace(posterior, components=wide.components, shares=wide.shares), Tally()
        trial.add(*weighted_failures(study, density.sample(max(min(size, g.remaining // 4), 1), study.rng), density))
        if reached is False and not trial.total and share < 1:  # the limit state has a slope, and it leads nowhere
            study.tally.add(np.zeros(len(u)))
            study.tally.bound = share * binomial_interval(0, len(np.unique(u[:, 0])))[1]
            return True
        # If the trial found far more than the chains did, they have missed a region, and are no alternative.
        if not reached or trial.interval()[0] > _MISSED * share or _covers(density, trial, u, share):
            study.notes.append("It is the ratio of two integrals by importance sampling.")
            sample_density(study, density)
            return True
        if size < _TRIALS[-1]:
            with g.allowance(g.remaining // 2):
                population.multiply()
    return False


def _evidence_mass(study: Study, posterior: _Weighted, particles: Array) -> Tally | None:
    """The posterior's integral, in units of the chains' estimate of it. `None` if the density does not cover it."""
    mass, wanted = Tally(), _EVIDENCE_SHARE * (study.target or DEFAULT_COV / 5)
    mass.add(posterior.weights(posterior.sample(_TRIALS[1] // 2, study.rng)))
    if not _covers(posterior, mass, particles, 1.0):
        return None
    while mass.cov > wanted and mass.count < 10 * study.g.max_calls:
        mass.add(posterior.weights(posterior.sample(min(mass.count // 4, study.g.largest_batch), study.rng)))
    return mass


def _covers(density: _Weighted, trial: Tally, particles: Array, expected: float) -> bool:
    """A trial cannot see a region that it does not visit, but the particles there would carry enormous weights."""
    if not (mean := trial.total / trial.count) > expected / _MISSED**2:
        return False
    return (
        max(trial.count / trial.effective_failures, density.weights(particles).mean() / mean)
        < trial.count / _FEWEST_EFFECTIVE
    )


def _design_points(study: Study, posterior: Component) -> list[Component]:
    """Those under a normal approximation of the posterior, whose probes find regions that no slope leads to."""
    g = study.g
    whitened = Problem({"z": IID(stats.norm(), g.dimension)}, lambda z: g(posterior.place(z), allow_nan=True))
    density, regions = failure_density(
        CountedLimitState(whitened, max(g.remaining // 2, 1)), DEFAULT_STEP, PROBES, study.rng
    )
    study.rounding = regions.rounding
    found = [replace(posterior, centre=posterior.place(centre)) for centre in (density.centres if density else ())]
    # That approximation knows nothing of discrete inputs, so their steps are searched as they were before the evidence.
    return found + [Component(centre) for centre in centres_on_steps(g, DEFAULT_STEP, [])]


def _pool_populations(study: Study, evidence: Evidence, size: int) -> None:
    """Each independent run of the chains gives one estimate."""
    study.restart()
    study.notes.append("No density fits well, so it is the mean of independent runs of sequential Monte Carlo.")
    while study.wants_more:
        population = Population(evidence, size, study.rng)
        before, mixed = population.log_mass, population.mixed
        reached = population.reach_failure(partial(_values, study.g))
        share = np.array([math.exp(population.log_mass - before)])
        study.tally.add(share * reached, share * reached * np.mean(population.particles.g != UNKNOWN))
        study.record()
        if not mixed and not study.caveats:
            study.caveats.append(
                "The Markov chains hardly moved, so Pf may be biased. The evidence ties many inputs together too "
                "tightly: give the measurements a larger error, or use fewer random variables."
            )
        if not study.tally.total:
            study.tally.bound = float(share[0]) * binomial_interval(0, len(np.unique(population.particles.u[:, 0])))[1]
            return


def _values(g: CountedLimitState, u: Array) -> Array:
    """A posterior may be too narrow for `g` to take it as scattered, yet its scatter is the modes' right unit."""
    if not g.calls and len(u) <= g.remaining:
        return g.at(g.problem.inputs.from_standard(u))
    return g(u)
