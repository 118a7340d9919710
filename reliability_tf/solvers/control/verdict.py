"""What a discretisation error does to a result: its interval, its message, and whether it has converged."""

import math
from dataclasses import replace
from typing import Any

from scipy import special, stats

from ...problem.result import AnyResult, Covers, Result

_SHARE = 0.5  # of the accuracy asked, which the discretisation may add to it: about one standard error
_LARGEST_SHIFT = 1.0  # in beta; beyond it a slope says little, and the method may have sampled the wrong region
_LARGEST_BETA = 8.0

_COVERS: dict[Covers | None, Covers] = {
    "sampling": "sampling and discretisation",
    "sampling and surrogate": "sampling, surrogate and discretisation",
}


def allowed_shift(result: Result, accuracy: float) -> float:
    """In beta. A method that has itself fallen short of the accuracy gains nothing from a solver that meets it."""
    pf = result.pf
    if result.interval and not result.converged:
        low, high = result.interval
        accuracy, pf = max(accuracy, min((high - low) / 2 / pf, 1) if pf else 1), pf or high / 2
    beta = min(abs(special.ndtri(pf)), _LARGEST_BETA) if 0 < pf < 1 else 0.0
    return math.log1p(_SHARE * accuracy) * stats.norm.sf(beta) / stats.norm.pdf(beta)


def with_error(result: AnyResult, shift: float, allowed: float, solves: int, scheme: str, remedy: str) -> AnyResult:
    """`shift` bounds the error in beta, and `solves` are those that the method did not count itself."""
    known, changes = shift <= _LARGEST_SHIFT, dict[str, Any]()
    if result.interval:
        low, high = result.interval
        changes["interval"] = (_moved(low, -shift), _moved(high, shift)) if known else (0.0, 1.0)
        changes["interval_covers"] = _COVERS.get(result.interval_covers, result.interval_covers)

    size = f"may move beta by {shift:.1g}"
    if known and 0 < result.pf < 1:
        size += f" and Pf by {_percentage(_moved(result.pf, shift) / result.pf - 1)}"
    size += ", which the interval includes" * bool(result.interval)
    if not known:
        cause = (
            "the differences do not fall, or leave a sign in doubt"
            if math.isinf(shift)
            else f"beta differs by about {shift:.1g}"
        )
        message = (
            f"Pf cannot be trusted: the equations are not resolved by {scheme}. Between levels of refinement, {cause}. "
            f"{remedy} {result.message}"
        )
    elif shift > allowed:
        message = f"The error of {scheme} {size}. That is too much for the accuracy asked. {remedy} {result.message}"
    else:
        message = f"{result.message} The equations were solved by {scheme}, whose error {size}."
    return _amended(result, solves, converged=result.converged and bool(shift <= allowed), message=message, **changes)


def interrupted(result: AnyResult, solves: int) -> AnyResult:
    message = f"{result.message} Ctrl-C came before the discretisation error was measured, so it is not counted."
    return _amended(result, solves, converged=False, message=message)


def _amended(result: Any, solves: int, **changes: Any) -> Any:
    result = replace(result, calls=result.calls + solves, **changes)
    if not (steps := getattr(result, "convergence", None)):
        return result
    low, high = result.interval
    return replace(result, convergence=(*steps[:-1], steps[-1]._replace(calls=result.calls, low=low, high=high)))


def _moved(pf: float, shift: float) -> float:
    return float(special.ndtr(special.ndtri(pf) + shift))


def _percentage(fraction: float) -> str:
    return "under 0.01%" if fraction < 1e-4 else f"{fraction:.2%}" if fraction < 0.01 else f"{fraction:.1%}"
