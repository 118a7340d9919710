"""Directional simulation."""

import numpy as np
from scipy import special, stats

from ..base.arrays import Array
from ..base.checks import Seed, check_positive
from ..base.progress import Report
from ..inputs.limits import refuse_discrete
from ..problem.problem import Problem
from .entry import sampling_calls, takes_equations
from .lines import failure_on_lines, sample_lines, scan
from .segments import keep_segments
from .study import SamplingResult, Study

_NEGLECTED = 1e-18  # the probability beyond the last radius that is looked at


@takes_equations(sampling_calls)
def directional_simulation(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    spacing: float = 1.0,
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Average, over random lines through the origin, the exact probability of failing on each line.

    It handles several failure regions and several roots on a ray, and is efficient up to about ten variables.
    Each ray is scanned at intervals of `spacing` in standard normal space, so a failure band thinner than that can
    be missed. The other arguments are as in `monte_carlo`.
    """
    check_positive(spacing, "spacing")

    def sample(study: Study) -> None:
        g = study.g
        farthest = stats.chi.isf(_NEGLECTED, g.dimension)
        radii = np.linspace(0, farthest, int(min(np.ceil(farthest / spacing), g.max_calls)) + 1)
        at_origin = g(np.zeros((1, g.dimension)))

        def beyond(radius: Array, _: object) -> Array:
            return special.chdtrc(g.dimension, radius.clip(0) ** 2)

        def contributions(count: int) -> tuple[Array, Array]:
            directions = study.rng.standard_normal((count, g.dimension))
            rays = np.concatenate([directions, -directions])
            rays /= np.linalg.norm(rays, axis=1, keepdims=True)
            origins = np.zeros_like(rays)
            scanned = np.column_stack([at_origin.repeat(len(rays)), scan(g, origins, rays, radii[1:])])
            failure, found = failure_on_lines(g, origins, rays, radii, scanned, beyond)
            if study.failures:
                keep_segments(study.failures, [(origins, rays, found.failed)], stats.chi(g.dimension), count, 0.5)
            return failure.reshape(2, 2, count).mean(axis=1), found.positions[:, None] * rays[found.lines]

        sample_lines(study, contributions, 2 * len(radii))

    study = Study("Directional simulation", problem, cov, max_calls, rng)
    refuse_discrete(study.method, problem.inputs, problem.evaluation.arguments)
    return study.run(sample, progress)
