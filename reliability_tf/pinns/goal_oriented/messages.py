"""An error estimate, in words for the user."""

from ...estimators.sobol_lines import LEAST_PF
from ...execution.samples import describe_sample
from ...problem.problem import Problem
from ..a_posteriori.checks import ILL_POSED, Invalid
from ..a_posteriori.estimate import ErrorEstimate


def verdict(estimate: ErrorEstimate, tolerance: float) -> str:
    if isinstance(outcome := estimate.outcome, Invalid):
        return f"Pf cannot be trusted: {outcome.reason}."
    if estimate.lines.boundary is None:
        return (
            f"The limit state {'always' if outcome.pf else 'never'} fails, down to a probability of {LEAST_PF:g} "
            "where a search could follow it. Check its sign, threshold and units: failure is limit_state <= 0."
        )
    change = outcome.pf / estimate.lines.pf - 1
    measured = f"The network's error, measured at {outcome.solves} points, moved Pf by {change:+.2%}"
    short = "" if outcome.met else f", against a tolerance of {tolerance:.2%}"
    return f"{measured}; the half-width is {outcome.half_width:.2%}{short}."


def fault_of_problem(invalid: Invalid, surrogate: Problem) -> str:
    """Empty if the fault may be the network's."""
    if invalid is ILL_POSED:
        return (
            "The equations have too few conditions: many solutions fit them, each with its own Pf. Add the missing "
            "initial or boundary rt.Condition. A problem at resonance, or a violently unstable one, looks the same. "
            "For such a problem, use rt.estimate."
        )
    if invalid.undefined_at is None:
        return ""
    sample = surrogate.inputs.from_standard(invalid.undefined_at)
    try:
        surrogate.evaluation.margins(sample, allow_nan=True)
    except ValueError as error:  # a point outside the domain
        return str(error)
    return (
        f"limit_state is NaN at likely inputs, such as {describe_sample(sample, 0)}, and NaN is neither safe nor "
        "failed. Return a value there. A root is NaN where the field has no zero crossing."
    )
