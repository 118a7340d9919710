"""The one call for a user who does not know which method suits."""

import math

import numpy as np

from ..base.checks import Seed
from ..base.progress import Report
from ..problem.problem import Problem
from .calls import UNKNOWN
from .differences import DEFAULT_STEP
from .fitting import Clusters
from .importance_sampling import sample_density
from .mixture import blend
from .monte_carlo import count_failures
from .regions import failure_density
from .study import SamplingResult, Study
from .subset_simulation import Level, descend, first_level, pool_descents
from .tally import FailureCount
from .tuning import Witnesses, tune

_PILOT = 600
_MAX_TRIALS = 5
_PATIENCE = 5
_LED_AWAY = 3
_COMMON = 0.045  # a share of failures at which plain sampling costs little more than looking for anything better
_WORST_IMPORTANCE_COST = 300  # beyond it, the weights are too uneven for their error bar to be trusted
_SUBSET_COST = 25  # for each squared level, as measured on half-spaces


def estimate(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Find Pf by the sampling method that suits the problem. `method` and `message` say which, and why.

    Common failures are simply counted. For rare ones it locates the failure regions in three independent ways:
    by design-point searches, by widely scattered probes, and by one descent of subset simulation. It uses importance
    sampling only if one density covers all that they found, and subset simulation otherwise.

    The arguments are as in `monte_carlo`.

    >>> import reliability_tf as rt
    >>> problem = rt.Problem({"u": rt.normal(mean=0, std=1)}, lambda u: 25 - u**2)
    >>> result = rt.estimate(problem, rng=0)
    >>> result.method, round(result.beta, 1)
    ('Importance sampling', 4.9)
    """
    return Study("Choosing a method", problem, cov, max_calls, rng).run(_choose_and_sample, progress)


def _choose_and_sample(study: Study) -> None:
    g, rng = study.g, study.rng
    size = min(_PILOT, max(g.max_calls // 16, 30), g.max_calls)
    pilot = first_level(g, size, rng)
    if np.mean(pilot.values <= 0) >= _COMMON:
        return _count(study, pilot, "failure is common")

    located, regions = failure_density(g, DEFAULT_STEP, size, rng)
    study.rounding = regions.rounding
    witnesses = _witnesses(study, pilot)
    starts = [located] if located else []
    if len(witnesses.u):
        starts.append(blend(Clusters(witnesses.u, np.ones(len(witnesses.u)), rng, len(witnesses.u) / 6).shaped()))
    if not starts or g.remaining < 4 * size:
        return _count(study, pilot, "the searches found no failure" if not starts else "too few calls were left")
    if regions.too_many:
        # No list of regions is complete here, so the density must pass a check on failures that it was not fitted to.
        witnesses = _witnesses(study, first_level(g, 3 * size, rng))
    trial_size = min(max(2 * size, 20 * g.dimension), g.remaining // (2 * _MAX_TRIALS))
    density, cost, trial = tune(study, starts, witnesses, trial_size, _MAX_TRIALS)

    # Costs are in calls times cov². Subset simulation is of no use if it was led away from most of the failures.
    led_away = not witnesses.pf or trial.interval()[0] > _LED_AWAY * witnesses.pf
    subset_cost = math.inf if led_away else _SUBSET_COST * math.log10(witnesses.pf) ** 2
    if max(trial.pf, witnesses.pf) * min(2 * cost, subset_cost, 1e3) > 1:
        return _count(study, pilot, "nothing else would be much cheaper")
    if led_away or cost < min(_WORST_IMPORTANCE_COST, subset_cost):
        _chose(study, "Importance sampling", "it covers the failure regions found at the least cost")
        if witnesses.pf and cost > 3 * _WORST_IMPORTANCE_COST:
            study.doubts.append("No one density covers all the failure regions found, so Pf may be too low.")
        # Weights far more uneven than the trials promised are a sign of a region that the density misses.
        patience = _PATIENCE * max(cost, 10) / study.target**2 if study.target and not led_away else g.remaining
        with g.allowance(patience):
            sample_density(study, density)
        if g.remaining < 2 * patience or study.on_target:
            return sample_density(study, density)
        trial = study.tally
        study.restart()

    _chose(study, "Subset simulation", "no density fits the failures well")
    pool_descents(study)
    if trial.interval()[0] > 1.3 * study.tally.interval()[1]:
        study.doubts.append(f"A trial of importance sampling gave {trial.pf:.2g}, so a failure region was missed.")


def _witnesses(study: Study, level: Level) -> Witnesses:
    with study.g.allowance(study.g.remaining // 2):
        level = descend(study.g, level, study.rng)
    return Witnesses(level.u[level.values <= 0], float(level.contributions().mean()))


def _chose(study: Study, method: str, reason: str) -> None:
    study.method = method
    study.notes = [f"{method} was chosen because {reason}."]


def _count(study: Study, pilot: Level, reason: str) -> None:
    _chose(study, "Monte Carlo", reason)
    failed, study.tally = pilot.values <= 0, FailureCount()
    study.tally.count_in(int(failed.sum()), len(failed), int(np.sum(pilot.values == UNKNOWN)))
    study.record(pilot.failed_modes[failed].sum(axis=0))
    count_failures(study)
