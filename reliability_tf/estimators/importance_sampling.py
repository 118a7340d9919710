"""Importance sampling around the design points."""

import numpy as np

from ..base.arrays import Array
from ..base.checks import Seed, check_positive
from ..base.progress import Report
from ..problem.limit_state import undefined_error
from ..problem.problem import Problem
from .differences import DEFAULT_STEP
from .entry import sampling_calls, takes_equations
from .mixture import Mixture
from .monte_carlo import count_failures
from .regions import MAX_DESIGN_POINTS, failure_density
from .study import SamplingResult, Study

_PROBES = 400  # a region as near as the first is then hit about 27 times: 400 Φ(-1.5)
_NEGLIGIBLE = 1e-3  # of Pf: a fiftieth of the default coefficient of variation


@takes_equations(sampling_calls)
def importance_sampling(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    step: float = DEFAULT_STEP,
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Sample around all the design points found, and weight each failure by the ratio of the densities.

    The cheapest sampler when failure gathers at a few points. It does not suit a limit state that curves around
    the origin in many variables. If no failure is found, or the median point fails, it is plain Monte Carlo.

    `step` is as in `form`, and the other arguments are as in `monte_carlo`. The searches count toward `max_calls`.
    """
    check_positive(step, "step")

    def sample(study: Study) -> None:
        if density := importance_density(study, step):
            sample_density(study, density)

    return Study("Importance sampling", problem, cov, max_calls, rng).run(sample, progress)


def importance_density(study: Study, step: float) -> Mixture | None:
    """Where the failures are. If nothing can guide the sampling, this finishes the study by plain Monte Carlo."""
    density, regions = failure_density(study.g, step, min(_PROBES, study.g.max_calls // 12), study.rng)
    if density is None:
        study.notes.append("No design point could guide it, so this is plain Monte Carlo.")
        count_failures(study)
        return None
    study.rounding = regions.rounding
    study.notes.append(f"Failure regions sampled: {len(density.centres)}.")
    if regions.too_many:
        study.caveats.append(
            f"There are over {MAX_DESIGN_POINTS} design points, so Pf may be far too low. Use rt.estimate."
        )
    return density


def sample_density(study: Study, density: Mixture) -> None:
    g = study.g
    while study.wants_more:
        u = density.sample(min(study.next_batch(first=400), g.largest_batch, g.remaining), study.rng)
        contributions, certain = weighted_failures(study, u, density)
        study.tally.add(contributions, certain)
        if study.failures:
            study.failures.add_points(u, contributions, len(u))
        study.record(contributions @ g.failed_modes)


def weighted_failures(study: Study, u: Array, density: Mixture) -> tuple[Array, Array]:
    """Each sample's contribution to Pf, and the same with failed calls counted as safe.

    Wide samples reach inputs that a solver need not handle, so a NaN of negligible weight simply counts as failed.
    """
    values = study.g(u, allow_nan=True)
    undefined, contributions = np.isnan(values), np.zeros(len(u))
    contributions[~(values > 0)] = density.weights(u[~(values > 0)])
    if study.g.bounding:
        return contributions, contributions * ~undefined
    if contributions[undefined].sum() > _NEGLIGIBLE * (contributions.sum() + study.tally.total):
        heaviest = u[[np.argmax(contributions * undefined)]]
        raise undefined_error(
            "limit_state", study.g.problem.inputs.from_standard(heaviest), 0, int(undefined.sum()), len(u)
        )
    return contributions, contributions
