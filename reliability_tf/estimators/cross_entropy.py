"""The cross-entropy method."""

import numpy as np

from ..base.checks import Seed
from ..base.progress import Report
from ..inputs.limits import refuse_rare_steps
from ..problem.problem import Problem
from .entry import sampling_calls, takes_equations
from .fitting import Clusters
from .importance_sampling import sample_density
from .mixture import Component, Mixture
from .monte_carlo import count_failures
from .study import SamplingResult, Study
from .subset_simulation import next_threshold

_MAX_LEVELS = 25  # each gains about a factor of 10, so this is beyond any Pf of interest


@takes_equations(sampling_calls)
def cross_entropy(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Move a mixture of normal densities toward failure, level by level, then use it for importance sampling.

    It needs no gradient, and suits kinks and a few failure regions. Like `subset_simulation` it follows the slope
    of the limit state, and like `importance_sampling` it does not suit one that curves around the origin in many
    variables. If it finds no failure within half the calls, it spends the rest on plain Monte Carlo.

    The arguments are as in `monte_carlo`.
    """
    study = Study("Cross-entropy", problem, cov, max_calls, rng)
    refuse_rare_steps(study.method, problem.inputs, problem.evaluation.arguments)
    return study.run(_sample, progress)


def _sample(study: Study) -> None:
    density = None
    with study.g.allowance(study.g.remaining // 2):
        density = _adapt(study)
    if density is None:
        study.notes.append("No density could be moved toward failure, so this is plain Monte Carlo.")
        count_failures(study)
    else:
        study.notes.append(f"Failure regions sampled: {len(density.centres)}.")
        sample_density(study, density)


def _adapt(study: Study) -> Mixture | None:
    g = study.g
    # The noise in a fitted centre raises the variance by exp(variables / elite samples).
    size = min(max(2000, 60 * g.dimension), max(g.remaining // 6, 50), 2**24 // g.dimension)
    density = Mixture([Component(np.zeros(g.dimension))], np.ones(1), wide=0)
    for level in range(_MAX_LEVELS):
        u = density.sample(size, study.rng)
        values = g(u)
        threshold = next_threshold(values)
        elite = values <= 0 if threshold <= 0 else values < threshold
        weights = density.weights(u[elite])
        if not weights.any() or (level == 0 and threshold <= 0):  # stuck, or failure is common already
            return None
        density = Clusters(u[elite], weights, study.rng).unit()
        if threshold <= 0:
            return density
    return None
