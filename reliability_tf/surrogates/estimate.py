"""The one call for a user who does not know which method suits. It is here since a surrogate is one of its choices."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

import numpy as np

from ..base.checks import Seed
from ..base.errors import ConvergenceError, Interrupted
from ..base.progress import Report
from ..estimators.choice import choose_and_sample
from ..estimators.entry import STANDARD_ERRORS, few_calls, sampling_calls, takes_equations
from ..estimators.line_sampling import line_sampling
from ..estimators.study import SamplingResult, Study
from ..inputs.inputs import Inputs
from ..problem.problem import Problem, observed
from ..problem.result import announced, provisional
from ..problem.solved import BUDGET
from .warping import Warped, ceiling_of

_SLOW = 15.0  # seconds of the solver's counted work; chosen as about what active learning spends on its own fits
_FEW_VARIABLES = 12  # up to which active learning works on all of them
_PATIENCE = 3  # times its usual calls, for a method of few. Chosen: a limit state that needs more seldom suits it
_WIDEST_TOLERANCE = 0.05  # so that its interval is no wider than those whose coverage was measured
# A small batch costs the solver hardly more than one sample, and saves refits. Chosen: seconds of work, and points.
_ROUND, _LARGEST_BATCH = 0.3, 4
_LINE_CALLS = 3000  # its searches, and the first 100 lines
_PILOT_CALLS = 3000  # the searches and trials that come before any sampling


def _fewest_calls(inputs: Inputs, options: Mapping[str, Any]) -> float:
    sampling = sampling_calls(inputs, options)
    if options["cov"] is None or inputs.joint.discrete:
        return sampling
    if inputs.dimension <= _FEW_VARIABLES:
        return few_calls(inputs, options)
    return _LINE_CALLS if sampling > 3 * _LINE_CALLS else sampling


@takes_equations(sampling_calls, _fewest_calls)
def estimate(
    problem: Problem,
    *,
    cov: float | None = 0.05,
    max_calls: int = 1_000_000,
    progress: bool | Report = True,
    rng: Seed = None,
) -> SamplingResult:
    """Find Pf by the sampling method that suits the problem. The result's `method` and `message` say which, and why.

    Common failures are simply counted. For rare ones it locates the failure regions in three independent ways: by
    design-point searches, by widely scattered probes, and by one run of subset simulation. It uses importance sampling
    only if one density covers all that they found, and subset simulation otherwise.

    For equations whose solves would make that slow, it first tries to reach the same precision by a method that needs
    few calls: `active_learning` for up to 12 random variables, and `line_sampling` for more.

    Args:
        problem: An `rt.Problem`, or an `rt.PhysicsProblem`, whose equations are then solved directly.
        cov: Stop at this coefficient of variation, which is the standard error of Pf as a fraction of Pf. The 95%
            interval reaches about twice as far to each side.
        max_calls: The most calls to the limit state. A call is its value at one sample.
        progress: Whether a long run shows progress on standard error, or a function that receives it.
        rng: A seed or a NumPy generator.

    >>> import reliability_tf as rt
    >>> problem = rt.Problem({"u": rt.normal(mean=0, std=1)}, lambda u: 25 - u**2)
    >>> result = rt.estimate(problem, rng=0)
    >>> result.method, round(result.beta, 1)
    ('Importance sampling', 4.9)
    """
    study = Study("Choosing a method", problem, cov, max_calls, rng)
    solved, options = problem.evaluation.solved, {"cov": cov, "max_calls": max_calls}
    if not solved or not cov:
        return study.run(choose_and_sample, progress)
    sampling, fewest = sampling_calls(problem.inputs, options), _fewest_calls(problem.inputs, options)
    costly = solved.work * sampling > _SLOW and fewest < sampling
    result = _by_few_calls(study, cov, fewest, solved.work, progress) if costly else None
    affordable = int(BUDGET / solved.work) if solved.has_budget else max_calls
    if result and (result.converged or min(affordable, study.g.remaining) < _PILOT_CALLS):
        chosen = f"{result.method} was chosen because each solve is costly."
        return announced(replace(result, message=f"{result.message} {chosen}"))
    study.g.max_calls = min(study.g.max_calls, study.g.calls + max(affordable, _PILOT_CALLS))
    if study.g.max_calls < max_calls:
        study.limit = "The solver's budget", "Raise cov, or pass rt.black_box(problem), which has no budget."
    return study.run(choose_and_sample, progress)


def _by_few_calls(
    study: Study, cov: float, usual: float, work: float, progress: bool | Report
) -> SamplingResult | None:
    """Its calls are charged to the study, which may have to take over."""
    g, shared = study.g, dict[str, Any](progress=progress, rng=study.rng)
    problem = observed(g.problem, lambda _, margins: setattr(g, "calls", g.calls + len(margins)))
    with provisional(), suppress(ConvergenceError):
        if g.dimension > _FEW_VARIABLES:
            return line_sampling(problem, cov=cov, max_calls=min(g.max_calls, int(_PATIENCE * usual)), **shared)
        if ceiling := ceiling_of(g, study.rng):
            problem.evaluation = Warped(**vars(problem.evaluation), ceiling=ceiling)
        tolerance, size = min(STANDARD_ERRORS * cov, _WIDEST_TOLERANCE), int(np.clip(_ROUND / work, 1, _LARGEST_BATCH))
        most = min(g.remaining, int(_PATIENCE * usual))
        return replace(_learnt(problem, tolerance=tolerance, max_calls=most, batch_size=size, **shared), calls=g.calls)
    return None


def _learnt(problem: Problem, **options: Any) -> SamplingResult:
    """Without the `known` calls of its result or its exceptions, since their values may be warped."""
    from .active_learning import active_learning  # scikit-learn loads only now

    def plain(result: SamplingResult) -> SamplingResult:
        return SamplingResult(**{each.name: getattr(result, each.name) for each in fields(SamplingResult)})

    try:
        return plain(active_learning(problem, **options))
    except Interrupted as stop:
        raise Interrupted(plain(stop.result)) from None
    except BaseException as error:
        if vars(error).pop("known", None):
            error.__notes__.pop()  # which points to them
        raise
