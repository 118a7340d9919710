"""Our own method from its settings to its result."""

import math

from threadpoolctl import threadpool_limits

from ...base.checks import Seed, check_positive, storable_seed
from ...base.errors import Interrupted
from ...base.progress import Report, reporter
from ...training.loop import train
from ..problem import DensityProblem, check_distance
from .deadline import Deadline
from .growth import Candidate, Growth
from .marginals import Marginals
from .result import METHOD, CarriedDensity

_MOST_VARIABLES = 10


def train_characteristics(
    problem: DensityProblem,
    *,
    tolerance: float = 0.002,
    max_seconds: float = 300,
    progress: bool | Report = True,
    rng: Seed = None,
) -> CarriedDensity:
    """See `rt.deep_pdem`."""
    deadline = Deadline(check_positive(max_seconds, "max_seconds"))
    tolerance = check_distance(tolerance)
    if problem.inputs.dimension > _MOST_VARIABLES:
        raise ValueError(
            f"The problem has {problem.inputs.dimension} random variables, but rt.deep_pdem can integrate over "
            f"{_MOST_VARIABLES} at most. Fix those that matter least, or give a random field fewer terms=."
        )
    seed = storable_seed(rng)

    # BLAS's own threads would make the result depend on the number of cores, and spin when those are shared.
    with threadpool_limits(1, "blas"), reporter(progress) as report:
        stage = Growth(problem, tolerance, deadline, seed)
        weights, history = train([stage], stage.first_weights, lambda _: math.nan, report)
        best = stage.finish(weights, met=history.stops[-1].outcome == "reached")
    source, check = problem.dynamics.velocity_error, stage.check
    said = [history.stops[-1].message, _verdict(best, tolerance), *check.remarks, source.message]
    density = CarriedDensity(
        method=METHOD,
        problem=problem,
        model=best.model,
        history=history,
        settings={"tolerance": tolerance, "max_seconds": float(max_seconds), "seed": seed},
        converged=best.error + check.smeared <= tolerance and source.converged,
        message=" ".join(filter(None, said)),
        error=min(best.error + check.smeared + source.distance, 1.0),
        _marginals=Marginals(best.model, best.population),
    )
    if stage.interrupted:
        raise Interrupted(density)
    return density


def _verdict(best: Candidate, tolerance: float) -> str:
    measured = (
        f"The network's error moves a probability by up to {best.own_error:.2g}, and integrating over the inputs by "
        f"{best.sampling_error:.2g}"
    )
    if best.error <= tolerance:
        return f"{measured}."
    worst = f" It is worst at t={best.worst_time:.4g}." * (best.own_error > best.sampling_error)
    remedy = "Raise max_seconds or tolerance, or end the window sooner."
    return f"{measured}, against a tolerance of {tolerance:g}.{worst} {remedy}"
