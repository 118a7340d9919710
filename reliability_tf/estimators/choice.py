"""How `rt.estimate` chooses among the samplers."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import special

from ..base.errors import ConvergenceError
from .calls import UNKNOWN
from .design_point import Search
from .differences import DEFAULT_STEP
from .fitting import Clusters
from .importance_sampling import sample_density
from .mixture import Mixture, blend
from .monte_carlo import count_failures
from .regions import failure_density
from .study import Study
from .subset_simulation import Level, descend, first_level, pool_descents
from .tally import FailureCount, Tally
from .tuning import SubsetFailures, Trials, tune

_PILOT = 600  # chosen: about 27 failures at the share `_COMMON`, and 60 seeds for each level of subset simulation
_MAX_TRIALS = 5  # chosen: fewer leave a poor density, and more cost what they save
_PATIENCE = 5  # times the calls that the trials promised. Chosen: less abandons sound densities by chance
_MISSED = 3  # chosen: about the most by which one small descent errs through chance alone
_COMMON = 0.045  # a share of failures at which plain sampling costs little more than looking for anything better
_WORST_IMPORTANCE_COST = 300  # beyond it, the weights are too uneven for their error bar to be trusted
_SUBSET_COST = 25  # for each squared level, as measured on half-spaces
_MANY_VARIABLES = 500  # beyond it, the searches and trials can take more calls than subset simulation at cov=0.05
_SEARCH_GRADIENTS = 10  # chosen: about twice what a smooth limit state needs
_SMALL_SHARE = 0.1  # of Pf; chosen well below 1 / `_MISSED`


class _Located(NamedTuple):
    """Densities on the failure regions found, the failures of one subset simulation, and whether regions abound."""

    densities: list[Mixture]
    subset: SubsetFailures
    too_many: bool


class _Costs(NamedTuple):
    """In calls times cov². Subset simulation's is infinite if its descent missed most of the failures."""

    importance: float
    subset: float


def choose_and_sample(study: Study) -> None:
    g = study.g
    size = min(_PILOT, max(g.max_calls // 16, 30), g.max_calls)
    pilot = first_level(g, size, study.rng)
    if np.mean(pilot.values <= 0) >= _COMMON:
        return _monte_carlo(study, pilot, "failure is common")

    if g.problem.evaluation.solved and g.dimension > _MANY_VARIABLES and _regions_abound(study, pilot):
        return _subset_simulation(study, Tally())
    located = _locate_failures(study, pilot)
    if not located.densities:
        return _monte_carlo(study, pilot, "the searches found no failure")
    if g.remaining < 4 * size:
        return _monte_carlo(study, pilot, "too few calls were left")

    trials, subset = _try_densities(study, located, size)
    costs = _costs(trials, subset)
    if max(trials.tally.pf, subset.pf) * min(2 * costs.importance, costs.subset, 1e3) > 1:  # Monte Carlo's is 1 / Pf
        return _monte_carlo(study, pilot, "nothing else would be much cheaper")
    if math.isinf(costs.subset) or costs.importance < min(_WORST_IMPORTANCE_COST, costs.subset):
        return _importance_sampling(study, trials.density, costs, subset)
    _subset_simulation(study, trials.tally)


def _regions_abound(study: Study, pilot: Level) -> bool:
    """Whether a design point holds little of Pf, as in a first passage. Seeking the rest costs more than sampling."""
    subset = _subset_failures(study, pilot)
    if not len(subset.u):
        return False
    with study.g.allowance(_SEARCH_GRADIENTS * study.g.dimension), suppress(ConvergenceError):
        point = Search(study.g, DEFAULT_STEP).starting_at(subset.u[0], [])
        return not point or special.ndtr(-point.beta) < _SMALL_SHARE * subset.pf
    return True


def _locate_failures(study: Study, pilot: Level) -> _Located:
    """By design-point searches with probes, and independently by one descent of subset simulation."""
    around_design_points, regions = failure_density(study.g, DEFAULT_STEP, len(pilot.values), study.rng)
    study.rounding = regions.rounding
    subset = _subset_failures(study, pilot)
    densities = [around_design_points] if around_design_points else []
    if count := len(subset.u):
        densities.append(blend(Clusters(subset.u, np.ones(count), study.rng, count / 6).shaped()))
    return _Located(densities, subset, regions.too_many)


def _subset_failures(study: Study, level: Level) -> SubsetFailures:
    with study.g.allowance(study.g.remaining // 2):
        level = descend(study.g, level, study.rng)
    return SubsetFailures(level.u[level.values <= 0], float(level.contributions().mean()))


def _try_densities(study: Study, located: _Located, pilot_size: int) -> tuple[Trials, SubsetFailures]:
    """The trials, and the failures that they were checked against."""
    g, subset = study.g, located.subset
    if located.too_many:
        # No list of regions is complete here, so the density must pass a check on failures that it was not fitted to.
        subset = _subset_failures(study, first_level(g, 3 * pilot_size, study.rng))
    size = min(max(2 * pilot_size, 20 * g.dimension), g.remaining // (2 * _MAX_TRIALS))
    return tune(study, located.densities, subset, size, _MAX_TRIALS), subset


def _costs(trials: Trials, subset: SubsetFailures) -> _Costs:
    missed = not subset.pf or trials.tally.interval()[0] > _MISSED * subset.pf
    return _Costs(trials.cost, math.inf if missed else _SUBSET_COST * math.log10(subset.pf) ** 2)


def _monte_carlo(study: Study, pilot: Level, reason: str) -> None:
    _chose(study, "Monte Carlo", reason)
    failed, study.tally = pilot.values <= 0, FailureCount()
    study.tally.count_in(int(failed.sum()), len(failed), int(np.sum(pilot.values == UNKNOWN)))
    if study.failures:
        study.failures.add_points(pilot.u[failed], 1.0, len(failed))
    study.record(pilot.failed_modes[failed].sum(axis=0))
    count_failures(study)


def _importance_sampling(study: Study, density: Mixture, costs: _Costs, subset: SubsetFailures) -> None:
    """Weights far more uneven than the trials promised are a sign of a missed region: subset simulation takes over."""
    _chose(study, "Importance sampling", "it covers the failure regions found at the least cost")
    if subset.pf and costs.importance > 3 * _WORST_IMPORTANCE_COST:
        study.caveats.append("No one density covers all the failure regions found, so Pf may be too low.")
    g, allowed = study.g, float(study.g.remaining)
    if study.target and math.isfinite(costs.subset):
        allowed = _PATIENCE * max(costs.importance, 10) / study.target**2
    with g.allowance(allowed):
        sample_density(study, density)
    if g.remaining < 2 * allowed or study.on_target:
        return sample_density(study, density)
    abandoned = study.tally
    study.restart()
    _subset_simulation(study, abandoned)


def _subset_simulation(study: Study, trial: Tally) -> None:
    _chose(study, "Subset simulation", "no density fits the failures well")
    pool_descents(study)
    if trial.interval()[0] > 1.3 * study.tally.interval()[1]:
        study.caveats.append(f"A trial of importance sampling gave {trial.pf:.2g}, so a failure region was missed.")


def _chose(study: Study, method: str, reason: str) -> None:
    study.method = method
    study.notes = [f"{method} was chosen because {reason}."]
