"""What can make the error estimate invalid. Each check returns an `Invalid` with the reason, or `None`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...base.arrays import Array
from ...estimators.sobol_lines import LEAST_PF, SobolLines
from ..gauss_newton.sampler import Discretisation, Pool, Sampler, wide_samples
from ..gauss_newton.system import net_at
from . import constants
from .defect_correction import Corrections, DefectCorrection

# Chosen. More find a smaller region, at the cost of a value of g, or of so many residuals, for each sample.
_SAMPLES, _POINTS_A_SAMPLE = 256, 32
_AWAY = 0.2  # from the known limit state, in beta. Chosen: nearer, a change of sign is a shift that is counted already


@dataclass(frozen=True, eq=False)
class Invalid:
    """Why Pf has no interval. The `reason` completes "Pf cannot be trusted: ...".

    `undefined_at` is an input point where the limit state is NaN, and `missed` are points where it may have the wrong
    sign. Both are in standard normal space.
    """

    reason: str
    undefined_at: Array | None = None
    missed: Array | None = None


ILL_POSED = Invalid("the equations seem to have too few conditions")
TOO_LARGE = Invalid("the network's error is too large to measure")


def undefined_limit_state(
    solver: DefectCorrection, lines: SobolLines, known: Array, rng: np.random.Generator
) -> Invalid | None:
    """NaN at inputs that are likely enough to matter: among fresh samples, or `known` ones."""
    plain = rng.standard_normal((_SAMPLES, known.shape[1]))
    near = rng.choice(lines.nearest if lines.boundary is None else lines.boundary.points, _SAMPLES) + 0.5 * plain
    u = np.concatenate([plain, near, wide_samples(lines, _SAMPLES, rng)])
    undefined = np.concatenate([u[np.isnan(solver.g(u))], known])
    # A half-space this far away in any one variable holds too little to matter.
    reach = stats.norm.isf(max(constants.NEGLIGIBLE_PROBABILITY * lines.pf, LEAST_PF))
    likely = undefined[np.abs(undefined).max(axis=1) < reach]
    return Invalid("the limit state is NaN at likely inputs", undefined_at=likely[:1]) if len(likely) else None


def failed_correction(latest: Corrections, sensitivities: Array) -> Invalid | None:
    """From the `latest` batch of defect corrections, and the sensitivities of all so far."""
    if not np.median(latest.loss) < constants.LARGEST_LOSS:
        return Invalid("the network does not solve the equations")
    if np.median(sensitivities) > constants.LARGEST_SENSITIVITY:
        return Invalid("a jump or a narrow load slips between the points, or a condition is missing")
    if (
        np.median(latest.residual_ratio) > constants.LARGEST_RESIDUAL
        and np.median(latest.loss) > constants.ROUNDING_LOSS
    ):
        return Invalid("no correction lowers the residual, so conditions may conflict, or a load may jump")
    return None


def uncertain_sign(solver: DefectCorrection, lines: SobolLines) -> Invalid | None:
    """When no limit state was found, the points nearest to one must keep their sign once corrected."""
    nearest = solver.at(lines.nearest[: constants.FEW_SOLVES])
    if invalid := failed_correction(nearest, nearest.sensitivity):
        return invalid
    if lines.pf not in (0, 1) or not _keeps_sign(nearest, constants.LARGEST_ERROR_TOWARD_ZERO).all():
        return Invalid("the network is too far off to tell where the limit state is")
    return None


def missed_failures(
    solver: DefectCorrection,
    lines: SobolLines,
    sampler: Sampler,
    discretisation: Discretisation,
    rng: np.random.Generator,
) -> Invalid | None:
    """Correct the inputs whose residual is largest for their distance from failure, since failures may hide there."""
    equations, (ansatz, pool, loss_weights) = sampler.equations, discretisation
    u, sizes = wide_samples(lines, _SAMPLES, rng), np.zeros(_SAMPLES)
    values = Pool.at(equations.problem.inputs, u).values.repeat(_POINTS_A_SAMPLE, axis=1)
    for term, (orders, weights) in enumerate(zip(equations.orders, loss_weights, strict=True)):
        points = sampler.even(term, pool, values.shape[1])[0]
        points[-len(values) :] = values
        residuals = equations.residuals(term, points, net_at(ansatz, points, orders))
        sizes += (weights @ np.abs(residuals)).reshape(len(u), -1).mean(axis=1)
    margins = np.abs(solver.g(u))
    away = margins > (0 if lines.boundary is None else _AWAY * np.median(lines.boundary.slopes))
    risks = np.where(away, np.nan_to_num(sizes / margins), 0)
    riskiest = solver.at(u[np.argsort(-risks)[: constants.FEW_SOLVES]])
    missed = riskiest.points[~_keeps_sign(riskiest, 1.0) & np.isfinite(riskiest.before)]
    reason = "the network may be missing failures away from those it has found"
    return Invalid(reason, missed=missed) if len(missed) else None


def large_correction(network_pf: float, corrected_pf: float) -> Invalid | None:
    """It can steer the training, but it may be only a fraction of the error, so it is no answer."""
    change = abs(stats.norm.ppf(corrected_pf) - stats.norm.ppf(network_pf))
    return TOO_LARGE if change > constants.LARGEST_CORRECTION else None


def _keeps_sign(corrections: Corrections, share: float) -> NDArray[np.bool_]:
    """Whether the error toward zero is under this share of the limit state's value."""
    toward_zero = np.sign(corrections.before) * (corrections.before - corrections.after)
    return toward_zero + np.abs(corrections.errors).sum(axis=1) < share * np.abs(corrections.before)
