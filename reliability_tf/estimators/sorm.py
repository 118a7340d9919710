"""The second-order reliability method."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import linalg, stats

from ..core.checks import check_choice, check_positive
from ..core.errors import ConvergenceError
from ..core.marginal import Array
from ..core.problem import Problem
from .calls import CallsSpent, CountedLimitState
from .design_point import DesignPoint, find_design_point
from .form import DEFAULT_STEP, FORMResult, describe, within_calls


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SORMResult(FORMResult):
    """Adds the principal `curvatures` at the design point; positive ones shrink the failure region."""

    curvatures: tuple[float, ...]


def sorm(
    problem: Problem,
    *,
    formula: Literal["hohenbichler", "breitung"] = "hohenbichler",
    step: float = DEFAULT_STEP,
    max_calls: int = 100_000,
) -> SORMResult:
    """Correct FORM for the curvatures κ at the design point: Pf = Φ(-β) ∏ (1 + ψ κ)^(-1/2).

    Breitung's formula has ψ = β. Hohenbichler's has ψ = φ(β) / Φ(-β), which is nearer when β is small.
    With `d` random variables the curvatures cost `d (d - 1)` calls. The other arguments are those of `form`.

    Raises:
        ConvergenceError: If FORM fails, or the limit state bends too sharply for the formula.
    """
    check_choice(formula, "formula", ("hohenbichler", "breitung"))
    g = CountedLimitState(problem, max_calls)
    with within_calls("SORM", g):
        if g.dimension * (g.dimension - 1) > g.remaining:
            raise CallsSpent
        point = find_design_point(g, check_positive(step, "step"))
        curvatures = _curvatures(g, point, np.sqrt(step))
    distance = abs(point.beta)
    psi = distance if formula == "breitung" else stats.norm.pdf(distance) / stats.norm.sf(distance)
    factors = 1 + np.copysign(psi, point.beta) * curvatures
    # The formula gives the side of the limit state that is away from the origin.
    far_side = stats.norm.sf(distance) / np.sqrt(factors).prod() if (factors > 1e-2).all() else np.inf
    if far_side >= 1:
        raise ConvergenceError(
            f"SORM does not apply: at beta = {point.beta:.3g} the limit state bends around the origin, so the "
            "point found is not an isolated design point. Try rt.directional_simulation or rt.subset_simulation."
        )
    return SORMResult(
        method="SORM",
        pf=float(far_side if point.beta >= 0 else 1 - far_side),
        calls=g.calls,
        converged=True,
        message="A design point was found. Pf is that of a paraboloid there; other failure regions are not counted.",
        curvatures=tuple(curvatures.tolist()),
        **describe(point, problem.inputs),
    )


def _curvatures(g: CountedLimitState, point: DesignPoint, step: float) -> Array:
    """The eigenvalues of the Hessian in the tangent plane, from central second differences."""
    tangents = linalg.null_space(point.direction[None]).T

    def second_derivatives(directions: Array) -> Array:
        ahead, behind = np.split(g(point.u + step * np.concatenate([directions, -directions])), 2)
        return (ahead - 2 * point.value + behind) / step**2

    diagonal = second_derivatives(tangents)
    hessian = np.diag(diagonal)
    for row in range(1, len(tangents)):
        hessian[row, :row] = (second_derivatives(tangents[row] + tangents[:row]) - diagonal[row] - diagonal[:row]) / 2
    return np.linalg.eigvalsh(hessian, UPLO="L") / np.linalg.norm(point.gradient)
