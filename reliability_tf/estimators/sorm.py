"""The second-order reliability method."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special, stats

from ..base.arrays import Array
from ..base.checks import check_choice
from ..base.errors import ConvergenceError
from ..problem.problem import Problem
from ..problem.result import announced
from .curvatures import Curvatures, measure_curvatures
from .differences import DEFAULT_STEP, Linearisation
from .entry import few_calls, takes_equations
from .form import Analysis, FORMResult

_FORMULAS = ("hohenbichler", "breitung", "tvedt")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SORMResult(FORMResult):
    """What `rt.sorm` returns.

    Attributes:
        curvatures: The principal curvatures at the nearest design point. Positive ones shrink the failure region.
    """

    curvatures: tuple[float, ...]


@takes_equations(few_calls)
def sorm(
    problem: Problem,
    *,
    formula: Literal["hohenbichler", "breitung", "tvedt"] = "hohenbichler",
    design_points: int = 1,
    start: Mapping[str, Any] | None = None,
    step: float = DEFAULT_STEP,
    max_calls: int = 100_000,
) -> SORMResult:
    """The second-order reliability method (SORM): correct FORM for the curvatures κ at the design point.

    `formula` is "hohenbichler", "breitung" or "tvedt". The first two are Pf = Φ(-β) ∏ (1 + ψ κ)^(-1/2). Breitung's
    formula has ψ = β. Hohenbichler's has ψ = φ(β) / Φ(-β), which is nearer when β is small. Tvedt's adds two terms to
    Breitung's. With `d` random variables the curvatures cost `d (d - 1)` calls at each design point, and measuring the
    noise that sets their step costs 16. The other arguments are those of `form`.

    Raises:
        ConvergenceError: If FORM fails, or the limit state bends too sharply for the formula.
    """
    check_choice(formula, "formula", _FORMULAS)
    analysis = Analysis("SORM", problem, design_points, start, step, max_calls)
    curvatures, betas, errors = [], [], []
    for found in analysis.found:
        with analysis.within_calls(found.g, found.mode):
            plane = found.plane
            curvatures.append(measured := measure_curvatures(found.g, plane, np.sqrt(step)))
            # The formulas give the side of the limit state that is away from the origin.
            side = 1 if plane.beta >= 0 else -1
            betas.append(
                -side * special.ndtri(_far_side(formula, abs(plane.beta), side * measured.values, measured.blur))
            )
            errors.append(plane.beta_error + _beta_error(plane, side, measured))
    summary = analysis.summary("paraboloid", np.array(betas), np.array(errors))
    return announced(SORMResult(curvatures=tuple(curvatures[0].values.tolist()), **summary))


def _beta_error(plane: Linearisation, side: int, curvatures: Curvatures) -> float:
    """What the errors of the curvatures can cost.

    Log Pf has -log det(1 + ψ H) / 2 in it, and beta moves by 1 / ψ of that. To first order only the diagonal of the
    Hessian H counts. To second order so do the other elements, whose variance is 14 times the squared blur.
    """
    psi = stats.norm.pdf(plane.beta) / stats.norm.sf(abs(plane.beta))
    gains = 1 / np.maximum(1 + psi * side * curvatures.values, 1e-2)
    first_order = curvatures.sum_error * np.sqrt(gains @ gains / max(len(gains), 1)) / 2
    return float(first_order + psi / 4 * 14 * (curvatures.blur * gains.sum()) ** 2)


def _far_side(formula: str, beta: float, curvatures: Array, blur: float) -> float:
    def shrinkage(psi: complex) -> float:
        return float(np.prod((1 + 0j + psi * curvatures) ** -0.5).real)

    tail, density = stats.norm.sf(beta), stats.norm.pdf(beta)
    largest_psi = {"breitung": beta, "hohenbichler": density / tail, "tvedt": beta + 1}[formula]
    probability = np.nan
    if (1 + largest_psi * curvatures > 1e-2).all():
        probability = tail * shrinkage(beta if formula == "tvedt" else largest_psi)
        if formula == "tvedt":
            terms = shrinkage(beta) - shrinkage(beta + 1) + (beta + 1) * (shrinkage(beta) - shrinkage(beta + 1j))
            probability += (beta * tail - density) * terms
    if not 0 < probability < 1:
        noisy = f" Its noise or few digits blur each by about {5 * blur:.1g}." if blur > 1e-3 else ""
        raise ConvergenceError(
            f"SORM does not apply: at beta = {beta:.3g} the limit state bends too sharply, with curvatures from "
            f"{curvatures.min():.3g} to {curvatures.max():.3g}.{noisy} Try rt.estimate."
        )
    return probability
