"""How beta and Pf change with each parameter of the inputs."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import stats

from ..base.checks import Seed, listing
from ..base.errors import ConvergenceError, warn
from ..estimators.entry import Equations
from ..estimators.form import FORMResult, form, tangents_of
from ..estimators.sorm import SORMResult
from ..estimators.study import SamplingResult
from ..problem.failure_sample import FailureSample
from ..problem.problem import Problem, check_problem
from ..problem.replays import reports_replays
from ..problem.result import Result
from ..surrogates.estimate import estimate
from .at_design_points import PlaneDerivatives
from .from_failures import Derivative, FailureDerivatives
from .methods import Method, check_method, keeping, run_keeping
from .parameters import Key, Parameter, parameters
from .sensitivity_result import Sensitivities, by_input, label
from .shared_solvers import with_free_constants

_SURROGATE_COV = 0.01  # its calls are cheap, and this leaves its own error as the larger
_SURROGATE_GAP = 0.1  # in beta. Chosen: a surrogate that is farther from the corrected result cannot stand for it


@dataclass
class _Found:
    derivatives: dict[tuple[Key, str], Derivative]
    calls: int
    notes: list[str]
    caveats: list[str] = field(default_factory=list)


@reports_replays
def sensitivities(
    problem: Problem | Equations,
    *,
    method: Method = form,
    constants: Iterable[str] | None = None,
    rng: Seed = None,
    **options: Any,
) -> Sensitivities:
    """The derivatives of beta and Pf by each mean, standard deviation, constant and stated correlation.

    Each holds the others fixed. A lognormal, Weibull or gamma input stays in its family and keeps its lower bound, and
    any other is shifted or stretched. The copies in an `rt.iid` change together.

    Derivatives by a distribution's parameters cost no further calls, unless the method is a sampler and a bound or a
    jump of the density moves with the parameter. Such a parameter, or a constant, costs a sampler some thousands of
    calls. A constant costs FORM about one call.

    Args:
        problem: A problem, or a physics problem.
        method: `rt.form`, `rt.sorm`, any sampler, or a method whose result has a surrogate. Samplers give intervals.
        constants: The constant inputs to vary. By default it is all of them.
        rng: A seed or a NumPy generator.
        options: For the method, such as `cov`.

    Raises:
        ConvergenceError: If the method finds no failure, or only failures.

    >>> import reliability_tf as rt
    >>> bar = rt.Problem({"R": rt.normal(mean=8, std=2), "S": 2.0}, lambda R, S: R - S)
    >>> found = rt.sensitivities(bar)
    >>> round(found.beta["R"]["std"], 3), round(found.beta["S"]["value"], 3)
    (-1.5, -0.5)
    """
    check_method(method)
    if not isinstance(problem, Equations):
        check_problem(problem)
    wanted, left_out = parameters(problem.inputs, constants)
    # Its own random numbers are apart from the method's, which then gives the result that it gives alone.
    own_rng = np.random.default_rng(0 if rng is None else rng).spawn(1)[0]
    sample = FailureSample(own_rng)
    result, problem = run_keeping(method, problem, sample, rng, options)
    if not 0 < result.pf < 1:
        raise ConvergenceError(f"Pf came out as {result.pf:g}, so it has no derivatives. {result.message}", result)

    if (
        problem.evaluation.solved
        and result.surrogate is None
        and (names := [str(each.key) for each in wanted if each.is_constant])
    ):
        problem = with_free_constants(problem, names)
    if isinstance(result, FORMResult):
        found = _at_design_points(problem, result, wanted)
    elif isinstance(result, SamplingResult) and result.surrogate is None and sample.count:
        found = _from_failures(problem, result, sample, wanted)
    elif result.surrogate is not None:
        left_out |= {
            each.key: "is a constant, which a surrogate never saw change" for each in wanted if each.is_constant
        }
        wanted = [each for each in wanted if not each.is_constant]
        found = _of_surrogate(result.surrogate, result, wanted, own_rng)
    else:
        raise TypeError(f"{result.method} leaves no design point, failures or surrogate. Use rt.form or rt.estimate.")
    if problem.evaluation.solved:
        found.notes.append("Their own discretisation error is not counted; `result` says how large that of Pf is.")
    if found.caveats:
        warn(" ".join(found.caveats))
    return _assembled(result, found, wanted, left_out)


def _at_design_points(problem: Problem, result: FORMResult, wanted: list[Parameter]) -> _Found:
    planes, density = PlaneDerivatives(problem, tangents_of(result)), float(stats.norm.pdf(result.beta))
    of_beta = {(each.key, each.kind): planes.by(each) for each in wanted}
    notes = ["They are those of the tangent planes at the design points, and have no error bar."]
    if isinstance(result, SORMResult):
        notes.append("The change in the curvatures is not counted.")
    return _Found({key: Derivative(each, -density * each) for key, each in of_beta.items()}, planes.calls, notes)


def _from_failures(problem: Problem, result: SamplingResult, sample: FailureSample, wanted: list[Parameter]) -> _Found:
    failures = FailureDerivatives(problem, sample, result.pf, result.cov)
    derivatives = {(each.key, each.kind): failures.by(each) for each in wanted}
    notes = ["The 95% intervals count the sampling error alone."]
    if unfelt := [label(*key) for key, each in derivatives.items() if each.beta_error == math.inf]:
        notes.append(f"No sampled failure felt {listing(unfelt)}; a rarer one might, so that 0 has no error bar.")
    return _Found(derivatives, failures.calls, notes)


def _of_surrogate(surrogate: Problem, result: Result, wanted: list[Parameter], rng: np.random.Generator) -> _Found:
    sample = FailureSample(rng)
    own = estimate(keeping(surrogate, sample), cov=_SURROGATE_COV, progress=False, rng=rng)
    if not 0 < own.pf < 1:
        raise ConvergenceError(f"The surrogate's own Pf is {own.pf:g}, so it has no derivatives. Use rt.form.", result)
    found = _from_failures(surrogate, own, sample, wanted)
    found.notes.insert(0, "They are those of the surrogate, whose own error is not counted.")
    if abs(own.beta - result.beta) > _SURROGATE_GAP:
        found.caveats.append(
            f"The surrogate alone has beta = {own.beta:.2f}, and not {result.beta:.2f}, so its sensitivities may be "
            "far out. Use rt.form, rt.estimate or rt.active_learning."
        )
    return replace(found, calls=0)


def _assembled(result: Result, found: _Found, wanted: list[Parameter], left_out: Mapping[Key, str]) -> Sensitivities:
    derivatives = found.derivatives

    def intervals(pairs: Mapping[tuple[Key, str], tuple[float, float | None]]) -> dict | None:
        ends = {key: (value - error, value + error) for key, (value, error) in pairs.items() if error is not None}
        return None if isinstance(result, FORMResult) else by_input(ends, left_out)

    caveats = found.caveats + ([] if result.converged else [f"{result.method} did not converge. {result.message}"])
    missing = [f"{name!r} {reason}." for name, reason in left_out.items()]
    return Sensitivities(
        method=f"Sensitivities by {result.method}",
        beta=by_input({key: float(each.beta) for key, each in derivatives.items()}, left_out),
        pf=by_input({key: float(each.pf) for key, each in derivatives.items()}, left_out),
        beta_interval=intervals({key: (each.beta, each.beta_error) for key, each in derivatives.items()}),
        pf_interval=intervals({key: (each.pf, each.pf_error) for key, each in derivatives.items()}),
        parameters=by_input({(each.key, each.kind): each.value for each in wanted}, left_out),
        result=result,
        calls=result.calls + found.calls,
        converged=not caveats,
        message=" ".join([*caveats, *found.notes, *missing]),
    )
