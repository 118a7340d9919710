"""The first-order reliability method."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from ..core.checks import check_positive
from ..core.errors import ConvergenceError
from ..core.inputs import Inputs
from ..core.problem import Problem
from ..core.result import Result
from .calls import CallsSpent, CountedLimitState
from .design_point import DesignPoint, find_design_point

DEFAULT_STEP = 1e-5


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FORMResult(Result):
    """An approximation at the design point.

    Attributes:
        design_point: The most probable failure point, by input, in physical units.
        importance: Each input's share of the variance of the linearised limit state. The shares sum to 1.
    """

    design_point: Mapping[str, Any]
    importance: Mapping[str, float]


def form(problem: Problem, *, step: float = DEFAULT_STEP, max_calls: int = 100_000) -> FORMResult:
    """Replace the limit state by its tangent plane at the design point: Pf = Φ(-β).

    Exact when the limit state is a plane in standard normal space, or monotone in one variable. It sees one
    failure region only, and cannot estimate its own error.

    Args:
        problem: The problem.
        step: The finite-difference step in standard normal space. Raise it for a solver with noisy output.
        max_calls: The most calls to the limit state.

    Raises:
        ConvergenceError: If there is no design point to be found.

    >>> import reliability_tf as rt
    >>> problem = rt.Problem({"R": rt.normal(mean=5, std=1)}, lambda R: R - 2)
    >>> round(rt.form(problem).beta, 6)
    3.0
    """
    g = CountedLimitState(problem, max_calls)
    with within_calls("FORM", g):
        point = find_design_point(g, check_positive(step, "step"))
    return FORMResult(
        method="FORM",
        pf=float(special.ndtr(-point.beta)),
        calls=g.calls,
        converged=True,
        message="A design point was found. Pf is that of its tangent plane; other failure regions are not counted.",
        **describe(point, problem.inputs),
    )


@contextmanager
def within_calls(method: str, g: CountedLimitState) -> Iterator[None]:
    try:
        yield
    except CallsSpent:
        raise ConvergenceError(f"{method} needs more than max_calls={g.max_calls:,}. Raise it.") from None


def describe(point: DesignPoint, inputs: Inputs) -> dict[str, Any]:
    """The design point and the importance factors, in the user's own names."""
    physical = inputs.from_standard(point.u[None])
    # Measured along the correlated variables, so that the shares do not depend on the order of the inputs.
    direction = point.direction.copy()
    direction[inputs._correlated] = np.linalg.solve(inputs._factor.T, direction[inputs._correlated])
    shares = direction**2 / (direction @ direction)
    return {
        "design_point": {name: values[0] if values.ndim > 1 else float(values[0]) for name, values in physical.items()},
        "importance": {name: float(np.sum(shares[inputs._columns.get(name, slice(0))])) for name in inputs},
    }
