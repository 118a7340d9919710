"""Checking a network's Pf against the direct solver."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..equations.problem import PhysicsProblem
from ..estimators.study import SamplingResult
from ..problem.result import Result, announced, provisional
from ..solvers.solver import with_limit_state
from ..surrogates.estimate import estimate


def verified(
    network: Result, problem: PhysicsProblem, limit_state: Callable[[Any], Any], **options: Any
) -> SamplingResult:
    """The direct answer takes no hint from the network, since one that is badly wrong would hide a failure region."""
    with provisional():
        direct = estimate(with_limit_state(problem, limit_state), **options)
    return announced(replace(direct, message=f"{_comparison(network, direct)} {direct.message}"))


def _comparison(network: Result, direct: Result) -> str:
    (low, high), pf = direct.interval or (0.0, 1.0), network.pf
    both = f"Solving directly gives Pf = {direct.pf:.4g}, between {low:.4g} and {high:.4g}"
    if not pf >= 0:
        return f"{both}. The network gave no Pf."
    both += f", and the network gave {pf:.4g}."
    if low <= pf <= high:
        if not direct.converged:
            return f"{both} The direct answer is too uncertain to say whether they agree."
        return f"{both} They agree, within the ±{(high - low) / 2 / direct.pf:.1%} that this check can resolve."
    gap = _gap(pf, direct.pf)
    if network.converged and network.interval and network.interval[0] <= high and low <= network.interval[1]:
        return f"{both} They agree, within their two intervals; the network's is {gap}."
    doubt = "" if direct.converged else ", but the direct answer has not converged either"
    return f"{both} They DISAGREE: the network's is {gap}{doubt}."


def _gap(pf: float, true: float) -> str:
    side = "high" if pf > true else "low"
    if not (pf and true):
        return f"too {side}"
    factor = max(pf / true, true / pf)
    return f"{abs(pf / true - 1):.1%} too {side}" if factor < 2 else f"too {side} by a factor of {factor:.3g}"
