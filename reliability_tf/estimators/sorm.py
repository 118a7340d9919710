"""The second-order reliability method."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import linalg, special, stats

from ..core.checks import check_choice
from ..core.errors import ConvergenceError
from ..core.marginal import Array
from ..core.problem import Problem
from ..core.result import announced
from .calls import CallsSpent, CountedLimitState
from .design_point import DEFAULT_STEP, Linearisation
from .form import Analysis, FORMResult

_FORMULAS = ("hohenbichler", "breitung", "tvedt")


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class SORMResult(FORMResult):
    """Adds the principal `curvatures` at the nearest design point; positive ones shrink the failure region."""

    curvatures: tuple[float, ...]


def sorm(
    problem: Problem,
    *,
    formula: Literal["hohenbichler", "breitung", "tvedt"] = "hohenbichler",
    design_points: int = 1,
    start: Mapping[str, Any] | None = None,
    step: float = DEFAULT_STEP,
    max_calls: int = 100_000,
) -> SORMResult:
    """Correct FORM for the curvatures κ at the design point: Pf = Φ(-β) ∏ (1 + ψ κ)^(-1/2).

    Breitung's formula has ψ = β. Hohenbichler's has ψ = φ(β) / Φ(-β), which is nearer when β is small. Tvedt's adds
    two terms to Breitung's. With `d` random variables the curvatures cost `d (d - 1)` calls at each design point.
    The other arguments are those of `form`.

    Raises:
        ConvergenceError: If FORM fails, or the limit state bends too sharply for the formula.
    """
    check_choice(formula, "formula", _FORMULAS)
    analysis = Analysis("SORM", problem, design_points, start, step, max_calls)
    curvatures, betas = [], []
    for found in analysis.found:
        with analysis.within_calls(found.g, found.mode):
            curvatures.append(_curvatures(found.g, found.plane, np.sqrt(step)))
            # The formulas give the side of the limit state that is away from the origin.
            side = 1 if found.plane.beta >= 0 else -1
            betas.append(-side * special.ndtri(_far_side(formula, abs(found.plane.beta), side * curvatures[-1])))
    summary = analysis.summary("paraboloid")
    return announced(SORMResult(pf=analysis.first_order_pf(betas), curvatures=tuple(curvatures[0].tolist()), **summary))


def _far_side(formula: str, beta: float, curvatures: Array) -> float:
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
        raise ConvergenceError(
            f"SORM does not apply: at beta = {beta:.3g} the limit state bends too sharply, with curvatures from "
            f"{curvatures.min():.3g} to {curvatures.max():.3g}. Try rt.estimate."
        )
    return probability


def _curvatures(g: CountedLimitState, point: Linearisation, step: float) -> Array:
    """The eigenvalues of the Hessian in the tangent plane, from central second differences."""
    if g.dimension * (g.dimension - 1) > g.remaining:
        raise CallsSpent
    tangents = linalg.null_space(point.direction[None]).T
    rows, columns = np.tril_indices(len(tangents))
    hessian = np.zeros((len(tangents), len(tangents)))
    for start in range(0, len(rows), g.largest_batch):  # one batch, unless there are hundreds of variables
        pairs = rows[start : start + g.largest_batch], columns[start : start + g.largest_batch]
        offsets = step * (tangents[pairs[0]] + tangents[pairs[1]]) / 2
        ahead, behind = np.split(g(point.u + np.concatenate([offsets, -offsets])), 2)
        hessian[pairs] = (ahead - 2 * point.value + behind) / step**2
    # Along (a + b) / 2 the second derivative is (Haa + 2 Hab + Hbb) / 4.
    diagonal = hessian.diagonal().copy()
    hessian = 2 * hessian - (diagonal[:, None] + diagonal) / 2
    return np.linalg.eigvalsh(hessian, UPLO="L") / point.slope
