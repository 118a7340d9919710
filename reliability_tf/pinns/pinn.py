"""`rt.pinn`: Pf from the equations alone, with no settings, and with an interval that counts the network's error."""

import time

from ..base.checks import Seed, check_count, check_positive, storable_seed
from ..base.progress import Report, reporter
from ..equations.problem import PhysicsProblem, check_physics_problem
from ..equations.verification.equations import check_equations
from ..equations.verification.found_breaks import for_networks
from ..training.deadline import Deadline
from .gauss_newton.context import open_context
from .gauss_newton.pointwise import Pointwise
from .goal_oriented.attempt import DEFAULT_SECONDS
from .goal_oriented.forms import best_attempt
from .goal_oriented.result import CorrectedResult, check_tolerance, result_of_training

# Chosen, somewhat beyond what is tested, so that a problem too large for so small a network is refused at once.
_MOST_COORDINATES, _MOST_FIELDS, _MOST_VARIABLES = 4, 20, 100
_LEAST_POINTS, _MOST_POINTS = 100, 100_000  # benchmarks/pinn_scaling.py goes up to the second


def pinn(
    problem: PhysicsProblem,
    *,
    tolerance: float = 0.01,
    max_seconds: float = DEFAULT_SECONDS,
    points: int | None = None,
    progress: bool | Report = True,
    rng: Seed = None,
) -> CorrectedResult:
    """Train a network on the equations until Pf is known to within `tolerance`.

    The problem may be in any units. The network is trained by Gauss-Newton steps on points that gather near the
    limit state, and grows if it must. Its error is measured by solving the linearised equations at points of the
    limit state; that corrects Pf, and is counted in the interval together with the sampling error.

    Args:
        problem: The problem.
        tolerance: The half-width of the 95% interval to reach, as a fraction of Pf.
        max_seconds: The time for the whole call, its error estimate included; it may run over by a few seconds.
            If that is too short, `converged` is false and the interval is as wide as the error requires.
        points: Collocation points in each step of the fully connected network, which is then the only form that is
            tried. By default it has three or four for each weight.
        progress: Whether to show progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator.

    Raises:
        ValueError: If a function loses a derivative or mixes points, or an equation needs the flux form.
        ConvergenceError: If the equations have too few conditions, or a residual or the limit state is NaN.
        Interrupted: On Ctrl-C, with the result so far.

    >>> import reliability_tf as rt
    >>> result = rt.pinn(rt.catalog.decay().physics, progress=False, rng=0)
    >>> result.interval[0] < 3.539e-3 < result.interval[1]
    True
    """
    started = time.monotonic()
    check_physics_problem(problem)
    problem = for_networks(problem)
    _check_size(problem)
    tolerance, max_seconds = check_tolerance(tolerance), check_positive(max_seconds, "max_seconds")
    points = None if points is None else check_count(points, "points", _LEAST_POINTS, _MOST_POINTS)
    seed, deadline = storable_seed(rng), Deadline.after(max_seconds, started)
    check_equations(problem)

    equations = Pointwise(problem)
    with open_context(equations, problem.limit_state, tolerance, deadline) as context, reporter(progress) as report:
        attempt = best_attempt(context, seed, points, report)
    settings = {"tolerance": tolerance, "max_seconds": max_seconds, "points": points, "seed": seed}
    return result_of_training(context, attempt, settings)


def _check_size(problem: PhysicsProblem) -> None:
    for count, most, what in (
        (len(problem.domain), _MOST_COORDINATES, "coordinates"),
        (len(problem.fields), _MOST_FIELDS, "fields"),
        (problem.inputs.dimension, _MOST_VARIABLES, "random variables"),
    ):
        if count > most:
            raise ValueError(f"The problem has {count} {what}, but rt.pinn takes up to {most}. Use rt.pinn_ra.")
