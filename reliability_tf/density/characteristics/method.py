"""Our own method, as an algorithm.

The generalised density evolution equation is solved by p(θ) δ(x - X(θ, t)), where ∂X/∂t = velocity. A network is fitted
to those characteristics X, and the response's distribution is that of the network over the inputs θ.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from ...base.checks import Seed, check_positive, storable_seed
from ...base.errors import Interrupted
from ...base.progress import Report, reporter
from ...training.deadline import Deadline
from ...training.endings import INTERRUPTED
from ...training.refinement import solve_adaptively
from ..density import announced
from ..problem import DensityProblem, check_distance
from .adaptivity import AdaptiveFit, first_iterate
from .features import choose_features
from .result import CarriedDensity, trained_density
from .time_mesh import adapt_time_mesh

_MOST_VARIABLES = 10  # the most that benchmarks/density_accuracy.py tries; Sobol points gain less with each one


def train_characteristics(
    problem: DensityProblem,
    *,
    tolerance: float = 0.002,
    max_seconds: float = 300,
    progress: bool | Report = True,
    rng: Seed = None,
) -> CarriedDensity:
    """See `rt.deep_pdem`."""
    deadline = Deadline.after(check_positive(max_seconds, "max_seconds"))
    tolerance, seed = check_distance(tolerance), storable_seed(rng)
    _check_dimension(problem.inputs.dimension)
    generator = np.random.default_rng([seed, 0])

    # BLAS's own threads would make the result depend on the number of cores, and spin when those are shared.
    with threadpool_limits(1, "blas"), reporter(progress) as report:
        # 1. Discretise: intervals of time in which Gauss's rule integrates the velocity, and the network's features.
        mesh = adapt_time_mesh(problem.dynamics, deadline, generator)
        features = choose_features(problem.dynamics, generator)
        scheme = AdaptiveFit(mesh, features, tolerance, deadline, seed, generator)
        # 2. Integrate two independent sets of trajectories.
        validation = scheme.first_validation_set()
        training = scheme.first_training_set()
        # 3. Fit to one, estimate the error on the other, and add neurons until it is within the tolerance.
        first = first_iterate(training, validation, generator)
        last, history, ending = solve_adaptively(scheme, first, deadline, report)
        # 4. Take the best network, with enough Sobol points to integrate the inputs out.
        best, validated = scheme.final_estimate(last, ending)

    settings = {"tolerance": tolerance, "max_seconds": float(max_seconds), "seed": seed}
    density = trained_density(problem, settings, history, best, validated)
    if ending == INTERRUPTED:
        raise Interrupted(density)
    return announced(density)


def _check_dimension(dimension: int) -> None:
    if dimension > _MOST_VARIABLES:
        raise ValueError(
            f"The problem has {dimension} random variables, but rt.deep_pdem can integrate over "
            f"{_MOST_VARIABLES} at most. Fix those that matter least, or give a random field fewer terms=."
        )
