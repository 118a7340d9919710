"""From shifts of the limit state at a few pins to a corrected Pf and its interval.

Errors are added up in beta, on which a shift acts linearly.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ...base.arrays import Array
from ...estimators.survey import Boundary
from .quadrature import Quadrature

SAMPLING_SHARE = 0.25  # of the tolerance; no less is ever claimed, since a sampler may stop on a lucky scatter
LEAST_PINS = 16

_DISTRUSTED = 0.25  # the share of the correction that counts as an error
_CURVING = 12.0  # times the square of the mean shift, for what a first-order correction leaves out
_FULL_WORTH = 1500  # of the boundary in a thorough survey


@dataclass(frozen=True)
class Correction:
    """`width` is the half-width in beta. `pins_needed` would meet the tolerance, after thorough sampling."""

    pf: float
    width: float
    pins_needed: float

    @property
    def interval(self) -> tuple[float, float]:
        centre = special.ndtri(self.pf)
        return float(special.ndtr(centre - self.width)), float(special.ndtr(centre + self.width))


def corrected(
    pf: float,
    half_width: float,
    boundary: Boundary,
    quadrature: Quadrature,
    shifts: Array,
    doubts: Array,
    tolerance: float,
) -> Correction:
    """`shifts` are at the quadrature's first pins. `doubts` has a row for each, and a column for each kind."""
    beta = float(-special.ndtri(np.clip(pf, 1e-300, 1 - 1e-16)))
    pf_per_beta = float(stats.norm.pdf(beta))
    moves, count = shifts * boundary.density / pf_per_beta, len(shifts)
    # Doubts that differ in sign from pin to pin are part of the scatter already.
    doubt = float(np.linalg.norm(doubts.mean(axis=0))) * boundary.density / pf_per_beta
    (move, error), spread = quadrature.mean(moves), quadrature.spread(moves)
    mean, pf = abs(move), float(special.ndtr((-beta - move) / math.hypot(1, spread)))
    allowed = tolerance * pf / pf_per_beta

    def bias(mean: float) -> float:
        return math.hypot(_DISTRUSTED * mean, doubt) + _CURVING * mean**2 + spread**2

    width = bias(mean) + math.hypot(
        max(half_width / pf_per_beta, SAMPLING_SHARE * allowed),
        2 * spread / math.sqrt(boundary.worth),
        stats.t.ppf(0.975, count - 1) * error,
    )
    # A mean of few shifts is mostly their scatter, which more pins would remove.
    room = allowed - bias(max(mean - error, 0))
    fixed = math.hypot(SAMPLING_SHARE * allowed, 2 * spread / math.sqrt(max(boundary.worth, _FULL_WORTH)))
    return Correction(pf, width, count * (2.2 * error) ** 2 / (room**2 - fixed**2) if room > fixed else math.inf)
