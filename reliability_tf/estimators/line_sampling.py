"""Line sampling."""

import numpy as np
from scipy import stats

from ..base.arrays import Array
from ..base.checks import Seed, check_positive
from ..base.progress import Report
from ..inputs.limits import refuse_discrete
from ..problem.problem import Problem
from .differences import DEFAULT_STEP
from .entry import sampling_calls, takes_equations
from .importance_sampling import importance_density
from .lines import distinct_directions, failure_on_parallel_lines, sample_lines
from .segments import Segments, keep_segments
from .study import SamplingResult, Study

_SAME_DIRECTION = 0.98  # a cosine, of 11°. Chosen: nearer directions double the calls for little less variance


@takes_equations(sampling_calls)
def line_sampling(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    spacing: float = 1.0,
    step: float = DEFAULT_STEP,
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Average the exact probability of failing on random lines that run parallel to a design point's direction.

    Very precise when the limit state is nearly flat, in any number of variables. With several design points each
    direction answers for the part of space that is nearest to it. It does not suit a limit state that bends sharply
    toward the origin, where rare lines carry much of Pf.

    `spacing` is as in `directional_simulation`, `step` as in `form`, and the rest as in `monte_carlo`.
    """
    check_positive(spacing, "spacing")
    check_positive(step, "step")

    def sample(study: Study) -> None:
        g, density = study.g, importance_density(study, step)
        if density is None:
            return
        distances = np.linalg.norm(density.centres, axis=1)
        directions = distinct_directions(density.centres[np.argsort(distances)], _SAME_DIRECTION)
        # Beyond this, a line holds under a millionth of what the nearest region does.
        reach = np.sqrt(distances.min() ** 2 + 28)
        grid = np.linspace(-reach, reach, int(min(np.ceil(2 * reach / spacing), g.max_calls)) + 1)

        def along(index: int, count: int) -> tuple[Array, Array, tuple[Array, Array, Segments]]:
            origins = study.rng.standard_normal((count, g.dimension))
            origins -= np.outer(origins @ directions[index], directions[index])
            failure, found = failure_on_parallel_lines(g, origins, directions, index, grid)
            family = origins, np.broadcast_to(directions[index], origins.shape), found.failed
            return failure, origins[found.lines] + np.outer(found.positions, directions[index]), family

        def contributions(count: int) -> tuple[Array, Array]:
            failures, roots, families = zip(*(along(index, count) for index in range(len(directions))), strict=True)
            if study.failures:
                keep_segments(study.failures, families, stats.norm, count)
            return np.sum(failures, axis=0), np.concatenate(roots)

        sample_lines(study, contributions, len(grid) * len(directions))

    study = Study("Line sampling", problem, cov, max_calls, rng)
    refuse_discrete(study.method, problem.inputs, problem.evaluation.arguments)
    return study.run(sample, progress)
