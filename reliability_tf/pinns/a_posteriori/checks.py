"""What can make the error estimate invalid. Each check returns an `Invalid` with the reason, or `None`."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from ...base.arrays import Array
from ...estimators.sobol_lines import LEAST_PF, Boundary, SobolLines
from ..gauss_newton.sampler import wide_samples
from . import constants
from .corrections import Corrections, Corrector

_SAMPLES = 256  # chosen: more find a smaller region, at the cost of a value of g each
_CHEAP_SAMPLES = 4096  # where a step of the correction can be tried at so many
_LEAST_SPREAD = 1e-3  # chosen: of a limit state that no input changes, this much counts as its spread
_AWAY = 0.2  # from the known limit state, in beta. Chosen: nearer, a change of sign is a shift that is counted already


@dataclass(frozen=True, eq=False)
class Invalid:
    """Why Pf has no interval. The `reason` completes "Pf cannot be trusted: ...".

    `undefined_at` is an input point where the limit state is NaN, and `missed` are points where it may have the wrong
    sign. Both are in standard normal space. It is `uncorrectable` if the defect correction itself failed.
    """

    reason: str
    undefined_at: Array | None = None
    missed: Array | None = None
    uncorrectable: bool = False


ILL_POSED = Invalid("the equations seem to have too few conditions")
TOO_FAST = Invalid("the equations have a lightly damped vibration that is too fast to follow", uncorrectable=True)
TOO_LARGE = Invalid("the network's error is too large to measure")


def undefined_limit_state(
    solver: Corrector, lines: SobolLines, known: Array, rng: np.random.Generator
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
        return Invalid("the network does not solve the equations", uncorrectable=True)
    if np.median(sensitivities) > constants.LARGEST_SENSITIVITY:
        return Invalid(
            "a jump or a narrow load slips between the points, or a condition is missing", uncorrectable=True
        )
    if (
        np.median(latest.residual_ratio) > constants.LARGEST_RESIDUAL
        and np.median(latest.loss) > constants.ROUNDING_LOSS
    ):
        return Invalid(
            "no correction lowers the residual, so conditions may conflict, or a load may jump", uncorrectable=True
        )
    return None


def uncertain_sign(solver: Corrector, lines: SobolLines, rng: np.random.Generator) -> Invalid | None:
    """When no limit state was found, the points nearest to one must keep their sign once corrected."""
    nearest = solver.at(lines.nearest[: constants.FEW_SOLVES])
    if invalid := failed_correction(nearest, nearest.sensitivity):
        return invalid
    if lines.pf not in (0, 1) or not _keeps_sign(nearest, constants.LARGEST_ERROR_TOWARD_ZERO).all():
        return Invalid("the network is too far off to tell where the limit state is")
    # A coarse mesh can hold a front in place, and then the correction is only a small part of the error.
    spread = np.nanstd(solver.g(wide_samples(lines, _SAMPLES, rng))) + _LEAST_SPREAD * np.abs(nearest.before)
    if np.any(np.abs(nearest.after - nearest.before) > constants.LARGEST_ERROR_OF_SPREAD * spread):
        return Invalid("the network's error is as large as the effect of the inputs", uncorrectable=True)
    return None


def missed_failures(solver: Corrector, lines: SobolLines, cheap: bool, rng: np.random.Generator) -> Invalid | None:
    """Correct the inputs that are likeliest to hide a failure, away from the limit state."""
    u = wide_samples(lines, _CHEAP_SAMPLES if cheap else _SAMPLES, rng)
    margins = np.abs(solver.g(u))
    away = margins > (0 if lines.boundary is None else _AWAY * np.median(lines.boundary.slopes))
    if not away.any():
        return None
    riskiest = solver.at(u[away][solver.suspects(u[away], margins[away])])
    missed = riskiest.points[~_keeps_sign(riskiest, 1.0) & np.isfinite(riskiest.before)]
    reason = "the network may be missing failures away from those it has found"
    return Invalid(reason, missed=missed) if len(missed) else None


def false_boundary(solver: Corrector, boundary: Boundary, pf: float, allowed: float) -> Invalid | None:
    """A small part of the limit state may be far off, which a few points drawn from it would miss.

    What that part does to Pf must be small beside the relative error that is `allowed`.
    """
    points, first, counts = np.unique(boundary.points, axis=0, return_index=True, return_counts=True)
    chosen = solver.suspects(points, np.ones(len(points)))
    found = solver.at(points[chosen])
    shifts = np.nan_to_num(np.abs(found.after - found.before) / boundary.slopes[first[chosen]], nan=np.inf)
    changes = np.minimum(shifts * boundary.pf_per_shift / pf, 1)  # of the probability that each stands for
    false = changes > constants.FALSE_CHANGE * allowed
    if counts[chosen][false] @ changes[false] <= constants.FALSE_SHARE * allowed * len(boundary.points):
        return None
    return Invalid("the network is far off on a part of its limit state", missed=found.points[false])


def large_correction(network_pf: float, corrected_pf: float) -> Invalid | None:
    """It can steer the training, but it may be only a fraction of the error, so it is no answer."""
    change = abs(stats.norm.ppf(corrected_pf) - stats.norm.ppf(network_pf))
    return TOO_LARGE if change > constants.LARGEST_CORRECTION else None


def _keeps_sign(corrections: Corrections, share: float) -> NDArray[np.bool_]:
    """Whether the error toward zero is under this share of the limit state's value."""
    toward_zero = np.sign(corrections.before) * (corrections.before - corrections.after)
    return toward_zero + np.abs(corrections.errors).sum(axis=1) < share * np.abs(corrections.before)
