"""The cheapest design that is reliable enough."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import special

from ..base.arrays import Array
from ..base.checks import Seed, check_number, listing, storable_seed, unknown_name
from ..base.errors import warn
from ..estimators.form import form
from ..estimators.sorm import sorm
from ..problem.problem import Problem
from ..problem.result import Result, provisional
from ..surrogates.estimate import estimate
from .design_indices import Indices
from .design_result import Design, assembled, out_of_reach, verdicts
from .design_search import Search
from .design_space import ByName, Constraints, DesignSpace
from .design_trials import Trials
from .methods import Method, check_method, run, takes

Target = float | Mapping[str, float] | None

_CHECK_CALLS = 100_000  # chosen: ten times what a check usually takes, and all is spent if nothing can fail


def design(
    make_problem: Callable[..., Any],
    *,
    variables: Mapping[str, tuple[float, float]],
    cost: Callable[..., float],
    beta: Target = None,
    pf: Target = None,
    constraints: Constraints = None,
    method: Method = form,
    check: bool | Method = True,
    rng: Seed = None,
    **options: Any,
) -> Design:
    """Find the cheapest design that meets a target on each limit state. The search is local, from the middle.

    Args:
        make_problem: Takes variables by name, and returns a problem or a physics problem, or a dictionary of them.
        variables: Maps each name to its bounds `(low, high)`.
        cost: Takes variables by name, and returns a number.
        beta: The least reliability index: one for all the limit states, or a dictionary with one for each.
        pf: The greatest failure probability, in place of `beta`.
        constraints: A function of the variables, or a list of them. Each number returned must be at least 0.
        method: Any method. A sampler starts from FORM's design, and gives every design the same random numbers.
        check: Whether to check the design by `rt.estimate`, or another method to check it by. The design is not
            `converged` if the check's whole interval is more than 0.05 below a target beta.
        rng: A seed or a NumPy generator.
        options: For the method, such as `cov`.

    Raises:
        ConvergenceError: If no design is found that meets the targets. It is a `ValueError` too, and its `result`
            is the safest design found.

    >>> import reliability_tf as rt
    >>> def tie(area):
    ...     return rt.Problem({"load": rt.normal(mean=50, std=10)}, lambda load: 20 * area - load)
    >>> round(rt.design(tie, variables={"area": (1, 10)}, cost=lambda area: area, beta=3, rng=0).values["area"], 3)
    4.0
    """
    check_method(method)
    if not isinstance(check, bool):
        check_method(check, "check")
    space = DesignSpace(variables, cost, constraints)
    start = space.start()
    trials = Trials(ByName("make_problem", make_problem, space.names), space, start)
    targets = _targets(beta, pf, trials.names)
    first = next(iter(trials.problems(start).values()))
    seeds = first.evaluation.generator(rng) if isinstance(first, Problem) else np.random.default_rng(rng)
    seed, check_seed = storable_seed(seeds), storable_seed(seeds)

    if takes(method, "rng") and getattr(method, "func", method) not in (form, sorm):
        with suppress(ValueError, TypeError):  # FORM refuses a discrete input
            start = Search(space, Indices(trials, form, seed, {}), targets).cheapest(start).x
    indices = Indices(trials, method, seed, options)
    search = Search(space, indices, targets)
    found = search.cheapest(start)
    at_end = indices.final(found.x)
    if not search.meets(found.x):
        raise out_of_reach(trials, found.x, at_end, targets)
    checks = {} if check is False else _checks(trials, found.x, check, check_seed)
    caveats, notes = verdicts(at_end, checks, dict(zip(trials.names, targets, strict=True)))
    if not found.settled:
        caveats.append("The search did not settle, so a cheaper design may exist. Narrow the bounds.")
    result = assembled(trials, found.x, at_end, checks, caveats, notes)
    if caveats:
        warn(f"rt.design did not converge. {' '.join(caveats)}")
    return result


def _targets(beta: Target, pf: Target, names: list[str]) -> Array:
    if (beta is None) == (pf is None):
        raise TypeError("Give exactly one of beta= and pf= as the target.")
    label, given = ("pf", pf) if beta is None else ("beta", beta)
    each = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
    for name in each:
        if name not in names:
            raise ValueError(unknown_name(label, name, "limit states", names))
    if missing := [name for name in names if name not in each]:
        raise ValueError(f"{label} has no target for {listing(missing)}. Give one for each limit state.")
    values = np.array([check_number(each[name], label) for name in names])
    if label == "pf" and not ((values > 0) & (values < 1)).all():
        raise ValueError(f"pf must be between 0 and 1, not {given!r}. For a reliability index, use beta=.")
    return -special.ndtri(values) if label == "pf" else values


def _checks(trials: Trials, x: Array, check: bool | Method, seed: int) -> dict[str, Result]:
    method, options = (estimate, {"max_calls": _CHECK_CALLS}) if isinstance(check, bool) else (check, {})
    with provisional():  # a limit state far on the safe side may show no failure, which is no fault of the design
        checks = {name: run(method, problem, seed, options) for name, problem in trials.stated(x).items()}
    trials.calls += sum(each.calls for each in checks.values())
    return checks
