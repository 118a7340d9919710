"""The error budget: from shifts of the limit state at a few points to a corrected Pf and its 95% interval.

Errors are added up in beta, on which a shift acts linearly. The half-width is an allowance for bias, plus the root sum
of squares of the random errors.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from ...base.arrays import Array
from ...estimators.sobol_lines import Boundary, SobolLines
from . import constants
from .corrections import Corrections
from .quadrature import Quadrature

# These only forecast how many points are needed.
_FULL_SAMPLE_SIZE = 1500  # chosen: the effective size of the boundary that a full estimate usually reaches
_STUDENT = 2.2  # Student's 97.5% quantile for 12 points, the most of a pilot estimate


class Goal(NamedTuple):
    """The half-width to reach as a fraction of Pf, and the share of it that is left to line sampling."""

    tolerance: float
    sampling_share: float


class CorrectedPf(NamedTuple):
    """From defect corrections at `solves` points. It has `met` the tolerance, or `solves_needed` would do so.

    As shares of the tolerance, `systematic` is the error of the corrections themselves, and `of_network` is the bias
    plus the scatter of the shifts. Neither depends on how much was sampled.
    """

    pf: float
    interval: tuple[float, float]
    solves: int = 0
    solves_needed: float = 0
    met: bool = False
    systematic: float = 0.0
    of_network: float = 0.0
    bias: float = 0.0  # its share of the half-width

    @property
    def half_width(self) -> float:
        """As a fraction of Pf."""
        return (self.interval[1] - self.interval[0]) / (2 * self.pf) if self.pf else math.inf


def errors_of_shifts(shifts: Array, corrections: Corrections, slopes: Array) -> Array:
    """The uncertainty of the error estimate itself: a row for each shift, and a column for each term of the budget."""
    # What a correction leaves of the residual, it may leave of the error too.
    remainder = corrections.residual_ratio.clip(max=1) * shifts
    signed, unsigned = constants.REMAINDER_FACTOR * remainder, constants.UNSIGNED_REMAINDER_FACTOR * np.abs(remainder)
    return np.column_stack([corrections.errors / slopes[:, None], signed, unsigned])


def errors_on_steps(corrections: Corrections, gradients: Array, discrete: np.ndarray) -> Array:
    """A point on a step of a discrete input does not shift, however wrong the network is between the steps.

    So there the whole error counts, as the shift that it would cause along the continuous inputs.
    """
    across, along = (np.linalg.norm(gradients[:, each], axis=1) for each in (discrete, ~discrete))
    changes = np.abs(corrections.after - corrections.before) + np.abs(corrections.errors).sum(axis=1)
    return np.divide(changes, along, out=np.zeros_like(along), where=(across > 0) & (along > 0))


def error_budget(
    lines: SobolLines, boundary: Boundary, quadrature: Quadrature, shifts: Array, errors: Array, goal: Goal
) -> CorrectedPf | None:
    """`shifts` are at the quadrature's first nodes. `None` means that the error is too large to measure."""
    if not np.isfinite(shifts + errors.T).all():
        return None
    beta = float(-special.ndtri(np.clip(lines.pf, 1e-300, 1 - 1e-16)))
    pf_per_beta, count = float(stats.norm.pdf(beta)), len(shifts)
    # Of beta, if all of the limit state moved as that point does.
    changes = shifts * boundary.pf_per_shift / pf_per_beta
    (correction, standard_error), deviation = quadrature.mean(changes), quadrature.deviation(changes)
    # The mean of Φ(-beta - change), for changes that are normal over the limit state.
    pf = float(special.ndtr((-beta - correction) / math.hypot(1, deviation)))
    allowed = goal.tolerance * pf / pf_per_beta

    # Errors that differ in sign from point to point are part of the scatter already, so only their means count.
    systematic = float(np.linalg.norm(errors.mean(axis=0))) * boundary.pf_per_shift / pf_per_beta

    def bias(size: float) -> float:
        first_order = math.hypot(constants.CORRECTION_FACTOR * size, systematic)
        # Pf counts the changes' variance as if they were normal, so all of that effect counts as an error too.
        return first_order + constants.SECOND_ORDER_FACTOR * size**2 + deviation**2

    least_sampling = goal.sampling_share * allowed
    from_sampling = max(lines.half_width / pf_per_beta, least_sampling)
    # Two standard errors, as the nodes are drawn from a finite sample of the boundary.
    from_boundary = 2 * deviation / math.sqrt(boundary.effective_size)
    from_quadrature = stats.t.ppf(0.975, count - 1) * standard_error
    half_width = bias(abs(correction)) + math.hypot(from_sampling, from_boundary, from_quadrature)
    if not half_width <= constants.LARGEST_HALF_WIDTH:
        return None

    # A mean of few shifts is mostly their scatter, which more points would remove.
    room = allowed - bias(max(abs(correction) - standard_error, 0))
    fixed = math.hypot(least_sampling, 2 * deviation / math.sqrt(max(boundary.effective_size, _FULL_SAMPLE_SIZE)))
    needed = count * (_STUDENT * standard_error) ** 2 / (room**2 - fixed**2) if room > fixed else math.inf
    low, high = special.ndtr(special.ndtri(pf) + np.array([-half_width, half_width])).tolist()
    shares = systematic / allowed, (bias(abs(correction)) + deviation) / allowed
    found = CorrectedPf(pf, (low, high), count, needed, False, *shares, bias(abs(correction)) / half_width)
    return found._replace(met=count >= constants.FEWEST_SOLVES and found.half_width <= goal.tolerance)
